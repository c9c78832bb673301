"""The unit of a formula's result, and the mistakes of units that a formula may hold.

Names enter a formula in SI units: 30 % as 0.3, and 90 deg as π/2. So a bare number beside such a
name, or a conversion written by hand, would be wrong without any sign of it. Both are refused.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadlife.errors import InputError
from loadlife.formulas.operations import OPERATIONS, FormulaStep, run
from loadlife.units import NUMBER, Unit

_SCALED = ("deg", "um/m", "mm/m", "mV/V", "ppm")
_SHARES = ("%", "permille")
_ARCS = ("asin", "acos", "atan", "atan2")
_PROBES = 256


@dataclass(frozen=True)
class Term:
    """A part of a formula during the check."""

    unit: Unit
    fixed: float | None = None
    """Its value, where it is made of written numbers alone."""
    bare: float | None = None
    """Its value, where it is made of those and of constants without a unit."""
    written: float = 1.0
    """The product of the written numbers that multiply it."""
    scaled: tuple[Unit, ...] = ()
    """The units such as % and deg among its factors."""
    is_arc: bool = False
    """It is an angle in radians, from an inverse trigonometric function."""


def checked(
    steps: Sequence[FormulaStep], units: Mapping[str, Unit], plain: Mapping[str, float]
) -> Term:
    """The whole formula as a term. `plain` has the values of its constants without a unit."""
    stack: list[Term] = []
    for step in steps:
        if isinstance(step, str):
            # A named constant of 1 or less is taken to be the plain ratio that it says.
            unit, bare = units[step], plain.get(step, 0.0)
            scaled = (unit,) if is_scaled(unit) or unit.symbol in _SHARES else ()
            stack.append(Term(unit, bare=bare if abs(bare) > 1 else None, scaled=scaled))
        elif isinstance(step, tuple):
            name, count = step
            terms = stack[-count:]
            fixed = _value(name, [term.fixed for term in terms])
            unitless = _value(name, [term.bare for term in terms])
            stack[-count:] = [replace(_applied(name, terms), fixed=fixed, bare=unitless)]
        else:
            stack.append(Term(NUMBER, step, step))
    return stack[0]


def follows_temperatures(
    steps: Sequence[FormulaStep], units: Mapping[str, Unit], temperatures: Collection[str]
) -> bool:
    """Whether the result rises when all `temperatures` do, as their mean does and no difference.

    It is tried on values of many sizes, so that each branch of a condition is taken.
    """
    generator = np.random.default_rng(0)
    values = {
        name: generator.normal(0.5, 1, _PROBES) * 10 ** generator.uniform(-2, 2, _PROBES) * u.factor
        for name, u in units.items()
    }
    warmer = values | {name: values[name] + 1e-3 for name in temperatures}
    before, after = run(steps, values), run(steps, warmer)
    with np.errstate(all="ignore"):
        # A condition that flips between the two trials makes a jump, which is no slope.
        slopes = (after - before) / 1e-3
        return bool(np.count_nonzero((slopes > 0.01) & (np.abs(before) < 1e8)) > _PROBES / 50)


def is_scaled(unit: Unit) -> bool:
    """Whether it is a multiple of a plain number that a result keeps as its unit."""
    return unit.symbol in _SCALED


def is_factor(number: float, unit: Unit) -> bool:
    """Whether the number converts this unit to a plain one, with π written as 3.14 too."""
    return unit.factor != 1 and math.isclose(abs(number), unit.factor, rel_tol=1e-3)


def converted_twice(unit: Unit) -> InputError:
    return InputError(
        f"the formula converts {unit} with a written number, and its unit converts it again",
        "Remove that number. If it is meant as a factor, name it in `constants`.",
    )


def _value(name: str, operands: Sequence[float | None]) -> float | None:
    with np.errstate(all="ignore"):
        return None if None in operands else float(OPERATIONS[name].function(*operands))


def _applied(name: str, terms: Sequence[Term]) -> Term:
    first, last = terms[0], terms[-1]
    match OPERATIONS[name].rule:
        case "same":
            return _common(name, terms)
        case "if":
            return _common("if … else", terms[1:])
        case "product":
            return _product(first.unit * last.unit, first, last, 1)
        case "quotient":
            return _product(first.unit / last.unit, first, last, -1)
        case "root":
            return Term(first.unit**0.5)
        case "power":
            return Term(_power_unit(first, last))
        case "ratio":
            _common(name, terms)
        case "plain" if first.unit.dimension:
            raise InputError(
                f"the formula takes {name}() of {first.unit}",
                "Divide it by a constant in that unit first.",
            )
    return Term(NUMBER, is_arc=name in _ARCS)


def _product(unit: Unit, first: Term, last: Term, power: int) -> Term:
    one, other = ((t.written if t.fixed is None else t.fixed) or 1.0 for t in (first, last))
    scaled = first.scaled + last.scaled if power > 0 else () if last.scaled else first.scaled
    is_arc = (first.is_arc and last.fixed is not None) or (last.is_arc and first.fixed is not None)
    written = (one * other if power > 0 else one / other) or 1.0
    for each in scaled:
        if is_factor(written, each):
            raise converted_twice(each)
    return Term(unit, written=written, scaled=scaled, is_arc=is_arc and abs(written) < 10)


def _common(name: str, terms: Sequence[Term]) -> Term:
    # Zero is zero in any unit, so `max(force, 0)` and `force > 0` need none.
    others = [term for term in terms if term.fixed != 0] or [Term(NUMBER)]
    numbers = [term.bare for term in others if term.bare]
    for term in others:
        mismatched = not term.unit.fits(others[0].unit)
        if mismatched or any(_is_ambiguous(name, number, term) for number in numbers):
            other = others[0].unit if mismatched else NUMBER
            own = "an angle in radians" if term.is_arc and not mismatched else term.unit.label
            raise InputError(
                f"the formula joins {other.label} and {own} with `{name}`",
                "Both sides need units of one kind; a number with a unit belongs in `constants`.",
            )
    varying = [term for term in others if term.bare is None] or others
    alike = len(varying) == len(others) and len({term.written for term in varying}) == 1
    scaled = varying[0].scaled if alike else ()
    return replace(varying[0], unit=others[0].unit, scaled=scaled)


def _is_ambiguous(operation: str, number: float, term: Term) -> bool:
    """Whether a bare number beside this term may be meant in its unit, or as a plain number."""
    if term.unit.symbol in _SHARES:
        # In `1 - loss` the 1 is the whole. In `valve > 1` it may as well be 1 %.
        return operation not in ("+", "-") or abs(number) != 1
    if term.is_arc and term.bare is None:
        return abs(number) > 2.001 * math.pi or number.is_integer()
    return is_scaled(term.unit)


def _power_unit(base: Term, exponent: Term) -> Unit:
    if exponent.unit.dimension:
        raise InputError(f"the formula has an exponent in {exponent.unit}", "Use a plain number.")
    if not base.unit.dimension:
        return NUMBER
    if exponent.fixed is None or not abs(exponent.fixed) <= 20:
        raise InputError(
            f"the formula raises {base.unit} to a power that is not a small written number",
            "Divide it by a constant in that unit first.",
        )
    return base.unit**exponent.fixed
