"""The edit of a campaign's text that a gesture stands for. Each could be typed by hand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any

from loadlife.campaign.editing import value_at, with_value
from loadlife.campaign.table import Keys
from loadlife.subjects.field.step.browsing import Timeline
from loadlife.subjects.field.step.origins import FromColumn
from loadlife.subjects.field.step.recipe import Recipe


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
            early, late = sorted(map(file.time_at, (low, high)))
            found.append(
                Stretch(
                    file.name,
                    _rounded(early, high - low, ROUND_FLOOR) if start > file.start else None,
                    _rounded(late, high - low, ROUND_CEILING) if stop < file.stop else None,
                )
            )
    return found


def with_drop(text: str, field: str, stretches: Sequence[Stretch]) -> str:
    keys = ("field", field, "drop")
    return with_value(text, keys, [*listed(text, keys), *(it.as_window() for it in stretches)])


def without_drop(text: str, field: str, index: int) -> str:
    keys = ("field", field, "drop")
    others = [it for number, it in enumerate(listed(text, keys)) if number != index]
    return with_value(text, keys, others or None)


def with_zero(
    text: str, field: str, recipe: Recipe, channel: str, stretch: Stretch, each_file: bool
) -> str:
    """The stretch of its own file gives the zero, or the same stretch of each file does."""
    keys = ("field", field, "channel")
    if not value_at(text, keys):
        # The columns are channels only while none is named, so all of them must be.
        for name, made in recipe.stated.items():
            assert isinstance(made.origin, FromColumn)
            text = with_value(text, (*keys, name), made.origin.column)
    zero = stretch.as_window(named=not each_file) or {"from": "0 s"}
    written = value_at(text, (*keys, channel))
    if isinstance(written, dict):
        return with_value(text, (*keys, channel, "zero"), zero)
    return with_value(text, (*keys, channel), {"column": written, "zero": zero})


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
