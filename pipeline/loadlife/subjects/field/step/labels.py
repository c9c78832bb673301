"""Which machine and which mode each row belongs to."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from loadlife.arrays import Bools, Floats, Ints
from loadlife.errors import InputError
from loadlife.readers.columns import folded
from loadlife.store.parquet import as_numpy

MAX_LABELS = 200
BLANK = "(blank)"
_MAX_MACHINE_CHANGES = MAX_LABELS

Tag = tuple[str, str]
"""A machine and a mode. Each is empty where the table has no such label."""


def label_key(text: str) -> str:
    """The same for labels that differ only in letter case, spacing or the quotes around them."""
    return folded(_bare(text))


def _bare(text: str) -> str:
    return text.strip().strip("\"'").strip()


class LabelSpellings:
    """The one spelling of each label: the first that is met."""

    def __init__(self, first: Iterable[str] = ()) -> None:
        self._known = {label_key(text): text for text in reversed(list(first))}

    def of(self, text: str) -> str:
        return self._known.setdefault(label_key(text), _bare(text))

    def others(self, texts: Iterable[str]) -> tuple[str, ...]:
        """The spellings of those texts that are spelt otherwise."""
        return tuple(self.of(text) for text in texts if text != BLANK and self.of(text) != text)


class LabelCodes:
    """Numbers for the texts of one label column, so that they travel like any channel."""

    def __init__(self, label: str, spellings: Iterable[str] = ()) -> None:
        self._label = label
        self._spellings = LabelSpellings(spellings)
        self._codes = {BLANK: 0}

    @property
    def texts(self) -> list[str]:
        return list(self._codes)

    def encode(self, cells: pa.Array) -> Floats:
        encoded = cells.cast(pa.string()).dictionary_encode(null_encoding="encode")
        texts = encoded.dictionary[: 4 * MAX_LABELS].to_pylist()
        spelt = (self._spellings.of(text or "") or BLANK for text in texts)
        codes = [self._codes.setdefault(text, len(self._codes)) for text in spelt]
        if len(self._codes) > MAX_LABELS + 1 or len(texts) < len(encoded.dictionary):
            raise InputError(
                f"the column of {self._label} has more than {MAX_LABELS} different values",
                f"Name the right column in `labels.{self._label}`.",
            )
        numbers: Floats = np.array(codes, dtype=np.float64)[as_numpy(encoded.indices, np.int32)]
        return numbers


@dataclass(frozen=True)
class Split:
    """The rows of a frame by machine and mode."""

    tags: list[Tag]
    index: Ints | None
    """Each row's place in `tags`; None where there is only one."""

    def masks(self) -> list[tuple[Tag, Bools | None]]:
        index = self.index
        return [(tag, None if index is None else index == i) for i, tag in enumerate(self.tags)]

    def runs(self) -> list[tuple[Tag, slice]]:
        """The stretches of rows with one tag, in order."""
        if (index := self.index) is None:
            return [(self.tags[0], slice(None))]
        changes = [0, *(np.flatnonzero(index[1:] != index[:-1]) + 1).tolist(), len(index)]
        return [(self.tags[index[start]], slice(start, stop)) for start, stop in pairwise(changes)]


def split_rows(
    fixed: Mapping[str, str], columns: Mapping[str, Floats], codes: Mapping[str, LabelCodes]
) -> Split:
    """From the labels that hold for the whole file, and the codes of the label columns."""
    if not columns:
        return Split([(fixed.get("machine", ""), fixed.get("mode", ""))], None)
    texts = {
        name: codes[name].texts if name in columns else [fixed.get(name, "")]
        for name in ("machine", "mode")
    }
    machine, mode = (
        np.nan_to_num(columns.get(name, np.zeros(1))).astype(np.int64) for name in texts
    )
    if np.count_nonzero(machine[1:] != machine[:-1]) > _MAX_MACHINE_CHANGES:
        raise InputError(
            "the rows of several machines are interleaved, so no row's time can be told",
            "Sort the rows by machine and then by time, or give each machine its own file.",
        )
    modes = len(texts["mode"])
    pairs = machine * modes + mode
    present = np.bincount(pairs) > 0
    tags = [
        (texts["machine"][p // modes], texts["mode"][p % modes]) for p in np.flatnonzero(present)
    ]
    return Split(tags, (np.cumsum(present) - 1)[pairs] if len(tags) > 1 else None)
