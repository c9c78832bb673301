"""The life distributions that a table's records give, for its results and its policy."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.replacements.maths.bounds import LifeBounds, bound_life
from loadlife.subjects.replacements.maths.fit import (
    Family,
    LifeDistribution,
    LifeRecords,
    fit_life,
    obstacle,
)
from loadlife.subjects.replacements.maths.known_shape import KnownShapeFit, fit_known_shape
from loadlife.subjects.replacements.maths.modes import CompetingModes, DrawnLives
from loadlife.subjects.replacements.maths.policy import PartLife
from loadlife.subjects.replacements.results import BoundedLife, FailureMode, LifeFit
from loadlife.subjects.replacements.schema import Replacements
from loadlife.subjects.replacements.step.records import ReplacementRecords
from loadlife.subjects.results import Interval

_FAMILIES: tuple[Family, ...] = ("weibull", "lognormal")
_DRAWS = 8192


@dataclass(frozen=True)
class FittedLife:
    law: LifeDistribution
    described: LifeFit
    uncertainty: LifeBounds | KnownShapeFit | None = None


@dataclass(frozen=True)
class FittedLives:
    single: Mapping[Family, FittedLife]
    """Each through all the failures."""
    part: PartLife | None
    """What the answers come from."""
    gamma_life: dict[str, BoundedLife]
    modes: dict[str, FailureMode] = field(default_factory=dict)
    bound: LifeDistribution | None = None
    """With an assumed shape: the distribution at the lower bound of its scale."""
    own_shape: Interval | None = None
    """With an assumed shape: the one that the records would give."""
    draws: DrawnLives | None = None
    """What the records allow in place of `part`; None where it is stated or has no bounds."""


def fit_lives(
    table: Replacements, found: ReplacementRecords, confidence: float, seed: int
) -> FittedLives:
    fitter = _Fitter(table.gamma, confidence)
    if table.weibull:
        law = LifeDistribution.weibull(table.weibull.shape, table.weibull.scale.value)
        stated = FittedLife(law, fitter.described(law, None, None))
        return FittedLives({"weibull": stated}, law, stated.described["gamma_life"])
    single = fitter.both(found.records)
    if table.assumed_shape:
        return _with_shape(fitter, found.records, table.assumed_shape, single, seed)
    if found.modes and (fitted_lives := _with_modes(fitter, found.modes, table.law, seed)):
        return replace(fitted_lives, single=single)
    if chosen := single.get(table.law):
        draws = _drawn([chosen], seed)
        return FittedLives(single, chosen.law, chosen.described["gamma_life"], draws=draws)
    return FittedLives(single, None, {})


@dataclass(frozen=True)
class _Fitter:
    gammas: Sequence[float]
    confidence: float

    @property
    def ends(self) -> tuple[float, float]:
        return (1 - self.confidence) / 2, (1 + self.confidence) / 2

    def both(self, records: LifeRecords) -> dict[Family, FittedLife]:
        fits: dict[Family, FittedLife] = {}
        for family in () if obstacle(records) else _FAMILIES:
            if law := fit_life(records, family):
                bounds = bound_life(records, law)
                fits[family] = FittedLife(law, self.described(law, records, bounds), bounds)
        return fits

    def described(
        self, law: LifeDistribution, records: LifeRecords | None, bounds: LifeBounds | None
    ) -> LifeFit:
        def life_bound(standard_life: float, share: float) -> float | None:
            return bounds.life(standard_life, share) if bounds else None

        size = _interval(math.exp(law.location), *(life_bound(0, end) for end in self.ends))
        least, most = (bounds.scale(end) if bounds else None for end in self.ends)
        parameters = {"sigma": _interval(law.scale, least, most), "median": size}
        if law.family == "weibull":
            shape = _interval(1 / law.scale, most and 1 / most, least and 1 / least)
            parameters = {"shape": shape, "scale": size}
        return {
            "parameters": parameters,
            "log_likelihood": None if records is None else law.log_likelihood(records),
            "mean_life": law.mean,
            "gamma_life": {
                f"{gamma:g}": {
                    "value": law.life(gamma / 100),
                    "lower": life_bound(law.standard_life(gamma / 100), 1 - self.confidence),
                }
                for gamma in self.gammas
            },
        }

    def of_known_shape(self, records: LifeRecords, fit: KnownShapeFit) -> FittedLife | None:
        if (law := fit.law) is None:
            return None
        described = self.described(law, records, None)
        low, high = (math.exp(it.location) if it else None for it in map(fit.bound, self.ends))
        described["parameters"]["scale"] = _interval(math.exp(law.location), low, high)
        described["gamma_life"] = self.lives(law, fit.bound(1 - self.confidence))
        return FittedLife(law, described, fit)

    def lives(
        self, law: LifeDistribution | None, bound: LifeDistribution | None
    ) -> dict[str, BoundedLife]:
        return {
            f"{gamma:g}": {
                "value": law.life(gamma / 100) if law else None,
                "lower": bound.life(gamma / 100) if bound else None,
            }
            for gamma in self.gammas
        }


def _with_shape(
    fitter: _Fitter, records: LifeRecords, shape: float, single: dict[Family, FittedLife], seed: int
) -> FittedLives:
    own = single.pop("weibull", None)
    if (fit := fit_known_shape(records, shape)) is None:
        return FittedLives(single, None, {})
    if fitted := fitter.of_known_shape(records, fit):
        single = {"weibull": fitted, **single}
    bound = fit.bound(1 - fitter.confidence)
    own_shape = own.described["parameters"]["shape"] if own else None
    draws = DrawnLives([("weibull", *fit.draws(_shares(1, seed)[0]))])
    return FittedLives(single, fit.law, fitter.lives(fit.law, bound), {}, bound, own_shape, draws)


def _with_modes(
    fitter: _Fitter, records: Mapping[str, LifeRecords], family: Family, seed: int
) -> FittedLives | None:
    """A mode whose failures fix no distribution is taken to strike at any age alike."""
    modes: dict[str, FailureMode] = {}
    chosen: list[FittedLife] = []
    for name, own in records.items():
        fits = fitter.both(own) if own.failures > 1 else {}
        fit = fits.get(family)
        if constant := fit is None or fit.uncertainty is None:
            exponential = fit_known_shape(own, 1.0)
            fit = fitter.of_known_shape(own, exponential) if exponential else None
            fits = {"weibull": fit} if fit else {}
        if fit is None:
            return None
        chosen.append(fit)
        modes[name] = {
            "failures": own.failures,
            "weibull": fits["weibull"].described if "weibull" in fits else None,
            "lognormal": fits["lognormal"].described if "lognormal" in fits else None,
            "gamma_life": fit.described["gamma_life"],
            "constant_risk": constant,
        }
    draws = _drawn(chosen, seed)
    assert draws
    part = CompetingModes([fit.law for fit in chosen])
    lives: dict[str, BoundedLife] = {
        f"{gamma:g}": {
            "value": part.life(gamma / 100),
            "lower": float(np.quantile(draws.lives(gamma / 100), 1 - fitter.confidence)),
        }
        for gamma in fitter.gammas
    }
    return FittedLives({}, part, lives, modes, draws=draws)


def _drawn(fits: Sequence[FittedLife], seed: int) -> DrawnLives | None:
    # The modes take their points in order of their fits, so their names have no say in the bound.
    fits = sorted(fits, key=lambda fit: (fit.law.location, fit.law.scale))
    modes = [
        (fit.law.family, *fit.uncertainty.draws(own))
        for fit, own in zip(fits, _shares(len(fits), seed), strict=True)
        if fit.uncertainty
    ]
    return DrawnLives(modes) if modes else None


def _shares(modes: int, seed: int) -> list[Floats]:
    """Evenly spread pairs of shares for each mode, as [draw, 2]."""
    from scipy.stats import qmc

    points = qmc.Sobol(2 * modes, seed=seed).random(_DRAWS)
    return np.split(points.clip(1e-9, 1 - 1e-9), modes, axis=1)


def _interval(value: float, lower: float | None, upper: float | None) -> Interval:
    # Rounding gives a stated 150 back as 150, after its trip through a logarithm.
    return {"value": float(f"{value:.13g}"), "lower": lower, "upper": upper}
