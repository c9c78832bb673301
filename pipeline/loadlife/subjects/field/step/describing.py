"""A field table's part of the results."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from typing import cast

import numpy as np

from loadlife.arrays import Floats
from loadlife.signals.faults import MOST_SPANS
from loadlife.signals.histogram import quantiles
from loadlife.signals.stretches import joined
from loadlife.subjects.field import results
from loadlife.subjects.field.schema.labels import LABELS
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.field.step.distributions import describe_fits
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.ingesting import Skipped
from loadlife.subjects.field.step.origins import (
    ChannelSetup,
    FromClasses,
    FromColumn,
    FromFormula,
    FromPlane,
)
from loadlife.subjects.field.step.summary import FileSummary, FlagCounts, Summary, total_flags
from loadlife.subjects.field.step.view import ChannelView, LevelView

_OVERVIEW_POINTS = 200
_HISTOGRAM_BINS = 60
_FAR_TAIL = 1e-3


def describe_table(
    table: FieldRecords,
    setup: FieldSetup,
    summary: Summary,
    views: Mapping[str, ChannelView],
    duplicates: Mapping[str, str],
    skipped: Sequence[Skipped],
    loads: Collection[str],
) -> results.FieldResult:
    """`loads` are the channels that other tables use as random quantities."""
    timed = summary.files[0].timed
    channels = {}
    for name, view in views.items():
        condition = table.channel[name].moving_when if name in table.channel else None
        flags = total_flags([file.flags[name] for file in summary.files if name in file.flags])
        channels[name] = _channel(
            view, setup.channels[name], flags, summary, str(condition or ""), name in loads
        )
        if isinstance(origin := setup.channels[name].origin, FromPlane):
            channels[name]["source"] = ", ".join(setup.channels[origin.parts[0]].sources)
            channels[name]["plane"] = origin.degrees or 0.0
        if others := [label for label in setup.labels if label not in LABELS]:
            channels[name]["by_label"] = {label: _by_label(view, label) for label in others}
        if any(name in file.held for file in summary.files):
            channels[name]["logged"] = "on-change"
        elif any(name in file.slow for file in summary.files):
            channels[name]["logged"] = "own-rate"
    result: results.FieldResult = {
        "units": {"time": "s" if timed else "sample"},
        "seconds": summary.duration if timed else None,
        "continuous": table.continuous,
        "machines": list(dict.fromkeys(m for file in summary.files for m in file.machines)),
        "modes": _modes(table, summary),
        "channels": channels,
        "files": [_file(file, duplicates.get(file.name)) for file in summary.files],
        "skipped": [{"name": file.name, "reason": file.reason} for file in skipped],
        "places": _places(summary),
    }
    if table.duration:
        result["time_at_level"] = True
    if table.hour_meter:
        result["hour_meter"] = table.hour_meter
    return result


def _places(summary: Summary) -> list[results.FlaggedPlace]:
    """The longest of each kind in each channel; of spikes, the highest."""
    alike: dict[tuple[str | None, str], list[tuple[float, results.FlaggedPlace]]] = defaultdict(
        list
    )
    for file in summary.files:
        own = [(name, span) for name, found in file.evidence.items() for span in found.spans]
        for channel, span in (*own, *((None, gap) for gap in file.gap_spans)):
            size = abs(span.level or 0.0) if span.kind == "spikes" else span.until - span.time
            place: results.FlaggedPlace = {
                "kind": span.kind,
                "channel": channel,
                "file": file.name,
                "time": span.time,
                "until": span.until,
            }
            alike[channel, span.kind].append((size, place))
    ranked = (sorted(found, key=lambda each: -each[0])[:MOST_SPANS] for found in alike.values())
    return [place for found in ranked for _, place in found]


def _modes(table: FieldRecords, summary: Summary) -> dict[str, results.ModeShare]:
    """Each mode's time is that of the channel which has the most of it."""
    times: dict[str, float] = {}
    for cells in summary.channels.values():
        own: dict[str, float] = defaultdict(float)
        for cell in cells:
            own[cell.mode] += float(cell.stretches.weight.sum())
        times |= {mode: max(time, times.get(mode, 0.0)) for mode, time in own.items() if mode}
    used = table.duty or times
    return {
        mode: {"recorded": time / sum(times.values()), "used": used[mode] / sum(used.values())}
        for mode, time in times.items()
    }


def _file(file: FileSummary, duplicate_of: str | None) -> results.FileResult:
    result: results.FileResult = {
        "name": file.name,
        "format": file.format,
        "machines": file.machines,
        "modes": file.modes,
        "rows": file.rows,
        "start": file.start,
        "seconds": file.duration if file.timed else None,
        "sample_rate": 1 / file.interval
        if file.timed and file.interval and file.rows > 1
        else None,
        "gaps": file.gaps,
        "gap_seconds": file.gap_time if file.timed else None,
        "backward_steps": file.backward_steps,
        "repeated_rows": file.repeated_rows,
        "duplicate_of": duplicate_of,
        "flags": {name: _flags(flags) for name, flags in file.flags.items()},
    }
    if others := {name: texts for name, texts in file.labels.items() if name not in LABELS}:
        result["labels"] = others
    ends = (it for period in file.periods for it in (period.meter_start, period.meter_end))
    if readings := [reading for reading in ends if reading is not None]:
        result["hour_meter"] = [min(readings), max(readings)]
    if file.zeros:
        result["zeros"] = file.zeros
    if file.shunt_gains:
        result["shunt_gains"] = file.shunt_gains
    return result


