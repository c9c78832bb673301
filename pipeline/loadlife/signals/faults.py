"""Sensor fault detection. Faults are only found here; the readings are never changed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.signals.ceilings import Envelope, coarse_step
from loadlife.signals.compiled import IntBuffer, kernel
from loadlife.signals.stretches import Stretches

# Instruments write 9.9e37 or the largest float for an overflow, and no reading comes near it.
LARGEST_READING = 1e30
MOST_SPANS = 20
# The thresholds in this file are judgements: they leave the sound public records of the tests
# unflagged, and find the faults that the tests plant.
STUCK_SAMPLES = 50
_SPIKE_REACH = 64
_SPIKE_WIDTH = 4
_SPIKE_FACTOR = 1.75
_PROBE = 16
_DRIFT_PARTS = 8
_RESTING_BAND = 0.03  # of the range
# What the signal does beside a run of one value.
_LIVELY, _CALM = 1, 2


def without_invalid(values: Floats, markers: Collection[float] = ()) -> tuple[Floats, int]:
    """The values with NaN for each invalid one, and how many those are."""
    # A marker that went through single precision is no longer the number that was stated.
    marks = [*markers, *(float(np.float32(m)) for m in markers if abs(m) < LARGEST_READING)]
    if not _count_huge(values) and not any((values == mark).any() for mark in marks):
        return values, 0
    invalid = ~(np.abs(values) < LARGEST_READING) | np.isin(values, marks)
    return np.where(invalid, np.nan, values), int(np.count_nonzero(invalid))


@dataclass(frozen=True)
class FlaggedSpan:
    """The times of a fault's first and last sample."""

    kind: str
    time: float
    until: float
    level: float | None
    """The flagged value; for invalid samples, the last valid one before them."""
    samples: int


@dataclass(frozen=True)
class Faults:
    """What one column of one record shows."""

    spike_rows: Ints
    stuck_rows: Ints
    """The first row of each stuck run and the row after it, in turn."""
    rails: tuple[float, ...]
    """The values at which it is clipped. A ceiling with noise on it has only a span."""
    clipped: int
    spans: tuple[FlaggedSpan, ...] = ()
    """The largest of each kind."""
    frozen: int = 0
    """The stuck samples at a level that no load rests on: neither zero nor an end of the range."""

    @property
    def wide_spikes(self) -> int:
        """The flagged samples that follow another, as in a real impact."""
        return int(np.count_nonzero(np.diff(self.spike_rows) == 1))

    @property
    def stuck(self) -> int:
        return int((self.stuck_rows[1::2] - self.stuck_rows[::2]).sum())

    def mask(self, values: Floats, first_row: int, kinds: Collection[str]) -> Bools:
        """Which of these rows have a fault of the given kinds."""
        rows = np.arange(first_row, first_row + len(values))
        flagged = np.isin(values, self.rails if "clipping" in kinds else ())
        if "spikes" in kinds:
            low, high = np.searchsorted(self.spike_rows, [first_row, first_row + len(values)])
            flagged[self.spike_rows[low:high] - first_row] = True
        if "stuck" in kinds:
            flagged |= np.searchsorted(self.stuck_rows, rows, side="right") % 2 == 1
        return flagged


@dataclass
class _Run:
    start: int
    stop: int
    value: float
    sides: int
    time: float
    until: float
    step: float = 0.0
    """The logger's, where that is coarse enough to hide the noise."""

    @property
    def is_stuck(self) -> bool:
        return self.sides == _LIVELY


@dataclass
class _Extreme:
    """The greatest value so far, how often it came, and how often the values just inside it."""

    value: float = -np.inf
    count: int = 0
    beside: int = 0
    graded: bool = False
    rows: int = 0
    """Of the frames that reach it."""
    time: float = 0.0
    until: float = 0.0
    frame: Floats = field(default_factory=lambda: np.zeros(0))
    """The values of a frame that reaches it, and repeats it if any does."""

    def update(self, values: Floats, times: Floats, top: float, bottom: float, bulk: float) -> None:
        """From a frame's values, whose greatest is at least the greatest so far."""
        if top > self.value:
            self.value, self.count, self.beside, self.graded, self.rows = top, 0, 0, False, 0
        below = values < top
        count = len(values) - int(np.count_nonzero(below))
        if count > 1 or not self.count:
            first = below.argmin()
            last = first if count == 1 else len(below) - 1 - below[::-1].argmin()
            self.time, self.until = self.time if self.count else times[first], times[last]
        self.frame = values if count > 1 or not self.count else self.frame
        self.count += count
        self.rows += len(values)
        if count == 1:
            self.beside += 1
        elif top > bottom:
            second = values[below].max()
            # A spike at the other end must not widen what counts as close.
            edge = min(second, top - min(top - bottom, 1.5 * bulk) / 200)
            self.beside += int(np.count_nonzero(values >= edge)) - count
            self.graded |= bool(top - second < (top - bottom) / 16)

    @property
    def is_rail(self) -> bool:
        # Many things rest at exactly zero, a switch is always at one of its ends, and a regulated
        # quantity crowds the values beside its end too.
        passes_by = self.graded and self.value != 0 and self.beside < self.rows / 20
        return passes_by and self.count >= max(5, 3 * self.beside + 3)


