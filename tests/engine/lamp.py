"""A kind whose answers are closed forms, for testing what the engine does with any kind.

A batch holds lamps' tested hours. A lamp lasts their mean times `factor` to the `power`.
"""

import math
import statistics
from typing import Annotated

import pytest

from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import NameOf, Reference
from loadlife.engine import kinds
from loadlife.engine.loading import load_campaign
from loadlife.engine.session import Session
from loadlife.errors import InputError
from loadlife.notices import Notice
from loadlife.report.blocks import Answer
from loadlife.report.presentation import Presentation, Sections
from loadlife.subjects.judging import Advice, Edit, JudgedFigure, SamplingError
from loadlife.subjects.kind import Kind
from loadlife.subjects.step import Outcome, Step

Z_90 = 1.2815515655446004
COMPUTED = []


class Batch(CampaignTable):
    hours: list[float]
    error: float = 0.0
    """The standard error of ln(mean)."""
    at_least: float = 0.0
    """An edit: shorter tests are left out."""
    add: float = 0.0
    """Another edit."""
    backed: bool = False
    suspect: float | None = None
    """A warning, whose other reading has these hours."""


class Lamp(CampaignTable):
    batch: Annotated[Reference, NameOf("batch")]
    factor: float = 1.0
    power: float = 1.0
    filaments: int = 1
    shares: dict[str, float] = {"day": 1.0}  # noqa: RUF012
    required: float | None = None


def fit(batch, context):
    COMPUTED.append(context.label)
    mean = statistics.mean(it for it in batch.hours if it >= batch.at_least) + batch.add
    stated = [key for key in ("at_least", "add") if getattr(batch, key)]
    other = {"hours": [batch.suspect]}
    doubt = Notice("edit-decides", {"edits": "?"}, undermines="answers", alternative=other)
    edits = [Edit(key, {key: None}, batch.backed) for key in stated]
    return Outcome({}, [doubt] if batch.suspect else [], mean, edits=edits)


def forecast(lamp, context):
    COMPUTED.append(context.label)
    if lamp.factor <= 0:
        raise InputError("the factor is not positive", "Raise it.")
    life = context.product(lamp.batch) * lamp.factor**lamp.power * lamp.filaments
    error = context.table(lamp.batch).error
    figure = JudgedFigure(
        "life",
        life,
        "h",
        life * math.exp(-Z_90 * error),
        life * math.exp(Z_90 * error),
        lamp.required,
        errors=[SamplingError(lamp.batch.label, [error])],
        would_meet=[Advice("not-firm.unbounded", life, "h", "required")],
    )
    notices = [Notice("study-moves-nothing")] if lamp.factor > 5 else []
    if figure.meets(life) and not figure.meets(figure.cautious):
        notices.append(Notice("edit-decides.together", {"edits": "?"}, undermines="verdict"))
    met = None if lamp.required is None else figure.meets(life)
    return Outcome({"life": life, "requirement_met": met}, notices, figure=figure)


BATCH, LAMP = Step(lambda *_: None, fit), Step(lambda *_: None, forecast)
SHOWN = Presentation(
    lambda where, it, fmt: [Answer(where, "Life", "?", requirement="long")],
    lambda it, fmt, around: Sections([]),
    "study",
)


@pytest.fixture
def answer(monkeypatch, write):
    """The results of a campaign's text, which may hold these kinds."""
    study = kinds.KINDS.pop("study")  # It stays the last.
    for name, schema in (("batch", Batch), ("lamp", Lamp)):
        steps = f"{__name__}:{name.upper()}", f"{__name__}:SHOWN"
        monkeypatch.setitem(kinds.KINDS, name, Kind(name, schema, dict, *steps))
    kinds.KINDS["study"] = study

    def results(text):
        COMPUTED.clear()
        return Session().try_out(load_campaign(write("campaign.toml", text))).results

    return results
