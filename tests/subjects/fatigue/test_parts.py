"""One stored count serves every curve, breakdown and account, and says what would meet a need."""

import numpy as np
import pytest

from loadlife.subjects.fatigue.step.counting import Counter
from tests.subjects.fatigue.campaigns import LINE, doubts_in, run
from tests.subjects.fatigue.rig import CURVE, cycles_of, damage_of, doubts, life_of, lifts, required
from tests.subjects.field.rig import analyse, noise, write_csv, write_log

FIELD = "[field.f]\nfiles = '*.csv'\n"
STANDARD = "stress = 'f.x'\ncurve = { standard = 'EN 1993-1-9', category = %d }\n"


def eurocode_damage(values, category, strength=np.inf):
    ranges, means, counts = cycles_of(values)
    ranges = ranges / (1 - np.maximum(means, 0) / strength)
    knee = category * 0.4 ** (1 / 3)
    powers = (ranges / knee) ** np.where(ranges > knee, 3, 5)
    return counts @ (powers * (ranges > knee * 0.05**0.2)) / 5e6


def test_another_curve_factor_gate_or_duty_counts_nothing_again(tmp_path, monkeypatch):
    write_log(tmp_path / "work.csv", work := lifts(200, spread=0.4))
    write_log(tmp_path / "idle.csv", noise(2400))
    labels = "labels.path = '{mode}.csv'\n"
    analyse(tmp_path, labels, CURVE)
    monkeypatch.delattr(Counter, "feed")
    keys = STANDARD % 90 + "factor = 0.8\ngate = '9 MPa'\ngoodman.ultimate_strength = '3000 MPa'"
    result = analyse(tmp_path, labels + "duty = { work = 1, idle = 0 }", keys).fatigue
    life = len(work) / 36_000 / eurocode_damage(0.8 * work, 90, 3000)
    assert result["life_hours"] == pytest.approx(life, rel=1e-5)


def test_each_label_has_its_share_of_time_and_of_damage(tmp_path):
    records = {
        f"{driver}-{mode}": lifts(count, seed, height, 0.3)
        for seed, (driver, mode, count, height) in enumerate(
            [("A", "load", 300, 60), ("B", "load", 100, 80), ("B", "drive", 400, 30)]
        )
    }
    for name, values in records.items():
        write_log(tmp_path / f"{name}.csv", values)
    keys = "labels.path = '{driver}-{mode}.csv'\nduty = { load = 0.25, drive = 0.75 }"
    found = analyse(tmp_path, keys, STANDARD % 71).fatigue["by_label"]
    weighted = np.array([eurocode_damage(it, 71) for it in records.values()]) * [0.5, 0.5, 1.5]
    assert found["driver"]["A"]["share"] == pytest.approx(weighted[0] / weighted.sum(), rel=2e-3)
    assert found["driver"]["A"]["time_share"] == pytest.approx(0.25 * 0.75)
    drive = found["mode"]["drive"]
    assert drive["share"] == pytest.approx(weighted[2] / weighted.sum(), rel=1e-4)
    assert (drive["recorded_hours"], drive["weighted_hours"]) == pytest.approx((4 / 30, 0.2))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_lift_belongs_to_the_phase_in_which_the_stress_moves(tmp_path, sign):
    values = lifts(100)
    phases = np.where(values > 3, "lifting", "rest")
    write_csv(tmp_path / "a.csv", {"x [MPa]": sign * values, "step": phases})
    keys = "sample_rate = '10 Hz'\nlabels.phase.column = 'step'"
    found = analyse(tmp_path, keys, CURVE).fatigue["by_label"]["phase"]
    assert found["lifting"]["share"] == pytest.approx(1, abs=1e-6)


def test_the_stress_history_and_the_spectrum_of_the_required_life(tmp_path):
    write_log(tmp_path / "a.csv", values := lifts(300, spread=0.3))
    result = analyse(tmp_path, fatigue=CURVE + "factor = 1.2\n" + required(1000)).fatigue
    ranges, _, counts = cycles_of(values)
    parameter = 1e4 * counts @ (ranges / ranges.max()) ** 3 / 2e6
    assert result["stress_history"] == {
        "hours": 1000,
        "parameter": pytest.approx(parameter),
        "class": "S5",
    }
    drawn = result["life_spectrum"]
    beyond = [1e4 * counts[1.2 * ranges > 0.999 * size].sum() for size in drawn["ranges"]]
    assert drawn["cumulative_cycles"] == pytest.approx(beyond, rel=0.05, abs=1.01e4)
    assert drawn["damage"] == pytest.approx(1e4 * damage_of(1.2 * values))
    assert drawn["factor"] == pytest.approx(drawn["damage"] ** (-1 / 3))


def test_each_piece_of_advice_meets_the_requirement(tmp_path):
    write_log(tmp_path / "a.csv", values := lifts(300, spread=0.2))

    def weld(keys):
        return run(tmp_path, f"{FIELD}[fatigue.g]\n{keys}")["fatigue"]["g"]

    need = required(2 * life_of(values))
    first = weld(STANDARD % 71 + need)
    advice = {each["key"]: each["value"] for each in first["would_meet"]}
    assert (first["verdict"], first["firm"], advice["curve.category"]) == ("not-met", True, 100)
    assert weld(STANDARD % 90 + need)["verdict"] != "met"
    for keys in (
        STANDARD % 100 + need,
        STANDARD % 71 + need + f"factor = {advice['factor']}",
        STANDARD % 71 + required(advice["required_life"]),
    ):
        assert weld(keys)["verdict"] == "met"


def test_a_short_record_that_just_fails_is_not_firm(tmp_path):
    write_log(tmp_path / "a.csv", values := lifts(40, spread=0.3))
    found = run(tmp_path, f"{FIELD}[fatigue.g]\n{CURVE}{required(1.1 * life_of(values))}")
    weld = found["fatigue"]["g"]
    assert (weld["verdict"], weld["firm"]) == ("not-met", False)
    assert any((each["value"] or 0) > weld["recorded_hours"] for each in weld["would_confirm"])


def test_a_gate_is_priced_as_an_edit(tmp_path):
    write_log(tmp_path / "a.csv", values := lifts(600, spread=0.2))
    keys = f"stress = 'f.x'\n{LINE}gate = '90 MPa'\n{required(1.1 * life_of(values))}"
    found = run(tmp_path, f"{FIELD}[fatigue.g]\n{keys}")
    assert doubts_in(found) == {"high-gate": True, "edit-decides": True}
    assert found["edits"][0]["prices"][0]["otherwise"] == pytest.approx(life_of(values))


@pytest.mark.parametrize(("heading", "unit"), [("x [kPa]", "MPa"), ("x [MPa]", "GPa")])
def test_a_stress_or_a_curve_in_the_wrong_unit(tmp_path, heading, unit):
    write_log(tmp_path / "a.csv", lifts(100), heading=heading)
    found = analyse(tmp_path, fatigue=CURVE.replace("MPa", unit) + required(100))
    assert doubts(found) == {"outside-physical-range": True}


def test_a_study_tells_a_small_step_on_one_record_apart(tmp_path):
    write_log(tmp_path / "a.csv", lifts(30, spread=0.3))
    study = "[study.s.vary]\n'fatigue.g.factor' = [1.0, 1.01]"
    found = run(tmp_path, f"{FIELD}[fatigue.g]\n{CURVE}{study}")
    first, second = (it["answers"]["fatigue.g"] for it in found["study"]["s"]["cases"].values())
    assert second["ratio"] == pytest.approx(1.01**-3) and second["differs"]
    assert first["cautious"] < 0.8 * first["value"]
