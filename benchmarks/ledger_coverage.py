"""How well a ledger's account holds, on simulated machines of which 5 % of the hours are logged.

python -m benchmarks.ledger_coverage [MACHINES_A_CELL]
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from loadlife.arrays import Floats, Ints
from loadlife.subjects.ledger.maths.account import Account, DutyScatter
from loadlife.subjects.ledger.maths.balance import balance
from loadlife.subjects.ledger.schema import RECENT_HOURS

LOGGED, SHIFT_H, RATE = 0.05, 8, 5e-5
Rng = np.random.Generator


def _jobs(hours: int, length: float, sd: float, rng: Rng) -> Floats:
    """A lognormal factor that changes at random, after `length` hours on average."""
    job = np.cumsum(rng.random(hours) < 1 / length)
    return np.asarray(rng.lognormal(0, sd, job[-1] + 1)[job])


def _shifts(hours: int, sd: float, rng: Rng) -> Floats:
    return rng.lognormal(0, sd, hours // SHIFT_H + 1).repeat(SHIFT_H)[:hours]


DUTIES: dict[str, Callable[[int, Rng], Floats]] = {
    "steady, shifts scatter by 20 %": lambda n, rng: _shifts(n, 0.2, rng),
    "a new job every 1000 h": lambda n, rng: _jobs(n, 1000, 0.5, rng) * _shifts(n, 0.2, rng),
    "a new job every 200 h": lambda n, rng: _jobs(n, 200, 0.4, rng) * _shifts(n, 0.2, rng),
    "one move to threefold wear": lambda n, rng: (
        np.where(np.arange(n) > rng.uniform(0.2, 0.9) * n, 3, 1) * _shifts(n, 0.1, rng)
    ),
    "seasons": lambda n, rng: (
        (1 + 0.5 * np.sin(np.arange(n) / 300 + rng.uniform(0, 7))) * _shifts(n, 0.2, rng)
    ),
    "one shift in ten is fivefold": lambda n, rng: (
        np.where(_shifts(n, 1, rng) > 3.6, 5, 1) * _shifts(n, 0.2, rng)
    ),
}
"""The rate of use in each of so many hours, over the usual one."""

PLANS: dict[str, Callable[[int, Rng], Ints]] = {
    "every 20th hour": lambda n, rng: np.arange(rng.integers(20), n, 20),
    "every 20th shift": lambda n, rng: np.flatnonzero(
        (np.arange(n) // SHIFT_H + rng.integers(20)) % 20 == 0
    ),
    "shifts at random": lambda n, rng: np.flatnonzero(
        np.isin(
            np.arange(n) // SHIFT_H,
            rng.choice(n // SHIFT_H, round(LOGGED * n / SHIFT_H), replace=False),
        )
    ),
}
"""The hours that are logged."""


@dataclass(frozen=True)
class Score:
    used_holds: float
    remaining_holds: float
    remaining_error: float
    """The median of |estimate / truth − 1|. The truth goes on at the true recent rate."""


def score(duty: str, plan: str, fleets: int, machines: int = 20) -> Score:
    rng = np.random.default_rng([list(DUTIES).index(duty), list(PLANS).index(plan)])
    rows = []
    for _ in range(fleets):
        truths, accounts = [], []
        for hours in rng.integers(1500, 6000, machines).tolist():
            rates = RATE * rng.lognormal(0, 0.2) * DUTIES[duty](hours, rng)
            at = PLANS[plan](hours, rng)
            truths.append(rates)
            start = at.astype(np.float64)
            accounts.append(Account.of(start, start + 1, np.ones(at.size), rates[at]))
        scatter = DutyScatter.of(accounts)
        for rates, account in zip(truths, accounts, strict=True):
            found = balance(
                account, scatter, fitted=0, now=rates.size, recent=RECENT_HOURS,
                law_margin=0, confidence=0.9,
            )  # fmt: skip
            left = (1 - rates.sum()) / rates[-int(RECENT_HOURS) :].mean()
            error = abs(found.remaining / left - 1) if left > 0 else np.nan
            rows.append(
                (rates.sum() <= found.used_upper, max(left, 0) >= found.remaining_lower, error)
            )
    used, remaining, errors = np.array(rows).T
    return Score(used.mean(), remaining.mean(), float(np.nanmedian(errors)))


def main(machines: int) -> None:
    print(
        "The 90 % bounds that hold on `used` and on `remaining_hours`; the latter's median error."
    )
    print("\n| Duty |", " | ".join(f"Logged {plan}" for plan in PLANS), "|")
    print("|---" * (len(PLANS) + 1) + "|")
    for duty in DUTIES:
        scores = (score(duty, plan, machines // 20) for plan in PLANS)
        cells = (
            f"{it.used_holds:.0%}, {it.remaining_holds:.0%}; {it.remaining_error:.0%}"
            for it in scores
        )
        print(f"| {duty} |", " | ".join(cells).replace("%", " %"), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
