"""What must hold whatever the results are."""

import re
import string
import typing

import pytest

from loadlife.engine.answers import headlines
from loadlife.engine.assembly import render
from loadlife.subjects.bench import results as bench
from loadlife.subjects.field import distribution_results as load_laws
from loadlife.subjects.field import results as field
from loadlife.subjects.fleet import results as fleet
from loadlife.subjects.replacements import results as replacements
from loadlife.subjects.strength import results as strength
from loadlife.texts import catalogue
from tests.report.arbitrary import arbitrary_results
from tests.report.reading import Page, render_html, sheet_xml, sheets

TEXTS = {key: entry for key, entry in catalogue().items() if key.startswith("report.")}
AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    "$x^$",
    "=1+1",
    "[/red]",
    "../x",
    '"><img src=x onerror=alert(1)>',
    "{confidence}{{ 7*7 }}",
    "<r><t>a&b</t></r>",
    "http://example.invalid/a",
    "007",
]


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_tokens_and_missing_figures_prints(seed):
    results = arbitrary_results(seed, ("en", "ru")[seed % 2])
    text = Page(render_html(results)).text
    assert not re.search(r"\b(None|nan|inf)\b|Cell\(|1[.,]000000", text)
    assert all(row.question and row.answer for row in headlines(results))


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_a_name_stays_text_in_the_page_and_the_workbook(name):
    results = arbitrary_results(1, name=name)
    page, plain = Page(render_html(results)), Page(render_html(arbitrary_results(1)))
    assert page.tags == plain.tags
    assert f"{name}: the whole record" in page.text

    _, workbook = render(results)
    assert {row["Specimen"].strip() for row in sheets(workbook)["Specimens"]} == {name}
    assert not re.search("<f>|<hyperlink", sheet_xml(workbook))


def test_the_russian_page_has_no_english_words_or_decimal_points():
    results = arbitrary_results(2, "ru", "имя")
    results["provenance"]["settings"] = {}
    text = Page(render_html(results)).text
    proper = {
        "results",
        "xlsx",
        "json",
        "loadlife",
        "ASTM",
        "statsmodels",
        "hinge",
        "field",
        "bench",
    }
    assert set(re.findall("[A-Za-z]{4,}", text)) <= proper
    assert not re.findall(r"\d\.\d", re.sub(r"\d\d\.\d\d\.\d{4}", "", text))


def test_both_languages_fill_the_same_placeholders():
    def placeholders(text):
        return {(name, spec) for _, name, spec, _ in string.Formatter().parse(text) if name}

    assert [key for key, e in TEXTS.items() if placeholders(e["en"]) != placeholders(e["ru"])] == []


@pytest.mark.parametrize("language", ["en", "ru"])
def test_every_table_has_a_title_of_its_own(language):
    titles = [e[language] for key, e in TEXTS.items() if re.fullmatch(r"report\.table\.\w+", key)]
    assert len({title.casefold() for title in titles}) == len(titles)


def hint(table, key):
    return typing.get_type_hints(table)[key]


@pytest.mark.parametrize(
    ("group", "tokens"),
    [
        ("law", load_laws.LoadLawName),
        ("source", hint(bench.BenchResult, "source")),
        ("variance", hint(bench.RateVariance, "model")),
        ("skipped", hint(field.SkippedFile, "reason")),
        ("method", strength.Method),
        ("location", strength.Location),
        ("shape", hint(strength.SectionResult, "shape")),
        ("status", fleet.HingeStatus),
        ("hinge_flag", fleet.HingeFlag),
        ("no_forecast", fleet.NoForecast),
        ("no_fit", replacements.NoFit),
        ("no_interval", replacements.NoInterval),
        ("bench_verdict", hint(fleet.BenchCheck, "verdict")),
        ("agreement", hint(replacements.ForecastCheck, "verdict")),
    ],
)
def test_every_token_of_the_results_has_words(group, tokens):
    assert {f"report.{group}.{token}" for token in typing.get_args(tokens)} <= set(TEXTS)