class FaultFinder:
    """Looks through one column frame by frame."""

    def __init__(self) -> None:
        self._spikes: list[Ints] = [np.zeros(0, dtype=np.int64)]
        self._largest: list[tuple[float, FlaggedSpan]] = []
        self._runs: list[_Run] = []
        self._ends = (_Extreme(), _Extreme())
        self._envelope = Envelope()
        self._result: Faults | None = None

    @property
    def has_looked(self) -> bool:
        return self._ends[0].count > 0

    def feed(
        self,
        values: Floats,
        own: slice,
        first_row: int,
        complete: bool,
        times: Floats | None = None,
    ) -> None:
        """A frame with its margins. `complete` says that it holds no NaN.

        Without `times`, the faults are placed by row.
        """
        times = first_row + np.arange(float(len(values))) if times is None else times
        self._result = None
        rows = None if complete else np.flatnonzero(~np.isnan(values))
        start, stop = own.start, own.stop
        if rows is not None:
            values, (start, stop) = values[rows], np.searchsorted(rows, [start, stop]).tolist()
            times = times[rows]
        if start == stop:
            return
        found = np.empty(len(values) + 3, dtype=np.int64)
        bulk, change = _scales(values)
        if count := _find_lone_jumps(values, start, stop, max(bulk / 4, 3.5 * change), found):
            spikes = _spikes_among(found[:count], values, bulk)
            self._spikes.append(first_row + (spikes if rows is None else rows[spikes]))
            heights = np.abs(values[spikes] - values[spikes - _SPIKE_WIDTH])
            for place in np.argsort(-heights)[:MOST_SPANS]:
                time, level = float(times[spikes[place]]), float(values[spikes[place]])
                self._largest.append((heights[place], FlaggedSpan("spikes", time, time, level, 1)))
            self._largest = sorted(self._largest, key=lambda found: -found[0])[:MOST_SPANS]
        count, step = _find_runs(values, start, stop, 0.0, found), 0.0
        if (found[2 : 3 * count : 3] & _LIVELY).any():
            step = coarse_step(values, float(np.ptp(values)))
            count = _find_runs(values, start, stop, step, found) if step else count
        for first, last, sides in found[: 3 * count].reshape(-1, 3).tolist():
            low, high = (first, last) if rows is None else (rows[first], rows[last])
            span = float(times[first]), float(times[last])
            run = _Run(first_row + low, first_row + high + 1, values[first], sides, *span, step)
            self._add_run(run)
        values, times, (upper, lower) = values[start:stop], times[start:stop], self._ends
        high, low = self._envelope.add(values, times)
        if high >= upper.value:
            upper.update(values, times, high, low, bulk)
        if -low >= lower.value:
            lower.update(-values, times, -low, -high, bulk)

    def result(self) -> Faults:
        """Of the frames so far. Rows count from the record's first, and levels are as read."""
        self._result = self._result or self._faults()
        return self._result

    def _faults(self) -> Faults:
        ends, rails, held, rests = (list[float]() for _ in range(4))
        clipping = []
        for sign, end in zip((1.0, -1.0), self._ends, strict=True) if self.has_looked else ():
            ends.append(level := sign * end.value)
            # With thousands of files it pays to pass over the unloaded end of a faultless one.
            is_unloaded = 0 <= -end.value < max(it.value for it in self._ends) / 4
            if is_unloaded and not (end.is_rail or self._runs or self._largest):
                continue
            side = self._envelope.end(sign)
            if end.is_rail and not side.is_held(end.frame):
                rails.append(level)
                clipping.append(FlaggedSpan("clipping", end.time, end.until, level, end.count))
                continue
            held += [level] if end.is_rail else []
            if self._runs and side.is_rest():
                rests.append(level)
            if not end.is_rail and (pile := side.noisy_pile(end.frame)):
                span = FlaggedSpan(
                    "clipping", pile.time, pile.until, sign * pile.level, pile.samples
                )
                clipping.append(span)
        runs = [run for run in self._runs if run.is_stuck and run.value not in rails + held]
        runs = _without_rests(runs, rests, _RESTING_BAND * (ends[0] - ends[1]) if ends else 0.0)
        longest = sorted(runs, key=lambda run: run.start - run.stop)[:MOST_SPANS]
        return Faults(
            np.concatenate(self._spikes),
            np.array([(run.start, run.stop) for run in runs], dtype=np.int64).reshape(-1),
            tuple(rails),
            sum(span.samples for span in clipping),
            (
                *(span for _, span in self._largest),
                *(
                    FlaggedSpan("stuck", r.time, r.until, r.value, r.stop - r.start)
                    for r in longest
                ),
                *clipping,
            ),
            sum(run.stop - run.start for run in runs if run.value not in (0, *ends)),
        )

    def _add_run(self, run: _Run) -> None:
        last = self._runs[-1] if self._runs else None
        if last and last.value == run.value and run.start < last.stop:
            last.stop, last.until, last.sides = run.stop, run.until, last.sides | run.sides
        elif last and not last.is_stuck:
            self._runs[-1] = run
        else:
            self._runs.append(run)


