"""A strength against a stress, as functions of the named quantities."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.formulas import BoundFormula, Formula
from loadlife.subjects.strength.maths import ropes
from loadlife.subjects.strength.maths.modes import operands
from loadlife.subjects.strength.maths.problem import Function, Values
from loadlife.subjects.strength.maths.sections import Bar
from loadlife.units import Unit


@dataclass(frozen=True)
class Mechanics:
    strength: Function
    stress: Function
    """At the worst point."""
    contour_stresses: Function | None = None
    """At each point of a section, along a new first axis."""
    area: Function | None = None

    def margin(self, values: Values) -> Floats:
        """Strength less stress, in MPa; in kN for a rope with no diameter."""
        return self.strength(values) - self.stress(values)

    def point_stresses(self, values: Values) -> Floats:
        """The stress at each point of the section, along a new first axis, in the margin's unit."""
        if self.contour_stresses:
            return self.contour_stresses(values)
        return np.asarray(self.stress(values))[None]

    def point_margins(self, values: Values) -> Floats:
        """The margin at each point of the section, along a new first axis."""
        strength = self.strength(values)
        return np.array([strength - stress for stress in self.point_stresses(values)])

    def amplified(self, loads: Collection[str], means: Mapping[str, float] | None) -> Mechanics:
        """With `dynamic_factor` on the loads, or only on their `means` where those are given."""

        def with_factor(function: Function) -> Function:
            def evaluate(values: Values) -> Floats:
                excess, scaled = values["dynamic_factor"] - 1, means or values
                raised = {name: values[name] + excess * scaled[name] for name in loads}
                return function({**values, **raised})

            return evaluate

        points = self.contour_stresses and with_factor(self.contour_stresses)
        return replace(self, stress=with_factor(self.stress), contour_stresses=points)

    def at_least(self, stress: Function) -> Mechanics:
        """With a further way to fail, given as the `stress` that is as near to the strength."""

        def worst(values: Values) -> Floats:
            return np.maximum(self.stress(values), stress(values))

        def points(values: Values) -> Floats:
            return np.array(np.broadcast_arrays(*self.point_stresses(values), stress(values)))

        return replace(self, stress=worst, contour_stresses=points)


def _concentrated(function: Function) -> Function:
    def evaluate(values: Values) -> Floats:
        return function(values) * values.get("concentration", 1.0)

    return evaluate


def of_bar(bar: Bar, strength: str) -> Mechanics:
    """The equivalent stress times `concentration`, against the quantity `strength`, in MPa."""
    stress, points = _concentrated(bar.stress), _concentrated(bar.contour_stresses)
    return Mechanics(lambda values: values[strength], stress, points, bar.area)


def of_stress(strength: str, direction: float | None) -> Mechanics:
    """A given stress. It counts in one `direction` (1 or −1), or with None in both."""

    def stress(values: Values) -> Floats:
        return np.abs(values["stress"]) if direction is None else direction * values["stress"]

    return Mechanics(lambda values: values[strength], _concentrated(stress))


def of_rope(fill_factor: float, quantities: Collection[str]) -> Mechanics:
    """With no diameter among the quantities, forces stand in for stresses."""
    if "diameter" not in quantities:
        return Mechanics(lambda values: values["breaking_force"], lambda values: values["tension"])

    def area(values: Values) -> Floats:
        return ropes.metallic_area(values["diameter"], fill_factor)

    def strength(values: Values) -> Floats:
        if "strength" in values:
            return values["strength"]
        return 1e3 * values["breaking_force"] / area(values)

    return Mechanics(strength, lambda values: ropes.rope_stress(values, fill_factor), area=area)


def of_formula(formula: BoundFormula, unit: Unit) -> Mechanics:
    """A limit state: the formula's value in `unit` stands for the strength, against no stress."""
    return Mechanics(lambda values: formula.evaluate(values, unit), lambda _: np.zeros(()))


def formula_safety_factor(bound: BoundFormula, values: Values) -> float | None:
    """For a sum such as `a + b - c`, its positive terms over its negative ones."""
    steps, terms = bound.formula.steps, []
    while steps[-1] in (("+", 2), ("-", 2)):
        last, rest = operands(Formula("", steps), len(steps) - 1)
        terms.append((steps[last], 1 if steps[-1] == ("+", 2) else -1))
        steps = steps[rest]
    amounts = [
        sign * float(replace(bound, formula=Formula("", own)).evaluate(values))
        for own, sign in [*terms, (steps, 1)]
    ]
    capacity = sum(amount for amount in amounts if amount > 0)
    demand = -sum(amount for amount in amounts if amount < 0)
    return capacity / demand if 0 < capacity < np.inf and demand > 0 else None
