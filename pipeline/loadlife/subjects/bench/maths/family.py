"""The family of wear laws behind the forecast: their shapes, and the scatter's distributions."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.subjects.bench.maths.wear_law import LoadRange

LawShape = Literal["quadratic", "power", "curved-power"]
FamilyScatter = Literal["normal", "lognormal"]

# Judgements. Below the tests, wear goes to zero as a power of load within these limits. Above
# them, a law that steepens goes on doing so up to this many times the highest tested load.
_EXPONENTS_BELOW = (0.25, 4.0)
_STEEPENS_UP_TO = 2.0
_LEAST_RATE = 1e-3  # of a quadratic's lowest node, where it dips between them
_WIDEST_LOG_SD = 3.0  # keeps the moments finite when one degree of freedom is left


@dataclass(frozen=True)
class LoadFrame:
    """How the laws' terms refer to load.

    A power law is a polynomial of the log load mapped to -1…1. A quadratic is given by the logs
    of its rates at `nodes`, which keeps it positive there and makes its errors near normal.
    """

    tested: LoadRange
    nodes: tuple[float, ...]

    @property
    def half_log_range(self) -> float:
        return math.log(self.tested.high / self.tested.low) / 2 or 1.0

    @property
    def reference_load(self) -> float:
        """The load that is mapped to 0: the geometric middle of the tested ones."""
        return self.tested.high * math.exp(-self.half_log_range)

    def log_powers(self, loads: Floats) -> Floats:
        """Three rows, 1, x and x², for loads in the bench's unit."""
        mapped = np.log(loads / self.tested.high) / self.half_log_range + 1
        return np.array([np.ones_like(mapped), mapped, mapped**2])

    @cached_property
    def to_polynomial(self) -> Floats:
        """From the rates at the nodes to the terms of a polynomial in load / highest load − 1."""
        count, matrix = len(self.nodes), np.zeros((3, 3))
        places = np.array(self.nodes) / self.tested.high - 1
        matrix[:count, :count] = np.linalg.inv(np.vander(places, increasing=True)).T
        return matrix

    def node_weights(self, loads: Floats) -> Floats:
        """A row for each node: its weight in the quadratic's rate at these loads."""
        places = loads / self.tested.high - 1
        return np.asarray(self.to_polynomial @ [np.ones_like(places), places, places**2])

    def centres(self, quadratic: Bools, terms: Floats, loads: Floats) -> Floats:
        """A row for each law: its mean rate at tested loads, or its median if it is lognormal."""
        rates = np.exp(np.clip(terms @ self.log_powers(loads), -60, 60))
        at_nodes = np.exp(np.clip(terms[quadratic], -60, 60))
        least = _LEAST_RATE * at_nodes[:, : len(self.nodes)].min(axis=1, keepdims=True)
        rates[quadratic] = np.maximum(at_nodes @ self.node_weights(loads), least)
        return np.asarray(rates)


@dataclass(frozen=True)
class WearLaws:
    """Many laws at once, one item of each array for each.

    `scatter` is the sd of the log rate for a lognormal law. For a normal one, the rate's sd is
    `scatter` times the mean to the power `growth`. Both take the rate in units of `scale`.
    """

    frame: LoadFrame
    quadratic: Bools
    lognormal: Bools
    terms: Floats
    scatter: Floats
    growth: Floats
    scale: Floats

    def take(self, index: Ints) -> WearLaws:
        """The laws at these places, which may repeat."""
        arrays = (getattr(self, field.name)[index] for field in fields(self)[1:])
        return WearLaws(self.frame, *arrays)

    def at(self, loads: Floats) -> tuple[Floats, Floats]:
        """The rate's mean and sd in the bench's units: a row for each law, a column for each load.

        Wear follows the load's magnitude. Outside the tested loads, the coefficient of variation
        keeps its value at the nearer end.
        """
        loads, tested = np.abs(loads), self.frame.tested
        centres = self.frame.centres(
            self.quadratic, self.terms, np.clip(loads, tested.low, tested.high)
        )
        log_variance = (np.minimum(self.scatter, _WIDEST_LOG_SD) * self.lognormal) ** 2
        cvs = np.where(self.lognormal, np.sqrt(np.expm1(log_variance)), self.scatter)[:, None]
        cvs = cvs * centres ** (self.growth[:, None] - 1)
        means = centres * (self.scale * np.exp(log_variance / 2))[:, None]
        if (below := loads < tested.low).any():
            means[:, below] *= self._fall(loads[below] / tested.low)
        if (above := loads > tested.high).any():
            means[:, above] *= self._rise(loads[above] / tested.high)
        return means, means * cvs

    def _fall(self, ratios: Floats) -> Floats:
        """A power law keeps its exponent. A quadratic falls in proportion to load, as Archard's."""
        exponents = (self.terms[:, 1] - 2 * self.terms[:, 2]) / self.frame.half_log_range
        exponents = np.where(self.quadratic, 1.0, np.clip(exponents, *_EXPONENTS_BELOW))
        return np.asarray(ratios ** exponents[:, None])

    def _rise(self, ratios: Floats) -> Floats:
        """Each law goes on as it ends. One that flattens follows its tangent, and none falls."""
        width, logs = self.frame.half_log_range, np.log(ratios)
        slope = np.maximum(self.terms[:, 1] + 2 * self.terms[:, 2], 0) / width
        curved = np.minimum(logs, math.log(_STEEPENS_UP_TO))
        bend = np.outer(np.maximum(self.terms[:, 2], 0) / width**2, curved * (2 * logs - curved))
        rises = np.exp(np.minimum(np.outer(slope, logs) + bend, 60))
        terms = np.exp(np.clip(self.terms[self.quadratic], -60, 60)) @ self.frame.to_polynomial
        terms = np.maximum(terms[:, 1:], 0) / np.maximum(terms[:, :1], 1e-30)
        rises[self.quadratic] = 1 + terms @ np.array([ratios - 1, (ratios - 1) ** 2])
        return np.asarray(rises)
