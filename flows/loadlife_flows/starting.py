"""A first campaign: drafted from the user's records, or copied from an example."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

import loadlife
from loadlife import layout
from loadlife.errors import InputError, suggest

CAMPAIGN = "campaign.toml"


def write_draft(folder: Path) -> Path:
    from loadlife.tools.drafting import draft_campaign

    if not folder.is_dir():
        fix = "Name the folder of your records, or try `loadlife init --example demo`."
        raise InputError("there is no such folder", fix, str(folder))
    _refuse_existing([folder / CAMPAIGN])
    draft = draft_campaign(folder)
    with (folder / CAMPAIGN).open("x", encoding="utf-8", errors="replace") as file:
        file.write(draft)
    return folder / CAMPAIGN


def write_example(name: str, folder: Path) -> Path:
    known = examples()
    if name not in known:
        raise InputError(f"there is no example {name!r}", suggest(name, known))
    sources = {
        folder / inner: source
        for source in layout.without_outputs(sorted(known[name].rglob("*")))
        if source.is_file()
        for inner in [source.relative_to(known[name])]
        if not any(part.startswith((".", "__pycache__")) for part in inner.parts)
    }
    _refuse_existing(list(sources))
    for target, source in sources.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        if source.suffix == ".toml":
            # In the checkout the examples report to ../../reports; a copy keeps to its folder.
            text = re.sub(r'(?m)^(workspace *= *")(\.\./)+', r"\1", source.read_text("utf-8"))
            target.write_text(text, "utf-8")
        else:
            shutil.copyfile(source, target)
    return folder / CAMPAIGN


def examples() -> dict[str, Path]:
    """The wheel carries them in the package; an editable install finds them in the checkout."""
    package = Path(loadlife.__file__).parent
    home = package / "examples" if (package / "examples").is_dir() else package.parents[1] / "data"
    return {path.parent.name: path.parent for path in sorted(home.glob(f"*/{CAMPAIGN}"))}


def _refuse_existing(targets: list[Path]) -> None:
    for target in targets:
        if target.exists() or target.is_symlink():
            fix = "Move it away, or name another folder."
            raise InputError("this file exists, and init never overwrites", fix, str(target))
