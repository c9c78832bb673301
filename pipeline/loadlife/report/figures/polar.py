"""An amount round a circle, such as the wear round a bore, as the marks of a chart."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from loadlife.report.figures.marks import GREY, Line, Mark, Names, Polygons

_GREATEST = 0.6
"""The greatest amount, as a share of the circle's radius."""
_STEP_DEG = 3


def ring(sectors: Sequence[float], label: str) -> list[Mark]:
    """The sectors are equal, and go counter-clockwise from the x axis."""
    steps = math.ceil(360 / _STEP_DEG / len(sectors))
    scale, width = _GREATEST / max(sectors), math.tau / len(sectors)
    outside = [
        cmath.rect(1 + scale * amount, (number + step / steps) * width)
        for number, amount in enumerate(sectors)
        for step in range(steps + 1)
    ]
    circle = [point / abs(point) for point in outside]
    area = [*outside, *reversed(circle)]
    # The axes reach equally far on all sides, so that the circle stands in the middle.
    far, near = 1 + _GREATEST, 0.55
    cross = [-far, far, None, 0.0, 0.0]
    return [
        Line(cross, cross[::-1], style=GREY, thin=True),
        Polygons([z.real for z in area], [z.imag for z in area], label, 1, strong=True),
        Line([z.real for z in circle], [z.imag for z in circle]),
        Names([near, 0, -near, 0], [0, near, 0, -near], ["0°", "90°", "180°", "270°"]),
    ]
