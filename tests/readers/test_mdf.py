import struct

import numpy as np
import pytest
from asammdf import MDF, Signal
from asammdf.blocks.conversion_utils import from_dict

from tests.readers.reading import read

pytestmark = pytest.mark.usefixtures("any_blocks")

RAW = np.arange(40, dtype=np.uint16)
TIMES = RAW / 4
SCALE = {"a": 0.5, "b": -10.0}


@pytest.fixture
def mdf(tmp_path):
    def build(*signals, version="4.10", change=None, compression=0):
        with MDF(version=version) as file:
            file.append(list(signals))
            if change:
                change(file.groups[0].channels)
            return file.save(tmp_path / "a.mf4", overwrite=True, compression=compression)

    return build


def signal(name="force", values=RAW, **facts):
    return Signal(values, TIMES, name=name, **facts)


@pytest.mark.parametrize("version", ["2.14", "3.30", "4.10", "4.20"])
def test_each_version_is_scaled(mdf, version):
    found = read(mdf(signal(unit="kN", conversion=SCALE), version=version))
    assert found.values == {"time": [*TIMES], "force": [*RAW / 2 - 10]}
    assert (found.units["force"], found.time, found.warnings) == ("kN", "time", [])


def test_invalidation_bits_and_the_flag_for_all(mdf):
    def flag(channels):
        channels[2].flags |= 1

    found = read(mdf(signal(invalidation_bits=RAW % 3 == 0), signal("dead"), change=flag))
    assert found.values["force"] == [None if value % 3 == 0 else value for value in RAW]
    assert found.values["dead"] == 40 * [None]


@pytest.mark.parametrize(("own", "unit"), [("kN", "kN"), ("", "V")])
def test_the_channels_unit_overrides_the_conversions(mdf, own, unit):
    def units(channels):
        channels[1].unit, channels[1].conversion.unit = own, "V"

    assert read(mdf(signal(conversion=SCALE), change=units)).units["force"] == unit


BY_VALUE = {"val_0": 38, "text_0": b"fault", "val_1": 39, "text_1": b"absent"}
BY_RANGE = {"lower_0": 38, "upper_0": 39, "text_0": b"fault"}


@pytest.mark.parametrize("table", [BY_VALUE, BY_RANGE])
def test_status_codes_are_invalid_and_states_are_values(mdf, table):
    def tabled(name, default, unit=""):
        default = from_dict(default) if default else b""
        return signal(name, unit=unit, conversion=table | {"default_addr": default})

    found = read(
        mdf(
            tabled("scaled", SCALE),
            tabled("measured", None, "bar"),
            tabled("state", None),
            tabled("bus state", {"a": 1.0, "b": 0.0}),
        )
    )
    assert found.values["scaled"] == [*RAW[:38] / 2 - 10, None, None]
    assert found.values["measured"] == [*RAW[:38], None, None]
    assert found.values["state"] == found.values["bus state"] == [*RAW]
    assert found.units["state"] == ""


def test_a_range_of_floats_ends_before_its_upper_value(mdf):
    table = BY_RANGE | {"default_addr": from_dict(SCALE)}
    found = read(mdf(signal(values=RAW.astype(float), conversion=table)))
    assert found.values["force"][-3:] == [8.5, None, 9.5]


def test_status_codes_in_version_3(mdf):
    from asammdf.blocks.v2_v3_blocks import ChannelConversion

    def tabled(channels):
        table = {"conversion_type": 12, "ref_param_nr": 2, "default_lower": 0, "default_upper": 0}
        table |= BY_RANGE | {"default_addr": b'"0.5*{X}-10"'}
        channels[1].conversion = ChannelConversion(**table)

    found = read(mdf(signal(), version="3.30", change=tabled))
    assert found.values["force"] == [*RAW[:38] / 2 - 10, None, None]


@pytest.mark.parametrize("compression", [0, 2])
def test_a_virtual_master_runs_on_through_the_blocks(mdf, compression):
    def virtual(channels):
        channels[0].channel_type, channels[0].bit_count, channels[0].data_type = 3, 0, 0
        channels[0].conversion = from_dict({"a": 0.5, "b": 3.0})

    found = read(mdf(signal(), change=virtual, compression=compression))
    assert found.values == {"time": [*RAW / 2 + 3], "force": [*RAW]}


