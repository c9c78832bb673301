"""Replacement records, read from their files."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.replacements.maths.fit import LifeRecords
from loadlife.subjects.replacements.schema import Replacements
from loadlife.subjects.rows import JoinedRows, folded, require_operating_time, vocabulary
from loadlife.subjects.step import Context
from loadlife.units import Unit

# "Replaced" and "removed" are not here: a part may be replaced because it failed, or before.
_STATUS = vocabulary(
    yes="failed,fail,failure,failures,f,broken,broke,worn,worn out,dead,unplanned,breakdown,"
    "отказ,отказал,отказала,отказало,отказавший,изношен,изношена,износ,поломка,сломан,сломана,"
    "вышел из строя,вышла из строя,неисправен,неисправна,аварийная",
    no="censored,right censored,c,suspended,suspension,s,survived,survivor,surviving,running,"
    "working,in service,operating,ok,good,alive,not failed,unfailed,planned,preventive,"
    "цензурировано,цензурирован,цензурирование,приостановлен,приостановка,работает,в работе,"
    "в эксплуатации,исправен,исправна,без отказа,нет отказа,плановая,годен,годна",
)
_YES_OR_NO = vocabulary(yes="1,yes,y,true,да,истина", no="0,no,n,false,нет,ложь")
_ASKS_IF_FAILED = re.compile(r"(?i)fail|event|broke|worn|dead|отказ|полом|изнош")
_ASKS_IF_SURVIVED = re.compile(r"(?i)cens|susp|surviv|running|working|alive|ценз|исправ|работ")
_DENIAL = re.compile(r"(?i)\b(un|not?|non|не|без)|free")
_COUNT_COLUMN = re.compile(r"(?i)count|qty|quantity|freq(uency)?|количество|кол-во|шт\.?")
_MAX_COUNT = 1e9
_MAX_AGE = 1e15


@dataclass(frozen=True)
class ReplacementRecords:
    records: LifeRecords
    unit: Unit
    notices: list[Notice]


def read_replacements(table: Replacements, context: Context) -> ReplacementRecords:
    if table.weibull:
        with located(context.where("weibull")):
            unit = require_operating_time(table.weibull.scale.unit)
        return ReplacementRecords(LifeRecords(*np.empty((3, 0))), unit, [])
    assert table.files and table.time
    with located(context.where("files")):
        rows = JoinedRows(context.tables.load(table.files, table.read))
    with located(context.where("time")):
        rows.numbers(table.time.column, blanks=True)
        unit = require_operating_time(rows.unit(table.time))
    with located(context.where()):
        _refuse_forgotten_keys(table, rows)
        lower, upper = _ages(table, rows, unit)
        count = _counts(table, rows)
    notices = [notice for one in rows.tables for notice in one.notices]
    if table.status is None and table.last_good is None:
        notices.append(Notice("no-survivors"))
    return ReplacementRecords(LifeRecords.merged(lower, upper, count), unit, notices)


def _ages(table: Replacements, rows: JoinedRows, unit: Unit) -> tuple[Floats, Floats]:
    """The ends of each row's life. With `last_good`, a row that has no `time` is a survivor."""
    assert table.time
    time = rows.amounts(table.time, unit, blanks=table.last_good is not None)
    failed = ~np.isnan(time) if table.status is None else _failed(table, table.status, rows)
    good = np.full(time.size, np.nan)
    if table.last_good is not None:
        column = table.last_good.model_copy(
            update={"unit": table.last_good.unit or table.time.unit}
        )
        good = rows.amounts(column, unit, blanks=True)
    seen = np.fmax(time, good)
    rows.refuse(np.isnan(np.where(failed, time, seen)), "the row has no time", "Fill it in.")
    rows.refuse((time < 0) | (good < 0), "the age is negative", "Correct it.")
    rows.refuse(seen > _MAX_AGE, "the age is beyond any part's", "Correct it.")
    rows.refuse(failed & (good > time), "last_good is after the failure", "Swap or correct them.")
    fix = "Give its age, or remove the row if the part was faulty when fitted."
    rows.refuse(failed & (time == 0), "a part failed at the age of zero", fix)
    return np.where(failed, np.fmin(good, time), seen), np.where(failed, time, np.inf)


def _failed(table: Replacements, status: str | int, rows: JoinedRows) -> Bools:
    own = {folded(word): True for word in table.failed}
    if both := [word for word in table.survived if folded(word) in own]:
        raise InputError(f"{both[0]!r} is listed as failed and as survived", "Keep one.")
    own |= {folded(word): False for word in table.survived}
    words = _STATUS | _yes_and_no(rows.tables[0].column(status).name, own) | own
    fix = 'Say what it means, as in failed = ["1", "worn"] and survived = ["0", "in use"].'
    return rows.meanings(status, words, fix)


def _yes_and_no(column: str, own: dict[str, bool]) -> dict[str, bool]:
    """What 1 and 0 mean: programs differ, so the user's words or the column's name must say."""
    yes_failed = {own[word] == _YES_OR_NO[word] for word in own if word in _YES_OR_NO}
    if not yes_failed and not _DENIAL.search(column):
        asks = ((True, _ASKS_IF_FAILED), (False, _ASKS_IF_SURVIVED))
        yes_failed = {meaning for meaning, pattern in asks if pattern.search(column)}
    if len(yes_failed) != 1:
        return {}
    return {word: yes in yes_failed for word, yes in _YES_OR_NO.items()}


def _counts(table: Replacements, rows: JoinedRows) -> Floats:
    if table.count is None:
        return np.ones(len(rows))
    count = rows.numbers(table.count)
    wrong = (count < 0) | (count > _MAX_COUNT) | (count != count.round())
    rows.refuse(wrong, "the count is not a number of parts", "Write a whole number, 0 or more.")
    return count


def _refuse_forgotten_keys(table: Replacements, rows: JoinedRows) -> None:
    """Survivors read as failures, or groups as single parts, would give a wrong life unnoticed."""
    times = [column.column for column in (table.time, table.last_good) if column]
    for column in rows.unused_columns([*times, table.status, table.count]):
        cells = {folded(text) for text in set(rows.texts(column))}
        if table.count is None and _COUNT_COLUMN.fullmatch(column) and cells != {"1"}:
            cause = f"column {column!r} seems to count the parts of each row"
            raise InputError(cause, f'Add count = "{column}", or rename the column.')
        words = _STATUS | _yes_and_no(column, {})
        marked = {words.get(cell) for cell in cells if len(cell) > 1 or cell in _YES_OR_NO}
        if table.status is None and table.last_good is None and False in marked:
            cause = f"column {column!r} seems to mark parts that have not failed"
            raise InputError(cause, f'Add status = "{column}", or remove the column.')
