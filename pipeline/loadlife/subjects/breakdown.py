"""Adding up the segments of a sum: under a duty mix, and by label."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from typing_extensions import TypedDict

from loadlife.arrays import Floats
from loadlife.subjects.accumulating import SegmentKey


class LabelShare(TypedDict):
    share: float
    """Of the wear or the damage, with the duty mix applied."""
    time_share: float
    """Of the time, with the duty mix applied."""
    recorded_hours: float
    weighted_hours: float
    """The recorded hours under the duty mix."""


ByLabel = dict[str, dict[str, LabelShare]]
"""By the label's name, and then by its value."""


def duty_factors(times: Iterable[tuple[str, float]], duty: Mapping[str, float]) -> dict[str, float]:
    """What multiplies each mode's recorded time to give the duty mix, at the same total time.

    Modes that were not recorded drop out, and the others keep their proportions.
    """
    recorded: dict[str, float] = defaultdict(float)
    for mode, time in times:
        recorded[mode] += time
    if not duty:
        return dict.fromkeys(recorded, 1.0)
    shares = sum(duty.get(mode, 0.0) for mode, time in recorded.items() if time)
    total = sum(recorded.values())
    return {
        mode: duty.get(mode, 0.0) / shares * total / time if time and shares else 0.0
        for mode, time in recorded.items()
    }


def by_label(
    keys: Sequence[SegmentKey],
    seconds: Floats,
    amounts: Floats,
    duty: Mapping[str, float],
    factors: Floats | None = None,
) -> ByLabel:
    """Each label's shares, from each segment's recorded time and its wear or damage.

    `factors` are the segments' weights under the duty mix, where the caller has its own.
    """
    if factors is None:
        of_mode = duty_factors(zip((key.mode for key in keys), seconds, strict=True), duty)
        factors = np.array([of_mode[key.mode] for key in keys])
    rows = np.column_stack([amounts * factors, seconds * factors, seconds])
    members: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, key in enumerate(keys):
        for label, value in key.labels.items():
            members[label][value].append(row)
    all_amount, all_time, _ = rows.sum(axis=0).tolist()

    def share_of(own: list[int]) -> LabelShare:
        amount, weighted, recorded = rows[own].sum(axis=0).tolist()
        return {
            "share": amount / all_amount if all_amount else 0.0,
            "time_share": weighted / all_time if all_time else 0.0,
            "recorded_hours": recorded / 3600,
            "weighted_hours": weighted / 3600,
        }

    return {
        label: {value: share_of(own) for value, own in values.items()}
        for label, values in members.items()
    }
