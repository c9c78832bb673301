"""`loadlife serve` and Dask, as real processes. They share one server, in this order."""

import json
import os
import signal
import sys
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

import httpx
import numpy as np
import psutil
import pytest

from benchmarks import operation_rig as rig
from benchmarks.operation_rig import LOADLIFE, answers, is_alive, started, wait_for
from loadlife.engine.job import open_job
from loadlife.engine.loading import load_campaign
from loadlife.engine.run import run
from tests.flows.editing import append, causes, edit

pytestmark = pytest.mark.xdist_group("serve")

# A group of its own, and Ctrl-C heeded even where the tests run in the background and ignore it.
AS_IN_A_TERMINAL = {
    "start_new_session": True,
    "preexec_fn": partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    if os.name != "nt"
    else None,
}


class Serving:
    def __init__(self, folder, environment):
        self.campaign = rig.write_campaign(folder / "project")
        self.workspace = folder / "out"
        self.environment = environment
        self.log = folder / "serve.log"
        self.stack = ExitStack()
        edit(self.campaign, "Simulated pivot", "../x <b>[a](b)")
        edit(self.campaign, 'interval = "5 s"', 'cron = "0 6 29 2 *"\ntimezone = "Asia/Tokyo"')

    def start(self):
        arguments = ("serve", self.campaign, "--workspace", self.workspace, "--port", 0)
        self.process = self.stack.enter_context(
            started(*LOADLIFE, *arguments, log=self.log, env=self.environment, **AS_IN_A_TERMINAL)
        )
        self.api = rig.api_of(self.log)

    def ask(self, path, **body):
        def answer():
            # Prefect answers 503 while its SQLite file is locked; its own client asks again too.
            response = httpx.post(f"{self.api}/{path}", json=body, timeout=120, trust_env=False)
            return response.status_code != 503 and response

        return wait_for(answer, path, every_s=0.05).raise_for_status().json()

    def deployment(self):
        (only,) = self.ask("deployments/filter")
        return only

    def runs(self, *states):
        of_deployment = {"deployment_id": {"any_": [self.deployment()["id"]]}}
        wanted = {"state": {"type": {"any_": states}}, **of_deployment}
        return self.ask("flow_runs/filter", flow_runs=wanted, sort="EXPECTED_START_TIME_ASC")

    def add_run(self, hours_ago=0):
        due = (datetime.now(UTC) - timedelta(hours=hours_ago)).isoformat()
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due}}
        return self.ask(f"deployments/{self.deployment()['id']}/create_flow_run", state=state)

    def events(self, name):
        return self.ask("events/filter", filter={"event": {"name": [name]}})["events"]

    def results_of_run(self, number):
        def look():
            there = (self.workspace / "report.html").exists() and rig.published(self.workspace)
            return there and there["provenance"]["run"] == number and there

        return wait_for(look, f"run {number}")

    def wait_until_idle(self):
        def idle():
            return not self.runs("PENDING", "RUNNING")

        wait_for(idle, "the run to end", every_s=1)


@pytest.fixture(scope="module")
def serving(tmp_path_factory, environment):
    serving = Serving(tmp_path_factory.mktemp("serve"), environment)
    with serving.stack:
        serving.start()
        serving.results_of_run(1)
        serving.wait_until_idle()
        yield serving
    print(serving.log.read_text("utf-8"))