def _without_rests(runs: list[_Run], rests: list[float], band: float) -> list[_Run]:
    """A coarse logger repeats one value at rest. A gauge that sticks does so at any level."""
    repeats = Counter(run.value for run in runs)

    def is_rest(run: _Run) -> bool:
        near = any(abs(run.value - level) <= band + run.step for level in rests)
        return bool(run.step and (near or repeats[run.value] > 2))

    return [run for run in runs if not is_rest(run)]


def invalid_spans(
    invalid: Bools, values: Floats, times: Floats, earlier: list[FlaggedSpan]
) -> list[FlaggedSpan]:
    """The longest runs of invalid samples so far, from one more frame and those found `earlier`."""
    edges = np.flatnonzero(np.diff(invalid, prepend=False, append=False)).reshape(-1, 2)
    spans = list(earlier)
    for start, stop in edges[np.argsort(edges[:, 0] - edges[:, 1], kind="stable")[:MOST_SPANS]]:
        level = float(values[start - 1]) if start and not np.isnan(values[start - 1]) else None
        ends = float(times[start]), float(times[stop - 1])
        spans.append(FlaggedSpan("invalid", *ends, level, int(stop - start)))
    return sorted(spans, key=lambda span: -span.samples)[:MOST_SPANS]


def find_drift(stretches: Stretches, *, ramps: bool) -> float | None:
    """The shift over a record of a baseline that creeps one way, or None.

    One envelope of the signal must move the same way, near a straight line, through all eight
    parts of the record. The other must not contradict it, as it does when the load grows.
    A signal that does little but creep, as in a loading test, counts only with `ramps`.
    """
    each = len(stretches) // _DRIFT_PARTS
    if each < 32:
        return None
    lows, highs = (
        np.sort(ends[: each * _DRIFT_PARTS].reshape(_DRIFT_PARTS, each), axis=1)[:, rank]
        for ends, rank in ((stretches.minimum, each // 10), (stretches.maximum, -1 - each // 10))
    )
    for envelope, other in ((lows, highs), (highs, lows)):
        steps = envelope[1:] - envelope[:-1]
        if not ((steps > 0).all() or (steps < 0).all()):
            continue
        (shift, scatter), (other_shift, other_scatter) = _trend(envelope), _trend(other)
        band = np.median(highs - lows)
        if (
            scatter < 0.1 * abs(shift)
            and 0.1 * band < abs(shift) < (np.inf if ramps else 2.5 * band)
            and abs(other_shift - shift) < max(abs(shift) / 2, 3 * other_scatter)
        ):
            return shift
    return None


def _spikes_among(suspects: Ints, values: Floats, bulk: float) -> Ints:
    """Those that stand far outside the band of the samples around them.

    They must matter beside the signal's whole range too, and be more than a flicker of its last
    digit. The band leaves out as many values at each end as a spike may have.
    """
    size = min(2 * _SPIKE_REACH + 1, len(values))
    firsts = np.clip(suspects - _SPIKE_REACH, 0, len(values) - size)
    around = np.sort(values[firsts[:, None] + np.arange(size)], axis=1)
    inner = around[:, _SPIKE_WIDTH:-_SPIKE_WIDTH]
    low, middle, high, value = inner[:, 0], inner.mean(axis=1), inner[:, -1], values[suspects]
    # A skewed load reaches farther on one side.
    band = np.maximum(high - low, 2 * np.where(value > middle, high - middle, middle - low))
    steps = np.abs(np.diff(values))
    least = max(bulk / 4, 8 * steps[steps > 0].min())
    outside = np.maximum(value - high, low - value)
    spikes: Ints = suspects[outside > np.maximum(_SPIKE_FACTOR * band, least)]
    return spikes


def _trend(levels: Floats) -> tuple[float, float]:
    """A line's rise over the whole record, and the scatter about the line."""
    places = (np.arange(len(levels)) + 0.5) / len(levels) - 0.5
    rise = places @ levels / (places @ places)
    return float(rise), float(np.std(levels - rise * places, ddof=2))


def _scales(values: Floats) -> tuple[float, float]:
    """The range that holds most values, and a change that is large over a spike's width."""
    if len(values) < 5 * _SPIKE_WIDTH:
        return np.inf, np.inf
    stride = len(values) // 250 | 1
    sample = values[_SPIKE_WIDTH::stride]
    changes = np.sort(np.abs(sample - values[:-_SPIKE_WIDTH:stride]))
    sample = np.sort(sample)
    tail = len(sample) // 20 + 1
    return float(sample[-1 - tail] - sample[tail]), float(changes[len(changes) * 3 // 4])


@kernel
def _count_huge(values: Floats) -> int:
    """NaN counts too."""
    count = 0
    for index in range(len(values)):
        count += not abs(values[index]) < LARGEST_READING
    return count


@kernel
def _find_lone_jumps(values: Floats, start: int, stop: int, sudden: float, found: IntBuffer) -> int:
    """Samples that are `sudden` away from the signal on both sides, and have few like them near."""
    size, count = len(values), 0
    for first in range(start, stop, 256):
        last = min(first + 256, stop)
        early = values[max(first - _SPIKE_WIDTH, 0) : last]
        late = early[_SPIKE_WIDTH:]
        jumps = 0
        for index in range(len(late)):
            jumps += abs(late[index] - early[index]) > sudden
        for index in range(first, last if jumps else first):
            value = values[index]
            before = values[index - _SPIKE_WIDTH] if index >= _SPIKE_WIDTH else np.inf
            after = values[index + _SPIKE_WIDTH] if index + _SPIKE_WIDTH < size else np.inf
            height = min(abs(value - before), abs(value - after))
            if not height > sudden:
                continue
            # At an end of the record only one sharp step tells a spike from a start-up.
            inner = values[index + 1 if index < _SPIKE_WIDTH else index - 1]
            if max(before, after) == np.inf and abs(value - inner) < 0.8 * height:
                continue
            around = values[max(index - _SPIKE_REACH, 0) : index + _SPIKE_REACH + 1]
            near = 0
            for other in range(len(around)):
                near += abs(around[other] - value) < height / 2
            found[count] = index
            count += near <= _SPIKE_WIDTH
    return count


@kernel
def _find_runs(values: Floats, start: int, stop: int, step: float, found: IntBuffer) -> int:
    """Long runs of one value, as (first, last, sides).

    A gauge sticks in the midst of a lively signal. A slow signal that rests on one step of a
    coarse converter is calm beside its runs. Where that `step` is given, a side that runs
    smoothly into the run tells nothing: so does a load that comes to rest.
    """
    count, index, size = 0, start, len(values)
    while index < stop + _PROBE and index < size:
        value = values[index]
        first = last = index
        while first > 0 and values[first - 1] == value:
            first -= 1
        while last + 1 < size and values[last + 1] == value:
            last += 1
        index = max(index + _PROBE, last + 1)
        if last - first + 1 < STUCK_SAMPLES or first >= stop:
            continue
        sides = 0
        for is_after in range(2):
            begin = last + 1 if is_after else max(first - _PROBE, 0)
            side = values[begin : begin + _PROBE if is_after else first]
            levels = 0
            for place in range(len(side)):
                repeated = False
                for earlier in range(place):
                    repeated |= side[earlier] == side[place]
                levels += not repeated
            widest, reversals = 0.0, 0
            for place in range(1, len(side)):
                change = side[place] - side[place - 1]
                widest = max(widest, abs(change))
                turned = place > 1 and change * (side[place - 1] - side[place - 2]) < 0
                reversals += turned and abs(change) > 1.5 * step
            jumps = len(side) > 0 and abs(side[is_after - 1] - value) > 2 * widest
            smooth = step > 0 and reversals < 5 and not jumps
            lively = 0 if smooth else _LIVELY
            sides |= lively if levels >= 5 else _CALM if len(side) == _PROBE else 0
        found[3 * count], found[3 * count + 1], found[3 * count + 2] = first, last, sides
        count += 1
    return count
