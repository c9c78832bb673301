"""The results of a `[bench.*]` table, in the bench's own units."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict


class BenchUnitNames(TypedDict):
    load: str
    time: str
    wear: str
    rate: str


class MeanRate(TypedDict):
    """m(P) = a0 + a1·P + a2·P². A line has a2 = 0; a stated law has no errors."""

    degree: int
    coefficients: list[float]
    standard_errors: list[float] | None
    r_squared: float | None


class RateVariance(TypedDict):
    """D(P) = b0 + b1·P + b2·P². With a constant cv it is (cv·m(P))², which has five terms."""

    model: Literal["quadratic", "linear", "constant-cv", "constant"]
    fitted_to: Literal["levels", "residuals"] | None
    coefficients: list[float]
    standard_errors: list[float] | None
    cv: float | None


class LackOfFit(TypedDict):
    """The F test of the mean law against the load levels' own means."""

    f: float
    degrees_of_freedom: list[int]
    p_value: float


class Level(TypedDict):
    load: float
    specimens: int
    mean: float
    sd: float | None


class WearCurve(TypedDict):
    """Readings, thinned for drawing. The steady line is `intercept + rate·time`."""

    time: list[float]
    wear: list[float]
    readings: int
    steady_from: float
    intercept: float


class SpecimenResult(TypedDict):
    """`name` is the specimen's id. A ready rate has no curve and no error.

    A specimen that passed through several loads has an item for each.
    """

    name: str
    load: float
    rate: float
    rate_error: float | None
    outlier: bool
    curve: WearCurve | None


class Straightness(TypedDict):
    """`rate_ratio` is the late steady rate over the early one: 1 for a straight path."""

    rate_ratio: float
    power_law_exponent: float
    straight: bool


class LawCurve(TypedDict):
    """The law over the tested loads and a little beyond.

    `mean_low` to `mean_high` is the two-sided confidence band of the mean. `scatter_low` to
    `scatter_high` holds the same share of single specimens.
    """

    load: list[float]
    mean: list[float]
    mean_low: list[float] | None
    mean_high: list[float] | None
    scatter_low: list[float]
    scatter_high: list[float]


class FamilyLaw(TypedDict):
    """One law of the forecast's family, and the weight that the specimens give it.

    `mean` goes with the loads of the bench's `curve`. Where wear accelerates it is None, since the
    law is then not one of the steady rates.
    """

    shape: Literal["quadratic", "power", "curved-power"]
    scatter: Literal["normal", "lognormal"]
    weight: float
    mean: list[float] | None
    coefficients: NotRequired[list[float]]
    """statsmodels' estimates. A quadratic is c0 + c1·P + c2·P². A power law is
    c0·(P/P0)^(c1 + c2·ln(P/P0)), with c2 = 0 unless it is curved. Each gives the mean rate, or
    under lognormal scatter the median; where wear accelerates, the rate along the path."""
    standard_errors: NotRequired[list[float]]
    reference_load: NotRequired[float]
    """P0."""
    cv: NotRequired[float]
    """Between specimens, at P0."""


class QuickeningPath(TypedDict):
    """The likeliest path of curves that accelerate, and the weight of each shape.

    `power`: wear goes as time to the power `bend`. `growing`: the rate grows in step with wear,
    to `bend` times its first value at `depth`. `layer`: the rate is `bend` times as high below
    `depth`.
    """

    shape: Literal["straight", "power", "growing", "layer"]
    bend: float
    depth: float
    weights: dict[Literal["straight", "power", "growing", "layer"], float]


class BenchResult(TypedDict):
    source: Literal["curves", "rates", "stated"]
    running_in: Literal["given", "found"] | None
    units: BenchUnitNames
    specimens: int
    excluded: list[str]
    tested_loads: list[float]
    """The lowest and the highest; empty for a coefficient that is stated without them."""
    mean_rate: MeanRate
    rate_variance: RateVariance
    lack_of_fit: LackOfFit | None
    straightness: Straightness | None
    levels: list[Level]
    rates: list[SpecimenResult]
    curve: LawCurve
    pooled_curve: NotRequired[LawCurve | None]
    """The forecast's law, at the loads of `curve`, which is the paper's. None where wear
    accelerates, since that law is then not one of the steady rates."""
    laws: NotRequired[list[FamilyLaw]]
    quickening: NotRequired[QuickeningPath | None]
