"""The duty mix, the governing machine, the bound, and what a requirement asks next."""

import numpy as np
import pytest

from benchmarks.fatigue_coverage import LOADS, life_and_bound
from tests.subjects.fatigue.rig import CURVE, damage_of, doubts, life_of, lifts, required
from tests.subjects.field.rig import analyse, noise, write_csv, write_log

HEIGHTS = {"A": 60, "B": 100, "C": 70}
BY_MACHINE = "labels.path = '{machine}.csv'\n"
STANDARD = "stress = 'f.x'\ncurve = { standard = 'EN 1993-1-9', category = 71 }\n"


@pytest.mark.parametrize("work", [0.8, 0.05])
@pytest.mark.parametrize(("sign", "offset"), [(1, 0), (1, -200), (-1, 0), (-1, 300)])
def test_a_lift_comes_as_often_as_the_work_whatever_the_static_level(tmp_path, work, sign, offset):
    cycle = np.r_[np.zeros(40), 30, 60, np.full(6, 100), 60, 30]
    values = np.tile(cycle, 20) + noise(1000, sd=0.3)
    modes = np.tile(np.where(cycle > 0, "work", "idle"), 20)
    write_csv(tmp_path / "a.csv", {"x [MPa]": sign * values + offset, "state": modes})
    keys = "sample_rate = '10 Hz'\nlabels.mode.column = 'state'\n"
    result = analyse(
        tmp_path, keys + f"duty = {{ work = {work}, idle = {1 - work} }}", CURVE
    ).fatigue
    assert result["life_hours"] == pytest.approx(life_of(values) * 0.2 / work, rel=1e-3)
    assert sum(result["spectrum"]["cycles"]) == pytest.approx(result["cycles"])


def test_a_mode_that_is_left_out_brings_no_cycle(tmp_path):
    write_log(tmp_path / "work.csv", lifts(30))
    write_log(tmp_path / "proof.csv", lifts(3, height=900))
    found = analyse(tmp_path, "labels.path = '{mode}.csv'\nduty = { work = 1, proof = 0 }", CURVE)
    assert found.fatigue["life_hours"] == pytest.approx(life_of(lifts(30)))
    assert found.fatigue["largest_range"] < 120 and not doubts(found)


def test_the_hardest_worked_machine_is_judged(tmp_path):
    records = {name: lifts(100, n, height) for n, (name, height) in enumerate(HEIGHTS.items())}
    for name, values in records.items():
        write_log(tmp_path / f"{name}.csv", values)
    hardest = life_of(records["B"])
    result = analyse(tmp_path, BY_MACHINE, CURVE + required(1.2 * hardest)).fatigue
    assert result["life_hours"] == pytest.approx(3 / sum(1 / life_of(v) for v in records.values()))
    assert (result["governing_machine"], result["requirement_met"]) == ("B", False)
    assert result["judged_life"] == pytest.approx(hardest)
    assert 0.9 * hardest < result["governing_life_lower"] < hardest
    assert result["factor_for_required_life"] == pytest.approx(1.2 ** (-1 / 3), rel=1e-4)


def test_the_risk_in_service_is_given_for_the_worst_machine_too(tmp_path):
    for name, height in HEIGHTS.items():
        write_log(tmp_path / f"{name}.csv", lifts(50, height=height))
    keys = f"curve.scatter = 0.2\nservice_life = '{life_of(lifts(50, height=100))} h'"
    service = analyse(tmp_path, BY_MACHINE, CURVE + keys).fatigue["service"]
    assert service["failure_probability"] < 0.1
    assert service["governing_failure_probability"] == pytest.approx(0.5)


def test_a_machine_does_the_fleets_damage_in_a_mode_that_it_lacks(tmp_path):
    records = {"A_lift": lifts(50, 1, 90), "B_lift": lifts(50, 2, 70), "B_drive": lifts(80, 3, 30)}
    for name, values in records.items():
        write_log(tmp_path / f"{name}.csv", values)
    keys = "labels.path = '{machine}_{mode}.csv'\nduty = { lift = 0.25, drive = 0.75 }"
    result = analyse(tmp_path, keys, CURVE).fatigue
    expected = 1 / (0.25 / life_of(records["A_lift"]) + 0.75 / life_of(records["B_drive"]))
    assert (result["governing_machine"], result["governing_life"]) == ("A", pytest.approx(expected))


def test_machines_that_share_a_file_are_counted_apart(tmp_path):
    one, other = lifts(40, 1), 500 + lifts(40, 2, 50)
    values = np.r_[one, other]
    write_csv(tmp_path / "a.csv", {"x [MPa]": values, "unit": np.repeat(["P", "Q"], len(one))})
    result = analyse(
        tmp_path, "sample_rate = '10 Hz'\nlabels.machine.column = 'unit'", CURVE
    ).fatigue
    found = {part["name"]: part["damage"] for part in result["by_machine"]}
    assert found == pytest.approx({"P": damage_of(one), "Q": damage_of(other)})


