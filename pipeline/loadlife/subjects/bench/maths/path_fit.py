"""Which shapes of path a bench's curves allow, if they accelerate.

Every specimen follows one path at its own rate, from its own offset. Only acceleration is sought:
curves that slow keep their steady lines, which gives slowing no credit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from loadlife.arrays import Floats, Ints
from loadlife.subjects.bench.maths.paths import PathShape, WearPath
from loadlife.subjects.bench.maths.steady import CurveTable, SpecimenCurve, find_steady_starts
from loadlife.subjects.bench.maths.wear_levels import level_index

# The priors are judgements. Half goes to the paper's straight path. The ranges of `bend` reach
# well past what a usable bearing shows, and each is uniform in its logarithm.
_PRIORS: dict[PathShape, float] = {"straight": 0.5, "power": 0.2, "growing": 0.2, "layer": 0.1}
_BENDS: dict[PathShape, tuple[float, float]] = {
    "power": (1.0, 3.0),
    "growing": (1.0, 20.0),
    "layer": (1.2, 10.0),
}
_LAYER_DEPTHS = (0.15, 1.0)  # of the depth that two specimens have reached
# Above this weight the path counts as straight: curves that are merely too noisy to exclude a
# bend must not shorten a life.
_STRAIGHT_WEIGHT = 0.2
_LEAST_CURVATURE_Z = 1.5  # the z score of the curves' common curvature
_FINEST_GAUGE = 1e-3  # of a specimen's wear: no shape is trusted to fit more closely
_SHARED_FREEDOM = 4.0  # with which the usual gauge noise steadies each specimen's own
_NEGLIGIBLE = 5.0  # in log weight
_RUNNING_IN_MARGIN = 3.0  # times the seeming length of running-in, up to a third of the test
_MOST_ZOOMS = 6
_MOST_JUDGED = 200  # specimens; more would only cost time
_STRATA = np.array([0.04, 0.11, 0.2, 0.3, 0.2, 0.11, 0.04])


@dataclass(frozen=True)
class FittedPath:
    """One path, and each specimen's rate along it with that rate's standard error.

    `offsets` is the wear that the path leaves unexplained at time zero: the running-in.
    """

    path: WearPath
    weight: float
    rates: Floats
    errors: Floats
    offsets: Floats


@dataclass(frozen=True)
class Acceleration:
    """`paths` is a few that stand for all that fit. `weights` is the evidence for each shape."""

    paths: list[FittedPath]
    weights: dict[PathShape, float]
    likeliest: WearPath


def bench_paths(
    curves: Sequence[SpecimenCurve],
    steady: Sequence[SpecimenCurve],
    loads: Floats,
    *,
    running_in_given: bool,
) -> tuple[list[FittedPath], Acceleration | None]:
    """The paths to forecast on, from the whole curves, their steady parts and their loads."""
    judged = steady
    is_cut = any(len(a.time) > len(b.time) for a, b in zip(curves, steady, strict=True))
    if is_cut and not running_in_given:
        # The search for steady wear also cuts off a slow start, which shows acceleration best.
        starts = find_steady_starts(curves, keep_acceleration=True)
        judged = [
            _after_running_in(curve, start) for curve, start in zip(curves, starts, strict=True)
        ]
    found = fit_acceleration(judged, loads)
    return found.paths if found else [straight_path(steady, loads)], found


def _after_running_in(curve: SpecimenCurve, start: float) -> SpecimenCurve:
    """Where an accelerating curve first looks straight, its running-in still hides the bend."""
    later = curve.time[0] + min(_RUNNING_IN_MARGIN * (start - curve.time[0]), curve.duration / 3)
    part = curve.since(max(start, later))
    return part if part.time[0] < part.time[-1] else curve.since(start)


def straight_rates(rates: Floats, errors: Floats) -> FittedPath:
    """Rates that were worked out without a path, with their standard errors."""
    return FittedPath(WearPath(), 1.0, rates, errors, np.zeros(len(rates)))


def straight_path(steady: Sequence[SpecimenCurve], loads: Floats) -> FittedPath:
    """Each curve's least-squares line, in the bench's units."""
    return _fitted(CurveTable.of(steady), level_index(loads), WearPath(), 1.0)


def fit_acceleration(curves: Sequence[SpecimenCurve], loads: Floats) -> Acceleration | None:
    """From the readings after running-in, in the bench's units. None unless they accelerate.

    Shapes are weighed by their likelihood, averaged over a grid of their parameters. Readings of
    one curve are not independent, so that likelihood is tempered by how far the specimens differ
    in curvature, and has the specimens' degrees of freedom. [Meeker and Escobar 1998, chapter 13]
    """
    table = CurveTable.of(curves)
    slopes = table.off_line(table.wear)[0]
    judged = np.flatnonzero((table.distinct_times > 2) & (slopes > 0))
    judged = judged[np.argsort(-slopes[judged])]
    if len(judged) < 3:
        return None
    evidence = _PathLikelihood(table.rows(judged[:: math.ceil(len(judged) / _MOST_JUDGED)]))
    if evidence.curvature_z() < _LEAST_CURVATURE_Z:
        return None
    grids = evidence.search()
    logs = [
        grid.log_prior + found for grid, found in zip(grids, evidence.tempered(grids), strict=True)
    ]
    weights = special.softmax(np.concatenate(logs))
    paths = [grid.path_at(index) for grid in grids for index in range(len(grid.misfit))]
    shapes = np.array([path.shape for path in paths])
    by_shape = {shape: float(weights[shapes == shape].sum()) for shape in _PRIORS}
    if by_shape["straight"] > _STRAIGHT_WEIGHT:
        return None
    far = np.concatenate([grid.path.run_to(5 * evidence.depth).ravel() for grid in grids])
    order = np.argsort(far)
    picked = order[np.searchsorted(np.cumsum(weights[order]), np.cumsum(_STRATA) - _STRATA / 2)]
    best = max(by_shape, key=lambda shape: by_shape[shape])
    return Acceleration(
        [
            _fitted(table, level_index(loads), paths[index], float(_STRATA[picked == index].sum()))
            for index in np.unique(picked)
        ],
        by_shape,
        paths[int(np.argmax(weights * (shapes == best)))],
    )


@dataclass(frozen=True)
class _Grid:
    """Cells over a box of log bend and depth. `misfit` is each one's negative log-likelihood."""

    path: WearPath
    box: Floats
    cells: Floats
    log_prior: float
    misfit: Floats
    curvatures: Floats
    """Of each specimen's residuals about the best cell, as z scores."""

    def path_at(self, index: int) -> WearPath:
        return WearPath(
            self.path.shape, math.exp(self.cells[index, 0]), float(self.cells[index, 1])
        )


