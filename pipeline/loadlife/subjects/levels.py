"""A coarse histogram for each segment of the records, for sums along labels and the hour meter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.accumulating import Frame, SegmentKey, moving

# Each bin keeps its mean, so a cube of evenly spread loads comes out 0.05 % short.
BINS = 32
_MOST_PARTS = 16


@dataclass(frozen=True)
class Levels:
    keys: list[SegmentKey]
    seconds: Floats
    """Each key's valid time, whatever the weights."""
    segment: Ints
    """For each bin, the index of its key."""
    values: Floats
    """The weighted mean of the values in each bin."""
    weights: Floats

    def times(self, factor: float) -> Levels:
        """With every value multiplied."""
        return replace(self, values=self.values * factor)

    def totals(self, per_weight: Floats) -> Floats:
        """For each key, the sum over its bins of a figure times the bin's weight."""
        return _sums(self.segment, per_weight * self.weights, len(self.keys))


class LevelsBuilder:
    """It is either added the frames of one file, or absorbs the levels of files."""

    def __init__(self) -> None:
        self._parts: list[Levels] = []
        self._added = False

    def add(self, frame: Frame, values: Floats, weights: Floats) -> None:
        """Samples whose value is NaN do not count. A weight of 0 counts as time alone."""
        count, seconds, index = len(frame.keys), frame.weights, frame.key_index
        if not (used := ~np.isnan(values)).all():
            seconds = seconds * used
        time = seconds.sum(keepdims=True) if index is None else _sums(index, seconds, count)
        if not (used := used & (weights > 0)).all():
            values, weights = values[used], weights[used]
            index = None if index is None else index[used]
        self._parts.append(Levels(frame.keys, time, *_binned(index, count, values, weights)))
        self._added = True
        if len(self._parts) > _MOST_PARTS:
            self._parts = [self.result()]

    def absorb(self, later: Levels) -> None:
        self._parts.append(later)

    def result(self, *, ended: bool = True) -> Levels:
        if len(self._parts) == 1:
            return self._parts[0]
        whole = _joined(self._parts)
        if not self._added:
            return whole
        bins = _binned(whole.segment, len(whole.keys), whole.values, whole.weights)
        return Levels(whole.keys, whole.seconds, *bins)


def _sums(groups: Ints, values: Floats, count: int = 0) -> Floats:
    return np.asarray(np.bincount(groups, values, count), np.float64)


def _joined(parts: Sequence[Levels]) -> Levels:
    places: dict[SegmentKey, int] = {}
    own = [np.array([places.setdefault(key, len(places)) for key in p.keys], int) for p in parts]
    no_index, no_values = np.zeros(0, np.int64), np.zeros(0)
    seconds = np.concatenate([no_values, *(part.seconds for part in parts)])
    return Levels(
        list(places),
        _sums(np.concatenate([no_index, *own]), seconds),
        np.concatenate([no_index, *(at[p.segment] for at, p in zip(own, parts, strict=True))]),
        np.concatenate([no_values, *(part.values for part in parts)]),
        np.concatenate([no_values, *(part.weights for part in parts)]),
    )


def _binned(
    index: Ints | None, count: int, values: Floats, weights: Floats
) -> tuple[Ints, Floats, Floats]:
    """Equal bins between each segment's extremes. A segment with few values keeps them all."""
    if index is None and len(values) > BINS:
        low, high = values.min(), values.max()
        bins = ((values - low) * ((BINS - 1e-6) / (high - low or 1.0))).astype(np.int64)
    else:
        index = np.zeros(len(values), np.int64) if index is None else index
        if not len(index) or np.bincount(index).max() <= BINS:
            return index, values.copy(), weights.copy()
        lows, highs = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(lows, index, values)
        np.maximum.at(highs, index, values)
        per_value = (BINS - 1e-6) / np.where(highs > lows, highs - lows, 1.0)
        bins = index * BINS + ((values - lows[index]) * per_value[index]).astype(np.int64)
    weight, moment = _sums(bins, weights), _sums(bins, weights * values)
    filled = np.flatnonzero(weight)
    return filled // BINS, moment[filled] / weight[filled], weight[filled]


@dataclass(frozen=True)
class TimeAtLevel:
    """The seconds that a channel spends at each level, in its own unit."""

    channel: str
    while_moving: bool = False
    """Only the time that meets the channel's `moving_when`, where it has one."""

    stored_classes: ClassVar[tuple[type, ...]] = (Levels,)
    in_any_order: ClassVar[bool] = True

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.channel, moving(self.channel)) if self.while_moving else (self.channel,)

    @property
    def scalable(self) -> tuple[str, ...]:
        return (self.channel,)

    def rescaled(self, total: Levels, factors: Mapping[str, float]) -> Levels:
        return total.times(factors[self.channel])

    def start(self) -> _Timer:
        return _Timer(self)


class _Timer(LevelsBuilder):
    def __init__(self, wanted: TimeAtLevel) -> None:
        super().__init__()
        self._channel = wanted.channel

    def feed(self, frame: Frame) -> None:
        # Where the condition cannot be told, the hinge is taken to move: that is the safe side.
        met = frame.values.get(moving(self._channel))
        weights = frame.weights if met is None else frame.weights * (met != 0)
        self.add(frame, frame.values[self._channel], weights)
