"""`[fatigue.NAME]`: from the counted cycles to damage, life and its bound."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.errors import located
from loadlife.notices import Notice
from loadlife.subjects.fatigue import results
from loadlife.subjects.fatigue.maths.bound import length_for_margin
from loadlife.subjects.fatigue.maths.planes import PLANE_ANGLES
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step import figures
from loadlife.subjects.fatigue.step.hidden import Search, warning_of
from loadlife.subjects.fatigue.step.lives import REFERENCE_CYCLES, Detail
from loadlife.subjects.fatigue.step.requesting import CountingPlan, plan_of
from loadlife.subjects.fatigue.step.weighting import Loading, Weighting
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.step import Context, Outcome, Step

# S-N curves in stress are not meant for shorter lives, where the metal yields. [Hobbacher 2016]
_LOW_CYCLE_LIFE = 1e4
# `hours_to_record` aims at a bound of this share of the life.
_FIRM_SHARE = 0.8
# A judgement: most of the damage, and a range more than 5 % outside those that were tested.
_MOST, _TESTED_REACH = 0.5, 1.05
_CURVE_POINTS, _TESTED_CURVE_POINTS = 61, 17


def check_fatigue(table: Fatigue, context: Context) -> None:
    plan_of(table, context, context.unit_of(table.stress.channel))


def weighting_of(table: Fatigue, context: Context) -> tuple[CountingPlan, Weighting]:
    reference = table.stress.channel
    with located(context.where("stress")):
        view = context.measurements.channel(reference)
    plan = plan_of(table, context, view.unit)
    count = context.measurements.accumulated(reference.field, plan.own)
    sd_by_mode = {mode: each.sd for mode, each in view.by_label("mode").items()}
    return plan, Weighting(count, context.table(reference.table).duty, sd_by_mode)


def assess_fatigue(table: Fatigue, context: Context) -> Outcome[results.FatigueResult]:
    plan, weighting = weighting_of(table, context)
    field: FieldRecords = context.table(table.stress.channel.table)
    timed = context.measurements.channel(table.stress.channel).timed
    detail, fleet, machines = plan.detail, weighting.fleet(), weighting.machines(completed=True)
    result = _of_fleet(table, field, detail, fleet, timed, context.confidence)
    result["plane"] = PLANE_ANGLES[fleet.plane] if plan.own.on_planes else None
    counted = _judge(result, detail, machines, timed, context.confidence)
    required = result["required_life"] if timed else None
    search = Search(table, context, plan, weighting, machines, field.continuous)
    found = list(search.alternatives())
    result["hidden_damage"] = [
        {"cause": each.cause, "share": share, "life_hours": _finite(each.life, timed)}
        for each in found
        if (share := each.share(counted)) >= 0.005
    ]
    notices = [
        *_count_notices(result, detail, fleet, field.continuous),
        *filter(None, (warning_of(each, counted, required) for each in found)),
        *search.sign_flips(result["largest_range"]),
        *_bound_notices(result, detail, machines, context.confidence),
    ]
    unjudged = table.required_life is not None and result["requirement_met"] is None
    return Outcome(result, notices, unjudged=unjudged)


def _finite(hours: float, timed: bool) -> float | None:
    return float(hours) if timed and hours < math.inf else None


def _of_fleet(
    table: Fatigue,
    field: FieldRecords,
    detail: Detail,
    fleet: Loading,
    timed: bool,
    confidence: float,
) -> results.FatigueResult:
    """All but what `_judge` fills in."""
    line, damage, segments = detail.line, fleet.damage, fleet.count.segments
    life = _finite(detail.hours(fleet, damage), timed)
    joined = damage if field.continuous else fleet.joined_damage()
    bend = line.knee_cycles or line.cutoff_cycles or math.inf
    own_point = line.cycles <= bend and not detail.fit
    equivalent_cycles = table.equivalent_cycles or (line.cycles if own_point else REFERENCE_CYCLES)
    spectrum, matrix = figures.describe_cycles(fleet)
    worst = figures.worst_cycles(fleet, timed)
    recorded, by_block = np.ones(len(segments)), fleet.counted.by_block
    return {
        "channel": str(table.stress.channel),
        "units": {"stress": "MPa", "life": "h"},
        "curve": figures.describe_curve(table.curve, detail),
        "factor": table.factor,
        "gate": detail.rule.gate or None,
        "goodman_strength": detail.rule.ultimate_strength,
        "damage_limit": table.damage_limit,
        "residue": "half-cycles-per-machine" if field.continuous else "half-cycles-per-file",
        "residue_damage_share": fleet.total("halves") / damage if damage else 0.0,
        "duty_applied": bool(field.duty),
        "recorded_hours": fleet.seconds / 3600 if timed else None,
        "cycles": fleet.total("cycles"),
        "largest_range": worst[0]["range"] if worst else 0.0,
        "damage": damage,
        "equivalent_range": line.equivalent_range(damage, equivalent_cycles),
        "equivalent_cycles": equivalent_cycles,
        "life_hours": life,
        "life_hours_lower": _finite(detail.lower(fleet, detail.survival, confidence), timed),
        "life_hours_joined": _finite(detail.hours(fleet, joined), timed),
        "hours_to_record": life and _longer(detail, fleet, confidence, -math.log(_FIRM_SHARE)),
        "no_life": None if life else "no-time-base" if damage and not timed else "no-damage",
        "life_kind": _life_kind(detail),
        "gamma_life": {
            f"{gamma:g}": {"value": hours, "lower": float(detail.lower(fleet, gamma, confidence))}
            for gamma in detail.gammas
            if (hours := _finite(detail.life(fleet, gamma), timed))
        },
        "reliability_curve": _reliability_curve(detail, fleet) if timed else None,
        "service": _service(table, detail, fleet, equivalent_cycles) if timed else None,
        "required_life": table.required_life.to("h") if table.required_life else None,
        "judged_life": None,
        "requirement_met": None,
        "spectrum": spectrum,
        "matrix": matrix,
        "worst_cycles": worst,
        "build_up": figures.build_up(fleet, timed),
        "by_file": _parts(
            _split(fleet, [a.file for a in segments], by_block.first, recorded), detail, timed
        ),
        "by_mode": _parts(
            _split(fleet, [a.mode for a in segments], fleet.owners, fleet.factors), detail, timed
        ),
        "by_machine": _parts(
            {
                name: (own.seconds, own.total("cycles"), own.damage)
                for name, own in fleet.weighting.machines(completed=False).items()
            },
            detail,
            timed,
        ),
    }


def _judge(
    result: results.FatigueResult,
    detail: Detail,
    machines: Mapping[str, Loading],
    timed: bool,
    confidence: float,
) -> float:
    """Fill in the governing machine and the requirement, and give that machine's life."""
    gamma, required = detail.judged_gamma, result["required_life"]
    lives = {name: detail.life(loading, gamma) for name, loading in machines.items()}
    machine = min(lives, key=lambda name: (lives[name], name))
    life = lives[machine]
    lower = min(detail.lower(loading, gamma, confidence) for loading in machines.values())
    result["governing_machine"] = machine if machine and life < math.inf else None
    result["governing_life"] = _finite(life, timed)
    result["governing_life_lower"] = _finite(lower, timed)
    result["governing_gamma"] = gamma if detail.gammas else None
    result["factor_for_required_life"] = None
    if service := result["service"]:
        risks = [detail.failure_probability(each, service["hours"]) for each in machines.values()]
        service["governing_failure_probability"] = max(filter(None, risks), default=None)
    # Without a single cycle the gauge is more likely dead than the part immortal.
    if required is not None and result["cycles"] and (timed or life == math.inf):
        result["judged_life"] = result["governing_life"]
        result["requirement_met"] = bool(life >= required)
        if timed:
            margin = min(detail.factor_for(loading, required) for loading in machines.values())
            result["factor_for_required_life"] = margin * result["factor"]
    return life


