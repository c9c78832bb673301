"""One answer from plain numbers, without a campaign file. The units are the caller's own."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats
from loadlife.distributions import Law
from loadlife.errors import InputError
from loadlife.subjects.bench.maths.wear_law import LoadRange, WearLaw
from loadlife.subjects.hinge.maths.life import HingeService
from loadlife.subjects.hinge.maths.load import Allowance, StatedLoad
from loadlife.subjects.replacements.maths.fit import LifeRecords, fit_life, obstacle
from loadlife.subjects.strength.maths.exact import solve
from loadlife.subjects.strength.maths.probability.choice import Effort
from loadlife.subjects.strength.maths.problem import ReliabilityProblem, Variable
from loadlife.texts import say

_UNTESTED_SHARE = 0.01


@dataclass(frozen=True)
class Failure:
    """A failure probability, the `method` that found it, and its sampling error as a share of it.

    With `is_bound`, no value could be found and `probability` is only an upper bound.
    """

    probability: float
    is_bound: bool
    method: str
    relative_error: float | None


@dataclass(frozen=True)
class Weibull:
    """R(t) = exp(−(t / scale)^shape). `scale` is in the unit of the ages."""

    shape: float
    scale: float


def hinge_life(
    *,
    mean_rate: Sequence[float],
    rate_variance: Sequence[float],
    tested_loads: tuple[float, float],
    load: Law | float,
    allowance: float,
    gamma: float = 90,
) -> float:
    """The time that `gamma` % of hinges outlast, each keeping its drawn load for life. [Andreev]

    Choose one unit each for wear, load and time, such as mm, MPa and h.

    Args:
        mean_rate: One to three coefficients of the mean wear rate as a polynomial of the load,
            lowest power first. The rate is in wear per time.
        rate_variance: The same for the rate's variance between hinges, in (wear per time)².
        tested_loads: The lowest and the highest load of the tests. Over 1 % of the load outside
            them gives a warning.
        load: The load in service, as a constant or a distribution, in the unit of load.
        allowance: The wear limit less the initial wear, in the unit of wear.
        gamma: The share of hinges, in per cent.

    Returns:
        The life in the unit of time; infinite where that share never wears out.

    Raises:
        InputError: A value is out of range, or the variance is negative at a tested load.
    """
    low, high = tested_loads
    if not (0 <= low < high and allowance > 0 and 0 < gamma < 100):
        fix = "Keep 0 ≤ lowest < highest load, allowance > 0, and gamma between 0 and 100."
        raise InputError("tested_loads, allowance or gamma is out of range", fix)
    if not {len(mean_rate), len(rate_variance)} <= {1, 2, 3}:
        raise InputError("a polynomial is empty or too long", "Give one to three coefficients.")
    wear = WearLaw.stated(LoadRange(low, high), mean_rate, rate_variance)
    if wear.has_negative_variance:
        raise InputError("the variance is negative at a tested load", "Check rate_variance.")
    service = HingeService(wear, StatedLoad(_law(load)), Allowance(Law(allowance), Law(0.0)))
    if (outside := sum(service.load.shares_outside(low, high))) > _UNTESTED_SHARE:
        warnings.warn(f"{outside:.1%} of the load lies outside tested_loads", stacklevel=2)
    return float(service.gamma_lives([gamma / 100])[0])


def failure_probability(
    margin: Callable[..., Floats], variables: Mapping[str, Law | float], *, seed: int = 1
) -> Failure:
    """The probability that `margin` is below zero, for one load application.

    Args:
        margin: The limit state, such as strength less stress, in any unit. It gets the variables
            by name, as arrays of one length.
        variables: Independent distributions or constants, in the units that `margin` expects.
        seed: Of the sampling. The same seed gives the same answer.

    Raises:
        InputError: No variable has any scatter.
    """
    laws = {name: Variable(_law(value)) for name, value in variables.items()}
    problem = ReliabilityProblem(lambda values: margin(**values), laws)
    if not problem.sources:
        raise InputError("no variable has any scatter", "Give at least one as a Law with an sd.")
    # Within the searches, an error in the caller's function would pass for a failed search.
    problem.margin_at(np.zeros((2, len(problem.sources))))
    found = solve(problem, Effort(seed))
    error = None if found.is_bound else found.error
    return Failure(found.failure, found.is_bound, found.method, error)


def fit_weibull(failures: ArrayLike, survivors: ArrayLike = ()) -> Weibull:
    """The two-parameter Weibull distribution of lives, by maximum likelihood.

    Args:
        failures: The ages at failure, in any one unit. `scale` comes in the same.
        survivors: The right-censored ages, of parts that still work, in that unit.

    Raises:
        InputError: An age is negative, or the failures do not determine the distribution.
    """
    failed, working = (np.asarray(ages, np.float64).ravel() for ages in (failures, survivors))
    ages = np.concatenate([failed, working])
    if not (np.isfinite(ages).all() and (failed > 0).all() and (working >= 0).all()):
        raise InputError("an age is not a positive number", "Correct or remove it.")
    records = LifeRecords.merged(ages, np.concatenate([failed, np.full(len(working), np.inf)]))
    why = obstacle(records)
    law = None if why else fit_life(records, "weibull")
    if law is None:
        reason = say(f"report.no_fit.{why or 'not-determined'}", "en")
        raise InputError(
            f"no distribution is fitted: {reason}", "Give failures at two or more ages."
        )
    return Weibull(float(1 / law.scale), float(np.exp(law.location)))


def _law(value: Law | float) -> Law:
    return value if isinstance(value, Law) else Law(float(value))
