"""From a table of inspections to the lives of bushings.

A hinge is a place on a machine; a life is one bushing's stay in it. Here the rows are put in
order, repeats are averaged, outliers are set aside and replacements are found.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Bools, Floats, Ints
from loadlife.checks.readings import reading_step

# Shares of the allowance. Judgements: no gauge errs by half of it, and a good one by a fiftieth.
_SURE_DROP = 0.5
LARGE_DROP = 0.25
SMALL_DROP = 0.1
_POOR_GAUGE = 0.02
_MEDIAN_TO_SD = 1.4826
"""Of a normal distribution, from the median of its absolute values."""
# Judgements. A last step is sudden at twice the earlier rate, and so many sds above its line.
_SUDDEN_FACTOR = 2.0
_SUDDEN_SDS = 4.0
# Judgements, in standard errors. Bushings of different ages differ in more than their age, so a
# line through them must be clearer than a rise on one bushing, and rest on more readings.
_CLEAR_LINE = 4.0
_FEWEST_FOR_A_LINE = 8
# Repeated readings are the better evidence once they fix the rate to within a fifth.
_GOOD_SLOPES = 5.0


@dataclass(frozen=True)
class Inspections:
    """One entry a reading, in any order. `hinge` numbers the hinges from 0, leaving none out."""

    hinge: Ints
    time: Floats
    wear: Floats
    renewed: Bools | None = None
    """Marks the first reading of a new bushing."""
    day: Floats | None = None
    """The date as a number. With it, a time that runs back is the age of a new bushing."""

    def taken(self, rows: Bools) -> Inspections:
        """Only these rows, which must leave every hinge a reading."""
        renewed = None if self.renewed is None else self.renewed[rows]
        day = None if self.day is None else self.day[rows]
        return Inspections(self.hinge[rows], self.time[rows], self.wear[rows], renewed, day)


@dataclass(frozen=True)
class LifeSlopes:
    """A least-squares line through each group of readings; a lone reading has slope 0."""

    slope: Floats
    spread: Floats
    """The sum of squared times about their mean: the slope's variance is noise² / spread."""

    @classmethod
    def through(cls, group: Ints, time: Floats, wear: Floats) -> LifeSlopes:
        """`group` numbers each reading's group from 0. Slopes are in wear for each unit of time."""
        count = np.bincount(group)
        centred = time - (np.bincount(group, time) / count)[group]
        rise = wear - (np.bincount(group, wear) / count)[group]
        spread = np.bincount(group, centred**2).astype(np.float64)
        return cls(np.bincount(group, centred * rise) / np.where(spread > 0, spread, 1), spread)

    @property
    def usual_slope(self) -> float:
        slopes = self.slope[self.spread > 0]
        return max(float(np.median(slopes)), 0.0) if slopes.size else 0.0


