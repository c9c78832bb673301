import json

import numpy as np
import pytest
from scipy import stats

from loadlife.engine.run import run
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
    assert set(warnings) == {"few-failures", "beyond-oldest-part"}


@pytest.mark.parametrize(
    ("column", "failed", "survived", "keys"),
    [
        ("state", "Отказ", "в  работе", ""),
        ("state", "Failed", "\uff4f\uff4b", ""),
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
        ("hours,n\n5,1\ninf,1\n", "", "line 3: the age is infinite"),
        ("hours,e\n5,1\n6,7\n", 'entry = "e"', "line 3: entry is after time"),
        ("hours,e\n5,1\n6,6\n", 'entry = "e"', "line 3: the part failed at the age of its entry"),
        ("hours,e\n5,-1\n6,0\n", 'entry = "e"', "line 2: the age at entry is negative"),
        ("hours,m\n5,wear\n6,\n", 'mode = "m"', "line 3: the failure has no mode"),
        ("hours,m\n5,wear\n6,censored\n", 'mode = "m"', 'Add status = "m"'),
        ("hours,m\n5,a\n", 'mode = "m"\nassumed_shape = 2', "each mode has a shape of its own"),
        ("hours,m\n5,a\n", 'law = "lognormal"\nassumed_shape = 2', "only a Weibull law"),
    ],
)
def test_doubtful_records_are_refused(fit, table, keys, message):
    with pytest.raises(InputError, match=message):
        fit(table, keys)


@pytest.mark.parametrize(("word", "reason"), [("F", "no-scatter"), ("S", "no-failures")])
def test_equal_lives_or_no_failures_give_a_message_and_no_fit(fit, word, reason):
    result, warnings = fit("hours,state\n" + f"100,{word}\n" * 3, f'status = "state"\n{COSTS}')
    assert (result["weibull"], result["lognormal"], result["policy"]) == (None, None, None)
    assert (result["no_fit"], set(warnings)) == (reason, {f"no-life-fit.{reason}"})


@pytest.mark.parametrize(("start", "end"), [(0, ""), (0, "inf"), ("-Inf", "+Inf"), (0, "∞")])
def test_failures_between_inspections_fit_the_shares_that_were_found(fit, start, end):
    # Two inspections fix both parameters: 20 % had failed by 100 h, and 70 % by 200 h.
    table = f"good,hours,n\n{start},100,20\n100,200,50\n200,{end},30\n"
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
    assert (weibull(result), warnings) == ([3, 150], {})


@pytest.mark.parametrize(("factor", "verdict"), [(1, "agrees"), (0.6, "field-shorter")])
def test_records_are_set_against_the_hinges_forecast(fit, factor, verdict):
    lives = [factor * 1.2 / (2e-4 + 3e-5 * z) for z in (-1.3, -0.7, -0.2, 0.2, 0.7, 1.3)]
    table = "hours,n\n" + "".join(f"{life:.0f},1\n" for life in lives)
    result, warnings = fit(table, 'hinge = "pivot"' + HINGE)
    assert result["forecast_check"]["verdict"] == verdict
    assert (f"forecast-misleads.{verdict}" in warnings) == (verdict != "agrees")
    assert all(notice.also == ("hinge.pivot",) for notice in warnings.values() if notice.also)
    assert any(notice.also for notice in warnings.values()) == (verdict == "field-shorter")
    curves = result["curves"]
    failed = [share > 0.5 for share in curves["forecast"]]
    assert failed == [time > 6000 for time in curves["time"]]


