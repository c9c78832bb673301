"""Tables of hours in classes, as machines' counters send them."""

import math
from datetime import date

import numpy as np
import pytest

from loadlife.errors import InputError
from loadlife.subjects.classes import class_edges, increments, parse_class
from loadlife.subjects.field.step.misread import are_classes
from loadlife.subjects.levels import TimeAtLevel
from tests.subjects.field.rig import analyse, noise

MIDDLES, HOURS = np.array([5, 15, 25, 35]), np.array([400, 250, 90, 10])
MEAN = MIDDLES @ HOURS / HOURS.sum()
LONG = "duration = { column = 'hours', unit = 'h' }\nchannel.x = { column = 'x', unit = 'MPa' }\n"
WIDE = "duration.unit = 'h'\nchannel.x = { classes = 'headings', unit = 'MPa' }\n"
EDGES = "duration = 'hours'\nchannel.x.edges = ['from', 'to']\n"
PERIODS = "labels.machine.column = 'serial'\ndate = 'month'\nhour_meter = 'meter'\n"
METER = "channel.meter = { column = 'meter', unit = 'h' }\n"


def read(folder, text, stated, name="a.csv"):
    (folder / name).write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return analyse(folder, stated)


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("x,hours|5,400|15,250|25,90|35,10", LONG),
        ("x,hours|25,90|5,400|35,10|45,0|55,|15,250", LONG),
        ("x,hours|0–10,400|10–20,250|20–30,90|30–40,10", LONG),
        ("x,hours|0-10,400|10-20,250|20-30,90|30-40,10", LONG),
        ("x;hours|<10;400,0|10..20;250,0|20..30;90,0|>30;10,0", LONG),
        ("x,hours|0-100 bar,400|100-200 bar,250|200-300 bar,90|300+ bar,10", LONG),
        ("x,hours|5,400:00|15,250:00|25,90:00|35,10:00", LONG),
        ("from [MPa],to [MPa],hours [min]|0,10,24000|10,20,15000|20,30,5400|30,,600", EDGES),
        ("serial,0–10,10–20,20–30,30–40,total|A,400,250,90,10,750", WIDE),
        ("serial,month,5,15,25,35|A,2025-01,300,50,90,|A,2025-02,100,200,0,10", WIDE),
        ("0-10,10-20,20-30,30-40|400,250,90,10", WIDE),
        ("n,p 0-100 [bar],p 100-200 [bar],p 200-300 [bar],p >300 [bar],T 0-50|A,400,250,90,10,7",
         WIDE.replace("headings", "p *")),
    ],
)  # fmt: skip
def test_every_layout_gives_the_time_weighted_moments(tmp_path, text, stated):
    x = read(tmp_path, text, stated).channel()
    sd = math.sqrt((MIDDLES - MEAN) ** 2 @ HOURS / HOURS.sum())
    assert (x.mean, x.sd, x.seconds, x.unit.symbol) == pytest.approx((MEAN, sd, 750 * 3600, "MPa"))
    assert x.histogram()[1] == pytest.approx(HOURS / 750)


def test_formulas_conditions_and_the_duty_mix_work_on_classes(tmp_path):
    stated = LONG + (
        "labels.mode = { when.heavy = 'x > most', otherwise = 'light',"
        " constants.most = '20 MPa' }\n"
        "duty = { heavy = 0.5, light = 0.5 }\nchannel.y.formula = '2 * x'"
    )
    found = read(tmp_path, "x,hours|5,400|15,250|25,90|35,10", stated)
    assert found.channel("y").mean == pytest.approx((5 * 400 + 15 * 250) / 650 + 26)


