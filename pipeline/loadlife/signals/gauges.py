"""Strain gauges: from bridge signal to strain, and from a rosette's strains to stress."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from loadlife.arrays import Floats

BridgeLayout = Literal[
    "quarter",
    "half-bending",
    "half-poisson",
    "full-bending",
    "full-bending-poisson",
    "full-poisson",
]
RosetteLayout = Literal["rectangular", "delta"]
RosetteOutput = Literal[
    "max-principal",
    "min-principal",
    "abs-max-principal",
    "von-mises",
    "signed-von-mises",
    "tresca",
    "max-shear",
    "angle",
]


def bridge_strain(
    ratio: Floats, layout: BridgeLayout, gauge_factor: float, poisson: float
) -> Floats:
    """Strain (m/m) from the bridge's output over its excitation (V/V), tension positive.

    With arms R1 to R4 around the bridge, ratio = R1/(R1 + R2) − R4/(R3 + R4). An arm along the
    strain has R·(1 + x) with x = gauge_factor·strain, one on the far side of a bent bar
    R·(1 − x), and one across the strain R·(1 − poisson·x). Every layout then gives
    ratio = a·x / (4 + 2·b·x), which is inverted exactly.
    """
    a, b = {
        "quarter": (1.0, 1.0),
        "half-bending": (2.0, 0.0),
        "half-poisson": (1 + poisson, 1 - poisson),
        "full-bending": (4.0, 0.0),
        "full-bending-poisson": (2 * (1 + poisson), 0.0),
        "full-poisson": (2 * (1 + poisson), 1 - poisson),
    }[layout]
    return 4 * ratio / (a - 2 * b * ratio) / gauge_factor


def rosette_stress(
    strains: tuple[Floats, Floats, Floats],
    layout: RosetteLayout,
    output: RosetteOutput,
    modulus: float,
    poisson: float,
) -> Floats:
    """Plane stress in the unit of `modulus`, from three strains (m/m) in order of angle.

    A gauge at angle θ reads centre + along·cos 2θ + across·sin 2θ. The output `angle` is in
    degrees, from the first gauge towards the second, to the greater principal stress.
    """
    a, b, c = strains
    if layout == "rectangular":
        centre = (a + c) / 2
        across = b - centre
    else:
        centre = (a + b + c) / 3
        across = (b - c) / math.sqrt(3)
    along = a - centre
    if output == "angle":
        return np.degrees(np.arctan2(across, along)) / 2
    middle = modulus * centre / (1 - poisson)
    radius = modulus * np.hypot(along, across) / (1 + poisson)
    return _from_mohr_circle(middle, radius, output)


def _from_mohr_circle(middle: Floats, radius: Floats, output: RosetteOutput) -> Floats:
    match output:
        case "max-principal":
            return middle + radius
        case "min-principal":
            return middle - radius
        case "abs-max-principal":
            return middle + np.where(middle < 0, -radius, radius)
        case "max-shear":
            return radius
        case "tresca":
            # The third principal stress, normal to the surface, is zero.
            return np.maximum(2 * radius, np.abs(middle) + radius)
    von_mises = np.sqrt(middle**2 + 3 * radius**2)
    return von_mises if output == "von-mises" else np.where(middle < 0, -von_mises, von_mises)
