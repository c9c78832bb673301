"""Unused data: whether a column that no key names bears on the answer.

A unit is what gives one residual: a specimen, a hinge, a part. Only values are judged, never
headings. The tests are those of a linear model. [Draper and Smith 1998]
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.notices import Notice

# All of these are judgements.
_FALSE_ALARMS = 0.01  # of tables whose unused columns have no effect
_BY_CHANCE = 0.04  # that a column which was dealt out at random falls in with the load levels
_SAME_SETTING = 1.1  # numbers within this ratio are one setting
_SET_BY_LOAD = 0.97  # the share of a number's variance that lies between the load levels
_ROUNDING = 0.03  # of a load that is written again in another unit
_RESTATES = 0.96  # a number that explains this much of the scatter is the response itself
_MOST_SETTINGS = 4  # a column of more numbers is tried as a line too
_MOST_GROUPS = 200
_VALUES_SHOWN = 5
# Force, pressure and Hertz's pressure on a line or a point are these powers of one another.
_LOAD_POWERS = (1, 1 / 2, 1 / 3, 2, 3)
_LEVEL_WORDS = re.compile(
    r"(?i)(very )?(lo|hi|mid|med|min|max|light|heavy|moderate|nominal|normal|overload"
    r"|низ|выс|сред|мал|больш|л[её]г|тяж|номин|мин|макс)\w*"
)

Relation = Literal["explains", "follows-load", "groups", "ends-early"]


@dataclass(frozen=True)
class UnusedColumn:
    """One item for each row, or for each unit once `per_unit` has been applied."""

    name: str
    file: str
    texts: Sequence[str]
    """The cells as typed, and empty where blank."""
    numbers: Floats | None = None
    """Where the column holds numbers or dates, with NaN for a blank."""
    is_date: bool = False
    may_be_load: bool = True
    """False where its unit is known, and is not that of a force, a pressure or the like."""


@dataclass(frozen=True)
class ColumnFinding:
    relation: Relation
    """`explains` the residuals; `follows-load` without being the load; `groups` the units into
    three or more that scatter together; or marks those that `ends-early`."""
    column: UnusedColumn
    """With one item for each unit."""
    groups: Ints
    """Each unit's value of the column, numbered from 0. A number that is a line has two halves."""
    marked: Bools
    """The units of the least favourable value; for `ends-early`, those that failed."""
    shift: float
    """How far the marked units' residuals lie above the mean of all. On a log scale,
    exp(shift) is the factor by which the answer may be too favourable."""
    p_value: float

    @property
    def worst(self) -> str:
        """The least favourable value, as typed."""
        return self.column.texts[int(np.argmax(self.marked))]

    def notice(self) -> Notice:
        """It undermines. A caller who can compute the less favourable figure may lift that."""
        distinct = sorted(set(filter(None, self.column.texts)), key=lambda text: (len(text), text))
        more = "; …" if len(distinct) > _VALUES_SHOWN else ""
        values: dict[str, float | str] = {
            "file": self.column.file,
            "column": self.column.name,
            "values": "; ".join(text[:40] for text in distinct[:_VALUES_SHOWN]) + more,
            "worst": self.worst[:40] or "—",
            "count": int(self.marked.sum()),
            "total": len(self.marked),
            "groups": int(self.groups.max()) + 1,
            "factor": math.exp(min(self.shift, 50.0)),
        }
        return Notice(f"mixed-conditions.{self.relation}", values, undermines="answers")


