"""One channel read at the times of another."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from loadlife.arrays import Bools, Floats

# Two times closer than this share of a step are the same instant.
_SAME_INSTANT = 1e-4


class Follower:
    """Reads a stream of (times, weights, values) at ascending times, with flat memory.

    Values are interpolated along straight lines, or held for a label or a switch. Nothing is made
    up across a gap. Nor is it before the first sample or after the last, unless the stream is
    `within` the same table: then those two reach out by two of their steps.
    """

    def __init__(
        self,
        pieces: Iterator[tuple[Floats, Floats, Floats]],
        hold: bool = False,
        within: bool = False,
    ) -> None:
        self._within = within
        self._pieces = pieces
        self._hold = hold
        self._times = self._weights = self._values = np.empty(0)

    def at(self, times: Floats) -> tuple[Floats, Bools]:
        """The values at `times`, and where the stream was not recording."""
        values = np.full(len(times), np.nan)
        absent = np.ones(len(times), dtype=np.bool_)
        latest = np.maximum.accumulate(times)
        done = 0
        while done < len(times):
            ahead = len(self._times) and self._times[-1] > latest[done]
            if not ahead and self._advance():
                continue
            if not len(self._times):
                break
            stop = int(np.searchsorted(latest, self._times[-1])) if ahead else len(times)
            values[done:stop], absent[done:stop] = self._look_up(times[done:stop])
            done = stop
        return values, absent

    def _advance(self) -> bool:
        piece = next(self._pieces, None)
        if piece is None:
            return False
        held = (self._times, self._weights, self._values)
        times, weights, values = (
            np.concatenate([old[-1:], new]) for old, new in zip(held, piece, strict=True)
        )
        onward = np.r_[True, times[1:] > np.maximum.accumulate(times)[:-1]]
        self._times, self._weights, self._values = times[onward], weights[onward], values[onward]
        return True

    def _look_up(self, times: Floats) -> tuple[Floats, Bools]:
        known, last = self._times, len(self._times) - 1
        slack = _SAME_INSTANT * self._weights.min()
        before = np.searchsorted(known, times + slack, side="right") - 1
        early = before < 0
        before = np.maximum(before, 0)
        since = times - known[before]
        values = self._values[before]
        if self._hold:
            absent = early | (since >= self._weights[before] + slack)
        else:
            after = np.minimum(before + 1, last)
            step = known[after] - known[before]
            between = since > slack
            absent = early | (between & ((before == last) | (step > 2 * self._weights[before])))
            with np.errstate(all="ignore"):
                sloped = values + (self._values[after] - values) * (since / step)
            values = np.where(between & (before < last), sloped, values)
        if self._within:
            absent &= ~((early | (before == last)) & (np.abs(since) <= 2 * self._weights[before]))
        return np.where(absent, np.nan, values), absent


def merged_times(streams: Sequence[Iterator[Floats]]) -> Iterator[Floats]:
    """Each time of any stream once, ascending, in pieces. Each stream ascends."""
    held = [np.empty(0)] * len(streams)
    while True:
        held = [
            own if len(own) else next(more, own) for own, more in zip(held, streams, strict=True)
        ]
        if not any(map(len, held)):
            return
        known = min(times[-1] for times in held if len(times))
        yield np.unique(np.concatenate([times[times <= known] for times in held]))
        held = [times[times > known] for times in held]
