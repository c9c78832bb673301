"""Programs keep working and stored data keeps opening, for every pinned release."""

import json
import shutil
import tarfile
import zlib
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import loadlife
from loadlife.campaign.values import Reference
from loadlife.engine.loading import load_campaign
from loadlife.engine.schemas import campaign_schema, results_schema
from loadlife.store.history import History
from loadlife.subjects.step import Context
from loadlife_flows.cli import execute
from tests.release.pin import interface

RELEASES = sorted(Path(__file__).parent.glob("*.tar.xz"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name.partition(".")[0])
def release(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.fixture
def offered(release):
    return json.loads((release / "interface.json").read_text("utf-8"))


def facts(schema, node=None, path=""):
    """Every key of a schema, as a path, with the words it takes and whether it is required."""
    node = schema if node is None else node
    if not isinstance(node, dict):
        return
    if "$ref" in node:
        yield from facts(schema, schema["$defs"][node["$ref"].rpartition("/")[2]], path)
    for key, inner in node.get("properties", {}).items():
        yield "key", f"{path}/{key}"
        yield from facts(schema, inner, f"{path}/{key}")
    yield from (("required", f"{path}/{key}") for key in node.get("required", ()))
    for word in [*node.get("enum", ()), *([node["const"]] if "const" in node else [])]:
        yield "word", f"{path}={word}"
    for inner in [*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items", True)]:
        yield from facts(schema, inner, path)
    yield from facts(schema, node.get("additionalProperties", True), f"{path}/*")


def of_kind(schema, *kinds):
    return {path for kind, path in facts(schema) if kind in kinds}


def test_every_campaign_key_and_word_is_still_taken(offered):
    then, now = offered["campaign"], campaign_schema()
    assert len(of_kind(then, "key")) > 300
    assert of_kind(then, "key", "word") - of_kind(now, "key", "word") == set()
    tables = {path.rpartition("/")[0] for path in of_kind(then, "key")}
    added = of_kind(now, "required") - of_kind(then, "required")
    # A new form of a value may have required keys of its own; an old table may not gain one.
    assert {path for path in added if path.rpartition("/")[0] in tables} == set()


def test_every_result_key_is_still_given(offered):
    then, now = offered["results"], results_schema()
    assert len(of_kind(then, "key")) > 900
    assert of_kind(then, "key", "required") - of_kind(now, "key") == set()
    assert of_kind(then, "required") - of_kind(now, "required") == set()


def test_every_flag_public_name_and_warning_code_is_still_there(offered):
    now = interface()
    assert set(offered["codes"]) - set(now["codes"]) == set()
    for group in ("flags", "attributes"):
        for name, items in offered[group].items():
            assert set(items) <= set(now[group][name]), name
    for name, parameters in offered["names"].items():
        assert now["names"][name][: len(parameters)] == parameters, name
        assert all(default for _, _, default in now["names"][name][len(parameters) :]), name


def test_the_entry_points_of_installed_commands_and_deployments_stay():
    assert callable(import_module("loadlife_flows.cli").main)
    assert import_module("loadlife_flows.flow").campaign_flow.name == "loadlife"


def test_the_workspace_opens_whole(release, capsys):
    workspace = release / "workspace"
    history = History(workspace)
    runs = [history.read(number) for number in history.numbers()]
    assert [run.provenance()["run"] for run in runs] == [1, 2]
    assert all(run.has_copy(name, run.folder) for run in runs for name in run.hashes)
    assert history.unpublished(runs[-1]) == []
    assert execute(["history", str(release)]) == 0
    assert "wear_limit" in capsys.readouterr().out


def test_a_run_adds_to_the_history_and_changes_nothing_that_was_kept(release):
    workspace = release / "workspace"
    then = json.loads((workspace / "results.json").read_text("utf-8"))
    kept = [*workspace.glob("history/*/*"), *workspace.glob("store/*/*.parquet")]
    before = [path.read_bytes() for path in kept]
    now = loadlife.run(release)
    assert [path.read_bytes() for path in kept] == before
    assert [run["run"] for run in now["history"]] == [1, 2, 3]
    assert now["history"][:2] == then["history"]
    assert [cause["kind"] for cause in now["history"][2]["causes"]] == ["version"]
    for kind, name, key in [
        ("hinge", "pivot", "life_at_mean_rate"),
        ("fatigue", "weld", "life_hours"),
        ("part", "lug", "safety_factor"),
    ]:
        assert now[kind][name][key] == pytest.approx(then[kind][name][key], rel=1e-9)


def test_stored_records_open_when_their_source_is_gone(release, capsys):
    source, store = release / "logs/A.csv", release / "workspace/store"
    written = pd.read_csv(source)
    (name,) = json.loads((store / "manifest.json").read_text("utf-8"))["sources"]["logs/A.csv"][
        "parquet"
    ]
    shutil.move(source, release / "A.moved")
    loadlife.run(release)
    assert execute(["prune", str(release), "--yes"]) == 0
    np.testing.assert_array_equal(pd.read_parquet(store / "records" / name), written)
    capsys.readouterr()
    assert execute(["inspect", str(store / "records" / name), "--json"]) == 0
    channels = json.loads(capsys.readouterr().out)["channels"]
    assert channels[-1]["mean"] == pytest.approx(written.iloc[:, -1].mean())


def test_each_table_keeps_the_seed_of_its_random_stream(release):
    context = Context(Reference("hinge", "pivot"), load_campaign(release).state())
    assert context.seed == zlib.crc32(b"hinge.pivot", 1)
