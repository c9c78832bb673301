"""The load that best explains the cylinders' measured forces, for each sample.

Each cylinder's force is linear in the load's parts. All are compared as pressures on their
pistons, since a sensor's noise and a seal's friction are alike in those terms.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.mechanism.maths.kinematics import Mask

LEAST_SENSITIVITY = 0.04
"""A part of the load is undetermined where it moves the pressures by less than this share of
what an equal force in the most telling direction does. Seals alone take as much. A judgement."""


@dataclass(frozen=True)
class FittedLoad:
    parts: Floats
    """[part, sample]. NaN where the vertical part itself does not show."""
    undetermined: Mask
    """Some part could not be told, so the load was drawn towards the vertical or is NaN."""
    leverages: Floats
    """[cylinder, sample]: the share of an error in a pressure that the load absorbs."""


def fit_load(effects: Floats, pressures: Floats, forwards: bool) -> FittedLoad:
    """Least squares, with the parts other than the vertical one damped where they hardly show.

    `effects[cylinder, part, sample]` is the pressure for a unit of each part: upwards, forwards,
    and a moment if there is one, scaled to a force by a typical lever. `pressures[cylinder,
    sample]` is what was measured, less the share of the bodies' weights. A cylinder that says
    nothing in a sample has zeros in both.
    """
    upwards, parts = effects[:, 0], np.zeros(effects.shape[1:])
    vertical = _dot(upwards, upwards)
    least = LEAST_SENSITIVITY**2 * (vertical + _dot(effects[:, 1], effects[:, 1]))
    blind = vertical <= least
    undetermined = blind.copy()
    with np.errstate(divide="ignore", invalid="ignore"):
        parts[0] = _dot(upwards, pressures) / vertical
        leverages = upwards**2 / vertical
        if others := [1] * forwards + [2] * (effects.shape[1] > 2):
            # What each other part does that a vertical load cannot mimic.
            mimicked = np.array([_dot(upwards, effects[:, part]) / vertical for part in others])
            own = effects[:, others] - upwards[:, None] * mimicked
            for axis in _principal_axes(own):
                effect = np.einsum("cps,ps->cs", own, axis)
                shows = _dot(effect, effect)
                damped = shows / np.maximum(shows, least) ** 2
                parts[others] += axis * (_dot(effect, pressures) * damped)
                leverages += effect**2 * damped
                undetermined |= shows < least
            parts[0] -= _dot(mimicked, parts[others])
    parts[:, blind | np.isnan(parts[0])] = np.nan
    return FittedLoad(parts, undetermined, leverages)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("cs,cs->s", first, second))


def _principal_axes(effects: Floats) -> list[Floats]:
    """The mixes of one or two parts whose effects are at right angles to each other."""
    if effects.shape[1] == 1:
        return [np.ones(effects.shape[1:])]
    first, second = effects[:, 0], effects[:, 1]
    angle = np.arctan2(2 * _dot(first, second), _dot(first, first) - _dot(second, second)) / 2
    cosine, sine = np.cos(angle), np.sin(angle)
    return [np.array([cosine, sine]), np.array([-sine, cosine])]
