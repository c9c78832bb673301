"""Parquet, as pandas, polars, DuckDB and loggers write it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from loadlife.readers import arrow, limits
from loadlife.readers.binary import BLOCK_CELLS, Arrays, ArraySource, as_datetime, timed
from loadlife.readers.headings import split_headings
from loadlife.readers.source import Column, Group, Kind

_UNIT_KEYS = (b"unit", b"units")


class ParquetSource(ArraySource):
    format = "parquet"
    title = "Parquet"

    def _open(self) -> list[Group]:
        with pq.ParquetFile(self._file) as file:
            fields, metadata = list(file.schema_arrow), file.metadata
            limits.check_columns(len(fields))
            for index in range(metadata.num_row_groups):
                limits.check_whole(metadata.row_group(index).total_byte_size)
            self._lengths[""] = metadata.num_rows
            columns = []
            headings = split_headings([field.name for field in fields])
            for position, (field, heading) in enumerate(zip(fields, headings, strict=True), 1):
                if kind := _kind(field.type):
                    unit = "s" if kind in ("stamp", "clock") else _unit(field) or heading.unit
                    columns.append(Column(heading.name, position, unit, kind, (), heading.aliases))
            if not columns or not metadata.num_rows:
                return []
            group = timed("", columns)
            if group.time_position and _kind(fields[group.time_position - 1].type) == "stamp":
                first = next(file.iter_batches(1, columns=[fields[group.time_position - 1].name]))
                self.start = as_datetime(_values(first.column(0), "stamp")[0])
        return [group]

    def _arrays(self, group: Group) -> Iterator[Arrays]:
        with pq.ParquetFile(self._file, pre_buffer=False) as file:
            for batch in file.iter_batches(max(BLOCK_CELLS // len(group.columns), 1)):
                yield {
                    column.position: _values(batch.column(column.position - 1), column.kind)
                    for column in group.columns
                }


def _kind(data_type: pa.DataType) -> Kind | None:
    types = pa.types
    if types.is_dictionary(data_type):
        return _kind(data_type.value_type)
    if types.is_timestamp(data_type) or types.is_date(data_type):
        return "stamp"
    if types.is_duration(data_type):
        return "clock"
    tests = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean)
    if any(test(data_type) for test in tests):
        return "number"
    tests = (types.is_string, types.is_large_string, types.is_string_view, types.is_time)
    return "text" if any(test(data_type) for test in tests) else None


def _unit(field: pa.Field) -> str:
    metadata = field.metadata or {}
    return next(
        (metadata[key].decode(errors="replace") for key in _UNIT_KEYS if key in metadata), ""
    )


def _values(array: pa.Array, kind: Kind) -> NDArray[Any]:
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if kind == "number":
        return arrow.floats(array.cast(pa.float64(), safe=False))
    if kind == "text":
        return array.cast(pa.string()).fill_null("")  # type: ignore[no-any-return]
    if pa.types.is_date(array.type):
        array = array.cast(pa.timestamp("s"))
    dtype = f"{'M8' if kind == 'stamp' else 'm8'}[{array.type.unit}]"
    not_a_time = np.iinfo(np.int64).min
    return np.where(arrow.nulls(array), not_a_time, arrow.view(array, np.int64)).view(dtype)
