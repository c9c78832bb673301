"""Which encoding a text is in."""

from __future__ import annotations

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES = ("cp1252", "cp1251", "cp866")
_WORDS_WEIGHED = 400
_FOREIGN_WORD = re.compile(rb"[A-Za-z0-9]?[\x80-\xff][A-Za-z\x80-\xff]{0,40}[0-9]?")
_SIGNS = "°µ²³±№–—«»„“”’·×‰§€\u00a0"
_COMMON_RUSSIAN = "оеаинтсрвлкмдпуч"
_COMMON_ACCENTS = "äöüßéèàçãõáíóúñåøæâêô"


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


def guess_code_page(raw: bytes) -> str:
    """The one of cp1252, cp1251 and cp866 in which the bytes read most like words."""
    words = set()
    for count, match in enumerate(_FOREIGN_WORD.finditer(raw)):
        words.add(match[0])
        if count == _WORDS_WEIGHED:
            break
    return max(
        _CODE_PAGES,
        key=lambda page: sum(_likeness(word.decode(page, "replace")) for word in words),
    )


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
        if self.encoding in (None, "utf-8", "utf-8-sig"):
            text = raw.decode(errors="replace")
            broken = text.count("\ufffd")
            # A few damaged bytes among whole characters do not make it a code page.
            whole = len(raw) - len(text) > 4 * broken
            if self.encoding or whole or not broken:
                self.encoding = "utf-8"
                return text.encode() if broken else raw
            self.encoding = guess_code_page(raw)
        return raw.decode(self.encoding, "replace").encode()


def _likeness(word: str) -> float:
    latin = any(char.isascii() and char.isalpha() for char in word)
    if re.fullmatch(r"[0-9]\u00a0[0-9]", word):
        return 3
    score = 0.0
    for char in word:
        if char.isascii():
            continue
        if char in _SIGNS:
            score += 1.5 if latin or len(word) < 3 else 0
        elif "а" <= char.lower() <= "я" or char in "ёЁ":
            score += -1 if latin else 1.2 if char.lower() in _COMMON_RUSSIAN else 0.6
        elif char.lower() in _COMMON_ACCENTS:
            score += 1 if latin else 0
        else:
            score -= 2
    return score
