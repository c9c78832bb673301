"""A new kind of table takes one folder and one line, as docs/architecture.md says."""

import json

from tests.engine.copies import SourceCopy
from tests.report.reading import Page, sheets

SUBJECT = {
    "__init__.py": "",
    "schema.py": """
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import Amount

class Candle(CampaignTable):
    length: Amount
    required_life: Amount
""",
    "results.py": """
from typing_extensions import TypedDict

class CandleResult(TypedDict):
    burning_hours: float
    requirement_met: bool
""",
    "step.py": """
from loadlife.errors import located
from loadlife.notices import Notice
from loadlife.subjects.step import Outcome, Step

def check(candle, context):
    with located(context.where("length")):
        candle.length.to("mm")

def burn(candle, context):
    hours = candle.length.to("mm") / 20
    result = {"burning_hours": hours, "requirement_met": hours >= candle.required_life.to("h")}
    return Outcome(result, [Notice("draught", undermines="answers")])

STEP = Step(check, burn)
""",
    "chapter.py": """
from loadlife.report.blocks import Answer
from loadlife.report.presentation import TrackedFigure, Presentation, Sections

PRESENTATION = Presentation(
    lambda where, it, fmt: [Answer(where, fmt.label("life"), f"{it['burning_hours']:g} h")],
    lambda it, fmt, around: Sections([fmt.facts("candle", life=fmt.amount(it["burning_hours"]))]),
    "candle",
    lambda it: [TrackedFigure("burning", it["burning_hours"], "h")],
)
""",
    "kind.py": """
from loadlife.subjects.candle.results import CandleResult
from loadlife.subjects.candle.schema import Candle
from loadlife.subjects.kind import Kind

HERE = "loadlife.subjects.candle"
KINDS = (Kind("candle", Candle, CandleResult, f"{HERE}.step:STEP", f"{HERE}.chapter:PRESENTATION"),)
""",
    "texts.toml": "".join(
        f'["{key}"]\nen = "{text}"\nru = "{text}"\n'
        for key, text in {
            "report.kind.candle": "Candle",
            "report.table.candle": "Burning",
            "report.topic.candle": "Candles",
            "report.text.method.candle": "Length over speed.",
            "report.text.assumed.candle": "Still air.",
            "history.figure.burning": "burning time",
            "warning.draught": "A draught was felt.",
            "settle.draught": "Shut the door.",
        }.items()
    ),
}
CAMPAIGN = '[candle.tall]\nlength = "{}"\nrequired_life = "8 h"\n'


def test_it_appears_everywhere(tmp_path, write):
    copy = SourceCopy(tmp_path)
    for name, text in SUBJECT.items():
        write(f"source/loadlife/subjects/candle/{name}", text)
    copy.change("engine/kinds.py", '    "replacements",\n', '    "replacements",\n    "candle",\n')

    for document, key in (("campaign", "required_life"), ("results", "burning_hours")):
        schema = json.loads(copy.command("schema", document).stdout)
        name = schema["properties"]["candle"]["additionalProperties"]["$ref"].rpartition("/")[2]
        assert key in schema["$defs"][name]["properties"]

    campaign = write("campaign.toml", CAMPAIGN.format("3 kg"))
    assert "line 2, candle.tall.length" in copy.command("check", campaign).stderr

    write("campaign.toml", CAMPAIGN.format("100 mm"))
    assert copy.command("run", campaign, "--direct").returncode == 3
    write("campaign.toml", CAMPAIGN.format("250 mm"))
    terminal = " ".join(copy.command("run", campaign, "--direct").stdout.split())
    assert "candle.tall Life: 12.5 h unproven A draught was felt." in terminal

    workspace = tmp_path / ".loadlife/campaign"
    result = json.loads((workspace / "results.json").read_text())["candle"]["tall"]
    assert (result["burning_hours"], result["verdict"]) == (12.5, "unproven")
    assert "burning time: 5 h → 12.5 h" in copy.command("history", campaign).stdout
    page = Page((workspace / "report.html").read_text("utf-8")).text
    assert all(text in page for text in ("Candle tall", "Shut the door.", "Length over speed."))
    workbook = sheets((workspace / "results.xlsx").read_bytes())
    assert workbook["Burning"] == [{"Item": "candle.tall", "Life": 12.5}]
    assert workbook["Answers"][0]["Verdict"] == "unproven"
