"""Which files the table's windows lie in, and the zeros and shunts that several files share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import Any, TypeVar

from loadlife.errors import InputError, located
from loadlife.notices import Notice
from loadlife.subjects.field.schema.channel import TimeWindow, Zero
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.ingesting import FileJob, Work
from loadlife.subjects.field.step.notices import listed
from loadlife.subjects.field.step.origins import ChannelSetup, Window
from loadlife.subjects.field.step.senders import streams_of
from loadlife.subjects.field.step.stream import ChannelZero, ShuntGain, Stream
from loadlife.subjects.step import Context

Taken = TypeVar("Taken")


@dataclass(frozen=True)
class NamedFiles:
    """Finds the table's files that a window names. Those may have been removed since."""

    context: Context
    by_path: Mapping[object, str]
    """The name of each of the table's files, by its resolved path."""

    def of(self, window: TimeWindow) -> set[str] | None:
        """None for a window in every file."""
        if not window.files:
            return None
        paths = []
        for pattern in window.files:
            with suppress(InputError):
                paths += self.context.origin.find([pattern])
        return {name for path in paths if (name := self.by_path.get(path.resolve()))}

    def windows(self, stated: Sequence[TimeWindow]) -> Callable[[str], tuple[Window, ...]]:
        """From a file's name to those of these windows that lie in it."""
        found = [(window.seconds, self.of(window)) for window in stated]
        return lambda file: tuple(it for it, named in found if named is None or file in named)

    def notices(self, table: FieldRecords) -> Iterator[Notice]:
        for key, window in windows_of(table):
            if self.of(window) == set():
                values = {"key": key, "files": listed(window.files or ())}
                yield Notice("window-without-file", values)


def windows_of(table: FieldRecords) -> Iterator[tuple[str, TimeWindow]]:
    """Each with its dotted key."""
    yield from (("keep", window) for window in table.keep)
    yield from (("drop", window) for window in table.drop)
    for name, channel in table.channel.items():
        yield from ((f"channel.{name}.zero", window) for window in channel.zero)
        yield from ((f"channel.{name}.shunt", window) for window in channel.shunt)


def calibrated(
    work: Work, files: list[FileJob], named: NamedFiles
) -> tuple[list[FileJob], list[Notice]]:
    """The files with the zeros and gains that were taken in named files or in a first piece."""
    context, notices = named.context, []
    table: FieldRecords = context.table(context.reference)

    def lacking(
        key: str, channel: str, taken: Mapping[str, object], some: Sequence[TimeWindow]
    ) -> None:
        left = [file.name for file in files if file.name not in taken]
        if left and all(window.files for window in some):
            values = {"channel": channel, "files": listed(left)}
            reached = tuple(work.setup.made_from([channel]))
            notices.append(Notice(f"{key}-missing", values, undermines="answers", channels=reached))

    for name, channel in work.setup.channels.items():
        if (ruling := channel.zeroed_with) is not None:
            zeros = table.channel[ruling].zero
            with located(context.where("channel", ruling, "zero")):
                take = partial(_zero, work, name, zeros)
                found = _shared(files, zeros, named, table.continuous, take, lambda zero: zero)
            files = [_with(file, "zeros", name, found) for file in files]
            if ruling == name:
                lacking("zero", name, found, zeros)
        if channel.shunts:
            shunts = table.channel[name].shunt
            with located(context.where("channel", name, "shunt")):
                gains = _shared(
                    files,
                    shunts,
                    named,
                    table.continuous,
                    partial(_gain, work, name),
                    lambda shunt: ShuntGain(shunt.gain),
                )
            files = [_with(file, "shunts", name, gains) for file in files]
            lacking("shunt", name, gains, shunts)
    return files, notices


def _with(file: FileJob, key: str, channel: str, taken: Mapping[str, object]) -> FileJob:
    if file.name not in taken:
        return file
    changed: dict[str, Any] = {key: {**getattr(file.settings, key), channel: taken[file.name]}}
    return replace(file, settings=replace(file.settings, **changed))


def _shared(
    files: Sequence[FileJob],
    windows: Sequence[TimeWindow],
    named: NamedFiles,
    continuous: bool,
    take: Callable[[FileJob, list[int]], Taken],
    handed_on: Callable[[Taken], Taken],
) -> dict[str, Taken]:
    """By file. What is taken in one holds for its machine up to the next, and the first before it.

    A window without `files` is each other file's own, unless they are pieces of one record.
    A reading without `files` is for the machines that have nothing else.
    """
    places = [named.of(window) for window in windows]
    in_every = [index for index, place in enumerate(places) if place is None]
    each_its_own = any(windows[index].start or windows[index].stop for index in in_every)
    by_machine: dict[str, list[FileJob]] = defaultdict(list)
    for file in files:
        by_machine[file.settings.labels.get("machine", "")].append(file)
    found: dict[str, Taken] = {}
    for own in by_machine.values():
        taken = {}
        for file in own:
            indices = [index for index, place in enumerate(places) if file.name in (place or ())]
            if indices := indices or (
                in_every if continuous and each_its_own and file is own[0] else []
            ):
                with located(file.name):
                    taken[file.name] = take(file, indices)
        found |= taken
        if taken and (continuous or not each_its_own):
            latest = next(iter(taken.values()))
            for file in own:
                latest = taken.get(file.name, latest)
                found.setdefault(file.name, handed_on(latest))
    return found


def _stream(work: Work, file: FileJob, name: str, channel: ChannelSetup) -> Stream:
    """In which the channel has these windows, and no channel after it has any."""
    channels, reached = {}, False
    for key, other in work.setup.channels.items():
        bare = replace(other, zero_window=None, thermal_window=None, shunt=None)
        channels[key] = channel if key == name else bare if reached else other
        reached |= key == name
    return next(streams_of(replace(work.setup, channels=channels), file.open(work), file.settings))


def _zero(
    work: Work, name: str, stated: Sequence[Zero], file: FileJob, indices: list[int]
) -> ChannelZero:
    """The mean of those in one file."""
    channel, found = work.setup.channels[name], []
    for index in indices:
        own = channel.zeros[index] if len(channel.zeros) == len(stated) else channel.zero
        if stated[index].reading:
            found.append(ChannelZero(own if isinstance(own, float) else channel.zero))
            continue
        window = stated[index].seconds
        here = replace(channel, thermal_window=window, shunt=None)
        here = replace(here, zero_window=window if isinstance(own, tuple) else None)
        found.append(_stream(work, file, name, here).zeros[name])
    return ChannelZero(fmean(it.reading for it in found), fmean(it.thermal for it in found))


def _gain(work: Work, name: str, file: FileJob, indices: list[int]) -> ShuntGain:
    channel = work.setup.channels[name]
    each = (replace(channel, shunt=channel.shunts[index]) for index in indices)
    found = [_stream(work, file, name, here).shunts[name] for here in each]
    pulses = tuple(pulse for shunt in found for pulse in shunt.pulses)
    return ShuntGain(fmean(shunt.gain for shunt in found), pulses)
