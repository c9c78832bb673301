"""How doubt travels between tables, and how each verdict reaches the user."""

import json

import pytest

from loadlife.campaign.values import Reference
from loadlife.engine.history import newly
from loadlife.engine.loading import load_campaign
from loadlife.engine.verdicts import undermined, verdict_of
from loadlife.notices import Notice
from loadlife.subjects.step import Outcome
from loadlife_flows.cli import execute
from tests.report.reading import Page, first_screen, sheets

STEEL = 'strength = { mean = "350 MPa", sd = "25 MPa" }'
LINKED = f"""[field.f]
files = "log.csv"
[part.a]
stress = {{ channel = "f.x" }}
{STEEL}
[part.b]
stress = {{ channel = "f.y" }}
{STEEL}
[structure.with_a]
parts = "a"
[structure.with_b]
parts = "b"
[bench.rig]
files = "log.csv"
load = "p"
rate = "r"
[hinge.pin]
bench = "rig"
load = "10 MPa"
wear_limit = "1 mm"
[replacements.compared]
weibull = {{ shape = 2, scale = "900 h" }}
hinge = "pin"
"""
LUG = """[part.{name}]
stress = {{ mean = "200 MPa", sd = "30 MPa" }}
strength = {{ mean = "350 MPa", sd = "40 MPa"{n} }}
required_reliability = {required}
"""
MET = LUG.format(name="sound", n="", required=0.998)
UNPROVEN = LUG.format(name="thin", n=", n = 4", required=0.998)
NOT_MET = LUG.format(name="weak", n="", required=0.999)


@pytest.mark.parametrize(
    ("source", "keys", "reached"),
    [
        ("field.f", {}, ""),
        ("field.f", {"undermines": "answers"}, "f a b with_a with_b"),
        ("field.f", {"undermines": "answers", "channels": ("y",)}, "f b with_b"),
        ("bench.rig", {"undermines": "answers"}, "rig pin"),
        ("part.a", {"undermines": "answers"}, "a with_a"),
        ("part.a", {"undermines": "verdict"}, "a"),
        ("structure.with_a", {"also": ("part.a",)}, "a"),
    ],
)
def test_doubt_reaches_just_the_tables_that_rest_on_its_source(write, source, keys, reached):
    write("log.csv", "")
    tables = load_campaign(write("campaign.toml", LINKED)).tables
    found = undermined(Notice("any", **keys), Reference(*source.split(".")), tables)
    assert [table.name for table in found] == reached.split()


@pytest.mark.parametrize(
    ("met", "unjudged", "in_doubt", "verdict"),
    [
        (None, False, True, None),
        (None, True, True, "unproven"),
        (True, False, False, "met"),
        (True, False, True, "unproven"),
        (False, False, True, "not-met"),
    ],
)
def test_the_verdict(met, unjudged, in_doubt, verdict):
    assert verdict_of(Outcome({"requirement_met": met}, unjudged=unjudged), in_doubt) == verdict


@pytest.mark.parametrize(
    ("text", "statuses"), [(MET, [0, 0]), (UNPROVEN, [0, 3]), (NOT_MET, [3, 3])]
)
def test_strict_fails_on_unproven_too(write, text, statuses):
    command = ["run", str(write("campaign.toml", text)), "--direct"]
    assert [execute(command), execute([*command, "--strict"])] == statuses


def test_every_output_gives_the_three_verdicts_with_reason_and_remedy(write, tmp_path, capsys):
    campaign = write("campaign.toml", MET + UNPROVEN + NOT_MET)
    execute(["run", str(campaign), "--direct", "--workspace", str(tmp_path)])
    terminal = " ".join(capsys.readouterr().out.split())
    execute(["history", str(campaign), "--workspace", str(tmp_path)])
    history = " ".join(capsys.readouterr().out.split())
    results = json.loads((tmp_path / "results.json").read_text("utf-8"))
    html = (tmp_path / "report.html").read_text("utf-8")
    rows = sheets((tmp_path / "results.xlsx").read_bytes())["Answers"]

    assert [part["verdict"] for part in results["part"].values()] == ["met", "unproven", "not-met"]
    assert [part["requirement_met"] for part in results["part"].values()] == [True, True, False]
    assert [row["Verdict"] for row in rows] == ["not met", "unproven", "met"]
    (doubt,) = results["part"]["thin"]["doubts"]
    in_workbook = " ".join(" ".join(rows[1].values()).split())
    for text in (terminal, history, Page(html).text, in_workbook):
        assert all(" ".join(doubt[key].split()) in text for key in ("reason", "remedy"))
    opening = first_screen(html)
    assert "not met, 1 of 3: Part weak. Not shown by these data, 1 of 3: Part thin." in opening
    questions = Page(html.partition('id="questions"')[2]).text
    assert questions.index("weak") < questions.index("thin") < questions.index("sound")


def test_a_verdict_is_announced_once_when_it_turns():
    old = {"run": 1, "requirements": {"a": True, "b": False}}
    verdicts = {"a": "unproven", "b": "not-met"}
    runs = [old, *({"run": number, "verdicts": verdicts} for number in (2, 3))]
    assert (newly("unproven", runs, since=1), newly("not-met", runs, since=1)) == (["a"], [])
    assert newly("unproven", runs, since=2) == []
