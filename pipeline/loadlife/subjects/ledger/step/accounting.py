"""The step for `[ledger.NAME]`: records become each machine's account of each part."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np

from loadlife.errors import InputError, located, suggest
from loadlife.notices import Notice
from loadlife.subjects.judging import DUE, USED_UP, Alert, JudgedFigure
from loadlife.subjects.ledger.maths.account import Account
from loadlife.subjects.ledger.maths.balance import balance
from loadlife.subjects.ledger.maths.history import MachineHistory
from loadlife.subjects.ledger.results import (
    AccountCurve,
    LedgerResult,
    MachineAccount,
    PartAccount,
    PartStatus,
)
from loadlife.subjects.ledger.schema import Ledger, Renewal
from loadlife.subjects.ledger.step.histories import PartHistories, part_histories
from loadlife.subjects.ledger.step.meters import MeterReadings, calendar_days, iso_date, read_meters
from loadlife.subjects.rows import listed, natural_order
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.units import Quantity, parse_unit

_UNNAMED = "machine"
_STATUSES: tuple[PartStatus, ...] = get_args(PartStatus)
_CURVE_POINTS = 24
_EXCESS_HOURS = 1.2
"""Logged hours over the meter's. Rounding and a logger that outlasts the engine stay below it."""


@dataclass
class _Machine:
    name: str
    histories: dict[str, MachineHistory] = field(default_factory=dict)
    renewals: list[Renewal] = field(default_factory=list)

    @property
    def latest(self) -> MachineHistory:
        """That of the part whose records reach furthest, with dates if any has them."""
        return max(self.histories.values(), key=lambda it: (it.now, it.dated[0].size))

    def renewed_at(self, part: str) -> list[float]:
        hours = sorted(
            it.at.to("h") if it.at else self.latest.meter_on(it.on.toordinal() if it.on else 0)
            for it in self.renewals
            if it.part.label == part
        )
        if any(map(math.isnan, hours)):
            cause = f"the records of {self.name} do not tell its hours on that date"
            raise InputError(cause, "Give the hour meter at the renewal with `at`.")
        return hours


def check_ledger(ledger: Ledger, context: Context) -> MeterReadings | None:
    return read_meters(ledger.meters, context, parse_unit("h")) if ledger.meters else None


def keep_ledger(ledger: Ledger, context: Context) -> Outcome[LedgerResult]:
    stated_use = ledger.use_per_day.to("h") if ledger.use_per_day else None
    with located(context.where("follow")):
        parts = {part.label: part_histories(part, context, stated_use) for part in ledger.follow}
        machines = _machines(parts)
    notices = _add_meters(machines, context.checked(context.reference))
    with located(context.where("renewed")):
        _add_renewals(machines, ledger)
        uses = _daily_uses(machines, ledger, stated_use)
        accounts = {
            machine.name: _machine_account(machine, uses[key], parts, ledger, context.confidence)
            for key, machine in machines.items()
        }
    counts = Counter(part["status"] for it in accounts.values() for part in it["parts"].values())
    result: LedgerResult = {
        "units": {"time": "h"},
        "parts": {label: {"gamma": part.use.gamma} for label, part in parts.items()},
        "counts": {status: counts[status] for status in _STATUSES},
        "machines": dict(sorted(accounts.items(), key=lambda item: _urgency(item[1]))),
    }
    notices += _notices(ledger, machines, result)
    return Outcome(result, notices, figure=_figure(result), alerts=list(_alerts(result)))


def _machines(parts: Mapping[str, PartHistories]) -> dict[str, _Machine]:
    names = {name.casefold(): name for part in parts.values() for name in part.use.machine}
    if "" in names and len(names) > 1:
        unnamed = next(label for label, part in parts.items() if "" in part.machines)
        cause = f"some records of [{unnamed}] name no machine, while others do"
        raise InputError(cause, "Give all of the followed records a `machine` label.")
    machines: dict[str, _Machine] = {}
    for label, part in parts.items():
        for key, history in part.machines.items():
            machines.setdefault(key, _Machine(names[key] or _UNNAMED)).histories[label] = history
    return {key: machines[key] for key in sorted(machines, key=natural_order)}


