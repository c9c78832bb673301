"""How other tables name a mechanism's pins and cuts, and the channels that these stand for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from loadlife.campaign.table import Neighbours
from loadlife.campaign.values import ChannelReference, Reference, Scope
from loadlife.errors import InputError, Problem, suggest
from loadlife.subjects.cross_section import CrossSection
from loadlife.subjects.mechanism.schema import Mechanism


def force_channel(pin: str, member: str | None = None) -> str:
    """Without a member, the greatest of the members' forces."""
    return f"{pin}_on_{member}" if member else f"{pin}_force"


def angle_channel(pin: str, member: str | None = None, against: str | None = None) -> str:
    """A pin of two members has one angle, which names neither."""
    return f"{pin}_angle_{member}_{against}" if member and against else f"{pin}_angle"


def direction_channel(pin: str, member: str | None = None, against: str | None = None) -> str:
    """Of two members, the bushing may be told by the other one. By default it is the later."""
    if member:
        return f"{pin}_direction_{member}"
    return f"{pin}_direction_against_{against}" if against else f"{pin}_direction"


@dataclass(frozen=True)
class PinChannels:
    force: ChannelReference
    """On the bushing, in kN. It is never negative."""
    angle: ChannelReference
    """The bushing's turn against the other member since the drawing, from −180° to 180°."""
    direction: ChannelReference
    """Where the pin presses on the bore, from −180° to 180°. It counts counter-clockwise from
    the x axis, with the bushing's member turned back to its pose in the drawing."""


class NamedPlace(NamedTuple):
    """`MECHANISM.NAME`. It is a tuple, so that the loader finds the reference in it."""

    table: Reference
    name: str
    field: str
    """The field table that the mechanism's channels are stored with."""

    def __str__(self) -> str:
        return f"{self.table}.{self.name}"

    def channel(self, name: str) -> ChannelReference:
        return ChannelReference(self.field, f"{self.table}.{name}", self.table, kind="field")


class NamedPin(NamedPlace):
    def channels(self, bushing: str | None, against: str | None) -> PinChannels:
        return PinChannels(
            self.channel(force_channel(self.name, bushing)),
            self.channel(angle_channel(self.name, bushing, against)),
            self.channel(direction_channel(self.name, bushing, against)),
        )

    def problems(
        self, campaign: Neighbours, bushing: str | None, against: str | None
    ) -> Iterator[Problem]:
        """Each names its key: `pin`, `bushing` or `against`."""
        pins = campaign.table(self.table).pins
        if self.name not in pins:
            cause = f"[mechanism.{self.table}] has no pin {self.name!r}"
            yield Problem(cause, suggest(self.name, pins), "pin")
            return
        members = pins[self.name]
        for key, member in (("bushing", bushing), ("against", against)):
            if member and member not in members:
                cause = f"{member!r} is not on the pin {self.name!r}"
                yield Problem(cause, suggest(member, members), key)
        if bushing and bushing == against:
            yield Problem("a member cannot turn against itself", "Name another one.", "against")
        if len(members) > 2 and not (bushing and against):
            yield Problem(
                f"{len(members)} members meet at the pin {self.name!r}: {', '.join(members)}",
                "Name the one that holds the bush as `bushing`, and the one that holds the pin "
                "as `against`.",
                "pin",
            )


class NamedCut(NamedPlace):
    @property
    def channels(self) -> dict[str, ChannelReference]:
        """`axial` and `shear` in kN, and `bending` in kN·m."""
        return {it: self.channel(f"{self.name}_{it}") for it in ("axial", "shear", "bending")}

    def section(self, mechanism: Mechanism) -> CrossSection | None:
        return mechanism.cut[self.name].section

    def problems(self, campaign: Neighbours) -> Iterator[Problem]:
        cuts = campaign.table(self.table).cut
        if self.name not in cuts:
            cause = f"[mechanism.{self.table}] has no cut {self.name!r}"
            yield Problem(cause, suggest(self.name, cuts), "cut")


def _place(named: type[NamedPlace]) -> PlainValidator:
    def validate(text: object, info: ValidationInfo) -> NamedPlace:
        mechanism, _, name = text.strip().partition(".") if isinstance(text, str) else ("", "", "")
        if not (mechanism and name):
            raise InputError(
                f"{text!r} names no place on a mechanism",
                'Write "MECHANISM.NAME", as "crane.foot".',
            )
        scope: Scope | None = info.context
        records = scope.records.get(mechanism) if scope else None
        return named(Reference("mechanism", mechanism), name, records.name if records else "")

    return PlainValidator(validate)


_AS_TEXT = PlainSerializer(str, return_type=str)
PinName = Annotated[NamedPin, _place(NamedPin), _AS_TEXT, WithJsonSchema({"type": "string"})]
CutName = Annotated[NamedCut, _place(NamedCut), _AS_TEXT, WithJsonSchema({"type": "string"})]
