"""Calibration pulses: measuring one in a stated window, and finding one that was left in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError

# Judgements, as shares of the step. A resistor switched across a bridge gives a step as quiet as
# the rest beside it, which no load on a machine does.
_FLAT = 0.01
_NEAR = 0.05
_ROUGHEST_TOP = 0.1
_SHORTEST_ROWS = 8
_SHORTEST_S = 0.5
_ROWS_AT_ONCE = 1 << 15
MOST_PULSES = 4
"""In one file. More are the machine's own work."""


@dataclass(frozen=True)
class Pulse:
    step: float
    start: float
    """The time of its first sample, edges included."""
    stop: float
    """That of the first sample after it."""


def measure_pulse(
    times: Floats, values: Floats, window: tuple[float, float], zero: float | None
) -> Pulse:
    """The pulse whose top holds `window`, from valid samples that reach well beyond it.

    Without a `zero`, the step counts from the level beside the pulse. A pulse that lasts to the
    first or last sample ends there.
    """
    first, stop = np.searchsorted(times + 1e-6, window).tolist()
    if first == stop:
        raise InputError(
            "the window of the `shunt` has no valid sample",
            "Times count from the file's first sample. Move the window.",
        )
    top = values[first:stop]
    level, noise = float(top.mean()), float(top.std())
    sides = values[:first][::-1], values[stop:]
    if zero is None:
        zero = _level_beside(sides, level, noise, len(top))
    if not noise < _ROUGHEST_TOP * abs(step := level - zero):
        raise InputError(
            "the window of the `shunt` is not on the flat top of a pulse",
            "Times count from the file's first sample. Keep the window clear of the pulse's edges.",
        )
    before, after = (_edge((side - zero) / step, noise / abs(step), len(top)) for side in sides)
    end = float(times[stop + after]) if stop + after < len(times) else np.inf
    return Pulse(step, float(times[first - before]), end)


def _level_beside(sides: tuple[Floats, Floats], level: float, noise: float, rows: int) -> float:
    for side in sides:
        if len(off := np.flatnonzero(np.abs(side - level) > max(10 * noise, _NEAR * abs(level)))):
            return float(np.median(side[off[0] : off[0] + max(rows // 2, 3)]))
    return 0.0


def _edge(heights: Floats, noise: float, rows: int) -> int:
    """How many of the samples that lead away from the top still belong to the pulse."""
    if not len(fallen := np.flatnonzero(heights < 0.5)):
        return len(heights)
    # The edge may ring. Where work follows at once it never settles, so the search is short.
    half = int(fallen[0])
    near = heights[half : half + max(rows // 4, 3)]
    quiet = np.abs(near) < max(2 * _FLAT, 4 * noise)
    settled = np.flatnonzero(quiet[:-2] & quiet[1:-1] & quiet[2:])
    return half + int(settled[0] if len(settled) else np.argmin(np.abs(near)))


class PulseFinder:
    """Over one file's frames. It looks at about twenty samples a second, whatever the rate."""

    def __init__(self) -> None:
        self._held: list[Floats] = []
        self._rows = 0
        self._found: list[Pulse] = []

    def feed(self, times: Floats, values: Floats, step_s: float) -> None:
        """The next samples of one channel, with their times in seconds."""
        stride = max(int(_SHORTEST_S / 10 / step_s), 1)
        self._held.append(np.array([times[::stride], values[::stride]]))
        self._rows += self._held[-1].shape[1]
        if self._rows > _ROWS_AT_ONCE:
            self._look()

    def result(self) -> list[Pulse]:
        """The pulses in all that was fed."""
        if self._held:
            self._look()
        return self._found if len(self._found) <= MOST_PULSES else []

    def _look(self) -> None:
        both = np.hstack(self._held)
        # A pulse at the joint is seen whole the next time.
        self._held, self._rows = [both[:, -_ROWS_AT_ONCE // 8 :]], 0
        if len(self._found) <= MOST_PULSES:
            reached = max((pulse.stop for pulse in self._found), default=-np.inf)
            found = find_pulses(*both[:, ~np.isnan(both[1])])
            self._found += [pulse for pulse in found if pulse.start >= reached]


def find_pulses(times: Floats, values: Floats) -> list[Pulse]:
    """Flat steps out of rest and back, at the greatest or the least of these valid samples.

    A pulse within the range of the work does no more harm than one more lift.
    """
    if len(values) < 2 * _SHORTEST_ROWS:
        return []
    low, high, found = values.min(), values.max(), list[Pulse]()
    # The top may lie below an overshoot of its edge.
    reach = 3 * _NEAR * (high - low)
    for on_top in (values > high - reach, values < low + reach):
        changes = np.flatnonzero(on_top[1:] != on_top[:-1])[int(on_top[0]) :] + 1
        if len(changes) <= 4 * MOST_PULSES:
            runs = zip(changes[::2].tolist(), changes[1::2].tolist(), strict=False)
            found += filter(None, (_as_pulse(times, values, *run) for run in runs))
    return found


def _as_pulse(times: Floats, values: Floats, first: int, stop: int) -> Pulse | None:
    rows = stop - first
    if rows < _SHORTEST_ROWS or times[stop] - times[first] < _SHORTEST_S:
        return None
    edge, rest = max(rows // 10, 1), max(rows // 5, 3)
    if first < edge + rest or stop + edge + rest > len(values):
        return None
    top = values[first + edge : stop - edge]
    beside = np.r_[values[first - edge - rest : first - edge], values[stop + edge :][:rest]]
    step = float(top.mean() - beside.mean())
    # The rest between two pulses is a step too, but towards zero.
    if max(top.std(), beside.std()) < _FLAT * abs(step) and abs(top.mean()) > abs(beside.mean()):
        return Pulse(step, float(times[first]), float(times[stop]))
    return None
