"""The workbench through its addresses, without a browser."""

import json
import os
import re
import signal
import socket
import string
import subprocess
import sys
import tarfile
import time
from html import unescape
from urllib.parse import urlsplit

import httpx
import psutil
import pytest

import loadlife
from loadlife.campaign.editing import value_at
from loadlife.engine.job import open_job
from loadlife.engine.loading import load_campaign
from loadlife_flows.workbench.pages import TABS
from loadlife_flows.workbench.wording import own_texts
from tests.support import ROOT

LIMIT = ["hinge", "pivot", "wear_limit"]


def data_of(html):
    return json.loads(re.search(r'id="data">(.*)</script>', html, re.S)[1])


def test_every_text_has_both_languages_with_the_same_placeholders():
    def placeholders(text):
        return {name for _, name, _, _ in string.Formatter().parse(text) if name}

    for key, entry in own_texts().items():
        assert set(entry) == {"en", "ru"}, key
        assert placeholders(entry["en"]) == placeholders(entry["ru"]), key


def test_only_its_own_pages_with_the_token_are_answered(open_workbench, stated):
    opened = open_workbench(stated)
    client, address = opened.client, urlsplit(opened.address)
    home = f"http://{address.netloc}"
    assert address.hostname == "127.0.0.1"
    assert client.get(opened.address).status_code == 200
    assert client.get("page/answers", headers={"Origin": home}).status_code == 200
    for path in ("/", "/?token=", "/?token=é", "/page/answers", "/x/static/main.js", "//status"):
        assert client.get(home + path).status_code == 403, path
    edit = {"do": "set", "keys": LIMIT, "typed": "2"}
    for header in (
        {"Host": f"elsewhere.invalid:{address.port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
    ):
        assert client.get(opened.address, headers=header).status_code == 403, header
        assert client.post("act", json=edit, headers=header).status_code == 403, header
    socket_headers = {"Connection": "Upgrade", "Upgrade": "websocket"}
    assert client.get(f"{home}/status", headers=socket_headers).status_code == 403
    assert not opened.state.edited


def test_it_serves_a_run_s_outputs_and_no_other_file(open_workbench, stated):
    client = open_workbench(stated).client
    assert "Hinge" in client.get("run/1/report.html").text
    for path in ("run/1/run.json", "run/2/report.html", "run/1/..%2F..%2Fresults.json"):
        assert client.get(path).status_code == 404, path
    assert client.get("static/%2E%2E/state.py").status_code == 404
    assert client.post("act", content=b"{").status_code == 422
    assert client.post("act", json={"do": "close"}).status_code == 422


def test_undo_and_discard_go_back_and_nothing_is_kept_before_saving(open_workbench, stated):
    opened, text = open_workbench(stated), stated.read_text()
    for typed in ("2", "abc", "3"):
        opened.act("set", keys=LIMIT, typed=typed)
    assert value_at(opened.state.draft, LIMIT) == "3 mm"
    opened.act("undo")
    assert [".".join(LIMIT) in problem.where for problem in opened.state.problems] == [True]
    opened.act("discard")
    assert (opened.state.draft, opened.state.problems) == (text, ())
    assert (stated.read_text(), opened.state.history.numbers()) == (text, [1])


@pytest.mark.skipif(sys.platform == "win32", reason="links and modes differ there")
def test_saving_keeps_a_link_and_the_file_s_permissions(open_workbench, stated):
    real = stated.rename(stated.with_name("real.toml"))
    stated.symlink_to(real)
    real.chmod(0o640)
    opened = open_workbench(stated)
    opened.act("set", keys=LIMIT, typed="2")
    assert "Review it again" in opened.act("save", shown="what another tab showed").text
    opened.act("save", shown=opened.state.draft)
    assert stated.is_symlink()
    assert (real.stat().st_mode & 0o777, value_at(real.read_text(), LIMIT)) == (0o640, "2 mm")
    assert not list(real.parent.glob("*.partial"))


def test_a_file_that_changed_on_disk_is_followed_but_never_overwritten(open_workbench, stated):
    opened = open_workbench(stated)
    stated.write_text(stated.read_text().replace("20 MPa", "21 MPa"))
    opened.poll_disk()
    assert (opened.state.draft, opened.state.history.numbers()) == (stated.read_text(), [1, 2])
    opened.act("set", keys=LIMIT, typed="2")
    theirs = stated.read_text().replace("1 mm", "3 mm")
    stated.write_text(theirs)
    reply = opened.act("save", shown=opened.state.draft)
    assert (reply.status_code, stated.read_text()) == (400, theirs)
    opened.poll_disk()
    assert "changed in the file on disk too" in opened.page("answers")
    opened.act("discard")
    assert opened.state.draft == theirs
    assert "changed in the file on disk too" not in opened.page("answers")


def test_a_doubt_that_a_change_brings_is_shown_beside_the_new_answer(open_workbench, write):
    part = """[part.boom]
section = { shape = "box", height = "260 mm", width = "180 mm", thickness = "12 mm" }
strength = { mean = "700 MPa", sd = "25 MPa" }
bending = { mean = "55 kN*m", sd = "2 kN*m" }
required_reliability = 0.999
"""
    opened = open_workbench(write("campaign.toml", part))
    opened.act("set", keys=["part", "boom", "section", "thickness"], typed="2.5")
    html = opened.page("what-if")
    (doubt,) = opened.state.answered.results["part"]["boom"]["doubts"]
    assert (unescape(html).count(doubt["reason"]), "chip unproven" in html) == (1, True)


def test_a_run_by_another_process_is_shown(opened, crane):
    (crane.parent / "logs/day2.csv").unlink()
    life = loadlife.run(crane)["fatigue"]["weld"]
    opened.poll_disk()
    assert opened.state.kept["fatigue"]["weld"] == life
    assert data_of(opened.page("records"))["length"] == pytest.approx(600)
    assert opened.state.history.numbers() == [1, 2]


def test_while_a_run_has_the_workspace_it_zooms_tries_and_can_cancel_its_wait(opened, crane):
    opened.page("records")
    wanted = {"field": "crane", "channels": ["stress"], "start": 0, "stop": 1200, "columns": 50}
    with open_job(load_campaign(crane)):
        opened.act("set", keys=LIMIT, typed="2")
        assert opened.state.answered.campaign.settings["hinge"]["pivot"]["wear_limit"] == "2 mm"
        opened.client.post("act", json={"do": "resume"})
        deadline = time.monotonic() + 30
        while "Waiting" not in opened.client.get("status").json()["work"]["text"]:
            assert time.monotonic() < deadline
        (lane,) = opened.client.post("view", json=wanted).json()["lanes"]
        peak = opened.state.kept["field"]["crane"]["channels"]["stress"]["max"]
        assert max(lane["high"]) == pytest.approx(peak, rel=1e-6)
        opened.act("cancel")
        assert "was cancelled" in opened.page("what-if")
    opened.act("resume")
    assert "was cancelled" not in opened.page("what-if")


@pytest.mark.parametrize("each_file", [False, True])
@pytest.mark.parametrize("channels", ["", 'channel.x = "x"\nchannel.y = { column = "y" }\n'])
def test_a_dragged_zero_is_subtracted(open_workbench, write, channels, each_file):
    for name, level in (("a", 10), ("b", 20)):
        rows = "".join(f"{time},{level + 100 * (time >= 50)},{time}\n" for time in range(100))
        write(f"{name}.csv", "time [s],x [kN],y [mm]\n" + rows)
    opened = open_workbench(write("campaign.toml", f'[field.f]\nfiles = "*.csv"\n{channels}'))
    opened.page("records")
    opened.act("zero", field="f", start=105, stop=140, channel="x", each_file=each_file)
    found = opened.state.answered.results["field"]["f"]["channels"]
    assert list(found) == ["x", "y"]
    assert found["x"]["min"] == pytest.approx(0 if each_file else -10)
    opened.page("records")
    wanted = {"field": "f", "channels": ["x"], "start": 0, "stop": 200, "columns": 50}
    (lane,) = opened.client.post("view", json=wanted).json()["lanes"]
    assert min(lane["low"]) == pytest.approx(found["x"]["min"])


def test_the_flag_the_worst_cycle_and_the_worst_load_all_point_at_the_knock(open_workbench, crane):
    part = '[part.boom]\nstress = { channel = "crane.stress" }\nstrength = "900 MPa"\n'
    crane.write_text(f'{crane.read_text()}\n{part}service_time = "100 h"\n')
    opened = open_workbench(crane)
    firsts = {it["title"]: it for it in reversed(data_of(opened.page("records"))["marks"])}
    for title in ("Spikes", "Worst cycles · Fatigue weld", "Worst loads · Part boom"):
        assert firsts[title]["channels"] == ["stress"]
        assert firsts[title]["start"] == pytest.approx(600 + 412)


def test_the_records_can_be_looked_at_while_the_questions_have_mistakes(open_workbench, crane):
    crane.write_text(crane.read_text().replace('"1 mm"', '"FILL IN"'))
    opened = open_workbench(crane)
    assert 'data-page="setup"' in opened.page("start")
    assert data_of(opened.page("records"))["length"] == pytest.approx(1200)
    opened.act("drop", field="crane", start=-1, stop=600, reason="A trial run")
    assert opened.state.trial.results["field"]["crane"]["seconds"] == pytest.approx(600)
    assert opened.state.history.numbers() == []


@pytest.mark.parametrize("text", ["", "[hinge", "hinge = 1", "[field.f]\ndrop = 3\nfiles = 1"])
def test_every_page_stands_whatever_is_typed(open_workbench, stated, text):
    opened = open_workbench(stated)
    opened.act("write", base=opened.state.draft, text=text)
    assert opened.state.problems
    for name in (*TABS, "save"):
        assert f'data-page="{name}"' in opened.page(name)


@pytest.mark.xdist_group("demo")
def test_a_run_of_the_first_release_is_compared_with_today_s(open_workbench, tmp_path):
    with tarfile.open(ROOT / "tests/release/36442bb.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (workspace,) = (path.parent for path in tmp_path.rglob("history"))
    path = next(path for path in tmp_path.rglob("campaign.toml") if "history" not in path.parts)
    old = json.loads((workspace / "history/000001/results.json").read_bytes())
    opened = open_workbench(path, workspace)
    assert opened.state.problems == ()
    latest = opened.state.history.numbers()[-1]
    for first, second in ((1, latest), (latest, 1), (1, 1)):
        html = opened.page("compare", **{"from": first, "to": second})
        for kind in ("hinge", "part", "fatigue", "fleet", "replacements"):
            for name in old[kind]:
                rows = re.search(rf'data-where="{kind}.{name}".*?</tbody>', html, re.S)[0]
                assert re.search(r'class="before">\s*<b>', rows), (kind, name)
                assert re.search(r'class="after">\s*<b>', rows), (kind, name)
    for language in ("en", "ru"):
        opened.act("set", keys=["language"], typed=language)
        for name in TABS:
            assert f'data-language="{language}"' in opened.page(name)
    for table in opened.state.trial.outcomes:
        for name in ("answers", "what-if"):
            opened.page(name, table=table.label)
    (workspace / "history/000001/results.json").write_text("{")
    assert "повреждены" in opened.page("compare", **{"from": 1})


def test_a_port_in_use_is_named(command, stated):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = command("open", stated, "--port", port, "--no-browser")
    assert (done.status, f"port {port} is in use" in done.err) == (2, True)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT for one process")
def test_a_folder_gets_a_draft_and_ctrl_c_leaves_nothing(crane, environment):
    crane.unlink()
    line = [sys.executable, "-m", "loadlife_flows", "open", crane.parent, "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, env=environment, **pipes) as process:
        try:
            address = process.stdout.readline().strip()
            assert httpx.get(address, timeout=60, trust_env=False).status_code == 200
            family = psutil.Process(process.pid)
            assert {it.laddr.ip for it in family.net_connections()} == {"127.0.0.1"}
            children = family.children(recursive=True)
            os.kill(process.pid, signal.SIGINT)
            out, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (process.returncode, out, "Traceback" in err) == (0, "", False), err
    assert not any(child.is_running() for child in children)
    assert "[field." in crane.read_text()
