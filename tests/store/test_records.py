"""The store of field records: what is read when, and what survives damage."""

import json
import os
import pickle
import time

import duckdb
import numpy as np
import pandas as pd
import pytest

from loadlife.errors import InputError
from loadlife.readers.text import delimited
from loadlife.store import parquet, record
from loadlife.store.files import content_hash
from loadlife.store.records import Store
from loadlife.subjects.field.step.ingesting import ingest
from tests.subjects.field.rig import analyse, noise, write_csv, write_log

CURVE = "stress = 'f.x'\ncurve = { slope = 3, range = '71 MPa', cycles = 2e6 }"


@pytest.fixture
def opened(monkeypatch):
    """The names of the sources that were opened for parsing."""
    names, open_source = [], record.open_source

    def spy(path, options):
        names.append(path.name)
        return open_source(path, options)

    monkeypatch.setattr(record, "open_source", spy)
    return names


def write_logs(folder, numbers, rows=60):
    for number in numbers:
        write_log(folder / f"log{number}.csv", noise(rows, number, 20))


def stored(folder, pattern="records/*.parquet"):
    return sorted((folder / ".workspace" / "store").glob(pattern))


def flip_a_byte(path, share, *, unnoticed=False):
    content = bytearray(path.read_bytes())
    content[int(share * len(content))] ^= 0x10
    path.write_bytes(content)
    if unnoticed:
        # As bit rot would leave it: the manifest still agrees with the file system.
        manifest = path.parent.parent / "manifest.json"
        document, status = json.loads(manifest.read_text()), path.stat()
        for source in document["sources"].values():
            source["parquet"][path.name] = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        manifest.write_text(json.dumps(document))


def test_pandas_and_duckdb_read_the_raw_values(tmp_path):
    columns = {
        "t [s]": [0, 1, 2],
        "x [MPa]": [1.5, -9999, 4],
        "X [kN]": [7, 8, 9],
        "s": list("abc"),
    }
    write_csv(tmp_path / "a.csv", columns)
    analyse(tmp_path, "read.invalid = -9999\nchannel.x = { column = 2, gain = 2, zero = '1 MPa' }")
    (path,) = stored(tmp_path)
    rows = [(0, 1.5, 7, "a"), (1, -9999, 8, "b"), (2, 4, 9, "c")]
    assert list(pd.read_parquet(path).itertuples(index=False, name=None)) == rows
    assert duckdb.read_parquet(str(path)).fetchall() == rows
    manifest = json.loads(stored(tmp_path, "manifest.json")[0].read_text())
    assert (manifest["format"], list(manifest["sources"]["a.csv"]["parquet"])) == (1, [path.name])


def test_only_new_and_changed_files_are_parsed_and_the_result_is_that_of_a_clean_run(
    tmp_path, opened
):
    old, clean = tmp_path / "old", tmp_path / "clean"
    write_logs(old, range(0, 80, 2))
    analyse(old, "continuous = true", CURVE)
    assert analyse(old, "continuous = true", CURVE).plan.batches == []
    write_logs(clean, range(0, 80, 2))
    for folder in (old, clean):
        write_logs(folder, [31])
        write_logs(folder, [8], rows=70)
        (folder / "log60.csv").unlink()
    os.utime(old / "log2.csv")
    opened.clear()
    found = analyse(old, "continuous = true", CURVE)
    assert sorted(opened) == ["log31.csv", "log8.csv"]
    expected = analyse(clean, "continuous = true", CURVE)
    assert (found.field, found.fatigue) == (expected.field, expected.fatigue)
    assert [path.name for path in stored(old, "summaries/*")] == [
        path.name for path in stored(clean, "summaries/*")
    ]


def test_a_change_that_keeps_size_and_time_is_seen(tmp_path):
    path = write_log(tmp_path / "a.csv", [1, 2, 3])
    analyse(tmp_path)
    before = path.stat()
    write_log(path, [4, 5, 6])
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert analyse(tmp_path).channel().mean == pytest.approx(5)


def test_new_settings_parse_no_source_and_new_read_options_do(tmp_path, opened):
    write_logs(tmp_path, [1, 2])
    first = analyse(tmp_path, "channel.x = 'x'", CURVE)
    opened.clear()
    weaker = analyse(tmp_path, "channel.x = 'x'", CURVE.replace("71", "35.5"))
    doubled = analyse(tmp_path, "channel.raw = 'x'\nchannel.x.formula = '2 * raw'", CURVE)
    for found in (weaker, doubled):
        assert found.fatigue["damage"] == pytest.approx(8 * first.fatigue["damage"])
    assert (weaker.field, opened) == (first.field, [])
    analyse(tmp_path, "read.last_line = 30")
    assert set(opened) == {"log1.csv", "log2.csv"}