class _PathLikelihood:
    def __init__(self, table: CurveTable) -> None:
        self._table = table
        slopes, self._off_line = table.off_line(table.wear)
        self._depths = slopes * table.time[:, -1]
        self.depth = float(np.quantile(self._depths, 0.75))
        parabola = table.off_line((table.time / table.time[:, -1:]) ** 2)[1]
        self._curvature_term = parabola / np.sqrt(np.vecdot(parabola, parabola))[:, None]
        spare = table.counts > 3
        left = (
            self._off_line
            - (spare * np.vecdot(self._off_line, self._curvature_term))[:, None]
            * self._curvature_term
        )
        usual = np.median(np.vecdot(left, left) / (table.counts - 2 - spare))
        self._noise = usual + (_FINEST_GAUGE * self._depths) ** 2
        self._freedom = table.counts - 2 + _SHARED_FREEDOM

    def curvature_z(self) -> float:
        """Of all the specimens, or of the deep ones, which alone may have passed a layer."""
        scores = self._curvatures(self._off_line)
        deep = self._depths**3
        return max(
            float(scores.sum()) / math.sqrt(len(scores)),
            float(scores @ deep) / math.sqrt(deep @ deep),
        )

    def search(self) -> list[_Grid]:
        """Each shape's grid closes in on the cells that have weight."""
        grids = [self._grid(shape, self._whole_box(shape)) for shape in _PRIORS]
        for zoom in range(_MOST_ZOOMS):
            logs, changed = self.tempered(grids), False
            for index, (grid, own) in enumerate(zip(grids, logs, strict=True)):
                box = _closer_box(grid, own)
                negligible = zoom > 1 and own.max() < -2 * _NEGLIGIBLE
                if _volume(box) < 0.7 * _volume(grid.box) and not negligible:
                    grids[index], changed = self._grid(grid.path.shape, box), True
            if not changed:
                break
        return grids

    def tempered(self, grids: Sequence[_Grid]) -> list[Floats]:
        """Log-likelihoods relative to the best, in the form of Student's law."""
        best, count = min(grids, key=lambda grid: grid.misfit.min()), len(self._depths)
        spread = max(float(best.curvatures @ best.curvatures), count - 1)
        return [
            -count / 2 * np.log1p(2 * (grid.misfit - best.misfit.min()) / spread) for grid in grids
        ]

    def _whole_box(self, shape: PathShape) -> Floats:
        depths = np.full(2, self.depth)
        if shape == "layer":
            depths = np.sort(self._depths)[-2] * np.array(_LAYER_DEPTHS)
        return np.array([np.log(_BENDS.get(shape, (1.0, 1.0))), depths])

    def _grid(self, shape: PathShape, box: Floats) -> _Grid:
        count = 6 if shape == "layer" else 10
        places = (np.arange(count) + 0.5) / count
        bends, depths = (np.unique(low + (high - low) * places) for low, high in box)
        cells = np.column_stack([np.repeat(bends, len(depths)), np.tile(depths, len(bends))])
        path = WearPath(shape, np.exp(cells[:, :1, None]), cells[:, 1:, None])
        residuals = _fit_runs(self._table, path)[2]
        misfit = np.log(self._squares(residuals)) @ self._freedom / 2
        share = _volume(box) / _volume(self._whole_box(shape)) / len(cells)
        curvatures = self._curvatures(residuals[misfit.argmin()])
        return _Grid(path, box, cells, math.log(_PRIORS[shape] * share), misfit, curvatures)

    def _squares(self, residuals: Floats) -> Floats:
        return np.asarray(np.vecdot(residuals, residuals) + _SHARED_FREEDOM * self._noise)

    def _curvatures(self, residuals: Floats) -> Floats:
        noise = np.sqrt(self._squares(residuals) / self._freedom)
        return np.asarray(np.vecdot(residuals, self._curvature_term) / noise)


