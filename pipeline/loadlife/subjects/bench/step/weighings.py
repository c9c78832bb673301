"""Specimens that were measured only before and after a test."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.errors import InputError, Mistakes
from loadlife.readers.table import RecordTable
from loadlife.subjects.bench.maths.steady import SpecimenCurve
from loadlife.subjects.bench.maths.wear_levels import level_index
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step import columns
from loadlife.subjects.bench.step.columns import BenchUnits
from loadlife.subjects.bench.step.specimens import Specimen, specimen_ids

_SAME_WEIGHING = 0.25  # of the least loss: a judgement, since a specimen is often weighed anew


def read_weighings(
    bench: Bench, tables: Sequence[RecordTable], units: BenchUnits
) -> list[Specimen]:
    """A row is one test. Rows of one id that go on from each other's mass are one specimen."""
    mistakes, found = Mistakes(), list[Specimen]()
    for table, label in zip(tables, columns.file_labels(tables), strict=True):
        with mistakes.collect():
            found += _Weighings(bench, table, label if len(tables) > 1 else "", units).specimens()
    mistakes.raise_any()
    return found


class _Weighings:
    def __init__(self, bench: Bench, table: RecordTable, label: str, units: BenchUnits) -> None:
        assert bench.wear and bench.time and bench.load
        self.table = table
        self.before, self.after = (
            columns.read_wear(table, bench.wear, position, units.wear)
            for position in columns.wear_columns(bench, table)
        )
        self.time = columns.read_column(table, bench.time, units.clock, blanks=False)
        lines = [f"{table.name}:{line}" for line in table.lines]
        ids = specimen_ids(table, bench.specimen) if bench.specimen else lines
        self.ids = [f"{label}: {id_}" if label and bench.specimen else id_ for id_ in ids]
        self.loads = columns.read_loads(table, bench.load, units.load, ids, [table.name])
        self.speeds = columns.read_speeds(bench, table, units)
        for wrong, cause in (
            (np.isnan(self.before + self.after), "a reading before or after the test is missing"),
            (self.time <= 0, "the test's length is not above zero"),
            (~(self.loads >= 0), "the load is missing or negative"),
        ):
            if wrong.any():
                where = table.where(int(wrong.argmax()))
                raise InputError(cause, "Correct it, or remove the row.", where)

    def specimens(self) -> list[Specimen]:
        rows_of: dict[str, list[int]] = defaultdict(list)
        for row, id_ in enumerate(self.ids):
            rows_of[id_].append(row)
        return [one for id_, rows in rows_of.items() for one in self._of_id(id_, np.array(rows))]

    def _of_id(self, id_: str, rows: Ints) -> list[Specimen]:
        before, after, time = self.before[rows], self.after[rows], self.time[rows]
        losses, is_rising = after - before, bool((np.diff(time) > 0).all())
        from_new, at_one_load = not np.ptp(before), not level_index(self.loads[rows]).any()
        if is_rising and from_new and at_one_load:
            return [self._specimen(id_, rows, time, losses)]
        goes_on = (np.abs(before[1:] - after[:-1]) <= _SAME_WEIGHING * np.abs(losses[:-1])).all()
        if is_rising and (goes_on or from_new):
            raise InputError(
                f"the times of {id_!r} may be each stage's length or the running total",
                "For one specimen, give the running total and one column of readings, with the "
                "first at time 0. For several, give each its own id.",
                self.table.where(int(rows[1])),
            )
        names = [id_ if goes_on else f"{id_} #{n + 1}" for n in range(len(rows))]
        return [
            self._specimen(name, rows[n : n + 1], time[n : n + 1], losses[n : n + 1])
            for n, name in enumerate(names)
        ]

    def _specimen(self, name: str, rows: Ints, time: Floats, losses: Floats) -> Specimen:
        rows = np.concatenate([rows[:1], rows])
        curve = SpecimenCurve(np.insert(time, 0, 0.0), np.insert(losses, 0, 0.0))
        sources = np.zeros(len(rows), dtype=np.int64)
        return Specimen(
            name, name, curve, self.loads[rows], self.speeds[rows], [self.table], sources, rows
        )
