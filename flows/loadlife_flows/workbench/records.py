"""The Records page: its channels and markers, and what is drawn at each zoom."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat

from loadlife.campaign.editing import as_typed
from loadlife.campaign.table import Keys
from loadlife.campaign.values import ChannelReference
from loadlife.engine.answers import subject
from loadlife.engine.session import Trial
from loadlife.error_texts import in_language
from loadlife.errors import InputError
from loadlife.report.formatter import Formatter
from loadlife.report.wording import sentence
from loadlife.signals.pyramid import Extremes
from loadlife.store.parquet import Damaged
from loadlife.subjects.field.step.browsing import PlacedFile, Timeline
from loadlife.tools.exploring.edits import Stretch, levels_at_rest, stretches_in
from loadlife.tools.exploring.markers import (
    Marker,
    files_of,
    markers,
    shaded,
    zero_windows,
)
from loadlife.tools.exploring.settings import setting_at
from loadlife_flows.workbench.state import WorkbenchState
from loadlife_flows.workbench.wording import valid_text, word, word_or

FIRST_SHOWN = 4
MOST_SHOWN = 32
MOST_COLUMNS = 4096
MOST_FILES_NAMED = 200
_TIME_UNITS = ((86_400, "day"), (3600, "h"), (1, "s"))


class Selected(BaseModel):
    """A stretch of a field table's timeline."""

    field: str
    start: FiniteFloat
    stop: FiniteFloat


class Dragged(Selected):
    channel: str | None = None
    """The one in whose lane it lies."""


class Wanted(Selected):
    channels: Annotated[list[str], Field(max_length=MOST_SHOWN)]
    columns: Annotated[int, Field(ge=1, le=MOST_COLUMNS)]


def page(state: WorkbenchState, query: Mapping[str, str], fmt: Formatter) -> dict[str, Any]:
    trial = state.trial
    names = signal_tables(trial) if trial else []
    if not (trial and names):
        return {"names": []}
    name = query["table"] if query.get("table") in names else names[0]
    table, timeline = files_of(trial, name), state.timeline(name)
    channels, known = table.work.setup.listed, table.work.setup.units
    units = {key: fmt.unit(known[key].symbol) for key in channels}
    ready = timeline if isinstance(timeline, Timeline) else None
    marks = markers(trial, name, ready) if ready else []
    extents = {file.name: (file.start, file.stop) for file in ready.files} if ready else {}
    groups: dict[str, list[tuple[int, Marker]]] = defaultdict(list)
    for number, mark in enumerate(marks):
        groups[_title(mark, fmt)].append((number, mark))
    return {
        "names": names,
        "name": name,
        "units": units,
        "groups": groups,
        "drops": _windows(state, ("field", name, "drop")),
        "zeros": {
            channel: zeros
            for channel in channels
            if (zeros := _windows(state, ("field", name, "channel", channel, "zero")))
        },
        "timed": table.work.timed,
        "unreadable": () if ready else timeline or (),
        "several": len(table.files) > 1,
        "data": {
            "field": name,
            "length": ready.length if ready else None,
            "step": ready.step if ready else None,
            "units": list(units.items()),
            "first": _first_shown(trial, name, list(table.work.setup.stated), marks),
            "most": MOST_SHOWN,
            "marks": [
                {"title": _title(it, fmt), "group": it.group, "channels": it.channels}
                | {"start": it.start, "stop": it.stop, "file": extents[it.file]}
                for it in marks
            ],
            "words": {
                key: word(fmt.language, f"records.{key}")
                for key in ("left-out", "zero-of", "clock")
            }
            | {"s": fmt.unit("s")},
        },
    }


def signal_tables(trial: Trial) -> list[str]:
    """The field tables that have an axis of time. One of time at level has none."""
    tables = ((at, trial.campaign.table(at)) for at in trial.outcomes if at.kind == "field")
    return [at.name for at, table in tables if table.duration is None]


