"""The fit stage: a bench's records become its wear law."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.bench.maths import diagnostics
from loadlife.subjects.bench.maths.family import FamilyScatter
from loadlife.subjects.bench.maths.family_fit import stated_family
from loadlife.subjects.bench.maths.path_fit import (
    Acceleration,
    FittedPath,
    bench_paths,
    straight_path,
    straight_rates,
)
from loadlife.subjects.bench.maths.steady import SpecimenCurve
from loadlife.subjects.bench.maths.straightness import Bend, Slowing, bend, late_slowing
from loadlife.subjects.bench.maths.wear_fit import WearFit, fit_wear_law
from loadlife.subjects.bench.maths.wear_law import LoadRange, WearLaw
from loadlife.subjects.bench.maths.wear_levels import LoadLevels, group_levels
from loadlife.subjects.bench.maths.wear_model import WearModel, fit_wear_model
from loadlife.subjects.bench.results import BenchResult
from loadlife.subjects.bench.schema import Bench, StatedLaw
from loadlife.subjects.bench.step import checks
from loadlife.subjects.bench.step import describing as bench_results
from loadlife.subjects.bench.step.columns import BenchUnits
from loadlife.subjects.bench.step.edits import bench_edits
from loadlife.subjects.bench.step.rates import BenchRates, SpecimenRate, bench_units, read_rates
from loadlife.subjects.bench.step.unused import UnusedData
from loadlife.subjects.step import Context, Outcome, Step

_LACK_OF_FIT_LEVEL = 0.01  # a judgement, like the next
_NOTABLE_ACCELERATION = 1.1  # the rate at the deepest tests over that at a third of their depth
_NAMES_SHOWN = 5
_USUAL_PRESSURES_MPA = LoadRange(0.0, 100.0)
"""Over which a coefficient's law is drawn and searched, where no tested loads are stated."""
_PEAK_OVER_MEAN = 4 / math.pi  # of a cosine pressure on a pin


@dataclass(frozen=True)
class TestedWear:
    """The typical specimen: when its steady wear was measured, and how its curve bends.

    `running_in` has, for each load level, the wear that came on top of the path.
    """

    start: float
    end: float
    running_in: LoadLevels
    bend: Bend | None
    slowing: Slowing | None


@dataclass(frozen=True)
class FittedBench:
    """`law` is the paper's. `model` is the forecast's, unless the stated law is taken as known."""

    law: WearLaw
    units: BenchUnits
    model: WearModel | None = None
    levels: LoadLevels | None = None
    tested_wear: TestedWear | None = None
    misfit: Floats | None = None
    """Where no law of the family fits: each level's mean rate over the law's."""
    scatter: FamilyScatter | None = None
    """As stated with a coefficient."""
    has_limits: bool = True
    """The law holds for `law.tested` only."""
    specimens: int = 0
    other_readings: Sequence[tuple[Notice, WearModel]] = ()
    """The family on less favourable rates that the readings allow, each with its warning."""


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
    names = [specimen.piece for specimen in found.specimens]
    pieces = np.cumsum([0, *(a != b for a, b in pairwise(names))])
    is_stepped, loaded = pieces[-1] + 1 < len(pieces), loads > 0
    with located(context.where("load")):
        fit = _paper_fit(bench, loads, rates, pieces)
    paths, quickening = _paths(bench, found.specimens, loads, is_stepped)
    model = fit_wear_model(loads, paths, pieces, bench.degree)
    scatters = bool(fit.law.variance_terms.any())
    test, outliers = diagnostics.lack_of_fit(fit, loads, rates), np.zeros(len(loads), np.bool_)
    if scatters and not is_stepped:
        outliers[loaded] = diagnostics.outliers(model)
    main = max(paths, key=lambda path: path.weight)
    tested = _tested_wear(found.specimens, main, pieces, context.confidence)
    result = bench_results.of_law(fit.law, found.units, context.confidence)
    bench_results.add_fit(result, bench, fit, test)
    bench_results.add_specimens(result, found.specimens, outliers, tested.bend if tested else None)
    bench_results.add_family(result, model, quickening, context.confidence)
    unused, residuals = UnusedData(bench, found), np.full(len(loads), np.nan)
    residuals[loaded] = diagnostics.log_residuals(model, main.rates[loaded]) * scatters
    others = [
        (other.notice, fit_wear_model(loads, _with_rates(paths, rates, other.rates), pieces))
        for other in checks.other_readings(bench, found)
    ]
    notices = [
        *found.notices,
        *fit.notices,
        *_specimen_notices(found, outliers.tolist()),
        *_path_notices(tested, quickening, found.specimens, is_stepped),
        *unused.mixed_conditions(residuals, pieces),
        *unused.changing_conditions(),
        *unused.deeper_wear(context),
        *(notice for notice, _ in others),
        *(checks.single_value_notices(found) if scatters else ()),
        *checks.range_notices(found),
        *_lack_of_fit_notices(test, fit.levels, fit.law),
        *_law_notices(fit.law, found.units),
    ]
    misfit = None
    own = diagnostics.family_lack_of_fit(model)
    if scatters and own and own.p_value < _LACK_OF_FIT_LEVEL:
        misfit = diagnostics.level_ratios(model, group_levels(loads, main.rates))
    product = FittedBench(fit.law, found.units, model, fit.levels, tested, misfit)
    return Outcome(
        result,
        notices,
        replace(product, specimens=result["specimens"], other_readings=others),
        edits=list(bench_edits(bench, context, found)),
        unused_columns=unused.names,
    )


