"""A field table's edits, and whether its records back each."""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, ClassVar

import numpy as np

from loadlife.arrays import Floats
from loadlife.checks.edits import is_quiet, is_under_load, recur_with_work
from loadlife.errors import InputError
from loadlife.signals.faults import FaultFinder
from loadlife.subjects.accumulating import Frame, filtered, unfiltered
from loadlife.subjects.field.schema.channel import Channel, TimeWindow, Zero
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.summary import FileSummary
from loadlife.subjects.field.step.view import ChannelView
from loadlife.subjects.judging import Edit
from loadlife.subjects.step import Context

Window = tuple[float, float]

_EXTREMES = 8  # kept at each end of a window: no more spikes than this are lone ones
_MOST_SPIKES = 500
_LEAST_OF_A_FILE = 0.05  # a judgement: a window that is longer removes more than a spike
_ORDINARY = 0.05  # of the range, by which a window may pass the rest of the record
_CALIBRATED = ("N", "Pa", "N*m")


@dataclass
class WindowSums:
    """One channel in one window of one file."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    step_squares: float = 0.0
    ends: Floats = field(default_factory=lambda: np.zeros(0))
    """The least and the greatest few values, ascending."""

    def add(self, values: Floats) -> None:
        values = values[np.isfinite(values)]
        self.count += len(values)
        self.total += float(values.sum())
        self.squares += float(values @ values)
        self.step_squares += float(np.sum(np.diff(values) ** 2))
        ends = np.sort(np.append(self.ends, values))
        self.ends = np.delete(ends, slice(_EXTREMES, max(len(ends) - _EXTREMES, _EXTREMES)))


@dataclass(frozen=True)
class UneditedChannel:
    file: str
    channel: str
    seconds: float
    windows: list[WindowSums]
    spikes: Floats
    """Three lines: each spike's time, the level just before it, and 1 if it follows another."""


@dataclass(frozen=True)
class WindowSurvey:
    """What lies in the campaign's windows, and where the spikes are, before anything is removed."""

    channels: tuple[str, ...]
    windows: tuple[Window, ...]
    stored_classes: ClassVar[tuple[type, ...]] = (UneditedChannel, WindowSums)
    sees_dropped: ClassVar[bool] = True

    def start(self) -> _WindowSurveyor:
        return _WindowSurveyor(self)


class _WindowSurveyor:
    def __init__(self, survey: WindowSurvey) -> None:
        self._windows, self._file, self._seconds = survey.windows, "", 0.0
        self._sums = {name: [WindowSums() for _ in survey.windows] for name in survey.channels}
        self._spikes = {name: np.empty((3, 0)) for name in survey.channels}
        self._absorbed: list[UneditedChannel] = []

    def feed(self, frame: Frame) -> None:
        self._file, self._seconds = frame.file, self._seconds + float(frame.weights.sum())
        edges = np.searchsorted(frame.times + 1e-6, np.reshape(self._windows, (-1, 2))).tolist()
        for name, sums in self._sums.items():
            values, finder = frame.values[name], FaultFinder()
            for own, (first, stop) in zip(sums, edges, strict=True):
                if stop > first:
                    own.add(values[first:stop])
            finder.feed(values, slice(0, len(values)), 0, frame.complete)
            rows = finder.result().spike_rows
            follows = np.diff(rows, prepend=-2) == 1
            found = np.array([frame.times[rows], values[np.abs(rows - 1)], follows])
            self._spikes[name] = np.hstack([self._spikes[name], found])[:, :_MOST_SPIKES]

    def absorb(self, later: list[UneditedChannel]) -> None:
        self._absorbed += later

    def result(self, *, ended: bool) -> list[UneditedChannel]:
        own = (
            UneditedChannel(
                self._file, filtered(name), self._seconds, sums, self._spikes[name].copy()
            )
            for name, sums in self._sums.items()
        )
        return [*(own if self._file else ()), *self._absorbed]


