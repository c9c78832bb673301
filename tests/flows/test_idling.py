"""An idle tick is told from stamps alone, and no change gets past that."""

import pytest

from benchmarks.operation_rig import write_bench, write_record
from loadlife import layout
from loadlife_flows.idling import FULL_RUN_EVERY_S, IdleWatch
from tests.flows.editing import edit


@pytest.fixture
def watch(campaign, workspace):
    (workspace / layout.HISTORY).mkdir(parents=True)
    for name in layout.OUTPUTS:
        (workspace / name).write_text("")
    now = [0.0]
    made = IdleWatch(campaign, None, lambda: now[0])
    made.now = now
    made.run_starts()
    return made


@pytest.mark.parametrize(
    "change",
    [
        lambda campaign, _: write_record(campaign.parent, 9),
        lambda campaign, _: write_record(campaign.parent, 1, rows=10),
        lambda campaign, _: (campaign.parent / "field/day1.csv").unlink(),
        lambda campaign, _: write_bench(campaign.parent, 1.234),
        lambda campaign, _: edit(campaign, "1.5 mm", "1.6 mm"),
        lambda campaign, _: edit(campaign, "wear_limit", "wear_limt"),
        lambda _, workspace: (workspace / layout.REPORT).unlink(),
    ],
)
def test_each_change_calls_for_a_run(watch, campaign, workspace, change):
    assert not watch.nothing_has_changed()
    watch.run_completed()
    assert watch.nothing_has_changed()
    change(campaign, workspace)
    assert not watch.nothing_has_changed()


def test_a_file_that_came_during_the_run_calls_for_another(watch, campaign):
    write_record(campaign.parent, 9)
    watch.run_completed()
    assert not watch.nothing_has_changed()


def test_a_file_that_had_not_settled_calls_for_another(watch, campaign):
    edit(campaign, 'settle = "0 s"', 'settle = "1 h"')
    watch.run_starts()
    watch.run_completed()
    assert not watch.nothing_has_changed()


def test_a_whole_run_comes_now_and_then(watch):
    watch.run_completed()
    watch.now[0] += FULL_RUN_EVERY_S
    assert not watch.nothing_has_changed()
