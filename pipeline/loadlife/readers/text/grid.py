"""Rows of text cells, which need not be equally long, held in Arrow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from loadlife.arrays import Ints
from loadlife.readers import arrow
from loadlife.readers.cells import BLANKS, Row, split_lines, split_rows


@dataclass(frozen=True)
class CellGrid:
    """`cells` holds the rows end to end, and then one empty cell."""

    cells: pa.Array
    starts: Ints
    counts: Ints
    lines: Ints

    @classmethod
    def of_rows(cls, rows: Sequence[Row]) -> CellGrid:
        counts = np.array([len(row.cells) for row in rows], np.int64)
        cells = arrow.from_strings([*(cell for row in rows for cell in row.cells), ""])
        lines = np.array([row.line for row in rows], np.int64)
        return cls(cells, np.cumsum(counts) - counts, counts, lines)

    @classmethod
    def of_text(cls, data: bytes, delimiter: str, first_line: int) -> CellGrid:
        """`data` is UTF-8. Blanks that part cells have been squeezed to one."""
        import pyarrow.compute as pc

        if b'"' in data:
            return cls.of_rows(split_rows(split_lines(data.decode()), delimiter, first_line))
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        data += b"" if data.endswith(b"\n") else b"\n"
        characters = np.frombuffer(data, np.uint8)
        ends = np.flatnonzero((characters == ord(delimiter)) | (characters == ord("\n")))
        row_ends = np.flatnonzero(characters[ends] == ord("\n")) + 1
        # Each cell ends with its delimiter, which is trimmed like a blank.
        cells = arrow.from_bytes(data, np.concatenate([[0], ends + 1, [len(data)]]))
        counts = np.diff(row_ends, prepend=0)
        lines = first_line + np.arange(len(counts))
        return cls(pc.utf8_trim(cells, BLANKS + delimiter), row_ends - counts, counts, lines)

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, index: int) -> pa.Array:
        places = np.where(index < self.counts, self.starts + index, len(self.cells) - 1)
        return arrow.pick(self.cells, places)

    def row(self, index: int) -> list[str]:
        cells: list[str] = self.cells.slice(self.starts[index], self.counts[index]).to_pylist()
        return cells

    def widths(self) -> Ints:
        """Each row's length without the empty cells at its end."""
        places = np.arange(1, len(self.cells) + 1)
        last_filled = np.maximum.accumulate(np.where(arrow.filled(self.cells), places, 0))
        ends = np.concatenate([[0], last_filled])[self.starts + self.counts]
        widths: Ints = np.maximum(ends - self.starts, 0)
        return widths


def squeeze_blanks(data: bytes) -> bytes:
    """One space between cells, and none at either end of a line."""
    characters = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    after_gap = np.concatenate([[True], characters[:-1] <= ord(" ")])[: len(characters)]
    characters = characters[~((characters == ord(" ")) & after_gap)]
    before_end = np.concatenate([characters[1:] < ord(" "), [True]])[: len(characters)]
    return bytes(characters[~((characters == ord(" ")) & before_end)])
