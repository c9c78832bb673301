"""`loadlife init`: a commented campaign file, drafted from the records in a folder."""

from __future__ import annotations

from pathlib import Path

from loadlife.engine.loading import TO_FILL_IN
from loadlife.errors import InputError
from loadlife.tools.drafting.survey import survey
from loadlife.tools.drafting.toml_text import comment, quoted
from loadlife.tools.drafting.writing import Draft

_SKIPPED_SHOWN = 20


def draft_campaign(folder: Path | str) -> str:
    """The text of a campaign file that stands in `folder`."""
    folder = Path(folder).absolute()
    if not folder.is_dir():
        raise InputError("this is not a folder", "Give the folder of the records.", str(folder))
    families, skipped = survey(folder)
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
