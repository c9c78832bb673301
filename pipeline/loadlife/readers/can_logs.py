"""Logs of raw CAN frames: candump's, and Vector's ASC and BLF. python-can, an extra, reads them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

from loadlife.errors import InputError
from loadlife.readers.binary import Arrays, ArraySource, import_extra, silence
from loadlife.readers.can_frames import TITLE, DecodedFrames, needs_database
from loadlife.readers.findings import shortened
from loadlife.readers.source import Group

_FIRST_DATE_S = 1e9
"""Unix time in 2001. A smaller stamp counts from the logger's start."""
_STAMP = r"\s*\((?P<time>[0-9]+\.[0-9]+)\)\s+(?P<bus>\S+)\s+(?:[RT]X +\S +\S +)?"
_FRAME = r"(?P<id>[0-9A-F]{3}|[0-9A-F]{8})"
_LOGGED = re.compile(
    rf"(?i){_STAMP}{_FRAME}#(?:(?P<remote>R\S*)|(?:#[0-9A-F])?(?P<data>(?:[0-9A-F]{{2}})*))"
    r"(?:_[0-9A-F])?(?: [RT])?\s*"
)
_PRINTED = re.compile(
    rf"(?i){_STAMP}{_FRAME}\s+\[[0-9]+\](?:\s+(?P<remote>remote request)"
    r"|(?P<data>(?:\s+[0-9A-F]{2}\b)*))(?:\s+'.*'|\s+ERRORFRAME)?\s*"
)
_ERROR_FLAG = 1 << 29


class BusLogSource(ArraySource):
    """A subclass gives `_frames`."""

    title = TITLE

    def _open(self) -> list[Group]:
        if self.options.dbc is None:
            raise needs_database()
        self._library = import_extra("can", "can", self.title, "python-can")
        silence("can")
        folder = self._scratch_folder()
        self._decoded = DecodedFrames(self._frames(), self.options.dbc, folder, self._findings)
        if (origin := self._decoded.origin_s or 0) > _FIRST_DATE_S:
            self.start = self._start_at(origin)
        groups = self._decoded.groups(1)
        self._lengths = self._decoded.lengths
        return groups

    def _arrays(self, group: Group) -> Iterator[Arrays]:
        return self._decoded.arrays(group, self._findings)

    def _frames(self) -> Iterable[Any]:
        raise NotImplementedError

    def _start_at(self, stamp_s: float) -> datetime:
        return datetime.fromtimestamp(stamp_s, UTC).replace(tzinfo=None)

    def _whole_lines(self) -> Iterator[str]:
        """A frame that is cut off would pass for one with fewer bytes."""
        for piece in self._content.pieces(1 << 20, self.options.encoding):
            lines = piece.data.decode("latin-1").splitlines()
            if piece.is_last and lines and piece.data.endswith(b"\0"):
                self._findings.once("truncated.file")
                lines.pop()
            yield from lines


class CandumpSource(BusLogSource):
    """Both what `candump -l` logs and what `candump -ta` prints.

    python-can reads only the first, and stops at a line that is no frame.
    """

    format = "candump"

    def _frames(self) -> Iterator[Any]:
        for number, line in enumerate(self._whole_lines(), start=1):
            if match := _LOGGED.fullmatch(line) or _PRINTED.fullmatch(line):
                frame_id = int(match["id"], 16)
                yield self._library.Message(
                    timestamp=float(match["time"]),
                    channel=match["bus"],
                    arbitration_id=frame_id,
                    is_extended_id=len(match["id"]) > 3,
                    is_remote_frame=bool(match["remote"]),
                    is_error_frame=bool(frame_id & _ERROR_FLAG),
                    data=bytes.fromhex(match["data"] or ""),
                )
            elif number == 1 and not line.lstrip().startswith(("(", "#")):
                cause = "the CAN frames have no time stamps"
                raise InputError(cause, "Record them with candump -l.")
            elif line.strip():
                self._findings.count("skipped-lines", 1, line=number, text=shortened(line))


class AscSource(BusLogSource):
    format = "asc"

    def _frames(self) -> Iterator[Any]:
        # python-can takes such steps for times, in spite of the header.
        are_steps = re.search(rb"timestamps\s+relative", self._content.head)
        elapsed_s = 0.0
        with self._file.open(encoding="utf-8-sig", errors="replace") as file:
            for frame in self._library.ASCReader(file, relative_timestamp=bool(are_steps)):
                if are_steps:
                    frame.timestamp = elapsed_s = elapsed_s + frame.timestamp
                yield frame

    def _start_at(self, stamp_s: float) -> datetime:
        """The header has the logger's local time, which python-can takes for this machine's."""
        return datetime.fromtimestamp(stamp_s)


class BlfSource(BusLogSource):
    format = "blf"

    def _frames(self) -> Iterator[Any]:
        with self._file.open("rb") as file:
            reader = self._library.BLFReader(file)
            if reader.file_size > self._file.stat().st_size:
                self._findings.once("truncated.file")
            yield from reader
