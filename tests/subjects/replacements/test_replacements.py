import json

import pytest

from loadlife.errors import InputError
from tests.subjects.fleet.rig import HINGE, run_step
from tests.support import SHARED, needs_shared

RECORDS = '[replacements.x]\nfiles = "t.csv"\ntime = { column = "hours", unit = "h" }\n'
COSTS = "planned_cost = 2\nunplanned_cost = 8\n"


@pytest.fixture
def fit(tmp_path):
    return lambda table, keys="": run_step("replacements", tmp_path, RECORDS + keys, table)


def five(column, failed, survived):
    rows = "".join(f"{hours},{failed},1\n" for hours in range(1, 6))
    return f"hours,{column},count\n{rows}6,{survived},100\n"


def weibull(result):
    return [one["value"] for one in result["weibull"]["parameters"].values()]


@needs_shared
def test_the_bearing_cages_give_their_published_fit(fit):
    table = (SHARED / "data/bearing-cage/bearingcage.csv").read_text()
    result, warnings = fit(table, 'status = "event"\ncount = "count"')
    assert weibull(result) == pytest.approx([2.035319, 11792.178], rel=1e-6)
    assert (result["failures"], result["survivors"]) == (6, 1697)
    assert warnings == {"few-failures", "beyond-oldest-part"}


@pytest.mark.parametrize(
    ("column", "failed", "survived", "keys"),
    [
        ("state", "Отказ", "в  работе", ""),
        ("failed", "1", "0", ""),
        ("censored", "no", "YES", ""),
        ("state", "0", "1", "failed = 0"),
        ("state", "Replaced", "S", 'failed = "replaced"'),
    ],
)
def test_status_words_as_people_write_them(fit, column, failed, survived, keys):
    result, _ = fit(five(column, failed, survived), f'status = "{column}"\ncount = "count"\n{keys}')
    assert weibull(result) == pytest.approx([1.2155, 71.83], rel=1e-4)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (five("s", 1, 0), 'status = "s"\ncount = 3', "line 2: '1' in column 's' is not understood"),
        (five("not failed", 0, 1), "status = 2\ncount = 3", "not understood"),
        (five("s", "Replaced", "S"), "status = 2\ncount = 3", "'Replaced' in column"),
        (five("s", "Failed", "Censored"), "count = 3", 'Add status = "s"'),
        (five("s", "Failed", "Censored"), "status = 2", 'Add count = "count"'),
        ("hours,n\n5,1\n6,2.5\n", "count = 2", "line 3: the count is not a number of parts"),
        ("hours,n\n5,1\n0,1\n", "", "line 3: a part failed at the age of zero"),
        ("hours,good\n5,1\n6,7\n", 'last_good = "good"', "line 3: last_good is after"),
        ("hours,n\n5,1\n", "planned_cost = 1", "one cost is missing"),
    ],
)
def test_doubtful_records_are_refused(fit, table, keys, message):
    with pytest.raises(InputError, match=message):
        fit(table, keys)


@pytest.mark.parametrize(("word", "reason"), [("F", "no-scatter"), ("S", "no-failures")])
def test_equal_lives_or_no_failures_give_a_message_and_no_fit(fit, word, reason):
    result, warnings = fit("hours,state\n" + f"100,{word}\n" * 3, f'status = "state"\n{COSTS}')
    assert (result["weibull"], result["lognormal"], result["policy"]) == (None, None, None)
    assert (result["no_fit"], warnings) == (reason, {f"no-life-fit.{reason}"})


def test_failures_between_inspections_fit_the_shares_that_were_found(fit):
    # Two inspections fix both parameters: 20 % had failed by 100 h, and 70 % by 200 h.
    table = "good,hours,n\n0,100,20\n100,200,50\n200,,30\n"
    result, _ = fit(table, 'last_good = "good"\ncount = "n"\ngamma = [80, 30]')
    for law in ("weibull", "lognormal"):
        lives = [life["value"] for life in result[law]["gamma_life"].values()]
        assert lives == pytest.approx([100, 200], rel=1e-5)
    assert result["observed"]["failed_share"] == pytest.approx([0.2, 0.7])
    json.dumps(result, allow_nan=False)


def test_a_stated_law_gives_the_known_interval(tmp_path):
    text = '[replacements.x]\nweibull = { shape = 3, scale = "150 h" }\n' + COSTS
    result, warnings = run_step("replacements", tmp_path, text, "")
    assert result["policy"]["interval"] == pytest.approx(83.12, abs=5e-3)
    assert min(result["policy"]["curve"]["cost_rate"]) >= result["policy"]["cost_rate"]
    assert (weibull(result), warnings) == ([3, 150], set())


@pytest.mark.parametrize(("factor", "verdict"), [(1, "agrees"), (0.6, "field-shorter")])
def test_records_are_set_against_the_hinges_forecast(fit, factor, verdict):
    lives = [factor * 1.2 / (2e-4 + 3e-5 * z) for z in (-1.3, -0.7, -0.2, 0.2, 0.7, 1.3)]
    table = "hours,n\n" + "".join(f"{life:.0f},1\n" for life in lives)
    result, warnings = fit(table, 'hinge = "pivot"' + HINGE)
    assert result["forecast_check"]["verdict"] == verdict
    assert (f"forecast-misleads.{verdict}" in warnings) == (verdict != "agrees")
    curves = result["curves"]
    failed = [share > 0.5 for share in curves["forecast"]]
    assert failed == [time > 6000 for time in curves["time"]]
