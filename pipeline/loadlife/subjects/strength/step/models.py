"""A campaign table, restated in the terms of the mathematics."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from loadlife.campaign.random import Random
from loadlife.campaign.values import ChannelReference
from loadlife.distributions import Law, LawName
from loadlife.errors import InputError, located
from loadlife.formulas import BoundFormula
from loadlife.subjects.step import Context
from loadlife.subjects.strength.maths import mechanics
from loadlife.subjects.strength.maths.buckling import utilisation
from loadlife.subjects.strength.maths.mechanics import Mechanics
from loadlife.subjects.strength.maths.modes import branches
from loadlife.subjects.strength.maths.problem import (
    Function,
    ReliabilityProblem,
    Resistance,
    Values,
    Variable,
)
from loadlife.subjects.strength.maths.ropes import Lift
from loadlife.subjects.strength.maths.sections import LOAD_UNITS, SHEAR_WEIGHTS, Bar
from loadlife.subjects.strength.schema.tables import Element, LimitState, Loaded, Part, Rope
from loadlife.subjects.strength.schema.values import Hoist
from loadlife.units import NUMBER, Quantity, Unit, parse_unit

UnitOf = Callable[[ChannelReference], Unit]

STRENGTHS = ("strength", "shear_strength", "breaking_force")
_LOADS = {"stress": "MPa", "tension": "kN"} | LOAD_UNITS
_UNITS = _LOADS | {
    "strength": "MPa", "shear_strength": "MPa", "sheave.modulus": "MPa", "breaking_force": "kN",
    "dynamic_factor": "", "concentration": "",
}  # fmt: skip


@dataclass(frozen=True)
class LoadChannel:
    reference: ChannelReference
    unit: Unit
    """The one that it is needed in."""
    law: LawName | Literal["fitted"] | None = None
    n: int | None = None
    at_most: float | None = None


@dataclass(frozen=True)
class Branch:
    """A formula with one of its `min`, `max` or `abs` replaced by an operand."""

    margin: Function
    channels: int
    """How many it uses."""
    is_last: bool
    """It cannot be split further."""


@dataclass(frozen=True)
class Model:
    table: Element
    mechanics: Mechanics
    stated: ReliabilityProblem
    """Without its channels."""
    channels: Mapping[str, LoadChannel]
    units: Mapping[str, Unit]
    unit: Unit
    """Of the stress and the margin."""
    bar: Bar | None = None
    formula: BoundFormula | None = None
    branches: tuple[Branch, ...] = ()
    accepted: frozenset[str] = frozenset()
    """The warnings that the user answers for."""


def model_for(table: Part | Rope | LimitState, context: Context) -> Model:
    unit_of, accepted = context.unit_of, frozenset(context.written.get("accept", ()))
    if isinstance(table, LimitState):
        with located(context.where("formula")):
            return replace(_limit_state(table, unit_of), accepted=accepted)
    model = part_model(table.resolved(context)) if isinstance(table, Part) else rope_model(table)
    for key, channel in model.channels.items():
        with located(context.where(key)):
            require_channel_unit(channel.reference, unit_of(channel.reference), channel.unit)
    return replace(model, accepted=accepted)


def require_channel_unit(reference: ChannelReference, own: Unit, needed: Unit) -> None:
    if not own.fits(needed):
        raise InputError(
            f"the channel {reference} is in {own.label}, which cannot be converted to {needed}",
            "Give the channel its unit or calibration; `modulus` turns a strain into a stress.",
        )


def part_model(part: Part, strictly: bool = False, buckling_at: Values | None = None) -> Model:
    """`strictly` counts a stated stress in both directions, and a box's shear at its outer face.

    With `buckling_at`, the mean quantities, its walls may buckle too.
    """
    strength = "strength" if part.strength else "shear_strength"
    if part.section is None:
        # A stated stress is an equivalent one, whose tail below zero means nothing.
        stated = part.stress.law_in("MPa").mean if part.stress and part.stress.unit else None
        direction = None if stated is None or strictly else (-1.0 if stated < 0 else 1.0)
        return _loaded(part, mechanics.of_stress(strength, direction), "MPa")
    loads = [key for key in part.quantities if key in LOAD_UNITS]
    shear_weight = SHEAR_WEIGHTS[part.theory] if part.strength else 1.0
    bar = Bar(part.section.shape, loads, shear_weight, at_outer_face=strictly)
    how = mechanics.of_bar(bar, strength)
    if buckling_at is not None:
        # The strength's scatter then stands for that of the buckling stress.
        mean, material = buckling_at[strength], (yield_stress(buckling_at), part.modulus_mpa)
        how = how.at_least(lambda values: mean * utilisation(bar, values, *material))
    return replace(_loaded(part, how, "MPa"), bar=bar)


def yield_stress(values: Values) -> float:
    return float(values["strength"] if "strength" in values else values["shear_strength"] * 3**0.5)


def rope_model(rope: Rope) -> Model:
    fixed = {"dynamic_factor": _lift(rope.hoist).dynamic_factor} if rope.hoist else {}
    if rope.breaking_force and rope.diameter:
        # The scatter of a breaking force already holds that of the diameter.
        fixed["diameter"] = rope.diameter.law_in("mm").mean
    of_rope = mechanics.of_rope(rope.fill_factor or 1.0, rope.quantities)
    constants = {key: Random.model_construct(mean=_in_own_unit(key, fixed[key])) for key in fixed}
    return _loaded(rope, of_rope, "MPa" if rope.diameter else "kN", constants)


def _in_own_unit(key: str, value: float) -> Quantity:
    return Quantity(value, parse_unit(_UNITS.get(key, "mm")))


def _lift(hoist: Hoist) -> Lift:
    def compliance(*parts: Quantity | None) -> float:
        return sum(part.to("m/N") for part in parts if part)

    return Lift(
        circuit=hoist.circuit,
        speed=hoist.speed.to("m/s"),
        load_mass=hoist.load_mass.to("kg"),
        height=hoist.lift.to("m"),
        rope_weight=hoist.rope_weight.to("N/m"),
        axial_stiffness=hoist.axial_stiffness.to("N"),
        spans=[(span.run.to("m"), span.slope.to("rad")) for span in hoist.spans],
        reeving=hoist.reeving,
        efficiency=hoist.efficiency,
        skyline_across=compliance(hoist.compliance.skyline_across),
        skyline_along=compliance(hoist.compliance.skyline_along),
        other_compliance=compliance(hoist.compliance.winch, *hoist.compliance.blocks),
    )


def _loaded(
    table: Loaded, how: Mechanics, unit: str, overrides: Mapping[str, Random] | None = None
) -> Model:
    quantities = table.quantities | dict(overrides or {})
    units = {key: parse_unit(_UNITS.get(key, "mm")) for key in quantities}
    loads = [key for key in quantities if key in _LOADS]
    if "dynamic_factor" in quantities:
        how = how.amplified(loads, _means_to_scale(table, loads, units))
    repeated = {*loads, "dynamic_factor"}
    return _model(table, how, quantities, units, repeated, parse_unit(unit))


def _means_to_scale(
    table: Loaded, loads: list[str], units: Mapping[str, Unit]
) -> dict[str, float] | None:
    if table.dynamic_scales == "load":
        return None
    quantities = table.quantities
    if any(quantities[key].channel for key in loads) or (table.size and table.size.solve in loads):
        raise InputError(
            'dynamic_scales = "mean" needs stated loads that are not solved for', "Remove it."
        )
    return {key: quantities[key].law_in(units[key]).mean for key in loads}


def _limit_state(table: LimitState, unit_of: UnitOf) -> Model:
    quantities = {key: each for key, each in table.quantities.items() if key in table.formula.names}
    units = {
        key: _for_results(unit_of(each.channel) if each.channel else each.unit or NUMBER)
        for key, each in quantities.items()
    }
    formula = table.formula.bind(units)
    unit = _for_results(formula.unit)
    how = mechanics.of_formula(formula, unit)
    model = _model(table, how, quantities, units, set(table.repeated), unit)
    channels = set(model.channels)
    parts = tuple(
        Branch(
            mechanics.of_formula(replace(formula, formula=each), unit).margin,
            len(channels & set(each.names)),
            len(branches(each, channels, most=2)) == 1,
        )
        for each in branches(table.formula, channels)[1:]
    )
    return replace(model, formula=formula, branches=parts)


def _for_results(unit: Unit) -> Unit:
    return next((parse_unit(usual) for usual in ("mm", "MPa") if unit.fits(usual)), unit)


def _model(
    table: Element,
    how: Mechanics,
    quantities: Mapping[str, Random],
    units: Mapping[str, Unit],
    repeated: set[str],
    unit: Unit,
) -> Model:
    variables = {
        key: Variable(each.law_in(units[key]), key in repeated, _scatter_follows_mean(each))
        for key, each in quantities.items()
        if each.channel is None
    }
    channels = {
        key: LoadChannel(
            each.channel, units[key], each.law, each.n, _ceiling(key, each, units[key])
        )
        for key, each in quantities.items()
        if each.channel
    }
    laws = {key: variable.law for key, variable in variables.items()}
    correlations = {
        each.between: each.coefficient
        for each in table.correlations
        if not any(laws.get(key, Law(0.0)).is_constant for key in each.between)
    }
    resistances = tuple(
        Resistance(key, how.strength, how.stress, tuple(quantities))
        for key in STRENGTHS
        if key in quantities and isinstance(table, Loaded)
    )
    stated = ReliabilityProblem(how.margin, variables, {}, correlations, resistances)
    return Model(table, how, stated, channels, units, unit)


def _ceiling(key: str, quantity: Random, unit: Unit) -> float | None:
    if quantity.at_most and not quantity.at_most.unit.fits(unit):
        raise InputError(
            f"at_most is in {quantity.at_most.unit.label}, and {key} is in {unit.label}",
            f"Give the bound in the channel's own kind of unit, such as {unit.label}.",
        )
    return quantity.at_most.to(unit) if quantity.at_most else None


def _scatter_follows_mean(quantity: Random) -> bool:
    return quantity.scatter_follows_mean or (quantity.law == "exponential" and not quantity.sd)
