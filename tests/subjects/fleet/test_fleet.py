import json
from datetime import date, timedelta

import numpy as np
import pytest

from loadlife.engine.run import run
from loadlife.errors import InputError
from tests.subjects.fleet.rig import HINGE, run_step

FLEET = """
[fleet.x]
files = "t.csv"
id = "id"
time = { column = "hours", unit = "h" }
wear = { column = "wear", unit = "mm" }
wear_limit = "1.5 mm"
"""
RATES = {"007": 0.1, "7.0": 0.2, "C": 0.3}


def table(rows, more=""):
    return f"id,hours,wear{more}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def lines(times=(0, 1000, 2000, 3000), new=0.3, rates=RATES, meter=0):
    return [
        (name, time + meter * place, round(new + rate * time / 1000, 6))
        for place, (name, rate) in enumerate(rates.items(), start=1)
        for time in times
    ]


@pytest.fixture
def forecast(tmp_path):
    def run_fleet(rows, keys="", more="", campaign=FLEET):
        return run_step("fleet", tmp_path, campaign + keys, table(rows, more))

    return run_fleet


def life(result, name, gamma="50"):
    return result["hinges"][name]["remaining_life"][gamma]["value"]


@pytest.mark.parametrize(
    ("times", "new", "meter", "within"),
    [
        ((0, 1000, 2000, 3000), 0.0, 0, 0.01),
        ((700, 900, 3000), 0.3, 0, 0.03),
        ((0, 1000, 3000), 0.3, 4000, 0.01),
        ((0, 3000), 0.0, 0, 0.2),
    ],
)
def test_three_hinges_get_their_own_forecasts(forecast, times, new, meter, within):
    result, _ = forecast(lines(times, new, meter=meter)[::-1])
    assert result["work_list"] == ["C", "7.0", "007"]
    for name, rate in RATES.items():
        # The less the readings rule out a bend, the more the median allows for quickening.
        assert 1 - within < life(result, name) / ((1.5 - new) / rate * 1000 - 3000) < 1.02
        assert life(result, name, "90") < life(result, name) < life(result, name, "10")


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    def path(name, *wear):
        return [(name, 1000 * index, value) for index, value in enumerate(wear)]

    rows = [
        *lines(), ("lone", 2000, 0.7), ("fast", 1000, 1.1), ("blank", 500, ""),
        *path("fell", 0.3, 0.5, 0.7, 0.68), *path("past", 0.3, 0.7, 1.1, 1.5),
        *path("renewed", 0.3, 0.6, 0.9, 1.2, 0.35, 0.45, 0.55),
        *path("quick", 0.3, 0.4, 0.5, 0.6, 0.7, 1.1), *path("slip", 0.3, 0.4, 5, 0.6, 0.7),
    ]  # fmt: skip
    keys = 'service_interval = "1500 h"\nuse_per_day = "10 h"\ninspected_on = 2025-01-01\n'
    keys += "load_factor = 0.5\nload_exponent = 2\ngamma = 99\n"
    return run_step("fleet", tmp_path_factory.mktemp("x"), FLEET + keys, table(rows))


def test_a_hinge_at_the_limit_has_no_life_and_heads_the_work_list(awkward):
    result, warnings = awkward
    assert result["work_list"][0] == "past"
    assert {life(result, "past", gamma) for gamma in ("10", "50", "90", "99")} == {0}
    assert result["hinges"]["past"]["chance_before_service"] == 1
    assert "past-limit" in warnings
    short_lives = [life(result, name, "90") for name in result["work_list"]]
    assert short_lives == sorted(short_lives)


def test_a_single_reading_is_set_against_the_fleets_start(awkward):
    result, _ = awkward
    assert life(result, "lone") == pytest.approx(4000, rel=0.1)
    assert life(result, "fast") == pytest.approx(500, rel=0.2)
    assert result["hinges"]["lone"]["flags"] == ["single-reading"]


