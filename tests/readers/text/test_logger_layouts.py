"""Invented records in the layouts of real loggers give their names, units, values and rate."""

from datetime import datetime, timedelta

import pytest

from loadlife.errors import InputError
from loadlife.tools.inspection import inspect_file
from tests.readers.reading import saved

COUNT = 90
FORCE = [round((n * 37 % 23 - 9) * 1.25, 2) for n in range(COUNT)]
START = datetime(2025, 3, 18, 9, 15, 20)


def rows(form, step=0.02, first=0, last=COUNT):
    def row(n):
        stamp = START + timedelta(seconds=n * step)
        sign = "-" if FORCE[n] < 0 else "+"
        return form.format(
            n=n, t=round(n * step, 6), f=FORCE[n], g=n % 7, stamp=stamp,
            ms=stamp.microsecond // 1000, apart=f"{sign}{abs(FORCE[n]):7.2f}",
        )  # fmt: skip

    return "".join(f"{row(n)}\n" for n in range(first, last))


KEYED = (
    '"Model","X1"\n"Date","2025/04/17","10:32:05"\n"{rate}",50\n"Time(sec)",1.8\n'
    '"{name}","Force","Arm"\n"CH No","CH1","CH2"\n"Range",2000,2000\n"Offset",0,0\n'
    '"{unit}","kN","mm"\n'
)
SCOPE = (
    '"Header Size",9\n"BlockNumber",1,1\n"TraceName","Force  ","Arm  "\n"BlockSize",90,90\n'
    '"VUnit","kN  ","V  "\n"SampleRate",50.0,50.0\n"HResolution",2.0E-02,2.0E-02\n'
    '"HOffset",0.0,0.0\n"HUnit","s","s"\n"Date","2025/05/22","2025/05/22"\n\n'
)
BLOCK = "\nData Acquisition\t\tTime:\t{}\ts\t4/22/2025 2:10:31 PM\n"
NAMES = "Running Time\tForce\tCount\nSec\tkN\tsegments\n"
LAYOUTS = {
    "keyed rows": KEYED.format(rate="Sampling Frequency(Hz)", name="CH Name", unit="Unit")
    + rows("{t},{f},{g}"),
    "keys in Japanese": KEYED.format(rate="サンプリング周波数(Hz)", name="CH名称", unit="単位")
    + rows("{t},{f},{g}"),
    "unknown keys": KEYED.format(rate="Sample rate", name="Voie", unit="Grandeur")
    .replace("CH No", "Borne") + rows("{t},{f},{g}"),
    "a scope with its time": SCOPE + rows("{t:E},{f:E},{g},"),
    "a scope without its time": SCOPE + rows(" ,{f:E},{g},"),
    "units above the names": "Horizontal Units,s\nSample Interval,0.02\nVertical Units,kN,V\n"
    "Vertical Scale,2,2\nTIME,Force,CH2\n" + rows("{t},{f},{g}"),
    "the axis's unit for each channel": "DM_ChanName=\tForce\tArm\nDM_SampleRate=\t50\t50\n"
    "DM_AxisUnits.Dim1=\tsecs\tsecs\nDM_AxisUnits.Dim2=\tkN\tmm\n" + rows("{t}\t{f}\t{g}"),
    "keys over their rows": "#HEADER\n#TITLES\nTime,Force\n#KEYWORDS\na,b\n#UNITS\ns,kN\n"
    "#DATATYPES\nFloat,Float\n#DATA\n" + rows("{t},{f}"),
    "a list of channels": "Channel,Type,Unit,UnitSymbol\nForce,Timeseries,Kilonewton,kN\n\n"
    "DATA_START\nTime,Force\n" + rows("17479008{stamp:%S%f}000,{f}"),
    "milliseconds apart": "Number,Date&Time,ms,Force,Alarm1-10,Out\nNO.,Time,ms,kN,A12345,A12\n"
    + rows("{n},{stamp:%Y-%m-%d %H:%M:%S},{ms},{apart},LLLLL,LL"),
    "names lined up with blanks": "Input Rate In kHz: 0.05\nData as Time Sequence:\n"
    "          Force [kN]     Ch  2\n\n" + rows("  {t:9.1f} ; {f:8.2f}; {g:8.2f}", 20),
    "a rate and no time": "Частота дискретизации, Гц;50\nForce, kN;G\n" + rows("{f};{g}"),
    "an interval and no time": "# dt = 20 ms\n# Force[kN] G\n" + rows("{f} {g}"),
    "names in runs of tabs": "Time\t\tForce\t\t\tG\ns\t\tkN\t\t\tmm\n" + rows("{t}\t{f}\t{g}"),
    "data in runs of tabs": "Time [s]\tMode\tForce [kN]\n"
    + rows("{t}\tswing left\t\t{f}").replace("\t\t-", "\t-"),
    "blocks": BLOCK.format("0.9") + NAMES + rows("{t}\t{f}\t{g}", last=45)
    + BLOCK.format("1.80") + NAMES + rows("{t}\t{f}\t{g}", first=45),
    "units in every cell": "Time,Force\n" + rows("{t} s,{f}kN"),
    "names in single quotes": "'Time [s]','Force [kN]'\n" + rows("{t},{f}"),
    "quotes after tabs": '"Time [s]",\t"Force [kN]"\n' + rows("{t},\t{f}"),
    "# as a name": '"Plot 1"\n"#","Time [s]","Force [kN]","Event"\n' + rows("{n},{t},{f},"),
    "full-width brackets": "时间（s）,Force（kN）\n" + rows("{t},{f}"),
}  # fmt: skip