def per_unit(column: UnusedColumn, units: Ints, times: Floats | None = None) -> UnusedColumn | None:
    """Each unit's setting, from its rows. `units` numbers each row's unit from 0, or is -1.

    A word is the unit's last one, like a code that is mostly 0. A number gives its median. A number
    that grows in step with `times`, as a distance does, gives its rate. None for any other number
    that runs with time: it is a clock, or the response again.
    """
    order = np.lexsort((np.zeros(len(units)) if times is None else times, units))
    order = order[units[order] >= 0]
    rows = np.split(order, np.searchsorted(units[order], np.arange(1, int(units.max()) + 1)))
    texts = [
        next((column.texts[row] for row in own[::-1] if column.texts[row]), "") for own in rows
    ]
    if column.numbers is None:
        return replace(column, texts=texts)
    rows = [own[np.isfinite(column.numbers[own])] for own in rows]
    series = [column.numbers[own] for own in rows]
    if all(len(own) < 2 or own.min() == own.max() for own in series):
        numbers = np.array([own[0] if len(own) else np.nan for own in series])
        return replace(column, texts=texts, numbers=numbers)
    if column.is_date:
        return None
    if len(set(column.texts)) <= _MOST_SETTINGS and not np.median(np.concatenate(series)):
        return replace(column, texts=texts, numbers=None)
    numbers = np.array([np.median(own) if len(own) else np.nan for own in series])
    if times is not None and _runs_with(series, clocks := [times[own] for own in rows]):
        if (rates := _steady_rates(series, clocks)) is None:
            return None
        numbers, column = rates, replace(column, may_be_load=False)
    texts = ["" if math.isnan(number) else f"{number:.3g}" for number in numbers]
    return replace(column, texts=texts, numbers=numbers)


def _runs_with(series: Sequence[Floats], clocks: Sequence[Floats]) -> bool:
    pairs = [(x, t) for x, t in zip(series, clocks, strict=True) if len(x) > 1 and np.ptp(x)]
    trends = [np.corrcoef(x, t)[0, 1] for x, t in pairs[:_MOST_GROUPS] if np.ptp(t)]
    return bool(trends) and abs(float(np.mean(trends))) > 0.7


def _steady_rates(series: Sequence[Floats], clocks: Sequence[Floats]) -> Floats | None:
    """Each unit's rate, if every series is straighter than a measurement can be."""
    rates = np.full(len(series), np.nan)
    for unit, (x, t) in enumerate(zip(series, clocks, strict=True)):
        if len(x) > 2 and np.ptp(t):
            rates[unit] = (x[-1] - x[0]) / (t[-1] - t[0])
            if np.abs(x - x[0] - rates[unit] * (t - t[0])).max() > 0.002 * np.ptp(x):
                return None
    known = np.abs(rates[np.isfinite(rates)])
    return rates if len(known) and known.max() > _SAME_SETTING * known.min() else None


def check_columns(
    columns: Sequence[UnusedColumn],
    residuals: Floats,
    loads: Floats | None = None,
    ended_early: Bools | None = None,
    lengths: Floats | None = None,
) -> list[ColumnFinding]:
    """At most one finding for each column. Every array has one item for each unit.

    `residuals` are of one variance, best on a log scale, and **positive where unfavourable**:
    faster wear, a shorter life. NaN leaves a unit out of the tests that need them. `loads` are the
    tests' loads, and `lengths` how long each ran; a column may restate either.
    """
    varying = [column for column in columns if len(set(column.texts)) > 1]
    if len(residuals) < 3 or not varying:
        return []
    base = _load_terms(loads, len(residuals))
    findings = []
    for column in varying:
        groups = np.unique(np.array(column.texts), return_inverse=True)[1].astype(np.int64)
        found = None if ended_early is None else _marks_early_end(column, groups, ended_early)
        is_restated = _is_power_of(column, lengths, (1,)) or _restates(column, residuals, base)
        if found is None and not is_restated:
            found = _explains(column, groups, residuals, base, _FALSE_ALARMS / len(varying))
            if found is None and loads is not None:
                found = _follows_load(column, groups, residuals, loads)
        findings += [found] if found else []
    return findings


def _levels(loads: Floats) -> Ints:
    """Loads within 2 % of their neighbour are one level."""
    order = np.argsort(loads)
    steps = np.diff(loads[order]) > 0.02 * np.abs(loads[order][1:])
    levels = np.empty(len(loads), dtype=np.int64)
    levels[order] = np.concatenate([[0], np.cumsum(steps)])
    return levels


def _are_replicated(levels: Ints) -> bool:
    return bool(levels.max() < _MOST_GROUPS and 1.5 * (levels.max() + 1) <= len(levels))


