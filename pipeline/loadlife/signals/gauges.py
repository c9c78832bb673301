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
    "critical-plane",
]


def bridge_strain(
    ratio: Floats, layout: BridgeLayout, gauge_factor: float, poisson: float
) -> Floats:
    """Strain (m/m) from the bridge's output over its excitation (V/V), tension positive.

    With arms R1 to R4 around the bridge, ratio = R1/(R1 + R2) − R4/(R3 + R4). An arm along the
    strain has R·(1 + x) with x = gauge_factor·strain, one on the far side of a bent bar
    R·(1 − x), and one across the strain R·(1 − poisson·x). Every layout then gives
    ratio = a·x / (4 + 2·b·x), which is inverted exactly. [Hoffmann 1989]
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

    The output `angle` is in degrees, from the first gauge towards the second, to the greater
    principal stress. `critical-plane` depends on the whole record, and is not made here.
    """
    middle, along, across = mohr_gains(layout, modulus, poisson) @ np.array(strains)
    if output == "angle":
        return np.asarray(np.degrees(np.arctan2(across, along)) / 2)
    return _from_mohr_circle(middle, np.hypot(along, across), output)


def mohr_gains(layout: RosetteLayout, modulus: float, poisson: float) -> Floats:
    """The matrix that takes three strains (m/m) to middle, along and across, in `modulus`' unit.

    The normal stress at θ from the first gauge is middle + along·cos 2θ + across·sin 2θ, by
    Hooke's law for plane stress. [Hoffmann 1989]
    """
    if layout == "rectangular":
        centre, across = np.array([0.5, 0, 0.5]), np.array([-0.5, 1, -0.5])
    else:
        centre, across = np.full(3, 1 / 3), np.array([0, 1, -1]) / math.sqrt(3)
    along = np.array([1, 0, 0]) - centre
    gains: Floats = np.array(
        [centre / (1 - poisson), along / (1 + poisson), across / (1 + poisson)]
    )
    return modulus * gains


def plane_of_greatest_variance(covariances: Floats) -> float:
    """Degrees from the first gauge, in steps of 5, from the covariances of `mohr_gains`' parts.

    The steps keep the plane, and the summaries that rest on it, from moving with each new file.
    On the nearest step a uniaxial stress is at most 0.2 % short. [Susmel 2010]
    """
    degrees = np.arange(0.0, 180.0, 5.0)
    turns = 2 * np.radians(degrees)
    planes = np.array([np.ones(len(turns)), np.cos(turns), np.sin(turns)])
    variances = np.einsum("ip,ij,jp->p", planes, covariances, planes)
    # Of planes that tie, as in pure shear, rounding must not decide.
    return float(degrees[np.argmax(variances >= variances.max() * (1 - 1e-9))])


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
