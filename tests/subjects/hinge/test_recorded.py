"""The wear that each part of a record did: by label, along the hour meter and round the bore."""

import numpy as np
import pytest

import loadlife
from loadlife.subjects.hinge.maths.sliding import depth_round_bore, sector_moments
from loadlife.subjects.hinge.step import forecasting, motion
from loadlife.subjects.hinge.step.life_use import life_use
from tests.subjects.hinge.test_forecast import (  # noqa: F401
    ARCHARD,
    HINGE,
    JOINT,
    archard_life,
    lifted,
    lifting,
    record,
    required,
    run,
)

# ruff: noqa: F811
LOAD = 'load = { channel = "f.p" }\n'


@pytest.mark.parametrize(
    ("directions", "greatest"),
    [([31.0], 1.273), (np.linspace(-60, 60, 2001), 1.053), (np.arange(3600) / 10, 0.405)],
)
def test_a_force_that_moves_round_the_bore_spreads_its_wear(directions, greatest):
    ones = np.ones(len(directions))
    depths = depth_round_bore(sector_moments(np.array(directions), ones, ones)[0])
    assert depths.max() * 4 / np.pi == pytest.approx(greatest, abs=1e-3)


def test_the_bore_wears_deepest_where_the_heavy_force_points(run, record):
    work = lifting(100, 20)
    field = record(**work, way=np.where(work["force"] < 0, -90, 90))
    hinge, _ = run(ARCHARD + HINGE + JOINT + 'direction = { channel = "f.way" }' + field)
    bore = hinge["round_bore"]
    assert (bore["greatest_at_deg"], bore["greatest"]) == (270, pytest.approx(1 / 1.1))
    assert bore["depths"][bore["angles_deg"].index(90)] == pytest.approx(0.1 / 1.1)


def test_each_label_has_its_share_of_wear_beside_its_share_of_time(run, record):
    record("A/light", **lifting(50, 5))
    field = record("A/heavy", **lifting(200, 20)) + "duty = { light = 0.75, heavy = 0.25 }"
    heavy = run(ARCHARD + HINGE + JOINT + field)[0]["by_label"]["mode"]["heavy"]
    wear = 0.25 * lifted(200, 20)
    assert heavy["share"] == pytest.approx(wear / (wear + 0.75 * lifted(50, 5)))
    shown = heavy["time_share"], heavy["recorded_hours"], heavy["weighted_hours"]
    assert shown == pytest.approx((0.25, 1 / 6, 1 / 12), rel=1e-2)


def test_a_load_wears_only_while_it_moves(run, record):
    record("A/work", p=[10] * 400, v=[1, 0, 0, 0] * 100)
    field = record("B/work", p=[30] * 400, v=[1, 1, 0, 0] * 100)
    field = field.replace('p = "p"', 'p = { column = "p", moving_when = "v > 0" }')
    hinge, _ = run(ARCHARD + HINGE + LOAD + 'usage_while_moving = "9 m/h"' + field)
    assert hinge["by_label"]["machine"]["B"]["share"] == pytest.approx(6 / 7, rel=1e-2)


@pytest.fixture
def used(run, monkeypatch):
    """The life that each record used, taken while the run's context is at hand."""

    def run_for_use(text):
        found, notices = [], forecasting.hinge_notices

        def spy(judgement, context):
            context._state.products[context.reference] = judgement.setup
            found.append(life_use(judgement.setup.hinge, context))
            return notices(judgement, context)

        monkeypatch.setattr(forecasting, "hinge_notices", spy)
        run(text)
        return found[0]

    return run_for_use


def test_each_record_uses_its_hours_over_the_life_at_its_own_work(used, record):
    record("A/light", **lifting(50, 5))
    record("B/light", **lifting(50, 0))
    field = record("A/heavy", **lifting(200, 20)) + "duty = { light = 0.9, heavy = 0.1 }"
    use = used(ARCHARD + HINGE + JOINT + field)
    lives = [archard_life(lifted(200, 20)), archard_life(lifted(50, 5)), np.inf]
    assert (use.machine, use.law_margin) == (["A", "A", "B"], 0)
    assert use.used == pytest.approx(use.hours / lives, rel=1e-2)


