"""The step for `[fleet.NAME]`: inspections become remaining lives, a work list and spares."""

from __future__ import annotations

import numpy as np

from loadlife.errors import located
from loadlife.subjects.fleet.results import FleetResult
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.fleet.step.records import FleetRecords, read_fleet
from loadlife.subjects.step import Context, Outcome, Step


def forecast_fleet(fleet: Fleet, context: Context) -> Outcome[FleetResult]:
    # These load numba and scipy.stats, which `check` does without.
    from loadlife.subjects.fleet.step.describing import result_of
    from loadlife.subjects.fleet.step.forecast import forecast
    from loadlife.subjects.fleet.step.notices import notices_of
    from loadlife.subjects.fleet.step.prior import expect

    records: FleetRecords = context.checked(context.reference)
    expected = expect(fleet, context, records)
    rng = np.random.default_rng(context.seed)
    with located(context.where("spares_period")):
        found = forecast(fleet, records, expected, context.confidence, rng)
    result = result_of(found)
    return Outcome(result, list(notices_of(found, result)))


STEP = Step(read_fleet, forecast_fleet)
