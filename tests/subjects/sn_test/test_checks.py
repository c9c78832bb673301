"""Slips in a table of specimens, under headings that say nothing, and sound tables like them."""

import numpy as np
import pytest

from loadlife.engine.loading import load_campaign
from loadlife.errors import InputError
from tests.steps import outcomes_of
from tests.subjects.fatigue.campaigns import doubts_in, run
from tests.subjects.field.rig import write_csv

TESTS = "[sn_test.t]\nfiles = 'tests.txt'\nrange = 'S'\ncycles = 'N'\nmodel = 'line'\n"
WELD = """[spectrum.s]
files = 'counts.txt'
range = 'a'
count = 'n'
duration = '100 h'
[fatigue.g]
stress.spectrum = 's'
curve.sn_test = 't'
"""
RANGES = np.repeat([220.0, 170.0, 130.0, 100.0], 6)
LOTS = np.tile(["k", "w"], 12)


def lives(seed=0):
    return 2e6 * (90 / RANGES) ** 3 * np.random.default_rng(seed).lognormal(0, 0.25, 24)


def write_tests(folder, cycles, ranges=RANGES, **more):
    write_csv(folder / "tests.txt", {"S [MPa]": ranges, "N": np.round(cycles), **more})


def checked(folder, keys=""):
    (folder / "campaign.toml").write_text(TESTS + keys, encoding="utf-8")
    outcome = outcomes_of(load_campaign(folder))["sn_test.t"]
    assert all(it.remedy("en") != it.remedy("ru") for it in outcome.notices if it.undermines)
    return outcome, {notice.code for notice in outcome.notices if notice.undermines}


def judged(folder, keys="", hours=None):
    write_csv(folder / "counts.txt", {"a [MPa]": [110, 120, 130, 140], "n": [901, 702, 503, 304]})
    return run(folder, TESTS + keys + WELD + (f"required_life = '{hours} h'" if hours else ""))


@pytest.mark.parametrize(
    ("cycles", "more", "code"),
    [
        (np.minimum(lives(), 876_543), {}, "sn-run-outs-unmarked"),
        (np.minimum(lives(), 6e5 + 97 * np.arange(24)), {}, "sn-run-outs-unmarked"),
        (np.ceil(lives() / 15e4) * 15e4, {}, "coarse-readings"),
        (np.repeat(lives()[::2], 2), {}, "copied-readings"),
        (lives() * np.where(LOTS == "k", 2.2, 1), {"q": LOTS}, "mixed-conditions"),
        (lives(), {"q": np.repeat([20, 20, 150, 150], 6)}, "mixed-conditions"),
    ],
)
def test_a_slip_undermines(tmp_path, cycles, more, code):
    write_tests(tmp_path, cycles, **more)
    assert code in checked(tmp_path)[1]


@pytest.mark.parametrize("seed", range(8))
def test_sound_tests_with_harmless_columns_do_not(tmp_path, seed):
    failed, cycles = lives(seed) < 1.3e6, np.minimum(lives(seed), 1.3e6)
    harmless = {
        "a": np.arange(1, 25),
        "b": (RANGES / 0.9).round(1),
        "c": np.log10(cycles).round(2),
        "d": np.where(failed, "toe", ""),
        "e": (cycles / 36_000).round(1),
        "f": LOTS,
    }
    write_tests(tmp_path, cycles, z=np.where(failed, "failed", "run-out"), **harmless)
    outcome, doubts = checked(tmp_path, "status = 'z'")
    assert not doubts and list(outcome.unused_columns) == list(harmless)


def test_a_weak_lot_undermines_only_a_requirement_that_it_fails(tmp_path):
    write_tests(tmp_path, lives() * np.where(LOTS == "k", 2.2, 1), q=LOTS)
    weak = judged(tmp_path, "where.q = 'w'\n")
    assert weak["sn_test"]["t"]["failures"] == 12 and "mixed-conditions" not in doubts_in(weak)
    found = judged(tmp_path, hours=weak["fatigue"]["g"]["governing_life_lower"] / 2)
    assert found["fatigue"]["g"]["verdict"] == "met"
    (warning,) = (each for each in found["warnings"] if each["code"] == "mixed-conditions")
    assert warning["prices"][0]["otherwise"] == weak["fatigue"]["g"]["governing_life"]


@pytest.mark.parametrize(("early", "verdict"), [([3], "met"), ([3, 9, 14, 20], "unproven")])
def test_excluded_specimens_are_priced(tmp_path, early, verdict):
    cycles = lives()
    cycles[early] /= 12
    write_tests(tmp_path, cycles, id=np.arange(24))
    keys = f"specimen = 'id'\nexclude = {early}\n"
    lower = judged(tmp_path, keys)["fatigue"]["g"]["governing_life_lower"]
    found = judged(tmp_path, keys, 0.9 * lower)
    assert found["sn_test"]["t"]["failures"] == 24 - len(early)
    assert found["fatigue"]["g"]["verdict"] == verdict and "edit-decides" in doubts_in(found)


@pytest.mark.parametrize(
    ("keys", "message"),
    [("exclude = 3", "'specimen' is missing"), ("specimen = 'id'\nexclude = 77", "no row has")],
)
def test_an_exclusion_must_name_a_specimen(tmp_path, keys, message):
    write_tests(tmp_path, lives(), id=np.arange(24))
    with pytest.raises(InputError, match=message):
        checked(tmp_path, keys)
