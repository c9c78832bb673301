"""What each gesture and form writes, through the workbench's addresses."""

import html
import io
import json
import re
import tomllib
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest

from loadlife.campaign.editing import as_typed, value_at
from loadlife.engine.kinds import KINDS
from loadlife.engine.loading import load_campaign
from loadlife.engine.session import Session
from loadlife.errors import Problem
from loadlife.tools.exploring import settings
from loadlife.tools.exploring.shapes import shape_at, values_in
from loadlife_flows.starting import write_example
from loadlife_flows.workbench.wording import key_words
from tests.flows.workbench.test_server import LIMIT, data_of
from tests.support import ROOT

LOAD = ["hinge", "pivot", "load"]
SHAFT = """[part.shaft]
stress = { mean = "200 MPa", sd = "20 MPa" }
strength = { mean = "280 MPa", sd = "20 MPa" }
required_reliability = 0.999
"""


def test_discarding_and_a_conflict_s_reload_can_be_undone(open_workbench, stated):
    opened, text = open_workbench(stated), stated.read_text()
    opened.act("set", keys=LIMIT, typed="2")
    opened.act("discard")
    assert 'data-do="undo"' in opened.page("answers")
    opened.act("undo")
    stated.write_text(text.replace("1 mm", "3 mm").replace("20 MPa", "25 MPa"))
    opened.poll_disk()
    opened.act("resolve", prefer="theirs")
    assert opened.state.draft == stated.read_text()
    assert 'data-do="undo"' in opened.page("answers")
    opened.act("undo")
    assert opened.state.draft == text.replace("1 mm", "2 mm").replace("20 MPa", "25 MPa")


def test_another_program_s_edit_joins_the_draft_and_no_undo_takes_it_out(open_workbench, stated):
    opened = open_workbench(stated)
    opened.act("set", keys=LIMIT, typed="2")
    stated.write_text(stated.read_text().replace("20 MPa", "25 MPa"))
    opened.poll_disk()
    assert opened.state.draft == stated.read_text().replace("1 mm", "2 mm")
    opened.act("undo")
    assert opened.state.draft == stated.read_text()


def test_a_field_that_changed_elsewhere_is_not_overwritten_unseen(open_workbench, stated):
    opened = open_workbench(stated)
    opened.act("set", keys=LIMIT, typed="2", base="1 mm")
    assert "changed elsewhere" in opened.act("set", keys=LIMIT, typed="3", base="1 mm").text
    opened.act("set", keys=LIMIT, typed="3", base="2")
    assert value_at(opened.state.draft, LIMIT) == "3 mm"


def test_a_request_whose_reply_was_lost_is_done_once(open_workbench, stated):
    opened = open_workbench(stated)
    for _ in range(2):
        opened.act("add-table", kind="rope", id="one")
    assert list(value_at(opened.state.draft, ["rope"])) == ["rope"]


def test_a_bare_number_takes_the_saved_value_s_unit(open_workbench, write):
    opened = open_workbench(write("campaign.toml", SHAFT))
    for typed, verdict in (("99 %", "met"), ("0.999", "not-met")):
        opened.act("set", keys=["part", "shaft", "required_reliability"], typed=typed)
        assert opened.state.answered.results["part"]["shaft"]["verdict"] == verdict


def test_a_mistake_keeps_the_case_of_its_unit_and_is_told_in_russian(open_workbench, stated):
    opened = open_workbench(stated)
    opened.state.problems = [Problem("mm is no unit of load"), Problem("the load is negative")]
    page = opened.page("what-if")
    assert "mm is no unit" in page and "The load is negative" in page
    opened.act("write", base=opened.state.draft, text=stated.read_text() + "wear = 1\n")
    opened.act("language", language="ru")
    (mistake,) = data_of(opened.page("campaign"))["mistakes"]
    assert re.search("[а-я]", mistake["text"]) and "unknown" not in mistake["text"]


def test_a_not_met_answer_says_by_how_much_and_what_would_meet_it(open_workbench, stated):
    stated.write_text(stated.read_text().replace("4000 h", "9000 h"))
    opened = open_workbench(stated)
    result, page = opened.state.kept["hinge"]["pivot"], html.unescape(opened.page("answers"))
    assert result["shortfall"]["text"] in page
    assert result["would_meet"] and all(it["text"] in page for it in result["would_meet"])


def test_a_warning_is_accepted_only_with_a_reason(open_workbench, write):
    part = """[part.boom]
section = { shape = "box", height = "260 mm", width = "180 mm", thickness = "2.5 mm" }
strength = { mean = "700 MPa", sd = "25 MPa" }
bending = { mean = "55 kN*m", sd = "2 kN*m" }
required_reliability = 0.999
"""
    opened = open_workbench(write("campaign.toml", part))
    (doubt,) = opened.state.kept["part"]["boom"]["doubts"]
    assert '"do": "accept"' in opened.page("answers")
    about = {"where": doubt["where"], "code": doubt["code"]}
    assert opened.act("accept", reason=" ", **about).status_code == 400
    opened.act("accept", reason="Ribs every 300 mm", **about)
    opened.act("save", shown=opened.state.draft)
    assert opened.state.kept["part"]["boom"]["verdict"] == "met"
    assert "Ribs every 300 mm" in opened.page("answers")


