"""Columns of inspection and replacement tables, joined across their files."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.campaign.columns import ColumnChoice
from loadlife.errors import InputError, Problem, located, suggest
from loadlife.readers import arrow
from loadlife.readers.table import RecordTable
from loadlife.subjects.tables import unit_of
from loadlife.units import Quantity, Unit

MAX_ROWS = 2_000_000
_NAMES_SHOWN = 5
_PROBLEMS_SHOWN = 10
_ENDLESS = re.compile(r"(?i)\s*([-−+]?)\s*(inf(inity)?|∞|беск\w*\.?)\s*")


@dataclass(frozen=True)
class JoinedRows:
    tables: Sequence[RecordTable]

    def __post_init__(self) -> None:
        if not 0 < len(self) <= MAX_ROWS:
            raise InputError(f"the files have {len(self)} rows", f"Give from 1 to {MAX_ROWS}.")

    def __len__(self) -> int:
        return sum(map(len, self.tables))

    def place(self, row: int) -> dict[str, float | str]:
        """A warning's `file` and `line`."""
        for table in self.tables:
            if row < len(table):
                break
            row -= len(table)
        return {"file": table.name, "line": int(table.lines[row])}

    def where(self, row: int) -> str:
        return "{file}, line {line}".format_map(self.place(row))

    def taken(self, rows: Bools) -> JoinedRows:
        """Only these rows. Each keeps its file and line."""
        masks = np.split(rows, np.cumsum([len(table) for table in self.tables])[:-1])
        return JoinedRows(
            [
                replace(
                    table,
                    lines=table.lines[own],
                    cells={at: arrow.pick(cells, own) for at, cells in table.cells.items()},
                    values={at: values[own] for at, values in table.values.items()},
                )
                for table, own in zip(self.tables, masks, strict=True)
                if own.any()
            ]
        )

    def matching(
        self, where: Mapping[str, Sequence[str | float]], ids: Sequence[str] | None = None
    ) -> Bools:
        """The rows that have one of the wanted values in each of these columns.

        With `ids`, an empty cell has the value of the row above, if that has the same id.
        """
        kept = np.ones(len(self), dtype=np.bool_)
        for column, wanted in where.items():
            cells = self.texts(column)
            for row in range(1, len(cells)) if ids else ():
                if ids and not cells[row] and ids[row] == ids[row - 1]:
                    cells[row] = cells[row - 1]
            words = {cell: folded(cell.replace(",", ".")) for cell in dict.fromkeys(cells)}
            texts = [value if isinstance(value, str) else f"{value:.15g}" for value in wanted]
            chosen = {folded(text.replace(",", ".")): text for text in texts}
            for word, text in chosen.items():
                if word not in words.values():
                    cause = f"no row has {text!r} in the column {column!r}"
                    raise InputError(cause, suggest(text, filter(None, words)))
            kept &= np.array([words[cell] in chosen for cell in cells], dtype=np.bool_)
        if not kept.any():
            raise InputError("no row meets all of these conditions", "Correct or remove one.")
        return kept

    def unit(self, column: ColumnChoice) -> Unit:
        return unit_of(self.tables[0], column)

    def holds_dates(self, name: str | int) -> bool:
        return self.tables[0].column(name).kind == "stamp"

    def texts(self, name: str | int) -> list[str]:
        return [text for table in self.tables for text in table.texts(name)]

    def numbers(self, name: str | int, *, blanks: bool = False, endless: bool = False) -> Floats:
        """With `blanks`, a missing reading is NaN. With `endless`, a cell may hold inf or ∞."""
        for table in self.tables:
            if (column := table.column(name)).kind in ("clock", "stamp"):
                cause = f"column {column.name!r} holds dates or clock times"
                raise InputError(cause, "Write plain numbers, such as 1250.5.", table.name)
        read = _endless_numbers if endless else RecordTable.numbers
        return np.concatenate([read(table, name, blanks=blanks) for table in self.tables])

    def amounts(
        self, column: ColumnChoice, unit: Unit, *, blanks: bool = False, endless: bool = False
    ) -> Floats:
        values, scales = self.numbers(column.column, blanks=blanks, endless=endless), []
        for table in self.tables:
            with located(table.name):
                scales.append(unit_of(table, column).scale_to(unit))
        return np.asarray(values * np.repeat(scales, [len(table) for table in self.tables]))

    def days(self, name: str | int) -> Floats:
        """Dates as proleptic ordinals, with the time of day as the fraction."""
        dates = (date for table in self.tables for date in table.dates(name))
        return np.array([date.toordinal() + (date.hour + date.minute / 60) / 24 for date in dates])

    def meanings(self, name: str | int, words: Mapping[str, bool], fix: str) -> Bools:
        """A column of words that each mean yes or no; `words` has them as `folded` gives them."""
        texts = self.texts(name)
        known = {text: words.get(folded(text)) for text in set(texts)}
        unknown = {
            text: row for row, text in reversed(list(enumerate(texts))) if known[text] is None
        }
        column = self.tables[0].column(name).name
        problems = [
            Problem(f"{text[:40]!r} in column {column!r} is not understood", fix, self.where(row))
            for text, row in sorted(unknown.items(), key=lambda item: item[1])[:_PROBLEMS_SHOWN]
        ]
        if problems:
            raise InputError.of(problems)
        return np.array([known[text] for text in texts], dtype=np.bool_)

    def refuse(self, wrong: Bools, cause: str, fix: str) -> None:
        if (rows := np.flatnonzero(wrong)[:_PROBLEMS_SHOWN]).size:
            raise InputError.of(Problem(cause, fix, self.where(row)) for row in rows.tolist())

    def unused_columns(self, used: Iterable[str | int | None]) -> Iterator[str]:
        """The names of the columns that every file has, and no key names."""
        first = self.tables[0]
        taken = {first.column(name).position for name in used if name is not None}
        for column in first.columns:
            everywhere = all(
                [other.name for other in table.columns].count(column.name) == 1
                for table in self.tables
            )
            if everywhere and column.name and column.position not in taken:
                yield column.name


