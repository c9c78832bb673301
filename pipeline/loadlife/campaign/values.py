"""The kinds of value that a campaign's keys take."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
)

from loadlife.errors import InputError
from loadlife.formulas import Formula, parse_formula
from loadlife.units import Quantity, Unit, parse_quantity, parse_unit

_AS_TEXT = PlainSerializer(str, return_type=str)
_TEXT_SCHEMA = WithJsonSchema({"type": "string"})


def _quantity(value: object) -> Quantity:
    if isinstance(value, str):
        return parse_quantity(value)
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return Quantity(float(value))
    raise InputError(f"{value!r} is not a quantity", 'Write a number and its unit: "1.5 mm".')


def _from_text(parse: Callable[[str], Any]) -> PlainValidator:
    def validate(value: object) -> Any:
        if not isinstance(value, str):
            raise InputError(f"{value!r} is not text", "Put it in quotes.")
        return parse(value)

    return PlainValidator(validate)


def require_kind(unit: Unit, example: str) -> None:
    """Refuse a unit of another kind than `example`, and a missing one."""
    if example == "deg" and unit.symbol not in ("deg", "rad"):
        raise InputError(f"an angle cannot be {unit.label}", "Give it in deg or rad.")
    if not unit.symbol and not unit.fits(example):
        raise InputError("the unit is missing", f'Write it in quotes with its unit: "… {example}".')
    unit.scale_to(example)


@dataclass(frozen=True, kw_only=True)
class UnitKind(AfterValidator):
    example: str


def kind(example: str) -> UnitKind:
    """The quantity must convert to `example`: `Annotated[Amount, kind("m/s")]`."""

    def check(value: Any) -> Any:
        if value.unit is not None:
            require_kind(value.unit, example)
        return value

    return UnitKind(check, example=example)


def _positive(quantity: Quantity) -> Quantity:
    if quantity.value <= 0:
        raise InputError(f"{quantity} is not above zero", "Give a positive value.")
    return quantity


def _not_negative(quantity: Quantity) -> Quantity:
    if quantity.value < 0:
        raise InputError(f"{quantity} is negative", "Give zero or more.")
    return quantity


def _number(value: object) -> float:
    return _quantity(value).to("")


def _percent(value: object) -> float:
    quantity = _quantity(value)
    percent = quantity.to("%") if quantity.unit.symbol else quantity.value
    # Below 1 it is far more likely a fraction typed by habit than a life that 0.9 % outlast.
    if not 1 <= percent < 100:
        raise InputError(
            f"{percent:g} is not a percentage from 1 to below 100", "Write 90 for 90 %."
        )
    return percent


def _probability(value: float) -> float:
    if not 0 < value < 1:
        raise InputError(f"{value:g} is not between 0 and 1", "Write 99.9 % as 0.999.")
    return value


def _column(value: object) -> str | int:
    if (isinstance(value, str) and value.strip()) or (type(value) is int and value >= 1):
        return value
    raise InputError(f"{value!r} is not a column", "Give its name, or its position from 1.")


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


class _OneOrMore(BeforeValidator):
    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        listed = handler(schema)
        return {"anyOf": [listed, listed["items"]]}


POSITIVE = AfterValidator(_positive)
NOT_NEGATIVE = AfterValidator(_not_negative)
ONE_OR_MORE = _OneOrMore(_listed)
"""A list whose brackets may be left out around a single item."""

_NUMBER_SCHEMA = WithJsonSchema({"type": ["string", "number"]})
Amount = Annotated[Quantity, PlainValidator(_quantity), _AS_TEXT, _NUMBER_SCHEMA]
UnitName = Annotated[Unit, _from_text(parse_unit), _AS_TEXT, _TEXT_SCHEMA]
FormulaText = Annotated[Formula, _from_text(parse_formula), _AS_TEXT, _TEXT_SCHEMA]
Number = Annotated[float, BeforeValidator(_number), _NUMBER_SCHEMA]
Percent = Annotated[float, BeforeValidator(_percent), _NUMBER_SCHEMA]
Probability = Annotated[Number, AfterValidator(_probability)]
ColumnName = Annotated[
    str | int, PlainValidator(_column), WithJsonSchema({"type": ["string", "integer"]})
]
Files = Annotated[tuple[str, ...], Field(min_length=1), ONE_OR_MORE]


@dataclass(frozen=True)
class Reference:
    """The name of another table, which the loader makes sure exists."""

    kind: str
    name: str
    carries_doubt: bool = dataclasses.field(default=True, compare=False)
    """False where the other table is only compared with, and gives no figure to this one."""

    def __str__(self) -> str:
        return self.name

    @property
    def label(self) -> str:
        return f"{self.kind}.{self.name}"


@dataclass(frozen=True)
class ChannelReference:
    """`TABLE.CHANNEL`, which the loader makes sure exists."""

    field: str
    """The name of the table of records that the channel is stored with."""
    channel: str
    """Its name there. One that another table offers starts with that table's name and a dot."""
    via: Reference | None = None
    """The table that offers it."""
    kind: str = dataclasses.field(default="", compare=False)
    """That of the table of records. Empty where the campaign has no such table."""

    def __str__(self) -> str:
        return self.channel if self.via else f"{self.field}.{self.channel}"

    @property
    def table(self) -> Reference:
        return Reference(self.kind, self.field)


@dataclass(frozen=True)
class Scope:
    """What a key's validator may know of its campaign: pydantic's validation context."""

    folder: Path
    records: Mapping[str, Reference]
    """By each name that may stand before a channel's dot: the table that stores the channels."""
    offering: Mapping[str, Reference]
    """The tables that offer channels, by name."""


def _channel_reference(text: object, info: ValidationInfo) -> ChannelReference:
    if not isinstance(text, str):
        raise InputError(f"{text!r} is not text", "Put it in quotes.")
    name, dot, channel = text.strip().partition(".")
    if not (name and dot and channel):
        raise InputError(f"{text!r} names no channel", 'Write "FIELD.CHANNEL", as "shift.force".')
    scope: Scope | None = info.context
    if scope is None or name not in scope.records:
        return ChannelReference(name, channel)
    records, via = scope.records[name], scope.offering.get(name)
    return ChannelReference(records.name, text.strip() if via else channel, via, records.kind)


@dataclass(frozen=True)
class NameOf:
    """The key names a table of this kind: `Annotated[Reference, NameOf("KIND")]`."""

    kind: str
    carries_doubt: bool = True

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        read = _from_text(lambda name: Reference(self.kind, name, self.carries_doubt))
        return handler.generate_schema(Annotated[Any, read, _AS_TEXT])

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": "string", "x-table": self.kind}


ChannelName = Annotated[
    ChannelReference, PlainValidator(_channel_reference), _AS_TEXT, _TEXT_SCHEMA
]
