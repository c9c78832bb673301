"""Unused data: columns that change from one reading of a unit to the next."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from loadlife.arrays import Floats, Ints
from loadlife.checks.columns import UnusedColumn
from loadlife.checks.records import NOTABLE
from loadlife.notices import Notice

# All of these are judgements.
_MOST_VALUES = 8
_EXPLAINS = 0.3  # of the scatter about the lines
_FALSE_ALARMS = 1e-4


def check_rows(
    columns: Sequence[UnusedColumn], times: Floats, values: Floats, units: Ints
) -> list[Notice]:
    """Columns that change within a unit, and explain how its readings leave their own line.

    Every array has one item for each row. Such a column is an inspector or a gauge, or a counter
    that the wear follows better than it does the time.
    """
    used = (units >= 0) & np.isfinite(values) & np.isfinite(times)
    _, own = np.unique(units[used], return_inverse=True)
    freedom = int(used.sum()) - 2 * (int(own.max(initial=0)) + 1)
    if freedom < 8:
        return []
    times, values = times[used], values[used]
    left, notices = _about_lines(values, times, own), []
    for column in columns:
        about: dict[str, float | str] = {"file": column.file, "column": column.name}
        names, groups = np.unique(np.array(column.texts)[used], return_inverse=True)
        if len(names) <= _MOST_VALUES:
            if not column.is_date and (step := _step(groups, times, own, left, freedom)):
                about |= {"step": step, "values": "; ".join(name[:40] or "—" for name in names)}
                notices.append(Notice("mixed-conditions.readings", about, undermines="answers"))
        elif column.numbers is not None and (
            factor := _better_clock(column.numbers[used], times, values, own, left)
        ):
            about["factor"] = factor
            notices.append(Notice("mixed-conditions.counter", about, undermines="answers"))
    return notices


def _step(groups: Ints, times: Floats, units: Ints, left: Floats, freedom: int) -> float | None:
    """The widest shift between the groups, where the F test finds that they explain much."""
    # A column that only marks a stage of every path explains its bend, and is no condition.
    if _is_set_by_order(groups, times, units):
        return None
    marks = (np.asarray(groups == it, np.float64) for it in range(1, groups.max() + 1))
    terms = np.column_stack([_about_lines(it, times, units) for it in marks])
    effects, _, rank, _ = np.linalg.lstsq(terms, left, rcond=1e-9)
    share = min(float(np.sum((terms @ effects) ** 2) / (left @ left or 1.0)), 1 - 1e-12)
    if share < _EXPLAINS or freedom <= rank:
        return None
    f = share / rank / ((1 - share) / (freedom - rank))
    is_real = special.fdtrc(rank, freedom - rank, f) < _FALSE_ALARMS
    return float(np.ptp(np.append(effects, 0.0))) if is_real else None


def _about_lines(values: Floats, times: Floats, units: Ints) -> Floats:
    """The residuals about each unit's own least-squares line."""
    sizes = np.bincount(units)
    x, y = (it - (np.bincount(units, it) / sizes)[units] for it in (times, values))
    slopes = np.bincount(units, x * y) / np.maximum(np.bincount(units, x * x), 1e-300)
    return np.asarray(y - slopes[units] * x)


def _is_set_by_order(groups: Ints, times: Floats, units: Ints) -> bool:
    """Whether no unit ever returns to a value, and all meet the values in one order."""
    order = np.lexsort((times, units))
    steps = (np.diff(units[order]) == 0) & (np.diff(groups[order]) != 0)
    pairs = set(zip(groups[order][:-1][steps], groups[order][1:][steps], strict=True))
    return not any((later, earlier) in pairs for earlier, later in pairs)


def _better_clock(
    counts: Floats, times: Floats, values: Floats, units: Ints, left: Floats
) -> float | None:
    """The counter's usual pace over its mean one, where the readings follow it and not time."""
    order = np.lexsort((times, units))
    within = (np.diff(units[order]) == 0) & (np.diff(times[order]) > 0)
    steps, spans, moves = (np.diff(it[order])[within] for it in (counts, times, values))
    if not (steps >= 0).all() or steps.sum() <= 0:
        return None
    if np.sum(_about_lines(values, counts, units) ** 2) > 0.4 * (left @ left):
        return None
    # The response again, in another unit, has one ratio to the readings in every unit.
    counted, moved = (np.bincount(units[order][1:][within], it) for it in (steps, moves))
    both = (counted > 0) & (moved > 0)
    if both.sum() < 3 or np.std(np.log(moved[both] / counted[both])) < 0.1:
        return None
    factor = float(np.quantile(steps / spans, 0.9) * spans.sum() / steps.sum())
    return factor if factor > NOTABLE else None
