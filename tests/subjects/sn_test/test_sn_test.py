from types import SimpleNamespace

import numpy as np
import pytest

import loadlife
from benchmarks.sn_coverage import SERIES
from loadlife.errors import InputError
from tests.subjects.fatigue.rig import required
from tests.subjects.field.rig import write_csv, write_log

PLAIN, STOPPED, WELDS = SERIES.values()
KEYS = "range = 'S'\ncycles = 'N'\n"
WITH_STATUS = KEYS + "status = 'result'\n"


def write_tests(folder, series=PLAIN, size=12, seed=1, words=("failed", "run-out"), name="result"):
    tests = series.simulate(np.random.default_rng(seed), size)
    columns = {"S [MPa]": tests.ranges, "N": tests.cycles.round()}
    status = {name: np.where(tests.failed, *words)} if words else {}
    write_csv(folder / "tests.txt", columns | status)
    return tests


def fitted(folder, keys=KEYS, fatigue="", load=(0, 160) * 50 + (0,)):
    """A fatigue table on the tests, at one cycle a second."""
    write_log(folder / "load.csv", load, rate=2)
    text = f"[field.f]\nfiles = 'load.csv'\n[sn_test.t]\nfiles = 'tests.txt'\n{keys}\n"
    text += f"[fatigue.g]\nstress = 'f.x'\ncurve.sn_test = 't'\n{fatigue}"
    (folder / "campaign.toml").write_text(text, encoding="utf-8")
    results = loadlife.run(folder)
    return SimpleNamespace(
        tests=results["sn_test"]["t"],
        fatigue=results["fatigue"]["g"],
        doubts={it["code"]: "fatigue.g" in it["undermines"] for it in results["warnings"]},
    )


def test_a_line_is_least_squares_and_gives_the_life_of_a_detail(tmp_path):
    tests = write_tests(tmp_path)
    line = np.polyfit(np.log10(tests.ranges), np.log10(tests.cycles), 1)
    sd = np.std(np.log10(tests.cycles) - np.polyval(line, np.log10(tests.ranges)))
    found = fitted(tmp_path, fatigue=required(1))
    result = found.tests["line"]
    assert [-result["slope"], result["intercept"], result["scatter"]] == pytest.approx(
        [*line, sd], rel=1e-4
    )
    assert result["slope_lower"] < result["slope"] < result["slope_upper"]
    hours = 10 ** np.polyval(line, np.log10(160)) / 3600 * 1.01
    assert found.fatigue["life_hours"] == pytest.approx(hours, rel=1e-4)
    assert found.fatigue["judged_life"] == pytest.approx(hours / 10 ** (1.6449 * sd), rel=1e-4)
    assert (found.doubts, found.fatigue["verdict"]) == ({}, "met")


def test_the_tests_uncertainty_enters_the_bound(tmp_path):
    write_tests(tmp_path)
    result = fitted(tmp_path)
    load = (0, result.tests["design_range"]) * 500 + (0,)
    at_design = fitted(tmp_path, load=load).fatigue
    assert at_design["governing_life_lower"] == pytest.approx(2e6 / 3600, rel=0.01)
    found = fitted(tmp_path, fatigue=required(1.1 * 2e6 / 3600), load=load)
    assert found.fatigue["requirement_met"]
    assert found.doubts == {"fatigue-life-unproven": True, "beyond-tested-ranges": False}
    assert "more specimens" in found.fatigue["doubts"][0]["remedy"]


def test_amplitudes_units_and_the_order_of_rows_change_nothing(tmp_path):
    tests = write_tests(tmp_path, STOPPED, 18)
    first = fitted(tmp_path, WITH_STATUS).tests
    columns = {"S [GPa]": tests.ranges / 2000, "N [kcycle]": tests.cycles.round() / 1000}
    columns["Run-out"] = np.where(tests.failed, "", "x")
    write_csv(tmp_path / "tests.txt", {name: values[::-1] for name, values in columns.items()})
    second = fitted(tmp_path, "amplitude = 'S'\ncycles = 'N'\nstatus = 'Run-out'").tests
    assert second["run_outs"] == first["run_outs"] > 0
    assert second["design_range"] == pytest.approx(first["design_range"], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "words", "keys"),
    [
        ("result", ("Разрушен", "не разрушен"), ""),
        ("censored", (0, 1), ""),
        ("failed", ("yes", "no"), ""),
        ("code", (1, 0), "failed = 1"),
        ("code", ("A", "B"), "failed = 'a'\nsurvived = 'b'"),
    ],
)
def test_the_ways_to_mark_a_run_out(tmp_path, name, words, keys):
    tests = write_tests(tmp_path, STOPPED, 18, words=words, name=name)
    result = fitted(tmp_path, f"{KEYS}status = '{name}'\nmodel = 'line'\n{keys}").tests
    assert result["failures"] == tests.failed.sum() < 18


def test_welds_with_a_limit_as_the_curve_of_a_detail(tmp_path):
    write_tests(tmp_path, WELDS, 36)
    found = fitted(tmp_path, WITH_STATUS, "service_life = '60 h'", load=(0, 200) * 50 + (0,))
    assert found.tests["fatigue_limit"]["median"] == pytest.approx(150, rel=0.05)
    assert found.tests["design_range"] == pytest.approx(WELDS.true_design_range(), rel=0.1)
    result = found.fatigue
    assert result["life_hours"] == pytest.approx(2e6 / 8 / 3600, rel=0.25)
    assert result["life_hours_lower"] < 0.97 * result["life_hours"]
    curve = result["reliability_curve"]
    assert result["service"]["reliability"] == pytest.approx(
        np.interp(60, *curve.values()), abs=0.02
    )


