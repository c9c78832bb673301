"""Warnings, as the code that notices something hands them on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from loadlife.texts import Language, say


@dataclass(frozen=True)
class Notice:
    """A warning before it is put into words.

    Its text is the entry `warning.KEY` in a `texts.toml`. The key is the stable code, followed by
    `.variant` where one code has several wordings. `values` fills the placeholders. Pure code
    leaves `where` empty, and the engine names the campaign table.
    """

    key: str
    values: Mapping[str, float | str] = field(default_factory=dict)
    where: str = ""

    @property
    def code(self) -> str:
        return self.key.partition(".")[0]

    def message(self, language: Language = "en") -> str:
        return say(f"warning.{self.key}", language, **self.values)


def placed(where: str, notices: Iterable[Notice]) -> list[Notice]:
    return [replace(notice, where=where) for notice in notices]
