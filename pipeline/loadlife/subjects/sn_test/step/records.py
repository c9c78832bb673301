"""The specimens of an S-N test, read from their files."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.campaign.columns import ColumnChoice
from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.rows import JoinedRows, folded, vocabulary
from loadlife.subjects.sn_test.maths.specimens import SnSpecimens
from loadlife.subjects.sn_test.schema import SnTest
from loadlife.subjects.step import Context
from loadlife.units import parse_unit

MOST_SPECIMENS = 2000
_MOST_CYCLES, _MOST_MPA = 1e13, 1e5
_STATUS = vocabulary(
    yes="failed,fail,failure,f,broken,broke,fracture,fractured,crack,cracked,rupture,ruptured,"
    "отказ,разрушен,разрушился,разрушение,разрушено,излом,трещина,сломан",
    no="run out,runout,run outs,runouts,ro,r/o,survived,survivor,censored,suspended,suspension,"
    "stopped,unbroken,intact,not failed,no failure,unfailed,s,"
    "не разрушен,не разрушился,не разрушено,без разрушения,снят,цел,целый,выдержал,цензурировано",
)
_YES_OR_NO = vocabulary(yes="1,yes,y,true,x,да,истина", no="0,no,n,false,нет,ложь")
_RUN_OUT_HEADING = re.compile(r"(?i)run.?out|cens|susp|surviv|unbroken|intact|ценз|снят|не.?разр")
_FAILED_HEADING = re.compile(r"(?i)(fail(ed|ure)?|broken?|fractured?|event|отказ|разруш\w*)\W*")
_MULTIPLE_HEADING = re.compile(r"(?i)kilo|mega|thousand|million|^[km]_?cyc|10\^|1e\d|1000|тыс|млн")
_AMPLITUDE_HEADING = re.compile(r"(?i)ampl|амплитуд")
_RANGE_HEADING = re.compile(r"(?i)range|размах")


def rows_where(table: SnTest, context: Context) -> JoinedRows:
    """Those that `where` picks, the excluded ones among them."""
    with located(context.where("files")):
        rows = JoinedRows(context.tables.load(table.files, table.read))
    with located(context.where("where")):
        return rows.taken(rows.matching(table.where)) if table.where else rows


def excluded_rows(table: SnTest, rows: JoinedRows) -> Bools:
    assert table.specimen is not None
    return rows.matching({table.specimen: table.exclude})  # type: ignore[dict-item]


def read_rows(table: SnTest, context: Context) -> JoinedRows:
    rows = rows_where(table, context)
    if table.exclude:
        with located(context.where("exclude")):
            if (excluded := excluded_rows(table, rows)).all():
                raise InputError("every specimen is excluded", "Keep some.")
            rows = rows.taken(~excluded)
    if len(rows) > MOST_SPECIMENS:
        cause = f"the files have {len(rows)} specimens, and at most {MOST_SPECIMENS} are fitted"
        fix = "Give each series of tests a table of its own."
        raise InputError(cause, fix, context.where("files"))
    return rows


def specimens_in(table: SnTest, context: Context, rows: JoinedRows) -> SnSpecimens:
    with located(context.where("range" if table.range else "amplitude")):
        ranges = _ranges(table, rows)
    with located(context.where("cycles")):
        cycles = _cycles(table.cycles, rows)
    with located(context.where(*(["status"] if table.status else []))):
        return SnSpecimens(ranges, cycles, _failed(table, rows))


def read_specimens(table: SnTest, context: Context) -> SnSpecimens:
    """In an order of their own, so that no result depends on that of the rows and files."""
    tests = specimens_in(table, context, read_rows(table, context))
    order = np.lexsort((tests.failed, tests.cycles, -tests.ranges))
    return SnSpecimens(tests.ranges[order], tests.cycles[order], tests.failed[order])


def heading_notices(table: SnTest, rows: JoinedRows) -> Iterator[Notice]:
    """Ranges that are taken for amplitudes would double the curve."""
    name = rows.tables[0].column(table.amplitude.column).name if table.amplitude else ""
    if _RANGE_HEADING.search(name) and not _AMPLITUDE_HEADING.search(name):
        yield Notice("sn-range-as-amplitude", {"column": name}, undermines="answers")


def _ranges(table: SnTest, rows: JoinedRows) -> Floats:
    column = table.range or table.amplitude
    assert column
    ranges = rows.amounts(column, parse_unit("MPa")) * (1 if table.range else 2)
    rows.refuse(ranges <= 0, "the stress is not above zero", "Give its size, without a sign.")
    rows.refuse(ranges > _MOST_MPA, "the stress is beyond any material's", "Check its unit.")
    return ranges


def _cycles(column: ColumnChoice, rows: JoinedRows) -> Floats:
    found = [table.column(column.column) for table in rows.tables]
    if column.unit is None and not any(each.unit for each in found):
        if _MULTIPLE_HEADING.search(found[0].name):
            raise InputError(
                f"column {found[0].name!r} seems to hold multiples of cycles",
                f'Give its unit: {{ column = "{found[0].name}", unit = "kcycle" }}, or "Mcycle".',
            )
        cycles = rows.numbers(column.column)
    elif not rows.unit(column).symbol:
        cycles = rows.numbers(column.column)
    else:
        cycles = rows.amounts(column, parse_unit("cycle"))
    fix = "Correct it, or give the column's unit."
    rows.refuse(cycles < 1, "the specimen has less than one cycle", fix)
    rows.refuse(cycles > _MOST_CYCLES, "the cycles are beyond any test's", fix)
    return cycles


def _failed(table: SnTest, rows: JoinedRows) -> Bools:
    if table.status is None:
        _refuse_forgotten_status(table, rows)
        return np.ones(len(rows), np.bool_)
    own = {folded(word): True for word in table.failed}
    if both := [word for word in table.survived if folded(word) in own]:
        raise InputError(f"{both[0]!r} is listed as failed and as survived", "Keep one.")
    own |= {folded(word): False for word in table.survived}
    words = _words(rows.tables[0].column(table.status).name, own)
    # A table often marks only its run-outs, and leaves the failures' cells empty.
    if {words.get(folded(text)) for text in rows.texts(table.status) if text.strip()} == {False}:
        words.setdefault("", True)
    fix = 'Say what it means, as in failed = ["1", "cracked"] and survived = ["0", "run-out"].'
    return rows.meanings(table.status, words, fix)


def _words(heading: str, own: dict[str, bool]) -> dict[str, bool]:
    """What 1 and 0 mean is taken from the user's own words, or else from the column's name."""
    yes_fails = {own[word] == yes for word, yes in _YES_OR_NO.items() if word in own}
    if not yes_fails and (_RUN_OUT_HEADING.search(heading) or _FAILED_HEADING.fullmatch(heading)):
        yes_fails = {not _RUN_OUT_HEADING.search(heading)}
    binary = {word: yes in yes_fails for word, yes in _YES_OR_NO.items() if len(yes_fails) == 1}
    return _STATUS | binary | own


def _refuse_forgotten_status(table: SnTest, rows: JoinedRows) -> None:
    used = [column.column for column in (table.range, table.amplitude, table.cycles) if column]
    ignored = {folded(name) for name in table.ignore_columns}
    for name in rows.unused_columns([*used, table.specimen, *table.where]):
        words = _words(name, {})
        cells = {folded(text) for text in rows.texts(name)} - {"s"}
        if folded(name) not in ignored and any(words.get(cell) is False for cell in cells):
            cause = f"column {name!r} seems to mark run-outs"
            raise InputError(cause, f'Add status = "{name}", or remove the column.')
