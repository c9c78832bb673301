"""Where words fit in a figure. Fonts differ between machines, so widths are estimates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

FONT_PX = 11
_LETTER = 0.58
"""The mean width of a Latin or Cyrillic letter in a sans-serif font, as a share of its size."""
_MARKER_PX = 4
_DISTANCES_PX = (5, 16, 28)
_SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1))

Pixel = tuple[float, float]
_Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Offset:
    """From a point to the middle of its word's near edge."""

    across: float
    down: float
    anchor: str
    far: bool
    """The word needs a line that leads to it."""


def text_width(text: str, size: float = FONT_PX) -> float:
    return len(text) * size * _LETTER


def letters_in(width: float, size: float = FONT_PX) -> int:
    return max(int(width / size / _LETTER), 1)


def offsets(
    points: Sequence[Pixel], texts: Sequence[str], ink: Sequence[Pixel], size: Pixel
) -> Iterator[Offset]:
    """Each word takes the place that covers least of the others, of the points and of `ink`."""
    taken = [(x - _MARKER_PX, y - _MARKER_PX, x + _MARKER_PX, y + _MARKER_PX) for x, y in points]
    for point, text in zip(points, texts, strict=True):
        choices = []
        for offset, box in _choices(point, text_width(text)):
            area = _overlap(box, box)
            cost = 4 * sum(_overlap(box, other) for other in taken)
            cost += 4 * (area - _overlap(box, (0, 0, *size)))
            cost += 12 * sum(box[0] < x < box[2] and box[1] < y < box[3] for x, y in ink)
            choices.append((cost + 4 * (abs(offset.across) + abs(offset.down)), offset, box))
        _, offset, box = min(choices, key=lambda choice: choice[0])
        taken.append(box)
        yield offset


def _choices(point: Pixel, width: float) -> Iterator[tuple[Offset, _Box]]:
    for distance in _DISTANCES_PX:
        for right, below in _SIDES:
            across, down = right * distance, below * (distance + FONT_PX / 2 * (not right))
            left, top = point[0] + across + width * (right - 1) / 2, point[1] + down - FONT_PX / 2
            anchor = ("end", "middle", "start")[right + 1]
            offset = Offset(across, down, anchor, distance > _DISTANCES_PX[0])
            yield offset, (left, top, left + width, top + FONT_PX)


def _overlap(one: _Box, other: _Box) -> float:
    across = min(one[2], other[2]) - max(one[0], other[0])
    down = min(one[3], other[3]) - max(one[1], other[1])
    return max(across, 0) * max(down, 0)
