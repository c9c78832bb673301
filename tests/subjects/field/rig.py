"""Write records and a campaign, and take them through the field steps alone."""

from dataclasses import dataclass

import numpy as np

from loadlife.campaign.values import ChannelReference
from loadlife.engine import stages
from loadlife.engine.job import Job, Progress
from loadlife.engine.loading import load_campaign
from loadlife.notices import placed
from loadlife.store.workspace import Workspace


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
        return self.measurements.channel(ChannelReference("f", name, kind="field"))

    def samples(self, *names):
        blocks = list(self.measurements.scan("f", names))
        return [np.concatenate([b.values[i] for b in blocks]) for i in range(len(names))]

    @property
    def codes(self):
        return {notice.code for notice in self.notices}


def analyse(folder, field="", fatigue=None, files="*.csv", set_aside=False, settle_s=0):
    """`field` is the body of [field.f], and `fatigue` that of [fatigue.g]."""
    text = f"[field.f]\nfiles = '{files}'\n{field}\n"
    text += "" if fatigue is None else f"[fatigue.g]\n{fatigue}\n"
    text += f'[schedule]\ninterval = "1 h"\nsettle = "{settle_s} s"\n'
    (folder / "campaign.toml").write_text(text, encoding="utf-8")
    scheduled = set_aside or bool(settle_s)
    job = Job(load_campaign(folder), Workspace(folder / ".workspace"), Progress(), scheduled)
    stages.check(job)
    inputs = stages.collect(job, [batch.ingest() for batch in stages.batches(job)])
    found = stages.estimate(job, stages.fit(job, inputs))
    job.store.commit()
    outcomes = list(found.values())
    notices = [n for table, outcome in found.items() for n in placed(table.label, outcome.notices)]
    for notice in notices:
        assert notice.message("en") != notice.message("ru")
        assert not notice.undermines or notice.remedy("en") != notice.remedy("ru")
    return Analysis(
        job.plan, job.state.measurements, outcomes[0].result, outcomes[-1].result, notices
    )
