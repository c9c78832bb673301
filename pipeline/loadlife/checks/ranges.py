"""Physical range: what real materials and sensors have, and the likely slip outside it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.units import Quantity, parse_unit

Meaning = Literal[
    "modulus", "rope-modulus", "density", "gauge-factor", "excitation", "strength",
    "fatigue-strength", "sn-slope", "hardness", "wear-depth", "pin-size", "cylinder-size",
    "wall", "rope-diameter", "wire-diameter", "sliding-speed", "oil-pressure", "fill-factor",
    "miner-sum", "stress-factor", "knee-cycles", "bearing-pressure", "wear-coefficient",
    "tested-wear", "test-duration",
]  # fmt: skip


@dataclass(frozen=True)
class PhysicalRange:
    unit: str
    possible: tuple[float, float]
    """Nothing real lies outside: the value is refused."""
    usual: tuple[float, float]
    """The metals and sensors of heavy machines. A value outside undermines, and can be accepted."""
    other_units: tuple[str, ...] = ()
    """Those that the number may have been meant in."""


_STRESSES = ("MPa", "GPa", "kPa", "Pa", "ksi", "psi")
_LENGTHS = ("mm", "m", "um", "cm", "inch")
# Round figures that hold the handbooks' values with room to spare. Moduli run from soft plastics
# to diamond, and usually from magnesium to tungsten. Foil gauges have factors near 2, platinum
# ones 4 to 5, and semiconductors up to 200. Densities run from foam to osmium.
RANGES: dict[Meaning, PhysicalRange] = {
    "modulus": PhysicalRange("GPa", (0.5, 1300), (40, 450), _STRESSES),
    "rope-modulus": PhysicalRange("GPa", (0.5, 1300), (40, 250), _STRESSES),
    "density": PhysicalRange("g/cm^3", (0.1, 23), (0.85, 20), ("kg/m^3", "g/cm^3", "g/mm^3")),
    "gauge-factor": PhysicalRange("", (0.5, 300), (1.5, 5)),
    "excitation": PhysicalRange("V", (0.05, 100), (0.3, 25), ("V", "mV")),
    "strength": PhysicalRange("MPa", (0.05, 10_000), (5, 3000), _STRESSES),
    "fatigue-strength": PhysicalRange("MPa", (0.05, 10_000), (5, 2000), _STRESSES),
    "sn-slope": PhysicalRange("", (0.5, 200), (2, 50)),
    "hardness": PhysicalRange("MPa", (1, 150_000), (20, 35_000), _STRESSES),
    "wear-depth": PhysicalRange("mm", (1e-6, 1000), (1e-4, 100), _LENGTHS),
    "pin-size": PhysicalRange("mm", (0.5, 5000), (3, 1000), _LENGTHS),
    "cylinder-size": PhysicalRange("mm", (2, 5000), (10, 1000), _LENGTHS),
    "wall": PhysicalRange("mm", (0.05, 1000), (0.5, 200), _LENGTHS),
    "rope-diameter": PhysicalRange("mm", (0.2, 1000), (1, 200), _LENGTHS),
    "wire-diameter": PhysicalRange("mm", (0.01, 50), (0.1, 8), _LENGTHS),
    "sliding-speed": PhysicalRange("m/s", (1e-9, 500), (1e-7, 50), ("m/s", "mm/s", "m/min", "m/h")),
    "oil-pressure": PhysicalRange("MPa", (0.01, 1000), (0.5, 100), ("MPa", "bar", "kPa", "psi")),
    "fill-factor": PhysicalRange("", (0.1, 1), (0.3, 1)),
    "miner-sum": PhysicalRange("", (1e-3, 100), (0.05, 3)),
    "stress-factor": PhysicalRange("", (1e-6, 1e6), (0.05, 30)),
    "knee-cycles": PhysicalRange("", (1, 1e15), (1e5, 1e10)),
    "bearing-pressure": PhysicalRange("MPa", (1e-5, 30_000), (0.05, 3000), _STRESSES),
    "wear-coefficient": PhysicalRange("mm^3/(N*m)", (1e-14, 10), (1e-10, 1e-2)),
    "tested-wear": PhysicalRange("mm", (1e-12, 1e6), (1e-3, 50), ("mm", "um")),
    "test-duration": PhysicalRange("h", (1e-6, 1e9), (0.01, 50_000), ("min", "s", "h")),
}


def refuse_impossible(meaning: Meaning, stated: Quantity) -> None:
    """A value of another kind of unit is left to the key's own check."""
    known = RANGES[meaning]
    if _lies_in(stated, known.unit, known.possible):
        return
    low, high = (Quantity(end, parse_unit(known.unit)) for end in known.usual)
    if likely := _likely(stated, known):
        raise InputError(
            f"{stated} is not physically possible: real values run from about {low} to {high}",
            f'Check the unit. Did you mean "{likely}"?',
        )
    raise InputError(
        f"{stated} is not physically possible: real values run from about {low} to {high}",
        "Check the number and its unit.",
    )


def unusual(meaning: Meaning, stated: Quantity, key: str) -> Notice | None:
    known = RANGES[meaning]
    if _lies_in(stated, known.unit, known.usual):
        return None
    low, high = known.usual
    values: dict[str, float | str] = {"key": key, "value": str(stated), "unit": known.unit}
    values |= {"low": low, "high": high, "likely": str(_likely(stated, known) or "—")}
    values["gap"] = " " if known.unit else ""
    return Notice("outside-physical-range", values, undermines="answers")


def _lies_in(stated: Quantity, unit: str, ends: tuple[float, float]) -> bool:
    if not stated.value or not stated.unit.fits(unit):
        return True
    return ends[0] * (1 - 1e-9) <= abs(stated.to(unit)) <= ends[1] * (1 + 1e-9)


def _likely(stated: Quantity, known: PhysicalRange) -> Quantity | None:
    """The same number in another unit, or else with its decimal point moved."""
    if not (math.isfinite(stated.value) and stated.value):
        return None
    guesses = [Quantity(stated.value, parse_unit(unit)) for unit in known.other_units[:4]]
    guesses += [
        Quantity(stated.value * 10.0**power, stated.unit) for power in (1, -1, 2, -2, 3, -3)
    ]
    return next((guess for guess in guesses if _lies_in(guess, known.unit, known.usual)), None)
