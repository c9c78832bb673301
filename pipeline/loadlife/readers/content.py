"""A file's bytes: unpacked if it is an archive, and in whole lines if it is text."""

from __future__ import annotations

import codecs
import gzip
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, cast

import numpy as np

from loadlife.errors import InputError, suggest
from loadlife.readers import limits
from loadlife.readers.encoding import wide_encoding

HEAD_BYTES = 1 << 16
_UNPACK_BYTES = 1 << 20
_ARCHIVE_LITTER = re.compile(r"(?i)(^|/)(__MACOSX/|\.|~\$|thumbs\.db$|desktop\.ini$)")
_ARCHIVE_NOTES = re.compile(r"(?i)(^|/)(readme|licen[sc]e)[^/]*$|\.(md|pdf|docx?|png|jpe?g)$")
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@dataclass(frozen=True)
class Piece:
    """Whole lines of text. Only the last piece of a file may lack its line end."""

    data: bytes
    bytes_read: int
    is_last: bool
    line_ends: int = 0
    """Counted by the reader of text."""


class Content:
    """What a file holds. `head` is its first bytes, and `cut_short` is known once it is read."""

    def __init__(self, path: Path, member: str | None = None, *, unpack: bool = True) -> None:
        self.path = path
        self.cut_short = False
        self.member: str | None = None
        with path.open("rb") as file:
            self.head = file.read(HEAD_BYTES)
        self.packing = "gzip" if self.head.startswith(b"\x1f\x8b") else ""
        if unpack and self.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with _unpacking(), zipfile.ZipFile(path) as archive:
                if _WORKBOOK_MEMBERS.isdisjoint(archive.namelist()):
                    self.packing, self.member = "zip", _record_in(archive, member)
        if self.packing:
            self.head = next(self._reads(HEAD_BYTES), (b"", 0))[0]

    @property
    def suffix(self) -> str:
        name = self.member or self.path.name
        return PurePosixPath(name.lower().removesuffix(".gz")).suffix

    def last_bytes(self, count: int) -> bytes:
        """Nothing for an archive, whose end is dear to reach."""
        if self.packing:
            return b""
        with self.path.open("rb") as file:
            # A multiple of four keeps the characters of UTF-16 and UTF-32 whole.
            file.seek(max(0, file.seek(0, 2) - count) // 4 * 4)
            return file.read()

    def unpacked_path(self) -> Path:
        """A file of the unpacked bytes, for a library that seeks. It lasts as long as `self`."""
        if not self.packing:
            return self.path
        folder = Path(tempfile.mkdtemp(prefix="loadlife-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        target = folder / "record"
        with target.open("wb") as file:
            for data, _ in self._reads(_UNPACK_BYTES):
                file.write(data)
        return target

    def pieces(self, size: int, encoding: str | None) -> Generator[Piece]:
        """The text in pieces of about `size` bytes. UTF-16 and UTF-32 come as UTF-8."""
        reads = self._reads(size)
        if wide := self.wide(encoding):
            decoder = codecs.getincrementaldecoder(wide)("replace")
            reads = ((decoder.decode(data).encode(), count) for data, count in reads)
        held, counted = next(reads, (b"", 0))
        held = held.removeprefix(codecs.BOM_UTF8)
        start = b""
        for data, count in reads:
            cut = last_record_end(held)
            if cut:
                whole = held[:cut] if not start else b"".join((start, memoryview(held)[:cut]))
                yield Piece(whole, counted, False)
                start, counted = b"", 0
            start += held[cut:]
            # Power cuts leave long runs of zero bytes, which are no line.
            if len(start) > limits.MAX_LINE_BYTES:
                start = re.sub(rb"\0+", b"\0", start)
            if len(start) > limits.MAX_LINE_BYTES:
                raise limits.line_too_long("")
            held, counted = data, counted + count
        yield Piece(start + held, counted, True)

    def wide(self, stated: str | None) -> str | None:
        """The encoding, if it is one in which ASCII does not stand for itself."""
        found = wide_encoding(self.head)
        if stated is None or (found and found.startswith(stated)):
            return found
        if stated in ("utf-16", "utf-32"):
            return f"{stated}-le"
        return None if "0,\n".encode(stated).endswith(b"0,\n") else stated

    def _reads(self, size: int) -> Iterator[tuple[bytes, int]]:
        """Unpacked bytes, each time with the bytes on disk that they stand for."""
        if not self.packing and len(self.head) < min(size, HEAD_BYTES):
            yield self.head, len(self.head)
            return
        with ExitStack() as stack, _unpacking():
            file = stack.enter_context(self.path.open("rb"))
            stream = self._unpacker(file, stack)
            unpacked = counted = 0
            while data := self._fill(stream, size) if self.packing else _lines(file, size):
                unpacked += len(data)
                position = max(counted, file.tell())
                limits.check_unpacked(unpacked, position)
                yield data, position - counted
                counted = position

    def _unpacker(self, file: IO[bytes], stack: ExitStack) -> IO[bytes]:
        if self.member:
            return stack.enter_context(stack.enter_context(zipfile.ZipFile(file)).open(self.member))
        if self.packing:
            return cast("IO[bytes]", stack.enter_context(gzip.GzipFile(fileobj=file)))
        return file

    def _fill(self, stream: IO[bytes], size: int) -> bytes:
        """Like `read`, but it keeps what came before the end of a cut-off archive."""
        parts = []
        try:
            while size and (part := stream.read1(min(size, _UNPACK_BYTES))):  # type: ignore[attr-defined]
                parts.append(part)
                size -= len(part)
        except EOFError:
            self.cut_short = True
        return b"".join(parts)


def _lines(file: IO[bytes], size: int) -> bytes:
    """A large read stops at a line end where one is near, which spares copying the piece."""
    if size > _UNPACK_BYTES:
        start = file.tell()
        file.seek(start + size - HEAD_BYTES)
        if len(last := file.read(HEAD_BYTES)) == HEAD_BYTES and b"\n" in last:
            size -= HEAD_BYTES - last.rfind(b"\n") - 1
        file.seek(start)
    return file.read(size)


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error) as error:
        cause = f"the archive is damaged or incomplete ({error})"
        raise InputError(cause, "Copy it again from its source.") from None
    except NotImplementedError:
        cause = "the archive is packed by a method that is not read"
        raise InputError(cause, "Unpack it first.") from None


def _record_in(archive: zipfile.ZipFile, wanted: str | None) -> str:
    files = [entry for entry in archive.infolist() if not entry.is_dir()]
    names = [entry.filename for entry in files if not _ARCHIVE_LITTER.search(entry.filename)]
    if wanted:
        ending = "/" + wanted.replace("\\", "/").casefold()
        found = [name for name in names if name == wanted] or [
            name for name in names if f"/{name}".casefold().endswith(ending)
        ]
        if not found:
            raise InputError(f"the archive holds no {wanted!r}", suggest(wanted, names))
    else:
        found = [name for name in names if not _ARCHIVE_NOTES.search(name)]
    if not found:
        raise InputError("the archive is empty of records", "Check that it is the right file.")
    if len(found) > 1:
        raise InputError(
            f"the archive holds {len(found)} files: {', '.join(found[:6])}",
            f'Unpack it, or choose one with read = {{ member = "{found[0]}" }}.',
        )
    entry = archive.getinfo(found[0])
    if entry.flag_bits & 1:
        raise InputError("the archive is locked with a password", "Unpack it first.")
    limits.check_unpacked(entry.file_size, entry.compress_size)
    return found[0]


def count_lines(data: bytes) -> int:
    mark, letters = ord("\n" if b"\n" in data else "\r"), np.frombuffer(data, np.uint8)
    # In slices, the comparison's result stays in the cache and takes no fresh memory.
    starts = range(0, len(data), _UNPACK_BYTES)
    return sum(int(np.count_nonzero(letters[at : at + _UNPACK_BYTES] == mark)) for at in starts)


def last_record_end(data: bytes) -> int:
    """Just past the last line end that is outside quotes; 0 if there is no line end."""
    last = cut = _line_start(data, len(data))
    if data.find(b'"', max(last - HEAD_BYTES, 0)) < 0:
        return last
    # Judged by the nearest lines alone, so that one stray quote far above does no harm.
    for _ in range(limits.MAX_QUOTED_LINES):
        start = _line_start(data, cut - 1) if cut else 0
        if _OPEN_QUOTE.search(data, start, cut):
            return start or last
        cut = start
    return last


_OPEN_QUOTE = re.compile(rb'(?<![^,;\t |\r\n])"(?![,;\t|])(?:[^"]|"")*+\Z')


def _line_start(data: bytes, end: int) -> int:
    """A CR in the last place does not count: its LF may follow."""
    feed = data.rfind(b"\n", 0, end) + 1
    return feed or data.rfind(b"\r", 0, max(end - 1, 0)) + 1
