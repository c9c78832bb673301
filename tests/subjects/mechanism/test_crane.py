"""The example's crane, against its simulation, which shares no code with the solver."""

import copy
import runpy
import tomllib

import numpy as np
import pytest
import tomlkit

import loadlife
from loadlife.engine.loading import load_campaign
from loadlife.errors import InputError
from loadlife.report.formatter import Formatter
from loadlife.subjects.mechanism.chapter import sketch
from loadlife.subjects.mechanism.schema import Mechanism
from loadlife.subjects.mechanism.step.channels import loads_of
from loadlife.units import parse_unit
from tests.support import ROOT

EXAMPLE = ROOT / "data/crane"
SIMULATION = runpy.run_path(str(EXAMPLE / "simulate_crane.py"))
CAMPAIGN = tomllib.loads((EXAMPLE / "campaign.toml").read_text("utf-8"))
UNITS = {name: it["unit"] for name, it in CAMPAIGN["field"]["shift"]["channel"].items()}
UNITS |= {"payload": "kg", "boom_angle": "deg"}
TIME = np.arange(900) / 5
WORK = SIMULATION["work"](np.random.default_rng(1), 400, TIME)
TRUTH = SIMULATION["truth"](*WORK)
POSES = SIMULATION["pose"](*WORK[:3])


def record():
    columns = SIMULATION["record"](np.random.default_rng(1), 400, TIME)
    angle = np.angle(POSES["elbow"] - POSES["foot"], deg=True)
    return columns | {"payload": WORK[3].copy(), "boom_angle": angle}


def crane(changes=()):
    """By dotted keys; None removes one."""
    table = copy.deepcopy(CAMPAIGN["mechanism"]["crane"])
    for key, value in dict(changes).items():
        *path, last = key.split(".")
        inner = table
        for part in path:
            inner = inner.setdefault(part, {})
        inner.pop(last) if value is None else inner.update({last: value})
    return table


def channels(columns, changes=()):
    units = {name: parse_unit(unit) for name, unit in UNITS.items()}
    loads = loads_of(Mechanism.model_validate(crane(changes)), units)
    return loads.start(loads.outputs)(columns)


@pytest.fixture
def run(tmp_path):
    def run_crane(changes=(), files=None, field=(), **tables):
        for name, columns in (files or {"log": record()}).items():
            rows, header = np.column_stack(list(columns.values())), ",".join(columns)
            np.savetxt(tmp_path / f"{name}.csv", rows, "%.3f", ",", header=header, comments="")
        shift = {"files": "*.csv", "time": {"column": "time", "unit": "s"}, **dict(field)}
        shift = {key: value for key, value in shift.items() if value}
        shift["channel"] = {name: {"column": name, "unit": it} for name, it in UNITS.items()}
        campaign = {"field": {"shift": shift}, "mechanism": {"crane": crane(changes)}, **tables}
        (tmp_path / "campaign.toml").write_text(tomlkit.dumps(campaign), "utf-8")
        return loadlife.run(tmp_path / "campaign.toml", tmp_path / "workspace")

    return run_crane


def raised(results):
    """Each of the mechanism's warnings, and whether it undermines."""
    own = [it for it in results["warnings"] if it["where"] == "mechanism.crane"]
    return {it["code"]: bool(it["undermines"]) for it in own}


