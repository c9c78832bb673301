"""The text formats of loggers: Campbell's TOA5, LabVIEW's LVM and catman's ASCII."""

import pytest

from loadlife.errors import InputError
from loadlife.tools.inspection import inspect_file
from tests.readers.reading import read, saved
from tests.support import SHARED, needs_shared

TOA5 = """"TOA5","Crane","CR6","1","CR6.Std","CPU:boom.cr6","1","Fast"
"TIMESTAMP","RECORD","Strain"
"TS","RN","microstrain"
"","","Smp"
"2025-03-14 23:59:59.5",7998,10
"2025-03-15 00:00:00",7999,"NAN"
"2025-03-15 00:00:00.5",8000,-7999
"2025-03-15 00:00:01",8001,30
"""
LVM = "LabVIEW Measurement\t\nDecimal_Separator\t,\nX_Columns\tNo\n***End_of_Header***\t\n"
SEGMENT = """\t
Channels\t1
Y_Unit_Label\t{unit}
X0\t0,0
Delta_X\t0,25
***End_of_Header***
X_Value\tForce\tComment
\t1,500
\t2,500
\t3,500
"""
CATMAN = """HBM_CATMAN_DATAFILE_40
14.03.2025
10:00
CHANNELS: 2
SEPARATOR: 9
MAXLINES: 4

Force CH=1\tAngle CH=2
kN\tdeg
T0 =14.03.25 10:00:03\tT0 =14.03.25 10:00:00
dt =10 ms\tdt =20 ms

1,5\t10
-1000000\t20
2,5\t
3,5\t
"""


def statistics(tmp_path, text, name):
    found = inspect_file(saved(tmp_path, text))
    (channel,) = (channel for channel in found["channels"] if channel["name"] == name)
    return found["format"], *(channel[k] for k in ("count", "invalid", "mean", "sample_rate_hz"))


def test_toa5_markers_are_invalid_but_not_in_the_record_counter(tmp_path):
    assert statistics(tmp_path, TOA5, "Strain") == ("toa5", 2, 2, 20, 2)
    assert statistics(tmp_path, TOA5, "RECORD")[1:3] == (4, 0)


def test_lvm_segments_are_joined(tmp_path):
    text = LVM + 2 * SEGMENT.format(unit="kN")
    assert statistics(tmp_path, text, "Force") == ("lvm", 6, 0, 2.5, 4)


def test_an_lvm_segment_in_another_unit_is_refused(record):
    with pytest.raises(InputError, match="Y_Unit_Label differs"):
        record(LVM + SEGMENT.format(unit="kN") + SEGMENT.format(unit="N"))


def test_catman_channels_keep_their_own_rates_and_starts(tmp_path, record):
    assert statistics(tmp_path, CATMAN, "Force CH=1") == ("catman", 3, 1, 2.5, 100)
    assert statistics(tmp_path, CATMAN, "Angle CH=2") == ("catman", 2, 0, 15, 50)
    assert [group.offset_s for group in record(CATMAN).source.groups] == [3, 0]


@needs_shared
def test_a_real_lvm_with_a_time_column_for_each_channel():
    found = read(SHARED / "data/lvm/multi_time_column.lvm")
    assert found.values["Acceleration"] == [0.532608, 0.502991, 0.467541]
    assert (found.units["Acceleration"], len(found.source.groups)) == ("g", 2)
