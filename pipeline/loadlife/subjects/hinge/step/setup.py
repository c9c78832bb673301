"""From a hinge's table, its bench and its records to the numbers of its life model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from loadlife.campaign.random import Random
from loadlife.campaign.values import require_kind
from loadlife.distributions import Law
from loadlife.errors import InputError, Mistakes
from loadlife.subjects.bench.maths.wear_model import TabulatedLaw
from loadlife.subjects.bench.step.columns import BenchUnits
from loadlife.subjects.bench.step.fitting import FittedBench
from loadlife.subjects.hinge.maths.forecast import Forecast
from loadlife.subjects.hinge.maths.life import HingeService, MachineLoad, View
from loadlife.subjects.hinge.maths.load import Allowance
from loadlife.subjects.hinge.schema import Hinge
from loadlife.subjects.hinge.step.duty import HOUR, HingeDuty, duty_of, stated_usage
from loadlife.subjects.step import Context
from loadlife.units import Unit


@dataclass(frozen=True)
class Setup:
    """A hinge's product. `paper` and `forecast` count the bench's time, at one usage for all."""

    hinge: Hinge
    bench: FittedBench
    duty: HingeDuty

    @property
    def machines(self) -> Mapping[str, HingeDuty]:
        return self.duty.machines

    @property
    def percents(self) -> list[float]:
        return sorted({*self.hinge.gamma, *filter(None, [self.hinge.required_gamma])})

    @property
    def view(self) -> View:
        """A record's load fluctuates within a life; a stated law is one between hinges."""
        if len(self.machines) > 1:
            return "by-machine"
        return "averaged" if self.hinge.loading.channel else "drawn"

    @property
    def stated_scatter(self) -> str | None:
        is_stated = "scatter_law" in self.hinge.model_fields_set
        return self.hinge.scatter_law if is_stated else None

    @cached_property
    def paper(self) -> HingeService:
        hinge, unit = self.hinge, self.bench.units.wear
        initial = hinge.initial_wear.law_in(unit) if hinge.initial_wear else Law(0.0)
        return HingeService(
            self.bench.law,
            self.duty.load,
            Allowance(hinge.wear_limit.law_in(unit), initial),
            self.bench.scatter or hinge.scatter_law,
            [MachineLoad(duty.load) for duty in self.machines.values()],
        )

    @cached_property
    def forecast(self) -> Forecast:
        shares = tuple(percent / 100 for percent in self.percents)
        if self.bench.model:
            return Forecast.of(self.bench.model, self.paper, self.view, shares, self.stated_scatter)
        law = TabulatedLaw.of_stated(self.bench.law)
        return Forecast(replace(self.paper, wear=law), self.view)

    def on_hour_meter(self, service: HingeService) -> HingeService:
        """The service against the hour meter, on which each machine's own motion tells."""
        machines = [MachineLoad(duty.load, duty.relative_usage) for duty in self.machines.values()]
        return replace(service, machines=machines, usage_error=self.duty.usage_error)

    def on_service_clock(self, service: HingeService) -> HingeService:
        """The service on the clock that `service_life` is counted by."""
        return self.on_hour_meter(service) if self.is_judged_by_meter else service

    @property
    def is_judged_by_meter(self) -> bool:
        life = self.hinge.service_life
        return self.counts_machine_time(life.unit if life else HOUR)

    def counts_machine_time(self, unit: Unit) -> bool:
        return self.duty.usage_per_hour is not None and unit.fits(HOUR)

    def bench_time_in(self, unit: Unit) -> float:
        """How much bench time one of `unit` stands for."""
        if self.duty.usage_per_hour is not None and self.counts_machine_time(unit):
            return unit.scale_to(HOUR) * self.duty.usage_per_hour
        _require_bench_time(unit, self.bench.units.time)
        return unit.scale_to(self.bench.units.time)

    @cached_property
    def service_life(self) -> float | None:
        life = self.hinge.service_life
        return life.value * self.bench_time_in(life.unit) if life else None


def set_up(hinge: Hinge, context: Context) -> Setup:
    bench: FittedBench = context.product(hinge.bench)
    return Setup(hinge, bench, duty_of(hinge, context, bench.units))