def _longer(
    detail: Detail, loading: Loading, confidence: float, margin: float, gamma: float | None = None
) -> float:
    """The hours to add to a record, for its shortness to cost no more than `margin`."""
    scatter = detail.record_scatter(loading, gamma or detail.survival)
    return (length_for_margin(*scatter, confidence, margin) - 1) * loading.seconds / 3600


def _life_kind(detail: Detail) -> results.LifeKind:
    if detail.survival > 50:
        return "design"
    return "probabilistic" if detail.gammas else "deterministic"


def _reliability_curve(detail: Detail, fleet: Loading) -> results.FatigueReliability | None:
    normal = NormalDist()
    size = _CURVE_POINTS if detail.scatter else _TESTED_CURVE_POINTS if detail.fit else 0
    scores = np.linspace(normal.inv_cdf(0.9995), normal.inv_cdf(0.01), size).tolist()
    lives = {share: detail.life(fleet, 100 * share) for share in map(normal.cdf, scores)}
    lives = {share: float(hours) for share, hours in lives.items() if hours < math.inf}
    return {"time": list(lives.values()), "reliability": list(lives)} if lives else None


def _service(
    table: Fatigue, detail: Detail, fleet: Loading, equivalent_cycles: float
) -> results.FatigueService | None:
    if table.service_life is None:
        return None
    hours = table.service_life.to("h")
    damage = fleet.damage * hours * 3600 / fleet.seconds
    failure = detail.failure_probability(fleet, hours)
    return {
        "hours": hours,
        "damage": damage,
        "equivalent_range": detail.line.equivalent_range(damage, equivalent_cycles),
        "reliability": None if failure is None else 1 - failure,
        "failure_probability": failure,
    }


