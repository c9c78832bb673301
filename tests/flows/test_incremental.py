"""A run costs only what is new, says what changed, and always equals a run from nothing."""

import errno
import os
import shutil
import time

import pytest

from benchmarks.operation_rig import answers, published, write_bench, write_record
from loadlife import layout, retrying
from loadlife.engine import provenance, stages
from loadlife.engine.history import newly
from loadlife.engine.job import open_job
from loadlife.engine.loading import load_campaign
from loadlife.engine.run import run, run_direct
from loadlife.errors import InputError
from loadlife.store import record
from tests.flows.editing import append, causes, contents, edit


def from_nothing(campaign):
    fresh = campaign.parent.parent / "fresh"
    shutil.rmtree(fresh, ignore_errors=True)
    return answers(run(campaign, fresh))


def scheduled_run(campaign):
    with open_job(load_campaign(campaign), scheduled=True) as job:
        return run_direct(job)


def moves(results):
    latest = results["history"][-1]["moves"]
    return {(move["where"], move["figure"], move["gamma"]): move for move in latest}


def field_inputs(results):
    return [it["path"] for it in results["provenance"]["inputs"] if it["where"] == "field.shift"]


def age(folder, seconds=3600):
    for path in folder.glob("field/*"):
        os.utime(path, (time.time() - seconds,) * 2)


def test_an_unchanged_campaign_is_not_computed_and_writes_no_report(
    campaign, workspace, monkeypatch
):
    first = run(campaign)
    written = (workspace / "report.html").stat().st_mtime_ns
    monkeypatch.delattr(stages, "fit")
    append(campaign, "# a remark\n")
    edit(campaign, '"5 s"', '"1 h"')
    age(campaign.parent)
    assert run(campaign) == first
    assert (workspace / "report.html").stat().st_mtime_ns == written
    assert len(list(workspace.glob("history/0*"))) == 1


def test_only_a_new_file_is_read(campaign, monkeypatch):
    age(campaign.parent)
    run(campaign)
    opened, open_source = set(), record.open_source

    def spy(path, *rest):
        opened.add(path)
        return open_source(path, *rest)

    monkeypatch.setattr(record, "open_source", spy)
    new = write_record(campaign.parent, 3)
    run(campaign)
    assert opened == {new}


def test_new_changed_and_deleted_files_move_the_forecast_and_are_named(campaign):
    folder = campaign.parent
    life = ("hinge.pivot", "gamma-life", "90")
    first = run(campaign)
    assert causes(first) == [("first-run", "", [])]

    write_record(folder, 3, pressure=20)
    second = run(campaign)
    assert causes(second) == [("new-records", "field.shift", ["field/day3.csv"])]
    move = moves(second)[life]
    assert move["previous"] == first["hinge"]["pivot"]["forecast"]["gamma_life"]["90"]["value"]
    assert move["value"] == second["hinge"]["pivot"]["forecast"]["gamma_life"]["90"]["value"]
    assert move["value"] < move["previous"]

    write_record(folder, 3, pressure=25)
    (folder / "field/day0.csv").unlink()
    third = run(campaign)
    assert causes(third) == [
        ("changed-records", "field.shift", ["field/day3.csv"]),
        ("removed-records", "field.shift", ["field/day0.csv"]),
    ]
    assert third["field"]["shift"]["channels"]["pressure"]["mean"] == pytest.approx(55 / 3, 0.01)
    assert [it["run"] for it in third["history"]] == [1, 2, 3]
    assert answers(third) == from_nothing(campaign)


def test_each_move_names_only_the_causes_that_can_reach_it(command, campaign):
    run(campaign)
    write_bench(campaign.parent, factor=4)
    edit(campaign, '"80 MPa"', '"160 MPa"')
    edit(campaign, "Simulated pivot", "Another title")
    moved = moves(run(campaign))
    hinge, weld = (
        moved["hinge.pivot", "gamma-life", "50"],
        moved["fatigue.weld", "fatigue-life", None],
    )
    assert hinge["causes"] == ["bench-data"]
    assert hinge["value"] / hinge["previous"] == pytest.approx(1 / 4, 1e-4)
    assert weld["causes"] == ["settings"]
    assert weld["value"] / weld["previous"] == pytest.approx(2**3)
    shutil.rmtree(campaign.parent / "field")
    shown = command("history", campaign, "--last", 1).out
    assert "Run 1" not in shown
    assert "(-75 %); new bench data" in shown
    assert "changed settings [fatigue.weld]: curve" in shown
    assert "hinge.pivot: the requirement is NOT met" in shown


