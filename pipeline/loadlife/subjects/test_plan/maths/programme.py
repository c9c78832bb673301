"""A few blocks of constant range with the Miner's sum of a whole spectrum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats, Ints

# Judgements. The smallest cycles, with this share of the damage, get no level of their own.
_LEFT_OUT = 0.05
# The blocks are repeated up to so often, while the shortest keeps so many cycles each time.
_MOST_REPEATS, _FEWEST_CYCLES = 20, 100


@dataclass(frozen=True)
class Programme:
    """Each block is one of the spectrum's own cycles, at `rows`, in ascending order of damage."""

    rows: Ints
    cycles_per_repeat: Floats
    repeats: int


def block_programme(sizes: Floats, each: Floats, counts: Floats, blocks: int) -> Programme:
    """`each` is the damage of one cycle of each row, and some must do damage.

    `sizes` rank the rows as `each` does, in any unit of range. They are cut into bands of equal
    width, and each band's damage is done at its largest size. So the rig is quicker than the
    service, and no cycle is larger than one that was recorded.
    """
    order = np.flatnonzero(each * counts > 0)
    order = order[np.argsort(sizes[order], kind="stable")]
    sizes, damage = sizes[order], each[order] * counts[order]
    least = sizes[np.searchsorted(np.cumsum(damage), _LEFT_OUT * damage.sum())]
    bands = np.searchsorted(np.linspace(least, sizes[-1], blocks + 1)[1:-1], sizes)
    lasts = np.flatnonzero(np.diff(bands, append=blocks))
    rows = order[lasts]
    cycles = np.add.reduceat(damage, np.append(0, lasts[:-1] + 1)) / each[rows]
    repeats = int(np.clip(cycles.min() // _FEWEST_CYCLES, 1, _MOST_REPEATS))
    # Whole cycles from the top down. What a block overdoes, the next one leaves out.
    whole, surplus = np.zeros(len(rows)), 0.0
    for block in reversed(range(len(rows))):
        wanted = cycles[block] / repeats - surplus / each[rows[block]]
        whole[block] = max(np.ceil(wanted * (1 - 1e-12)), 0)
        surplus = (whole[block] - wanted) * each[rows[block]]
    return Programme(rows[whole > 0], whole[whole > 0], repeats)
