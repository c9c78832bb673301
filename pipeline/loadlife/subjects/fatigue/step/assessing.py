"""`[fatigue.NAME]`: from the counted cycles to damage and life."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from loadlife.errors import located
from loadlife.notices import Notice
from loadlife.subjects.fatigue import results
from loadlife.subjects.fatigue.maths.damage import LifeScatter, SnCurve
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.fatigue.step.counting import Account, counting_of
from loadlife.subjects.fatigue.step.figures import describe_curve, describe_cycles
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.view import duty_factors
from loadlife.subjects.measured import MeasuredChannel
from loadlife.subjects.step import Context, Outcome, Step

# EN 1993-1-9 draws its curves for 95 % survival.
_STANDARD_SURVIVAL = 95.0
# S-N curves are not meant for lives shorter than this, where the metal yields.
_LOW_CYCLE_LIFE = 1e4
_CURVE_POINTS = 61


def check_fatigue(table: Fatigue, context: Context) -> None:
    with located(context.where("stress")):
        counting_of(table, context.unit_of(table.stress.channel))


def assess_fatigue(table: Fatigue, context: Context) -> Outcome[results.FatigueResult]:
    reference = table.stress.channel
    field: FieldRecords = context.table(reference.table)
    with located(context.where("stress")):
        view = context.measurements.channel(reference)
    counting = counting_of(table, view.unit)
    count = context.measurements.accumulated(reference.field, counting)
    factors = duty_factors(((a.mode, a.time) for a in count.accounts), field.duty)
    accounts = _weighted(count.accounts, factors)
    total = _total(accounts)
    life = _life(total, table, view.timed)
    scatter = _scatter(table, life)
    gamma_life = {gamma: scatter.gamma_life(gamma) for gamma in table.gamma} if scatter else {}
    judged = min(gamma_life.values(), default=life)
    required = table.required_life.to("h") if table.required_life else None
    equivalent_cycles = table.equivalent_cycles or counting.curve.cycles
    spectrum, matrix = describe_cycles(count.matrices, factors)
    machines = _grouped(count.accounts, lambda account: account.machine)
    machine_mixes = [
        account
        for own in machines.values()
        for account in _weighted(own, duty_factors(((a.mode, a.time) for a in own), field.duty))
    ]
    result: results.FatigueResult = {
        "channel": str(reference),
        "units": {"stress": "MPa", "life": "h"},
        "curve": describe_curve(table.curve, counting.curve, _survival(table)),
        "factor": table.factor,
        "gate": counting.gate or None,
        "goodman_strength": counting.ultimate_strength,
        "damage_limit": table.damage_limit,
        "residue": "half-cycles-per-machine" if field.continuous else "half-cycles-per-file",
        "residue_damage_share": total.residue_damage / total.damage if total.damage else 0.0,
        "duty_applied": bool(field.duty),
        "recorded_hours": total.time / 3600 if view.timed else None,
        "cycles": total.cycles,
        "largest_range": total.largest_range,
        "damage": total.damage,
        "equivalent_range": counting.curve.equivalent_range(total.damage, equivalent_cycles),
        "equivalent_cycles": equivalent_cycles,
        "life_hours": life,
        "no_life": None if life else "no-time-base" if total.damage else "no-damage",
        "life_kind": _life_kind(table),
        "gamma_life": {f"{gamma:g}": {"value": hours} for gamma, hours in gamma_life.items()},
        "reliability_curve": _reliability_curve(scatter) if scatter else None,
        "service": _service(table, counting.curve, total, scatter) if view.timed else None,
        "required_life": required,
        "judged_life": judged if required else None,
        "requirement_met": _verdict(required, judged, total),
        "spectrum": spectrum,
        "matrix": matrix,
        "by_file": _parts(count.accounts, lambda account: account.file, table, view),
        "by_mode": _parts(accounts, lambda account: account.mode, table, view),
        "by_machine": _parts(machine_mixes, lambda account: account.machine, table, view),
    }
    notices = _notices(result, total, counting.curve, counting.gate, field.continuous)
    return Outcome(result, list(notices))


def _weighted(accounts: Sequence[Account], factors: Mapping[str, float]) -> list[Account]:
    return [
        account
        if factor == 1
        else replace(
            account,
            time=account.time * factor,
            cycles=account.cycles * factor,
            damage=account.damage * factor,
            residue_damage=account.residue_damage * factor,
        )
        for account in accounts
        if (factor := factors[account.mode])
    ]


def _total(accounts: Sequence[Account]) -> Account:
    total = Account("", "", "")
    for account in accounts:
        total.time += account.time
        total.cycles += account.cycles
        total.damage += account.damage
        total.residue_damage += account.residue_damage
        total.overloads += account.overloads
        total.largest_range = max(total.largest_range, account.largest_range)
    return total


def _grouped(
    accounts: Sequence[Account], key: Callable[[Account], str]
) -> dict[str, list[Account]]:
    groups: dict[str, list[Account]] = defaultdict(list)
    for account in accounts:
        groups[key(account)].append(account)
    return groups


def _life(account: Account, table: Fatigue, timed: bool) -> float | None:
    if not timed or not account.damage:
        return None
    hours = table.damage_limit * account.time / 3600 / account.damage
    return hours if hours < 1e100 else None


def _survival(table: Fatigue) -> float:
    return table.curve.survival or (_STANDARD_SURVIVAL if table.curve.standard else 50.0)


def _scatter(table: Fatigue, life: float | None) -> LifeScatter | None:
    sd = table.curve.scatter
    return LifeScatter(life, sd, _survival(table)) if life and sd else None


def _life_kind(table: Fatigue) -> results.LifeKind:
    if _survival(table) > 50:
        return "design"
    return "probabilistic" if table.curve.scatter else "deterministic"


def _verdict(required: float | None, judged: float | None, total: Account) -> bool | None:
    # Without a single cycle the gauge is more likely dead than the part immortal.
    if required is None or (judged is None and (total.damage or not total.cycles)):
        return None
    return judged is None or judged >= required


def _reliability_curve(scatter: LifeScatter) -> results.FatigueReliability:
    times = np.geomspace(scatter.gamma_life(99.95), scatter.gamma_life(1), _CURVE_POINTS).tolist()
    return {"time": times, "reliability": [1 - scatter.failure_probability(t) for t in times]}


def _service(
    table: Fatigue, curve: SnCurve, total: Account, scatter: LifeScatter | None
) -> results.FatigueService | None:
    if table.service_life is None:
        return None
    hours = table.service_life.to("h")
    damage = total.damage * hours * 3600 / total.time
    failure = scatter.failure_probability(hours) if scatter else None
    return {
        "hours": hours,
        "damage": damage,
        "equivalent_range": curve.equivalent_range(damage, table.equivalent_cycles or curve.cycles),
        "reliability": None if failure is None else 1 - failure,
        "failure_probability": failure,
    }


def _parts(
    accounts: Sequence[Account],
    key: Callable[[Account], str],
    table: Fatigue,
    view: MeasuredChannel,
) -> list[results.DamagePart]:
    totals = {name: _total(own) for name, own in _grouped(accounts, key).items() if name}
    whole = sum(total.damage for total in totals.values())
    return [
        {
            "name": name,
            "hours": total.time / 3600 if view.timed else None,
            "cycles": total.cycles,
            "damage": total.damage,
            "share": total.damage / whole if whole else 0.0,
            "life_hours": _life(total, table, view.timed),
        }
        for name, total in totals.items()
    ]


def _notices(
    result: results.FatigueResult, total: Account, curve: SnCurve, gate: float, continuous: bool
) -> Iterator[Notice]:
    if not total.cycles:
        yield Notice("no-cycles.gate" if gate else "no-cycles")
    elif not total.damage:
        cutoff = result["curve"]["cutoff_range"] or 0.0
        yield Notice("no-damage", {"largest": total.largest_range, "cutoff": cutoff})
    elif result["no_life"] == "no-time-base":
        yield Notice("no-time-base.fatigue")
    if total.overloads:
        yield Notice("overload", {"count": total.overloads})
    elif total.largest_range > (limit := curve.range_at(_LOW_CYCLE_LIFE)):
        yield Notice("low-cycle-fatigue", {"largest": total.largest_range, "limit": limit})
    if (share := result["residue_damage_share"]) > 0.5:
        in_pieces = len(result["by_file"]) > 1 and not continuous
        yield Notice(
            "residue-dominates.files" if in_pieces else "residue-dominates", {"share": share}
        )
    if total.damage and gate > max(result["curve"]["cutoff_range"] or 0.0, total.largest_range / 5):
        yield Notice("high-gate", {"gate": gate, "largest": total.largest_range})


STEP = Step(check_fatigue, assess_fatigue)
