import numpy as np
import pandas as pd
import pytest
import rainflow
from scipy import stats

from loadlife.errors import InputError
from loadlife_flows.cli import execute
from tests.subjects.fatigue.rig import CURVE, cycles_of, damage_of, doubts, lifts, required
from tests.subjects.field.rig import analyse, noise, write_csv, write_log


def write_constant_amplitude(path, peak=71.0, cycles=1000):
    """At 2 Hz, so one cycle a second; it ends on the sample that closes the last cycle."""
    write_log(path, np.r_[np.tile([0, peak], cycles), 0], rate=2)


def test_damage_life_and_spectrum_agree_with_the_rainflow_package(tmp_path):
    values = noise(70_000, sd=20)
    write_log(tmp_path / "a.csv", values)
    result = analyse(tmp_path, fatigue=CURVE + "equivalent_cycles = 7000").fatigue
    ranges, means, counts = cycles_of(values)
    assert (result["cycles"], result["largest_range"]) == (counts.sum(), ranges.max())
    assert result["damage"] == pytest.approx(damage_of(values), rel=1e-12)
    assert result["life_hours"] == pytest.approx(7000 / 3600 / damage_of(values))
    assert result["equivalent_range"] == pytest.approx((counts @ ranges**3 / 7000) ** (1 / 3))
    assert result["life_kind"] == "deterministic"
    spectrum, matrix = result["spectrum"], result["matrix"]
    assert spectrum["cycles"] == np.histogram(ranges, spectrum["edges"], weights=counts)[0].tolist()
    shares = np.histogram(ranges, spectrum["edges"], weights=counts * ranges**3)[0]
    assert spectrum["damage_share"] == pytest.approx(shares / shares.sum())
    edges = [matrix["range_edges"], matrix["mean_edges"]]
    assert matrix["cycles"] == np.histogram2d(ranges, means, edges, weights=counts)[0].tolist()


def test_continuous_counts_across_each_machines_files_in_natural_order(tmp_path):
    records = {machine: noise(1200, seed).cumsum().round(3) for seed, machine in enumerate("AB")}
    for machine, values in records.items():
        for number, piece in enumerate(np.split(values, 24)):
            write_log(tmp_path / f"{number}_{machine}.csv", piece)
    labels = "labels.path = '*_{machine}.csv'\n"
    joined = analyse(tmp_path, labels + "continuous = true", CURVE).fatigue
    by_machine = {part["name"]: part["damage"] for part in joined["by_machine"]}
    assert by_machine == pytest.approx({m: damage_of(v) for m, v in records.items()}, rel=1e-12)
    assert sum(part["damage"] for part in joined["by_file"]) == pytest.approx(joined["damage"])
    apart = analyse(tmp_path, labels, CURVE)
    pieces = [piece for values in records.values() for piece in np.split(values, 24)]
    assert apart.fatigue["damage"] == pytest.approx(sum(map(damage_of, pieces)), rel=1e-12)
    assert "residue-dominates" in apart.codes


def test_gate_factor_units_and_goodman(tmp_path):
    values = 60 + noise(3000, sd=15)
    write_log(tmp_path / "a.csv", values * 10, heading="x [bar]")
    keys = "factor = 1.5\ngate = '20 MPa'\ngoodman.ultimate_strength = '0.5 GPa'"
    result = analyse(tmp_path, fatigue=CURVE + keys).fatigue
    ranges, means, counts = cycles_of(1.5 * values)
    counts = counts * (ranges >= 20)
    assert result["cycles"] == counts.sum()
    # Cycles that share a stored cell share its mean.
    damage = counts @ (ranges / (1 - means / 500) / 71) ** 3 / 2e6
    assert result["damage"] == pytest.approx(damage, rel=1e-5)


def test_scatter_gives_gamma_lives_and_reliability(tmp_path):
    write_constant_amplitude(tmp_path / "a.csv")
    keys = "curve.scatter = 0.2\ngamma = [50, 99]\nservice_life = '100 h'\ndamage_limit = 0.5\n"
    result = analyse(tmp_path, fatigue=CURVE + keys + "required_life = '200 h'").fatigue
    median = 0.5 * 2e6 * 1.0005 / 3600
    law = stats.lognorm(0.2 * np.log(10), scale=median)
    assert result["gamma_life"]["50"]["value"] == pytest.approx(median)
    assert result["judged_life"] == pytest.approx(law.ppf(0.01))
    assert result["requirement_met"] is False
    assert result["service"]["failure_probability"] == pytest.approx(law.cdf(100))
    assert result["service"]["damage"] == pytest.approx(50 / median)
    curve = result["reliability_curve"]
    assert curve["reliability"] == pytest.approx(law.sf(curve["time"]))