def window_survey(table: FieldRecords, setup: FieldSetup) -> WindowSurvey | None:
    """None where no edit can be backed by it."""
    zeros = {name: it.zero for name, it in table.channel.items()}
    zeroed = {name: [it.seconds for it in own if not it.reading] for name, own in zeros.items()}
    zeroed = {name: windows for name, windows in zeroed.items() if windows}
    despiked = any("spikes" in it.leave_out for it in setup.stated.values())
    if not (table.drop or zeroed or despiked):
        return None
    channels = [
        name
        for name, it in setup.stated.items()
        if name in zeroed or (not it.sources and (table.drop or "spikes" in it.leave_out))
    ]
    # A filter smears a spike, so that it is no longer a lone one.
    channels = [unfiltered(it) if unfiltered(it) in setup.channels else it for it in channels]
    windows = sorted({*(window.seconds for window in table.drop), *chain(*zeroed.values())})
    return WindowSurvey(tuple(channels), tuple(windows)) if channels else None


@dataclass(frozen=True)
class EditEvidence:
    table: FieldRecords
    context: Context
    setup: FieldSetup
    files: Sequence[FileSummary]
    views: Mapping[str, ChannelView]
    windows: Sequence[Window]
    unedited: Sequence[UneditedChannel]

    def edits(self) -> Iterator[Edit]:
        table = self.table
        yield from self._drops()
        if table.keep:
            yield Edit("keep", {"keep": None}, False, _spelt(table.keep), _reasons(table.keep))
        if table.leave_out:
            backed = self._backs_leaving_out(table.leave_out, list(self.setup.stated))
            yield Edit("leave_out", {"leave_out": None}, backed, ", ".join(table.leave_out))
        if table.sample_rate and any(file.own_interval for file in self.files):
            yield Edit("sample_rate", {"sample_rate": None}, False, str(table.sample_rate))
        yield from self._modes_without_share()
        if table.longest_step:
            yield Edit("longest_step", {"longest_step": None}, False, str(table.longest_step))
        for name, channel in table.channel.items():
            reached = tuple(self.setup.made_from([name]))
            for key, backed, detail in self._of_channel(name, channel):
                reason = _reasons(channel.zero) if key == "zero" else ""
                undo: dict[Any, Any] = {("channel", name, key): None}
                yield Edit(f"channel.{name}.{key}", undo, backed, detail, reason, reached)

    def _of_channel(self, name: str, channel: Channel) -> Iterator[tuple[str, bool, str]]:
        if channel.leave_out:
            backed = self._backs_leaving_out(channel.leave_out, [name])
            yield "leave_out", backed, ", ".join(channel.leave_out)
        if channel.low_pass:
            yield "low_pass", False, str(channel.low_pass)
        if channel.zero:
            yield "zero", self._backs_zero(name, channel), _spelt(channel.zero)

    def _modes_without_share(self) -> Iterator[Edit]:
        """Without the edit they have their recorded shares."""
        duty, view = self.table.duty, next(iter(self.views.values()), None)
        if view is None or all(duty.values()):
            return
        times: dict[str, float] = defaultdict(float)
        for cell in view.cells:
            times[cell.mode] += float(cell.stretches.weight.sum())
        whole = sum(times.values())
        back = {mode: time / whole for mode, time in times.items() if not duty.get(mode, 1.0)}
        if back:
            scale = (1 - sum(back.values())) / sum(duty.values())
            shares = {mode: scale * share for mode, share in duty.items()} | back
            yield Edit("duty", {"duty": shares}, False, ", ".join(f"{mode} = 0" for mode in back))

    def _drops(self) -> Iterator[Edit]:
        written = self.context.written.get("drop", [])
        written = written if isinstance(written, list) else [written]
        verdicts = [self._holds_lone_spikes(window) for window in self.table.drop]
        for backed in dict.fromkeys(verdicts):
            own = [it for it, its in zip(self.table.drop, verdicts, strict=True) if its == backed]
            others = [it for it, its in zip(written, verdicts, strict=True) if its != backed]
            yield Edit("drop", {"drop": others or None}, backed, _spelt(own), _reasons(own))

    def _inside(self, window: TimeWindow) -> Iterator[tuple[UneditedChannel, WindowSums]]:
        if window.seconds not in self.windows:
            return
        origin, place = self.context.origin, self.windows.index(window.seconds)
        names = None
        if window.files:
            names = set()
            for pattern in window.files:
                with contextlib.suppress(InputError):
                    names |= set(map(origin.relative, origin.find([pattern])))
        for it in self.unedited:
            if (names is None or it.file in names) and it.windows[place].count:
                yield it, it.windows[place]

    def _holds_lone_spikes(self, window: TimeWindow) -> bool:
        """A short window with a flagged spike in it, and otherwise nothing unusual."""
        (start, stop), found = window.seconds, False
        for it, sums in self._inside(window):
            view, times = self.views.get(it.channel), it.spikes[0]
            count = int(np.count_nonzero((times + 1e-6 >= start) & (times + 1e-6 < stop)))
            if min(stop, it.seconds) - start > _LEAST_OF_A_FILE * it.seconds:
                return False
            if view is None or not view.used or not count:
                continue
            margin = _ORDINARY * (view.maximum - view.minimum)
            beyond = (sums.ends < view.minimum - margin) | (sums.ends > view.maximum + margin)
            if beyond.sum() > min(count, _EXTREMES - 1) or not self._are_interference(it.channel):
                return False
            found = True
        return found

    def _are_interference(self, name: str) -> bool:
        view = self.views.get(name)
        own = [it.spikes for it in self.unedited if it.channel == name]
        if not own or view is None or not view.used:
            return True
        _, levels, follows = np.hstack(own)
        levels = levels[np.isfinite(levels)]
        return not follows.any() and not recur_with_work(levels, *view.histogram())

    def _backs_leaving_out(self, faults: Sequence[str], channels: Sequence[str]) -> bool:
        """Stuck, repeated and duplicate rows are no measurements. Clipped ones were the peaks."""
        despiked = "spikes" not in faults or all(map(self._are_interference, channels))
        return despiked and "clipping" not in faults

    def _backs_zero(self, name: str, channel: Channel) -> bool:
        view, setup = self.views.get(name), self.setup.channels[name]
        if view is None or not view.used:
            return True
        inside = (it for zero in channel.zero if not zero.reading for it in self._inside(zero))
        for sums in (sums for it, sums in inside if it.channel == name):
            sd = math.sqrt(max(sums.squares / sums.count - (sums.total / sums.count) ** 2, 0.0))
            if not is_quiet(sd, math.sqrt(sums.step_squares / max(sums.count - 1, 1)), view.sd):
                return False
        # Only a reading in a unit of load has a true zero to be held against.
        is_scaled = channel.bridge or channel.gain or channel.modulus or channel.shunt
        if is_scaled or not any(view.unit.fits(it) for it in _CALIBRATED):
            return True
        values, shares = view.histogram()
        readings = [file.zeros[name] for file in self.files if name in file.zeros] or [setup.zero]
        values = values - setup.calibration.offset
        return not any(is_under_load(it, values, shares) for it in (min(readings), max(readings)))


def _spelt(windows: Sequence[TimeWindow]) -> str:
    def one(window: TimeWindow) -> str:
        span = f"{window.start or ''} – {window.stop or ''}".strip(" –")
        reading = str(window.reading or "") if isinstance(window, Zero) else ""
        return ", ".join(filter(None, (*(window.files or ()), span, reading)))

    return "; ".join(map(one, windows[:5])) + ("; …" if len(windows) > 5 else "")


def _reasons(windows: Sequence[TimeWindow]) -> str:
    return " ".join(dict.fromkeys(window.reason for window in windows if window.reason))
