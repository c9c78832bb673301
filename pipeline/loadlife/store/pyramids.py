"""What zooming reads: a record's calibrated samples, and the extremes of their buckets.

Each group of channels has a file of plain rows: the time in double precision, and the values in
single. One zip describes them all, and comes last. They can be made again from the Parquet.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from loadlife.arrays import Floats
from loadlife.store.files import replacing
from loadlife.store.parquet import Damaged
from loadlife.store.summaries import read_summaries, write_summaries

PYRAMIDS = "pyramids"
VERSIONS_KEPT = 2
"""Of one record under one table: the saved calibration, and one that is being tried."""
_READ_BYTES = 16 << 20


@dataclass(frozen=True)
class GroupOutline:
    """The buckets of channels that share their times."""

    channels: list[str]
    firsts: Floats
    """Each bucket's first row, and then the number of rows."""
    start: Floats
    stop: Floats
    ends_run: Floats
    low: Floats
    """One row for each channel, like `high`."""
    high: Floats
    length: float
    """Up to the end of the time that the last sample stands for."""
    resets: Floats
    """Where the logger's clock was set back."""
    shifts: Floats
    """By how much it is behind, from each reset on."""
    first_time: float = 0.0
    """The file's own time of its first sample, in seconds."""
    started: str = ""
    """The date and time of that sample as ISO 8601, where the file tells it."""


@dataclass(frozen=True)
class StoredPyramid:
    folder: Path
    """The store's."""
    family: str
    """The record's content hash, a dash, and a key of its place in the campaign."""
    key: str
    """Of its calibration."""

    def outlines(self) -> list[GroupOutline] | None:
        """None where it is missing or damaged."""
        groups: list[GroupOutline] | None = read_summaries(
            self._index, {"groups": [GroupOutline]}
        ).get("groups")
        for index, group in enumerate(groups or ()):
            path = self._rows(index)
            size = group.firsts[-1] * _row(len(group.channels)).itemsize
            if not path.is_file() or path.stat().st_size != size:
                return None
        return groups

    def samples(
        self, index: int, group: GroupOutline, first: int, stop: int, channel: str
    ) -> tuple[Floats, Floats]:
        """The times of these rows, and one channel's values."""
        row, column = _row(len(group.channels)), group.channels.index(channel)
        times, values = np.empty(stop - first), np.empty(stop - first)
        step = max(_READ_BYTES // row.itemsize, 1)
        try:
            for done in range(0, stop - first, step):
                count = min(step, stop - first - done)
                rows = np.fromfile(
                    self._rows(index), row, count, offset=(first + done) * row.itemsize
                )
                if len(rows) < count:
                    raise Damaged(self._rows(index))
                times[done : done + count] = rows["time"]
                values[done : done + count] = rows["values"][:, column]
        except FileNotFoundError as error:
            raise Damaged(self._rows(index)) from error
        return times, values

    @contextmanager
    def writing(self, index: int) -> Iterator[RowWriter]:
        with replacing(self._rows(index)) as partial, partial.open("wb") as file:
            yield RowWriter(file)

    def finish(self, groups: list[GroupOutline]) -> None:
        write_summaries(self._index, {"groups": groups})

    @property
    def _index(self) -> Path:
        return self.folder / PYRAMIDS / f"{self.family}-{self.key}.zip"

    def _rows(self, index: int) -> Path:
        return self.folder / PYRAMIDS / f"{self.family}-{self.key}-{index + 1}.rows"


@dataclass(frozen=True)
class RowWriter:
    _file: BinaryIO

    def write(self, times: Floats, values: Any) -> None:
        """`values` has one row for each channel."""
        rows = np.empty(len(times), _row(len(values)))
        rows["time"], rows["values"] = times, values.T
        self._file.write(rows.data)


def retire_older(current: Sequence[StoredPyramid]) -> None:
    """Remove the other versions of these records, but for the latest."""
    versions: dict[str, dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
    for path in (current[0].folder / PYRAMIDS).glob("*-*-*") if current else ():
        content, place, key = path.stem.split("-")[:3]
        versions[f"{content}-{place}"][key].append(path)
    for stored in current:
        others = [paths for key, paths in versions[stored.family].items() if key != stored.key]
        others.sort(key=lambda paths: -max(path.stat().st_mtime_ns for path in paths))
        for path in chain.from_iterable(others[VERSIONS_KEPT - 1 :]):
            path.unlink(missing_ok=True)


def unneeded(folder: Path, hashes: Collection[str]) -> list[Path]:
    """The files, in this store, of records whose content hash is not among these."""
    stored = sorted((folder / PYRAMIDS).glob("[!.]*"))
    return [path for path in stored if path.name.partition("-")[0] not in hashes]


def _row(channels: int) -> np.dtype[Any]:
    return np.dtype([("time", "<f8"), ("values", "<f4", (channels,))])
