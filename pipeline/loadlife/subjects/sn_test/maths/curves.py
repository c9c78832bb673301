"""The choice between the two models, and the curves that follow from the chosen one."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from loadlife.arrays import Floats
from loadlife.subjects.sn_test.maths.limit import LimitModels, draw_limits, fit_limit
from loadlife.subjects.sn_test.maths.line import SnLines, draw_lines, fit_line
from loadlife.subjects.sn_test.maths.specimens import SnSpecimens

SnModel = Literal["line", "fatigue-limit"]
SlopeFault = Literal["few-failures", "one-level", "flat", "few-for-limit"]

# A detail category is the range at 2e6 cycles that 95 % survive. [EN 1993-1-9, 7.1]
DESIGN_CYCLES, DESIGN_SURVIVAL = 2e6, 95.0
# Twice the gain in log-likelihood that the limit's two more parameters must bring: the 5 % point
# of chi-square. Without a run-out only the curvature speaks for a limit, and it is the 0.1 % point.
_LIKELY_GAIN, _SURE_GAIN = 5.99, 13.82
# The rest are judgements. Ranges within 2 % are one level, as a rig holds it no better.
_SAME_LEVEL = 1.02
# A slope is fixed where the chance that life does not fall with the range is below this.
_MOST_CHANCE_OF_NO_SLOPE = 0.05
# The limit model has five parameters.
LEAST_FOR_LIMIT = 6
# The slope of the standard curves for welds, which are the steepest in use. [Hobbacher 2016]
_LEAST_FINITE_SLOPE = 3.0
# The draws are those of the data alone, so the same tests give the same curve under any name.
_SEED = 1999
_CYCLES = np.union1d(np.geomspace(1, 1e14, 225), [DESIGN_CYCLES])
# A bound on the limit model is costly, so it is found only at these multiples of the life at the
# highest tested range. They lie close together where the curve may bend sharply.
_BOUND_POINTS = np.concatenate([[0.03, 0.2], np.geomspace(0.5, 10, 21), np.geomspace(14, 1e4, 9)])


@dataclass(frozen=True)
class SnFit:
    """The curve of a set of tests. `stated` is the model that was asked for, if any."""

    tests: SnSpecimens
    stated: SnModel | None = None
    slope: float | None = None
    _curves: dict[tuple[float, float | None], tuple[Floats, Floats]] = field(default_factory=dict)

    @cached_property
    def line(self) -> tuple[SnLines, float]:
        """One line through all specimens, and its log-likelihood."""
        return fit_line(self.tests, self.slope)

    @cached_property
    def limit(self) -> tuple[LimitModels, float] | None:
        """The fatigue limit model and its log-likelihood; None where the tests cannot fix it."""
        failures = self.tests.failures().ranges
        enough = len(failures) >= LEAST_FOR_LIMIT and levels(failures) >= 2
        return fit_limit(self.tests) if enough and levels(self.tests.ranges) >= 3 else None

    @property
    def limit_fits_better(self) -> bool:
        """By a likelihood-ratio test against the line with a free slope."""
        return self._gain > (_SURE_GAIN if self.tests.failed.all() else _LIKELY_GAIN)

    @cached_property
    def _gain(self) -> float:
        if self.limit is None:
            return 0.0
        _, of_line = fit_line(self.tests) if self.slope else self.line
        return 2 * (self.limit[1] - of_line)

    @cached_property
    def model(self) -> SnModel:
        """The stated one, else the line unless the limit fits clearly better."""
        return self.stated or (
            "fatigue-limit" if not self.slope and self.limit_fits_better else "line"
        )

    @cached_property
    def line_draws(self) -> SnLines:
        """From the posterior."""
        return draw_lines(self.tests, self.line[0], self.slope, np.random.default_rng(_SEED))

    @cached_property
    def limit_draws(self) -> LimitModels:
        """From the posterior."""
        return draw_limits(self.tests, np.random.default_rng(_SEED))

    @cached_property
    def finite_slope(self) -> float:
        """The slope of a line through the failures alone, and at least 3."""
        return max(float(fit_line(self.tests.failures())[0].slope[0]), _LEAST_FINITE_SLOPE)

    def scores(self, tests: SnSpecimens) -> Floats:
        """The normal score of each specimen's cycles under the model: positive for a long life."""
        lives = np.log(tests.cycles)
        if self.model == "fatigue-limit" and self.limit:
            chances = self.limit[0].failed_by(tests.ranges, lives)[0]
            return np.asarray(ndtri(np.clip(chances, 1e-12, 1 - 1e-12)))
        line = self.line[0]
        return (lives - line.intercept + line.slope * np.log(tests.ranges)) / line.scatter

    @property
    def life_scatter(self) -> float:
        """The sd of ln N; for a fatigue limit, well above it."""
        limit = self.limit if self.model == "fatigue-limit" else None
        return float((limit or self.line)[0].scatter[0])

    def fault(self) -> SlopeFault | None:
        """Why the tests fix no curve, if they do not."""
        failures = self.tests.failures().ranges
        if len(failures) < (2 if self.slope else 3):
            return "few-failures"
        if not self.slope and levels(failures) < 2:
            return "one-level"
        if self.stated == "fatigue-limit" and self.limit is None:
            return "few-for-limit"
        flat = np.mean(self.line_draws.slope <= 0) > _MOST_CHANCE_OF_NO_SLOPE
        return "flat" if flat else None

    def curve(self, survival: float, confidence: float | None = None) -> tuple[Floats, Floats]:
        """Cycles, and the ranges in MPa that `survival` % of parts outlast for so many.

        With a `confidence`, such as 0.9, each range is a one-sided lower bound. The points join
        by straight lines on logarithmic axes, and one of them is at `DESIGN_CYCLES`.
        """
        if (survival, confidence) not in self._curves:
            self._curves[survival, confidence] = self._tabulate(survival, confidence)
        return self._curves[survival, confidence]

    def range_at(self, cycles: Floats, survival: float, confidence: float | None = None) -> Floats:
        """The ranges in MPa that `curve` has at these cycles."""
        table = np.log(self.curve(survival, confidence))
        return np.asarray(np.exp(np.interp(np.log(cycles), *table)))

    def _tabulate(self, survival: float, confidence: float | None) -> tuple[Floats, Floats]:
        limit = self.limit if self.model == "fatigue-limit" else None
        ranges = (limit or self.line)[0].ranges_at(_CYCLES, survival)[0]
        if confidence is not None:
            some = self._bound_cycles(ranges) if limit else _CYCLES
            draws = self.limit_draws if limit else self.line_draws
            lower = np.quantile(draws.ranges_at(some, survival), 1 - confidence, axis=0)
            ranges = np.minimum(ranges, np.exp(np.interp(np.log(_CYCLES), *np.log([some, lower]))))
            if limit and not self.stated and self._gain < _SURE_GAIN:
                # Chance alone gives a line such a gain now and then, so the bound covers both.
                ranges = np.minimum(
                    ranges, SnFit(self.tests, "line").curve(survival, confidence)[1]
                )
        if limit:
            ranges = self._straight_above_tests(_CYCLES, ranges)
        return _CYCLES, np.minimum.accumulate(ranges)

    def _bound_cycles(self, ranges: Floats) -> Floats:
        along = np.interp(-self.tests.ranges.max(), -ranges, _CYCLES) * _BOUND_POINTS
        return np.union1d(np.clip(along, 1, _CYCLES[-1]), [1.0, DESIGN_CYCLES, _CYCLES[-1]])

    def _straight_above_tests(self, cycles: Floats, ranges: Floats) -> Floats:
        """A limit model can turn upwards so sharply that no higher range would shorten the life.
        So above the tests the curve is no more favourable than the failures' own slope."""
        top = self.tests.ranges.max()
        at_top = np.exp(np.interp(-np.log(top), -np.log(ranges), np.log(cycles)))
        straight = top * (at_top / cycles) ** (1 / self.finite_slope)
        return np.where(cycles < at_top, np.minimum(ranges, straight), ranges)


def levels(ranges_mpa: Floats) -> int:
    """How many levels of stress these ranges make. Each spans 2 % at most."""
    count, top = 0, 0.0
    for value in np.sort(ranges_mpa).tolist():
        if value > top:
            count, top = count + 1, value * _SAME_LEVEL
    return count
