import errno
import io
import json
import subprocess
import sys
from importlib.metadata import version

import pytest

from benchmarks.operation_rig import answers, published
from loadlife.engine import stages
from loadlife.engine.run import run
from loadlife.store import history
from loadlife_flows.cli import _with_dask_address
from loadlife_flows.starting import examples
from tests.flows.editing import append, contents, edit


def test_json_is_alone_on_standard_output_and_equals_the_file_and_the_python_api(
    command, campaign, workspace, tmp_path
):
    done = command("run", campaign, "--direct", "--json")
    assert done.status == 0
    assert done.json == published(workspace)
    assert answers(done.json) == answers(run(campaign, tmp_path / "elsewhere"))
    assert "Reading field records" in done.err
    assert str(workspace / "report.html") in done.err


def test_a_run_prints_its_answer_and_the_path_of_its_report(command, stated, tmp_path):
    done = command("run", stated.parent, "--direct", "--workspace", tmp_path / "out")
    # The median life is 1 mm at 20 MPa × 1e-5 mm/h per MPa.
    assert published(tmp_path / "out")["hinge"]["pivot"]["gamma_life"]["50"]["value"] == (
        pytest.approx(5000)
    )
    assert "hinge.pivot" in done.out
    assert done.out.splitlines()[-1] == f"Report: {tmp_path / 'out' / 'report.html'}"


def test_an_unmet_requirement_gives_status_3_and_a_report_also_when_nothing_changed(
    command, stated, tmp_path
):
    edit(stated, "4000 h", "6000 h")
    first, second = (command("run", stated, "--direct", "--workspace", tmp_path) for _ in "12")
    assert (first.status, second.status) == (3, 3)
    assert "Nothing has changed" in second.out
    assert "Requirement not met: hinge.pivot" in second.err
    assert (tmp_path / "report.html").is_file()


@pytest.mark.parametrize("words", [["check"], ["run", "--direct"]])
def test_mistakes_in_different_files_are_all_reported_in_one_pass(command, campaign, words):
    append(campaign.parent / "bench.csv", "20,oops\n")
    edit(campaign, 'column = "stress"', 'column = "stres"')
    done = command(*words, campaign)
    assert done.status == 2
    assert "bench.csv, line 22" in done.err
    assert "'stres'" in done.err
    assert "Traceback" not in done.err
    assert done.out == ""


def test_check_looks_at_units_and_writes_nothing(command, campaign):
    before = contents(campaign.parent)
    assert command("check", campaign, "--json").json["tables"]["field.shift"] == {"files": 3}
    assert contents(campaign.parent) == before
    edit(
        campaign,
        'pressure = { column = "pressure", unit = "MPa"',
        'pressure = { column = 2, unit = "kN"',
    )
    done = command("check", campaign)
    assert done.status == 2
    assert "hinge.pivot" in done.err and "kN" in done.err


def test_a_fault_of_ours_gives_status_1_and_says_so(command, stated, monkeypatch):
    monkeypatch.setattr(stages, "fit", lambda job, inputs: 1 / 0)
    done = command("run", stated, "--direct")
    assert done.status == 1
    assert "ZeroDivisionError" in done.err and "fault in loadlife" in done.err


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 2, "the disk is full"),
        (OSError(errno.EACCES, "Permission denied", "results.xlsx"), 2, "results.xlsx: cannot be"),
        (OSError(errno.EROFS, "Read-only file system", "out"), 2, "another --workspace"),
        (KeyboardInterrupt(), 130, "Stopped"),
    ],
)
def test_trouble_while_writing_gets_a_plain_message(
    command, stated, monkeypatch, error, status, words
):
    def fail(*_):
        raise error

    monkeypatch.setattr(history, "write_durably", fail)
    done = command("run", stated, "--direct")
    assert done.status == status
    assert words in done.err
    assert "Traceback" not in done.err