def check_hinge(hinge: Hinge, context: Context) -> None:
    units: BenchUnits = context.checked(hinge.bench)
    mistakes = Mistakes()
    for key, unit, wanted in (
        ("load", _unit_of(hinge.load, context), units.load),
        ("wear_limit", hinge.wear_limit.unit, units.wear),
        ("initial_wear", _unit_of(hinge.initial_wear, context), units.wear),
        ("rate_limit", hinge.rate_limit.unit if hinge.rate_limit else None, units.rate),
    ):
        with mistakes.collect(context.where(key)):
            if unit is not None:
                require_like_bench(unit, wanted, hinge)
    if hinge.joint:
        _check_joint(hinge, context, units, mistakes)
    with mistakes.collect(context.where("usage" if hinge.usage else "usage_while_moving")):
        _check_usage(hinge, context, units.time)
    has_clock = hinge.usage or hinge.usage_while_moving or hinge.angle_channel
    for keys, time in (
        (("service_life",), hinge.service_life),
        (("warranty", "age"), hinge.warranty.age if hinge.warranty else None),
    ):
        with mistakes.collect(context.where(*keys)):
            if time and not (has_clock and time.unit.fits(HOUR)):
                _require_bench_time(time.unit, units.time)
    mistakes.raise_any()


def _unit_of(quantity: Random | None, context: Context) -> Unit | None:
    if quantity is None:
        return None
    return context.unit_of(quantity.channel) if quantity.channel else quantity.unit


def _check_joint(hinge: Hinge, context: Context, units: BenchUnits, mistakes: Mistakes) -> None:
    assert hinge.joint
    for key, example in (("force", "kN"), ("angle", "deg")):
        with mistakes.collect(context.where("joint", key)):
            if (unit := _unit_of(getattr(hinge.joint, key), context)) is not None:
                require_kind(unit, example)
    with mistakes.collect(context.where("joint")):
        if not units.load.fits("MPa"):
            cause = f"a joint gives a pressure, but [bench.{hinge.bench}] has {units.load.label}"
            raise InputError(cause, "Give the bench's loads as pressures, such as MPa.")
        if hinge.angle_channel and not units.time.fits("m"):
            cause = f"a joint gives a distance, but [bench.{hinge.bench}] counts in {units.time}"
            raise InputError(cause, "Give the bench a sliding `speed`, or its time as a distance.")


def _check_usage(hinge: Hinge, context: Context, time: Unit) -> None:
    stated_usage(hinge, time)
    if hinge.usage and hinge.usage.channel:
        context.unit_of(hinge.usage.channel).scale_to(time / HOUR)
    if hinge.usage_while_moving and (channel := hinge.loading.channel):
        stated = (context.table(channel.table).channel or {}).get(channel.channel)
        if not (stated and stated.moving_when):
            raise InputError(
                f"the channel {channel} has no `moving_when`, so the hours of motion are unknown",
                "Add that to the channel, or give `usage` for each hour of the machine.",
            )


def require_like_bench(unit: Unit, wanted: Unit, hinge: Hinge) -> None:
    if unit.fits("N") and wanted.fits("MPa"):
        raise InputError(
            f"this is a force in {unit}, but [bench.{hinge.bench}] was tested at pressures in "
            f"{wanted}, so the pin's size is needed",
            'In place of `load`, write joint = { diameter = "60 mm", width = "70 mm", force = … } '
            "with the pin's own diameter and width.",
        )
    if unit.fits("MPa") and wanted.fits("N"):
        raise InputError(
            f"this is a pressure in {unit}, but [bench.{hinge.bench}] was tested at forces in "
            f"{wanted}, so the specimens' size is needed",
            "Give the bench's loads as pressures: each force over its specimen's bearing area.",
        )
    if unit.fits("mm") and wanted.fits("kg"):
        raise InputError(
            f"this is a depth in {unit}, but [bench.{hinge.bench}] has a mass in {wanted}",
            "Give the bench's `wear` a `density` and an `area`, which turn a mass into a depth.",
        )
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
