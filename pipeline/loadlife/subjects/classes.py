"""Tables of classes as on-board counters write them: their edges, and totals since new."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from loadlife.arrays import Bools, Floats, Ints
from loadlife.errors import InputError

_LONGEST = 80
_NUMBER = r"([-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?)"
_UNIT = r"(?:\s*(?!to\b|до\b)(?:[^\W\d_]|[°%])[^\s\d–—…;<>-]*)?"
_BETWEEN = r"\s*(?:[-–—…;~_]|\.{2,3}|,\s|to|до|bis)\s*<?=?\s*"
_RANGE = re.compile(
    rf"(?:[^\W\d][\w]*[\s_]+|[^\W\d]+)??[\[(\]]?\s*{_NUMBER}{_UNIT}{_BETWEEN}{_NUMBER}\s*[\])[]?(.*)"
)
_NAME = r"(?:[^\W\d]\w*\s*)??"
_ABOVE = re.compile(
    rf"{_NAME}(?:>=?|≥|over|above|свыше|более|выше)\s*{_NUMBER}(.*)|{_NUMBER}\s*\+(.*)"
)
_BELOW = re.compile(rf"{_NAME}(?:<=?|≤|under|below|up to|до|менее|ниже)\s*{_NUMBER}(.*)")
_BARE = re.compile(rf"{_NUMBER}()")
_PLAIN = re.compile(rf"{_NUMBER}(.*)")
_THOUSANDS = re.compile(r"(?<=\d)[ \u00a0\u202f](?=\d{3}\b)")


def parse_class(text: str) -> tuple[float, float] | None:
    """The edges of "100–150", "[100; 150)", "<50" or "300+"; None for any other text.

    An open end is infinite, and a plain number is both edges. A unit may follow.
    """
    found = _parsed(text)
    return found and found[:2]


def class_unit(text: str) -> str:
    """What follows the numbers of a class, without its brackets."""
    found = _parsed(text)
    return found[2].strip(" ,[]()") if found else ""


@lru_cache(maxsize=1024)
def _parsed(text: str) -> tuple[float, float, str] | None:
    text = _THOUSANDS.sub("", text.strip().strip("\"'").replace("−", "-"))
    if len(text) > _LONGEST:
        return None
    for form in (_BARE, _RANGE, _ABOVE, _BELOW, _PLAIN):
        if match := re.fullmatch(form.pattern, text, re.IGNORECASE):
            *written, rest = (group for group in match.groups() if group is not None)
            # A date such as 2025-01-31 is no class.
            if re.match(r"\s*[-–/.,:]?\s*\d", rest):
                return None
            first, last = (float(written[place].replace(",", ".")) for place in (0, -1))
            low, high = -math.inf if form is _BELOW else first, math.inf if form is _ABOVE else last
            return (low, high, rest) if low <= high else None
    return None


def class_edges(texts: Sequence[str]) -> tuple[Floats, Floats]:
    """The lower and upper edge of each class. An open class is as wide as the one beside it."""
    parsed = {text: parse_class(text) for text in dict.fromkeys(texts)}
    for text, edges in parsed.items():
        if edges is None:
            raise InputError(
                f"{text[:_LONGEST]!r} is not a class",
                'Write a class as "100–150", "<50", ">300" or its middle, "125".',
            )
    lows, highs = np.array([parsed[text] for text in texts], np.float64).reshape(-1, 2).T
    return closed(lows, highs)


def closed(lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """The edges with each infinite one replaced. A lowest class of positive loads stops at 0."""
    below, above = np.isneginf(lows), np.isposinf(highs)
    if not (below | above).any():
        return lows, highs
    inner = np.flatnonzero(np.isfinite(lows) & np.isfinite(highs) & (highs > lows))
    if not len(inner):
        raise InputError(
            "an open class has no closed one beside it, so its width is unknown",
            'Write both edges of each class: "100–150".',
        )
    widths, order = (highs - lows)[inner], np.argsort(lows[inner])
    floor = np.maximum(highs - widths[order[0]], np.where(highs > 0, 0.0, -np.inf))
    return np.where(below, floor, lows), np.where(above, lows + widths[order[-1]], highs)


def increments(totals: Floats, counters: Ints) -> tuple[Floats, Bools]:
    """What each reading adds to its counter, and where a counter fell.

    The readings of each counter stand in order of time. A counter starts at 0, and one that
    fell has started again. A missing reading adds nothing, and the next makes up for it; so
    too a lone 0 after which the counter goes on where it was.
    """
    added, fell = np.zeros(len(totals)), np.zeros(len(totals), np.bool_)
    read = np.flatnonzero(~np.isnan(totals))
    order = read[np.argsort(counters[read], kind="stable")]
    own, same = totals[order], counters[order][2:] == counters[order][:-2]
    lost = np.flatnonzero(same & (own[1:-1] == 0) & (own[2:] >= own[:-2])) + 1
    own[lost] = own[lost - 1]
    steps = np.where(np.diff(counters[order], prepend=-1) == 0, np.diff(own, prepend=0.0), own)
    added[order], fell[order] = np.where(steps < 0, own, steps), steps < 0
    return added, fell
