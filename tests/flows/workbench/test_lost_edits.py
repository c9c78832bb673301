"""No edit is lost: not to another program, another tab, a lost connection or a reload."""

import pytest

from loadlife.campaign.editing import value_at
from tests.flows.workbench.browsing import IN_CHROMIUM, save, settled

pytestmark = IN_CHROMIUM

LIMIT, LOAD = ("hinge", "pivot", "wear_limit"), ("hinge", "pivot", "load")


@pytest.fixture
def opened(open_workbench, stated):
    return open_workbench(stated)


def retype(page, old, new):
    start = page.input_value("textarea").index(old)
    page.focus("textarea")
    page.eval_on_selector("textarea", f"it => it.setSelectionRange({start}, {start + len(old)})")
    page.keyboard.type(new)


def values(text):
    return value_at(text, LIMIT), value_at(text, LOAD)


def deaf(page):
    """The page hears of no change until the returned function is called."""
    held = []
    page.route("**/page/*", lambda route: held.append(route))
    return lambda: page.unroute("**/page/*")


@pytest.mark.parametrize("other", ["program", "tab"])
def test_typing_over_a_text_that_has_just_changed_elsewhere_keeps_both(opened, visit, other):
    page = visit(opened, "campaign")
    hear = deaf(page)
    if other == "program":
        opened.path.write_text(opened.path.read_text().replace("20 MPa", "25 MPa"))
        opened.poll_disk()
    else:
        opened.act("set", keys=LOAD, typed="25")
    with page.expect_response("**/act"):
        retype(page, "1 mm", "2 mm")
        assert "20 MPa" in page.input_value("textarea")
    hear()
    save(settled(page))
    assert values(opened.path.read_text()) == ("2 mm", "25 MPa")


def test_a_clash_is_shown_outlasts_a_reload_and_its_loser_can_be_brought_back(opened, visit):
    page = visit(opened, "campaign")
    hear = deaf(page)
    opened.act("set", keys=LIMIT, typed="3")
    retype(page, "1 mm", "2 mm")
    page.wait_for_selector(".clash:visible")
    hear()
    page.reload()
    page.wait_for_selector(".clash:visible")
    lines = page.locator(".clash pre").all_text_contents()
    assert lines == ['wear_limit = "2 mm"', 'wear_limit = "3 mm"']
    page.click("[data-prefer=theirs]")
    page.wait_for_function("() => document.querySelector('textarea').value.includes('3 mm')")
    page.click("[data-do=undo]")
    assert values(settled(page).input_value("textarea")) == ("2 mm", "20 MPa")


def test_text_typed_during_a_lost_connection_arrives_once_it_is_back(opened, visit):
    page = visit(opened, "campaign", may_log="Failed to load resource")
    page.context.set_offline(True)
    retype(page, "1 mm", "2 mm")
    page.wait_for_selector("#toast:visible")
    page.wait_for_timeout(700)
    retype(page, "20 MPa", "25 MPa")
    assert not opened.state.edited
    page.context.set_offline(False)
    page.wait_for_selector(".unsaved")
    save(settled(page))
    assert values(opened.path.read_text()) == ("2 mm", "25 MPa")


def test_text_typed_just_before_a_reload_is_kept(opened, visit):
    page = visit(opened, "campaign")
    retype(page, "1 mm", "2 mm")
    page.reload()
    assert values(settled(page).input_value("textarea")) == ("2 mm", "20 MPa")
    page.click('nav a[href="#what-if"]')
    page.fill("[data-id=load]", "25")
    page.reload()
    assert settled(page).input_value("[data-id=load]") == "25 MPa"


def test_a_double_click_puts_back_one_stretch(open_workbench, visit, write):
    write("a.csv", "time [s],x [kN]\n" + "".join(f"{it},{it % 7}\n" for it in range(100)))
    drops = ", ".join(f'{{ from = "{it} s", to = "{it + 5} s" }}' for it in (10, 30, 50))
    opened = open_workbench(write("campaign.toml", f'[field.f]\nfiles = "a.csv"\ndrop = [{drops}]'))
    page = visit(opened, "records")
    box = page.locator("#drops button").first.bounding_box()
    page.mouse.move(box["x"] + 9, box["y"] + 9)
    # The list is drawn anew between the two clicks, so the second lands on the next button.
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        settled(page)
    left = value_at(opened.state.draft, ("field", "f", "drop"))
    assert [it["from"] for it in left] == ["30 s", "50 s"]
