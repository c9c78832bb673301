"""From a bare folder to an answer, with no text editor."""

import tomllib

import pytest

import loadlife
from tests.flows.workbench.browsing import IN_CHROMIUM, answer, save, settled

pytestmark = IN_CHROMIUM

BY_HAND = """
[bench.bench]
files = "bench.csv"
specimen = "Specimen"
load = "Pressure"
time = "Time"
wear = "Wear"

[field.logs]
files = "logs/*.csv"
channel.pin = "Pin"
channel.boom = { column = "Boom", modulus = "210 GPa" }

[hinge.pivot]
bench = "bench"
joint = { diameter = "60 mm", width = "70 mm", force = { channel = "logs.pin" } }
wear_limit = "1 mm"
initial_wear = "0.15 mm"
service_life = "3000 h"
required_gamma = 90

[fatigue.weld]
stress = { channel = "logs.boom" }
curve = { standard = "EN 1993-1-9", category = 71 }
required_life = "20000 h"
"""


def enter(page, field, text):
    page.fill(f'[data-id="{field}"]', text)
    page.keyboard.press("Tab")
    settled(page)


def choose(page, field, value):
    page.select_option(f'[data-id="{field}"]', value)
    settled(page)


def press(page, selector):
    page.click(selector)
    return settled(page)


def test_a_bare_folder_gives_a_hinge_life_and_a_weld_life(open_workbench, visit, crane):
    crane.unlink()
    (crane.parent / "drawing.pdf").write_bytes(b"%PDF")
    (crane.parent / "empty.csv").write_bytes(b"")
    opened = open_workbench(crane.parent)
    page = visit(opened, "")
    assert page.locator("#found .judged a").all_text_contents() == ["Bench bench", "Records logs"]
    assert all(it in page.inner_text("#skipped") for it in ("drawing.pdf", "empty.csv"))

    press(page, "[data-kind=hinge] .primary")
    assert (page.input_value("#load"), page.locator("#diameter").count()) == ("", 0)
    page.fill("#wear_limit", "1")
    choose(page, "load", "logs.pin")
    typed = {"diameter": "60", "width": "7 cm", "initial_wear": "0,15", "service_life": "3000"}
    for field, text in typed.items():
        page.fill(f"#{field}", text)
    page.click("form .primary")
    page.wait_for_selector(".result .large")
    shown = settled(page).text_content(".result .large b")

    press(page, 'aside a[href="#setup"]')
    press(page, "[data-kind=fatigue] .primary")
    choose(page, "stress", "logs.boom")
    choose(page, "category", "71")
    page.fill("#required_life", "20000")
    page.click("form .primary")
    page.wait_for_selector(".result .large")
    save(settled(page))

    (path := crane.with_name("by-hand.toml")).write_text(BY_HAND)
    typed, kept = loadlife.run(path, path.with_name("by-hand")), opened.state.kept
    assert kept["fatigue"] == typed["fatigue"]
    for where in ("hinge.pivot", "fatigue.weld"):
        kind, name = where.split(".")
        judged = kept[kind][name]["judged"]
        assert judged["value"] == pytest.approx(typed[kind][name]["judged"]["value"], rel=1e-9)
        assert page.text_content(f'[data-where="{where}"] b') == answer(typed, where)
    assert shown == answer(typed, "hinge.pivot")


def test_tables_and_channels_are_added_copied_renamed_and_removed_in_forms(opened, visit):
    page = visit(opened, "setup")
    page.select_option("[name=kind]", "field")
    page.fill("[data-id=table-name]", "second")
    page.keyboard.press("Enter")
    page.wait_for_selector('.faulty [data-id="field.second.files"]')
    assert page.locator('#pick-files [value="logs/*.csv"]').count() == 1
    enter(page, "field.second.files", "logs/day1.csv")
    assert page.locator('#pick-column [value="Boom"]').count() == 1
    page.click('[data-id="more field.second"] > summary')
    page.click('[data-id="group field.second.channel"] > summary')
    page.fill('[data-id="add field.second.channel"]', "strain")
    page.keyboard.press("Enter")
    enter(page, "field.second.channel.strain.column", "Boom")
    channels = opened.state.answered.results["field"]["second"]["channels"]
    assert list(channels) == ["Pin", "Boom", "strain"]
    press(page, ".bar [data-do=remove]")
    assert not opened.state.edited

    press(page, 'aside a[href$="field.crane"]')
    page.click('[data-id="group field.crane.channel.force"] > summary')
    page.fill('[data-id="name field.crane.channel.force"]', "pin")
    page.keyboard.press("Enter")
    settled(page).fill('[data-id="name field.crane"]', "loader")
    press(page, ".bar [value=rename]")
    press(page, 'aside a[href$="hinge.pivot"]')
    page.fill('[data-id="name hinge.pivot"]', "twin")
    page.click(".bar [value=copy]")
    enter(page, "hinge.twin.wear_limit.mean", "1.85 mm")
    written, results = tomllib.loads(opened.state.draft), opened.state.answered.results
    assert written["field"]["loader"]["channel"]["pressure"]["formula"] == "pin / (bore * width)"
    assert written["hinge"]["twin"] == written["hinge"]["pivot"] | {"wear_limit": "1.85 mm"}
    lives = [results["hinge"][it]["judged"]["value"] for it in ("pivot", "twin")]
    assert lives[1] == pytest.approx(2 * lives[0], rel=0.02)


def test_the_language_starts_as_the_browser_s_and_can_be_switched(open_workbench, visit, stated):
    stated.write_text(stated.read_text().replace("20 MPa", "60 MPa"))
    opened = open_workbench(stated)
    page = visit(opened, "answers", locale="ru-RU")
    warning = loadlife.run(stated)["warnings"][0]["message"]
    assert page.text_content("nav [aria-current]") == "Ответы"
    assert warning not in page.text_content(".evidence")
    press(page, "[data-do=language][lang=en]")
    page.reload()
    assert warning in settled(page).text_content(".evidence")
    assert (opened.state.edited, opened.state.history.numbers()) == (False, [1])
