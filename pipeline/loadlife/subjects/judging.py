"""What a step hands to the engine besides its results: its main figure, edits and alerts."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from loadlife.arrays import Floats
from loadlife.campaign.changes import Key

DUE = "part.due"
USED_UP = "part.used-up"


@dataclass(frozen=True)
class SamplingError:
    """The part of a figure's uncertainty that comes from one finite sample.

    ln(true figure) ≈ ln(value) + `effects` · z, for independent standard normal z. Each z must
    mean the same in every run on the same data: a whitened coefficient, one block of a record,
    one seeded draw. The error that two cases share then cancels in their ratio.
    """

    table: str
    """The table that holds the sample, as `kind.NAME`."""
    effects: Floats | Sequence[float]
    """Their root sum of squares is this sample's standard error of ln(value)."""
    degrees_of_freedom: float = math.inf
    part: str = ""
    """Tells apart several samples in one table."""


@dataclass(frozen=True)
class Advice:
    """One sentence, the text `advice.TEXT`, which may use {value} and {unit:unit} too."""

    text: str
    value: float | None = None
    unit: str = ""
    key: str = ""
    """The table's dotted key that `value` is for, if there is one: `joint.width`."""
    values: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True)
class JudgedFigure:
    """The one figure that a table's requirement is about, or would be about if one were stated."""

    name: str
    """The text `judged.NAME`, filled from `values`."""
    value: float
    """Not negative; `math.inf` for a life without end."""
    unit: str
    cautious: float | None = None
    """The one-sided confidence bound on the unsafe side; None where nothing rests on a sample."""
    favourable: float | None = None
    """The bound on the other side. If it meets the requirement, a `not-met` is not firm."""
    required: float | None = None
    larger_is_safer: bool = True
    errors: Sequence[SamplingError] = ()
    would_meet: Sequence[Advice] = ()
    """Changes, any one of which would meet the requirement. Shown for `not-met`."""
    would_confirm: Sequence[Advice] = ()
    """The further tests that would make a `not-met` firm, or overturn it."""
    values: Mapping[str, float | str] = field(default_factory=dict)

    def meets(self, figure: float) -> bool:
        if self.required is None:
            return True
        return bool(figure >= self.required if self.larger_is_safer else figure <= self.required)


@dataclass(frozen=True)
class Edit:
    """A setting that removes or alters data. The engine computes the answers without it."""

    key: str
    """The table's dotted key, as the report names the edit: `channel.force.zero`."""
    undo: Mapping[Key, Any]
    """The changes to this table that take the edit back, in TOML values. None removes a key."""
    backed: bool = False
    """The data support it, as with a lone flagged spike. It then undermines nothing."""
    detail: str = ""
    """What it removes, in names and numbers alone: `B3, B7`."""
    reason: str = ""
    """The user's own."""
    channels: tuple[str, ...] = ()
    """As in a `Notice`: where any is named, only the tables that use one are computed again."""


@dataclass(frozen=True)
class Alert:
    """A state that a schedule announces once, as the event `loadlife.EVENT`, when it begins."""

    event: str
    """Such as `DUE`. A table with `USED_UP` ranks with the failures."""
    about: Mapping[str, str]
    """What is in that state, such as a machine and a part. With `event`, it is the identity."""
    figures: Mapping[str, float | str | None] = field(default_factory=dict)
