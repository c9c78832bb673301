import json
import runpy
import shutil
from datetime import date, timedelta

import pytest

from loadlife.engine.run import run
from loadlife.errors import InputError
from tests.support import ROOT

EXAMPLE = ROOT / "data/fleet"
# 2000 cycles of 71 MPa use a thousandth of this weld's life.
CAMPAIGN = """
[spectrum.boom]
files = "logs/*.csv"
labels = { machine = { column = "machine" } }
date = "date"
hour_meter = { column = "meter", unit = "h" }
duration = { column = "hours", unit = "h" }
range = { column = "range", unit = "MPa" }
count = "cycles"

[fatigue.weld]
stress = { spectrum = "boom" }
curve = { slope = 3, range = "71 MPa", cycles = 2e6 }

[ledger.x]
follow = "fatigue.weld"
"""
HEADING = "machine,date,meter,hours,range,cycles\n"
METERS = 'meters = { files = "m.csv", machine = "m", time = "t", date = "on" }\n'


def period(machine, number, share, meter=None):
    """Ten days of 10 h that use this share of the life."""
    day, meter = date(2025, 1, 1) + timedelta(10 * number), 100 * number if meter is None else meter
    return f"{machine},{day},{meter},100,71,{share * 2e6:.0f}\n"


ROWS = [period(name, n, share) for n in range(1, 6) for name, share in (("A", 0.02), ("B", 0.18))]


@pytest.fixture
def keep(write):
    def run_ledger(keys="", rows=ROWS, campaign=CAMPAIGN):
        write("logs/all.csv", HEADING + "".join(rows))
        results = run(write("c.toml", campaign + keys))
        codes = {it["code"] for it in results["warnings"] if it["where"] == "ledger.x"}
        return results["ledger"]["x"]["machines"], codes, results

    return run_ledger


def weld(machine):
    return machine["parts"]["fatigue.weld"]


def test_the_account_its_dates_and_what_is_due(keep):
    rows = [*ROWS, *(period("C", n, 0.4) for n in range(1, 6))]
    machines, codes, results = keep('service_interval = "1 week"', rows)
    assert list(machines) == ["C", "B", "A"]
    assert [it["status"] for it in machines.values()] == ["used-up", "due", "ok"]
    assert (machines["A"]["use_per_day"], machines["A"]["service_interval"]) == (10, 70)
    sound = weld(machines["A"])
    assert (sound["used"], sound["remaining_hours"]) == pytest.approx((0.1, 4500))
    assert date.fromisoformat(sound["date"]) - date(2025, 2, 20) in map(timedelta, (449, 450))
    assert (weld(machines["C"])["remaining_hours"], weld(machines["C"])["date"]) == (
        0,
        "2025-01-26",
    )
    assert codes == {"life-used-up"}
    assert [(it["event"], it["about"]["machine"]) for it in results["alerts"]] == [
        ("part.used-up", "C"),
        ("part.due", "B"),
    ]


@pytest.mark.parametrize("when", ['at = "300 h"', "on = 2025-01-31"])
def test_a_renewal_starts_one_part_again(keep, when):
    machines, _, _ = keep(f'renewed = [{{ machine = "b", part = "fatigue.weld", {when} }}]')
    assert (weld(machines["B"])["used"], weld(machines["A"])["used"]) == pytest.approx((0.36, 0.1))
    assert max(weld(machines["B"])["curve"]["used"]) == pytest.approx(0.54)


def test_todays_meter_carries_the_account_on_with_a_wider_bound(keep, write):
    write("m.csv", "m,t [h],on\nA,1000,2025-04-11\nB,400,2025-02-10\nZ,5,2025-04-11\n")
    machines, codes, _ = keep(METERS)
    assert (machines["A"]["hour_meter"], machines["B"]["hour_meter"]) == (1000, 500)
    assert weld(machines["A"])["used"] == pytest.approx(0.2)
    assert weld(machines["A"])["used_upper"] > 0.21
    assert weld(machines["B"])["used_upper"] == weld(machines["B"])["used"]
    assert codes == {"meter-unmatched"}


