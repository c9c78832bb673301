"""Shapes of the path that wear takes, shared by the bench and the fleet.

A part that wears at the rate r has *run* r·t by the time t: the wear that it would have on a
straight path. A shape turns the run into wear, so every part follows one curve at its own speed,
and the time to a depth is `run_to(depth) / r`. [Meeker and Escobar 1998, chapter 13]
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats

PathShape = Literal["straight", "power", "growing", "layer"]


@dataclass(frozen=True)
class WearPath:
    """`depth`, runs and wear are in one unit of wear, counted from the end of running-in.

    - `power`: wear goes as time to the power `bend`, and equals the run at `depth`.
    - `growing`: the rate grows in step with wear, and is `bend` times its first value at `depth`.
    - `layer`: the rate is `bend` times as high once a layer of `depth` has worn through.

    A `bend` of 1 is straight, and more accelerates. `bend` and `depth` may be arrays, which
    broadcast against the argument, to try many paths of one shape at once.
    """

    shape: PathShape = "straight"
    bend: float | Floats = 1.0
    depth: float | Floats = 1.0

    def wear(self, run: ArrayLike) -> Floats:
        """The wear after a run of zero or more."""
        run = np.asarray(run, dtype=np.float64)
        if self.shape == "power":
            return np.asarray(self.depth * (run / self.depth) ** self.bend)
        if self.shape == "growing":
            return np.asarray(np.expm1(np.minimum(self._growth * run, 50.0)) / self._growth)
        return np.asarray(run + (self.bend - 1) * np.maximum(run - self.depth, 0.0))

    def run_to(self, wear: ArrayLike) -> Floats:
        """The run that gives a wear of zero or more: the inverse of `wear`."""
        wear = np.asarray(wear, dtype=np.float64)
        if self.shape == "power":
            return np.asarray(self.depth * (wear / self.depth) ** (1 / self.bend))
        if self.shape == "growing":
            return np.asarray(np.log1p(self._growth * wear) / self._growth)
        return np.asarray(wear - (1 - 1 / self.bend) * np.maximum(wear - self.depth, 0.0))

    def steepness(self, wear: ArrayLike) -> Floats:
        """The wear for each unit of run, at a depth of wear."""
        wear = np.asarray(wear, dtype=np.float64)
        if self.shape == "power":
            return np.asarray(self.bend * (wear / self.depth) ** (1 - 1 / self.bend))
        if self.shape == "growing":
            return np.asarray(1 + self._growth * wear)
        return np.asarray(np.where(wear > self.depth, self.bend, 1.0))

    @property
    def _growth(self) -> Floats:
        # A rate that fell with wear would stop short of the limit, so `growing` never slows.
        return np.asarray(np.maximum(self.bend - 1, 1e-12) / self.depth)
