"""The step for `[fleet.NAME]`: inspections become remaining lives, a work list and spares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import located
from loadlife.subjects.fleet.results import FleetResult
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.fleet.step.records import FleetRecords, read_fleet
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.units import Unit


@dataclass(frozen=True)
class InspectedLife:
    """What a fleet with a forecast hands on: R(age) of a new bushing, for ages in `unit`."""

    surviving: Callable[[Floats], Floats]
    unit: Unit


def forecast_fleet(fleet: Fleet, context: Context) -> Outcome[FleetResult]:
    # These load SciPy, which `check` does without.
    from loadlife.subjects.fleet.step.forecast import forecast
    from loadlife.subjects.fleet.step.notices import notices_of
    from loadlife.subjects.fleet.step.prior import expect, meets_requirement
    from loadlife.subjects.fleet.step.summary import result_of

    records: FleetRecords = context.checked(context.reference)
    expected = expect(fleet, context, records)
    rng = np.random.default_rng(context.seed)
    with located(context.where("spares_period")):
        found = forecast(fleet, records, expected, context.confidence, rng)
    result = result_of(found)
    notices = notices_of(found, result, partial(meets_requirement, fleet, context))
    life = found.prediction and InspectedLife(
        found.prediction.new_life.surviving, records.time_unit
    )
    return Outcome(result, list(notices), life)


STEP = Step(read_fleet, forecast_fleet)
