"""What a mechanism's records say against its drawing, and its sensors against each other."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loadlife.arrays import Floats
from loadlife.checks.ranges import unusual
from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.subjects.mechanism.maths import agreement
from loadlife.subjects.mechanism.maths.linkage import Measure
from loadlife.subjects.mechanism.maths.machine import InstrumentedLinkage, Sensor, SolvedBlock
from loadlife.subjects.mechanism.schema import Mechanism
from loadlife.subjects.mechanism.step.summing import LoadSum, LoadSums
from loadlife.subjects.step import Context
from loadlife.units import Quantity, Unit

MOST_UNREACHABLE = 0.02
"""Of the time. Less than this is taken for a sensor's slips, and becomes a gap."""
_NOTABLE = 0.05
"""The share of the recorded time that the files at fault must hold."""
_LEAST_CORRELATION = 0.7


@dataclass(frozen=True)
class MechanismChecks:
    table: Mechanism
    machine: InstrumentedLinkage
    request: LoadSum
    sums: LoadSums
    units: Mapping[str, Unit]

    @cached_property
    def by_file(self) -> dict[str, Floats]:
        """Each check's integral over each file."""
        rows = np.array([it.checks for it in self.sums.files]).reshape(-1, len(self.request.checks))
        return dict(zip(self.request.checks, rows.T, strict=True))

    def share(self, check: str) -> float | None:
        """Of the time for which every sensor of the pose has a reading."""
        if check not in self.by_file:
            return None
        return float(self.by_file[check].sum() / self.by_file["_read"].sum())

    def reading_error(self, cylinder: str, files: slice = slice(None)) -> float | None:
        if f"_error_{cylinder}" not in self.by_file:
            return None
        checks = f"_error_{cylinder}", f"_shown_{cylinder}", "_solved"
        return agreement.reading_error(*(float(self.by_file[it][files].sum()) for it in checks))

    @cached_property
    def gauge_fits(self) -> dict[str, agreement.GaugeFit]:
        """By the computed channel."""
        sums = np.array([it.gauges for it in self.sums.files])
        fits = {
            at: agreement.gauge_fit(sums[:, n]) for n, (at, _) in enumerate(self.request.gauges)
        }
        return {at: fit for at, fit in fits.items() if fit}

    def refuse_without_poses(self, context: Context) -> None:
        if not self.by_file["_read"].sum():
            raise InputError(
                "no sample has a reading from every sensor of the pose",
                "Look for an empty channel, and at the field table's keep and drop.",
                context.where("field"),
            )
        if (share := self.share("_unreachable") or 0.0) > MOST_UNREACHABLE:
            self._refuse_readings(share, context)
        if not self.by_file["_solved"].sum():
            raise InputError(
                "the load cannot be told in any sample",
                "Look for an empty channel of pressure or load, and check closed and stroke.",
                context.where("load"),
            )

    def _refuse_readings(self, share: float, context: Context) -> None:
        first = self.sums.first_unreachable
        assert first
        sensor = self._at_fault(first.readings)
        name, channel = sensor.equation.name, sensor.reading.channel
        read = Quantity(float(f"{first.readings[channel]:.5g}"), self.units[channel])
        if sensor.equation.measure != Measure.LENGTH:
            raise InputError(
                f"the drawing cannot reach {share:.0%} of the recorded poses, such as "
                f"{channel} = {read} in {first.file} at {first.seconds:g} s",
                "Check the sensor's zero, sense and unit, and the links that it moves.",
                context.where(
                    "angle" if sensor.equation.measure == Measure.ANGLE else "body", name
                ),
            )
        drawn = 1000 * sensor.equation.drawn
        needed = 1000 * (first.readings[channel] * sensor.reading.scale + sensor.reading.offset)
        raise InputError(
            f"the drawing cannot reach {share:.0%} of the recorded poses, such as {channel} = "
            f"{read} in {first.file} at {first.seconds:g} s: the cylinder would be {needed:.0f} mm "
            f"between its pins, and is drawn {drawn:.0f} mm",
            "length is the distance between the pins; the rod's travel is position, with closed. "
            "Check that, the channel's unit, and the points of the links that it moves.",
            context.where("cylinder", name),
        )

    def _at_fault(self, readings: Mapping[str, float]) -> Sensor:
        """The first sensor whose reading leaves no pose, with the later ones as drawn."""
        sensors = self.machine.sensors
        read = SolvedBlock(self.machine, {name: np.array([it]) for name, it in readings.items()})
        drawn = [[it.equation.drawn] for it in sensors]
        trials = np.where(np.tri(len(sensors), dtype=bool).T, read.readings, drawn)
        return sensors[int(np.argmax(self.machine.solver.solve(trials).unknown != 0))]

    def notices(self) -> Iterator[Notice]:
        yield from self._of_poses()
        yield from self._of_pressures()
        yield from self._of_gauges()
        if share := self.share("_undetermined"):
            yield Notice("load-undetermined", {"share": _shown(share)})

    def _of_poses(self) -> Iterator[Notice]:
        if first := self.sums.first_unreachable:
            share = _shown(self.share("_unreachable") or 0.0)
            yield Notice(
                "pose-unreachable", {"share": share, "file": first.file, "time": first.seconds}
            )
        for sensor in self.machine.spare_sensors:
            channel = sensor.reading.channel
            if files := self._lasting(f"_strays_{channel}"):
                yield _disagreement("pose", channel=channel, **files)
        for name in self.table.cylinder:
            if (share := self.share(f"_past_{name}") or 0.0) > MOST_UNREACHABLE:
                yield _disagreement("stroke", cylinder=name, share=share)
            elif share := self.share(f"_stop_{name}") or 0.0:
                yield Notice("cylinder-at-stop", {"cylinder": name, "share": _shown(share)})

    def _of_pressures(self) -> Iterator[Notice]:
        names = [cylinder.equation.name for cylinder in self.machine.cylinders]
        errors = [
            [self.reading_error(name, slice(n, n + 1)) or 0.0 for name in names]
            for n in range(len(self.sums.files))
        ]
        sizes = np.abs(errors).max(axis=1, initial=0.0)
        if files := self._notable(sizes > agreement.GREATEST_READING_ERROR, sizes):
            worst = errors[int(sizes.argmax())]
            ratios = (1 / (1 - min(error, 0.99)) for error in worst)
            listed = "; ".join(f"{it} {100 * x:.0f} %" for it, x in zip(names, ratios, strict=True))
            yield _disagreement("given" if self.machine.given else "gain", ratios=listed, **files)
        elif not self.machine.given and (files := self._lasting("_misfit")):
            yield _disagreement("misfit", **files)
        if files := self._lasting("_upwards"):
            yield _disagreement("upwards", **files)
        for cylinder in self.machine.cylinders:
            channels = [it.channel for it, _ in cylinder.sides if it.channel in self.sums.highest]
            greatest = [
                (Quantity(float(f"{self.sums.highest[it].value:.3g}"), self.units[it]), it)
                for it in channels
            ]
            if greatest:
                pressure, channel = max(greatest, key=lambda item: item[0].to("kPa"))
                yield from filter(None, [unusual("oil-pressure", pressure, f"max({channel})")])

    def _of_gauges(self) -> Iterator[Notice]:
        low, high = agreement.GAUGE_RATIOS
        for at, gauge in self.request.gauges:
            if fit := self.gauge_fits.get(at):
                values: dict[str, float | str] = {"gauge": gauge.channel, "computed": at}
                values |= {"ratio": fit.ratio, "correlation": fit.correlation}
                if abs(fit.ratio) > high:
                    yield Notice("gauge-disagrees.more", values, undermines="answers")
                elif fit.ratio < low or fit.correlation < _LEAST_CORRELATION:
                    yield Notice("gauge-disagrees", values)

    def _lasting(self, check: str) -> dict[str, float | str]:
        if check not in self.by_file:
            return {}
        shares = self.by_file[check] / np.maximum(self.by_file["_read"], 1e-300)
        return self._notable(shares > agreement.LASTING, shares)

    def _notable(self, at_fault: np.ndarray, sizes: Floats) -> dict[str, float | str]:
        """How many files are at fault, and the worst of them; empty if they hardly count."""
        seconds = self.by_file["_read"]
        if seconds[at_fault].sum() <= _NOTABLE * seconds.sum():
            return {}
        worst = self.sums.files[int(sizes.argmax())].file
        return {"files": int(at_fault.sum()), "all": len(seconds), "file": worst}


def _disagreement(variant: str, **values: float | str) -> Notice:
    return Notice(f"sensors-disagree.{variant}", values, undermines="answers")


def _shown(share: float) -> float:
    """Something that happened is never printed as 0 %."""
    return max(share, 0.001)
