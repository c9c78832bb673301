"""The worst measured loads of a service time, from the peaks of a shorter record.

Peaks come as a Poisson process [Coles 2001]. All the modes are extended to one rate, so they make
one random quantity, and the part must stand the loads of each.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from loadlife.arrays import Floats
from loadlife.subjects.strength.maths.modes import LoadMode
from loadlife.subjects.strength.maths.problem import Function, ReliabilityProblem, Values
from loadlife.subjects.strength.maths.records import LoadRecord

_SCORES = np.append(np.arange(-7, 9, 0.004), np.arange(9, 16, 0.02))
_WEIGHTS = np.exp(-(_SCORES**2) / 2) * np.gradient(_SCORES)
_EXPECTED = -special.log_ndtr(_SCORES)  # the mean number of worse peaks in the service
_FAR_BELOW = 0.7
"""A stress below this share of another mode's cannot overtake it through the scatter of sizes."""


@dataclass(frozen=True)
class ExtremeLoads:
    stated: ReliabilityProblem
    """Without its channels."""
    modes: Sequence[LoadMode]
    severities: Sequence[Function]
    """Of the mean part under given loads: the whole margin's first, then its branches'."""
    ceilings: Mapping[str, float] = field(default_factory=dict)
    """The greatest magnitude that a channel can have."""

    def loads(self, mode: LoadMode, rates: Floats, quantile: float) -> dict[str, Floats]:
        """Those of a `mode` that are passed at each of the `rates`, in peaks a second."""
        found = mode.loads(mode.tail.height(rates, quantile))
        return found | {key: found[key].clip(-most, most) for key, most in self.ceilings.items()}

    def at_rates(self, rates: Floats, quantile: float) -> list[dict[str, Floats]]:
        """Each mode's loads, where all the modes together do worse at the descending `rates`."""
        trial = np.geomspace(rates[0] * 2, rates[-1] / len(self.modes) / 2, 400)
        loads = [self.loads(mode, trial, quantile) for mode in self.modes]
        together = np.max([self._together(each, trial, loads) for each in self.severities], axis=0)
        totals = np.maximum.accumulate(np.log(trial * together)[::-1])
        own = np.exp(np.interp(np.log(rates), totals, np.log(trial[::-1])))
        return [self.loads(mode, own, quantile) for mode in self.modes]

    def governing(self, seconds: float) -> LoadMode:
        """The mode that does worst once in so many `seconds`."""
        once = np.array([1 / seconds])
        return max(self.modes, key=lambda it: self.severities[0](self.loads(it, once, 0.5))[0])

    def problem(self, seconds: float, quantile: float) -> ReliabilityProblem:
        """Under the worst loads of so many `seconds`, at a `quantile` of the tails' uncertainty."""
        loads = self.at_rates(_EXPECTED / seconds, quantile)
        if self.stated.is_mechanical and not self.stated.repeating:
            stresses = np.array([self.severities[0](each) for each in loads])
            matters = (stresses >= _FAR_BELOW * stresses.max(axis=0)) | (stresses <= 0).all(axis=0)
            loads = [each for each, does in zip(loads, matters.any(axis=1), strict=True) if does]
        keys = list(loads[0])
        columns = {f"{key}@{at}": each[key] for at, each in enumerate(loads) for key in keys}

        def rows(values: Values) -> list[Values]:
            return [{key: values[f"{key}@{at}"] for key in keys} for at in range(len(loads))]

        record = LoadRecord(columns, _WEIGHTS / _WEIGHTS.sum())
        return under_each(self.stated, rows, {" + ".join(keys): record})

    def _together(self, severity: Function, rates: Floats, loads: Sequence[Values]) -> Floats:
        """How many times as often as its worst mode all the modes reach that mode's level.

        The channels' peaks add up, and so do the combinations'. A combination holds the peaks of
        its channels, so the two sums are not added.
        """
        levels = np.maximum.accumulate([severity(each) for each in loads], axis=1)
        reached = np.array([np.searchsorted(own, levels.max(axis=0)) for own in levels])
        shares = (np.append(rates, 0)[reached] / rates).clip(max=1)
        shares[levels[:, -1] <= severity({})] = 0
        is_joint = np.array([mode.channel is None for mode in self.modes])
        sums = shares[is_joint].sum(axis=0), shares[~is_joint].sum(axis=0)
        return np.asarray(np.maximum(*sums).clip(1))


def under_each(
    stated: ReliabilityProblem,
    rows: Callable[[Values], Sequence[Values]],
    records: Mapping[str, LoadRecord],
) -> ReliabilityProblem:
    """The problem of standing each of several `rows` of loads, which may come from `records`."""

    def worst(function: Function, of: np.ufunc) -> Function:
        def evaluate(values: Values) -> Floats:
            return functools.reduce(of, (function({**values, **row}) for row in rows(values)))

        return evaluate

    columns = [name for record in records.values() for name in record.columns]
    resistances = tuple(
        replace(each, stress=worst(each.stress, np.maximum), names=(*each.names, *columns))
        for each in stated.resistances
    )
    margin = worst(stated.margin, np.minimum)
    return replace(stated, margin=margin, records=records, resistances=resistances)
