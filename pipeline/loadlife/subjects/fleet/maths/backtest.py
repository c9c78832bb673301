"""Try the forecast on the fleet's own inspections: hide the later readings, and forecast them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from loadlife.arrays import Floats, Ints
from loadlife.subjects.fleet.maths.lives import BushingLives
from loadlife.subjects.fleet.maths.model import fit_fleet
from loadlife.subjects.fleet.maths.priors import BenchPrior
from loadlife.subjects.fleet.maths.remaining import Forecaster, quantiles

AIM = 0.9
"""The share of hidden readings that should stay within the forecast's upper bound."""
_SHOWN = 0.6
"""The share of each bushing's readings that the forecast sees. A judgement: enough to show a
slope, while the forecast still reaches about as far ahead as it has seen."""
_TEST_LEVEL = 0.05
_MOST_LIVES = 300
"""They fix the share that held to within two points."""
_DRAWS = 512
_EXTRA_SDS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7)
"""Tried in turn. Beyond the last, a 90 % life is under a third of the median, and of little use."""


@dataclass(frozen=True)
class Backtest:
    tested: int
    held: int
    """The hidden readings that were no higher than the forecast's 90 % bound."""
    extra_sd: float
    """The sd of ln(life) to add to the forecasts; 0 unless too few held for it to be chance."""
    held_widened: int
    """With that sd added."""

    @property
    def is_calibrated(self) -> bool:
        """Whether enough hold, with the sd added."""
        return _by_chance(self.held_widened, self.tested)


def backtested_forecaster(
    lives: BushingLives, initial: float | None, bench: BenchPrior | None, seed: int
) -> tuple[Forecaster | None, Backtest | None]:
    """Fit the fleet, and widen its forecasts by what its backtest asks for; see `fit_fleet`."""
    if (fleet := fit_fleet(lives, initial, bench, seed)) is None:
        return None, None
    test = backtest_fleet(lives, initial, bench, seed)
    return Forecaster(replace(fleet, extra_sd=test.extra_sd if test else 0.0), seed), test


def backtest_fleet(
    lives: BushingLives, initial: float | None, bench: BenchPrior | None, seed: int
) -> Backtest | None:
    """None where no bushing was read twice, or the earlier readings give no forecast.

    Each bushing is tested on one reading: its first at or past the limit, or else its last. The
    whole fit is done again without the hidden readings. The arguments are as for `fit_fleet`.
    """
    past = np.where(lives.wear >= lives.limit, np.arange(lives.wear.size), lives.wear.size)
    target = np.minimum(np.minimum.reduceat(past, lives.first), lives.last)
    chosen = _even_sample(lives, target)
    target, before = target[chosen], (target - lives.first)[chosen]
    shown = np.clip(np.ceil(_SHOWN * (before + 1)).astype(np.int64), 1, np.maximum(before, 1))
    tested = np.flatnonzero(before > 0)
    if not tested.size:
        return None
    early = lives.shortened(chosen, shown)
    if bench is not None:
        hinges = np.unique(lives.hinge[lives.first[chosen]])
        bench = replace(bench, mean=bench.mean[hinges], sd=bench.sd[hinges])
    if (fleet := fit_fleet(early, initial, bench, seed)) is None:
        return None
    # Earlier bushings of a hinge are tested too, so each life stands as a hinge of its own.
    forecaster = Forecaster(replace(fleet, lives=replace(early, hinge=early.life)), seed, _DRAWS)
    ahead, reading = lives.time[target] - early.time[early.last], lives.wear[target]
    held = widened = _held(forecaster, tested, ahead, reading, 0.0)
    extra = 0.0
    if not _by_chance(held, tested.size):
        for extra in _EXTRA_SDS:
            if (widened := _held(forecaster, tested, ahead, reading, extra)) >= AIM * tested.size:
                break
    return Backtest(tested.size, held, extra, widened)


def _even_sample(lives: BushingLives, target: Ints) -> Ints:
    count = min(target.size, _MOST_LIVES)
    ordered = np.lexsort((lives.time[target], lives.wear[target], lives.sizes))
    return np.sort(ordered[((np.arange(count) + 0.5) * target.size / count).astype(np.int64)])


def _held(forecaster: Forecaster, lives: Ints, ahead: Floats, reading: Floats, extra: float) -> int:
    held = 0
    for drawn in forecaster.sample_paths(lives):
        widened = replace(drawn, unseen=replace(drawn.unseen, extra=extra))
        bound = quantiles(widened.reading_after(ahead[drawn.hinges]), np.array([AIM]))[:, 0]
        held += int(np.count_nonzero(reading[drawn.hinges] <= bound))
    return held


def _by_chance(held: int, tested: int) -> bool:
    return bool(special.bdtr(held, tested, AIM) >= _TEST_LEVEL)