def test_a_run_shows_in_the_ui_as_the_campaigns_graph_with_its_answers(serving):
    page = httpx.get(serving.api.removesuffix("api"), follow_redirects=True, trust_env=False)
    assert "<html" in page.text
    assert serving.deployment()["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"
    of_run = {"id": {"any_": [serving.runs("COMPLETED")[0]["id"]]}}

    def recorded():
        tasks = serving.ask("task_runs/filter", flow_runs=of_run)
        done = {task["name"]: task for task in tasks if task["end_time"]}
        return {"report", "hinge.pivot", "fatigue.weld"} <= done.keys() and done

    tasks = wait_for(recorded, "the tasks", every_s=1)
    names = {task["id"]: name for name, task in tasks.items()}
    waits = {
        name: {names.get(it["id"]) for it in task["task_inputs"].get("wait_for", ())}
        for name, task in tasks.items()
    }
    assert waits["hinge.pivot"] == {"bench.bronze", "field.shift"}
    assert waits["fatigue.weld"] == {"field.shift"}
    assert waits["report"] == {"hinge.pivot", "fatigue.weld"}
    artifacts = serving.ask("artifacts/filter", flow_runs=of_run)
    by_task = {names.get(it["task_run_id"]): it for it in artifacts}
    assert by_task.keys() == {None, "hinge.pivot", "fatigue.weld"}
    assert "met" in by_task["hinge.pivot"]["data"]
    summary = by_task[None]
    assert "hinge.pivot" in summary["data"]
    assert summary["data"].startswith(r"# ../x \<b\>\[a\](b)")


def test_a_web_page_of_another_site_gets_no_answer(serving):
    def health(**headers):
        return httpx.get(f"{serving.api}/health", headers=headers, trust_env=False)

    assert "access-control-allow-origin" not in health(Origin="http://other.invalid").headers
    assert health(Host="other.invalid").status_code == 400


def test_an_edited_schedule_fires_twice_and_a_dropped_file_changes_the_second_report(serving):
    folder = serving.campaign.parent
    (folder / "field/day8.csv").write_bytes(bytes(range(256)) * 9)
    edit(serving.campaign, 'cron = "0 6 29 2 *"\ntimezone = "Asia/Tokyo"', 'interval = "5 s"')
    before = serving.results_of_run(2)
    rig.write_record(folder, 3, pressure=60)
    after = serving.results_of_run(3)
    edit(serving.campaign, '"5 s"', '"1000 h"')

    assert "file-set-aside" in {warning["code"] for warning in before["warnings"]}
    assert causes(after) == [("new-records", "field.shift", ["field/day3.csv"])]
    assert [it["hinge"]["pivot"]["requirement_met"] for it in (before, after)] == [True, False]
    (event,) = wait_for(lambda: serving.events("loadlife.requirement.unmet"), "the event", 1)
    assert (event["payload"]["where"], event["payload"]["run"]) == ("hinge.pivot", 3)
    wait_for(lambda: "every 1000 h" in serving.log.read_text("utf-8"), "the new schedule")
    serving.wait_until_idle()
    runs = serving.runs("COMPLETED")
    assert sum(it["auto_scheduled"] for it in runs) >= 2
    assert all(a["end_time"] <= b["start_time"] for a, b in pairwise(runs))
    assert "day8.csv" in serving.log.read_text("utf-8")


def test_an_idle_tick_starts_no_process_and_repeats_no_warning(serving):
    def state_after_a_tick():
        tick = serving.add_run()["id"]
        return wait_for(
            lambda: [it["state_name"] for it in serving.runs("COMPLETED") if it["id"] == tick], "it"
        )

    warned = serving.log.read_text("utf-8").count("day8.csv")
    state_after_a_tick()
    assert state_after_a_tick() == ["Unchanged"]
    assert serving.log.read_text("utf-8").count("day8.csv") == warned


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGTERM")
def test_a_run_that_sigterm_ends_is_announced_as_failed(serving):
    before = set(serving.process.children())
    with open_job(load_campaign(serving.campaign), serving.workspace):
        # The run waits for the workspace, so the signal finds it within its flow.
        rig.write_record(serving.campaign.parent, 5)
        ended = serving.add_run()
        wait_for(lambda: ended["id"] in str(serving.runs("RUNNING")), "the run")
        (child,) = set(serving.process.children()) - before
        time.sleep(2)
        child.terminate()
        (event,) = wait_for(lambda: serving.events("loadlife.run.failed"), "the event", 1)
    assert "signal" in event["payload"]["error"]
    serving.wait_until_idle()


def test_a_deleted_deployment_is_told_of_and_made_again(serving):
    deleted = serving.deployment()["id"]
    httpx.delete(f"{serving.api}/deployments/{deleted}", trust_env=False).raise_for_status()
    wait_for(lambda: serving.ask("deployments/filter"), "the deployment", 1)
    assert serving.deployment()["id"] != deleted
    assert "its deployment was deleted" in serving.log.read_text("utf-8")


ACCOUNT = """
[schedule]
interval = "1000 h"
settle = "0 s"

[field.shift]
files = "crane/*.csv"
labels = { path = "{machine}/*.csv" }
hour_meter = "meter"

[fatigue.weld]
stress = "shift.stress"
curve = { slope = 3, range = "100 MPa", cycles = 2e6 }

[ledger.cranes]
follow = ["fatigue.weld"]
service_interval = "2000 h"
"""


def test_an_account_built_day_by_day_equals_one_built_at_once_and_tells_of_its_part(
    serving, tmp_path
):
    def deliver(day, meter):
        # A cycle of 100 MPa each 5 s or so, which the weld bears for some 2800 h.
        seconds = np.arange(1200) / 4
        stress = (50 + day) * np.sin(2 * np.pi * seconds / 5)
        rows = np.column_stack([seconds, stress, np.full(len(seconds), meter)])
        header, path = "time [s],stress [MPa],meter [h]", folder / f"crane/day{day}.csv"
        np.savetxt(path, rows, "%.2f", ",", header=header, comments="")

    serving.wait_until_idle()
    folder, saved = serving.campaign.parent, serving.campaign.read_text("utf-8")
    (folder / "crane").mkdir()
    serving.campaign.write_text(ACCOUNT, "utf-8")
    # The last record comes late, once the part is used up, and must not be told of again.
    for day, meter in ((2, 1500), (3, 3500), (1, 700)):
        deliver(day, meter)
        number = rig.published(serving.workspace)["provenance"]["run"] + 1
        serving.add_run()
        by_day = serving.results_of_run(number)
        serving.wait_until_idle()
    assert answers(by_day) == answers(run(serving.campaign, tmp_path))
    serving.campaign.write_text(saved, "utf-8")
    for state in ("due", "used-up"):
        (event,) = wait_for(partial(serving.events, f"loadlife.part.{state}"), state, 1)
        assert (event["payload"]["machine"], event["payload"]["part"]) == ("crane", "fatigue.weld")


def test_dask_equals_threads_also_when_a_worker_is_killed(serving, tmp_path):
    distributed = pytest.importorskip("distributed")
    campaign = rig.write_campaign(tmp_path / "project", files=60, rows=500)
    append(campaign, '[study.s.vary]\nhinge.pivot.wear_limit = ["1 mm", "2 mm"]\n')
    dask = Path(sys.executable).with_name("dask")
    on_loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    on_loopback += ("--scheduler-file", tmp_path / "scheduler.json")
    with ExitStack() as stack:

        def start(name, *command, **options):
            options = {"log": tmp_path / f"{name}.log", "env": serving.environment, **options}
            return stack.enter_context(started(*command, **options))

        start("scheduler", dask, "scheduler", "--port", 0, *on_loopback)
        for name in "ab":
            start(name, dask, "worker", "--no-nanny", "--nthreads", 1, *on_loopback)
        client = stack.enter_context(
            distributed.Client(scheduler_file=tmp_path / "scheduler.json", set_as_default=False)
        )
        client.wait_for_workers(2, timeout=rig.PATIENCE_S)
        process_ids = client.run(os.getpid)
        command = start(
            "run",
            *(*LOADLIFE, "run", campaign, "--dask", client.scheduler.address),
            env=serving.environment | {"PREFECT_API_URL": serving.api},
        )

        def busy_worker():
            assert command.poll() is None, (tmp_path / "run.log").read_text()
            return next((worker for worker, keys in client.processing().items() if keys), None)

        psutil.Process(process_ids[wait_for(busy_worker, "a busy worker", 0.05)]).kill()
        assert command.wait(rig.PATIENCE_S) == 0, (tmp_path / "run.log").read_text()
        assert len(client.nthreads()) == 1
    on_dask = rig.published(campaign.parent / ".loadlife/campaign")
    assert answers(on_dask) == answers(run(campaign, tmp_path / "threads"))


def test_after_a_kill_nothing_is_left_and_the_missed_slots_make_one_run(serving):
    rig.write_record(serving.campaign.parent, 4)
    killed = serving.add_run()
    wait_for(lambda: killed["id"] in str(serving.runs("PENDING", "RUNNING")), "the run", 0.1)
    missed = {serving.add_run(hours_ago)["id"] for hours_ago in (1, 2, 3)}
    family = serving.process.children(recursive=True)
    serving.process.kill()
    assert len(family) >= 2
    wait_for(lambda: not any(map(is_alive, family)), "the children to end")

    edit(serving.campaign, "wear_limit", "wear_limt")
    serving.start()
    wait_for(lambda: serving.runs("FAILED"), "the run of the broken campaign", 1)
    assert len(serving.runs("FAILED")) == 1
    assert [it["id"] for it in serving.runs("CRASHED")] == [killed["id"]]
    assert missed <= {it["id"] for it in serving.runs("CANCELLED")}
    wait_for(lambda: "wear_limt" in json.dumps(serving.events("loadlife.run.failed")), "events", 1)
    assert "Traceback" not in serving.log.read_text("utf-8")


def test_ctrl_c_stops_in_order_and_leaves_no_process(serving):
    family = serving.process.children(recursive=True)
    if sys.platform == "win32":
        serving.process.terminate()
    else:
        assert serving.process.pid not in {os.getpgid(child.pid) for child in family[:1]}
        # A terminal signals the whole group.
        os.killpg(serving.process.pid, signal.SIGINT)
    status = serving.process.wait(rig.PATIENCE_S)
    assert family
    wait_for(lambda: not any(map(is_alive, family)), "the children to end")
    assert status == 0 or sys.platform == "win32"
    assert "Traceback" not in serving.log.read_text("utf-8")
    assert not (Path(serving.environment["HOME"]) / ".prefect/prefect.db").exists()
