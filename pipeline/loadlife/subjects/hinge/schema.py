"""`[hinge.NAME]`: a hinge's life, from a bench's wear law and a service load."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from loadlife.campaign.physical import physical
from loadlife.campaign.random import Random
from loadlife.campaign.table import CampaignTable, Keys, Neighbours
from loadlife.campaign.values import (
    NOT_NEGATIVE,
    ONE_OR_MORE,
    POSITIVE,
    Amount,
    ChannelReference,
    NameOf,
    Percent,
    Reference,
    kind,
)
from loadlife.errors import InputError, Problem
from loadlife.subjects.mechanism.places import PinChannels, PinName
from loadlife.subjects.warranty.schema import Warranty
from loadlife.units import Unit

_PinSize = Annotated[Amount, kind("mm"), POSITIVE, physical("pin-size")]
_Wear = Annotated[Random, physical("wear-depth")]


class Joint(CampaignTable):
    """A pin in its bush, whose pressure and sliding distance follow from a force and an angle."""

    diameter: _PinSize
    width: _PinSize
    force: Random | None = None
    """On the pin: a channel, or a stated force."""
    angle: Random | None = None
    """A channel: the pin's angle in its bush. Without it, the hinge's `usage` gives the motion."""
    direction: Random | None = None
    """A channel: the force's direction in the bush, for the wear round the bore."""
    pin: PinName | None = None
    """In place of `force` and `angle`: a mechanism's pin, as "crane.foot"."""
    bushing: str | None = None
    """With `pin`: the member that holds the bush."""
    against: str | None = None
    """With `pin`: the member that holds the pin."""
    gate: Annotated[Amount, kind("deg"), NOT_NEGATIVE] | None = None
    """The smallest turn that counts as motion. By default it is set from the sensor's noise."""

    @property
    def pin_channels(self) -> PinChannels | None:
        return self.pin.channels(self.bushing, self.against) if self.pin else None

    @property
    def angle_channel(self) -> ChannelReference | None:
        if channels := self.pin_channels:
            return channels.angle
        return self.angle.channel if self.angle else None

    @property
    def direction_channel(self) -> ChannelReference | None:
        if channels := self.pin_channels:
            return channels.direction
        return self.direction.channel if self.direction else None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.model_fields_set
        if self.pin:
            problems = [
                Problem(f"{key} has no meaning beside pin", "Remove one of them.", key)
                for key in sorted(given & {"force", "angle", "direction"})
            ]
        else:
            problems = [
                Problem(f"{key} has no meaning without pin", "Remove it, or name a `pin`.", key)
                for key in sorted(given & {"bushing", "against"})
            ]
        if not (self.pin or self.force):
            fix = "Add it, or name a mechanism's `pin`."
            problems.append(Problem("the key 'force' is missing", fix, "force"))
        for key in sorted(given & {"angle", "direction"}):
            if getattr(self, key).model_fields_set != {"channel"}:
                fix = f'Write {key} = {{ channel = "FIELD.CHANNEL" }}.'
                problems.append(Problem(f"a joint's {key} must be a measured channel", fix, key))
        for key in sorted(given & {"gate", "direction"} if not self.angle_channel else ()):
            problems.append(Problem(f"{key} has no meaning without an angle", "Remove it.", key))
        angle, direction = self.angle_channel, self.direction_channel
        if angle and direction and angle.field != direction.field:
            cause = f"{direction} and {angle} are not recorded together"
            problems.append(Problem(cause, "Take both from one field table.", "direction"))
        if problems:
            raise InputError.of(problems)
        return self


