"""`loadlife init`: a commented campaign file, drafted from the records in a folder."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from loadlife.campaign import document
from loadlife.engine.loading import TO_FILL_IN
from loadlife.errors import InputError, Problem
from loadlife.readers.source import Column
from loadlife.tools.drafting.survey import survey
from loadlife.tools.drafting.toml_text import comment, quoted
from loadlife.tools.drafting.writing import Draft

_SKIPPED_SHOWN = 20


@dataclass(frozen=True)
class Found:
    """Files with the same columns, and the table that would be drafted for them."""

    kind: str
    name: str
    table: Mapping[str, Any]
    patterns: Sequence[str]
    first: Path
    count: int
    columns: Sequence[Column]


@dataclass(frozen=True)
class Folder:
    found: Sequence[Found] = ()
    skipped: Sequence[Problem] = ()
    others: Sequence[str] = ()
    """The files that are no records, by their names."""
    files: Sequence[str] = ()
    """All that were read, and the others."""


def look_through(folder: Path, on_file: Callable[[], None] = lambda: None) -> Folder:
    surveyed, draft, found = survey(folder, on_file), Draft(), []
    for family in surveyed.families:
        ((kind, named),) = document.parse("\n".join(draft.table_of(family)), "").items()
        ((name, table),) = named.items()
        paths = family.paths
        found.append(
            Found(kind, name, table, family.patterns, paths[0], len(paths), family.columns)
        )
    others = [path.relative_to(folder).as_posix() for path in surveyed.others]
    read = [path.relative_to(folder).as_posix() for it in surveyed.families for path in it.paths]
    return Folder(found, surveyed.skipped, others, [*read, *others])


def draft_campaign(folder: Path | str) -> str:
    """The text of a campaign file that stands in `folder`."""
    folder = Path(folder).absolute()
    if not folder.is_dir():
        raise InputError("this is not a folder", "Give the folder of the records.", str(folder))
    found = survey(folder)
    families, skipped = found.families, found.skipped
    if not families:
        if skipped:
            raise InputError.of(skipped[:_SKIPPED_SHOWN])
        raise InputError("the folder holds no records", "Put the files in it first.", str(folder))
    draft = Draft()
    lines = [
        "# Drafted by `loadlife init` from the names and units of the columns.",
        f'# Check each table, and replace every "{TO_FILL_IN}"; `loadlife check` lists them.',
        "",
        f"name = {quoted(folder.resolve().name)}",
        '# language = "ru"',
    ]
    for family in families:
        lines += ["", *draft.table_of(family)]
    lines += draft.questions()
    if skipped:
        lines += ["", f"# Files that could not be read: {len(skipped)}."]
        lines += [comment(str(problem)) for problem in skipped[:_SKIPPED_SHOWN]]
    return "\n".join(lines) + "\n"
