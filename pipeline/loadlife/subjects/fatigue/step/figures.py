"""The S-N curve, the spectrum, the rainflow matrix and the damage over time, for the report."""

from __future__ import annotations

import numpy as np

from loadlife.signals.histogram import power_of_two
from loadlife.subjects.fatigue import results
from loadlife.subjects.fatigue.maths.cycle_table import FINE
from loadlife.subjects.fatigue.maths.damage import Curve, SnCurve, TabulatedCurve
from loadlife.subjects.fatigue.schema import StatedCurve
from loadlife.subjects.fatigue.step.assessment import DetailLife
from loadlife.subjects.fatigue.step.cycles import (
    COUNT,
    MEAN,
    PEAK,
    PEAK_TIME,
    RANGE,
    VALLEY,
    WORST_CYCLES,
    largest_first,
)
from loadlife.subjects.fatigue.step.lives import Detail
from loadlife.subjects.fatigue.step.segments import block_numbers
from loadlife.subjects.fatigue.step.weighting import Loading

_SPECTRUM_CLASSES = 64
# A drawn spectrum has a point for each 4 % of range or 30 % of cycles, down to 1/50 of its top.
_RANGE_STEP, _COUNT_STEP, _LEAST_DRAWN = 0.04, 0.3, 50
_DRAWN_FROM, _DRAWN_TO = 1e4, 1e9
_CURVED_POINTS = 41
_BUILD_UP_POINTS = 256


def describe_curve(stated: StatedCurve, detail: Detail) -> results.CurveResult:
    line, curve = detail.line, detail.rule.curve
    knee, cutoff = line.knee_cycles, line.cutoff_cycles
    cutoff_range = line.range_at(cutoff) if cutoff else None
    if isinstance(curve, TabulatedCurve):
        cutoff_range = curve.ranges[-1]
    return {
        "standard": stated.standard,
        "category": stated.category,
        "sn_test": stated.sn_test.name if stated.sn_test else None,
        "slope": line.slope,
        "range": line.range,
        "cycles": line.cycles,
        "knee_cycles": knee,
        "knee_range": line.range_at(knee) if knee else None,
        "second_slope": line.second_slope,
        "cutoff_cycles": cutoff,
        "cutoff_range": cutoff_range,
        "scatter": detail.scatter,
        "survival": detail.survival,
        "points": _curve_points(line, curve),
    }