def _add_meters(machines: Mapping[str, _Machine], meters: MeterReadings | None) -> list[Notice]:
    if meters is None:
        return []
    unknown: dict[str, None] = {}
    for name, reading, day in zip(meters.machine, meters.time, meters.day, strict=True):
        if (machine := machines.get(name.casefold())) is None:
            unknown[name] = None
            continue
        for label, history in machine.histories.items():
            machine.histories[label] = history.continued(float(reading), float(day))
    return meters.notices + [Notice("meter-unmatched", listed(list(unknown)))] * bool(unknown)


def _add_renewals(machines: Mapping[str, _Machine], ledger: Ledger) -> None:
    by_name = {machine.name.casefold(): machine for machine in machines.values()}
    if len(machines) == 1:
        by_name[""] = next(iter(machines.values()))
    for renewal in ledger.renewed:
        if (machine := by_name.get(renewal.machine.strip().casefold())) is None:
            fix = suggest(renewal.machine, [machine.name for machine in machines.values()])
            raise InputError(f"no record is of the machine {renewal.machine!r}", fix)
        machine.renewals.append(renewal)


def _daily_uses(
    machines: Mapping[str, _Machine], ledger: Ledger, stated: float | None
) -> dict[str, float]:
    """A machine whose own dates do not tell takes the fleet's median; NaN where none do."""
    days = calendar_days(ledger.recent)
    window = (0.0, days) if days else (ledger.recent.to("h"), 0.0)
    own = {key: stated or it.latest.use_per_day(*window) for key, it in machines.items()}
    known = [use for use in own.values() if use > 0]
    usual = float(np.median(known)) if known else math.nan
    return {key: use if use > 0 else usual for key, use in own.items()}


def _hours(period: Quantity, use_per_day: float) -> float:
    """Where the daily use is unknown, a period of the calendar is worked round the clock."""
    days = calendar_days(period)
    return days * use_per_day if days and use_per_day > 0 else period.to("h")


def _machine_account(
    machine: _Machine,
    use_per_day: float,
    parts: Mapping[str, PartHistories],
    ledger: Ledger,
    confidence: float,
) -> MachineAccount:
    latest = machine.latest
    renewals = {label: machine.renewed_at(label) for label in machine.histories}
    now = max([latest.now, *(hour for hours in renewals.values() for hour in hours)])
    meter, days = latest.dated
    today = math.nan
    if days.size:
        today = float(days[-1] + np.nan_to_num((now - meter[-1]) / use_per_day))
    service = _hours(ledger.service_interval, use_per_day) if ledger.service_interval else None
    accounts: dict[str, PartAccount] = {}
    for label, history in machine.histories.items():
        fitted = max(renewals[label], default=0.0)
        found = balance(
            history.account,
            parts[label].scatter,
            fitted=fitted,
            now=now,
            recent=_hours(ledger.recent, use_per_day),
            law_margin=parts[label].use.law_margin,
            confidence=confidence,
        )
        due = service is not None and found.remaining_lower <= service
        ends = today + np.array([found.remaining, found.remaining_lower]) / use_per_day
        if found.used >= 1:
            ends[:] = latest.day_at(history.account.used_up_at(fitted, now))
        accounts[label] = {
            "status": "used-up" if found.used >= 1 else "due" if due else "ok",
            "used": _short(found.used),
            "used_upper": _short(found.used_upper),
            "remaining_hours": _finite(found.remaining),
            "remaining_hours_lower": _finite(found.remaining_lower),
            "date": iso_date(ends[0]),
            "date_lower": iso_date(ends[1]),
            "recent_rate": _short(found.rate),
            "fitted_at": fitted,
            "logged_share": _short(
                history.account.logged_between(fitted, now) / (now - fitted or 1)
            ),
            "curve": _curve(history.account, renewals[label], now),
        }
    return {
        "hour_meter": round(now, 6),
        "date": iso_date(today),
        "use_per_day": _finite(use_per_day),
        "service_interval": service and _short(service),
        "status": min((part["status"] for part in accounts.values()), key=_STATUSES.index),
        "parts": accounts,
    }