def test_a_range_below_the_median_limit_still_breaks_the_weakest(tmp_path):
    write_tests(tmp_path, WELDS, 36)
    result = fitted(tmp_path, WITH_STATUS, required(5000), load=(0, 144) * 50 + (0,)).fatigue
    assert (result["life_hours"], result["requirement_met"]) == (None, False)
    assert set(result["gamma_life"]) == {"90", "95"}


def test_small_cycles_among_large_ones_may_do_damage_below_the_limit(tmp_path):
    write_tests(tmp_path, WELDS, 36)
    load = ((0, 110) * 50 + (0, 200)) * 20 + (0,)
    counted = fitted(tmp_path, WITH_STATUS, load=load).fatigue["governing_life"]
    found = fitted(tmp_path, WITH_STATUS, required(counted / 2), load=load)
    assert found.doubts == {"below-fatigue-limit": True}


@pytest.mark.parametrize(
    ("series", "size", "keys", "words", "code"),
    [
        (WELDS, 36, WITH_STATUS + "model = 'line'", ("failed", "run-out"), "sn-line-misfits"),
        (WELDS, 36, KEYS + "model = 'line'", None, "sn-run-outs-unmarked"),
        (PLAIN, 30, KEYS + "slope = 5", None, "sn-slope-contradicted"),
    ],
)
def test_a_doubtful_fit_undermines(tmp_path, series, size, keys, words, code):
    write_tests(tmp_path, series, size, words=words)
    assert fitted(tmp_path, keys).doubts[code]


def test_points_read_off_a_short_curve(tmp_path):
    write_csv(tmp_path / "tests.txt", {"S [MPa]": [400, 200, 100], "N": [1e4, 8e4, 64e4]})
    found = fitted(tmp_path)
    assert found.tests["line"]["slope"] == pytest.approx(3)
    assert found.doubts == {"sn-no-scatter": True, "sn-extrapolated": False}


def test_ranges_that_are_given_as_amplitudes(tmp_path):
    write_csv(tmp_path / "tests.txt", {"Range [MPa]": [200, 70, 50], "N": [1e5, 2.6e6, 6e6]})
    assert fitted(tmp_path, "amplitude = 1\ncycles = 2").doubts["sn-range-as-amplitude"]


def test_a_stated_slope_serves_tests_at_one_level(tmp_path):
    lives = np.array([4e5, 5e5, 7e5, 11e5])
    write_csv(tmp_path / "tests.txt", {"S [MPa]": [160] * 4, "N": lives})
    result = fitted(tmp_path, KEYS + "slope = 3").tests
    logs = np.log(lives)
    assert result["median_range"] == pytest.approx(160 * (np.exp(logs.mean()) / 2e6) ** (1 / 3))
    # The tabled one-sided tolerance factor for four values, 95 % survival and 90 % confidence.
    bound = np.exp(logs.mean() - 3.957 * logs.std(ddof=1))
    assert result["design_range"] == pytest.approx(160 * (bound / 2e6) ** (1 / 3), rel=0.02)


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("160,4e5,f 160.5,6e5,f 159.8,5e5,f 120,1e7,ro", "", "one level.*no slope.*second level"),
        ("200,4e5,f 160,6e5,f 120,1e7,ro", "", "2 of the specimens failed.*Add specimens"),
        ("200,7e5,f 200,5e5,f 160,6e5,f 160,4e5,f", "", "does not clearly fall.*slope = 3"),
        ("200,1e5,f 200,1.1e5,f 100,8e5,f 100,9e5,f", "model = 'fatigue-limit'", "three levels"),
        ("200,1e5,f -150,3e5,f 100,8e5,f", "", "line 3.*not above zero"),
        ("200,1e5,f 150,0,f 100,8e5,f", "", "line 3.*less than one cycle"),
        ("200,1e5,1 150,3e5,1 100,8e5,0", "", "not understood.*failed ="),
        ("200,1e5,f 150,3e5, 100,8e5,ro", "", "line 3"),
        ("200,1e5,f 150,3e5,f 100,8e5,f", "amplitude = 'S'", "given twice"),
    ],
)
def test_tests_that_fix_no_curve_are_refused(tmp_path, rows, keys, message):
    (tmp_path / "tests.txt").write_text("\n".join(["S [MPa],N,result", *rows.split(), ""]))
    with pytest.raises(InputError, match=f"(?s){message}"):
        fitted(tmp_path, WITH_STATUS + keys)


@pytest.mark.parametrize(
    ("heading", "keys", "message"),
    [
        ("S [MPa],N,note", KEYS, 'mark run-outs.*status = "note"'),
        ("S [MPa],kilocycles,result", WITH_STATUS.replace("'N'", "2"), "multiples of cycles"),
        ("S,N,result", WITH_STATUS, "no unit"),
    ],
)
def test_a_heading_that_contradicts_the_keys_is_refused(tmp_path, heading, keys, message):
    rows = "200,1e5,failed\n150,3e5,failed\n100,8e5,failed\n80,2e6,run-out\n"
    (tmp_path / "tests.txt").write_text(f"{heading}\n{rows}")
    with pytest.raises(InputError, match=f"(?s){message}"):
        fitted(tmp_path, keys)
