"""What the tests in a real browser share."""

import shutil

import pytest

import loadlife
from loadlife.engine.answers import headlines

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
IN_CHROMIUM = [
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed"),
    pytest.mark.xdist_group("workbench"),
]


def settled(page):
    page.wait_for_selector("body[data-state=idle]")
    for drawn in (".lanes", "#law", "#curves"):
        if page.locator(drawn).count():
            page.wait_for_selector(f"{drawn}[data-drawn=yes]")
    return page


def turn_to(page, tab):
    page.click(f':is(nav, footer) a[href="#{tab}"]')
    page.wait_for_selector(f"main[data-page={tab}]")
    return settled(page)


def save(page):
    turn_to(page, "save").click("[data-do=save]")
    page.wait_for_selector("main[data-page=answers]")
    settled(page)


def drag(page, selector, start, stop):
    box = page.locator(selector).bounding_box()
    height = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + start * box["width"], height)
    page.mouse.down()
    page.mouse.move(box["x"] + stop * box["width"], height, steps=2)
    page.mouse.up()


def by_hand(opened, old, new):
    """A run of its own, of the campaign with one thing retyped."""
    path = opened.path.with_name("by-hand.toml")
    assert old in opened.state.saved.text
    path.write_text(opened.state.saved.text.replace(old, new, 1), "utf-8")
    return loadlife.run(path, path.with_name("by-hand"))


def answer(results, where):
    return next(line.answer for line in headlines(results) if line.where == where)
