"""The answer to `size`: the value that gives a reliability, and what goes with it."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.subjects.strength.maths import sections
from loadlife.subjects.strength.maths.linearized import linearized_beta
from loadlife.subjects.strength.maths.sizing import Range, Response, find_value
from loadlife.subjects.strength.results import Sensitivity, SizeCurve, SizeResult
from loadlife.subjects.strength.schema import values as strength_values
from loadlife.subjects.strength.step.cases import Case, probability
from loadlife.subjects.strength.step.subjects import Subject

SCATTER_FACTOR = 1.2
"""The papers' own what-if: 20 % more scatter."""
_CURVE_POINTS = 9
_MOST_SENSITIVITIES = 12


def size_result(subject: Subject, wanted: strength_values.SizeRequest) -> SizeResult:
    name, target = wanted.solve, float(special.ndtri(wanted.reliability))
    single = response_of(subject, subject.single, name)
    service = response_of(subject, subject.service, name) if subject.service else None
    current = single.within.current
    linearized = find_value(lambda at: _beta(subject, name, at), target, single.within, current)
    exact = single.value_for(target, linearized or current)
    in_service = service.value_for(target, exact or current) if service else None
    answer, response = (in_service, service) if service else (exact, single)
    if answer is None:
        raise unreachable(subject, response, wanted.reliability)
    solved = [value for value in (current, linearized, exact, in_service) if value is not None]
    return SizeResult(
        solve=name,
        reliability=wanted.reliability,
        unit=subject.question.units[name].symbol,
        current=current,
        linearized=linearized,
        exact=exact,
        in_service=in_service,
        basis="in_service" if service else "exact",
        mass_saved=mass_saved(subject, name, answer),
        curve=_curve(subject, single, service, _spread(solved, single.within)),
        scatter_factor=SCATTER_FACTOR,
        sensitivity=_sensitivities(subject.judged, response, target, answer),
    )


def response_of(subject: Subject, case: Case, name: str) -> Response:
    variable = case.problem.variables[name]
    current = variable.law.mean
    if subject.question.bar and not variable.repeats:
        within = Range(current, *sections.size_limits(name, case.problem.means))
    elif variable.law.name in ("lognormal", "weibull", "gamma"):
        within = Range(current)
    else:
        signed = subject.question.formula or current <= 0
        within = Range(current, -math.inf if signed else 0.0)
    return Response(case.problem, name, within, case.effort, case.applications or 1, case.estimate)


def unreachable(subject: Subject, response: Response, reliability: float) -> InputError:
    name, unit = response.name, subject.question.units[response.name]
    if response.at(response.within.current).failure <= 1 - reliability:
        return InputError(
            f"the reliability stays above {reliability:.12g} whatever the {name}",
            "Solve for a quantity that limits it.",
        )
    highest = response.within.highest
    limit = f" up to {highest:g} {unit} (a solid section)" if highest < math.inf else ""
    return InputError(
        f"no {name}{limit} gives the reliability {reliability:.12g}; "
        f"the least failure probability found is {response.least_failure:.2g}",
        "Lower the target, or change the strength, the scatter or another dimension.",
    )


def areas(subject: Subject, name: str, value: float) -> tuple[float, float] | None:
    """The area now and with `name` at `value`; None where it does not depend on that."""
    area, means = subject.question.mechanics.area, subject.single.problem.means
    if area is None or name not in sections.DIMENSIONS:
        return None
    return float(area(means)), float(area(means | {name: np.asarray(value)}))


def mass_saved(subject: Subject, name: str, value: float) -> float | None:
    both = areas(subject, name, value)
    return 1 - both[1] / both[0] if both else None


def buckling(subject: Subject, changed: dict[str, float], section: str = "") -> list[Notice]:
    """A warning where a wall, with the `changed` quantities, may buckle before it yields."""
    bar = subject.question.bar
    values = subject.single.problem.means | {key: np.asarray(changed[key]) for key in changed}
    if bar is None:
        return []
    strength = values["strength"] if "strength" in values else values["shear_strength"] * 3**0.5
    found = sections.slenderness(bar.shape, values, float(strength))
    if found is None or found[0] <= found[1]:
        return []
    variant = "section" if section else "sized" if changed else "present"
    wall = {"thickness": float(values["thickness"]), "ratio": found[0], "limit": found[1]}
    return [Notice(f"slender-wall.{variant}", {**wall, "section": section})]


def _beta(subject: Subject, name: str, value: float) -> float:
    problem = subject.single.problem.with_mean(name, value)
    return linearized_beta(problem, subject.question.mechanics)


def _spread(values: list[float], within: Range) -> list[float]:
    low, high = min(values), max(values)
    if low > 0:
        ends = max(0.88 * low, within.lowest), min(1.12 * high, within.highest)
        return list(np.geomspace(*ends, _CURVE_POINTS).tolist())
    pad = 0.12 * (max(-low, high) or 1.0)
    return list(np.linspace(low - pad, high + pad, _CURVE_POINTS).tolist())


def _curve(
    subject: Subject, single: Response, service: Response | None, values: list[float]
) -> SizeCurve:
    betas = [_beta(subject, single.name, value) for value in values]
    return SizeCurve(
        values=values,
        linearized=[float(special.ndtr(-beta)) if math.isfinite(beta) else None for beta in betas],
        exact=[probability(single.at(value)) for value in values],
        in_service=[probability(service.at(value)) for value in values] if service else None,
    )


def _sensitivities(
    case: Case, response: Response, target: float, answer: float
) -> dict[str, Sensitivity]:
    stated = list(case.problem.source_of)
    found = {}
    for name in sorted(stated, key=lambda key: -case.shares.get(key, 0))[:_MOST_SENSITIVITIES]:
        wider = response.with_scatter(name, SCATTER_FACTOR, answer)
        found[name] = Sensitivity(
            failure_probability=probability(wider.at(answer)), value=wider.roughly(target, answer)
        )
    return found
