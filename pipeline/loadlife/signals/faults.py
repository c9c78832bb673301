"""Signs that a gauge lied. They are only found here; the readings are never changed."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.signals.compiled import IntBuffer, finite_kernel, kernel
from loadlife.signals.stretches import Stretches

# Instruments write 9.9e37 or the largest float for an overflow, and no reading comes near it.
LARGEST_READING = 1e30
STUCK_SAMPLES = 50
_SPIKE_REACH = 64
_SPIKE_WIDTH = 4
_SPIKE_FACTOR = 1.75
_PROBE = 16
_DRIFT_PARTS = 8


def without_invalid(values: Floats, markers: Collection[float] = ()) -> tuple[Floats, int]:
    """The values with NaN for each invalid one, and how many those are."""
    # A marker that went through single precision is no longer the number that was stated.
    marks = [*markers, *(float(np.float32(m)) for m in markers if abs(m) < LARGEST_READING)]
    count = _count_invalid(values, np.array(marks, dtype=np.float64))
    if not count:
        return values, 0
    invalid = ~(np.abs(values) < LARGEST_READING) | np.isin(values, marks)
    return np.where(invalid, np.nan, values), int(np.count_nonzero(invalid))


@dataclass(frozen=True)
class Faults:
    """What one column of one record shows."""

    spike_rows: Ints
    stuck_rows: Ints
    """The first row of each stuck run and the row after it, in turn."""
    rails: tuple[float, ...]
    """The values at which it is clipped."""
    clipped: int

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
    abrupt: bool


@dataclass
class _Extreme:
    """The greatest value so far, how often it came, and how often the values just inside it."""

    value: float = -np.inf
    count: int = 0
    beside: int = 0
    graded: bool = False

    def update(self, value: float, count: int, beside: int, graded: bool) -> None:
        if value > self.value:
            self.value, self.count, self.beside, self.graded = value, 0, 0, False
        if value == self.value:
            self.count += count
            self.beside += beside
            self.graded |= graded

    @property
    def is_rail(self) -> bool:
        # Many things rest at exactly zero, and a switch is always at one of its ends.
        return self.graded and self.value != 0 and self.count >= max(5, 3 * self.beside + 3)


class FaultFinder:
    """Looks through one column frame by frame."""

    def __init__(self) -> None:
        self._spikes: list[Ints] = [np.zeros(0, dtype=np.int64)]
        self._runs: list[_Run] = []
        self._ends = (_Extreme(), _Extreme())

    @property
    def has_looked(self) -> bool:
        return self._ends[0].count > 0

    def feed(self, values: Floats, own: slice, first_row: int, complete: bool) -> None:
        """A frame with its margins. `complete` says that it holds no NaN."""
        rows = None if complete else np.flatnonzero(~np.isnan(values))
        start, stop = own.start, own.stop
        if rows is not None:
            values, (start, stop) = values[rows], np.searchsorted(rows, [start, stop]).tolist()
        if start == stop:
            return
        found = np.empty(len(values) + 3, dtype=np.int64)
        if count := _find_spikes(values, start, stop, *_scales(values), found):
            self._spikes.append(
                first_row + (found[:count] if rows is None else rows[found[:count]])
            )
        count = _find_runs(values, start, stop, found)
        for first, last, abrupt in found[: 3 * count].reshape(-1, 3).tolist():
            low, high = (first, last) if rows is None else (rows[first], rows[last])
            self._add_run(_Run(first_row + low, first_row + high + 1, values[first], bool(abrupt)))
        for sign, end in zip((1.0, -1.0), self._ends, strict=True):
            end.update(*_pile_at_end(values[start:stop], sign, end.value))

    def result(self) -> Faults:
        ends = zip((1.0, -1.0), self._ends, strict=True)
        rails = {sign * end.value: end.count for sign, end in ends if end.is_rail}
        runs = [(r.start, r.stop) for r in self._runs if r.abrupt and r.value not in rails]
        stuck = np.array(runs, dtype=np.int64).reshape(-1)
        return Faults(np.concatenate(self._spikes), stuck, tuple(rails), sum(rails.values()))

    def _add_run(self, run: _Run) -> None:
        last = self._runs[-1] if self._runs else None
        if last and last.value == run.value and run.start < last.stop:
            last.stop, last.abrupt = run.stop, last.abrupt or run.abrupt
        elif last and not last.abrupt:
            self._runs[-1] = run
        else:
            self._runs.append(run)


def find_drift(stretches: Stretches) -> float | None:
    """The shift over a record of a baseline that creeps one way, or None.

    One envelope of the signal must move the same way, near a straight line, through all eight
    parts of the record. The other must not contradict it, as it does when the load grows.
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
        if (
            scatter < 0.1 * abs(shift)
            and abs(shift) > 0.1 * np.median(highs - lows)
            and abs(other_shift - shift) < max(abs(shift) / 2, 3 * other_scatter)
        ):
            return shift
    return None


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
def _count_invalid(values: Floats, markers: Floats) -> int:
    count = 0
    for index in range(len(values)):
        count += not abs(values[index]) < LARGEST_READING
    for marker in markers:
        for index in range(len(values)):
            count += values[index] == marker
    return count


