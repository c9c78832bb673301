"""The edit of a campaign's text that a gesture stands for. Each could be typed by hand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any

import numpy as np

from loadlife.campaign.editing import as_typed, value_at, with_value
from loadlife.campaign.editing_tables import without_table
from loadlife.campaign.table import Keys
from loadlife.errors import InputError
from loadlife.subjects.field.step.browsing import Timeline
from loadlife.subjects.field.step.field_setup import FieldSetup
from loadlife.subjects.field.step.origins import FromColumn
from loadlife.tools.exploring.settings import setting_at, with_setting
from loadlife.tools.exploring.shapes import shape_at

_AT_REST = 0.2
"""A judgement: at rest, noise and drift stay within this share of a channel's working range."""
_SPIKES = 0.02
"""The share of the records' length, at each end of that range, that does not count towards it."""
_COLUMNS = 256


@dataclass(frozen=True)
class Stretch:
    """Of one file, in seconds from its first sample. None is the file's own end."""

    file: str
    start: str | None
    stop: str | None

    def as_window(self, named: bool = True) -> dict[str, str]:
        ends = {"from": self.start, "to": self.stop}
        window = {key: f"{time} s" for key, time in ends.items() if time is not None}
        return window | ({"files": self.file} if named else {})


def stretches_in(timeline: Timeline, start: float, stop: float) -> list[Stretch]:
    """The files under a stretch of the timeline. Times are rounded outwards, by 1 % at most."""
    found = []
    for file in timeline.files:
        if max(start, file.start) < min(stop, file.stop):
            low, high = max(start, file.start), min(stop, file.stop)
            early, late = low - file.start, high - file.start
            found.append(
                Stretch(
                    file.name,
                    _rounded(early, high - low, ROUND_FLOOR) if start > file.start else None,
                    _rounded(late, high - low, ROUND_CEILING) if stop < file.stop else None,
                )
            )
    return found


def levels_at_rest(
    timeline: Timeline, channel: str, stretch: Stretch, each_file: bool
) -> list[float]:
    """A channel's level over a stretch, or over the same times of each file. It must be at rest."""
    start, stop = float(stretch.start or 0), float(stretch.stop or math.inf)

    def extremes(first: float, last: float, share: float = 0.0) -> tuple[float, float]:
        found = timeline.view(channel, first, max(last, first + 1e-9), _COLUMNS)
        inside = (found.start >= first) & (found.start < last) & ~np.isnan(found.low)
        if not inside.any():
            return math.nan, math.nan
        low, high = (
            np.quantile(found.low[inside], share),
            np.quantile(found.high[inside], 1 - share),
        )
        return float(low), float(high)

    ranges = {
        file.name: extremes(file.start + start, min(file.start + stop, file.stop))
        for file in timeline.files
        if each_file or file.name == stretch.file
    }
    least, most = extremes(0, timeline.length, _SPIKES)
    levels = {name: (low + high) / 2 for name, (low, high) in ranges.items()}
    for name, (low, high) in ranges.items():
        moves = max(high - low, abs(levels[name] - levels[stretch.file]))
        if not moves <= _AT_REST * (most - least):
            raise InputError(
                f"at these times {channel!r} is not at rest in {name}",
                "A zero there would subtract working load.",
            )
    return list(levels.values())


def with_drop(text: str, field: str, stretches: Sequence[Stretch], reason: str) -> str:
    keys = ("field", field, "drop")
    added = [it.as_window() | {"reason": reason} for it in stretches]
    return with_value(text, keys, [*listed(text, keys), *added])


def without(text: str, keys: Keys, shown: str) -> str:
    """An item of a list is the one that equals `shown`, wherever it stands by now."""
    *outer, last = keys
    if isinstance(last, int):
        items = shape_at(tuple(outer)).expanded(setting_at(text, tuple(outer)))
        typed = [as_typed(it) for it in items] if isinstance(items, list) else []
        return with_setting(text, (*outer, typed.index(shown)), None) if shown in typed else text
    names = tuple(map(str, keys))
    if isinstance(value_at(text, keys), dict) and shape_at(tuple(outer)).form == "named":
        return without_table(text, names)
    return with_setting(text, keys, None)


def with_channels_named(text: str, field: str, setup: FieldSetup) -> str:
    """The columns are channels only while none is named, so before one is, all must be."""
    keys = ("field", field, "channel")
    if not value_at(text, keys):
        for name, made in setup.stated.items():
            if isinstance(made.origin, FromColumn):
                text = with_value(text, (*keys, name), made.origin.column)
    return text


def with_zero(
    text: str, field: str, setup: FieldSetup, channel: str, stretch: Stretch, each_file: bool
) -> str:
    """The stretch of its own file gives a zero, or the same stretch of each file does.

    The zeros in other files stay. One that it would replace must be removed first.
    """
    text, keys = with_channels_named(text, field, setup), ("field", field, "channel", channel)
    zero = stretch.as_window(named=not each_file) or {"from": "0 s"}
    written = setting_at(text, (*keys, "zero"))
    zeros = written if isinstance(written, list) else [] if written is None else [written]
    files = [it.get("files") if isinstance(it, dict) else None for it in zeros]
    if zeros and (each_file or None in files or zero["files"] in files):
        raise InputError(
            f"{channel!r} has a zero there already",
            "Remove it from the list of zeros first, if this one is to take its place.",
        )
    return with_setting(text, (*keys, "zero"), [*zeros, zero] if zeros else zero)


def with_specimen(text: str, bench: str, specimen: str, used: bool) -> str:
    keys = ("bench", bench, "exclude")
    others = [it for it in listed(text, keys) if str(it) != specimen]
    return with_value(text, keys, (others if used else [*others, specimen]) or None)


def with_running_in(text: str, bench: str, end: float | None, unit: str) -> str:
    """To three digits, which is as finely as a hand drags. None has it found from the curves."""
    stated = None if end is None else f"{_rounded(max(end, 0), end, ROUND_HALF_EVEN)} {unit}"
    return with_value(text, ("bench", bench, "steady_from"), stated)


def listed(text: str, keys: Keys) -> list[Any]:
    """A key that takes one value or several, as a list."""
    written = value_at(text, keys)
    return written if isinstance(written, list) else [] if written is None else [written]


def _rounded(value: float, scale: float, rounding: str) -> str:
    """To the third digit of `scale`."""
    step = Decimal(1).scaleb(math.floor(math.log10(max(scale, 1e-6))) - 2)
    return format(Decimal(f"{value:.14g}").quantize(step, rounding).normalize(), "f")