def _flags(flags: FlagCounts) -> results.Flags:
    return cast(results.Flags, asdict(flags))


def _channel(
    view: ChannelView,
    setup: ChannelSetup,
    flags: FlagCounts,
    summary: Summary,
    condition: str,
    is_load: bool,
) -> results.ChannelResult:
    filled = bool(view.used)
    return {
        "unit": view.unit.symbol,
        "source": _source(setup),
        **_statistics(view),  # type: ignore[typeddict-item]
        "effective_size": view.effective_size if filled else None,
        "flags": _flags(flags),
        "moving": _moving(view, condition, is_load) if filled and condition else None,
        "by_machine": _by_label(view, "machine"),
        "by_mode": _by_label(view, "mode"),
        "overview": _overview(view, summary),
        "histogram": _histogram(view),
        "laws": describe_fits(view, is_load) if filled else None,
    }


def _by_label(view: ChannelView, label: str) -> dict[str, results.Statistics]:
    return {text: _statistics(own) for text, own in view.by_label(label).items()}


def _source(setup: ChannelSetup) -> str:
    if isinstance(setup.origin, FromColumn):
        column = setup.origin.column
        return column if isinstance(column, str) else f"#{column}"
    if isinstance(setup.origin, FromClasses):
        return setup.origin.headings or ", ".join(map(str, setup.origin.edges or ()))
    if isinstance(setup.origin, FromFormula):
        return setup.origin.formula.formula.text
    return ", ".join(setup.inputs)


def _statistics(view: ChannelView | None) -> results.Statistics:
    if view is None or not view.used:
        return {"count": 0, "seconds": None, "mean": None, "sd": None, "min": None, "max": None}
    return {
        "count": view.count,
        "seconds": view.seconds,
        "mean": view.mean,
        "sd": view.sd,
        "min": view.minimum,
        "max": view.maximum,
        "recorded_seconds": view.recorded_seconds,
    }


def _moving(view: ChannelView, condition: str, is_load: bool) -> results.Moving:
    share = view.moving_share or 0.0
    statistics = _statistics(view.while_moving() if share else None)
    laws = describe_fits(view.while_moving(), is_load) if share and is_load else None
    return {**statistics, "condition": condition, "share": share, "laws": laws}


def _overview(view: ChannelView, summary: Summary) -> results.Overview:
    step = summary.duration / max(min(_OVERVIEW_POINTS, sum(f.rows for f in summary.files)), 1)
    if not view.cells:
        return {"time": [], "step": step, "min": [], "mean": [], "max": []}
    # The nudge keeps a start that is a multiple of the step from rounding into the stretch before.
    parts = joined([cell.stretches for cell in view.cells]).shifted(step * 1e-6).coarsened(step)
    # A slow or held channel's sample lasts for several steps, and stands in each of them.
    firsts = np.floor(parts.start / step)
    lasts = np.minimum(np.floor((parts.start + parts.weight) / step), np.append(firsts[1:], np.inf))
    counts = np.maximum(lasts - firsts, 1).astype(np.int64)
    rows = np.repeat(np.arange(len(parts)), counts)
    within = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    return {
        "time": ((firsts[rows] + within) * step).tolist(),
        "step": step,
        "min": parts.minimum[rows].tolist(),
        "mean": parts.mean[rows].tolist(),
        "max": parts.maximum[rows].tolist(),
    }


def _histogram(view: ChannelView) -> results.HistogramResult:
    if not view.used:
        return {"edges": [], "share": [], "below": 0.0, "above": 0.0}
    values, shares = view.histogram()
    inner_low, inner_high = quantiles(values, shares, [_FAR_TAIL, 1 - _FAR_TAIL])
    reach = (inner_high - inner_low) / 2
    near = values[(values >= inner_low - reach) & (values <= inner_high + reach)]
    low, high = float(near[0]), float(near[-1])
    if high - low <= abs(high) * 1e-12:
        half = abs(high) / 100 or 0.5
        edges = np.array([low - half, high + half])
    elif isinstance(view, LevelView) and len(values) <= _HISTOGRAM_BINS:
        between = (values[1:] + values[:-1]) / 2
        edges = np.r_[2 * values[0] - between[0], between, 2 * values[-1] - between[-1]]
    else:
        edges = _edges(near, low, high)
    return {
        "edges": edges.tolist(),
        "share": np.histogram(values, edges, weights=shares)[0].tolist(),
        "below": float(shares[values < edges[0]].sum()),
        "above": float(shares[values > edges[-1]].sum()),
    }


def _edges(values: Floats, low: float, high: float) -> Floats:
    """Each bin holds the same number of a coarse converter's levels, or it would look combed."""
    level = float(np.median(np.diff(values)))
    level = min(level, (high - low) / 10)
    width = level * np.ceil((high - low + level) / _HISTOGRAM_BINS / level)
    edges: Floats = low - level / 2 + width * np.arange(np.ceil((high - low + level) / width) + 1)
    return edges
