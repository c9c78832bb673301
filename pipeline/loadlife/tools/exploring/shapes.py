"""What a form needs to know of a schema's keys, read from their types."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from loadlife.campaign.remarks import Remarks
from loadlife.campaign.table import CampaignTable, Keys, key_notes
from loadlife.campaign.values import ChannelReference, ColumnName, NameOf, Reference, UnitKind
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import Campaign
from loadlife.errors import InputError
from loadlife.formulas import Formula
from loadlife.units import Unit

Form = Literal["value", "table", "named", "list"]
Holds = Literal[
    "any", "text", "number", "choice", "files", "file", "column", "channel", "own-channel",
    "reference", "table", "key", "pin", "cut", "unit", "formula",
]  # fmt: skip

# Texts that name something, which their types do not tell: a channel without its table's name,
# a table as KIND.NAME, or a key as KIND.NAME.KEY.
_NAMING: dict[Holds, str] = {
    "own-channel": "LinkageBody.travel Cylinder.piston_side Cylinder.rod_side Cylinder.length "
    "Cylinder.position AppliedLoad.mass AppliedLoad.force Cut.top_gauge Cut.bottom_gauge "
    "FieldRecords.hour_meter Temperature.channel Rosette.gauges",
    "table": "Ledger.follow Renewal.part Solve.table",
    "key": "Solve.key",
    "file": "Picture.file Reading.dbc",
    "pin": "Joint.pin",
    "cut": "Part.cut",
}
_HOLDS = {key: holds for holds, keys in _NAMING.items() for key in keys.split()}


@dataclass(frozen=True)
class Shape:
    """A value; a table of fixed keys; entries under the user's own names; or a list of tables."""

    form: Form = "value"
    holds: Holds = "any"
    many: bool = False
    """The value is a list of such."""
    choices: tuple[Any, ...] = ()
    kinds: tuple[str, ...] = ()
    """Of the tables that a reference may name."""
    unit: str = ""
    """An example of the unit that it takes."""
    schema: type[CampaignTable] | None = None
    item: Shape | None = None
    has_remarks: bool = False
    """It is a campaign's own table, which takes a title, a note and the like beside its keys."""

    @property
    def keys(self) -> Mapping[str, Key]:
        own = keys_of(self.schema) if self.schema else {}
        return {**own, **keys_of(Remarks)} if self.has_remarks else own

    def inner(self, key: str | int) -> Shape:
        """Of a key that the schema does not know, nothing is assumed."""
        if found := self.keys.get(str(key)):
            return found.shape
        return self.item or Shape()

    def expanded(self, written: Any) -> Any:
        """A table as a dict and a list as a list, whatever shorthand stands for them."""
        if self.form == "list":
            return written if isinstance(written, list) else [] if written is None else [written]
        if self.schema and written is not None and not isinstance(written, dict):
            with suppress(InputError):
                return self.schema._expand(written)
        return written

    def shortened(self, table: Any) -> Any:
        """The shorthand for a table, where it has one."""
        if self.schema and isinstance(table, dict) and len(table) == 1:
            (only,) = table.values()
            if not isinstance(only, dict | list) and self.expanded(only) == table:
                return only
        return table


@dataclass(frozen=True)
class Key:
    shape: Shape
    required: bool
    default: Any
    note: str
    """The schema's own description."""
    owner: str
    """The name of the class that declares it."""


def shape_at(keys: Keys) -> Shape:
    """From the top of the campaign."""
    shape = Shape("table", schema=Campaign)
    if keys and keys[0] in KINDS:
        table = Shape("table", schema=KINDS[str(keys[0])].schema, has_remarks=True)
        shape, keys = Shape("named", item=table), keys[1:]
    for key in keys:
        shape = shape.inner(key)
    return shape


@cache
def keys_of(schema: type[CampaignTable]) -> Mapping[str, Key]:
    """The table's own keys first, and then those that it shares with other tables."""
    notes, keys = key_notes(schema), {}
    fields = schema.model_fields
    for name in sorted(fields, key=lambda it: it not in inspect.get_annotations(schema)):
        field, key = fields[name], fields[name].alias or name
        shape = _shape(field.annotation, tuple(field.metadata))
        default = field.default if isinstance(field.default, str | int | float | tuple) else None
        owner = next(it for it in schema.__mro__ if name in inspect.get_annotations(it))
        holds = "files" if key == "files" else _HOLDS.get(f"{owner.__name__}.{key}", shape.holds)
        shape = replace(shape, holds=holds)
        note = " ".join(notes.get(key, "").split())
        keys[key] = Key(shape, field.is_required(), default, note, owner.__name__)
    return keys


def values_in(shape: Shape, written: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Shape, Any]]:
    """Each value that is written under a table, with its keys and its shape."""
    written = shape.expanded(written)
    if shape.form == "value" or not isinstance(written, dict | list):
        yield keys, shape, written
        return
    for key, inner in written.items() if isinstance(written, dict) else enumerate(written):
        yield from values_in(shape.inner(key), inner, (*keys, key))


def _shape(annotation: Any, marks: tuple[Any, ...]) -> Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shape(arguments[0], (*arguments[1:], *marks))
    if parsed := _parsed_from_text(annotation, marks):
        return parsed
    if origin in (Union, UnionType):
        return _either([_shape(it, marks) for it in arguments if it is not NoneType])
    if origin is Literal or annotation is bool:
        return Shape(holds="choice", choices=arguments or (True, False))
    if origin in (dict, Mapping):
        return Shape("named", item=_shape(arguments[1], ()))
    if origin in (tuple, list):
        item = _either([_shape(it, ()) for it in arguments if it is not ...])
        if item.form != "value":
            return Shape("list", item=item)
        return Shape() if item.many else replace(item, many=True)
    if isinstance(annotation, type) and issubclass(annotation, CampaignTable):
        entry = None
        if annotation.model_config.get("extra") == "allow":
            # It takes entries under the user's own names beside its keys.
            entry = _shape(get_type_hints(annotation)["__pydantic_extra__"], ()).item
        return Shape("table", schema=annotation, unit=_unit(marks), item=entry)
    holds: Holds = (
        "text" if annotation is str else "number" if annotation in (int, float) else "any"
    )
    return Shape(holds=holds, unit=_unit(marks))


def _either(shapes: list[Shape]) -> Shape:
    if len(set(shapes)) == 1:
        return shapes[0]
    if all(it.holds == "choice" for it in shapes):
        return Shape(holds="choice", choices=tuple(one for it in shapes for one in it.choices))
    # A table, or a list of such tables.
    lists = (it for it in shapes if it.form == "list" and set(shapes) == {it, it.item})
    return next(lists, Shape())


def _parsed_from_text(annotation: Any, marks: tuple[Any, ...]) -> Shape | None:
    if get_args(ColumnName)[1] in marks:
        return Shape(holds="column")
    if annotation is Reference:
        return Shape(
            holds="reference", kinds=tuple(it.kind for it in marks if isinstance(it, NameOf))
        )
    named: dict[Any, Holds] = {ChannelReference: "channel", Unit: "unit", Formula: "formula"}
    return Shape(holds=named[annotation]) if annotation in named else None


def _unit(marks: tuple[Any, ...]) -> str:
    return next((it.example for it in marks if isinstance(it, UnitKind)), "")
