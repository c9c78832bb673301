"""`read = { ... }`: overrides of what is detected about a table's files."""

from __future__ import annotations

import codecs
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import ONE_OR_MORE, Number
from loadlife.errors import InputError
from loadlife.readers.options import ONE_COLUMN, DateOrder, Format, ReadOptions

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        fix = "Use a name such as utf-8, utf-16, cp1251, cp1252 or cp866."
        raise InputError(f"the encoding {name!r} is unknown", fix) from None
    return codecs.lookup(name).name


def _delimiter(text: str) -> str:
    if text == "none":
        return ONE_COLUMN
    mark = _DELIMITER_NAMES.get(text.lower(), text)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0.+-':
        fix = 'Give one character such as ";", or "tab" or "space".'
        raise InputError(f"{text!r} cannot be a delimiter", fix)
    return mark


def _database(name: str, info: ValidationInfo) -> str:
    """As an absolute path, since a reader knows no campaign."""
    folder = info.context.folder if info.context else Path.cwd()
    path = folder / Path(name.strip().replace("\\", "/")).expanduser()
    if not path.is_file():
        raise InputError(f"there is no file {name!r}", f"Paths start from {folder}.")
    return str(path)


class Reading(CampaignTable):
    """How the files are read. Whatever is left out is detected."""

    format: Format | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """Such as "utf-8", "utf-16", "cp1251", "cp1252" or "cp866"."""
    delimiter: Annotated[str, AfterValidator(_delimiter)] | None = None
    """One character, "tab", "space" for any run of blanks, or "none" for one column."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark may then group thousands."""
    header_line: Annotated[int, Field(ge=0)] | None = None
    """The line of the column names, from 1; 0 where there is none."""
    unit_line: Annotated[int, Field(ge=0)] | None = None
    """The line of the units, from 1; 0 where there is none."""
    first_line: Annotated[int, Field(ge=1)] | None = None
    """The first line of data."""
    last_line: Annotated[int, Field(ge=1)] | None = None
    """The last line of data."""
    sheet: str | Annotated[int, Field(ge=1)] | None = None
    """A workbook's sheet, by name or by position from 1."""
    member: str | None = None
    """The file to read in a zip archive that holds several."""
    date_order: DateOrder | None = None
    """Settles a date such as 03/04/2025."""
    invalid: Annotated[tuple[Number, ...], Field(max_length=20), ONE_OR_MORE] | None = None
    """The numbers that mark an invalid reading, in place of the format's own."""
    dbc: Annotated[str, AfterValidator(_database)] | None = None
    """The CAN database that decodes a log of raw frames, relative to the campaign file."""

    @model_validator(mode="after")
    def _lines_in_order(self) -> Self:
        keys = ("header_line", "unit_line", "first_line")
        given = [(key, line) for key in keys if (line := getattr(self, key))]
        for (above, upper), (below, lower) in pairwise(given):
            if lower <= upper:
                raise InputError(f"{below} is not below {above}", "Correct one of them.", below)
        if self.last_line and given and self.last_line < given[-1][1]:
            fix = "Correct one of them."
            raise InputError(f"last_line is above {given[-1][0]}", fix, "last_line")
        return self

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(**dict(self))