@pytest.fixture
def two_machines(open_workbench, write):
    """A is at rest for its first 50 s, and B for its last."""
    for name, level, first in (("A", 10, True), ("B", 15, False)):
        loads = (level + ((it < 50) != first) * (80 + 20 * (it % 2)) for it in range(100))
        write(
            f"{name}/1.csv", "time [s],x [kN]\n" + "".join(map("{},{}\n".format, range(100), loads))
        )
    text = '[field.f]\nfiles = "*/*.csv"\nlabels.path = "{machine}/*.csv"\n'
    opened = open_workbench(write("campaign.toml", text))
    opened.page("records")
    return opened


def test_each_machine_gets_its_own_zero_and_never_one_from_working_load(two_machines):
    opened, lane = two_machines, {"field": "f", "channel": "x"}
    offer = opened.client.post("select", json=lane | {"start": 5, "stop": 40}).json()
    assert (offer["offers"], "not at rest in B/1.csv" in offer["note"]) == (["drop", "zero"], True)
    assert opened.act("zero", start=5, stop=40, each_file=True, **lane).status_code == 400
    for start in (5, 160):
        opened.act("zero", start=start, stop=start + 30, each_file=False, **lane)
        page = opened.page("records")
    found = opened.state.answered.results["field"]["f"]["channels"]["x"]
    assert (found["min"], found["max"], found["mean"]) == pytest.approx((0, 100, 45))
    assert re.findall(r"<small>(./1.csv)", page) == ["A/1.csv", "B/1.csv"]
    wanted = {"field": "f", "channels": ["x"], "start": 0, "stop": 200, "columns": 50}
    shaded = opened.client.post("view", json=wanted).json()["zeros"]
    assert [(it["start"], it["stop"]) for it in shaded] == [(5, 35), (160, 190)]

    again = opened.act("zero", start=10, stop=20, each_file=False, **lane)
    assert "has a zero there already" in again.text
    keys = ["field", "f", "channel", "x", "zero"]
    first, second = value_at(opened.state.draft, keys)
    for _ in range(2):
        opened.act("remove", keys=[*keys, 0], shown=as_typed(first))
    assert value_at(opened.state.draft, keys) == [second]


def test_a_drop_needs_a_reason_and_outlasts_its_file(two_machines):
    opened, stretch = two_machines, {"field": "f", "start": 110, "stop": 120}
    assert opened.act("drop", reason="", **stretch).status_code == 400
    opened.act("drop", reason="A knock", **stretch)
    opened.act("save", shown=opened.state.draft)
    (opened.path.parent / "B/1.csv").unlink()
    opened.act("resume")
    page = opened.page("records")
    assert (opened.state.problems, data_of(page)["length"], "A knock" in page) == ((), 100, True)


def test_a_flag_after_a_restart_of_the_clock_leads_to_its_own_place(open_workbench, write):
    loads = 50 + 20 * np.sin(np.arange(2000) / 9)
    loads[1400] = 900
    write(
        "a.csv",
        "time [s],x [kN]\n" + "".join(f"{at % 1000},{it:.3f}\n" for at, it in enumerate(loads)),
    )
    opened = open_workbench(write("campaign.toml", '[field.f]\nfiles = "a.csv"\n'))
    marks = data_of(opened.page("records"))["marks"]
    assert [it["start"] for it in marks if it["title"] == "Spikes"] == [1400]


def test_a_failed_gesture_on_the_bench_shows_no_old_law(opened):
    assert opened.page("bench").count('.svg" title') == 2
    law = re.search(r'data-region="law">\s*(<p>.*?</p>)', opened.page("bench"))[1]
    opened.act("running-in", bench="bronze", end=1e6, unit="h")
    page = opened.page("bench")
    assert opened.state.problems and data_of(page)["outdated"] and law not in page


def test_a_worst_load_names_the_factor_that_is_in_it(open_workbench, crane):
    part = '[part.boom]\nstress = { channel = "crane.stress" }\nstrength = "2000 MPa"\n'
    crane.write_text(f'{crane.read_text()}\n{part}concentration = 1.5\nservice_time = "100 h"\n')
    titles = {it["title"] for it in data_of(open_workbench(crane).page("records"))["marks"]}
    assert "Worst loads · Part boom (with its factor of 1.5)" in titles


