"""Write records and a campaign, and take them through the field steps alone."""

from dataclasses import dataclass

import numpy as np

from loadlife.campaign.loading import load_campaign
from loadlife.campaign.values import ChannelReference
from loadlife.steps.fatigue import assess_fatigue
from loadlife.steps.field import check_field, collect, gather, ingest, plan_ingest
from loadlife.store.records import Store


def write_csv(path, columns):
    """`columns` maps each heading to its values. NaN becomes an empty cell."""
    path.parent.mkdir(parents=True, exist_ok=True)
    cells = [["" if v != v else str(v) for v in np.asarray(c).tolist()] for c in columns.values()]
    lines = [",".join(columns), *map(",".join, zip(*cells, strict=True))]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def write_log(path, values, rate=10, heading="x [MPa]"):
    return write_csv(path, {"time [s]": np.arange(len(values)) / rate, heading: values})


def noise(size, seed=0, sd=1.0):
    return np.random.default_rng(seed).normal(0, sd, size).round(5)


@dataclass
class Analysis:
    plan: object
    measurements: object
    field: dict
    fatigue: dict
    notices: list

    def channel(self, name="x"):
        return self.measurements.channel(ChannelReference("f", name))

    def samples(self, *names):
        blocks = list(self.measurements.scan("f", names))
        return [np.concatenate([b.values[i] for b in blocks]) for i in range(len(names))]

    @property
    def codes(self):
        return {notice.code for notice in self.notices}


def analyse(folder, field="", fatigue=None, files="*.csv", **options):
    """`field` is the body of [field.f], and `fatigue` that of [fatigue.g]."""
    text = f"[field.f]\nfiles = '{files}'\n{field}\n"
    text += "" if fatigue is None else f"[fatigue.g]\n{fatigue}\n"
    (folder / "campaign.toml").write_text(text, encoding="utf-8")
    campaign, store = load_campaign(folder), Store(folder / ".workspace")
    check_field(campaign, "f", store, set_aside=options.get("set_aside", False))
    plan = plan_ingest(campaign, store, **options)
    gathered = gather(collect(plan, map(ingest, plan.batches)))
    outcomes = [gathered.outcomes["f"]]
    outcomes += [assess_fatigue(campaign, name, gathered.measurements) for name in campaign.fatigue]
    store.commit()
    notices = [notice for outcome in outcomes for notice in outcome.notices]
    for notice in notices:
        assert notice.message("en") != notice.message("ru")
    return Analysis(plan, gathered.measurements, outcomes[0].result, outcomes[-1].result, notices)
