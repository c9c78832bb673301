"""Ask a strength question in campaign text, with records held in memory."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from loadlife.campaign.values import Reference
from loadlife.engine.checking import check_tables
from loadlife.engine.kinds import step_of
from loadlife.engine.loading import load_campaign
from loadlife.subjects.measured import Samples
from loadlife.subjects.step import Context
from loadlife.units import parse_unit

SCORES = np.linspace(-12, 12, 12_001)
WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
STEEL = 'strength = { mean = "350 MPa", sd = "28 MPa" }'


def tail(beta):
    return special.ndtr(-beta)


def in_service(single, applications):
    """Pf over many applications, from that of one at each of `SCORES` of the strength."""
    return WEIGHTS @ -np.expm1(applications * np.log1p(-np.minimum(single, 1 - 1e-16)))


class FakeChannel:
    def __init__(self, values, unit, rate):
        self.values, self.unit, self.count = np.asarray(values), parse_unit(unit), len(values)
        self.mean, self.sd = float(np.mean(values)), float(np.std(values))
        self.maximum, self.effective_size = float(np.max(values)), float(len(values))
        self.seconds = rate and len(values) / rate


@dataclass
class FakeRecords:
    """Channels by "field.channel", each as (values, unit)."""

    channels: dict = field(default_factory=dict)
    rate: float | None = 1.0
    block: int = 50_000

    def channel(self, reference):
        return FakeChannel(*self.channels[str(reference)], self.rate)

    def scan(self, name, channels):
        columns = np.array([self.channels[f"{name}.{channel}"][0] for channel in channels])
        for part in np.array_split(columns, math.ceil(columns.shape[1] / self.block), axis=1):
            yield Samples(list(part), np.full(part.shape[1], 1 / (self.rate or 1)))


def ask(folder, text, records=None, table=None):
    """The outcome of the named table, by default the last one, and its warnings' keys."""
    records = records or FakeRecords()
    (folder / "record.csv").write_text("x\n1\n")
    fields = {name.partition(".")[0] for name in records.channels}
    text += "".join(f'\n[field.{name}]\nfiles = "record.csv"' for name in fields)
    (folder / "campaign.toml").write_text(text, encoding="utf-8")
    campaign = load_campaign(folder / "campaign.toml")
    workings = campaign.workings()
    workings.measurements = records
    for label, (_, unit) in records.channels.items():
        name, _, channel = label.partition(".")
        workings.checked.setdefault(Reference("field", name), {})[channel] = parse_unit(unit)
    check_tables(workings)
    asked = Reference(*table.split(".")) if table else list(campaign.tables)[-1]
    outcome = step_of(asked.kind).run(campaign.table(asked), Context(asked, workings))
    for notice in outcome.notices:
        assert notice.message("en") != notice.message("ru")
    return outcome.result, [notice.key for notice in outcome.notices]


def limit_state(formula, count=1, law="{ mean = 0, sd = 1 }", more="", name="g"):
    variables = "\n".join(f"variables.x{at} = {law}" for at in range(1, count + 1))
    return f'[limit_state.{name}]\nformula = "{formula}"\n{variables}\n{more}\n'
