"""The labels of a field table: whose samples they are, and of what work."""

from __future__ import annotations

import difflib
import re
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from loadlife.campaign.table import CampaignTable, shorthand
from loadlife.campaign.values import Amount, ColumnName, FormulaText
from loadlife.errors import InputError

LABELS = ("machine", "mode")
"""The labels that the answers rest on. Any others only break them down."""
MAX_LABEL_NAMES = 8
MAX_WILDCARDS = 6
# "mod" and "machin" are slips; "code" and "machinist" are labels.
_MISSPELT = 0.8
_Text = Annotated[str, Field(min_length=1)]
_PLACEHOLDER = re.compile(r"(\{[^{}]*\}|\*+)")


class Label(CampaignTable):
    """One text for the whole table, a column that gives it row by row, or conditions."""

    text: _Text | None = None
    column: ColumnName | None = None
    when: Annotated[dict[_Text, FormulaText], Field(min_length=1, max_length=20)] | None = None
    """Each value with its condition on channels. The first that holds counts."""
    otherwise: _Text = "other"
    """The value where no condition holds."""
    constants: dict[str, Amount] = Field(default_factory=dict)
    """Named quantities for the conditions."""

    model_config = shorthand("string")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"text": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(form is not None for form in (self.text, self.column, self.when)) != 1:
            raise InputError(
                "a label is a text or a column, or conditions",
                'Write "A-1", { column = "…" } or { when = { lifting = "payload > least" } }.',
            )
        if not self.when and self.model_fields_set & {"otherwise", "constants"}:
            raise InputError("`otherwise` and `constants` belong to `when`", "Remove them.")
        return self


class Labels(CampaignTable):
    """Where the samples come from: `machine`, `mode`, and any others, such as a driver."""

    path: str | None = None
    """A pattern for the end of each file's path: "{machine}/{mode}_*.csv"."""
    machine: Label | None = None
    mode: Label | None = None

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Label] = Field(init=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        """Any name is a label, but a misspelt `machine` would silently pool the machines."""
        if isinstance(data, dict):
            in_path = _names_in(data["path"]) if isinstance(data.get("path"), str) else []
            free = [name for name in (*LABELS, "path") if name not in (*data, *in_path)]
            for name in (*data, *in_path):
                if meant := next((known for known in free if _misspells(name, known)), None):
                    where = name if name in data else "path"
                    raise InputError(f"{name!r} is not a label", f"Did you mean {meant!r}?", where)
        return data

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        marks, names = _PLACEHOLDER.findall(self.path or ""), _names_in(self.path or "")
        if self.path is not None and (not names or len(marks) > MAX_WILDCARDS):
            raise InputError(
                f"the pattern needs a label, and at most {MAX_WILDCARDS} labels and stars in all",
                'Write it like "{machine}/{mode}_*.csv".',
                "path",
            )
        for name in names:
            if names.count(name) > 1 or name in self.stated:
                raise InputError(f"the label {name!r} is given twice", "Keep one.", "path")
        for name in self.names:
            if not name.isidentifier() or name in ("time", "file"):
                raise InputError(
                    f"{name!r} cannot name a label",
                    "Use one word of letters, digits and `_`, other than `time` and `file`.",
                )
        if len(self.names) > MAX_LABEL_NAMES:
            raise InputError(f"there are more than {MAX_LABEL_NAMES} labels", "Remove some.")
        if self.machine and self.machine.when:
            raise InputError("a machine is not told by conditions", "Name its column.", "machine")
        return self

    @property
    def stated(self) -> dict[str, Label]:
        """Those that are not taken from the path."""
        every = {"machine": self.machine, "mode": self.mode, **(self.model_extra or {})}
        return {name: label for name, label in every.items() if label}

    @property
    def names(self) -> tuple[str, ...]:
        """`machine` and `mode` first, where there are such."""
        every = [*_names_in(self.path or ""), *self.stated]
        return tuple(dict.fromkeys([*(name for name in LABELS if name in every), *every]))

    def has(self, label: str) -> bool:
        return label in self.names

    def of_path(self, path: str) -> dict[str, str]:
        """The labels that hold for the whole of a file, given its path with forward slashes."""
        fixed = {name: label.text for name, label in self.stated.items() if label.text}
        if self.path is None:
            return fixed
        pieces = _PLACEHOLDER.split(self.path.replace("\\", "/").removeprefix("./"))
        pattern = "".join(
            ("[^/]*" if piece[0] == "*" else f"(?P<{piece[1:-1]}>[^/]+?)")
            if index % 2
            else re.escape(piece)
            for index, piece in enumerate(pieces)
        )
        if match := re.search(f"(?:^|/){pattern}$", path, re.IGNORECASE):
            return {**fixed, **match.groupdict()}
        raise InputError(
            f"the path does not end in the pattern {self.path!r}",
            "Rename the file, or change `labels.path`.",
        )


def _names_in(path: str) -> list[str]:
    return [mark[1:-1] for mark in _PLACEHOLDER.findall(path) if mark.startswith("{")]


def _misspells(name: str, known: str) -> bool:
    alike = difflib.SequenceMatcher(None, name.casefold(), known).ratio() >= _MISSPELT
    return (alike or sorted(name.casefold()) == sorted(known)) and name != "model"
