"""Time stamps that a logger gave on arrival: rows a little out of order, and rows in bursts.

The thresholds are judgements. They tell the faults that the tests plant from restarted clocks
and from triggered recordings.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.signals.clock import filled_forward, is_newest_first
from loadlife.signals.frames import MARGIN_ROWS, Key, RowFrame

MOST_ROWS_LATE = MARGIN_ROWS // 3
"""Two frames then judge the rows at their joint alike, since both see three times as far."""
_LEAST_BURSTS = 4
_MOST_BURST_ROWS = 2000
# Where the signal cannot tell, a burst must be as quick and as frequent as a bus or a modem's.
_QUICK_STEP_S, _LONGEST_PERIOD_S = 1.001e-3, 5.0


def in_time_order(frame: RowFrame[Key], times: Floats) -> RowFrame[Key]:
    """The frame with its late rows in their places; the same frame if it has none."""
    order = time_order(times)
    if order is None:
        return frame
    return replace(frame, columns={key: values[order] for key, values in frame.columns.items()})


def time_order(times: Floats) -> Ints | None:
    """The order that puts late rows in their places; None where there are none.

    A late row fills a hole. After a clock was set back, rows cover the same times a second time,
    and stay as they are.
    """
    if len(times) < 3 or (times[1:] >= times[:-1]).all():
        return None
    times = filled_forward(times, ~np.isnan(times))
    falls = np.flatnonzero(times[1:] < times[:-1]) + 1
    if not len(falls) or is_newest_first(times):
        return None
    low, high, ordered = times[falls], times[falls - 1], np.sort(times)
    edges = np.searchsorted(ordered, [2 * low - high, low, high, 2 * high - low])
    before, within, after = np.diff(edges, axis=0)
    is_set_back = (within > MOST_ROWS_LATE) | (within > 1.5 * np.maximum(before, after) + 1)
    if is_set_back.all():
        return None
    stretches = pairwise([0, *falls[is_set_back], len(times)])
    return np.concatenate([a + np.argsort(times[a:b], kind="stable") for a, b in stretches])


def burst_step(times_s: Floats, channels: Iterable[Floats]) -> float | None:
    """Where rows are stamped in bursts, the step in seconds that parts one burst from the next.

    A triggered recording has such stamps too, and must not be spread over its pauses. The
    channels tell the two apart: only between the bursts of one signal do they run on unbroken.
    """
    steps, lag = np.diff(times_s), len(times_s) // 8
    if not lag or not (steps >= 0).all():
        return None
    parting = float(np.median(times_s[lag:] - times_s[:-lag])) / lag / 2
    between = steps > parting
    rows = np.diff(np.flatnonzero(between))
    if len(rows) < _LEAST_BURSTS or np.median(rows) < 2 or rows.max() > _MOST_BURST_ROWS:
        return None
    quick, period = steps[~between].mean(), np.median(steps[between])
    if not 0 < quick < parting / 2:
        return None
    verdicts = {_runs_on(values, between) for values in channels} - {None}
    is_quick = quick <= _QUICK_STEP_S and period <= _LONGEST_PERIOD_S
    return parting if (all(verdicts) if verdicts else is_quick) else None


def burst_stamps(times_s: Floats, parting_s: float) -> Floats:
    """Each row with the first stamp of its burst, so that the burst shares the step to the next."""
    return filled_forward(times_s, np.r_[True, ~(np.abs(np.diff(times_s)) <= parting_s)])


def _runs_on(values: Floats, between: Bools) -> bool | None:
    """Whether a channel changes no more between bursts than within them; None for mere noise."""
    changes = np.diff(values) ** 2
    known = ~np.isnan(changes)
    if not (known & between).any() or not (known & ~between).any():
        return None
    across, within = changes[known & between].mean(), changes[known & ~between].mean()
    # Independent samples differ by twice the variance in the mean square.
    if not 0 < within < np.nanvar(values) / 2:
        return None
    return bool(across < 3 * within)