def _volume(box: Floats) -> float:
    return math.prod(high - low for low, high in box.tolist() if high > low)


def _closer_box(grid: _Grid, logs: Floats) -> Floats:
    kept = grid.cells[logs > logs.max() - _NEGLIGIBLE]
    step = 2 * (grid.cells[0] - grid.box[:, 0])
    low = np.maximum(kept.min(axis=0) - step, grid.box[:, 0])
    return np.column_stack([low, np.minimum(kept.max(axis=0) + step, grid.box[:, 1])])


def _fit_runs(table: CurveTable, path: WearPath) -> tuple[Floats, Floats, Floats]:
    """By Gauss–Newton: each specimen's run at the end of its test, the error of that run for a
    gauge noise of 1, and the residuals."""
    elapsed, wear = table.time / table.time[:, -1:], table.centred(table.wear)
    depths = table.off_line(table.wear)[0] * table.time[:, -1]
    runs = path.run_to(np.maximum(np.abs(depths), 1e-6 * depths.max())[:, None])
    steps = np.zeros(1)
    for _ in range(1 if path.shape in ("straight", "power") else 3):
        runs = runs * np.exp(np.clip(steps, -0.5, 0.5))
        worn = path.wear(runs * elapsed)
        slopes = table.centred(path.steepness(worn) * runs * elapsed)
        residuals, size = wear - table.centred(worn), np.vecdot(slopes, slopes)[..., None]
        steps = np.vecdot(slopes, residuals)[..., None] / size
    # On a power path wear is linear in the run's power, so one step in that power is exact.
    power = path.bend if path.shape == "power" else 1.0
    gain = 1 + power * steps
    found = runs * np.sign(gain) * np.abs(gain) ** (1 / power)
    return found[..., 0], (runs / np.sqrt(size))[..., 0], residuals - steps * slopes


def _fitted(table: CurveTable, levels: Ints, path: WearPath, weight: float) -> FittedPath:
    runs, errors, residuals = _fit_runs(table, path)
    # One short curve tells its gauge's noise poorly, so the specimens at a load share theirs.
    freedom = np.maximum(np.bincount(levels, table.counts - 2), 1)
    noise = np.sqrt(np.bincount(levels, np.vecdot(residuals, residuals)) / freedom)[levels]
    ends = table.time[:, -1]
    worn = path.wear(np.maximum(runs / ends, 0.0)[:, None] * table.time)
    offsets = np.vecdot(table.wear - worn, table.read) / table.counts
    return FittedPath(path, weight, runs / ends, noise * errors / ends, offsets)
