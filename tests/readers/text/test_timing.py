"""The time column is found by what it holds, and each sample rate keeps its own."""

from datetime import datetime, timedelta

import pytest

from loadlife.tools.inspection import inspect_file
from tests.readers.reading import saved

START = datetime(2025, 5, 22, 8)
UNIX_S = 1_747_900_800


def log(heading, times):
    return f"{heading};F\n" + "".join(f"{time};1.5\n" for time in times)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("Prüfzeit [s]", "s"), ("Czas [min]", "min"), ("X [ms]", "ms"), ("run_time_us", "us")],
)
def test_what_grows_in_a_unit_of_time_is_the_time(heading, unit, record):
    found = record(log(heading, range(0, 90, 10)))
    assert found.units[found.time] == unit


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Lift time [s]", [14, 15, 16, 13, 17, 15, 16, 18]),
        ("Lift time", [f"0:00:{s}" for s in (14, 15, 13, 17, 15, 16, 12, 18, 11)]),
        ("Engine [h]", [100] * 20 + [100.1] * 20),
        ("Distance [m]", range(9)),
        ("", range(9)),
    ],
)
def test_what_does_not_run_like_time_is_a_channel(heading, times, record):
    assert record(log(heading, times)).time is None


def test_stamps_come_before_an_hour_meter(record):
    times = (f"{100 + n};{START + timedelta(hours=2 * n)}" for n in range(9))
    assert record(log("Engine [h];Stamp", times)).time == "Stamp"


def test_a_clock_that_stands_still_all_through_the_head_is_the_time(record):
    assert record(log("Time", (f"10:00:{n // 500:02}" for n in range(2000)))).time == "Time"


def test_a_time_without_a_unit_is_said_to_be_taken_for_seconds(tmp_path):
    (warning,) = inspect_file(saved(tmp_path, log("Time", [45734.375, 45734.376, 45734.377])))[
        "warnings"
    ]
    assert warning["code"] == "assumed" and "no unit" in warning["message"]