def test_time_at_level_uses_life_as_its_signal_would(used, write):
    write("levels.csv", "serial,p [MPa],hours [h]\nA,10,30\nA,30,10\nB,20,100\n")
    field = """
[field.f]
files = "levels.csv"
duration = "hours"
labels = { machine = { column = "serial" } }
channel.p = "p"
"""
    use = used(ARCHARD + HINGE + LOAD + 'usage = "5 m/h"' + field)
    assert use.used == pytest.approx([40 / archard_life(75), 100 / archard_life(100)])


def test_no_change_of_size_bench_or_duty_reads_the_samples_again(run, record, monkeypatch):
    record("A/light", **lifting(50, 5))
    keys = ARCHARD + HINGE + JOINT + record("A/heavy", **lifting(200, 20))
    before = run(keys)[0]["life"]["machine_hours"]
    monkeypatch.setattr(motion.TravelAccumulator, "feed", None)
    for old, new in (("9 cm", "18 cm"), ("70 mm", "50 mm"), ("2e-7", "1e-7")):
        keys = keys.replace(old, new)
    after = run(keys + "duty = { light = 0.5, heavy = 0.5 }")[0]["life"]["machine_hours"]
    assert after == pytest.approx(4 * before, rel=1e-3)


@pytest.mark.parametrize(
    ("speeds", "share", "undermines"),
    [([2, 0], 0.8, True), ([2, 0], 0.4, False), ([1, 1], 0.8, None)],
)
def test_an_unused_speed_shows_that_the_hinge_moves_under_load(
    run, record, speeds, share, undermines
):
    field = record(p=[38, 2] * 500, v=speeds * 500)
    keys = LOAD + 'usage = "60 m/h"' + required(share * archard_life(20 * 60))
    assert run(ARCHARD + HINGE + keys + field)[1].get("mixed-conditions") == undermines


def test_a_joint_without_an_angle_turns_a_recorded_force_into_a_pressure(run, record):
    joint = JOINT.replace('angle = { channel = "f.angle" }\n', "")
    hinge, _ = run(ARCHARD + HINGE + 'usage = "10 m/h"\n' + joint + record(force=[63, 189] * 200))
    assert hinge["life"]["machine_hours"] == pytest.approx(archard_life(200), rel=1e-4)


def test_a_gate_that_decides_and_radians_taken_for_degrees_undermine(run, record):
    work = lifting(100, 20)
    work["angle"][40:] /= 10
    keys = ARCHARD + HINGE + required(archard_life(lifted(100, 3))) + JOINT
    assert run(keys + 'gate = "5 deg"' + record(**work))[1]["edit-decides"]
    field = record(**lifting(100, 20))
    field = field.replace(
        'angle = "angle"', 'angle = { column = "angle", unit = "deg", relabel = true }'
    )
    assert run(keys + field)[1]["outside-physical-range"]


@pytest.mark.parametrize(
    ("joint", "words"),
    [
        ('bushing = "boom", force = "9 kN"', "bushing has no meaning without pin"),
        ('force = "9 kN", gate = "1 deg"', "gate has no meaning without an angle"),
        ('gate = "1 deg"', "'force' is missing"),
    ],
)
def test_a_joint_must_be_described_in_one_way(run, joint, words):
    with pytest.raises(loadlife.InputError, match=words):
        run(ARCHARD + HINGE + f'joint = {{ diameter = "60 mm", width = "70 mm", {joint} }}')


def test_a_changed_constant_of_the_loads_formula_only_rescales_the_sums(run, record, monkeypatch):
    work = lifting(100, 20)
    field = record(**work, way=np.where(work["force"] < 0, -90, 90))
    field += 'channel.pin = { formula = "force * share", constants = { share = 1 }, unit = "kN" }'
    keys = ARCHARD + HINGE + JOINT.replace("f.force", "f.pin") + 'direction = { channel = "f.way" }'
    before = run(keys + field)[0]
    monkeypatch.setattr(motion.TravelAccumulator, "feed", None)
    after = run(keys + field.replace("share = 1", "share = 2"))[0]
    for figure in ("machine_hours", "machine_hours_lower"):
        assert after["life"][figure] == pytest.approx(before["life"][figure] / 2, rel=1e-3)
    assert after["round_bore"]["depths"] == pytest.approx(before["round_bore"]["depths"])
