"""ASAM MDF, through asammdf, which is an extra."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loadlife.errors import InputError
from loadlife.readers.binary import Arrays, ArraySource, kind_of_array, silence, spans
from loadlife.readers.source import Column, Group

_TIME_MASTER = 1


class MdfSource(ArraySource):
    """Each channel group is a group. All their master channels count from the file's start."""

    format = "mdf"
    title = "MDF"

    def _open(self) -> list[Group]:
        self._places: dict[int, tuple[int, int]] = {}
        if self._content.head.startswith(b"UnFinMF"):
            self._findings.once("truncated.file")
        with self._opened() as file:
            start = file.header.start_time
            self.start = start.astimezone(UTC).replace(tzinfo=None) if start.tzinfo else start
            groups = [
                self._group(file, index)
                for index, group in enumerate(file.groups)
                if group.channel_group.cycles_nr and group.channels
            ]
        return [group for group in groups if len(group.columns) > bool(group.time_position)]

    def _group(self, file: Any, index: int) -> Group:
        channels, facts = file.groups[index].channels, file.groups[index].channel_group
        name = getattr(facts, "acq_name", "") or f"group {index + 1}"
        name += f" {index + 1}" if name in self._lengths else ""
        self._lengths[name] = facts.cycles_nr
        columns, time = [], None
        places = [(index, number) for number in range(len(channels))]
        for place, signal in zip(places, _select(file, places, 0, 1), strict=True):
            kind = kind_of_array(signal.samples.dtype)
            # Arrays, structures and bus frames are not channels of samples.
            if kind is None or signal.samples.ndim != 1:
                continue
            position, channel = len(self._places) + 1, channels[place[1]]
            self._places[position] = place
            is_master = file.masters_db.get(index) == place[1]
            if is_master and getattr(channel, "sync_type", _TIME_MASTER) == _TIME_MASTER:
                time = position
            unit = "s" if time == position else signal.unit
            columns.append(Column(channel.name, position, unit, kind))
        return Group(name, tuple(columns), time)

    def _arrays(self, group: Group) -> Iterator[Arrays]:
        places = [self._places[column.position] for column in group.columns]
        rows = 0
        with self._opened() as file:
            for start, count in spans(self._lengths[group.name], len(places)):
                signals = zip(group.columns, _select(file, places, start, count), strict=True)
                arrays = {column.position: _samples(signal, column) for column, signal in signals}
                rows += len(arrays[group.columns[0].position])
                yield arrays
        if rows < self._lengths[group.name]:
            self._findings.once("truncated.file")

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            from asammdf import MDF
        except ImportError:
            fix = 'Install it with: pip install "loadlife[mdf]".'
            raise InputError("reading MDF needs the package asammdf", fix) from None
        silence("asammdf")
        with MDF(self._file, process_bus_logging=False) as file:
            yield file


def _select(file: Any, places: list[tuple[int, int]], start: int, count: int) -> list[Any]:
    signals: list[Any] = file.select(
        [(None, *place) for place in places],
        record_offset=start,
        record_count=count,
        ignore_value2text_conversions=True,
        copy_master=False,
    )
    return signals


def _samples(signal: Any, column: Column) -> NDArray[Any]:
    samples: NDArray[Any] = signal.samples
    if signal.invalidation_bits is None or column.kind != "number":
        return samples
    return np.where(np.asarray(signal.invalidation_bits, bool), np.nan, samples)
