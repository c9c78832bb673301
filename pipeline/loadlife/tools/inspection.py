"""`loadlife inspect`: how one file is read, and what its channels hold."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from loadlife.arrays import Floats
from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.readers import open_source
from loadlife.readers.columns import valid
from loadlife.readers.options import ReadOptions
from loadlife.readers.source import Column, Group, Source
from loadlife.signals.stamps import burst_stamps, burst_step, time_order
from loadlife.tools.inspected import InspectedChannel, InspectedColumn, Inspection
from loadlife.units import known_unit

_STEPS_KEPT = 100_000


def inspect_file(path: Path | str, options: ReadOptions | None = None) -> Inspection:
    """Read the file once, in blocks."""
    source = open_source(path, options)
    channels: list[InspectedChannel] = []
    others: list[InspectedColumn] = []
    rows = 0
    for group in source.groups:
        tallies, rate = _scan(source, group)
        rows = max([rows, *(tally.rows for tally in tallies.values())])
        for column in group.columns:
            is_time = column.position == group.time_position
            if column.kind == "number":
                channels.append(_channel(group, column, tallies[column.position], rate))
            else:
                name, position, kind = column.name, column.position, column.kind
                others.append(
                    {"name": name, "position": position, "kind": kind, "is_time": is_time}
                )
    name = source.path.name
    return {
        "file": name,
        "format": source.format,
        "dialect": dict(source.dialect),
        "start": source.start.isoformat() if source.start else None,
        "rows": rows,
        "channels": sorted(channels, key=lambda channel: channel["position"]),
        "other_columns": sorted(others, key=lambda column: column["position"]),
        "warnings": [
            {"code": notice.code, "where": name, "message": notice.message()}
            for notice in source.notices
        ],
    }


def parse_read_options(settings: Sequence[str]) -> ReadOptions:
    """Options from the command line, each as KEY=VALUE with a key of `read`."""
    if not settings:
        return ReadOptions()
    from pydantic import ValidationError

    from loadlife.campaign.reading import Reading

    data: dict[str, object] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(
                f"{setting!r} is not KEY=VALUE", 'Write it like decimal=",".', "--read"
            )
        key, value = key.strip(), value.strip("\"'") or value
        if key == "invalid":
            data[key] = [part for part in re.split(r"[,; ]+", value.strip("[]")) if part]
        else:
            data[key] = int(value) if value.isdecimal() and key != "member" else value
    try:
        return Reading.model_validate(data).options
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = error.get("ctx", {}).get("error")
        where = " ".join(["--read", *map(str, error["loc"][:1])])
        if isinstance(cause, InputError):
            raise InputError(cause.problems[0].cause, cause.problems[0].fix, where) from None
        fix = error["msg"].replace("Input should", "It should")
        raise InputError("this value is not allowed", f"{fix}.", where) from None


@dataclass
class _Tally:
    """Moments about the first value, merged by Chan's rule, so that an offset costs nothing."""

    rows: int = 0
    count: int = 0
    origin: float = 0.0
    mean: float = 0.0
    squares: float = 0.0
    low: float = math.inf
    high: float = -math.inf

    def add(self, values: Floats, column: Column) -> None:
        self.rows += len(values)
        values = values[valid(values, column)]
        if not len(values):
            return
        self.origin = self.origin if self.count else float(values[0])
        self.low, self.high = min(self.low, values.min()), max(self.high, values.max())
        with np.errstate(over="ignore", invalid="ignore"):
            centred = values - self.origin
            mean, total = centred.mean(), self.count + len(values)
            step = mean - self.mean
            self.squares += np.square(centred - mean).sum()
            self.squares += step * step * self.count * len(values) / total
            self.mean += step * len(values) / total
        self.count = total


@dataclass
class _Pace:
    """The sample rate, from the steps of the time column near the start of the record."""

    times: list[Floats] = field(default_factory=list)
    count: int = 0

    def add(self, times: Floats) -> None:
        if self.count < _STEPS_KEPT:
            self.times.append(times[: _STEPS_KEPT - self.count].copy())
            self.count += len(times)

    def interval(self) -> float | None:
        """The mean step without the gaps: coarse stamps make single steps uneven, or zero."""
        times = np.concatenate([np.empty(0), *self.times])
        times = times if (order := time_order(times)) is None else times[order]
        parting = burst_step(times, ())
        steps = np.diff(burst_stamps(times, parting) if parting else times)
        steps = steps[steps >= 0]
        if not steps.any():
            return None
        return float(steps[steps <= 2.5 * np.median(steps[steps > 0])].mean())


def _scan(source: Source, group: Group) -> tuple[dict[int, _Tally], float | None]:
    columns = [column for column in group.columns if column.kind != "text"]
    tallies, pace = {column.position: _Tally() for column in columns}, _Pace()
    for block in source.blocks(group):
        for column in columns:
            tallies[column.position].add(block.numbers[column.position], column)
        if group.time_position:
            pace.add(block.numbers[group.time_position])
    interval = group.interval_s
    if not interval and (step := pace.interval()):
        written = next(c.unit for c in columns if c.position == group.time_position)
        unit = known_unit(written or "s")
        if not written:
            source.notices.append(Notice("assumed.seconds", {"file": source.path.name}))
        interval = step * unit.scale_to("s") if unit and unit.fits("s") else None
    return tallies, float(f"{1 / interval:.9g}") if interval else None


def _channel(group: Group, column: Column, tally: _Tally, rate: float | None) -> InspectedChannel:
    def figure(value: float, least_count: int = 1) -> float | None:
        return float(value) if tally.count >= least_count and math.isfinite(value) else None

    unit = known_unit(column.unit)
    return {
        "name": column.name,
        "position": column.position,
        "group": group.name,
        "unit": unit.symbol if unit else column.unit,
        "count": tally.count,
        "invalid": tally.rows - tally.count,
        "mean": figure(tally.origin + tally.mean),
        "sd": figure(math.sqrt(tally.squares / max(tally.count - 1, 1)), 2),
        "min": figure(tally.low),
        "max": figure(tally.high),
        "sample_rate_hz": rate,
        "is_time": column.position == group.time_position,
    }
