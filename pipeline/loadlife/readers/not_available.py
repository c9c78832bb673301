"""A bus's "not available": every bit of a signal set, and then scaled like a reading [SAE J1939].

A converter that is overloaded gives the same number. A load gets there through the values below
it, though, whereas the mark stands far from every reading.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from loadlife.arrays import Floats
from loadlife.readers.findings import Findings
from loadlife.readers.source import Column

_WIDE_BITS = (16, 24, 32)
_FEW_LEVELS = 5


class NotAvailable:
    """Finds the mark in the blocks of one file, and remembers it for the blocks that follow."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._is_mark: dict[tuple[int, float], bool] = {}

    def left_out(self, column: Column, values: Floats) -> Floats:
        """The values with NaN for the mark."""
        row = int(values.argmax()) if len(values) else None
        if row is not None and np.isnan(values[row]):
            row = None if np.isnan(values).all() else int(np.nanargmax(values))
        if row is None:
            return values
        top = float(values[row])
        key = column.position, top
        is_run = row + 1 < len(values) and values[row + 1] == top
        if not (is_run or key in self._is_mark or _is_wide_mark(top)):
            return values
        readings = values[values < top]
        if key not in self._is_mark or (self._is_mark[key] and _is_reached(top, readings)):
            self._is_mark[key] = _is_mark(top, readings, is_run)
        if not self._is_mark[key]:
            return values
        marked = values == top
        facts = {"column": column.name, "marker": f"{top:.10g}"}
        self._findings.count("assumed.not-available", int(marked.sum()), **facts)
        return np.where(marked, np.nan, values)


def _is_mark(top: float, readings: Floats, is_run: bool) -> bool:
    if _is_reached(top, readings):
        return False
    levels = np.unique(readings)
    is_varied = len(levels) > _FEW_LEVELS
    if _is_wide_mark(top):
        return is_varied or is_run
    # One byte, or a signal with an offset, shows only by the steps of its readings.
    if not is_varied:
        return False
    step = float(f"{np.diff(levels).min():.6g}")
    counts = (top - levels) / step
    if np.abs(counts - counts.round()).max() > 0.01 or round(top / step) % 10 == 0:
        return False
    offsets = ((top - (2**bits - 1) * step, 2**bits * step) for bits in (8, *_WIDE_BITS))
    return any(
        -span / 2 - step <= offset <= min(levels[0], 0) + step / 100 and _is_round(offset, step)
        for offset, span in offsets
    )


def _is_reached(top: float, readings: Floats) -> bool:
    """Whether the readings come nearer to it than half their own range."""
    return len(readings) > 0 and top - readings.max() <= np.ptp(readings) / 2


def _is_wide_mark(top: float) -> bool:
    return float(f"{top:.12g}") in _wide_marks()


@cache
def _wide_marks() -> frozenset[float]:
    """All ones in two bytes or more times a plain scale, as printed with six digits or more.

    A plain scale has one digit, or is a power of ten that is halved again and again: 0.05, 1/256.
    """
    leading = [*range(1, 10), *(0.5**times for times in range(2, 11))]
    scales = [lead * 10.0**power for lead in leading for power in range(-7, 2)]
    marks = [(2**bits - 1) * scale for bits in _WIDE_BITS for scale in scales]
    printed = {float(f"{mark:.{digits}g}") for mark in marks for digits in range(6, 13)}
    printed |= {float(f"{np.float32(mark):.12g}") for mark in marks}
    return frozenset(printed)


def _is_round(offset: float, step: float) -> bool:
    """As the offsets of bus signals are: 0, −40, −125, −273 or −3200, or half the range."""
    counts = round(-offset / step)
    if abs(offset + counts * step) > step / 100:
        return False
    is_short = math.isclose(offset, float(f"{offset:.3g}"), abs_tol=step / 100)
    return counts in (125, 2**7, 2**15) or (is_short and (counts % 10 == 0 or counts > 2**8))