@pytest.mark.parametrize(
    ("heading", "first", "step", "step_s"),
    [
        ("Time", UNIX_S * 10**9, 100, 1e-7),
        ("stamp [ns]", UNIX_S * 10**9, 250_000, 0.00025),
        ("Time", UNIX_S * 10**6, 20, 2e-5),
        ("Epoch", UNIX_S * 1000, 20, 0.02),
        ("Unix time", UNIX_S, 0.5, 0.5),
        ("Ticks", (START - datetime(1, 1, 1)) // timedelta(seconds=1) * 10**7, 10**5, 0.01),
        ("Date/Time", 45799 + 1 / 3, 1 / 1440, 60),
        ("Timestamp", 45799 + 1 / 3, 1 / 24, 3600),
        ("Time", 45799 + 1 / 3, 1 / 8640, 10),
    ],
)
def test_dates_written_as_numbers_become_stamps(heading, first, step, step_s, record):
    found = record(log(heading, (first + n * step for n in range(9))))
    seconds = found.values[found.time]
    assert seconds == pytest.approx([n * step_s for n in range(9)], rel=1e-6)
    assert (found.source.start, found.warnings) == (START, [])


@pytest.mark.parametrize(("first", "unit"), [(UNIX_S, "s"), (UNIX_S * 1000, "ms")])
def test_what_only_looks_like_unix_time_gets_its_unit_with_a_word(first, unit, record):
    found = record(log("ts", range(first, first + 90, 10)))
    assert (found.time, found.units["ts"], found.warnings) == ("ts", unit, ["assumed.epoch"])


@pytest.mark.parametrize("cells", [["45799", "45830"], ["20250522", "20250622"]])
def test_a_tables_dates_may_be_numbers(cells, table):
    found = table(log("Date fitted", cells))
    assert found.dates("Date fitted") == [datetime(2025, 5, 22), datetime(2025, 6, 22)]


def test_hours_to_date_are_no_dates(table):
    assert table(log("Hours to date", [45799, 45830])).numbers(1).tolist() == [45799, 45830]


@pytest.mark.parametrize(("form", "step"), [("%H:%M:%S", 0.25), ("%d.%m.%Y %H:%M", None)])
def test_milliseconds_within_the_second_are_never_the_time_alone(form, step, record):
    stamps = [START + timedelta(seconds=n / 4) for n in range(300)]
    found = record(log("ms;G;Clock", (f"{t.microsecond // 1000};7;{t:{form}}" for t in stamps)))
    assert (found.time, found.values["Clock"][1]) == ("Clock", step or 0)


def test_milliseconds_since_power_on_are_not_added_to_the_clock(record):
    found = record(log("Clock;ms", (f"10:00:{n // 100:02};{n * 10}" for n in range(900))))
    assert (found.time, found.values["Clock"][-1]) == ("ms", 8)


def two_rates(order, count, slow_count, names=("Time 1 [s]", "Time 2 [s]"), end=","):
    def row(n):
        slow = {"s": n / 10, "T": 40 + n % 3} if n < slow_count else {"s": "", "T": ""}
        return ",".join(str(({"f": n / 100, "F": n % 7} | slow)[key]) for key in order)

    header = ",".join({"f": names[0], "s": names[1]}.get(key, key) for key in order)
    lines = [header, *map(row, range(count))]
    return "".join((line if end else line.rstrip(",")) + "\n" for line in lines)


def rates(tmp_path, content):
    channels = inspect_file(saved(tmp_path, content))["channels"]
    return {c["name"]: (c["count"], c["invalid"], c["sample_rate_hz"]) for c in channels}


@pytest.mark.parametrize("order", ["fFsT", "sTfF", "FfTs", "fsFT", "fsTF"])
@pytest.mark.parametrize("count", [40, 9000])
@pytest.mark.parametrize("end", [",", ""])
def test_each_rate_has_its_own_time(order, count, end, tmp_path):
    found = rates(tmp_path, two_rates(order, count, count // 10, end=end))
    assert (found["F"], found["T"]) == ((count, 0, 100), (count // 10, 0, 10))


def test_a_short_column_may_be_filled_up_with_zeros(tmp_path):
    content = two_rates("fFsT", 40, 8).replace(",,\n", ",0,0\n")
    assert rates(tmp_path, content)["T"] == (8, 0, 10)


def test_rates_of_equal_length_are_told_by_their_names(tmp_path):
    assert rates(tmp_path, two_rates("fFsT", 40, 40, ("X [s]", "X [s]")))["T"] == (40, 0, 10)
    named = two_rates("fFsT", 40, 40, ("F time [s]", "T time [s]"))
    assert rates(tmp_path, named)["T"] == (40, 0, 10)
    meter = two_rates("fFsT", 40, 40, ("Time [h]", "Operating time [h]"))
    assert rates(tmp_path, meter)["T"] == rates(tmp_path, meter)["F"]


def test_times_side_by_side_of_equal_length_are_a_doubt(record):
    assert set(record(two_rates("fsFT", 40, 40)).warnings) == {"assumed.time-column"}


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%H:%M:%S"])
def test_stamps_of_each_rate_keep_their_lag(form, record):
    def stamp(seconds):
        return f"{START + timedelta(seconds=seconds):{form}}"

    content = "Time,F,Time,T\n" + "".join(
        f"{stamp(n)},1.5,{f'{stamp(7 + 10 * n)},40' if n < 4 else ','}\n" for n in range(40)
    )
    found = record(content)
    fast, slow = found.source.groups
    assert (slow.offset_s - fast.offset_s, found.values["T"], found.warnings) == (7, [40] * 4, [])


def test_a_stamp_of_zero_is_a_clock_that_is_not_set_yet(record):
    found = record(log("Time", [0, *(UNIX_S * 10**9 + n * 10**7 for n in range(3))]))
    assert (found.values["Time"], found.source.start) == ([None, 0, 0.01, 0.02], START)


def test_the_time_within_a_step_keeps_pace_and_is_no_other_rate(record):
    content = "Time total [s],F,Time step [s],G\n" + "".join(
        f"{50 + n},1,{n},2\n" for n in range(9)
    )
    assert len(record(content).source.groups) == 1