def test_arrays_are_named(mdf):
    found = read(mdf(signal(), signal("frame", np.zeros((40, 8), np.uint8))))
    assert (list(found.values), found.warnings) == (["time", "force"], ["passed-over"])


def with_samples_last(data):
    """As a logger writes it: the descriptions first. Also gives where the samples start."""
    start = data.index(b"##DT")
    block = data[start : start + struct.unpack_from("<Q", data, start + 8)[0]]
    link = data.index(b"##DG") + 40
    return data[:link] + struct.pack("<Q", len(data)) + data[link + 8 :] + block, len(data)


def test_a_cut_file_gives_its_whole_rows_and_stays_as_it_is(mdf):
    path = mdf(signal())
    cut = with_samples_last(path.read_bytes())[0][:-105]
    path.write_bytes(cut)
    found = read(path)
    assert (found.values["force"], found.warnings) == ([*RAW[:29]], ["truncated.file"])
    assert path.read_bytes() == cut


def test_rows_that_are_stated_and_not_held_are_not_made_up(mdf):
    path = mdf(signal())
    data = bytearray(path.read_bytes())
    struct.pack_into("<Q", data, data.index(b"##CG") + 80, 50)
    path.write_bytes(data)
    found = read(path)
    assert (found.values["force"], found.warnings) == ([*RAW], ["truncated.file"])


def test_a_file_that_its_logger_did_not_finish(mdf):
    path = mdf(signal())
    data, start = with_samples_last(path.read_bytes())
    data = bytearray(b"UnFinMF " + data[8:])
    struct.pack_into("<H", data, 60, 0b101)
    struct.pack_into("<Q", data, data.index(b"##CG") + 80, 0)
    struct.pack_into("<Q", data, start + 8, 24)
    path.write_bytes(data)
    found = read(path)
    assert (found.values["force"], found.warnings) == ([*RAW], [])
    assert path.read_bytes() == data
    path.write_bytes(data[:-3])
    found = read(path)
    assert (found.values["force"], found.warnings) == ([*RAW[:-1]], ["truncated.file"])


COUNTS = np.linspace(1, 65535, 40).astype(np.uint16)
X = COUNTS.astype(float)


@pytest.mark.parametrize("version", ["3.30", "4.10"])
@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("pow(X,2)*1e-7", X**2 * 1e-7),
        ("2*X^2+1", 2 * X**2 + 1),
        ("X*X*X", X**3),
        ("ln(X)", np.log(X)),
        ("arctan(X/1000)", np.arctan(X / 1000)),
        ("-X", -X),
    ],
)
def test_a_formula_gives_its_values(mdf, version, formula, values):
    found = read(mdf(signal(values=COUNTS, conversion={"formula": formula}), version=version))
    assert found.values["force"] == pytest.approx(values)


def test_a_formula_may_mask_bits(mdf):
    found = read(mdf(signal(values=COUNTS, conversion={"formula": "(X >> 4) & 255"})))
    assert found.values["force"] == [*(COUNTS >> 4 & 255)]


def test_a_formula_that_cannot_be_computed_gives_no_raw_values(mdf):
    found = read(mdf(signal(conversion={"formula": "sysc(gain)*X"}), signal("sound")))
    assert (list(found.values), found.warnings[0]) == (["time", "sound"], "passed-over.formula")


def test_a_rational_conversion_does_not_overflow(mdf):
    terms = {"P1": 1e-3, "P2": 2, "P3": 3, "P4": 0, "P5": 1, "P6": 5}
    found = read(mdf(signal(values=COUNTS, conversion=terms)))
    assert found.values["force"] == pytest.approx((1e-3 * X**2 + 2 * X + 3) / (X + 5))


@pytest.mark.parametrize(("dtype", "at_9"), [(np.uint16, 1.5), (np.float64, -1)])
def test_a_table_of_ranges(mdf, dtype, at_9):
    table = {"lower_0": 0, "upper_0": 9, "phys_0": 1.5, "lower_1": 10, "upper_1": 19.5}
    table |= {"phys_1": 2.5, "default": -1}
    found = read(mdf(signal(values=RAW.astype(dtype), conversion=table)))
    assert found.values["force"] == 9 * [1.5] + [at_9] + 10 * [2.5] + 20 * [-1]
