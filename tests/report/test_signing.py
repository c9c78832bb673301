"""The report as a document to sign, and its figures and tables as files."""

import base64
import io
import re
import struct
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest

import loadlife
from loadlife.engine.assembly import gather, render
from loadlife.report.blocks import Table
from loadlife.report.figures.files import PNG_ZOOM, has_fonts, png_of, svg_of
from loadlife.report.figures.marks import Axis, Chart, Line, Names, Points, Whiskers
from loadlife.report.formatter import Formatter
from loadlife.report.page import breakable
from loadlife.report.wording import sentence
from loadlife.report.workbook import workbook_of
from loadlife_flows.cli import execute
from tests.report.reading import Page, first_screen, render_html, sheet_xml, sheets

FMT = Formatter("en", 0.9)
SVG = "{http://www.w3.org/2000/svg}"
PHOTO = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'
CAMPAIGN = """
[report]
number = 'LL-7 "</style>'
revision = 2
author = "A. Orlova"
approved_by = "B. Lind"
pictures = [{ file = "photo.svg", caption = "The test site" }]

[field.shift]
files = "log.csv"
time = { column = "time", unit = "s" }
channel.stress = { column = "stress", unit = "MPa", low_pass = "1.5 Hz" }

[bench.bronze.law]
coefficient = { mean = "2e-7 mm^3/(N*m)", cv = 0.2 }

[hinge.pivot]
title = "Column pivot"
note = "Greased every shift."
bench = "bronze"
load = { mean = "20 MPa", sd = "2 MPa" }
usage = "50 m/h"
wear_limit = "1 mm"
service_life = "9000 h"
required_gamma = 90

[fatigue.weld]
stress = { channel = "shift.stress" }
curve = { slope = 1.5, range = "900 MPa", cycles = 2e6 }
required_life = "10 h"
accept = { outside-physical-range = "The slope is from our own tests." }
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, time = tmp_path_factory.mktemp("signing"), np.arange(3000) / 20
    noise = np.random.default_rng(0).normal(0, 1, (2, 3000))
    rows = np.column_stack([time, 40 * np.sin(time) + noise[0], noise[1]])
    np.savetxt(folder / "log.csv", rows, "%.3f", ",", header="time,stress,spare", comments="")
    (folder / "photo.svg").write_text(PHOTO)
    (folder / "campaign.toml").write_text(CAMPAIGN)
    return folder


@pytest.fixture(scope="module")
def results(folder):
    return loadlife.run(folder / "campaign.toml", folder / "workspace")


def with_appendices(results, *keys):
    return results | {"report": results["report"] | {"appendices": list(keys)}}


def test_the_main_document_has_all_that_a_signer_needs(results, folder):
    html = render(with_appendices(results), folder)[0]
    text, hinge = Page(html).text, results["hinge"]["pivot"]
    assert "Appendix" not in text
    assert html.count("</style>") == 1
    assert base64.b64encode(PHOTO.encode()).decode() in html
    expected = [
        *('LL-7 "</style>', "Revision 2", "Approved by B. Lind", "The test site"),
        *("Column pivot (Hinge pivot)", "Greased every shift.", "Records shift spare"),
        *(hinge["shortfall"]["text"], hinge["would_meet"][0]["text"]),
        results["edits"][0]["prices"][0]["text"],
        *(warning["message"] for warning in results["warnings"]),
    ]
    assert [it for it in expected if " ".join(it.split()) not in text] == []


def test_the_reason_and_a_verdict_that_is_not_firm_stand_on_the_first_page(results):
    text = first_screen(render_html(results))
    assert re.search(r"met 10 h required \d Accepted: The slope is from our own tests", text)
    assert "not firm" not in text
    doubtful = results | {"hinge": {"pivot": results["hinge"]["pivot"] | {"firm": False}}}
    assert "not met (not firm)" in first_screen(render_html(doubtful))


def test_the_papers_figures_stand_in_one_appendix_that_names_the_paper(results):
    html = render_html(with_appendices(results, "paper", "methods"))
    main, _, appendices = html.partition('<div id="appendices">')
    assert re.findall(r'<section class="chapter" id="(\w+)"', appendices) == ["paper", "methods"]
    assert "Andreev" in appendices.partition('id="methods"')[0]
    assert "Andreev" not in main
    assert set(re.findall(r'<a [^>]*href="#([^"]+)"', html)) <= set(
        re.findall('id="([^"]+)"', html)
    )


def test_the_workbook_opens_on_the_answers_has_every_table_and_fits_its_pages(results):
    workbook = render(with_appendices(results))[1]
    found = sheets(workbook)
    assert next(iter(found)) == "Answers"
    assert found.keys() == sheets(render(results)[1]).keys()
    assert results["hinge"]["pivot"]["shortfall"]["text"] in found["Answers"][0]["What to do"]
    assert sheet_xml(workbook).count('fitToHeight="0"') == len(found)
    first = zipfile.ZipFile(io.BytesIO(workbook)).read("xl/worksheets/sheet1.xml").decode()
    assert 'tabSelected="1"' in first
    assert 'orientation="landscape"' in first


def test_any_title_gives_a_sheet_of_its_own():
    titles = ["Wear by [a/b]: " + "x" * 30 + end for end in "12"]
    found = sheets(workbook_of([Table(title, ["n"], [[title]]) for title in titles], FMT))
    assert [rows[0]["n"] for rows in found.values()] == titles


def test_export_writes_every_figure_with_its_titles_and_legend(results, folder, monkeypatch):
    monkeypatch.setattr("loadlife.tools.exporting.png_of", lambda chart, words: b"png")
    command = ["export", folder, folder / "out", "--workspace", folder / "workspace"]
    assert execute([*map(str, command), "--only", "figures"]) == 0
    charts = [it for _, blocks in gather(results).parts() for it in blocks if isinstance(it, Chart)]
    files = sorted((folder / "out/figures").glob("*.svg"))
    assert len(files) == len(charts) == len(list((folder / "out/figures").glob("*.png")))
    chart = charts[0]
    svg = ElementTree.parse(folder / f"out/figures/hinge-pivot-{chart.key}.svg").getroot()
    text = " ".join(it.text for it in svg.iter(f"{SVG}text"))
    assert all(it in text for it in (chart.title, chart.x.title, chart.marks[0].label))
    # What has no paint of its own is black, without the page's style sheet.
    drawn = set(svg.iter(f"{SVG}path")) - set(svg.find(f"{SVG}defs"))
    assert all(it.get("fill") or it.get("stroke") for it in drawn)


@pytest.mark.skipif(not has_fonts(), reason="no font is installed")
def test_a_png_has_the_figures_size_and_its_words_whatever_they_are():
    def chart(title):
        return Chart(title, Axis("x"), Axis("y"), [Line([0, 1], [0, 1], "<a>&\x01")])

    png, svg = png_of(chart("Износ"), FMT), ElementTree.fromstring(svg_of(chart("Износ"), FMT))
    size = tuple(PNG_ZOOM * int(svg.get(side)) for side in ("width", "height"))
    assert struct.unpack(">II", png[16:24]) == size
    assert png != png_of(chart("Трение"), FMT)


def places(chart):
    svg = ElementTree.fromstring(svg_of(chart, FMT))
    return [complex(float(it.get("x")), float(it.get("y"))) for it in svg.iter(f"{SVG}use")]


def test_a_drawing_is_to_scale_and_keeps_the_names_of_close_points_apart():
    x, y = [0, 4000, 4000, 4030], [0, 0, 1000, 1000]
    marks = [Points(x, y), Names(x, y, ["foot", "tip", "elbow", "knee"])]
    chart = Chart("", Axis("x"), Axis("y"), marks, wide=True, to_scale=True)
    foot, tip, elbow, _ = places(chart)
    assert (elbow - tip) / (tip - foot) == pytest.approx(-0.25j, abs=0.003)
    anchors = dict(re.findall(r'(<text [^>]*class="names"[^>]*)>(elbow|knee)', svg_of(chart, FMT)))
    assert len(anchors) == 2


def test_named_rows_go_from_the_top_down():
    marks = [Points([1, 2], [0, 1]), Whiskers([0, 1], [0, 1], [2, 3], level=True)]
    first, second = places(Chart("", Axis("x"), Axis("", names=["a", "b"]), marks))
    assert first.real < second.real
    assert first.imag < second.imag


def test_a_polar_chart_is_thickest_in_its_greatest_sector():
    ring = FMT.polar("round_bore", [0, 1, 4, 0, 0, 0, 0, 0], "mm", share="", angle="")
    points = np.array(ring.marks[1].x) + 1j * np.array(ring.marks[1].y)
    angles = np.angle(points[abs(points) > 0.99 * abs(points).max()], deg=True)
    assert (angles.min(), angles.max()) == pytest.approx((90, 135))


@pytest.mark.parametrize(
    "text", ["mm is no force", "mV/V is", "kN: no", "wear_limit is", "log.csv is", "мм — не сила"]
)
def test_a_sentence_leaves_units_keys_and_names_as_they_are(text):
    assert sentence(text) == text


def test_a_sentence_starts_with_a_capital():
    assert [sentence(it) for it in ("a joint", "the key", "ключ")] == ["A joint", "The key", "Ключ"]


def test_a_long_name_wraps_between_its_words_only():
    assert (
        breakable("нижний_шарнир_гидроцилиндра <b>")
        == "нижний_<wbr>шарнир_<wbr>гидроцилиндра &lt;b&gt;"
    )
    assert breakable("лесозаготовительный") == "лесозаготовительный"
    assert "<wbr>" in breakable("f" * 64)
