"""The keys that a study names, held against the schemas before anything runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel

from loadlife.campaign.changes import dotted, value_at
from loadlife.campaign.remarks import Remarks
from loadlife.errors import InputError, suggest
from loadlife.subjects.step import Context
from loadlife.subjects.study.schema import Parts


def require_table(context: Context, parts: Parts) -> None:
    kinds = [name for name, kind in context.kinds.items() if not kind.compares]
    stated = [f"{kind}.{name}" for kind in kinds for name in context.settings.get(kind, {})]
    if (label := ".".join(parts[:2])) not in stated:
        raise InputError(f"there is no table [{label}] to change", suggest(label, stated))


def types_of(context: Context, key: Parts, may_add: bool = False) -> list[Any]:
    """What the key may hold. With `may_add`, it may lie in a channel or the like that is new."""
    require_table(context, key)
    if len(key) < 3:
        raise InputError(
            f"{dotted(key)} is a whole table", "Name one of its keys, as in hinge.pivot.wear_limit."
        )
    types: list[Any] = [context.kinds[key[0]].schema, Remarks]
    for depth, part in enumerate(key[2:], start=2):
        known = {name: it for held in types for name, it in _keys_of(held).items()}
        items = [get_args(held)[1] for held in types if get_origin(held) is dict]
        if part in known:
            types = list(_alternatives(known[part]))
        elif items:
            stated = value_at(context.settings, key[:depth]) or {}
            if key[depth + 1 :] and part not in stated and not may_add:
                raise InputError(f"{dotted(key[:depth])} has no {part!r}", suggest(part, stated))
            types = [it for item in items for it in _alternatives(item)]
        elif Any in types or any(_is_shorthand(held, part) for held in types):
            return [Any]
        else:
            raise InputError(f"{dotted(key[:depth])} has no key {part!r}", suggest(part, known))
    return types


def _keys_of(held: Any) -> dict[str, Any]:
    fields = held.model_fields if isinstance(held, type) and issubclass(held, BaseModel) else {}
    return {field.alias or name: field.annotation for name, field in fields.items()}


def _is_shorthand(held: Any, key: str) -> bool:
    return hasattr(held, "_expand") and key not in held._expand({key: ""})


def _alternatives(annotation: Any) -> Iterator[Any]:
    """The members of a union. A list of one may be written without its brackets."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _alternatives(arguments[0])
    elif origin in (None, dict):
        yield annotation
    else:
        yield from (it for argument in arguments for it in _alternatives(argument))
