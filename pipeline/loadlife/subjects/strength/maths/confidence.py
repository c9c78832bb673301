"""How much of β may be owed to luck in small samples.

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


def beta_shortfall(
    problem: ReliabilityProblem,
    beta_of: Callable[[ReliabilityProblem], float],
    shares: Mapping[str, float],
    confidence: float,
) -> float:
    """β less its lower confidence bound."""
    laws, beta, total = sampled_sources(problem), beta_of(problem), 0.0
    for rank, source in enumerate(sorted(laws, key=lambda name: -shares.get(name, 0.0))):
        shift, narrow, wide, correlation = _limits(laws[source], confidence)
        if rank >= _SOLVED_ANEW:
            share = shares.get(source, 0.0)
            total += share * shift**2 + (beta * share * (wide - 1)) ** 2
            continue
        by_mean, mean_sign = max(
            (beta - beta_of(problem.varied(source, shift=sign * shift)), sign) for sign in (-1, 1)
        )
        by_sd, sd_sign = beta - beta_of(problem.varied(source, spread=wide)), 1
        if by_sd < 0:
            by_sd, sd_sign = beta - beta_of(problem.varied(source, spread=narrow)), -1
        by_mean, by_sd = max(by_mean, 0.0), max(by_sd, 0.0)
        total += by_mean**2 + by_sd**2 + 2 * mean_sign * sd_sign * correlation * by_mean * by_sd
    return math.sqrt(total)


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
