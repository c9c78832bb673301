"""The vendor's library cannot write a file, so a stand-in for it shows the rarer cases."""

import numpy as np
import pytest

from loadlife.errors import InputError
from loadlife.readers import dewesoft
from tests.readers.reading import read
from tests.support import SHARED, needs_shared

DRIVE = SHARED / "data/dewesoft/Example_Drive01.d7d"
STAND_IN = """
import ctypes, datetime, os, time, types
class DWError(RuntimeError): ...
DWChannelType = types.SimpleNamespace(DW_CH_TYPE_SV=2)
TIMES = {"even": [2, 2.5, 3], "triggered": [0, 0.5, 9], "also": [0, 0.5, 9], "bus": [0, 1, 2]}
class DWFile(dict):
    reader_handle = None
    info = types.SimpleNamespace(start_store_time=datetime.datetime(2025, 3, 14))
    def __init__(self, path):
        FAULT
        for name in TIMES:
            self[name] = types.SimpleNamespace(
                name=name, long_name=name, index=name, unit="kN", data_type=5, array_size=1,
                channel_type=0, number_of_samples=3, sample_rate=2.0, dwFile=self)
    def __enter__(self): return self
    def __exit__(self, *_): ...
class DLL:
    def DWIGetScaledSamples(_, name, start, count, values, times):
        for target, numbers in ((values, [7, 8, 9]), (times, TIMES[name])):
            ctypes.memmove(target.data, (ctypes.c_double * 3)(*numbers), 24)
        return 10 * (name == "bus")
"""


@pytest.fixture
def with_stand_in(record, tmp_path, monkeypatch):
    def run(fault="pass", name="a.dxd", content=b"MULTI_STREAM_FILE"):
        (tmp_path / "dwdatareader.py").write_text(STAND_IN.replace("FAULT", fault))
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        return record(content, name)

    return run


def test_triggered_channels_share_their_times_and_a_failing_one_is_named(with_stand_in):
    found = with_stand_in()
    assert list(found.values) == ["even", "triggered time", "triggered", "also"]
    assert (found.values["triggered time"], found.values["also"]) == ([0, 0.5, 9], [7, 8, 9])
    timings = [(g.time_position, g.interval_s, g.offset_s) for g in found.source.groups]
    assert (timings, found.warnings) == ([(None, 0.5, 2), (2, None, 0)], ["passed-over"])


def test_a_packed_file_is_not_unpacked_among_the_records(with_stand_in, tmp_path):
    with_stand_in("open(path + '.unpacked', 'w').close()", "a.dxz", b"PK\x03\x04")
    assert not list(tmp_path.glob("*.unpacked"))


@pytest.mark.parametrize("fault", ["os._exit(139)", "time.sleep(60)"])
def test_a_crash_or_a_hang_of_the_library_is_a_refusal(with_stand_in, monkeypatch, fault):
    monkeypatch.setattr(dewesoft, "_PATIENCE_S", 0.3)
    with pytest.raises(InputError, match=r"a\.dxd.*cut off or damaged"):
        with_stand_in(fault)


@needs_shared
def test_a_real_file_equals_the_librarys_own_reading():
    import dwdatareader

    found = read(DRIVE)
    with dwdatareader.DWFile(str(DRIVE)) as file:
        assert np.array_equal(found.values["GPSvel"], file["GPSvel"].scaled()[1])
        times, values = file["Velocity"].scaled()
    assert (found.values["Velocity time"], found.values["Velocity"]) == ([*times], [*values])
    assert "ENG_RPM" in found.source.notices[0].message()


@needs_shared
def test_a_real_file_that_is_cut_off_is_refused(record):
    with pytest.raises(InputError, match="cut off"):
        record(DRIVE.read_bytes()[:200_000], "a.d7d")
