import numpy as np
import pytest

from loadlife.errors import InputError
from loadlife.subjects.duty_class.maths.classes import class_of
from loadlife.subjects.duty_class.maths.lifts import LiftFinder
from tests.subjects.fatigue.campaigns import doubts_in, run
from tests.subjects.field.rig import analyse, write_log

KEYS = "load = 'f.x'\nrated = '1 t'\nservice_life = '8000 h'\n"
MASSES = np.random.default_rng(0).uniform(80, 950, 40)


def crane(masses=MASSES, rate=5, noise=8.0, swing=0.25, ramp=0.0, bounce=False, seed=1):
    """A lift every 40 s, held for 20 s, and a knock of the empty grapple after each."""
    time = np.arange(0, 40, 1 / rate)
    held = np.clip(np.minimum(time - 6, 26 - time) / max(ramp, 1e-9), 0, 1)
    held *= 1 + swing * np.exp(-abs(time - 6) / 6) * np.cos(2.2 * (time - 6))
    held *= ~((time > 8) & (time < 8.5) & bounce)
    loads = np.outer(masses, held) + 400 * ((time >= 34) & (time < 34.5))
    return (loads.ravel() + np.random.default_rng(seed).normal(0, noise, loads.size)).round(1)


def classify(folder, keys=KEYS, field=""):
    found = analyse(folder, f"{field}\n[duty_class.c]\n{keys}")
    own = (notice for notice in found.notices if notice.where == "duty_class.c")
    return found.fatigue, {notice.code: bool(notice.undermines) for notice in own}


@pytest.mark.parametrize(
    "truth",
    [{}, {"rate": 0.5}, {"rate": 100, "noise": 20}, {"swing": 0.6}, {"ramp": 3}, {"bounce": True}],
)
def test_each_lift_is_found_with_its_steady_mass_in_any_blocks(truth):
    loads, finder = crane(**truth), LiftFinder(30, 1.5)
    blocks = np.split(loads, np.sort(np.random.default_rng(3).integers(0, len(loads), 90)))
    step = 1 / truth.get("rate", 5)
    found = np.concatenate([finder.feed(block, np.full(len(block), step))[0] for block in blocks])
    assert found == pytest.approx(MASSES, rel=0.04, abs=10)
    assert np.mean(found**3) == pytest.approx(np.mean(MASSES**3), rel=0.05)


@pytest.mark.parametrize(("heading", "scale"), [("x [kg]", 1), ("x [kN]", 9.80665e-3)])
def test_the_classes_of_a_record(tmp_path, heading, scale):
    write_log(tmp_path / "a.csv", crane()[:-90] * scale, 5, heading)
    result, doubts = classify(tmp_path)
    assert (result["lifts"], result["class_u"], result["class_q"], doubts) == (40, "U6", "Q4", {})
    assert result["lifts_in_service"] == pytest.approx(40 * 8000 * 3600 / 1582)
    assert result["spectrum_factor"] == pytest.approx(np.mean((MASSES / 1000) ** 3), rel=0.01)
    assert sum(result["spectrum"]["lifts"]) == pytest.approx(result["lifts_in_service"])


def test_a_lift_across_two_pieces_of_one_record_counts_once(tmp_path):
    for number, piece in enumerate(np.split(crane(), [4080])):
        write_log(tmp_path / f"{number}.csv", piece, 5, "x [kg]")
    assert classify(tmp_path, field="continuous = true")[0]["lifts"] == 40


def test_the_duty_mix_weights_the_lifts(tmp_path):
    write_log(tmp_path / "load.csv", crane(), 5, "x [kg]")
    write_log(tmp_path / "drive.csv", crane(np.zeros(10)), 5, "x [kg]")
    field = "labels.path = '{mode}.csv'\nduty = { load = 0.25, drive = 0.75 }"
    assert classify(tmp_path, field=field)[0]["lifts_in_service"] == pytest.approx(180_000)


def test_the_hardest_machine_is_held_against_the_design(tmp_path):
    write_log(tmp_path / "A.csv", crane(MASSES / 2), 5, "x [kg]")
    write_log(tmp_path / "B.csv", crane(), 5, "x [kg]")

    def against(classes):
        field = "[field.f]\nfiles = '*.csv'\nlabels.path = '{machine}.csv'\n"
        design = "designed_for = {{ class_u = '{}', class_q = '{}' }}".format(*classes.split())
        return run(tmp_path, f"{field}[duty_class.c]\n{KEYS}{design}")

    short = against("u5 q3")["duty_class"]["c"]
    hours = 5e5 * 0.25 / (90 * np.mean((MASSES / 1000) ** 3))
    assert (short["verdict"], short["firm"], short["governing_machine"]) == ("not-met", True, "B")
    assert short["governing_hours"] == pytest.approx(hours, rel=0.01)
    assert "U7 and Q3" in short["would_meet"][0]["text"]
    assert against("U7 Q3")["duty_class"]["c"]["verdict"] == "met"
    assert doubts_in(against("U6 Q3"))["duty-unproven"]


@pytest.mark.parametrize(
    ("loads", "code", "undermines"),
    [
        (crane() + 150, "never-unloaded", True),
        (-crane(), "no-lifts", True),
        (crane() / 10, "outside-physical-range", True),
        (crane() * 1.3, "lifts-above-rated", False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_load_is_warned_of(tmp_path, loads, code, undermines):
    write_log(tmp_path / "a.csv", loads, 5, "x [kg]")
    assert classify(tmp_path)[1] == {code: undermines}


def test_the_empty_reading_is_taken_off(tmp_path):
    write_log(tmp_path / "a.csv", crane() + 150, 5, "x [kg]")
    result, doubts = classify(tmp_path, KEYS + "empty = '150 kg'")
    assert (result["lifts"], doubts) == (40, {})
    assert result["heaviest_lift"] == pytest.approx(MASSES.max(), rel=0.01)


@pytest.mark.parametrize(("heading", "rated"), [("x [MPa]", "1 t"), ("x [kg]", "1 m")])
def test_a_load_must_be_a_mass_or_a_force(tmp_path, heading, rated):
    write_log(tmp_path / "a.csv", crane(), 5, heading)
    with pytest.raises(InputError, match="lifted load cannot be"):
        classify(tmp_path, KEYS.replace("1 t", rated))


def test_a_limit_belongs_to_its_class():
    assert [class_of("U", n) for n in (10, 5e5, 500_001, 9e6)] == ["U0", "U5", "U6", "above U9"]
    assert [class_of("Q", k) for k in (0.01, 0.125, 0.13, 1.0)] == ["Q0", "Q2", "Q3", "Q5"]
