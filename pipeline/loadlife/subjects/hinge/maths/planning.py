"""What to test next: how much further specimens or records would raise the lower bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from loadlife.subjects.bench.maths.wear_levels import Levels
from loadlife.subjects.hinge.maths.bounds import MoreRecords, margins
from loadlife.subjects.hinge.maths.life import HingeService

_MOST_LEVELS_TRIED = 12
_NEAR_A_LEVEL = 0.05  # of the tested range


@dataclass(frozen=True)
class Option:
    """`amount` counts specimens; for records it is the share of the present ones that is added."""

    action: Literal["specimens", "field-hours", "machines"]
    amount: float
    load: float | None
    lower: float


@dataclass(frozen=True)
class BenchPlan:
    lower: float
    bench_share: float
    options: list[Option]


def plan_tests(
    service: HingeService, levels: Levels, share: float, confidence: float, *, recorded: bool
) -> BenchPlan | None:
    """Each option supposes that the new results agree with the present estimates."""
    shares = np.array([share])

    def lower(trial: HingeService, more: MoreRecords) -> float:
        return float(trial.lives(margins(trial, "drawn", shares, confidence, more).upper)[0])

    now = margins(service, "drawn", shares, confidence)
    bench, field = float(now.bench[0]) ** 2, float(now.field[0]) ** 2
    present = float(service.lives(now.upper)[0])
    if not (bench + field and 0 < present < math.inf):
        return None
    count, options = max(round(float(np.median(levels.count))), 3), []
    for load, is_new in _loads_to_try(service, levels):
        wear = service.wear.with_more_specimens(load, count, new_level=is_new)
        bound = lower(replace(service, wear=wear), MoreRecords())
        options.append(Option("specimens", count, load, bound))
    if recorded:
        options += [
            Option("field-hours", added, None, lower(service, MoreRecords(hours=1 + added)))
            for added in (1.0, 3.0)
        ]
    if len(service.machines) > 1:
        options.append(Option("machines", 1.0, None, lower(service, MoreRecords(machines=2))))
    return BenchPlan(present, bench / (bench + field), sorted(options, key=lambda one: -one.lower))


def _loads_to_try(service: HingeService, levels: Levels) -> list[tuple[float, bool]]:
    """The tested levels, and the heavy end of the service load if no level is near it."""
    tested = service.wear.tested
    loads = levels.load[:: math.ceil(len(levels.load) / _MOST_LEVELS_TRIED)]
    tries = [(float(load), False) for load in loads]
    heavy = float(f"{service.load.mean + service.load.sd:.2g}")
    if heavy > 0 and np.abs(loads - heavy).min() > _NEAR_A_LEVEL * 2 * tested.half_width:
        tries.append((heavy, True))
    return tries
