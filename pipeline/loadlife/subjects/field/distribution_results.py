"""Distributions fitted to one channel, in the channel's unit."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

LoadLawName = Literal["normal", "lognormal", "weibull", "gamma", "two-mode"]


class LoadLaw(TypedDict):
    name: LoadLawName
    parameters: dict[str, float]
    standard_errors: NotRequired[dict[str, float | None]]
    """At the effective size, where statsmodels fitted it. None for one at its bound."""
    mirrored: NotRequired[bool]
    """The channel is negative, and the parameters are those of its magnitude."""
    bic_above_best: float
    distance: float
    """The largest difference between the fitted and the measured distribution function."""
    p_value: float
    """Kolmogorov's test of `distance` at the effective sample size; it errs towards accepting."""
    density: list[float]
    """At the middle of each bin between `edges`."""
    quantiles: list[float]
    """At `probabilities`."""


class LoadLaws(TypedDict):
    """`ranked` has the best first. The skewed ones are left out where values change sign."""

    method: NotRequired[Literal["statsmodels", "quick"]]
    """statsmodels fits the channels that other tables use as random quantities."""
    effective_size: float
    mean_error: float
    ranked: list[LoadLaw]
    edges: list[float]
    density: list[float]
    probabilities: list[float]
    quantiles: list[float]
    """Measured; against a distribution's `quantiles` they make the Q-Q plot."""