def _load_terms(loads: Floats | None, count: int) -> Floats:
    """What the load alone may explain: each level's own mean, or else a line."""
    if loads is None:
        return np.ones((count, 1))
    if _are_replicated(levels := _levels(loads)):
        return _indicators(levels)
    return np.column_stack([np.ones(count), np.log(loads) if loads.min() > 0 else loads])


def _indicators(groups: Ints) -> Floats:
    return np.asarray(groups[:, None] == np.unique(groups), dtype=np.float64)


def _partial_f(residuals: Floats, base: Floats, terms: Floats) -> tuple[float, float, Floats]:
    """The p value of `terms` beyond `base`, the share that they explain, and their effects."""
    table = np.column_stack([residuals, terms / (np.abs(terms).max() or 1.0)])
    fitted, _, rank, _ = np.linalg.lstsq(base, table, rcond=None)
    left = table - base @ fitted
    directions, sizes, _ = np.linalg.svd(left[:, 1:], full_matrices=False)
    directions, total = directions[:, sizes > 1e-9], float(left[:, 0] @ left[:, 0])
    count = directions.shape[1]
    freedom = len(residuals) - rank - count
    if not count or freedom < 1 or total < 1e-20:
        return 1.0, 0.0, np.zeros(len(residuals))
    effects = directions @ (left[:, 0] @ directions)
    share = min(float(effects @ effects) / total, 1 - 1e-12)
    f = share / count / ((1 - share) / freedom)
    return float(special.fdtrc(count, freedom, f)), share, effects


def _explains(
    column: UnusedColumn, groups: Ints, residuals: Floats, base: Floats, level: float
) -> ColumnFinding | None:
    known, count = np.isfinite(residuals), int(groups.max()) + 1
    if known.sum() < 3:
        return None
    is_line = column.numbers is not None and count > _MOST_SETTINGS
    is_grouping = count <= min(len(groups) / 2, _MOST_GROUPS)
    level /= 2 if is_line and is_grouping else 1
    if is_grouping:
        p_value, _, _ = _partial_f(residuals[known], base[known], _indicators(groups[known]))
        if p_value < level:
            relation: Relation = "groups" if count > 2 else "explains"
            return _finding(relation, column, groups, residuals, p_value)
    if column.numbers is None or not is_line:
        return None
    if (known := known & np.isfinite(column.numbers)).sum() < 4:
        return None
    numbers = column.numbers[known]
    p_value, _, _ = _partial_f(residuals[known], base[known], (numbers - numbers.mean())[:, None])
    if p_value >= level:
        return None
    halves = (column.numbers > np.median(numbers)).astype(np.int64)
    return _finding("explains", column, halves, residuals, p_value)


def _restates(column: UnusedColumn, residuals: Floats, base: Floats) -> bool:
    """Whether a column of many different numbers was worked out from the response."""
    if column.numbers is None or column.is_date or 2 * len(set(column.texts)) <= len(residuals):
        return False
    known = np.isfinite(residuals) & np.isfinite(column.numbers)
    if len(numbers := column.numbers[known]) < 4:
        return False
    forms = [numbers - numbers.mean(), *([np.log(numbers)] if numbers.min() > 0 else [])]
    tests = (_partial_f(residuals[known], base[known], form[:, None]) for form in forms)
    return max(share for _, share, _ in tests) > _RESTATES


def _finding(
    relation: Relation, column: UnusedColumn, groups: Ints, residuals: Floats, p_value: float
) -> ColumnFinding:
    known = np.isfinite(residuals)
    about_mean = np.where(known, residuals - residuals[known].mean(), 0.0) if known.any() else known
    means = np.bincount(groups, about_mean) / np.maximum(np.bincount(groups, known), 1)
    worst = int(np.argmax(means))
    return ColumnFinding(relation, column, groups, groups == worst, float(means[worst]), p_value)


