"""The labels of each row, such as its machine and its mode."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from loadlife.arrays import Floats, Ints
from loadlife.errors import InputError
from loadlife.readers.columns import folded
from loadlife.store.parquet import as_numpy
from loadlife.subjects.accumulating import SegmentKey

MAX_LABELS = 200
MAX_MACHINES = 5000
BLANK = "(blank)"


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

    def code_of(self, text: str) -> int:
        return self._codes.setdefault(text, len(self._codes))

    def encode(self, cells: pa.Array) -> Floats:
        most = MAX_MACHINES if self._label == "machine" else MAX_LABELS
        encoded = cells.cast(pa.string()).dictionary_encode(null_encoding="encode")
        texts = encoded.dictionary[: 4 * most].to_pylist()
        spelt = (self._spellings.of(text or "") or BLANK for text in texts)
        codes = [self._codes.setdefault(text, len(self._codes)) for text in spelt]
        if len(self._codes) > most + 1 or len(texts) < len(encoded.dictionary):
            raise InputError(
                f"the column of {self._label} has more than {most} different values",
                f"Name the right column in `labels.{self._label}`.",
            )
        numbers: Floats = np.array(codes, dtype=np.float64)[as_numpy(encoded.indices, np.int32)]
        return numbers


@dataclass(frozen=True)
class Split:
    """The rows of a frame by their labels and their period."""

    keys: list[SegmentKey]
    index: Ints | None
    """Each row's place in `keys`; None where there is only one."""

    def runs(self) -> list[tuple[SegmentKey, slice]]:
        """The stretches of rows with one key, in order."""
        if (index := self.index) is None:
            return [(self.keys[0], slice(None))]
        changes = [0, *(np.flatnonzero(index[1:] != index[:-1]) + 1).tolist(), len(index)]
        return [(self.keys[index[start]], slice(start, stop)) for start, stop in pairwise(changes)]

    def merged(self, simpler: Callable[[SegmentKey], SegmentKey]) -> Split:
        """With the keys that `simpler` makes equal taken together."""
        places: dict[SegmentKey, int] = {}
        moved = [places.setdefault(simpler(key), len(places)) for key in self.keys]
        if self.index is None or len(places) == 1:
            return Split(list(places), None)
        same = len(places) == len(moved)
        return Split(list(places), self.index if same else np.array(moved)[self.index])


def split_by(
    file: str,
    labels: Mapping[str, tuple[Sequence[str], Floats | None]],
    periods: Floats | None = None,
) -> Split:
    """Each label has its values, and each row's place among them unless it has only the first."""
    columns = [codes for _, codes in labels.values()] + [periods]
    changing = [it for it in columns if it is not None and (it != it[0]).any()]
    firsts, index = np.zeros(1, np.int64), None
    if changing:
        # Labels come in runs, so only the first row of each is looked at.
        new = np.logical_or.reduce([np.diff(codes, prepend=-1) != 0 for codes in changing])
        starts = np.flatnonzero(new)
        combined = np.zeros(len(starts))
        for codes in changing:
            both = combined * (codes.max() + 1) + codes[starts]
            _, first, of_run = np.unique(both, return_index=True, return_inverse=True)
            combined = of_run.astype(np.float64)
        firsts, index = starts[first], np.repeat(of_run, np.diff(starts, append=len(new)))
    *coded, numbers = ([0] * len(firsts) if it is None else it[firsts].tolist() for it in columns)
    keys = []
    for row, period in enumerate(numbers):
        own = zip(labels.items(), coded, strict=True)
        values = {name: texts[int(codes[row])] for (name, (texts, _)), codes in own}
        machine, mode = values.pop("machine", ""), values.pop("mode", "")
        keys.append(SegmentKey(file, machine, mode, tuple(values.items()), int(period)))
    return Split(keys, index)
