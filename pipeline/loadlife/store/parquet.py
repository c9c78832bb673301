"""One group of columns as a plain Parquet file that can tell when it is damaged.

Values are stored without dictionaries, and those of a large record without compression, which would
cost most of its time. The footer holds the record's description and a checksum of each column
of each row group.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import xxhash

from loadlife.arrays import Floats
from loadlife.readers.source import Block, Group

_DESCRIPTION = "loadlife"
_SEAL = "loadlife.checksum"


class Damaged(Exception):
    """A stored file is missing, or no longer holds what was written."""


class GroupWriter:
    """Writes blocks as row groups. After the first, it does so behind the caller's back."""

    def __init__(
        self, path: Path, group: Group, as_text: Collection[int], *, compress: bool = False
    ) -> None:
        self._numbers, self._texts = _column_names(group, as_text)
        fields = [(name, pa.float64()) for name in self._numbers.values()]
        fields += [(name, pa.string()) for name in self._texts.values()]
        self._schema = pa.schema(pa.field(*field, nullable=False) for field in fields)
        self._writer = pq.ParquetWriter(
            path,
            self._schema,
            compression="zstd" if compress else "none",
            use_dictionary=list(self._texts.values()) or False,
            write_statistics=False,
            write_batch_size=1 << 16,
            store_schema=False,
        )
        self._checksums: list[list[str]] = []
        self._helper = ThreadPoolExecutor(1, "parquet")
        self._pending: Future[None] | None = None

    def write(self, block: Block) -> None:
        self._wait()
        if self._checksums:
            self._pending = self._helper.submit(self._write, block)
        else:
            self._write(block)

    def finish(self, description: dict[str, Any]) -> None:
        self._wait()
        names = {"numbers": self._numbers, "texts": self._texts, "checksums": self._checksums}
        text = json.dumps(description | names)
        seal = xxhash.xxh3_64_hexdigest(text.encode())
        self._writer.add_key_value_metadata({_DESCRIPTION: text, _SEAL: seal})
        self._writer.close()

    def close(self) -> None:
        self._helper.shutdown()
        try:
            self._writer.close()
        except (OSError, pa.ArrowException):
            # Only an unfinished file gets here, and the error that stopped it is on its way.
            self._writer.is_open = False

    def _wait(self) -> None:
        if self._pending:
            self._pending.result()

    def _write(self, block: Block) -> None:
        if not block.rows:
            return
        arrays = [_arrow(block.numbers[position]) for position in self._numbers]
        arrays += [_plain_text(block.texts[position]) for position in self._texts]
        self._checksums.append([_checksum(array) for array in arrays])
        batch = pa.RecordBatch.from_arrays(arrays, schema=self._schema)
        self._writer.write_batch(batch, row_group_size=block.rows)


def read_description(path: Path) -> dict[str, Any]:
    with _opened(path) as (_, description):
        return description


def read_blocks(
    path: Path, numbers: Collection[int] | None = None, texts: Collection[int] | None = None
) -> Iterator[Block]:
    """The columns at these positions, or all of them, checked as they are read."""
    with _opened(path) as (file, description):
        number_names = _chosen(description["numbers"], numbers)
        text_names = _chosen(description["texts"], texts)
        wanted = [*number_names.values(), *text_names.values()]
        stored = [*description["numbers"].values(), *description["texts"].values()]
        for index, checksums in enumerate(description["checksums"]):
            with _noticing_damage(path):
                table = file.reader.read_row_group(
                    index, [stored.index(name) for name in wanted], use_threads=False
                )
                arrays = {name: table[name].combine_chunks() for name in wanted}
                expected = dict(zip(stored, checksums, strict=True))
                if any(_checksum(arrays[name]) != expected[name] for name in wanted):
                    raise Damaged(path)
            yield Block(
                {position: as_numpy(arrays[name]) for position, name in number_names.items()},
                {position: arrays[name] for position, name in text_names.items()},
            )


def as_numpy(array: pa.Array, dtype: type = np.float64) -> Any:
    # pyarrow's own conversions, in both directions, import pandas.
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _arrow(values: Floats) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values, np.float64))
    return pa.Array.from_buffers(pa.float64(), len(values), [None, buffer])


def _plain_text(array: pa.Array) -> pa.Array:
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    array = array if array.type == pa.string() else array.cast(pa.string())
    return array.fill_null("") if array.null_count else array


def _checksum(array: pa.Array) -> str:
    if array.type == pa.float64():
        return xxhash.xxh3_64_hexdigest(as_numpy(array))
    _, offsets, letters = array.buffers()
    ends = np.frombuffer(offsets, np.int32, array.offset + len(array) + 1)[array.offset :]
    digest = xxhash.xxh3_64(ends - ends[0])
    digest.update(memoryview(letters or b"")[ends[0] : ends[-1]])
    return digest.hexdigest()


def _column_names(group: Group, as_text: Collection[int]) -> tuple[dict[int, str], dict[int, str]]:
    """Names by position, made distinct for readers that ignore letter case."""
    taken: set[str] = set()

    def distinct(name: str, position: int) -> str:
        while not name or name.casefold() in taken:
            name = f"{name} #{position}".strip()
        taken.add(name.casefold())
        return name

    numbers = {c.position: distinct(c.name, c.position) for c in group.columns if c.kind != "text"}
    texts = {
        c.position: distinct(c.name if c.kind == "text" else f"{c.name} (text)", c.position)
        for c in group.columns
        if c.kind == "text" or c.position in as_text
    }
    return numbers, texts


def _chosen(names: dict[str, str], positions: Collection[int] | None) -> dict[int, str]:
    return {int(p): name for p, name in names.items() if positions is None or int(p) in positions}


@contextmanager
def _opened(path: Path) -> Iterator[tuple[pq.ParquetFile, dict[str, Any]]]:
    with _noticing_damage(path):
        file = pq.ParquetFile(path)
    with file:
        with _noticing_damage(path):
            footer = file.metadata.metadata
            text = footer[_DESCRIPTION.encode()]
            if xxhash.xxh3_64_hexdigest(text).encode() != footer[_SEAL.encode()]:
                raise Damaged(path)
        yield file, json.loads(text)


@contextmanager
def _noticing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowException, ValueError, LookupError, TypeError) as error:
        raise Damaged(path) from error
