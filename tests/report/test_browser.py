"""The report in real Chromium."""

import copy
import re
import shutil

import pytest

from tests.report.arbitrary import arbitrary_results
from tests.report.reading import render_html

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
A4_TEXT_WIDTH = 665
_STICKING_OUT = """() => [...document.querySelectorAll("body *:not(svg *)")]
    .filter(e => e.getBoundingClientRect().right > document.documentElement.clientWidth + 1)
    .map(e => e.tagName + " " + e.textContent.slice(0, 60))"""

pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed"),
    pytest.mark.xdist_group("demo"),
]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def opened(browser, tmp_path):
    """Open the report of some results; give the page, and all that it asked for or logged."""

    def open_report(results):
        path = tmp_path / "report.html"
        path.write_text(render_html(results), encoding="utf-8")
        page, events = browser.new_page(), []
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda event: events.append(str(event)))
        page.on("request", lambda request: events.append(request.url))
        page.goto(path.as_uri())
        return page, [event for event in events if event != path.as_uri()]

    return open_report


@pytest.mark.parametrize("language", ["en", "ru"])
def test_the_demo_is_silent_offline_and_fits_screen_phone_and_paper(opened, demo, language):
    page, events = opened(demo | {"language": language})
    assert events == []
    assert page.locator("figure svg.plot").count() > 40
    for media, width in (("screen", 1280), ("screen", 400), ("print", A4_TEXT_WIDTH)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate(_STICKING_OUT) == [], (media, width)


@pytest.mark.parametrize("language", ["en", "ru"])
def test_the_demo_prints_its_answers_on_one_page_and_its_main_part_on_ten(opened, demo, language):
    page, _ = opened(demo | {"language": language})

    def pages_without(selector):
        page.add_style_tag(content=f"{selector} {{ display: none }}")
        return len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))

    assert 2 < pages_without("#appendices") <= 10
    assert pages_without("#questions") == 1


def test_a_script_in_a_name_does_not_run(opened):
    name = "<script>console.log(1)</script><img src=x onerror=alert(1)>"
    page, events = opened(arbitrary_results(1, name=name))
    assert events == []
    assert name in page.inner_text("main")


def test_a_large_campaign_stays_under_10_mb(demo):
    large = copy.deepcopy(demo)
    field = large["field"]["shift"]
    large["hinge"] |= {f"hinge {n}": demo["hinge"]["column"] for n in range(47)}
    field["channels"] |= {f"gauge {n}": field["channels"]["root_stress"] for n in range(58)}
    field["files"] += [field["files"][1] | {"name": f"log {n}.csv"} for n in range(992)]
    large["provenance"]["inputs"] += large["provenance"]["inputs"][-1:] * 992
    page = render_html(large)
    assert len(page.encode()) < 10_000_000
    assert "hinge 46" in page


def test_a_long_russian_name_breaks_inside_no_word(opened):
    word = "гидроманипулятора"
    page, _ = opened(arbitrary_results(1, "ru", f"шарнир_{word}"))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 900})
    lines = page.evaluate(
        """word => {
            const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
            const lines = [];
            while (texts.nextNode()) {
                const node = texts.currentNode, at = node.data.indexOf(word), range = new Range();
                if (at < 0 || !node.parentElement.closest("table")) continue;
                range.setStart(node, at);
                range.setEnd(node, at + word.length);
                lines.push(range.getClientRects().length);
            }
            return lines;
        }""",
        word,
    )
    assert set(lines) == {1}
