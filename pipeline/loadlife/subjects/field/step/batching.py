"""Which files are summarised and stored together.

The batches depend on the files alone. So they, and every digit of the results, are the same
whether the files came all at once or day by day.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

import xxhash

from loadlife.subjects.field.step.ingesting import FileJob

# A batch holds about so many small files, or so many bytes.
BATCH_FILES = 16
_BATCH_BYTES = 32 << 20
MANY_FILES = 128
"""From so many on, a table is stored for growth: in tapering batches, with fewer stretches each."""
_SMALLER_BY = 4
_SHORTEST_SERIES = 8

Files = tuple[FileJob, ...]


def in_batches(files: Sequence[FileJob]) -> Iterator[Files]:
    """A new file mostly comes last among its machine's, so the batches are smallest there."""
    if len(files) < MANY_FILES:
        yield from _cut(files, BATCH_FILES, tapering=False)
        return
    waiting: list[FileJob] = []
    for _, series in groupby(files, _series_of):
        waiting += (own := list(series))
        if len(own) >= _SHORTEST_SERIES:
            yield from _cut(waiting, BATCH_FILES)
            waiting = []
    yield from _cut(waiting, BATCH_FILES)


def _series_of(file: FileJob) -> tuple[str, str]:
    return file.settings.labels.get("machine", ""), file.name.rpartition("/")[0]


def _cut(files: Sequence[FileJob], size: int, *, tapering: bool = True) -> Iterator[Files]:
    """Whether a file ends a batch depends on that file alone, so a change stays where it is.

    With `tapering`, what follows the last such file goes into ever smaller batches.
    """
    start = 0
    for stop, file in enumerate(files, start=1):
        chance = max(1 / size, file.stamp.size / _BATCH_BYTES)
        draw = xxhash.xxh3_64_intdigest(file.name.encode(errors="replace")) / 2**64
        if draw < chance or stop - start >= 3 * size or (stop == len(files) and not tapering):
            yield tuple(files[start:stop])
            start = stop
    if start < len(files):
        yield from _cut(files[start:], max(size // _SMALLER_BY, 1))
