"""Cells, tables and charts, worded in the report's language."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from loadlife.report.blocks import MOST_ROWS, Cell, Entry, Facts, Rows, Table, Text
from loadlife.report.figures.marks import Axis, Chart, Mark
from loadlife.report.figures.polar import ring
from loadlife.report.wording import MISSING, NO_BREAK, Rounding, Words, digits_for
from loadlife.texts import catalogue

NOTHING = Cell(MISSING)
_OUTWARDS: dict[str, Rounding] = {"": "nearest", "<": "up", ">": "down"}


@dataclass(frozen=True)
class Formatter(Words):
    """Every text may use `{confidence}`. A cell for None is a dash."""

    confidence: float

    def __call__(self, key: str, /, **values: object) -> str:
        shown = {name: self.show(v) if isinstance(v, Cell) else v for name, v in values.items()}
        return super().__call__(key, confidence=self.percent(self.confidence), **shown)

    def label(self, key: str, /, **values: object) -> str:
        return self(f"label.{key}", **values)

    def word(self, group: str, token: str) -> str:
        """A token of the results in words. One that has none stands for itself."""
        known = f"report.{group}.{token}" in catalogue()
        return self(f"{group}.{token}") if known else token

    def show(self, entry: Entry) -> str:
        """An entry as running text has it, with its unit."""
        return entry if isinstance(entry, str) else self.with_unit(entry.text, entry.unit)

    def amount(
        self, value: float | None, unit: str = "", digits: int = 3, rounding: Rounding = "nearest"
    ) -> Cell:
        if value is None:
            return NOTHING
        return Cell(self.number(value, digits, rounding), value, unit)

    def given(self, value: float | None, unit: str = "") -> Cell:
        """A figure that was stated, not estimated."""
        return NOTHING if value is None else Cell(self.stated(value), value, unit)

    def decimals(
        self, value: float | None, places: int = 2, rounding: Rounding = "nearest"
    ) -> Cell:
        return NOTHING if value is None else Cell(self.fixed(value, places, rounding), value)

    def tally(self, value: float | None) -> Cell:
        return NOTHING if value is None else Cell(self.count(value), value)

    def share(self, value: float | None, bar: bool = False) -> Cell:
        return (
            NOTHING if value is None else Cell(self.percent(value), value, "", bar=bar, share=True)
        )

    def pf(self, value: float | None, bound: str = "") -> Cell:
        """A failure probability. A bound is rounded outwards."""
        if value is None:
            return NOTHING
        return _bounded(self.probability(value, _OUTWARDS[bound]), value, bound)

    def pf_upper(self, value: float | None) -> Cell:
        """An upper confidence bound, under a title that says so."""
        return NOTHING if value is None else Cell(self.probability(value, "up"), value)

    def r(self, value: float | None) -> Cell:
        return NOTHING if value is None else Cell(self.reliability(value), value)

    def target(self, reliability: float | None) -> Cell | None:
        """A stated reliability, with all its nines."""
        return None if reliability is None else Cell(self.stated(reliability, 12), reliability)

    def with_lower(self, value: float | None, lower: float | None, unit: str) -> tuple[Cell, Cell]:
        """An estimate and its lower bound, to the digits that the gap between them leaves."""
        gap = None if value is None or lower is None else value - lower
        return (
            self.amount(value, unit, digits_for(value or 0.0, gap)),
            self.amount(lower, unit, digits_for(lower or 0.0, gap), "down"),
        )

    def interval(self, low: float | None, high: float | None, unit: str = "") -> str:
        ends = self.amount(low, "", 3, "down"), self.amount(high, unit, 3, "up")
        return self("interval", low=ends[0], high=ends[1])

    def duration(self, seconds: float | None) -> Cell:
        if seconds is None:
            return NOTHING
        size, unit = (3600, "h") if seconds >= 3600 else (60, "min") if seconds >= 120 else (1, "s")
        return self.amount(seconds / size, unit)

    def parameters(self, values: Mapping[str, float]) -> str:
        """A law's parameters on one line."""
        return "; ".join(
            f"{self.word('parameter', name)} {self.number(value)}" for name, value in values.items()
        )

    def verdict(self, verdict: str | None) -> Cell | None:
        return Cell(self(f"state.{verdict}"), verdict=verdict) if verdict else None

    def text(self, key: str, /, **values: object) -> Text:
        return Text(self(f"text.{key}", **values))

    def note(self, key: str, /, **values: object) -> Text:
        return Text(self(f"text.{key}", **values), quiet=True)

    def facts(self, key: str, /, **rows: Entry | None) -> Facts:
        """Each keyword is the key of a label. None and a dash are left out."""
        kept = [(self.label(label), row) for label, row in rows.items() if row and row != NOTHING]
        return Facts(self(f"table.{key}"), kept, key)

    def table(
        self,
        key: str,
        columns: str,
        rows: Rows,
        most_rows: int = MOST_ROWS,
        whole: bool = False,
        **values: object,
    ) -> Table:
        """`columns` holds the keys of their labels. Unless `whole`, an empty one is left out."""
        filled = [[entry or NOTHING for entry in row] for row in rows]
        labels = dict(enumerate(columns.split()))
        kept = [n for n in labels if whole or any(row[n] != NOTHING for row in filled)]
        return Table(
            self(f"table.{key}", **values),
            [self.label(labels[n], **values) for n in kept],
            [[row[n] for n in kept] for row in filled],
            self._note(f"table.{key}", values),
            most_rows,
            key,
        )

    def chart(
        self,
        key: str,
        x: Axis,
        y: Axis,
        marks: Iterable[Mark | None],
        wide: bool = False,
        **values: object,
    ) -> Chart:
        title, note = self(f"figure.{key}", **values), self._note(f"figure.{key}", values)
        return Chart(title, x, y, [mark for mark in marks if mark], note, wide, key=key)

    def polar(
        self, key: str, sectors: Sequence[float], unit: str, **values: object
    ) -> Chart | None:
        """Equal sectors of a turn, counter-clockwise from the x axis, as a ring's thickness."""
        if not (most := max(sectors, default=0.0)) > 0:
            return None
        label = self("polar.greatest", value=self.amount(most, unit))
        hidden = Axis("", hidden=True)
        return replace(
            self.chart(key, hidden, hidden, ring(sectors, label), False, **values), to_scale=True
        )

    def _note(self, key: str, values: dict[str, object]) -> str:
        return self(f"{key}.note", **values) if f"report.{key}.note" in catalogue() else ""


def _bounded(text: str, value: float, bound: str) -> Cell:
    sign = f"{bound}{NO_BREAK}" if bound and text[0].isdigit() else ""
    return Cell(sign + text, value, bound=bound)


def related(cell: Cell) -> str:
    """What follows a symbol: `= 0.95`, but `> 0.999999`."""
    return f"{'' if cell.text[0] in '<>≈' else '=' + NO_BREAK}{cell.text}"
