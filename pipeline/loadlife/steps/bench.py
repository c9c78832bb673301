"""The fit stage: a bench's records become its wear law."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from loadlife.campaign.model import Campaign
from loadlife.errors import InputError, located
from loadlife.fitting import wear_checks
from loadlife.fitting.straightness import Bend, bend
from loadlife.fitting.wear_fit import fit_wear_law
from loadlife.fitting.wear_law import LoadRange, WearLaw
from loadlife.fitting.wear_levels import Levels
from loadlife.notices import Notice, placed
from loadlife.results.bench import BenchResult
from loadlife.steps import bench_results
from loadlife.steps.bench_columns import BenchUnits
from loadlife.steps.bench_rates import BenchRates, SteadyPart, bench_units, read_rates
from loadlife.steps.outcome import Outcome
from loadlife.steps.tables import Tables

_LACK_OF_FIT_LEVEL = 0.01
_NAMES_SHOWN = 5


@dataclass(frozen=True)
class TestedWear:
    """The typical specimen: when its steady wear was measured, and how far it had run in."""

    start: float
    end: float
    running_in_wear: float
    bend: Bend | None


@dataclass(frozen=True)
class FittedBench:
    law: WearLaw
    units: BenchUnits
    outcome: Outcome[BenchResult]
    levels: Levels | None = None
    tested_wear: TestedWear | None = None


def check_bench(campaign: Campaign, name: str, tables: Tables) -> None:
    if campaign.bench[name].law:
        _stated_bench(campaign, name, tables)
    else:
        read_rates(campaign, name, tables)


def fit_bench(campaign: Campaign, name: str, tables: Tables) -> FittedBench:
    bench = campaign.bench[name]
    if bench.law:
        return _stated_bench(campaign, name, tables)
    found = read_rates(campaign, name, tables)
    loads = np.array([specimen.load for specimen in found.specimens])
    rates = np.array([specimen.rate for specimen in found.specimens])
    with located(campaign.where("bench", name, "load")):
        fit = fit_wear_law(loads, rates, bench.degree, bench.variance)
    test, outliers = (
        wear_checks.lack_of_fit(fit, loads, rates),
        wear_checks.outliers(fit, loads, rates),
    )
    tested = _tested_wear([one.steady for one in found.specimens if one.steady])
    result = bench_results.of_law(fit.law, found.units, campaign.confidence)
    bench_results.add_fit(result, bench, fit, test)
    bench_results.add_specimens(result, found.specimens, outliers, tested.bend if tested else None)
    notices = [
        *found.notices,
        *fit.notices,
        *_specimen_notices(found, outliers.tolist(), tested),
        *_lack_of_fit_notices(test, fit.levels, fit.law),
        *_law_notices(fit.law, found.units),
    ]
    outcome = Outcome(result, placed(f"bench.{name}", notices))
    return FittedBench(fit.law, found.units, outcome, fit.levels, tested)


def _stated_bench(campaign: Campaign, name: str, tables: Tables) -> FittedBench:
    stated, units = campaign.bench[name].law, bench_units(campaign, name, tables)
    assert stated
    tested = LoadRange(*(load.to(units.load) for load in stated.tested_loads))
    law = WearLaw.stated(tested, stated.mean_rate, stated.rate_variance)
    if law.has_negative_variance:
        where = campaign.where("bench", name, "law", "rate_variance")
        raise InputError("this variance is negative at a tested load", "Correct it.", where)
    if tested.extremes(law.mean_terms)[1] <= 0:
        where = campaign.where("bench", name, "law", "mean_rate")
        raise InputError("this rate is nowhere above zero", "Correct it.", where)
    result = bench_results.of_law(law, units, campaign.confidence)
    notices = [Notice("law-stated"), *_law_notices(law, units)]
    return FittedBench(law, units, Outcome(result, placed(f"bench.{name}", notices)))


def _tested_wear(parts: list[SteadyPart]) -> TestedWear | None:
    if not parts:
        return None
    steady = [part.readings for part in parts]
    return TestedWear(
        start=float(np.median([curve.time[0] for curve in steady])),
        end=float(np.median([curve.time[-1] for curve in steady])),
        running_in_wear=float(np.median([part.line.intercept for part in parts])),
        bend=bend([part.curve for part in parts], steady),
    )


def _specimen_notices(
    found: BenchRates, outliers: list[bool], tested: TestedWear | None
) -> Iterator[Notice]:
    if odd := [one.name for one, flag in zip(found.specimens, outliers, strict=True) if flag]:
        yield Notice("outlying-specimen", {"specimens": _listed(odd)})
    if unworn := [one.name for one in found.specimens if one.rate < 0]:
        yield Notice("negative-specimen-rate", {"specimens": _listed(unworn)})
    if tested and (bent := tested.bend) and bent.path != "straight":
        values = {"ratio": bent.rate_ratio, "exponent": bent.exponent}
        yield Notice(f"wear-not-straight.{bent.path}", values)


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:_NAMES_SHOWN]) + (", …" if len(names) > _NAMES_SHOWN else "")


def _lack_of_fit_notices(
    test: wear_checks.LackOfFitTest | None, levels: Levels, law: WearLaw
) -> Iterator[Notice]:
    if len(levels.load) <= len(law.mean_terms):
        yield Notice("lack-of-fit-untestable", {"levels": len(levels.load)})
    elif levels.count.max() == 1:
        yield Notice("lack-of-fit-untestable.no-repeats")
    elif test and test.p_value < _LACK_OF_FIT_LEVEL:
        yield Notice("lack-of-fit", {"p_value": test.p_value})


def _law_notices(law: WearLaw, units: BenchUnits) -> Iterator[Notice]:
    if stretch := wear_checks.falling_stretch(law):
        values = {"low": stretch[0], "high": stretch[1]}
        yield Notice("rate-falls-with-load", {**values, "unit": units.load.symbol})
