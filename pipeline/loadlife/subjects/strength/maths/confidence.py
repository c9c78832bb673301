"""The confidence limits of β that small samples leave.

Each estimated mean and sd is moved alone to its own one-sided confidence limit, and the falls in β
are added in quadrature (the method of variance estimates recovery [Zou 2008]). For one normal
variable this is close to the exact bound from the non-central t distribution.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from scipy import special

from loadlife.distributions import Law
from loadlife.subjects.strength.maths.correlation import is_normal
from loadlife.subjects.strength.maths.problem import ReliabilityProblem

_SOLVED_ANEW = 8
"""So many of the most telling variables; for the others, the falls follow from their shares."""


def sampled_sources(problem: ReliabilityProblem) -> dict[str, Law]:
    """The sources that carry a sample size, each with the distribution of its smallest sample."""
    laws = [(source, problem.variables[name].law) for name, source in problem.source_of.items()]
    return {
        source: law for source, law in sorted(laws, key=lambda each: -(each[1].n or 0)) if law.n
    }


def beta_limits(
    problem: ReliabilityProblem,
    beta_of: Callable[[ReliabilityProblem], float],
    shares: Mapping[str, float],
    confidence: float,
) -> dict[str, tuple[float, float]]:
    """For each sampled source, how far β falls and rises at that sample's one-sided limits."""
    laws, beta, limits = sampled_sources(problem), beta_of(problem), {}
    for rank, source in enumerate(sorted(laws, key=lambda name: -shares.get(name, 0.0))):
        shift, narrow, wide, correlation = _limits(laws[source], confidence)
        if rank >= _SOLVED_ANEW:
            share = shares.get(source, 0.0)
            by_mean = math.sqrt(share) * shift
            fall, rise = (math.hypot(by_mean, beta * share * (it - 1)) for it in (wide, narrow))
        else:
            means = [beta_of(problem.varied(source, shift=it)) - beta for it in (-shift, shift)]
            sds = [beta_of(problem.varied(source, spread=it)) - beta for it in (narrow, wide)]
            fall = _combined([-it for it in means], [-it for it in sds], correlation)
            rise = _combined(means, sds, correlation)
        limits[source] = fall, rise
    return limits


def _combined(by_mean: list[float], by_sd: list[float], correlation: float) -> float:
    """From the moves of β at the lower and the upper limit of a mean, and of an sd.

    In a skewed sample the two estimates err together, which adds where both do so in one sense.
    """
    mean, sd = max(*by_mean, 0.0), max(*by_sd, 0.0)
    sign = 1 if (by_mean[1] >= by_mean[0]) == (by_sd[1] >= by_sd[0]) else -1
    return math.sqrt(mean**2 + sd**2 + 2 * sign * correlation * mean * sd)


def _limits(law: Law, confidence: float) -> tuple[float, float, float, float]:
    """The mean's limit in sd, the sd's two limits as factors, and the estimates' correlation."""
    size = law.n or 2
    skew, excess = (0.0, 0.0) if is_normal(law) else map(float, law.distribution.stats("sk"))
    # Long tails make a sample's variance less certain than the chi-squared distribution says.
    freedom = max(2 / (2 / (size - 1) + excess / size), 1.0)
    narrow, wide = (
        math.sqrt(freedom / special.chdtri(freedom, level))
        for level in (1 - confidence, confidence)
    )
    shift = float(special.stdtrit(size - 1, confidence)) / math.sqrt(size)
    return shift, narrow, wide, skew / math.sqrt(excess + 2)
