"""A formula's channel without the constants that only multiply it.

That is what the pass sums, so another width or section changes no stored sum.
"""

from __future__ import annotations

import math
from dataclasses import replace

from loadlife.formulas.factors import factor_powers
from loadlife.subjects.field.step.origins import ChannelSetup, FromFormula

# Farther from 1, the channel without its factor could pass for an invalid reading.
_MOST_DECADES = 15


def without_factor(channel: ChannelSetup) -> tuple[ChannelSetup, float] | None:
    """The channel with those constants at ±1, and the positive factor that it then lacks."""
    origin, calibration = channel.origin, channel.calibration
    shifted = channel.zeros or calibration.offset or calibration.thermal or channel.unit.fits("K")
    if not isinstance(origin, FromFormula) or shifted or calibration.bridge:
        return None
    powers, constants = factor_powers(origin.formula.formula.steps), origin.constants
    factors = {name: value for name, value in constants.items() if value and name in powers}
    decades = sum(abs(powers[name] * math.log10(abs(it))) for name, it in factors.items())
    if not factors or decades > _MOST_DECADES:
        return None
    ones = {name: math.copysign(1, value) for name, value in factors.items()}
    bare = replace(channel, origin=replace(origin, constants={**constants, **ones}))
    return bare, math.prod(abs(value) ** powers[name] for name, value in factors.items())
