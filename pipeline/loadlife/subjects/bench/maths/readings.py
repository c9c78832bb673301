"""What wear readings must obey: a total that never falls, and grows while the test runs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.bench.maths.steady import SpecimenCurve, steady_line

# All of these are judgements.
_BREAK_Z = 5.0  # of an increment, in standard deviations
_STALLED = 0.2  # of the usual rate
_MOST_POINTS = 40
_FLAT = (0.05, 0.5)  # a rise below the first share of the level is none; below the second, unless
_CLEAR_RISE = 3.0  # it is this many standard errors
_EARLY = 0.9  # of the planned length, and of the greatest wear


def rate_between_breaks(curve: SpecimenCurve, step: float = 0.0) -> float | None:
    """The rate without the intervals in which wear fell or stood still; None if there are none.

    A gauge that was set to zero again, or a rig that stood while its clock ran, leaves such
    intervals. Those as far above the usual rate go too, so that one wrong reading cancels.
    `step` is that of the readings. All is in the curve's units.
    """
    curve = curve.thinned(_MOST_POINTS)
    spans, rises = np.diff(curve.time), np.diff(curve.wear)
    spans, rises = spans[spans > 0], rises[spans > 0]
    if len(spans) < 4 or (usual := float(np.median(rises / spans))) <= 0:
        return None
    excess = rises - usual * spans
    # Few readings tell their noise poorly, so Student's distribution widens the limit.
    noise = max(float(np.median(np.abs(excess))) / special.ndtri(0.75), step)
    limit = noise * max(_BREAK_Z, -special.stdtrit(len(spans) - 1, 1e-3))
    if not ((excess < -limit) & (rises < _STALLED * usual * spans)).any():
        return None
    sound = np.abs(excess) <= limit
    return float(rises[sound].sum() / spans[sound].sum())


def rates_of_increments(curves: Sequence[SpecimenCurve]) -> Floats | None:
    """The rates if each reading is the wear since the last one; None unless they look so.

    Such readings follow the interval before them, and not the time since the start.
    """
    judged = []
    for curve in curves:
        later, spans = curve.time > 0, np.diff(curve.time, prepend=0.0)
        if len(np.unique(curve.time[later])) > 2 and (level := curve.wear[later].mean()) > 0:
            time, wear, spans = curve.time[later], curve.wear[later], spans[later]
            line = steady_line(SpecimenCurve(time, wear))
            by_time = np.sum((wear - line.intercept - line.slope * time) ** 2)
            by_span = np.sum((wear - spans * (spans @ wear) / (spans @ spans)) ** 2)
            at_zero = curve.wear[~later].sum()
            judged.append((level, line.slope * np.ptp(time), by_time, by_span, at_zero))
    if len(judged) < max(len(curves) / 2, 2):
        return None
    levels, rises, by_time, by_span, at_zero = np.transpose(judged)
    if at_zero.sum() > levels.sum() / 2:
        return None
    rise = rises.sum() / levels.sum()
    error = np.std(rises - rise * levels, ddof=1) / math.sqrt(len(rises)) / levels.mean()
    is_flat = rise < _FLAT[0] or rise < min(_FLAT[1], _CLEAR_RISE * error)
    if not (is_flat or 2 * by_span.sum() < by_time.sum()):
        return None
    return np.array([curve.wear.sum() / curve.time[-1] for curve in curves])


def ended_early(lengths: Floats, depths: Floats, levels: Ints) -> Bools:
    """The tests that stopped short of their planned length, and of the depth that others reached.

    The plan is the longest test at the same load. Where those scatter too, it is the length that
    most tests of the bench share.
    """
    longest, shortest = np.zeros(levels.max() + 1), np.full(levels.max() + 1, np.inf)
    np.maximum.at(longest, levels, lengths)
    np.minimum.at(shortest, levels, lengths)
    planned, middle = longest[levels], float(np.median(lengths))
    if np.mean(np.abs(lengths / middle - 1) < 1 - _EARLY) >= 0.5:
        scatters = shortest[levels] < _EARLY * planned
        planned = np.where(scatters, np.maximum(planned, middle), planned)
    is_short = lengths < _EARLY * planned
    # Tests that are stopped at one depth pile up there.
    at_limit = depths >= _EARLY * depths.max()
    return np.asarray(is_short & ~(at_limit & (at_limit.sum() > 2)))


def count_copied(levels: Ints, rates: Floats, step: float) -> int:
    """How many rates repeat another at the same load, if more than their `step` explains."""
    copies, expected = 0, 0.0
    for level in range(levels.max() + 1):
        own = rates[levels == level]
        if len(distinct := np.unique(own)) > 1:
            copies += len(own) - len(distinct)
            # Two draws of a normal distribution fall into one step with this chance.
            chance = step / (2 * math.sqrt(math.pi) * distinct.std(ddof=1))
            expected += math.comb(len(own), 2) * min(chance, 1.0)
    return copies if copies and special.pdtrc(copies - 1, expected) < 1e-3 else 0
