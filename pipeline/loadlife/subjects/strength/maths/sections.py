"""Elastic stresses in cross-sections. Sizes are in mm, loads in kN and kN·m, stresses in MPa.

A place on the contour is given as fractions of the half-width and half-height. Shear stresses
from torque and from shear forces are added by magnitude, so their signs need no convention.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.problem import Values

Shape = Literal["round", "tube", "rectangle", "box"]
Place = tuple[float, float]
Location = Literal[
    "top-left", "top", "top-right", "right", "bottom-right", "bottom", "bottom-left", "left"
]

LOAD_UNITS = {
    "axial": "kN", "bending": "kN*m", "lateral_bending": "kN*m",
    "torque": "kN*m", "shear": "kN", "lateral_shear": "kN",
}  # fmt: skip
DIMENSIONS: tuple[str, ...] = ("diameter", "height", "width", "thickness")
SHEAR_WEIGHTS = {"max-shear": 4.0, "von-mises": 3.0}
PLACES: dict[Location, Place] = {
    "top-left": (-1, 1), "top": (0, 1), "top-right": (1, 1), "right": (1, 0),
    "bottom-right": (1, -1), "bottom": (0, -1), "bottom-left": (-1, -1), "left": (-1, 0),
}  # fmt: skip

_TO_NEWTONS = {"kN": 1e3, "kN*m": 1e6}
_ALONG_WALL = np.linspace(-1, 1, 17)[:-1].tolist()
_CONTOUR: list[Place] = [
    *((along, 1.0) for along in _ALONG_WALL),
    *((1.0, -along) for along in _ALONG_WALL),
    *((-along, -1.0) for along in _ALONG_WALL),
    *((-1.0, along) for along in _ALONG_WALL),
]
_ANGLES = np.radians(np.arange(-82.5, 91, 7.5)).tolist()
_LOG_ASPECTS = np.linspace(-5, 5, 401)
_NONE = np.zeros(())
_SMALLEST = 1e-9  # mm; far in its tail, a normal distribution gives sizes below zero


@dataclass(frozen=True)
class Bar:
    """A shape under the named loads. The equivalent stress is √(σ² + shear_weight·τ²)."""

    shape: Shape
    loads: Collection[str]
    shear_weight: float
    at_outer_face: bool = False
    """A box's shear from torque is then that of its outer face, and not the wall's mean."""

    @property
    def contour(self) -> list[Place]:
        """Clockwise from the top left; empty for a circle, which turns with its load."""
        return [] if self.shape in ("round", "tube") else _CONTOUR

    def stress(self, values: Values) -> Floats:
        """The equivalent stress at the worst place, in MPa [TB-1 1989]."""
        if not self.contour:
            return self._on_circle(values)
        # By symmetry it lies in the quadrant where all the normal stresses add up.
        sheared = {"shear", "lateral_shear", *(["torque"] if self.shape == "rectangle" else [])}
        quadrant = [place for place in _CONTOUR if min(place) >= 0]
        places = quadrant if sheared & set(self.loads) else [(1.0, 1.0)]
        magnitudes = {**values, **{name: np.abs(values[name]) for name in self.loads}}
        return np.asarray(self._at(magnitudes, places).max(axis=0))

    def contour_stresses(self, values: Values) -> Floats:
        """The equivalent stress at each place of the contour, along a new first axis."""
        return self._at(values, _CONTOUR) if self.contour else self._on_circle(values)[None]

    def normal_stress(self, values: Values, place: Place | None) -> Floats:
        """What a gauge along the bar reads, in MPa; with no place, the largest magnitude."""
        direct, vertical, lateral = self.normal_parts(values)
        if place is None:
            both = (
                np.abs(vertical) + np.abs(lateral) if self.contour else np.hypot(vertical, lateral)
            )
            return np.asarray(np.abs(direct) + both)
        x, y = np.array(place) / (1.0 if self.contour else math.hypot(*place))
        return np.asarray(direct + vertical * y + lateral * x)

    def area(self, values: Values) -> Floats:
        """Of the metal, in mm²."""
        if self.contour:
            height, width, hole_height, hole_width = self._sides(values)
            return height * width - hole_height * hole_width
        outer, inner = self._diameters(values)
        return np.pi / 4 * (outer**2 - inner**2)

    def _load(self, values: Values, name: str) -> Floats:
        """In N or N·mm."""
        given = name in self.loads
        return values[name] * _TO_NEWTONS[LOAD_UNITS[name]] if given else _NONE

    def _hole(self, values: Values, outside: Floats) -> Floats:
        if self.shape in ("round", "rectangle"):
            return np.zeros(())
        wall = np.maximum(values["thickness"], _SMALLEST)
        return np.asarray(np.maximum(outside - 2 * wall, 0.0))

    def _diameters(self, values: Values) -> tuple[Floats, Floats]:
        outer = np.maximum(values["diameter"], _SMALLEST)
        return outer, self._hole(values, outer)

    def _sides(self, values: Values) -> tuple[Floats, Floats, Floats, Floats]:
        height, width = (np.maximum(values[name], _SMALLEST) for name in ("height", "width"))
        return height, width, self._hole(values, height), self._hole(values, width)

    def _moduli(self, values: Values) -> tuple[Floats, Floats]:
        """Section moduli, for `bending` and for `lateral_bending`."""
        if not self.contour:
            outer, inner = self._diameters(values)
            modulus = np.pi * ((outer**2) ** 2 - (inner**2) ** 2) / (32 * outer)
            return modulus, modulus
        height, width, hole_height, hole_width = self._sides(values)
        whole, hole = height * width, hole_height * hole_width
        return (
            (whole * height**2 - hole * hole_height**2) / (6 * height),
            (whole * width**2 - hole * hole_width**2) / (6 * width),
        )

    def normal_parts(self, values: Values) -> tuple[Floats, Floats, Floats]:
        """The stresses of the axial force and of each bending moment, in MPa."""
        vertical, lateral = self._moduli(values)
        return (
            self._load(values, "axial") / self.area(values) if "axial" in self.loads else _NONE,
            self._load(values, "bending") / vertical,
            self._load(values, "lateral_bending") / lateral,
        )

    def wall_shears(self, values: Values) -> tuple[Floats, Floats]:
        """The mean shear stress in a box's top and side walls. A tube has its greatest."""
        torque, up, across = (
            np.abs(self._load(values, name)) for name in ("torque", "shear", "lateral_shear")
        )
        if not self.contour:
            twist = torque / (2 * self._moduli(values)[0])
            peak = twist + 2 * np.hypot(up, across) / self.area(values)
            return peak, peak
        height, width, hole_height, hole_width = self._sides(values)
        tall, wide = (height + hole_height) / 2, (width + hole_width) / 2
        wall = np.minimum(height - tall, width - wide)
        twist = torque / (2 * tall * wide * wall)
        return twist + across / (2 * wide * wall), twist + up / (2 * tall * wall)

    def _equivalent(self, normal: Floats, shear: Floats) -> Floats:
        return np.sqrt(normal**2 + self.shear_weight * shear**2)

    def _on_circle(self, values: Values) -> Floats:
        direct, vertical, lateral = self.normal_parts(values)
        direct, bending = np.abs(direct), np.hypot(vertical, lateral)
        modulus = self._moduli(values)[0]
        twist = np.abs(self._load(values, "torque")) / (2 * modulus)
        if not {"shear", "lateral_shear"} & set(self.loads):
            return self._equivalent(direct + bending, twist)
        outer, inner = self._diameters(values)
        up, across = self._load(values, "shear"), self._load(values, "lateral_shear")
        # Zhuravsky's V·Q / (I·b) at the neutral axis; it falls as a sine towards the poles.
        peak = np.hypot(up, across) * (outer**2 + outer * inner + inner**2) / (6 * modulus * outer)
        tilt = np.arctan2(np.abs(lateral), np.abs(vertical)) - np.arctan2(
            np.abs(across), np.abs(up)
        )
        tilt = np.where(bending > 0, tilt, 0.0)
        stresses = [
            self._equivalent(
                direct + bending * math.cos(angle), twist + peak * np.abs(np.sin(tilt + angle))
            )
            for angle in _ANGLES
        ]
        return np.asarray(np.max(stresses, axis=0))

    def _at(self, values: Values, places: list[Place]) -> Floats:
        direct, vertical, lateral = self.normal_parts(values)
        find = self._box_shears if self.shape == "box" else self._rectangle_shears
        stresses = [
            self._equivalent(direct + vertical * y + lateral * x, shear)
            for (x, y), shear in zip(places, find(values, places), strict=True)
        ]
        return np.array(np.broadcast_arrays(*stresses))

    def _box_shears(self, values: Values, places: list[Place]) -> list[Floats]:
        """Thin-walled theory on the wall's mid-line: Bredt for torque, shear flow for forces."""
        height, width, hole_height, hole_width = self._sides(values)
        tall, wide = (height + hole_height) / 2, (width + hole_width) / 2
        wall = np.minimum(height - tall, width - wide)
        twist = np.abs(self._load(values, "torque")) / (2 * tall * wide * wall)
        if self.at_outer_face:
            # Adds T·t/J, with J = 4·A²·t/s on the mid-line of length s.
            twist = twist * (1 + wall * (tall + wide) / (tall * wide))
        if not {"shear", "lateral_shear"} & set(self.loads):
            return [twist] * len(places)
        vertical, lateral = self._moduli(values)
        up = np.abs(self._load(values, "shear")) * tall / (4 * vertical * height)
        across = np.abs(self._load(values, "lateral_shear")) * wide / (4 * lateral * width)
        return [
            twist
            + up * (2 * wide * abs(x) + tall * (1 - y**2))
            + across * (2 * tall * abs(y) + wide * (1 - x**2))
            for x, y in places
        ]

    def _rectangle_shears(self, values: Values, places: list[Place]) -> list[Floats]:
        height, width, _, _ = self._sides(values)
        area, aspect = height * width, np.log(height / width)
        twist = np.abs(self._load(values, "torque")) / (area * np.minimum(height, width))
        shears = []
        for x, y in places:
            on_side = abs(x) == 1
            along, force = (y, "shear") if on_side else (x, "lateral_shear")
            factor = np.interp(aspect if on_side else -aspect, _LOG_ASPECTS, _torsion(abs(along)))
            parabola = 1.5 * np.abs(self._load(values, force)) / area * (1 - along**2)
            shears.append(twist * factor + parabola)
        return shears


