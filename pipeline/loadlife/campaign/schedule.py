"""`[schedule]`: when `loadlife serve` runs the campaign."""

from __future__ import annotations

from datetime import datetime
from functools import cache
from importlib import util
from pathlib import Path
from types import ModuleType
from typing import Annotated, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, model_validator

from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import NOT_NEGATIVE, Amount, kind
from loadlife.errors import InputError, nearest
from loadlife.units import Quantity, parse_quantity

SHORTEST_INTERVAL_S = 5
LONGEST_INTERVAL_S = 366 * 86_400
_CRON_FIELDS = ("minute", "hour", "day", "month", "weekday")
_CRON_EXAMPLE = 'Give minute, hour, day, month and weekday: "30 6 * * 1-5" is 6:30 on workdays.'


def _cron(text: str) -> str:
    fields = text.split()
    if len(fields) != 5 and not (len(fields) == 1 and fields[0].startswith("@")):
        raise InputError(f"{text!r} has {len(fields)} fields, not 5", _CRON_EXAMPLE)
    if {"r", "h"} & set(text.lower().split()):
        raise InputError(f"{text!r} has a random field, which Prefect refuses", _CRON_EXAMPLE)
    parser = _prefects_parser()
    try:
        parser.croniter(" ".join(fields), datetime.now()).get_next()
    except parser.CroniterBadDateError:
        raise InputError(f"{text!r} names a day that never comes", _CRON_EXAMPLE) from None
    except ValueError:
        cause = f"{text!r} is not a cron line that Prefect takes{_faulty_field(fields)}"
        raise InputError(cause, _CRON_EXAMPLE) from None
    return " ".join(fields)


def _faulty_field(fields: list[str]) -> str:
    for index, (name, field) in enumerate(zip(_CRON_FIELDS, fields, strict=False)):
        alone = " ".join(field if other == index else "*" for other in range(5))
        if len(fields) == 5 and not _prefects_parser().croniter.is_valid(alone):
            return f": its {name} is {field!r}"
    return ""


@cache
def _prefects_parser() -> ModuleType:
    """The copy of croniter that fires the schedule; other parsers differ from it on some lines.

    It is loaded by its path, because importing Prefect takes seconds and reads its settings.
    """
    prefect = util.find_spec("prefect")
    assert prefect and prefect.origin
    path = Path(prefect.origin).parent / "_vendor" / "croniter" / "croniter.py"
    spec = util.spec_from_file_location("prefects_croniter", path)
    assert spec and spec.loader
    spec.loader.exec_module(module := util.module_from_spec(spec))
    return module


def _time_zone(name: str) -> str:
    zones = available_timezones()
    if name in zones:
        return name
    cities = {zone.rpartition("/")[2]: zone for zone in sorted(zones)}
    match = nearest(name, zones) or cities.get(nearest(name, cities) or "")
    # "UTC+3" is near "Etc/GMT+3", which is three hours behind UTC, not ahead.
    helpful = match and not any(sign in name for sign in "+-")
    fix = f"Did you mean {match!r}?" if helpful else 'Name a city\'s zone, as "Europe/Helsinki".'
    raise InputError(f"{name!r} is not a time zone", fix)


def _interval(interval: Quantity) -> Quantity:
    if not SHORTEST_INTERVAL_S <= interval.to("s") <= LONGEST_INTERVAL_S:
        raise InputError(
            f"{interval} is not between {SHORTEST_INTERVAL_S} s and a year", 'Write it like "6 h".'
        )
    return interval


class Schedule(CampaignTable):
    """Give either `cron` with `timezone`, or `interval`."""

    cron: Annotated[str, Field(max_length=200), AfterValidator(_cron)] | None = None
    """Minute, hour, day, month and weekday, such as "30 6 * * 1-5"."""
    timezone: Annotated[str, Field(max_length=60), AfterValidator(_time_zone)] | None = None
    """The zone of `cron`, such as "Europe/Helsinki" or "UTC"."""
    interval: Annotated[Amount, kind("h"), AfterValidator(_interval)] | None = None
    """The time between runs, such as "6 h"."""
    settle: Annotated[Amount, kind("h"), NOT_NEGATIVE] = Field(
        default_factory=lambda: parse_quantity("5 s")
    )
    """A field file written to within this time waits for a later scheduled run; 5 s by default."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.cron is None) == (self.interval is None):
            raise InputError("a schedule needs one rule", "Give either cron or interval.")
        if self.cron and not self.timezone:
            fix = 'Add one, such as timezone = "Europe/Helsinki" or "UTC".'
            raise InputError("cron has no time zone", fix, "cron")
        if self.interval and self.timezone:
            raise InputError("an interval has no time zone", "Remove it.", "timezone")
        return self
