"""How a column was logged: in every row, at a slower rate, or only when it changed.

The thresholds are judgements, set so that samples lost at random do not pass for a pattern.
"""

from __future__ import annotations

import numpy as np

from loadlife.arrays import Bools, Floats, Ints

_MOST = 0.85
_SWITCH_LEVELS = 16
_SETTING_LEVELS = 32
# With fewer blanks than one row in so many, they are lost samples however evenly they fall.
_LONGEST_BEAT = 10


def rows_per_sample(blank: Bools, times: Floats | None) -> float | None:
    """For a column whose blanks come from its own, slower rate; None for any other.

    Its samples must be evenly spaced in rows or in `times`, with the blanks inside those steps.
    """
    rows = np.flatnonzero(~blank)
    steps = np.diff(rows)
    with_blanks = steps > 1
    if np.count_nonzero(with_blanks) < 2:
        return None
    for spacing in (steps, *(() if times is None else (np.diff(times[rows]),))):
        usual = _near_median(spacing)
        if usual[with_blanks].mean() >= _MOST and usual.mean() >= _MOST:
            return float(steps[usual].mean())
    # A slow gauge that also loses samples still keeps to its own rows.
    median = int(np.median(steps))
    if median > 1 and len(steps) >= 8 and (steps % median == 0).mean() >= _MOST:
        return float(median)
    # At 60 Hz in rows of 100 Hz, the blanks are more even than the samples.
    beats = np.diff(np.flatnonzero(blank))
    if len(beats) >= 8 and beats.min() >= 2 and beats.max() <= min(beats.min() + 1, _LONGEST_BEAT):
        return float(steps.mean())
    return None


def own_rows(blank: Bools, per_sample: float, since: int) -> tuple[Ints, int]:
    """The rows that hold a slow column's samples, and one blank row for each that is overdue.

    `since` counts the blank rows before these, and its next value is returned too.
    """
    rows = np.arange(len(blank))
    waited = rows - np.maximum.accumulate(np.where(blank, -1 - since, rows))
    step = int(np.ceil(per_sample))
    overdue = (waited > 2 * step) & (waited % step == 0)
    return np.flatnonzero(~blank | overdue), int(waited[-1])


def is_switch(values: Floats) -> bool:
    """Whether valid values without a unit are the states of a switch: a few whole numbers."""
    return bool((values == np.rint(values)).all()) and len(np.unique(values)) <= _SWITCH_LEVELS


def holds_only_changes(values: Floats, *, unitless: bool) -> bool:
    """Whether nearly each valid value differs from the last, among few different ones."""
    if np.count_nonzero(values[1:] != values[:-1]) < int(_MOST * (len(values) - 1)):
        return False
    if unitless and is_switch(values):
        return True
    return len(values) >= 4 and len(np.unique(values)) <= min(len(values) / 2, _SETTING_LEVELS)


def is_uneven(times: Floats) -> bool:
    """Whether the steps of time show no rate. Fewer than three steps show none."""
    return len(times) < 4 or bool(_near_median(np.diff(times)).mean() < _MOST)


def carried_on(values: Floats, blank: Bools, last: float) -> Floats:
    """Each blank takes the value before it; `last` is the one before these."""
    source = np.maximum.accumulate(np.where(blank, -1, np.arange(len(values))))
    return np.where(source < 0, last, values[source])


def _near_median(steps: Floats | Ints) -> Bools:
    # Half a step either way takes in the 2, 3, 2, 3 rows of a rate that does not divide the rows'.
    median = np.median(steps)
    return np.asarray(np.abs(steps - median) < 0.51 * median)