def _with_rates(paths: Sequence[FittedPath], rates: Floats, others: Floats) -> list[FittedPath]:
    """The paths, with each specimen's rate raised as its steady one is from `rates` to `others`."""
    if len(paths) == 1 and paths[0].path.shape == "straight":
        return [replace(paths[0], rates=others)]
    factors = np.divide(others, rates, out=np.ones(len(rates)), where=rates > 0)
    return [replace(path, rates=path.rates * factors) for path in paths]


def _paper_fit(bench: Bench, loads: Floats, rates: Floats, pieces: Ints) -> WearFit:
    fit, count = fit_wear_law(loads, rates, bench.degree, bench.variance), int(pieces[-1]) + 1
    if count < 2:
        raise InputError("one specimen shows no scatter between specimens", "Test three at least.")
    assert fit.law.mean_covariance is not None and fit.law.variance_covariance is not None
    # The steps of one specimen do not average out its own level.
    steps = len(loads) / count
    law = replace(
        fit.law,
        mean_covariance=fit.law.mean_covariance * steps,
        variance_covariance=fit.law.variance_covariance * steps,
    )
    return replace(fit, law=law)


def _paths(
    bench: Bench, specimens: Sequence[SpecimenRate], loads: Floats, is_stepped: bool
) -> tuple[list[FittedPath], Acceleration | None]:
    if not (parts := [specimen.steady for specimen in specimens if specimen.steady]):
        rates = np.array([specimen.rate for specimen in specimens])
        return [straight_rates(rates, np.zeros(len(loads)))], None
    steady = [part.readings for part in parts]
    if is_stepped:
        # Depth and load rise together, so the path cannot be told from the law.
        return [straight_path(steady, loads)], None
    curves, given = [part.curve for part in parts], bench.steady_from is not None
    return bench_paths(curves, steady, loads, running_in_given=given)


def _stated_bench(bench: Bench, context: Context) -> Outcome[BenchResult]:
    stated, units = bench.law, bench_units(bench, context)
    assert stated
    tested = _USUAL_PRESSURES_MPA
    if stated.tested_loads:
        tested = LoadRange(*(load.to(units.load) for load in stated.tested_loads))
    if stated.mean_rate and stated.rate_variance:
        fitted = FittedBench(WearLaw.stated(tested, stated.mean_rate, stated.rate_variance), units)
    else:
        fitted = _of_coefficient(stated, tested, units)
    law = fitted.law
    if law.has_negative_variance:
        where = context.where("law", "rate_variance")
        raise InputError("this variance is negative at a tested load", "Correct it.", where)
    if tested.extremes(law.mean_terms)[1] <= 0:
        where = context.where("law", "mean_rate")
        raise InputError("this rate is nowhere above zero", "Correct it.", where)
    result = bench_results.of_law(law, units, context.confidence)
    if not fitted.has_limits:
        result["tested_loads"] = []
    notices = [Notice("law-stated.coefficient" if stated.coefficient else "law-stated")]
    if not law.variance_terms.any():
        notices.append(Notice("no-scatter.stated", undermines="answers"))
    return Outcome(result, [*notices, *_law_notices(law, units)], fitted)


