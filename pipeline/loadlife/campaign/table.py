"""What every table of the campaign file has in common."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import InitErrorDetails

from loadlife.campaign.origin import Origin
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.errors import InputError, Problem, nearest, suggest

Keys = tuple[str | int, ...]


class Neighbours(Protocol):
    """What a table may know of the rest of its campaign."""

    @property
    def origin(self) -> Origin: ...

    def table(self, other: Reference) -> Any: ...


class CampaignTable(BaseModel):
    """Frozen, and strict about keys: an unknown one is refused with its nearest match.

    A validator refuses a value by raising `InputError`; the loader adds the file, line and key.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    def conflicts(self, campaign: Neighbours) -> Iterator[Problem]:
        """Mistakes that show only beside other tables. `where` is a key within this table.

        Called on a valid top-level table, once every table that it refers to is valid too.
        """
        yield from ()

    def file_patterns(self) -> Iterator[tuple[Keys, str]]:
        """Those of its `files`, and of each table directly within it, with the keys to them."""
        for keys, table in [((), self), *(((key,), value) for key, value in self)]:
            if isinstance(table, CampaignTable):
                patterns = getattr(table, "files", None) or ()
                yield from (((*keys, "files"), pattern) for pattern in patterns)

    def other_files(self, origin: Origin) -> Iterator[Path]:
        """Those that its answer rests on besides its `files`."""
        if database := getattr(getattr(self, "read", None), "dbc", None):
            yield Path(database)

    def references(self) -> Iterator[tuple[Keys, Reference | ChannelReference]]:
        """Every name of another table or channel, with the keys that lead to it."""
        return _references(self, ())

    def rests_on(self) -> set[Reference]:
        links = [link for _, link in self.references()]
        channels = [link for link in links if isinstance(link, ChannelReference)]
        named = {link for link in links if isinstance(link, Reference)}
        return named | {it.table for it in channels} | {it.via for it in channels if it.via}

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        try:
            data = cls._expand(data)
            unknown = [key for key in data if key not in keys] if isinstance(data, dict) else []
            if not unknown:
                return handler(data)
            free = [key for key in keys if key not in data]
            errors = [
                _detail((key,), InputError(f"the key {key!r} is unknown", suggest(key, keys)))
                for key in unknown
            ]
            # Read a misspelt key as meant, so that it is not reported again as missing.
            mended = {key if key in keys else nearest(key, free): data[key] for key in data}
            mended.pop(None, None)
            try:
                handler(mended)
            except ValidationError as error:
                errors += [
                    InitErrorDetails(
                        type=found["type"], loc=found["loc"], input=None, ctx=found.get("ctx", {})
                    )
                    for found in error.errors()
                    if not found["loc"] or found["loc"][0] in data or found["type"] == "missing"
                ]
        finally:
            # An error's traceback keeps this frame. pydantic's handler, if kept with it, makes the
            # collector count references twice, and then empty classes that are still in use.
            del handler
        raise ValidationError.from_exception_data(cls.__name__, errors)

    @classmethod
    def _expand(cls, data: Any) -> Any:
        """Override to accept a shorthand, such as a bare name in place of a table."""
        return data


def shorthand(*json_types: str) -> ConfigDict:
    """Tell the JSON Schema which other types a table's `_expand` accepts."""
    return ConfigDict(json_schema_extra={"type": ["object", *json_types]})


@cache
def key_notes(table: type[BaseModel]) -> dict[str, str]:
    """The docstring under each key of a table, by the name that the file gives the key.

    pydantic can read these itself, but only at import, where it is a tenth of a small run.
    """
    notes: dict[str, str] = {}
    for owner in reversed(table.__mro__):
        for key, below in pairwise(_bodies(inspect.getmodule(owner)).get(owner.__name__, [])):
            match key, below:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(note))):
                    notes[name] = inspect.cleandoc(note)
    fields = table.model_fields
    return {fields[name].alias or name: note for name, note in notes.items() if name in fields}


@cache
def _bodies(module: ModuleType) -> dict[str, list[ast.stmt]]:
    source = inspect.getsource(module) if hasattr(module, "__file__") else ""
    return {it.name: it.body for it in ast.walk(ast.parse(source)) if isinstance(it, ast.ClassDef)}


def _detail(location: tuple[str, ...], error: InputError) -> InitErrorDetails:
    return InitErrorDetails(type="value_error", loc=location, input=None, ctx={"error": error})


def _references(value: object, keys: Keys) -> Iterator[tuple[Keys, Reference | ChannelReference]]:
    if isinstance(value, Reference | ChannelReference):
        yield keys, value
    elif isinstance(value, BaseModel | dict):
        for key, inner in dict(value).items():
            yield from _references(inner, (*keys, key))
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _references(inner, keys)
