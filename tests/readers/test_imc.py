import struct
from datetime import datetime

import numpy as np
import pytest

from loadlife.errors import InputError
from tests.readers.building import imc2, imc3, imc3_channel, imc_component, imc_field, key
from tests.readers.reading import read
from tests.support import SHARED, needs_shared

pytestmark = pytest.mark.usefixtures("any_blocks")

COUNTS = np.arange(40, 70)


def packed(values, dtype="i2"):
    if dtype == "u6":
        return b"".join(int(value).to_bytes(6, "little") for value in values)
    return np.asarray(values).astype(f"<{dtype}").tobytes()


def one_channel(dtype="i2", field=None, **options):
    data = packed(COUNTS, dtype)
    return imc2(
        (field or imc_field()) + imc_component("F", "kN", dtype, len(data), **options), data
    )


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8", "u6"])
def test_each_number_type_is_scaled(record, dtype):
    found = record(one_channel(dtype, scale=(0.5, -3.0), x0=1.5))
    assert (found.values, found.units) == ({"F": list(COUNTS / 2 - 3)}, {"F": "kN"})
    assert (found.source.groups[0].interval_s, found.warnings) == (0.01, [])
    assert found.source.start == datetime(2025, 3, 14, 10, 0, 1, 500_000)


def test_channels_of_two_rates_and_triggers(record):
    keys = imc_field() + imc_component("a, left", "µm/m", "i2", 60)
    keys += imc_field(dx=20, x_unit="ms", trigger=(14, 3, 2025, 10, 1, 0.5))
    keys += imc_component("b;|", "°C", "f4", 8, at=60, reference=2)
    found = record(imc2(keys, packed(COUNTS) + packed([1.5, 2.5], "f4")))
    assert found.values == {"a, left": list(COUNTS), "b;|": [1.5, 2.5]}
    assert list(found.units.values()) == ["µm/m", "°C"]
    assert [(g.interval_s, g.offset_s) for g in found.source.groups] == [(0.01, 0), (0.02, 60.5)]


@pytest.mark.parametrize("run", [1, 5])
def test_interleaved_channels_share_a_buffer(record, run):
    a, b = COUNTS.reshape(-1, run), COUNTS.reshape(-1, run) + 0.5
    data = b"".join(packed(x) + packed(y, "f4") for x, y in zip(a, b, strict=True))
    keys = imc_field() + imc_component("a", "", "i2", 180, layout=(0, run, 4 * run))
    keys += imc_field() + imc_component("b", "", "f4", 180, layout=(2 * run, run, 2 * run))
    assert record(imc2(keys, data)).values == {"a": list(COUNTS), "b": list(COUNTS + 0.5)}


def test_a_ring_buffer_starts_at_its_oldest_sample_and_may_be_part_filled(record):
    assert record(one_channel(ring=(20, 60))).values["F"] == list(np.roll(COUNTS, -10))
    assert record(one_channel(ring=(0, 24))).values["F"] == list(COUNTS[:12])


def test_the_bits_of_a_digital_word_are_channels(record):
    keys = imc_field() + key("CC", 1, 2) + key("CP", 1, 2, 11, 16, 0, 0, 1, 0)
    keys += key("Cb", 1, 0, 1, 1, 0, 6, 0, 6, 1, 0.0, 0.0, "")
    keys += key("CN", 0, 0, 1, 4, "lift", 0, "") + key("CN", 0, 0, 16, 4, "slew", 0, "")
    found = record(imc2(keys, packed([1, 0x8000, 0x8003], "u2")))
    assert found.values == {"lift": [1, 0, 1], "slew": [0, 1, 1]}


def test_an_xy_channel_has_its_own_times(record):
    keys = imc_field(kind=2) + imc_component("F", "kN", "i2", 6)
    keys += imc_component("", "s", "u6", 18, at=6, reference=2, index=2, scale=(0.5, 0.0))
    found = record(imc2(keys, packed([7, 8, 9]) + packed([0, 1, 2**40], "u6")))
    assert (found.values, found.time) == ({"F time": [0, 0.5, 2**39], "F": [7, 8, 9]}, "F time")


def events_file(numbered=True):
    """Two events of 10 and 20 samples, a minute apart; the second has twice the factor."""
    entries = [
        struct.pack("<II7dII", first, rows, 1e9 + late, 0, 0, -0.05, factor, 1, 0.01, 0, 0)
        for first, rows, late, factor in [(0, 10, 0, 1), (10, 20, 60, 2)]
    ]
    fields = [1, entries[0], 2, entries[1]] if numbered else [b"".join(entries)]
    choice = key("Cv", 1, 0, 1, 0, 2, 1, 3, 1, 0)
    component = imc_component("F", "kN", "i2", 60, scale=(1.0, 0.0), events=choice)
    return imc2(imc_field() + component + key("CV", 1, 2, *fields), packed(COUNTS))


@pytest.mark.parametrize("numbered", [True, False])
def test_events_keep_their_times_and_scales(record, numbered):
    found = record(events_file(numbered))
    assert found.values["F"] == [*COUNTS[:10], *(2 * COUNTS[10:])]
    assert found.values["time"] == pytest.approx([*np.arange(10) / 100, *60 + np.arange(20) / 100])


