"""Forecast the lasers' readings at 4000 h from those up to 2000 h, beside SurPyval.

python -m benchmarks.fleet_lasers [LASER_CSV]

The data are Meeker and Escobar's (1998): 15 lasers, with the rise in operating current in percent.
"""

from __future__ import annotations

import sys
import warnings
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
from scipy import stats

from loadlife.arrays import Floats
from loadlife.subjects.fleet.maths.lives import Inspections, split_lives
from loadlife.subjects.fleet.maths.model import fit_fleet
from loadlife.subjects.fleet.maths.remaining import Forecaster

LASERS = Path(__file__).resolve().parents[2] / "shared/data/laser-degradation/laser.csv"
SEEN_UNTIL, FORECAST_FOR, LIMIT = 2000.0, 4000.0, 10.0
SHARES = np.array([0.05, 0.5, 0.95])


@dataclass(frozen=True)
class Lasers:
    """Each forecaster returns [laser, 3]: the 90 % interval's ends around its forecast."""

    seen: Inspections
    later: Floats

    @classmethod
    def read(cls, path: Path) -> Lasers:
        wear, unit, hours = np.loadtxt(path, delimiter=",", skiprows=1).T
        laser, seen = np.unique(unit, return_inverse=True)[1], hours <= SEEN_UNTIL
        return cls(Inspections(laser[seen], hours[seen], wear[seen]), wear[hours == FORECAST_FOR])

    def paths(self) -> list[tuple[Floats, Floats]]:
        rows = [self.seen.hinge == laser for laser in range(self.later.size)]
        return [(self.seen.time[own], self.seen.wear[own]) for own in rows]

    def score(self, forecast: Floats) -> tuple[int, float]:
        """The readings held, and the mean absolute error."""
        held = (forecast[:, 0] <= self.later) & (self.later <= forecast[:, 2])
        return int(held.sum()), float(np.abs(forecast[:, 1] - self.later).mean())


def by_loadlife(lasers: Lasers, seed: int = 1) -> Floats:
    fleet = fit_fleet(split_lives(lasers.seen, LIMIT), None, None, seed)
    assert fleet
    ahead = np.full((lasers.later.size, 1), FORECAST_FOR - SEEN_UNTIL)
    return Forecaster(fleet, seed).wear_bands(np.arange(lasers.later.size), ahead, 0.9)[:, 0]


def by_own_line(lasers: Lasers) -> Floats:
    """Each laser's least-squares line, with the textbook prediction interval."""
    rows = []
    for time, wear in lasers.paths():
        line, spread = stats.linregress(time, wear), np.sum((time - time.mean()) ** 2)
        weighted = 1 + 1 / time.size + (FORECAST_FOR - time.mean()) ** 2 / spread
        error = line.stderr * np.sqrt(spread * weighted) * stats.t.ppf(SHARES, time.size - 2)
        rows.append(line.intercept + line.slope * FORECAST_FOR + error)
    return np.array(rows)


def by_surpyval_paths(lasers: Lasers) -> Floats:
    """Its posterior of each laser's line, with its measurement error added."""
    seen, at = lasers.seen, np.array([1.0, FORECAST_FOR])
    model = import_module("surpyval.degradation").DegradationAnalysis.fit(
        seen.time, seen.wear, seen.hinge, threshold=LIMIT, population_method="reml"
    )
    rows = []
    for time, wear in lasers.paths():
        line = model.predict_rul(time, wear, random_state=1)
        sd = np.sqrt(at @ line.posterior_cov @ at + model.measurement_var)
        rows.append(stats.norm.ppf(SHARES, at @ line.posterior_mean, sd))
    return np.array(rows)


def by_surpyval_process(lasers: Lasers, name: str) -> Floats:
    seen, process = lasers.seen, getattr(import_module("surpyval.degradation"), name)
    model = process.fit(seen.time, seen.wear, seen.hinge, threshold=LIMIT)
    levels = (model.level_at(FORECAST_FOR, y0=y[-1], t0=SEEN_UNTIL) for _, y in lasers.paths())
    return np.array([level.qf(SHARES) for level in levels])


def main(path: Path) -> None:
    lasers = Lasers.read(path)
    warnings.filterwarnings("ignore", module="surpyval")
    forecasts = {
        "loadlife": by_loadlife(lasers),
        "A line through each laser": by_own_line(lasers),
        "SurPyval, random lines (REML)": by_surpyval_paths(lasers),
        "SurPyval, Wiener process": by_surpyval_process(lasers, "WienerProcess"),
        "SurPyval, gamma process": by_surpyval_process(lasers, "GammaProcess"),
    }
    print("| Method | Held of 15 | Mean absolute error | Mean width |")
    print("|---|---|---|---|")
    for name, forecast in forecasts.items():
        held, error = lasers.score(forecast)
        print(f"| {name} | {held} | {error:.2f} | {np.ptp(forecast, axis=1).mean():.2f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else LASERS)
