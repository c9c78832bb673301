"""A channel as both imc formats describe it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from loadlife.readers.packed import Extent, Packing

# 9 and 10 are the reduced recordings and the time-stamped texts, which are not read.
SAMPLE_TYPES = {
    1: "<u1", 2: "<i1", 3: "<u2", 4: "<i2", 5: "<u4", 6: "<i4", 7: "<f4", 8: "<f8", 11: "<u2",
    12: "<u8", 13: "<u6", 14: "<i8",
}  # fmt: skip


@dataclass(frozen=True)
class ImcEvent:
    """The samples after one trigger. `trigger_s` counts from 1980, and `x0` from the trigger."""

    first: int
    rows: int
    trigger_s: float
    x0: float
    dx: float
    factor: float
    offset: float


@dataclass
class ImcComponent:
    """The values of a channel, or their times."""

    packing: Packing
    extents: list[Extent]
    events: list[ImcEvent]
    unit: bytes = b""

    @property
    def length(self) -> int:
        return sum(event.rows for event in self.events)

    def samples(self, file: IO[bytes], rows: int, bit: int = 0) -> Iterator[NDArray[Any]]:
        """Scaled; or one `bit`, from 1, of a digital word."""
        for event in self.events:
            left = event.rows
            for raw in self.packing.samples(file, self.extents, min(rows, left), event.first):
                raw = raw[:left]
                left -= len(raw)
                if bit:
                    yield (raw >> (bit - 1)) & 1
                else:
                    yield raw.astype(np.float64) * event.factor + event.offset
                if not left:
                    break
            if left:
                return


@dataclass(frozen=True)
class ImcChannel:
    """`values` is None for a kind that is not read. `times` are those of an XY channel."""

    name: bytes
    group: bytes = b""
    values: ImcComponent | None = None
    x_unit: bytes = b""
    times: ImcComponent | None = None
    bit: int = 0


@dataclass
class ImcContents:
    channels: list[ImcChannel] = field(default_factory=list)
    code_page: int = 0
    is_cut: bool = False
