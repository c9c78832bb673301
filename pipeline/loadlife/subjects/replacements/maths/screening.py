"""Ages that say less than they seem to, and unused columns that bear on the life.

The records here have one entry a row of the files, in their order.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats
from loadlife.checks.columns import ColumnFinding, UnusedColumn, check_columns
from loadlife.checks.readings import Ceiling, pile_at_top, reading_step
from loadlife.subjects.replacements.maths.fit import LifeRecords
from loadlife.subjects.replacements.maths.observed import hazard_until_failure
from loadlife.subjects.replacements.maths.policy import PartLife

# All of these are judgements.
_BY_CHANCE = 0.01
_COARSE_STEPS = 10
"""With a median life of fewer steps, half a step is over 5 % of it."""
_FEWEST_FAILURES = 8
_PLANNED_WINDOW = 0.85
"""Planned replacements are made no earlier than this share of the greatest age."""
_MOST_PARTS = 20_000


def removed_at_an_age(parts: LifeRecords) -> Ceiling | None:
    """Failures that pile up at the greatest age: planned replacements, or the end of a trial."""
    exact = np.flatnonzero(parts.exact & (parts.count > 0))
    oldest = float(parts.lower.max())
    if not exact.size or parts.lower[exact].max() < _PLANNED_WINDOW * oldest:
        return None
    ages = _each_part(parts.lower[exact], parts.count[exact])
    if (
        (pile := pile_at_top(ages)) is None
        or pile.at.all()
        or pile.level < _PLANNED_WINDOW * oldest
    ):
        return None
    return Ceiling(pile.level, parts.exact & (parts.lower >= pile.level))


def inspection_step(parts: LifeRecords) -> float | None:
    """The step of the ages at failure, if it is so wide that they must be those of inspections."""
    ages = _each_part(parts.lower[parts.exact], parts.count[parts.exact])
    if ages.size < _FEWEST_FAILURES or not 1 < np.unique(ages).size <= ages.size / 2:
        return None
    step = reading_step(np.append(ages, 0.0))
    return step if np.median(ages) <= _COARSE_STEPS * step else None


def entered_twice(parts: LifeRecords) -> Bools | None:
    """Failures that repeat another's age, if most do although the ages are written finely."""
    rows = np.flatnonzero(parts.exact)
    ages, first = np.unique(parts.lower[rows], return_index=True)
    if ages.size < 4 or rows.size < 1.5 * ages.size:
        return None
    # By chance, about n² / 2m of n ages repeat among m possible ones.
    possible = np.subtract(*np.quantile(ages, [0.75, 0.25])) / (reading_step(ages) or 1e-300)
    if possible < 10 * rows.size:
        return None
    repeats = parts.exact.copy()
    repeats[rows[first]] = False
    return repeats


def holds_earlier_ages(column: UnusedColumn, parts: LifeRecords) -> bool:
    """Whether a column's numbers lie within each part's own life, as ages at entry do.

    Numbers that had nothing to do with it would often pass the age in their row.
    """
    if column.numbers is None or column.is_date:
        return False
    known = np.isfinite(column.numbers) & (column.numbers != 0)
    numbers, ages = column.numbers[known], np.where(parts.failed, parts.upper, parts.lower)[known]
    if numbers.size < 3 or numbers.min() < 0 or np.any(numbers > ages):
        return False
    if np.ptp(numbers) == 0:
        # Records that all begin at one age have their first lives just above it.
        return bool(ages.size >= _FEWEST_FAILURES and 0.8 * ages.min() <= numbers[0] < ages.min())
    # The chance that a shuffle keeps every number below its row's age.
    ways = np.searchsorted(np.sort(numbers), np.sort(ages), side="right") - np.arange(ages.size)
    log_chance = float(np.log(ways).sum()) - math.lgamma(ages.size + 1)
    # The age again in another unit, or less a fixed time, is no entry.
    restates = np.std(np.log(numbers / ages)) < 0.1 or np.ptp(ages - numbers) == 0
    return log_chance < math.log(_BY_CHANCE) and not restates


def names_causes(column: UnusedColumn, parts: LifeRecords) -> bool:
    """Whether a column has one value, such as a blank, on all survivors, and others on failures."""
    texts = np.array(column.texts)
    survivors, failures = set(texts[~parts.failed]), set(texts[parts.failed])
    return len(survivors) == 1 and survivors.isdisjoint(failures)


def column_effects(
    parts: LifeRecords, columns: Sequence[UnusedColumn], life: PartLife
) -> list[ColumnFinding]:
    """By the martingale residual: a part's failure less the hazard that it was exposed to.

    Its mean is zero in any group of parts that the fit suits, however they were censored, so the
    test is the log-rank test of the groups. A finding's `shift` is on the scale of ln(life).
    """
    rows = _each_part(np.arange(parts.count.size, dtype=np.float64), parts.count).astype(np.int64)
    entry, lower = (-life.log_survival(ages[rows]) for ages in (parts.entry, parts.lower))
    failed = parts.failed[rows]
    upper = -life.log_survival(np.where(failed, parts.upper[rows], parts.lower[rows]))
    hazard = (lower - entry + hazard_until_failure(upper - lower)).clip(0, 50)
    of_parts = [
        replace(
            it,
            texts=[it.texts[row] for row in rows],
            numbers=None if it.numbers is None else it.numbers[rows],
        )
        for it in columns
    ]
    findings = []
    for found in check_columns(of_parts, failed - hazard, lengths=parts.lower[rows]):
        ratio = failed[found.marked].sum() / max(float(hazard[found.marked].sum()), 1e-9)
        # Few failures make the residuals far from normal, so the counts must bear the finding out.
        expected = np.bincount(found.groups, hazard)
        excess = (np.bincount(found.groups, failed) - expected) ** 2 / np.maximum(expected, 1.0)
        if ratio > 1 and special.chdtrc(max(expected.size - 1, 1), excess.sum()) < 0.01:
            findings.append(
                replace(found, shift=math.log(life.life(0.9) / life.life(0.9 ** (1 / ratio))))
            )
    return findings


def early_removals(parts: LifeRecords, columns: Sequence[UnusedColumn]) -> list[ColumnFinding]:
    """Values that stand on no failure, and on survivors that are far younger than the others.

    They may mark failures that were entered as parts still at work.
    """
    rows = np.flatnonzero(~parts.failed & (parts.lower > 0))[:_MOST_PARTS]
    findings = []
    for column in columns if parts.failures else ():
        texts = np.array(column.texts)
        own = replace(column, texts=texts[rows].tolist(), numbers=None)
        for found in check_columns([own], -np.log(parts.lower[rows])):
            rare = 2 * found.marked.sum() < found.marked.size
            if rare and found.worst and found.worst not in texts[parts.failed]:
                findings.append(replace(found, relation="ends-early"))
    return findings


def _each_part(values: Floats, count: Floats) -> Floats:
    """One value for each part that a row counts, thinned evenly where there are very many."""
    total = float(count.sum())
    places = (np.arange(size := int(min(total, _MOST_PARTS))) + 0.5) * total / max(size, 1)
    return values[np.searchsorted(np.cumsum(count), places)]
