"""What a step hands back."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from loadlife.notices import Notice

Result = TypeVar("Result")


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """One table's part of the results document, and the warnings about it."""

    result: Result
    notices: list[Notice] = field(default_factory=list)


def seed_for(seed: int, table: str) -> int:
    """A seed of the table's own, so that adding another table does not move its numbers."""
    return zlib.crc32(table.encode(), seed)
