"""Whole campaigns on simulated benches and records, whose true lives are known."""

import math

import numpy as np
import pytest
from scipy import stats
from statsmodels.genmod.generalized_linear_model import GLM, GLMResultsWrapper

import loadlife
from loadlife.engine.loading import load_campaign
from loadlife.report.formatter import Formatter
from loadlife.subjects.bench.maths import regression
from loadlife.subjects.hinge.chapter import presenting
from loadlife.subjects.hinge.step.prior import life_reliability, service_rate
from loadlife.units import parse_unit
from tests.steps import outcomes_of

Z90 = stats.norm.ppf(0.9)
LEVELS = (4, 10, 20, 30, 42)
SCORES = stats.zscore(stats.norm.ppf((np.arange(6) + 0.5) / 6), ddof=1)
HINGE = '\n[hinge.h]\nbench = "b"\nwear_limit = "1500 um"\ninitial_wear = "0.3 mm"\n'
BENCH = """[bench.b]
files = "bench.csv"
specimen = "id"
load = "p"
time = "t"
wear = "w"
"""
ARCHARD = '[bench.b.law]\ncoefficient = { mean = "2e-7 mm^3/(N*m)", cv = 0.1 }\n'
FIELD = """
[field.f]
files = "field/*/*.csv"
sample_rate = "1 Hz"
labels = { path = "{machine}/{mode}.csv" }
"""
JOINT = """[hinge.h.joint]
diameter = "70 mm"
width = "9 cm"
force = { channel = "f.force" }
angle = { channel = "f.angle" }
"""


def quadratic(load):
    return 2e-6 * load + 4e-7 * load**2


def true_life(rate):
    return 1.2 / (rate * (1 + 0.15 * Z90))


def archard_life(load_times_metres):
    return 1.2 / (2e-7 * 4 / math.pi * load_times_metres * (1 + 0.1 * Z90))


def required(hours):
    return f'\nservice_life = "{hours} h"\nrequired_gamma = 90\n'


@pytest.fixture
def bench(write):
    def write_bench(law=quadratic, path=lambda run: run, levels=LEVELS, scores=SCORES, unit="h"):
        rows = [
            f"{load}-{n},{load},{time},{path(law(load) * (1 + 0.15 * score) * time)}"
            for load in levels
            for n, score in enumerate(scores)
            for time in np.linspace(0, 0.25 / law(load), 9)
        ]
        write("bench.csv", "\n".join([f"id,p [MPa],t [{unit}],w [mm]", *rows, ""]))
        return BENCH + HINGE

    return write_bench


@pytest.fixture
def record(write):
    def write_record(name="A/work", **columns):
        units = {"p": "MPa", "v": "m/min", "force": "kN", "angle": "rad", "way": "deg"}
        heading = ",".join(f"{key} [{units[key]}]" for key in columns)
        rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
        write(f"field/{name}.csv", "\n".join([heading, *rows, ""]))
        return FIELD + "".join(f'channel.{key} = "{key}"\n' for key in columns)

    return write_record


@pytest.fixture
def run(write):
    def run_campaign(text):
        results = loadlife.run(write("campaign.toml", text))
        hinge = results["hinge"]["h"]
        hinge["life"] = hinge["forecast"]["gamma_life"]["90"]
        return hinge, {found["code"]: bool(found["undermines"]) for found in results["warnings"]}

    return run_campaign


@pytest.mark.parametrize(("share", "verdict"), [(0.7, "met"), (0.97, "unproven"), (1.1, "not-met")])
def test_the_verdict_follows_the_forecast_and_its_bound(run, bench, share, verdict):
    hinge, codes = run(bench() + 'load = "20 MPa"' + required(share * true_life(2e-4)))
    assert hinge["life"]["value"] == pytest.approx(true_life(2e-4), rel=0.02)
    assert (hinge["forecast"]["basis"], hinge["verdict"]) == ("one-load", verdict)
    assert codes.get("required-gamma-unproven", False) == (verdict == "unproven")
    assert sum(law["weight"] for law in hinge["forecast"]["laws"]) == pytest.approx(1)


@pytest.mark.parametrize("scatter", ["normal", "lognormal"])
def test_the_forecast_follows_the_responses_that_statsmodels_is_handed(
    run, bench, monkeypatch, scatter
):
    keys = bench(levels=(10, 30)) + f'load = "20 MPa"\nscatter_law = "{scatter}"' + required(3000)
    before, build = run(keys)[0], GLM.__init__

    def tripled(model, responses, *given, **named):
        # A lognormal law's response is the log of the rate.
        build(
            model,
            responses * 3 if scatter == "normal" else responses + math.log(3),
            *given,
            **named,
        )

    monkeypatch.setattr(regression, "GLM", type("Tripled", (GLM,), {"__init__": tripled}))
    after = run(keys + "gamma = [50, 80]")[0]  # an unchanged campaign would not be computed again
    for figure in ("value", "lower"):
        assert after["life"][figure] == pytest.approx(before["life"][figure] / 3, rel=0.02)
    assert (before["verdict"], after["verdict"]) == ("met", "not-met")


