"""A field table with its units resolved: all that turns a record into summaries."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pkgutil import resolve_name

from loadlife.errors import InputError, Mistakes, located, suggest
from loadlife.readers.columns import find_column
from loadlife.readers.source import Group
from loadlife.store.record import Parsing
from loadlife.subjects.accumulating import filtered, hidden, moving, stated_name, unfiltered
from loadlife.subjects.field.schema.channel import Channel
from loadlife.subjects.field.schema.labels import Label
from loadlife.subjects.field.schema.table import Duration, FieldRecords
from loadlife.subjects.field.step.origins import ChannelSetup, FromComputation, FromConditions
from loadlife.subjects.field.step.periods import PERIOD, MeterPeriods
from loadlife.subjects.field.step.resolving import channel_setup, condition_of, rosette_of
from loadlife.subjects.field.step.rosettes import rosette_channels
from loadlife.subjects.field.step.unfiltered import with_unfiltered
from loadlife.subjects.field.step.unscaled import without_factor
from loadlife.subjects.offering import Computation, offered_name
from loadlife.subjects.step import Context
from loadlife.units import NUMBER, Unit

_UNSCALED = "unscaled"
PERIODS = hidden("", PERIOD)
"""The hidden channel that numbers the stretches of the hour meter."""


def label_channel(label: str) -> str:
    """The hidden channel that numbers the values of a label told by conditions."""
    return hidden("", f"label {label}")


@dataclass(frozen=True)
class FieldSetup:
    """It keys the summaries, so it holds no setting that they do not depend on."""

    parsing: Parsing
    channels: Mapping[str, ChannelSetup]
    """Each after those that it is made from, offered and hidden ones included."""
    computations: Mapping[str, Computation]
    summarised: tuple[str, ...]
    """The channels with statistics: the table's own, and the offered ones that are asked for."""
    offered: tuple[str, ...]
    """The channels that other tables offer to users."""
    labels: tuple[str, ...]
    label_columns: Mapping[str, str | int]
    label_values: Mapping[str, tuple[str, ...]]
    """Of each label that is told by conditions, in the order of `label_channel`'s numbers."""
    hour_meter: str | None
    time: tuple[str | int, Unit | None] | None
    interval_s: float | None
    longest_step_s: float | None
    continuous: bool
    without_repeats: bool
    duration: Duration | None = None
    date: str | int | None = None
    factors: Mapping[str, float] = field(default_factory=dict)
    """Of the channels that are summed without the constants that only multiply them."""

    @cached_property
    def stated(self) -> dict[str, ChannelSetup]:
        """The summarised channels."""
        return {name: each for name, each in self.channels.items() if name in self.summarised}

    @property
    def listed(self) -> list[str]:
        """The channels that users can look at and export."""
        return list(dict.fromkeys([*self.summarised, *self.offered]))

    @property
    def units(self) -> dict[str, Unit]:
        return {name: it.unit for name, it in self.channels.items() if name == stated_name(name)}

    @property
    def key_channels(self) -> list[str]:
        """The hidden channels that a sample's `SegmentKey` is told from."""
        return [*map(label_channel, self.label_values), *([PERIODS] if self.hour_meter else [])]

    def summed_as(self, name: str) -> str:
        """The hidden channel that lacks this one's factor, if there is one."""
        if filtered(name) not in self.factors:
            return name
        bare = hidden(filtered(name), _UNSCALED)
        return bare if name == filtered(name) else unfiltered(bare)

    def factor_of(self, name: str) -> float:
        return self.factors.get(filtered(name), 1.0)

    def made_from(self, names: Iterable[str], *, by_temperature: bool = True) -> list[str]:
        """These channels, and all that are made from them."""
        found = dict.fromkeys(names)
        for name, channel in self.channels.items():
            if not found.keys().isdisjoint(channel.inputs if by_temperature else channel.sources):
                found[name] = None
        return list(found)

    def needed_for(self, names: Iterable[str]) -> list[str]:
        """These channels, and all that they are made from."""
        needed = set(names)
        for name, channel in reversed(list(self.channels.items())):
            if name in needed:
                needed.update(channel.inputs)
        return [name for name in self.channels if name in needed]


def parsing_of(table: FieldRecords) -> Parsing:
    return Parsing(table.read.options, tuple(_label_columns(table).values()))


def make_setup(
    table: FieldRecords, context: Context, file: str, groups: Sequence[Group]
) -> FieldSetup:
    """`groups` are those of the table's first file, which gives the units left unstated."""
    own = table.channel or _every_column(table, file, groups)
    builder = _Builder(table, context, file, groups, own)
    builder.add_possible()
    for other in context.dependents():
        if other.kind.channels:
            builder.add_offer(other, other.kind.channels)
            builder.add_possible()
    builder.require_all()
    builder.add_conditions()
    conditional = {name: label for name, label in table.labels.stated.items() if label.when}
    builder.add_keys(conditional)
    each = () if table.duration else builder.made.items()
    bare = {name: found for name, channel in each if (found := without_factor(channel))}
    builder.made |= {hidden(name, _UNSCALED): channel for name, (channel, _) in bare.items()}
    return FieldSetup(
        parsing_of(table),
        with_unfiltered(builder.made) | builder.hidden,
        builder.computations,
        tuple(own),
        tuple(builder.offered),
        table.labels.names,
        _label_columns(table),
        {name: (label.otherwise, *(label.when or ())) for name, label in conditional.items()},
        table.hour_meter,
        (table.time.column, table.time.unit) if table.time else None,
        1 / table.sample_rate.to("Hz") if table.sample_rate else None,
        table.longest_step.to("s") if table.longest_step else None,
        table.continuous,
        "repeats" in table.leave_out,
        table.duration,
        table.date,
        {name: factor for name, (_, factor) in bare.items()},
    )


