from datetime import datetime

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsFile, TdmsWriter

from loadlife.errors import InputError
from tests.readers.reading import read
from tests.support import SHARED, needs_shared


def write(path, *segments):
    """Each segment maps a channel's name to its values and properties."""
    with TdmsWriter(path) as writer:
        for segment in segments:
            writer.write_segment([ChannelObject("g", name, *it) for name, it in segment.items()])
    return path


def linear(index, slope, intercept, source):
    keys = {
        "Scale_Type": "Linear",
        "Linear_Slope": slope,
        "Linear_Y_Intercept": intercept,
        "Linear_Input_Source": np.uint32(source),
    }
    return {f"NI_Scale[{index}]_{key}": value for key, value in keys.items()}


def test_unit_rate_and_start_come_from_the_properties(tmp_path):
    start = np.datetime64("2025-03-14T10:00:00", "us")
    facts = {"unit_string": "kN", "wf_increment": 0.01, "wf_start_time": start}
    late = facts | {"wf_start_time": start + np.timedelta64(3, "s"), "wf_increment": 0.5}
    channels = {"a": (np.arange(3, dtype=np.int16), facts), "b": (np.ones(2), late)}
    found = read(write(tmp_path / "a.tdms", channels))
    assert (found.values, found.units["a"]) == ({"a": [0, 1, 2], "b": [1, 1]}, "kN")
    assert [(g.interval_s, g.offset_s) for g in found.source.groups] == [(0.01, 0), (0.5, 3)]
    assert (found.source.start, found.warnings) == (datetime(2025, 3, 14, 10), [])


