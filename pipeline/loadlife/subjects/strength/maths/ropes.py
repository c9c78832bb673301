"""Stresses in a wire rope, and the dynamic factor of a lift [Belaya 1987]."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.problem import Values
from loadlife.units import STANDARD_GRAVITY


def metallic_area(diameter: Floats, fill_factor: float) -> Floats:
    """In mm², from the `diameter` in mm and the share of that circle which is wire."""
    return fill_factor * np.pi / 4 * np.square(np.maximum(diameter, 1e-9))


def rope_stress(values: Values, fill_factor: float) -> Floats:
    """In MPa, from sizes in mm and loads in kN and kN·m, the dynamic factor already applied."""
    diameter = np.maximum(values["diameter"], 1e-9)
    stress = 1e3 * values["tension"] / metallic_area(diameter, fill_factor)
    if "bending" in values:
        stress = stress + 32e6 * np.abs(values["bending"]) / (np.pi * diameter**3)
    if "sheave.diameter" in values:
        sheave = np.maximum(values["sheave.diameter"], 1e-9)
        stress = stress + values["sheave.modulus"] * values["sheave.wire_diameter"] / sheave
    return stress


@dataclass(frozen=True)
class Lift:
    """All in SI units. A span is its horizontal run and its slope; compliances are in m/N."""

    circuit: Literal["closed", "open"]
    speed: float
    load_mass: float
    height: float
    rope_weight: float
    axial_stiffness: float
    spans: Sequence[tuple[float, float]]
    reeving: float = 1.0
    efficiency: float = 1.0
    skyline_across: float = 0.0
    skyline_along: float = 0.0
    other_compliance: float = 0.0
    """Of the winch and all the blocks."""

    @property
    def dynamic_factor(self) -> float:
        """Peak tension over static tension as the load is snatched up [Belaya 1987].

        The load is a mass on the rope, its sag and its supports, as springs in series.
        """
        weight = self.load_mass * STANDARD_GRAVITY
        tension = weight / (self.reeving * self.efficiency)
        sag = self.rope_weight**2 * sum(run**3 / math.cos(slope) for run, slope in self.spans)
        chords = sum(run / math.cos(slope) for run, slope in self.spans)
        length = chords + sag / (24 * tension**2) + self.reeving * self.height
        straightening = sag / (12 * (tension if self.circuit == "closed" else weight) ** 3)
        compliance = self._support_compliance + straightening + self.other_compliance
        stiffness = self.axial_stiffness / (1 + compliance * self.axial_stiffness / length)
        return 1 + self.speed / STANDARD_GRAVITY * math.sqrt(stiffness / (self.load_mass * length))

    @property
    def _support_compliance(self) -> float:
        first = self.spans[0][1]
        if self.circuit == "open":
            across = self.skyline_across * (1 - math.sin(first))
            return across + self.skyline_along * math.cos(first)
        second = self.spans[:2][-1][1]  # a single span runs on at its own slope
        pull = self.reeving + math.sin(first) + math.sin(second)
        return self.skyline_across / self.reeving * max(pull, 0.0)
