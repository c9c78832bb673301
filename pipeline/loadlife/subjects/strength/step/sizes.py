"""The answer to `size`: the value that gives a reliability, and what goes with it."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from loadlife.errors import InputError
from loadlife.subjects.judging import Advice
from loadlife.subjects.strength.maths import sections
from loadlife.subjects.strength.maths.linearized import linearized_beta
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.probability.estimate import Estimate
from loadlife.subjects.strength.maths.sizing import Range, Response, find_value, finite_beta
from loadlife.subjects.strength.results import Sensitivity, SizeCurve, SizeResult
from loadlife.subjects.strength.schema.tables import Element, LimitState, Part
from loadlife.subjects.strength.schema.values import SizeRequest
from loadlife.subjects.strength.step.cases import RiskCase, probability
from loadlife.subjects.strength.step.components import Component
from loadlife.subjects.strength.step.models import STRENGTHS

SCATTER_FACTOR = 1.2
"""The papers' own what-if: 20 % more scatter."""
_CURVE_POINTS = 9
_MOST_SENSITIVITIES = 12
_USUAL_DIMENSIONS = ("thickness", "diameter", "height")
_RESERVE = 0.02  # of β, so that an advised value is clear of the numerical error
_BUCKLING_MATTERS = 1.1  # a ratio of failure probabilities


class Sizer:
    """Solves for one quantity of a component, on its basis and for whichever machine is worst."""

    def __init__(self, component: Component, name: str) -> None:
        self.component, self.name = component, name
        self.within = _range(component, name)
        self._machine = component.governing.machine
        self._responses: dict[str | None, Response] = {}

    @property
    def worst(self) -> Component:
        """Under the records that govern at the last value found."""
        return self.component.on(self._machine)

    @property
    def response(self) -> Response:
        return self._response(self._machine)

    def value_for(self, target: float, start: float) -> float | None:
        machines = list(dict.fromkeys(it.machine for it in self.component.by_machine.values()))
        value: float | None = start
        for _ in range(len(machines) + 1):
            value = self.response.value_for(target, value or start)
            if value is None or len(machines) < 2:
                break
            betas = {it: finite_beta(self._response(it).at(value)) for it in (None, *machines)}
            if min(betas.values()) > betas[self._machine] - 0.002:
                break
            self._machine = min(betas, key=betas.__getitem__)
        return value

    def unreachable(self, reliability: float) -> InputError:
        name, unit, response = self.name, self.component.model.units[self.name], self.response
        if response.at(self.within.current).failure <= 1 - reliability:
            return InputError(
                f"the reliability stays above {reliability:.12g} whatever the {name}",
                "Solve for a quantity that limits it.",
            )
        highest = self.within.highest
        limit = f" up to {highest:g} {unit} (a solid section)" if highest < math.inf else ""
        return InputError(
            f"no {name}{limit} gives the reliability {reliability:.12g}; "
            f"the least failure probability found is {response.least_failure:.2g}",
            "Lower the target, or change the strength, the scatter or another dimension.",
        )

    def _response(self, machine: str | None) -> Response:
        if machine not in self._responses:
            start = self.component.governing.judged.estimate
            self._responses[machine] = _response(self.component.on(machine), self.name, start)
        return self._responses[machine]


def size_result(component: Component, wanted: SizeRequest) -> SizeResult:
    name, target, basis = wanted.solve, float(special.ndtri(wanted.reliability)), component.basis
    sizer = Sizer(component, name)
    single = sizer.response
    if basis != "exact":
        single = _response(component, name, component.single.estimate, one_load=True)
    current = sizer.within.current
    linearized = find_value(lambda at: _beta(component, name, at), target, sizer.within, current)
    answer = exact = single.value_for(target, linearized or current)
    if basis != "exact":
        answer = sizer.value_for(target, exact or current)
        if answer is not None and not component.recordings.suits_any_size:
            sizer = Sizer(resized(component, name, answer).rescanned(), name)
            answer = sizer.value_for(target, answer)
    if answer is None:
        raise sizer.unreachable(wanted.reliability)
    solved = [value for value in (current, linearized, exact, answer) if value is not None]
    values = _spread(solved, sizer.within)
    betas = [_beta(component, name, value) for value in values]
    judged = [probability(sizer.response.at(value)) for value in values]
    return SizeResult(
        solve=name,
        reliability=wanted.reliability,
        unit=component.model.units[name].symbol,
        current=current,
        linearized=linearized,
        exact=exact,
        in_service=answer if basis == "in_service" else None,
        over_record=answer if basis == "over_record" else None,
        basis=basis,
        set_by_buckling=is_set_by_buckling(sizer.worst, name, answer),
        mass_saved=mass_saved(component, name, answer),
        curve=SizeCurve(
            values=values,
            linearized=[float(special.ndtr(-it)) if math.isfinite(it) else None for it in betas],
            exact=[probability(single.at(value)) for value in values],
            in_service=judged if basis == "in_service" else None,
            over_record=judged if basis == "over_record" else None,
        ),
        scatter_factor=SCATTER_FACTOR,
        sensitivity=_sensitivities(sizer, component.governing.judged, target, answer),
    )


def resized(component: Component, name: str, value: float) -> Component:
    """A slender wall may then buckle too, so that no size is advised at which it would."""
    sized = component.changed(name, component.variable(name).with_mean(value))
    return sized.with_buckling() if _may_buckle(sized) else sized


