"""Several sections, of which any one may fail."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.subjects.strength.maths.problem import ReliabilityProblem, Values, Variable
from loadlife.subjects.strength.maths.records import LoadRecord


def in_series(
    sections: Mapping[str, ReliabilityProblem],
    scales: Mapping[str, float],
    shared: Sequence[Sequence[str]],
    records: Mapping[str, LoadRecord],
) -> ReliabilityProblem:
    """One problem, whose quantities are named `section.key`, as in `shared` and `records`.

    Each margin is divided by its scale, so that the smallest is the one nearest to failing.
    """
    keys = {name: list(problem.means) for name, problem in sections.items()}

    def margin(values: Values) -> Floats:
        margins = (
            problem.margin({key: values[f"{name}.{key}"] for key in keys[name]}) / scales[name]
            for name, problem in sections.items()
        )
        return functools.reduce(np.minimum, margins)

    variables = {
        f"{name}.{key}": variable
        for name, problem in sections.items()
        for key, variable in problem.variables.items()
    }
    for group in shared:
        variables |= _as_one({name: variables[name] for name in group if name in variables})
    correlations = {
        (f"{name}.{first}", f"{name}.{second}"): coefficient
        for name, problem in sections.items()
        for (first, second), coefficient in problem.correlations.items()
    }
    resistances = tuple(
        replace(resistance, prefix=f"{name}.")
        for name, problem in sections.items()
        for resistance in problem.resistances
    )
    whole = resistances if len(resistances) == len(sections) else ()
    return ReliabilityProblem(margin, variables, records, correlations, whole)


def merged(groups: Iterable[Iterable[str]]) -> list[list[str]]:
    """Groups with a name in common become one; groups of a single name are dropped."""
    found: list[list[str]] = []
    for group in map(list, groups):
        joined = [name for other in found if set(other) & set(group) for name in other]
        found = [other for other in found if not set(other) & set(group)]
        found.append(list(dict.fromkeys(joined + group)))
    return [group for group in found if len(group) > 1]


def if_independent(failures: Iterable[float]) -> float:
    """The chance of at least one of several independent `failures`."""
    with np.errstate(divide="ignore"):
        return float(-np.expm1(np.log1p(-np.array(list(failures))).sum()))


def _as_one(group: Mapping[str, Variable]) -> dict[str, Variable]:
    if len({variable.repeats for variable in group.values()}) > 1:
        raise InputError(
            f"{' and '.join(group)} are shared, yet not all are drawn anew at each load",
            "Share loads with loads, and list a shared load in `repeated` everywhere.",
        )
    source = " = ".join(group)
    return {name: replace(variable, shared_as=source) for name, variable in group.items()}
