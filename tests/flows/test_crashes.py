"""A few of the trials of benchmarks/crashes.py, with real processes."""

import pytest

pytest.importorskip("resource", reason="the trials need POSIX signals and limits")
pytestmark = pytest.mark.xdist_group("crashes")


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    from benchmarks.crashes import Trial

    return Trial(tmp_path_factory.mktemp("crashes"))


@pytest.mark.parametrize("share", [0.2, 0.95])
def test_after_a_kill_the_report_is_whole_and_the_next_run_equals_a_clean_one(trial, share):
    assert trial.kill(round(share * trial.moments))


def test_a_full_disk_gets_a_plain_message_and_loses_nothing(trial):
    assert trial.fill_disk(round(0.7 * trial.moments))


def test_of_two_runs_at_once_one_does_the_work(trial):
    trial.race()