def test_a_standards_curve_gives_a_design_life_below_the_median(tmp_path):
    write_constant_amplitude(tmp_path / "a.csv")
    keys = "stress = 'f.x'\ncurve = { standard = 'en1993-1-9', category = 71, scatter = 0.2 }"
    result = analyse(tmp_path, fatigue=keys + "\ngamma = [50, 95]").fatigue
    assert result["life_kind"] == "design"
    assert result["gamma_life"]["95"]["value"] == pytest.approx(result["life_hours"])
    assert result["gamma_life"]["50"]["value"] > 2 * result["life_hours"]


@pytest.mark.parametrize("from_column", [False, True])
def test_the_duty_mix_reweights_the_damage_of_modes(tmp_path, from_column):
    idle, work = np.tile([0, 7.1], 3000), np.tile([0, 71], 1000)
    if from_column:
        modes = ["idle"] * 3000 + ["work"] * 2000 + ["idle"] * 3000
        write_csv(tmp_path / "a.csv", {"x [MPa]": np.insert(idle, 3000, work), "state": modes})
    else:
        write_csv(tmp_path / "idle.csv", {"x [MPa]": idle})
        write_csv(tmp_path / "work.csv", {"x [MPa]": work})
    labels = "labels.mode.column = 'state'" if from_column else "labels.path = '{mode}.csv'"
    keys = f"sample_rate = '2 Hz'\n{labels}\nduty = {{ idle = '40 %', work = '60 %' }}"
    result = analyse(tmp_path, keys, CURVE).fatigue
    assert result["life_hours"] == pytest.approx(2e6 / 3600 / (0.6 + 0.4e-3), rel=1e-3)
    assert sum(result["spectrum"]["cycles"]) == pytest.approx(result["cycles"])
    lives = {part["name"]: part["life_hours"] for part in result["by_mode"]}
    assert lives == pytest.approx({"idle": 2e9 / 3600, "work": 2e6 / 3600}, rel=1e-3)


def test_invalid_samples_are_stepped_over_and_are_not_recorded_time(tmp_path):
    write_log(tmp_path / "a.csv", [0, 100, np.nan, np.nan, 0, 10, 0], rate=1)
    result = analyse(tmp_path, fatigue=CURVE).fatigue
    assert (result["cycles"], result["recorded_hours"]) == (2, pytest.approx(5 / 3600))


def test_a_constant_channel_gives_no_cycles_and_a_flag(tmp_path):
    write_log(tmp_path / "a.csv", [35.0] * 100)
    found = analyse(tmp_path, fatigue=CURVE + "required_life = '1 h'")
    assert [found.fatigue[key] for key in ("cycles", "damage", "life_hours")] == [0, 0, None]
    assert found.codes == {"constant-channel", "no-cycles"}
    assert found.fatigue["requirement_met"] is None


def test_no_life_is_stated_without_time_or_below_the_cut_off(tmp_path):
    write_csv(tmp_path / "a.csv", {"x [MPa]": [0, 20, 0, 20, 0]})
    result = analyse(tmp_path, fatigue=CURVE + "service_life = '1 h'").fatigue
    assert (result["life_hours"], result["no_life"]) == (None, "no-time-base")
    assert result["worst_cycles"][0]["time"] is None
    unjudged = analyse(tmp_path, fatigue=CURVE + required(1))
    assert (unjudged.fatigue["requirement_met"], doubts(unjudged)["no-time-base"]) == (None, True)
    keys = CURVE + "curve.cutoff_cycles = 1e7\nrequired_life = '1 h'"
    found = analyse(tmp_path, "sample_rate = '1 Hz'", keys)
    assert (found.fatigue["no_life"], found.fatigue["requirement_met"]) == ("no-damage", True)
    assert "no-damage" in found.codes


@pytest.mark.parametrize(
    ("peak", "keys", "code"),
    [
        (500, "", "low-cycle-fatigue"),
        (300, "goodman.ultimate_strength = '140 MPa'", "overload"),
        (100, "gate = '130 MPa'", "no-cycles"),
    ],
)
def test_a_doubtful_count_is_warned_of(tmp_path, peak, keys, code):
    write_constant_amplitude(tmp_path / "a.csv", peak, 10)
    assert doubts(analyse(tmp_path, fatigue=CURVE + keys)) == {code: True}


@pytest.mark.parametrize(
    ("heading", "keys", "message"),
    [
        ("x [um/m]", CURVE, "modulus"),
        ("x", CURVE, "plain number"),
        ("x [MPa]", CURVE + "gamma = 90", "scatter"),
        ("x [MPa]", CURVE + "curve.second_slope = 5", "go together"),
        ("x [MPa]", CURVE + "curve.cutoff_cycles = 1e5", "out of order"),
        ("x [MPa]", CURVE + "curve.sn_test = 'a'", "a tested curve takes no"),
        ("x [MPa]", CURVE + "curve.category = 71", "mixes two forms"),
        ("x [MPa]", "stress = 'f.x'\ncurve = { standard = 'EN 1993-1-9', category = 70 }", "71"),
    ],
)
def test_bad_settings_are_refused(tmp_path, heading, keys, message):
    write_log(tmp_path / "a.csv", [0, 20, 0], heading=heading)
    with pytest.raises(InputError, match=rf"fatigue\.g.*{message}"):
        analyse(tmp_path, fatigue=keys)


