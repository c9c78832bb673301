"""The stress on each plane through a point of a surface, from a rosette's Mohr circle."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from loadlife.arrays import Floats

# Under uniaxial stress the nearest plane is at most 5° off, and has 99.2 % of the range.
PLANE_ANGLES = range(0, 180, 10)


def plane_stresses(middle: Floats, along: Floats, across: Floats, shear: bool) -> Iterator[Floats]:
    """The normal stress, or the shear stress, on the plane at each of `PLANE_ANGLES`.

    An angle θ is that of the plane's normal, in degrees from the first gauge. The normal stress
    is middle + along·cos 2θ + across·sin 2θ, all in one unit. [Socie and Marquis 2000]
    """
    for angle in PLANE_ANGLES:
        cosine, sine = math.cos(math.radians(2 * angle)), math.sin(math.radians(2 * angle))
        yield across * cosine - along * sine if shear else middle + along * cosine + across * sine


def largest_flip(middle: Floats, along: Floats, across: Floats) -> float:
    """The largest jump of a stress that takes the sign of the larger principal stress.

    That sign is the one of `middle`. Where it changes between two samples and the rest of Mohr's
    circle does not reverse, the output jumps by the circle's diameter. All are in one unit.
    """
    rows = np.flatnonzero((middle[1:] < 0) != (middle[:-1] < 0))
    kept = along[rows] * along[rows + 1] + across[rows] * across[rows + 1]
    return 2 * math.sqrt(kept.max(initial=0.0))
