"""`[mechanism.NAME]`: a planar linkage, typed from a drawing, and the sensors on it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from loadlife.campaign.physical import physical
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import (
    NOT_NEGATIVE,
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    NameOf,
    Reference,
    UnitName,
    kind,
    require_kind,
)
from loadlife.errors import InputError, Problem, suggest
from loadlife.subjects.cross_section import CrossSection
from loadlife.subjects.mechanism.results import MechanismDrawing

MOST_BODIES = 30
MOST_POINTS = 200

Length = Annotated[Amount, kind("mm"), POSITIVE]
Diameter = Annotated[Length, physical("cylinder-size")]
Mass = Annotated[Amount, kind("kg"), NOT_NEGATIVE]
Coordinates = tuple[float, float]
Line = tuple[str, str]


def _together(table: CampaignTable, key: str, *needed: str) -> Iterator[Problem]:
    if getattr(table, key) is not None:
        for other in needed:
            if getattr(table, other) is None:
                yield Problem(f"{key} needs {other} beside it", f"Add {other}.", key)


class LinkageBody(CampaignTable):
    """A rigid body. A point that it shares with another body, or with a cylinder, is a pin."""

    points: Annotated[tuple[str, ...], Field(min_length=1), ONE_OR_MORE]
    """The names of the points that it carries."""
    fixed: bool = False
    """True for the one body that does not move."""
    mass: Mass | None = None
    """Weightless by default."""
    centre: Coordinates | None = None
    """The centre of mass, in the drawing."""
    slides_in: str | None = None
    """The body that guides it, as a boom guides its telescope."""
    along: Line | None = None
    """Two points of the guide. A positive travel goes from the first towards the second."""
    travel: str | None = None
    """The channel of its travel, which is zero in the drawing."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problems = [
            *(() if self.fixed else _together(self, "mass", "centre")),
            *_together(self, "centre", "mass"),
            *_together(self, "slides_in", "along"),
            *_together(self, "along", "slides_in"),
            *_together(self, "travel", "slides_in"),
        ]
        if problems:
            raise InputError.of(problems)
        return self


class Cylinder(CampaignTable):
    """A hydraulic cylinder between two pins. It pushes with a positive force."""

    ends: Line
    """The points of its two pins."""
    bore: Diameter | None = None
    """The piston's diameter."""
    rod: Diameter | None = None
    """The rod's diameter."""
    count: Annotated[int, Field(ge=1, le=8)] = 1
    """The number of equal cylinders side by side. Forces are their total."""
    piston_side: str | None = None
    """The channel of the pressure that extends it."""
    rod_side: str | None = None
    """The channel of the pressure that retracts it; left out for a single-acting cylinder."""
    length: str | None = None
    """The channel of the distance between its pins."""
    position: str | None = None
    """In place of `length`: the channel of the rod's travel above `closed`."""
    closed: Length | None = None
    """The distance between its pins when fully retracted."""
    stroke: Length | None = None
    """With it, the pressures are left out while the cylinder is at an end stop."""

    @property
    def has_pressures(self) -> bool:
        return bool(self.piston_side or self.rod_side)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problems = [
            *_together(self, "piston_side", "bore"),
            *_together(self, "rod_side", "bore", "rod"),
            *_together(self, "position", "closed"),
            *_together(self, "stroke", "closed"),
        ]
        if self.piston_side and self.rod and not self.rod_side:
            problems.append(
                Problem(
                    "the pressure on the rod side is missing",
                    "Add rod_side. For a single-acting cylinder, remove rod.",
                    "rod",
                )
            )
        if self.piston_side and self.piston_side == self.rod_side:
            problems.append(
                Problem("both sides name one channel", "Give each side its own.", "rod_side")
            )
        if self.length and self.position:
            problems.append(
                Problem("position has no meaning beside length", "Remove one of them.", "position")
            )
        if self.bore and self.rod and self.rod.to("mm") >= self.bore.to("mm"):
            problems.append(
                Problem(
                    f"the rod ({self.rod}) is not thinner than the bore ({self.bore})",
                    "Correct one of them.",
                    "rod",
                )
            )
        if problems:
            raise InputError.of(problems)
        return self


class Angle(CampaignTable):
    """An angle sensor, named after its channel. Angles count counter-clockwise."""

    line: Line
    """Two points of one body."""
    datum: Line | None = Field(None, alias="from")
    """The line that it counts from; the x axis by default."""


class AppliedLoad(CampaignTable):
    """What the machine lifts or digs. The pressures tell it, unless it is given."""

    at: str
    """The point where it acts."""
    direction: Literal["vertical", "any"] = "vertical"
    """`vertical` for a hanging load; `any` adds a horizontal part."""
    moment: bool = False
    """It has a moment too, as on a bucket."""
    mass: str | None = None
    """The payload's mass or weight: a channel, as in a planned cycle, or a figure: "500 kg"."""
    force: tuple[str, str] | None = None
    """In place of `mass`: the channels of its x and y parts."""

    @property
    def is_given(self) -> bool:
        return bool(self.mass or self.force)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.mass and self.force:
            raise InputError("force has no meaning beside mass", "Remove one of them.", "force")
        if self.is_given and self.moment:
            raise InputError("a given load has no moment", "Remove moment.", "moment")
        if self.mass and self.direction == "any":
            raise InputError(
                "a mass hangs vertically", "Remove direction, or give force.", "direction"
            )
        return self


