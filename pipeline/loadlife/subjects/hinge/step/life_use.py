"""The share of a hinge's life that each record used, for a machine's account."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from loadlife.errors import InputError
from loadlife.subjects.hinge.maths.life import View
from loadlife.subjects.hinge.schema import Hinge
from loadlife.subjects.hinge.step.duty import HOUR
from loadlife.subjects.hinge.step.recorded import recorded_wear
from loadlife.subjects.hinge.step.setup import Setup
from loadlife.subjects.life_use import LifeUse
from loadlife.subjects.step import Context

_GAMMA = 90.0


def life_use(table: Hinge, context: Context) -> LifeUse:
    """Of the life that 90 % of one machine's hinges outlast. The table has run."""
    setup: Setup = context.product(context.reference)
    source, time = table.recorded_channel, setup.bench.units.time
    if not (source and (recorded := recorded_wear(setup, context))):
        raise InputError(
            f"[{context.label}] has neither a recorded load nor a recorded motion",
            "Give it a `load` or a `joint` from a field table's channels.",
        )
    if not context.measurements.channel(source).timed:
        raise InputError(
            f"[field.{source.field}] has no time, so the wear in an hour is unknown",
            "Give it a `time` column, a `sample_rate` or a `duration`.",
        )
    if not (setup.duty.usage_per_hour or time.fits(HOUR)):
        raise InputError(
            f"[{context.label}] counts its life in {time}, not in machine hours",
            "Give it a `usage` or a `joint`.",
        )
    view: View = "averaged" if table.loading.channel else "drawn"
    service, share = replace(setup.forecast.service, machines=()), np.array([_GAMMA / 100])
    one = replace(setup.forecast, service=service, view=view, shares=(_GAMMA / 100,))
    per_wear = 1 / float(service.gamma_lives(share, view)[0]) / service.rates(view).mean
    if not math.isfinite(per_wear):
        raise InputError(
            f"over a tenth of the hinges of [{context.label}] start beyond their wear limit",
            "Correct wear_limit or initial_wear.",
        )
    periods = [context.measurements.period(recorded.field, key) for key in recorded.keys]
    return LifeUse(
        [key.machine for key in recorded.keys],
        np.array([period.meter_start for period in periods]),
        np.array([period.meter_end for period in periods]),
        np.array([period.day for period in periods]),
        recorded.seconds / 3600,
        recorded.wear * per_wear,
        _GAMMA,
        max(float(one.log_rate_quantiles(share, context.confidence)[0]), 0.0),
    )
