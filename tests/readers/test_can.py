"""Simulated bus logs, written by python-can and checked against the bytes' own arithmetic."""

import struct
from datetime import datetime

import can
import numpy as np
import pytest

import loadlife
from loadlife.errors import InputError
from tests.readers.reading import read

DBC = """VERSION ""
BS_:
BU_: ECU
BO_ 291 Boom: 8 ECU
 SG_ stress : 0|16@1- (0.1,0) [0|0] "MPa" ECU
 SG_ pressure : 23|16@0+ (0.05,-10) [-10|400] "bar" ECU
BO_ 2364540158 Engine: 8 ECU
 SG_ speed : 24|16@1+ (0.125,0) [0|8031.875] "rpm" ECU
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";
BA_DEF_DEF_ "VFrameFormat" "StandardCAN";
BA_ "VFrameFormat" BO_ 2364540158 3;
"""
START = 1_742_289_320.0
COUNTS = np.round(900 * np.sin(np.arange(200) / 2)).astype(int).tolist()


def frames():
    for row, count in enumerate(COUNTS):
        pressure = 0xFFFF if row == 7 else 3000 + count
        data = struct.pack("<h", count) + struct.pack(">H", pressure) + bytes(4)
        time = {"timestamp": START + row / 10, "channel": 0}
        yield can.Message(arbitration_id=291, is_extended_id=False, data=data, **time)
        if row % 10 == 0:
            speed = struct.pack("<3xH3x", 0xFE00 if row == 10 else 12000)
            yield can.Message(arbitration_id=0x0CF00400, data=speed, **time)
            yield can.Message(arbitration_id=0x77, is_extended_id=False, data=b"1", **time)


@pytest.fixture
def dbc(write):
    return str(write("bus.dbc", DBC))


@pytest.fixture(params=["log", "asc", "blf", "mf4"])
def log(request, tmp_path):
    path = tmp_path / f"bus.{request.param}"
    with can.Logger(path) as writer:
        for frame in frames():
            writer.on_message_received(frame)
    return path


def test_each_log_is_decoded(log, dbc, any_blocks):
    found = read(log, dbc=dbc)
    assert found.values["stress"] == pytest.approx(np.array(COUNTS) / 10)
    assert found.values["pressure"][6:8] == [pytest.approx((3000 + COUNTS[6]) / 20 - 10), None]
    # The database names another sender, which J1939 leaves out of a message's number.
    assert found.values["speed"] == [1500, None, *18 * [1500]]
    assert np.diff(found.values["time"]) == pytest.approx(1, abs=1e-4)
    assert found.units == {"time": "s", "stress": "MPa", "pressure": "bar", "speed": "rpm"}
    assert set(found.warnings) == {"passed-over.frames", "unreadable.codes"}


def test_raw_frames_without_a_database_are_refused(log):
    with pytest.raises(InputError, match=r"raw CAN frames.*dbc"):
        read(log)


def test_what_candump_prints_with_a_bad_line_and_a_cut_frame(record, dbc):
    line = " ({:.2f})  can0  123   [8]  {:02X} 00 00 00 00 00 00 00\n"
    text = "".join(line.format(START + row, row) for row in range(3))
    found = record(f"{text}read: Network is down\n{line.format(START + 4, 9)[:-12]}", dbc=dbc)
    assert found.values["stress"] == pytest.approx([0, 0.1, 0.2])
    assert found.source.start == datetime(2025, 3, 18, 9, 15, 20)
    assert found.warnings == ["skipped-lines", "unreadable.frames"]


def test_two_buses_that_carry_one_message_stay_apart(record, dbc):
    lines = (f"({START + n // 2}) can{n % 2} 123#0{n % 2}00000000000000\n" for n in range(8))
    names = [group.name for group in record("".join(lines), dbc=dbc).source.groups]
    assert names == ["Boom bus can0", "Boom bus can1"]


@pytest.mark.parametrize("saved", [{}, {"\n": "\r"}])
def test_an_asc_log_with_relative_stamps_adds_them_up(record, dbc, saved):
    head = "date Tue Mar 18 09:15:20.000 am 2025\nbase hex  timestamps relative\n"
    rows = 4 * "   0.500000 1  123  Rx   d 8 01 00 00 00 00 00 00 00\n"
    text = f"{head}no internal events logged\n{rows}"
    found = record(text.translate(str.maketrans(saved)), dbc=dbc)
    assert found.values["time"] == [0, 0.5, 1, 1.5]


@pytest.mark.parametrize(
    ("text", "words"), [("no database", "no sound CAN"), (DBC.replace("291", "292"), "0x123")]
)
def test_a_wrong_database_is_refused(record, write, text, words):
    with pytest.raises(InputError, match=words):
        record(f"({START}) can0 123#0100000000000000\n", dbc=str(write("other.dbc", text)))


def test_a_changed_database_reads_the_log_again(write, tmp_path):
    with can.Logger(tmp_path / "bus.log") as writer:
        for frame in frames():
            writer.on_message_received(frame)
    field = '[field.f]\nfiles = "bus.log"\nread = { dbc = "bus.dbc" }\nchannel.stress = "stress"\n'
    peaks = []
    for scale in ("0.1", "0.2"):
        write("bus.dbc", DBC.replace("(0.1,0)", f"({scale},0)"))
        results = loadlife.run(write("campaign.toml", field))
        peaks.append(results["field"]["f"]["channels"]["stress"]["max"])
    assert peaks == pytest.approx([max(COUNTS) / 10, max(COUNTS) / 5])


def test_a_log_without_frames_is_refused(record, dbc):
    with pytest.raises(InputError, match="holds no CAN frames"):
        record("date Tue Mar 18 09:15:20 2025\nbase hex  timestamps absolute\n", dbc=dbc)
