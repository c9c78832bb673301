"""A kind that offers channels takes one folder and one line, and a question cannot tell."""

import json

import numpy as np
import pytest

from tests.engine.copies import SourceCopy

SUBJECT = {
    "__init__.py": "",
    "kind.py": """
from typing import Annotated
from typing_extensions import TypedDict
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import NameOf, Reference
from loadlife.subjects.kind import Kind

class Flanges(CampaignTable):
    field: Annotated[Reference, NameOf("field")]
    lever: float

class FlangesResult(TypedDict):
    lever: float

HERE = "loadlife.subjects.flanges.step:"
KINDS = (
    Kind("flanges", Flanges, FlangesResult, HERE + "STEP", HERE + "SHOWN", channels=HERE + "offer"),
)
""",
    "step.py": """
from dataclasses import dataclass
from loadlife.report.blocks import Answer
from loadlife.report.presentation import Presentation, Sections
from loadlife.subjects.step import Outcome, Step
from loadlife.units import parse_unit

@dataclass(frozen=True)
class Stresses:
    lever: float
    inputs = ("axial", "bending")
    outputs = {"top": parse_unit("MPa"), "bottom": parse_unit("MPa")}

    def start(self, wanted):
        def compute(frame):
            axial, bending = frame["axial"], self.lever * frame["bending"]
            return {"top": axial + bending, "bottom": axial - bending}
        return compute

def offer(table, context, units):
    return Stresses(table.lever)

STEP = Step(lambda table, context: None, lambda table, context: Outcome({"lever": table.lever}))
SHOWN = Presentation(
    lambda where, it, fmt: [Answer(where, "Lever", str(it["lever"]))],
    lambda it, fmt, around: Sections([]),
    "study",
)
""",
}
WELD = '[fatigue.{}]\nstress = "{}"\ncurve = {{ slope = 3, range = "71 MPa", cycles = 2e6 }}\n'
CAMPAIGN = (
    '[field.log]\nfiles = "log.csv"\n[flanges.boom]\nfield = "log"\nlever = 2\n'
    + "".join(WELD.format(name, f"boom.{name}") for name in ("top", "bottom"))
    + "".join(WELD.format(f"recorded_{name}", f"log.{name}") for name in ("top", "bottom"))
)


def test_two_offered_channels_give_the_lives_of_the_same_ones_recorded(tmp_path, write):
    copy = SourceCopy(tmp_path)
    for name, text in SUBJECT.items():
        write(f"source/loadlife/subjects/flanges/{name}", text)
    copy.change("engine/kinds.py", '    "hinge",\n', '    "flanges",\n    "hinge",\n')
    axial, noise = np.random.default_rng(1).normal(0, 15, (2, 3000)).round(2)
    bending = noise + axial
    rows = np.c_[np.arange(3000) / 10, axial, bending, axial + 2 * bending, axial - 2 * bending]
    lines = ["time [s],axial [MPa],bending [MPa],top [MPa],bottom [MPa]"]
    write("log.csv", "\n".join(lines + [",".join(f"{it:.2f}" for it in row) for row in rows]))

    campaign = write("campaign.toml", CAMPAIGN)
    welds = json.loads(copy.command("run", campaign, "--direct", "--json").stdout)["fatigue"]
    lives = {name: weld["life_hours"] for name, weld in welds.items()}
    assert lives["top"] == pytest.approx(lives["recorded_top"], rel=1e-6)
    assert lives["bottom"] == pytest.approx(lives["recorded_bottom"], rel=1e-6)
    assert lives["bottom"] > 2 * lives["top"]

    write("campaign.toml", CAMPAIGN.replace("boom.top", "boom.topp"))
    refusal = copy.command("check", campaign).stderr
    assert "[flanges.boom] has no channel 'topp'. Did you mean 'top'?" in refusal
