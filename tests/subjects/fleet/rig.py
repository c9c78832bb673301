"""Small campaigns for the fleet and replacement steps."""

from loadlife.engine.loading import load_campaign
from tests.steps import outcomes_of

# A hinge that wears 0.2 ± 0.03 mm in 1000 h at its load, and as the square of the load.
HINGE = """
[bench.known.law]
mean_rate = [0, 0, 5e-7]
rate_variance = [9e-10]
rate_unit = "mm/h"
load_unit = "MPa"
tested_loads = ["5 MPa", "40 MPa"]

[hinge.pivot]
bench = "known"
load = "20 MPa"
wear_limit = "1.5 mm"
initial_wear = "0.3 mm"
"""


def run_step(kind, folder, text, table):
    """The step's result for the table `x`, and its warnings by their keys."""
    (folder / "t.csv").write_text(table, encoding="utf-8")
    (folder / "campaign.toml").write_text(text, encoding="utf-8")
    outcome = outcomes_of(load_campaign(folder))[f"{kind}.x"]
    return outcome.result, {notice.key: notice for notice in outcome.notices}