@dataclass(frozen=True)
class BushingLives:
    """Readings in order of hinge and time. Life k holds those from `starts[k]` to the next."""

    hinge: Ints
    time: Floats
    wear: Floats
    row: Ints
    """Each reading's place in the inspections."""
    starts: Ints
    odd_rows: Ints
    """The places of the readings that were set aside."""
    guessed: Bools
    """For each life: its start was inferred from a drop in wear alone."""
    limit: float
    allowance: float
    """From the lowest reading to the limit: the scale of all wear."""
    noise: float
    """A rough sd of one reading."""
    step: float = 0.0
    """That of the gauge, where its rounding shows in the paths."""
    group_rate: Floats | None = None
    """For each hinge: its group's mean rate over the fleet's, where an unused column has groups."""

    @property
    def first(self) -> Ints:
        return self.starts[:-1]

    @property
    def last(self) -> Ints:
        return self.starts[1:] - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def life(self) -> Ints:
        """Each reading's life."""
        return np.repeat(np.arange(self.first.size), self.sizes)

    @cached_property
    def present(self) -> Ints:
        """Each hinge's present life."""
        return np.flatnonzero(np.diff(self.hinge[self.first], append=-1))

    @cached_property
    def latest(self) -> Ints:
        """Each hinge's last reading."""
        return self.last[self.present]

    @cached_property
    def renewed(self) -> Bools:
        """For each life: another went before it in the same hinge."""
        return np.asarray(np.diff(self.hinge[self.first], prepend=-1) == 0)

    @cached_property
    def time_restarts(self) -> Bools:
        """For each hinge: its time has started again with a new bushing, and so is an age."""
        fell = (np.diff(self.hinge) == 0) & (np.diff(self.time) < 0)
        return np.bincount(self.hinge[1:][fell], minlength=self.present.size) > 0

    @cached_property
    def lines(self) -> LifeSlopes:
        return LifeSlopes.through(self.life, self.time, self.wear)

    @property
    def cautious_noise(self) -> float:
        """At least a poor gauge's: `noise` may rest on a single bend, or on none."""
        return max(self.noise, _POOR_GAUGE * noise_scale(self.wear, self.allowance))

    def slopes_can_show(self, rate: float) -> bool:
        """Whether the repeated readings lie far enough apart to fix this `rate` of wear well."""
        return rate * math.sqrt(self.lines.spread.sum()) > _GOOD_SLOPES * self.cautious_noise

    @property
    def usual_interval(self) -> float | None:
        """The median time between two inspections of a bushing."""
        steps = np.diff(self.time)[np.diff(self.life) == 0]
        return float(np.median(steps)) if steps.size else None

    @property
    def fell(self) -> Bools:
        """For each hinge: its last reading is below the one before, on the same bushing."""
        lower = self.wear[self.latest] < self.wear[self.latest - 1]
        return lower & (self.sizes[self.present] > 1)

    @cached_property
    def speeding_up(self) -> Bools:
        """For each hinge: its last step is far steeper than the few before it."""
        last = self.latest[long := self.sizes[self.present] > 2]
        back = np.maximum(last - 4, self.first[self.present[long]])
        rise, earlier = self.wear[last] - self.wear[last - 1], self.wear[last - 1] - self.wear[back]
        reach = (self.time[last] - self.time[last - 1]) / (self.time[last - 1] - self.time[back])
        expected = earlier.clip(0) * reach
        error = self.noise * np.sqrt(1 + (1 + reach) ** 2 + reach**2)
        leap = np.maximum(_SUDDEN_SDS * error, SMALL_DROP / 2 * self.allowance)
        sudden = np.zeros(long.size, dtype=np.bool_)
        sudden[long] = (rise > _SUDDEN_FACTOR * expected) & (rise > expected + leap)
        return sudden

    def depth_of(self, wear: ArrayLike) -> Floats:
        """Wear as a share of the allowance: 0 at the lowest reading, and 1 at the limit."""
        return np.asarray(1 + (np.asarray(wear) - self.limit) / self.allowance)

    def shortened(self, lives: Ints, sizes: Ints) -> BushingLives:
        """The first `sizes` readings of these lives, which are in rising order."""
        starts = np.append(0, np.cumsum(sizes))
        kept = np.repeat(self.first[lives] - starts[:-1], sizes) + np.arange(starts[-1])
        return replace(
            self,
            hinge=np.unique(self.hinge[kept], return_inverse=True)[1],
            time=self.time[kept],
            wear=self.wear[kept],
            row=self.row[kept],
            starts=starts,
            guessed=self.guessed[lives],
            group_rate=None
            if self.group_rate is None
            else self.group_rate[np.unique(self.hinge[kept])],
        )

    def without(self, dropped: Bools) -> BushingLives:
        """Less some readings, none of which is the first of its life."""
        if not dropped.any():
            return self
        hinge, row, life = (it[~dropped] for it in (self.hinge, self.row, self.life))
        time, wear = self.time[~dropped], self.wear[~dropped]
        noise, step = _noise(time, wear, np.diff(life, prepend=-1) == 0, self.allowance)
        starts = np.append(0, np.cumsum(np.bincount(life)))
        return replace(
            self, hinge=hinge, time=time, wear=wear, row=row, starts=starts, noise=noise, step=step
        )


def allowance_of(wear: Floats, limit: float, initial: float | None) -> float:
    """From the lowest reading, or from the `initial` wear if that is lower, to the limit."""
    lowest = min(float(wear.min()), np.inf if initial is None else initial)
    return limit - lowest if lowest < limit else limit