@cache
def _torsion(along: float) -> Floats:
    """τ·area·(shorter side)/T on one side of a rectangle, by Saint-Venant's series.

    One value for each of `_LOG_ASPECTS`, the logarithm of that side's length over the other's.
    [Timoshenko and Goodier 1970]
    """
    if along == 1:
        return np.zeros(len(_LOG_ASPECTS))
    aspect, odd = np.exp(_LOG_ASPECTS), np.arange(1.0, 1500, 2)[:, None]
    end = odd * np.pi * aspect / 2
    cosh_ratio = (np.exp(end * (along - 1)) + np.exp(-end * (along + 1))) / (1 + np.exp(-2 * end))
    stress = 1 - 8 / np.pi**2 * (cosh_ratio / odd**2).sum(axis=0)
    stiffness = (1 - 192 / (np.pi**5 * aspect) * (np.tanh(end) / odd**5).sum(axis=0)) / 3
    return np.asarray(stress / stiffness * np.minimum(aspect, 1))


def location_of(place: Place) -> Location:
    """The corner, or else the wall, that a place of the contour is on."""
    ends = tuple(float(math.trunc(fraction)) for fraction in place)
    return next(name for name, own in PLACES.items() if own == ends)


def size_limits(name: str, values: Values) -> tuple[float, float]:
    """The range of one quantity, in mm, in which the wall stays within half the section."""
    outside = [key for key in ("diameter", "height", "width") if key in values]
    if name == "thickness":
        return 0.0, min(float(values[key]) for key in outside) / 2
    return 2 * float(values.get("thickness", 0.0)) if name in outside else 0.0, math.inf
