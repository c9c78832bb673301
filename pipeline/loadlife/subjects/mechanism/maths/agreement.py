"""Whether sensors that tell of the same thing agree. All limits here are judgements."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.mechanism.maths.kinematics import Mask
from loadlife.subjects.mechanism.maths.linkage import Measure
from loadlife.subjects.mechanism.maths.machine import Sensor, SolvedBlock

_SEALS = 0.07
"""The share of the pressures that seals may take."""
_NOISE_KPA = 300.0
GREATEST_READING_ERROR = 0.12
"""Two cylinders whose seals take 5 % each, in opposite senses, stay below it."""
LASTING = 0.5
"""Of a file's time. A grapple that pushes on a pile gives a misfit too, but not for long."""
GAUGE_RATIOS = (0.8, 1.2)
"""A test of a forestry crane found 12 % between gauges and statics. [TB-1 1989]"""
_POSE_ERROR_RAD = math.radians(3)
_POSE_ERROR_OF_SIZE = 0.005
_LEAST_STRESS_SD_MPA = 0.5


def misfit_beyond_seals(solution: SolvedBlock) -> Mask:
    """The pressures miss the fitted load by more than seals and noise explain."""
    misfit, pressure = (
        np.sqrt(np.square(np.where(solution.at_stop, 0.0, it)).sum(axis=0))
        for it in (solution.misfits, solution.pressures)
    )
    return np.asarray((misfit > _SEALS * pressure + _NOISE_KPA) & ~solution.load.undetermined)


def pulls_upwards(solution: SolvedBlock) -> Mask:
    """A hanging load cannot. A tenth of the bodies' weight is allowed for errors in it."""
    weight = sum(body.weight_kn for body in solution.machine.linkage.bodies)
    load = solution.equilibrium.load.imag
    return np.asarray(load > weight / 10) if weight else np.zeros(len(load), bool)


def strays(sensor: Sensor, solution: SolvedBlock) -> Mask:
    """A spare sensor contradicts the pose that the others give."""
    is_angle = sensor.equation.measure == Measure.ANGLE
    most = _POSE_ERROR_RAD if is_angle else _POSE_ERROR_OF_SIZE * solution.machine.size_m
    return np.abs(sensor.error(solution.values, solution.poses)) > most


def reading_error_terms(solution: SolvedBlock, cylinder: int) -> tuple[Floats, Floats]:
    """Summed over time, the first over the second is the share of this cylinder's force that the
    other cylinders, or the given load, do not bear out. It is a least-squares estimate."""
    misfit, pressure = solution.misfits[cylinder], solution.pressures[cylinder]
    usable = np.isfinite(misfit) & ~solution.load.undetermined
    shown = (1 - solution.load.leverages[cylinder]) * pressure**2
    return np.where(usable, misfit * pressure, 0.0), np.where(usable, shown, 0.0)


def reading_error(misfit: float, shown: float, seconds: float) -> float | None:
    """From the sums of `reading_error_terms`. None where noise alone could make it large."""
    return misfit / shown if seconds and shown / seconds > (4 * _NOISE_KPA) ** 2 else None


@dataclass(frozen=True)
class GaugeFit:
    ratio: float
    correlation: float


def gauge_sums(computed: Floats, measured: Floats, seconds: Floats) -> Floats:
    """Σw, Σwx, Σwy, Σwxx, Σwxy and Σwyy, over the samples that have both."""
    both = np.isfinite(computed + measured)
    x, y, w = computed[both], measured[both], seconds[both]
    return np.array([w.sum(), w @ x, w @ y, w * x @ x, w * x @ y, w * y @ y])


def gauge_fit(sums: Floats) -> GaugeFit | None:
    """The slope of a gauge on the computed stress in MPa, from a row of `gauge_sums` a file.

    Each file may have another zero. None where the computed stress hardly varies.
    """
    w, x, y, xx, xy, yy = sums[sums[:, 0] > 0].T
    sxx, sxy, syy = (xx - x * x / w).sum(), (xy - x * y / w).sum(), (yy - y * y / w).sum()
    if not sxx > w.sum() * _LEAST_STRESS_SD_MPA**2:
        return None
    return GaugeFit(float(sxy / sxx), float(sxy / math.sqrt(sxx * syy)) if syy > 0 else 0.0)
