"""Stored work is used again exactly as long as the code that made it is the same."""

import json

import numpy as np
import pytest

from loadlife.store import source_keys
from tests.engine.copies import SourceCopy
from tests.subjects.field.rig import write_log

CAMPAIGN = """[field.f]
files = "log.csv"
[fatigue.weld]
stress = { channel = "f.x" }
curve = { slope = 3, range = "100 MPa", cycles = 2e6 }
"""
# It is appended to the counting module, whatever the names within it are.
DOUBLED = """

import dataclasses

_feed = Counter.feed
Counter.feed = lambda self, frame: _feed(
    self, dataclasses.replace(frame, values={k: 2 * v for k, v in frame.values.items()})
)
"""


def test_changed_code_makes_its_own_work_again_and_no_other(tmp_path, write):
    copy, store = SourceCopy(tmp_path), tmp_path / ".loadlife/campaign/store"
    write_log(tmp_path / "log.csv", 50 * np.sin(np.arange(2000) * np.pi / 20))
    campaign = write("campaign.toml", CAMPAIGN)

    def run(changed=None, added="\n# Changed.\n"):
        if changed:
            with (copy.package / changed).open("a") as file:
                file.write(added)
        results = json.loads(copy.command("run", campaign, "--direct", "--json").stdout)
        records, summaries = (
            {path.name: path.stat().st_mtime_ns for path in (store / folder).iterdir()}
            for folder in ("records", "summaries")
        )
        return results["fatigue"]["weld"]["life_hours"], records, summaries

    life, records, summaries = first = run()
    for name in ("report/page.py", "subjects/fatigue/texts.toml", "texts.py"):
        with (copy.package / name).open("a") as file:
            file.write("\n# Changed.\n")
    assert run() == first

    shorter, same_records, new_summaries = run("subjects/fatigue/step/counting.py", DOUBLED)
    assert shorter == pytest.approx(life / 8)
    assert same_records == records and new_summaries != summaries

    _, parsed_again, _ = run("readers/table.py")
    assert len(parsed_again) == 2
    copy.command("prune", campaign, "--yes")
    assert {path.name for path in (store / "records").iterdir()} == {*parsed_again} - {*records}


@pytest.fixture
def keys(tmp_path, monkeypatch):
    """The keys of parsed records and of summaries, after a change to one file of a copy."""
    package = SourceCopy(tmp_path).package
    monkeypatch.setattr(source_keys, "PACKAGE", package)

    def forget():
        source_keys.source_key.cache_clear()
        source_keys._read.cache_clear()

    def after(*changed):
        for path in (path for pattern in changed for path in package.glob(pattern)):
            path.write_bytes(path.read_bytes() + b"\n")
        forget()
        summing = source_keys.source_key("loadlife.subjects.field.step.ingesting")
        return source_keys.reading_key(), summing

    yield after
    forget()


def test_the_keys_follow_every_import_and_leave_out_the_report(keys):
    reading, summing = keys()
    assert keys("report/**/*.py", "engine/*.py", "subjects/*/chapter*.py") == (reading, summing)
    for name in ("signals/histogram.py", "signals/faults.py"):
        before, (same, summing) = summing, keys(name)
        assert same == reading and summing != before, name
    for name in ("readers/tdms.py", "units.txt", "formulas/*.py"):
        before, (reading, _) = reading, keys(name)
        assert reading != before, name


def test_a_new_version_of_a_reading_library_changes_the_key(keys, monkeypatch):
    before, version_of = keys(), source_keys.version_of
    monkeypatch.setattr(
        source_keys, "version_of", lambda name: "99" if name == "nptdms" else version_of(name)
    )
    assert keys()[0] != before[0]