def test_a_planned_cycle_gives_the_true_forces_and_stress():
    found = channels(record() | TRUTH, {"load.mass": "payload"})
    np.testing.assert_allclose(found["lift_force"], TRUTH["lift_force"], rtol=1e-6)
    np.testing.assert_allclose(found["jib_force"], TRUTH["jib_force"], rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(found["root_top"], TRUTH["root_stress"], rtol=1e-5)
    np.testing.assert_allclose(found["reach"], 1000 * POSES["tip"].real, rtol=1e-8)
    np.testing.assert_allclose(found["elbow_angle"], np.degrees(WORK[1]), atol=1e-6)
    # The link has no weight, so its pins push along it: a direction that is fixed in the link.
    drawn = np.degrees(np.arctan2(3850 - 3820, 3040 - 3480))
    np.testing.assert_allclose(found["knee_direction_link"], drawn, atol=1e-5)


def test_a_cut_in_the_telescopes_overlap_carries_the_whole_moment():
    cut = {"body": "stick", "at": [4860, 2490], "towards": "mouth"}
    found = channels(record() | TRUTH, {"load.mass": "payload", "cut.overlap": cut})
    at = POSES["elbow"] + 0.8 * (POSES["mouth"] - POSES["elbow"])
    weights = SIMULATION["weights"](WORK[3])
    moment = sum(weights[name] * (POSES[name] - at).real for name in ("tip", "telescope"))
    np.testing.assert_allclose(found["overlap_bending"], moment, rtol=1e-6)


def test_the_example_finds_the_simulated_loads_and_raises_no_doubt(run, tmp_path):
    hinge = CAMPAIGN["hinge"]["lift_eye"]
    results = run(bench=CAMPAIGN["bench"], hinge={"eye": hinge})
    found = results["mechanism"]["crane"]
    assert raised(results) == {}
    assert found["load"]["mass"]["mean"] == pytest.approx(WORK[3].mean(), rel=0.02)
    assert found["cuts"]["root"]["gauge_ratio"] == pytest.approx(1.04, abs=0.04)
    assert found["pins"]["lift_eye"]["force"]["max"] == pytest.approx(
        TRUTH["lift_force"].max(), rel=0.03
    )
    angle = np.angle(POSES["lift_eye"] - POSES["lift_base"]) - WORK[0]
    an_hour = np.abs(np.diff(angle)) @ TRUTH["lift_force"][1:] * 3600 / 180
    assert found["pins"]["lift_eye"]["load_times_travel"] == pytest.approx(an_hour, rel=0.03)
    # Archard: depth = k · (4/π) · F/(d·b) · (d/2) · turn, in mm from mm³/(N·m) and kN.
    life = results["hinge"]["eye"]["forecast"]["gamma_life"]["50"]["machine_hours"]
    assert life == pytest.approx(1.2 / (1.5e-6 * 4 / np.pi * an_hour / 2 / 50), rel=0.05)
    worst = next(it for it in found["worst"] if it["channel"] == "lift_eye_force")
    tip = 1000 * POSES["tip"][round(worst["seconds"] * 5)]
    assert complex(*worst["points"]["tip"]) == pytest.approx(tip, abs=15)
    assert any(
        a <= tip.real <= b and c <= tip.imag <= d for a, b, c, d in found["drawing"]["reached"]
    )
    assert "rocker_foot</text>" in (tmp_path / "workspace/report.html").read_text("utf-8")


def test_the_example_is_what_its_simulation_writes(tmp_path):
    SIMULATION["main"](tmp_path)
    for path in (EXAMPLE / "logs").iterdir():
        ours, theirs = (
            np.loadtxt(it, delimiter=",", skiprows=1)
            for it in (path, tmp_path / "logs" / path.name)
        )
        np.testing.assert_allclose(ours, theirs, atol=0.11)
    table = next(it for at, it in load_campaign(EXAMPLE).tables.items() if at.kind == "mechanism")
    names = [
        text
        for it in sketch(table, Formatter("en", 0.9)).marks
        for text in getattr(it, "texts", ())
    ]
    assert names == [*table.points, "root"]


@pytest.mark.parametrize(
    ("sensor", "lost", "kept"),
    [
        ("lift_rod", ["foot_force", "root_top", "load_mass"], ["foot_angle", "reach"]),
        ("lift_length", ["foot_angle", "elbow_force", "reach"], ["elbow_angle", "jib_length"]),
        ("extension", ["reach", "foot_force"], ["foot_angle", "heel_angle", "lift_eye_angle"]),
    ],
)
def test_a_gap_in_a_sensor_is_a_gap_in_just_what_follows_from_it(sensor, lost, kept):
    columns, whole = record(), channels(record())
    columns[sensor][100:110] = np.nan
    found = channels(columns)
    for name in lost:
        whole[name][100:110] = np.nan
    for name in lost + kept:
        np.testing.assert_allclose(found[name], whole[name], rtol=1e-6, atol=1e-6)


def test_means_follow_the_duty_mix_and_extremes_span_the_files(run):
    light, heavy = record(), record()
    light["payload"], heavy["payload"] = np.full(900, 100.0), np.full(900, 500.0)
    field = {"labels": {"path": "{mode}.csv"}, "duty": {"light": 0.75, "heavy": 0.25}}
    results = run({"load.mass": "payload"}, {"light": light, "heavy": heavy}, field)
    found = results["mechanism"]["crane"]
    assert found["load"]["mass"] == pytest.approx({"min": 100, "mean": 200, "max": 500})
    assert {it["file"] for it in found["worst"]} == {"heavy.csv"}
    assert raised(results)["sensors-disagree"]


STOPS = {"cylinder.jib.closed": f"{TRUTH['jib_length'].min() + 1:.0f} mm"}


@pytest.mark.parametrize(
    ("changes", "scaled", "words"),
    [
        ({"cylinder.lift.bore": "90 mm"}, {}, "different loads"),
        ({"points.jib_base": [1500, 3200]}, {}, "different loads"),
        ({}, dict.fromkeys(["lift_piston", "lift_rod", "jib_piston", "jib_rod"], 0.1), "upwards"),
        ({"angle.boom_angle.line": ["foot", "elbow"]}, {"boom_angle": -1}, "contradicts the pose"),
        (STOPS | {"cylinder.jib.stroke": "200 mm"}, {}, "past its end stops"),
    ],
)
def test_sensors_that_disagree_undermine_what_rests_on_them(run, changes, scaled, words):
    columns = {name: it * scaled.get(name, 1) for name, it in record().items()}
    weld = {"weld": CAMPAIGN["fatigue"]["root_weld"] | {"required_life": "1 h"}}
    results = run(changes, {"log": columns}, fatigue=weld)
    found = [it for it in results["warnings"] if it["code"] == "sensors-disagree"]
    assert any(words in it["message"] and "fatigue.weld" in it["undermines"] for it in found)
    assert results["fatigue"]["weld"]["verdict"] == "unproven"


def test_one_faulty_file_among_sound_ones_is_named(run):
    files = {name: record() for name in "abc"}
    files["b"]["jib_rod"] *= 0.75
    messages = [it["message"] for it in run(files=files)["warnings"]]
    assert any("in 1 of 3 files. In b.csv" in message for message in messages)


@pytest.mark.parametrize(("gain", "undermines"), [(1.3, True), (0.6, False), (-1, False)])
def test_a_gauge_undermines_only_where_it_reads_more(run, gain, undermines):
    files = {"a": record(), "b": record()}
    files["a"]["gauge"], files["b"]["gauge"] = gain * TRUTH["root_stress"] + [[0], [300]]
    results = run({"angle.boom_angle.line": ["foot", "elbow"]}, files)
    assert raised(results) == {"gauge-disagrees": undermines}
    assert results["mechanism"]["crane"]["cuts"]["root"]["gauge_ratio"] == pytest.approx(
        gain, rel=0.04
    )


def test_relief_pressure_at_a_stop_loads_no_pin_and_a_slip_is_a_gap(run):
    columns = record()
    columns["jib_rod"][TRUTH["jib_length"] < TRUTH["jib_length"].min() + 2] = 350
    columns["lift_length"][500] = 0
    results = run(STOPS | {"cylinder.jib.stroke": "900 mm"}, {"log": columns})
    assert raised(results) == {"cylinder-at-stop": False, "pose-unreachable": False}
    least = results["mechanism"]["crane"]["cylinders"]["jib"]["force"]["min"]
    assert least == pytest.approx(TRUTH["jib_force"].min(), rel=0.03)


def test_with_the_boom_stretched_noise_does_not_become_force(run, monkeypatch):
    stick = np.radians(np.linspace(50, 59.5, 900))
    work = np.full(900, -0.3), stick, np.zeros(900), np.full(900, 400.0)
    monkeypatch.setitem(SIMULATION["record"].__globals__, "work", lambda *_: work)
    results = run({"load.direction": "any", "cut": None}, {"log": record()})
    assert raised(results) == {"load-undetermined": False}
    assert results["mechanism"]["crane"]["load"]["force"]["max"] < 1.3 * 0.4 * 9.81


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cylinder.jib": None}, "is loose: .*stick.* can move"),
        ({"body.rocker": None, "body.link": None}, "no body carries the point 'knee'"),
        ({"body.boom.points": ["lift_eye", "jib_base", "rocker_foot", "elbow"]}, "nothing joins"),
        ({"body.column.points": ["foot", "lift_base", "elbow"]}, "locked: column and boom"),
        ({"cylinder.twin.ends": ["base", "lift_eye"]}, "locked: the cylinder twin"),
        ({"body.boom.fixed": True}, "2 bodies are fixed"),
        ({"body.telescope.slides_in": "telescope"}, "nothing joins telescope"),
        ({"cylinder.jib.length": None}, "where the cylinder jib stands"),
        ({"body.telescope.travel": None}, "how far telescope slides"),
        ({"cylinder.jib.length": "jib_rod"}, "'jib_rod' .bar. cannot be read in m"),
        ({"cylinder.jib.length": "jib_lenght"}, "Did you mean 'jib_length'"),
        ({"cylinder.jib.rod_side": None}, "rod side is missing"),
        ({"angle.boom_angle.line": ["foot", "tip"]}, "no one body carries"),
        ({"angle.boom_angle.line": ["foot", "base"]}, "cannot move in this drawing"),
        ({"load.direction": "any", "load.moment": True}, "3 part"),
        ({"load.at": "base"}, "on the fixed body"),
        ({"load.at": "tipp"}, "Did you mean 'tip'"),
        ({"unit": "m"}, "m across"),
        ({"points.lift_eye": [300, 700]}, "lie in one place"),
        (
            {
                "cylinder.foot": CAMPAIGN["mechanism"]["crane"]["cylinder"]["jib"],
                "cylinder.jib": None,
            },
            "'foot_force'",
        ),
    ],
)
def test_a_wrong_drawing_is_refused_in_the_users_terms(changes, words):
    with pytest.raises(ValueError, match=words):
        channels(record(), changes)