def view(state: WorkbenchState, wanted: Wanted) -> dict[str, Any] | None:
    """None while the records are being made ready."""
    try:
        trial, timeline = _ready(state, wanted.field)
    except InputError:
        return None
    table, start, stop = files_of(trial, wanted.field), wanted.start, wanted.stop
    setup = table.work.setup
    sources = {
        name: timeline if name in setup.stated else state.timeline(wanted.field, name)
        for name in wanted.channels
        if name in setup.listed
    }
    try:
        lanes = {
            name: it.view(name, start, stop, wanted.columns)
            for name, it in sources.items()
            if isinstance(it, Timeline)
        }
    except Damaged:
        state.forget_timelines()
        return None
    files = [file for file in timeline.files if file.start < stop and file.stop > start]
    return {
        "lanes": [{"channel": name, **_plain(lane)} for name, lane in lanes.items()],
        "files": [
            {"name": valid_text(it.name), "start": it.start, "stop": it.stop} | _clock(it)
            for it in files[:: len(files) // MOST_FILES_NAMED + 1]
        ],
        "shaded": shaded(table, timeline, start, stop),
        "zeros": zero_windows(trial, wanted.field, files),
        "axis": _axis(files, start, stop, table.work.timed, Formatter(state.language, 0.9)),
    }


def selection(state: WorkbenchState, dragged: Dragged) -> dict[str, Any]:
    """A dragged stretch in words, and what may be done with it."""
    trial, _ = _ready(state, dragged.field)
    table, language = files_of(trial, dragged.field), state.language
    if not table.work.timed:
        return {"text": word(language, "records.untimed"), "offers": []}
    stretches = stretches_of(state, dragged)
    if len(stretches) > 1:
        return {"text": word(language, "records.files", count=len(stretches)), "offers": ["drop"]}
    only, offers, note = stretches[0], ["drop"], ""
    if can_be_zeroed(trial, dragged.field, dragged.channel):
        offers.append("zero")
        try:
            zero_levels(state, dragged, each_file=False)
            if len(table.files) > 1:
                levels = zero_levels(state, dragged, each_file=True)
                offers.append("zero-each")
                unit = table.work.setup.units[dragged.channel or ""].symbol
                note = word(
                    language, "records.levels", low=min(levels), high=max(levels), unit=unit
                )
        except InputError as error:
            note = sentence(str(in_language(error.problems[0], language)))
    text = f"{valid_text(only.file)}: {_span(only.as_window(), state)}"
    return {"text": text, "offers": offers, "note": note}


def can_be_zeroed(trial: Trial, field: str, channel: str | None) -> bool:
    """Only the table's own channels can; one that a mechanism computes cannot."""
    setup = files_of(trial, field).work.setup
    return channel in setup.stated and channel not in setup.offered


def zero_levels(state: WorkbenchState, dragged: Dragged, each_file: bool) -> list[float]:
    _, timeline = _ready(state, dragged.field)
    stretch = stretches_of(state, dragged)[0]
    return levels_at_rest(timeline, dragged.channel or "", stretch, each_file)


def stretches_of(state: WorkbenchState, selected: Selected) -> list[Stretch]:
    _, timeline = _ready(state, selected.field)
    if stretches := stretches_in(timeline, selected.start, selected.stop):
        return stretches
    raise InputError("no record lies there", "Drag over the signal.")


def _ready(state: WorkbenchState, field: str) -> tuple[Trial, Timeline]:
    with state.changed:
        trial = state.trial
        known = trial and field in signal_tables(trial)
        timeline = state.timeline(field) if known else None
    if not (trial and isinstance(timeline, Timeline)):
        raise InputError("these records are not ready", "Wait for them, and try again.")
    return trial, timeline


def _clock(file: PlacedFile) -> dict[str, Any]:
    """What the logger itself called each moment: its date, or its own time with each restart."""
    first = file.groups[0] if file.groups else None
    if not first:
        return {}
    restarts = list(zip(first.resets.tolist(), first.shifts.tolist(), strict=True))
    return {
        "started": first.started,
        "first": first.first_time,
        "restarts": restarts[:MOST_COLUMNS],
    }


def _plain(lane: Extremes) -> dict[str, Any]:
    return {
        "x": lane.start.tolist(),
        "low": lane.low.tolist(),
        "high": lane.high.tolist(),
        "ends": np.flatnonzero(lane.ends_run).tolist(),
        "single": bool((lane.start == lane.stop).all()),
    }


def _axis(
    files: list[PlacedFile], start: float, stop: float, timed: bool, fmt: Formatter
) -> dict[str, Any]:
    """Within one file it counts from that file's first sample, as the campaign does."""
    own = len(files) == 1
    scale, unit = next(
        it for it in _TIME_UNITS if it[0] == 1 or (timed and stop - start > 4 * it[0])
    )
    title = word(
        fmt.language, f"records.axis.{'time' if timed else 'sample'}{'' if own else '-all'}"
    )
    return {
        "origin": files[0].start if own else 0.0,
        "scale": scale,
        "unit": fmt.unit(unit) if timed else "",
        "title": fmt.titled(title, unit if timed else ""),
    }


def _title(mark: Marker, fmt: Formatter) -> str:
    if mark.group != "worst":
        return word_or(fmt.language, f"mark.{mark.kind}", mark.kind)
    kind = word_or(fmt.language, f"mark.{mark.kind}", word(fmt.language, "mark.worst"))
    factor = word(fmt.language, "mark.factor", factor=mark.factor) if mark.factor != 1 else ""
    return f"{kind} · {subject(mark.where, fmt)} {factor}".strip()


def _first_shown(trial: Trial, field: str, channels: list[str], marks: list[Marker]) -> list[str]:
    """The channels that the answers rest on or that are flagged, and others while there is room."""
    links = (link for table in trial.campaign.tables.values() for _, link in table.references())
    used = [it.channel for it in links if isinstance(it, ChannelReference) and it.field == field]
    ranked = dict.fromkeys([*used, *(name for it in marks for name in it.channels), *channels])
    return [name for name in ranked if name in channels][:FIRST_SHOWN]


@dataclass(frozen=True)
class Listed:
    """A dropped stretch or a zero, as the draft has it."""

    keys: Keys
    written: Any
    times: str
    files: str = ""
    reason: str = ""


def _windows(state: WorkbenchState, keys: Keys) -> list[Listed]:
    written = None
    with suppress(InputError):
        written = setting_at(state.draft, keys)
    items = (
        [((*keys, place), it) for place, it in enumerate(written)]
        if isinstance(written, list)
        else [(keys, written)] * (written is not None)
    )
    return [
        Listed(at, it, _span(it, state), as_typed(it.get("files")), as_typed(it.get("reason")))
        if isinstance(it, dict) and "reading" not in it
        else Listed(at, it, as_typed(it["reading"] if isinstance(it, dict) else it))
        for at, it in items
    ]


def _span(window: Mapping[str, Any], state: WorkbenchState) -> str:
    def end(key: str) -> str:
        text = str(window.get(key, word(state.language, f"records.{key}-default")))
        return text.replace(".", ",").replace(" s", " с") if state.language == "ru" else text

    return f"{end('from')} – {end('to')}"
