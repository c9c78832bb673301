"""Studies of a hinge and a weld, against the same edits made by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import loadlife
from benchmarks.simulated_benches import write_bench
from loadlife.campaign.changes import parts_of
from loadlife.campaign.editing import with_value
from loadlife.engine.loading import load_campaign
from loadlife.engine.session import Session, Watcher
from loadlife.subjects.study.maths.comparing import ratio_of
from loadlife.subjects.study.maths.solving import crossing
from loadlife_flows.cli import execute
from tests.report.reading import Page, sheets

CAMPAIGN = """
[field.shift]
files = "logs/*.csv"
labels = { path = "{mode}.csv" }
duty = { light = 0.5, heavy = 0.5 }

[hinge.pivot]
bench = "bronze"
wear_limit = "1.5 mm"
service_life = "12000 h"
required_gamma = 90

[hinge.pivot.joint]
diameter = "60 mm"
width = "70 mm"
force = { channel = "shift.force" }
angle = { channel = "shift.angle" }

[fatigue.weld]
stress = "shift.stress"
curve = { standard = "EN 1993-1-9", category = 71 }
required_life = "3000 h"
"""
VALUES = {
    "hinge.pivot.bench": ["bronze", "steel"],
    "hinge.pivot.joint.width": ["50 mm", "0.09 m"],
    "field.shift.duty": [{"light": 0.9, "heavy": 0.1}, {"light": 0.2, "heavy": 0.8}],
    "fatigue.weld.curve.category": [56, 112],
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "logs").mkdir()
    time, random = np.arange(3000) / 5, np.random.default_rng(0)
    for mode, level in (("light", 1.0), ("heavy", 1.5)):
        swing, noise = np.sin(time / 3), random.normal(0, 1, (2, len(time)))
        columns = [time, level * (60 + 10 * swing + noise[0]), 30 * swing]
        rows = np.column_stack([*columns, level * (30 * swing + 2 * noise[1])])
        header = "time [s],force [kN],angle [deg],stress [MPa]"
        np.savetxt(folder / f"logs/{mode}.csv", rows, "%.3f", ",", header=header, comments="")
    benches = write_bench(folder / "bronze.csv", 1) + write_bench(folder / "steel.csv", 2, 0.5)
    (folder / "campaign.toml").write_text(CAMPAIGN + benches, "utf-8")
    return folder / "campaign.toml"


def edited(path, changes):
    text = path.read_text("utf-8")
    for key, value in changes.items():
        text = with_value(text, parts_of(key), value)
    return load_campaign(path, text)


def by_hand(path, changes):
    """In a new session, which has computed nothing before."""
    return Session().try_out(edited(path, changes)).results


def test_each_case_equals_the_same_edit_by_hand_and_reads_no_sample_again(path):
    class Reading(Watcher):
        blocks = 0

        def advance(self, read_bytes):
            Reading.blocks += 1

    by_hand(path, {})
    loadlife.run(path)
    study = Session().try_out(edited(path, {"study.s.vary": VALUES}), Reading()).results["study"]
    assert Reading.blocks == 0
    cases = list(study["s"]["cases"].values())
    assert len({it["answers"]["hinge.pivot"]["value"] for it in cases}) == 8
    # Five of the sixteen, among which each two keys take all four pairs of their values.
    for case in (cases[number] for number in (0b0000, 0b0111, 0b1011, 0b1101, 0b1110)):
        results = by_hand(path, case["changes"])
        for where, answer in case["answers"].items():
            kind, name = where.split(".")
            table = results[kind][name]
            assert (table["judged"] | {"verdict": table["verdict"]}).items() <= answer.items()


@pytest.mark.parametrize(
    "solve",
    [
        {"key": "hinge.pivot.joint.width", "between": ["30 mm", "0.3 m"]},
        {"key": "fatigue.weld.factor", "between": [0.2, 5]},
    ],
)
def test_a_solved_value_typed_in_just_meets_the_requirement(path, solve):
    solution = by_hand(path, {"study.s.solve": solve})["study"]["s"]["solution"]
    kind, name = solution["tables"][0].split(".")
    for which, figure in (("estimate", "value"), ("proven", "cautious")):
        typed = by_hand(path, {solve["key"]: solution[f"{which}_setting"]})[kind][name]["judged"]
        assert 1 <= typed[figure] / typed["required"] < 1.01


def test_a_study_has_its_page_and_sheet_and_sets_no_exit_status(path, tmp_path, capsys):
    study = {"study.s.vary": {"hinge.pivot.joint.width": ["20 mm", "200 mm"]}}
    changes = study | {"hinge.pivot.service_life": "100 h", "fatigue.weld.required_life": "1 h"}
    changes["study.s.cases"] = {"long": {"hinge.pivot.service_life": "15000 h"}}
    other = path.with_name("page.toml")
    other.write_text(edited(path, changes).origin.text, "utf-8")
    assert execute(["run", str(other), "--direct", "--workspace", str(tmp_path)]) == 0
    assert "Best of 2 cases: long, 200 mm" in capsys.readouterr().out
    assert "hinge.pivot.joint.width" in Page((tmp_path / "report.html").read_text("utf-8")).text
    rows = sheets((tmp_path / "results.xlsx").read_bytes())["Cases"]
    assert [row["Verdict"] for row in rows] == ["not met", "met"]


def test_a_file_that_only_a_case_names_is_an_input_too(path, tmp_path):
    other = path.with_name("files.toml")
    text = write_bench(path.with_name("lot1.csv"), 1)
    text += '[hinge.h]\nbench = "lot1"\nload = "18 MPa"\nwear_limit = "1 mm"\n'
    other.write_text(text + '[study.s.vary]\nbench.lot1.files = ["lot1.csv", "lot2.csv"]', "utf-8")
    ratios = []
    for factor in (1, 0.5):
        write_bench(path.with_name("lot2.csv"), 1, factor)
        cases = loadlife.run(other, tmp_path)["study"]["s"]["cases"]
        ratios.append(cases["lot2.csv"]["answers"]["hinge.h"]["ratio"])
    assert ratios == pytest.approx([1, 2], rel=0.01)


def test_the_interval_of_two_separate_samples_is_welchs():
    first, second = np.random.default_rng(3).normal([[0], [0.4]], [[0.2], [0.5]], (2, 9))
    figures = [
        (np.exp(it.mean()), {number: (np.array([stats.sem(it)]), len(it) - 1)})
        for number, it in enumerate((second, first))
    ]
    ratio = ratio_of(*figures[0], *figures[1], 0.9)
    expected = stats.ttest_ind(second, first, equal_var=False).confidence_interval(0.9)
    assert np.log([ratio.lower, ratio.upper]) == pytest.approx(expected)


@settings(max_examples=100)
@given(st.floats(-50, 50), st.floats(0.01, 1e4), st.floats(0.02, 0.98), st.booleans())
def test_a_crossing_holds_and_lies_close_to_the_root(low, span, place, rising):
    root = low + place * span

    def margin(value):
        return np.arctan(30 * (value - root) / span) * (1 if rising else -1)

    found = crossing(margin, low, low + span)
    assert margin(found.value) >= 0
    assert found.holds_above is rising
    assert abs(found.value - root) <= 2e-3 * span
