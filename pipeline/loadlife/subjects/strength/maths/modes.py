"""The ways in which measured loads may break a part, each with peaks of its own.

Every channel's highs are one way, and its lows another. So is each combination of channels that
the margin holds. A way that never governs in the record may still have the longer tail.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats
from loadlife.formulas import Formula
from loadlife.subjects.strength.maths.peaks import LoadHistory, PeakRows, find_peaks
from loadlife.subjects.strength.maths.problem import Function, Values
from loadlife.subjects.strength.maths.tails import Tail, fit_tail

_AVERAGED_PEAKS = 10  # of a channel's worst peaks, over which the other channels are averaged
_RAY = np.concatenate([np.linspace(0, 2, 1001), np.geomspace(2.01, 1e4, 400)])


@dataclass(frozen=True)
class LoadMode:
    """One series of peaks, and the loads that go with a peak of any height."""

    channel: str | None
    """None for a combination of channels."""
    peaks: PeakRows
    tail: Tail
    loads: Callable[[Floats], dict[str, Floats]]


def channel_mode(
    histories: Sequence[LoadHistory], channel: str, sign: float, like: Tail | None = None
) -> LoadMode:
    """The highs (`sign` 1) or lows (−1) of one channel. The others stay as at its worst peaks.

    For one machine, `like` is the same mode's tail over all the machines.
    """
    peaks = find_peaks(histories, lambda loads: sign * loads[channel])
    others = {name: column[:_AVERAGED_PEAKS].mean() for name, column in peaks.columns.items()}

    def loads(heights: Floats) -> dict[str, Floats]:
        held = {name: np.full(len(heights), value) for name, value in others.items()}
        return held | {channel: sign * heights}

    tail = fit_tail(peaks.levels, peaks.counts, peaks.seconds, like)
    return LoadMode(channel, peaks, tail, loads)


def joint_mode(
    histories: Sequence[LoadHistory],
    severity: Function,
    means: Values,
    is_stress: bool,
    like: Tail | None = None,
) -> LoadMode:
    """The peaks of a `severity` of several channels, which grow from their `means` together.

    The loads follow the line through those of the worst peak. A stress is extended as it is. Any
    other severity may be a power or a ratio of the loads, so its place on that line is extended.
    """
    peaks = find_peaks(histories, severity)
    worst = peaks.row(0)

    def on_line(places: Floats) -> dict[str, Floats]:
        return {name: means[name] + places * (worst[name] - means[name]) for name in worst}

    along = np.fmax.accumulate(severity(on_line(_RAY)))
    rising = np.append(True, np.diff(along) > 0)

    def places(levels: Floats) -> Floats:
        return np.asarray(np.interp(levels, along[rising], _RAY[rising]))

    heights = peaks.levels if is_stress else places(peaks.levels)
    loads = (lambda levels: on_line(places(levels))) if is_stress else on_line
    return LoadMode(None, peaks, fit_tail(heights, peaks.counts, peaks.seconds, like), loads)


def branches(formula: Formula, channels: Collection[str], most: int = 64) -> list[Formula]:
    """The formula, then what is left of it as each `min`, `max` and `abs` takes one operand.

    Only those that hold one of the `channels` are split, outermost first, into at `most` so many.
    """
    found, waiting = list[Formula](), [formula]
    while waiting and len(found) < most:
        found.append(waiting.pop(0))
        waiting += [each for each in _split(found[-1], channels) if set(each.names) & {*channels}]
    return found


def operands(formula: Formula, end: int) -> Iterator[slice]:
    """Where the operands of the operation at step `end` lie among the steps, the last first."""
    operation = formula.steps[end]
    for _ in range(operation[1] if isinstance(operation, tuple) else 0):
        start, missing = end, 1
        while missing:
            start -= 1
            step = formula.steps[start]
            missing += step[1] - 1 if isinstance(step, tuple) else -1
        yield slice(start, end)
        end = start


def _split(formula: Formula, channels: Collection[str]) -> list[Formula]:
    steps = formula.steps
    for at, step in reversed(list(enumerate(steps))):
        if isinstance(step, tuple) and step[0] in ("min", "max", "abs"):
            parts = list(operands(formula, at))[::-1]
            if set(steps[parts[0].start : at]) & set(channels):
                choices = [steps[part] for part in parts]
                choices += [(*choices[0], ("negate", 1))] if step[0] == "abs" else []
                before, after = steps[: parts[0].start], steps[at + 1 :]
                return [Formula("", (*before, *choice, *after)) for choice in choices]
    return []