@pytest.mark.parametrize("one_file_a_month", [False, True])
def test_totals_since_new_become_each_periods_rise(tmp_path, one_file_a_month):
    rows = ["A,2025-03,350,130,220", "B,2025-01,50,50,0", "A,2025-01,100,90,10"]
    rows += ["A,2025-02,200,120,80", "B,2025-03,120,20,50"]
    for number, some in enumerate([[row] for row in rows] if one_file_a_month else [rows]):
        (tmp_path / f"{number}.csv").write_text(
            "\n".join(["serial,month,meter,0-10,10-20", *some]) + "\n"
        )
    found = analyse(tmp_path, WIDE + PERIODS + METER + "duration.totals = true")
    levels = found.measurements.accumulated("f", TimeAtLevel("x"))
    periods = [found.measurements.period("f", key) for key in levels.keys]
    heavy = levels.totals(levels.values > 10) / 3600
    got = zip(levels.keys, periods, levels.seconds / 3600, heavy, strict=True)
    assert sorted((k.machine, p.meter_start, p.meter_end, h, of) for k, p, h, of in got) == [
        ("A", 0, 100, 100, 10), ("A", 100, 200, 100, 70), ("A", 200, 350, 150, 140),
        ("B", 0, 50, 50, 0), ("B", 50, 120, 70, 50),
    ]  # fmt: skip
    assert max(period.day for period in periods) == date(2025, 3, 31).toordinal()
    assert [it.values for it in found.notices if it.code == "counter-fell"] == [{"machines": "B"}]


@pytest.mark.parametrize(
    ("rows", "hours", "undermines"),
    [
        ("100,60,40|200,120,80|30,140,90|130,200,130", 330, []),
        ("300,180,120|200,120,80|100,60,40", 300, []),
        ("100,60,40|,120,80|300,180,120", 300, []),
        ("100,60,40|200,120,80|250,30,20", 250, [""]),
        ("100,60,40|200,59,141", 260, ["answers"]),
    ],
)
def test_totals_without_dates_find_their_order(tmp_path, rows, hours, undermines):
    stated = f"{WIDE}{METER}duration.totals = true\nhour_meter = 'meter'"
    found = read(tmp_path, f"meter,0-10,10-20|{rows}", stated)
    assert found.channel().seconds == pytest.approx(hours * 3600)
    assert [it.undermines for it in found.notices if it.code == "counter-fell"] == undermines


def test_totals_that_are_taken_for_periods_undermine(tmp_path):
    def codes(hours):
        rows = [f"A,2025-0{n}-28,{100 * n},{hours(n)},{hours(n)}" for n in range(1, 7)]
        text = "|".join(["serial,month,meter,0-10,10-20", *rows])
        return read(tmp_path, text, WIDE + PERIODS + METER).codes

    assert "totals-as-periods" in codes(lambda month: 50 * month)
    assert "totals-as-periods" not in codes(lambda month: 44 + month)


def test_time_in_an_open_top_class_undermines_and_upper_edges_can_be_taken(tmp_path):
    text = "x,hours|0-10,400|10-20,250|20-30,90|>30,10"
    (notice,) = read(tmp_path, text, LONG).notices
    assert (notice.code, notice.values["share"]) == ("open-class", pytest.approx(10 / 750))
    upper = read(tmp_path, text, LONG.replace("'h'", "'h', at = 'upper'"))
    assert upper.channel().mean == pytest.approx(MEAN + 5)


@pytest.mark.parametrize(
    ("text", "stated", "cause"),
    [
        ("x,hours|5,400|15,-1|25,3", LONG, "line 3.*negative"),
        ("x,hours|0-10,400|10-20,1|all,401", LONG, "'all' is not a class"),
        ("x,hours|5,0|15,0", LONG, "no row has any time"),
        ("x,hours|5,1|15,2", LONG.replace(", unit = 'h'", ""), "have no unit"),
        ("x,hours [min]|5,1|15,2", LONG, "in min, and the campaign in h"),
        ("x,hours|5,1|15,2", LONG + "sample_rate = '1 Hz'", "no signal"),
        ("n,p 0-10,p 10-20,T 0-50|A,1,2,3", WIDE, "overlap"),
        ("from,to,hours [h]|10,0,1|20,10,2", EDGES, "lower edge lies above"),
        ("from,to,hours|0,10,1|10,20,2", "channel.x.edges = [1, 2]", "Add `duration`"),
    ],
)
def test_mistakes_are_refused_with_their_cause(tmp_path, text, stated, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, stated)