def test_no_figure_depends_on_the_names_or_the_order_of_files_and_machines(tmp_path):
    random = np.random.default_rng(0)
    records = [(n % 2, lifts(int(random.integers(3, 200)), n, spread=0.3)) for n in range(40)]
    found = []
    for folder, machines, numbers in (("a", "AB", range(40)), ("b", "ZY", random.permutation(40))):
        for number, (machine, values) in zip(numbers, records, strict=True):
            write_log(tmp_path / folder / f"{number}_{machines[machine]}.csv", values)
        keys = "labels.path = '*_{machine}.csv'"
        result = analyse(tmp_path / folder, keys, CURVE + required(100)).fatigue
        figures = {key: value for key, value in result.items() if isinstance(value, float)}
        del figures["life_hours_joined"]
        found.append((figures, [cycle["range"] for cycle in result["worst_cycles"]]))
    assert found[0] == (pytest.approx(found[1][0], rel=1e-9), found[1][1])


@pytest.mark.parametrize(("gamma", "judged"), [("", 95), ("gamma = [50, 80]\n", 80)])
def test_stating_the_scatter_does_not_ease_the_requirement(tmp_path, gamma, judged):
    write_log(tmp_path / "a.csv", lifts(100))
    keys = STANDARD.replace("71", "71, scatter = 0.2") + gamma + required(1)
    result = analyse(tmp_path, fatigue=keys).fatigue
    assert result["judged_life"] == result["gamma_life"][str(judged)]["value"]
    assert (result["judged_life"] == pytest.approx(result["life_hours"])) == (judged == 95)


@pytest.mark.parametrize(
    "keys",
    [STANDARD, STANDARD + "gate = '35 MPa'\n", CURVE + "goodman.ultimate_strength = '400 MPa'\n"],
)
@pytest.mark.parametrize("times", [0.3, 6])
def test_the_factor_for_the_required_life_just_gives_it(tmp_path, keys, times):
    write_log(tmp_path / "a.csv", 40 + lifts(400, height=35, spread=0.4))
    hours = times * analyse(tmp_path, fatigue=keys + "factor = 1.3").fatigue["life_hours"]
    first = analyse(tmp_path, fatigue=keys + required(hours) + "factor = 1.3").fatigue
    again = analyse(tmp_path, fatigue=keys + f"factor = {first['factor_for_required_life']}")
    assert again.fatigue["life_hours"] == pytest.approx(hours, rel=0.005)


@pytest.mark.parametrize("load", ["Gaussian, one octave", "Lognormal lifts, σ 0.35"])
def test_the_bound_holds_in_nine_records_of_ten_and_is_not_far_off(load):
    random = np.random.default_rng(5)
    truth, _ = life_and_bound(LOADS[load](random, 60_000), 3)
    ratios = np.array([life_and_bound(LOADS[load](random, 200), 3)[1] for _ in range(150)]) / truth
    assert 0.85 <= np.mean(ratios <= 1) <= 0.98
    assert np.median(ratios) > 0.8


def test_the_bound_sees_work_that_changes_slowly():
    steady = lifts(1200, spread=0.2)
    in_order = steady.reshape(-1, 12)[np.argsort(steady[6::12])].ravel()
    (life, lower), (same, slow) = life_and_bound(steady, 3), life_and_bound(in_order, 3)
    assert same == pytest.approx(life, rel=0.01)
    assert slow < 0.8 * life < 0.95 * life < lower


def test_a_duty_mix_takes_the_difference_between_modes_out_of_the_bound(tmp_path):
    write_log(tmp_path / "work.csv", lifts(300))
    write_log(tmp_path / "idle.csv", noise(3600))
    labels = "labels.path = '{mode}.csv'\n"
    free = analyse(tmp_path, labels, CURVE).fatigue
    mixed = analyse(tmp_path, labels + "duty = { work = 0.5, idle = 0.5 }", CURVE).fatigue
    assert free["life_hours_lower"] < 0.7 * free["life_hours"]
    assert mixed["life_hours_lower"] > 0.95 * mixed["life_hours"]


def test_a_mode_with_few_lifts_in_a_long_record_is_still_uncertain(tmp_path):
    write_log(tmp_path / "work.csv", lifts(8, spread=0.3))
    write_log(tmp_path / "idle.csv", noise(30_000, sd=0.2))
    keys = "labels.path = '{mode}.csv'\nduty = { work = 0.5, idle = 0.5 }"
    result = analyse(tmp_path, keys, CURVE).fatigue
    assert result["life_hours_lower"] < 0.7 * result["life_hours"]


def test_a_short_record_leaves_the_requirement_unproven_and_says_how_long_to_record(tmp_path):
    write_log(tmp_path / "a.csv", short := lifts(60, spread=0.35))
    found = analyse(tmp_path, fatigue=CURVE + required(0.8 * life_of(short)))
    assert found.fatigue["requirement_met"] and doubts(found) == {"fatigue-life-unproven": True}
    more = found.fatigue["hours_to_record"]
    assert found.notices[-1].values["hours"] == pytest.approx(more, rel=0.06)
    count = round(60 * (1 + more / found.fatigue["recorded_hours"]))
    lives = np.array([life_and_bound(lifts(count, seed, spread=0.35), 3) for seed in range(30)])
    assert np.median(lives[:, 1] / lives[:, 0]) == pytest.approx(0.8, abs=0.05)


def test_a_long_sound_record_raises_no_doubt(tmp_path):
    write_log(tmp_path / "a.csv", values := lifts(600))
    found = analyse(tmp_path, fatigue=CURVE + required(0.85 * life_of(values)))
    assert (found.fatigue["requirement_met"], found.fatigue["hours_to_record"]) == (True, 0)
    assert not doubts(found)