def test_another_unit_is_not_a_move(stated):
    run(stated)
    edit(stated, '"mm/h"', '"mm/min"')
    edit(stated, "[0, 1e-5]", f"[0, {1e-5 / 60}]")
    edit(stated, "[1e-10]", f"[{1e-10 / 3600}]")
    results = run(stated)
    assert results["hinge"]["pivot"]["units"]["life"] == "min"
    assert not [key for key in moves(results) if key[1] == "gamma-life"]


@pytest.mark.parametrize(
    ("name", "value", "blamed"),
    [
        ("versions", provenance.versions() | {"scipy": "99"}, "scipy"),
        ("code_hash", "another build", "loadlife"),
    ],
)
def test_other_software_counts_as_a_change(stated, monkeypatch, name, value, blamed):
    run(stated)
    monkeypatch.setattr(provenance, name, lambda: value)
    assert causes(run(stated)) == [("version", "", [blamed])]


@pytest.mark.parametrize("name", layout.OUTPUTS)
def test_a_missing_or_damaged_output_is_written_again(stated, tmp_path, name):
    run(stated, tmp_path)
    whole = (tmp_path / name).read_bytes()
    for harm in (lambda path: path.unlink(), lambda path: path.write_bytes(whole[:-9] + b"0" * 9)):
        harm(tmp_path / name)
        assert run(stated, tmp_path)["provenance"]["run"] == 1
        assert (tmp_path / name).read_bytes() == whole
    for folder in (tmp_path, tmp_path / "history/000001"):
        (folder / name).write_bytes(b"")
    assert causes(run(stated, tmp_path)) == [("report-lost", "", [name])]


@pytest.mark.parametrize("name", ["run.json", "provenance.json"])
def test_a_damaged_history_stops_nothing_and_is_not_believed(command, stated, tmp_path, name):
    first = run(stated, tmp_path)
    edit(tmp_path / "history/000001" / name, '"run":1', '"run":7')
    assert command("prune", stated, "--workspace", tmp_path, "--yes").status == 2
    second = run(stated, tmp_path)
    assert (second["provenance"]["run"], second["hinge"]) == (2, first["hinge"])
    assert ("history-damaged" in {it["code"] for it in second["warnings"]}) == (name == "run.json")
    assert command("prune", stated, "--workspace", tmp_path, "--yes").status == 0
    assert [path.name for path in tmp_path.glob("history/*")] == ["000002"]


def cut_short(content):
    return content[: len(content) // 2]


def flip_a_byte(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 0x10]) + content[middle + 1 :]


@pytest.mark.parametrize("harm", [cut_short, flip_a_byte, lambda content: b""])
def test_a_damaged_store_is_rebuilt_from_the_records(campaign, workspace, harm):
    import pyarrow.parquet as pq

    age(campaign.parent)
    run(campaign)
    tables = {path: pq.read_table(path) for path in workspace.rglob("*.parquet")}
    for path, content in contents(workspace / "store").items():
        path.write_bytes(harm(content))
    append(campaign, '[field.shift.channel.twice]\nformula = "2 * stress"\nunit = "MPa"\n')
    results = answers(run(campaign))
    (rebuilt,) = (it for it in results["warnings"] if it["code"] == "store-rebuilt")
    results["warnings"].remove(rebuilt)
    assert results == from_nothing(campaign)
    assert len(tables) >= 4
    assert all(pq.read_table(path).equals(table) for path, table in tables.items())


def test_damaged_parquet_is_rebuilt_even_when_nothing_else_changed(campaign, workspace):
    age(campaign.parent)
    first = run(campaign)
    path = next(workspace.glob("store/records/*.parquet"))
    whole = path.read_bytes()
    path.write_bytes(cut_short(whole))
    assert run(campaign) == first
    assert path.read_bytes() == whole


def bad_cell(campaign):
    append(campaign.parent / "bench.csv", "20,oops\n")


def one_load_level(campaign):
    (campaign.parent / "bench.csv").write_text("pressure,rate\n5,1e-4\n5,2e-4\n5,3e-4\n")


