"""The times at which one record's columns have values, and their rows in frames.

A timeline is a group of the file, a slow column within a group, or the merged times of several.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.errors import InputError
from loadlife.readers.source import Column
from loadlife.signals import sampling
from loadlife.signals.alignment import merged_times
from loadlife.signals.clock import (
    INSTANT,
    Ticks,
    recorded_ticks,
    regular_ticks,
    ticks_within,
)
from loadlife.signals.clock_resets import Onward
from loadlife.signals.faults import without_invalid
from loadlife.signals.frames import RowFrame, frame_rows, frames
from loadlife.signals.repeats import RepeatFinder
from loadlife.signals.stamps import burst_stamps, burst_step, in_time_order
from loadlife.store.record import Record
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.labels import LabelCodes
from loadlife.subjects.field.step.layout import ChannelLayout, TimeBase
from loadlife.units import NUMBER

Key = int | str
"""A column's position, or a label's name."""
Columns = dict[Key, Floats]
Framed = Iterator[tuple[RowFrame[Key], Ticks]]
_TIME, _ELAPSED = -1, -2
SHIFT = -3
"""The column of what is added to the times of a clock that was set back."""


@dataclass(frozen=True)
class _SlowColumn:
    group: int
    channel: str
    rows_per_sample: float


class Timelines:
    """Timelines are numbered: the file's groups by their index, and the others after them."""

    def __init__(
        self,
        setup: FieldSetup,
        record: Record,
        layout: ChannelLayout,
        codes: Mapping[str, LabelCodes],
        machine: str | None = None,
    ) -> None:
        """With `machine`, only that one's rows count."""
        self.of_column = {name: place.group for name, place in layout.columns.items()}
        """By channel."""
        self.held = {name for name, channel in setup.channels.items() if channel.hold}
        """The channels that keep each value until the next."""
        self.own_interval: float | None = None
        """The file's own step, where `sample_rate` overrides it."""
        self._setup, self._record, self._layout, self._codes = setup, record, layout, codes
        self.reordered = False
        """Some rows came late, and were put in their places."""
        self.burst_steps: dict[int, float] = {}
        """By group, where its rows are stamped in bursts: the step that parts them."""
        self._machine = machine
        self._made: dict[int, _SlowColumn | tuple[int, ...]] = {}
        self._carried: set[Key] = set()
        self._on_change: set[int] = set()
        self._repeats: dict[int, list[tuple[int, int]]] = {}
        self._steps: dict[int, float] = {}
        self._ends: dict[int, float] = {}
        self.origin: float | None = None
        """The time of the first sample on the file's own clock."""
        for group in layout.time_bases:
            if setup.without_repeats:
                self._repeats[group] = self._find_repeats(group)
            self._look_at(group)
        if self._made:
            record.store()  # Its columns are read side by side.
        self._compare_groups()

    @property
    def repeated_rows(self) -> int:
        return sum(stop - start for found in self._repeats.values() for start, stop in found)

    @property
    def slow(self) -> list[str]:
        """The channels that have their own rate within a table."""
        return [made.channel for made in self._made.values() if isinstance(made, _SlowColumn)]

    def group_of(self, timeline: int) -> int:
        made = self._made.get(timeline)
        return made.group if isinstance(made, _SlowColumn) else timeline

    def joined(self, timelines: Collection[int]) -> int:
        """Where several are joined: on the fastest, unless that is logged only on change."""
        fastest = min(timelines, key=lambda each: (self._step(each), each))
        if len(set(timelines)) == 1 or fastest not in self._on_change:
            return fastest
        parts = tuple(sorted(set(timelines)))
        known = [number for number, made in self._made.items() if made == parts]
        merged = known[0] if known else self._add(parts)
        self._steps[merged] = self._step(fastest)
        self._on_change.add(merged)
        return merged

    def frames(
        self,
        timeline: int,
        names: Collection[str],
        labels: Collection[str],
        others: Collection[Column] = (),
    ) -> Framed:
        """The columns of these channels by position, and label codes by the label's name."""
        made = self._made.get(timeline)
        if made is None:
            return self._of_group(timeline, names, labels, others)
        return self._of_slow(made) if isinstance(made, _SlowColumn) else self._of_merged(made)

    def _add(self, made: _SlowColumn | tuple[int, ...]) -> int:
        number = len(self._record.header.groups) + len(self._made)
        self._made[number] = made
        return number

    def _step(self, timeline: int) -> float:
        made = self._made.get(timeline)
        if isinstance(made, _SlowColumn):
            return self._step(made.group) * made.rows_per_sample
        return self._steps.get(timeline, 1.0)

    def _in(self, group: int) -> tuple[list[str], list[str]]:
        """The channels and the labels whose columns are in a group."""
        names = [name for name, place in self._layout.columns.items() if place.group == group]
        return names, [name for name, place in self._layout.labels.items() if place.group == group]

    def _look_at(self, group: int) -> None:
        """Tell from its first frame how each column of a group was logged."""
        names, labels = self._in(group)
        frame = next(self._row_frames(self._blocks(group, names, labels, peek=True)), None)
        if frame is None:
            return
        base, alone = self._layout.time_bases[group], len(self._layout.time_bases) == 1
        frame = self._in_order(base, frame)
        times = _seconds(base, frame.columns) if base.column and not base.interval else None
        if times is not None and base.timed and not self._setup.longest_step_s:
            columns = (self._layout.columns[name].column for name in names)
            valid = (
                without_invalid(frame.columns[c.position], c.invalid_markers)[0] for c in columns
            )
            if step := burst_step(times, valid):
                self.burst_steps[group], times = step, burst_stamps(times, step)
        for label in labels:
            blank = frame.columns[label] == 0
            if blank.any() and sampling.rows_per_sample(blank, times):
                self._carried.add(label)
        stated = bool(names) and self.held.issuperset(names)
        for name in names:
            self._look_at_column(group, name, frame.columns, times, alone)
        if times is None or not self.held.issuperset(names):
            return
        values = (frame.columns[self._layout.columns[name].column.position] for name in names)
        changes = bool(names) and all(sampling.holds_only_changes(v, unitless=True) for v in values)
        if stated or (not alone and (changes or sampling.is_uneven(times))):
            self._on_change.add(group)
            self.burst_steps.pop(group, None)

    def _in_order(self, base: TimeBase, frame: RowFrame[Key]) -> RowFrame[Key]:
        if base.column is None or base.interval:
            return frame
        ordered = in_time_order(frame, _seconds(base, frame.columns))
        self.reordered |= ordered is not frame
        return ordered

    def _look_at_column(
        self,
        group: int,
        name: str,
        columns: Mapping[Key, Floats],
        times: Floats | None,
        alone: bool,
    ) -> None:
        column, channel = self._layout.columns[name].column, self._setup.channels[name]
        values, missing = without_invalid(columns[column.position], column.invalid_markers)
        if channel.hold:
            self._carried.add(column.position)
        if channel.hold or (alone and not missing) or missing == len(values):
            return
        blank, unitless = np.isnan(values), channel.unit == NUMBER
        valid = values[~blank]
        may_hold = channel.hold is None
        # Changes may come as evenly as a rate would, so they are looked for first.
        if (
            may_hold
            and missing > len(valid)
            and sampling.holds_only_changes(valid, unitless=unitless)
        ):
            self._carried.add(column.position)
            self.held.add(name)
            return
        per_sample = sampling.rows_per_sample(blank, times) if missing else None
        if per_sample:
            self.of_column[name] = self._add(_SlowColumn(group, name, per_sample))
        if may_hold and (per_sample or not alone):
            uneven = times is not None and not per_sample and sampling.is_uneven(times)
            if (unitless and sampling.is_switch(valid)) or (
                uneven and sampling.holds_only_changes(valid, unitless=unitless)
            ):
                self.held.add(name)

    def _find_repeats(self, group: int) -> list[tuple[int, int]]:
        base, finder = self._layout.time_bases[group], RepeatFinder()
        self._record.store()
        for block in self._blocks(group, *self._in(group)) if base.column else ():
            finder.feed(_seconds(base, block), block.values())
        return finder.finish()

    def _compare_groups(self) -> None:
        """With several groups, find each one's step and the earliest sample of all."""
        bases = self._layout.time_bases
        if len(bases) == 1:
            return
        self.origin, starts = 0.0, []
        for group, base in bases.items():
            self._steps[group] = base.interval or np.inf
            if base.interval:
                starts.append(base.offset)
            elif first := next(self._of_group(group, (), ()), None):
                weights = first[1].weights
                if len(weights) > 1:
                    level = 0.1 if group in self._on_change else 0.5
                    self._steps[group] = float(np.quantile(weights, level))
                starts.append(first[1].times[0])
        self.origin = float(min(starts, default=0.0))
        if self._on_change:
            self._ends = {group: self._end_of(group) for group in bases}

    def _end_of(self, group: int) -> float:
        end = 0.0
        names, labels = self._in(group)
        for _, ticks in self._of_group(group, names[:1], labels[:1]):
            end = float(ticks.times[-1] + (0 if group in self._on_change else ticks.weights[-1]))
        return end

    def _blocks(
        self,
        group: int,
        names: Collection[str],
        labels: Collection[str],
        others: Collection[Column] = (),
        peek: bool = False,
    ) -> Iterator[Columns]:
        layout = self._layout
        columns = [layout.columns[name].column for name in names if name in layout.columns]
        columns += others
        numbers = {each.position for each in (*columns, layout.time_bases[group].column) if each}
        texts = {name: layout.labels[name].column.position for name in labels}
        if self._machine is not None:
            texts["machine"] = layout.labels["machine"].column.position
        row, last = 0, dict[Key, float]()
        for block in self._record.blocks(group, numbers, texts.values(), peek=peek):
            found: Columns = {position: block.numbers[position] for position in numbers}
            found.update((n, self._codes[n].encode(block.texts[p])) for n, p in texts.items())
            if self._machine is not None:
                own = found["machine"] == self._codes["machine"].code_of(self._machine)
                if not own.any():
                    continue
                found = {key: values[own] for key, values in found.items()}
            if repeats := self._repeats.get(group):
                kept = _outside(repeats, row, len(next(iter(found.values()))))
                found, row = {key: values[kept] for key, values in found.items()}, row + len(kept)
                if not kept.any():
                    continue
            for key in self._carried.intersection(found):
                values, is_label = found[key], isinstance(key, str)
                blank = values == 0 if is_label else np.isnan(values)
                # The rows before a slow label's first entry belong to it.
                first = values[np.argmin(blank)] if is_label else np.nan
                found[key] = sampling.carried_on(values, blank, last.get(key, first))
                last[key] = found[key][-1]
            yield found

    def _row_frames(self, blocks: Iterator[Columns]) -> Iterator[RowFrame[Key]]:
        return frames(blocks, frame_rows(len(self._layout.columns)))

    def _of_group(
        self,
        group: int,
        names: Collection[str],
        labels: Collection[str],
        others: Collection[Column] = (),
    ) -> Framed:
        has_slow = any(self.group_of(timeline) == group for timeline in self._made)
        elapsed, onward = 0.0, Onward()
        for as_read in self._row_frames(self._blocks(group, names, labels, others)):
            frame = self._in_order(self._layout.time_bases[group], as_read)
            ticks = self._ticks(group, frame)
            if (shifts := onward.shifts(ticks, frame.own)) is not None:
                ticks = replace(ticks, times=ticks.times + shifts)
                frame = replace(frame, columns={**frame.columns, SHIFT: shifts})
            if has_slow:
                starts = np.cumsum(ticks.weights) - ticks.weights
                ticks = replace(ticks, elapsed=starts + (elapsed - starts[frame.own.start]))
                elapsed += float(ticks.weights[frame.own].sum())
            yield frame, ticks

    def _of_slow(self, slow: _SlowColumn) -> Framed:
        column = self._layout.columns[slow.channel].column

        def blocks() -> Iterator[Columns]:
            since = 0
            for frame, ticks in self._of_group(slow.group, [slow.channel], ()):
                values = frame.columns[column.position]
                blank = np.isnan(without_invalid(values[frame.own], column.invalid_markers)[0])
                rows, since = sampling.own_rows(blank, slow.rows_per_sample, since)
                assert ticks.elapsed is not None
                whole = {column.position: values, _TIME: ticks.times, _ELAPSED: ticks.elapsed}
                yield {key: each[frame.own][rows] for key, each in whole.items()}

        for frame in self._row_frames(blocks()):
            yield frame, ticks_within(frame.columns[_TIME], frame.columns[_ELAPSED])

    def _of_merged(self, timelines: tuple[int, ...]) -> Framed:
        def instants(timeline: int) -> Iterator[Floats]:
            """Each sample's time, and where the recording breaks off."""
            names, labels = (found[:1] for found in self._in(timeline))
            for frame, ticks in self.frames(timeline, names, labels):
                breaks = (
                    np.zeros(frame.length, np.bool_) if ticks.jumps is None else ticks.jumps > 0
                )
                breaks[-1] |= frame.own.stop == frame.length
                ends = (ticks.times + ticks.weights)[frame.own][breaks[frame.own]]
                yield np.union1d(ticks.times[frame.own], ends)

        blocks = (Columns({_TIME: times}) for times in merged_times(list(map(instants, timelines))))
        for frame in self._row_frames(blocks):
            ticks = recorded_ticks(frame.columns[_TIME], np.inf)
            ticks.weights[-1] = INSTANT
            yield frame, ticks

    def _ticks(self, group: int, frame: RowFrame[Key]) -> Ticks:
        base, longest = self._layout.time_bases[group], self._setup.longest_step_s
        if base.interval:
            ticks = regular_ticks(frame.first_row, frame.length, base.interval)
            if self._setup.interval_s and frame.first_row == 0:
                stated = self._record.header.groups[group].interval_s
                self.own_interval = _mean_step(_seconds(base, frame.columns)) or stated
        else:
            if group in self._on_change and (not longest or len(self._layout.time_bases) > 1):
                longest = np.inf
            seconds, step = _seconds(base, frame.columns), self.burst_steps.get(group)
            ticks = recorded_ticks(burst_stamps(seconds, step) if step else seconds, longest)
        if self.origin is None:
            self.origin = float(ticks.times[0]) + base.offset
        if shift := self.origin - base.offset:
            ticks = replace(ticks, times=ticks.times - shift)
        if group in self._on_change and self._ends and frame.own.stop == frame.length:
            # Its last entry holds for as long as anything else is recorded.
            ticks.weights[-1] = max(max(self._ends.values()) - ticks.times[-1], INSTANT)
        return ticks


def _outside(ranges: list[tuple[int, int]], first_row: int, rows: int) -> Bools:
    edges = np.ravel(ranges)
    passed = np.searchsorted(edges, np.arange(first_row, first_row + rows), side="right")
    return np.asarray(passed % 2 == 0)


def _seconds(base: TimeBase, columns: Mapping[Key, Floats]) -> Floats:
    if base.column is None:
        return np.zeros(0)
    times = without_invalid(columns[base.column.position], base.column.invalid_markers)[0]
    return times if base.scale == 1 else times * base.scale


def _mean_step(times: Floats) -> float | None:
    try:
        return float(recorded_ticks(times).weights.mean()) if len(times) > 1 else None
    except InputError:
        return None
