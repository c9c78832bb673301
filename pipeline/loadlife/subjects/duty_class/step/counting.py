"""The lifts of each segment, found in the field records' single pass."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.accumulating import Frame, SegmentKey, grouped_rows
from loadlife.subjects.duty_class.maths.lifts import LiftFinder


@dataclass(frozen=True)
class Lifts:
    keys: list[SegmentKey]
    seconds: Floats
    """The valid time of each key."""
    masses: Floats
    """In kg."""
    owners: Ints
    """The key under which each lift was last held."""


@dataclass(frozen=True)
class LiftCounting:
    """All that the lifts depend on. Masses are in kg."""

    channels: tuple[str]
    scale: float
    """From the channel's unit."""
    empty: float
    least: float
    shortest_s: float

    stored_classes: ClassVar[tuple[type, ...]] = (Lifts,)

    def start(self) -> LiftCounter:
        return LiftCounter(self)


class LiftCounter:
    """It is either fed the frames of one file, or absorbs the lifts of files."""

    def __init__(self, counting: LiftCounting) -> None:
        self._counting = counting
        self._places: dict[SegmentKey, int] = {}
        self._seconds: list[float] = []
        self._finders: dict[str, LiftFinder] = {}
        self._last_place: dict[str, int] = {}
        self._masses: list[Floats] = [np.zeros(0)]
        self._owners: list[Ints] = [np.zeros(0, np.int64)]

    def feed(self, frame: Frame) -> None:
        counting = self._counting
        loads = frame.values[counting.channels[0]] * counting.scale - counting.empty
        index = np.zeros(len(loads), np.int64) if frame.key_index is None else frame.key_index
        seconds = np.bincount(index, frame.weights * ~np.isnan(loads), len(frame.keys))
        places = self._add(frame.keys, seconds.astype(np.float64))[index]
        names, machines = np.unique([key.machine for key in frame.keys], return_inverse=True)
        groups = grouped_rows(machines[index] if len(names) > 1 else None, len(names))
        for name, rows in zip(names.tolist(), groups, strict=True):
            if len(own := places[rows]):
                if name not in self._finders:
                    self._finders[name] = LiftFinder(counting.least, counting.shortest_s)
                masses, ends = self._finders[name].feed(loads[rows], frame.weights[rows])
                self._masses.append(masses)
                self._owners.append(own[ends])
                self._last_place[name] = int(own[-1])

    def absorb(self, later: Lifts) -> None:
        self._masses.append(later.masses)
        self._owners.append(self._add(later.keys, later.seconds)[later.owners])

    def result(self, *, ended: bool) -> Lifts:
        """Unless the signal has `ended`, the next file counts a lift that is still in the air."""
        for name, finder in self._finders.items() if ended else ():
            self._masses.append(finder.finish())
            self._owners.append(np.full(len(self._masses[-1]), self._last_place[name]))
        lifts = np.concatenate(self._masses), np.concatenate(self._owners)
        return Lifts(list(self._places), np.array(self._seconds), *lifts)

    def _add(self, keys: list[SegmentKey], seconds: Floats) -> Ints:
        places = [self._places.setdefault(key, len(self._places)) for key in keys]
        self._seconds += [0.0] * (len(self._places) - len(self._seconds))
        for place, time in zip(places, seconds.tolist(), strict=True):
            self._seconds[place] += time
        return np.array(places, np.int64)
