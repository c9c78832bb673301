"""The mistakes in a strength table that show without estimating anything."""

from __future__ import annotations

import numpy as np

from loadlife.campaign.values import Reference
from loadlife.errors import InputError, located
from loadlife.subjects.step import Context
from loadlife.subjects.strength.maths.problem import ReliabilityProblem
from loadlife.subjects.strength.schema.tables import LimitState, Part, Rope, Structure
from loadlife.subjects.strength.schema.values import StatedService
from loadlife.subjects.strength.step.models import (
    STRENGTHS,
    Model,
    model_for,
    require_channel_unit,
)
from loadlife.units import parse_unit


def checked_model(table: Part | Rope | LimitState, context: Context) -> Model:
    with located(context.where()):
        model = model_for(table, context)
        _check_quantities(model)
        _check_service([model], model.table)
    with located(context.where("correlations")):
        _ = model.stated.mixing
    with located(context.where("size")):
        _check_target(model)
    with located(context.where("gauges")):
        for gauge in getattr(model.table, "gauges", ()):
            require_channel_unit(gauge.channel, context.unit_of(gauge.channel), parse_unit("MPa"))
    return model


def checked_members(structure: Structure, context: Context) -> dict[str, Model]:
    models: dict[str, Model] = {}
    for member, (kind, _) in structure.members(context).items():
        models[member] = context.checked(Reference(kind, member))
    with located(context.where()):
        _check_service(list(models.values()), structure.service(context))
    return models


def require_defined(problem: ReliabilityProblem) -> None:
    with np.errstate(all="ignore"):
        if not np.isfinite(problem.margin(problem.means)).all():
            raise InputError(
                "the formula has no finite value at the means of its variables",
                "Look for a division by zero, or a root or logarithm of a negative number.",
            )


def _check_quantities(model: Model) -> None:
    channels = model.channels
    if not channels:
        if not model.stated.sources:
            raise InputError(
                "nothing here is random, so there is no probability to find",
                'Give the strength or a load its scatter: { mean = "350 MPa", cv = 0.08 }.',
            )
        require_defined(model.stated)
    for key, channel in channels.items():
        if channel.n and not channel.law:
            raise InputError(f"the channel for {key} has a sample size but no `law`", "Remove `n`.")
        together = [
            each for each in channels.values() if each.reference.field == channel.reference.field
        ]
        if not channel.law and any(each.law for each in together):
            raise InputError(
                f"{key} is used as measured, while a channel recorded with it has a `law`",
                "Give a `law` to all of them or to none, so that their dependence is kept.",
            )


def _check_service(models: list[Model], service: StatedService) -> None:
    """A structure's service need only reach one of its sections; the others are static."""
    if service.applications and not any(it.channels or it.stated.repeating for it in models):
        raise InputError(
            "`applications` is given, but nothing is drawn anew at each application",
            'Name the loads: repeated = ["stress"].'
            if models[0].formula
            else "Give a load its scatter, or remove `applications`.",
        )
    tables = [len({each.reference.field for each in it.channels.values()}) for it in models]
    if service.service_time and max(tables) != 1:
        raise InputError(
            "service_time needs measured loads, each section's from one [field.*] table",
            "For stated loads, give the number of `applications` instead.",
        )


def _check_target(model: Model) -> None:
    """However large a part is made, it fails where its normal strength is negative."""
    from scipy import special

    size = model.table.size
    for key in STRENGTHS:
        variable = model.stated.variables.get(key)
        if not size or model.formula or not variable or size.solve == key:
            continue
        law, needed = variable.law, float(special.ndtri(size.reliability))
        if law.name == "normal" and law.mean <= needed * law.sd:
            raise InputError(
                f"no {size.solve} gives the reliability {size.reliability:.12g}: it needs "
                f"β = {needed:.2f}, and the {key}'s own scatter allows at most "
                f"{law.mean / law.sd:.2f} (its mean over its sd)",
                f"Lower the target, or use a {key} with less scatter or a lognormal one.",
            )