def _curve(account: Account, renewals: list[float], now: float) -> AccountCurve:
    curve: AccountCurve = {"meter": [], "used": []}
    for start, end in zip([0.0, *renewals], [*renewals, now], strict=True):
        meter = np.linspace(start, end, 2 + int(_CURVE_POINTS * (end - start) / now))
        used = account.used_by(meter)
        curve["meter"] += meter.round(2).tolist()
        curve["used"] += [float(f"{share:.4g}") for share in (used - used[0]).tolist()]
    return curve


def _short(value: float) -> float:
    return float(f"{value:.6g}")


def _finite(value: float) -> float | None:
    return _short(value) if math.isfinite(value) else None


def _least(machine: MachineAccount) -> tuple[float, float]:
    """The fewest hours that any part has left: at the lower bound, and as estimated."""
    hours = [
        (it["remaining_hours_lower"], it["remaining_hours"]) for it in machine["parts"].values()
    ]
    lower, value = np.nan_to_num(np.array(hours, np.float64), nan=math.inf).min(axis=0).tolist()
    return lower, value


def _urgency(machine: MachineAccount) -> tuple[int, float, float]:
    most_used = max(part["used"] for part in machine["parts"].values())
    return _STATUSES.index(machine["status"]), _least(machine)[0], -most_used


def _figure(result: LedgerResult) -> JudgedFigure:
    lower, value = map(min, zip(*map(_least, result["machines"].values()), strict=True))
    return JudgedFigure("remaining-hours", value, "h", cautious=lower)


def _alerts(result: LedgerResult) -> Iterator[Alert]:
    for name, machine in result["machines"].items():
        for label, part in machine["parts"].items():
            if part["status"] != "ok":
                figures = {
                    "used": part["used"],
                    "remaining_hours": part["remaining_hours"],
                    "remaining_hours_lower": part["remaining_hours_lower"],
                    "date": part["date"],
                    "hour_meter": machine["hour_meter"],
                }
                event = DUE if part["status"] == "due" else USED_UP
                yield Alert(event, {"machine": name, "part": label}, figures)


def _notices(
    ledger: Ledger, machines: Mapping[str, _Machine], result: LedgerResult
) -> Iterator[Notice]:
    named: dict[str, list[str]] = defaultdict(list)
    for machine in machines.values():
        account, histories = result["machines"][machine.name], machine.histories.values()
        in_calendar = calendar_days(ledger.recent) or calendar_days(ledger.service_interval)
        for key, applies in {
            "hour-meter-jumps": any(it.corrected for it in histories),
            "hour-meter-jumps.ahead": any(it.leaps for it in histories),
            "no-hour-meter": all(math.isnan(it.last_reading) for it in histories),
            "hours-exceed-meter": any(it.hours_over_meter > _EXCESS_HOURS for it in histories),
            "renewed-after-records": account["hour_meter"] > machine.latest.now + 1,
            "part-not-recorded": len(histories) < len(result["parts"]),
            "no-daily-use": in_calendar and account["use_per_day"] is None,
        }.items():
            named[key] += [machine.name] * bool(applies)
    for name, account in result["machines"].items():
        parts = account["parts"].items()
        named["life-used-up"] += [f"{name} {it}" for it, part in parts if part["used"] >= 1]
    for key, names in named.items():
        if names:
            notice = Notice(key, listed(names))
            yield replace(notice, undermines="answers") if key == "no-hour-meter" else notice


STEP = Step(check_ledger, keep_ledger)
