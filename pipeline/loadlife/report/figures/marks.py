"""What a chart is made of. A None among the values is a gap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Values = Sequence[float | None]

STYLES = 6
"""Styles 0 to 5 each have a colour, a dash and a marker of their own, so they differ in grey."""
GREY = -1


@dataclass(frozen=True)
class Axis:
    """It spans the marks, except at an end that is given."""

    title: str
    unit: str = ""
    log: bool = False
    low: float | None = None
    high: float | None = None
    from_zero: bool = False
    whole: bool = False
    """Ticks stand at whole numbers only."""
    names: Sequence[str] = ()
    """On the vertical axis: a named row at each of 0, 1, 2 …, from the top down."""
    hidden: bool = False
    """No ticks, grid or title."""


@dataclass(frozen=True)
class Line:
    x: Values
    y: Values
    label: str = ""
    style: int = 0
    thin: bool = False


@dataclass(frozen=True)
class Points:
    x: Values
    y: Values
    label: str = ""
    style: int = 0
    hollow: bool = False
    small: bool = False


@dataclass(frozen=True)
class Band:
    x: Values
    low: Values
    high: Values
    label: str = ""
    style: int = 0
    strong: bool = False


@dataclass(frozen=True)
class Bars:
    """One bar between each two edges."""

    edges: Sequence[float]
    heights: Values
    label: str = ""
    style: int = 0


@dataclass(frozen=True)
class Whiskers:
    x: Values
    low: Values
    high: Values
    label: str = ""
    style: int = 0
    level: bool = False
    """They lie level: `x` holds their heights, and `low` and `high` their ends."""


@dataclass(frozen=True)
class Polygons:
    """Filled outlines, with a None between each two."""

    x: Values
    y: Values
    label: str = ""
    style: int = 0
    strong: bool = False


@dataclass(frozen=True)
class Names:
    """A word beside each point, on the side where it covers the fewest others."""

    x: Sequence[float]
    y: Sequence[float]
    texts: Sequence[str]
    style: int = GREY


@dataclass(frozen=True)
class Density:
    """A density along the foot of the chart, on no vertical scale."""

    x: Sequence[float]
    density: Sequence[float]
    label: str = ""
    style: int = 1


@dataclass(frozen=True)
class Rule:
    """A line across the chart, at a value of one axis."""

    axis: Literal["x", "y"]
    value: float | None
    label: str = ""
    thin: bool = False


@dataclass(frozen=True)
class Span:
    """A shaded stretch of the horizontal axis."""

    low: float
    high: float
    label: str = ""


@dataclass(frozen=True)
class Heat:
    """`counts[i][j]` belongs to the i-th bin of x and the j-th of y. Darker is more."""

    x_edges: Sequence[float]
    y_edges: Sequence[float]
    counts: Sequence[Sequence[float]]
    label: str = ""


Mark = Line | Points | Band | Bars | Whiskers | Polygons | Names | Density | Rule | Span | Heat
Marks = list[Mark | None]


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    note: str = ""
    wide: bool = False
    to_scale: bool = False
    """One unit is equally long on both axes, as in a drawing."""
    key: str = ""
    """The same in every language. It names the figure's file."""