def buffered(*buffers, axis=b"", mask=0):
    """Each buffer as its offset, size, flag for a new event, X0 and added time."""
    fields = [it for at, size, *rest in buffers for it in (1, 1, at, size, 0, size, *rest, "")]
    keys = imc_field() + axis + key("CC", 1, 1) + key("CP", 1, 2, 4, 16, mask, 0, 1, 0)
    keys += key("Cb", len(buffers), 0, *fields) + key("CN", 0, 0, 0, 1, "F", 0, "")
    return imc2(keys, packed(COUNTS))


def test_a_buffer_goes_on_from_the_last_unless_it_is_a_new_event(record):
    found = record(buffered((56, 4, 1, 0.0, 5.0), (0, 2, 0, 0.0, 0.0), (2, 4, 1, 1.0, 64.0)))
    assert found.values["F"] == [68, 69, 40, 41, 42]
    assert found.values["time"] == pytest.approx([0, 0.01, 0.02, 60, 60.01])
    assert found.source.start == datetime(2025, 3, 14, 10, 0, 5)


def test_the_axis_may_overrule_the_x0_of_the_buffer(record):
    axis = key("CD", 0.01, 1, 1, "s", 0, 0, 0, 7.0, 2, version=2)
    assert record(buffered((0, 60, 1, 3.0, 0.0), axis=axis)).source.start.second == 7


def test_masked_bits_are_not_read_as_values(record):
    with pytest.raises(InputError, match="only F"):
        record(buffered((0, 60, 1, 0.0, 0.0), mask=3))


def test_spectra_and_complex_channels_are_named(record):
    others = imc_field(x_unit="Hz") + imc_component("spectrum", "g", "i2", 60)
    others += imc_field(kind=4) + imc_component("response", "g", "i2", 60)
    found = record(imc2(imc_field() + imc_component("F", "N", "i2", 60) + others, packed(COUNTS)))
    assert (list(found.values), found.warnings) == (["F"], ["passed-over"])
    with pytest.raises(InputError, match="only spectrum, response"):
        record(imc2(others, packed(COUNTS)))


def test_keys_may_be_padded_miscounted_or_quoted(record):
    data = one_channel(field=imc_field() + 9000 * b" ").replace(b",2,kN;", b',2,"kN";')
    found = record(data + bytes(512))
    assert (found.values, found.units, found.warnings) == ({"F": list(COUNTS)}, {"F": "kN"}, [])


def test_names_are_in_the_stated_code_page(record):
    field = key("NL", 1251, "0x419") + imc_field()
    data = one_channel(field=field).replace(b"2,kN", "2,кН".encode("cp1251"))
    assert record(data).units == {"F": "кН"}


def test_a_cut_or_unfinished_file_warns(record):
    found = record(one_channel()[:-22])
    assert (found.values["F"], found.warnings) == (list(COUNTS[:19]), ["truncated.file"])
    unfinished = one_channel().replace(b"|CK,1,3,1,1;", b"|CK,1,3,1,0;")
    assert record(unfinished).warnings == ["truncated.file"]


def test_a_buffer_beyond_its_block_is_refused(record):
    with pytest.raises(InputError, match="outside its block"):
        record(one_channel(at=10))


def chunked_imc3():
    channels = [
        imc3_channel(1, "a", "kN", "i2", (0.5, 1.0)),
        imc3_channel(2, "b", "", "f4", dx=0.1),
    ]
    # A chunk may end within a sample.
    a, b = packed(COUNTS), packed([1, 2, 3], "f4")
    return imc3(channels, chunks=[{1: a[:21], 2: b[:4]}, {2: b[4:], 1: a[21:]}])


def whole_imc3():
    channels = [
        imc3_channel(1, "a", "kN", "i2", size=60),
        imc3_channel(2, "b", "", "f4", size=16, times="u4"),
    ]
    return imc3(channels, whole=packed(COUNTS) + packed([1, 2], "f4") + packed([0, 500], "u4"))


def test_imc3_from_a_logger(record):
    found = record(chunked_imc3())
    assert (found.values, found.warnings) == ({"a": list(COUNTS / 2 + 1), "b": [1, 2, 3]}, [])
    assert [group.interval_s for group in found.source.groups] == [0.01, 0.1]
    assert found.source.start == datetime(1980, 1, 2)
    cut = record(chunked_imc3()[:-80])
    assert (cut.values["a"], cut.warnings) == (list(COUNTS[:26] / 2 + 1), ["truncated.file"])


def test_imc3_from_famos(record):
    assert record(whole_imc3()).values == {"a": list(COUNTS), "b time": [0, 0.5], "b": [1, 2]}
    with pytest.raises(InputError, match="cut off"):
        record(whole_imc3()[:-10])


@needs_shared
def test_a_real_file_gives_the_values_of_imctermite():
    found = read(SHARED / "data/imc/sampleA.raw")
    values = found.values["pressure_Vacuum"]
    assert (len(values), found.units, found.warnings) == (2402, {"pressure_Vacuum": "mbar"}, [])
    assert [values[0], values[-1]] == pytest.approx([956.013793945, 866.985290527])
