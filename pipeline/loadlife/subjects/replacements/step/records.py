"""Replacement records, read from their files."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

from loadlife.arrays import Bools, Floats
from loadlife.campaign.changes import Key
from loadlife.campaign.columns import ColumnChoice
from loadlife.checks.columns import UnusedColumn
from loadlife.checks.readings import Copies
from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.replacements.maths.fit import LifeRecords
from loadlife.subjects.replacements.maths.screening import (
    entered_twice,
    holds_earlier_ages,
    inspection_step,
    names_causes,
    removed_at_an_age,
)
from loadlife.subjects.replacements.schema import Replacements
from loadlife.subjects.rows import JoinedRows, folded, require_operating_time, vocabulary
from loadlife.subjects.step import Context
from loadlife.subjects.unused import unused_columns
from loadlife.subjects.warranty.step import operating_age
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
_NO_MODE = {"", "-", "–", "—", "na", "n/a", "nan", "none", "null", "нет"}
MAX_MODES = 20
_MAX_COUNT = 1e9
_MAX_AGE = 1e15


@dataclass(frozen=True)
class ReplacementRecords:
    records: LifeRecords
    unit: Unit
    notices: list[Notice]
    warranty_age: float | None
    modes: dict[str, LifeRecords] = field(default_factory=dict)
    """The same parts for each mode, with the other modes' failures right-censored."""
    parts: LifeRecords | None = None
    """One entry a row, like the columns below."""
    unused: list[UnusedColumn] = field(default_factory=list)
    conditions: list[UnusedColumn] = field(default_factory=list)
    """Those of the unused columns that do not follow from the part's life itself."""


def read_replacements(table: Replacements, context: Context) -> ReplacementRecords:
    if table.weibull:
        with located(context.where("weibull")):
            unit = require_operating_time(table.weibull.scale.unit)
        return ReplacementRecords(
            LifeRecords(*np.empty((4, 0))), unit, [], _warranty_age(table, context, unit)
        )
    assert table.files and table.time
    with located(context.where("files")):
        rows = JoinedRows(context.tables.load(table.files, table.read))
    if table.where:
        with located(context.where("where")):
            rows = rows.taken(rows.matching(table.where))
    with located(context.where("time")):
        rows.numbers(table.time.column, blanks=True, endless=True)
        unit = require_operating_time(rows.unit(table.time))
    notices = [notice for one in rows.tables for notice in one.notices]
    with located(context.where()):
        _refuse_forgotten_keys(table, rows)
        lower, upper = _ages(table, rows, unit)
        count, entry = _counts(table, rows), _entries(table, rows, unit, lower, upper)
        # A part was working at its entry, whatever last_good says.
        as_read = LifeRecords(np.maximum(lower, entry), upper, count, entry)
        parts, of_ages = _screened(table, rows, as_read, unit)
        modes = {
            name: LifeRecords.merged(*_as_one_mode(own, parts.lower, parts.upper), count, entry)
            for name, own in _modes(table, rows, parts.failed & (count > 0)).items()
        }
    unused = unused_columns(rows.tables, [*_columns(table), table.mode])
    conditions, of_columns = _sorted_out(table, unused, as_read)
    if table.status is None and table.last_good is None:
        notices.append(Notice("no-survivors"))
    return ReplacementRecords(
        LifeRecords.merged(parts.lower, parts.upper, count, entry), unit,
        [*notices, *of_ages, *of_columns], _warranty_age(table, context, unit),
        modes, parts, unused, conditions,
    )  # fmt: skip


def _warranty_age(table: Replacements, context: Context, unit: Unit) -> float | None:
    with located(context.where("warranty")):
        return operating_age(table.warranty, unit) if table.warranty else None


def _ages(table: Replacements, rows: JoinedRows, unit: Unit) -> tuple[Floats, Floats]:
    """The ends of each row's life. With `last_good`, one with no finite `time` is censored."""
    assert table.time
    time = rows.amounts(table.time, unit, blanks=table.last_good is not None, endless=True)
    good = np.full(time.size, np.nan)
    if table.last_good is not None:
        good = _other_ages(table, table.last_good, rows, unit)
        good[good == -np.inf] = 0.0
    fix = "Write the age at which the part was last seen working here or under last_good."
    rows.refuse((time == np.inf) & np.isnan(good), "the age is infinite", fix)
    time[time == np.inf] = np.nan
    failed = ~np.isnan(time) if table.status is None else _failed(table, table.status, rows)
    seen = np.fmax(time, good)
    rows.refuse(np.isnan(np.where(failed, time, seen)), "the row has no time", "Fill it in.")
    rows.refuse((time < 0) | (good < 0), "the age is negative", "Correct it.")
    rows.refuse(seen > _MAX_AGE, "the age is beyond any part's", "Correct it.")
    rows.refuse(failed & (good > time), "last_good is after the failure", "Swap or correct them.")
    fix = "Give its age, or remove the row if the part was faulty when fitted."
    rows.refuse(failed & (time == 0), "a part failed at the age of zero", fix)
    return np.where(failed, np.fmin(good, time), seen), np.where(failed, time, np.inf)


