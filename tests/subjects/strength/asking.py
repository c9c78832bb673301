"""Ask a strength question in campaign text, with records held in memory."""

import json
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from loadlife.campaign.values import Reference
from loadlife.distributions import Law
from loadlife.engine.checking import check_tables
from loadlife.engine.kinds import step_of
from loadlife.engine.loading import load_campaign
from loadlife.subjects.measured import FittedDistribution, Samples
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
    def __init__(self, values, unit, rate, machines=None):
        self.values, self.unit, self.count = np.asarray(values), parse_unit(unit), len(values)
        self.mean, self.sd = float(np.mean(values)), float(np.std(values))
        self.minimum, self.maximum = float(np.min(values)), float(np.max(values))
        self.effective_size, self.timed = float(len(values)), bool(rate)
        self.machines = {
            name: FakeChannel(self.values[rows], unit, rate)
            for name, rows in (machines or {}).items()
        }

    def by_label(self, label):
        return self.machines

    def best_distribution(self, unit):
        law = Law(self.unit.convert(self.mean, unit), self.sd * self.unit.scale_to(unit))
        return FittedDistribution("normal", law, {}, {}, 1.0)


@dataclass
class FakeRecords:
    """Channels by "field.channel", each as (values, unit). Each machine is a slice of them."""

    channels: dict = field(default_factory=dict)
    rate: float | None = 1.0
    block: int = 50_000
    machines: dict = field(default_factory=dict)

    def channel(self, reference):
        return FakeChannel(*self.channels[str(reference)], self.rate, self.machines)

    def scan(self, name, channels):
        columns = np.array([self.channels[f"{name}.{channel}"][0] for channel in channels])
        step = 1 / (self.rate or 1)
        for machine, rows in (self.machines or {"": slice(None)}).items():
            for first in range(0, columns[:, rows].shape[1], self.block):
                part = columns[:, rows][:, first : first + self.block]
                times = (first + np.arange(part.shape[1])) * step if self.rate else None
                seconds = np.full(part.shape[1], step)
                yield Samples(list(part), seconds, 1.0, machine, f"{machine}.csv", times)


def lifts(heights, rest=20.0):
    """One load for each height, ten samples long."""
    shape = np.array([0, 0, 0.15, 0.55, 0.9, 1, 0.9, 0.55, 0.15, 0])
    return (rest + np.outer(np.asarray(heights) - rest, shape)).ravel()


def ask(folder, text, records=None, table=None):
    """The result of the named table, by default the last one, and its warnings' keys.

    The result gains `doubts`: the keys of those that undermine it; and the whole `outcome`.
    """
    records = records or FakeRecords()
    (folder / "record.csv").write_text("x\n1\n")
    fields = {name.partition(".")[0] for name in records.channels}
    text += "".join(f'\n[field.{name}]\nfiles = "record.csv"' for name in fields)
    (folder / "campaign.toml").write_text(text, encoding="utf-8")
    campaign = load_campaign(folder / "campaign.toml")
    state = campaign.state()
    state.measurements = records
    for label, (_, unit) in records.channels.items():
        name, _, channel = label.partition(".")
        state.checked.setdefault(Reference("field", name), {})[channel] = parse_unit(unit)
    check_tables(state)
    asked = Reference(*table.split(".")) if table else list(campaign.tables)[-1]
    sections = [each for each in campaign.table(asked).rests_on() if each.kind != "field"]
    for reference in (*sections, asked):
        context = Context(reference, state)
        outcome = step_of(reference.kind).run(campaign.table(reference), context)
        state.products[reference] = outcome.product
    for notice in outcome.notices:
        assert notice.message("en") != notice.message("ru")
        assert not notice.undermines or notice.remedy("en") != notice.remedy("ru")
    json.dumps(outcome.result, allow_nan=False)
    doubts = [notice.key for notice in outcome.notices if notice.undermines]
    result = outcome.result | {"doubts": doubts, "outcome": outcome}
    return result, [notice.key for notice in outcome.notices]


def limit_state(formula, count=1, law="{ mean = 0, sd = 1 }", more="", name="g"):
    variables = "\n".join(f"variables.x{at} = {law}" for at in range(1, count + 1))
    return f'[limit_state.{name}]\nformula = "{formula}"\n{variables}\n{more}\n'
