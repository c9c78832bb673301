"""How well the calculated stress agrees with the gauges on a section."""

from __future__ import annotations

import math

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.linearized import stratified_normal
from loadlife.subjects.strength.maths.problem import Values
from loadlife.subjects.strength.maths.records import RowPool
from loadlife.subjects.strength.maths.sections import PLACES, Bar
from loadlife.subjects.strength.results import GaugeAgreement
from loadlife.subjects.strength.schema.values import Gauge
from loadlife.subjects.strength.step.channels import scan
from loadlife.subjects.strength.step.components import Component
from loadlife.subjects.strength.step.models import LoadChannel
from loadlife.units import parse_unit

_PAIRS = 200
_DRAWS = 20_000


def compare(component: Component, bar: Bar, gauge: Gauge) -> GaugeAgreement:
    place, loads = PLACES[gauge.at] if gauge.at else None, component.model.channels
    together = {each.reference.field for each in loads.values()} == {gauge.channel.field}
    channels = {
        "gauge": LoadChannel(gauge.channel, parse_unit("MPa")),
        **(loads if together else {}),
    }
    problem, pool = component.single.problem, RowPool(["measured", "calculated"])
    products = np.zeros((3, 3))  # of 1, the gauge and the calculated stress, weighted by time

    def calculated(values: Values) -> Floats:
        return bar.normal_stress({**problem.means, **values}, place)

    for values, block in scan(component.measurements, channels):
        measured = values["gauge"] if place else np.abs(values["gauge"])
        rows = np.array(np.broadcast_arrays(1.0, measured, calculated(values)))
        products += (rows * block.seconds) @ rows.T
        if together:
            pool.add(rows[1], block.seconds, [rows[1], rows[2]])
    means = products[0, 1:] / products[0, 0]
    covariance = products[1:, 1:] / products[0, 0] - np.outer(means, means)
    sds, pairs, correlation = np.sqrt(np.diag(covariance).clip(0)), np.empty((2, 0)), None
    if together:
        rows = np.array(list(pool.record().columns.values()))
        pairs = rows[:, np.unique(np.linspace(0, rows.shape[1] - 1, _PAIRS).astype(int))]
        correlation = float(np.clip(covariance[0, 1] / sds.prod(), -1, 1)) if sds.all() else None
    else:
        drawn = problem.values(stratified_normal(_DRAWS, len(problem.sources)))
        # The gauge sits on one real part, so only the loads scatter.
        stresses = calculated({key: drawn[key] for key in bar.loads})
        means[1], sds[1] = stresses.mean(), stresses.std()
    apart = sds @ sds - 2 * (1.0 if correlation is None else correlation) * sds.prod()
    miss, size = math.sqrt(max(apart, 0) + (means[0] - means[1]) ** 2), math.hypot(means[0], sds[0])
    return GaugeAgreement(
        channel=str(gauge.channel),
        at=gauge.at,
        compared="sample-by-sample" if together else "moments",
        measured_mean=float(means[0]),
        measured_sd=float(sds[0]),
        calculated_mean=float(means[1]),
        calculated_sd=float(sds[1]),
        difference=miss / size if size else None,
        correlation=correlation,
        measured=pairs[0].tolist(),
        calculated=pairs[1].tolist(),
    )
