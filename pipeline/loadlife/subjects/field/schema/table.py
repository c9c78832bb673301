"""`[field.NAME]`: records from machines at work."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from loadlife.campaign.columns import ColumnChoice
from loadlife.campaign.reading import Reading
from loadlife.campaign.table import CampaignTable, Neighbours
from loadlife.campaign.values import (
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    Files,
    Number,
    kind,
)
from loadlife.errors import InputError, Problem, suggest
from loadlife.readers.columns import folded
from loadlife.subjects.field.schema.channel import Channel, SampleFault, TimeWindow
from loadlife.subjects.field.schema.labels import Labels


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
        if problems := list(self._broken_links()):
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

    def conflicts(self, campaign: Neighbours) -> Iterator[Problem]:
        zeros = [(f"channel.{name}.zero", found.zero) for name, found in self.channel.items()]
        windows = [*(("keep", w) for w in self.keep), *(("drop", w) for w in self.drop), *zeros]
        for key, window in windows:
            try:
                if window and window.files:
                    campaign.origin.find(window.files)
            except InputError as error:
                yield from (Problem(found.cause, found.fix, key) for found in error.problems)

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