class Cut(CampaignTable):
    """A cross-section of a body. It carries the loads that act beyond it."""

    body: str
    """The body that is cut."""
    at: Coordinates
    """The section's centre, in the drawing."""
    towards: str
    """A point beyond the cut, on its axis. The top is to the left of this direction."""
    section: CrossSection | None = None
    """With it, the stresses at the top and the bottom are channels."""
    top_gauge: str | None = None
    """The channel of a measured stress at the top, to check the computed one."""
    bottom_gauge: str | None = None
    """The same, at the bottom."""

    @property
    def gauges(self) -> dict[str, str]:
        """The channel on each side that has a gauge."""
        sides = {"top": self.top_gauge, "bottom": self.bottom_gauge}
        return {side: channel for side, channel in sides.items() if channel}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        gauges = ("top_gauge", "bottom_gauge")
        if problems := [it for key in gauges for it in _together(self, key, "section")]:
            raise InputError.of(problems)
        return self


class Mechanism(CampaignTable):
    """A crane or an excavator's arm: from its pressures and positions to every pin's force."""

    field: Annotated[Reference, NameOf("field")]
    """The field table that holds the sensors' channels."""
    unit: UnitName
    """Of the coordinates."""
    points: Annotated[dict[str, Coordinates], Field(max_length=MOST_POINTS)]
    """Each named point as [x, y], in one pose and with y upwards."""
    body: Annotated[dict[str, LinkageBody], Field(min_length=2, max_length=MOST_BODIES)]
    """The rigid bodies, by name."""
    cylinder: dict[str, Cylinder] = Field(default_factory=dict, max_length=MOST_BODIES)
    """The cylinders, by name."""
    angle: dict[str, Angle] = Field(default_factory=dict)
    """The angle sensors, by the names of their channels."""
    load: AppliedLoad
    """Where the load acts, and which parts it has."""
    cut: dict[str, Cut] = Field(default_factory=dict, max_length=MOST_POINTS)
    """The cross-sections whose loads are wanted, by name."""

    @property
    def pins(self) -> dict[str, list[str]]:
        """The members that meet at each pin: bodies first, then cylinders."""
        members: dict[str, list[str]] = {point: [] for point in self.points}
        carried = [(name, body.points) for name, body in self.body.items()]
        for name, points in [*carried, *((name, it.ends) for name, it in self.cylinder.items())]:
            for point in dict.fromkeys(points):
                members[point].append(name)
        return {point: names for point, names in members.items() if len(names) > 1}

    def drawing(self) -> MechanismDrawing:
        """As the results hold it, without the reach that a record adds."""
        return {
            "points": {name: list(xy) for name, xy in self.points.items()},
            "pins": list(self.pins),
            "load_at": self.load.at,
            "bodies": {
                name: {
                    "points": list(it.points),
                    "fixed": it.fixed,
                    "centre": list(it.centre) if it.centre else None,
                    "guide": list(it.along) if it.along else None,
                }
                for name, it in self.body.items()
            },
            "cylinders": {name: list(it.ends) for name, it in self.cylinder.items()},
            "cuts": {
                name: {"at": list(it.at), "towards": it.towards} for name, it in self.cut.items()
            },
            "reached": [],
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        try:
            require_kind(self.unit, "mm")
        except InputError:
            raise InputError(
                f"coordinates cannot be {self.unit.label}", "Give mm, m or in.", "unit"
            ) from None
        if problems := [*self._unknown_names(), *self._unfit_names()]:
            raise InputError.of(problems)
        return self

    def _unknown_names(self) -> Iterator[Problem]:
        points: list[tuple[str, Any]] = [("load.at", [self.load.at])]
        bodies: list[tuple[str, str | None]] = []
        for name, body in self.body.items():
            points += [(f"body.{name}.points", body.points), (f"body.{name}.along", body.along)]
            bodies.append((f"body.{name}.slides_in", body.slides_in))
        points += [(f"cylinder.{name}.ends", it.ends) for name, it in self.cylinder.items()]
        for name, angle in self.angle.items():
            points += [(f"angle.{name}.line", angle.line), (f"angle.{name}.from", angle.datum)]
        for name, cut in self.cut.items():
            points.append((f"cut.{name}.towards", [cut.towards]))
            bodies.append((f"cut.{name}.body", cut.body))
        for key, names in points:
            for name in names or ():
                if name not in self.points:
                    yield Problem(f"there is no point {name!r}", suggest(name, self.points), key)
        for key, named in bodies:
            if named is not None and named not in self.body:
                yield Problem(f"there is no body {named!r}", suggest(named, self.body), key)

    def _unfit_names(self) -> Iterator[Problem]:
        for key in ("points", "cylinder", "cut"):
            for name in getattr(self, key):
                if not name or name.startswith("_") or "." in name:
                    yield Problem(
                        f"{name!r} cannot be part of a channel's name",
                        "Use a name without a dot that does not start with an underscore.",
                        key,
                    )
        for name in sorted(self.cylinder.keys() & self.body.keys()):
            yield Problem(
                f"a body and a cylinder are both named {name!r}",
                "Rename one of them.",
                f"cylinder.{name}",
            )
