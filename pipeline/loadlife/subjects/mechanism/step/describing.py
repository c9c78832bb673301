"""A mechanism's result, from the sums of the single pass."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from loadlife.campaign.values import ChannelReference
from loadlife.errors import InputError
from loadlife.subjects.breakdown import duty_factors
from loadlife.subjects.mechanism.maths.machine import SolvedBlock
from loadlife.subjects.mechanism.places import force_channel
from loadlife.subjects.mechanism.results import (
    CutLoads,
    CylinderLoads,
    MechanismDrawing,
    MechanismResult,
    MinMeanMax,
    PinLoads,
    WorstPose,
)
from loadlife.subjects.mechanism.schema import Mechanism
from loadlife.subjects.mechanism.step.channels import offer
from loadlife.subjects.mechanism.step.checking import MechanismChecks
from loadlife.subjects.mechanism.step.summing import load_sum, member_force
from loadlife.subjects.offering import offered_name
from loadlife.subjects.step import Context, Outcome, Step
from loadlife.units import Unit


def check(table: Mechanism, context: Context) -> None:
    offer(table, context, context.checked(table.field))


def run(table: Mechanism, context: Context) -> Outcome[MechanismResult]:
    units = context.checked(table.field)
    loads = offer(table, context, units)
    sensor = ChannelReference(table.field.name, loads.inputs[0], kind=table.field.kind)
    if not context.measurements.channel(sensor).timed:
        raise InputError(
            f"[field.{table.field}] has no time, so the motion in an hour is unknown",
            "Give it a `time` column or a `sample_rate`.",
            context.where("field"),
        )
    request = load_sum(table, context.reference.name, loads, units)
    sums = context.measurements.accumulated(table.field.name, request)
    found = MechanismChecks(table, loads.machine, request, sums, units)
    found.refuse_without_poses(context)
    figures, outputs = _Figures(found, context.table(table.field).duty), loads.outputs
    result: MechanismResult = {
        "field": table.field.name,
        "unit": table.unit.symbol,
        "hours": float(found.by_file["_solved"].sum()) / 3600,
        "load": {
            "at": table.load.at,
            "given": table.load.is_given,
            "force": figures.range("load_force"),
            "mass": figures.range("load_mass"),
            "moment": figures.range("load_moment") if table.load.moment else None,
            "reach": figures.range("reach"),
            "height": figures.range("height"),
        },
        "cylinders": {name: figures.cylinder(name) for name in table.cylinder},
        "pins": {name: figures.pin(name) for name in table.pins},
        "cuts": {name: figures.cut(name) for name in table.cut},
        "drawing": _drawing(found),
        "worst": list(_worst_poses(found, outputs)),
        "channels": {name: it.symbol for name, it in outputs.items() if name[0] != "_"},
    }
    return Outcome(result, list(found.notices()))


class _Figures:
    def __init__(self, found: MechanismChecks, duty: Mapping[str, float]) -> None:
        self._found, request, by_mode = found, found.request, found.sums.by_mode
        solved = request.measures.index("load_force")
        factors = duty_factors(((mode, rows[solved, 1]) for mode, rows in by_mode.items()), duty)
        if not any(factors.values()):
            factors = dict.fromkeys(factors, 1.0)
        amounts, seconds = np.sum([rows * factors[mode] for mode, rows in by_mode.items()], 0).T
        means, turns, travels = np.split(
            amounts / seconds, np.cumsum([len(request.measures), len(request.pairs)])
        )
        self._means = dict(zip(request.measures, means.tolist(), strict=True))
        self._pairs = list(zip(request.pairs, turns.tolist(), travels.tolist(), strict=True))

    def range(self, name: str) -> MinMeanMax:
        sums, offered = self._found.sums, offered_name(self._found.request.mechanism, name)
        lowest, highest = sums.lowest[offered].value, sums.highest[offered].value
        return {"min": lowest, "mean": self._means[name], "max": highest}

    def cylinder(self, name: str) -> CylinderLoads:
        return {
            "force": self.range(f"{name}_force"),
            "length": self.range(f"{name}_length"),
            "at_stop": self._found.share(f"_stop_{name}"),
            "reading_error": self._found.reading_error(name),
        }

    def pin(self, name: str) -> PinLoads:
        table, own = self._found.table, [it for it in self._pairs if it[0].pin == name]
        pair, _, travel = max(own, key=lambda item: item[2])
        return {
            "force": self.range(force_channel(name)),
            "on": {
                it: {"force": self.range(member_force(table, name, it))} for it in table.pins[name]
            },
            "turning": 3600 * max(turn for _, turn, _ in own),
            "load_times_travel": 3600 * math.radians(travel),
            "bushing": pair.members[0],
            "against": pair.members[1],
        }

    def cut(self, name: str) -> CutLoads:
        cut, fitted = self._found.table.cut[name], self._found.gauge_fits
        fits = [fitted[at] for at in (f"{name}_top", f"{name}_bottom") if at in fitted]
        fit = max(fits, key=lambda it: abs(it.ratio), default=None)
        return {
            "axial": self.range(f"{name}_axial"),
            "shear": self.range(f"{name}_shear"),
            "bending": self.range(f"{name}_bending"),
            "top": self.range(f"{name}_top") if cut.section else None,
            "bottom": self.range(f"{name}_bottom") if cut.section else None,
            "gauge_ratio": fit.ratio if fit else None,
            "gauge_correlation": fit.correlation if fit else None,
        }


def _drawing(found: MechanismChecks) -> MechanismDrawing:
    size, reached = found.request.cell, []
    # Squares that touch in one row become one rectangle.
    squares = enumerate(found.sums.squares())
    for (_, row), run in groupby(squares, lambda item: (item[1][0] - item[0], item[1][1])):
        columns = [column for _, (column, _) in run]
        edges = columns[0], columns[-1] + 1, row, row + 1
        reached.append([float(f"{edge * size:.6g}") for edge in edges])
    return found.table.drawing() | {"reached": reached}


def _worst_poses(found: MechanismChecks, units: Mapping[str, Unit]) -> Iterator[WorstPose]:
    table, linkage, sums = found.table, found.machine.linkage, found.sums
    scale = 1 / table.unit.scale_to("m")
    # A point that no body carries may still mark a slider's line, and then moves with its guide.
    holders = {
        point: linkage.numbers[body.slides_in]
        for body in table.body.values()
        if body.slides_in
        for point in body.along or ()
    } | dict(linkage.holders)
    channels = [*map(force_channel, table.pins), *(f"{cut}_bending" for cut in table.cut)]
    for channel in [*channels, "load_force"]:
        offered = offered_name(found.request.mechanism, channel)
        sample = max(sums.highest[offered], sums.lowest[offered], key=lambda it: abs(it.value))
        solution = SolvedBlock(
            found.machine, {k: np.array([it]) for k, it in sample.readings.items()}
        )
        places = {
            name: complex(solution.poses.at(body, linkage.points[name])[0]) * scale
            for name, body in holders.items()
        }
        load = complex(solution.equilibrium.load[0])
        yield {
            "channel": channel,
            "value": sample.value,
            "unit": units[channel].symbol,
            "file": sample.file,
            "seconds": sample.seconds,
            "points": {name: [round(z.real, 6), round(z.imag, 6)] for name, z in places.items()},
            "load": [load.real, load.imag],
        }


STEP = Step(check, run)
