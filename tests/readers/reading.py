"""Reading a file the way the product does, into plain values that a test can compare."""

from dataclasses import dataclass

import numpy as np

from loadlife.readers import open_source
from loadlife.readers.options import ReadOptions
from loadlife.readers.whole import read_table


@dataclass
class Record:
    source: object
    values: dict
    """By column name; None stands for NaN."""

    @property
    def units(self):
        return {c.name: c.unit for group in self.source.groups for c in group.columns}

    @property
    def warnings(self):
        return [notice.key for notice in self.source.notices if notice.message("ru")]

    @property
    def time(self):
        group = self.source.groups[0]
        return next((c.name for c in group.columns if c.position == group.time_position), None)


def saved(folder, content, name="log.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def read(path, **options):
    source = open_source(path, ReadOptions(**options))
    values = {}
    for group in source.groups:
        blocks = list(source.blocks(group))
        for column in group.columns:
            if column.kind == "text":
                cells = [cell for b in blocks for cell in b.texts[column.position].to_pylist()]
            else:
                numbers = np.concatenate([[], *(b.numbers[column.position] for b in blocks)])
                cells = [None if number != number else number for number in numbers.tolist()]
            values[column.name] = cells
    return Record(source, values)


def table(path, **options):
    return read_table(path, ReadOptions(**options))
