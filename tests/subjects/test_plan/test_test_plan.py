import numpy as np
import pandas as pd
import pytest
from scipy import stats

from loadlife.engine.loading import load_campaign
from loadlife.errors import InputError
from loadlife.subjects.test_plan.maths.programme import block_programme
from loadlife_flows.cli import execute
from tests.steps import outcomes_of
from tests.subjects.fatigue.campaigns import LINE, doubts_in, run
from tests.subjects.fatigue.rig import cycles_of, damage_of, life_of, lifts
from tests.subjects.field.rig import write_csv, write_log

WELD = f"[field.f]\nfiles = '*.csv'\n%s\n[fatigue.g]\nstress = 'f.x'\n{LINE}"
PLAN = "[test_plan.p]\nservice_life = '100 h'\n"
COUNTED = """[spectrum.s]
files = 'a.csv'
range = 'a'
count = 'n'
duration = '100 h'
[fatigue.g]
stress.spectrum = 's'
curve = { standard = 'EN 1993-1-9', category = 71 }
"""
HINGE = """[bench.b.law]
mean_rate = [0, 0, 1e-9]
rate_variance = [0, 0, 1e-18]
rate_unit = 'mm/m'
load_unit = 'MPa'
tested_loads = ['2 MPa', '30 MPa']
[hinge.h]
bench = 'b'
load = '10 MPa'
usage = '40 m/h'
wear_limit = '1.5 mm'
initial_wear = '0.3 mm'
"""


def planned(folder, text):
    (folder / "campaign.toml").write_text(text, encoding="utf-8")
    outcome = outcomes_of(load_campaign(folder))["test_plan.p"]
    return outcome.result, {it.code: bool(it.undermines) for it in outcome.notices}


@pytest.mark.parametrize("seed", range(30))
def test_a_programme_does_the_damage_with_recorded_cycles_and_sooner(seed):
    random = np.random.default_rng(seed)
    ranges = random.lognormal(3, random.uniform(0.01, 0.8), random.integers(1, 400))
    each = (ranges / 71) ** random.uniform(3, 9) / 2e6 * (ranges >= np.quantile(ranges, 0.3))
    counts, blocks = random.uniform(1, 9, len(ranges)) * 10 ** random.uniform(3, 6), 1 + seed % 7
    found = block_programme(ranges, each, counts, blocks)
    cycles = found.cycles_per_repeat * found.repeats
    assert 1 - 1e-9 <= cycles @ each[found.rows] / (counts @ each) <= 1.01
    assert len(cycles) <= blocks and ranges[found.rows[-1]] == ranges.max()
    assert cycles.sum() <= 1.01 * counts.sum()


def test_the_rig_stands_for_the_hardest_machine_and_exports_its_steps(tmp_path):
    write_log(tmp_path / "A.csv", lifts(200, 1, 40))
    write_log(tmp_path / "B.csv", values := lifts(200, 2, 50, 0.3))
    text = WELD % "labels.path = '{machine}.csv'" + "factor = 1.5\n" + PLAN + "fatigue = 'g'\n"
    found = run(tmp_path, text + "range = '100 MPa'\nfrequency = '5 Hz'")
    plan, damage = found["test_plan"]["p"], 100 / life_of(1.5 * values)
    assert (plan["machine"], plan["damage"], doubts_in(found)) == ("B", pytest.approx(damage), {})
    cycles = damage * 2e6 * 0.71**3
    assert plan["constant_range"]["cycles"] == pytest.approx(cycles)
    assert plan["constant_range"]["hours"] == pytest.approx(cycles / 18_000)
    assert execute(["export", str(tmp_path), str(tmp_path / "out"), "--only", "programme"]) == 0
    steps = pd.read_parquet(tmp_path / "out/programme/p.parquet")
    ends = steps[["least_at_gauge", "greatest_at_gauge"]].to_numpy()
    once = np.array([damage_of(1.5 * np.array([low, high, low])) for low, high in ends])
    assert once @ steps["cycles"] == pytest.approx(damage, rel=1e-3)
    assert np.ptp(ends, axis=1).max() == pytest.approx(cycles_of(values)[0].max())


@pytest.mark.parametrize(
    ("ranges", "keys", "expected"),
    [
        ([10, 20], "", {"no-damage": False}),
        ([40, 80], "range = '90 MPa'", {"range-above-service": False}),
        ([40, 80], "range = '500 MPa'", {"range-above-service": True}),
        ([200, 400], "", {"service-exceeds-life": False}),
    ],
)
def test_a_doubtful_rig_test_is_warned_of(tmp_path, ranges, keys, expected):
    write_csv(tmp_path / "a.csv", {"a [MPa]": ranges, "n": [90_000, 4000]})
    assert planned(tmp_path, f"{COUNTED}{PLAN}fatigue = 'g'\n{keys}")[1] == expected


@pytest.mark.parametrize(("load", "doubts"), [(20, {}), (40, {"test-load-untested": False})])
def test_a_hinges_bench_hours_follow_from_the_wear_law(tmp_path, load, doubts):
    keys = f"hinge = 'h'\nload = '{load} MPa'\nspeed = '0.05 m/s'"
    plan, found = planned(tmp_path, HINGE + PLAN + keys)
    metres = 100 * 40 * (10 / load) ** 2
    assert [plan["bench_test"][key] for key in ("time", "hours", "wear")] == pytest.approx(
        [metres, metres / 180, 4000 * 1e-7], rel=2e-4
    )
    assert found == doubts


@pytest.mark.parametrize(("specimens", "shape"), [(1, 3.5), (5, 2), (60, 0.8)])
def test_parts_that_just_lack_the_reliability_pass_one_test_in_ten(tmp_path, specimens, shape):
    keys = f"{PLAN}assumed_shape = {shape}\n"
    plan, _ = planned(tmp_path, f"{keys}reliability = 0.95\nspecimens = {specimens}")
    lives = stats.weibull_min(shape, scale=100 / stats.weibull_min(shape).isf(0.95))
    assert lives.sf(plan["duration"]) ** specimens == pytest.approx(0.1)
    assert plan["at_other_shape"]["reliability"] < 0.95
    for share, more in ((1, 0), (0.999, 1)):
        duration = f"duration = '{60 * share * plan['duration']!r} min'\n"
        again, _ = planned(tmp_path, f"{keys}{duration}reliability = 0.95")
        assert again["specimens"] == specimens + more
    shown, _ = planned(
        tmp_path, f"{keys}duration = '{plan['duration']} h'\nspecimens = {specimens}"
    )
    assert shown["reliability"] == pytest.approx(0.95)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "nothing to test"),
        ("reliability = 0.9\nspecimens = 5", "'assumed_shape' is missing"),
        ("reliability = 0.9\nassumed_shape = 2", "two of"),
        ("reliability = 0.9\nassumed_shape = 2\nduration = '5 km'", "cannot last"),
        ("reliability = 0.9\nassumed_shape = 2\nduration = '1 s'", "say nothing"),
        ("fatigue = 'g'\nload = '5 MPa'", "`load` needs `hinge`"),
        ("fatigue = 'g'\nrange = '20 MPa'", "below the curve's cut-off"),
        ("fatigue = 'g'\nrange = '150 GPa'", "in one cycle"),
    ],
)
def test_bad_plans_are_refused(tmp_path, keys, message):
    write_csv(tmp_path / "a.csv", {"a [MPa]": [40, 80], "n": [9000, 400]})
    with pytest.raises(InputError, match=message):
        planned(tmp_path, COUNTED + PLAN + keys)
