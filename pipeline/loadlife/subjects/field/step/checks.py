"""The checks on a field table: unused data, channels that agree, and the user's edits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.checks import agreement, records
from loadlife.notices import Notice
from loadlife.subjects.accumulating import Accumulation
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.checks_edits import EditEvidence, window_survey
from loadlife.subjects.field.step.checks_survey import (
    FEWEST_ROWS,
    MOST_ROWS,
    RowSeries,
    RowSurvey,
    SurveyedRows,
)
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.notices import listed
from loadlife.subjects.field.step.sensor_warnings import is_position
from loadlife.subjects.field.step.summary import Summary
from loadlife.subjects.field.step.view import ChannelView
from loadlife.subjects.judging import Edit
from loadlife.subjects.step import Context
from loadlife.units import Unit, known_unit

_MOST_WINDOWS = 200
_MOST_PAIRS = 2000
_LOADS = ("N", "Pa", "N*m", "kg")
_MOTIONS = ("m/s", "1/s", "cycle/s", "m^3/s")
_NOISE_MPA = 3.0  # a judgement: a gauge that scatters more than this reads a load


@dataclass(frozen=True)
class FieldFindings:
    notices: list[Notice] = field(default_factory=list)
    edits: list[Edit] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)
    at_stops: list[str] = field(default_factory=list)
    """The pressures whose greatest values come only with a position at the end of its travel."""


@dataclass(frozen=True)
class Use:
    """One table's use of some channels."""

    channels: tuple[str, ...]
    needs: str
    """What its answer rests on: `cycles`, `peaks` or the `mean`."""


def requests(
    table: FieldRecords, setup: FieldSetup, many_files: bool = False
) -> list[Accumulation[Any]]:
    """Rows of time at level are no signal, so nothing is asked of them."""
    if table.duration:
        return []
    return [_row_survey(setup, many_files), *filter(None, [window_survey(table, setup)])]


def findings(
    table: FieldRecords,
    context: Context,
    setup: FieldSetup,
    summary: Summary,
    views: Mapping[str, ChannelView],
    accumulated: Callable[[Accumulation[Any]], Any],
    many_files: bool = False,
) -> FieldFindings:
    windows = None if table.duration else window_survey(table, setup)
    unedited = (windows.windows, accumulated(windows)) if windows else ((), ())
    edits = list(EditEvidence(table, context, setup, summary.files, views, *unedited).edits())
    survey = _row_survey(setup, many_files)
    if table.duration or not (files := accumulated(survey)):
        return FieldFindings(edits=edits)
    rows = SurveyedRows(survey.channels, files)
    unused = list(dict.fromkeys(name for file in files for name, _, _ in file.unused))
    checker = _Checker(table, context, setup, rows, context.ask_dependents(_uses))
    found = FieldFindings([], edits, unused)
    if len(rows.times):
        found = FieldFindings(list(checker.notices()), edits, unused, checker.at_stops)
    return found


def _row_survey(setup: FieldSetup, many_files: bool) -> RowSurvey:
    channels = tuple(name for name in setup.stated if name not in setup.offered)
    return RowSurvey(channels, FEWEST_ROWS if many_files else MOST_ROWS)


def _uses(source: Reference, dependents: Sequence[CampaignTable]) -> list[Use]:
    uses = []
    for table in dependents:
        links = (it for _, it in table.references() if isinstance(it, ChannelReference))
        keys = type(table).model_fields
        needs = "mean" if "wear_limit" in keys else "peaks" if "service_time" in keys else "cycles"
        uses.append(Use(tuple(it.channel for it in links if it.table == source), needs))
    return [use for use in uses if use.channels]


