"""HDF5, and MATLAB 7.3, which is built on it."""

import sys
from datetime import datetime

import h5py
import numpy as np
import pytest
import scipy.io

from loadlife.errors import InputError
from tests.readers.building import matlab73
from tests.readers.reading import read

pytestmark = pytest.mark.usefixtures("any_blocks")

A, B = np.arange(20.0), np.arange(20.0) * -2


@pytest.fixture
def hdf5(tmp_path):
    """Datasets by path, each as values or as values and attributes; a mapping is a group's."""

    def build(items, change=None, **options):
        with h5py.File(tmp_path / "a.h5", "w", **options) as file:
            for path, item in items.items():
                if isinstance(item, dict):
                    file.require_group(path).attrs.update(item)
                else:
                    values, facts = item if isinstance(item, tuple) else (item, {})
                    file.create_dataset(path, data=values).attrs.update(facts)
            if change:
                change(file)
        return read(tmp_path / "a.h5")

    return build


def timings(found):
    return [(group.time_position, group.interval_s) for group in found.source.groups]


def test_vectors_with_units_and_a_time_in_the_group_above(hdf5):
    found = hdf5(
        {
            "gauges/a": (A.astype(">i2"), {"Units": np.bytes_("µm/m".encode())}),
            "gauges/b [kN]": B[:, None],
            "gauges/mode": np.array(10 * ["idle", "work"], h5py.string_dtype()),
            "serial": 17,
            "time": (A * 20, {"unit": "ms"}),
        },
        userblock_size=1024,
    )
    assert found.values == {"a": [*A], "b": [*B], "mode": 10 * ["idle", "work"], "time": [*A * 20]}
    assert found.units == {"a": "µm/m", "b": "kN", "mode": "", "time": "ms"}
    assert (timings(found), found.warnings) == ([(4, None)], [])


@pytest.mark.parametrize(
    "items",
    [
        {"/": {"sample_rate": 50}, "log/a": A},
        {"log": {"Sampling Frequency": "0.05 kHz"}, "log/a": A},
        {"log/a": (A, {"dt": 20, "dt_unit": "ms"})},
        {"log/a": A, "log/fs": [50.0]},
    ],
)
def test_where_a_rate_is_found(hdf5, items):
    assert timings(hdf5(items)) == [(None, pytest.approx(0.02))]


def test_a_groups_rate_is_not_given_to_vectors_of_two_lengths(hdf5):
    assert timings(hdf5({"/": {"fs": 50}, "a": A, "b": B[:5]})) == [(None, None), (None, None)]


def test_a_group_for_each_channel(hdf5):
    items = {"a": {"unit": "kN"}, "a/data": A, "a/time": A, "b/data": B, "b/time": 2 * A}
    found = hdf5(items)
    assert found.values == {"a": [*A], "a/time": [*A], "b": [*B], "b/time": [*2 * A]}
    assert (found.units["a"], timings(found)) == ("kN", [(2, None), (4, None)])


@pytest.mark.parametrize("turn", [np.array, np.transpose])
def test_a_matrix_has_its_samples_along_its_longer_side(hdf5, turn):
    named = turn([A, B]), {"columns": ["a [m/s]", "b"], "units": ["", "kN"]}
    found = hdf5({"named": named, "plain": turn([A, B])})
    assert found.values == {"a": [*A], "b": [*B], "plain(1)": [*A], "plain(2)": [*B]}
    assert (found.units["a"], found.units["b"]) == ("m/s", "kN")


def test_a_table(hdf5):
    rows = np.zeros(20, [("Time [s]", "f8"), ("force", ">f4"), ("pair", "i2", 2)])
    rows["Time [s]"], rows["force"], rows["pair"][:, 1] = A, B, A
    found = hdf5({"log": rows})
    assert found.values == {"Time": [*A], "force": [*B], "pair(1)": 20 * [0], "pair(2)": [*A]}
    assert found.time == "Time"


def test_a_frame_of_pandas(hdf5):
    stamps = np.datetime64("2025-03-14T10:00:00", "ns") + np.timedelta64(1, "s") * np.arange(20)
    found = hdf5(
        {
            "df": {"pandas_type": np.bytes_("frame")},
            "df/axis0": [b"a", b"b"],
            "df/axis1": (stamps.view("i8"), {"kind": np.bytes_("datetime64[ns]")}),
            "df/block0_items": [b"a", b"b"],
            "df/block0_values": np.transpose([A, B]),
        }
    )
    assert found.values == {"axis1": [*A], "a": [*A], "b": [*B]}
    assert (found.time, found.source.start) == ("axis1", datetime(2025, 3, 14, 10))


def test_a_table_of_pandas(hdf5):
    rows = np.zeros(20, [("index", "i8"), ("values_block_0", "f8", 2)])
    rows["index"], rows["values_block_0"] = 1e15 + 1e6 * A, np.transpose([A, B])
    names = rb"(lp0|Va [kN]|p1|aV\u0431|p2|a.".replace(b"|", b"\n")
    facts = {"index_kind": np.bytes_("datetime64[us]"), "values_block_0_kind": np.bytes_(names)}
    found = hdf5({"df/table": (rows, facts)})
    assert (found.values, found.time) == ({"index": [*A], "a": [*A], "б": [*B]}, "index")