def unreadable_record(campaign):
    (campaign.parent / "field/day9.csv").write_bytes(bytes(range(256)) * 9)


@pytest.mark.parametrize("spoil", [bad_cell, one_load_level, unreadable_record])
def test_bad_input_leaves_the_workspace_as_it_was(campaign, workspace, spoil):
    run(campaign)
    before = contents(workspace)
    write_record(campaign.parent, 3)
    spoil(campaign)
    with pytest.raises(InputError):
        run(campaign)
    assert contents(workspace) == before


def test_a_refusal_after_the_ingest_takes_back_what_was_stored(campaign, workspace, monkeypatch):
    def refuse(*_):
        assert contents(workspace) != before
        raise InputError("no")

    run(campaign)
    before = contents(workspace)
    write_record(campaign.parent, 3)
    monkeypatch.setattr(stages, "estimate", refuse)
    with pytest.raises(InputError):
        run(campaign)
    assert contents(workspace) == before


def test_a_scheduled_run_sets_an_unreadable_file_aside_until_it_is_mended(campaign):
    first = scheduled_run(campaign).results
    unreadable_record(campaign)
    second = scheduled_run(campaign).results
    assert second["hinge"] == first["hinge"]
    assert causes(second) == [("skipped-records", "", [])]
    assert [it for it in second["warnings"] if "day9.csv" in it["message"]]
    assert not scheduled_run(campaign).written
    with pytest.raises(InputError, match=r"day9\.csv"):
        run(campaign)
    write_record(campaign.parent, 9)
    assert answers(scheduled_run(campaign).results) == from_nothing(campaign)


def test_a_file_being_written_is_taken_whole_later(campaign):
    edit(campaign, '"0 s"', '"10 min"')
    age(campaign.parent)
    scheduled_run(campaign)
    path = write_record(campaign.parent, 3)
    whole = path.read_bytes()
    path.write_bytes(cut_short(whole))
    waiting = scheduled_run(campaign)
    assert "field/day3.csv" not in field_inputs(waiting.results)
    assert not waiting.written
    path.write_bytes(whole)
    age(campaign.parent)
    results = scheduled_run(campaign).results
    assert results["field"]["shift"]["channels"]["stress"]["count"] == 4 * 2000
    assert answers(results) == from_nothing(campaign)


@pytest.mark.parametrize(
    ("error", "calls"),
    [
        (OSError(errno.EIO, "a share dropped"), 4),
        (OSError(errno.ENOSPC, "full"), 1),
        (InputError("bad"), 1),
    ],
)
def test_only_passing_errors_are_tried_again(campaign, monkeypatch, error, calls):
    tried = []

    def fail(*_):
        tried.append(error)
        raise error

    monkeypatch.setattr(retrying, "RETRY_DELAYS_S", (0, 0, 0))
    monkeypatch.setattr("loadlife.subjects.field.step.ingesting.ingest", fail)
    edit(campaign, "field/*.csv", "field/day0.csv")
    with pytest.raises(type(error)):
        run(campaign)
    assert len(tried) == calls


def test_a_passing_error_after_the_commit_keeps_the_run_once(stated, tmp_path, monkeypatch):
    from loadlife.store.history import History

    publish, errors = History.publish, [OSError(errno.EIO, "a share dropped")]

    def unsteady(*arguments):
        if errors:
            raise errors.pop()
        publish(*arguments)

    monkeypatch.setattr(retrying, "RETRY_DELAYS_S", (0,))
    monkeypatch.setattr(History, "publish", unsteady)
    assert run(stated, tmp_path) == published(tmp_path)
    assert len(list(tmp_path.glob("history/*"))) == 1


@pytest.mark.parametrize(
    ("met", "since", "announced"),
    [
        ([False], 0, True),
        ([False], 1, False),
        ([True, False], 1, True),
        ([True, False, False], 1, True),
        ([True, False, False], 2, False),
        ([False, True, False], 1, True),
        ([False, True], 1, False),
    ],
)
def test_an_unmet_requirement_is_announced_once_for_each_time_it_fails(met, since, announced):
    runs = [{"run": n, "requirements": {"hinge.a": it}} for n, it in enumerate(met, start=1)]
    assert newly("not-met", runs, since) == ["hinge.a"] * announced
