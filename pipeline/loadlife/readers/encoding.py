"""Which encoding a text is in."""

from __future__ import annotations

import codecs
import re

from loadlife.readers.cells import with_narrow_digits
from loadlife.readers.code_pages import guess_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or from where the zero bytes stand."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:4096].rstrip(b"\0")
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) <= max(even, odd) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(raw: bytes) -> str:
    """A short text whose encoding is not stated."""
    return Transcoder(None).to_utf8(raw).decode()


class Transcoder:
    """Turns the pieces of one file into UTF-8. The first that is not ASCII settles the encoding."""

    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding

    def to_utf8(self, raw: bytes) -> bytes:
        if raw.isascii():
            return raw
        data = self._as_utf8(raw)
        return with_narrow_digits(data.decode()).encode() if b"\xef\xbc" in data else data

    def _as_utf8(self, raw: bytes) -> bytes:
        if self.encoding in (None, "utf-8", "utf-8-sig"):
            text = raw.decode(errors="replace")
            broken = text.count("\ufffd") - raw.count("\ufffd".encode())
            # A few stray bytes among whole characters do not make it a code page.
            whole = len(raw) - len(text) > 3 * broken
            if self.encoding or whole or not broken:
                self.encoding = "utf-8"
                return _with_strays(raw).encode() if broken else raw
            self.encoding = guess_code_page(raw)
        return raw.decode(self.encoding, "replace").encode()


def _with_strays(raw: bytes) -> str:
    """Bytes that are no UTF-8 were mostly pasted in from Windows' western code page."""
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        raw.decode(errors="surrogateescape"),
    )
