from datetime import date, timedelta

import numpy as np
import pyarrow.parquet
import pytest

from benchmarks import fleet_slips
from benchmarks.simulated_fleets import LIMIT, THREE_STAGES, simulate_until
from loadlife.engine.run import run
from loadlife.subjects.fleet.chapter import followed
from loadlife.subjects.fleet.maths.lives import split_lives
from loadlife.subjects.fleet.maths.model import fit_fleet
from loadlife.subjects.fleet.maths.remaining import Forecaster
from tests.subjects.fleet.rig import HINGE, run_step
from tests.subjects.fleet.test_fleet import FLEET, life, lines, table

DATED = 'date = "on"\n'


@pytest.fixture
def forecast(tmp_path):
    def run_fleet(rows, keys="", more=""):
        return run_step("fleet", tmp_path, FLEET + keys, table(rows, more))

    return run_fleet


def dated(rows):
    """At 10 h a day."""
    return [(*row, date(2025, 1, 1) + timedelta(row[1] / 10)) for row in rows]


def now(result, name, gamma="50"):
    return result["hinges"][name]["remaining_now"][gamma]["value"]


def test_a_row_without_a_reading_is_todays_meter(forecast):
    plain, _ = forecast(lines())
    result, warnings = forecast([*lines(), ("7.0", 5900, ""), ("C", 500, "")])
    assert life(result, "7.0") == life(plain, "7.0")
    assert now(result, "7.0") == pytest.approx(life(plain, "7.0") - 2900, abs=0.01)
    assert (now(result, "7.0", "90"), now(result, "C")) == (0, life(plain, "C"))
    assert result["work_list"] == ["7.0", "C", "007"]
    assert result["spares"][0]["expected"] > plain["spares"][0]["expected"] + 0.5
    assert "inspection-without-reading" not in warnings


@pytest.mark.parametrize("source", ["file", "row of the machine", "row of another hinge"])
def test_a_machines_meter_reaches_all_of_its_hinges(forecast, tmp_path, source):
    rows = [(*row, "M2" if row[0] == "C" else "M1") for row in lines()]
    (tmp_path / "m.csv").write_text("m,hours\nm1,3400\n", encoding="utf-8")
    rows += [] if source == "file" else [("007" * ("hinge" in source), 3400, "", "M1")]
    result, _ = forecast(rows, 'machine = "m"\n' + 'meters = "m.csv"' * (source == "file"), ",m")
    meters = {name: hinge["hour_meter"] for name, hinge in result["hinges"].items()}
    assert meters == {"007": 3400, "7.0": 3400, "C": 3000}


@pytest.mark.parametrize("keys", [DATED, ""])
@pytest.mark.parametrize("shown", [{3000: 0}, {2000: 0}, {2000: 400, 3000: 1400}, {2000: 20000}])
def test_a_misread_or_replaced_meter_loses_no_history(forecast, keys, shown):
    rows = dated(lines((0, 1000, 2000, 3000), rates={"A": 0.15, "B": 0.2, "C": 0.3}))
    rows = [(name, shown.get(t, t) if name == "C" else t, *rest) for name, t, *rest in rows]
    result, warnings = forecast(rows, keys, ",on")
    assert life(result, "C") == pytest.approx(1000, rel=0.03)
    assert result["hinges"]["C"]["reading_count"] == 4
    assert "hour-meter-jumps" in warnings


def test_an_age_that_starts_again_with_a_new_bushing_is_no_jump(forecast):
    rows = [*dated(lines()), ("C", 500, 0.45, date(2026, 1, 1))]
    result, warnings = forecast(rows, DATED, ",on")
    assert (result["hinges"]["C"]["last_time"], "hour-meter-jumps" in warnings) == (500, False)


def test_a_month_is_one_of_the_calendar(forecast):
    month, _ = forecast(dated(lines()), DATED + 'spares_period = "1 month"', ",on")
    hours, _ = forecast(dated(lines()), DATED + 'spares_period = "304.375 h"', ",on")
    assert month["spares"][0].pop("end_date") == "2025-11-27"
    assert [it["expected"] for it in month["spares"]] == [it["expected"] for it in hours["spares"]]
    unknown, warnings = forecast(lines(), 'spares_period = "1 month"')
    assert (unknown["spares"], life(unknown, "C")) == ([], life(month, "C"))
    assert warnings["no-daily-use.spares"].code == "no-daily-use"


def test_where_picks_one_joint_of_a_workbook(forecast):
    rows = [(*row, "Boom") for row in lines()] + [(*row, "stick") for row in lines(new=0.9)]
    result, _ = forecast(rows, 'where = { joint = "boom" }', ",joint")
    assert result["hinges"] == forecast(lines())[0]["hinges"]


def test_a_warranty_counts_the_new_bushings_that_wear_out_within_it(forecast):
    rng = np.random.default_rng(0)
    rates = {f"H{n}": rate for n, rate in enumerate(rng.lognormal(np.log(0.2), 0.25, 60))}
    rows = [row for row in lines(range(0, 9000, 1000), rates=rates) if row[2] < 1.8]
    result, _ = forecast(rows, 'warranty = { age = "5000 h", parts = 100, cost = 3 }')
    truth, claims = 100 * np.mean(np.array([*rates.values()]) > 0.24), result["warranty"]["claims"]
    assert claims["lower"] < truth < claims["upper"] < 2 * truth
    assert result["warranty"]["cost"]["value"] == pytest.approx(3 * claims["value"])


