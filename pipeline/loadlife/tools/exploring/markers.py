"""The places in a field table's records that deserve a look."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from loadlife.campaign.values import ChannelReference, Reference
from loadlife.engine.session import Trial
from loadlife.errors import InputError
from loadlife.subjects.field.step.browsing import PlacedFile, Timeline, left_out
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
    factor: float = 1.0
    """That by which `size` exceeds the channel's own reading: a stress concentration."""

    @property
    def group(self) -> Literal["flag", "gap", "worst"]:
        if not self.where.startswith("field."):
            return "worst"
        return "gap" if self.kind == "gap" else "flag"


def files_of(trial: Trial, field: str) -> TableFiles:
    files: TableFiles = trial.outcomes[Reference("field", field)].product.files
    return files


def channel_units(trial: Trial) -> dict[str, str]:
    """Every channel that a question may name, as `TABLE.CHANNEL`."""
    setups = {
        at.name: files_of(trial, at.name).work.setup for at in trial.outcomes if at.kind == "field"
    }
    return {
        name if name in setup.offered else f"{field}.{name}": units[name].symbol
        for field, setup in setups.items()
        for units in [setup.units]
        for name in setup.listed
    }


def markers(trial: Trial, field: str, timeline: Timeline) -> list[Marker]:
    """Whatever names a file and a time in the results of the table, or of one that rests on it."""
    # In a file of several machines, a time names a place for each, and none can be told.
    counts, own = Counter(file.name for file in timeline.files), Reference("field", field)
    files = {file.name: file for file in timeline.files if counts[file.name] == 1}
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
                factor = it.get("concentration") or getattr(table, "factor", 1.0)
                if (kind := it.get("kind", key)) == "gap":
                    size, unit = window[1] - window[0], "s"
                found.append(Marker(kind, reference.label, channels, *place, size, unit, factor))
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


def zero_windows(trial: Trial, field: str, files: Sequence[PlacedFile]) -> list[dict[str, Any]]:
    """Where each channel's zero is taken in these files, on the timeline."""
    campaign, found = trial.campaign, []
    for name, channel in campaign.table(Reference("field", field)).channel.items():
        for zero in channel.zero:
            if zero.reading is not None:
                continue
            named = set()
            for pattern in zero.files or ():
                with suppress(InputError):
                    named |= set(map(campaign.origin.relative, campaign.origin.find([pattern])))
            found += [
                {"channel": name, "start": start, "stop": stop}
                for file in files
                if file.name in named or not zero.files
                for start, stop in file.places_of(zero.seconds)
            ]
    return found[:MOST_SHADED]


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