def split_lives(
    inspections: Inspections, limit: float, initial: float | None = None
) -> BushingLives:
    """Order and clean the readings. `initial` is the wear of a new hinge, where it is known."""
    allowance = allowance_of(inspections.wear, limit, initial)
    row, wear, marked = _ordered(inspections, allowance)
    hinge, time = inspections.hinge[row], inspections.time[row]
    follows = (np.diff(hinge, prepend=-1) == 0) & ~marked & (np.diff(time, prepend=0) > 0)
    noise, step = _noise(time, wear, follows, allowance)
    below_new = _below_new(time, wear, follows, noise, initial)
    odd = _outliers(time, wear, follows, noise, allowance) | below_new
    others = np.delete(inspections.wear, row[below_new])
    lowest = min(float(others.min()), np.inf if initial is None else initial)
    allowance = allowance_of(others, limit, initial)
    odd_rows, row, hinge, time, wear, follows = (
        row[odd], row[~odd], hinge[~odd], time[~odd], wear[~odd], follows[~odd]
    )  # fmt: skip
    guessed = follows & _dropped(wear, noise, allowance, lowest)
    first = np.flatnonzero(~follows | guessed)
    starts = np.append(first, time.size)
    return BushingLives(
        hinge, time, wear, row, starts, odd_rows, guessed[first], limit, allowance, noise, step
    )


def _ordered(inspections: Inspections, allowance: float) -> tuple[Ints, Floats, Bools]:
    """Each inspection's last row, its mean reading, and whether it is marked as a new bushing."""
    size = inspections.time.size
    renewed = np.zeros(size, dtype=np.bool_) if inspections.renewed is None else inspections.renewed
    day = np.zeros(size) if inspections.day is None else inspections.day
    # On the day of a replacement the worn reading goes first, whichever row bears the mark.
    order = np.lexsort((-inspections.wear, inspections.time, day, inspections.hinge))
    order = _worn_first_on_one_day(order, inspections, allowance)
    hinge, time, wear = inspections.hinge[order], inspections.time[order], inspections.wear[order]
    same_time = (np.diff(hinge, prepend=-1) == 0) & (np.diff(time, prepend=0) == 0)
    renewed = renewed[order]
    drop = -np.diff(wear, prepend=0)
    newly_marked = renewed & ~np.roll(renewed, 1) & (drop > SMALL_DROP * allowance)
    apart = same_time & ((np.abs(drop) > LARGE_DROP * allowance) | newly_marked)
    visit = np.cumsum(~same_time | apart) - 1
    ends = np.flatnonzero(np.diff(visit, append=-1))
    mean = np.bincount(visit, wear) / np.bincount(visit)
    marked = np.bincount(visit, renewed) > 0
    # A mark on a worn-out reading says that the bushing was changed after it.
    worn = marked & (mean - np.roll(mean, -1) > LARGE_DROP * allowance)
    worn &= np.diff(hinge[ends], append=-1) == 0
    return order[ends], mean, (marked & ~worn) | np.roll(worn, 1)


def _worn_first_on_one_day(order: Ints, inspections: Inspections, allowance: float) -> Ints:
    """Where ages restart, the new bushing's age 0 would sort before that day's worn reading."""
    if inspections.day is None:
        return order
    same_day = (np.diff(inspections.hinge[order]) == 0) & (np.diff(inspections.day[order]) == 0)
    leap = np.diff(inspections.wear[order]) > LARGE_DROP * allowance
    swap = np.flatnonzero(same_day & leap & (inspections.time[order][:-1] == 0))
    order = order.copy()
    order[swap], order[swap + 1] = order[swap + 1], order[swap]
    return order


def _bends(time: Floats, wear: Floats, follows: Bools) -> tuple[Ints, Floats, Floats]:
    """The inner readings, how far each is off its neighbours' chord, and that distance's sd."""
    inner = np.flatnonzero(follows[:-1] & follows[1:])
    share = (time[inner] - time[inner - 1]) / (time[inner + 1] - time[inner - 1])
    chord = (1 - share) * wear[inner - 1] + share * wear[inner + 1]
    return inner, wear[inner] - chord, np.sqrt(1 + share**2 + (1 - share) ** 2)