@dataclass
class _Builder:
    """A formula may use an offered channel, which is itself made from the table's own."""

    table: FieldRecords
    context: Context
    file: str
    groups: Sequence[Group]
    own: Mapping[str, Channel]
    made: dict[str, ChannelSetup] = field(default_factory=dict)
    hidden: dict[str, ChannelSetup] = field(default_factory=dict)
    computations: dict[str, Computation] = field(default_factory=dict)
    offered: list[str] = field(default_factory=list)

    def add_possible(self) -> None:
        """The table's own channels whose inputs are there."""
        mistakes, count = Mistakes(), -1
        while count < (count := len(self.made)):
            for name in self.table.channel_order or self.own:
                if name not in self.made and self.made.keys() >= set(self.own[name].inputs):
                    with mistakes.collect(self.context.where("channel", name)):
                        self._add_own(name, self.own[name])
        mistakes.raise_any()

    def _add_own(self, name: str, stated: Channel) -> None:
        channel = channel_setup(self.table, name, stated, self.made, self.file, self.groups)
        if rosette := rosette_of(stated, self.made):
            self._add_computed(name, rosette, rosette_channels(name, channel, rosette))
        else:
            self.made[name] = channel

    def add_offer(self, other: Context, offer: str) -> None:
        name, units = other.reference.name, {key: it.unit for key, it in self.made.items()}
        with located(other.where()):
            computation: Computation = resolve_name(offer)(
                other.table(other.reference), other, units
            )
            self._require(computation.inputs)
            sources, outputs = tuple(computation.inputs), computation.outputs
            channels = {
                offered_name(name, output): ChannelSetup(
                    unit, FromComputation(other.label, output), sources
                )
                for output, unit in outputs.items()
            }
            self._add_computed(other.label, computation, channels)
        self.offered += [offered_name(name, it) for it in outputs if not it.startswith("_")]

    def _add_computed(
        self, name: str, computation: Computation, channels: Mapping[str, ChannelSetup]
    ) -> None:
        for taken in (channels.keys() - {name}) & {*self.own, *self.made}:
            raise InputError(f"two channels are named {taken!r}", "Rename one.")
        self.computations[name] = computation
        self.made.update(channels)

    def require_all(self) -> None:
        mistakes = Mistakes()
        for name, channel in self.own.items():
            with mistakes.collect(self.context.where("channel", name)):
                self._require(used for used in channel.inputs if used not in self.own)
        mistakes.raise_any()
        with located(self.context.where("channel")):
            self._require(self.own)

    def _require(self, names: Iterable[str]) -> None:
        for name in names:
            if name in self.own and name not in self.made:
                raise InputError(
                    f"the channel {name!r} is needed to compute what it is itself made from",
                    "Make it from recorded channels.",
                )
            if name not in self.made:
                cause = f"[{self.context.label}] has no channel {name!r}"
                raise InputError(cause, suggest(name, self.made))

    def add_conditions(self) -> None:
        mistakes = Mistakes()
        for name, channel in self.own.items():
            if channel.moving_when:
                with mistakes.collect(self.context.where("channel", name, "moving_when")):
                    condition = condition_of(channel.moving_when, channel.constants, self.made)
                    self.made[name] = replace(self.made[name], moving=condition)
                    self.hidden[moving(name)] = ChannelSetup(
                        NUMBER, condition, condition.inputs, hold=True
                    )
        mistakes.raise_any()

    def add_keys(self, conditional: Mapping[str, Label]) -> None:
        """The channels of `FieldSetup.key_channels`."""
        for name, label in conditional.items():
            with located(self.context.where("labels", name)):
                formulas = (label.when or {}).values()
                each = tuple(condition_of(it, label.constants, self.made) for it in formulas)
            inputs = tuple(dict.fromkeys(used for it in each for used in it.inputs))
            made = ChannelSetup(NUMBER, FromConditions(each), inputs, hold=True)
            self.hidden[label_channel(name)] = made
        if (meter := self.table.hour_meter) is None:
            return
        with located(self.context.where("hour_meter")):
            self._require([meter])
            if not (unit := self.made[meter].unit).fits("h"):
                raise InputError(
                    f"the hour meter {meter!r} is {unit.label}, and not a time",
                    'Give its channel unit = "h".',
                )
        self.computations[PERIODS] = MeterPeriods(meter, unit.scale_to("h"))
        origin = FromComputation(PERIODS, PERIOD)
        self.hidden[PERIODS] = ChannelSetup(NUMBER, origin, (meter,), hold=True)


def _label_columns(table: FieldRecords) -> dict[str, str | int]:
    return {name: label.column for name, label in table.labels.stated.items() if label.column}


def _every_column(table: FieldRecords, file: str, groups: Sequence[Group]) -> dict[str, Channel]:
    special = [*_label_columns(table).values(), *([table.time.column] if table.time else ())]
    special += filter(None, (table.date, table.duration and table.duration.column))
    with located(file):
        taken = {find_column(groups, name)[1].position for name in special}
    columns = [
        column
        for group in groups
        for column in group.columns
        if column.kind == "number" and column.position not in {*taken, group.time_position}
    ]
    if not columns:
        raise InputError("the file has no numeric column", "See `loadlife inspect`.", file)
    uses = Counter(column.name.casefold() for group in groups for column in group.columns)
    named = {c.position for c in columns if c.name.strip() and uses[c.name.casefold()] == 1}
    return {
        c.name if c.position in named else f"{c.name} #{c.position}".strip(): Channel(
            column=c.name if c.position in named else c.position
        )
        for c in columns
    }
