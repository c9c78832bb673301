"""HDF5, through h5py, which is an extra.

The format has no rule for records, so this follows what writers commonly do: vectors, matrices
and tables, with attributes for the unit and the rate, and the attributes of netCDF [CF].
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loadlife.errors import InputError
from loadlife.readers import hdf5_arrays, limits
from loadlife.readers.binary import as_interval, kind_of_array, timed
from loadlife.readers.hdf5_arrays import OpenFile
from loadlife.readers.headings import split_headings
from loadlife.readers.packed import decoded
from loadlife.readers.source import Column, Kind
from loadlife.readers.tracks import Stream, Timing, Track, TrackSource
from loadlife.readers.variables import agreed, is_rate_name, shortly_named, stated_interval
from loadlife.units import parse_quantity

_UNIT_KEYS = ("units", "unit", "unit_string", "engineering_units", "y_unit", "einheit")
_NAME_KEYS = ("columns", "column_names", "channel_names", "channels", "names", "labels")
_UNCLEAR_SCALES = ("scale", "gain", "factor", "slope", "sensitivity", "scaling", "offset")
_NAMELESS = re.compile(r"(?i)data|values?|samples|signal|y")
_SINCE = re.compile(r"(\w+) since .*")
_PANDAS_BLOCK = re.compile(r"(block\d+)_values")
_PANDAS_STAMPS = re.compile(r"(datetime|timedelta)64(?:\[(\w+).*\])?")
_MOST_ATTRIBUTE_ITEMS = limits.MAX_COLUMNS

Facts = Mapping[str, Any]
"""Attributes, by their names in lower case."""


@dataclass(frozen=True)
class _Found:
    """A track under its full path, with the group that holds it."""

    track: Track
    parent: str
    interval_s: float | None
    reserved: int
    """The rows of its dataset, written or not."""


class Hdf5Source(TrackSource):
    """Vectors of one HDF5 group that share a length and a rate form a group."""

    format = "hdf5"
    title = "HDF5"
    seeks_time = True

    def _opened(self) -> AbstractContextManager[OpenFile]:
        return hdf5_arrays.opened(self._file, self.title)

    def _tracks(self, file: OpenFile) -> Iterator[tuple[Track, Timing]]:
        self._seen: set[Any] = set()
        found = _equally_long(self._within(file.root, ""))
        tracks = shortly_named([it.track for it in found], "/")
        rates: dict[tuple[str, int], list[float | None]] = {}
        for it in found:
            rates.setdefault((it.parent, it.track.length), []).append(it.interval_s)
        times = [
            (track, it.parent, agreed(rates[it.parent, track.length]))
            for it, track in zip(found, tracks, strict=True)
            if _is_time(it.track)
        ]
        for it, track in zip(found, tracks, strict=True):
            # A time that is the only one of its length also serves the groups beside and below it.
            alike = [time for time in times if time[0].length == track.length]
            own = [time for time in alike if time[1] == it.parent]
            time = own[0] if own else alike[0] if len(alike) == 1 else None
            if time and (own or not it.interval_s):
                yield track, Timing(time[1], time[2], times=time[0])
            else:
                yield track, Timing(it.parent, it.interval_s)

    def _within(self, group: Any, path: str) -> list[_Found]:
        """A group's rate holds for all that it contains, if that is of one length."""
        limits.check_count(path.count("/"), limits.MAX_DEPTH, "groups within groups")
        facts, found = _facts(group), []
        nodes = dict(hdf5_arrays.members(group))
        intervals = [_interval(facts)]
        for name, node in nodes.items():
            if node.id in self._seen or name.startswith("_i_"):
                continue
            self._seen.add(node.id)
            limits.check_count(len(self._seen), limits.MAX_OBJECTS, "groups and datasets")
            if hasattr(node, "keys"):
                found += self._within(node, f"{path}/{name}".lstrip("/"))
            elif not hdf5_arrays.is_dataset(node) or not node.size:
                continue
            elif node.size == 1 and not node.dtype.names:
                if is_rate_name(name) and hdf5_arrays.is_stored_here(node):
                    unit = _first(_facts(node), _UNIT_KEYS) or ""
                    intervals.append(_stated(name, _plain(node[()]), str(unit)))
            elif not ("pandas_type" in facts and re.fullmatch(r"axis0|block\d+_items", name)):
                found += self._of_dataset(node, name, path, facts, nodes)
            limits.check_columns(len(found))
        open_lengths = {it.track.length for it in found if not it.interval_s}
        interval = agreed(intervals) if len(open_lengths) == 1 else None
        return [replace(it, interval_s=it.interval_s or interval) for it in found]

    def _of_dataset(
        self, dataset: Any, name: str, parent: str, above: Facts, siblings: Mapping[str, Any]
    ) -> list[_Found]:
        facts, path = _facts(dataset), f"{parent}/{name}".lstrip("/")
        if str(facts.get("name")).startswith("This is a netCDF dimension"):
            return []
        is_frame = "pandas_type" in above
        axis = int(dataset.ndim == 2 and dataset.shape[1] > dataset.shape[0] and not is_frame)
        columns = _columns(dataset, axis) if hdf5_arrays.is_stored_here(dataset) else []
        if not columns:
            self._passed_over.append(path)
            return []
        stored = hdf5_arrays.written_rows(dataset, axis)
        if stored < dataset.shape[axis]:
            self._findings.once("truncated.file")
        length = hdf5_arrays.filled_rows(dataset, axis, stored)
        if length < stored:
            self._findings.once("assumed.unwritten", column=path, count=stored - length)
        if len(columns) == 1 and parent and _NAMELESS.fullmatch(name):
            # The group is the channel.
            path, facts = parent, {**above, **facts}
        if (block := _PANDAS_BLOCK.fullmatch(name)) and f"{block[1]}_items" in siblings:
            facts = {**facts, "columns": _plain(siblings[f"{block[1]}_items"][: len(columns) + 1])}
        names, units = (_one_each(facts, keys, len(columns)) for keys in (_NAME_KEYS, _UNIT_KEYS))
        if key := next((key for key in _UNCLEAR_SCALES if _changes_values(key, facts)), None):
            self._findings.once("assumed.unscaled", column=path, attribute=key)
        found = []
        for (keys, dtype), given, unit in zip(columns, names, units, strict=True):
            stream = partial(hdf5_arrays.pieces, dataset.name, axis, length, keys)
            own: Facts = _of_field(facts, keys)
            given = own.get("title") or (given if len(columns) > 1 or block else "")
            title = _title(path, keys, given, len(columns))
            own = {**facts, **own, "own fill value": hdf5_arrays.stated_fill(dataset)}
            track = _track(title, unit, length, stream, dtype, own)
            found.append(_Found(track, parent, _interval(facts), dataset.shape[axis]))
        return found


