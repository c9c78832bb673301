"""The interference integral Pf = ∫ f(r)·P(worst stress > r) dr, for parts, ropes and structures.

Given their strengths, sections that share nothing else fail independently. So each section's
distribution of stress is found alone, and only the strengths are integrated together. [Kucheryavy
1985]
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.probability.estimate import Estimate, upper_bound
from loadlife.subjects.strength.maths.problem import (
    Function,
    ReliabilityProblem,
    Resistance,
    Variable,
)
from loadlife.subjects.strength.maths.stress_distribution import (
    REACH,
    Grid,
    StressDistribution,
    stress_distribution,
)

_EDGES = np.arange(-14, 7.01, 0.025)  # of the strength's cells, in standard deviations
_WIDE = 0.5  # a stress table whose steps are this share of a cell needs no cuts
_NEGLIGIBLE = 1e-3  # the share of Pf that may lie at a grid's end
_OF_NO_CONCERN = 1e-18  # a rough figure below this may come from a grid's end
MECHANICAL_BOUND = 1e-30
"""The grids and searches reach 13 standard deviations or more, which is 1e-38."""


@dataclass(frozen=True)
class _Section:
    prefix: str
    source: str | None
    """Of its strength; None for a constant one."""
    law: StressDistribution
    strengths: Floats
    """At the cells' edges."""
    broken: Floats
    """The chance of failing in service. Axes: the part of the grid, the cell of strength."""

    @property
    def risks(self) -> Floats:
        return self.law.weights @ self.broken


def by_interference(
    problem: ReliabilityProblem, applications: float, effort: Effort, checked: bool = True
) -> Estimate | None:
    """Pf over so many `applications`, where two grids agree to the effort's error.

    None where the problem is not of this form, or they do not agree. Without `checked` one grid
    is believed, which suits the neighbour of a problem that has passed.
    """
    if not _is_separable(problem):
        return None
    for fineness in (1, 2):
        grids = [Grid(turn, fineness) for turn in range(2 if checked else 1)]
        found = (_integrate(problem, applications, grid, effort.is_rough) for grid in grids)
        if len(runs := list(filter(None, found))) < len(grids):
            return None
        if any(run.is_bound for run in runs):
            return runs[0]
        failures = [run.failure for run in runs]
        failure, survival = float(np.mean(failures)), float(np.mean([r.survival for r in runs]))
        error = float(np.ptp(failures)) / 2 / failure if checked else effort.error
        if error <= effort.error:
            return replace(runs[0], failure=failure, survival=survival, error=error)
    return None


def _is_separable(problem: ReliabilityProblem) -> bool:
    strengths = {each.prefix + each.key for each in problem.resistances}
    uses = Counter(problem.source_of.values())
    others = [source for name, source in problem.source_of.items() if name not in strengths]
    owners = [{each.prefix + name for name in each.names} for each in problem.resistances]
    return (
        bool(owners)
        and all(uses[source] == 1 for source in others)
        and all(problem.variables[name].repeats for pair in problem.correlations for name in pair)
        and all(any(set(r.columns) <= own for own in owners) for r in problem.records.values())
    )


def _integrate(
    problem: ReliabilityProblem, applications: float, grid: Grid, is_rough: bool
) -> Estimate | None:
    sections = []
    for resistance in problem.resistances:
        if (section := _section(problem, resistance, applications, grid)) is None:
            return None
        sections.append(section)
    groups: dict[str | int, list[_Section]] = {}
    for at, section in enumerate(sections):
        groups.setdefault(section.source or at, []).append(section)
    with np.errstate(divide="ignore"):
        log_survival, outermost = 0.0, 0.0
        centres = dict.fromkeys(problem.sources, 0.0)
        for group in groups.values():
            masses = _masses(_EDGES) if group[0].source else np.ones(1)
            logs = np.log1p(-np.array([section.risks for section in group]).clip(0, 1))
            risks = masses * -np.expm1(logs.sum(axis=0))
            failure, survival = float(risks.sum()), float(masses @ np.exp(logs.sum(axis=0)))
            log_survival += np.log1p(-failure) if failure < 0.5 else np.log(survival)
            if group[0].source:
                centres[group[0].source] = float(risks @ (_EDGES[1:] + _EDGES[:-1]) / 2)
                outermost += float(risks[:10].sum())
            for at, section in enumerate(group):
                alone = masses * np.exp(np.delete(logs, at, axis=0).sum(axis=0))
                own = section.law.weights * (section.broken @ alone)
                outermost += float(section.law.outermost @ own)
                centres |= {} if is_rough else _centres(problem, section, alone, own)
    failure, survival = float(-np.expm1(log_survival)), float(np.exp(log_survival))
    outermost += applications * float(special.ndtr(1 - REACH))
    if is_rough and failure < MECHANICAL_BOUND:
        return replace(upper_bound(MECHANICAL_BOUND, "no-failure-seen"), is_interference=True)
    if not (outermost < _NEGLIGIBLE * failure or (is_rough and failure < _OF_NO_CONCERN)):
        return None
    # The rays' lower tail is coarse, and a small chance of surviving a few loads rests on it.
    if survival < _NEGLIGIBLE and applications < 100 and not (is_rough or problem.records):
        return None
    centre = np.empty(0) if is_rough else np.array(list(centres.values())) / failure
    return Estimate(failure, survival, "quadrature", None, centre**2, centre, is_interference=True)