def _follows_load(
    column: UnusedColumn, groups: Ints, residuals: Floats, loads: Floats
) -> ColumnFinding | None:
    """No test can tell such a column's effect from the load's."""
    levels = _levels(loads)
    if column.is_date or not levels.max():
        return None
    if column.may_be_load and _is_power_of(column, loads, _LOAD_POWERS):
        # Parts numbered 1, 2, 3 under 10, 20, 30 MPa are told only by their common scatter.
        if column.numbers is None or set(column.numbers) != set(range(1, levels.max() + 2)):
            return None
        return _explains(column, groups, residuals, np.ones((len(loads), 1)), _FALSE_ALARMS)
    if column.numbers is not None:
        known = np.abs(column.numbers[np.isfinite(column.numbers)])
        is_setting = not np.array_equal(known, known.round()) or known.min() < 1000
        if len(known) == len(loads) and is_setting and known.max() <= _SAME_SETTING * known.min():
            return None
    if len(set(zip(levels.tolist(), groups.tolist(), strict=True))) == levels.max() + 1:
        shares = np.bincount(groups) / len(groups)
        chance = math.prod(float(np.sum(shares**size)) for size in np.bincount(levels).tolist())
        if chance < _BY_CHANCE and not _names_levels(column, groups, loads, levels):
            return _finding("follows-load", column, groups, residuals, chance)
    numbers = column.numbers
    if numbers is None or not np.isfinite(numbers).all() or _are_serial(numbers, groups):
        return None
    terms = _load_terms(loads, len(loads))
    p_value, share, _ = _partial_f(numbers / np.ptp(numbers), np.ones((len(loads), 1)), terms)
    if share < _SET_BY_LOAD or p_value > _FALSE_ALARMS:
        return None
    halves = (numbers > np.median(numbers)).astype(np.int64)
    return _finding("follows-load", column, halves, residuals, p_value)


def _are_serial(numbers: Floats, groups: Ints) -> bool:
    """Running numbers, which follow the load wherever the tests were listed by it."""
    whole = groups.max() + 1 == len(groups) and np.array_equal(numbers, numbers.round())
    return bool(whole and np.median(np.diff(np.sort(numbers))) == 1)


def _is_power_of(column: UnusedColumn, other: Floats | None, powers: Sequence[float]) -> bool:
    numbers = column.numbers
    if numbers is None or other is None:
        return False
    known = np.isfinite(numbers) & np.isfinite(other) & (other > 0)
    sizes = np.abs(numbers[known])
    if not len(sizes) or sizes.min() <= 0:
        return False
    logs = [np.log(sizes) - power * np.log(other[known]) for power in powers]
    return any(float(np.std(log)) < _ROUNDING for log in logs)


def _names_levels(column: UnusedColumn, groups: Ints, loads: Floats, levels: Ints) -> bool:
    """Whether each level has its own word, which is "low" or the like, or spells its load."""
    if groups.max() != levels.max():
        return False
    if column.numbers is not None:
        return np.array_equal(column.numbers - levels, np.ones(len(levels)))
    spelt = [re.search(r"\d+([.,]\d+)?", text) for text in column.texts]
    if all(spelt):
        numbers = np.array([float(found[0].replace(",", ".")) for found in spelt if found])
        is_count = set(numbers) == set(range(1, levels.max() + 2))
        return not is_count and _is_power_of(replace(column, numbers=numbers), loads, (1,))
    return all(_LEVEL_WORDS.match(text) for text in column.texts)


def _marks_early_end(column: UnusedColumn, groups: Ints, early: Bools) -> ColumnFinding | None:
    """Whether the values that no full test has stand on most of those that ended early."""
    count, total = int(early.sum()), len(early)
    if not 0 < count < total:
        return None
    usual = np.unique(groups[~early])
    marked = early & ~np.isin(groups, usual)
    # Where the full tests differ among themselves too, as serial numbers do, it marks nothing.
    if len(usual) > max(1, (total - count) / 3) or 2 * marked.sum() < count:
        return None
    p_value = math.comb(count, int(marked.sum())) / math.comb(total, int(marked.sum()))
    return ColumnFinding("ends-early", column, groups, marked, 0.0, p_value)
