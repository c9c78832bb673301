"""RPC-III, MATLAB and Parquet, and the formats that are named and refused."""

import gc
import re
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

from loadlife.errors import InputError
from tests.readers.reading import read, saved
from tests.support import SHARED, needs_shared

RAMPS = np.array([np.arange(1, 65), -3 * np.arange(1, 65)])


def rpc3(counts, order="<", **changes):
    """Two channels in groups of 32 samples, scaled by 0.5 and 2."""
    keys = {
        "FORMAT": "BINARY_IEEE_BIG_END" if order == ">" else "BINARY",
        "NUM_HEADER_BLOCKS": 5, "NUM_PARAMS": 14, "DELTA_T": 0.004, "CHANNELS": 2,
        "PTS_PER_FRAME": 32, "PTS_PER_GROUP": 32, "FRAMES": 2,
        "DESC.CHAN_1": "force", "UNITS.CHAN_1": "kN", "SCALE.CHAN_1": 0.5,
        "DESC.CHAN_2": "stress", "UNITS.CHAN_2": "MPa", "SCALE.CHAN_2": 2,
    } | changes  # fmt: skip
    header = "".join(key.ljust(32, "\0") + str(it).ljust(96, "\0") for key, it in keys.items())
    groups = counts.reshape(2, -1, 32).transpose(1, 0, 2)
    return header.encode().ljust(5 * 512, b"\0") + groups.astype(f"{order}i2").tobytes()


@pytest.mark.parametrize("order", "<>")
def test_rpc3_is_scaled_and_its_groups_are_joined(record, order):
    found = record(rpc3(RAMPS, order), "a.rsp")
    assert found.values == {"force": (RAMPS[0] / 2).tolist(), "stress": (RAMPS[1] * 2).tolist()}
    assert found.units == {"force": "kN", "stress": "MPa"}
    assert (found.source.groups[0].interval_s, found.warnings) == (0.004, [])


def test_a_cut_rpc3_keeps_the_rows_that_every_channel_reaches(record):
    found = record(rpc3(RAMPS)[:-20], "a.rsp")
    assert found.values["stress"] == (RAMPS[1, :54] * 2).tolist()
    assert found.warnings == ["truncated.file"]


def test_the_zeros_that_fill_the_last_rpc3_frame_are_no_load(record):
    found = record(rpc3(RAMPS * (np.arange(64) < 40)), "a.rsp")
    assert (len(found.values["force"]), found.warnings) == (40, ["assumed.padding"])


@pytest.mark.parametrize("change", [{"FILE_TYPE": "MATRIX"}, {"DELTA_T": 0}, {"CHANNELS": "x"}])
def test_an_rpc3_of_another_kind_is_refused(record, change):
    with pytest.raises(InputError, match="RPC-III"):
        record(rpc3(RAMPS, **change), "a.rsp")


@needs_shared
def test_a_real_rpc3_has_the_statistics_that_ncode_wrote_in_its_header():
    path = SHARED / "data/rpc3/SignalExample.rsp"
    stated = re.findall(rb"NCODE_STAT1_CHAN_\d\0+([^\0]+)", path.read_bytes())
    for values, text in zip(read(path).values.values(), stated, strict=True):
        own = max(values), min(values), np.mean(values), np.std(values, ddof=1)
        numbers = [float(number) for number in text.split(b",")[:4]]
        assert own == pytest.approx(numbers, abs=1e-4 * numbers[0])


def test_matlab_vectors_matrices_and_structs(tmp_path):
    variables = {"log": {"force": [1.0, 2, 3], "Fs": 50}, "both": [[1, 10], [2, 20], [3, 30]]}
    scipy.io.savemat(tmp_path / "a.mat", variables | {"note": "text"}, do_compression=True)
    found = read(tmp_path / "a.mat")
    assert found.values == {"force": [1, 2, 3], "both(1)": [1, 2, 3], "both(2)": [10, 20, 30]}
    assert found.source.groups[0].interval_s == 0.02


def test_a_matlab_rate_is_not_given_to_vectors_of_two_lengths(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"a": np.ones(3), "b": np.ones(6), "fs": 50})
    assert [group.interval_s for group in read(tmp_path / "a.mat").source.groups] == [None, None]


def test_parquet_gives_stamps_nulls_labels_and_units(tmp_path):
    stamps = [datetime(2025, 3, 14, 10, 0, second) for second in (0, 1, 3)]
    mode = pa.array(["idle", "work", None]).dictionary_encode()
    table = pa.table({"at": stamps, "force [kN]": [1, None, 3], "mode": mode})
    pq.write_table(table, tmp_path / "a.parquet")
    found = read(tmp_path / "a.parquet")
    assert found.values == {"at": [0, 1, 3], "force": [1, None, 3], "mode": ["idle", "work", ""]}
    assert (found.units["force"], found.time, found.source.start) == ("kN", "at", stamps[0])


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("start", [b"PAR1\x15", b"MDF     4.10", b"MATLAB 5.0 MAT-file", b"TDSm"])
def test_a_damaged_file_gets_a_message_that_names_it(tmp_path, start):
    noise = np.random.default_rng(1).bytes(600)
    with pytest.raises(InputError, match=r"^broken\.dat"):
        read(saved(tmp_path, start + noise, "broken.dat"))
    gc.collect()  # asammdf complains as its half-made object goes.


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a.bin", b"\x10\x20\0\0", "catman.*ASCII"),
        ("a.sie", b"", "SoMat.*export"),
        ("a.dat", b'"TOB1"', "Campbell.*CardConvert"),
    ],
)
def test_a_known_format_that_is_not_read_is_named_with_its_export(record, name, start, words):
    with pytest.raises(InputError, match=words):
        record(start + bytes(range(32)) * 10, name)
