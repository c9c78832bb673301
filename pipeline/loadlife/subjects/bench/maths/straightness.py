"""Whether a bench's wear curves are straight after running-in, or follow a power of time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.bench.maths.steady import SpecimenCurve, steady_line

Path = Literal["straight", "slowing", "quickening", "power-law"]

# Judgements: a bend worth a warning, and how far the whole curve's exponent may be from its end's.
_NOTABLE_RATIO = 1.2
_LIKE_EXPONENTS = 1.35
_EXPONENTS = np.linspace(0.1, 5, 99)


@dataclass(frozen=True)
class Bend:
    """`rate_ratio` is the late steady rate over the early one, `exponent` the b of wear ∝ timeᵇ.

    The path is `power-law` where the steady parts are too short to show a bend, but the whole
    curves follow one power of time that those parts do not contradict.
    """

    path: Path
    rate_ratio: float
    exponent: float


def bend(curves: Sequence[SpecimenCurve], steady_parts: Sequence[SpecimenCurve]) -> Bend | None:
    """Compare the two halves of the steady parts. None where too few have three readings.

    The specimens are the observations, since the readings of one curve are not independent.
    """
    halves = [found for curve in steady_parts if (found := _halves(curve))]
    if len(halves) < 2:
        return None
    early, late = np.transpose(halves)
    if early.mean() <= 0:
        return None
    ratio, ratios = max(float(late.mean() / early.mean()), 0.0), _ratios(steady_parts)

    def is_refuted(supposed_ratio: float) -> bool:
        excess = late - supposed_ratio * early
        error = excess.std(ddof=1) / math.sqrt(len(excess))
        return bool(abs(excess.mean()) > special.stdtrit(len(excess) - 1, 0.975) * error)

    exponent = float(np.interp(ratio, ratios, _EXPONENTS))
    if _is_notable(ratio) and is_refuted(1.0):
        return Bend("slowing" if ratio < 1 else "quickening", ratio, exponent)
    whole, steady = _log_log_slope(curves), _log_log_slope(steady_parts)
    if whole >= _EXPONENTS[0] and 1 / _LIKE_EXPONENTS < steady / whole < _LIKE_EXPONENTS:
        implied = float(np.interp(whole, _EXPONENTS, ratios))
        if _is_notable(implied) and _is_notable(ratio) and not is_refuted(implied):
            return Bend("power-law", ratio, whole)
    return Bend("straight", ratio, exponent)


def _is_notable(ratio: float) -> bool:
    return not 1 / _NOTABLE_RATIO < ratio < _NOTABLE_RATIO


def _ratios(steady_parts: Sequence[SpecimenCurve]) -> Floats:
    """For each exponent, the ratio that timeᵇ would show at a typical specimen's times."""
    times = [np.unique(part.time) for part in steady_parts if len(np.unique(part.time)) > 2]
    typical = sorted(times, key=lambda time: time[-1])[len(times) // 2]
    time = typical[:: math.ceil(len(typical) / 200)] / typical[-1]
    middle = _middle(time)
    early, late = (
        np.polyfit(part, part[:, None] ** _EXPONENTS, 1)[0]
        for part in (time[time <= middle], time[time >= middle])
    )
    return np.asarray(late / early)


def _log_log_slope(curves: Sequence[SpecimenCurve]) -> float:
    slopes = []
    for curve in curves:
        positive = (curve.time > 0) & (curve.wear > 0)
        if len(np.unique(curve.time[positive])) > 1:
            logs = SpecimenCurve(np.log(curve.time[positive]), np.log(curve.wear[positive]))
            slopes.append(steady_line(logs).slope)
    return float(np.median(slopes)) if slopes else 0.0


def _middle(times: Floats) -> float:
    inner = times[1:-1]
    return float(inner[np.argmin(np.abs(inner - (times[0] + times[-1]) / 2))])


def _halves(curve: SpecimenCurve) -> tuple[float, float] | None:
    """The early and the late slope as shares of the whole slope."""
    times, whole = np.unique(curve.time), steady_line(curve).slope
    if len(times) < 3 or whole <= 0:
        return None
    middle = _middle(times)
    first = SpecimenCurve(curve.time[curve.time <= middle], curve.wear[curve.time <= middle])
    early, late = steady_line(first).slope, steady_line(curve.since(middle)).slope
    return early / whole, late / whole