def test_the_scale_of_netcdf_applies_and_another_is_pointed_out(hdf5):
    counts = np.array([2, -999, 4], np.int16)
    packed = counts, {"scale_factor": 0.5, "add_offset": 10, "_FillValue": -999}
    found = hdf5({"a": packed, "b": (counts, {"Gain": 0.1}), "c": (counts, {"offset": 0})})
    assert found.values == {"a": [11, None, 12], "b": [*counts], "c": [*counts]}
    assert found.warnings == ["assumed.unscaled"]


def test_chunks_that_were_never_written_are_no_zeros(hdf5):
    def log(file, *parts):
        dataset = file.create_dataset("a", (1000,), "f8", chunks=(10,), compression="gzip")
        for part in parts:
            dataset[part] = A

    found = hdf5({}, lambda file: log(file, slice(0, 20)))
    assert (found.values, found.warnings) == ({"a": [*A]}, ["truncated.file"])
    with pytest.raises(InputError, match="never written"):
        hdf5({}, lambda file: log(file, slice(0, 20), slice(50, 70)))


def test_other_files_are_not_read_and_circles_end(hdf5, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["b"] = B
    (tmp_path / "raw").write_bytes(B.tobytes())

    def link(file):
        file["linked"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "b")
        file["log/again"] = file["log"]
        file.create_dataset("outside", (20,), "f8", external=[(str(tmp_path / "raw"), 0, 160)])

    found = hdf5({"log/a": A, "image": np.ones((2, 3, 4)), "spectrum": A * 1j}, link)
    assert found.values == {"a": [*A]}
    assert found.source.notices[0].values["names"] == "image, outside, spectrum"


def test_limits(hdf5):
    with pytest.raises(InputError, match="groups within groups"):
        hdf5({"g/" * 30 + "a": A})
    with pytest.raises(InputError, match="limit is 5000"):
        hdf5({name: np.ones((2600, 2600), "i1") for name in "ab"})


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    path = matlab73(tmp_path / "a.mat", {"a": A})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r'MATLAB 7\.3 needs.*pip install "\.\[hdf5\]"'):
        read(path)


def test_matlab_73_reads_as_the_earlier_versions_do(tmp_path):
    both = np.transpose([A, B])
    variables = {"both": both, "log": {"Fs": 50.0, "force": A}, "note": "text", "wide": both.T}
    variables |= {"spectrum": A * 1j}
    cells = np.empty(2, object)
    cells[:] = A, B
    scipy.io.savemat(tmp_path / "old.mat", variables | {"runs": cells})
    old = read(tmp_path / "old.mat")
    new = read(matlab73(tmp_path / "new.mat", variables | {"runs": [A, B]}))
    pairs = {
        f"{name}({n})": [*it] for name in ("both", "wide", "runs") for n, it in [(1, A), (2, B)]
    }
    assert old.values == new.values == pairs | {"force": [*A]}
    assert timings(old) == timings(new) == [(None, 0.02)]
    assert old.warnings == new.warnings == ["passed-over"]


def test_a_matlab_table_is_named(tmp_path):
    path = matlab73(tmp_path / "a.mat", {"results": np.arange(6)})
    with h5py.File(path, "r+") as file:
        file["results"].attrs["MATLAB_object_decode"] = 3
    with pytest.raises(InputError, match="only results"):
        read(path)


LOAD = 100 + 20 * np.sin(np.arange(60.0))


@pytest.mark.parametrize("chunks", [None, (16,), (128,)])
@pytest.mark.parametrize("fill", [None, 0.0, -999.0])
def test_an_end_that_was_never_written_holds_no_samples(tmp_path, chunks, fill):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["time"] = np.arange(200) / 10
        for name, rows in (("force", 60), ("behind", 50)):
            file.create_dataset(name, (200,), float, chunks=chunks, fillvalue=fill)[:rows] = LOAD[
                :rows
            ]
    found = read(tmp_path / "a.h5")
    assert found.values["force"] == [*LOAD]
    assert found.values["behind"] == [*LOAD[:50], *10 * [None]]
    assert (found.time, len(found.values["time"])) == ("time", 60)


def test_a_machine_at_rest_and_a_switch_keep_their_last_zeros(tmp_path):
    signals = {"rests": np.tile(np.r_[LOAD, np.zeros(40)], 2), "on": np.repeat([1.0, 0], 100)}
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(signals)
    found = read(tmp_path / "a.h5")
    assert (found.values, found.warnings) == ({k: [*v] for k, v in signals.items()}, [])


def test_a_datasets_own_fill_value_and_unsigned_counts(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        counts = np.array([40000, 65535, 100], ">u2").view(">i2")
        dataset = file.create_dataset("force", data=counts, fillvalue=-1)
        dataset.attrs.update({"_Unsigned": "true", "scale_factor": 0.5})
    assert read(tmp_path / "a.h5").values["force"] == [20000, None, 50]