def _of_coefficient(stated: StatedLaw, tested: LoadRange, units: BenchUnits) -> FittedBench:
    """Archard's law at the peak of the pressure on a pin. [Archard 1953]"""
    assert stated.coefficient
    per_load = stated.coefficient.law_in("mm^3/(N*m)").scaled(_PEAK_OVER_MEAN)
    law = WearLaw.stated(tested, [0, per_load.mean], [0, 0, per_load.sd**2])
    scatter: FamilyScatter = "lognormal" if per_load.name == "lognormal" else "normal"
    model = None
    if per_load.n and per_load.sd:
        loads = LoadRange(tested.low or tested.high / 1000, tested.high)
        rate, cv = per_load.mean * tested.high, per_load.sd / per_load.mean
        model = WearModel(stated_family(loads, rate, cv, scatter, per_load.n))
    named = scatter if stated.coefficient.law else None
    return FittedBench(law, units, model, scatter=named, has_limits=bool(stated.tested_loads))


def _tested_wear(
    specimens: Sequence[SpecimenRate], path: FittedPath, pieces: Ints, confidence: float
) -> TestedWear | None:
    if not (parts := [specimen.steady for specimen in specimens if specimen.steady]):
        return None
    steady = [part.readings for part in parts]
    is_first = np.diff(pieces, prepend=-1) > 0
    loads = np.array([specimen.load for specimen in specimens])
    # A later step is no whole curve, and so has no power of time to show.
    curves = [part.curve if is_first.all() else _from_its_start(part.curve) for part in parts]
    return TestedWear(
        start=float(np.median([curve.time[0] for curve in steady])),
        end=float(np.median([curve.time[-1] for curve in steady])),
        running_in=group_levels(loads[is_first], path.offsets[is_first]),
        bend=bend(curves, steady) if is_first.all() else bend(curves, curves),
        slowing=late_slowing(curves, steady, confidence) if is_first.all() else None,
    )


def _from_its_start(curve: SpecimenCurve) -> SpecimenCurve:
    return SpecimenCurve(curve.time - curve.time[0], curve.wear - curve.wear[0])


def _specimen_notices(found: BenchRates, outliers: list[bool]) -> Iterator[Notice]:
    if odd := [one.name for one, flag in zip(found.specimens, outliers, strict=True) if flag]:
        yield Notice("outlying-specimen", {"specimens": _listed(odd)})
    if unworn := [one.name for one in found.specimens if one.rate < 0]:
        yield Notice("negative-specimen-rate", {"specimens": _listed(unworn)})


def _path_notices(
    tested: TestedWear | None,
    quickening: Acceleration | None,
    specimens: Sequence[SpecimenRate],
    is_stepped: bool,
) -> Iterator[Notice]:
    if quickening:
        path = quickening.likeliest
        deepest = max(float(np.ptp(one.steady.curve.wear)) for one in specimens if one.steady)
        ratio = float(path.steepness(deepest) / path.steepness(min(deepest, path.depth) / 3))
        if ratio > _NOTABLE_ACCELERATION:
            yield Notice("wear-not-straight.followed", {"ratio": ratio})
    elif tested and (bent := tested.bend) and bent.path != "straight":
        values = {"ratio": bent.rate_ratio, "exponent": bent.exponent}
        if is_stepped and bent.path == "quickening":
            yield Notice("wear-not-straight.in-steps", values, undermines="answers")
        else:
            yield Notice(f"wear-not-straight.{bent.path}", values)


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:_NAMES_SHOWN]) + (", …" if len(names) > _NAMES_SHOWN else "")


def _lack_of_fit_notices(
    test: diagnostics.LackOfFitTest | None, levels: LoadLevels, law: WearLaw
) -> Iterator[Notice]:
    if len(levels.load) <= len(law.mean_terms):
        yield Notice("lack-of-fit-untestable", {"levels": len(levels.load)})
    elif levels.count.max() == 1:
        yield Notice("lack-of-fit-untestable.no-repeats")
    elif test and test.p_value < _LACK_OF_FIT_LEVEL:
        yield Notice("lack-of-fit", {"p_value": test.p_value})


def _law_notices(law: WearLaw, units: BenchUnits) -> Iterator[Notice]:
    if stretch := diagnostics.falling_stretch(law):
        values = {"low": stretch[0], "high": stretch[1]}
        yield Notice("rate-falls-with-load", {**values, "unit": units.load.symbol})


STEP = Step(check_bench, fit_bench)
