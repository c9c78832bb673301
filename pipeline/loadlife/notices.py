"""Warnings, as the code that notices something hands them on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from loadlife.texts import Language, catalogue, say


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
    undermines: Literal["", "verdict", "answers"] = ""
    """`answers`: the user's own data or statements show that the table's answers may be too
    favourable, and with them those of every table that rests on it. `verdict`: only its own
    requirement is in doubt, as where the bound fails it. Either needs the text `settle.KEY` or
    `settle.CODE`, which says what would settle the doubt."""
    channels: tuple[str, ...] = ()
    """For field records: where any is named, the doubt reaches only the tables that use one."""
    also: tuple[str, ...] = ()
    """Other tables, as `kind.NAME`, whose answers this one's data contradict."""
    alternative: Mapping[str | tuple[str, ...], Any] | None = None
    """Changes to its table's keys that give the less favourable reading of the data. The engine
    computes that, and the warning then spares each table that still meets its requirement."""
    text: str = ""
    """The key of its text, where that is not `warning.KEY`."""

    @property
    def code(self) -> str:
        return self.key.partition(".")[0]

    def message(self, language: Language = "en") -> str:
        return say(self.text or f"warning.{self.key}", language, **self.values)

    def remedy(self, language: Language = "en") -> str:
        """What would settle the doubt of a warning that undermines."""
        own = f"settle.{self.key}"
        return say(own if own in catalogue() else f"settle.{self.code}", language, **self.values)


def placed(where: str, notices: Iterable[Notice]) -> list[Notice]:
    return [replace(notice, where=where) for notice in notices]