def test_the_bound_follows_statsmodels_covariances(run, bench, monkeypatch):
    keys = bench() + 'load = "20 MPa"'
    before, covariance = run(keys)[0]["life"], GLMResultsWrapper.cov_params
    monkeypatch.setattr(GLMResultsWrapper, "cov_params", lambda fit: 100 * covariance(fit))
    after = run(keys + "\ngamma = [80, 90]")[0]["life"]
    assert after["value"] == before["value"] and after["lower"] < 0.8 * before["lower"]


def test_the_bound_of_the_life_and_that_of_the_reliability_agree(run, bench):
    keys = bench() + 'load = { mean = "20 MPa", sd = "3 MPa" }\ngamma = 95\n'
    lower = run(keys.replace("gamma = 95", "gamma = [90, 95]"))[0]["forecast"]["gamma_life"]["95"][
        "lower"
    ]
    hinge, _ = run(keys + required(lower))
    assert hinge["forecast"]["reliability_lower"] == pytest.approx(0.95, abs=1e-9)


def test_the_allowable_load_is_that_at_which_the_forecast_just_holds(run, bench):
    keys = bench(path=lambda run: 1.2 * (run / 1.2) ** 1.4) + required(3000)
    load = run(keys + 'load = "20 MPa"')[0]["forecast"]["allowable_load"]["90"]
    assert true_life(quadratic(load)) == pytest.approx(3000, rel=0.03)


def test_quickening_is_followed_by_the_forecast_and_the_fleets_prior(write, bench):
    text = bench(path=lambda run: 1.2 * (run / 1.2) ** 1.4) + 'load = "20 MPa"'
    outcomes = outcomes_of(load_campaign(write("campaign.toml", text)))
    hinge, setup = outcomes["hinge.h"].result, outcomes["hinge.h"].product
    life = hinge["forecast"]["gamma_life"]["90"]["value"]
    assert life == pytest.approx(true_life(2e-4), rel=0.03)
    assert hinge["gamma_life"]["90"]["value"] > 1.3 * life
    assert outcomes["bench.b"].result["quickening"]["bend"] == pytest.approx(1.4, abs=0.01)
    assert "wear-not-straight" in {notice.code for notice in outcomes["bench.b"].notices}
    rate = service_rate(setup)
    assert (rate.mean, rate.sd) == pytest.approx((2e-4, 3e-5), rel=0.07)
    assert 0.02 < rate.mean_error / rate.mean < 0.06
    assert life_reliability(setup, np.array([life]), parse_unit("h")) == pytest.approx(0.9)
    assert life_reliability(setup, np.array([60 * life]), parse_unit("min")) == pytest.approx(0.9)


@pytest.mark.parametrize(("hours", "verdict"), [(2000, "met"), (4000, "unproven")])
def test_running_in_that_is_left_out_undermines_only_where_it_decides(run, bench, hours, verdict):
    keys = bench(path=lambda run: run + 0.7 * (run > 0))
    hinge, codes = run(keys + 'load = "20 MPa"' + required(hours))
    assert (hinge["verdict"], codes["initial-wear-missing"]) == (verdict, verdict != "met")
    assert "initial-wear-missing" not in run(keys.replace("0.3 mm", "0.8 mm") + 'load = "9 MPa"')[1]


@pytest.mark.parametrize(("share", "verdict"), [(0.3, "met"), (0.7, "unproven")])
def test_a_rare_untested_load_counts_by_its_wear(run, bench, record, share, verdict):
    loads = np.where(np.arange(4000) % 200, 8, 84)
    life = true_life(quadratic(loads).mean())
    hinge, codes = run(
        bench() + 'load = { channel = "f.p" }' + required(share * life) + record(p=loads)
    )
    assert hinge["life"]["value"] == pytest.approx(life, rel=0.05)
    assert hinge["load"]["share_above_tested"] == pytest.approx(0.005)
    assert hinge["forecast"]["wear_share_above_tested"] == pytest.approx(0.265, abs=0.03)
    assert (hinge["verdict"], codes["extrapolation"]) == (verdict, verdict != "met")


