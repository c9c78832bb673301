"""Each machine's history of one part, from the records of the table that describes the part."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from pkgutil import resolve_name

import numpy as np

from loadlife.campaign.values import Reference
from loadlife.errors import InputError
from loadlife.subjects.ledger.maths.account import DutyScatter
from loadlife.subjects.ledger.maths.history import MachineHistory, machine_history
from loadlife.subjects.ledger.schema import LIFE_USE
from loadlife.subjects.life_use import LifeUse
from loadlife.subjects.step import Context


@dataclass(frozen=True)
class PartHistories:
    use: LifeUse
    machines: dict[str, MachineHistory]
    """By the machine's label in lower case."""
    scatter: DutyScatter


def part_histories(part: Reference, context: Context, use_per_day: float | None) -> PartHistories:
    """`use_per_day`, in hours, bridges a replaced meter where the machine's own dates cannot."""
    use: LifeUse = resolve_name(LIFE_USE[part.kind])(context.table(part), context.of(part))
    rows = defaultdict(list)
    for row in np.flatnonzero(use.hours > 0).tolist():
        rows[use.machine[row].casefold()].append(row)
    if not rows:
        raise InputError(f"[{part.label}] has no recorded hours", "Give its records a time.")
    columns = use.meter_start, use.meter_end, use.day, use.hours, use.used
    machines = {}
    for machine, own in rows.items():
        start, end, day, hours, used = (column[own] for column in columns)
        machines[machine] = machine_history(start, end, day, hours, used, use_per_day or math.nan)
    return PartHistories(use, machines, DutyScatter.of([it.account for it in machines.values()]))
