"""Rows that are no one signal: classes of a histogram, or several sources that alternate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from loadlife.arrays import Floats, Ints
from loadlife.store.parquet import as_numpy
from loadlife.subjects.classes import parse_class
from loadlife.subjects.field.step.layout import MOST_UNUSED
from loadlife.subjects.field.step.stream import SignalPiece, Stream

_FEWEST_CLASSES, _MOST_CLASSES = 3, 256
# No load's signal is sampled more slowly.
_LONGEST_STEP_S = 60.0
_ROWS_JUDGED = 2000
_LEAST_ROWS_EACH = 20
# Of the mean square step. Rows of one signal lie closer to their neighbours than to any others.
_SMOOTHER_APART = 0.25


def classes_among(stream: Stream, piece: SignalPiece, columns: Sequence[str]) -> list[str]:
    """Those of these channels whose first rows are classes, or the hours of classes."""
    layout = stream.layout
    own_time = layout.timed and not stream.setup.interval_s
    if own_time and piece.weights.mean() < _LONGEST_STEP_S:
        return []
    every = [column for group in stream.record.header.groups for column in group.columns]
    ranges = [edges for it in every if (edges := parse_class(it.name)) and edges[0] < edges[1]]
    if len({high for _, high in ranges} & {low for low, _ in ranges}) >= _FEWEST_CLASSES - 1:
        return list(columns)
    labels = {place.column.position for place in layout.labels.values()}
    # The classes' times need a column too.
    if sum(it.kind in ("number", "clock") and it.position not in labels for it in every) < 2:
        return []
    # Only a second key repeats a class row after row. Without one, that is a load in steps.
    has_key = bool(labels) or any(column.kind == "text" for column in every)
    readings = {name: piece.traces[name].readings for name in columns}
    return [
        name
        for name, values in readings.items()
        if are_classes(values) and (has_key or 2 * np.count_nonzero(np.diff(values)) > len(values))
    ]


def are_classes(values: Floats) -> bool:
    """A few values that are listed in order over and over, or evenly spaced and equally often."""
    values = values[~np.isnan(values)]
    levels, counts = np.unique(values, return_counts=True)
    if not _FEWEST_CLASSES <= len(levels) <= _MOST_CLASSES:
        return False
    steps, widths = np.diff(values), np.diff(levels)
    # A second key, such as a mode, may repeat each class.
    for onward in (steps[steps != 0], -steps[steps != 0]):
        # A list starts again with one long step, where a signal turns back by short ones.
        back = -onward[onward < 0]
        starts_again = not len(back) or np.median(back) >= (levels[-1] - levels[0]) / 2
        if 2 * len(back) <= len(onward) - len(back) and starts_again:
            return True
    on_grid = np.allclose(widths / widths.min(), np.round(widths / widths.min()), atol=0.01)
    return bool(on_grid and np.median(widths) < 1.5 * widths.min() and np.ptp(counts) == 0)


def alternating_column(stream: Stream) -> str | None:
    """An unused column by whose values the first rows fall apart into smoother signals."""
    layout, groups = stream.layout, stream.record.header.groups
    if "machine" in layout.labels or len(layout.time_bases) > 1:
        return None
    ((group, base),) = layout.time_bases.items()
    signals = {place.column.position for place in layout.columns.values()}
    signals |= {base.column.position} if base.column else set()
    free = [column for column in groups[group].columns if column.position not in signals]
    texts = {it.position for it in free[:MOST_UNUSED] if it.kind == "text"}
    numbers = {it.position for it in free[:MOST_UNUSED] if it.kind == "number"}
    if not (texts or numbers):
        return None
    block = next(stream.record.blocks(group, signals | numbers, texts, peek=True), None)
    for column in free if block else ():
        assert block
        if column.position in texts:
            cells = block.texts[column.position][:_ROWS_JUDGED].cast(pa.string())
            codes = as_numpy(cells.dictionary_encode(null_encoding="encode").indices, np.int32)
        elif column.position in numbers:
            codes = block.numbers[column.position][:_ROWS_JUDGED]
        else:
            continue
        distinct, sources = np.unique(codes, return_inverse=True)
        alternates = 5 * np.count_nonzero(np.diff(sources)) > len(sources)
        if alternates and len(distinct) * _LEAST_ROWS_EACH <= len(sources):
            own = (block.numbers[position][:_ROWS_JUDGED] for position in signals)
            if any(_is_smoother_apart(values, sources) for values in own):
                return column.name or f"#{column.position}"
    return None


def _is_smoother_apart(values: Floats, sources: Ints) -> bool:
    valid = np.isfinite(values)
    values, sources = values[valid], sources[valid]
    order = np.argsort(sources, kind="stable")
    apart = np.diff(values[order])[np.diff(sources[order]) == 0]
    if not apart.any():
        return False
    # Noise that a column sorts into bands is smoother apart too, but each band is mere noise.
    scatter = np.mean([values[sources == source].var() for source in np.unique(sources)])
    steps = np.mean(apart**2)
    return bool(steps < _SMOOTHER_APART * np.mean(np.diff(values) ** 2) and steps < scatter)
