"""What a rig must do to give a detail the damage of its service."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.subjects.fatigue.maths.damage import goodman_ranges
from loadlife.subjects.fatigue.step.assessment import DetailLife
from loadlife.subjects.step import Context
from loadlife.subjects.test_plan import results
from loadlife.subjects.test_plan.maths.programme import block_programme
from loadlife.subjects.test_plan.schema import PlannedTest

# S-N curves in stress are not meant for shorter lives, where the metal yields. [Hobbacher 2016]
_LOW_CYCLE_LIFE = 1e4


def service_damage(table: PlannedTest, found: DetailLife) -> float:
    return found.governing.damage * table.service_life.to("s") / found.governing.seconds


def programme_of(table: PlannedTest, found: DetailLife) -> results.RigProgramme | None:
    """None where the service does no damage."""
    loading, rule = found.governing, found.detail.rule
    if not loading.damage:
        return None
    ranges, means = loading.classes.ranges * rule.factor, loading.classes.means * rule.factor
    each = rule.damage(loading.classes.ranges, loading.classes.means)
    counts = loading.weighted_counts * table.service_life.to("s") / loading.seconds
    strength = rule.ultimate_strength
    sizes = (
        np.minimum(goodman_ranges(ranges, means, strength), 4 * strength) if strength else ranges
    )
    planned = block_programme(sizes, each, counts, table.blocks)
    blocks: list[results.RigBlock] = [
        {
            "range": float(ranges[row]),
            "mean": float(means[row]),
            "range_at_gauge": float(ranges[row] / rule.factor),
            "cycles": int(cycles) * planned.repeats,
            "cycles_per_repeat": int(cycles),
            "damage": float(each[row] * cycles * planned.repeats),
        }
        for row, cycles in zip(planned.rows, planned.cycles_per_repeat, strict=True)
    ]
    total = sum(block["cycles"] for block in blocks)
    return {
        "blocks": blocks,
        "repeats": planned.repeats,
        "cycles": total,
        "service_cycles": float(counts @ rule.counts(loading.classes.ranges)),
        "damage": sum(block["damage"] for block in blocks),
        "hours": _hours(table, total),
    }


def constant_range(table: PlannedTest, found: DetailLife) -> results.ConstantRange | None:
    if table.range is None:
        return None
    size, mean = table.range.to("MPa"), table.mean.to("MPa") if table.mean else 0.0
    rule = replace(found.detail.rule, factor=1.0, gate=0.0)
    each = float(rule.damage(np.array([size]), np.array([mean]))[0])
    if each <= 0:
        cause = f"a range of {table.range} is below the curve's cut-off, and does no damage"
        raise InputError(cause, "Choose a larger range.")
    if each >= 1:
        cause = f"a range of {table.range} would break the part in one cycle"
        raise InputError(cause, "Check its unit, or choose a smaller range.")
    cycles = service_damage(table, found) / each
    return {"range": size, "mean": mean, "cycles": cycles, "hours": _hours(table, cycles)}


def rig_notices(result: results.PlanResult, found: DetailLife) -> Iterator[Notice]:
    rule, damage, constant = found.detail.rule, result["damage"], result["constant_range"]
    if not damage:
        yield Notice("no-damage.plan")
    elif (share := result["service_life"] / found.life) > 1:
        yield Notice("service-exceeds-life", {"times": share})
    largest = float(found.governing.classes.ranges.max(initial=0.0)) * rule.factor
    if constant and constant["range"] > largest * (1 + 1e-3):
        values = {"range": constant["range"], "largest": largest}
        if constant["range"] > (limit := rule.curve.range_at(_LOW_CYCLE_LIFE)):
            yield Notice(
                "range-above-service.yields", values | {"limit": limit}, undermines="answers"
            )
        else:
            yield Notice("range-above-service", values)


def programme_rows(table: PlannedTest, context: Context) -> Iterator[pa.Table]:
    """The blocks in the order in which a rig runs them, with every repeat written out."""
    if table.fatigue is None:
        return
    found = DetailLife.of(context.table(table.fatigue), context.of(table.fatigue))
    if not (found.source.timed and (programme := programme_of(table, found))):
        return
    factor = found.detail.rule.factor
    rows = [
        {
            "repeat": repeat + 1,
            "block": number + 1,
            "range": block["range"],
            "mean": block["mean"],
            "cycles": block["cycles_per_repeat"],
            "least_at_gauge": (block["mean"] - block["range"] / 2) / factor,
            "greatest_at_gauge": (block["mean"] + block["range"] / 2) / factor,
        }
        for repeat in range(programme["repeats"])
        for number, block in enumerate(programme["blocks"])
    ]
    steps = pa.Table.from_pylist(rows)
    fields = [
        each.with_metadata({"unit": "MPa"}) if pa.types.is_floating(each.type) else each
        for each in steps.schema
    ]
    yield steps.cast(pa.schema(fields))


def _hours(table: PlannedTest, cycles: float) -> float | None:
    return cycles / table.frequency.to("Hz") / 3600 if table.frequency else None
