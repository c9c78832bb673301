"""`sn_test.NAME`: the curve fitted to fatigue tests. Stresses are ranges, in MPa."""

from typing import Literal

from typing_extensions import TypedDict


class SnTestUnits(TypedDict):
    stress: Literal["MPa"]


class SnLineResult(TypedDict):
    """The median life is log10 N = intercept − slope·log10(range)."""

    slope: float
    slope_lower: float | None
    """With `slope_upper`, a two-sided interval at the campaign's confidence; None if stated."""
    slope_upper: float | None
    intercept: float
    scatter: float
    """The standard deviation of log10 of life, by maximum likelihood."""
    log_likelihood: float
    """Of the natural logarithms of the lives."""


class FatigueLimitResult(TypedDict):
    """A specimen's median life is log10 N = intercept − exponent·log10(range − its own limit)."""

    median: float
    """Of the specimens' limits."""
    median_lower: float
    limit_scatter: float
    """The standard deviation of log10 of the limit."""
    exponent: float
    intercept: float
    scatter: float
    """The standard deviation of log10 of life, at a given limit."""
    log_likelihood: float


class SnSpecimen(TypedDict):
    range: float
    cycles: float
    failed: bool


class SnTestCurves(TypedDict):
    """Ranges at each number of cycles."""

    cycles: list[float]
    median: list[float]
    design: list[float]


class SnTestResult(TypedDict):
    units: SnTestUnits
    model: Literal["line", "fatigue-limit"]
    model_stated: bool
    failures: int
    run_outs: int
    lowest_range: float
    highest_range: float
    line: SnLineResult
    """One line through all specimens. It is the curve only where `model` is `line`."""
    fatigue_limit: FatigueLimitResult | None
    """None unless it is the `model`."""
    design_cycles: float
    design_survival: float
    """A percentage of parts."""
    median_range: float
    """The range that half of the parts survive for `design_cycles`."""
    design_range: float
    """The range that `design_survival` per cent survive, at the campaign's confidence."""
    curves: SnTestCurves
    specimens: list[SnSpecimen]
