"""Rows that a logger writes a second time after a restart."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from loadlife.arrays import Floats

MEMORY_ROWS = 1 << 20
"""A repeat is found if it starts at most so many rows back."""
# More steps back than this in one block are no restarts: the rows are unsorted, or newest first.
_MOST_RESTARTS = 1000
_CANDIDATES = 64

Marks = NDArray[np.uint64]


class RepeatFinder:
    """Finds where time steps back and rows follow that equal earlier ones, in time and values.

    The repeat must run on until time has caught up. So a clock that starts again at zero loses no
    row, even where the machine idles on the same readings.
    """

    def __init__(self) -> None:
        self.ranges: list[tuple[int, int]] = []
        """The first row of each repeat, and the row after it."""
        self._known: Marks = np.zeros(0, np.uint64)
        self._waiting: Marks = np.zeros(0, np.uint64)
        self._times: Floats = np.zeros(0)
        self._row = 0
        self._latest = -np.inf

    def feed(self, times: Floats, columns: Iterable[Floats]) -> None:
        """The next rows. They are judged once the longest repeat would be among them whole."""
        self._waiting = np.concatenate([self._waiting, _marks([times, *columns])])
        self._times = np.concatenate([self._times, times])
        if len(self._times) >= 2 * MEMORY_ROWS:
            self._judge(MEMORY_ROWS)

    def finish(self) -> list[tuple[int, int]]:
        """The `ranges`, once the last rows have been fed."""
        self._judge(len(self._times))
        return self.ranges

    def _judge(self, rows: int) -> None:
        times, done = self._times, 0
        back = np.flatnonzero(times[:rows] < np.r_[self._latest, times[: max(rows - 1, 0)]])
        for start in back.tolist() if len(back) <= _MOST_RESTARTS else ():
            if start >= done:
                self._keep(done, start)
                done = start + self._repeated_from(start)
                if done > start:
                    self.ranges.append((self._row + start, self._row + done))
        rows = max(rows, done)
        self._keep(done, rows)
        self._waiting, self._times, self._row = self._waiting[rows:], times[rows:], self._row + rows

    def _keep(self, start: int, stop: int) -> None:
        if stop > start:
            self._known = np.concatenate([self._known, self._waiting[start:stop]])[-MEMORY_ROWS:]
            self._latest = self._times[stop - 1]

    def _repeated_from(self, start: int) -> int:
        new, longest = self._waiting[start:], 0
        for first in np.flatnonzero(self._known == new[0])[-_CANDIDATES:]:
            old = self._known[first : first + len(new)]
            same = old == new[: len(old)]
            length = len(old) if same.all() else int(np.argmin(same))
            after = self._times[start + length : start + length + 1]
            # The last row before a restart is often cut short, and a second restart may follow.
            broken_off = (
                after.size and not self._times[start + length - 1] <= after[0] < self._latest
            )
            if length == len(old) or broken_off:
                longest = max(longest, length)
        return longest


def _marks(columns: list[Floats]) -> Marks:
    """One number a row, which differs wherever any of its values does."""
    marks = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        marks ^= np.where(np.isnan(column), np.inf, column).view(np.uint64)
        marks *= np.uint64(0x9E3779B97F4A7C15)
        marks ^= marks >> np.uint64(32)
    return marks
