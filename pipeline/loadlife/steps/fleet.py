"""The step for `[fleet.NAME]`: inspections become remaining lives, a work list and spares."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from loadlife.campaign.model import Campaign
from loadlife.errors import located
from loadlife.notices import placed
from loadlife.results.fleet import FleetResult
from loadlife.steps.fleet_records import read_fleet
from loadlife.steps.measured import Measurements
from loadlife.steps.outcome import Outcome, seed_for
from loadlife.steps.tables import Tables

if TYPE_CHECKING:
    from loadlife.steps.bench import FittedBench


def check_fleet(campaign: Campaign, name: str, tables: Tables) -> None:
    with located(campaign.where("fleet", name)):
        read_fleet(campaign, name, tables)


def forecast_fleet(
    campaign: Campaign,
    name: str,
    tables: Tables,
    benches: Mapping[str, FittedBench],
    measurements: Measurements,
) -> Outcome[FleetResult]:
    # These load numba and scipy.stats, which `check` does without.
    from loadlife.steps.fleet_forecast import forecast
    from loadlife.steps.fleet_notices import notices_of
    from loadlife.steps.fleet_prior import expect
    from loadlife.steps.fleet_results import result_of

    records = read_fleet(campaign, name, tables)
    expected = expect(campaign, name, records, benches, measurements)
    rng = np.random.default_rng(seed_for(campaign.seed, f"fleet.{name}"))
    with located(campaign.where("fleet", name, "spares_period")):
        found = forecast(campaign.fleet[name], records, expected, campaign.confidence, rng)
    result = result_of(found)
    return Outcome(result, placed(f"fleet.{name}", notices_of(found, result)))
