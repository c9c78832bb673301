"""Small tables as Parquet, so that each source file is parsed once.

A file has a column `line`, and for each column of the source its cells as typed and its values.
"""

from __future__ import annotations

import json
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from loadlife.errors import Problem
from loadlife.layout import STORE
from loadlife.notices import Notice
from loadlife.readers import arrow
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Column
from loadlife.readers.table import RecordTable
from loadlife.store.files import key_of, replacing
from loadlife.store.source_keys import reading_key, source_key

_METADATA = b"loadlife"
_KEY_LENGTH = 12


def folder(workspace: Path) -> Path:
    return workspace / STORE / "tables"


def path_of(workspace: Path, content_hash: str, name: str, options: ReadOptions) -> Path:
    """The name is part of the key because the stored messages quote it."""
    key = key_of(source_key(__name__), reading_key(), name, asdict(options))[:_KEY_LENGTH]
    return folder(workspace) / f"{content_hash}-{key}.parquet"


def write_table(path: Path, table: RecordTable) -> None:
    import pyarrow.parquet as pq

    arrays = {"line": arrow.from_numbers(table.lines)}
    for column in table.columns:
        arrays[_text_name(column)] = table.cells[column.position]
        if column.position in table.values:
            arrays[_value_name(column)] = arrow.from_numbers(table.values[column.position])
    facts = {
        "name": table.name,
        "columns": [asdict(column) for column in table.columns],
        "starts": {key: start.isoformat() for key, start in table.starts.items()},
        "doubts": {key: asdict(problem) for key, problem in table.doubts.items()},
        "notices": [asdict(notice) for notice in table.notices],
    }
    data = pa.Table.from_arrays(
        list(arrays.values()), list(arrays), metadata={_METADATA: json.dumps(facts)}
    )
    with replacing(path) as partial:
        pq.write_table(data, partial, write_page_checksum=True)


def read_table(path: Path) -> RecordTable | None:
    """None where the file is absent or damaged, so that it is made again from its source."""
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            data = file.read(use_threads=False)
        return _table_of(data, json.loads(data.schema.metadata[_METADATA]))
    except (OSError, pa.ArrowException, LookupError, TypeError, ValueError):
        return None


def _table_of(data: pa.Table, facts: dict[str, Any]) -> RecordTable:
    def whole(name: str) -> pa.Array:
        return pa.concat_arrays(data.column(name).chunks)

    columns = [Column.from_json(fields) for fields in facts["columns"]]
    valued = [column for column in columns if _value_name(column) in data.column_names]
    return RecordTable(
        facts["name"],
        columns,
        arrow.view(whole("line"), np.int64),
        {column.position: whole(_text_name(column)) for column in columns},
        {column.position: arrow.floats(whole(_value_name(column))) for column in valued},
        {int(key): datetime.fromisoformat(start) for key, start in facts["starts"].items()},
        {int(key): Problem(**problem) for key, problem in facts["doubts"].items()},
        [Notice(**notice) for notice in facts["notices"]],
    )


def _value_name(column: Column) -> str:
    return f"{column.position} {column.name}"


def _text_name(column: Column) -> str:
    return f"{_value_name(column)} as typed"