def _section(
    problem: ReliabilityProblem, resistance: Resistance, applications: float, grid: Grid
) -> _Section | None:
    prefix, cut = resistance.prefix, len(resistance.prefix)
    names = {prefix + name for name in resistance.names}
    variables = {name[cut:]: each for name, each in problem.variables.items() if name in names}
    strength = variables.pop(resistance.key)
    correlations = {
        (first[cut:], second[cut:]): coefficient
        for (first, second), coefficient in problem.correlations.items()
        if first in names
    }
    records = {
        source: replace(record, columns={key[cut:]: it for key, it in record.columns.items()})
        for source, record in problem.records.items()
        if set(record.columns) <= names
    }
    if records:
        own = ReliabilityProblem(resistance.stress, variables, records, correlations)
        law = stress_distribution(own, grid)
    else:
        law = _stated(resistance.stress, (*variables.items(),), (*correlations.items(),), grid)
    if law is None:
        return None
    source = problem.source_of.get(prefix + resistance.key)
    drawn = strength.law.from_normal(_EDGES if source else np.zeros(1))
    strengths = resistance.strength(law.problem.means | {resistance.key: drawn})
    broken = [_broken(law, part, strengths, applications) for part in range(len(law.weights))]
    return _Section(prefix, source, law, strengths, np.array(broken))


@lru_cache(maxsize=128)
def _stated(
    stress: Function,
    variables: tuple[tuple[str, Variable], ...],
    correlations: tuple[tuple[tuple[str, str], float], ...],
    grid: Grid,
) -> StressDistribution | None:
    return stress_distribution(
        ReliabilityProblem(stress, dict(variables), {}, dict(correlations)), grid
    )


def _broken(law: StressDistribution, part: int, strengths: Floats, applications: float) -> Floats:
    """The chance of failing, averaged within each cell of strength.

    The cells are cut at the stress table's levels, so a step or a narrow peak is not smeared.
    """

    def in_service(stresses: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(applications * np.log1p(-law.reached(part, stresses))))

    if len(strengths) == 1:
        return in_service(strengths)
    levels = law.table[0][part]
    if law.least_step(part) > _WIDE * np.diff(strengths).max():
        return in_service((strengths[1:] + strengths[:-1]) / 2)
    inside = levels[(levels > strengths[0]) & (levels < strengths[-1])]
    cuts = np.union1d(_EDGES, np.interp(inside, strengths, _EDGES))
    masses, firsts = _masses(cuts), np.searchsorted(cuts, _EDGES[:-1])
    chances = in_service(np.interp((cuts[1:] + cuts[:-1]) / 2, _EDGES, strengths))
    return np.asarray(np.add.reduceat(masses * chances, firsts) / np.add.reduceat(masses, firsts))


def _masses(edges: Floats) -> Floats:
    masses: Floats = np.diff(special.ndtr(edges))
    return masses


def _centres(
    problem: ReliabilityProblem, section: _Section, alone: Floats, own: Floats
) -> dict[str, float]:
    """Each coordinate's mean among the failures, times Pf. The loads count as the worst of n.

    `alone` weighs the cells of strength, and `own` is the risk of each part of the grid.
    """
    law, part = section.law, int(own.argmax())
    centres = own @ law.parts
    if law.problem.repeating:
        densities = np.exp(-(special.ndtri(section.broken.clip(0, 1)) ** 2) / 2) * alone
        stress = float(section.strengths[densities[part].argmax()])
        score = float(law.weights @ densities.sum(axis=1)) / np.sqrt(2 * np.pi)
        centres[law.problem.repeating] = score * np.sqrt(law.load_shares(part, stress))
    return {
        name if name in law.problem.records else problem.source_of[section.prefix + name]: centre
        for name, centre in zip(law.problem.sources, centres.tolist(), strict=True)
    }