def noise_scale(wear: Floats, allowance: float) -> float:
    """What gauge errors are a small share of: the allowance, unless the readings are far below."""
    return min(allowance, 4 * float(np.abs(wear).max())) or allowance


def _noise(time: Floats, wear: Floats, follows: Bools, allowance: float) -> tuple[float, float]:
    """The sd of one reading, and the gauge's step. Rounding alone scatters by step / √12."""
    _, bends, sds = _bends(time, wear, follows)
    usual = 0.01 * noise_scale(wear, allowance)
    if bends.size == 0:
        return usual, 0.0
    # Bends beside a replacement say nothing of the gauge, and may be most of a short table.
    small = np.abs(bends / sds)[np.abs(bends) < LARGE_DROP * allowance]
    noise = max(_MEDIAN_TO_SD * float(np.median(small)), 0.1 * usual) if small.size else usual
    # Round figures on straight lines, or a few by chance, are no sign of a coarse gauge.
    step = reading_step(wear) if small.size >= _FEWEST_FOR_A_LINE else 0.0
    step *= np.count_nonzero(small > step / 4) > small.size / 4
    return max(noise, step / math.sqrt(12)), step


def _below_new(
    time: Floats, wear: Floats, follows: Bools, noise: float, initial: float | None
) -> Bools:
    """Later readings far below a new bushing's: a lost digit, or 0 for "not measured".

    They would pass for a replacement, and give the hinge a whole new life.
    """
    new, rise = initial, np.diff(wear, prepend=0)
    if new is None:
        rising = follows & (rise > 0)
        if not rising.any():
            return rising
        rate = float(np.median(rise[rising] / np.diff(time, prepend=0)[rising]))
        new = min(float(np.median((wear - rate * time)[~follows])), float(wear[~follows].min()))
    # A bushing that really starts so low goes on from there.
    goes_on = np.append(follows[1:] & (wear[1:] < wear[:-1] - rise[:-1]), False)
    return np.asarray(follows & ~goes_on & (wear < new / 2) & (wear < new - 6 * noise))


def _outliers(time: Floats, wear: Floats, follows: Bools, noise: float, allowance: float) -> Bools:
    """Lone readings far off the path, with a leap to or from them that wear cannot explain."""
    inner, bends, _ = _bends(time, wear, follows)
    odd = np.zeros(time.size, dtype=np.bool_)
    if inner.size == 0:
        return odd
    rise, step = np.diff(wear, prepend=0), np.diff(time, prepend=0)
    usual_rate = max(float(np.median(rise[follows] / step[follows])), 0.0)
    up = np.where(bends > 0, inner, inner + 1)
    down = np.where(bends > 0, inner + 1, inner)
    odd[inner] = (
        (-rise[down] > max(8 * noise, SMALL_DROP * allowance))
        & (rise[up] > 4 * usual_rate * step[up] + 8 * noise)
        & (wear[inner + 1] > wear[inner - 1] - 4 * noise)
    )
    # An outlier also bends the path at a neighbour: of two in a row, keep the one nearer to it.
    size = np.zeros(time.size)
    size[inner] = np.abs(bends) * odd[inner]
    return odd & (size >= np.roll(size, 1)) & (size > np.roll(size, -1))


def _dropped(wear: Floats, noise: float, allowance: float, lowest: float) -> Bools:
    """Readings too far below the one before to be the same bushing's."""
    drop = -np.diff(wear, prepend=wear[0])
    near_new = (drop > wear - lowest) & (drop > SMALL_DROP * allowance)
    large = near_new | (drop > LARGE_DROP * allowance)
    return np.asarray((large & (drop > 6 * noise)) | (drop > _SURE_DROP * allowance))