def test_where_the_papers_quadratic_gives_no_life_the_forecast_does(run, bench):
    keys = bench(lambda load: 1e-5 * (load - 8), levels=(12, 20, 30, 42))
    hinge, codes = run(keys + 'load = "6 MPa"' + required(1000))
    assert hinge["gamma_life"]["90"]["value"] is None and "no-life-by-paper" in codes
    # The laws fall in proportion to load below the tests, or faster.
    assert true_life(2e-5) < hinge["life"]["value"] < 2 * true_life(2e-5)


def test_specimens_that_outwear_every_law_at_the_service_load_undermine(run, bench):
    keys = bench(lambda load: quadratic(load) * (1 + 3 * (load == 20)), levels=range(12, 32, 2))
    hinge, codes = run(keys + 'load = "20 MPa"' + required(1800))
    assert (hinge["verdict"], codes["law-misses-levels"]) == ("unproven", True)


def test_a_stated_scatter_law_keeps_only_such_laws(run, bench):
    laws = run(bench() + 'load = "20 MPa"\nscatter_law = "normal"')[0]["forecast"]["laws"]
    assert {law["scatter"] for law in laws if law["weight"]} == {"normal"}


def test_the_fitted_law_stands_beside_the_record_and_may_replace_it(run, bench, record):
    loads = np.random.default_rng(0).lognormal(2.6, 0.3, 3000)
    keys, field = bench() + 'load = { channel = "f.p" }', record(p=loads)
    recorded = run(keys + field)[0]
    fitted = run(keys.replace('"f.p"', '"f.p", law = "fitted"') + field)[0]
    assert (recorded["forecast"]["other_load"]["law"], fitted["load"]["law"]) == ("lognormal",) * 2
    for one, other in ((recorded, fitted), (fitted, recorded)):
        beside = one["forecast"]["other_load"]["gamma_life"]["90"]["value"]
        assert beside == pytest.approx(other["life"]["value"]) != one["life"]["value"]
    assert fitted["life"]["value"] == pytest.approx(true_life(quadratic(loads).mean()), rel=0.03)


def test_a_law_that_misses_the_records_heavy_loads_undermines(run, bench, record):
    loads, keys = np.where(np.arange(4000) % 20, 5, 40), bench(lambda load: 2e-8 * load**3)
    life = true_life(np.mean(2e-8 * loads**3))
    keys += 'load = { channel = "f.p", law = "normal" }' + required(1.1 * life)
    assert run(keys + record(p=loads))[1]["load-law-misses-wear"]


def test_usage_counts_every_hour_and_usage_while_moving_only_those_of_motion(run, bench, record):
    field = record(p=[20] * 400, v=[1, 0, 0, 0] * 100)
    field = field.replace('p = "p"', 'p = { column = "p", moving_when = "v > 0" }')
    keys = bench(unit="cycle") + 'load = { channel = "f.p" }\n'
    every, codes = run(keys + 'usage = "3 cycle/h"' + field)
    moving, _ = run(keys + 'usage_while_moving = "3 cycle/h"' + field)
    assert every["life"]["machine_hours"] == pytest.approx(every["life"]["value"] / 3)
    assert moving["life"]["machine_hours"] == pytest.approx(4 * every["life"]["machine_hours"])
    assert "usage-counts-every-hour" in codes and "no-machine-hours" in run(keys + field)[1]
    followed = {(it.figure, it.gamma): it for it in presenting.followed(moving)}["gamma-life", "90"]
    assert (followed.value, followed.unit) == (moving["life"]["machine_hours"], "h")
    assert (
        presenting.answers("hinge.h", moving, Formatter("en", 0.9))[0].limit.rank == followed.value
    )


def test_a_measured_speed_weights_each_load(run, record):
    field = record(p=[30, 5, 5, 90] * 100, v=[2, -1, 1, 0] * 100)
    keys = ARCHARD + HINGE + 'usage = { channel = "f.v" }\n'
    hinge, codes = run(keys + 'load = { channel = "f.p" }' + field)
    assert hinge["life"]["machine_hours"] == pytest.approx(archard_life(70 / 4 * 60), rel=1e-4)
    assert "law-stated" in codes and "extrapolation" not in codes
    stated, _ = run(keys + 'load = "10 MPa"' + field)
    assert stated["life"]["machine_hours"] == pytest.approx(archard_life(600), rel=1e-4)


def lifting(force, strokes):
    """In 600 s, so many lifts of 0.5 rad under `force`, each lowered under a tenth of it."""
    angle = np.pad(np.tile(np.interp(np.arange(20), [0, 10, 20], [0, 0.5, 0]), strokes), (0, 600))
    rising = np.diff(angle[:600], prepend=0) > 0
    return {"force": np.where(rising, -force, force / 10), "angle": angle[:600]}


