"""The S-N curve, the spectrum, the rainflow matrix and the damage over time, for the report."""

from __future__ import annotations

import numpy as np

from loadlife.signals.matrix import CLASSES, Matrix, MatrixBuilder
from loadlife.subjects.fatigue import results
from loadlife.subjects.fatigue.maths.damage import TabulatedCurve
from loadlife.subjects.fatigue.maths.sums import KeyedSums, stacked
from loadlife.subjects.fatigue.schema import StatedCurve
from loadlife.subjects.fatigue.step.cycles import largest_first
from loadlife.subjects.fatigue.step.lives import Detail
from loadlife.subjects.fatigue.step.segments import numbered
from loadlife.subjects.fatigue.step.weighting import Loading

_MATRIX_CLASSES = 32
_DRAWN_FROM, _DRAWN_TO = 1e4, 1e9
_CURVED_POINTS = 41
_BUILD_UP_POINTS = 256


def describe_curve(stated: StatedCurve, detail: Detail) -> results.CurveResult:
    line, curve = detail.line, detail.rule.curve
    knee, cutoff = line.knee_cycles, line.cutoff_cycles
    last = max(_DRAWN_TO, 10 * (cutoff or knee or 0.0))
    corners = sorted({min(_DRAWN_FROM, line.cycles), *filter(None, [knee, cutoff]), last})
    cutoff_range = line.range_at(cutoff) if cutoff else None
    if isinstance(curve, TabulatedCurve):
        corners = np.geomspace(_DRAWN_FROM, last, _CURVED_POINTS).tolist()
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
        "points": {
            "cycles": corners,
            "range": [curve.range_at(min(cycles, cutoff or cycles)) for cycles in corners],
        },
    }


def describe_cycles(loading: Loading) -> tuple[results.Spectrum, results.RainflowMatrix]:
    fine, coarse = (_mixed(loading, classes) for classes in (CLASSES, _MATRIX_CLASSES))
    if not len(fine.cycles):
        return (
            {"edges": [], "cycles": [], "cumulative_cycles": [], "damage_share": []},
            {"range_edges": [], "mean_edges": [], "cycles": []},
        )
    return _spectrum(fine), _matrix(coarse)


def worst_cycles(loading: Loading, timed: bool) -> list[results.WorstCycle]:
    return [
        {
            "range": cycle.range,
            "mean": cycle.mean,
            "count": cycle.count,
            "file": cycle.file,
            "time": cycle.time if timed else None,
        }
        for cycle in largest_first([each for pair, _ in loading.pairs() for each in pair.largest])
    ]


def build_up(loading: Loading, timed: bool) -> results.DamageBuildUp:
    count, by_block = loading.count, loading.counted.by_block
    files = numbered([(segment.file, segment.machine) for segment in count.segments])
    both = stacked([count.time, by_block])
    blocks = KeyedSums(files[both.first], files[both.first], both.place, both.columns).merged()
    order = np.lexsort((blocks.place, blocks.first))
    seconds, damage = (
        np.append(0, blocks.column(n)[order].cumsum()) for n in ("seconds", "damage")
    )
    kept = np.unique(np.linspace(0, len(order), _BUILD_UP_POINTS).round().astype(np.int64))
    hours = seconds[kept] / (3600 if timed else seconds[-1])
    return {"hours": hours.tolist(), "damage": damage[kept].tolist()}


def _mixed(loading: Loading, classes: int) -> Matrix:
    builder = MatrixBuilder(classes)
    for pair, factor in loading.pairs():
        builder.add_matrix(pair.matrix.scaled(factor))
    return builder.result()


def _spectrum(matrix: Matrix) -> results.Spectrum:
    rows = (matrix.ranges / matrix.range_width).astype(np.int64)
    cycles, damage = np.bincount(rows, matrix.cycles), np.bincount(rows, matrix.damage)
    return {
        "edges": (np.arange(len(cycles) + 1) * matrix.range_width).tolist(),
        "cycles": cycles.tolist(),
        "cumulative_cycles": np.cumsum(cycles[::-1])[::-1].tolist(),
        "damage_share": (damage / (damage.sum() or 1.0)).tolist(),
    }


def _matrix(matrix: Matrix) -> results.RainflowMatrix:
    rows = (matrix.ranges / matrix.range_width).astype(np.int64)
    places = np.floor(matrix.means / matrix.mean_width)
    columns = (places - places.min()).astype(np.int64)
    cycles = np.zeros((rows.max() + 1, columns.max() + 1))
    cycles[rows, columns] = matrix.cycles
    return {
        "range_edges": (np.arange(len(cycles) + 1) * matrix.range_width).tolist(),
        "mean_edges": (
            (np.arange(cycles.shape[1] + 1) + places.min()) * matrix.mean_width
        ).tolist(),
        "cycles": cycles.tolist(),
    }