def test_markup_and_escape_codes_in_names_are_shown_as_text(command, stated, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    edit(stated, "[bench.bronze.law]", 'name = "[/red] :smile: \\u001b[2J"\n[bench.bronze.law]')
    edit(stated, "[hinge.pivot]", '[hinge."[/red]"]')
    done = command("run", stated, "--direct")
    assert done.status == 0
    assert "[/red] :smile: \\x1b[2J" in done.out
    assert "\x1b[2J" not in done.out
    assert "hinge.[/red]" in done.out
    assert "hinge.[/red]" in command("history", stated).out
    append(stated, '"[/blue]" = 1\n')
    assert "'[/blue]'" in command("check", stated).err


@pytest.mark.parametrize("name", ["../x", "../../../../x", "/x", "C:\\x", "CON"])
def test_the_name_of_a_campaign_is_never_a_path(stated, tmp_path, name):
    edit(stated, "[bench.bronze.law]", f"name = '{name}'\n[bench.bronze.law]")
    assert run(stated)["name"] == name
    written = set(contents(tmp_path)) - {stated}
    assert written
    assert all(path.is_relative_to(stated.parent / ".loadlife/campaign") for path in written)


def test_a_message_is_not_wrapped_on_a_narrow_terminal(command, campaign, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    pattern = "records of the second season/with a long name/*.csv"
    edit(campaign, "field/*.csv", pattern)
    assert pattern in command("check", campaign).err


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp866"])
def test_russian_output_survives_a_console_that_is_not_utf8(command, stated, monkeypatch, encoding):
    edit(stated, "[bench.bronze.law]", 'language = "ru"\nname = "Ось µ"\n[bench.bronze.law]')

    def printed(*flags):
        stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        monkeypatch.setattr(sys, "stdout", stream)
        assert command("run", stated, "--direct", *flags).status == 0
        return stream.buffer.getvalue()

    assert printed().startswith("Ось u".encode(encoding, "backslashreplace"))
    assert json.loads(printed("--json"))["name"] == "Ось µ"


def test_inspect_shows_a_table_and_takes_overrides(command, write):
    path = write("a.csv", "time [s];[/red] force [kN]\n0;1,5\n1;2,5\n2;-99\n")
    assert "force" in command("inspect", path).out
    force = command("inspect", path, "--json", "--read", "invalid=-99").json["channels"][-1]
    assert (force["mean"], force["invalid"]) == (2.0, 1)
    assert command("inspect", path.with_name("absent.csv")).status == 2


def test_help_and_inspect_load_no_heavy_library(write):
    script = (
        "import sys; from loadlife_flows.cli import execute;"
        "assert execute(['--help']) == execute(['inspect', sys.argv[1]]) == 0;"
        "print({'prefect', 'statsmodels', 'openturns', 'loadlife.engine.kinds'} & set(sys.modules))"
    )
    path = write("a.csv", "time,force\n0,1.5\n1,2.5\n")
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, check=True)
    assert done.stdout.split()[-1] == b"set()"


def test_init_drafts_a_campaign_and_never_overwrites(command, campaign):
    before = campaign.read_bytes()
    refused = command("init", campaign.parent)
    assert (refused.status, campaign.read_bytes()) == (2, before)
    assert "never overwrites" in refused.err
    campaign.unlink()
    assert command("init", campaign.parent).status == 0
    assert "[field." in campaign.read_text("utf-8")


@pytest.mark.parametrize("name", examples())
def test_an_example_is_valid_and_keeps_to_its_own_folder(command, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    assert command("init", "--example", name).status == 0
    assert command("check", name).status == 0
    assert f"no run in {tmp_path / name}" in command("history", name).out
    append(tmp_path / name / "campaign.toml", "# mine\n")
    before = contents(tmp_path)
    assert command("init", "--example", name).status == 2
    assert contents(tmp_path) == before


def test_an_unknown_example_is_refused_with_the_nearest(command, tmp_path):
    assert "Did you mean 'demo'?" in command("init", tmp_path, "--example", "dem").err
    assert command("init", tmp_path, "--example", "../data/demo").status == 2


def test_version_and_schemas(command):
    assert command("--version").out == f"loadlife {version('loadlife')}\n"
    assert "schedule" in command("schema", "campaign").json["properties"]
    assert "provenance" in command("schema", "results").json["properties"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("run c.toml --dask", "run c.toml --dask=local"),
        ("run --dask c.toml", "run --dask=local c.toml"),
        ("run --dask C:\\c.toml", "run --dask=local C:\\c.toml"),
        ("run c.toml --dask --json", "run c.toml --dask=local --json"),
        ("run c.toml --dask tcp://head:8786", "run c.toml --dask tcp://head:8786"),
        ("run --dask head:8786 c.toml", "run --dask head:8786 c.toml"),
    ],
)
def test_the_address_of_dask_may_be_left_out(typed, meant):
    assert _with_dask_address(typed.split()) == meant.split()


def test_flags_that_cannot_work_together_are_refused(command, campaign, stated):
    assert "--direct" in command("run", campaign, "--direct", "--dask").err
    assert "no schedule" in command("serve", stated).err
    assert "--workspace" in command("serve", campaign, campaign, "--workspace", "w").err
    assert "being served already" in command("serve", campaign, campaign).err


def test_a_russian_campaign_that_does_not_load_is_refused_in_russian(command, write):
    done = command("check", write("campaign.toml", 'language = "ru"\n[hinge.pivot\n'))
    assert done.status == 2
    assert done.err.startswith("ошибка: ")
    assert command("inspect", "nothing.csv").err.startswith("error: ")
