"""The warnings about one channel, and which of them put the answers that use it in doubt.

A flag undermines only where the record itself shows that loads may be missing from it.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from loadlife.notices import Notice
from loadlife.signals.faults import FlaggedSpan
from loadlife.signals.histogram import MAX_BINS, quantiles
from loadlife.subjects.field.maths.histograms import chance_of_levels
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.notices import listed
from loadlife.subjects.field.step.summarising import is_gauged
from loadlife.subjects.field.step.summary import FileSummary, FlagCounts, total_flags
from loadlife.subjects.field.step.view import ChannelView
from loadlife.units import Quantity, Unit

# Judgements. A gauge that is dead for a share of the time lengthens a life by about that share.
_DEAD_SHARE = 0.02
# A relief valve's setting is seldom known better, and nor is a gauge's gain.
_AT_THE_BOUND = 0.02
# Of the greatest load. Less is within what a gauge's calibration and a law's choice leave open.
_GRAVE_DRIFT = 0.1
_BY_CHANCE = 1e-3

_CODES = {
    "invalid": "invalid-samples",
    "spikes": "spikes",
    "stuck": "stuck-gauge",
    "clipping": "clipping",
    "drift": "zero-drift",
    "constant": "constant-channel",
}


@dataclass(frozen=True)
class ChannelCase:
    """One channel, with all that bears on its warnings."""

    table: FieldRecords
    setup: FieldSetup
    files: Sequence[FileSummary]
    views: Mapping[str, ChannelView]
    name: str
    bounds: Sequence[tuple[str, Quantity | None]]
    """The channels that other tables use, each with the `at_most` stated there."""
    at_stops: Collection[str] = ()
    """The channels whose greatest values come only with a position at the end of its travel."""

    @property
    def view(self) -> ChannelView:
        return self.views[self.name]

    @cached_property
    def flagged(self) -> dict[str, FlagCounts]:
        """By file. A plateau at a stated bound is no clipping."""
        found = {}
        for file in self.files:
            if flags := file.flags.get(self.name):
                rails = [span for span in self.spans([file], "clipping") if not self._bounded(span)]
                found[file.name] = replace(flags, clipping=sum(span.samples for span in rails))
        return found

    @cached_property
    def total(self) -> FlagCounts:
        return total_flags(list(self.flagged.values()))

    @cached_property
    def samples(self) -> int:
        counted = sum(cell.stretches.moments().count for cell in self.view.cells)
        return counted + self.total.invalid + self.total.left_out

    def spans(self, files: Sequence[FileSummary], kind: str) -> list[FlaggedSpan]:
        found = (file.evidence[self.name] for file in files if self.name in file.evidence)
        return [span for evidence in found for span in evidence.spans if span.kind == kind]

    def undermining(self, notice: Notice) -> Notice:
        # A thermometer that rests on one value is ordinary, and says nothing of the strain.
        by_temperature = notice.code not in ("stuck-gauge", "constant-channel")
        reached = self.setup.made_from([self.name], by_temperature=by_temperature)
        channels = tuple(name for name in reached if name in self.views)
        return replace(notice, undermines="answers", channels=channels)

    def _bounded(self, rail: FlaggedSpan) -> bool:
        level = abs(rail.level or 0.0)
        for name, bound in self.bounds:
            view = self.views.get(name)
            if bound is None or view is None or not view.used or not bound.unit.fits(view.unit):
                continue
            if name == self.name:
                reached = level
            elif self._columns_of(name) == [self.name] and _near(level, _peak(self.view)):
                reached = _peak(view)
            else:
                continue
            if _near(reached, bound.to(view.unit)):
                return True
        return False

    def _columns_of(self, name: str) -> list[str]:
        columns = (key for key, channel in self.setup.stated.items() if not channel.sources)
        return [key for key in columns if name in self.setup.made_from([key], by_temperature=False)]


def channel_notices(case: ChannelCase) -> Iterator[Notice]:
    yield from _flag_notices(case)
    name, view = case.name, case.view
    if not view.used:
        yield Notice("no-valid-samples", {"channel": name})
        return
    low, high = quantiles(*view.histogram(), [0.025, 0.975])
    if len(view.bins.values) > MAX_BINS / 4 and high - low < 32 * view.bins.width:
        yield Notice(
            "coarse-histogram",
            {"channel": name, "width": view.bins.width, "unit": view.unit.symbol},
        )
    wanted = [mode for mode, share in case.table.duty.items() if share]
    if lacking := [mode for mode in wanted if mode not in view.factors]:
        values = {"channel": name, "modes": listed(lacking)}
        yield case.undermining(Notice("duty-incomplete", values))
    elif wanted:
        seen = {(cell.machine, cell.mode) for cell in view.cells}
        machines = dict.fromkeys(cell.machine for cell in view.cells)
        if short := [m for m in machines if any((m, mode) not in seen for mode in wanted)]:
            yield Notice("duty-incomplete.machine", {"channel": name, "machines": listed(short)})


def _flag_notices(case: ChannelCase) -> Iterator[Notice]:
    channel, total = case.table.channel.get(case.name), case.total
    left_out = {*case.table.leave_out, *(channel.leave_out if channel else ())}
    expected: set[str] = {*(channel.expect if channel else ())}
    # A position rests at the end of its travel, and a cylinder's pressure is then the valve's.
    if is_position(case.view.unit) or case.name in case.at_stops:
        expected |= {"clipping", "stuck"} - left_out
    for flag, code in _CODES.items():
        if not getattr(total, flag) or flag in expected:
            continue
        where = listed([file for file, flags in case.flagged.items() if getattr(flags, flag)])
        values: dict[str, float | str] = {"channel": case.name, "files": where}
        if flag == "drift":
            values |= {"shift": total.drift or 0.0, "unit": case.view.unit.symbol}
        elif flag != "constant":
            values |= {"count": getattr(total, flag), "share": getattr(total, flag) / case.samples}
        grave = bool(case.view.used) and _hides_loads(case, flag, flag in left_out)
        variant = ".left-out" if flag in left_out else ""
        notice = Notice(code + (".at-peaks" if flag == "invalid" and grave else variant), values)
        yield case.undermining(notice) if grave else notice


def _hides_loads(case: ChannelCase, flag: str, left_out: bool) -> bool:
    view = case.view
    evidence = [file.evidence[case.name] for file in case.files if case.name in file.evidence]
    match flag:
        case "clipping":
            return True
        case "spikes":
            return left_out and any(found.wide_spikes for found in evidence)
        case "stuck":
            frozen = sum(found.frozen for found in evidence)
            return not left_out and frozen >= _DEAD_SHARE * case.samples
        case "drift":
            towards_zero = -math.copysign(1, view.maximum + view.minimum)
            shifts = (towards_zero * (flags.drift or 0.0) for flags in case.flagged.values())
            return max(shifts) > _GRAVE_DRIFT * _peak(view)
        case "invalid":
            levels = [s.level for s in case.spans(case.files, "invalid") if s.level is not None]
            is_column = not case.setup.channels[case.name].sources
            return is_column and chance_of_levels(*view.histogram(), levels) < _BY_CHANCE
    return bool(view.unit.symbol) and is_gauged(view.unit) and _is_dead(case)


def _is_dead(case: ChannelCase) -> bool:
    """A gauge that reads zero throughout, or rests in some files of a mode and works in others."""
    if not _peak(case.view):
        return True
    resting = {name for name, flags in case.flagged.items() if flags.constant}
    lively = {mode for f in case.files if f.name not in resting for mode in f.modes or [""]}
    dead = (f for f in case.files if f.name in resting and lively.intersection(f.modes or [""]))
    return sum(f.duration for f in dead) >= _DEAD_SHARE * sum(f.duration for f in case.files)


def is_position(unit: Unit) -> bool:
    return unit.fits("m") or unit.symbol in ("deg", "rad")


def _peak(view: ChannelView) -> float:
    return max(abs(view.minimum), abs(view.maximum)) if view.used else 0.0


def _near(level: float, bound: float) -> bool:
    return abs(level - bound) <= _AT_THE_BOUND * bound
