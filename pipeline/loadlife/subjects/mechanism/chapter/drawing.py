"""A mechanism to scale, as the marks of a chart."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

from loadlife.report.figures.marks import GREY, Line, Mark, Names, Points, Polygons, Values
from loadlife.report.formatter import Formatter
from loadlife.subjects.mechanism.results import MechanismDrawing, WorstPose

_Places = Mapping[str, complex]
_Outline = Sequence[complex]

# As shares of the drawing's size.
_BODY_RADIUS = 0.011
_BARREL_RADIUS = 0.007
_ARROW = 0.13
_CUT = 0.04
_BARREL_LENGTH = 0.6
"""Of the cylinder's length in the drawing."""


def as_drawn(drawing: MechanismDrawing, fmt: Formatter) -> list[Mark | None]:
    """With every point's name, the centres of mass, the cuts, and the reach that was used."""
    places = _places(drawing["points"])
    reached = (
        [complex(x, y) for x, y in ((left, low), (right, low), (right, high), (left, high))]
        for left, right, low, high in drawing["reached"]
    )
    centres = [complex(*it["centre"]) for it in drawing["bodies"].values() if it["centre"]]
    cuts = {name: complex(*cut["at"]) for name, cut in drawing["cuts"].items()}
    across = {
        name: cmath.rect(_CUT * _size(drawing), cmath.phase(places[cut["towards"]] - cuts[name]))
        * 1j
        for name, cut in drawing["cuts"].items()
    }
    lines = ([cuts[name] - half, cuts[name] + half] for name, half in across.items())
    reach = fmt("key.reach_used", point=drawing["load_at"])
    plain = [at for name, at in places.items() if name not in drawing["pins"]]
    return [
        Polygons(*_joined(reached), reach, 2) if drawing["reached"] else None,
        *_members(drawing, places, fmt),
        Points(*_parts(plain), small=True),
        Points(*_parts(centres), fmt("key.centre_of_mass"), 5) if centres else None,
        Line(*_joined(lines), fmt("key.cut"), 3) if cuts else None,
        Names(*_parts(places.values()), list(places)),
        Names(*_parts(cuts[name] + half for name, half in across.items()), list(cuts), 3),
    ]


def in_pose(drawing: MechanismDrawing, poses: Sequence[WorstPose], fmt: Formatter) -> list[Mark]:
    """The first pose with its load, and the pins whose worst loads all of them are."""
    places, load = _places(poses[0]["points"]), complex(*poses[0]["load"])
    channels = {pose["channel"] for pose in poses}
    pins = [pin for pin in drawing["pins"] if f"{pin}_force" in channels]
    start = places[drawing["load_at"]]
    shaft = cmath.rect(_ARROW * _size(drawing), cmath.phase(load))
    barbs = [start + shaft * (0.72 + side) for side in (0.1j, -0.1j)]
    arrow = [start, start + 0.72 * shaft, barbs[0], start + shaft, barbs[1], start + 0.72 * shaft]
    label = fmt("key.load_then", force=fmt.amount(abs(load), "kN"))
    return [
        *_members(drawing, places, None),
        Polygons(*_parts(arrow), label, 3, strong=True),
        Names(*_parts(places[pin] for pin in pins), pins),
    ]


def alike(drawing: MechanismDrawing, one: WorstPose, other: WorstPose) -> bool:
    """Their pictures would look the same."""
    first, second = _places(one["points"]), _places(other["points"])
    apart = max(abs(first[name] - second[name]) for name in first)
    loads = complex(*one["load"]), complex(*other["load"])
    return apart < 0.05 * _size(drawing) and abs(loads[0] - loads[1]) <= 0.1 * abs(loads[0])


def _members(drawing: MechanismDrawing, places: _Places, fmt: Formatter | None) -> Iterator[Mark]:
    """Without `fmt` they stay out of the legend."""
    size, drawn = _size(drawing), _places(drawing["points"])

    def label(key: str) -> str:
        return fmt(f"key.{key}") if fmt else ""

    outlines: dict[bool, list[_Outline]] = {True: [], False: []}
    for body in drawing["bodies"].values():
        points = [places[name] for name in body["points"]]
        if body["guide"]:
            # A slider is drawn back to where it leaves its guide.
            points.append(
                min((places[it] for it in body["guide"]), key=lambda z: abs(z - points[0]))
            )
        radius = size * _BODY_RADIUS * (0.6 if body["guide"] else 1)
        outlines[body["fixed"]].append(_rounded_hull(points, radius))
    cylinders: list[_Outline] = []
    for base, eye in drawing["cylinders"].values():
        way = cmath.rect(1, cmath.phase(places[eye] - places[base]))
        barrel = min(
            _BARREL_LENGTH * abs(drawn[eye] - drawn[base]), abs(places[eye] - places[base])
        )
        mouth = places[base] + way * barrel
        cylinders += [
            _rounded_hull([places[base], mouth], size * _BARREL_RADIUS),
            [mouth, places[eye]],
        ]
    yield Polygons(*_joined(outlines[True]), label("fixed_body"), GREY, strong=True)
    yield Polygons(*_joined(outlines[False]), label("moving_body"), 0, strong=True)
    if cylinders:
        yield Polygons(*_joined(cylinders), label("cylinder"), 1, strong=True)
    yield Points(*_parts(places[pin] for pin in drawing["pins"]), label("pin"), hollow=True)


def _rounded_hull(points: Sequence[complex], radius: float) -> list[complex]:
    """The outline at this distance round the points: in each direction, the furthest of them."""
    ways = [cmath.rect(1, step * cmath.tau / 120) for step in range(120)]
    furthest = [max(points, key=lambda z: (z * way.conjugate()).real) for way in ways]
    return [
        furthest[n] + radius * way
        for n, way in enumerate(ways)
        if n % 8 == 0 or furthest[n - 1] != furthest[(n + 1) % len(ways)]
    ]


def _places(points: Mapping[str, Sequence[float]]) -> dict[str, complex]:
    return {name: complex(*xy) for name, xy in points.items()}


def _size(drawing: MechanismDrawing) -> float:
    places = _places(drawing["points"]).values()
    return max(abs(one - other) for one in places for other in places)


def _parts(points: Iterable[complex]) -> tuple[list[float], list[float]]:
    listed = list(points)
    return [z.real for z in listed], [z.imag for z in listed]


def _joined(outlines: Iterable[_Outline]) -> tuple[Values, Values]:
    """With a gap after each."""
    points = list(chain.from_iterable([*outline, None] for outline in outlines))
    return [None if z is None else z.real for z in points], [
        None if z is None else z.imag for z in points
    ]
