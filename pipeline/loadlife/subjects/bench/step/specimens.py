"""From bench records in their usual shapes to specimens."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.errors import InputError, Mistakes
from loadlife.notices import Notice
from loadlife.readers.table import RecordTable
from loadlife.subjects.bench.maths.load_steps import LOAD_TOLERANCE, LOG_READINGS, load_steps
from loadlife.subjects.bench.maths.steady import SpecimenCurve, steady_line
from loadlife.subjects.bench.maths.wear_levels import level_index
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step import columns
from loadlife.subjects.bench.step.columns import BenchUnits

MAX_SPECIMENS = 10_000

_CARRIED_ON = 0.25  # of a step's wear: a judgement of how closely the next step starts from it


@dataclass(frozen=True)
class Specimen:
    """One test. `piece` names the piece of material, which tests at several loads may share.

    The arrays go with the curve's readings. `loads` and `speeds` are NaN where a cell was empty.
    Each reading is a row of the table that `sources` numbers.
    """

    name: str
    piece: str
    curve: SpecimenCurve
    loads: Floats
    speeds: Floats
    tables: Sequence[RecordTable]
    sources: Ints
    rows: Ints
    first_reading: float = 0.0
    """What was taken off the readings, so that the curve starts unworn."""

    @property
    def where(self) -> str:
        return self.tables[int(self.sources[0])].where(int(self.rows[0]))

    @property
    def places(self) -> list[tuple[RecordTable, Ints]]:
        return [(table, self.rows[self.sources == n]) for n, table in enumerate(self.tables)]

    def part(self, kept: slice | Ints) -> Specimen:
        return replace(
            self,
            curve=SpecimenCurve(self.curve.time[kept], self.curve.wear[kept]),
            loads=self.loads[kept],
            speeds=self.speeds[kept],
            sources=self.sources[kept],
            rows=self.rows[kept],
        )


@dataclass(frozen=True)
class _SpecimenRun:
    """The readings of one id in one file, in the file's order."""

    name: str
    label: str
    table: RecordTable
    rows: Ints
    time: Floats
    wear: Floats
    loads: Floats
    speeds: Floats
    piece: str = ""

    def part(self, kept: Bools | Ints) -> _SpecimenRun:
        return replace(
            self,
            rows=self.rows[kept],
            time=self.time[kept],
            wear=self.wear[kept],
            loads=self.loads[kept],
            speeds=self.speeds[kept],
        )

    def where(self, index: int = 0) -> str:
        return self.table.where(int(self.rows[index]))

    def place(self, index: int) -> dict[str, float | str]:
        line = int(self.table.lines[self.rows[index]])
        return {"specimen": self.name, "file": self.table.name, "line": line}


def read_specimens(
    bench: Bench, tables: Sequence[RecordTable], units: BenchUnits
) -> tuple[list[Specimen], list[Notice]]:
    mistakes, notices = Mistakes(), list[Notice]()
    by_name: dict[str, list[_SpecimenRun]] = defaultdict(list)
    for table, label in zip(tables, columns.file_labels(tables), strict=True):
        with mistakes.collect():
            for whole in _runs(bench, table, label, units):
                with mistakes.collect():
                    read = _without_blanks(whole, bench, notices)
                    if not bench.specimen:
                        _refuse_restart(read)
                    for run in _split_by_load(read):
                        notices += _repeats(run)
                        by_name[run.name].append(run)
    mistakes.raise_any()
    specimens = [
        _specimen(name, runs, bench) for found in by_name.values() for name, runs in _joined(found)
    ]
    return specimens, notices


def specimen_ids(table: RecordTable, column: str | int, time: Floats | None = None) -> list[str]:
    """An id written only on a specimen's first row, as in a merged cell, holds for the rest."""
    ids = list(table.texts(column))
    for row, id_ in enumerate(ids):
        if id_:
            continue
        if time is None or not row or time[row] <= time[row - 1]:
            raise InputError("the specimen's id is missing", "Fill it in.", table.where(row))
        ids[row] = ids[row - 1]
    if len(set(ids)) > MAX_SPECIMENS:
        cause = f"there are more than {MAX_SPECIMENS} specimens"
        raise InputError(cause, "Check that `specimen` names the column of ids.", table.name)
    return ids