UNDATED = CAMPAIGN.replace('date = "date"\n', "")
SECOND = """
[spectrum.other]
files = "logs/*.csv"
labels = { machine = "A" }
duration = "500 h"
range = { column = "range", unit = "MPa" }
count = "cycles"
[fatigue.lug]
stress = { spectrum = "other" }
curve = { slope = 3, range = "71 MPa", cycles = 2e6 }
"""


@pytest.mark.parametrize(
    ("keys", "more", "campaign", "code"),
    [
        ("", [period("A", 6, 0.02, meter=60)], CAMPAIGN, "hour-meter-jumps"),
        ("", [period("A", n, 0.02, meter=500) for n in (6, 7)], CAMPAIGN, "hours-exceed-meter"),
        ("", [], CAMPAIGN.replace("hour_meter =", "# "), "no-hour-meter"),
        ('recent = "1 month"', [], UNDATED, "no-daily-use"),
        ("", [], SECOND + CAMPAIGN.replace('"fatigue.weld"', '["fatigue.weld", "fatigue.lug"]'),
         "part-not-recorded"),
        ('renewed = { machine = "A", part = "fatigue.weld", at = "900 h" }', [], CAMPAIGN,
         "renewed-after-records"),
    ],
)  # fmt: skip
def test_each_warning_is_raised(keep, keys, more, campaign, code):
    assert code in keep(keys, ROWS + more, campaign)[1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('renewed = { machine = "AA", part = "fatigue.weld", at = "1 h" }', "of the machine 'AA'"),
        (
            'renewed = { machine = "A", part = "hinge.pin", at = "1 h" }',
            "hinge.pin is not followed",
        ),
        ('renewed = { machine = "A", part = "fatigue.weld" }', "needs one time"),
        ('recent = "5 mm"', "recent"),
        ('meters = "logs/all.csv"', "columns of the meters' file are not named"),
    ],
)
def test_bad_input_is_refused(keep, keys, message):
    with pytest.raises(InputError, match=message):
        keep(keys)


def test_an_account_built_run_by_run_equals_one_built_at_once(write, tmp_path):
    rows = [period("A", n, 0.01 * n, meter=100 * n % 300 + 30) for n in range(1, 5)]
    campaign = write("c.toml", CAMPAIGN)
    for number, row in enumerate(rows):
        write(f"logs/{9 - number}.csv", HEADING + row)
        built = run(campaign, tmp_path / "daily")
    assert built["ledger"] == run(campaign, tmp_path / "at-once")["ledger"]
    assert built["ledger"]["x"]["machines"]["A"]["hour_meter"] == 430


def test_the_example_is_what_its_script_writes_and_finds_the_truth(tmp_path):
    runpy.run_path(str(EXAMPLE / "simulate_fleet.py"))["main"](tmp_path)
    for path in tmp_path.glob("*.csv"):
        assert path.read_text("utf-8") == (EXAMPLE / path.name).read_text("utf-8")
    results = run(shutil.copy(EXAMPLE / "campaign.toml", tmp_path), tmp_path / "out")
    json.dumps(results, allow_nan=False)
    machines, fleet = results["ledger"]["forwarders"]["machines"], results["fleet"]["bushings"]
    assert fleet["bench_check"]["verdict"] == "agrees"
    # F-03 moved to heavy timber, and F-05's meter was replaced after some 3000 h.
    assert fleet["hinges"]["F-03"]["relative_work"] > 1.3
    assert machines["F-05"]["hour_meter"] == pytest.approx(6 * 30.4 * 36.5, rel=0.05)
    assert fleet["hinges"]["F-05"]["hour_meter"] == pytest.approx(6 * 30.4 * 36.5, rel=0.05)
    assert machines["F-04"]["parts"]["hinge.pivot"]["fitted_at"] > 6000
