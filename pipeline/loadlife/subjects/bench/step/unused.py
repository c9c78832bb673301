"""A bench's unused columns, held against its rates."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.checks.columns import ColumnFinding, UnusedColumn, check_columns, per_unit
from loadlife.checks.rows import check_rows
from loadlife.notices import Notice
from loadlife.readers.table import RecordTable
from loadlife.subjects.bench.maths.readings import ended_early
from loadlife.subjects.bench.maths.wear_levels import level_index
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step import columns
from loadlife.subjects.bench.step.rates import BenchRates, SpecimenRate
from loadlife.subjects.step import Context
from loadlife.subjects.unused import unused_columns
from loadlife.units import known_unit

_MOST_ROWS = 200  # of one rate: a log's other rows tell nothing more
# Judgements: how much more wear a second measure of it must show, and may show where no unit says
# that it is a depth too. A greater factor is likelier to be the same wear as a mass or a volume.
_DEEPER = (1.15, 2.5)
_LAST_PART_OF_ID = re.compile(r"(?<=.)([\W_]+[^\W_]+|(?<=\d)[^\W\d_]+)$")


class UnusedData:
    """Each unused column, at the rows behind each rate."""

    def __init__(self, bench: Bench, found: BenchRates) -> None:
        self._bench, self._found, tables = bench, found, found.tables
        self._columns = unused_columns(tables, self._used, bench.ignore_columns)
        firsts = dict(zip(map(id, tables), np.cumsum([0, *map(len, tables)]), strict=False))
        rows = [_rows_of(one, firsts) for one in found.specimens] if self._columns else []
        self._rows = np.concatenate([np.zeros(0, np.int64), *(own for own, _, _ in rows)])
        self._times = np.concatenate([np.zeros(0), *(times for _, times, _ in rows)])
        self._wear = np.concatenate([np.zeros(0), *(wear for _, _, wear in rows)])
        self._rates = np.repeat(np.arange(len(rows)), [len(own) for own, _, _ in rows])

    @property
    def names(self) -> list[str]:
        return [column.name for column in self._columns]

    def _used(self, table: RecordTable) -> list[str | int | None]:
        bench = self._bench
        named: list[str | int | None] = [bench.specimen, *bench.where]
        named += [key.column for key in (bench.load, bench.time, bench.rate, bench.speed) if key]
        return [*named, *(columns.wear_columns(bench, table) if bench.wear else ())]

    def mixed_conditions(self, residuals: Floats, pieces: Ints) -> Iterator[Notice]:
        """`residuals` are the logs of the rates over the law's, and NaN for tests without load."""
        specimens = self._found.specimens
        loads = np.array([one.load for one in specimens])
        settings = self._settings(self._rates)
        if pieces[-1] + 1 == len(pieces):
            lengths, early = self._ends(loads)
            findings = check_columns(settings, residuals, loads, early, lengths)
            # One file for each load is usual, and so is the load in an id.
            named = check_columns(list(_names(specimens, self._bench)), residuals, loads)
            known = {one.groups.tobytes() for one in findings}
            findings += [
                one
                for one in named
                if one.relation != "follows-load" and one.groups.tobytes() not in known
            ]
        else:
            findings = self._of_steps(settings, residuals, loads, pieces)
        yield from (finding.notice() for finding in findings)

    def _of_steps(
        self, settings: list[UnusedColumn], residuals: Floats, loads: Floats, pieces: Ints
    ) -> list[ColumnFinding]:
        """A specimen's steps are one observation, unless a column changes from step to step."""
        known = np.isfinite(residuals)
        means = np.bincount(pieces, np.where(known, residuals, 0)) / np.maximum(
            np.bincount(pieces, known), 1
        )
        changing = [
            column
            for column in settings
            if len(set(zip(pieces.tolist(), column.texts, strict=True))) > len(means)
        ]
        names = {column.name for column in changing}
        own = [one for one in self._settings(pieces[self._rates]) if one.name not in names]
        return check_columns(changing, residuals - means[pieces], loads) + check_columns(own, means)

    def _settings(self, units: Ints) -> list[UnusedColumn]:
        times = None if self._bench.rate else self._times
        found = (per_unit(self._at_rows(column), units, times) for column in self._columns)
        return [column for column in found if column]

    def _at_rows(self, column: UnusedColumn) -> UnusedColumn:
        numbers = None if column.numbers is None else column.numbers[self._rows]
        return replace(column, texts=[column.texts[n] for n in self._rows], numbers=numbers)

    def _ends(self, loads: Floats) -> tuple[Floats | None, Bools | None]:
        if not (curves := [one.steady.curve for one in self._found.specimens if one.steady]):
            return None, None
        lengths = np.array([curve.time[-1] for curve in curves])
        depths = np.array([np.ptp(curve.wear) for curve in curves])
        return lengths, ended_early(lengths, depths, level_index(loads))

    def changing_conditions(self) -> list[Notice]:
        """Columns that change within a specimen's steady wear: a gauge, or a better counter."""
        if self._bench.has_one_row_a_test or not self._columns:
            return []
        starts = np.array(
            [one.steady.start if one.steady else 0.0 for one in self._found.specimens]
        )
        units = np.where(self._times >= starts[self._rates] * (1 - 1e-9), self._rates, -1)
        return check_rows(list(map(self._at_rows, self._columns)), self._times, self._wear, units)

    def deeper_wear(self, context: Context) -> Iterator[Notice]:
        """A column that is the wear again, but more of it: another side, or its greatest value."""
        wear = self._bench.wear
        if not (wear and wear.column) or wear.density:
            return
        for column in self._columns:
            if column.numbers is None or column.is_date:
                continue
            table = next(one for one in self._found.tables if one.name == column.file)
            names = [one.name for one in table.columns]
            if names.count(column.name) != 1:
                continue
            stated, own = known_unit(table.column(column.name).unit), self._found.units.wear
            if not (unit := stated if stated and stated.symbol else own).fits(own):
                continue
            factor = self._factor(
                column.numbers[self._rows] * unit.scale_to(own) * self._found.sign
            )
            if _DEEPER[0] < factor < (np.inf if stated and stated.symbol else _DEEPER[1]):
                written = context.written["wear"]
                other = {**(written if isinstance(written, dict) else {}), "column": column.name}
                yield Notice(
                    "mixed-conditions.deeper",
                    {"file": column.file, "column": column.name, "factor": factor},
                    undermines="answers",
                    alternative={"wear": other | {"unit": unit.symbol}},
                )

    def _factor(self, other: Floats) -> float:
        """The other column's growth over the wear's; 0 unless it follows the wear closely."""
        known = np.isfinite(other)
        rates, pair = self._rates[known], np.array([self._wear[known], other[known]])
        counts = np.maximum(np.bincount(rates), 1)
        wear, other = (row - (np.bincount(rates, row) / counts)[rates] for row in pair)
        if known.mean() < 0.5 or not (wear.any() and other.any()):
            return 0.0
        follows = (wear @ other) ** 2 > 0.8 * (wear @ wear) * (other @ other)
        return float(wear @ other / (wear @ wear)) if follows else 0.0


def _rows_of(one: SpecimenRate, firsts: dict[int, int]) -> tuple[Ints, Floats, Floats]:
    """Its rows among those of all tables, and the time and the wear on each."""
    rows = np.concatenate([firsts[id(table)] + own for table, own in one.places])
    if not one.steady:
        return rows, np.zeros(len(rows)), np.zeros(len(rows))
    kept = np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _MOST_ROWS)).round()).astype(int)
    return rows[kept], one.steady.curve.time[kept], one.steady.curve.wear[kept]


def _names(specimens: Sequence[SpecimenRate], bench: Bench) -> Iterator[UnusedColumn]:
    """The file, and the id without its last part, may name a rig or a bushing as a column would."""
    files = [one.places[0][0].name for one in specimens]
    yield UnusedColumn("files", files[0], files)
    if bench.specimen or not bench.has_one_row_a_test:
        stems = [_LAST_PART_OF_ID.sub("", one.name) for one in specimens]
        yield UnusedColumn(str(bench.specimen or "specimen"), files[0], stems)
