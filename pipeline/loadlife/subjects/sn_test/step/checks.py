"""The checks on fatigue specimens: unused columns, what the counter showed, and the edits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, stdtrit

from loadlife.arrays import Bools, Floats
from loadlife.checks.columns import UnusedColumn, check_columns
from loadlife.checks.readings import CoarseSteps, pile_at_top, reading_step
from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.subjects.judging import Edit
from loadlife.subjects.rows import JoinedRows, listed
from loadlife.subjects.sn_test.maths.curves import SnFit
from loadlife.subjects.sn_test.maths.specimens import SnSpecimens
from loadlife.subjects.sn_test.schema import SnTest
from loadlife.subjects.sn_test.step.records import excluded_rows, rows_where, specimens_in
from loadlife.subjects.step import Context
from loadlife.subjects.unused import unused_columns

# All of these are judgements.
_FINE_DIGITS = 3  # two lives with so many digits are equal in under 1 % of pairs
_COPIED_SHARE = 0.2
_FEW_STEPS = 3.0  # a life of fewer inspections may be over a third too long
_RESTATES = 0.97  # a number that follows the lives so closely is the life again
_MOST_CONDITIONS = 3
_OUTLIER = 0.01  # the chance that sound tests hold one specimen so far out


def unused_of(table: SnTest, rows: JoinedRows) -> list[UnusedColumn]:
    stated = (column.column for column in (table.range, table.amplitude, table.cycles) if column)
    used = [*stated, table.status, table.specimen, *table.where]
    return unused_columns(rows.tables, used, table.ignore_columns)


def column_notices(
    fit: SnFit, tests: SnSpecimens, columns: Sequence[UnusedColumn]
) -> Iterator[Notice]:
    """`tests` stand in the order of the columns' rows."""
    scores, stopped = fit.scores(tests), ~tests.failed
    # A run-out's life is taken at its mean, given that it lasted so long.
    beyond = np.exp(-(scores**2) / 2 - log_ndtr(-scores)) / np.sqrt(2 * np.pi)
    residuals = -np.where(stopped, beyond, scores) * fit.life_scatter
    early = stopped & (tests.cycles < tests.cycles.max() / 2)
    columns = [column for column in columns if not _restates(column, tests.cycles)]
    of_outcome = [column for column in columns if _tells_outcome(column, stopped)]
    others = [column for column in columns if not _tells_outcome(column, stopped)]
    findings = [
        *check_columns(others, residuals, tests.ranges, early, tests.cycles),
        *check_columns(of_outcome, np.where(stopped, np.nan, residuals), None, early),
    ]
    for found in findings:
        notice = found.notice()
        is_setting = len(set(found.column.texts)) == found.groups.max() + 1
        if found.relation == "explains" and is_setting and found.worst:
            notice = replace(notice, alternative={("where", found.column.name): found.worst})
        yield notice


def _restates(column: UnusedColumn, cycles: Floats) -> bool:
    """Such as the hours of a test, or the logarithm of its life."""
    if column.numbers is None or (known := np.isfinite(column.numbers)).sum() < 4:
        return False
    numbers, logs = column.numbers[known], np.log(cycles[known])
    if 2 * len(set(numbers)) <= len(set(logs)) or not np.ptp(numbers) or not np.ptp(logs):
        return False
    forms = [numbers, *([np.log(numbers)] if numbers.min() > 0 else [])]
    return any(abs(np.corrcoef(form, logs)[0, 1]) > _RESTATES for form in forms)


def _tells_outcome(column: UnusedColumn, stopped: Bools) -> bool:
    """Such as the place of the crack, which a run-out has not."""
    texts = np.array(column.texts)
    return bool(stopped.any()) and set(texts[stopped]).isdisjoint(texts[~stopped])


def reading_notices(table: SnTest, rows: JoinedRows, tests: SnSpecimens) -> Iterator[Notice]:
    failures, name = tests.failures(), rows.tables[0].column(table.cycles.column).name
    lives, longest = failures.cycles, float(failures.cycles.max())
    file = str(rows.place(int(np.argmax(tests.cycles * tests.failed)))["file"])
    place: dict[str, float | str] = {"file": file, "column": name}
    top = lives == longest
    is_fine = bool((~top).any() and np.median(_digits(lives[~top])) >= _FINE_DIGITS)
    # A test is stopped at a set count, or soon after. Two failures seldom fall together.
    if not (top.sum() > 1 and (is_fine or _digits(lives[top])[0] == 1)):
        pile = pile_at_top(np.log(lives))
        top = pile.at if pile else np.zeros(len(lives), np.bool_)
    if top.any():
        values = place | {"count": int(top.sum()), "cycles": float(lives[top].min())}
        yield Notice("sn-run-outs-unmarked", values, undermines="answers")
    pairs = np.column_stack([failures.ranges, lives])[~top]
    copies = len(pairs) - len(np.unique(pairs, axis=0))
    if is_fine and copies > max(1, _COPIED_SHARE * len(pairs)):
        yield Notice("copied-readings.units", place | {"count": copies}, undermines="answers")
    elif len(pairs) >= 6 and (step := reading_step(np.append(pairs[:, 1], 0.0))):
        steps = float(np.quantile(pairs[:, 1], 0.25)) / step
        if steps < _FEW_STEPS:
            values = dict(CoarseSteps(step, steps).notice(file, name).values)
            yield Notice("coarse-readings.lives", values, undermines="answers")


def _digits(values: Floats) -> list[int]:
    return [len(f"{value:.11e}".partition("e")[0].replace(".", "").rstrip("0")) for value in values]


def edits_of(table: SnTest, context: Context, fit: SnFit) -> Iterator[Edit]:
    """One specimen that cannot be read is rightly left out. Several may hide early failures."""
    if table.exclude:
        every = rows_where(table, context)
        try:
            gone = specimens_in(table, context, every.taken(excluded_rows(table, every)))
            backed = _are_backed(gone, fit)
        except InputError:
            backed = len(table.exclude) == 1
        yield Edit("exclude", {"exclude": None}, backed, str(listed(table.exclude)["names"]))
    if table.where:
        # Only the user knows the service's condition. A choice among single specimens is none.
        backed = all(len(wanted) <= _MOST_CONDITIONS for wanted in table.where.values())
        yield Edit("where", {"where": None}, backed, ", ".join(table.where))


def _are_backed(gone: SnSpecimens, fit: SnFit) -> bool:
    """Copies of kept specimens, and one that lies far from all the others."""
    kept = set(zip(fit.tests.ranges.tolist(), fit.tests.cycles.tolist(), strict=True))
    pairs = zip(gone.ranges.tolist(), gone.cycles.tolist(), strict=True)
    own = np.array([pair not in kept for pair in pairs])
    count = int(fit.tests.failed.sum())
    if own.sum() != 1 or count < 5:
        return not own.any()
    # The scatter is by maximum likelihood, and a new specimen adds the line's own error.
    limit = stdtrit(count - 2, 1 - _OUTLIER / 2 / count) * np.sqrt((count + 2) / (count - 2))
    return bool(abs(fit.scores(gone)[own][0]) > limit)
