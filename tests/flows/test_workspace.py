import gzip
import io
import json
import shutil
import sys

import pytest

from benchmarks.operation_rig import answers, write_bench, write_record
from loadlife import layout
from loadlife.engine.run import run
from loadlife.errors import InputError
from loadlife.store import history
from tests.flows.editing import contents, edit


@pytest.mark.parametrize("inside", ["field", "field/out"])
def test_a_workspace_among_the_records_is_not_taken_for_records(campaign, inside):
    edit(campaign, "field/*.csv", "field/**/*")
    first = run(campaign, campaign.parent / inside)
    assert run(campaign, campaign.parent / inside) == first
    assert answers(run(campaign)) == answers(first)


@pytest.mark.parametrize("name", ["results.xlsx", "history/notes.txt", "store/parts.csv"])
def test_files_of_the_user_are_never_overwritten(stated, write, tmp_path, name):
    write(name, "mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would overwrite"):
        run(stated, tmp_path)
    assert contents(tmp_path) == before


def test_a_file_cannot_be_a_workspace(stated):
    for path in (stated, stated / "out"):
        with pytest.raises(InputError, match="not a folder"):
            run(stated, path)


def test_a_project_can_be_moved_even_without_its_dot_files(campaign, tmp_path):
    edit(campaign, "[schedule]", 'workspace = "out\\latest"\n[schedule]')
    first = run(campaign)
    shutil.copytree(campaign.parent, tmp_path / "moved", ignore=shutil.ignore_patterns(".*"))
    shutil.rmtree(campaign.parent)
    assert (tmp_path / "moved/out/latest/report.html").is_file()
    assert run(tmp_path / "moved") == first


@pytest.mark.parametrize("words", [["run", "--direct"], ["history"], ["prune", "--yes"]])
def test_a_newer_workspace_is_refused_by_name(command, stated, tmp_path, words):
    run(stated, tmp_path)
    (tmp_path / layout.MARKER).write_text('{"format": 99}')
    before = contents(tmp_path)
    done = command(*words, stated, "--workspace", tmp_path)
    assert done.status == 2
    assert "format 99" in done.err
    assert contents(tmp_path) == before


def test_a_newer_store_is_refused_by_name(command, campaign, workspace):
    run(campaign)
    manifest = workspace / "store/manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))
    before = contents(workspace)
    done = command("run", campaign, "--direct")
    assert done.status == 2
    assert "format 99" in done.err
    assert contents(workspace) == before


def test_prune_asks_first_and_removes_only_what_no_kept_run_needs(
    command, campaign, workspace, monkeypatch, tmp_path
):
    def stored(root):
        return {path.relative_to(root) for path in contents(root / "store")}

    run(campaign)
    (campaign.parent / "field/day0.csv").unlink()
    write_record(campaign.parent, 3)
    write_bench(campaign.parent, factor=1.1)
    latest = run(campaign)
    before = contents(campaign.parent)
    assert "Nothing to remove" in command("prune", campaign).out
    for answer in ("", "\n", "n\n"):
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        assert "Nothing was removed" in command("prune", campaign, "--keep", 1).out
    assert contents(campaign.parent) == before

    monkeypatch.setattr(sys, "stdin", io.StringIO("y\n"))
    assert "1 run and 2 stored files" in command("prune", campaign, "--keep", 1).out
    gone = set(before) - set(contents(campaign.parent))
    assert all(path.is_relative_to(workspace) for path in gone)
    assert [it["run"] for it in command("history", campaign, "--json").json["history"]] == [2]
    assert run(campaign) == latest
    run(campaign, tmp_path / "fresh")
    assert stored(workspace) == stored(tmp_path / "fresh")

    write_record(campaign.parent, 0)
    again = run(campaign)
    assert again["provenance"]["run"] == 3
    assert answers(again) == answers(run(campaign, tmp_path / "fresh"))


def test_a_run_of_many_inputs_is_kept_packed_and_still_restores_its_report(
    campaign, workspace, monkeypatch
):
    monkeypatch.setattr(history, "_MANY_INPUTS", 2)
    results, kept = run(campaign), workspace / "history/000001"
    published = {name: (workspace / name).read_bytes() for name in layout.OUTPUTS}
    assert gzip.decompress((kept / "results.json.gz").read_bytes()) == published["results.json"]
    assert sum(it.stat().st_size for it in kept.iterdir()) < sum(map(len, published.values())) / 2
    for name in layout.OUTPUTS:
        (workspace / name).unlink()
    assert run(campaign) == results
    assert published == {name: (workspace / name).read_bytes() for name in layout.OUTPUTS}

    (kept / "report.html.gz").write_bytes((kept / "report.html.gz").read_bytes()[:99])
    (workspace / "report.html").unlink()
    assert run(campaign)["history"][-1]["causes"][0]["kind"] == "report-lost"
