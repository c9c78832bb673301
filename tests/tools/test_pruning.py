import shutil

import loadlife
from loadlife_flows.cli import execute
from tests.support import ROOT

BENCH = """[bench.b]
files = "bench.csv"
specimen = 1
load = 2
time = 3
wear = 4
"""


def test_prune_removes_a_table_that_was_stored_again_in_another_way(write, tmp_path):
    shutil.copy(ROOT / "data/tutorial/bench.csv", tmp_path)
    stored = tmp_path / ".loadlife/campaign/store/tables"
    loadlife.run(write("campaign.toml", BENCH))
    (first,) = stored.iterdir()
    loadlife.run(write("campaign.toml", BENCH + "read = { invalid = [-1] }\n"))
    (second,) = set(stored.iterdir()) - {first}
    assert execute(["prune", str(tmp_path), "--yes"]) == 0
    assert list(stored.iterdir()) == [second]
