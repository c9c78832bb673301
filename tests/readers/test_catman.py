from datetime import datetime

import numpy as np
import pytest

from loadlife.errors import InputError
from loadlife.readers.columns import valid
from tests.readers.building import catman, catman_channel
from tests.readers.reading import read
from tests.support import SHARED, needs_shared

FORCE = np.linspace(-20, 29, 50)
TIME = np.arange(50) / 100


def valid_values(found, name):
    column = next(c for group in found.source.groups for c in group.columns if c.name == name)
    values = np.array(found.values[name], float)
    return values[valid(values, column)].tolist()


@pytest.mark.parametrize("version", [5010, 5012])
@pytest.mark.parametrize(("width", "within"), [(8, 0), (4, 1e-6), (2, 49 / 32767)])
def test_each_precision(record, any_blocks, version, width, within):
    channels = [("Time  1 - default", "s", TIME), ("Dehnung außen", "µm/m", FORCE)]
    found = record(catman(*(catman_channel(*it, width) for it in channels), version=version))
    assert found.values["Dehnung außen"] == pytest.approx(FORCE, abs=within)
    assert (found.units["Dehnung außen"], found.time) == ("µm/m", "Time  1 - default")
    assert found.source.groups[0].interval_s == pytest.approx(0.01)
    assert (found.source.start, found.warnings) == (datetime(2023, 3, 15, 12), [])


def test_each_rate_has_its_own_time_and_start(record):
    slow = {"step_ms": 100.0, "days": 45000.5 + 2 / 86400}
    found = record(
        catman(
            catman_channel("Zeit 1", "s", TIME, step_ms=float(np.float32(10 / 3)) * 3),
            catman_channel("Zeit 2", "s", 10 * TIME, **slow),
            catman_channel("force", "kN", FORCE),
            catman_channel("unused", "kN", []),
            catman_channel("oil", "°C", FORCE, **slow),
        )
    )
    groups = [([c.position for c in g.columns], g.time_position) for g in found.source.groups]
    assert groups == [([1, 3], 1), ([2, 4], 2)]
    assert [(g.interval_s, g.offset_s) for g in found.source.groups] == [(0.01, 0), (0.1, 2)]


def test_a_time_in_two_bytes_does_not_stand_still(record):
    time = np.arange(100_000) / 100
    found = record(catman(catman_channel("Time", "s", time, 2), catman_channel("F", "N", time, 2)))
    assert np.allclose(found.values["Time"], time, rtol=0, atol=1e-9)


def test_the_time_channel_decides_where_the_logger_paused(record):
    time = TIME + 60 * (TIME > 0.2)
    found = record(catman(catman_channel("Time", "s", time, 4), catman_channel("F", "N", FORCE)))
    assert found.values["Time"] == pytest.approx(time)
    assert found.source.groups[0].interval_s is None


def test_overflows_are_invalid_and_add_up_in_a_computed_channel(record):
    values = [1, -1e6, -2e6]
    computed = catman_channel("sum", "N", values, step_ms=0.0, days=0.0, formula="a+b")
    data = catman(catman_channel("a", "N", values), computed)
    found = record(data)
    assert (valid_values(found, "a"), valid_values(found, "sum")) == ([1, -2e6], [1])
    assert len(found.source.groups) == 1
    assert valid_values(record(data, invalid=(1.0,)), "a") == [-1e6, -2e6]


def test_an_overflow_in_two_bytes_coarsens_the_readings(record):
    found = record(catman(catman_channel("a", "N", [5, -1e6, 20], 2)))
    assert (len(valid_values(found, "a")), found.warnings) == (2, ["coarse-samples"])


def test_a_cut_leaves_the_later_channels_invalid(record, any_blocks):
    data = catman(*(catman_channel(name, "N", FORCE) for name in "abc"))
    found = record(data[: -8 * 70 - 3])
    assert [valid_values(found, name) for name in "abc"] == [list(FORCE), list(FORCE[:29]), []]
    assert found.warnings == ["truncated.file"]


def test_a_channel_of_text_is_passed_over_only_if_its_size_is_certain(record):
    data = catman(catman_channel("note", "", [1, 2], content=1), catman_channel("a", "N", FORCE))
    assert (record(data).values, record(data).warnings) == ({"a": list(FORCE)}, ["passed-over"])
    with pytest.raises(InputError, match="channel of text"):
        record(data + bytes(16))


def test_an_older_format_is_named(record):
    with pytest.raises(InputError, match=r"5009.*ASCII"):
        record(catman(catman_channel("a", "N", FORCE), version=5009))


@needs_shared
def test_a_real_file_gives_the_values_of_apread():
    found = read(SHARED / "data/catman-bin/2byteJob1_2022_04_12_13_32_10.bin")
    assert found.values["poti5k"][:3] == pytest.approx([0.65017971, 0.66336057, 0.66786538])
    assert (valid_values(found, "Thermocouple Type K"), found.warnings) == ([], [])


def test_the_result_of_an_analysis_is_no_signal(record):
    matrix = catman_channel("Rainflow", "", np.arange(50), analysis=3)
    found = record(catman(matrix, catman_channel("force", "kN", FORCE)))
    assert (found.values, found.warnings) == ({"force": [*FORCE]}, ["passed-over"])


@pytest.mark.parametrize(("stated", "saved"), [(8, 8), (4, 4), (8, 4)])
def test_a_channel_kept_in_single_precision_is_numbers(record, stated, saved):
    header = catman_channel("force", "kN", FORCE, stated, content=4)[0]
    samples = catman_channel("force", "kN", FORCE, saved)[1]
    found = record(catman((header, samples), catman_channel("oil", "°C", TIME)))
    assert found.values["force"] == pytest.approx(FORCE, abs=1e-5)
    assert (found.values["oil"], found.warnings) == ([*TIME], [])
