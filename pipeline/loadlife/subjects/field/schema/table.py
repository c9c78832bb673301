"""`[field.NAME]`: records from machines at work."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from loadlife.campaign.columns import ColumnChoice
from loadlife.campaign.reading import Reading
from loadlife.campaign.table import CampaignTable, shorthand
from loadlife.campaign.values import (
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ColumnName,
    Files,
    Number,
    UnitName,
    kind,
)
from loadlife.errors import InputError, Problem, suggest
from loadlife.readers.columns import folded
from loadlife.subjects.field.schema.channel import Channel, SampleFault, TimeWindow
from loadlife.subjects.field.schema.labels import Labels
from loadlife.units import Unit


def _of_time(unit: Unit) -> Unit:
    if not unit.fits("s"):
        raise InputError(f"time cannot be {unit.label}", "Give s, min or h.")
    return unit


class Duration(CampaignTable):
    """Each row stands for a time, in any order: a table of time at level."""

    column: ColumnName | None = None
    """Left out where a channel's `classes` have a column each."""
    unit: Annotated[UnitName, AfterValidator(_of_time)] | None = None
    totals: bool = False
    """The times are counters since new, and each period is the rise since the one before."""
    at: Literal["middle", "upper"] = "middle"
    """Where in its class a time is taken to lie."""

    model_config = shorthand("string", "integer")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"column": data} if isinstance(data, str | int) else data


_OF_SIGNALS = (
    ("time", "sample_rate", "longest_step", "continuous", "keep", "drop"),
    ("rosette", "shunt", "low_pass", "hold", "leave_out"),
)
_OF_LEVELS = (("date",), ("edges", "classes"))


class FieldRecords(CampaignTable):
    """Files that hold the same channels."""

    files: Files
    read: Reading = Field(default_factory=Reading)
    time: ColumnChoice | None = None
    """The time column, where the file does not make it plain."""
    sample_rate: Annotated[Amount, kind("Hz"), POSITIVE] | None = None
    """For files without time. It overrides the file's own."""
    longest_step: Annotated[Amount, kind("s"), POSITIVE] | None = None
    """A longer step of time is a gap. By default each step is judged by its neighbours."""
    continuous: bool = False
    """Each machine's files, in natural order, are pieces of one record."""
    duration: Duration | None = None
    """The column of the time that each row stands for, where the rows are no signal."""
    date: ColumnName | None = None
    """With `duration`: the column of each period's date."""
    labels: Labels = Field(default_factory=Labels)
    hour_meter: str | None = None
    """The channel of the machine's operating hours, which places each record in its life."""
    duty: dict[str, Annotated[Number, Field(ge=0)]] = Field(default_factory=dict)
    """Each mode's share of service time, in place of its recorded share."""
    keep: Annotated[tuple[TimeWindow, ...], ONE_OR_MORE] = ()
    """Use only these stretches of the files that they name."""
    drop: Annotated[tuple[TimeWindow, ...], ONE_OR_MORE] = ()
    leave_out: Annotated[
        tuple[Literal[SampleFault, "duplicates", "repeats"], ...], ONE_OR_MORE
    ] = ()
    """What is left out once flagged, in every column. By default flags only warn."""
    channel: dict[str, Channel] = Field(default_factory=dict)
    """Without any, every numeric column of the first file is a channel."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.time and self.sample_rate:
            raise InputError("`time` and `sample_rate` are both given", "Keep one.", "sample_rate")
        if self.time and self.time.unit and not self.time.unit.fits("s"):
            raise InputError(f"time cannot be {self.time.unit.label}", "Give s, min or h.", "time")
        if self.duty and not self.labels.has("mode"):
            raise InputError("the records have no modes", "Give `mode` under `labels`.", "duty")
        if len({folded(mode.strip("\"' ")) for mode in self.duty}) < len(self.duty):
            raise InputError("two modes differ only in case or spacing", "Keep one.", "duty")
        total = sum(self.duty.values())
        if self.duty and not any(math.isclose(total, whole, rel_tol=0.011) for whole in (1, 100)):
            raise InputError(f"the shares add up to {total:g}", "Make it 1, or 100.", "duty")
        if problems := [*self._broken_links(), *self._misplaced_keys()]:
            raise InputError.of(problems)
        try:
            self.channel_order  # noqa: B018
        except graphlib.CycleError as error:
            circle = error.args[1]
            raise InputError(
                f"channels are made from each other: {' → '.join(circle)}",
                "Start the chain at a channel with a `column`.",
                f"channel.{circle[0]}",
            ) from None
        return self

    def _broken_links(self) -> Iterator[Problem]:
        for name, channel in self.channel.items():
            known = [*self.channel, *channel.constants]
            for used in dict.fromkeys((*channel.inputs, *channel.moving_inputs)):
                # A name with a dot may be offered by a rosette or by another table.
                if used not in self.channel and "." not in used:
                    cause = f"{used!r} is neither a channel of this table nor a constant"
                    yield Problem(cause, suggest(used, known), f"channel.{name}")
            for constant in channel.constants.keys() & self.channel.keys():
                cause = f"{constant!r} is both a constant and a channel"
                yield Problem(cause, "Rename one.", f"channel.{name}.constants")

    def _misplaced_keys(self) -> Iterator[Problem]:
        """Those of signals beside `duration`, and those of time at level without it."""
        of_table, of_channel = _OF_SIGNALS if self.duration else _OF_LEVELS
        given = [key for key in of_table if getattr(self, key)]
        for name, channel in self.channel.items():
            given += [f"channel.{name}.{key}" for key in of_channel if getattr(channel, key)]
            if self.duration and any(zero.files or not zero.reading for zero in channel.zero):
                given.append(f"channel.{name}.zero")
        for key in given:
            if self.duration:
                yield Problem("rows of time at level are no signal", "Remove this key.", key)
            else:
                yield Problem("this is for a table of time at level", "Add `duration`.", key)
        if self.duration:
            wide = sum(channel.classes is not None for channel in self.channel.values())
            if wide + (self.duration.column is not None) != 1:
                yield Problem(
                    "the times stand either in one column or in a column for each class",
                    'Give `column` here, or classes = "headings" to one channel.',
                    "duration",
                )

    @property
    def channel_names(self) -> tuple[str, ...] | None:
        """None where the channels are the columns of the files, which `check_field` reads."""
        return tuple(self.channel) or None

    @property
    def channel_order(self) -> tuple[str, ...]:
        """Each channel after those that it is made from."""
        inputs = {name: channel.inputs for name, channel in self.channel.items()}
        order = graphlib.TopologicalSorter(inputs).static_order()
        return tuple(name for name in order if name in self.channel)
