"""Small files that other processes ingest."""

import psutil
import pytest

import loadlife
from benchmarks.operation_rig import answers, write_record
from loadlife.engine import runner
from loadlife.errors import InputError
from loadlife.subjects.field.step import batching, ingesting, workers


@pytest.fixture
def campaign(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "INGEST_THREADS", 2)
    monkeypatch.setattr(batching, "BATCH_FILES", 2)
    for number in range(12):
        write_record(tmp_path, number, 300)
    (tmp_path / "campaign.toml").write_text(
        "[field.f]\nfiles = 'field/*.csv'\ntime = { column = 'time', unit = 's' }"
    )
    return tmp_path / "campaign.toml"


def test_a_worker_takes_its_share_changes_no_digit_and_is_gone_afterwards(campaign, monkeypatch):
    alone, here, ingest = loadlife.run(campaign), [], ingesting.ingest
    before = psutil.Process().children()
    monkeypatch.setattr(workers, "WORTH_A_WORKER", 10)
    monkeypatch.setattr(ingesting, "ingest", lambda b, on: here.extend(b.files) or ingest(b, on))
    assert answers(loadlife.run(campaign, campaign.parent / "shared")) == answers(alone)
    assert 0 < len(here) < 12
    assert psutil.Process().children() == before


def test_every_bad_file_is_named_whoever_read_it(campaign, monkeypatch):
    monkeypatch.setattr(workers, "WORTH_A_WORKER", 10)
    for number in range(7, 12):
        (campaign.parent / f"field/day{number}.csv").write_text(f"time,other\n0,{number}\n1,2\n")
    with pytest.raises(InputError) as refusal:
        loadlife.run(campaign)
    assert len({problem.where for problem in refusal.value.problems}) == 5
