"""A hinge's judged figure, its advice, its warranty claims and its equivalent bench test."""

import math

import numpy as np
import pytest
from scipy import stats

import loadlife
from loadlife.engine.loading import load_campaign
from loadlife.subjects.hinge.maths.planning import depth_to_test, sample_factor
from loadlife.subjects.hinge.step.bench_test import equivalent_test
from loadlife.units import parse_quantity
from tests.steps import outcomes_of
from tests.subjects.hinge.test_forecast import (  # noqa: F401
    ARCHARD,
    HINGE,
    archard_life,
    bench,
    quadratic,
    required,
    true_life,
)

# ruff: noqa: F811
LOAD = 'load = "20 MPa"'
PIN = 'joint = { diameter = "60 mm", width = "70 mm", force = "84 kN" }'


@pytest.fixture
def hinge(write):
    return lambda text: outcomes_of(load_campaign(write("campaign.toml", text)))["hinge.h"]


def advice(figure):
    return {one.text: one for one in (*figure.would_meet, *figure.would_confirm)}


def test_the_figure_is_the_forecast_and_its_errors_give_its_bounds(hinge, bench):
    outcome = hinge(bench() + LOAD)
    life, figure = outcome.result["forecast"]["gamma_life"]["90"], outcome.figure
    assert (figure.value, figure.cautious) == pytest.approx((life["value"], life["lower"]))
    (error,) = figure.errors
    width = math.log(figure.favourable / figure.cautious) / 2 / stats.norm.ppf(0.9)
    assert (error.table, np.linalg.norm(error.effects)) == (
        "bench.b",
        pytest.approx(width, rel=0.1),
    )


def test_the_benchs_error_cancels_between_two_limits_but_not_between_two_loads(hinge, bench):
    keys = bench()
    effects = [
        hinge(text).figure.errors[0].effects
        for text in (keys + LOAD, keys.replace("1500 um", "2 mm") + LOAD, keys + 'load = "5 MPa"')
    ]
    limits, loads = (np.linalg.norm(other - effects[0]) for other in effects[1:])
    assert limits < 1e-9 and loads > 0.5 * np.linalg.norm(effects[0])


@pytest.mark.parametrize("path", [lambda run: run, lambda run: 1.2 * (run / 1.2) ** 1.4])
def test_each_piece_of_advice_just_meets_the_requirement(hinge, bench, path):
    keys, needed = bench(path=path) + PIN, required(8000)
    found = advice(hinge(keys + needed).figure)
    for changed in (
        keys.replace("70 mm", f"{found['hinge-width'].value} mm") + needed,
        keys.replace(PIN, f'load = "{found["hinge-load"].value} MPa"') + needed,
        keys.replace("1500 um", f"{found['hinge-limit'].value} um") + needed,
        keys + required(found["hinge-renewal"].value),
    ):
        figure = hinge(changed).figure
        assert 1 <= figure.value / figure.required < 1.03


def test_a_not_met_is_firm_on_a_straight_path_and_not_where_wear_still_slows(hinge, bench):
    straight = hinge(bench() + LOAD + required(2 * true_life(2e-4))).figure
    assert straight.favourable < straight.required and not straight.would_confirm
    slowing = bench(path=lambda run: 0.25 * (run / 0.25) ** 0.5)
    # The 90 % hinge has worn 1.2 mm after a run of 5.76 mm, which is 4.8 straight lives.
    figure = hinge(slowing + LOAD + required(2.4 * true_life(2e-4))).figure
    assert figure.value < figure.required < figure.favourable
    deeper = advice(figure)["hinge-deeper"]
    assert deeper.values["exponent"] == pytest.approx(0.5, abs=0.05)
    assert deeper.values["reached"] == pytest.approx(0.25, rel=0.15)
    assert 0.25 < deeper.value <= 1.2