def rows(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def even(law, count):
    return law.ppf((np.arange(count) + 0.5) / count).round(2)


def test_mostly_open_intervals_are_read_as_numbers(fit):
    table = "good,hours\n0,100\n100,200\n" + "".join(f"{200 + n},Inf\n" for n in range(40))
    result, _ = fit(table, 'last_good = "good"')
    assert (result["failures"], result["survivors"]) == (2, 40)


def test_ages_at_entry_may_have_their_own_unit(fit):
    lives = even(stats.weibull_min(2, scale=100), 40)[10:]
    result, _ = fit("hours,entered\n" + rows(lives, [50] * 30), 'entry = "entered"')
    minutes = 'entry = { column = "entered", unit = "min" }'
    assert weibull(fit("hours,entered\n" + rows(lives, [3000] * 30), minutes)[0]) == pytest.approx(
        weibull(result)
    )
    assert result["late_entries"] == 30


def test_no_failure_and_an_assumed_shape_give_only_a_bound(write):
    write("t.csv", "hours,state\n100,S\n200,S\n")
    path = write("c.toml", f'{RECORDS}status = "state"\nassumed_shape = 2\n{COSTS}')
    result = run(path, path.parent / "out")["replacements"]["x"]
    bound = np.sqrt((100**2 + 200**2) * np.log(0.9) / np.log(0.1))
    assert result["gamma_life"]["90"] == {"value": None, "lower": pytest.approx(bound)}
    assert (result["no_fit"], result["policy"]) == ("no-failures", None)
    assert "at least 47.8" in (path.parent / "out/report.html").read_text("utf-8")


def test_modes_show_a_wear_out_that_one_law_hides(fit):
    shock = np.random.default_rng(0).permutation(even(stats.weibull_min(0.5, scale=400), 200))
    wear = even(stats.weibull_min(6, scale=300), 200)
    causes = np.where(shock < wear, "shock", ["Wear", "wear "] * 100)
    table = "hours,cause\n" + rows(np.minimum(shock, wear).clip(0.01), causes)
    costs = "planned_cost = 1\nunplanned_cost = 10\n"
    mixed, warnings = fit(table, costs)
    assert mixed["policy"]["interval"] is None
    assert {"life-column-unused.mode", "run-to-failure.no-wear-out"} <= set(warnings)
    result, warnings = fit(table, f'mode = "cause"\n{costs}')
    assert weibull(result["modes"]["Wear"]) == pytest.approx([6, 300], rel=0.1)
    assert weibull(result["modes"]["shock"]) == pytest.approx([0.5, 400], rel=0.15)
    assert 200 < result["policy"]["interval"] < 300
    assert result["weibull"] == mixed["weibull"]
    life = result["gamma_life"]["50"]
    assert life["lower"] < life["value"] < result["modes"]["shock"]["gamma_life"]["50"]["value"]
    assert "wear-out-unproven" not in warnings


SKEWED = "hours,n\n" + rows(even(stats.lognorm(1, scale=100), 60), [1] * 60)
STEEP = "hours,n\n" + rows(even(stats.weibull_min(4, scale=100), 60), [1] * 60)
LATE = "hours,entry\n" + rows(even(stats.weibull_min(2, scale=100), 40)[10:], [50] * 30)
FLAT = "hours,n\n" + rows(even(stats.weibull_min(1.2, scale=100), 12), [1] * 12)


@pytest.mark.parametrize(
    ("table", "keys", "code", "undermines"),
    [
        (SKEWED, "", "no-survivors", False),
        (SKEWED, "", "other-law-fits-better", False),
        (STEEP, 'law = "lognormal"\ngamma = 99', "other-law-fits-better", True),
        (STEEP, "assumed_shape = 2", "shape-contradicted", True),
        (STEEP, "planned_cost = 2\nunplanned_cost = 1", "run-to-failure", False),
        (FLAT, "planned_cost = 1\nunplanned_cost = 20", "wear-out-unproven", False),
        (LATE, "", "life-column-unused", True),
        (LATE, 'entry = "entry"', "before-youngest-entry", False),
        ("hours,m\n5,a\n6,a\n8,a\n7,b\n", 'mode = "m"', "mode-not-fitted", False),
        ("hours,s\n5,F\n6,S\n", 'status = "s"', "few-failures", False),
        ("hours,s\n5,F\n4,S\n", 'status = "s"', "no-life-fit", False),
    ],
)
def test_each_warning_is_raised_and_undermines_only_where_lives_may_be_too_long(
    fit, table, keys, code, undermines
):
    result, warnings = fit(table, keys)
    [notice] = [notice for notice in warnings.values() if notice.code == code]
    assert bool(notice.undermines) == undermines
    assert not undermines or notice.remedy("en") != notice.remedy("ru")
    json.dumps(result, allow_nan=False)


@pytest.mark.parametrize(("factor", "said"), [(1, "all three agree"), (0.5, "do not all agree")])
def test_bench_inspections_and_replacements_are_set_side_by_side(write, factor, said):
    rates = even(stats.norm(2, 0.3), 12) / 1e4
    write("t.csv", "hours,n\n" + rows((factor * 1.2 / rates).round(), [1] * 12))
    readings = [(n, t * 60, 0.3 + rate * t) for n, rate in enumerate(rates) for t in (0, 2e3, 4e3)]
    write("i.csv", "id,minutes,wear\n" + rows(*zip(*readings, strict=True)))
    fleet = """
        [fleet.seen]
        files = "i.csv"
        id = "id"
        time = { column = "minutes", unit = "min" }
        wear = { column = "wear", unit = "mm" }
        wear_limit = "1.5 mm"
        hinge = "pivot"
    """
    path = write("c.toml", f'{RECORDS}hinge = "pivot"\nfleet = "seen"\n{HINGE}{fleet}')
    results = run(path, path.parent / "out")
    curves = results["replacements"]["x"]["curves"]
    assert np.interp(0.5, curves["inspections"], curves["time"]) == pytest.approx(6000, rel=0.1)
    assert said in (path.parent / "out/report.html").read_text("utf-8")
    doubted = {warning["code"]: warning["undermines"] for warning in results["warnings"]}
    assert doubted.get("inspections-mislead") == (None if factor == 1 else ["fleet.seen"])
    assert ("forecast-misleads" in doubted) == (factor != 1)


def test_a_part_was_good_at_its_entry_whatever_last_good_says(fit):
    table = "good,hours,e\n{},100,50\n100,200,0\n120,300,0\n250,,0\n0,40,0\n"
    early, same = (fit(table.format(g), 'last_good = "good"\nentry = "e"')[0] for g in (0, 50))
    assert weibull(early) == weibull(same)


def test_a_failure_between_inspections_survives_other_modes_to_the_middle(fit):
    result, _ = fit("good,hours,m\n100,100,a\n100,300,b\n", 'last_good = "good"\nmode = "m"')
    # One failure in 100 + 200 h, at a constant risk.
    assert weibull(result["modes"]["a"]) == pytest.approx([1, 300])


def test_warranty_claims_count_the_replacements_failures_too(tmp_path):
    keys = '[replacements.x]\nweibull = { shape = 1, scale = "500 h" }\n'
    keys += 'warranty = { age = "1000 h", parts = 10, cost = 7 }'
    warranty = run_step("replacements", tmp_path, keys, "")[0]["warranty"]
    assert warranty["claims"] == {"value": pytest.approx(20, 1e-4), "lower": None, "upper": None}
    assert warranty["cost"]["value"] == pytest.approx(140, 1e-4)
    with pytest.raises(InputError, match="of the calendar is no operating time"):
        run_step("replacements", tmp_path, keys.replace("1000 h", "1 year"), "")


def test_the_interval_of_the_claims_is_that_of_a_constant_risk(fit):
    table = "hours,n\n" + rows(even(stats.expon(scale=100), 40), [1] * 40)
    claims = fit(table, 'assumed_shape = 1\nwarranty = { age = "50 h" }')[0]["warranty"]["claims"]
    expected = claims["value"] * stats.gamma(41).ppf([0.05, 0.95]) / 40
    assert [claims["lower"], claims["upper"]] == pytest.approx(expected, rel=0.01)


LIVES = 1000 * np.random.default_rng(3).weibull(2.5, 200)
FOUND = np.ceil(LIVES / 250) * 250


@pytest.mark.parametrize(
    ("ages", "shown", "key"),
    [
        (LIVES, LIVES, None),
        (
            np.minimum(LIVES, 900),
            stats.CensoredData.right_censored(np.minimum(LIVES, 900), LIVES > 900),
            "readings-at-ceiling.ages",
        ),
        (FOUND, stats.CensoredData.interval_censored(FOUND - 250, FOUND), "coarse-readings.ages"),
    ],
)
def test_ages_are_fitted_as_what_they_can_show(fit, ages, shown, key):
    result, warnings = fit("hours,n\n" + rows(ages, [1] * 200))
    shape, _, scale = stats.weibull_min.fit(shown, floc=0)
    assert weibull(result) == pytest.approx([shape, scale], rel=1e-3)
    assert set(warnings) - {"no-survivors", "other-law-fits-better"} == {key} - {None}


def test_unused_columns_are_judged_by_their_values(fit):
    rng, lot = np.random.default_rng(0), np.arange(200) % 2
    entry = rng.uniform(0, 900, 200).round()
    for ages, column, key in (
        (LIVES, rng.integers(1, 4, 200), None),
        (LIVES, rng.uniform(0, 2000, 200).round(), None),
        (LIVES * (1 + lot), np.array(["p", "q"])[lot], "mixed-conditions.explains"),
        (LIVES[entry < LIVES], entry[entry < LIVES], "life-column-unused.entry"),
        (np.tile(LIVES[:10], 2), [1] * 20, "copied-readings.units"),
    ):
        _, warnings = fit("hours,x7\n" + rows(ages, column))
        doubts = {it for it, notice in warnings.items() if notice.undermines}
        assert doubts - {"other-law-fits-better"} == {key} - {None}
    mixed = "hours,x7\n" + rows(LIVES * (1 + lot), lot)
    assert fit(mixed, "where = { x7 = 0 }")[0]["failures"] == 100


def test_a_code_on_young_survivors_may_mark_failures(fit):
    ages, code = np.minimum(LIVES, 1100), np.where(LIVES < 400, "W", "")
    status = np.where((LIVES < 400) | (LIVES > 1100), "running", "failed")
    _, warnings = fit("hours,s,x7\n" + rows(ages, status, code), 'status = "s"')
    assert warnings["mixed-conditions.ends-early"].undermines
