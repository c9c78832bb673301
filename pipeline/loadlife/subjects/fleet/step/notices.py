"""What a reader of a fleet's forecast must be told."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from loadlife.arrays import Ints
from loadlife.notices import Notice
from loadlife.subjects.fleet.maths.lives import restarting_hinges
from loadlife.subjects.fleet.results import FleetResult, FleetWear
from loadlife.subjects.fleet.step.forecast import MEDIAN, FleetForecast, Prediction
from loadlife.subjects.rows import listed

# Judgements of what is worth a reader's attention; no figure depends on them.
_FEW_HINGES = 5
_FAR_AHEAD = 10
_NOISY_SHARE = 0.1
_CURVED = 0.05


def notices_of(
    found: FleetForecast, result: FleetResult, meets_requirement: Callable[[float], bool]
) -> Iterator[Notice]:
    """`meets_requirement` says whether the hinge table would, wearing so many times as fast."""
    yield from found.records.notices
    yield from found.expected.notices
    yield from _about_readings(found)
    yield from _about_checks(found)
    if result["no_forecast"]:
        yield Notice(f"no-fleet-forecast.{result['no_forecast']}")
    if found.prediction and result["model"]:
        yield from _about_support(found, found.prediction)
        yield from _about_model(found, result["model"])
        yield from _about_backtest(found.prediction)
    if (ratio := found.ratio) and ratio.verdict != "agrees":
        values = {"ratio": ratio.value, "lower": max(ratio.lower, 0.0), "upper": ratio.upper}
        hinge = result["hinge"] or ""
        in_doubt = ratio.verdict == "field-faster" and not meets_requirement(ratio.upper)
        also = (f"hinge.{hinge}",) if in_doubt else ()
        yield Notice(f"bench-misleads.{ratio.verdict}", {**values, "hinge": hinge}, also=also)
    asked_for_dates = found.fleet.use_per_day or found.fleet.inspected_on or found.fleet.date
    if asked_for_dates and not found.calendar.is_known:
        yield Notice("no-dates")
    stated, in_time = found.records.stated, found.calendar.operating_time
    if stated.spares_period and in_time(stated.spares_period) is None:
        yield Notice("no-daily-use.spares")
    if stated.service_interval and in_time(stated.service_interval) is None:
        yield Notice("no-daily-use.service")


def _naming(
    found: FleetForecast, key: str, hinges: Ints, **values: float | str
) -> Iterator[Notice]:
    """A notice that names these hinges in order of urgency, if there are any."""
    if hinges.size:
        urgent = found.order[np.isin(found.order, hinges)]
        yield Notice(key, values | listed([found.records.ids[index] for index in urgent.tolist()]))


def _undermining(notices: Iterable[Notice]) -> Iterator[Notice]:
    # The doubt stays with this table: replacements that name a fleet take no figure from it.
    return (replace(notice, undermines="verdict") for notice in notices)


def _about_backtest(prediction: Prediction) -> Iterator[Notice]:
    if (test := prediction.backtest) and test.extra_sd:
        values = {"tested": test.tested, "held": test.held, "widened": test.held_widened}
        if test.is_calibrated:
            yield Notice("backtest-missed", values)
        else:
            yield from _undermining([Notice("backtest-missed.still", values)])


def _about_readings(found: FleetForecast) -> Iterator[Notice]:
    lives, records = found.lives, found.records
    if lives.wear.min() >= lives.limit and lives.wear.size > 1:
        yield Notice("past-limit.all", {"limit": lives.limit, "unit": records.wear_unit.symbol})
    else:
        past = lives.wear[lives.latest] >= lives.limit
        yield from _naming(found, "past-limit", np.flatnonzero(past))
        earlier = np.maximum.reduceat(lives.wear, lives.first)[lives.present] >= lives.limit
        yield from _undermining(
            _naming(found, "past-limit.earlier", np.flatnonzero(earlier & ~past))
        )
    yield from _naming(found, "replacement-inferred", lives.hinge[lives.first[lives.guessed]])
    if lives.odd_rows.size:
        first = records.rows.place(int(records.row[lives.odd_rows.min()]))
        yield Notice("odd-reading", {"count": lives.odd_rows.size, **first})
    if records.inspections.day is None:
        restarting = restarting_hinges(records.inspections, lives.allowance)
        yield from _undermining(_naming(found, "time-starts-again", restarting))


def _about_checks(found: FleetForecast) -> Iterator[Notice]:
    """What the fit allows for undermines nothing. Wear beyond the gauge's end stays a guess."""
    records, screening, read = found.records, found.screening, found.as_read
    table, unit = records.rows.tables[0], records.wear_unit.symbol
    file, column = table.name, table.column(found.fleet.wear.column).name
    jumped = np.append(
        records.inspections.hinge[records.corrected], np.flatnonzero(found.meters.new_meter)
    )
    yield from _naming(found, "hour-meter-jumps", jumped)
    if copies := screening.copies:
        yield from _naming(
            found, "copied-readings.fleet", read.hinge[copies.at], file=file, column=column
        )
    if screening.pasted:
        yield from _undermining([screening.pasted.notice(file, column)])
    if (ceiling := screening.ceiling) and ceiling.level < read.limit:
        values = ceiling.notice(file, column, unit).values
        yield from _undermining(
            _naming(found, "readings-at-ceiling.fleet", read.hinge[ceiling.at], **values)
        )
    if screening.steps:
        yield Notice("coarse-readings.fleet", screening.steps.notice(file, column, unit).values)
    for finding in found.findings[:1]:
        yield Notice("mixed-conditions.fleet", finding.notice().values)
    yield from _undermining(
        finding.notice()
        for finding in found.findings[1:]
        if not _alike(finding.groups, found.findings[0].groups)
    )


