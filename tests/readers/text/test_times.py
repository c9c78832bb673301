import re
from datetime import datetime, timedelta

import pytest

from loadlife.errors import InputError

START = datetime(2024, 2, 28, 23, 59, 58)
STEPS = [0, 1, 2, 3, 90_000, 200_000]


def log(times, mark=";"):
    return f"Time{mark}F\n" + "".join(f"{time}{mark}1.5\n" for time in times)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%fZ", "%Y/%m/%d %H:%M:%S", "%d.%m.%Y %H:%M:%S",
        "%d.%m.%y %H:%M:%S,000", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d-%b-%Y %H:%M:%S",
        "%b %d, %Y %H:%M:%S", "%d %B %Y, %H:%M:%S", "%Y-%m-%d_%H:%M:%S", "%Y%m%dT%H%M%S",
        "%a %b %d %H:%M:%S %Y", "%Y年%m月%d日 %H:%M:%S", "%Y%m%d%H%M%S",
        "%A, %d %B %Y %H:%M:%S GMT",
    ],
)  # fmt: skip
def test_date_stamps_become_seconds_from_the_start(spelling, record):
    # Field by field, since strftime on Windows takes only the letters of its code page.
    fields = re.split("(%.)", spelling)
    times = (START + timedelta(seconds=step) for step in STEPS)
    stamps = ("".join(f"{time:{it}}" if "%" in it else it for it in fields) for time in times)
    found = record(log(stamps))
    assert found.values["Time"] == STEPS
    assert (found.source.start, found.time) == (START, "Time")


def test_stamps_of_uneven_length_are_read(record):
    found = record(
        log(["9.3.2025 9:59:59", "9.3.2025 10:00:00.25", "10.3.2025 0:00", "11 марта 2025"])
    )
    assert found.values["Time"] == [0, 1.25, 14 * 3600 + 1, 38 * 3600 + 1]


@pytest.mark.parametrize(
    ("before", "after", "hours_ahead"),
    [
        ("01:59:59+01:00", "03:00:00+02:00", 1),
        ("01:59:59 CET", "03:00:00 CEST", 1),
        ("01:59:59 MESZ", "01:00:00 MEZ", 2),
        ("01:59:59 AM EST", "03:00:00 AM EDT", -5),
        ("01:59:59 UTC+3", "03:00:00 UTC+4", 3),
        ("01:59:59 GMT+0100 (CET)", "03:00:00 GMT+0200 (CEST)", 1),
        ("01:59:59;CET", "03:00:00;CEST", 1),
    ],
)
def test_a_change_of_the_clocks_is_no_gap_where_the_zone_is_given(
    before, after, hours_ahead, record
):
    content = log([f"2025-03-30 {before}", f"2025-03-30 {after}"])
    found = record(content.replace("Time", "Time;Zone") if ";" in before else content)
    assert found.values["Time"] == [0, 1]
    assert found.source.start == datetime(2025, 3, 30, 1, 59, 59) - timedelta(hours=hours_ahead)


@pytest.mark.parametrize("hours", [[0, 24, 48, 72], [0, 12, 24, 36], [20, 30, 2, 26]])
@pytest.mark.parametrize("form", ["{h}:00:00", "{days} days {rest:02}:00:00"])
def test_durations_run_past_a_day(form, hours, record):
    found = record(log(form.format(h=h, days=h // 24, rest=h % 24) for h in hours))
    assert found.values["Time"] == [3600 * (h - hours[0]) for h in hours]


@pytest.mark.parametrize("mark", [";", " "])
def test_a_date_and_a_time_in_two_columns_make_one_stamp(mark, record):
    times = [f"{START + timedelta(seconds=step):%d.%m.%Y{mark}%H:%M:%S}" for step in STEPS]
    found = record(("Date;" if mark == ";" else "") + log(times, mark))
    assert (found.values["Time"], found.time, found.source.start) == (STEPS, "Time", START)


@pytest.mark.usefixtures("small_pieces")
def test_a_clock_runs_on_across_midnights(record):
    times = (f"{START + timedelta(minutes=5 * n):%H:%M:%S}" for n in range(900))
    assert record(log(times)).values["Time"] == [300 * n for n in range(900)]


def test_a_small_step_back_is_not_midnight(record):
    assert record(log(["10:00:01", "10:00:00", "10:00:02"])).values["Time"] == [0, -1, 1]


def test_a_spreadsheets_minutes_and_seconds_run_on_across_the_hour(record):
    assert record(log(["59:59.5", "00:00.0", "00:00.5"])).values["Time"] == [0, 0.5, 1]


def test_two_fields_are_hours_and_minutes_unless_the_heading_says_otherwise(record):
    assumed = record(log(["10:00", "10:01"]))
    assert (assumed.values["Time"], assumed.warnings) == ([0, 60], ["assumed.clock"])
    stated = record(log(["10:00", "10:01"]).replace("Time", "Time [mm:ss]"))
    assert (stated.values["Time"], stated.warnings) == ([0, 1], [])


def test_an_ambiguous_date_names_its_key(record):
    content = log(["03/04/2025 23:59:59", "04/04/2025 00:00:00"])
    with pytest.raises(InputError, match=r"line 2: .*03/04/2025.*date_order"):
        record(content)
    assert record(content, date_order="dmy").values["Time"] == [0, 1]
    assert record(content, date_order="mdy").values["Time"] == [0, 30 * 86400 + 1]


def test_within_one_day_an_ambiguous_date_leaves_only_the_start_unknown(record):
    found = record(log(["03/04/2025 10:00:00", "03/04/2025 10:00:01"]))
    assert (found.values["Time"], found.source.start) == ([0, 1], None)
    assert found.warnings == ["ambiguous-date.start"]


@pytest.mark.usefixtures("small_pieces")
def test_a_later_day_settles_the_order(record):
    start = datetime(2025, 4, 12, 14)
    found = record(log(f"{start + timedelta(minutes=n):%m/%d/%Y %H:%M}" for n in range(900)))
    assert (found.values["Time"][-1], found.source.start) == (899 * 60, start)


def test_two_date_orders_in_one_column_are_refused(record):
    with pytest.raises(InputError, match=r"line 4: .*another order"):
        record(log(["13/04/2025 10:00", "14/04/2025 10:00", "04/15/2025 10:00"]))


def test_a_date_that_does_not_exist_is_a_bad_cell(record):
    found = record(log(["2025-02-27 10:00", "2025-02-30 10:00", "2025-03-01 10:00"]))
    assert (found.values["Time"], found.warnings) == ([0, None, 172800], ["unreadable.cells"])


@pytest.mark.parametrize(
    ("heading", "unit"), [("t", ""), ("Zeit [ms]", "ms"), ("time_ms", "ms"), ("Время, мин", "мин")]
)
def test_a_time_column_is_known_by_its_name(heading, unit, record):
    found = record(f"F;{heading}\n5;0\n4;10\n5;20\n")
    assert found.units[found.time] == unit


@pytest.mark.parametrize("content", ["T [°C];F\n1;5\n2;5\n3;5\n", "T;F\n21;5\n20;5\n21;5\n20;5\n"])
def test_a_temperature_is_not_the_time(content, record):
    assert record(content).time is None


def test_a_date_that_nothing_rests_on_does_not_stop_the_record(record):
    found = record("t [s],checked,F\n0,03/04/2025,1.5\n1,04/04/2025,1.5\n")
    assert (found.values["F"], found.warnings) == ([1.5, 1.5], ["ambiguous-date.column"])