def _equally_long(found: list[_Found]) -> list[_Found]:
    """Datasets that were reserved alike stay together, as long as the longest that was written."""
    lengths: dict[int, int] = {}
    for it in sorted(found, key=lambda it: (not _is_time(it.track), it.track.length)):
        lengths[it.reserved] = it.track.length
    return [replace(it, track=replace(it.track, length=lengths[it.reserved])) for it in found]


def _columns(dataset: Any, axis: int) -> list[tuple[tuple[Any, ...], np.dtype[Any]]]:
    """What picks each column from a piece of the dataset, and its type."""
    dtype = dataset.dtype
    if dtype.names and dataset.ndim == 1 and set(dtype.names) != {"real", "imag"}:
        parts = [((name,), dtype[name].shape, dtype[name].base) for name in dtype.names]
    else:
        parts = [((), dataset.shape[:axis] + dataset.shape[axis + 1 :] + dtype.shape, dtype.base)]
    columns = []
    for keys, shape, base in parts:
        is_text = base.kind == "S" or (base.metadata or {}).get("vlen") in (str, bytes)
        if (
            (base.kind in "biuf" or is_text)
            and len(shape) < 2
            and max(shape, default=0) <= limits.MAX_COLUMNS
        ):
            indices = [(index,) for index in range(shape[0])] if shape else [()]
            columns += [((*keys, *index), base) for index in indices]
    return columns


def _of_field(facts: Facts, keys: tuple[Any, ...]) -> dict[str, str]:
    """What pandas notes of a table's field. Its pickled names are read as text, never loaded."""
    field = str(keys[0]).lower() if keys else ""
    if not (kind := str(facts.get(f"{field}_kind", ""))):
        return {}
    names = re.findall(r"V(.*?) p\d+ ", kind)
    name = names[keys[1]] if len(keys) > 1 and keys[1] < len(names) else ""
    title = re.sub(r"\\u([0-9a-f]{4})", lambda code: chr(int(code[1], 16)), name)
    return {"kind": str(facts.get(f"{field}_dtype", kind)), "title": title}


def _title(path: str, keys: tuple[Any, ...], given: str, count: int) -> str:
    field = next((key for key in keys if isinstance(key, str)), "")
    if given:
        return f"{path}/{given}"
    number = f"({keys[-1] + 1})" if count > 1 and isinstance(keys[-1], int) else ""
    return f"{path}/{field}{number}" if field else path + number


