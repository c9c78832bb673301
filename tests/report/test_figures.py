import re
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadlife.report.figures.drawing import draw
from loadlife.report.figures.marks import Axis, Band, Chart, Heat, Line, Points, Rule
from loadlife.report.figures.scales import fit_scale
from loadlife.report.wording import Words
from tests.report.reading import read_back

EN, RU = Words("en"), Words("ru")
UNIT = Axis("", low=0, high=10)


def picture(*marks, x=UNIT, y=UNIT):
    return ElementTree.fromstring(draw(Chart("title", x, y, marks), EN).svg)


def outline(svg, kind):
    return next(path.get("d") for path in svg.iter("path") if kind in path.get("class").split())


def test_a_line_and_a_point_fall_where_their_values_are():
    svg = picture(Line([0, 2.5, 10], [0, 5, 10]), Points([2.5], [5]))
    assert outline(svg, "line") == "M0 1000 250 500 1000 0"
    marker = next(svg.iter("use"))
    assert (marker.get("x"), marker.get("y")) == ("25.0%", "50.0%")


def test_a_log_axis_spaces_decades_evenly():
    svg = picture(Line([1, 10, 100], [0, 0, 0]), x=Axis("", log=True, low=1, high=100))
    assert outline(svg, "line") == "M0 1000 500 1000 1000 1000"


def test_a_missing_value_breaks_a_line_and_a_band():
    x = [0, 1, None, 3, 4]
    svg = picture(Line(x, [1] * 5), Band(x, [1] * 5, [2] * 5))
    assert outline(svg, "line").count("M") == outline(svg, "band").count("M") == 2


def test_a_point_off_the_chart_is_not_drawn_over_the_page():
    assert not list(picture(Points([5, 11], [-1, 5])).iter("use"))


def test_a_rule_without_a_value_is_not_in_the_legend():
    chart = Chart("", UNIT, UNIT, [Rule("x", None, "absent"), Rule("y", 1, "present")])
    assert [label for _, label in draw(chart, EN).legend] == ["present"]


def test_more_cycles_are_darker_and_none_are_blank():
    svg = picture(Heat([0, 5, 10], [0, 5, 10], [[0.5, 0], [0, 900]]))
    cells = {p.get("class"): p.get("d") for p in svg.iter("path") if "heat" in p.get("class")}
    light, dark = sorted(cells)
    assert (cells[light], cells[dark]) == ("M0 1000V500H500V1000z", "M500 500V0H1000V500z")


def test_small_values_move_their_power_of_ten_into_the_title():
    scale = fit_scale(Axis("Скорость", "mm/h", low=0), [4.2e-4], RU)
    assert scale.title == "Скорость, 10⁻⁶\u00a0мм/ч"
    assert [text for _, text in scale.ticks] == ["0", "100", "200", "300", "400"]


def test_russian_ticks_have_decimal_commas():
    assert "0,5" in [text for _, text in fit_scale(Axis(""), [0, 2.5], RU).ticks]


@given(st.lists(st.floats(-1e15, 1e15), max_size=4))
def test_a_linear_axis_holds_its_values_and_labels_them_truly(values):
    scale = fit_scale(Axis("t"), values, EN)
    power = re.search("10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", scale.title)
    factor = read_back(f"1×{power[0]}") if power else 1
    assert all(map(scale.holds, values))
    assert 2 <= len({text for _, text in scale.ticks}) == len(scale.ticks) <= 8
    for value, text in scale.ticks:
        assert read_back(text) * factor == pytest.approx(value, rel=1e-9, abs=0)


@given(st.lists(st.floats(1e-300, 1e30), max_size=4))
def test_a_log_axis_holds_its_values_and_has_ticks(values):
    scale = fit_scale(Axis("t", log=True), values, EN)
    assert all(map(scale.holds, values))
    assert 2 <= len(scale.ticks) <= 8
