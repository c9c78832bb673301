"""The workbench in real Chromium. Each number is held against a run of the file typed by hand."""

import re

import pytest

import loadlife
from loadlife.campaign.editing import value_at
from loadlife.report.figures.marks import GREY
from loadlife.report.figures.styles import colour
from loadlife_flows.workbench.pages import TABS
from tests.flows.workbench.browsing import (
    IN_CHROMIUM,
    answer,
    by_hand,
    drag,
    save,
    settled,
    turn_to,
)

_STICKING_OUT = """() => [...document.querySelectorAll("#frame :is(a, button, select, .card)")]
    .filter(e => e.getBoundingClientRect().right > innerWidth + 1).map(e => e.textContent)"""
_BROKEN_WORDS = """() => [...document.querySelectorAll("main *")].flatMap(e => [...e.childNodes])
    .filter(node => node.nodeType === Node.TEXT_NODE)
    .flatMap(node => [...node.data.matchAll(/[а-яё]+/gi)].filter(word => {
        const range = new Range();
        range.setStart(node, word.index);
        range.setEnd(node, word.index + word[0].length);
        return range.getClientRects().length > 1;
    })).map(word => word[0])"""
_HIGHEST_ORANGE = """() => {
    const canvas = document.querySelector("canvas"), { width, height } = canvas;
    const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, width, height).data.buffer);
    return canvas.getBoundingClientRect().left + pixels.indexOf(0xff005ed5) % width;
}"""  # noqa: E501

pytestmark = IN_CHROMIUM


def zoomed(page, selector):
    """The greatest stress in each column that a click brings into view, by the file's time."""
    with page.expect_response("**/view") as reply:
        page.click(selector)
    settled(page)
    view = reply.value.json()
    (lane,) = (it for it in view["lanes"] if it["channel"] == "stress")
    times = (place - view["axis"]["origin"] for place in lane["x"])
    return list(zip(times, lane["high"], strict=True))


def test_zoom_to_a_spike_and_drop_it(opened, visit):
    page, before = visit(opened, "records"), opened.state.kept
    peak = pytest.approx(before["field"]["crane"]["channels"]["stress"]["max"], rel=1e-6)
    sheet = page.locator(".sheet").bounding_box()
    knock = sheet["x"] + sheet["width"] * (600 + 412) / 1200
    assert page.evaluate(_HIGHEST_ORANGE) == pytest.approx(knock, abs=2)
    drag(page, ".sheet", 0.83, 0.86)
    assert max(zoomed(page, "[data-offer=zoom]"), key=lambda it: it[1]) == (
        pytest.approx(412),
        peak,
    )
    assert max(value for _, value in zoomed(page, "[data-zoom=all]")) == peak
    zoomed(page, ".marker.flag .pin")
    samples = zoomed(page, "[data-zoom=in]")
    logged = loadlife.samples(opened.path, "crane", ["stress"]).query("file == 'logs/day2.csv'")
    logged = logged[logged["time"].between(samples[0][0] - 1e-6, samples[-1][0] + 1e-6)]
    assert 20 < len(samples) < 200
    assert [value for _, value in samples] == pytest.approx(list(logged["stress"]), rel=1e-6)

    drag(page, ".sheet", 0.47, 0.53)
    offered = re.fullmatch(r"logs/day2.csv: (\S+ s) – (\S+ s)", page.inner_text(".offer:visible p"))
    page.click("[data-offer=drop] button")
    assert not opened.state.edited
    page.fill("[name=reason]", "A knock")
    page.keyboard.press("Enter")
    drop = 'drop = {{ files = "logs/day2.csv", from = "{}", to = "{}", reason = "A knock" }}'
    drop = drop.format(*offered.groups())
    typed = by_hand(opened, "[field.crane]", f"[field.crane]\n{drop}")
    assert answer(typed, "fatigue.weld") != answer(before, "fatigue.weld")
    assert answer(typed, "fatigue.weld") in settled(page).locator(".moves b").all_text_contents()
    assert page.locator(".shade").count() == 1
    save(page)
    assert opened.state.kept["fatigue"] == typed["fatigue"]
    assert page.text_content('[data-where="fatigue.weld"] b') == answer(typed, "fatigue.weld")


def test_leave_out_a_specimen_and_move_the_end_of_running_in(opened, visit):
    page = visit(opened, "bench")
    fastest = max(opened.state.kept["bench"]["bronze"]["rates"], key=lambda it: it["rate"])["name"]
    points = [it.bounding_box() for it in page.locator("#law .point").all()]
    top = min(points, key=lambda box: box["y"])
    page.mouse.move(top["x"] + 5, top["y"] + 3)
    page.wait_for_selector("tr.pointed")
    page.mouse.down()
    page.mouse.up()
    assert page.inner_text("tr.out label").strip() == fastest
    drag(settled(page), ".knee", 0.5, 6)
    page.wait_for_selector("[data-do=running-in]")
    end = settled(page).text_content(".knee b")
    keys = f'exclude = "{fastest}"\nsteady_from = "{end}"'
    typed = by_hand(opened, "[bench.bronze]", f"[bench.bronze]\n{keys}")
    assert typed["hinge"] != opened.state.kept["hinge"]
    assert opened.state.answered.results["bench"] == typed["bench"]
    assert answer(typed, "hinge.pivot") in page.locator(".moves b").all_text_contents()
    assert page.locator("#law .point").count() == len(points)
    page.check(f'[name=specimen][value="{fastest}"]')
    settled(page).click("[data-do=running-in]")
    settled(page)
    assert not opened.state.edited


