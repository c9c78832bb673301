"""From a hinge's table, its bench and its records to the numbers of its life model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from loadlife.campaign.random import Random
from loadlife.campaign.values import require_kind
from loadlife.errors import InputError, Mistakes, located
from loadlife.laws import Law
from loadlife.subjects.bench.step.columns import BenchUnits
from loadlife.subjects.bench.step.fitting import FittedBench
from loadlife.subjects.hinge.maths.life import HingeService, MachineLoad
from loadlife.subjects.hinge.maths.load import Allowance, Load, LoadPoints, MeasuredLoad, StatedLoad
from loadlife.subjects.hinge.schema import Hinge
from loadlife.subjects.measured import MeasuredChannel
from loadlife.subjects.step import Context
from loadlife.units import Unit, parse_unit

HOUR = parse_unit("h")


@dataclass(frozen=True)
class Setup:
    """`clock` is the bench time that one machine hour uses up, where that can be told."""

    hinge: Hinge
    bench: FittedBench
    service: HingeService
    clock: float | None = None
    channel: MeasuredChannel | None = None
    machines: Mapping[str, MeasuredChannel] = field(default_factory=dict)

    @property
    def paced(self) -> HingeService:
        """The service against the hour meter, on which each machine's own moving share tells."""
        overall = self.channel.moving_share if self.channel else None
        if not overall:
            return self.service
        machines = [
            replace(machine, pace=(channel.moving_share or 0.0) / overall)
            for machine, channel in zip(self.service.machines, self.machines.values(), strict=True)
        ]
        return replace(self.service, machines=machines)

    def counts_machine_time(self, unit: Unit) -> bool:
        return self.clock is not None and unit.fits(HOUR)

    def bench_time_in(self, unit: Unit) -> float:
        """How much bench time one of `unit` stands for."""
        if self.clock is not None and self.counts_machine_time(unit):
            return unit.scale_to(HOUR) * self.clock
        _require_bench_time(unit, self.bench.units.time)
        return unit.scale_to(self.bench.units.time)

    @property
    def service_life(self) -> float | None:
        life = self.hinge.service_life
        return life.value * self.bench_time_in(life.unit) if life else None


def check_hinge(hinge: Hinge, context: Context) -> None:
    units: BenchUnits = context.checked(hinge.bench)
    load_unit = context.unit_of(hinge.load.channel) if hinge.load.channel else hinge.load.unit
    mistakes = Mistakes()
    for key, unit, wanted in (
        ("load", load_unit, units.load),
        ("wear_limit", hinge.wear_limit.unit, units.wear),
        ("rate_limit", hinge.rate_limit.unit if hinge.rate_limit else None, units.rate),
    ):
        with mistakes.collect(context.where(key)):
            if unit is not None:
                _require_like_bench(unit, wanted, hinge)
    with mistakes.collect(context.where("usage")):
        if hinge.usage:
            _usage(hinge, units.time)
    with mistakes.collect(context.where("service_life")):
        if (life := hinge.service_life) and not (hinge.usage and life.unit.fits(HOUR)):
            _require_bench_time(life.unit, units.time)
    mistakes.raise_any()


def _require_like_bench(unit: Unit, wanted: Unit, hinge: Hinge) -> None:
    if unit.symbol and not unit.fits(wanted):
        raise InputError(
            f"this is in {unit}, but [bench.{hinge.bench}] has it in {wanted.label}",
            f"Give it in {wanted.label} or another unit of that kind.",
        )
    if not unit.symbol and wanted.symbol:
        raise InputError("the unit is missing", f"Give it in {wanted}, like the bench.")


def _require_bench_time(unit: Unit, time: Unit) -> None:
    if unit.fits(HOUR) and not time.fits(HOUR):
        raise InputError(
            f"this is in {unit}, but the bench counts in {time}",
            f'Give it in {time}, or say how many an hour takes: add usage = "… {time}/h".',
        )
    require_kind(unit, time.symbol)


def _usage(hinge: Hinge, time: Unit) -> float | None:
    """Bench time for each hour in which the hinge moves."""
    if hinge.usage:
        return hinge.usage.value * hinge.usage.unit.scale_to(time / HOUR)
    return HOUR.scale_to(time) if time.fits(HOUR) else None


def set_up(hinge: Hinge, context: Context) -> Setup:
    bench: FittedBench = context.product(hinge.bench)
    units, reference = bench.units, hinge.load.channel
    with located(context.where("load")):
        channel = context.measurements.channel(reference).while_moving() if reference else None
    initial = hinge.initial_wear.law_in(units.wear) if hinge.initial_wear else Law(0.0)
    allowance = Allowance(hinge.wear_limit.law_in(units.wear), initial)
    machines = dict(channel.by_label("machine")) if channel else {}
    with located(context.where("load")):
        load = _load(hinge.load, channel, units.load)
        loads = [MachineLoad(_load(hinge.load, one, units.load)) for one in machines.values()]
    service = HingeService(bench.law, load, allowance, hinge.scatter_law, loads)
    usage, moving = _usage(hinge, units.time), channel.moving_share if channel else None
    clock = usage * (moving or 1.0) if usage and (hinge.usage or moving) else None
    return Setup(hinge, bench, service, clock, channel, machines)


def _load(stated: Random, channel: MeasuredChannel | None, unit: Unit) -> Load:
    if channel is None:
        return StatedLoad(stated.law_in(unit), stated.n or math.inf)
    scale, size = channel.unit.scale_to(unit), stated.n or channel.effective_size
    if channel.mean < 0:
        raise InputError(
            f"the mean of {stated.channel} is negative, {channel.mean:.4g} {channel.unit}",
            "Wear follows the load's magnitude: use a formula channel with abs().",
        )
    if stated.law:
        return StatedLoad(Law(channel.mean * scale, channel.sd * scale, stated.law), size)
    values, shares = channel.histogram()
    return MeasuredLoad(LoadPoints(values * scale, shares / shares.sum()), size)
