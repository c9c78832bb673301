import numpy as np
import pytest

from loadlife.errors import InputError
from tests.readers.building import uff58
from tests.readers.reading import read
from tests.support import SHARED, needs_shared

pytestmark = pytest.mark.usefixtures("any_blocks")

FORCE = list(np.arange(-20, 21) * 1.25)
TIMES = list(np.arange(41) ** 2 / 4)
GEOMETRY = b"    -1\n  2411\n         1\n        -1\n    -1\n"


@pytest.mark.parametrize("order", [None, "<", ">"])
@pytest.mark.parametrize("double", [False, True])
@pytest.mark.parametrize("times", [None, TIMES], ids=["even", "uneven"])
def test_each_layout_of_the_samples(record, order, double, times):
    found = record(GEOMETRY + uff58("F", FORCE, times=times, double=double, order=order))
    assert found.values == ({"F time": TIMES} if times else {}) | {"F": FORCE}
    assert (found.units["F"], found.warnings) == ("N", [])
    assert found.source.groups[0].interval_s == (None if times else 0.01)


def test_binary_times_in_single_precision_beside_values_in_double(record):
    found = record(uff58("F", FORCE, times=TIMES, double=True, order="<", time_type="f4"))
    assert found.values == {"F time": TIMES, "F": FORCE}


def test_channels_are_grouped_and_told_apart(record):
    data = uff58("Time", FORCE, node=1) + uff58("Time", FORCE[::-1], node=12, order="<")
    data += uff58("NONE", [1, 2], step=5, x_unit="ms") + uff58(
        "PSD", FORCE, function=9, x_unit="Hz"
    )
    found = record(data)
    assert found.values == {
        "Time pin:1:+Z": FORCE,
        "Time pin:12:+Z": FORCE[::-1],
        "pin:1:+Z": [1, 2],
    }
    assert [group.interval_s for group in found.source.groups] == [0.01, 0.005]
    assert found.warnings == ["passed-over"]


@pytest.mark.parametrize(
    "resave",
    [
        lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n"),
        lambda data: b"\n" + b"\n".join(line.ljust(80) for line in data.splitlines()),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: data.decode().encode("utf-16"),
        lambda data: data.replace(b".", b","),
        lambda data: data.replace(b"E+", b"D+"),
        lambda data: data.replace(b" -", b"-").replace(b"E+", b"E+0").replace(b"   -1", b"    -1"),
        lambda data: data.replace(b"\n    -1\n", b"  0.00000E+00\n    -1\n"),
    ],
    ids=["Windows", "padded", "CR", "UTF-16", "commas", "Fortran", "no blanks", "filled line"],
)
def test_the_ways_that_programs_write_it(record, resave):
    negative = [value - 30 for value in FORCE]
    found = record(resave(uff58("F", negative)))
    assert (found.values, found.warnings) == ({"F": negative}, [])
    assert found.source.groups[0].interval_s == 0.01


@pytest.mark.parametrize("order", [None, "<"])
def test_fewer_samples_than_stated_warn_and_more_are_refused(record, order):
    found = record(uff58("a", FORCE[:30], count=41, order=order) + uff58("b", FORCE, order=order))
    assert found.values == {"a": FORCE[:30] + 11 * [None], "b": FORCE}
    assert found.warnings == ["truncated.file"]
    with pytest.raises(InputError, match="more than the 20 samples"):
        record(uff58("a", FORCE, count=20, order=order))


@pytest.mark.parametrize(
    ("function", "label", "x_type", "interval"),
    [(1, "NONE", 0, 0.01), (0, "[S]", 0, 0.01), (0, "NONE", 17, 0.01), (0, "NONE", 0, None)],
)
def test_the_step_is_a_time_only_where_the_header_says_so(
    record, function, label, x_type, interval
):
    data = uff58("F", FORCE, function=function, x_unit=label)
    found = record(data.replace(b"        17    0", b"%10d    0" % x_type))
    assert (found.values["F"], found.source.groups[0].interval_s) == (FORCE, interval)


def test_a_channel_that_starts_later_has_its_offset(record):
    late = uff58("b", FORCE).replace(b"0.00000E+00  1.00000E-02", b"2.50000E+00  1.00000E-02")
    assert [group.offset_s for group in record(uff58("a", FORCE) + late).source.groups] == [0, 2.5]


def test_a_number_that_is_cut_is_left_out(record):
    found = record(uff58("F", FORCE)[:-10])
    assert (found.values["F"], found.warnings) == (FORCE[:-1], ["truncated.file"])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (GEOMETRY + b"    -1\n   151\nModel\n    -1\n", "no dataset 58"),
        (uff58("FRF", FORCE, function=4, x_unit="Hz"), "only FRF"),
        (uff58("F", FORCE).replace(b"-2.50000E+01", b"************"), "'F'.*not a number"),
        (uff58("F", FORCE, order="<").replace(b"b     1     2", b"b     1     1"), "DEC"),
    ],
    ids=range(4),
)
def test_refusals(record, data, words):
    with pytest.raises(InputError, match=words):
        record(data)


def test_a_column_that_starts_with_minus_one_is_no_universal_file(record):
    assert record("    -1\n    58\n    60\n    -1\n").source.format == "text"


@needs_shared
def test_a_real_file_from_catman():
    found = read(SHARED / "data/uff58/time-history-not-all-columns-filled.uff")
    assert (found.units, found.values["1x"][-2:]) == ({"1x": "m/s²"}, [-3.46046, -5.84096])