def lifted(force, strokes):
    """The pressure times the metres slid in an hour."""
    return 1.1 * force * 1000 / (70 * 90) * 0.035 * 0.5 * strokes * 6


def test_a_joint_wears_by_the_distance_under_each_load_in_the_duty_mix(run, record):
    record("A/light", **lifting(50, 5))
    field = record("A/heavy", **lifting(200, 20)) + "duty = { light = 0.75, heavy = 0.25 }"
    hinge, _ = run(ARCHARD + HINGE + JOINT + field)
    true = archard_life(0.75 * lifted(50, 5) + 0.25 * lifted(200, 20))
    assert hinge["life"]["machine_hours"] == pytest.approx(true, rel=1e-4)
    assert hinge["life"]["machine_hours_lower"] < 0.95 * true


def test_each_machine_slides_its_own_distance_whatever_its_name(run, record, tmp_path):
    for name, work in {"A": (100, 5), "B": (100, 20), "C": (150, 10)}.items():
        field = record(f"{name}/work", **lifting(*work))
    hinge, _ = run(ARCHARD + HINGE + JOINT + field)
    own = hinge["forecast"]["machines"]["B"]["gamma_life"]["90"]["machine_hours"]
    assert own == pytest.approx(archard_life(lifted(100, 20)), rel=1e-4)
    assert hinge["forecast"]["basis"] == "by-machine"
    assert own < hinge["life"]["machine_hours"] < 1.1 * own
    (tmp_path / "field/A").rename(tmp_path / "field/Z")
    assert run(ARCHARD + HINGE + JOINT + field)[0]["life"] == pytest.approx(hinge["life"], rel=1e-6)


def test_a_coefficient_is_known_unless_it_has_a_sample_size_and_needs_scatter(run):
    keys = HINGE + 'load = "20 MPa"\nusage = "10 m/h"' + required(0.97 * archard_life(200))
    assert run(ARCHARD + keys)[0]["verdict"] == "met"
    assert run(ARCHARD.replace("0.1 ", "0.1, n = 5 ") + keys)[0]["verdict"] == "unproven"
    hinge, codes = run(ARCHARD.replace(", cv = 0.1", "") + keys)
    assert (hinge["verdict"], codes["no-scatter"]) == ("unproven", True)


def test_what_is_odd_about_the_load_or_the_scatter_is_said(run, record):
    wide = ARCHARD.replace("0.1 ", "0.8 ") + HINGE + "gamma = [5, 90]\n"
    _, codes = run(wide + 'load = { mean = "20 MPa", sd = "12 MPa" }')
    assert {"negative-load", "rate-not-positive", "life-unbounded"} <= set(codes)
    _, codes = run(wide + 'load = { channel = "f.p" }' + record(p=np.linspace(5, 30, 500)))
    assert "short-load-record" in codes and not any(codes.values())


def test_a_cross_check_that_disagrees_is_reported(run, monkeypatch):
    from loadlife.subjects.hinge.maths import cross_checks

    simulate = cross_checks.simulate_lives
    monkeypatch.setattr(cross_checks, "simulate_lives", lambda *given: 1.1 * simulate(*given))
    assert "monte-carlo-differs" in run(ARCHARD + HINGE + 'load = "9 MPa"\nmonte_carlo = 5000')[1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("", "'load' is missing"),
        ('load = "9 MPa"\n' + JOINT, "load has no meaning beside joint"),
        ('usage = "9 m/h"\n' + JOINT, "usage has no meaning beside joint"),
        (JOINT.replace("f.angle", "f.force"), r"joint\.angle: an angle cannot be kN"),
        (JOINT.replace("f.force", "f.angle"), r"joint\.force"),
        (JOINT + 'gate = "90 deg"', "shows no motion"),
        ('load = "9 MPa"\nusage = "-3 m/h"', "usage: -3 m/h is not above zero"),
        ('load = "9 MPa"\nusage = { channel = "f.force" }', "usage: kN cannot be converted"),
        ('load = "9 MPa"\nusage_while_moving = "3 m/h"', "no hours of motion"),
        ('load = { channel = "f.p" }\nusage_while_moving = "3 m/h"', "has no `moving_when`"),
    ],
    ids=lambda value: value[-24:],
)
def test_motion_that_is_described_wrongly_is_refused(run, record, keys, words):
    with pytest.raises(loadlife.InputError, match=words):
        run(ARCHARD + HINGE + keys + record(**lifting(100, 5), p=[9] * 600))


def test_a_joint_needs_a_bench_that_counts_distance(run, bench, record):
    with pytest.raises(loadlife.InputError, match="sliding `speed`"):
        run(bench() + JOINT + record(**lifting(100, 5)))