def _other_ages(table: Replacements, column: ColumnChoice, rows: JoinedRows, unit: Unit) -> Floats:
    """A column of ages that may have blanks, and by default has the unit stated for `time`."""
    assert table.time
    column = column.model_copy(update={"unit": column.unit or table.time.unit})
    return rows.amounts(column, unit, blanks=True, endless=True)


def _entries(
    table: Replacements, rows: JoinedRows, unit: Unit, lower: Floats, upper: Floats
) -> Floats:
    """A blank is a part that was followed from new."""
    if table.entry is None:
        return np.zeros(lower.size)
    entry = np.nan_to_num(_other_ages(table, table.entry, rows, unit))
    rows.refuse(entry < 0, "the age at entry is negative", "Write 0 for a part followed from new.")
    fix = "Both are ages counted from when the part was fitted: correct one."
    rows.refuse(entry > np.where(np.isfinite(upper), upper, lower), "entry is after time", fix)
    fix = "A part counts only if it was working at entry: correct the ages, or remove the row."
    rows.refuse(entry == upper, "the part failed at the age of its entry", fix)
    return entry


def _modes(table: Replacements, rows: JoinedRows, failed: Bools) -> dict[str, Bools]:
    """The rows that failed in each mode, by its name. A survivor's cell is not read."""
    if table.mode is None:
        return {}
    texts = rows.texts(table.mode)
    spellings = {folded(text): text for text in sorted(set(texts), reverse=True)}
    names = np.array([spellings[folded(text)] for text in texts])
    blank = np.isin(names, [text for word, text in spellings.items() if word in _NO_MODE])
    fix = 'Write its cause, such as "unknown". If the part still works, say so in a status column.'
    rows.refuse(failed & blank, "the failure has no mode", fix)
    found = np.unique(names[failed]).tolist()
    if len(found) > MAX_MODES:
        fix = f"Group the causes into at most {MAX_MODES}."
        raise InputError(f"the failures have {len(found)} different modes", fix)
    return {name: failed & (names == name) for name in found}


def _as_one_mode(own: Bools, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The ends of each life, where a failure in another mode is right-censored.

    One that was found at an inspection survives to the middle of its interval.
    """
    survived = np.where(np.isfinite(upper), (lower + upper) / 2, lower)
    return np.where(own, lower, survived), np.where(own, upper, np.inf)


def _screened(
    table: Replacements, rows: JoinedRows, parts: LifeRecords, unit: Unit
) -> tuple[LifeRecords, list[Notice]]:
    """The records with their ages taken for what they can show."""
    assert table.time
    file, notices = rows.tables[0].name, []
    column = rows.tables[0].column(table.time.column).name
    if pile := removed_at_an_age(parts):
        values = pile.notice(file, column, unit.symbol).values
        notices.append(
            Notice("readings-at-ceiling.ages", {**values, "count": parts.count[pile.at].sum()})
        )
        parts = replace(parts, upper=np.where(pile.at, np.inf, parts.upper))
    if step := inspection_step(parts):
        named: dict[str, float | str] = {"file": file, "column": column, "unit": unit.symbol}
        named["step"] = step
        notices.append(Notice("coarse-readings.ages", named))
        earlier = np.maximum(parts.lower - step, parts.entry)
        parts = replace(parts, lower=np.where(parts.exact, earlier, parts.lower))
    if (repeats := entered_twice(parts)) is not None:
        notices.append(Copies(repeats, of_whole_units=True).notice(file, column))
    return parts, notices


def _sorted_out(
    table: Replacements, unused: list[UnusedColumn], parts: LifeRecords
) -> tuple[list[UnusedColumn], list[Notice]]:
    """The columns that may be conditions of service, and warnings of those that need a key."""
    conditions, notices = [], []
    for column in unused:
        named = {"column": column.name}
        if holds_earlier_ages(column, parts):
            if table.entry is None:
                entry: dict[Key, object] = {"entry": {"column": column.name}}
                notices.append(
                    Notice(
                        "life-column-unused.entry", named, undermines="answers", alternative=entry
                    )
                )
        elif names_causes(column, parts):
            if table.mode is None and 2 < len(set(column.texts)) <= MAX_MODES + 1:
                notices.append(Notice("life-column-unused.mode", named))
        elif not column.is_date:
            conditions.append(column)
    return conditions, notices


def _columns(table: Replacements) -> list[str | int | None]:
    ages = [column.column for column in (table.time, table.last_good, table.entry) if column]
    return [*ages, table.status, table.count, *table.where]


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
    for column in rows.unused_columns(_columns(table)):
        cells = {folded(text) for text in set(rows.texts(column))}
        if table.count is None and _COUNT_COLUMN.fullmatch(column) and cells != {"1"}:
            cause = f"column {column!r} seems to count the parts of each row"
            raise InputError(cause, f'Add count = "{column}", or rename the column.')
        words = _STATUS | _yes_and_no(column, {})
        marked = {words.get(cell) for cell in cells if len(cell) > 1 or cell in _YES_OR_NO}
        if table.status is None and table.last_good is None and False in marked:
            cause = f"column {column!r} seems to mark parts that have not failed"
            raise InputError(cause, f'Add status = "{column}", or remove the column.')
