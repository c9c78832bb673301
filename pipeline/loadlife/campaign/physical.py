"""Keys with a physical meaning: `Annotated[Amount, kind("MPa"), physical("modulus")]`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from pydantic import AfterValidator, BaseModel

from loadlife.campaign.random import Random
from loadlife.checks.ranges import Meaning, refuse_impossible, unusual
from loadlife.notices import Notice
from loadlife.units import Quantity


@dataclass(frozen=True)
class _Check:
    meaning: Meaning

    def __call__(self, value: Any) -> Any:
        for stated in _quantities(value):
            refuse_impossible(self.meaning, stated)
        return value


def physical(meaning: Meaning) -> AfterValidator:
    """Refuses what is impossible. `unusual_values` finds what is only unlikely."""
    return AfterValidator(_Check(meaning))


def unusual_values(stated: object, key: str = "") -> Iterator[Notice]:
    """A warning for each marked key, anywhere in a table, that lies outside its usual range."""
    dot = "." if key else ""
    if isinstance(stated, BaseModel):
        for name, (alias, meaning) in _fields(type(stated)).items():
            value, path = getattr(stated, name), f"{key}{dot}{alias}"
            if meaning is None:
                yield from unusual_values(value, path)
            else:
                yield from filter(None, (unusual(meaning, it, path) for it in _quantities(value)))
    elif isinstance(stated, dict):
        for name, value in stated.items():
            yield from unusual_values(value, f"{key}{dot}{name}")
    elif isinstance(stated, list | tuple):
        for value in stated:
            yield from unusual_values(value, key)


def _quantities(value: object) -> list[Quantity]:
    if isinstance(value, Random):
        return [it for it in (value.mean, value.min, value.max) if it is not None]
    if isinstance(value, int | float):
        return [Quantity(float(value))]
    return [value] if isinstance(value, Quantity) else []


@cache
def _fields(model: type[BaseModel]) -> dict[str, tuple[str, Meaning | None]]:
    return {
        name: (field.alias or name, _meaning_in([*field.metadata, field.annotation]))
        for name, field in model.model_fields.items()
    }


def _meaning_in(annotations: list[Any]) -> Meaning | None:
    for part in annotations:
        if isinstance(part, AfterValidator) and isinstance(part.func, _Check):
            return part.func.meaning
        if found := _meaning_in(list(get_args(part))):
            return found
    return None