def test_a_rods_travel_given_as_the_length_is_refused_at_that_cylinder(run):
    columns = record()
    columns["jib_length"] -= 1400
    hinges = {"bench": CAMPAIGN["bench"], "hinge": CAMPAIGN["hinge"]}
    with pytest.raises(InputError, match=r"cylinder\.jib: the drawing cannot reach.*position"):
        run(files={"log": columns}, fatigue=CAMPAIGN["fatigue"], **hinges)


@pytest.mark.parametrize("payload", ["500 kg", "4.903325 kN"])
def test_a_fixed_payload_is_a_mass_or_a_weight(payload):
    np.testing.assert_allclose(channels(record(), {"load.mass": payload})["load_mass"], 500)


def test_rows_without_time_give_no_turning_an_hour(run):
    columns = record()
    with pytest.raises(InputError, match="has no time"):
        run(files={"log": {name: columns[name] for name in UNITS}}, field={"time": None})


def test_a_study_of_the_drawing_solves_the_records_again(run):
    places = {"mechanism.crane.points.lift_base": [[300, 700], [100, 700]]}
    hinges = {"bench": CAMPAIGN["bench"], "hinge": {"foot": CAMPAIGN["hinge"]["foot"]}}
    results = run({"load.mass": "payload"}, study={"lever": {"vary": places}}, **hinges)
    by_hand = run({"load.mass": "payload", "points.lift_base": [100, 700]}, **hinges)
    lives = [
        it["answers"]["hinge.foot"]["value"] for it in results["study"]["lever"]["cases"].values()
    ]
    assert lives[1] == pytest.approx(by_hand["hinge"]["foot"]["judged"]["value"])
    assert lives[1] != pytest.approx(lives[0], rel=0.01)