def _endless_numbers(table: RecordTable, name: str | int, *, blanks: bool) -> Floats:
    position = table.column(name).position
    cells: list[str] = table.cells[position].to_pylist()
    signs = {cell: found[1] for cell in set(cells) if (found := _ENDLESS.fullmatch(cell))}
    if not signs or position not in table.values:
        return table.numbers(name, blanks=blanks)
    # The reader has no infinite number, so it is shown a zero in those cells.
    endless = np.array([cell in signs for cell in cells])
    shown = replace(
        table,
        values={**table.values, position: np.where(endless, 0.0, table.values[position])},
    )
    numbers = shown.numbers(name, blanks=blanks)
    numbers[endless] = [np.inf if signs[it] in "+" else -np.inf for it in cells if it in signs]
    return numbers


def folded(word: str) -> str:
    """A word without its case, spacing and full stop; 1.0 is 1."""
    word = unicodedata.normalize("NFKC", word)
    word = re.sub(r"[\s_]+|(?<=\w)-(?=\w)", " ", word.casefold().replace("ё", "е")).strip(" .")
    return re.sub(r"(?<=\d)[.,]0+$", "", word)


def natural_order(text: str) -> list[str | int]:
    """A key that sorts M2 before M10."""
    pieces = re.split(r"([0-9]{1,18})", text.casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def vocabulary(yes: str, no: str) -> dict[str, bool]:
    """From two lists of words with commas between."""
    pairs = ((yes, True), (no, False))
    return {folded(word): meaning for words, meaning in pairs for word in words.split(",")}


def stated_in(quantity: Quantity, unit: Unit) -> float:
    # A bare 10 would convert to 1000 %.
    if unit.symbol and not quantity.unit.symbol:
        raise InputError("the unit is missing", f'Write "{quantity} {unit}".')
    return quantity.value * quantity.unit.scale_to(unit)


def require_operating_time(unit: Unit) -> Unit:
    if not unit.symbol or any(unit.fits(kind) for kind in ("h", "cycle", "m", "m^3", "kg")):
        return unit
    fix = "Use a time, cycles, a distance, or the volume or mass handled."
    raise InputError(f"a part cannot serve for so many {unit.label}", fix)


def listed(names: Sequence[str]) -> dict[str, float | str]:
    """A warning's `count` and `names`."""
    more = ", …" if len(names) > _NAMES_SHOWN else ""
    return {"count": len(names), "names": ", ".join(names[:_NAMES_SHOWN]) + more}