def ages(lives: BushingLives, initial: float | None) -> tuple[Floats, Bools]:
    """Each reading's age, and for each life whether the time column may be that age.

    It cannot be where the bushing was replaced, or is far too little worn for its hour meter.
    The age is then estimated from the wear; it matters only to the curvature of the path.
    `initial` is the wear of a new bushing, where it is known.
    """
    start, level, lines = lives.time[lives.first], lives.wear[lives.first], lives.lines
    before = np.where(lives.renewed, lives.time[lives.first - 1], 0.0)
    restarted = start < before
    unknown = (_metered(lives, initial) | lives.renewed) & ~restarted
    rate = np.maximum(lines.slope, lines.usual_slope)
    worn = (level - (level.min() if initial is None else initial)).clip(0)
    first_age = np.minimum(worn / np.where(rate > 0, rate, np.inf), start - before)
    fitted = np.where(unknown, start - first_age, 0.0)
    return lives.time - fitted[lives.life], ~unknown


def _metered(lives: BushingLives, initial: float | None) -> Bools:
    """Lives that show under half of the wear that their slopes and their time column imply."""
    start, level, lines = lives.time[lives.first], lives.wear[lives.first], lives.lines
    # Two readings close together have a slope of mostly error, so only its lower bound counts.
    least = lines.slope - 2 * lives.cautious_noise / np.sqrt(np.maximum(lines.spread, 1e-300))
    if not (sloped := least > 0).any():
        return sloped
    new = initial if initial is not None else max(float(level.min()) - lives.allowance, 0.0)
    rates = np.minimum(least, lines.usual_slope)
    most = 2 * (level - new).clip(0) + SMALL_DROP * lives.allowance
    # Wear that clearly rises with the time column is not overruled by a few close readings.
    rate = clear_rate(start[~lives.renewed], level[~lives.renewed], lives.noise)
    if rate and not lives.slopes_can_show(rate):
        return np.asarray(np.minimum(rates, rate) * start > most)
    metered = rates * start > most
    everywhere = 2 * np.count_nonzero(metered) > np.count_nonzero(sloped)
    if np.count_nonzero(first := ~lives.renewed) > 2 and np.ptp(start[first]) > 0:
        across, across_error = line_of(start[first], level[first], lives.noise)
        within = float(np.average(least[sloped], weights=lines.spread[sloped]))
        everywhere |= 2 * (across + 2 * across_error) < min(within, lines.usual_slope)
    return np.asarray(metered | (everywhere & (start > 0)))


def clear_rate(time: Floats, wear: Floats, noise: float) -> float | None:
    """The slope of wear against time over several bushings, if it is clearly above zero."""
    if np.unique(time).size < 3 or time.size < _FEWEST_FOR_A_LINE:
        return None
    slope, error = line_of(time, wear, noise)
    return slope if slope > _CLEAR_LINE * error else None


def line_of(time: Floats, wear: Floats, noise: float) -> tuple[float, float]:
    """The least-squares slope of three or more readings, and its standard error.

    The scatter about the line is taken to be at least `noise`, which is in the unit of wear.
    """
    line = LifeSlopes.through(np.zeros(time.size, dtype=np.int64), time, wear)
    scatter = max(float(np.std(wear - line.slope[0] * time, ddof=2)), noise)
    return float(line.slope[0]), scatter / float(np.sqrt(line.spread[0]))


def restarting_hinges(inspections: Inspections, allowance: float) -> Ints:
    """Hinges whose rows, in a table that is otherwise in order, start again from a low time.

    Sorting by time would mix two bushings there. Late entries of missed inspections look much
    the same, so the second run must start no later than the first run's second reading.
    """
    order = np.argsort(inspections.hinge, kind="stable")
    hinge, time, wear = inspections.hinge[order], inspections.time[order], inspections.wear[order]
    same = np.diff(hinge) == 0
    back = same & (np.diff(time) < 0)
    if 3 * np.count_nonzero(back) > np.count_nonzero(same):
        return np.empty(0, dtype=np.int64)
    at = np.flatnonzero(back & (-np.diff(wear) > LARGE_DROP * allowance))
    first = np.searchsorted(hinge, hinge[at])
    end = np.searchsorted(hinge, hinge[at], side="right") - 1
    overlaps = (time[at + 1] <= time[first + 1]) & (time[end] >= time[first])
    return np.unique(hinge[at][overlaps])
