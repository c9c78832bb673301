"""What the gauge can show: readings that are no measurements, and other ways to read the rest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.checks.readings import copied_readings, path_ceiling
from loadlife.notices import Notice
from loadlife.subjects.bench.maths.readings import rates_of_increments
from loadlife.subjects.bench.step.specimens import Specimen

_FEWEST_LEFT = 3  # readings, for a specimen's rate to be trusted without the others


@dataclass(frozen=True)
class GaugeReadings:
    """Those of all specimens, end to end. `shown` is the wear as the gauge showed it."""

    time: Floats
    shown: Floats
    specimen: Ints

    @classmethod
    def of(cls, specimens: Sequence[Specimen]) -> GaugeReadings:
        return cls(
            np.concatenate([one.curve.time for one in specimens]),
            np.concatenate([one.curve.wear + one.first_reading for one in specimens]),
            np.repeat(np.arange(len(specimens)), [len(one.curve.time) for one in specimens]),
        )

    def parts(self, marked: Bools) -> Iterator[Bools]:
        """A mask over all readings, cut into one for each specimen."""
        yield from np.split(marked, np.flatnonzero(np.diff(self.specimen)) + 1)


def measured_only(
    specimens: list[Specimen], column: str, unit: str, sign: float, *, from_zero: bool
) -> tuple[list[Specimen], list[Notice]]:
    """Without the readings at the gauge's end and those that were copied.

    `sign` is −1 for readings that fall as a specimen wears. `from_zero` says that they are of the
    wear itself, and not of a size or a mass.
    """
    # Wear since each last reading stays level too, and all of it is needed for its total.
    if from_zero and rates_of_increments([one.curve for one in specimens]) is not None:
        return specimens, []
    notices, found = [], GaugeReadings.of(specimens)
    if ceiling := path_ceiling(found.time, found.shown, found.specimen):
        file = _file_of(specimens, found, ceiling.at)
        notice = replace(ceiling, level=sign * ceiling.level).notice(file, column, unit)
        specimens, notice = _without(specimens, found, ceiling.at, notice)
        notices.append(notice)
        found = GaugeReadings.of(specimens)
    if copies := copied_readings(found.time, found.shown, found.specimen):
        notice = copies.notice(_file_of(specimens, found, copies.at), column)
        specimens, notice = _without(specimens, found, copies.at, notice)
        notices.append(notice)
    return specimens, notices


def _file_of(specimens: Sequence[Specimen], found: GaugeReadings, marked: Bools) -> str:
    return specimens[int(found.specimen[marked.argmax()])].tables[0].name


def _without(
    specimens: list[Specimen], found: GaugeReadings, marked: Bools, notice: Notice
) -> tuple[list[Specimen], Notice]:
    parts = list(found.parts(marked))
    is_enough = not any(part.any() and (~part).sum() < _FEWEST_LEFT for part in parts)
    kept = []
    for one, part in zip(specimens, parts, strict=True):
        # A specimen that would be left without a rate keeps its first such readings.
        missing = max(2 - int((~part).sum()), 0)
        kept.append(one.part(np.union1d(np.flatnonzero(~part), np.flatnonzero(part)[:missing])))
    return kept, replace(
        notice, key=f"{notice.code}.left-out", undermines=""
    ) if is_enough else notice
