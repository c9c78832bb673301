"""Named arrays as tracks: what MATLAB and HDF5 files share."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from loadlife.readers.binary import as_interval
from loadlife.readers.tracks import Track

_RATE = re.compile(r"(?i)fs|(sampl(e|ing)[ _]?(rate|freq(uency)?)|samples_per_second)([ _]?hz)?")
_INTERVAL = re.compile(
    r"(?i)(dt|delta[ _]?t|sampl(e|ing)[ _]?(interval|time|period)|time[ _]?step|wf_increment)(_s)?"
)


def stated_interval(name: str, value: float) -> float | None:
    """The seconds between samples, if a scalar of this name is a rate in Hz or a step in s."""
    if _RATE.fullmatch(name):
        return as_interval(1 / value) if value else None
    return as_interval(value) if _INTERVAL.fullmatch(name) else None


def is_rate_name(name: str) -> bool:
    return bool(_RATE.fullmatch(name) or _INTERVAL.fullmatch(name))


def agreed(intervals: Iterable[float | None]) -> float | None:
    """The interval, if all that are stated agree."""
    stated = [interval for interval in intervals if interval]
    return stated[0] if stated and max(stated) <= 1.001 * min(stated) else None


def shortly_named(tracks: Sequence[Track], separator: str) -> list[Track]:
    """Each by the last part of its path, unless another has the same."""
    shorts = [track.name.rpartition(separator)[2] for track in tracks]
    uses = Counter(shorts)
    return [
        replace(track, name=short, aliases=(track.name, *track.aliases))
        if uses[short] == 1
        else track
        for track, short in zip(tracks, shorts, strict=True)
    ]
