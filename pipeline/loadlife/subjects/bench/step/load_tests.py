"""From a specimen's readings to its tests: one for each load, against time or distance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.subjects.bench.maths.load_steps import LOAD_TOLERANCE, load_steps
from loadlife.subjects.bench.maths.steady import SpecimenCurve
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.bench.step.specimens import Specimen


@dataclass(frozen=True)
class LoadedTest:
    """A specimen under one load. `clock` has its readings' times as the records give them."""

    specimen: Specimen
    clock: Floats
    began: float = 0.0
    is_last: bool = True

    def reached_at(self, clock: float) -> float:
        """The distance or the cycles by a time of the records."""
        if clock > self.clock[-1]:
            return float(self.specimen.curve.time[-1] * clock / self.clock[-1])
        return float(np.interp(clock, self.clock, self.specimen.curve.time))


def tests_of(specimens: Sequence[Specimen], bench: Bench) -> list[LoadedTest]:
    with_curves = [specimen for specimen in specimens if len(specimen.loads) > 2]
    return [test for one in specimens for test in _tests(one, with_curves, bench)]


def _tests(specimen: Specimen, others: Sequence[Specimen], bench: Bench) -> list[LoadedTest]:
    assert bench.wear
    steps = None
    if np.nanmax(specimen.loads) > (1 + LOAD_TOLERANCE) * np.nanmin(specimen.loads):
        steps = load_steps(specimen.curve.time, specimen.loads)
    first = specimen.curve.time[steps[0][0] if steps else slice(None)]
    starts_unworn = bench.wear.measured in ("wear", "mass-loss")
    if (
        first[0] == first[-1] > 0
        and starts_unworn
        and (steps or not _is_mistyped_id(specimen, others))
    ):
        specimen = _from_zero(specimen)
        steps = steps and load_steps(specimen.curve.time, specimen.loads)
    clock = specimen.curve.time
    specimen = replace(specimen, curve=SpecimenCurve(_covered(specimen), specimen.curve.wear))
    if not steps:
        return [LoadedTest(specimen, clock)]
    return [
        LoadedTest(
            replace(specimen.part(rows), loads=np.full(len(clock[rows]), load)),
            clock[rows],
            float(specimen.curve.time[rows.start]) if rows.start else 0.0,
            is_last=rows.stop == steps[-1][0].stop,
        )
        for rows, load in steps
    ]


def _from_zero(specimen: Specimen) -> Specimen:
    """With the unworn start as a reading, so that a single one gives the rate loss / time."""
    longer = specimen.part(np.insert(np.arange(len(specimen.loads)), 0, 0))
    longer.curve.time[0] = longer.curve.wear[0] = 0.0
    return longer


def _is_mistyped_id(single: Specimen, others: Sequence[Specimen]) -> bool:
    """Its one reading fills a hole in another's curve, so its id is likelier to be mistyped."""
    time, load = single.curve.time[0], np.nanmax(single.loads)
    return any(time in other.curve.time for other in others) and any(
        time not in other.curve.time and abs(other.loads[-1] - load) <= LOAD_TOLERANCE * load
        for other in others
    )


def _covered(specimen: Specimen) -> Floats:
    """The speed on a row is that at which the specimen came to this reading."""
    time, speeds = specimen.curve.time, specimen.speeds
    if (speeds == 1).all():
        return time
    known = np.flatnonzero(~np.isnan(speeds))
    if not speeds[known].any():
        cause = f"the specimen {specimen.name!r} has no speed"
        raise InputError(cause, "Fill it in.", specimen.where)
    speeds = speeds[known[np.minimum(np.searchsorted(known, np.arange(len(time))), len(known) - 1)]]
    return np.cumsum(speeds * np.diff(time, prepend=0.0))
