"""The worst load in a service time, from the peaks of a shorter record.

A peak's height t is measured along the ray from the record's mean loads (0) through the loads of
its worst peak (1). Above a threshold u, peaks come at the rate ν·exp(−((t/u)^p − 1)/θ): p is 2 for
a Gaussian vibration and 1 for an exponential tail. A record seldom fixes p, so ν, θ and p are drawn
from their posterior law; the median curve is the estimate, and a quantile is the bound.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.subjects.strength.maths.problem import Function
from loadlife.subjects.strength.maths.records import LoadRecord

MIN_PEAKS = 10
_WINDOWS = 50_000
_EXPONENTS = np.linspace(0.3, 2.4, 85)
_PRIOR = np.where(_EXPONENTS < 0.8, 0.05, 1.0)  # very heavy tails need evidence
_DRAWS = 2000
_RAY = np.concatenate([np.linspace(0, 2, 2001), np.geomspace(2.01, 1e4, 400)])
_SCORE_EDGES = np.linspace(-7, 20, 6751)


class TurningPoints:
    """Keeps the highest and the lowest row of each short window of a stream, in time order."""

    def __init__(self, samples: int) -> None:
        self._window = math.ceil(max(samples, 1) / _WINDOWS)
        self._blocks: list[Floats] = []
        self._samples = 0
        self._sums = np.zeros(2)  # of the severity and of its square
        self.seconds = 0.0

    def add(self, severity: Floats, seconds: float, duty: float, columns: list[Floats]) -> None:
        """`duty` is how many times the duty mix counts this block; `seconds` includes it."""
        if not len(severity) or duty <= 0:
            return
        self.seconds += seconds
        windows = np.pad(severity, (0, -len(severity) % self._window), "edge")
        windows = windows.reshape(-1, self._window)
        starts = np.arange(len(windows)) * self._window
        kept = np.union1d(starts + windows.argmin(axis=1), starts + windows.argmax(axis=1))
        about = [severity[kept], np.full(len(kept), duty), self._samples + kept]
        self._blocks.append(np.vstack([*about, *(column[kept] for column in columns)]))
        self._samples += len(severity)
        self._sums += severity.sum(), severity @ severity

    def peaks(self) -> Floats:
        """Severity, weight, position and the channels of each distinct peak, worst first.

        A peak must stand one standard deviation clear of the trough that joins it to a worse one,
        so that the ripples on one load count once.
        """
        from scipy import signal

        rows = np.hstack(self._blocks)
        floor = rows[0].min()
        padded = np.concatenate([[floor], rows[0], [floor]])
        mean, square = self._sums / self._samples
        found = signal.find_peaks(padded, prominence=math.sqrt(max(square - mean**2, 0)))[0] - 1
        return np.asarray(rows[:, found[np.argsort(-rows[0, found], kind="stable")]])


@dataclass(frozen=True)
class PeakLaw:
    mean: Mapping[str, float]
    worst: Mapping[str, float]
    worst_at: int
    """The worst peak's position among the samples."""
    heights: Floats
    """Descending."""
    rates: Floats
    """Peaks a second that reach each height."""
    seconds: float
    fitted: int
    tails: Floats
    """Posterior draws, a row each of ν, θ and p."""
    is_irregular: bool
    """The worst peaks stand apart from the law of the others."""

    def height(self, rates: Floats, quantile: float) -> Floats:
        """The height that is passed at each rate."""
        threshold, threshold_rate = self.heights[self.fitted], self.rates[self.fitted - 1]
        knots = np.geomspace(min(float(rates.min()), threshold_rate / 2), threshold_rate, 300)
        rate, scale, exponent = self.tails[:, :, None]
        draws = threshold * (1 + scale * np.log(rate / knots).clip(0)) ** (1 / exponent)
        tail = np.interp(np.log(rates), np.log(knots), np.quantile(draws, quantile, axis=0))
        # What the record itself has shown is never talked down by the fit.
        seen = self.heights[np.searchsorted(self.rates, rates).clip(max=len(self.rates) - 1)]
        return np.asarray(np.where(rates < threshold_rate, np.maximum(tail, seen), seen))

    def loads(self, heights: Floats) -> dict[str, Floats]:
        return _on_ray(self.mean, self.worst, heights)

    def extreme(self, seconds: float, quantile: float = 0.5) -> LoadRecord:
        """The law of the worst loads in a service time. Peaks are taken as a Poisson process."""
        scores = (_SCORE_EDGES[1:] + _SCORE_EDGES[:-1]) / 2
        weights = np.exp(-(scores**2) / 2)
        heights = self.height(-special.log_ndtr(scores) / seconds, quantile)
        return LoadRecord(self.loads(heights), weights / weights.sum())


def fit_peaks(
    points: TurningPoints, mean: Mapping[str, float], severity: Function, rng: np.random.Generator
) -> PeakLaw:
    """`mean` names the channels in the order of their columns."""
    levels, weights, positions, *columns = points.peaks()
    _require_enough(len(levels))
    worst = {name: float(column[0]) for name, column in zip(mean, columns, strict=True)}
    along = np.fmax.accumulate(severity(_on_ray(mean, worst, _RAY)))
    above = levels > along[0]
    _require_enough(int(above.sum()))
    heights, weights = np.interp(levels[above], along, _RAY), weights[above]
    fitted, is_irregular = min(max(len(heights) // 5, 30), 600, len(heights) - 1), False
    while True:
        tails = _posterior(heights[:fitted] / heights[fitted], weights[:fitted], rng)
        rate, scale, exponent = tails
        expected = rate * np.exp(-((heights[0] / heights[fitted]) ** exponent - 1) / scale)
        if expected.mean() > 0.01 * weights[0] or fitted < MIN_PEAKS:
            break
        fitted, is_irregular = fitted // 2, True
    tails[0] /= points.seconds
    rates = np.cumsum(weights) / points.seconds
    at = int(positions[0])
    return PeakLaw(mean, worst, at, heights, rates, points.seconds, fitted, tails, is_irregular)


def _require_enough(count: int) -> None:
    if count < MIN_PEAKS:
        raise InputError(
            f"the record holds {count} load peaks, and a service time needs {MIN_PEAKS} or more",
            "Record for longer, or state the load's law and the number of `applications`.",
        )


def _on_ray(
    mean: Mapping[str, float], worst: Mapping[str, float], heights: Floats
) -> dict[str, Floats]:
    return {name: mean[name] + heights * (worst[name] - mean[name]) for name in mean}


def _posterior(ratios: Floats, weights: Floats, rng: np.random.Generator) -> Floats:
    """Draws of the number of peaks above the threshold, of θ and of p."""
    shares = weights / weights.sum()
    size = 1 / float(shares @ shares)
    excess = np.maximum((ratios ** _EXPONENTS[:, None] - 1) @ shares, 1e-12 * _EXPONENTS)
    likelihood = size * (np.log(_EXPONENTS / excess) + _EXPONENTS * (np.log(ratios) @ shares))
    drawn = rng.choice(len(_EXPONENTS), _DRAWS, p=special.softmax(likelihood + np.log(_PRIOR)))
    counts = weights.sum() * rng.gamma(size, 1 / size, _DRAWS)
    return np.array([counts, excess[drawn] / rng.gamma(size, 1 / size, _DRAWS), _EXPONENTS[drawn]])