@dataclass(frozen=True)
class _Checker:
    table: FieldRecords
    context: Context
    setup: FieldSetup
    rows: SurveyedRows
    uses: Sequence[Use]

    def notices(self) -> Iterator[Notice]:
        loads = [it for it in self._channels if self._needs[it.name]]
        loads = [it for it in loads if self._is_load(it)]
        for load in loads[: max(_MOST_PAIRS // len(self.rows.series), 1)]:
            related = {*self.setup.made_from([load.name]), *self.setup.needed_for([load.name])}
            others = [it for it in self.rows.series if not (it.is_channel and it.name in related)]
            unused = [it for it in others if not (it.is_channel and it.name in self._in_use)]
            yield from self._extremes(load, unused)
            if not any(it.name in self.setup.channels[load.name].sources for it in loads):
                yield from self._first(self._disagreement, load, others)
            if any(load.name in use.channels for use in self.uses):
                yield from self._first(self._compression, load, others)
                yield from self._first(self._silence, load, others)
                yield from self._first(self._standstill, load, unused)
                yield from self._first(self._motion, load, unused)
        if loads:
            yield from self._first(self._clock, loads[0], self.rows.series)

    @property
    def at_stops(self) -> list[str]:
        units = {it.name: self.setup.channels[it.name].unit for it in self._channels}
        positions = [it.values for it in self._channels if is_position(units[it.name])]
        return [
            it.name
            for it in self._channels
            if units[it.name].fits("Pa") and records.tops_at_stops(it.values, positions)
        ]

    @property
    def _channels(self) -> list[RowSeries]:
        return [it for it in self.rows.series if it.is_channel]

    @staticmethod
    def _first(
        check: Callable[[RowSeries, RowSeries], Notice | None],
        load: RowSeries,
        others: Sequence[RowSeries],
    ) -> list[Notice]:
        return next(([found] for other in others if (found := check(load, other))), [])

    @cached_property
    def _needs(self) -> dict[str, set[str]]:
        """For each channel, what the answers that are made from it rest on."""
        needs: dict[str, set[str]] = defaultdict(set)
        for use in self.uses:
            for name in self.setup.needed_for(use.channels):
                needs[name].add(use.needs)
        return needs

    @cached_property
    def _in_use(self) -> set[str]:
        used = [name for name, needs in self._needs.items() if needs]
        conditions = (it for name in used for it in self.setup.channels[name].moving_inputs)
        return set(self.setup.needed_for([*used, *conditions, *self.setup.key_channels]))

    def _unit(self, series: RowSeries) -> Unit | None:
        unit = self.setup.channels[series.name].unit if series.is_channel else None
        unit = unit or (known_unit(series.unit) if series.unit else None)
        return unit if unit and unit.symbol else None

    def _is_load(self, series: RowSeries) -> bool:
        unit = self._unit(series)
        return bool(
            unit and (any(map(unit.fits, _LOADS)) or unit.is_bridge_signal or _is_strain(unit))
        )

    def _notice(
        self, key: str, load: RowSeries, other: RowSeries, at: Ints, **values: float
    ) -> Notice:
        """`at` are some rows that show it."""
        files = [self.rows.files[it].file for it in np.unique(self.rows.file_numbers[at])]
        names = {"channel": load.name, "column": other.name, "files": listed(files)}
        reached = tuple(self.setup.made_from([load.name]))
        return Notice(key, {**names, **values}, undermines="answers", channels=reached)

    def _extremes(self, load: RowSeries, unused: Sequence[RowSeries]) -> Iterator[Notice]:
        """Wear follows the mean load, but cycles and peaks within an interval are lost."""
        channel, needs = self.setup.channels[load.name], self._needs[load.name]
        if channel.sources or needs <= {"mean"}:
            return
        alike = [(it, values) for it in unused if (values := self._like(load, it)) is not None]
        found = records.interval_extremes(load.values, np.array([values for _, values in alike]))
        if found is None:
            return
        factor = found.range_factor if "cycles" in needs else found.peak_factor
        if factor > records.NOTABLE:
            first = alike[found.columns[0]][0]
            both = replace(first, name=", ".join(alike[at][0].name for at in found.columns))
            at = np.flatnonzero(np.isfinite(first.values))
            yield self._notice("mixed-conditions.extremes", load, both, at, factor=factor)

    def _like(self, load: RowSeries, other: RowSeries) -> Floats | None:
        """The other's values as the load's calibration would make them, if it can be the same."""
        channel, unit = self.setup.channels[load.name], self._unit(other)
        if other.is_channel:
            return (
                unit.convert(other.values, channel.unit)
                if unit and unit.fits(channel.unit)
                else None
            )
        if other.kind != "number":
            return None
        with np.errstate(all="ignore"):
            values = channel.calibration.apply(other.values, channel.zero, None)
        both = np.isfinite(values) & np.isfinite(load.values)
        if channel.zeroed_with and both.any():
            # The zero differs from file to file. The two meet where the load is calm.
            gaps = (values - load.values)[both]
            low, middle, high = np.quantile(gaps, [0.0, 0.5, 1.0])
            values = values - (low if middle - low < high - middle else high)
        return values

    def _disagreement(self, load: RowSeries, other: RowSeries) -> Notice | None:
        """A column without a unit may be a position, whose ratio to a load means nothing."""
        is_known = self._is_load(other)
        if not is_known and (self._unit(other) or other.kind != "number"):
            return None
        parts = self.rows.parts
        modes = np.zeros(parts.max() + 1, dtype=np.int64)
        modes[parts] = self.rows.modes
        found = agreement.disagreement(load.values, other.values, parts, modes)
        if found is None:
            return None
        low = found.parts[parts]
        notice = self._notice(
            "channels-disagree.silent" if found.is_silent else "channels-disagree.step",
            load,
            other,
            np.flatnonzero(low),
            share=found.share,
            ratio=found.ratio,
        )
        if found.is_silent:
            spans = records.runs(low, self.rows.file_numbers)
            return replace(notice, alternative=self._without(spans) if found.share < 0.9 else None)
        # The pressures of a mechanism's cylinders change their ratio with its pose.
        if not is_known or not set(self.setup.offered).isdisjoint(notice.channels):
            return None
        factor = 1 / (1 - found.share * (1 - found.ratio))
        return replace(notice, alternative=self._scaled(load.name, factor))

    def _compression(self, load: RowSeries, other: RowSeries) -> Notice | None:
        factor = agreement.compression(load.values, other.values) if self._is_load(other) else 1.0
        if factor < records.NOTABLE**2:
            return None
        at = np.flatnonzero(np.isfinite(other.values))
        notice = self._notice("channels-disagree.flattens", load, other, at, factor=factor)
        return replace(notice, alternative=self._scaled(load.name, factor))

    def _silence(self, load: RowSeries, other: RowSeries) -> Notice | None:
        """Only noise throughout, while another load works that the same table does not use."""
        if other.kind != "number" or (self._unit(other) and not self._is_load(other)):
            return None
        pair = {load.name, other.name}
        if other.is_channel and any(pair <= set(use.channels) for use in self.uses):
            return None
        unit, parts = self.setup.channels[load.name].unit, self.rows.parts
        known = load.values[np.isfinite(load.values)]
        if len(known) < records.FEWEST_ROWS or not known.std():
            return None
        is_noise = agreement.is_white(load.values, load.changes, parts)
        if unit.fits("MPa"):
            sd = known.std() * unit.scale_to("MPa")
            # An amplifier's filter smooths its noise. A pressure in bar may well be small.
            is_noise = (
                sd < _NOISE_MPA if is_noise else unit.symbol == "MPa" and sd < _NOISE_MPA / 10
            )
        # A steady load under a little noise wears a hinge all the same.
        if self._needs[load.name] == {"mean"} and abs(known.mean()) > 10 * known.std():
            return None
        if not (is_noise and agreement.is_unrelated(load.values, other.values)):
            return None
        if not agreement.works_in_cycles(other.values, other.changes, parts):
            return None
        at = np.flatnonzero(np.isfinite(other.values))
        return self._notice("channels-disagree.noise", load, other, at)

    def _standstill(self, load: RowSeries, other: RowSeries) -> Notice | None:
        if self._is_load(other) or other.kind != "number" or self.table.duty:
            return None
        if self.setup.channels[load.name].moving and self._needs[load.name] == {"mean"}:
            return None
        rows = self.rows
        found = records.standstill(load.values, other.values, rows.times, rows.file_numbers)
        if found is None:
            return None
        notice = self._notice(
            "mixed-conditions.standstill", load, other, found.spans[:, 0], share=found.share
        )
        return replace(notice, alternative=self._without(found.spans))

    def _motion(self, load: RowSeries, other: RowSeries) -> Notice | None:
        """A hinge looks at the channels itself. This is for the columns that none is made from."""
        unit, channel = self._unit(other), self.setup.channels[load.name]
        is_motion = not unit or any(map(unit.fits, _MOTIONS)) or is_position(unit)
        is_averaged = Use((load.name,), "mean") in self.uses and not channel.moving
        if other.is_channel or other.kind != "number" or not (is_motion and is_averaged):
            return None
        factor = records.load_in_motion(load.values, other.values, other.changes)
        if factor < records.NOTABLE:
            return None
        at = np.flatnonzero(np.isfinite(other.values))
        notice = self._notice("mixed-conditions.in-motion", load, other, at, factor=factor)
        return replace(notice, alternative=self._scaled(load.name, factor))

    def _clock(self, load: RowSeries, other: RowSeries) -> Notice | None:
        unit = self._unit(other)
        seconds = 1.0 if other.kind != "number" else unit and unit.fits("s") and unit.scale_to("s")
        if not seconds or (other.is_channel and other.name == self.setup.hour_meter):
            return None
        rows = self.rows
        ratio = records.clock_ratio(rows.times, other.values * seconds, rows.file_numbers)
        if ratio < records.NOTABLE**2:
            return None
        at = np.flatnonzero(np.isfinite(other.values))
        notice = self._notice("mixed-conditions.clock", load, other, at, factor=ratio)
        return replace(notice, channels=())

    def _without(self, spans: Ints) -> dict[Any, Any] | None:
        """The setting that drops these spans of rows too."""
        rows = self.rows
        if len(spans) > _MOST_WINDOWS:
            return None
        windows = []
        for first, last in spans.tolist():
            window = {"files": rows.files[rows.file_numbers[first]].file}
            if first and rows.file_numbers[first - 1] == rows.file_numbers[first]:
                window["from"] = f"{rows.times[first]:.3f} s"
            if (
                last + 1 < len(rows.times)
                and rows.file_numbers[last + 1] == rows.file_numbers[last]
            ):
                window["to"] = f"{rows.times[last + 1]:.3f} s"
            windows.append(window)
        written = self.context.written.get("drop", [])
        return {"drop": [*(written if isinstance(written, list) else [written]), *windows]}

    def _scaled(self, name: str, factor: float) -> dict[Any, Any] | None:
        """The setting that multiplies a channel."""
        written = self.context.written.get("channel", {}).get(name)
        if written is None:
            return None
        gain = self.table.channel[name].gain
        scaled = str(replace(gain, value=gain.value * factor)) if gain else factor
        whole = written if isinstance(written, Mapping) else {"column": written}
        return {("channel", name): {**whole, "gain": scaled}}


def _is_strain(unit: Unit) -> bool:
    return unit.fits("") and unit.factor < 1e-3
