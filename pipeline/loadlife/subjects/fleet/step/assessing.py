"""The step for `[fleet.NAME]`: inspections become remaining lives, a work list and spares."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa

from loadlife.arrays import Floats
from loadlife.subjects.fleet.results import FleetResult
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.fleet.step.records import FleetRecords, read_fleet
from loadlife.subjects.judging import DUE, USED_UP, Alert, JudgedFigure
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
    from loadlife.subjects.fleet.step.prior import meets_requirement
    from loadlife.subjects.fleet.step.summary import result_of

    records: FleetRecords = context.checked(context.reference)
    found = forecast(fleet, context, records)
    result = result_of(found)
    notices = notices_of(found, result, partial(meets_requirement, fleet, context))
    new_life = found.prediction and found.prediction.new_life
    return Outcome(
        result,
        list(notices),
        new_life and InspectedLife(new_life.surviving, records.time_unit),
        figure=_shortest_life(result),
        unused_columns=[column.name for column in records.unused],
        alerts=list(_alerts(result)),
    )


def _shortest_life(result: FleetResult) -> JudgedFigure | None:
    lives = (hinge["remaining_now"]["90"]["value"] for hinge in result["hinges"].values())
    least = min((life for life in lives if life is not None), default=None)
    return (
        None if least is None else JudgedFigure("remaining-hours", least, result["units"]["time"])
    )


def _alerts(result: FleetResult) -> Iterator[Alert]:
    for name in result["work_list"]:
        hinge = result["hinges"][name]
        if event := {"past-limit": USED_UP, "due": DUE}.get(hinge["status"]):
            life = hinge["remaining_now"]["90"]
            figures = {"remaining": life["value"], "date": life["date"], "wear": hinge["last_wear"]}
            yield Alert(event, {"machine": hinge["machine"] or "", "part": name}, figures)


def work_list_rows(fleet: Fleet, context: Context) -> Iterator[pa.Table]:
    """Every hinge, the most urgent first. The units are those of the fleet's columns."""
    result = forecast_fleet(fleet, context).result
    hinges = [result["hinges"][name] for name in result["work_list"]]
    plain = ("machine", "status", "last_time", "last_date", "last_wear", "hour_meter")
    columns: dict[str, list[Any]] = {"hinge": result["work_list"]}
    columns |= {key: [dict(hinge)[key] for hinge in hinges] for key in plain}
    for gamma in hinges[0]["remaining_now"]:
        columns[f"remaining_now_{gamma}"] = [it["remaining_now"][gamma]["value"] for it in hinges]
    columns["replace_by"] = [hinge["remaining_now"]["90"]["date"] for hinge in hinges]
    columns["chance_before_service"] = [hinge["chance_before_service"] for hinge in hinges]
    columns["flags"] = [" ".join(hinge["flags"]) for hinge in hinges]
    for key in ("time", "wear"):
        columns[f"{key}_unit"] = [dict(result["units"])[key]] * len(hinges)
    yield pa.table(columns)


STEP = Step(read_fleet, forecast_fleet)