def _runs(
    bench: Bench, table: RecordTable, label: str, units: BenchUnits
) -> Iterator[_SpecimenRun]:
    assert bench.time and bench.wear and bench.load
    mistakes = Mistakes()
    with mistakes.collect():
        time = columns.read_column(table, bench.time, units.clock, blanks=True)
    with mistakes.collect():
        speeds = columns.read_speeds(bench, table, units)
    readings = {}
    for position in columns.wear_columns(bench, table):
        with mistakes.collect():
            readings[position] = columns.read_wear(table, bench.wear, position, units.wear)
    if bench.load.column:
        with mistakes.collect():
            table.numbers(bench.load.column, blanks=True)
    mistakes.raise_any()
    headings = Counter(table.column(position).name for position in readings)
    for position, wear in readings.items():
        if bench.specimen:
            ids = specimen_ids(table, bench.specimen, time)
        else:
            heading = table.column(position).name
            heading += f" #{position}" if headings[heading] > 1 else ""
            ids = [heading if bench.wear.columns else label] * len(time)
        loads = columns.read_loads(table, bench.load, units.load, ids, [label, table.name])
        rows_of: dict[str, list[int]] = defaultdict(list)
        for row, id_ in enumerate(ids):
            rows_of[id_].append(row)
        whole = _SpecimenRun("", label, table, np.arange(len(time)), time, wear, loads, speeds)
        for id_, rows in rows_of.items():
            yield replace(whole.part(np.array(rows)), name=id_)


def _without_blanks(run: _SpecimenRun, bench: Bench, notices: list[Notice]) -> _SpecimenRun:
    """Keep the rows with a reading, each with the last load that was written for its specimen."""
    read = ~np.isnan(run.wear)
    # A load cell reads a little below zero before the load is put on.
    below_zero = run.loads < -0.1 * np.nanmax(np.abs(run.loads), initial=0)
    for wrong, cause in (
        (read & np.isnan(run.time), "a wear reading has no time"),
        (run.time < 0, "the time is negative"),
        (below_zero, "the load is negative"),
    ):
        if wrong.any():
            raise InputError(cause, "Correct it.", run.where(int(wrong.argmax())))
    # With a column for each specimen, a shorter test simply ends sooner.
    skipped = ~read & ~np.isnan(run.time)
    if skipped.any() and not (bench.wear and bench.wear.columns):
        values = run.place(int(skipped.argmax())) | {"count": int(skipped.sum())}
        notices.append(Notice("readings-missing", values))
    written = np.maximum.accumulate(np.where(np.isnan(run.loads), 0, np.arange(len(read))))
    # The first measurement is often taken before the load is put on.
    unloaded = (run.time == 0) & (run.loads == 0) & np.any(run.loads[run.time > 0] != 0)
    loads = np.where(unloaded, np.nan, run.loads[written])
    written = np.maximum.accumulate(np.where(np.isnan(run.speeds), 0, np.arange(len(read))))
    return replace(run, loads=loads, speeds=run.speeds[written]).part(read)


def _split_by_load(run: _SpecimenRun) -> list[_SpecimenRun]:
    """Specimens are often numbered anew at each load. One that passes through steps stays whole."""
    if not len(run.time):
        return []
    known = ~np.isnan(run.loads)
    if not known.any():
        raise InputError(f"the specimen {run.name!r} has no load", "Fill it in.", run.where())
    # A row with no load goes with the next row that has one.
    following = np.minimum(np.cumsum(known) - known, known.sum() - 1)
    levels = level_index(run.loads[known])[following]
    count = levels.max() + 1
    are_single = len(run.time) == count and run.time.min() > 0 and (np.diff(run.time) <= 0).any()
    if count > 1 and (are_single or len(run.time) >= 2 * count):
        parts = [run.part(levels == level) for level in range(count)]
        if are_single or _are_separate_tests(parts, run):
            piece = run.name if not are_single and _wear_carries_on(parts) else ""
            return [
                replace(one, name=f"{run.name} @ {np.nanmedian(one.loads):g}", piece=piece)
                for one in parts
            ]
    usual = float(np.nanmedian(run.loads))
    odd = np.abs(run.loads - usual) > LOAD_TOLERANCE * usual
    order = np.argsort(run.time, kind="stable")
    if odd.any() and len(odd) <= LOG_READINGS and not load_steps(run.time[order], run.loads[order]):
        raise InputError(
            f"the specimen {run.name!r} has two loads, {run.loads[odd][0]:g} and {usual:g}",
            "Correct the cell. If the load changed in steps, give each step two readings at least.",
            run.where(int(odd.argmax())),
        )
    return [run]


