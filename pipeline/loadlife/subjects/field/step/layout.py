"""Where one file keeps a setup's columns, and what tells its time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from loadlife.errors import InputError, Mistakes
from loadlife.readers.columns import find_column
from loadlife.readers.source import Column, Group
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.origins import ChannelSetup, FromColumn
from loadlife.units import Unit, known_unit

# More would outweigh the channels that are used.
MOST_UNUSED = 32


@dataclass(frozen=True)
class Place:
    group: int
    column: Column
    conversion: tuple[Unit, Unit] | None = None
    """From this file's unit to the channel's, where they differ."""


@dataclass(frozen=True)
class TimeBase:
    """`interval` rules where there is one. Unless `timed`, the unit of time is unknown."""

    column: Column | None
    scale: float
    interval: float | None
    offset: float
    timed: bool


@dataclass(frozen=True)
class ChannelLayout:
    columns: Mapping[str, Place]
    """By channel."""
    labels: Mapping[str, Place]
    time_bases: Mapping[int, TimeBase]
    """Of the groups in use."""

    def unused(self, group: int, groups: Sequence[Group]) -> list[Column]:
        """The columns of numbers in a group that no channel, label or time takes."""
        time = self.time_bases[group].column
        taken = {it.column.position for it in (*self.columns.values(), *self.labels.values())}
        taken |= {groups[group].time_position or 0, time.position if time else 0}
        free = (it for it in groups[group].columns if it.position not in taken)
        return [column for column in free if column.kind != "text"][:MOST_UNUSED]

    @property
    def timed(self) -> bool:
        return all(base.timed for base in self.time_bases.values())


def find_layout(setup: FieldSetup, groups: Sequence[Group]) -> ChannelLayout:
    mistakes = Mistakes()
    columns, labels = {}, {}
    for name, channel in setup.channels.items():
        if isinstance(channel.origin, FromColumn):
            with mistakes.collect():
                columns[name] = place_of(channel.origin, groups)
    for name, wanted in setup.label_columns.items():
        with mistakes.collect():
            group, column = find_column(groups, wanted)
            labels[name] = Place(groups.index(group), column)
    mistakes.raise_any()
    used = sorted({place.group for place in (*columns.values(), *labels.values())})
    layout = ChannelLayout(columns, labels, {i: _time_base(setup, groups, groups[i]) for i in used})
    if not layout.timed and (len(used) > 1 or _needs_seconds(setup)):
        raise no_time_base(
            "to align its groups of columns"
            if len(used) > 1
            else "for `zero`, `shunt`, `low_pass` or `longest_step`"
        )
    return layout


def require_time_base(layout: ChannelLayout, timed: bool) -> None:
    """Samples with a time and samples without one cannot be weighed against each other."""
    if layout.timed != timed:
        raise InputError(
            f"this file has {'no' if timed else 'a'} time base, unlike the table's first file",
            "Give `sample_rate` or `time`, or put the files in separate tables.",
        )


def no_time_base(purpose: str) -> InputError:
    return InputError(
        f"the file gives no time in a known unit, which is needed {purpose}",
        'Give sample_rate = "100 Hz", or time = { column = "…", unit = "s" }.',
    )


def _needs_seconds(setup: FieldSetup) -> bool:
    channels = setup.channels.values()
    return bool(setup.longest_step_s or any(_has_window(c) or c.low_pass_hz for c in channels))


def _has_window(channel: ChannelSetup) -> bool:
    return bool(channel.shunts) or any(isinstance(zero, tuple) for zero in channel.zeros)


def place_of(origin: FromColumn, groups: Sequence[Group]) -> Place:
    group, column = find_column(groups, origin.column)
    if column.kind == "text":
        raise InputError(
            f"the column {column.name!r} holds text, not numbers",
            "See how the file is read with `loadlife inspect`.",
        )
    own, wanted = None if origin.relabel else known_unit(column.unit), origin.unit
    if (origin.stated and own is None) or _same(own, wanted):
        return Place(groups.index(group), column)
    if origin.stated and wanted:
        raise InputError(
            f"the file gives {column.name!r} in {own}, and the campaign in {wanted.label}",
            "Remove `unit` to take the file's (a formula can convert it), or add relabel = true "
            "if the file is wrong.",
        )
    if own and wanted and own.fits(wanted) and own.is_bridge_signal == wanted.is_bridge_signal:
        return Place(groups.index(group), column, (own, wanted))
    raise InputError(
        f"{column.name!r} has {_described(own)} here, and {_described(wanted)} in the first file",
        "Give the channel's `unit`, or put the files in separate tables.",
    )


def _same(first: Unit | None, second: Unit | None) -> bool:
    if first is None or second is None:
        return first is second
    alike = first.fits(second) and first.is_bridge_signal == second.is_bridge_signal
    return alike and first.scale_to(second) == 1 and first.zero_point == second.zero_point


def _described(unit: Unit | None) -> str:
    return f"the unit {unit}" if unit else "no known unit"


def _time_base(setup: FieldSetup, groups: Sequence[Group], group: Group) -> TimeBase:
    if setup.time:
        owner, column = find_column(groups, setup.time[0])
        if owner == group:
            return TimeBase(
                column, _stated_scale(column, setup.time[1]), None, group.offset_s, True
            )
    found = next((c for c in group.columns if c.position == group.time_position), None)
    scale = _seconds_per_unit(found) if found else None
    if setup.interval_s:
        return TimeBase(
            found if scale else None, scale or 1, setup.interval_s, group.offset_s, True
        )
    if found and (scale or not group.interval_s):
        return TimeBase(found, scale or 1.0, None, group.offset_s, scale is not None)
    return TimeBase(None, 1.0, group.interval_s or 1.0, group.offset_s, bool(group.interval_s))


def _seconds_per_unit(column: Column) -> float | None:
    if column.kind in ("clock", "stamp"):
        return 1.0
    unit = known_unit(column.unit)
    return unit.scale_to("s") if unit and unit.fits("s") else None


def _stated_scale(column: Column, stated: Unit | None) -> float:
    own = _seconds_per_unit(column)
    if column.kind == "text":
        raise InputError(
            f"the time column {column.name!r} holds text that is neither a number nor a date",
            "See how the file is read with `loadlife inspect`, or give `sample_rate`.",
        )
    if stated is None or column.kind != "number":
        if own is None:
            raise InputError(
                f"the time column {column.name!r} has no unit of time",
                f'Give it: time = {{ column = "{column.name}", unit = "s" }}.',
            )
        return own
    if own not in (None, stated.scale_to("s")):
        raise InputError(
            f"the file gives {column.name!r} in {column.unit}, and the campaign in {stated}",
            "Remove `unit` from `time`; or, if the file is wrong, give `sample_rate` instead.",
        )
    return stated.scale_to("s")
