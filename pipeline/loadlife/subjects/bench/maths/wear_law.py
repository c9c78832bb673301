"""The wear law: the mean m(P) and the variance D(P) of the steady rate at a load P."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from loadlife.arrays import Floats

VarianceModel = Literal["quadratic", "linear", "constant-cv", "constant"]

_VARIANCE_TERMS = {"quadratic": 3, "linear": 2, "constant": 1}


@dataclass(frozen=True)
class LoadRange:
    """The tested loads. Fits work on the load mapped to -1…1, or a fit in Pa loses its digits."""

    low: float
    high: float

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def powers(self, load: ArrayLike, terms: int) -> Floats:
        """One row for each load: 1, x, x², … of the mapped load x."""
        mapped = (np.atleast_1d(np.asarray(load, dtype=np.float64)) - self.centre) / self.half_width
        return np.asarray(np.vander(mapped, terms, increasing=True), dtype=np.float64)

    def to_load_units(self, terms: int) -> Floats:
        """The matrix that turns coefficients of the mapped load into those of the load itself."""
        return _substitution([-self.centre / self.half_width, 1 / self.half_width], terms)

    def from_load_units(self, terms: int) -> Floats:
        """The inverse of `to_load_units`."""
        return _substitution([self.centre, self.half_width], terms)

    def extremes(self, terms: Floats) -> tuple[float, float]:
        """The least and the greatest value of a line or a parabola over the range."""
        places = [-1.0, 1.0]
        if len(terms) == 3 and abs(terms[1]) < 2 * abs(terms[2]):
            places.append(-terms[1] / (2 * terms[2]))
        values = polynomial.polyval(places, terms)
        return float(values.min()), float(values.max())


def _substitution(line: list[float], terms: int) -> Floats:
    matrix = np.zeros((terms, terms))
    for power in range(terms):
        matrix[: power + 1, power] = polynomial.polypow(line, power)
    return matrix


@dataclass(frozen=True)
class WearLaw:
    """Terms are those of the mapped load. A stated law has no covariances.

    With a constant coefficient of variation, the one variance term is its square.
    """

    tested: LoadRange
    mean_terms: Floats
    variance_model: VarianceModel
    variance_terms: Floats
    mean_covariance: Floats | None = None
    variance_covariance: Floats | None = None

    @classmethod
    def stated(cls, tested: LoadRange, mean: ArrayLike, variance: ArrayLike) -> WearLaw:
        """From coefficients in the load's own unit, lowest power first."""
        a, b = np.asarray(mean, dtype=np.float64), np.asarray(variance, dtype=np.float64)
        models: tuple[VarianceModel, ...] = ("constant", "linear", "quadratic")
        mean_terms = tested.from_load_units(len(a)) @ a
        return cls(tested, mean_terms, models[len(b) - 1], tested.from_load_units(len(b)) @ b)

    @property
    def has_negative_variance(self) -> bool:
        """At a tested load, by more than the rounding of a polynomial that touches zero."""
        least, greatest = self.tested.extremes(self.variance_terms)
        return not least >= -1e-12 * abs(greatest)

    def mean(self, load: ArrayLike) -> Floats:
        """m(P), for loads in the bench's unit."""
        return self.mean_design(load) @ self.mean_terms

    def variance(self, load: ArrayLike) -> Floats:
        """D(P), in the square of the bench's unit of rate."""
        return self.variance_design(load) @ self.variance_terms

    def mean_design(self, load: ArrayLike) -> Floats:
        """How m(P) depends on the mean terms: one row for each load."""
        return self.tested.powers(load, len(self.mean_terms))

    def variance_design(self, load: ArrayLike) -> Floats:
        """Outside the tested range, D never falls below its value at the nearer end."""
        load = np.atleast_1d(np.asarray(load, dtype=np.float64))
        free = self._free_variance_design(load)
        at_end = self._free_variance_design(np.clip(load, self.tested.low, self.tested.high))
        falls = (free - at_end) @ self.variance_terms < 0
        return np.where(falls[:, None], at_end, free)

    def _free_variance_design(self, load: Floats) -> Floats:
        if self.variance_model == "constant-cv":
            return self.mean(load)[:, None] ** 2
        return self.tested.powers(load, _VARIANCE_TERMS[self.variance_model])

    @property
    def variance_polynomial(self) -> Floats:
        """D within the tested range, in terms of the mapped load."""
        if self.variance_model == "constant-cv":
            return np.convolve(self.mean_terms, self.mean_terms) * float(self.variance_terms[0])
        return self.variance_terms

    @cached_property
    def kinks(self) -> Floats:
        """The loads at which the floor under D can set in or end."""
        places = [-1.0, 1.0]
        for end in (-1.0, 1.0):
            terms = self.variance_polynomial.copy()
            terms[0] -= polynomial.polyval(end, terms)
            roots = polynomial.polyroots(polynomial.polytrim(terms, 1e-9 * np.abs(terms).max()))
            places += [root.real for root in roots if not root.imag and root.real * end > 1 + 1e-6]
        return np.asarray(self.tested.centre + self.tested.half_width * np.array(places))

    def mean_error(self, load: ArrayLike) -> Floats | None:
        """The standard error of m(P)."""
        if self.mean_covariance is None:
            return None
        design = self.mean_design(load)
        return np.asarray(np.sqrt(np.sum(design @ self.mean_covariance * design, axis=1)))
