"""The S-N curve, the spectrum and the rainflow matrix, as the report draws them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from loadlife.signals.matrix import CLASSES, Matrix, MatrixBuilder
from loadlife.subjects.fatigue import results
from loadlife.subjects.fatigue.maths.damage import SnCurve
from loadlife.subjects.fatigue.schema import StatedCurve

_MATRIX_CLASSES = 32
_DRAWN_FROM, _DRAWN_TO = 1e4, 1e9


def describe_curve(stated: StatedCurve, curve: SnCurve, survival: float) -> results.CurveResult:
    knee, cutoff = curve.knee_cycles, curve.cutoff_cycles
    last = max(_DRAWN_TO, 10 * (cutoff or knee or curve.cycles))
    corners = sorted({min(_DRAWN_FROM, curve.cycles), *filter(None, [knee, cutoff]), last})
    return {
        "standard": stated.standard,
        "category": stated.category,
        "slope": curve.slope,
        "range": curve.range,
        "cycles": curve.cycles,
        "knee_cycles": knee,
        "knee_range": curve.range_at(knee) if knee else None,
        "second_slope": curve.second_slope,
        "cutoff_cycles": cutoff,
        "cutoff_range": curve.range_at(cutoff) if cutoff else None,
        "scatter": stated.scatter,
        "survival": survival,
        "points": {
            "cycles": corners,
            "range": [curve.range_at(min(cycles, cutoff or cycles)) for cycles in corners],
        },
    }


def describe_cycles(
    matrices: Mapping[str, Matrix], factors: Mapping[str, float]
) -> tuple[results.Spectrum, results.RainflowMatrix]:
    """From the matrix of each mode, and the factor that the duty mix gives it."""
    fine, coarse = (_mixed(matrices, factors, classes) for classes in (CLASSES, _MATRIX_CLASSES))
    if not len(fine.cycles):
        return (
            {"edges": [], "cycles": [], "cumulative_cycles": [], "damage_share": []},
            {"range_edges": [], "mean_edges": [], "cycles": []},
        )
    return _spectrum(fine), _matrix(coarse)


def _mixed(matrices: Mapping[str, Matrix], factors: Mapping[str, float], classes: int) -> Matrix:
    builder = MatrixBuilder(classes)
    for mode, matrix in matrices.items():
        if factors[mode]:
            builder.add_matrix(matrix.scaled(factors[mode]))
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