def _split(
    loading: Loading, names: Sequence[str], owners: Ints, factors: Floats
) -> dict[str, tuple[float, float, float]]:
    """The seconds, cycles and damage of each name. `names` and `factors` are by segment."""
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    groups, by_block = np.array([places[name] for name in names]), loading.counted.by_block
    seconds = np.bincount(groups, loading.weighting.times * factors, len(places)).tolist()
    cycles, damage = (
        np.bincount(groups[owners], by_block.column(column) * factors[owners], len(places)).tolist()
        for column in ("cycles", "damage")
    )
    counted = {name for name, factor in zip(names, factors, strict=True) if factor}
    return {
        name: (seconds[n], cycles[n], damage[n]) for name, n in places.items() if name in counted
    }


def _parts(
    totals: Mapping[str, tuple[float, float, float]], detail: Detail, timed: bool
) -> list[results.DamagePart]:
    whole = sum(damage for name, (_, _, damage) in totals.items() if name)
    return [
        {
            "name": name,
            "hours": seconds / 3600 if timed else None,
            "cycles": float(cycles),
            "damage": float(damage),
            "share": damage / whole if whole else 0.0,
            "life_hours": _finite(detail.hours_of(seconds, damage), timed),
        }
        for name, (seconds, cycles, damage) in totals.items()
        if name
    ]


def _count_notices(
    result: results.FatigueResult, detail: Detail, fleet: Loading, continuous: bool
) -> Iterator[Notice]:
    largest, required = result["largest_range"], result["required_life"]
    if not result["cycles"]:
        key = "no-cycles.gate" if result["gate"] else "no-cycles"
        yield Notice(key, undermines="answers")
    elif result["no_life"] == "no-time-base":
        yield Notice("no-time-base.fatigue", undermines="verdict" if required else "")
    elif not result["damage"] and not result["gamma_life"]:
        cutoff = result["curve"]["cutoff_range"] or 0.0
        yield Notice("no-damage", {"largest": largest, "cutoff": cutoff})
    tested = detail.fit.tests.ranges if detail.fit else np.zeros(1)
    limit = max(detail.rule.curve.range_at(_LOW_CYCLE_LIFE), float(tested.max()))
    if fleet.overloads:
        yield Notice("overload", {"count": fleet.overloads}, undermines="answers")
    elif largest > limit:
        yield Notice(
            "low-cycle-fatigue", {"largest": largest, "limit": limit}, undermines="answers"
        )
    if (share := result["residue_damage_share"]) > _MOST:
        in_pieces = len(result["by_file"]) > 1 and not continuous
        key = "residue-dominates.files" if in_pieces else "residue-dominates"
        yield Notice(key, {"share": share})
    if detail.fit and (damage := fleet.class_damage(detail.rule)).any():
        ranges, low, high = fleet.classes[0], float(tested.min()), float(tested.max())
        outside = (ranges < low / _TESTED_REACH) | (ranges > high * _TESTED_REACH)
        if (share := float(damage[outside].sum() / damage.sum())) > _MOST:
            yield Notice("beyond-tested-ranges", {"share": share, "low": low, "high": high})


def _bound_notices(
    result: results.FatigueResult,
    detail: Detail,
    machines: Mapping[str, Loading],
    confidence: float,
) -> Iterator[Notice]:
    required, lower = result["required_life"], result["governing_life_lower"]
    if not (result["requirement_met"] and required and lower is not None and lower < required):
        return
    gamma, hours = detail.judged_gamma, 0.0
    values = {"lower": float(f"{lower:.3g}"), "required": required, "confidence": confidence}
    for loading in machines.values():
        if detail.lower(loading, gamma, confidence) < required:
            life = detail.life(loading, gamma)
            cautious = detail.cautious_life(loading, gamma, confidence)
            if cautious <= required or life == math.inf:
                yield Notice("fatigue-life-unproven.curve", values, undermines="verdict")
                return
            room = math.sqrt(math.log(life / required) ** 2 - math.log(life / cautious) ** 2)
            hours += _longer(detail, loading, confidence, room, gamma)
    yield Notice(
        "fatigue-life-unproven", values | {"hours": float(f"{hours:.2g}")}, undermines="verdict"
    )


STEP = Step(check_fatigue, assess_fatigue)
