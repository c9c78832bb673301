"""The general checks of every input, applied to a bench's rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.checks.ranges import Meaning, unusual
from loadlife.checks.readings import coarse_steps, pile_at_top, reading_step
from loadlife.notices import Notice
from loadlife.subjects.bench.maths.readings import (
    count_copied,
    rate_between_breaks,
    rates_of_increments,
)
from loadlife.subjects.bench.maths.wear_levels import level_index
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step.rates import BenchRates, SpecimenRate, SteadyPart
from loadlife.subjects.rows import listed
from loadlife.units import Quantity, parse_unit

_Values = dict[str, float | str]

_FEW_STEPS = 5.0  # as for all coarse readings
_COEFFICIENT = parse_unit("mm^3/(N*m)")
_MANY_COPIES = 0.2  # of the specimens: a judgement. Fewer hardly move a bound


@dataclass(frozen=True)
class OtherReading:
    """Less favourable rates that the readings allow. Each hinge works out what they would cost."""

    notice: Notice
    rates: Floats


def other_readings(bench: Bench, found: BenchRates) -> Iterator[OtherReading]:
    rates = np.array([one.rate for one in found.specimens])
    file, column = found.specimens[0].places[0][0].name, found.column
    place: _Values = {"file": file, "column": column}
    if not (parts := [one.steady for one in found.specimens if one.steady]):
        step = reading_step(np.append(rates, 0.0))
        if len(rates) > 5 and 0 < np.median(rates) < _FEW_STEPS * step:
            values: _Values = {**place, "step": step, "unit": found.units.rate.symbol}
            values["steps"] = float(np.median(rates)) / step
            yield OtherReading(Notice("coarse-readings", values), rates + step / 2)
        return
    assert bench.wear
    if bench.wear.is_from_zero:
        summed = rates_of_increments([part.curve for part in parts])
        if summed is not None:
            yield OtherReading(Notice("wear-not-total", place), np.maximum(summed, rates))
            return
    step = reading_step(np.concatenate([[0.0], *(p.curve.wear - p.curve.wear[0] for p in parts)]))
    yield from _coarse(found, parts, rates, step, place)
    mended = [rate_between_breaks(part.readings, step) for part in parts]
    if broken := [n for n, rate in enumerate(mended) if rate is not None and rate > rates[n]]:
        first = found.specimens[broken[0]].places[0][0].name
        values = {**place, **listed([found.specimens[n].name for n in broken]), "file": first}
        others = np.array([max(new or old, old) for new, old in zip(mended, rates, strict=True)])
        yield OtherReading(Notice("wear-interrupted", values), others)


def _coarse(
    found: BenchRates,
    parts: Sequence[SteadyPart],
    rates: Floats,
    step: float,
    place: _Values,
) -> Iterator[OtherReading]:
    """A rate may be short by a whole step, at each load whose specimens moved by only a few."""
    levels, steady = level_index(_loads(found.specimens)), [part.readings for part in parts]
    units = np.repeat(np.arange(len(steady)), [len(curve.time) for curve in steady])
    whole = coarse_steps(np.concatenate([curve.wear for curve in steady]), units)
    if not step or len(units) < 6:
        return
    moved = np.array([np.ptp(curve.wear) for curve in steady]) / step
    typical = np.array([np.median(moved[levels == n]) for n in range(levels.max() + 1)])
    # A test without load wears nothing, however fine the gauge.
    is_coarse = (typical < _FEW_STEPS)[levels] & (_loads(found.specimens) > 0)
    if whole or is_coarse.any():
        values: _Values = {**place, "step": step, "unit": found.units.wear.symbol}
        values["steps"] = whole.steps if whole else float(np.median(moved[is_coarse]))
        missed = is_coarse * step / np.array([curve.duration for curve in steady])
        yield OtherReading(Notice("coarse-readings", values), rates + missed)


def single_value_notices(found: BenchRates) -> Iterator[Notice]:
    """For specimens that each give one figure: a ready rate, or the wear of tests of one length."""
    specimens, units = found.specimens, found.units
    curves = [one.steady.curve for one in specimens if one.steady]
    if any(len(curve.time) > 2 for curve in curves):
        return
    file, rates = specimens[0].places[0][0].name, np.array([one.rate for one in specimens])
    values, unit = rates, units.rate
    if curves:
        values, unit = np.array([np.ptp(curve.wear) for curve in curves]), units.wear
    levels = level_index(_loads(specimens))
    ceiling = pile_at_top(values)
    # The specimens of the heaviest load alone may simply agree, unless they do so exactly.
    is_piled = ceiling and (np.ptp(levels[ceiling.at]) or not np.ptp(values[ceiling.at]))
    # Tests that were each stopped at one depth pile up there too, but after different times.
    if ceiling and is_piled and np.ptp(rates[ceiling.at]) < 0.05 * rates[ceiling.at].max():
        yield ceiling.notice(file, found.column, unit.symbol)
    elif copies := count_copied(levels, rates, _step_in_rates(values, rates)):
        said: _Values = {"file": file, "column": found.column, "count": copies}
        is_many = copies >= _MANY_COPIES * len(rates)
        yield Notice("copied-readings.units", said, undermines="answers" if is_many else "")


def _step_in_rates(values: Floats, rates: Floats) -> float:
    """The readings' step; for figures that have none, the least that they differ by."""
    gaps = np.diff(np.unique(values))
    step = reading_step(values) or (float(gaps.min()) / 10 if len(gaps) else 0.0)
    return step * float(np.abs(rates).sum() / np.abs(values).sum())


def range_notices(found: BenchRates) -> Iterator[Notice]:
    """A column's unit that is wrong by powers of ten shows in the size of its values."""
    units, curves = found.units, [one.steady.curve for one in found.specimens if one.steady]
    sizes: list[tuple[Meaning, str, Quantity]] = [
        ("bearing-pressure", "load", Quantity(float(_loads(found.specimens).max()), units.load))
    ]
    if curves:
        deepest = max(float(np.ptp(curve.wear)) for curve in curves)
        sizes.append(("tested-wear", "wear", Quantity(deepest, units.wear)))
        longest = max(curve.duration for curve in curves)
        sizes.append(("test-duration", "time", Quantity(longest, units.time)))
    if units.load.fits("MPa") and units.rate.fits("mm/m") and units.time.fits("m"):
        per_load = sum(one.rate for one in found.specimens) / _loads(found.specimens).sum()
        per_load *= units.rate.scale_to("mm/m") / units.load.scale_to("MPa")
        sizes.append(("wear-coefficient", "wear / load", Quantity(per_load, _COEFFICIENT)))
    for meaning, key, size in sizes:
        if notice := unusual(meaning, replace(size, value=float(f"{size.value:.3g}")), key):
            yield notice


def _loads(specimens: Sequence[SpecimenRate]) -> Floats:
    return np.array([one.load for one in specimens])
