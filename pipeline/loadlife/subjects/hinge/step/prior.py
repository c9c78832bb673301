"""What a hinge's forecast tells the fleet and the replacement records."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.subjects.hinge.maths.bounds import field_rate_error
from loadlife.subjects.hinge.maths.life import HingeService
from loadlife.subjects.hinge.step.duty import HOUR
from loadlife.subjects.hinge.step.setup import Setup
from loadlife.units import Unit


@dataclass(frozen=True)
class ServiceRate:
    """The wear rate between the hinges of one machine, and the standard error of its mean.

    A rate is the allowance over the forecast life, so it holds any acceleration of the path.
    The time is the machine's where the hinge has a clock. `recorded` says that the machine's own
    record was used.
    """

    mean: float
    sd: float
    mean_error: float
    wear_unit: Unit
    time_unit: Unit
    initial_wear: float
    recorded: bool


def service_rate(
    setup: Setup,
    machine: str | None = None,
    load_factor: float = 1.0,
    time_unit: Unit = HOUR,
) -> ServiceRate:
    """`time_unit` is the kind of time wanted: machine hours, or the bench's cycles or distance."""
    by_meter, units = setup.counts_machine_time(time_unit), setup.bench.units
    service, view = _on_clock(setup, by_meter), setup.view
    relative_usage = setup.bench_time_in(HOUR) if by_meter else 1.0
    folded = [label.casefold() for label in setup.machines]
    if recorded := machine is not None and machine.casefold() in folded:
        own = service.machines[folded.index(str(machine).casefold())]
        service, view = replace(service, load=own.load, machines=()), "averaged"
        relative_usage *= own.relative_usage
    rates = service.rates(view, load_factor)
    # The machines are a sample of the fleet: its variance has n − 1 below it, not n.
    between = (
        float(np.var(rates.means)) / max(len(service.machines) - 1, 1) * (view == "by-machine")
    )
    bench_error = rates.mean * setup.forecast.mean_rate_error()
    return ServiceRate(
        mean=rates.mean * relative_usage,
        sd=math.sqrt(rates.sd**2 + between) * relative_usage,
        mean_error=math.hypot(bench_error, field_rate_error(service, view, load_factor))
        * relative_usage,
        wear_unit=units.wear,
        time_unit=HOUR if by_meter else units.time,
        initial_wear=service.allowance.initial.mean,
        recorded=recorded,
    )


def life_reliability(setup: Setup, times: Floats, unit: Unit) -> Floats:
    """The forecast's R(t), at times in `unit`."""
    service = _on_clock(setup, setup.counts_machine_time(unit))
    return 1 - service.failure_probability(times * setup.bench_time_in(unit), setup.view)


def _on_clock(setup: Setup, by_meter: bool) -> HingeService:
    return setup.on_hour_meter(setup.forecast.service) if by_meter else setup.forecast.service
