import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.ledger_coverage import score
from loadlife.subjects.ledger.maths.account import Account, DutyScatter
from loadlife.subjects.ledger.maths.balance import balance
from loadlife.subjects.ledger.maths.history import machine_history
from loadlife.subjects.ledger.maths.meter import continuous_meter

NAN = np.nan


def history(meter, rates, hours=0.02, day=NAN):
    meter, rates, hours, day = (
        np.array(it, float) for it in np.broadcast_arrays(meter, rates, hours, day)
    )
    return machine_history(meter, meter, day, hours, rates * hours, NAN)


@pytest.mark.parametrize(
    ("readings", "dated", "undated"),
    [
        ([100, 200, 300, 400], [100, 200, 300, 400], None),
        ([100, 200, 0, 400], [100, 200, 300, 400], None),
        ([100, 200, 0, 0], [100, 200, 300, 400], None),
        ([100, 200, 30, 400, 500], [100, 200, 300, 400, 500], None),
        ([100, 200, 3000, 400, 500], [100, 200, 300, 400, 500], None),
        ([100, 200, 300, 40, 140], [100, 200, 300, 400, 500], [100, 200, 300, 340, 440]),
        ([100, 200, 300, 0, 100], [100, 200, 300, 400, 500], [100, 200, 300, 350, 400]),
    ],
)
def test_a_meter_is_made_continuous(readings, dated, undated):
    readings, days = np.array(readings, float), 10.0 * np.arange(len(readings))
    assert continuous_meter(readings, days).time == pytest.approx(dated)
    assert continuous_meter(readings, None).time == pytest.approx(undated or dated)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.dictionaries(st.integers(1, 200), st.floats(0, 1), min_size=1, max_size=12))
def test_each_hour_takes_the_rate_of_its_nearest_record(records):
    meter, rates = np.array(sorted(records.items())).T * [[10], [1]]
    hours = np.arange(0.25, 2500, 0.5)
    nearest = rates[np.abs(hours[:, None] - meter).argmin(axis=1)]
    account = history(meter, rates, hours=1e-3).account
    assert account.used_by(2500) == pytest.approx(nearest.sum() / 2, abs=0.01)


def test_logging_one_period_more_often_does_not_move_the_account():
    seldom = history([100, 300, 500, 700], [1, 1, 3, 3]).account
    often = history([100, 300, 500, 500, 510, 520, 600, 700], [1, 1, *[3] * 6]).account
    assert often.used_by(700) == pytest.approx(seldom.used_by(700), rel=1e-4)
    assert seldom.used_by(700) == pytest.approx(400 + 3 * 300, rel=1e-4)


@pytest.mark.parametrize(
    ("order", "now"),
    [([1, 10, 11, 2, 3, 4], 1100), ([5, 4, 3, 2, 1], 500), ([1, 2, 3, 4, 1, 2], 600)],
)
def test_undated_files_out_of_order_are_no_new_meter(order, now):
    assert history(100 * np.array(order), 1).now == now


def test_the_dates_of_a_clock_that_was_never_set_are_passed_over():
    found = history([300, 100, 400, 200], 1, day=719163 + np.arange(4) / 1000)
    assert (found.now, found.corrected, found.leaps) == (400, 0, 0)


@pytest.mark.parametrize("meter", ["ends", "starts", "none"])
def test_summaries_of_every_hour_add_up_exactly(meter):
    rng = np.random.default_rng(0)
    hours, rates = rng.uniform(50, 300, 36).round(1), rng.uniform(0, 1e-4, 36)
    readings = {"ends": hours.cumsum(), "starts": hours.cumsum() - hours, "none": NAN}[meter]
    found = history(readings, rates, hours, 738000 + 30 * np.arange(36))
    assert found.now == pytest.approx(hours.sum())
    assert found.account.used_by(found.now) == pytest.approx(hours @ rates)
    assert DutyScatter.of([found.account]).sd_between(found.account, 0, found.now) < 1e-9


def test_a_logger_that_runs_through_the_night_loses_no_wear():
    start = 1000 + np.arange(16.0)
    hours = np.where(np.arange(16) % 8 == 7, 17.0, 1.0)
    account = Account.of(start, start + 1, hours, np.full(16, 1e-4))
    assert account.used_by(1016) == pytest.approx(1016e-4)


def test_the_laws_margin_scales_the_account():
    account = history([1000], 1e-4, hours=1000).account
    found = balance(
        account, DutyScatter.of([account]), fitted=0, now=1000, recent=100,
        law_margin=np.log(2), confidence=0.9,
    )  # fmt: skip
    assert (found.used, found.used_upper) == pytest.approx((0.1, 0.2))
    assert (found.remaining, found.remaining_lower) == pytest.approx((9000, 4000))


@pytest.mark.parametrize("plan", ["every 20th hour", "shifts at random"])
def test_the_bound_holds_on_a_fleet_with_known_truth(plan):
    found = score("a new job every 1000 h", plan, fleets=12)
    assert 0.85 <= found.used_holds <= 0.97
    assert found.remaining_holds >= 0.85
    assert found.remaining_error < 0.15
