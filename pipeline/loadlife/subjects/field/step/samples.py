"""A field table's calibrated channels as rows, file by file, in flat memory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from loadlife.errors import InputError, suggest
from loadlife.subjects.field.schema.labels import LABELS
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.ingesting import Work
from loadlife.subjects.field.step.labels import Split
from loadlife.subjects.field.step.records import StoredRecords
from loadlife.subjects.field.step.stream import SignalPiece
from loadlife.subjects.step import Context


def sample_rows(
    table: FieldRecords, context: Context, channels: Sequence[str] | None = None
) -> Iterator[pa.Table]:
    """Blocks with the columns `time`, `file`, the table's labels, and then the channels.

    Channels of several rates are joined at the times of the fastest. Rows outside `keep` or
    within `drop` are left out. Each column's unit is in its metadata.
    """
    records: StoredRecords = context.product(context.reference)
    setup = records.files.work.setup
    names = list(dict.fromkeys(channels or setup.listed))
    for name in names:
        if name not in setup.units:
            cause = f"[{context.label}] has no channel {name!r}"
            raise InputError(cause, suggest(name, setup.listed))
    return (_block(records.files.work, *each, names) for each in records.pieces(names))


def _block(work: Work, piece: SignalPiece, split: Split, names: Sequence[str]) -> pa.Table:
    index = np.zeros(len(piece.times), np.int64) if split.index is None else split.index
    columns: dict[str, Any] = {"time": piece.times}
    units = {"time": "s" if work.timed else "sample"}
    if work.setup.duration:
        columns, units = {"duration": piece.weights}, {"duration": "s"}
    columns["file"] = pa.array([key.file for key in split.keys]).take(index)
    for label in work.setup.labels:
        columns[label] = pa.array([key.labels[label] for key in split.keys]).take(index)
    taken = {*columns, *LABELS}
    for name in names:
        title = f"{name} (channel)" if name in taken else name
        columns[title] = piece.traces[name].values
        units[title] = work.setup.channels[name].unit.symbol
    block = pa.table(columns)
    fields = [it.with_metadata({"unit": units.get(it.name, "")}) for it in block.schema]
    block = block.cast(pa.schema(fields))
    return block if piece.kept is None else block.filter(piece.kept)
