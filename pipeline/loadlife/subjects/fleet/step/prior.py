"""What the hinge table expects of each inspected hinge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.fleet.maths.priors import BenchPrior
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.fleet.step.records import FleetRecords
from loadlife.subjects.hinge.step.prior import ServiceRate, life_reliability, service_rate
from loadlife.subjects.hinge.step.setup import Setup
from loadlife.subjects.rows import listed
from loadlife.subjects.step import Context


@dataclass(frozen=True)
class Expectation:
    bench: BenchPrior | None
    initial_wear: float | None
    speed_ups: dict[float, Floats]
    """For each load factor, how many times faster each hinge would wear."""
    notices: list[Notice]


def expect(fleet: Fleet, context: Context, records: FleetRecords) -> Expectation:
    initial = records.stated.initial_wear
    if fleet.hinge is None:
        power, size = fleet.load_exponent or 1.0, len(records.ids)
        speed_ups = {factor: np.full(size, factor**power) for factor in fleet.load_factor}
        return Expectation(None, initial, speed_ups, [])
    hinge = fleet.hinge.name
    setup: Setup = context.product(fleet.hinge)
    recorded = {label.casefold() for label in setup.machines}
    labels = [own if own and own.casefold() in recorded else None for own in records.machines]

    def rates(load_factor: float) -> list[ServiceRate]:
        by_label = {
            label: service_rate(setup, label, load_factor, records.time_unit)
            for label in set(labels)
        }
        if min(rate.mean for rate in by_label.values()) <= 0:
            cause = f"[hinge.{hinge}] expects no wear at {load_factor:g} times its load"
            raise InputError(cause, "Correct its load or its bench, or remove this key.")
        return [by_label[label] for label in labels]

    with located(context.where("hinge")):
        found = rates(1.0)
        wear_scale = found[0].wear_unit.scale_to(records.wear_unit)
        scale = wear_scale / found[0].time_unit.scale_to(records.time_unit)
    mean, sd, error = np.array([(rate.mean, rate.sd, rate.mean_error) for rate in found]).T
    with located(context.where("load_factor")):
        speed_ups = {
            factor: np.array([rate.mean for rate in rates(factor)]) / mean
            for factor in fleet.load_factor
        }
    if initial is None and found[0].initial_wear * wear_scale < records.stated.wear_limit:
        initial = found[0].initial_wear * wear_scale
    unrecorded = sorted({own for own in records.machines if own and own.casefold() not in recorded})
    notices = [Notice("machine-not-recorded", listed(unrecorded))] * bool(recorded and unrecorded)
    bench = BenchPrior(mean * scale, sd * scale, float(error.mean() / mean.mean()))
    return Expectation(bench, initial, speed_ups, notices)


def meets_requirement(fleet: Fleet, context: Context, speed_up: float) -> bool:
    """Whether the hinge table has a requirement, and meets it wearing `speed_up` times as fast."""
    assert fleet.hinge
    hinge = context.table(fleet.hinge)
    if hinge.required_gamma is None or hinge.service_life is None:
        return False
    time = np.array([hinge.service_life.value * speed_up])
    surviving = life_reliability(context.product(fleet.hinge), time, hinge.service_life.unit)
    return bool(100 * surviving[0] >= hinge.required_gamma)