def test_a_lower_reading_is_no_replacement_and_no_good_news(awkward):
    result, _ = awkward
    assert result["hinges"]["fell"]["flags"] == ["reading-fell"]
    # The first three readings alone would leave 4000 h, and all four on one line 6000 h.
    assert life(result, "fell", "90") < 4000 < life(result, "fell") < 6500


def test_a_new_bushing_is_forecast_from_its_own_readings(awkward):
    result, warnings = awkward
    assert life(result, "renewed") == pytest.approx(9500, rel=0.05)
    assert result["hinges"]["renewed"]["replaced_at"] == [4000]
    assert "replacement-inferred" in warnings


def test_sudden_wear_is_followed_and_a_slip_is_not(awkward):
    result, warnings = awkward
    assert life(result, "quick") == pytest.approx(1000, rel=0.3)
    assert life(result, "slip") == pytest.approx(8000, rel=0.05)
    assert {"wear-speeding-up", "odd-reading", "inspection-without-reading"} <= set(warnings)


def test_chance_date_and_change_of_load(awkward):
    result, _ = awkward
    due, sound = result["hinges"]["C"], result["hinges"]["7.0"]
    assert (due["status"], sound["status"]) == ("due", "serviceable")
    assert sound["chance_before_service"] < 0.05 < 0.8 < due["chance_before_service"]
    left = life(result, "C")
    assert left == pytest.approx(1000, rel=0.03)
    assert due["remaining_life"]["50"]["date"] == str(date(2025, 1, 1) + timedelta(left // 10))
    assert due["at_load_factor"]["0.5"]["50"] == pytest.approx(4 * left, rel=1e-5)
    json.dumps(result, allow_nan=False)


def test_units_and_row_order_change_no_forecast(forecast):
    rows = lines((500, 1500, 2500))
    plain, _ = forecast(rows)
    assert forecast(rows[::-1])[0] == plain
    other = FLEET.replace('"h"', '"cycle"').replace('"mm"', '"%"').replace("1.5 mm", "15 %")
    scaled, _ = forecast([(name, 60 * t, 10 * wear) for name, t, wear in rows], campaign=other)
    assert scaled["units"] == {"time": "cycle", "wear": "%", "rate": "%/cycle"}
    assert life(scaled, "C", "90") == pytest.approx(60 * life(plain, "C", "90"), rel=0.01)


def test_ids_repeat_on_machines_and_dates_give_the_daily_use(forecast):
    days = {0: "2025-01-01", 1000: "2025-04-11", 2000: "2025-07-20"}
    rows = [("pin", t, wear, name, days[t]) for name, t, wear in lines(days, rates=RATES)]
    result, _ = forecast(rows, 'machine = "machine"\ndate = "on"', ",machine,on")
    assert result["work_list"] == ["C/pin", "7.0/pin", "007/pin"]
    assert result["hinges"]["C/pin"]["remaining_life"]["50"]["date"][:9] == "2026-02-0"
    with pytest.raises(InputError, match='Add machine = "machine"'):
        forecast(rows, "", ",machine,on")


def test_the_time_column_may_hold_dates(forecast):
    rows = [("A", f"2025-01-{day}", 0.2 + 0.01 * day) for day in (10, 20, 30)]
    result, _ = forecast(rows)
    assert result["hinges"]["A"]["wear_rate"]["value"] == pytest.approx(0.01 / 24, rel=0.05)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [(lines([2000]), "too-few-readings"), (lines(rates={"C": 0, "D": 0}), "no-wear-seen")],
)
def test_no_number_is_made_up(forecast, rows, reason):
    result, warnings = forecast([*rows, ("past", 2000, 1.6)])
    assert (result["no_forecast"], result["spares"]) == (reason, [])
    assert (life(result, "C"), life(result, "past")) == (None, 0)
    assert f"no-fleet-forecast.{reason}" in warnings


def test_one_reading_each_will_do_with_the_clearance_when_new(forecast):
    result, warnings = forecast(lines([2000]), 'initial_wear = "300 um"')
    assert life(result, "C") == pytest.approx(2000, rel=0.15)
    assert 7000 < life(result, "007") < 10_000
    assert "rates-from-age.known-start" in warnings


def test_a_new_hinge_gets_the_benchs_forecast_and_its_law_of_load(forecast):
    result, warnings = forecast([("A", 0, 0.3)], 'hinge = "pivot"\nload_factor = 0.5' + HINGE)
    assert life(result, "A") == pytest.approx(6000, rel=0.1)
    assert result["hinges"]["A"]["at_load_factor"]["0.5"]["50"] == pytest.approx(
        4 * life(result, "A"), rel=1e-4
    )
    assert result["bench_check"] is None
    assert "bench-unchecked" in warnings


@pytest.mark.parametrize(
    ("ratio", "verdict"), [(1, "agrees"), (3, "field-faster"), (0.25, "field-slower")]
)
def test_inspections_overrule_a_bench_that_misleads(forecast, ratio, verdict):
    rates = {f"H{n}": 0.2 * ratio * (0.85 + 0.06 * n) for n in range(6)}
    rows = [*lines((0, 500, 1000), rates=rates), ("new", 0, 0.3)]
    result, warnings = forecast(rows, 'hinge = "pivot"' + HINGE)
    check = result["bench_check"]
    assert (check["verdict"], check["ratio"]["value"]) == (verdict, pytest.approx(ratio, 1e-3))
    assert (f"bench-misleads.{verdict}" in warnings) == (verdict != "agrees")
    if verdict != "agrees":
        doubted = warnings[f"bench-misleads.{verdict}"].also
        assert doubted == (("hinge.pivot",) if verdict == "field-faster" else ())
    assert life(result, "new") == pytest.approx(6000 / ratio, rel=0.15)


@pytest.mark.parametrize(("service_life", "verdict"), [(4000, "unproven"), (500, "met")])
def test_faster_wear_in_the_field_undermines_a_requirement_that_it_fails(
    write, service_life, verdict
):
    rates = {f"H{n}": 0.4 + 0.02 * n for n in range(6)}
    write("t.csv", table(lines((0, 500, 1000), rates=rates)))
    required = f'service_life = "{service_life} h"\nrequired_gamma = 90\n'
    results = run(write("c.toml", f'{FLEET}hinge = "pivot"\n{HINGE}{required}'))
    assert results["hinge"]["pivot"]["verdict"] == verdict
    assert "bench-misleads" in {warning["code"] for warning in results["warnings"]}


def test_spares_count_from_the_fleets_last_inspection(forecast):
    # C has 1000 h left at its last inspection, 200 days of 10 h before the others' last.
    def rows(last_day_of_c):
        first = {"C": date(2025, 1, 1) + timedelta(last_day_of_c - 300)}
        return [
            (name, time, wear, first.get(name, date(2025, 1, 1)) + timedelta(time / 10))
            for name, time, wear in lines(rates={"A": 0.1, "B": 0.11, "C": 0.3})
        ]

    keys = 'date = "on"\nspares_period = "300 h"'
    together, earlier = (forecast(rows(day), keys, ",on")[0] for day in (300, 100))
    assert earlier["spares_from"] == together["spares_from"] == "2025-10-28"
    assert together["spares"][0]["expected"] < 0.05 < 0.95 < earlier["spares"][0]["expected"]


def bent(bend, count=10):
    return [
        (f"H{n}", 1000 * step, round(0.3 + bend(step) * (1 + n / 50), 4))
        for n in range(count)
        for step in range(6)
    ]


@pytest.mark.parametrize(
    ("rows", "keys", "code", "undermines"),
    [
        (bent(lambda t: 0.05 * t**1.5), "", "fleet-wear-curved", False),
        (bent(lambda t: 0.1 * t + 0.07 * max(t - 3, 0)), "", "backtest-missed", False),
        (bent(lambda t: 0.02 * t + 0.3 * max(t - 3, 0)), "", "backtest-missed", True),
        (lines(rates={"A": 0.2}), "", "few-hinges", False),
        (lines((0, 100, 200)), "", "far-ahead", False),
        (lines(rates={"A 1": 0.1, "A1": 0.2}), "", "ids-alike", False),
        (lines(), 'use_per_day = "8 h"', "no-dates", False),
        (lines([2000]), "", "no-fleet-forecast", False),
        (lines([2000]), 'initial_wear = "0.3 mm"', "rates-from-age", False),
        ([*lines(), ("D", 0, 1.2), ("D", 900, 1.51), ("D", 999, 1.49)], "", "past-limit", True),
        ([*lines(), ("C", 0, 0.3), ("C", 1500, 0.7)], "", "time-starts-again", True),
    ],
)
def test_each_warning_is_raised_and_undermines_only_where_lives_may_be_too_long(
    forecast, rows, keys, code, undermines
):
    _, warnings = forecast(rows, keys)
    [notice] = [notice for notice in warnings.values() if notice.code == code]
    assert bool(notice.undermines) == undermines
    assert not undermines or notice.remedy("en") != notice.remedy("ru")


def test_a_poor_gauge_is_noticed(forecast):
    rng = np.random.default_rng(0)
    rows = [(*row[:2], row[2] + rng.normal(0, 0.2)) for row in bent(lambda t: 0.15 * t, 20)]
    result, warnings = forecast(rows)
    assert result["model"]["measurement_sd"]["value"] == pytest.approx(0.2, rel=0.25)
    assert "noisy-inspections" in warnings


def test_each_machine_starts_from_its_own_measured_load(write):
    for machine, load in (("light", 15), ("heavy", 25)):
        write(
            f"field/{machine}.csv",
            "t,p\n" + "".join(f"{t},{load + t % 2 / 99}\n" for t in range(99)),
        )
    write("t.csv", table([(name, 0, 0.3, name) for name in ("LIGHT", "heavy", "other")], ",m"))
    field = """
        [field.shift]
        files = "field/*.csv"
        time = { column = "t", unit = "s" }
        labels = { path = "{machine}.csv" }
        channel.p = { column = "p", unit = "MPa" }
    """
    hinge = HINGE.replace('load = "20 MPa"', 'load = { channel = "shift.p" }')
    results = run(write("c.toml", f'{FLEET}hinge = "pivot"\nmachine = "m"\n{hinge}{field}'))
    result = results["fleet"]["x"]
    assert life(result, "LIGHT") == pytest.approx(1.2 / (5e-7 * 15**2), rel=0.12)
    assert life(result, "heavy") == pytest.approx(1.2 / (5e-7 * 25**2), rel=0.12)
    assert life(result, "heavy") < life(result, "other") < life(result, "LIGHT")
    assert "machine-not-recorded" in {warning["code"] for warning in results["warnings"]}


@pytest.mark.parametrize(
    ("row", "keys", "message"),
    [
        (("", 10, 0.4), "", r"t.csv, line 14: the reading has no id"),
        (("C", "", 0.4), "", r"line 14: the reading has no time"),
        (("C", -5, 0.4), "", r"line 14: the time is negative"),
        (("C", 5, 400), "", r"line 14: the reading is over 20 times the limit"),
        (("C", 5, 0.4), 'machine = "rig"', r"fleet.x.machine|rig"),
        (("C", 5, 0.4), "service_interval = 500", r'service_interval: .* Write "500 h"'),
        (("C", 5, 0.4), 'initial_wear = "2 mm"', r"initial_wear: a new hinge is already"),
        (("C", 5, 0.4), 'use_per_day = "30 h"', r"use_per_day: a day has only"),
        (("C", 5, 0.4), "load_factor = 0.8", r"load_factor: a change of load needs"),
    ],
)
def test_bad_input_is_refused_with_its_place(forecast, row, keys, message):
    with pytest.raises(InputError, match=message):
        forecast([*lines(), row], keys)