def describe_cycles(loading: Loading) -> tuple[results.Spectrum, results.RainflowMatrix]:
    """Classes are powers of two wide before the factor, so that each holds whole stored cells."""
    rule, table = loading.weighting.rule, loading.classes
    kept = rule.counts(table.ranges)
    if not kept.any():
        return (
            {"edges": [], "cycles": [], "cumulative_cycles": [], "damage_share": []},
            {"range_edges": [], "mean_edges": [], "cycles": []},
        )
    ranges, means, counts = table.ranges[kept], table.means[kept], loading.weighted_counts[kept]
    width = power_of_two(ranges.max() / _SPECTRUM_CLASSES * (1 + 1e-9))
    rows = (ranges / width).astype(np.int64)
    cycles, damage = np.bincount(rows, counts), np.bincount(rows, loading.class_damage(rule)[kept])
    spectrum: results.Spectrum = {
        "edges": (np.arange(len(cycles) + 1) * width * rule.factor).tolist(),
        "cycles": cycles.tolist(),
        "cumulative_cycles": np.cumsum(cycles[::-1])[::-1].tolist(),
        "damage_share": (damage / (damage.sum() or 1.0)).tolist(),
    }
    spread = max(np.ptp(means) / (_SPECTRUM_CLASSES // 2 - 1), np.abs(means).max() / FINE.means)
    mean_width = max(power_of_two(spread), width)
    columns = np.floor(means / mean_width).astype(np.int64)
    cells = np.zeros((rows.max() // 2 + 1, np.ptp(columns) + 1))
    np.add.at(cells, (rows // 2, columns - columns.min()), counts)
    mean_edges = (np.arange(cells.shape[1] + 1) + columns.min()) * mean_width
    return spectrum, {
        "range_edges": (np.arange(len(cells) + 1) * 2 * width * rule.factor).tolist(),
        "mean_edges": (mean_edges * rule.factor).tolist(),
        "cycles": cells.tolist(),
    }


def life_spectrum(found: DetailLife, hours: float) -> results.LifeSpectrum | None:
    """The governing machine's cycles in so many hours, beside the curve that they are judged on."""
    detail, loading = found.detail, found.governing
    gamma, rule = detail.judged_gamma, detail.rule_for(detail.judged_gamma)
    order = np.argsort(-loading.classes.ranges, kind="stable")
    order = order[rule.counts(loading.classes.ranges[order])]
    if not len(order):
        return None
    beyond = np.cumsum(loading.weighted_counts[order]) * hours * 3600 / loading.seconds
    ranges = loading.classes.ranges[order] * rule.factor
    # The last row of each step of range, and every row where the rarest cycles are few.
    steps = np.floor(np.log(ranges) / _RANGE_STEP), np.floor(np.log(beyond) / _COUNT_STEP)
    ends = np.diff(steps, append=np.inf).any(axis=0) & (ranges > ranges[0] / _LEAST_DRAWN)
    ends[0] = True
    points = _curve_points(detail.line, rule.curve)
    life = detail.damage_limit * detail.gamma_factor(gamma)
    return {
        "hours": hours,
        "ranges": ranges[ends].tolist(),
        "cumulative_cycles": beyond[ends].tolist(),
        "damage": hours / found.life,
        "factor": detail.factor_for(loading, hours),
        "curve": {"cycles": [life * each for each in points["cycles"]], "range": points["range"]},
    }


def worst_cycles(loading: Loading, timed: bool) -> list[results.WorstCycle]:
    weighting, rule = loading.weighting, loading.weighting.rule
    cycles = largest_first(weighting.count.planes[loading.plane.number].largest)
    owners = weighting.owners(*cycles[:, [PEAK, VALLEY]].T.astype(np.int64))
    kept = rule.counts(cycles[:, RANGE]) & (loading.factors[weighting.stratum_of[owners]] > 0)
    return [
        {
            "range": cycle[RANGE] * rule.factor,
            "mean": cycle[MEAN] * rule.factor,
            "count": cycle[COUNT],
            "file": weighting.count.segments[int(cycle[PEAK])].key.file,
            "time": cycle[PEAK_TIME] if timed else None,
        }
        for cycle in cycles[kept][:WORST_CYCLES].tolist()
    ]


def build_up(loading: Loading, timed: bool) -> results.DamageBuildUp:
    plane, time = loading.plane, loading.weighting.count.time
    files = loading.weighting.files[np.concatenate([time.segment, plane.blocks.first])]
    blocks, heads = block_numbers(files, np.concatenate([time.place, plane.blocks.place]))
    seconds, damage = (
        np.append(0, np.bincount(own, values, len(heads)).cumsum())
        for own, values in zip(
            np.split(blocks, [len(time.place)]), (time.seconds, plane.block_damage), strict=True
        )
    )
    kept = np.unique(np.linspace(0, len(heads), _BUILD_UP_POINTS).round().astype(np.int64))
    hours = seconds[kept] / (3600 if timed else seconds[-1])
    return {"hours": hours.tolist(), "damage": damage[kept].astype(np.float64).tolist()}


def _curve_points(line: SnCurve, curve: Curve) -> results.CurvePoints:
    knee, cutoff = line.knee_cycles, line.cutoff_cycles
    last = max(_DRAWN_TO, 10 * (cutoff or knee or 0.0))
    corners = sorted({min(_DRAWN_FROM, line.cycles), *filter(None, [knee, cutoff]), last})
    if isinstance(curve, TabulatedCurve):
        corners = np.geomspace(_DRAWN_FROM, last, _CURVED_POINTS).tolist()
    ranges = [curve.range_at(min(cycles, cutoff or cycles)) for cycles in corners]
    return {"cycles": corners, "range": ranges}