def test_try_a_what_if_save_it_and_compare_the_two_runs(opened, visit, crane):
    page, text = visit(opened, "what-if?table=hinge.pivot"), crane.read_text("utf-8")
    typed = by_hand(opened, 'wear_limit = "1 mm"', 'wear_limit = "0.6 mm"')
    lives = [answer(results, "hinge.pivot") for results in (opened.state.kept, typed)]
    row = '[data-where="hinge.pivot"] tr:first-child'
    page.fill("[data-id=wear_limit]", "0.6")
    page.keyboard.press("Enter")
    assert settled(page).locator(f"{row} td > b").all_text_contents() == lives
    assert page.text_content(f"{row} .after .chip") == "not met"
    assert (crane.read_text("utf-8"), opened.state.history.numbers()) == (text, [1])
    turn_to(page, "save")
    changes = page.locator(".diff :is(.removed, .added) span").all_text_contents()
    assert changes == ['wear_limit = "1 mm"', 'wear_limit = "0.6 mm"']
    page.click("[data-back]")
    save(page)
    assert crane.read_text("utf-8") == text.replace(*changes)
    assert opened.state.kept["hinge"] == typed["hinge"]
    with page.context.expect_page() as report:
        page.click('[data-where="hinge.pivot"]')
        page.wait_for_selector('[data-where="hinge.pivot"][aria-current]')
        page.click("#evidence")
    assert "Hinge pivot" in report.value.text_content(":target")

    turn_to(page, "compare")
    assert page.locator(f"{row} td > b").all_text_contents() == lives
    assert "hinge.pivot: wear_limit" in page.inner_text("#differed")
    assert "Run 1" in page.locator(".figures .legend").first.inner_text()
    assert page.locator(f'.figures .canvas [stroke="{colour(GREY)}"]').count() > 0
    page.click("[data-do=restore]")
    assert settled(page).text_content(".moves b") == lives[0]


def test_mend_a_mistake_in_the_editor(open_workbench, visit, stated):
    sound = stated.read_text().replace("[hinge.pivot]", "# Greased.\n[hinge.pivot]")
    stated.write_text(sound.replace("wear_limit", "wear_limt"))
    opened = open_workbench(stated)
    page, number = visit(opened, ""), sound.split("\n").index('wear_limit = "1 mm"') + 1
    assert page.inner_text(".lines .wrong") == 'wear_limt = "1 mm"'
    assert re.match(rf"{number} .*Did you mean 'wear_limit'", page.inner_text(".note"))
    line, note = (page.locator(it).bounding_box() for it in (".wrong", ".note"))
    assert note["y"] == pytest.approx(line["y"], abs=2)
    for _ in 't = "1 mm"':
        page.keyboard.press("ArrowLeft")
    page.keyboard.type("i")
    page.wait_for_selector(".chip.met")
    assert page.locator(".note").count() == 0
    save(page)
    assert stated.read_text() == sound
    assert page.text_content(".row b") == answer(loadlife.run(stated), "hinge.pivot")


def test_names_stay_text_and_every_page_fits_in_russian(open_workbench, visit, crane):
    name = "<img src=x onerror=alert(1)><a href='x'>%{x}"
    text = crane.read_text("utf-8").replace("[hinge.pivot]", f'[hinge."{name}"]')
    text = text.replace("[field.crane.channel]", f'[field.crane.channel]\n"{name}" = "Pin"')
    crane.write_text('language = "ru"\n' + re.sub("name = .*", f'name = "{name}"', text), "utf-8")
    bench = crane.with_name("bench.csv")
    bench.write_text(bench.read_text("utf-8").replace("\nB01;", f"\n{name};"), "utf-8")
    opened = open_workbench(crane)
    page = visit(opened, "what-if")
    page.fill("[data-id=wear_limit]", "1,2")
    page.keyboard.press("Tab")
    save(settled(page))
    assert value_at(opened.state.saved.text, ("hinge", name, "wear_limit")) == "1,2 mm"
    for tab in (it for it in TABS if it not in ("fleet", "study")):
        turn_to(page, tab)
        if tab == "bench":
            page.evaluate("Plotly.Fx.hover('curves', [{ curveNumber: 0, pointNumber: 3 }])")
            assert name in page.text_content("#curves .hovertext")
        assert name in page.inner_text("main"), tab
        assert re.search("[а-я]", page.inner_text("main")), tab
        assert page.locator("img, a[href=x]").count() == 0, tab
        assert page.evaluate(_STICKING_OUT) == [], tab


def test_long_russian_names_wrap_between_their_words(open_workbench, visit, stated):
    name = "шарнир_подвески_грейферного_захвата_гидроманипулятора"
    stated.write_text(stated.read_text().replace("pivot", f'"{name}"'), "utf-8")
    page = visit(open_workbench(stated), "answers", locale="ru")
    for tab in ("answers", "what-if", "setup"):
        assert name in turn_to(page, tab).inner_text("main")
        assert (page.evaluate(_BROKEN_WORDS), page.evaluate(_STICKING_OUT)) == ([], []), tab
