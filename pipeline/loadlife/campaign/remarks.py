"""What the user says about a campaign and its tables. None of it moves a number."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from loadlife.campaign.table import CampaignTable, shorthand
from loadlife.campaign.values import ONE_OR_MORE
from loadlife.errors import InputError, nearest
from loadlife.texts import catalogue

Appendix = Literal["details", "records", "paper", "history", "methods", "provenance"]
APPENDICES: tuple[Appendix, ...] = get_args(Appendix)
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".svg")
MOST_PICTURE_BYTES = 10_000_000


def _as_text(value: object) -> object:
    """A revision is often typed as a bare number, and a date as TOML's own."""
    return str(value) if isinstance(value, int | float | date) and value is not True else value


def _picture(name: str) -> str:
    if not name.strip().lower().endswith(PICTURE_SUFFIXES):
        raise InputError(f"{name!r} is not a picture that we can show", "Use PNG, JPEG or SVG.")
    return name.strip().replace("\\", "/")


def _known_codes(accepted: dict[str, str]) -> dict[str, str]:
    codes = {key.split(".")[1] for key in catalogue() if key.startswith("warning.")}
    for code in accepted.keys() - codes:
        close = nearest(code, codes)
        fix = f"Did you mean {close!r}?" if close else "A warning ends with its code, in brackets."
        raise InputError(f"no warning has the code {code!r}", fix)
    return accepted


def _reason(text: str) -> str:
    if not text.strip():
        raise InputError("the reason is empty", "Say why the warning does not apply here.")
    return text.strip()


Line = Annotated[
    str,
    Field(max_length=200),
    BeforeValidator(_as_text),
    WithJsonSchema({"type": ["string", "number"]}),
]
Paragraphs = Annotated[str, Field(max_length=10_000)]
Reason = Annotated[Paragraphs, AfterValidator(_reason)]


class Picture(CampaignTable):
    """A photograph or a drawing. A bare file name will do."""

    file: Annotated[str, AfterValidator(_picture)]
    """PNG, JPEG or SVG, relative to the campaign file."""
    caption: Paragraphs = ""

    model_config = shorthand("string")

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    def require_file(self, folder: Path) -> None:
        path = folder / self.file
        if not path.is_file():
            raise InputError(f"there is no file {self.file!r}", f"Paths start from {folder}.")
        if path.stat().st_size > MOST_PICTURE_BYTES:
            raise InputError(f"the picture {self.file!r} is larger than 10 MB", "Scale it down.")


Pictures = Annotated[tuple[Picture, ...], Field(max_length=20), ONE_OR_MORE]


class Remarks(CampaignTable):
    """The keys that every kind of table takes."""

    title: Line = ""
    """The table's heading in the report."""
    note: Paragraphs = ""
    """Printed under that heading."""
    pictures: Pictures = ()
    """Shown with the table's answer."""
    accept: Annotated[dict[str, Reason], AfterValidator(_known_codes)] = Field(default_factory=dict)
    """Codes of this table's warnings that are not to undermine, each with your reason."""


class ReportSettings(CampaignTable):
    """The document's fields, and what it holds."""

    number: Line = ""
    """The document's number."""
    revision: Line = ""
    date: Line = ""
    """The date of issue; that of the run by default."""
    organisation: Line = ""
    author: Line = ""
    checked_by: Line = ""
    approved_by: Line = ""
    pictures: Pictures = ()
    """Shown on the first pages."""
    appendices: Annotated[tuple[Appendix, ...], ONE_OR_MORE] = APPENDICES
    """Those that follow the main document; [] for none."""
