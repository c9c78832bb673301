"""`[hinge.NAME]`: a hinge's life, from a bench's wear law and a service load."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from loadlife.campaign.random import Random
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import ONE_OR_MORE, POSITIVE, Amount, BenchName, Percent
from loadlife.errors import InputError, Problem


class Hinge(CampaignTable):
    """A hinge that is worn out when its clearance reaches `wear_limit`."""

    bench: BenchName
    load: Random
    """A stated law or a measured channel, of the same kind as the bench's load."""
    wear_limit: Random
    initial_wear: Random | None = None
    """The clearance when new plus the running-in wear; zero by default."""
    gamma: Annotated[tuple[Percent, ...], Field(min_length=1, max_length=12), ONE_OR_MORE] = (
        50.0,
        90.0,
    )
    """The shares of hinges, in %, whose lives are wanted."""
    service_life: Annotated[Amount, POSITIVE] | None = None
    """A time counts as machine time where the hinge has `usage` or a `moving_when` channel."""
    required_gamma: Percent | None = None
    """A requirement: the share of hinges, in %, that must reach `service_life`."""
    usage: Annotated[Amount, POSITIVE] | None = None
    """Bench time per hour of work, such as "300 cycle/h", "25 m/h" or "40 %"."""
    rate_limit: Annotated[Amount, POSITIVE] | None = None
    """A wear rate whose chance of being exceeded is wanted."""
    scatter_law: Literal["normal", "lognormal", "gamma"] = "normal"
    """The law of the wear rate at one load."""
    monte_carlo: Annotated[int, Field(ge=1000, le=10_000_000)] | None = None
    """The number of simulated hinges for a cross-check by the paper's Monte Carlo."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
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
        if self.load.unit is not None and self.load.law_in(self.load.unit).mean < 0:
            problems.append(Problem("the mean load is negative", "Give its magnitude.", "load"))
        if problems:
            raise InputError.of(problems)
        return self

    def _allowance_problems(self) -> list[Problem]:
        unit = self.wear_limit.unit or ""
        limit = self.wear_limit.law_in(unit).mean
        try:
            initial = self.initial_wear.law_in(unit).mean if self.initial_wear else 0.0
        except InputError as error:
            return [Problem(found.cause, found.fix, "initial_wear") for found in error.problems]
        if initial < 0:
            return [Problem("initial_wear is negative", "Give zero or more.", "initial_wear")]
        if limit <= initial:
            cause = f"wear_limit ({limit:g} {unit}) is not above initial_wear ({initial:g} {unit})"
            return [Problem(cause, "Correct one of them: no wear is left to use.", "wear_limit")]
        return []
