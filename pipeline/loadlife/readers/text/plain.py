"""The quickest path, for what loggers mostly write: short decimal numbers, stamps and words.

pyarrow first cuts cells and then converts them. One loop that does both takes about half the time.
A mantissa below 2⁵³ and a power of ten up to 10²² are both exact floats, so one product or quotient
is the correctly rounded number (Clinger, 1990). Any other number sends the piece to pyarrow.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from loadlife.arrays import Bytes, Floats, Ints
from loadlife.readers import arrow
from loadlife.signals.compiled import FloatTable, IntBuffer, kernel

_POWERS = np.array([float(10**power) for power in range(23)])
_MOST_DIGITS = 18  # more could overflow the integer
_EXACT_BELOW = 2**53
_ZERO, _NINE, _MINUS, _PLUS, _E, _CR, _LF, _BLANK, _QUOTE, _N, _A = b'09-+e\r\n "na'
_MOST_TEXTS = 16
_SMALL = 32  # The bit that makes a capital letter small.


@dataclass(frozen=True)
class Parsed:
    """By column position: number columns as floats, and those wanted as text."""

    numbers: dict[int, Floats]
    cells: dict[int, pa.Array]
    rows: int


def parse_plain(
    data: bytes,
    marks: tuple[str, str],
    shape: tuple[int, int],
    numbers: Sequence[int],
    texts: Sequence[int] = (),
) -> Parsed | None:
    """`marks` are the delimiter and the decimal mark, and `shape` counts columns and lines.

    `numbers` and `texts` are positions. A column may be in both; one in neither must be empty.
    """
    # The loop stops only at a line feed, which must therefore end the data.
    if not data.endswith(b"\n") or marks[0] == marks[1] or len(texts) > _MOST_TEXTS:
        return None
    columns, rows = shape
    table, ends = np.empty((len(numbers), rows)), np.zeros((len(texts), rows + 1), np.int64)
    # Any column may hold most of the piece. Memory that is never written costs nothing.
    words = np.empty((len(texts), len(data) // 8 + 1), np.int64)
    used = _parse(
        np.frombuffer(data, np.uint8), ord(marks[0]), ord(marks[1]), _POWERS,
        _slots(numbers, columns), _slots(texts, columns), table, words.ravel(), ends.ravel(),
    )  # fmt: skip
    if used != len(data):
        return None
    cells = {
        position: arrow.from_bytes(text.view(np.uint8)[: end[-1]].tobytes(), end)
        for position, text, end in zip(texts, words, ends, strict=True)
    }
    return Parsed(dict(zip(numbers, table, strict=True)), cells, rows)


def _slots(positions: Sequence[int], columns: int) -> Ints:
    slots = np.full(columns, -1)
    slots[np.array(positions, np.int64) - 1] = np.arange(len(positions))
    return slots


@kernel
def _parse(  # noqa: C901 (a kernel cannot call another)
    letters: Bytes,
    delimiter: int,
    decimal: int,
    powers: Floats,
    number_slots: Ints,
    text_slots: Ints,
    table: FloatTable,
    words: IntBuffer,
    ends: IntBuffer,
) -> int:
    """The number of bytes that filled the table, or −1. Unsigned places need no check of sign."""
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    at, size, rows = np.uint64(0), np.uint64(len(letters)), table.shape[1]
    columns, padding = np.uint64(len(number_slots)), _BLANK if delimiter != _BLANK else -1
    copied, room = words.view(np.uint8), 8 * (len(letters) // 8 + 1)
    for row in range(rows):
        if at >= size:
            return -1
        for column in range(columns):
            while letters[at] == padding:
                at += one
            start = end = at
            if number_slots[column] >= 0:
                negative = letters[at] == _MINUS
                at += np.uint64(negative | (letters[at] == _PLUS))
                first, mantissa, exponent = at, 0, 0
                while _ZERO <= letters[at] <= _NINE:
                    mantissa, at = mantissa * 10 + (int(letters[at]) - _ZERO), at + one
                digits = int(np.int64(at - first))
                if digits and letters[at] == decimal:
                    first = at = at + one
                    if at + four < size:
                        # Four digits at once: as pairs in two bytes each, and then as one number.
                        low = np.uint32(letters[at]) | np.uint32(letters[at + one]) << 8
                        high = np.uint32(letters[at + two]) | np.uint32(letters[at + three]) << 8
                        word = int(np.int64(low | high << 16)) ^ 0x30303030
                        if not ((word + 0x76767676) | word) & 0x80808080:
                            word = (word * 10 + (word >> 8)) & 0x00FF00FF
                            mantissa = mantissa * 10_000 + ((word * 100 + (word >> 16)) & 0xFFFF)
                            at += four
                    while _ZERO <= letters[at] <= _NINE:
                        mantissa, at = mantissa * 10 + (int(letters[at]) - _ZERO), at + one
                    exponent = -int(np.int64(at - first))
                    digits -= exponent
                if digits and letters[at] | _SMALL == _E:
                    at += one
                    sign = -1 if letters[at] == _MINUS else 1
                    at += np.uint64((letters[at] == _MINUS) | (letters[at] == _PLUS))
                    first, power = at, 0
                    while _ZERO <= letters[at] <= _NINE and power < 1000:
                        power, at = power * 10 + (int(letters[at]) - _ZERO), at + one
                    exponent += sign * power if at > first else 1000
                if 0 < digits <= _MOST_DIGITS and mantissa < _EXACT_BELOW and abs(exponent) <= 22:
                    whole, scale = float(mantissa), powers[np.uint64(abs(exponent))]
                    value = whole / scale if exponent < 0 else whole * scale
                    value = -value if negative else value
                elif at == start:
                    value = np.nan
                    if letters[at] | _SMALL == _N and letters[at + one] | _SMALL == _A:
                        at += two + np.uint64(letters[at + two] | _SMALL == _N)
                else:
                    return -1
                table[np.uint64(number_slots[column]), np.uint64(row)], end = value, at
                if letters[at] == delimiter and column + one < columns and text_slots[column] < 0:
                    at += one
                    continue
            elif text_slots[column] >= 0 and letters[at] == _QUOTE:
                start = at = at + one
                while letters[at] != _QUOTE:
                    if letters[at] == _LF or letters[at] == _CR:
                        return -1
                    at += one
                end, at = at, at + one
            elif text_slots[column] >= 0:
                while letters[at] != delimiter and letters[at] >= _BLANK:
                    at += one
                end = at
            if text_slots[column] >= 0:
                while end > start and letters[end - one] == _BLANK:
                    end -= one
                while end > start and letters[start] == _BLANK:
                    start += one
                place = text_slots[column] * (rows + 1) + row
                target = np.uint64(text_slots[column] * room + ends[place])
                for step in range(end - start):
                    copied[target + step] = letters[start + step]
                ends[place + 1] = ends[place] + np.int64(end - start)
            while letters[at] == padding:
                at += one
            is_last = column + one == columns
            at += np.uint64(is_last & (letters[at] == _CR))
            if letters[at] != (_LF if is_last else delimiter):
                return -1
            at += one
    return int(np.int64(at))