@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.7, 0.9, 0.97, 0.9999])
def test_damaged_parquet_is_rebuilt(tmp_path, share):
    write_logs(tmp_path, [1], rows=500)
    expected = analyse(tmp_path).field
    flip_a_byte(stored(tmp_path)[0], share)
    found = analyse(tmp_path)
    assert found.field == expected
    assert np.array_equal(pd.read_parquet(stored(tmp_path)[0])["x"], noise(500, 1, 20))
    assert analyse(tmp_path).plan.batches == []


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), lambda path: path.write_bytes(b"")])
@pytest.mark.parametrize("pattern", ["records/*", "summaries/*", "manifest.json"])
def test_any_stored_file_may_be_lost(tmp_path, pattern, harm):
    write_logs(tmp_path, [1, 2])
    expected = analyse(tmp_path, fatigue=CURVE)
    harm(stored(tmp_path, pattern)[0])
    found = analyse(tmp_path, fatigue=CURVE)
    assert (found.field, found.fatigue) == (expected.field, expected.fatigue)
    assert [len(pd.read_parquet(path)) for path in stored(tmp_path)] == [60, 60]


def test_rot_met_in_the_middle_of_a_scan_is_mended_without_losing_a_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "PIECE_BYTES", 4000)
    write_csv(tmp_path / "a.csv", {"x": noise(20_000)})
    analyse(tmp_path)
    flip_a_byte(stored(tmp_path)[0], 0.5, unnoticed=True)
    found = analyse(tmp_path, "channel.x = { column = 'x', gain = 2 }")
    assert "store-rebuilt" in found.codes
    assert (found.channel().count, found.channel().mean) == (
        20_000,
        pytest.approx(2 * noise(20_000).mean()),
    )


def test_a_newer_format_is_refused_by_name(tmp_path, write):
    write("store/manifest.json", '{"format": 7}')
    with pytest.raises(InputError, match="format 7"):
        Store(tmp_path)


def test_every_unreadable_file_is_named_or_else_set_aside(tmp_path, write):
    write_logs(tmp_path, [1, 3])
    expected = analyse(tmp_path).channel().mean
    write("log2.csv", "time [s],other\n0,1\n1,2\n")
    write("log4.csv", "")
    with pytest.raises(InputError, match=r"log[24]\.csv"):
        analyse(tmp_path)
    write("log0.csv", "")
    found = analyse(tmp_path, "channel.x = 'x'", set_aside=True)
    assert [file["name"] for file in found.field["skipped"]] == ["log0.csv", "log2.csv", "log4.csv"]
    assert (found.channel().mean, found.codes) == (expected, {"file-set-aside"})


def test_a_file_that_grows_while_it_is_read_is_picked_up_whole_later(tmp_path, monkeypatch):
    write_logs(tmp_path, [1, 2])
    open_source = record.open_source

    def growing(path, options):
        if path.name == "log2.csv":
            write_logs(tmp_path, [2], rows=90)
        return open_source(path, options)

    with monkeypatch.context() as patch:
        patch.setattr(record, "open_source", growing)
        found = analyse(tmp_path)
    assert (found.channel().count, found.codes) == (60, {"file-being-written"})
    assert len(stored(tmp_path, "records/*")) == 1
    assert analyse(tmp_path).channel().count == 150


def test_a_file_written_a_moment_ago_can_be_left_to_settle(tmp_path):
    write_logs(tmp_path, [1, 2])
    os.utime(tmp_path / "log1.csv", (time.time() - 9000,) * 2)
    skipped = analyse(tmp_path, settle_s=3600).field["skipped"]
    assert skipped == [{"name": "log2.csv", "reason": "being-written"}]


def test_a_full_disk_leaves_nothing_half_written(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "PIECE_BYTES", 4000)
    write_logs(tmp_path, [1], rows=2000)
    write_block = parquet.GroupWriter._write

    def fill_up(self, block):
        if len(self._checksums) == 3:
            raise OSError(28, "No space left on device")
        write_block(self, block)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(parquet.GroupWriter, "_write", fill_up)
        analyse(tmp_path)
    assert [path for path in stored(tmp_path, "**/*") if path.is_file()] == []
    assert analyse(tmp_path).channel().count == 2000


def test_what_no_kept_run_needs_is_listed(tmp_path):
    write_logs(tmp_path, [1, 2])
    analyse(tmp_path)
    kept, other = (content_hash(tmp_path / f"log{number}.csv") for number in (1, 2))
    unneeded = Store(tmp_path / ".workspace").unneeded({kept})
    assert [path.name.startswith(other) for path in unneeded] == [True]


def test_a_batch_travels_to_a_worker_and_reports_all_its_bytes(tmp_path):
    write_logs(tmp_path, [1, 2])
    found = analyse(tmp_path, "channel.y = 'x'\nchannel.x.formula = 'abs(y)'", CURVE)
    for batch in found.plan.batches:
        heard = []
        receipt = ingest(pickle.loads(pickle.dumps(batch)), heard.append)  # noqa: S301
        assert sum(heard) == batch.bytes == sum(file.path.stat().st_size for file in batch.files)
        assert len(pickle.dumps(receipt)) < 2000