def test_the_history_follows_a_changed_load_factor(forecast):
    figures = [
        [it.value for it in followed(forecast(lines(), f"load_factor = {k}\nload_exponent = 1")[0])]
        for k in (0.5, 0.8)
    ]
    assert figures[0][1] == pytest.approx(1.6 * figures[1][1], rel=1e-4)


def test_the_whole_work_list_is_exported_and_a_worn_hinge_is_announced(write, tmp_path):
    from loadlife_flows.cli import execute

    write("t.csv", table([*lines(), ("worn", 1000, 1.6)]))
    campaign = write("c.toml", FLEET)
    assert {"part.used-up", "part.due"} == {alert["event"] for alert in run(campaign)["alerts"]}
    assert execute(["export", str(campaign), str(tmp_path / "out"), "--only", "work_list"]) == 0
    [path] = (tmp_path / "out").rglob("*.parquet")
    assert pyarrow.parquet.read_table(path)["hinge"].to_pylist() == ["worn", "C", "7.0", "007"]


def test_heavier_logged_work_since_the_inspection_shortens_the_life(write):
    logs = "".join(
        f"{name},{meter},100,{20 if name == 'B' or meter <= 2000 else 30}\n"
        for name in "AB"
        for meter in range(100, 2600, 100)
    )
    write("logs.csv", "m,meter,hours,p\n" + logs)
    write(
        "t.csv",
        table([(*row, row[0]) for row in lines((0, 1000, 2000), rates={"A": 0.2, "B": 0.2})], ",m"),
    )
    field = """
        [field.logs]
        files = "logs.csv"
        labels = { machine = { column = "m" } }
        duration = { column = "hours", unit = "h" }
        hour_meter = "meter"
        channel.meter = { column = "meter", unit = "h" }
        channel.p = { column = "p", unit = "MPa" }
    """
    hinge = HINGE.replace('load = "20 MPa"', 'load = { channel = "logs.p" }')
    results = run(write("c.toml", f'{FLEET}hinge = "pivot"\nmachine = "m"\n{hinge}{field}'))
    result = results["fleet"]["x"]
    # 4000 h were left at 20 MPa, and 30 MPa wears 2.25 times as fast.
    assert 0.9 * 4000 < life(result, "B") < 4000
    assert now(result, "A") == pytest.approx(life(result, "B") / 2.25 - 500, rel=0.02)
    assert result["bench_check"]["ratio"]["value"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("slip", "code"),
    [
        ("none", None),
        ("the last figure is a copy", "copied-readings"),
        ("the gauge ends at 0.8 mm", "readings-at-ceiling"),
        ("steps of 0.2 mm", "coarse-readings"),
        ("two positions on a bushing", "mixed-conditions"),
        ("one inspector reads 0.2 mm less", "mixed-conditions"),
        ("two makes", "mixed-conditions"),
        ("a lost digit", "odd-reading"),
    ],
)
def test_a_slip_is_fitted_as_what_it_is(tmp_path, slip, code):
    rng = np.random.default_rng(0)
    rows = fleet_slips.SLIPS[slip](fleet_slips.sound(rng), rng)
    text = rows.drop(columns=["visit", "rate", "left"]).round({"wear": 2}).to_csv(index=False)
    result, warnings = run_step("fleet", tmp_path, fleet_slips.CAMPAIGN, text)
    codes = {notice.code for notice in warnings.values()}
    assert code in codes if code else not codes
    left = rows.groupby("id")["left"].last()
    left = left[left > 1000]
    short, middle = ([life(result, str(id_), g) for id_ in left.index] / left for g in ("90", "50"))
    assert (short < 1).mean() >= 0.9
    assert 0.75 < middle.median() < 1.1
    assert middle.max() < 1.6


def test_one_reading_each_gives_the_rate_though_the_stated_start_is_before_running_in(forecast):
    rng = np.random.default_rng(0)
    hours = rng.uniform(500, 4000, 60).round()
    wear = 0.3 + 1e-4 * hours * rng.lognormal(0, 0.1, 60) + rng.normal(0, 0.01, 60)
    result, _ = forecast(zip(range(60), hours, wear, strict=True), 'initial_wear = "0.2 mm"')
    assert result["model"]["mean_rate"]["value"] == pytest.approx(1e-4, rel=0.12)


@pytest.mark.parametrize("process", THREE_STAGES)
def test_a_plateau_is_not_trusted_to_last(process):
    truth = simulate_until(THREE_STAGES[process], 12, 0.5, np.random.default_rng(7))
    fleet = fit_fleet(split_lives(truth.inspections, LIMIT), None, None, 1)
    ratios = Forecaster(fleet, 1, 512).lives([90], 0.0, 0.9).life[:, 0] / truth.remaining
    assert np.mean(ratios < 1) > 0.8
    assert np.median(ratios) > 0.25


def test_a_file_of_meters_keeps_its_dates_in_any_case_and_names_blank_rows(forecast, tmp_path):
    (tmp_path / "m.csv").write_text("ID,HOURS,ON\nC,3100,2026-06-01\n007,,2026-06-01\n", "utf-8")
    result, warnings = forecast(dated(lines()), DATED + 'meters = "m.csv"', ",on")
    assert result["spares_from"] == "2026-06-01"
    assert warnings["meter-unmatched.blank"].values["names"] == "007"