def test_fatigue_and_scans_are_refused(tmp_path):
    found = read(tmp_path, "x,hours|5,400|15,250", LONG)
    with pytest.raises(InputError, match="time at level"):
        found.samples("x")
    with pytest.raises(InputError, match=r"fatigue\.g.*time at level"):
        analyse(
            tmp_path,
            LONG,
            "stress.channel = 'f.x'\ncurve = { slope = 3, range = '71 MPa', cycles = 2e6 }",
        )


@pytest.mark.parametrize("more", ["", "sample_rate = '1 Hz'", "labels.machine.column = 'q'"])
def test_classes_that_are_read_as_a_signal_undermine(tmp_path, more):
    rows = [f"M{m},{x},{h * m}" for m in range(1, 31) for x, h in zip(MIDDLES, HOURS, strict=True)]
    part = "[part.p]\nstress.channel = 'f.x'\nstrength = { mean = '300 MPa', sd = '20 MPa' }"
    stated = f"channel.x = {{ column = 'a', unit = 'MPa' }}\n{more}\n{part}"
    found = read(tmp_path, "|".join(["q,a,b", *rows]), stated)
    assert [it.undermines for it in found.notices if it.code == "classes-as-signal"] == ["answers"]


@pytest.mark.parametrize(("repeats", "flagged"), [(1, True), (50, False)])
def test_counted_ranges_are_no_signal_but_a_load_in_steps_is(tmp_path, repeats, flagged):
    rows = [f"{x},{n}" for x, n in zip(np.repeat(MIDDLES, repeats), range(999), strict=False)]
    stated = "sample_rate = '1 Hz'\nchannel.x = { column = 'a', unit = 'MPa' }"
    (tmp_path / "a.csv").write_text("\n".join(["a,b", *rows, ""]))
    weld = "stress.channel = 'f.x'\ncurve = { slope = 3, range = '71 MPa', cycles = 2e6 }"
    assert ("classes-as-signal" in analyse(tmp_path, stated, weld).codes) == flagged


def test_signals_are_no_classes():
    wave = np.round(10 * np.sin(np.arange(400) / 3))
    assert not any(map(are_classes, (wave, np.round(noise(300, sd=3)), noise(30), np.ones(9))))
    assert are_classes(np.random.default_rng(0).permutation(np.tile(MIDDLES, 9)).astype(float))


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("-50--20", (-50, -20)), ("[100; 150)", (100, 150)), ("0,5-1,5", (0.5, 1.5)),
        ("от 100 до 150", (100, 150)), ("1 000–2 000", (1000, 2000)), ("p_100_150", (100, 150)),
        ("≥300 bar", (300, math.inf)), ("1e-3", (0.001, 0.001)), ("2025-01-31", None), ("M1", None),
    ],
)  # fmt: skip
def test_classes_as_they_are_written(text, edges):
    assert parse_class(text) == edges


def test_an_open_class_is_as_wide_as_its_neighbour_and_stops_at_zero():
    lows, highs = class_edges([">300", "<20", "20-70", "200-300"])
    assert (lows.tolist(), highs.tolist()) == ([300, 0, 20, 200], [400, 20, 70, 300])


def test_a_lost_reading_of_a_counter_adds_nothing():
    added, fell = increments(np.array([10, 0, 30, np.nan, 50, 5]), np.zeros(6, int))
    assert (added.tolist(), fell.tolist()) == ([10, 0, 20, 0, 20, 5], [0, 0, 0, 0, 0, 1])
