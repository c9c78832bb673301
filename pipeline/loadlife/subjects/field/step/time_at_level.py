"""A table of time at level: its files' rows together, as the summaries and frames of a signal.

Counters since new rise from file to file, so nothing can be summed before all files are read.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.signals.histogram import merge_histograms, unbinned
from loadlife.signals.sampling import carried_on
from loadlife.signals.stretches import measure
from loadlife.subjects.accumulating import Accumulation, SegmentKey, grouped_rows
from loadlife.subjects.classes import increments
from loadlife.subjects.field.step.field_setup import FieldSetup, label_channel
from loadlife.subjects.field.step.labels import LabelSpellings, Split, split_by
from loadlife.subjects.field.step.level_rows import LevelRows
from loadlife.subjects.field.step.notices import listed
from loadlife.subjects.field.step.origins import (
    FromClasses,
    FromColumn,
    FromComputation,
    FromReadings,
)
from loadlife.subjects.field.step.periods import FilePeriod
from loadlife.subjects.field.step.stream import SignalPiece, Trace
from loadlife.subjects.field.step.summary import FileSummary, Summary, SummaryCell

# Judgements. Less time beyond the last edge is within what a class's width leaves open anyway.
_OPEN_SHARE = 0.002
_FEWEST_RISES = 3
_MOST_RESETS = 1
# A machine's counters and its meter seldom count the very same time.
_MORE_THAN_PASSED = 1.5


def require_any_order(field: str, accumulation: Accumulation[Any] | None = None) -> None:
    if not getattr(accumulation, "in_any_order", False):
        raise InputError(
            f"[field.{field}] has `duration`: its rows are time at level, which hold no cycles, "
            "peaks or turns",
            "Use it for a hinge's `load`. Fatigue needs a signal, or a [spectrum] of cycles.",
        )


@dataclass(frozen=True)
class TimeAtLevelTable:
    setup: FieldSetup
    files: Sequence[LevelRows]
    spellings: Mapping[str, LabelSpellings]

    def pieces(self, names: Sequence[str]) -> Iterator[tuple[SignalPiece, Split]]:
        """One for each file. A row's weight is its time, and rows without time are left out."""
        values = self._values(names)
        for file, rows in zip(self.files, self._rows_of_files, strict=True):
            if len(rows):
                own = {name: values[name][rows] for name in names}
                traces = {n: Trace(it, it, int(np.isnan(it).sum())) for n, it in own.items()}
                weights = self._seconds[rows]
                piece = SignalPiece(np.cumsum(weights) - weights, weights, None, None, traces, {})
                labels = {n: (texts, codes[rows]) for n, (texts, codes) in self._labels.items()}
                yield piece, split_by(file.file, labels, self._period[rows].astype(np.float64))

    def summary(self) -> Summary:
        used = np.flatnonzero(self._seconds > 0)
        if not len(used):
            raise InputError("no row has any time", "Check the column of `duration`.")
        # Each period is one stretch, so that the periods' scatter tells the mean's error.
        used = used[np.argsort(self._period[used], kind="stable")]
        starts = np.cumsum(self._seconds[used]) - self._seconds[used]
        split = split_by("", {n: (texts, it[used]) for n, (texts, it) in self._labels.items()})
        groups = list(zip(split.keys, grouped_rows(split.index, len(split.keys)), strict=True))
        conditions = [it for own in self.setup.stated.values() for it in own.moving_inputs]
        values = self._values([*self.setup.stated, *conditions])
        channels: dict[str, list[SummaryCell]] = {}
        for name, channel in self.setup.stated.items():
            moves = channel.moving.evaluate(values) != 0 if channel.moving else None
            channels[name] = [
                cell
                for key, rows in groups
                for cell in self._cells(key, used[rows], starts[rows], values[name], moves)
            ]
        return Summary(list(self._file_summaries()), channels)

    def notices(self, upper: Mapping[Any, Any]) -> Iterator[Notice]:
        """`upper` is the change that takes each class at its upper edge."""
        assert self.setup.duration
        share = self._seconds[self._joined("open_above") > 0].sum() / self._seconds.sum()
        if share > _OPEN_SHARE:
            other = upper if self.setup.duration.at == "middle" else None
            yield Notice(
                "open-class.time", {"share": share}, undermines="answers", alternative=other
            )
        if self.setup.duration.totals:
            yield from self._falls()
        elif (suspect := self._like_totals()).any():
            values = {"machines": self._machines_of(suspect)}
            yield Notice("totals-as-periods", values, undermines="answers")

    def _falls(self) -> Iterator[Notice]:
        """A counter that is reset falls once, and in all its classes."""
        if not (fell := self._increments[1]).any():
            return
        totals, machine = self._joined("seconds"), self._machines[1].astype(np.int64)
        restarts = np.bincount(self._period, fell) > 0
        went_on = restarts[self._period] & ~fell & (self._seconds < totals)
        times = np.bincount(machine[self._first_rows], restarts)
        if (odd := went_on | (times > _MOST_RESETS)[machine]).any():
            values = {"machines": self._machines_of(odd)}
            yield Notice("counter-fell.time-unevenly", values, undermines="answers")
        else:
            yield Notice("counter-fell.time", {"machines": self._machines_of(fell)})

    def _joined(self, field: str) -> Floats:
        return np.concatenate([getattr(file, field) for file in self.files], dtype=np.float64)

    @cached_property
    def _file(self) -> Ints:
        return np.repeat(np.arange(len(self.files)), [len(it.seconds) for it in self.files])

    @cached_property
    def _rows_of_files(self) -> list[Ints]:
        used = np.flatnonzero(self._seconds > 0)
        return np.split(used, self._file[used].searchsorted(np.arange(1, len(self.files))))

    @cached_property
    def _readings(self) -> dict[str, Floats]:
        names = self.files[0].readings
        return {name: np.concatenate([it.readings[name] for it in self.files]) for name in names}

    def _values(self, names: Sequence[str]) -> dict[str, Floats]:
        made: dict[str, Floats] = {}
        for name in self.setup.needed_for(names):
            channel = self.setup.channels[name]
            sources = {used: made[used] for used in channel.sources}
            with np.errstate(all="ignore"):
                match origin := channel.origin:
                    case FromColumn() | FromClasses() | FromReadings():
                        readings = self._readings[name]
                    case FromComputation(computation, output):
                        compute = self.setup.computations[computation].start([output])
                        readings = compute(sources)[output]
                    case _:
                        readings = origin.evaluate(sources)
                temperature = made[channel.temperature] if channel.temperature else None
                values = channel.calibration.apply(readings, channel.zero, temperature)
            made[name] = np.where(np.isfinite(values), values, np.nan)
        return made

    @cached_property
    def _labels(self) -> dict[str, tuple[Sequence[str], Floats]]:
        labels: dict[str, tuple[Sequence[str], Floats]] = {}
        for name in self.setup.labels:
            if texts := self.setup.label_values.get(name):
                told = self._values([label_channel(name)])[label_channel(name)]
                labels[name] = texts, np.nan_to_num(told)
                continue
            places: dict[str, int] = {}
            codes = []
            for own, index in (file.labels[name] for file in self.files):
                spelt = map(self.spellings[name].of, own)
                codes.append(np.array([places.setdefault(it, len(places)) for it in spelt])[index])
            labels[name] = list(places), np.concatenate(codes, dtype=np.float64)
        return labels

    @cached_property
    def _machines(self) -> tuple[Sequence[str], Floats]:
        return self._labels.get("machine", ([""], np.zeros(len(self._file))))

    def _machines_of(self, rows: Bools) -> str:
        texts, codes = self._machines
        return listed([texts[int(code)] or self.files[0].file for code in np.unique(codes[rows])])

    @cached_property
    def _meter(self) -> Floats:
        if (name := self.setup.hour_meter) is None:
            return np.full(len(self._file), np.nan)
        hours = self._values([name])[name] * self.setup.channels[name].unit.scale_to("h")
        # A reading may be written only in the first row of its period.
        same = _numbered([self._machines[1], self._joined("days"), self._file])
        return carried_on(hours, np.isnan(hours) & (np.diff(same, prepend=-1) == 0), np.nan)

    @cached_property
    def _period(self) -> Ints:
        """Numbered by machine, and then in order of date, meter and file.

        A replaced meter would put totals out of order, so they may keep that of their rows.
        """
        machine, days = self._machines[1], self._joined("days")
        by_meter = _numbered([machine, days, self._meter, self._file])
        if not (self.setup.duration and self.setup.duration.totals):
            return by_meter
        first_rows = np.unique(by_meter, return_index=True)[1][by_meter]
        as_written = _numbered([machine, days, first_rows])
        return min(by_meter, as_written, key=lambda order: int(self._rises(order)[1].sum()))

    @cached_property
    def _first_rows(self) -> Ints:
        """Of each period."""
        return np.unique(self._period, return_index=True)[1]

    @cached_property
    def _counter(self) -> Ints:
        """One for each class under each set of labels."""
        classes = (it for name, it in self._readings.items() if name != self.setup.hour_meter)
        return _numbered([*(codes for _, codes in self._labels.values()), *classes])

    @cached_property
    def _increments(self) -> tuple[Floats, Bools]:
        return self._rises(self._period)

    def _rises(self, periods: Ints) -> tuple[Floats, Bools]:
        order = np.argsort(periods, kind="stable")
        added, fell = increments(self._joined("seconds")[order], self._counter[order])
        back = np.argsort(order)
        return added[back], fell[back]

    @cached_property
    def _seconds(self) -> Floats:
        assert self.setup.duration
        totals = self.setup.duration.totals
        return self._increments[0] if totals else np.nan_to_num(self._joined("seconds"))

    def _like_totals(self) -> Bools:
        """The rows of machines whose times never fall, and are more than can have passed."""
        firsts, machine = self._first_rows, self._machines[1].astype(np.int64)
        hours, owner = np.bincount(self._period, self._seconds) / 3600, machine[firsts]
        passed = np.diff(self._meter[firsts])
        passed = np.where(np.isnan(passed), 24 * np.diff(self._joined("days")[firsts]), passed)
        follows = (owner[1:] == owner[:-1]) & (np.diff(hours) > 0)

        def count(periods: Bools) -> Ints:
            return np.bincount(owner[1:][periods], minlength=machine.max() + 1)

        too_long = count(follows & (hours[1:] > _MORE_THAN_PASSED * passed) & (passed > 0))
        rises, steps = count(follows), count(owner[1:] == owner[:-1])
        # Without a meter, a long run of rises in every class must tell.
        long_run = (rises >= _FEWEST_RISES) & (rises == steps) & np.isnan(self._meter).all()
        never_fell = np.bincount(machine, self._increments[1]) == 0
        suspect: Bools = never_fell & ((2 * too_long > steps) | long_run)
        return suspect[machine]

    def _cells(
        self, key: SegmentKey, rows: Ints, starts: Floats, values: Floats, moves: Bools | None
    ) -> Iterator[SummaryCell]:
        valid = ~np.isnan(values[rows])
        states = {True: valid}
        if moves is not None:
            states = {True: valid & moves[rows], False: valid & ~moves[rows]}
        for state, within in states.items():
            if len(own := rows[within]):
                firsts = np.flatnonzero(np.diff(self._period[own], prepend=-1))
                both = values[own], self._seconds[own]
                stretches = measure(*both, np.append(firsts, len(own)), starts[within][firsts])
                yield SummaryCell(key, state, stretches, merge_histograms([unbinned(*both)]))

    def _file_summaries(self) -> Iterator[FileSummary]:
        periods, start = self._periods_of_files(), 0.0
        for file, rows, own in zip(self.files, self._rows_of_files, periods, strict=True):
            duration = float(self._seconds[rows].sum())
            labels = {
                name: [texts[int(code)] for code in dict.fromkeys(codes[rows].tolist())]
                for name, (texts, codes) in self._labels.items()
            }
            yield FileSummary(
                file.file, "table", True, len(rows), start, duration, labels, own, file.notices
            )
            start += duration

    def _periods_of_files(self) -> list[list[FilePeriod]]:
        assert self.setup.duration
        firsts, (texts, codes) = self._first_rows, self._machines
        seconds, machine = np.bincount(self._period, self._seconds), codes[firsts]
        begins = ends = self._meter[firsts]
        if self.setup.duration.totals:
            # A rise is of the hours since the reading before, or since new.
            before = np.where(np.diff(machine, prepend=-1) == 0, np.roll(ends, 1), 0.0)
            begins = np.where(before <= ends, before, np.maximum(ends - seconds / 3600, 0.0))
        found: list[list[FilePeriod]] = [[] for _ in self.files]
        places = np.column_stack([begins, ends, self._joined("days")[firsts]]).tolist()
        for number, place in enumerate(places):
            begin, end, day = (None if np.isnan(it) else it for it in place)
            name, time = texts[int(machine[number])], float(seconds[number])
            found[self._file[firsts[number]]].append(
                FilePeriod(name, number, begin, end, day, time)
            )
        return found


def _numbered(columns: Sequence[Floats | Ints]) -> Ints:
    """Each row's rank among the distinct rows, the first column foremost. NaNs are equal."""
    ranks = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        distinct, own = np.unique(column, return_inverse=True)
        ranks = np.unique(ranks * len(distinct) + own, return_inverse=True)[1]
    return ranks
