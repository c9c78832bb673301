"""A field table's calibrated channels as rows, file by file, in flat memory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from loadlife.errors import InputError, located, suggest
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.gathering import StoredRecords
from loadlife.subjects.field.step.labels import split_rows
from loadlife.subjects.field.step.stream import SignalPiece, Stream
from loadlife.subjects.step import Context

_LABELS = ("machine", "mode")
_OWN_COLUMNS = ("time", "file", *_LABELS)


def sample_rows(
    table: FieldRecords, context: Context, channels: Sequence[str] | None = None
) -> Iterator[pa.Table]:
    """Blocks with the columns `time`, `file`, the table's labels, and then the channels.

    Channels of several rates are joined at the times of the fastest. Rows outside `keep` or
    within `drop` are left out. Each column's unit is in its metadata.
    """
    records: StoredRecords = context.product(context.reference)
    names = list(dict.fromkeys(channels or records.views))
    for name in names:
        if name not in records.views:
            cause = f"[{context.label}] has no channel {name!r}"
            raise InputError(cause, suggest(name, records.views))
    return _blocks(records, names)


def _blocks(records: StoredRecords, names: Sequence[str]) -> Iterator[pa.Table]:
    work = records.files.work
    for file in records.files.files:
        with located(file.name):
            stream = Stream(work.recipe, file.open(work), file.settings)
            for piece in stream.pieces(stream.base_of(names), names, labels=stream.layout.labels):
                block = _block(stream, piece, file.name, names)
                yield block if piece.kept is None else block.filter(piece.kept)


def _block(stream: Stream, piece: SignalPiece, file: str, names: Sequence[str]) -> pa.Table:
    split = split_rows(stream.settings.labels, piece.labels, stream.codes)
    first = np.zeros(len(piece.times), np.int64)
    columns: dict[str, Any] = {"time": piece.times, "file": pa.array([file]).take(first)}
    units = {"time": "s" if stream.layout.timed else "sample"}
    for place, label in enumerate(_LABELS):
        if label in stream.settings.labels or label in stream.layout.labels:
            texts = pa.array([tag[place] for tag in split.tags])
            columns[label] = texts.take(first if split.index is None else split.index)
    for name in names:
        title = f"{name} (channel)" if name in _OWN_COLUMNS else name
        columns[title] = piece.traces[name].values
        units[title] = stream.recipe.channels[name].unit.symbol
    block = pa.table(columns)
    fields = [it.with_metadata({"unit": units.get(it.name, "")}) for it in block.schema]
    return block.cast(pa.schema(fields))
