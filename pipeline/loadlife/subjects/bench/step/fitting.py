"""The fit stage: a bench's records become its wear law."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.bench.maths import wear_checks
from loadlife.subjects.bench.maths.straightness import Bend, bend
from loadlife.subjects.bench.maths.wear_fit import fit_wear_law
from loadlife.subjects.bench.maths.wear_law import LoadRange, WearLaw
from loadlife.subjects.bench.maths.wear_levels import Levels
from loadlife.subjects.bench.results import BenchResult
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step import describing as bench_results
from loadlife.subjects.bench.step.columns import BenchUnits
from loadlife.subjects.bench.step.rates import BenchRates, SteadyPart, bench_units, read_rates
from loadlife.subjects.step import Context, Outcome, Step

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
    levels: Levels | None = None
    tested_wear: TestedWear | None = None


def check_bench(bench: Bench, context: Context) -> BenchUnits:
    if bench.law:
        _stated_bench(bench, context)
        return bench_units(bench, context)
    return read_rates(bench, context).units


def fit_bench(bench: Bench, context: Context) -> Outcome[BenchResult]:
    if bench.law:
        return _stated_bench(bench, context)
    found = read_rates(bench, context)
    loads = np.array([specimen.load for specimen in found.specimens])
    rates = np.array([specimen.rate for specimen in found.specimens])
    with located(context.where("load")):
        fit = fit_wear_law(loads, rates, bench.degree, bench.variance)
    test, outliers = (
        wear_checks.lack_of_fit(fit, loads, rates),
        wear_checks.outliers(fit, loads, rates),
    )
    tested = _tested_wear([one.steady for one in found.specimens if one.steady])
    result = bench_results.of_law(fit.law, found.units, context.confidence)
    bench_results.add_fit(result, bench, fit, test)
    bench_results.add_specimens(result, found.specimens, outliers, tested.bend if tested else None)
    notices = [
        *found.notices,
        *fit.notices,
        *_specimen_notices(found, outliers.tolist(), tested),
        *_lack_of_fit_notices(test, fit.levels, fit.law),
        *_law_notices(fit.law, found.units),
    ]
    return Outcome(result, notices, FittedBench(fit.law, found.units, fit.levels, tested))


def _stated_bench(bench: Bench, context: Context) -> Outcome[BenchResult]:
    stated, units = bench.law, bench_units(bench, context)
    assert stated
    tested = LoadRange(*(load.to(units.load) for load in stated.tested_loads))
    law = WearLaw.stated(tested, stated.mean_rate, stated.rate_variance)
    if law.has_negative_variance:
        where = context.where("law", "rate_variance")
        raise InputError("this variance is negative at a tested load", "Correct it.", where)
    if tested.extremes(law.mean_terms)[1] <= 0:
        where = context.where("law", "mean_rate")
        raise InputError("this rate is nowhere above zero", "Correct it.", where)
    result = bench_results.of_law(law, units, context.confidence)
    notices = [Notice("law-stated"), *_law_notices(law, units)]
    return Outcome(result, notices, FittedBench(law, units))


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


STEP = Step(check_bench, fit_bench)
