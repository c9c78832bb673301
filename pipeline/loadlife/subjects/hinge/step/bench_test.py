"""The bench test at one load that wears a hinge as much as its service does."""

from __future__ import annotations

from dataclasses import dataclass

from loadlife.errors import InputError
from loadlife.subjects.hinge.step.duty import HOUR, load_scale
from loadlife.subjects.hinge.step.setup import Setup, require_like_bench
from loadlife.units import Quantity, Unit


@dataclass(frozen=True)
class EquivalentTest:
    """In the bench's units. `wear` is a mean hinge's, after running-in."""

    time: float
    time_unit: Unit
    hours: float | None
    """None where the bench counts cycles or distance."""
    load: float
    load_unit: Unit
    wear: float
    wear_unit: Unit
    acceleration: float
    """The mean rate at the test's load over that in service."""
    tested_loads: tuple[float, float] | None
    is_tested: bool
    """The wear law rests on tests around this load."""


def equivalent_test(
    setup: Setup, service: Quantity, load: Quantity, *, worst_machine: bool = False
) -> EquivalentTest:
    """`service` is machine time or bench time. `load` is the bench's, or a joint's force.

    Equal mean rate times time gives equal wear on every path, since a path only turns that
    product into a depth.
    """
    hinge, units, forecast = setup.hinge, setup.bench.units, setup.forecast
    if hinge.joint and load.unit.fits("N"):
        level = load.value * load_scale(hinge, load.unit, units)
    else:
        require_like_bench(load.unit, units.load, hinge)
        level = load.to(units.load)
    if (on_bench := float(forecast.law.mean(level)[0])) <= 0:
        raise InputError(f"the wear law gives no wear at {load}", "Choose a higher load.")
    by_meter = setup.counts_machine_time(service.unit)
    rates = (setup.on_hour_meter(forecast.service) if by_meter else forecast.service).rates(
        setup.view
    )
    in_service = rates.mean
    if worst_machine and setup.view == "by-machine":
        in_service = float(rates.means.max())
    running = service.value * setup.bench_time_in(service.unit)
    time, wear = running * in_service / on_bench, running * in_service
    if model := setup.bench.model:
        path, allowance = model.likeliest_path, forecast.service.allowance.mean
        wear = float(path.wear(wear / allowance * path.run_to(allowance)))
    tested = forecast.law.tested
    return EquivalentTest(
        time,
        units.time,
        time * units.time.scale_to(HOUR) if units.time.fits(HOUR) else None,
        level,
        units.load,
        wear,
        units.wear,
        on_bench / in_service,
        (tested.low, tested.high) if setup.bench.has_limits else None,
        not setup.bench.has_limits or tested.low * (1 - 1e-9) <= level <= tested.high * (1 + 1e-9),
    )