def _may_buckle(component: Component) -> bool:
    return bool(component.slender_wall) and "slender-wall" not in component.model.accepted


def is_set_by_buckling(component: Component, name: str, value: float) -> bool:
    """Whether buckling adds to the risk at this value, or just beside it."""
    for near in (value, 0.995 * value, 1.005 * value):
        plain = component.changed(name, component.variable(name).with_mean(near))
        if _may_buckle(plain):
            both = (plain, plain.with_buckling())
            without, buckled = (it.judged.solve(component.effort.rough).failure for it in both)
            return buckled > _BUCKLING_MATTERS * without
    return False


def usual_dimension(component: Component, wanted: str | None = None) -> str | None:
    """The one that is changed first, to make it stronger or lighter."""
    stated = set(component.model.stated.variables)
    stated -= {"diameter"} if "breaking_force" in stated else set()
    return next((key for key in ([wanted] if wanted else _USUAL_DIMENSIONS) if key in stated), None)


def would_meet(component: Component, required: float | None) -> list[Advice]:
    """Single changes that would each bring a failing estimate to the requirement."""
    worst, model, advice = component.governing, component.model, []
    estimate = worst.judged.estimate
    if required is None or estimate.failure <= 1 - required or estimate.is_bound:
        return []
    if model.formula:
        names = [name for name in worst.judged.shares if name in model.stated.variables][:2]
    else:
        strengths = [key for key in STRENGTHS if key in model.stated.variables]
        names = [*filter(None, [usual_dimension(component)]), *strengths]
    for name in names:
        sizer = Sizer(component, name)
        current, target = sizer.within.current, float(special.ndtri(required))
        if value := sizer.value_for(target + _RESERVE, current):
            values: dict[str, float | str] = {"name": name, "present": current}
            text = "strength.variable" if model.formula else "strength.quantity"
            values |= {} if model.formula else {"name": f"report.variable.{name}"}
            unit, key = model.units[name].symbol, _key_of(model.table, name)
            advice.append(Advice(text, rounded_away(value, current), unit, key, values))
    return advice or [Advice("strength.lighter-loads")]


def _key_of(table: Element, name: str) -> str:
    if isinstance(table, LimitState):
        return f"{'variables' if name in table.variables else 'constants'}.{name}"
    return f"section.{name}" if isinstance(table, Part) and name in sections.DIMENSIONS else name


def rounded_away(value: float, present: float) -> float:
    """To three digits, on the side that is further from the `present` value."""
    digit = 10.0 ** (math.floor(math.log10(abs(value))) - 2)
    return float(f"{(math.ceil if value > present else math.floor)(value / digit) * digit:.3g}")


def _range(component: Component, name: str) -> Range:
    variable = component.variable(name)
    current = variable.law.mean
    if component.model.bar and not variable.repeats:
        return Range(current, *sections.size_limits(name, component.stated.means))
    if variable.law.name in ("lognormal", "weibull", "gamma"):
        return Range(current)
    return Range(current, -math.inf if component.model.formula or current <= 0 else 0.0)


def _response(component: Component, name: str, start: Estimate, one_load: bool = False) -> Response:
    """The worst rows and the peaks depend on the size, so each value finds them again."""

    def solve(value: float, effort: Effort, near: Estimate | None) -> Estimate:
        sized = resized(component, name, value)
        return (sized.single if one_load else sized.judged).solve(effort, near)

    return Response(solve, _range(component, name), component.effort, start)


def areas(component: Component, name: str, value: float) -> tuple[float, float] | None:
    """The area now and with `name` at `value`; None where it does not depend on that."""
    area, means = component.model.mechanics.area, component.single.problem.means
    if area is None or name not in sections.DIMENSIONS:
        return None
    return float(area(means)), float(area(means | {name: np.asarray(value)}))


def mass_saved(component: Component, name: str, value: float) -> float | None:
    both = areas(component, name, value)
    return 1 - both[1] / both[0] if both else None


def _beta(component: Component, name: str, value: float) -> float:
    problem, model = component.single.problem.with_mean(name, value), component.model
    if model.bar:
        model = resized(component, name, value).model
    return linearized_beta(problem, model.mechanics)


def _spread(values: list[float], within: Range) -> list[float]:
    low, high = min(values), max(values)
    if low > 0:
        ends = max(0.88 * low, within.lowest), min(1.12 * high, within.highest)
        return list(np.geomspace(*ends, _CURVE_POINTS).tolist())
    pad = 0.12 * (max(-low, high) or 1.0)
    return list(np.linspace(low - pad, high + pad, _CURVE_POINTS).tolist())


def _sensitivities(
    sizer: Sizer, case: RiskCase, target: float, answer: float
) -> dict[str, Sensitivity]:
    stated, component, found = list(case.problem.source_of), sizer.worst, {}
    for name in sorted(stated, key=lambda key: -case.shares.get(key, 0))[:_MOST_SENSITIVITIES]:
        own = component.variable(name)
        wider = component.changed(name, own.with_moments(own.law.mean, SCATTER_FACTOR * own.law.sd))
        response = _response(wider, sizer.name, sizer.response.at(answer))
        found[name] = Sensitivity(
            failure_probability=probability(response.at(answer)),
            value=response.roughly(target, answer),
        )
    return found