@kernel
def _find_spikes(
    values: Floats, start: int, stop: int, bulk: float, change: float, found: IntBuffer
) -> int:
    """Up to four samples that stand far outside the band of the 128 around them.

    They must matter beside the signal's whole range too, and be more than a flicker of its last
    digit.
    """
    size, count, resolution = len(values), 0, -1.0
    sudden = max(bulk / 4, 3.5 * change)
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
            around = values[max(index - _SPIKE_REACH, 0) : index + _SPIKE_REACH + 1]
            near = 0
            for other in range(len(around)):
                near += abs(around[other] - value) < height / 2
            if near > _SPIKE_WIDTH:
                continue
            # The band leaves out as many values at each end as a spike may have.
            lows, highs = np.full(_SPIKE_WIDTH + 1, np.inf), np.full(_SPIKE_WIDTH + 1, -np.inf)
            for other in range(len(around)):
                low = high = around[other]
                for rank in range(_SPIKE_WIDTH + 1):
                    lows[rank], low = min(lows[rank], low), max(lows[rank], low)
                    highs[rank], high = max(highs[rank], high), min(highs[rank], high)
            if resolution < 0:
                resolution = np.inf
                for other in range(1, size):
                    step = abs(values[other] - values[other - 1])
                    resolution = min(resolution, step if step > 0 else np.inf)
            outside = max(value - highs[-1], lows[-1] - value)
            found[count] = index
            count += outside > max(_SPIKE_FACTOR * (highs[-1] - lows[-1]), bulk / 4, 8 * resolution)
    return count


@kernel
def _find_runs(values: Floats, start: int, stop: int, found: IntBuffer) -> int:
    """Long runs of one value, as (first, last, abrupt).

    A run is abrupt where the signal beside it is lively. A slow signal that rests on one step of
    a coarse converter is not.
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
        abrupt = False
        for side in (values[max(first - _PROBE, 0) : first], values[last + 1 : last + 1 + _PROBE]):
            levels = 0
            for place in range(len(side)):
                repeated = False
                for earlier in range(place):
                    repeated |= side[earlier] == side[place]
                levels += not repeated
            abrupt |= levels >= 5
        found[3 * count], found[3 * count + 1], found[3 * count + 2] = first, last, abrupt
        count += 1
    return count


@finite_kernel
def _pile_at_end(values: Floats, sign: float, record: float) -> tuple[float, int, int, bool]:
    """The greatest of sign × values, its count, the count just below it, and whether the signal
    comes close below it at all. Nothing is counted where it falls short of `record`."""
    top = bottom = sign * values[0]
    for index in range(len(values)):
        value = sign * values[index]
        top = value if value > top else top
        bottom = value if value < bottom else bottom
    if top < record:
        return top, 0, 0, False
    count, second = 0, bottom
    for index in range(len(values)):
        value = sign * values[index]
        count += value == top
        below = value if value < top else bottom
        second = below if below > second else second
    edge = min(second, top - (top - bottom) / 200)
    beside = -count
    for index in range(len(values)):
        beside += sign * values[index] >= edge
    return top, count, beside, top - second < (top - bottom) / 16
