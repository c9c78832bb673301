"""The places in a field table's records that deserve a look."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from loadlife.campaign.values import ChannelReference, Reference
from loadlife.engine.session import Trial
from loadlife.subjects.field.step.browsing import Timeline, left_out
from loadlife.subjects.field.step.origins import Window
from loadlife.subjects.field.step.planning import TableFiles

MOST_SHADED = 2000


@dataclass(frozen=True)
class Marker:
    kind: str
    """A flag, `gap`, or the result key that lists it, such as `worst_cycles`."""
    where: str
    """The table whose results name it."""
    channels: Sequence[str]
    """Empty for all of them."""
    file: str
    time: float
    """In the file's own time."""
    start: float
    """On the timeline, like `stop`."""
    stop: float
    size: float | None = None
    """A cycle's range, a load, or the length of a gap."""
    unit: str = ""

    @property
    def group(self) -> Literal["flag", "gap", "worst"]:
        if not self.where.startswith("field."):
            return "worst"
        return "gap" if self.kind == "gap" else "flag"


def files_of(trial: Trial, field: str) -> TableFiles:
    files: TableFiles = trial.outcomes[Reference("field", field)].product.files
    return files


def markers(trial: Trial, field: str, timeline: Timeline) -> list[Marker]:
    """Whatever names a file and a time in the results of the table, or of one that rests on it."""
    own, files = Reference("field", field), {file.name: file for file in timeline.files}
    found = []
    for reference, table in trial.campaign.tables.items():
        links = (link for _, link in table.references() if isinstance(link, ChannelReference))
        used = list(dict.fromkeys(link.channel for link in links if link.field == field))
        result = trial.outcomes[reference].result
        for key, it in _placed(result, "") if used or reference == own else ():
            window = (it["time"], it.get("until") or it["time"])
            places = files[it["file"]].places_of(window) if it["file"] in files else []
            if places:
                channels = [it["channel"].removeprefix(f"{field}.")] if it.get("channel") else used
                size = next((it[name] for name in ("range", "level") if name in it), None)
                unit = it.get("unit") or result.get("units", {}).get("stress", "")
                place = (it["file"], it["time"], *places[0])
                if (kind := it.get("kind", key)) == "gap":
                    size, unit = window[1] - window[0], "s"
                found.append(Marker(kind, reference.label, channels, *place, size, unit))
    return found


def shaded(table: TableFiles, timeline: Timeline, start: float, stop: float) -> list[Window]:
    """What `keep` and `drop` leave out between these places of the timeline."""
    settings = {file.name: file for file in table.files}
    windows = [
        (low, high)
        for file in timeline.files
        if file.start < stop and file.stop > start
        for window in left_out(settings[file.name])
        for low, high in file.places_of(window)
        if low < min(high, stop) and high > start
    ]
    return sorted(windows, key=lambda window: window[0] - window[1])[:MOST_SHADED]


def _placed(value: Any, key: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    if isinstance(value, dict):
        if isinstance(value.get("file"), str) and isinstance(value.get("time"), int | float):
            yield key, value
        else:
            for name, inner in value.items():
                yield from _placed(inner, name)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for inner in value:
            yield from _placed(inner, key)
