"""`[test_plan.NAME]`: the test of one service, and how many parts must last how many of them."""

from __future__ import annotations

from collections.abc import Iterator

from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.fatigue.step.assessment import DetailLife
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.subjects.test_plan import results
from loadlife.subjects.test_plan.maths import demonstration
from loadlife.subjects.test_plan.schema import PlannedTest
from loadlife.subjects.test_plan.step import rig

# A judgement: a shape that was taken from other parts is easily wrong by this factor.
_SHAPE_ERROR = 1.5
_LIVES = 1e-4, 1e4


def check_plan(table: PlannedTest, context: Context) -> None:
    if table.duration and not _LIVES[0] <= _lives(table) <= _LIVES[1]:
        with located(context.where("duration")):
            cause = f"tests of {table.duration} say nothing of a service of {table.service_life}"
            raise InputError(cause, "Check the units of both.")


def plan(table: PlannedTest, context: Context) -> Outcome[results.PlanResult]:
    unit = "h" if table.service_life.unit.fits("h") else table.service_life.unit
    part = table.fatigue or table.hinge
    result: results.PlanResult = {
        "units": {"stress": "MPa", "service": str(unit)},
        "service_life": table.service_life.to(unit),
        "part": part.label if part else None,
        "machine": None,
        "damage": None,
        "frequency": table.frequency.to("Hz") if table.frequency else None,
        "programme": None,
        "constant_range": None,
        "bench_test": None,
        "reliability": None,
        "assumed_shape": table.assumed_shape,
        "specimens": None,
        "duration": None,
        "service_lives": None,
        "at_other_shape": None,
    }
    notices = [*_plan_rig(result, table, context), *_plan_bench(result, table, context)]
    if table.assumed_shape:
        _plan_demonstration(result, table, table.assumed_shape, context.confidence)
    return Outcome(result, notices)


def _plan_rig(result: results.PlanResult, table: PlannedTest, context: Context) -> Iterator[Notice]:
    if table.fatigue is None:
        return
    found: DetailLife = context.product(table.fatigue)
    if not found.source.timed:
        with located(context.where("fatigue")):
            raise InputError(
                f"the records of {table.fatigue.label} have no time, so they give no hours",
                "Give the field table `sample_rate`, or `time` with its unit.",
            )
    result["machine"] = found.governing_machine if len(found.machines) > 1 else None
    result["damage"] = rig.service_damage(table, found)
    result["programme"] = rig.programme_of(table, found)
    with located(context.where("range")):
        result["constant_range"] = rig.constant_range(table, found)
    yield from rig.rig_notices(result, found)


def _plan_bench(
    result: results.PlanResult, table: PlannedTest, context: Context
) -> Iterator[Notice]:
    if table.hinge is None or table.load is None:
        return
    # Imported here: a plan for a weld needs none of the wear laws.
    from loadlife.subjects.hinge.step.bench_test import equivalent_test

    with located(context.where()):
        setup = context.product(table.hinge)
        test = equivalent_test(setup, table.service_life, table.load, worst_machine=True)
    hours = test.hours
    for key, rate, unit in (("speed", table.speed, "m"), ("frequency", table.frequency, "cycle")):
        if rate and not test.time_unit.fits(unit):
            with located(context.where(key)):
                cause = f"the bench counts {test.time_unit.label}, so it has no use for `{key}`"
                raise InputError(cause, "Remove it.")
        if rate:
            per_second = rate.to("m/s" if unit == "m" else "Hz")
            hours = test.time * test.time_unit.scale_to(unit) / per_second / 3600
    result["bench_test"] = {
        "load": test.load,
        "load_unit": str(test.load_unit),
        "time": test.time,
        "time_unit": str(test.time_unit),
        "hours": hours,
        "wear": test.wear,
        "wear_unit": str(test.wear_unit),
        "acceleration": test.acceleration,
        "tested_loads": list(test.tested_loads) if test.tested_loads else None,
    }
    if test.tested_loads and not test.is_tested:
        low, high = test.tested_loads
        values = {"load": test.load, "low": low, "high": high}
        yield Notice("test-load-untested", {**values, "unit": str(test.load_unit)})


def _plan_demonstration(
    result: results.PlanResult, table: PlannedTest, shape: float, confidence: float
) -> None:
    reliability, specimens = table.reliability, table.specimens
    if table.duration is None:
        assert reliability and specimens
        lives = demonstration.lives_to_last(reliability, confidence, specimens, shape)
    else:
        lives = _lives(table)
    if specimens is None:
        assert reliability
        specimens = demonstration.specimens_needed(reliability, confidence, lives, shape)
    other = shape / _SHAPE_ERROR if lives > 1 else shape * _SHAPE_ERROR
    shown, otherwise = (
        demonstration.reliability_shown(confidence, specimens, lives, it) for it in (shape, other)
    )
    result["reliability"], result["specimens"] = reliability or shown, specimens
    result["duration"], result["service_lives"] = lives * result["service_life"], lives
    result["at_other_shape"] = {"shape": other, "reliability": otherwise}


def _lives(table: PlannedTest) -> float:
    assert table.duration
    return table.duration.to(table.service_life.unit) / table.service_life.value


STEP = Step(check_plan, plan)
