"""The least and greatest value of stretches of a signal, for drawing it at any depth.

The samples are the base. Above them stand buckets of at most `BUCKET_ROWS` samples, and above
those the columns of a picture. Each level keeps both extremes of the one below, so no peak is lost.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from loadlife.arrays import Bools, Floats, Ints

BUCKET_ROWS = 128


@dataclass(frozen=True)
class Extremes:
    """Stretches in order of time; a sample is a stretch of no length. NaN stands for no value."""

    start: Floats
    stop: Floats
    """The time of each stretch's last sample."""
    low: Floats
    high: Floats
    ends_run: Floats
    """1 where a gap or the end of a file follows, else 0."""

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: slice | Ints | Bools) -> Extremes:
        return Extremes(*(getattr(self, part.name)[chosen] for part in fields(self)))

    def merged(self, firsts: Ints) -> Extremes:
        """One stretch from each of these indices to the next."""
        lasts = np.append(firsts[1:], len(self))[: len(firsts)] - 1
        return Extremes(
            self.start[firsts],
            self.stop[lasts],
            np.fmin.reduceat(self.low, firsts),
            np.fmax.reduceat(self.high, firsts),
            self.ends_run[lasts],
        )


def end_to_end(parts: Sequence[Extremes]) -> Extremes:
    """The parts as one, in the order given."""
    columns = (
        [np.zeros(0), *(getattr(it, part.name) for it in parts)] for part in fields(Extremes)
    )
    return Extremes(*map(np.concatenate, columns))


def bucket_firsts(ends_run: Bools) -> Ints:
    """The first row of each bucket. None reaches across a gap."""
    regular = np.arange(0, len(ends_run), BUCKET_ROWS)
    return np.union1d(regular, np.flatnonzero(ends_run[:-1]) + 1)


def too_coarse(buckets: Extremes, start: float, stop: float, columns: int) -> Bools:
    """The buckets whose samples are needed: those wider than a column, or partly out of view."""
    wide = buckets.stop - buckets.start > (stop - start) / columns
    return wide | (buckets.start < start) | (buckets.stop > stop)


def in_columns(stretches: Extremes, start: float, stop: float, columns: int) -> Extremes:
    """One stretch for each column from `start` to `stop` in which any begins.

    Up to two a column are left as they are, since they draw as a smoother line.
    """
    edges = np.linspace(start, stop, columns, endpoint=False)
    inside = stretches[
        np.searchsorted(stretches.start, start) : np.searchsorted(stretches.start, stop, "right")
    ]
    if len(inside) <= 2 * columns:
        return inside
    firsts = np.unique(np.searchsorted(inside.start, edges))
    return inside.merged(firsts[firsts < len(inside)])
