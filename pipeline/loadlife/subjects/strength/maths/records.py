"""Measured loads: rows of simultaneous values, few enough to integrate over."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from loadlife.arrays import Floats

MAX_ROWS = 20_000
_SCORE_STEP = 0.0008  # in standard deviations; under 16 000 groups for 1e9 samples


@dataclass(frozen=True)
class LoadRecord:
    """Rows in order of severity, and each one's probability."""

    columns: Mapping[str, Floats]
    weights: Floats

    @cached_property
    def _edges(self) -> Floats:
        return _scores(self.weights)

    def at(self, scores: Floats) -> dict[str, Floats]:
        """The rows at the quantiles of standard normal `scores`."""
        rows = np.searchsorted(self._edges, scores)
        return {name: column[rows] for name, column in self.columns.items()}


class RowPool:
    """Thins a stream of rows to a bounded number of real ones.

    Rows of nearly equal severity form a group, for which one of them, drawn by weight, then
    stands. The groups are even in normal score, so towards both ends they hold single rows: the
    extremes, which decide a failure probability, are all kept.
    """

    def __init__(self, width: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._blocks = [np.empty((width + 2, 0))]  # severity, weight, then the channels
        self._rows = 0

    def add(self, severity: Floats, weights: Floats, columns: list[Floats]) -> None:
        self._blocks.append(np.vstack([severity, weights, *columns])[:, weights > 0])
        self._rows += len(severity)
        if self._rows > 25 * MAX_ROWS:
            self._merge()

    def record(self, names: list[str]) -> LoadRecord:
        _, weights, *columns = self._merge()
        return LoadRecord(dict(zip(names, columns, strict=True)), weights / weights.sum())

    def _merge(self) -> Floats:
        rows = np.hstack(self._blocks)
        order = np.argsort(rows[0])
        if len(order) > MAX_ROWS:
            weights = rows[1, order]
            groups = np.floor(_scores(weights) / _SCORE_STEP)
            starts = np.unique([0, *(np.flatnonzero(np.diff(groups)) + 1), len(order) - 1])
            totals, passed = np.add.reduceat(weights, starts), np.cumsum(weights)
            drawn = passed[starts] - weights[starts] + self._rng.random(len(starts)) * totals
            ends = np.append(starts[1:], len(order)) - 1
            rows = rows[:, order[np.searchsorted(passed, drawn).clip(starts, ends)]]
            rows[1] = totals
        else:
            rows = rows[:, order]
        self._blocks, self._rows = [rows], rows.shape[1]
        return rows


def _scores(weights: Floats) -> Floats:
    """The normal scores of the boundaries between rows, each from its nearer end."""
    shares = weights / weights.sum()
    below, above = np.cumsum(shares)[:-1], np.cumsum(shares[::-1])[-2::-1]
    return np.asarray(np.sign(above - below) * special.ndtri(np.minimum(below, above)))
