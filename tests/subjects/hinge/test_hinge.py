import math

import numpy as np
import pytest
from scipy import stats

import loadlife
from tests.support import SHARED, needs_shared

# The rate is normal, 1e-5 of the load in MPa with an sd of 2e-5, so lives have closed forms.
BENCH = """[bench.b.law]
mean_rate = [0, 1e-5]
rate_variance = 4e-10
rate_unit = "mm/{time}"
load_unit = "MPa"
tested_loads = ["5 MPa", "35 MPa"]

[hinge.h]
bench = "b"
wear_limit = "1 mm"
"""
FIELD = """
[field.f]
files = "field/*.csv"
sample_rate = "1 Hz"
labels = { path = "{machine}.csv" }
channel.on = "on"
channel.p = { column = "p", unit = "MPa", moving_when = "on > 0" }
"""
Z90 = stats.norm.ppf(0.9)


@pytest.fixture
def run(write):
    def run_hinge(keys, time="h"):
        results = loadlife.run(write("campaign.toml", BENCH.format(time=time) + keys))
        codes = {found["code"] for found in results["warnings"] if found["where"] == "hinge.h"}
        return results["hinge"]["h"], codes

    return run_hinge


def record(write, machine, load, moving_rows):
    rows = [f"{load},1"] * moving_rows + ["1,0"] * (10 - moving_rows)
    write(f"field/{machine}.csv", "\n".join(["p,on", *rows * 50, ""]))


def test_every_figure_of_a_stated_load_has_its_closed_form(run):
    hinge, codes = run("""load = { mean = "200 bar", cv = 0.15 }
service_life = "4000 h"
rate_limit = "0.27 um/h"
required_gamma = 95
monte_carlo = 20000""")
    rate = stats.norm(2e-4, math.hypot(2e-5, 3e-5))
    assert hinge["life_at_mean_rate"] == pytest.approx(5000)
    assert hinge["gamma_life"]["95"] == {"value": pytest.approx(1 / rate.ppf(0.95)), "lower": None}
    assert hinge["failure_probability_at_service_life"] == pytest.approx(rate.sf(2.5e-4))
    assert hinge["rate"]["share_above_limit"] == pytest.approx(rate.sf(2.7e-4))
    assert hinge["averaged"]["allowable_load"]["90"] == pytest.approx(25 - 2 * Z90)
    assert hinge["requirement_met"] is False
    sampled = hinge["monte_carlo"]["gamma_life"]["90"]
    assert sampled["value"] == pytest.approx(1 / rate.ppf(0.9), abs=4 * sampled["error"])
    curve = hinge["reliability_curve"]
    assert curve["reliability"][1:] == pytest.approx(rate.cdf(1 / np.array(curve["time"][1:])))
    assert codes == set()


@pytest.mark.parametrize(("mean", "warned"), [(27.7, False), (27.8, True)])
def test_extrapolation_is_warned_of_from_one_percent_of_the_wear(run, mean, warned):
    _, codes = run(f'load = {{ mean = "{mean} MPa", sd = "3 MPa" }}')
    assert ("extrapolation" in codes) == warned


def test_only_moving_time_wears_and_the_service_life_is_the_machines(run, write):
    record(write, "A", 20, moving_rows=4)
    hinge, _ = run('load = { channel = "f.p" }\nservice_life = "10000 h"\n' + FIELD)
    life = hinge["gamma_life"]["90"]
    assert life["value"] == pytest.approx(1 / (2e-4 + Z90 * 2e-5))
    assert life["machine_hours"] == pytest.approx(life["value"] / 0.4)
    assert hinge["reliability_at_service_life"] == pytest.approx(stats.norm.cdf(2.5))


def test_each_machine_wears_at_its_own_load_and_pace(run, write):
    record(write, "A", 10, moving_rows=8)
    record(write, "B", 30, moving_rows=2)
    hinge, codes = run('load = { channel = "f.p" }\nservice_life = "14000 h"\n' + FIELD)
    machines = hinge["by_machine"]["machines"]
    assert machines["B"]["gamma_life"]["50"]["value"] == pytest.approx(1 / 3e-4)
    assert machines["B"]["gamma_life"]["50"]["machine_hours"] == pytest.approx(1 / 3e-4 / 0.2)
    survive = stats.norm([1e-4, 3e-4], 2e-5).cdf(1 / (14_000 * np.array([0.8, 0.2])))
    assert hinge["by_machine"]["reliability_at_service_life"] == pytest.approx(survive.mean())
    assert "few-machines" in codes


def test_usage_turns_cycles_into_hours(run):
    hinge, _ = run('load = "20 MPa"\nusage = "2 rpm"\nservice_life = "40 h"', time="cycle")
    assert hinge["service_life"] == pytest.approx(4800)
    assert hinge["gamma_life"]["50"]["machine_hours"] == pytest.approx(5000 / 120)


@pytest.mark.parametrize(
    ("life", "code"),
    [
        ("40000 h", "no-allowable-load"),
        ("100 h", "no-allowable-load"),
        ("2000 h", "allowable-load-untested"),
    ],
)
def test_an_allowable_load_outside_the_tests_is_said_to_be(run, life, code):
    hinge, codes = run(f'load = "20 MPa"\nservice_life = "{life}"')
    assert codes == {code}
    assert (hinge["allowable_load"]["90"] is None) == (code == "no-allowable-load")


@pytest.mark.parametrize(
    ("keys", "time", "words"),
    [
        ('load = "96 kN"', "h", r"hinge\.h\.load: this is a force in kN, .* pin's size is needed"),
        ("load = 20", "h", "the unit is missing"),
        ('load = "20 MPa"\nservice_life = "40 h"', "cycle", "add usage"),
        ('load = "20 MPa"\nusage = "3 m/h"', "cycle", "usage: m/h cannot be converted"),
        ('load = "0 MPa"', "h", "gives no wear"),
    ],
)
def test_a_question_that_the_bench_cannot_answer_is_refused(run, keys, time, words):
    with pytest.raises(loadlife.InputError, match=words):
        run(keys, time)


def test_a_signed_force_is_not_taken_for_a_load(run, write):
    record(write, "A", -20, moving_rows=4)
    with pytest.raises(loadlife.InputError, match=r"abs\(\)"):
        run('load = { channel = "f.p" }\n' + FIELD)


@needs_shared
def test_the_real_benchs_bending_curves_are_warned_of(tmp_path):
    results = loadlife.run(SHARED / "cases/hinge-real/campaign.toml", tmp_path)
    raised = {(found["where"], found["code"]) for found in results["warnings"]}
    assert {("bench.alloy", "wear-not-straight"), ("hinge.stated", "beyond-tested-wear")} <= raised
    hinge = results["hinge"]["stated"]
    assert hinge["power_law_life"] > 10 * hinge["life_at_mean_rate"]
