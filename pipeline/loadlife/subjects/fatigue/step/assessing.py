"""`[fatigue.NAME]`: from the counted cycles to damage, life and its bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from loadlife.checks.ranges import unusual
from loadlife.notices import Notice
from loadlife.subjects.fatigue import results
from loadlife.subjects.fatigue.maths.history import history_class, history_parameter
from loadlife.subjects.fatigue.maths.planes import PLANE_ANGLES
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step import figures, parts
from loadlife.subjects.fatigue.step.assessment import DetailLife
from loadlife.subjects.fatigue.step.judging import bound_notices, hours_for_margin, judged_figure
from loadlife.subjects.fatigue.step.lives import REFERENCE_CYCLES, Detail, detail_of, finite
from loadlife.subjects.fatigue.step.missed_damage import HiddenDamageSearch, warning_of
from loadlife.subjects.fatigue.step.requesting import plan_of
from loadlife.subjects.fatigue.step.weighting import Loading
from loadlife.subjects.judging import Edit
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.units import Quantity, parse_unit

# S-N curves in stress are not meant for shorter lives, where the metal yields. [Hobbacher 2016]
_LOW_CYCLE_LIFE = 1e4
# `hours_to_record` aims at a bound of this share of the life.
_FIRM_SHARE = 0.8
# A judgement: most of the damage, and a range more than 5 % outside those that were tested.
_MOST, _TESTED_REACH = 0.5, 1.05
# A judgement: no part that is worth a gauge works at less than this share of its fatigue strength.
_LEAST_STRESS = 0.01
_CURVE_POINTS, _TESTED_CURVE_POINTS = 61, 17


def check_fatigue(table: Fatigue, context: Context) -> None:
    detail_of(table, context)
    if channel := table.stress.channel:
        plan_of(channel, context, context.unit_of(channel))


def assess_fatigue(table: Fatigue, context: Context) -> Outcome[results.FatigueResult]:
    found = DetailLife.of(table, context)
    result, timed = _of_fleet(table, found), found.source.timed
    _judge(result, found)
    required = result["required_life"] if timed else None
    search = HiddenDamageSearch(table, context, found)
    others = list(search.alternatives())
    result["hidden_damage"] = [
        {"cause": each.cause, "share": share, "life_hours": finite(each.life, timed)}
        for each in others
        if (share := each.share(found.life)) >= 0.005
    ]
    hidden = list(filter(None, (warning_of(each, found.life, required) for each in others)))
    notices = [
        *_count_notices(result, found),
        *_range_notices(result, found.detail),
        *hidden,
        *search.sign_flips(result["largest_range"]),
        *(bound_notices(found, required) if required and result["requirement_met"] else ()),
    ]
    backed = all(notice.code != "high-gate" for notice in hidden)
    return Outcome(
        result,
        notices,
        found,
        unjudged=table.required_life is not None and result["requirement_met"] is None,
        figure=judged_figure(table, found) if _can_judge(found) else None,
        edits=[Edit("gate", {"gate": None}, backed, str(table.gate))] if result["gate"] else [],
    )


def _of_fleet(table: Fatigue, found: DetailLife) -> results.FatigueResult:
    """All but what `_judge` fills in."""
    detail, source, fleet, confidence = found.detail, found.source, found.fleet, found.confidence
    line, damage, timed = detail.line, fleet.damage, source.timed
    life = finite(detail.hours(fleet, damage), timed)
    joined = damage if source.continuous else fleet.joined_damage()
    bend = line.knee_cycles or line.cutoff_cycles or math.inf
    own_point = line.cycles <= bend and not detail.fit
    equivalent_cycles = table.equivalent_cycles or (line.cycles if own_point else REFERENCE_CYCLES)
    spectrum, matrix = figures.describe_cycles(fleet)
    worst = figures.worst_cycles(fleet, timed and source.plan is not None)
    at_edges = None if source.plan else detail.life(fleet, detail.survival, restored=True)
    margin = -math.log(_FIRM_SHARE)
    return {
        "channel": str(table.stress.channel or source.table.label),
        "records": source.table.label,
        "units": {"stress": "MPa", "life": "h"},
        "curve": figures.describe_curve(table.curve, detail),
        "factor": table.factor,
        "gate": detail.rule.gate or None,
        "goodman_strength": detail.rule.ultimate_strength,
        "damage_limit": table.damage_limit,
        "residue": "half-cycles-per-machine" if source.continuous else "half-cycles-per-file",
        "residue_damage_share": fleet.residue_damage / damage if damage else 0.0,
        "duty_applied": bool(source.weighting.duty),
        "recorded_hours": fleet.seconds / 3600 if timed else None,
        "cycles": fleet.cycles,
        "largest_range": worst[0]["range"] if worst else 0.0,
        "damage": damage,
        "equivalent_range": line.equivalent_range(damage, equivalent_cycles),
        "equivalent_cycles": equivalent_cycles,
        "life_hours": life,
        "life_hours_lower": finite(detail.lower(fleet, detail.survival, confidence), timed),
        "life_hours_joined": finite(detail.hours(fleet, joined), timed),
        "life_hours_upper_edges": at_edges and finite(at_edges, timed),
        "hours_to_record": life and hours_for_margin(found, fleet, detail.survival, margin),
        "no_life": None if life else "no-time-base" if damage and not timed else "no-damage",
        "life_kind": _life_kind(detail),
        "gamma_life": {
            f"{gamma:g}": {"value": hours, "lower": float(detail.lower(fleet, gamma, confidence))}
            for gamma in detail.gammas
            if (hours := finite(detail.life(fleet, gamma), timed))
        },
        "reliability_curve": _reliability_curve(detail, fleet) if timed else None,
        "service": _service(table, detail, fleet, equivalent_cycles) if timed else None,
        "stress_history": _stress_history(table, fleet) if timed else None,
        "required_life": table.required_life.to("h") if table.required_life else None,
        "judged_life": None,
        "requirement_met": None,
        "plane": PLANE_ANGLES[fleet.plane.number] if len(source.weighting.planes) > 1 else None,
        "spectrum": spectrum,
        "matrix": matrix,
        "worst_cycles": worst,
        "build_up": figures.build_up(fleet, timed),
        "by_file": parts.by_file(found),
        "by_mode": parts.by_mode(found),
        "by_machine": parts.by_machine(found),
        "by_label": parts.by_label(found),
    }


def _can_judge(found: DetailLife) -> bool:
    """Without a single cycle the gauge is more likely dead than the part immortal."""
    return bool(found.fleet.cycles) and (found.source.timed or found.life == math.inf)


def _judge(result: results.FatigueResult, found: DetailLife) -> None:
    """Fill in the governing machine and the requirement."""
    detail, timed, required = found.detail, found.source.timed, result["required_life"]
    machine, margin = found.governing_machine, None
    result["governing_machine"] = machine if machine and found.life < math.inf else None
    result["governing_life"] = finite(found.life, timed)
    result["governing_life_lower"] = finite(found.lower, timed)
    result["governing_life_upper"] = finite(found.upper, timed)
    result["governing_gamma"] = detail.judged_gamma if detail.gammas else None
    if service := result["service"]:
        risks = [detail.failure_probability(it, service["hours"]) for it in found.machines.values()]
        service["governing_failure_probability"] = max(filter(None, risks), default=None)
    if required is not None and _can_judge(found):
        result["judged_life"] = result["governing_life"]
        result["requirement_met"] = bool(found.life >= required)
        margin = found.factor_for(required) if timed else None
    result["factor_for_required_life"] = margin and margin * result["factor"]
    hours = required or (service and service["hours"])
    result["life_spectrum"] = figures.life_spectrum(found, hours) if timed and hours else None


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


def _stress_history(table: Fatigue, fleet: Loading) -> results.StressHistory | None:
    life, ranges = table.service_life or table.required_life, fleet.classes.ranges
    if life is None or not fleet.cycles:
        return None
    counts = fleet.weighted_counts * fleet.weighting.rule.counts(ranges)
    parameter = history_parameter(ranges, counts * life.to("s") / fleet.seconds)
    return {"hours": life.to("h"), "parameter": parameter, "class": history_class(parameter)}


def _count_notices(result: results.FatigueResult, found: DetailLife) -> Iterator[Notice]:
    detail, fleet = found.detail, found.fleet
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
    if overloads := fleet.overloads or _peak_overloads(result):
        yield Notice("overload", {"count": overloads}, undermines="answers")
    elif largest > limit:
        values = {"largest": largest, "limit": limit}
        yield Notice("low-cycle-fatigue", values, undermines="answers")
    if (share := result["residue_damage_share"]) > _MOST:
        in_pieces = len(result["by_file"]) > 1 and not found.source.continuous
        key = "residue-dominates.files" if in_pieces else "residue-dominates"
        yield Notice(key, {"share": share})
    if detail.fit and (damage := fleet.class_damage(detail.rule)).any():
        ranges = fleet.classes.ranges * detail.rule.factor
        low, high = float(tested.min()), float(tested.max())
        outside = (ranges < low / _TESTED_REACH) | (ranges > high * _TESTED_REACH)
        if (share := float(damage[outside].sum() / damage.sum())) > _MOST:
            yield Notice("beyond-tested-ranges", {"share": share, "low": low, "high": high})


def _peak_overloads(result: results.FatigueResult) -> float:
    """The highest peak may share its class with lower ones, but is among the largest cycles."""
    strength, cycles = result["goodman_strength"] or math.inf, result["worst_cycles"]
    return sum(each["count"] for each in cycles if each["mean"] + each["range"] / 2 >= strength)


def _range_notices(result: results.FatigueResult, detail: Detail) -> Iterator[Notice]:
    """A curve or a stress that is wrong by powers of ten. An intercept has no usual range itself,
    so the curve is judged at two million cycles."""
    strength = detail.rule.curve.range_at(REFERENCE_CYCLES)
    at_reference = Quantity(float(f"{strength:.3g}"), parse_unit("MPa"))
    if odd := unusual("fatigue-strength", at_reference, "curve"):
        yield Notice("outside-physical-range.curve", odd.values, undermines="answers")
    elif 0 < (largest := result["largest_range"]) < _LEAST_STRESS * strength:
        values = {"largest": largest, "strength": strength}
        yield Notice("outside-physical-range.stress", values, undermines="answers")


STEP = Step(check_fatigue, assess_fatigue)
