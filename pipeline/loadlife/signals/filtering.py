"""A low-pass filter that runs over a record piece by piece."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats

ORDER = 4
"""A judgement: it falls by 24 dB an octave, and overshoots a step by only 11 %."""


class LowPass:
    """A causal Butterworth filter. It starts settled on the first value and steps over invalid
    samples, which stay invalid. A record too slow to hold the corner frequency is unchanged."""

    def __init__(self, corner_hz: float) -> None:
        self._corner_hz = corner_hz
        self._interval_s = self._level = math.nan
        self._sections = self._state = np.empty(0)

    def apply(self, values: Floats, interval_s: float) -> Floats:
        """The next piece, sampled each `interval_s` seconds, filtered and in its own unit."""
        from scipy import signal

        valid = ~np.isnan(values)
        if not valid.any() or 2 * self._corner_hz * interval_s >= 0.999:
            return values
        if not math.isclose(interval_s, self._interval_s, rel_tol=0.02):
            self._interval_s = interval_s
            self._sections = signal.butter(ORDER, self._corner_hz, fs=1 / interval_s, output="sos")
            self._state, self._level = np.zeros((ORDER // 2, 2)), values[np.argmax(valid)]
        filtered = np.full(len(values), np.nan)
        changes = values[valid] - self._level
        filtered[valid], self._state = signal.sosfilt(self._sections, changes, zi=self._state)
        filtered += self._level
        return filtered
