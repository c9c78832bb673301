"""Local buckling of a section's walls. Sizes are in mm and stresses in MPa.

A flat wall is a long plate, simply supported at its edges, with no stiffener. Its elastic
buckling stress is k·π²E/(12(1 − ν²))·(t/b)². A real plate is not flat, and gives way below that
where it is near yield, as Winter's formula has it. [EN 1993-1-5, 4.4]
"""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.problem import Values
from loadlife.subjects.strength.maths.sections import Bar, Shape
from loadlife.subjects.strength.maths.steel import STEEL_MODULUS

_POISSON = 0.3
# The buckling factor k and the constant of Winter's formula.
_COMPRESSION, _BENDING, _SHEAR = (4.0, 0.22), (23.9, 0.11), (5.34, 0.22)
_LEAST = 1e-9


def slenderness(
    shape: Shape, values: Values, yield_stress: float, modulus: float
) -> tuple[float, float] | None:
    """A wall's width over its thickness, and the most at which it yields before it buckles.

    The limits are those of class 3 for a wall in compression. [EN 1993-1-1, table 5.2]
    """
    if shape == "tube":
        return float(values["diameter"] / values["thickness"]), _tube_limit(yield_stress, modulus)
    if shape == "box":
        widest = max(float(values["height"]), float(values["width"]))
        limit = 42 * math.sqrt(235 / yield_stress * modulus / STEEL_MODULUS)
        return widest / float(values["thickness"]) - 2, limit
    return None


def plate_stress(ratio: Floats | float, modulus: float, factor: float = 4.0) -> Floats:
    """The elastic buckling stress of a plate whose width is `ratio` times its thickness."""
    return np.asarray(factor * math.pi**2 * modulus / (12 * (1 - _POISSON**2)) / ratio**2)


def utilisation(bar: Bar, values: Values, yield_stress: float, modulus: float) -> Floats:
    """The loads over those at which the weakest wall buckles.

    Compression adds in proportion, and bending and shear by their squares. Tension steadies a wall.
    """
    wall = np.maximum(values["thickness"], _LEAST)
    direct, vertical, lateral = bar.normal_parts(values)
    if bar.shape == "tube":
        # A shell's buckling stress falls as t/d. It is taken to equal yield at the limit.
        limit = yield_stress * _tube_limit(yield_stress, modulus) * wall / values["diameter"]
        pressed = np.maximum(np.hypot(vertical, lateral) - direct, 0.0)
        return np.asarray(np.hypot(pressed, math.sqrt(3) * bar.wall_shears(values)[0]) / limit)
    walls = []
    for side, uniform, bent, shear in zip(
        ("width", "height"),
        (vertical, lateral),
        (lateral, vertical),
        bar.wall_shears(values),
        strict=True,
    ):
        ratio = np.maximum(values[side] / wall - 2, _LEAST)
        pressed = (np.abs(uniform) - direct) / _limit(ratio, yield_stress, modulus, *_COMPRESSION)
        others = np.hypot(
            bent / _limit(ratio, yield_stress, modulus, *_BENDING),
            shear / _limit(ratio, yield_stress / math.sqrt(3), modulus, *_SHEAR),
        )
        walls.append(pressed / 2 + np.hypot(pressed / 2, others))
    return np.asarray(np.maximum(*walls))


def _tube_limit(yield_stress: float, modulus: float) -> float:
    return 90 * 235 / yield_stress * modulus / STEEL_MODULUS


def _limit(
    ratio: Floats, yield_stress: float, modulus: float, factor: float, constant: float
) -> Floats:
    """The lesser of the elastic buckling stress and Winter's, until that reaches yield."""
    elastic = plate_stress(ratio, modulus, factor)
    at_yield = (0.5 + math.sqrt(0.25 - constant)) ** 2
    return np.asarray(elastic * np.clip(np.sqrt(yield_stress / elastic) - constant, at_yield, 1.0))
