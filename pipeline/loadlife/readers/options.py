"""What a user may state about a file, in place of what is detected."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Format = Literal[
    "text", "catman", "toa5", "lvm", "tdms", "rpc3", "matlab", "mdf", "parquet", "spreadsheet",
    "catman-bin", "imc", "uff", "hdf5", "dewesoft", "candump", "asc", "blf",
]  # fmt: skip
DateOrder = Literal["dmy", "mdy", "ymd"]

ONE_COLUMN = "\x1f"
"""The delimiter of a file that has none."""


@dataclass(frozen=True)
class ReadOptions:
    """Overrides of what is detected. None means detect. `campaign.reading` explains each."""

    format: Format | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    unit_line: int | None = None
    first_line: int | None = None
    last_line: int | None = None
    sheet: str | int | None = None
    member: str | None = None
    date_order: DateOrder | None = None
    invalid: tuple[float, ...] | None = None
    dbc: str | None = None
    """The full path of a CAN database."""
