"""The loads through which one specimen has passed."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import ndimage

from loadlife.arrays import Floats

# All of these are judgements.
LOG_READINGS = 50  # more than anyone types: such a load column comes from a load cell
LOAD_TOLERANCE = 0.1  # a load that moves by less is the same load
_SHORTEST_STEP = 0.02  # of a log; a shorter stretch is the change from one load to the next
_IN_STEPS = 0.85  # of a log, or its load merely wanders
_MAIN_LOAD = 0.6  # a last step that fills this much of a log is the test, after a gentler start


def load_steps(time: Floats, loads: Floats) -> list[tuple[slice, float]] | None:
    """The readings of each step, and its load; None unless the load changes in steps.

    The readings are in order of time, in any units, and a load may be NaN. Steps with several
    readings use only their own. With one reading a step, each also takes the reading before it.
    """
    known = np.flatnonzero(~np.isnan(loads))
    loads = loads[known[np.minimum(np.searchsorted(known, np.arange(len(loads))), len(known) - 1)]]
    if len(loads) > LOG_READINGS:
        return _logged_steps(loads)
    # A spreadsheet counts upwards when a cell is dragged down.
    if len(loads) > 2 and (np.diff(loads) == 1).all():
        return None
    runs = _runs(loads)
    if len(runs) > 1 and all(np.ptp(time[run]) > 0 for run in runs):
        return [(run, float(loads[run].mean())) for run in runs]
    first = int(time[0] == 0)
    if first and runs[0].stop == 1:
        # The load on a row is the one that is put on after that reading.
        loads = np.concatenate([loads[:1], loads[:-1]])
    ends = range(first, len(loads))
    if len(ends) < 2 or len(_runs(loads[first:])) < len(ends) or (np.diff(time) <= 0).any():
        return None
    return [(slice(max(end - 1, 0), end + 1), float(loads[end])) for end in ends]


def _logged_steps(loads: Floats) -> list[tuple[slice, float]] | None:
    shortest = max(round(_SHORTEST_STEP * len(loads)), 2)
    smooth = ndimage.median_filter(loads, min(shortest, 50) | 1, mode="nearest")
    runs = [run for run in _runs(smooth) if run.stop - run.start >= shortest]
    shares = [(run.stop - run.start) / len(loads) for run in runs]
    if len(runs) < 2 or sum(shares) < _IN_STEPS or shares[-1] > _MAIN_LOAD:
        return None
    # A load that swings passes through many short stretches, none of them level.
    if any(np.std(loads[run]) > LOAD_TOLERANCE * np.mean(loads[run]) for run in runs):
        return None
    steps = [(run, float(loads[run].mean())) for run in runs]
    jumps = (abs(a - b) > LOAD_TOLERANCE * min(a, b) for (_, a), (_, b) in pairwise(steps))
    return steps if any(jumps) else None


def _runs(loads: Floats) -> list[slice]:
    starts, level = [0], loads[0]
    for index, load in enumerate(loads.tolist()):
        if abs(load - level) > LOAD_TOLERANCE * abs(level):
            starts.append(index)
            level = load
    return [slice(*ends) for ends in pairwise([*starts, len(loads)])]