def test_the_depth_to_test_follows_the_power_of_time_up_to_the_allowance():
    # Wear is √t, so a rate half as high takes four times as long and twice the depth.
    assert depth_to_test(1, 4, 0.5, 1 / 3, 2, 100) == pytest.approx((2, 4, 16))
    assert depth_to_test(1, 4, 0.5, 1 / 3, 2, 3) == pytest.approx((2, 3, 9))


def test_the_specimens_that_would_settle_it_about_do(hinge, bench):
    assert (sample_factor(5, 8, 3), sample_factor(3, 8, 3)) == (4, None)
    keys = bench() + LOAD
    now = hinge(keys).figure
    needed = required(math.sqrt(now.value * now.cautious))
    (notice,) = (it for it in hinge(keys + needed).notices if it.undermines)
    assert notice.key.endswith(".specimens") and notice.values["amount"] == pytest.approx(90, abs=1)
    scores = stats.zscore(stats.norm.ppf((np.arange(24) + 0.5) / 24), ddof=1)
    more = hinge(bench(scores=scores) + LOAD).figure
    assert more.value / more.cautious < math.sqrt(now.value / now.cautious)


def test_warranty_claims_are_the_worn_out_share_with_an_interval(hinge, bench):
    age = archard_life(200)
    warranty = f'\nwarranty = {{ age = "{age} h", parts = 200, cost = 50 }}'
    known = hinge(ARCHARD + HINGE + LOAD + '\nusage = "10 m/h"' + warranty).result["warranty"]
    assert known["claims"] == {"value": pytest.approx(20, rel=1e-3), "lower": None, "upper": None}
    assert known["cost"]["value"] == pytest.approx(1000, rel=1e-3)
    # The upper end of an 80 % interval is a one-sided bound at 90 %.
    keys = bench() + LOAD
    bound = hinge(keys).figure.cautious
    text = f'confidence = 0.8\n{keys}\nwarranty = {{ age = "{bound} h", parts = 200 }}'
    claims = hinge(text).result["warranty"]["claims"]
    assert claims["lower"] < claims["value"] < claims["upper"] == pytest.approx(20, rel=0.03)


def test_a_bench_test_wears_as_much_as_the_service(hinge, bench):
    setup = hinge(bench() + PIN + '\nusage = "50 %"').product
    test = equivalent_test(setup, parse_quantity("4000 h"), parse_quantity("168 kN"))
    assert (test.load, test.is_tested) == (pytest.approx(40), True)
    assert test.hours == pytest.approx(2000 * quadratic(20) / quadratic(40), rel=0.02)
    assert test.wear == pytest.approx(2000 * quadratic(20), rel=0.02)
    assert not equivalent_test(setup, parse_quantity("1 h"), parse_quantity("50 MPa")).is_tested


@pytest.mark.parametrize(
    ("right", "wrong", "blamed"),
    [
        ("1500 um", "1.2 kg", {"wear_limit"}),
        ("0.3 mm", "0.3 kg", {"initial_wear"}),
        ('"1500 um"', "1.5", {"wear_limit"}),
        ('"0.3 mm"', "0.3", {"initial_wear"}),
        (
            'm"\ninitial_wear = "0.3 mm',
            'm*kg"\ninitial_wear = "0.3 s',
            {"wear_limit", "initial_wear"},
        ),
    ],
)
def test_a_wrong_unit_is_blamed_on_its_own_key(hinge, right, wrong, blamed):
    with pytest.raises(loadlife.InputError) as caught:
        hinge(ARCHARD + HINGE.replace(right, wrong) + LOAD)
    assert {problem.where.rpartition(".")[2] for problem in caught.value.problems} == blamed


@pytest.mark.parametrize(
    "keys", [HINGE + 'load = "20 kPa"', HINGE.replace("1500 um", "15 mm") + PIN]
)
def test_a_pressure_or_a_clearance_that_no_joint_has_undermines(hinge, keys):
    doubts = {it.code for it in hinge(ARCHARD + keys).notices if it.undermines}
    assert doubts == {"outside-physical-range"}