def _track(
    title: str, unit: str, length: int, stream: Stream, dtype: np.dtype[Any], facts: Facts
) -> Track:
    kind: Kind = kind_of_array(dtype) or "number"
    folder, slash, last = title.rpartition("/")
    # A slash within the name of a field or a column is part of its unit.
    while last.count("]") > last.count("[") and slash:
        folder, slash, before = folder.rpartition("/")
        last = f"{before}/{last}"
    heading = split_headings([last])[0]
    unit = since[1] if (since := _SINCE.fullmatch(unit)) else unit or heading.unit
    if stamps := _PANDAS_STAMPS.fullmatch(str(facts.get("kind") or facts.get("value_type"))):
        kind, unit = "stamp" if stamps[1] == "datetime" else "clock", "s"
        stream = partial(_viewed, stream, f"{stamps[1]}64[{stamps[2] or 'ns'}]")
    elif kind == "text":
        stream = partial(_viewed, stream, "S")
    else:
        stream = partial(_unpacked, stream, facts)
    return Track(folder + slash + heading.name, unit, length, stream, kind, heading.aliases)


def _viewed(stream: Stream, dtype: str, file: OpenFile, rows: int) -> Iterator[NDArray[Any]]:
    return (values.astype(dtype) for values in stream(file, rows))


def _unpacked(stream: Stream, facts: Facts, file: OpenFile, rows: int) -> Iterator[NDArray[Any]]:
    """With netCDF's missing values, sign, factor and offset."""
    keys = ("_fillvalue", "missing_value", "own fill value")
    missing = [facts[key] for key in keys if facts.get(key, []) != []]
    is_unsigned = str(facts.get("_unsigned")).lower() == "true"
    factor, offset = float(facts.get("scale_factor", 1)), float(facts.get("add_offset", 0))
    for raw in stream(file, rows):
        counts = raw.view(raw.dtype.str.replace("i", "u")) if is_unsigned else raw
        is_scaled = (factor, offset) != (1, 0)
        values = counts.astype(np.float64) * factor + offset if is_scaled else counts
        for marker in missing:
            values = np.where(np.isin(raw, marker) | np.isin(counts, marker), np.nan, values)
        yield values


def _is_time(track: Track) -> bool:
    column = Column(track.name.rpartition("/")[2], 1, track.unit, track.kind)
    return bool(timed("", [column]).time_position)


def _facts(node: Any) -> Facts:
    facts = {}
    for key in node.attrs:
        try:
            facts[key.lower()] = _plain(node.attrs[key])
        except (OSError, TypeError):
            continue
    return facts


def _plain(value: Any) -> Any:
    """A number, a text, or a list of them."""
    items = np.asarray(value).ravel()[:_MOST_ATTRIBUTE_ITEMS].tolist()
    if items and all(isinstance(item, bytes) for item in items):
        items = decoded(items, None)
    return items[0] if len(items) == 1 else items


def _first(facts: Facts, keys: tuple[str, ...]) -> Any:
    return next((facts[key] for key in keys if key in facts), None)


def _one_each(facts: Facts, keys: tuple[str, ...], count: int) -> list[str]:
    """A text for each column: from a list, from one text with commas, or the same for all."""
    value = _first(facts, keys)
    items = re.split(r"\s*[,;\t]\s*", value) if isinstance(value, str) and count > 1 else value
    if isinstance(items, list) and len(items) == count:
        return [str(item).strip() for item in items]
    is_shared = isinstance(value, str) and (count == 1 or (keys is _UNIT_KEYS and len(items) == 1))
    return [value.strip() if is_shared else ""] * count


def _changes_values(key: str, facts: Facts) -> bool:
    value = facts.get(key)
    return isinstance(value, int | float) and value != (0 if key == "offset" else 1)


def _interval(facts: Facts) -> float | None:
    return agreed(
        _stated(key, value, str(facts.get(f"{key}_unit") or facts.get(f"{key}_units") or ""))
        for key, value in facts.items()
        if is_rate_name(key)
    )


def _stated(name: str, value: Any, unit: str) -> float | None:
    """From a number in Hz or s, or from one with its unit, such as `2 kHz`."""
    try:
        return stated_interval(name, float(f"{value} {unit}"))
    except ValueError:
        pass
    try:
        quantity = parse_quantity(f"{value} {unit}")
        is_step = quantity.unit.fits("s")
        return as_interval(quantity.to("s") if is_step else 1 / quantity.to("Hz"))
    except (InputError, ZeroDivisionError):
        return None