@pytest.mark.parametrize(("strength", "overloads"), [(520, 1), (601, 0)])
def test_a_peak_past_the_ultimate_strength_is_an_overload(tmp_path, strength, overloads):
    write_log(tmp_path / "a.csv", [100, 200] * 5 + [100, 600, 100])
    keys = CURVE.replace("71", "400") + f"goodman.ultimate_strength = '{strength} MPa'"
    found = analyse(tmp_path, fatigue=keys)
    assert found.fatigue["damage"] == pytest.approx(overloads, abs=1e-3)
    assert ("overload" in found.codes) == bool(overloads)


@pytest.mark.parametrize("bends", ["knee_cycles = 1e7, second_slope = 5", "cutoff_cycles = 1e7"])
def test_a_curve_by_its_intercept_is_the_curve_through_a_point(tmp_path, bends):
    write_log(tmp_path / "a.csv", lifts(50, height=50, spread=0.5))
    found = [
        analyse(tmp_path, fatigue=f"stress = 'f.x'\ncurve = {{ slope = 3, {point}, {bends} }}")
        for point in ("range = '1 MPa', cycles = 1.458e12", "range = '90 MPa', cycles = 2e6")
    ]
    for key in ("damage", "equivalent_range", "life_hours_lower"):
        assert found[0].fatigue[key] == pytest.approx(found[1].fatigue[key])
    assert not doubts(found[0])


def test_the_largest_cycles_are_found_across_files_frames_and_gaps(tmp_path):
    records = {"a.csv": noise(140_000, 1, 9), "b.csv": noise(900, 2, 12), "c.csv": noise(80, 3, 19)}
    records["a.csv"][500:900] = np.nan
    expected = []
    for name, values in records.items():
        write_log(tmp_path / name, values)
        rows = np.flatnonzero(~np.isnan(values))
        for span, mean, count, *ends in rainflow.extract_cycles(values[rows]):
            top = max(rows[ends], key=lambda row: values[row])
            expected.append((span, mean, count, name, top / 10))
    worst = analyse(tmp_path, fatigue=CURVE).fatigue["worst_cycles"]
    expected = sorted(expected, reverse=True)[:20]
    assert [tuple(cycle.values()) for cycle in worst] == [pytest.approx(c) for c in expected]
    assert {cycle["file"] for cycle in worst} == set(records)


def test_damage_builds_up_where_the_cycles_are(tmp_path):
    write_log(tmp_path / "1.csv", np.r_[noise(3600, sd=0.1), lifts(300)], rate=1)
    write_log(tmp_path / "2.csv", noise(7200, 1, sd=0.1), rate=1)
    result = analyse(tmp_path, fatigue=CURVE).fatigue
    shares = np.interp([0.95, 1.5, 2.05, 4], *result["build_up"].values()) / result["damage"]
    assert shares == pytest.approx([0, 0.5, 1, 1], abs=0.03)
    assert result["build_up"]["hours"][-1] == pytest.approx(4)


@pytest.mark.parametrize("continuous", ["true", "false"])
def test_the_exported_cycles_are_those_of_the_life(tmp_path, continuous):
    values = noise(4000, sd=8).cumsum().round(3) / 10
    for number, piece in enumerate(np.split(values, 2)):
        modes = np.where(np.arange(2000) % 400 < 100, "work", "idle")
        write_csv(tmp_path / f"{number}.csv", {"x [MPa]": piece, "state": modes})
    field = f"sample_rate = '1 Hz'\ncontinuous = {continuous}\nlabels.mode.column = 'state'\n"
    field += "duty = { work = 0.6, idle = 0.4 }"
    result = analyse(tmp_path, field, CURVE + "factor = 2\ngate = '3 MPa'").fatigue
    assert execute(["export", str(tmp_path), str(tmp_path / "out"), "--only", "cycles"]) == 0
    rows = pd.read_parquet(tmp_path / "out/cycles/g.parquet")
    pieces = np.split(2 * values, 1 if continuous == "true" else 2)
    ranges, _, counts = np.hstack([cycles_of(piece) for piece in pieces])
    assert rows["count"] @ rows["range"] ** 2 == pytest.approx((counts * (ranges >= 3)) @ ranges**2)
    assert rows["damage"] @ rows["duty"] == pytest.approx(result["damage"])
    largest = rows.loc[rows["range"].idxmax()]
    assert all(largest[key] == pytest.approx(it) for key, it in result["worst_cycles"][0].items())
