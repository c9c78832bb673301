"""Whether a bench's wear curves are straight after running-in, or follow a power of time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.bench.maths.steady import SpecimenCurve, steady_line

Path = Literal["straight", "slowing", "quickening", "power-law"]

# Judgements: a bend worth a warning, and how far the whole curve's exponent may be from its end's.
_NOTABLE_RATIO = 1.2
_LIKE_EXPONENTS = 1.35
_SLOWING_LEVEL = 0.975
_REFUTED = 0.995
_SLOWING_EXPONENT = 0.95  # nearer to 1, the last of a running-in explains it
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


@dataclass(frozen=True)
class Slowing:
    """Wear ∝ timeᵇ at the end of the tests: the estimate of b < 1, and its lower bound."""

    exponent: float
    least_exponent: float


def late_slowing(
    curves: Sequence[SpecimenCurve], steady_parts: Sequence[SpecimenCurve], confidence: float
) -> Slowing | None:
    """None unless the curves show that wear may still be slowing when the tests end.

    The search for steady wear cuts a slowing curve until the rest looks straight, so that rest
    alone would seldom show it. The last two thirds may. So may the whole curves, unless the later
    parts refute their exponent, and so prove that a running-in has ended.
    """
    windows = [
        curve.since(min(part.time[0], curve.time[0] + curve.duration / 3, times[-3:][0]))
        for curve, part in zip(curves, steady_parts, strict=True)
        if len(times := np.unique(curve.time)) > 2
    ]
    # Three bounds are taken together, so each is a little wider.
    level = (1 + confidence) / 2
    late = [one for parts in (windows, steady_parts) if (one := _exponent(parts, level))]
    shown = [one.estimate for one in late if one.is_slowing]
    whole = _exponent(curves, level)
    if (
        not shown
        and whole
        and whole.is_slowing
        and all(one.lowest < whole.estimate for one in late)
    ):
        shown, late = [whole.estimate], [*late, whole]
    if not shown or (least := max(one.least for one in late)) >= _SLOWING_EXPONENT:
        return None
    return Slowing(max(min(shown), least), least)


class _Exponent(NamedTuple):
    estimate: float
    least: float
    lowest: float
    """Below this the data refute it."""
    is_slowing: bool


def _exponent(parts: Sequence[SpecimenCurve], confidence: float) -> _Exponent | None:
    """The b of wear ∝ timeᵇ, from the late slopes over the early. Deeper curves count for more."""
    slopes = [
        np.multiply(halves, steady_line(part).slope * part.duration)
        for part in parts
        if (halves := _halves(part))
    ]
    if len(slopes) < 2 or np.sum(slopes, axis=0)[0] <= 0:
        return None
    early, late = np.transpose(slopes)
    ratio, freedom = late.sum() / early.sum(), len(early) - 1
    error = np.std(late - ratio * early, ddof=1) / math.sqrt(len(early)) / early.mean()
    margin, clear, refuted = (
        special.stdtrit(freedom, [confidence, _SLOWING_LEVEL, _REFUTED]) * error
    )
    ratios = [ratio, ratio - margin, ratio - refuted]
    estimate, least, lowest = np.interp(ratios, _ratios(parts), _EXPONENTS).tolist()
    return _Exponent(estimate, least, lowest, bool(ratio + clear < 1))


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