def _are_separate_tests(parts: Sequence[_SpecimenRun], whole: _SpecimenRun) -> bool:
    """Each starts at the beginning, and the clock is set back between them or they share times."""
    latest_start = whole.time.min() + 0.25 * np.ptp(whole.time)
    if any(len(part.time) < 2 or part.time.min() > latest_start for part in parts):
        return False
    restarts = int(np.sum(np.diff(whole.time) < 0))
    shared = len(np.intersect1d(parts[0].time, parts[-1].time))
    return restarts == len(parts) - 1 or shared > min(len(parts[0].time), len(parts[-1].time)) / 2


def _wear_carries_on(parts: Sequence[_SpecimenRun]) -> bool:
    """The clock starts again at each load, but each test begins with the wear of the last."""
    if not all(np.ptp(part.time) for part in parts):
        return False
    for earlier, later in pairwise(sorted(parts, key=lambda part: part.rows[0])):
        start = steady_line(SpecimenCurve(later.time, later.wear)).intercept
        if abs(start - earlier.wear.max()) >= _CARRIED_ON * np.ptp(earlier.wear):
            return False
    return True


def _restart(run: _SpecimenRun) -> int | None:
    """The first reading whose time is well before the last one's, unless all run backwards."""
    steps = np.diff(run.time)
    if (steps <= 0).all():
        return None
    back = np.flatnonzero(steps < -0.05 * np.ptp(run.time))
    may_be_another_test = len(np.unique(run.time)) < len(run.time) or len(run.time) > LOG_READINGS
    return int(back[0]) + 1 if len(back) and may_be_another_test else None


def _refuse_restart(run: _SpecimenRun) -> None:
    if index := _restart(run):
        raise InputError(
            "the time starts again here",
            "If the file holds several specimens, name the column of their ids in `specimen`.",
            run.where(index),
        )


def _repeats(run: _SpecimenRun) -> list[Notice]:
    index = _restart(run)
    return [Notice("readings-repeated", run.place(index), undermines="answers")] if index else []


def _joined(runs: list[_SpecimenRun]) -> list[tuple[str, list[_SpecimenRun]]]:
    """One id in several files is one test carried on, unless their times overlap."""
    ordered = sorted(runs, key=lambda run: run.time.min())
    loads = np.array([np.nanmedian(run.loads) for run in runs])
    carried_on = all(a.time.max() <= b.time.min() for a, b in pairwise(ordered))
    is_stepped = all(len(run.time) > 1 for run in runs)
    repeats = len(runs) > 1 and not np.ptp([run.time.max() for run in runs])
    if carried_on and not repeats and (is_stepped or not level_index(loads).any()):
        return [(runs[0].name, ordered)]
    return [(f"{run.label}: {run.name}", [run]) for run in runs]


def _specimen(name: str, runs: Sequence[_SpecimenRun], bench: Bench) -> Specimen:
    assert bench.wear and bench.time
    time, wear, loads, speeds, rows = (
        np.concatenate([getattr(run, array) for run in runs])
        for array in ("time", "wear", "loads", "speeds", "rows")
    )
    sources = np.repeat(np.arange(len(runs)), [len(run.time) for run in runs])
    piece = f"{runs[0].label}: {runs[0].piece}" if runs[0].piece else name
    tables, curve = [run.table for run in runs], SpecimenCurve(time, wear)
    found = Specimen(name, piece, curve, loads, speeds, tables, sources, rows)
    found = found.part(np.argsort(time, kind="stable"))
    time, wear = found.curve.time, found.curve.wear
    if bench.wear.measured not in ("wear", "mass-loss"):
        found, wear = replace(found, first_reading=float(wear[0])), wear - wear[0]
    if columns.is_timestamp(runs[0].table, bench.time):
        time = time - time[0]
    return replace(found, curve=SpecimenCurve(time, wear))