@pytest.fixture
def fleet(open_workbench, write):
    rows = [
        f"H{hinge},M{hinge % 12},{hours},{0.2 + hours * (hinge + 20) * 4e-6 + 0.003 * (at % 2):.4f}"
        for hinge in range(45)
        for at, hours in enumerate((500, 1000, 1500, 2000))
    ]
    write("i.csv", "\n".join(["id,machine,time [h],wear [mm]", *rows]))
    keys = "".join(f'{it} = "{it}"\n' for it in ("id", "machine", "time", "wear"))
    text = f'[fleet.pins]\nfiles = "i.csv"\n{keys}wear_limit = "1.5 mm"\n'
    text += "load_factor = 0.8\nload_exponent = 1\n"
    return open_workbench(write("campaign.toml", text))


def test_the_fleet_page_has_the_whole_work_list_in_any_order_and_by_machine(fleet):
    def hinges(**query):
        table = fleet.page("fleet", **query).partition('<table class="work">')[2]
        return [int(it) for it in re.findall(r"<td>H(\d+)<", table.partition("</table>")[0])]

    assert sorted(hinges()) == hinges(sort=0) == list(range(45))
    assert hinges(machine="M10", sort=0, down=1) == [34, 22, 10]
    book = fleet.client.get("work-list.xlsx", params={"machine": "M10"}).content
    texts = zipfile.ZipFile(io.BytesIO(book)).read("xl/sharedStrings.xml").decode()
    assert sorted(re.findall(r">H(\d+)<", texts)) == ["10", "22", "34"]


def test_a_change_that_moves_only_the_details_is_not_called_nothing(fleet):
    fleet.act("set", keys=["fleet", "pins", "load_factor"], typed="0.5")
    page = fleet.page("what-if")
    assert ("No answer has moved" in page, "what has moved" in page) == (False, True)


def test_a_ledger_shows_each_machine_s_account(open_workbench, tmp_path):
    opened = open_workbench(write_example("fleet", tmp_path / "fleet"))
    ((name, ledger),) = opened.state.kept["ledger"].items()
    page = opened.page("fleet", table=f"ledger.{name}")
    assert all(f"<td>{machine}</td>" in page for machine in ledger["machines"])
    for machine in list(ledger["machines"])[:2]:
        page = opened.page("fleet", table=f"ledger.{name}", machine=machine)
        assert machine in re.search(r"<figcaption.*?>(.*?)<", page)[1]


def offered(page, do):
    found = re.findall(rf"""data-do="{do}" data-with='(.*?)'>""", page)
    return [json.loads(it) for it in found]


def test_the_solver_s_value_is_taken_up_and_just_meets_the_requirement(open_workbench, stated):
    stated.write_text(stated.read_text().replace("4000 h", "9000 h"))
    opened = open_workbench(stated)
    assert f'<option value="{".".join(LIMIT)}">' in opened.page("answers")
    opened.act("solve", where="hinge.pivot", key=".".join(LIMIT))
    opened.act("take-up", **offered(opened.page("study"), "take-up")[0])
    hinge = opened.state.answered.results["hinge"]["pivot"]
    assert (hinge["verdict"], hinge["judged"]["value"]) == ("met", pytest.approx(9000, rel=0.02))


def test_a_study_is_set_up_in_its_form_and_a_case_is_taken_up(open_workbench, stated):
    opened, vary = open_workbench(stated), ["study", "loads", "vary"]
    opened.act("add-table", kind="study", name="loads")
    opened.act("add-entry", keys=vary, name="hinge.pivot.load")
    opened.act("set", keys=[*vary, "hinge.pivot.load"], typed="10 MPa; 30 MPa")
    last = list(opened.state.answered.results["study"]["loads"]["cases"].values())[-1]
    opened.act("take-up", **offered(opened.page("study"), "take-up")[-1])
    assert value_at(opened.state.draft, LOAD) == "30 MPa"
    judged = opened.state.answered.results["hinge"]["pivot"]["judged"]
    assert judged["value"] == last["answers"]["hinge.pivot"]["value"]


def test_a_what_if_is_answered_before_its_studies(open_workbench, stated, monkeypatch):
    study = '[study.s]\nvary = { "hinge.pivot.load" = ["10 MPa", "30 MPa"] }\n'
    stated.write_text(stated.read_text() + study)
    opened, try_out, meanwhile = open_workbench(stated), Session.try_out, []

    def watched(session, campaign, watcher):
        if campaign.study:
            page = opened.client.get("page/setup", params={"table": "study.s"})
            meanwhile.append((opened.state.answered.results["study"], page.status_code))
        return try_out(session, campaign, watcher)

    monkeypatch.setattr(Session, "try_out", watched)
    opened.act("set", keys=LIMIT, typed="2")
    assert (meanwhile, list(opened.state.answered.results["study"])) == ([({}, 200)], ["s"])


