import os
import threading
import time
from concurrent.futures import CancelledError

import pytest

import loadlife
from loadlife.campaign.editing import with_value
from loadlife.engine.cache import TableCache
from loadlife.engine.job import open_job
from loadlife.engine.loading import load_campaign, with_changes
from loadlife.engine.run import run_direct
from loadlife.engine.session import Session, Watcher
from loadlife.errors import InputError
from loadlife_flows.starting import write_example

EVERY_TABLE = {"bench.bronze", "field.crane", "hinge.pivot", "fatigue.weld"}


@pytest.fixture
def path(tmp_path):
    return write_example("tutorial", tmp_path / "crane")


@pytest.fixture
def session(path, tmp_path):
    opened = Session(tmp_path / "workspace")
    opened.run(load_campaign(path))
    return opened


def tried(session, path, keys, value, watcher=None):
    text = with_value(path.read_text("utf-8"), keys, value)
    return session.try_out(load_campaign(path, text), watcher)


def answers(results):
    return {key: it for key, it in results.items() if key not in ("history", "provenance")}


def files_under(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("keys", "value", "computed"),
    [
        (("hinge", "pivot", "wear_limit"), "0.9 mm", {"hinge.pivot"}),
        (("hinge", "pivot", "load"), "15 MPa", {"field.crane", "hinge.pivot"}),
        (("bench", "bronze", "steady_from"), "50 %", {"bench.bronze", "hinge.pivot"}),
        (("field", "crane", "drop"), [{"from": "400 s"}], EVERY_TABLE - {"bench.bronze"}),
        (("fatigue", "weld", "curve", "category"), 90, {"field.crane", "fatigue.weld"}),
        (("confidence",), 0.95, EVERY_TABLE),
        (("language",), "ru", set()),
    ],
)
def test_a_trial_equals_a_fresh_run_and_computes_only_what_it_must(
    session, path, tmp_path, keys, value, computed
):
    before = files_under(session.workspace)
    trial = tried(session, path, keys, value)
    assert {table.label for table in trial.computed} <= computed
    after = files_under(session.workspace)
    assert before.items() <= after.items()
    assert all("store" in new.parts for new in after.keys() - before.keys())
    assert session.try_out(load_campaign(path)).computed == []
    path.write_text(trial.campaign.origin.text, "utf-8")
    assert answers(trial.results) == answers(loadlife.run(path, tmp_path / "fresh"))


def test_changed_records_are_computed_again(session, path, tmp_path):
    (path.parent / "logs/day2.csv").unlink()
    bench = path.parent / "bench.csv"
    bench.write_text("".join(bench.read_text("utf-8").splitlines(True)[:-1]), "utf-8")
    trial = session.run(load_campaign(path))
    assert {table.label for table in trial.computed} == EVERY_TABLE
    assert answers(trial.results) == answers(loadlife.run(path, tmp_path / "fresh"))


def test_a_saved_trial_is_kept_without_computing_and_a_run_finds_nothing_to_do(session, path):
    trial = tried(session, path, ("field", "crane", "drop"), [{"from": "400 s"}])
    path.write_text(trial.campaign.origin.text, "utf-8")
    kept = session.run(load_campaign(path))
    assert (kept.computed, kept.results["provenance"]["run"]) == ([], 2)
    assert loadlife.run(path, session.workspace) == kept.results


def test_a_mistake_is_found_each_time_that_it_is_tried(session, path):
    for _ in range(2):
        with pytest.raises(InputError, match="no specimen 'nobody'"):
            tried(session, path, ("bench", "bronze", "exclude"), ["nobody"])


@pytest.mark.parametrize("method", ["advance", "reach"])
def test_cancelled_work_can_be_taken_up_again(session, path, method):
    def cancel(self, _):
        raise CancelledError

    edit = (("field", "crane", "drop"), [{"from": "400 s"}])
    with pytest.raises(CancelledError):
        tried(session, path, *edit, type("Cancelling", (Watcher,), {method: cancel})())
    assert tried(session, path, *edit).results["field"]["crane"]["seconds"] == pytest.approx(800)


def test_a_trial_waits_for_no_other_run(session, path):
    changed = with_changes(load_campaign(path), {"field.crane.drop": [{"from": "400 s"}]})
    with open_job(load_campaign(path), session.workspace):
        trial = session.try_out(changed)
    assert trial.results["field"]["crane"]["seconds"] == pytest.approx(800)
    assert trial.results["provenance"]["settings"]["field"]["crane"]["drop"] == [{"from": "400 s"}]


def test_a_kept_run_waits_for_another_and_holds_nothing_while_idle(session, path):
    waiting, trials = threading.Event(), []

    class Waiting(Watcher):
        def begin(self, stage, total_bytes=0):
            if stage == "wait":
                waiting.set()

    campaign = load_campaign(path)
    thread = threading.Thread(target=lambda: trials.append(session.run(campaign, Waiting())))
    with open_job(campaign, session.workspace):
        thread.start()
        assert waiting.wait(30)
        assert not trials
    thread.join(30)
    assert len(trials) == 1


def test_a_lasting_cache_does_not_keep_the_answer_from_before_a_file_settled(path, tmp_path):
    """As on a Dask worker that outlives a scheduled run."""
    for number, log in enumerate(sorted(path.parent.glob("logs/*.csv"))):
        os.utime(log, (0, time.time() - (100 if number else 9000)))
    cache, lives = TableCache(), []
    for settle in ("1 h", "0 s"):
        schedule = {"schedule": {"interval": "1 h", "settle": settle}}
        campaign = with_changes(load_campaign(path), schedule)
        with open_job(campaign, tmp_path / "out", scheduled=True, cache=cache) as job:
            lives.append(run_direct(job).results["fatigue"]["weld"]["recorded_hours"])
    assert lives[1] > 1.5 * lives[0]
