"""Any labels, the hour meter, and what a change makes the store sum again."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loadlife.errors import InputError
from loadlife.subjects.accumulating import Frame, SegmentKey
from loadlife.subjects.breakdown import by_label
from loadlife.subjects.field.step.labels import split_by
from loadlife.subjects.levels import LevelsBuilder, TimeAtLevel
from tests.subjects.field.rig import analyse, noise, write_csv, write_log

PHASE = (
    "labels.phase = { when = { high = 'x > top', up = 'x > 0 * top' }, otherwise = 'down',"
    " constants.top = '1 MPa' }\n"
)
METER = "hour_meter = 'meter'\n"


def levels_of(found):
    return found.measurements.accumulated("f", TimeAtLevel("x"))


def test_labels_come_from_the_path_a_column_a_text_and_conditions(tmp_path):
    x = noise(900)
    site = np.repeat(["north", "south", "North "], 300)
    write_csv(tmp_path / "ann-1.csv", {"time [s]": np.arange(900), "x [MPa]": x, "s": site})
    stated = "labels.path = '{driver}-*.csv'\nlabels.site.column = 's'\nlabels.crew = 'one'\n"
    found = analyse(tmp_path, stated + PHASE)
    result = found.field["channels"]["x"]["by_label"]
    seconds = {name: {k: it["seconds"] for k, it in own.items()} for name, own in result.items()}
    assert seconds == {
        "driver": {"ann": 900},
        "site": {"north": 600, "south": 300},
        "crew": {"one": 900},
        "phase": {"high": (x > 1).sum(), "up": ((x > 0) & (x <= 1)).sum(), "down": (x <= 0).sum()},
    }
    levels = levels_of(found)
    shares = by_label(levels.keys, levels.seconds, levels.totals(levels.values + 9), {})
    assert shares["site"]["south"]["share"] == pytest.approx((x + 9)[300:600].sum() / (x + 9).sum())


def test_a_phase_holds_across_a_gap_in_its_channel(tmp_path):
    x = np.repeat([2, np.nan, -1.0], [50, 7, 43])
    write_csv(tmp_path / "a.csv", {"time [s]": np.arange(100), "x [MPa]": x, "y": noise(100)})
    phases = analyse(tmp_path, PHASE).channel("y").by_label("phase")
    assert {name: own.count for name, own in phases.items()} == {"high": 57, "down": 43}


@pytest.mark.parametrize("stated", ["machin = 'A'", "path = '{mahcine}.csv'", "Mode = 'a'"])
def test_a_misspelt_machine_or_mode_is_no_new_label(tmp_path, stated):
    write_log(tmp_path / "a.csv", noise(20))
    with pytest.raises(InputError, match="Did you mean"):
        analyse(tmp_path, f"labels.{stated}")
    assert analyse(tmp_path, "labels = { model = 'X', machinist = 'Y', code = 'Z' }").channel()


def test_recorded_and_weighted_hours_stand_apart():
    keys = [SegmentKey(mode="idle"), SegmentKey(mode="work")]
    shares = by_label(keys, np.array([3, 1]) * 3600, np.array([3, 2]), {"idle": 50, "work": 50})
    assert shares["mode"]["work"] == pytest.approx(
        {"share": 2 / 3, "time_share": 0.5, "recorded_hours": 1, "weighted_hours": 2}
    )


def test_each_stretch_of_a_file_has_its_place_on_the_meter_and_its_date(tmp_path):
    """The meter reads 0 while the bus wakes, flickers about an hour, and is then replaced."""
    meters = [[0, 0, 100.2, 100.3], [700.99, 701, 700.99, 701.01], [np.nan, 0, 3.5, 3.5]]
    start = datetime(2025, 3, 1, 12)
    stamps = [start + timedelta(days=30 * day, seconds=n) for day in range(3) for n in range(40)]
    columns = {"time": [it.isoformat() for it in stamps], "meter [h]": np.repeat(meters, 10)}
    write_csv(tmp_path / "a.csv", columns | {"x [MPa]": noise(120)})
    found = analyse(tmp_path, METER)
    periods = [found.measurements.period("f", key) for key in levels_of(found).keys]
    assert [(it.meter_start, it.meter_end) for it in periods] == [
        (100.2, 100.3), (700.99, 700.99), (700.99, 701.01), (3.5, 3.5),
    ]  # fmt: skip
    assert periods[0].day == pytest.approx(date(2025, 3, 1).toordinal() + 0.5, abs=1e-3)
    assert date.fromordinal(int(periods[-1].day)) == date(2025, 4, 30)
    assert sum(it.seconds for it in periods) == pytest.approx(120)
    assert found.field["files"][0]["hour_meter"] == [3.5, 701.01]


def test_an_hour_meter_must_be_a_channel_of_time(tmp_path):
    write_csv(tmp_path / "a.csv", {"time [s]": np.arange(9), "meter": np.ones(9)})
    with pytest.raises(InputError, match="not a time"):
        analyse(tmp_path, METER)
    with pytest.raises(InputError, match="Did you mean 'meter'"):
        analyse(tmp_path, "hour_meter = 'metre'")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.tuples(*[st.integers(0, 2)] * 3), min_size=1, max_size=60))
def test_every_row_gets_the_key_of_its_own_labels(rows):
    machines, drivers, periods = np.array(rows, float).T
    split = split_by("f", {"machine": ("abc", machines), "driver": ("xyz", drivers)}, periods)
    index = [0] * len(rows) if split.index is None else split.index
    wanted = [SegmentKey("f", "abc"[m], "", (("driver", "xyz"[d]),), p) for m, d, p in rows]
    assert [split.keys[place] for place in index] == wanted
    assert len(split.keys) == len(set(wanted))


def test_a_segments_coarse_histogram_keeps_its_mean_and_nearly_its_cube():
    values = np.random.default_rng(0).lognormal(0, 0.5, (40, 500))
    index, keys = np.arange(500) % 2, [SegmentKey(mode="a"), SegmentKey(mode="b")]
    builder, ones = LevelsBuilder(), np.ones(500)
    for frame in values:
        builder.add(Frame("", ones, ones, {}, True, keys, index), frame, ones)
    levels = builder.result()
    for power, within in ((1, 1e-12), (3, 0.01)):
        exact = [(values[:, n::2] ** power).sum() for n in range(2)]
        assert levels.totals(levels.values**power) == pytest.approx(exact, rel=within)


@pytest.mark.parametrize("senders", [["SA21", "SA22"], [33, 34]])
def test_machines_that_alternate_without_a_label_undermine(tmp_path, senders):
    times = np.arange(1000) / 20
    source = np.random.default_rng(0).integers(2, size=1000)
    x = np.where(source, 100 + 20 * np.sin(times), 20 + 5 * np.cos(times)) + noise(1000, sd=0.1)
    columns = {"time [s]": times, "q": np.array(senders)[source], "x [MPa]": x}
    write_csv(tmp_path / "a.csv", columns)
    (notice,) = (
        it
        for it in analyse(tmp_path, "channel.x = 'x'").notices
        if it.code == "alternating-sources"
    )
    assert (notice.values["column"], notice.undermines) == ("q", "answers")
    for sound in (20 * np.sin(times), 100 * source + noise(1000)):
        write_csv(tmp_path / "a.csv", columns | {"x [MPa]": sound})
        assert "alternating-sources" not in analyse(tmp_path, "channel.x = 'x'").codes


def test_one_file_in_a_wrong_unit_does_not_outvote_the_others(tmp_path):
    for number in range(7):
        write_log(
            tmp_path / f"{number}.csv", noise(50, number), heading="x [MPa]" if number else "x [V]"
        )
    found = analyse(tmp_path, set_aside=True)
    assert [it["name"] for it in found.field["skipped"]] == ["0.csv"]
    assert found.channel().unit.symbol == "MPa"
    with pytest.raises(InputError) as refusal:
        analyse(tmp_path)
    assert [problem.where for problem in refusal.value.problems] == ["0.csv"]