class Hinge(CampaignTable):
    """A hinge that is worn out when its clearance reaches `wear_limit`."""

    bench: Annotated[Reference, NameOf("bench")]
    load: Random | None = None
    """A stated law or a measured channel, of the same kind as the bench's load."""
    joint: Joint | None = None
    """In place of `load`. With an angle or a pin, in place of `usage` too."""
    wear_limit: _Wear
    """The clearance at which the hinge is worn out."""
    initial_wear: _Wear | None = None
    """The clearance when new plus the running-in wear; zero by default."""
    gamma: Annotated[tuple[Percent, ...], Field(min_length=1, max_length=12), ONE_OR_MORE] = (
        50.0,
        90.0,
    )
    """The shares of hinges, in %, whose lives are wanted."""
    service_life: Annotated[Amount, POSITIVE] | None = None
    """A time counts as machine time where the hinge has a usage, a joint or a `moving_when`."""
    required_gamma: Percent | None = None
    """A requirement: the share of hinges, in %, that must reach `service_life`."""
    usage: Random | None = None
    """Bench time in each machine hour: "300 cycle/h", "25 m/h", "40 %", or a channel of speed."""
    usage_while_moving: Annotated[Amount, POSITIVE] | None = None
    """Bench time in each hour in which the load's channel meets its `moving_when`."""
    rate_limit: Annotated[Amount, POSITIVE] | None = None
    """A wear rate whose chance of being exceeded is wanted."""
    scatter_law: Literal["normal", "lognormal", "gamma"] = "normal"
    """The law of the wear rate at one load. Unless it is stated, the forecast weighs both laws."""
    monte_carlo: Annotated[int, Field(ge=1000, le=10_000_000)] | None = None
    """The number of simulated hinges for a cross-check by the paper's Monte Carlo."""
    warranty: Warranty | None = None
    """New hinges whose claims within an age are wanted."""

    @property
    def loading(self) -> Random:
        """The load, or the joint's force."""
        if self.joint and (channels := self.joint.pin_channels):
            return Random.model_construct(channel=channels.force)
        stated = self.joint.force if self.joint else self.load
        assert stated
        return stated

    @property
    def motion_channel(self) -> ChannelReference | None:
        """A measured angle or speed, by which each load is weighted."""
        return self.angle_channel or (self.usage.channel if self.usage else None)

    @property
    def recorded_channel(self) -> ChannelReference | None:
        """One whose statistics the single pass makes: the load's, or else the motion's."""
        return self.loading.channel or self.motion_channel

    @property
    def angle_channel(self) -> ChannelReference | None:
        return self.joint.angle_channel if self.joint else None

    def references(self) -> Iterator[tuple[Keys, Reference | ChannelReference]]:
        yield from super().references()
        if self.joint and (channels := self.joint.pin_channels):
            yield ("joint", "pin"), channels.force

    def conflicts(self, campaign: Neighbours) -> Iterator[Problem]:
        if (joint := self.joint) and joint.pin:
            for problem in joint.pin.problems(campaign, joint.bushing, joint.against):
                yield replace(problem, where=f"joint.{problem.where}")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.load or self.joint):
            raise InputError("the key 'load' is missing", "Add it, or describe a `joint`.", "load")
        problems = [
            Problem("a measured channel cannot be used here", "State a mean and an sd.", key)
            for key, wear in (("wear_limit", self.wear_limit), ("initial_wear", self.initial_wear))
            if wear and wear.channel
        ]
        if not problems:
            problems += self._allowance_problems()
        if self.required_gamma and not self.service_life:
            fix = "Add service_life."
            problems.append(
                Problem("required_gamma has no life to apply to", fix, "required_gamma")
            )
        problems += [*self._load_problems(), *self._motion_problems()]
        if problems:
            raise InputError.of(problems)
        return self

    def _load_problems(self) -> Iterator[Problem]:
        load, motion, key = self.loading, self.motion_channel, "joint" if self.joint else "load"
        if load.unit is not None and load.law_in(load.unit).mean < 0:
            yield Problem("the mean load is negative", "Give its magnitude.", key)
        if motion and load.channel and load.channel.field != motion.field:
            cause = f"{load.channel} and {motion} are not recorded together"
            yield Problem(cause, "Take both from one field table.", key)
        if motion and load.channel and load.law:
            cause = "a load that is weighted by its motion is used as measured"
            yield Problem(cause, "Remove `law`.", key)

    def _motion_problems(self) -> Iterator[Problem]:
        given = ["joint"] * bool(self.angle_channel)
        given += [key for key in ("usage", "usage_while_moving") if getattr(self, key)]
        for key in given[1:]:
            yield Problem(f"{key} has no meaning beside {given[0]}", "Remove one of them.", key)
        if self.joint and self.load:
            yield Problem("load has no meaning beside joint", "Remove one of them.", "load")
        if self.usage and self.usage.model_fields_set not in ({"mean"}, {"channel"}):
            fix = 'Give one value, such as "25 m/h", or { channel = "FIELD.CHANNEL" }.'
            yield Problem("usage cannot have a law", fix, "usage")
        elif self.usage and self.usage.mean and self.usage.mean.value <= 0:
            yield Problem(f"{self.usage.mean} is not above zero", "Give a positive value.", "usage")
        if self.usage_while_moving and not self.loading.channel:
            fix = "Give `usage` for each hour of the machine."
            yield Problem("a stated load has no hours of motion", fix, "usage_while_moving")

    def _allowance_problems(self) -> list[Problem]:
        unit = self.wear_limit.unit
        assert unit is not None
        limit = self.wear_limit.law_in(unit).mean
        own = self.initial_wear.unit if self.initial_wear else None
        if own is not None and not _are_alike(own, unit):
            # Only the bench can tell which of the two units is wrong, so the step's check does.
            return []
        initial = self.initial_wear.law_in(unit).mean if self.initial_wear else 0.0
        if initial < 0:
            return [Problem("initial_wear is negative", "Give zero or more.", "initial_wear")]
        if limit <= initial:
            cause = f"wear_limit ({limit:g} {unit}) is not above initial_wear ({initial:g} {unit})"
            return [Problem(cause, "Correct one of them: no wear is left to use.", "wear_limit")]
        return []


def _are_alike(first: Unit, second: Unit) -> bool:
    return first.fits(second) and bool(first.symbol) == bool(second.symbol)
