"""Sizes past which a file is refused. Each lies well above what a logger writes."""

from loadlife.errors import InputError

MAX_LINE_BYTES = 1_000_000
MAX_COLUMNS = 5000
MAX_HEAD_BYTES = 4_000_000
"""The data of a text file must start within this many bytes."""
MAX_QUOTED_LINES = 30
"""The lines that one quoted cell may run over."""
MAX_PACKING_RATIO = 200
FREELY_UNPACKED_BYTES = 50_000_000
"""An archive may unpack to this size whatever its ratio."""
MAX_WHOLE_BYTES = 2_000_000_000
"""For the formats that are loaded whole: workbooks and MATLAB files."""
MAX_TABLE_CELLS = 30_000_000
"""For what is held in memory: a sheet, a bench table, a list of inspections."""
MAX_PARTS = 5_000_000
"""The keys, chunks or events that a binary file is made of."""
MAX_OBJECTS = 100_000
"""The groups and datasets of an HDF5 file, or the datasets of a universal file."""
MAX_DEPTH = 16
"""Of groups within groups, or structs within structs."""
MAX_CHUNK_BYTES = 256_000_000
"""The part of a binary file that has to be unpacked in one piece."""
MAX_DATABASE_BYTES = 50_000_000
"""Of a CAN database. All of J1939 takes a few megabytes."""


def check_columns(count: int, where: str = "") -> None:
    if count > MAX_COLUMNS:
        cause = f"there are {count} columns, and the limit is {MAX_COLUMNS}"
        raise InputError(cause, "Export fewer channels, with one sample in each row.", where)


def check_unpacked(unpacked: int, packed: int) -> None:
    if unpacked > max(FREELY_UNPACKED_BYTES, MAX_PACKING_RATIO * packed):
        cause = f"the file unpacks to over {MAX_PACKING_RATIO} times its size, which is the limit"
        raise InputError(cause, "If it really is a record, unpack it first.")


def check_whole(size: int) -> None:
    if size > MAX_WHOLE_BYTES:
        cause = f"the file unpacks to over {MAX_WHOLE_BYTES / 1e9:g} GB, the limit for its format"
        raise InputError(cause, "Split it, or export it as text or Parquet.")


def check_cells(count: int) -> None:
    if count > MAX_TABLE_CELLS:
        cause = f"the table spans over {MAX_TABLE_CELLS // 10**6} million cells, which is the limit"
        raise InputError(cause, "Remove the rows and columns that are not needed.")


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        cause = f"the file has more {what} than the limit of {limit}"
        raise InputError(cause, "Split it, or export the channels that are needed.")


def head_too_long() -> InputError:
    cause = f"no data start within the first {MAX_HEAD_BYTES // 10**6} MB, which is the limit"
    return InputError(cause, "Remove the remarks above the data.")


def line_too_long(where: str) -> InputError:
    cause = f"a line is longer than the limit of {MAX_LINE_BYTES // 10**6} MB"
    return InputError(cause, "Export the record with one sample in each line.", where)
