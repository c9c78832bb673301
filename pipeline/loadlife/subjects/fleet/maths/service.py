"""The operating time since each hinge was last measured, and how hard the work in it was."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from loadlife.arrays import Floats
from loadlife.subjects.ledger.maths.account import Account, DutyScatter

_LEAST_PACE = 0.05
"""A machine that has stood idle lately is not taken to do so for ever."""


@dataclass(frozen=True)
class ServiceSince:
    """One entry a hinge. The model counts *work*: time at the duty of the inspected hours."""

    unmeasured: Floats
    """From the last measurement to the last inspection, whose figure was none."""
    time: Floats
    """From the last measurement to now."""
    work: Floats
    """The work in that time."""
    pace: Floats
    """The work in each unit of time from now on."""

    def from_now(self, work: Floats) -> Floats:
        """When this much work [hinge, any] since the last measurement is done; negative if past."""
        so_far = np.divide(self.work, self.time, out=np.ones(self.time.size), where=self.time > 0)
        ahead = work - self.work[:, None]
        return np.asarray(ahead / np.where(ahead > 0, self.pace[:, None], so_far[:, None]))

    def from_inspection(self, work: Floats, speed_up: ArrayLike = 1.0) -> Floats:
        """The same from the last inspection, with the wear from now on this many times as fast."""
        faster = replace(self, pace=self.pace * np.asarray(speed_up))
        return np.asarray(faster.from_now(work) + (self.time - self.unmeasured)[:, None])

    def work_after(self, time: Floats) -> Floats:
        """The work since the last measurement, at this time from now."""
        return self.work + self.pace * time


def relative_work(
    account: Account,
    scatter: DutyScatter,
    inspected: tuple[float, float],
    later: tuple[float, float],
    confidence: float,
) -> float:
    """The logged rate of wear in the `later` hours of the meter over that in the `inspected` ones.

    Heavier work counts in full. Lighter work counts only as far as the records prove it.
    """
    before, after = account.used_between(*inspected), account.used_between(*later)
    if before <= 0 or later[1] <= later[0]:
        return 1.0
    errors = (
        scatter.sd_between(account, *inspected) * after / before,
        scatter.sd_between(account, *later),
    )
    upper = after + NormalDist().inv_cdf(max(confidence, 0.5)) * math.hypot(*errors)
    usual = account.mean_rate(*inspected) * (later[1] - later[0])
    return max(after / usual, min(upper / usual, 1.0), _LEAST_PACE)


def time_at_even_work(
    account: Account, scatter: DutyScatter, start: float, meter: Floats
) -> Floats:
    """Rising readings of the meter, moved to where they would be had the work been even.

    A change of duty between inspections then does not pass for a bend of the wear path. The last
    reading stays, and the others move only as far as the records' own error leaves credible.
    """
    if (rate := account.mean_rate(start, meter[-1])) <= 0:
        return meter
    shifts = start + (account.used_by(meter) - account.used_by(start)) / rate - meter
    error = scatter.sd_between(account, start, meter[-1]) / rate
    credible = 1 - (error / max(np.abs(shifts).max(), 1e-9)) ** 2
    return np.asarray(meter + float(np.clip(credible, 0, 1 - _LEAST_PACE)) * shifts)
