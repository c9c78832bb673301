"""What is used and what is left of one part's life, with confidence bounds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

from loadlife.subjects.ledger.maths.account import Account, DutyScatter

_WIDEST_MARGIN = math.log(100)


@dataclass(frozen=True)
class Balance:
    """Shares of the life, and hours. A part that its recent work does not wear has endless ones."""

    used: float
    used_upper: float
    rate: float
    """The share of the life that one hour of the recent work uses."""
    remaining: float
    remaining_lower: float


def balance(
    account: Account,
    scatter: DutyScatter,
    *,
    fitted: float,
    now: float,
    recent: float,
    law_margin: float,
    confidence: float,
) -> Balance:
    """For a part that was `fitted` at that hour of the meter, and goes on as in the `recent` hours.

    `law_margin` is ln(upper bound / estimate) of the rate from the wear law or the S-N curve. It
    is independent of the error of the unlogged hours, so the two margins add as squares.
    """
    score = max(NormalDist().inv_cdf(confidence), 0.0)

    def with_margin(start: float) -> tuple[float, float]:
        used = account.used_between(start, now)
        error = score * scatter.sd_between(account, start, now)
        # The error is a factor on the estimate, unless that is itself lost in the error.
        return used, (used * math.expm1(error / used) if error < used else error * (math.e - 1))

    def left(used: float, rate: float) -> float:
        return 0.0 if used >= 1 else (1 - used) / rate if rate > 0 else math.inf

    recent, by_law = min(recent, now), math.exp(min(law_margin, _WIDEST_MARGIN))
    used, unlogged = with_margin(fitted)
    rate, rate_error = (amount / recent for amount in with_margin(now - recent))
    upper = used + math.hypot(unlogged, used * (by_law - 1))
    remaining = left(used, rate)
    lowers = [left(used * by_law, rate * by_law), left(used + unlogged, rate + rate_error)]
    lower = min(*lowers, left(upper, rate))
    if lower > 0 and remaining < math.inf:
        margin = math.hypot(*(math.log(remaining / one) for one in lowers))
        lower = min(lower, remaining * math.exp(-margin))
    return Balance(used, upper, rate, remaining, lower)