@pytest.mark.parametrize("lost", [4, 8 * 30, 8 * 100 + 3, 8 * 150, 8 * 200 + 20])
def test_a_file_cut_mid_chunk_gives_its_real_samples_and_no_zeros(tmp_path, lost):
    a, b = np.arange(1.0, 201), np.arange(1001.0, 1201)
    halves = ({"a": (a[part], {}), "b": (b[part], {})} for part in (slice(100), slice(100, 200)))
    path = write(tmp_path / "a.tdms", *halves)
    path.write_bytes(path.read_bytes()[:-lost])
    found = read(path)
    kept = {name: [v for v in values if v is not None] for name, values in found.values.items()}
    whole_samples = max(200 - -(-lost // 8), 0)
    assert kept["a"] == a[: 100 + min(whole_samples, 100)].tolist()
    assert kept["b"] == b[: 100 + max(whole_samples - 100, 0)].tolist()
    assert found.warnings == ["truncated.file"]


def test_two_chained_scales_apply_once_each(tmp_path):
    scales = {"NI_Number_Of_Scales": 2} | linear(0, 2.0, 1.0, 0xFFFFFFFF) | linear(1, 10.0, 5.0, 0)
    found = read(write(tmp_path / "a.tdms", {"x": (np.array([1, 2], np.int16), scales)}))
    assert found.values["x"] == [35, 55]


def test_values_that_are_scaled_already_are_not_scaled_again(tmp_path):
    scales = {"NI_Number_Of_Scales": 1, "NI_Scaling_Status": "scaled"}
    channel = np.array([1.0, 2.0]), scales | linear(0, 2.0, 1.0, 0xFFFFFFFF)
    assert read(write(tmp_path / "a.tdms", {"x": channel})).values["x"] == [1, 2]


def test_an_unknown_scale_is_an_error(tmp_path):
    scales = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Reciprocal"}
    with pytest.raises(InputError, match=r"a\.tdms.*'x'.*'Reciprocal'"):
        read(write(tmp_path / "a.tdms", {"x": (np.ones(2), scales)}))


@pytest.mark.parametrize("clock", [{}, {"wf_increment": 1.0}])
def test_a_time_channel_overrules_the_default_increment(tmp_path, clock):
    channels = {"Time [s]": (np.arange(4) / 100, clock), "x": (np.ones(4), {"wf_increment": 1.0})}
    found = read(write(tmp_path / "a.tdms", channels))
    assert [(g.time_position, g.interval_s) for g in found.source.groups] == [(1, None)]


def test_the_default_timing_alone_is_pointed_out(tmp_path):
    default = {"wf_increment": 1.0, "wf_start_time": np.datetime64("1904-01-01T00:00:00", "us")}
    found = read(write(tmp_path / "a.tdms", {"x": (np.ones(4), default)}))
    assert (found.source.groups[0].interval_s, found.warnings) == (1, ["assumed.increment"])


def test_the_increment_and_the_offset_are_in_the_unit_of_x(tmp_path):
    facts = {"wf_increment": 2.0, "wf_start_offset": 500.0, "wf_xunit_string": "ms"}
    (group,) = read(write(tmp_path / "a.tdms", {"x": (np.ones(4), facts)})).source.groups
    assert (group.interval_s, group.offset_s) == (0.002, 0.5)


def timed_segments(*timings):
    """Two samples of two channels for each increment and start in seconds."""
    start = np.datetime64("2025-03-14T10:00:00", "us")
    for step, late in timings:
        facts = {
            "wf_increment": step,
            "wf_start_time": start + np.timedelta64(int(late * 1e3), "ms"),
        }
        yield {"a": (np.ones(2), facts), "b": (np.ones(2), facts)}


@pytest.mark.parametrize(
    ("timings", "times"),
    [
        ([(0.5, 0), (2.0, 0), (0.5, 0)], [0, 0.5, 1, 3, 5, 5.5]),
        ([(0.5, 0), (0.5, 60)], [0, 0.5, 60, 60.5]),
        ([(0.5, 0), (0.5, 1.02)], None),
    ],
)
def test_the_timing_may_change_between_segments(tmp_path, any_blocks, timings, times):
    found = read(write(tmp_path / "a.tdms", *timed_segments(*timings)))
    (group,) = found.source.groups
    assert (found.values.get("time"), group.interval_s) == (times, None if times else 0.5)
    assert (group.columns[0].name, found.source.start) == ("a", datetime(2025, 3, 14, 10))


def test_an_increment_that_is_set_after_the_samples_holds_for_all(tmp_path):
    segments = [
        {"x": (np.ones(rows), {"wf_increment": step})} for rows, step in [(4, 1.0), (0, 0.1)]
    ]
    assert read(write(tmp_path / "a.tdms", *segments)).source.groups[0].interval_s == 0.1


@pytest.mark.parametrize(
    "facts",
    [
        [{"unit_string": unit} for unit in ("N", "kN")],
        [linear(0, a, 0.0, 0xFFFFFFFF) for a in (1, 2)],
    ],
)
def test_a_unit_or_scale_that_changes_is_refused(tmp_path, facts):
    with pytest.raises(InputError, match=r"'x' changes its .* at sample 3"):
        read(write(tmp_path / "a.tdms", *({"x": (np.ones(2), it)} for it in facts)))


def test_stamps_give_the_time_and_the_start(tmp_path):
    stamps = np.datetime64("2025-03-14T10:00:00", "us") + np.timedelta64(2, "s") * np.arange(3)
    found = read(write(tmp_path / "a.tdms", {"at": (stamps, {}), "x": (np.ones(3), {})}))
    assert (found.values["at"], found.time) == ([0, 2, 4], "at")
    assert found.source.start == datetime(2025, 3, 14, 10)


@needs_shared
@pytest.mark.parametrize("name", ["DG1_u1.tdms", "raw1.tdms"])
def test_real_files_equal_the_librarys_whole_read(name):
    path = SHARED / "data/tdms" / name
    found = read(path)
    channels = [c for g in TdmsFile.read(path).groups() for c in g.channels() if len(c)]
    numeric = [c[:].tolist() for c in channels if c.dtype.kind in "if"]
    assert numeric and all(values in found.values.values() for values in numeric)