def channels(tmp_path, content):
    found = inspect_file(saved(tmp_path, content))
    return {channel["name"]: channel for channel in found["channels"]}, found


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_a_loggers_layout_is_read(content, tmp_path, record):
    assert record(content).values["Force"] == FORCE
    found, whole = channels(tmp_path, content)
    assert found["Force"]["unit"] == "kN"
    assert found["Force"]["sample_rate_hz"] == pytest.approx(50, rel=1e-6)
    assert whole["warnings"] == []


@pytest.mark.parametrize(
    "title",
    [
        "Sample rate: 50 Hz\nDecimation: 4",
        "Sample rate,50,10",
        "Sample rate: 1,000 Hz",
        "Sample interval: 10",
        "Input frequency: 5 Hz",
        "Recording period: 8 h",
    ],
)
def test_a_rate_in_doubt_is_not_used(title, record):
    assert record(f"{title}\nF,G\n" + rows("{f},{g}")).source.groups[0].interval_s is None


@pytest.mark.parametrize("mark", [";", "\t", " "])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_sentences_above_aligned_names_are_no_names(mark, count, record):
    names = ["".join(f"{word:>8} {n}" for n in range(count)) for word in ("Ch", "Канал")]
    title = "Module: E14\nDecimation: 2\nData Format: Volts\nTime markers scale: миллисекунды\n"
    content = title + "Data as Time Sequence:\n" + "".join(f"{'':14}{row}\n" for row in names)
    found = record(content + rows("{t:12.2f} " + f"{mark}{{f:8.2f}}" * count))
    assert (found.values["Ch 0"], found.units[found.time], found.warnings) == (FORCE, "ms", [])


def test_an_indented_unit_is_not_taken_for_the_names(record):
    assert record("Time;Force\n          kN\n" + rows("{t:6};{f}")).values["Force"] == FORCE


@pytest.mark.parametrize("footer", ["Force\nkN\n99\n-99\n", "Peak\tValley\n99\t-99\n98\t-98\n"])
def test_a_narrower_table_of_peaks_is_left_out(footer, record):
    found = record(NAMES + rows("{t}\t{f}\t{g}") + f"\n{footer}")
    assert (found.values["Force"], found.warnings) == (FORCE, ["skipped-lines"])


def test_a_column_called_unit_is_no_key(table):
    found = table("Fleet,North,South\nunit,hours,cycles\n" + rows("{n},{f},{g}"))
    assert found.numbers("hours").tolist() == FORCE


@pytest.mark.parametrize("numbers", ["1;2;3", "(1);(2);(3)"])
def test_the_row_that_numbers_a_forms_columns_is_no_reading(numbers, table):
    found = table(f"id;hours;wear\n{numbers}\nA;0;0,1\nA;50;0,2\nA;100;0,3\n")
    assert found.numbers("hours").tolist() == [0, 50, 100]


PEAKS = BLOCK.format("1.83") + "Force\tCount\nkN\tsegments\n99\t1\n-99\t2\n"


@pytest.mark.parametrize("pieces", ["small_pieces", "tmp_path"])
@pytest.mark.parametrize("at", [45, COUNT])
def test_a_few_peaks_under_other_names_are_left_out_with_a_word(at, pieces, record, request):
    request.getfixturevalue(pieces)
    rest = BLOCK.format("2") + NAMES + rows("{t}\t{f}\t{g}", first=at)
    found = record(BLOCK.format("1") + NAMES + rows("{t}\t{f}\t{g}", last=at) + PEAKS + rest)
    assert (found.values["Force"], found.warnings) == (FORCE, ["skipped-lines"])


def test_a_typed_table_has_no_footer_of_peaks(table):
    with pytest.raises(InputError, match="other columns"):
        table(NAMES + rows("{t}\t{f}\t{g}") + PEAKS)


def test_catman_is_known_by_its_name_for_the_time(tmp_path):
    content = "Zeit  1 - Standardmessrate [s]\tF [N]\n0\t-999000\n1\t-1000000\n2\t-2000000\n"
    found, whole = channels(tmp_path, content)
    assert (found["F"]["invalid"], found["F"]["min"], whole["warnings"]) == (2, -999000, [])


@pytest.mark.parametrize("marker", ["-1000000", "9.9E+37", "-3.402823e38"])
def test_a_mark_of_overload_far_from_all_readings_is_invalid(marker, record):
    content = "t,F\n" + rows("{t},{f}") + f"9,{marker}\n"
    found = record(content)
    assert (found.values["F"], found.warnings) == ([*FORCE, None], ["assumed.marker"])
    assert record(content, invalid=()).values["F"][-1] == float(marker)


@pytest.mark.parametrize("loads", [range(0, -1_000_001, -50_000), [0, -1_000_000] * 9])
def test_a_load_that_reaches_a_million_is_kept(loads, record):
    found = record("t,F\n" + "".join(f"{n},{load}\n" for n, load in enumerate(loads)))
    assert (found.values["F"], found.warnings) == (list(loads), [])


def test_loose_signs_between_blanks_are_refused(record):
    with pytest.raises(InputError, match="signs stand apart"):
        record(rows("{t} {apart}"))


def test_a_second_table_near_the_size_of_the_first_is_no_footer(record):
    with pytest.raises(InputError, match="other columns"):
        record("time,F,G\n" + rows("{t},{f},{g}", last=5) + "time,F\n1,2\n2,3\n")
