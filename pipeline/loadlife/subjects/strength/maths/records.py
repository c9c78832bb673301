"""Measured loads: rows of simultaneous values, few enough to integrate over."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from loadlife.arrays import Floats

MAX_ROWS = 20_000
"""Up to so many rows, a record is used whole."""
_BINS = 8192  # a judgement: the widest bin is then 0.025 % of the range
_RARE = np.array([2.0, 3.0, 5.0, 8.0])  # standard deviations of one channel
_SEVERITY, _KIND, _PRIORITY, _WEIGHT = range(4)


@dataclass(frozen=True)
class LoadRecord:
    """Rows in order of severity, and each one's probability."""

    columns: Mapping[str, Floats]
    weights: Floats

    @cached_property
    def _edges(self) -> Floats:
        """The normal scores of the boundaries between rows, each from its nearer end."""
        below, above = np.cumsum(self.weights)[:-1], np.cumsum(self.weights[::-1])[-2::-1]
        return np.asarray(np.sign(above - below) * special.ndtri(np.minimum(below, above)))

    def at(self, scores: Floats) -> dict[str, Floats]:
        """The rows at the quantiles of standard normal `scores`."""
        rows = np.searchsorted(self._edges, scores)
        return {name: column[rows] for name, column in self.columns.items()}


class RowPool:
    """Thins a stream of rows to a bounded number of real ones, whatever order they come in.

    Rows of nearly equal severity form a group, for which one of them, drawn by weight, then
    stands. Towards both ends the groups hold single rows, so the extremes are all kept.
    """

    def __init__(self, names: Sequence[str], usual: Sequence[tuple[float, float]] = ()) -> None:
        """`usual` is each channel's mean and sd. With it, rows that are rare in one channel keep
        to groups of their own: they may govern at another size, or in another way to fail."""
        self._names, self._usual = names, np.array(usual).reshape(-1, 2)
        self._blocks = [np.empty((len(names) + 4, 0))]
        self._seen = self._held = 0

    def add(self, severity: Floats, weights: Floats, columns: Sequence[Floats]) -> None:
        """A block of rows: how severe each is, in any unit, and the time that it stands for."""
        kept = weights > 0
        values = np.array(columns)[:, kept]
        priority = -np.log(_hashed(values)) / weights[kept]
        about = [severity[kept], self._kinds(values), priority, weights[kept]]
        self._blocks.append(np.vstack([*about, values]))
        self._seen, self._held = self._seen + len(priority), self._held + len(priority)
        if self._held > 10 * MAX_ROWS:
            self._thin()

    def joined(self, others: Iterable[RowPool]) -> RowPool:
        """The pool that all the rows of this one and the `others` would have made."""
        whole = RowPool(self._names, self._usual.tolist())
        for pool in (self, *others):
            whole._blocks += pool._blocks
            whole._seen += pool._seen
        return whole

    def record(self) -> LoadRecord:
        """The rows that stand for all that were added."""
        rows = self._thin()
        rows = rows[:, np.lexsort([*rows[_WEIGHT:], rows[_SEVERITY]])]
        columns = dict(zip(self._names, rows[_WEIGHT + 1 :], strict=True))
        return LoadRecord(columns, rows[_WEIGHT] / rows[_WEIGHT].sum())

    def _kinds(self, values: Floats) -> Floats:
        if not len(self._usual):
            return np.zeros(values.shape[1])
        scores = (values - self._usual[:, :1]) / self._usual[:, 1:].clip(1e-300)
        both = np.vstack([scores, -scores])
        rarity = np.searchsorted(_RARE, both.max(axis=0))
        return np.where(rarity > 0, both.argmax(axis=0) * len(_RARE) + rarity, 0.0)

    def _thin(self) -> Floats:
        rows = np.hstack(self._blocks)
        if self._seen > MAX_ROWS and rows.size:
            groups = self._groups(rows)
            least = np.full(groups.max() + 1, np.inf)
            np.minimum.at(least, groups, rows[_PRIORITY])
            drawn = np.flatnonzero(rows[_PRIORITY] == least[groups])
            drawn = drawn[np.unique(groups[drawn], return_index=True)[1]]
            totals = np.bincount(groups, rows[_WEIGHT])[groups[drawn]]
            rows = rows[:, drawn]
            rows[_WEIGHT] = totals
        self._blocks, self._held = [rows], rows.shape[1]
        return rows

    def _groups(self, rows: Floats) -> NDArray[np.intp]:
        """A bin's width is a power of two, so that earlier bins nest in later ones."""
        severity, bins = rows[_SEVERITY], _BINS // (4 if len(self._usual) else 1)
        low, high = float(severity.min()), float(severity.max())
        width = 2.0 ** math.ceil(math.log2((high - low) / bins)) if high > low else 1.0
        places = np.floor(severity / width) - math.floor(low / width) + 1
        places[severity == low], places[severity == high] = 0, bins + 3
        return np.asarray(places + (bins + 4) * rows[_KIND], np.intp)


def _hashed(values: Floats) -> Floats:
    """A number in (0, 1) for each row, which looks random and follows from its values alone."""
    state = np.zeros(values.shape[1], np.uint64)
    for column in np.abs(values):
        state += column.view(np.uint64)
        for _ in range(2):
            state = (state ^ (state >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(((state >> np.uint64(12)) + 0.5) / 2.0**52)
