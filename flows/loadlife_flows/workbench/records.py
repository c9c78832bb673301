"""The Records page: its channels and markers, and what is drawn at each zoom."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat

from loadlife.campaign.editing import as_typed
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.engine.answers import subject
from loadlife.engine.session import Trial
from loadlife.errors import InputError
from loadlife.report.formatter import Formatter
from loadlife.signals.pyramid import Extremes
from loadlife.store.parquet import Damaged
from loadlife.subjects.field.step.browsing import PlacedFile, Timeline
from loadlife.tools.exploring.edits import Stretch, listed, stretches_in
from loadlife.tools.exploring.markers import Marker, files_of, markers, shaded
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


class Wanted(Selected):
    channels: Annotated[list[str], Field(max_length=MOST_SHOWN)]
    columns: Annotated[int, Field(ge=1, le=MOST_COLUMNS)]


def page(state: WorkbenchState, query: Mapping[str, str], fmt: Formatter) -> dict[str, Any]:
    trial = state.trial
    names = [at.name for at in trial.outcomes if at.kind == "field"] if trial else []
    if not (trial and names):
        return {"names": []}
    name = query["table"] if query.get("table") in names else names[0]
    table, timeline = files_of(trial, name), state.timeline(name)
    channels = trial.outcomes[Reference("field", name)].result["channels"]
    units = {key: fmt.unit(it["unit"]) for key, it in channels.items()}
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
        "drops": _drops(state, name),
        "timed": table.work.timed,
        "unreadable": () if ready else timeline or (),
        "several": len(table.files) > 1,
        "data": {
            "field": name,
            "length": ready.length if ready else None,
            "step": ready.step if ready else None,
            "units": list(units.items()),
            "first": _first_shown(trial, name, list(units), marks),
            "most": MOST_SHOWN,
            "marks": [
                {"title": _title(it, fmt), "group": it.group, "channels": it.channels}
                | {"start": it.start, "stop": it.stop, "file": extents[it.file]}
                for it in marks
            ],
            "words": {"left-out": word(fmt.language, "records.left-out")},
        },
    }


def view(state: WorkbenchState, wanted: Wanted) -> dict[str, Any] | None:
    """None while the records are being made ready."""
    try:
        trial, timeline = _ready(state, wanted.field)
    except InputError:
        return None
    table, start, stop = files_of(trial, wanted.field), wanted.start, wanted.stop
    known = [name for name in wanted.channels if name in table.work.recipe.stated]
    try:
        lanes = {name: timeline.view(name, start, stop, wanted.columns) for name in known}
    except Damaged:
        state.forget_timeline(wanted.field)
        return None
    files = [file for file in timeline.files if file.start < stop and file.stop > start]
    return {
        "lanes": [{"channel": name, **_plain(lane)} for name, lane in lanes.items()],
        "files": [
            [valid_text(it.name), it.start, it.stop]
            for it in files[:: len(files) // MOST_FILES_NAMED + 1]
        ],
        "shaded": shaded(table, timeline, start, stop),
        "axis": _axis(files, start, stop, table.work.timed, Formatter(state.language, 0.9)),
    }


def selection(state: WorkbenchState, selected: Selected) -> dict[str, Any]:
    """A dragged stretch in words, and what may be done with it."""
    trial, _ = _ready(state, selected.field)
    table, language = files_of(trial, selected.field), state.language
    if not table.work.timed:
        return {"text": word(language, "records.untimed"), "offers": []}
    stretches = stretches_of(state, selected)
    if len(stretches) > 1:
        return {"text": word(language, "records.files", count=len(stretches)), "offers": ["drop"]}
    offers = ["drop"]
    # A zero from one file serves only that file's machine.
    if len({file.settings.labels.get("machine") for file in table.files}) == 1:
        offers.append("zero")
    if len(table.files) > 1:
        offers.append("zero-each")
    only = stretches[0]
    return {"text": f"{valid_text(only.file)}: {_span(only.as_window(), state)}", "offers": offers}


def stretches_of(state: WorkbenchState, selected: Selected) -> list[Stretch]:
    _, timeline = _ready(state, selected.field)
    if stretches := stretches_in(timeline, selected.start, selected.stop):
        return stretches
    raise InputError("no record lies there", "Drag over the signal.")


def _ready(state: WorkbenchState, field: str) -> tuple[Trial, Timeline]:
    with state.changed:
        trial = state.trial
        known = trial and Reference("field", field) in trial.outcomes
        timeline = state.timeline(field) if known else None
    if not (trial and isinstance(timeline, Timeline)):
        raise InputError("these records are not ready", "Wait for them, and try again.")
    return trial, timeline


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
    """Within one file it shows that file's own time, which is what the campaign counts in."""
    shifts = {round(at - files[0].time_at(at), 6) for at in (start, stop)} if files else set()
    own = len(files) == 1 and len(shifts) == 1
    scale, unit = next(
        it for it in _TIME_UNITS if it[0] == 1 or (timed and stop - start > 4 * it[0])
    )
    title = word(
        fmt.language, f"records.axis.{'time' if timed else 'sample'}{'' if own else '-all'}"
    )
    return {
        "origin": shifts.pop() if own else 0.0,
        "scale": scale,
        "unit": fmt.unit(unit) if timed else "",
        "title": fmt.titled(title, unit if timed else ""),
    }


def _title(mark: Marker, fmt: Formatter) -> str:
    if mark.group != "worst":
        return word_or(fmt.language, f"mark.{mark.kind}", mark.kind)
    kind = word_or(fmt.language, f"mark.{mark.kind}", word(fmt.language, "mark.worst"))
    return f"{kind} · {subject(mark.where, fmt)}"


def _first_shown(trial: Trial, field: str, channels: list[str], marks: list[Marker]) -> list[str]:
    """The channels that the answers rest on or that are flagged, and others while there is room."""
    links = (link for table in trial.campaign.tables.values() for _, link in table.references())
    used = [it.channel for it in links if isinstance(it, ChannelReference) and it.field == field]
    ranked = dict.fromkeys([*used, *(name for it in marks for name in it.channels), *channels])
    return [name for name in ranked if name in channels][:FIRST_SHOWN]


def _drops(state: WorkbenchState, field: str) -> list[tuple[str, str]]:
    """Each window of `drop` in the draft: its files, and its times."""
    try:
        windows = listed(state.draft, ("field", field, "drop"))
    except InputError:
        return []
    return [
        (as_typed(it.get("files", "")), _span(it, state)) if isinstance(it, dict) else ("", str(it))
        for it in windows
    ]


def _span(window: Mapping[str, Any], state: WorkbenchState) -> str:
    def end(key: str) -> str:
        text = str(window.get(key, word(state.language, f"records.{key}-default")))
        return text.replace(".", ",").replace(" s", " с") if state.language == "ru" else text

    return f"{end('from')} – {end('to')}"