def test_a_mechanism_is_drawn_and_any_of_its_channels_can_be_looked_at(open_workbench, tmp_path):
    opened = open_workbench(write_example("crane", tmp_path / "crane"))
    ((name, crane),) = opened.state.kept["mechanism"].items()
    page = opened.page("answers", table=f"mechanism.{name}")
    assert all(f">{pin}<" in page for pin in crane["pins"])
    data = data_of(opened.page("records"))
    pin, found = list(crane["pins"].items())[-1]
    wanted = {"field": data["field"], "start": 0, "stop": data["length"], "columns": 50}
    for _ in range(2):
        reply = opened.client.post("view", json=wanted | {"channels": [f"{name}.{pin}_force"]})
        opened.settle()
    (lane,) = reply.json()["lanes"]
    assert max(filter(None, lane["high"])) == pytest.approx(found["force"]["max"], rel=1e-5)


def test_each_figure_can_be_saved(open_workbench, stated):
    opened = open_workbench(stated)
    page = opened.page("answers")
    svg, png = (re.findall(rf'/(figure/\w+\.{it})"', page) for it in ("svg", "png"))
    assert len(svg) == len(png) == page.count("<figure") > 0
    title = html.unescape(re.search(r"<figcaption.*?>(.*?)<", page)[1])
    assert title in "".join(ElementTree.fromstring(opened.client.get(svg[0]).text).itertext())
    assert opened.client.get(png[0]).content.startswith(b"\x89PNG")


def test_every_key_has_a_label_and_help_in_both_languages():
    shapes, lacking = [shape_at(()), *(shape_at((kind,)) for kind in KINDS)], set()
    for shape in shapes:
        shapes += [it.shape for it in shape.keys.values()] + [shape.item] * bool(shape.item)
        for name, key in shape.keys.items():
            english, russian = (key_words(key, name, it) for it in ("en", "ru"))
            if not (all(english) and re.search("[а-я]", russian[1]) and russian[0] != name):
                lacking.add(f"{key.owner}.{name}")
    assert not lacking


def test_the_crane_stays_sound_whatever_is_renamed():
    path = ROOT / "data/crane/campaign.toml"
    text = path.read_text("utf-8")
    hinge = next(iter(tomllib.loads(text)["hinge"]))
    text += f'\n[study.s]\nvary = {{ "hinge.{hinge}.wear_limit" = ["2 mm", "3 mm"] }}\n'
    for where, table in settings.tables_written(text).items():
        kind, name = where.split(".")
        for channel in table.get("channel", ()) if kind == "field" else ():
            text = settings.renamed(text, (kind, name, "channel", channel), f"new_{channel}")
        text = settings.renamed(text, (kind, name), f"new_{name}")
    campaign = load_campaign(path, text)
    assert all(it.name.startswith("new_") for it in campaign.tables)
    assert list(campaign.study["new_s"].varied) == [("hinge", f"new_{hinge}", "wear_limit")]


def test_every_kind_has_a_form_in_both_languages(open_workbench, tmp_path):
    opened = open_workbench(tmp_path)
    assert "No records were found" in opened.page("start")
    for kind in KINDS:
        opened.act("add-table", kind=kind, name="x")
    for language in ("en", "ru"):
        opened.act("language", language=language)
        for kind in KINDS:
            page = opened.page("setup", table=f"{kind}.x")
            assert all(f'{kind}.x.{key}"' in page for key in shape_at((kind, "x")).keys), kind


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("data/*/campaign.toml")), ids=lambda it: it.parent.name
)
def test_a_form_reads_back_every_value_that_it_shows(path):
    for where, table in settings.tables_written(path.read_text("utf-8")).items():
        for keys, shape, value in values_in(shape_at(tuple(where.split(".", 1))), table):
            read = settings.meant(shape, settings.shown(shape, value), value)
            assert read in (value, [value] if shape.many else value), (where, keys)


@pytest.mark.parametrize(
    ("written", "keys", "value", "expected"),
    [
        ('load = "9 MPa"', ["load", "sd"], "1 MPa", {"load": {"mean": "9 MPa", "sd": "1 MPa"}}),
        ('load = "9 MPa"', ["load", "mean"], "8 MPa", {"load": "8 MPa"}),
        ('load = { channel = "a.b" }', ["load", "channel"], None, {}),
        ("", ["joint", "force", "mean"], "5 kN", {"joint": {"force": "5 kN"}}),
        ('pictures = "a.png"', ["pictures", 1, "file"], "b.png", {"pictures": ["a.png", "b.png"]}),
    ],
)
def test_a_form_writes_through_shorthands_and_lists(written, keys, value, expected):
    text = settings.with_setting(f"[hinge.h]\n{written}\n", ("hinge", "h", *keys), value)
    assert tomllib.loads(text)["hinge"]["h"] == expected
