"""The quickest path, for what loggers mostly write: rows of short decimal numbers and nothing else.

pyarrow first cuts cells and then converts them. One loop that does both takes about half the time.
A mantissa below 2⁵³ and a power of ten up to 10²² are both exact floats, so one product or quotient
is the correctly rounded number (Clinger, 1990). Any other cell sends the piece to pyarrow.
"""

from __future__ import annotations

import numpy as np

from loadlife.arrays import Bytes, Floats
from loadlife.signals.compiled import FloatTable, kernel

_POWERS = np.array([float(10**power) for power in range(23)])
_MOST_DIGITS = 18  # more could overflow the integer
_EXACT_BELOW = 2**53
_ZERO, _NINE, _MINUS, _PLUS, _E, _CAPITAL_E, _CR, _LF = b"09-+eE\r\n"


def parse_plain(data: bytes, delimiter: str, decimal: str, shape: tuple[int, int]) -> Floats | None:
    """One row of the result for each column. `shape` is the number of columns and of lines."""
    # The loop stops only at a line feed, which must therefore end the data.
    if not data.endswith(b"\n") or delimiter == decimal:
        return None
    table = np.empty(shape)
    used = _parse(np.frombuffer(data, np.uint8), ord(delimiter), ord(decimal), _POWERS, table)
    return table if used == len(data) else None


@kernel
def _parse(letters: Bytes, delimiter: int, decimal: int, powers: Floats, table: FloatTable) -> int:
    """The number of bytes that filled the table, or −1."""
    one = np.uint64(1)
    at, size, columns = np.uint64(0), np.uint64(len(letters)), table.shape[0]
    for row in range(table.shape[1]):
        if at >= size:
            return -1
        for column in range(columns):
            negative = letters[at] == _MINUS
            at += np.uint64(negative | (letters[at] == _PLUS))
            first, mantissa, exponent = at, 0, 0
            while _ZERO <= letters[at] <= _NINE:
                mantissa, at = mantissa * 10 + (int(letters[at]) - _ZERO), at + one
            digits = int(np.int64(at - first))
            if digits and letters[at] == decimal:
                first = at = at + one
                while _ZERO <= letters[at] <= _NINE:
                    mantissa, at = mantissa * 10 + (int(letters[at]) - _ZERO), at + one
                exponent = -int(np.int64(at - first))
                digits -= exponent
            if letters[at] == _E or letters[at] == _CAPITAL_E:
                at += one
                sign = -1 if letters[at] == _MINUS else 1
                at += np.uint64((letters[at] == _MINUS) | (letters[at] == _PLUS))
                first, power = at, 0
                while _ZERO <= letters[at] <= _NINE and power < 1000:
                    power, at = power * 10 + (int(letters[at]) - _ZERO), at + one
                exponent += sign * power if at > first else 1000
            if not 0 < digits <= _MOST_DIGITS or mantissa >= _EXACT_BELOW or abs(exponent) > 22:
                return -1
            whole = float(mantissa)
            value = whole / powers[-exponent] if exponent < 0 else whole * powers[exponent]
            table[column, row] = -value if negative else value
            is_last = column + 1 == columns
            at += np.uint64(is_last & (letters[at] == _CR))
            if letters[at] != (_LF if is_last else delimiter):
                return -1
            at += one
    return int(np.int64(at))
