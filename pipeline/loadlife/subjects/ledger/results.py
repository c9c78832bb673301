"""The results of `[ledger.NAME]`. Times are machine hours, and bounds are one-sided."""

from __future__ import annotations

from typing import Literal

from typing_extensions import TypedDict

PartStatus = Literal["used-up", "due", "ok"]
"""`due`: `remaining_hours_lower` falls within `service_interval`."""


class AccountCurve(TypedDict):
    """The share of life used against the hour meter. It falls to zero at each renewal."""

    meter: list[float]
    used: list[float]


class PartAccount(TypedDict):
    status: PartStatus
    used: float
    """The share of the life: of a hinge's 90 % life, or Miner's sum over its limit."""
    used_upper: float
    remaining_hours: float | None
    """At the rate of the recent work; None where that work uses no life."""
    remaining_hours_lower: float | None
    date: str | None
    """The ISO date on which they run or ran out, where the dates and the daily use are known."""
    date_lower: str | None
    recent_rate: float
    """The share of the life that one hour of the recent work uses."""
    fitted_at: float
    """The hour of the last renewal, or 0."""
    logged_share: float
    """Of the hours since then."""
    curve: AccountCurve


class MachineAccount(TypedDict):
    hour_meter: float
    """The machine's hours now, those on replaced meters included."""
    date: str | None
    """Of that reading."""
    use_per_day: float | None
    service_interval: float | None
    status: PartStatus
    """The worst of its parts'."""
    parts: dict[str, PartAccount]
    """By `kind.NAME`. A part without a record of this machine is left out."""


class FollowedPart(TypedDict):
    gamma: float | None
    """The percentage of parts that outlast the life; None for a stated S-N curve."""


class LedgerUnits(TypedDict):
    time: str


class LedgerResult(TypedDict):
    units: LedgerUnits
    parts: dict[str, FollowedPart]
    counts: dict[PartStatus, int]
    """Over all parts of all machines."""
    machines: dict[str, MachineAccount]
    """The most urgent first. Records without a `machine` label are one machine, `machine`."""
