"""What the gauge can show: a ceiling, coarse steps, and figures that were copied.

`units` numbers each reading's specimen or hinge from 0. Readings need not be in order.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.notices import Notice

# All of these are judgements.
_FALSE_ALARMS = 1e-3
_DENSER = 8.0  # a pile is at least this much denser than the values below it
_LARGEST_PILES = 400
_NOISE_BAND = 5.0  # standard deviations between the highest and lowest reading of one value
_MISSED_STEPS = 3.0  # a reading that should have grown by this much has stood still
_FEW_STEPS = 5.0  # a path of fewer steps gives its slope to worse than about 10 %


@dataclass(frozen=True)
class Ceiling:
    """The readings `at` it say only that the true value is at least `level`."""

    level: float
    at: Bools

    def notice(self, file: str, column: str, unit: str = "") -> Notice:
        values: dict[str, float | str] = {"file": file, "column": column, "unit": unit}
        values |= {"level": self.level, "count": int(self.at.sum())}
        return Notice("readings-at-ceiling", values, undermines="answers")


@dataclass(frozen=True)
class CoarseSteps:
    """Each reading stands for an interval as wide as `step`."""

    step: float
    steps: float
    """How many of them the median unit has moved by."""

    def notice(self, file: str, column: str, unit: str = "") -> Notice:
        values: dict[str, float | str] = {"file": file, "column": column, "unit": unit}
        values |= {"step": self.step, "steps": self.steps}
        return Notice("coarse-readings", values, undermines="answers")


@dataclass(frozen=True)
class Copies:
    """The readings `at` these places repeat others, and are no measurements of their own."""

    at: Bools
    of_whole_units: bool = False

    def notice(self, file: str, column: str) -> Notice:
        values: dict[str, float | str] = {"file": file, "column": column}
        key = "copied-readings.units" if self.of_whole_units else "copied-readings"
        return Notice(key, values | {"count": int(self.at.sum())}, undermines="answers")


def reading_step(values: Floats) -> float:
    """The greatest step that all values are multiples of, from the least; 0 if there is none."""
    distinct = np.unique(values[np.isfinite(values)])
    gaps = np.diff(distinct)
    gaps = gaps[gaps > 1e-9 * np.abs(distinct).max(initial=0.0)]
    for divisor in range(1, 11) if len(gaps) else ():
        least = gaps.min() / divisor
        # Steps that were converted from inches are rounded, so take their mean.
        step = float(gaps.sum() / np.round(gaps / least).sum())
        multiples = (distinct - distinct[0]) / step
        if np.abs(multiples - multiples.round()).max() < 0.06:
            return step
    return 0.0


def pile_at_top(values: Floats, least: int = 3) -> Ceiling | None:
    """A pile at the greatest of independent values, such as lives, with or without noise.

    The gaps between sorted values widen towards the top of any ordinary distribution. Even for a
    uniform one, the mean gap in a pile over that below it follows Fisher's F.
    """
    top = np.sort(values[np.isfinite(values)])[::-1]
    if len(top) <= least:
        return None
    step = reading_step(top) if len(np.unique(top)) > 4 else 0.0
    sizes = np.arange(least, min(len(top) - 1, _LARGEST_PILES) + 1)
    sizes = np.union1d(
        sizes, [size for size in [np.sum(top == top[0])] if least <= size < len(top)]
    )
    sizes = sizes.astype(np.int64)
    below = np.minimum(np.maximum(sizes, 5), len(top) - sizes)
    inside = (top[0] - top[sizes - 1] + step) / (sizes - 1)
    outside = (top[sizes - 1] - top[sizes - 1 + below]) / below
    ratios = np.divide(inside, outside, out=np.ones(len(sizes)), where=outside > 0)
    chances = special.fdtr(2 * (sizes - 1), 2 * below, ratios)
    fits = (ratios < 1 / _DENSER) & (chances < _FALSE_ALARMS / len(sizes))
    # The sparse lower tail of a skewed sample does not make all the rest a pile.
    depths = top[sizes - 1] - top[(sizes + len(top) - 1) // 2]
    fits &= top[0] - top[sizes - 1] < depths / 4
    if not fits.any():
        return None
    size = int(sizes[np.lexsort((-sizes, np.where(fits, chances, np.inf)))[0]])
    return Ceiling(float(top[size - 1]), values >= top[size - 1])


def path_ceiling(times: Floats, values: Floats, units: Ints) -> Ceiling | None:
    """Growing readings that stop at the greatest value of all, with or without noise."""
    paths = list(_paths(times, values, units))
    if not paths:
        return None
    step, top = reading_step(values), float(np.nanmax(values))
    noise = _noise(times, values, paths)
    for band, needed in ((step / 2, 1), (_NOISE_BAND * noise + step / 2, 2)):
        stopped = []
        for rows in paths:
            below = np.flatnonzero(values[rows] < top - band)
            first = below[-1] + 1 if len(below) else 0
            if not 0 < first < len(rows) - 1:
                continue
            missed = _rate_before(times[rows], values[rows], first, step) * np.ptp(
                times[rows[first:]]
            )
            if missed > _MISSED_STEPS * max(band, step):
                stopped.append(rows[first:])
        # One unit alone may have been copied; its readings are then only "at least" as well.
        is_narrow = band < (top - np.nanmin(values)) / 5
        if is_narrow and len(stopped) >= needed and sum(map(len, stopped)) > 2:
            level = float(np.median(values[np.concatenate(stopped)]))
            return Ceiling(level, values >= top - band)
    return None


def coarse_steps(values: Floats, units: Ints) -> CoarseSteps | None:
    """Readings whose step is so wide that the median unit has moved by only a few."""
    paths = [rows for rows in _paths(values, values, units) if len(rows) > 1]
    step = reading_step(np.concatenate([[0.0], *(values[r] - values[r[0]] for r in paths)]))
    # With few readings, a common step may be chance.
    if not step or sum(map(len, paths)) < 6:
        return None
    steps = float(np.median([np.ptp(values[rows]) for rows in paths])) / step
    return CoarseSteps(step, round(steps, 1)) if steps < _FEW_STEPS else None


def copied_readings(times: Floats, values: Floats, units: Ints) -> Copies | None:
    """Figures that equal the one before, though the unit's trend should have moved them.

    The chance of a run of repeats is taken from the trend, the noise and the step of the
    readings, so that a coarse gauge on a slow part is not blamed.
    """
    paths = list(_paths(times, values, units))
    repeats = [np.diff(values[rows]) == 0 for rows in paths]
    if not any(same.any() for same in repeats):
        return None
    step, at = reading_step(values), np.zeros(len(values), dtype=np.bool_)
    fresh = [rows[np.append(True, ~same)] for rows, same in zip(paths, repeats, strict=True)]
    # Rounding alone scatters a reading by step / √12.
    spread = math.sqrt(2) * max(_noise(times, values, fresh), step / math.sqrt(12), 1e-300)
    rates = [np.ptp(values[r]) / np.ptp(times[r]) for r in fresh if np.ptp(times[r])]
    for rows, same in zip(paths, repeats, strict=True):
        edges = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
        for first, last in edges.tolist():
            # Wear slows, so allow for half the rate. The first readings have only others' rates.
            own = _rate_before(times[rows], values[rows], first, step) if first else None
            rate = (float(np.quantile(rates or [0.0], 0.1)) if own is None else own) / 2
            missed = rate * (times[rows[last]] - times[rows[first]])
            each = min(1.0, step / spread / math.sqrt(2 * math.pi))
            chance = special.ndtr((step - missed) / spread) * each ** (last - first - 1)
            at[rows[first + 1 : last + 1]] = missed > step and chance < _FALSE_ALARMS
    return Copies(at) if at.any() else None


def copied_units(times: Floats, values: Floats, units: Ints) -> Copies | None:
    """Units whose every reading equals an earlier unit's. They would narrow the bounds."""
    step, at, seen = reading_step(values), np.zeros(len(values), dtype=np.bool_), set()
    for rows in _paths(times, values, units):
        moves = np.abs(np.diff(values[rows]))
        # Coarse or few readings agree by chance. Noise and scatter are about a tenth of a move.
        ways = float(np.sum(np.log10(np.maximum(moves / (step or 1e-300) / 10, 1.0))))
        key = (times[rows] - times[rows[0]]).tobytes(), values[rows].tobytes()
        at[rows] = key in seen and len(rows) > 2 and ways > 2 + 2 * math.log10(units.max() + 1)
        seen.add(key)
    return Copies(at, of_whole_units=True) if at.any() else None


def _paths(times: Floats, values: Floats, units: Ints) -> Iterator[Ints]:
    """Each unit's rows with a reading, in order of time."""
    order = np.lexsort((times, units))
    order = order[np.isfinite(values[order]) & (units[order] >= 0)]
    if len(order):
        yield from np.split(order, np.flatnonzero(np.diff(units[order])) + 1)


def _rate_before(times: Floats, values: Floats, index: int, step: float) -> float:
    """The least mean rate that the later half of the readings up to `index` allows."""
    span = times[index] - times[index // 2]
    return float((values[index] - values[index // 2] - step) / span) if span > 0 else 0.0


def _noise(times: Floats, values: Floats, paths: list[Ints]) -> float:
    """A robust sd of one reading, from its distance to the line through its neighbours."""
    rows = np.concatenate([np.column_stack([r[:-2], r[1:-1], r[2:]]) for r in paths])
    rows = rows[times[rows[:, 2]] > times[rows[:, 0]]]
    if not len(rows):
        return 0.0
    t, y = times[rows].T, values[rows].T
    share = (t[1] - t[0]) / (t[2] - t[0])
    off = (y[1] - (1 - share) * y[0] - share * y[2]) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return float(np.median(np.abs(off)) / special.ndtri(0.75))