def _alike(groups: Ints, others: Ints) -> bool:
    """Whether the `others` tell these groups apart as well."""
    return bool(np.unique(others * (groups.max() + 1) + groups).size == others.max() + 1)


def _about_support(found: FleetForecast, prediction: Prediction) -> Iterator[Notice]:
    lives, initial = found.lives, found.expected.initial_wear
    if found.evidence == "levels" and initial is None:
        yield Notice("rates-from-age")
    elif found.evidence == "levels":
        unit = found.records.wear_unit.symbol
        yield Notice("rates-from-age.known-start", {"wear": initial or 0.0, "unit": unit})
    elif found.evidence != "slopes":
        yield Notice("bench-unchecked")
    sloped = int(np.count_nonzero(lives.lines.spread))
    if found.expected.bench is None and max(sloped, lives.present.size // 4) < _FEW_HINGES:
        yield Notice("few-hinges", {"count": lives.present.size})
    yield from _naming(found, "wear-speeding-up", np.flatnonzero(lives.speeding_up))
    oldest = float(prediction.model.paths.age.max()) * prediction.model.time_scale
    far = prediction.remaining.life[:, MEDIAN] > _FAR_AHEAD * oldest
    if found.expected.bench is None:
        yield from _naming(found, "far-ahead", np.flatnonzero(far), times=_FAR_AHEAD)


def _about_model(found: FleetForecast, model: FleetWear) -> Iterator[Notice]:
    noise, exponent = model["measurement_sd"]["value"], model["exponent"]
    if noise > _NOISY_SHARE * found.lives.allowance:
        yield Notice("noisy-inspections", {"sd": noise, "unit": found.records.wear_unit.symbol})
    if (exponent["lower"] or 1) > 1 + _CURVED:
        yield Notice("fleet-wear-curved.quickening", {"exponent": exponent["value"]})
    elif (exponent["upper"] or 1) < 1 - _CURVED:
        yield Notice("fleet-wear-curved.slowing", {"exponent": exponent["value"]})
