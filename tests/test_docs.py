"""The manual's examples run, and it names every key and warning."""

import doctest
import json
import re
import shlex
import tomllib

import jsonschema
import pydantic
import pytest

import loadlife
from loadlife.engine.loading import load_campaign
from loadlife.engine.schemas import campaign_schema, results_schema
from loadlife.texts import catalogue
from loadlife_flows.cli import execute
from tests.support import ROOT

DOCS = ROOT / "docs"
PAGES = {
    path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
}
MANUAL = "\n".join(PAGES.values())
WARNING_TABLES = "".join(re.findall(r"\| Code \| Undermines \|.*?\n\n", MANUAL + "\n", re.DOTALL))
TUTORIAL = PAGES[DOCS / "tutorial.md"]


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("text", blocks(MANUAL.replace(TUTORIAL, ""), "toml"), ids=lambda t: t[:20])
def test_an_example_is_a_sound_campaign(text, write):
    for pattern in re.findall(r'(?:files?|dbc) = "(.*?)"', text):
        write(pattern.replace("*", "a"), "")
    if text.startswith("[schedule]"):
        text += blocks(PAGES[DOCS / "strength.md"], "toml")[0]
    jsonschema.validate(tomllib.loads(text), campaign_schema())
    assert load_campaign(write("campaign.toml", text)).name


def test_the_python_examples_run_and_cover_the_public_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(DOCS / "python.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed
    described = set(re.findall(r"^#+ (\w+)$", PAGES[DOCS / "python.md"], re.MULTILINE))
    assert described - {"Python", "Calculators"} == set(loadlife.__all__)


def test_the_tutorial_gives_the_answer_that_it_prints(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(TUTORIAL, "sh")).splitlines():
        if " open " not in line:
            assert execute(shlex.split(line)[1:]) in (0, 3), line
    campaign = (tmp_path / "tutorial/campaign.toml").read_text("utf-8")
    assert all(piece in campaign for piece in blocks(TUTORIAL, "toml")[:3])
    printed = " ".join(capsys.readouterr().out.split())
    assert " ".join(blocks(TUTORIAL, "text")[0].split()) in printed


def test_every_campaign_key_is_documented():
    schema = campaign_schema()
    keys = {key for it in [schema, *schema["$defs"].values()] for key in it.get("properties", ())}
    as_code = " ".join(re.findall(r"`([^`\n]+)`", MANUAL))
    assert keys - set(re.findall(r"\w+", as_code)) == set()


def test_every_warning_code_is_documented():
    codes = {key.split(".")[1] for key in catalogue() if key.startswith("warning.")}
    assert {code for code in codes if f"`{code}`" not in MANUAL} == set()


def test_the_manual_says_of_every_warning_whether_it_can_undermine():
    rows = dict(re.findall(r"^\| `([a-z-]+)` \| ([^|]*) \|", WARNING_TABLES, re.MULTILINE))
    codes = {key.split(".")[1] for key in catalogue() if key.startswith("warning.")}
    assert codes - set(rows) == set()
    with_remedy = {key.split(".")[1] for key in catalogue() if key.startswith("settle.")}
    never = {code for code in codes if not re.search(rf"`{code}` \| (?!no \|)", WARNING_TABLES)}
    assert codes - never == with_remedy


def test_every_citation_is_in_the_references():
    sources = [path.read_text("utf-8") for path in (ROOT / "pipeline").rglob("*.py")]
    cited = re.findall(
        r"\[([A-Z][^\W\d][\w'’ -]*? (?:18|19|20)\d\d[a-z]?)[],]", "\n".join([*sources, MANUAL])
    )
    assert len(set(cited)) > 20
    assert {key for key in cited if f"| [{key}] |" not in PAGES[DOCS / "references.md"]} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / name).resolve() if name else page
        assert target.exists(), name
        titles = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.MULTILINE)
        anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
        assert not anchor or anchor in anchors


@pytest.mark.parametrize(
    ("name", "make"), [("campaign", campaign_schema), ("results", results_schema)]
)
def test_the_published_schema_is_current(name, make):
    if f"pydantic=={pydantic.VERSION}\n" not in (ROOT / ".ci/constraints.txt").read_text("utf-8"):
        pytest.skip("each release of pydantic spells a schema in its own way")
    assert json.loads((DOCS / f"schemas/{name}.json").read_text("utf-8")) == make()


@pytest.mark.xdist_group("demo")
def test_the_demo_and_its_results_follow_the_schemas(demo):
    jsonschema.validate(demo, results_schema())
    campaign = tomllib.loads((ROOT / "data/demo/campaign.toml").read_text("utf-8"))
    jsonschema.validate(campaign, campaign_schema())
