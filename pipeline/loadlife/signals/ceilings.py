"""Whether a signal is cut off at an end of its range, or only rests or is held there.

Saturation shows in the peaks: many stand at one level, and the lower ones spread right up to it.
A steady load or a planned cycle has no such spread. The thresholds are judgements, which the
slips benchmark tries.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.signals.compiled import FloatBuffer, kernel

_MOST_BLOCKS = 8192
_NOISE_BANDS = (0.005, 0.01, 0.02, 0.03, 0.04)  # of the range
_FEWEST_PILED, _FEWEST_SPREAD = 6, 8
_BELOW = 5  # the band below a pile is so many times as wide as the pile
_BY_CHANCE = 0.003
_COARSE_LEVELS = 5000  # with fewer steps in its range, a logger may show no noise at rest


@dataclass(frozen=True)
class Pile:
    """Peaks at one level, in the sense of the end that they stand at."""

    level: float
    samples: int
    time: float
    until: float


class Envelope:
    """The extremes of consecutive blocks of a signal. The blocks lengthen as it goes on."""

    def __init__(self) -> None:
        self._span, self._blocks = 1, np.empty((3, 0))

    def add(self, values: Floats, times: Floats) -> tuple[float, float]:
        """The next values, all finite. Returns the greatest and the least of them."""
        while self._blocks.shape[1] + len(values) // self._span > _MOST_BLOCKS:
            pairs = np.arange(0, self._blocks.shape[1], 2)
            if len(pairs):
                highs, lows, starts = self._blocks
                self._blocks = _extremes(highs, lows, starts, pairs)
            self._span *= 2
        if self._span == 1:
            new = np.array([values, values, times])
        else:
            new = _extremes(values, values, times, np.arange(0, len(values), self._span))
        self._blocks = np.hstack([self._blocks, new])
        return float(new[0].max()), float(new[1].min())

    def end(self, sign: float) -> RangeEnd:
        """The top for a `sign` of 1, and the bottom for −1."""
        highs, lows, times = self._blocks
        return RangeEnd(*((highs, lows) if sign > 0 else (-lows, -highs)), times, self._span)


def _extremes(highs: Floats, lows: Floats, times: Floats, firsts: Ints) -> Floats:
    return np.array(
        [np.maximum.reduceat(highs, firsts), np.minimum.reduceat(lows, firsts), times[firsts]]
    )


class RangeEnd:
    """One end of a signal's range, turned so that it is the top."""

    def __init__(self, highs: Floats, lows: Floats, times: Floats, span: int) -> None:
        self._highs, self._lows, self._times, self._span = highs, lows, times, span
        self.top, rank = float(highs.max()), len(lows) // 100
        # A spike at the other end must not set the range.
        usual = float(np.partition(lows, rank)[rank])
        self.bottom = max(float(lows.min()), usual - (self.top - usual) / 4)
        self.range = self.top - self.bottom
        self._peaks: Floats | None = None

    @property
    def peaks(self) -> Floats:
        """How far each stands below the top, as a share of the range, ascending."""
        if self._peaks is None:
            found = np.empty(len(self._highs) + 1)
            count = _find_peaks(self._highs.copy(), self._lows.copy(), self.range / 8, found)
            peaks = np.sort((self.top - found[:count]) / (self.range or 1.0))
            self._peaks = peaks
            if count > 1 and peaks[0] == peaks[1]:
                distinct, repeats = np.unique(peaks, return_counts=True)
                # A rig that plays one record in a loop repeats all of its peaks alike.
                if len(distinct) > 8 and np.ptp(repeats[:8]) <= 1 < repeats[:8].min():
                    self._peaks = distinct
        return self._peaks

    @property
    def _is_unloaded(self) -> bool:
        return abs(self.top) < abs(self.bottom) / 2 and self.top < 0.1 * self.range

    def is_rest(self, band: float = _NOISE_BANDS[-1]) -> bool:
        """The end that is much nearer zero, or one where the signal stays now and then for long."""
        if self._is_unloaded:
            return True
        inside = self._lows > self.top - band * self.range
        stays = np.diff(np.flatnonzero(np.diff(inside, prepend=False, append=False)))[::2]
        if not len(stays) or not len(self.peaks) or np.mean(self.peaks <= band) < 0.5:
            return False
        # Peaks that do not fill a block stay for less than one.
        brief = np.ones(max(int(np.sum(self.peaks <= band)) - len(stays), 0))
        return bool(stays.max() > 15 * np.median(np.append(stays, brief)))

    def has_spread_peaks(self, band: float) -> bool:
        """Whether the peaks below the `band` come at all heights, and not at a few."""
        below = self.peaks[(self.peaks > band) & (self.peaks < band + 0.4)]
        if len(below) < _FEWEST_SPREAD or below[-1] - band < max(0.1, 3 * band):
            return False
        gaps = np.sort(np.diff(below, prepend=band))
        return bool(below[0] < band + 0.1 and gaps[-3:].sum() < 0.75 * (below[-1] - band))

    def noisy_pile(self, values: Floats) -> Pile | None:
        """Saturation ahead of the converter's noise, so that no value need repeat.

        `values` are some consecutive ones that reach the top. It is flat, unlike equal impacts.
        """
        from scipy import special

        near = self._highs > self.top - _NOISE_BANDS[-1] * self.range
        if self._is_unloaded or np.count_nonzero(near) < _FEWEST_PILED:
            return None
        counts = np.searchsorted(self.peaks, np.outer(_NOISE_BANDS, [1, 1 + _BELOW]), "right")
        for band, (piled, both) in zip(_NOISE_BANDS, counts.tolist(), strict=True):
            # The sampled peaks of a steady sine are 3.5 times as dense at the top.
            denser = 5.0 if 3 * both > 2 * len(self.peaks) else 2.0
            if piled < max(_FEWEST_PILED, denser * (both - piled) / _BELOW):
                continue
            if special.bdtrc(piled - 1, both, 1 / (1 + _BELOW)) > _BY_CHANCE:
                continue
            high = values >= self.top - band * self.range
            is_flat = (high[:-2] & high[1:-1] & high[2:]).any()
            if is_flat and self.has_spread_peaks(band) and not self.is_rest(band):
                at = np.flatnonzero(self._highs >= self.top - band * self.range)
                flat = np.count_nonzero(self._lows[at] >= self.top - 2 * band * self.range)
                level = self.top - self.range * float(np.median(self.peaks[:piled]))
                samples = max(int(flat) * self._span, piled)
                return Pile(level, samples, float(self._times[at[0]]), float(self._times[at[-1]]))
        return None

    def is_held(self, values: Floats) -> bool:
        """Whether readings that repeat at the very top are a rest or a steady load.

        `values` are some consecutive ones that reach it.
        """
        step = coarse_step(values, self.range)
        spread = self.has_spread_peaks(1e-9)
        if self.is_rest() and (step or not spread):
            return True
        at = values == self.top
        free = ~(at[:-2] | at[1:-1] | at[2:]) & (values[2:] != values[:-2])
        if not free.any():
            return False
        # A planned ramp is straight, or eases in. A load that was cut off arrives on a curve.
        bends, slopes = np.abs(np.diff(values, 2))[free], np.abs(np.diff(values))
        arrivals = (self.top - values[:-2][at[2:] & ~at[1:-1]]) / 2
        bend, gentle = np.median(bends), 0.3 * np.quantile(slopes[1:][free], 0.9)
        eases = len(arrivals) and max(np.median(arrivals), bend) < gentle
        is_planned = eases or bend <= 1.01 * max(step, 2e-5 * self.range)
        return bool(is_planned and not self.noisy_pile(values))


def coarse_step(values: Floats, extent: float) -> float:
    """The step of a logger that has few of them in the signal's `extent`; else 0."""
    moving = values[1:][values[1:] != values[:-1]]
    gaps = np.diff(np.unique(moving[:: len(moving) // 2000 + 1]))
    return float(gaps.min()) if len(gaps) and gaps.min() > extent / _COARSE_LEVELS else 0.0


@kernel
def _find_peaks(highs: Floats, lows: Floats, gate: float, found: FloatBuffer) -> int:
    """Peaks that stand `gate` clear on both sides. A block's neighbours tell its direction."""
    size, count, rising, extreme = len(highs), 0, False, lows[0]
    for index in range(size):
        before, after = max(index - 1, 0), min(index + 1, size - 1)
        upwards = highs[after] + lows[after] > highs[before] + lows[before]
        for turn in range(2):
            value = highs[index] if upwards == (turn == 1) else lows[index]
            if rising and value < extreme - gate:
                found[count] = extreme
                count, rising, extreme = count + 1, False, value
            elif not rising and value > extreme + gate:
                rising, extreme = True, value
            else:
                extreme = max(extreme, value) if rising else min(extreme, value)
    return count
