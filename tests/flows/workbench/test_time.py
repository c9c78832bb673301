"""The Records page's time: dates, a logger's own clock, the cursor and the view."""

import re
from datetime import datetime, timedelta

import pytest

from tests.flows.workbench.browsing import IN_CHROMIUM, drag, settled

pytestmark = IN_CHROMIUM


@pytest.fixture
def logged(open_workbench, visit, write):
    def open_log(heading, times):
        rows = "".join(f"{time},{12345.67 + at % 2}\n" for at, time in enumerate(times))
        write("a.csv", f"{heading},x [kN]\n{rows}")
        opened = open_workbench(write("campaign.toml", '[field.f]\nfiles = "a.csv"\n'))
        return opened, visit(opened, "records")

    return open_log


def point_at(page, share):
    box = page.locator(".sheet").bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + 50)
    return page.inner_text(".cursor")


def seconds(label):
    return [float(it) for it in re.findall(r"([\d.]+) s", label)]


def test_a_drag_across_a_restart_of_the_clock_drops_just_that_stretch(logged):
    opened, page = logged("time [s]", [*range(1000, 1100), *range(100)])
    assert seconds(point_at(page, 0.25)) == pytest.approx([50, 1050], abs=0.3)
    assert seconds(point_at(page, 0.75)) == pytest.approx([150, 50], abs=0.3)
    drag(page, ".sheet", 96.5 / 200, 102.5 / 200)
    page.fill("[name=reason]", "The restart")
    page.keyboard.press("Enter")
    assert "The restart" in settled(page).inner_text("#drops")
    assert opened.state.answered.results["field"]["f"]["seconds"] == pytest.approx(194)


def test_dates_are_shown_and_the_view_answers_keys_and_outlasts_a_reload(logged):
    start = datetime(2025, 3, 30, 1, 59)
    _, page = logged("Time", [start + timedelta(seconds=it) for it in range(300)])
    assert "2025-03-30 01:59:00" in page.inner_text(".file")
    assert "2025-03-30 02:00:15" in point_at(page, 75.5 / 300)
    assert page.inner_text(".names output") in ("12345.67", "12346.67")
    page.keyboard.press("+")
    # The pointer has not moved, but the time under it has.
    assert seconds(settled(page).inner_text(".cursor")) == pytest.approx([125.2], abs=0.2)
    page.reload()
    assert seconds(point_at(settled(page), 0.5)) == pytest.approx([150], abs=0.2)
