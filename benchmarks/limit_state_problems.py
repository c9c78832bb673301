"""Reliability problems with known answers. Failure is formula < 0.

`PUBLISHED` holds problems of the TNO black-box reliability challenge and textbook ones,
with their reference probabilities. `CONSTRUCTED` holds problems made to defeat one method or
another, whose answers follow from closed forms or from integrals in one dimension.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scipy import integrate, stats

from loadlife.distributions import Law, LawName
from loadlife.formulas import parse_formula
from loadlife.subjects.strength.maths.problem import ReliabilityProblem, Variable
from loadlife.units import NUMBER

STANDARD = Law(0.0, 1.0)


@dataclass(frozen=True)
class Known:
    formula: str
    laws: Sequence[Law]
    """Of x1, x2 and so on."""
    failure: float

    @property
    def problem(self) -> ReliabilityProblem:
        variables = {f"x{at}": Variable(law) for at, law in enumerate(self.laws, start=1)}
        bound = parse_formula(self.formula).bind(dict.fromkeys(variables, NUMBER))
        return ReliabilityProblem(bound.evaluate, variables)


def laws(name: LawName, *moments: tuple[float, float]) -> list[Law]:
    return [Law(mean, sd, name) for mean, sd in moments]


def uniform(low: float, high: float) -> Law:
    return Law((low + high) / 2, (high - low) / math.sqrt(12), "uniform")


def terms(pattern: str, first: int, last: int, between: str = " + ") -> str:
    return between.join(pattern.replace("#", f"x{at}") for at in range(first, last + 1))


def tail(beta: float) -> float:
    return float(stats.norm.sf(beta))


def over_normal(function: Callable[[float], float]) -> float:
    """The mean of a function of one standard normal variable."""
    pieces = (
        integrate.quad(lambda u: stats.norm.pdf(u) * function(u), low, low + 1, epsabs=0)[0]
        for low in range(-14, 14)
    )
    return float(sum(pieces))


PUBLISHED = {
    "RP8": Known(
        "x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6",
        laws("lognormal", *[(120, 12)] * 4, (50, 10), (40, 8)),
        7.908e-4,
    ),
    "RP14": Known(
        "x1 - 32 / (pi * x2**3) * hypot(x3 * x4 / 4, x5)",
        [uniform(70, 80), Law(39, 0.1), Law(1500, 350, "gumbel"), Law(400, 0.1), Law(25e4, 35e3)],
        7.709e-4,
    ),
    "RP22": Known("2.5 - (x1 + x2) / sqrt(2) + (x1 - x2)**2 / 10", [STANDARD] * 2, 4.207e-3),
    "RP25": Known("max(x1**2 - 8*x2 + 16, x2 - 16*x1 + 32)", [STANDARD] * 2, 4.149e-5),
    "RP28": Known("x1 * x2 - 146.14", [Law(78064, 11710), Law(0.0104, 0.00156)], 1.453e-7),
    "RP31": Known("2 - x2 + (4*x1)**4", [STANDARD] * 2, 3.227e-3),
    "RP33": Known("min(sqrt(27) - x1 - x2 - x3, 3 - x3)", [STANDARD] * 3, 2.575e-3),
    "RP53": Known(
        "sin(5*x1/2) + 2 - (x1**2 + 4) * (x2 - 1) / 20", [Law(1.5, 1), Law(2.5, 1)], 3.132e-2
    ),
    "RP54": Known(f"{terms('#', 1, 20)} - 8.951", [Law(1, 1, "exponential")] * 20, 9.906e-4),
    "RP55": Known(
        "min(0.2 + 0.6*(x1 - x2)**4 - abs(x1 - x2)/sqrt(2), 5/sqrt(2) - 2.2 - abs(x1 - x2))",
        [uniform(-1, 1)] * 2,
        0.5600,
    ),
    "RP60": Known(
        "min(x1 - x5, max(min(x2, x3, x4) - x5/2, x4 - x5, min(x2, x3) - x5))",
        laws("lognormal", (2200, 220), (2100, 210), (2300, 230), (2000, 200), (1200, 480)),
        4.484e-2,
    ),
    "RP63": Known(f"({terms('#**2', 2, 100)}) / 10 - 4.5 - x1", [STANDARD] * 100, 3.769e-4),
    "RP75": Known("3 - x1 * x2", [STANDARD] * 2, 9.819e-3),
    "RP77": Known(
        "x3 - x2 if x3 > 5 else x1 - x2 - x3", [Law(10, 0.5), STANDARD, Law(4, 1)], 2.691e-7
    ),
    "RP110": Known(
        "min(4 - x1 if x1 > 3.5 else 0.85 - x1/10, 0.5 - x2/10 if x2 > 2 else 2.3 - x2)",
        [STANDARD] * 2,
        3.196e-5,
    ),
    "four branches": Known(
        "min(3 + (x1 - x2)**2 / 10 - abs(x1 + x2) / sqrt(2), 7 / sqrt(2) - abs(x1 - x2))",
        [STANDARD] * 2,
        2.223e-3,
    ),
    "stressed beam": Known(
        "x1 - x2 / (100*pi)", [Law(300, 30, "lognormal"), Law(75e3, 5e3)], 2.920e-2
    ),
    "R - S": Known("x1 - x2", [Law(4, 1), Law(2, 1)], 7.865e-2),
}

_SUM_5, _OTHER_5 = f"({terms('#', 1, 5)}) / sqrt(5)", f"({terms('#', 6, 10)}) / sqrt(5)"
_LOG_SD = math.sqrt(math.log(1.01))

CONSTRUCTED = {
    "four corners": Known(
        "12.5 - abs(x1 * x2)", [STANDARD] * 2, over_normal(lambda u: 2 * tail(12.5 / abs(u)))
    ),
    "thin strip": Known(
        "abs(x1 + x2 - 4) - 0.01", [STANDARD] * 2, tail(3.99 / 2**0.5) - tail(4.01 / 2**0.5)
    ),
    "island, 5 variables": Known(
        f"(x1 - 4)**2 + {terms('#**2', 2, 5)} - 1", [STANDARD] * 5, stats.ncx2.cdf(1, 5, 16)
    ),
    "shell, 10 variables": Known(
        f"50 - ({terms('#**2', 1, 10)})", [STANDARD] * 10, stats.chi2.sf(50, 10)
    ),
    "shell, 60 variables": Known(
        f"120 - ({terms('#**2', 1, 60)})", [STANDARD] * 60, stats.chi2.sf(120, 60)
    ),
    "12 in series, both ways": Known(
        f"5 - max({terms('abs(#)', 1, 12, ', ')})", [STANDARD] * 12, 1 - (1 - 2 * tail(5)) ** 12
    ),
    "50 in series": Known(
        f"4.5 - max({terms('#', 1, 50, ', ')})", [STANDARD] * 50, 1 - (1 - tail(4.5)) ** 50
    ),
    "30 links, one load": Known(
        f"min({terms('#', 2, 31, ', ')}) - x1",
        [STANDARD, *[Law(7, 1)] * 30],
        over_normal(lambda u: -math.expm1(30 * stats.norm.logcdf(7 - u))),
    ),
    "8 in parallel": Known(f"1.1 - min({terms('#', 1, 8, ', ')})", [STANDARD] * 8, tail(1.1) ** 8),
    "two sides, 100 variables": Known(
        f"50 - abs({terms('#', 1, 100)})", [STANDARD] * 100, 2 * tail(5)
    ),
    "misleading slope, 10 variables": Known(
        f"min(4.5 - {_SUM_5} if {_SUM_5} > 4.2 else 9, 0.55 - {_OTHER_5} / 10)",
        [STANDARD] * 10,
        tail(4.5) + tail(5.5),
    ),
    "no slope, 10 variables": Known(
        f"-1 if {_SUM_5} > 5 and {_OTHER_5} > 0 else 1", [STANDARD] * 10, tail(5) / 2
    ),
    "saddle, 10 variables": Known(
        f"13 - {_SUM_5} * {_OTHER_5}", [STANDARD] * 10, over_normal(lambda u: tail(13 / abs(u)))
    ),
    "very remote, 6 variables": Known(
        f"100 - {terms('#', 1, 6, ' * ')}",
        [Law(1, 0.1, "lognormal")] * 6,
        tail((math.log(100) + 3 * _LOG_SD**2) / (6**0.5 * _LOG_SD)),
    ),
    "long tails, 10 variables": Known(
        f"45 - ({terms('#', 1, 10)})", [Law(1, 1, "exponential")] * 10, stats.gamma.sf(45, 10)
    ),
    "corner of a cube": Known(f"{terms('#', 1, 6)} - 0.25", [uniform(0, 1)] * 6, 0.25**6 / 720),
    "weakest of 5 Weibull links": Known(
        f"min({terms('#', 1, 5, ', ')}) - 0.0002",
        [Law(math.gamma(1.5), math.sqrt(1 - math.pi / 4), "weibull")] * 5,
        -math.expm1(-5 * 0.0002**2),
    ),
    "failing mean, 6 variables": Known(
        f"{terms('#**2', 1, 6)} - 2", [STANDARD] * 6, stats.chi2.cdf(2, 6)
    ),
    "failing core, 20 variables": Known(
        f"{terms('#**2', 1, 20)} - 2", [STANDARD] * 20, stats.chi2.cdf(2, 20)
    ),
}
