"""The plane of greatest variance of each `critical-plane` rosette, over all of a table's files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from loadlife.arrays import Floats
from loadlife.signals.gauges import plane_of_greatest_variance
from loadlife.subjects.accumulating import Frame, filtered, mohr_parts
from loadlife.subjects.field.step.ingesting import Work, accumulation_key
from loadlife.subjects.field.step.origins import FromPlane


@dataclass(frozen=True)
class PartMoments:
    """Sums over time of the products of 1 and a Mohr circle's three parts, two at a time."""

    channels: tuple[str, ...]
    stored_classes: ClassVar[tuple[type, ...]] = ()

    def start(self) -> _Products:
        return _Products(self.channels)


class _Products:
    def __init__(self, channels: tuple[str, ...]) -> None:
        self._channels = channels
        self._sums: Floats = np.zeros((4, 4))

    def feed(self, frame: Frame) -> None:
        rows = np.array([np.ones(len(frame.times)), *(frame.values[n] for n in self._channels)])
        if not frame.complete:
            rows[:, np.isnan(rows).any(axis=0)] = 0
        self._sums += (rows * frame.weights) @ rows.T

    def absorb(self, later: Floats) -> None:
        self._sums += later

    def result(self, *, ended: bool) -> Floats:
        return self._sums


def before_planes(work: Work) -> Work:
    """The work of the first pass: the planes' moments, and the sums that rest on no plane."""
    planes = _planes(work)
    if not planes:
        return work
    waiting = set(work.setup.made_from(planes))
    put_off = {k: each for k, each in work.accumulations.items() if waiting & set(each.channels)}
    now = {key: each for key, each in work.accumulations.items() if key not in put_off}
    now |= {accumulation_key(each): each for each in map(_moments, planes)}
    return replace(work, accumulations=now, put_off=put_off)


def with_planes(work: Work, sums: Mapping[str, Any]) -> Work:
    """The work that `before_planes` put off, from the first pass's sums."""
    channels = dict(work.setup.channels)
    for name, origin in _planes(work).items():
        products = sums[accumulation_key(_moments(name))]
        means = products / (products[0, 0] or 1.0)
        degrees = plane_of_greatest_variance(means[1:, 1:] - np.outer(means[0, 1:], means[0, 1:]))
        channels[name] = replace(channels[name], origin=replace(origin, degrees=degrees))
    setup = replace(work.setup, channels=channels)
    return replace(work, setup=setup, accumulations=work.put_off or {}, put_off=None)


def _planes(work: Work) -> dict[str, FromPlane]:
    origins = {name: channel.origin for name, channel in work.setup.channels.items()}
    return {name: origin for name, origin in origins.items() if isinstance(origin, FromPlane)}


def _moments(name: str) -> PartMoments:
    return PartMoments(mohr_parts(filtered(name)))
