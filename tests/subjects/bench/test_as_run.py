"""Benches as people run them: at several speeds and conditions, in steps, or only weighed."""

import numpy as np
import pytest

from loadlife.errors import InputError
from tests.subjects.bench.test_bench import (  # noqa: F401
    IDS,
    LOADS,
    LONG,
    RATES,
    assert_true_rates,
    codes,
    fit,
    long_table,
)

# ruff: noqa: F811
FOUND = LONG.replace('steady_from = "100 h"\n', "")
RATES_KEYS = 'load = { column = "p", unit = "MPa" }\nrate = { column = "v", unit = "mm/h" }\n'
WEIGHED = FOUND.replace('column = "w", unit = "mm"', 'before = "a", after = "b", unit = "mm"')
LEVELS = {"A": 0.8, "B": 1.0, "C": 1.25}


def with_column(table, name, of_specimen):
    heading, *rows = table
    return [f"{heading},{name}", *(f"{row},{of_specimen[n // 5]}" for n, row in enumerate(rows))]


def doubts(outcome):
    return {notice.code for notice in outcome.notices if notice.undermines == "answers"}


def ready(rates, loads, **columns):
    return [",".join(["p,v", *columns])] + [
        ",".join(map(str, cells)) for cells in zip(loads, rates, *columns.values(), strict=True)
    ]


def scattered(count=24, seed=0):
    loads = np.resize([10, 20, 30, 40], count)
    return loads * 1e-5 * np.random.default_rng(seed).lognormal(0, 0.1, count), loads


@pytest.mark.parametrize(
    ("unit", "counted", "per_hour"), [("m/min", "m", 60), ("Hz", "cycle", 3600)]
)
def test_a_speed_turns_time_into_distance_or_cycles(fit, unit, counted, per_hour):
    speeds = [6, 6, 6, 3, 3, 3, 2, 2, 2]
    table = with_column(long_table(), "speed", speeds)
    assert doubts(fit(LONG, bench=table)) == {"mixed-conditions"}
    outcome = fit(LONG + f'speed = {{ column = "speed", unit = "{unit}" }}', bench=table)
    assert outcome.result["units"]["time"] == counted and not doubts(outcome)
    found = [one["rate"] for one in outcome.result["rates"]]
    assert found == pytest.approx(np.divide(RATES, speeds) / per_hour, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "values", "mixed"),
    [
        ("T [°C]", [20] * 6 + [80] * 3, True),
        ("Температура", ["20 C"] * 6 + ["80 C"] * 3, True),
        ("temperature", [21, 22, 23] * 3, False),
        ("rpm", [60] * 9, False),
        ("force", [5] * 3 + [10] * 3 + [15] * 3, False),
    ],
)
def test_a_speed_or_temperature_that_differs_is_a_condition(fit, name, values, mixed):
    values = values if mixed else [values[n] for n in (0, 1, 2, 1, 2, 0, 2, 0, 1)]
    values = sorted(values) if name == "force" else values
    assert bool(doubts(fit(LONG, bench=with_column(long_table(), name, values)))) == mixed


def test_a_column_that_explains_the_rates_undermines_until_one_value_is_picked(fit):
    rates, loads = scattered()
    is_dry = np.arange(24) >= 12
    table = ready(rates * (1 + is_dry), loads, grease=np.where(is_dry, "None", "EP2"))
    outcome = fit(RATES_KEYS, bench=table)
    (notice,) = (one for one in outcome.notices if one.code == "mixed-conditions")
    assert notice.undermines == "answers" and "grease" in notice.remedy()
    picked = fit(RATES_KEYS + 'where = { grease = "none" }', bench=table)
    assert [one["rate"] for one in picked.result["rates"]] == pytest.approx(2 * rates[12:])
    assert not doubts(picked)
    assert not doubts(fit(RATES_KEYS + 'ignore_columns = "Grease"', bench=table))
    with pytest.raises(InputError, match=r"where: no row has 'EP3'.*EP2"):
        fit(RATES_KEYS + 'where = { grease = "EP3" }', bench=table)


def test_columns_without_effect_or_worked_out_from_the_wear_are_no_conditions(fit):
    rates, loads = scattered()
    others = {"rig": np.resize(list("AAABB"), 24), "depth": rates * 800, "k": rates / loads}
    others["note"] = [f"test {n}" for n in range(24)]
    assert not doubts(fit(RATES_KEYS, bench=ready(rates, loads, **others)))


def test_where_takes_numbers_lists_and_a_value_written_once(fit):
    heading, *rows = long_table()
    table = [f"{heading},batch"] + [
        f"{row},{'' if n % 5 else '2.0' if n < 40 else 3}" for n, row in enumerate(rows)
    ]
    result = fit(LONG + "where = { batch = 2, p = [10, 30] }", bench=table).result
    assert [one["name"] for one in result["rates"]] == [*IDS[:3], *IDS[6:8]]


def stepped(readings, restart=False, bend=1.0):
    rows = ["id,p,t,w"]
    for id_, level in LEVELS.items():
        wear = 0.0
        for step, load in enumerate((10, 20, 30)):
            for share in np.arange(1 - restart, readings + 1) / readings:
                time = 100 * (share + step * (not restart))
                rows.append(f"{id_},{load},{time},{wear + level * load * 1e-3 * share**bend}")
            wear += level * load * 1e-3
    return rows


@pytest.mark.parametrize(
    "table",
    [stepped(4), stepped(1), stepped(40), stepped(4, restart=True)],
    ids=["typed", "one-reading-a-step", "logged", "clock-restarts"],
)
def test_a_specimen_through_several_loads_is_one_specimen(fit, table):
    outcome = fit(FOUND, bench=table)
    found = [(one["load"], one["rate"]) for one in outcome.result["rates"]]
    true = [(load, level * load * 1e-5) for level in LEVELS.values() for load in (10, 20, 30)]
    assert np.array(found) == pytest.approx(np.array(true))
    assert outcome.result["specimens"] == 3
    assert outcome.product.model.family.freedom.max() == 2


def test_steps_before_steady_from_are_running_in(fit):
    result = fit(LONG, bench=stepped(4)).result
    assert [one["load"] for one in result["rates"]] == [20, 30] * 3


def test_quickening_within_steps_cannot_be_followed_and_undermines(fit):
    assert doubts(fit(FOUND, bench=stepped(6, bend=2))) == {"wear-not-straight"}


def test_one_specimen_is_refused(fit):
    with pytest.raises(InputError, match="one specimen shows no scatter"):
        fit(FOUND, bench=stepped(4)[:13])


@pytest.mark.parametrize(("levels", "specimens"), [([0.7, 1, 1.3], 3), ([1, 1, 1], 12)])
def test_ready_rates_of_one_id_are_one_specimen_if_they_go_together(fit, levels, specimens):
    rates, loads = scattered(12, seed=1)
    table = ready(rates * np.repeat(levels, 4), loads, id=np.repeat([1, 2, 3], 4))
    assert fit(RATES_KEYS + 'specimen = "id"', bench=table).result["specimens"] == specimens


@pytest.mark.parametrize("ids", [IDS, [1, 2, 3] * 3])
def test_one_reading_a_specimen_gives_its_loss_over_its_time(fit, ids):
    table = long_table(ids, reading=lambda rate, hours: rate * hours)[::5]
    outcome = fit(FOUND, bench=table)
    assert_true_rates(outcome)
    assert outcome.result["specimens"] == 9 and "running-in-unknown" in codes(outcome)


@pytest.mark.parametrize("ids", [IDS, [1, 2, 3] * 3])
def test_a_specimen_may_be_measured_before_and_after(fit, ids):
    table = ["id,p,t,a,b"] + [
        f"{id_},{load},500,{12 + n},{12 + n - 500 * rate}"
        for n, (id_, load, rate) in enumerate(zip(ids, LOADS, RATES, strict=True))
    ]
    outcome = fit(WEIGHED.replace('"mm"', '"mm", measured = "height"'), bench=table)
    assert_true_rates(outcome)
    assert outcome.result["specimens"] == 9


def test_stages_that_go_on_from_each_other_are_one_specimen_with_a_clear_time(fit):
    def table(times):
        return ["id,p,t,a,b"] + [
            f"{id_},{load},{time},{level * before},{level * after}"
            for id_, level in LEVELS.items()
            for load, time, before, after in zip(
                (10, 20, 30), times, (0, 1, 3), (1, 3, 6), strict=True
            )
        ]

    result = fit(WEIGHED, bench=table([100] * 3)).result
    assert result["specimens"] == 3
    assert [one["rate"] for one in result["rates"][3:6]] == pytest.approx([0.01, 0.02, 0.03])
    with pytest.raises(InputError, match=r"line 3: .*each stage's length or the running total"):
        fit(WEIGHED, bench=table([100, 200, 300]))


def test_copies_undermine_where_they_are_many(fit):
    table = long_table()
    one = fit(LONG, bench=table, copy=table[:6])
    assert "specimen-repeated" in codes(one) and not doubts(one)
    assert doubts(fit(LONG, bench=table, copy=table)) == {"specimen-repeated"}


def test_rates_without_scatter_undermine(fit):
    assert doubts(fit(RATES_KEYS, bench=ready(LOADS, LOADS))) == {"no-scatter"}


def test_a_time_that_repeats_may_be_two_specimens(fit):
    assert doubts(fit(LONG, bench=long_table(["A", "A", *IDS[5:], 1, 2, 3]))) == {
        "readings-repeated"
    }


@pytest.mark.parametrize(
    ("code", "loads", "rates"),
    [
        ("few-load-levels", [1, 1, 2, 2], [1, 1.2, 2, 2.2]),
        ("variance-from-residuals", [1, 2, 3, 4, 5], [1, 2.2, 2.9, 4.3, 4.8]),
        ("variance-stepped-down", [1, 1, 2, 2, 3, 3], [9, 11, 19.9, 20.1, 27, 33]),
        ("negative-specimen-rate", [1, 1, 2, 2, 3, 3], [-1, 2, 3, 5, 6, 9]),
        ("rate-falls-with-load", [1, 1, 2, 2, 3, 3], [5, 6, 3, 4, 6, 9]),
        (
            "lack-of-fit",
            np.repeat([1, 2, 3, 4], 3),
            np.repeat([1, 1.2, 5, 5.2], 3) + [0, 0.1, 0.2] * 4,
        ),
        ("outlying-specimen", scattered()[1], scattered()[0] * (1 + 3 * (np.arange(24) == 5))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_odd_about_the_rates_is_said_and_undermines_nothing(fit, code, loads, rates):
    outcome = fit(RATES_KEYS, bench=ready(rates, loads))
    assert code in codes(outcome) and not doubts(outcome)


def test_a_logged_load_that_swings_is_said_to(fit):
    table = ["id,p,t,w"] + [
        f"{id_},{load * (1 + 0.2 * np.sin(hours))},{hours},{rate * hours}"
        for id_, load, rate in zip(IDS, LOADS, RATES, strict=True)
        for hours in range(200)
    ]
    assert "load-not-steady" in codes(fit(LONG, bench=table))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('coefficient = "2e-7 mm^3/N"', "coefficient"),
        ('coefficient = "2e-7 mm^3/(N*m)"\nmean_rate = 1', "mean_rate has no meaning"),
        ('coefficient = { mean = "2e-7 mm^3/(N*m)", cv = 0.2, law = "gumbel" }', "gumbel"),
        ("mean_rate = [0, 1]", "'rate_variance' is missing"),
    ],
)
def test_a_stated_law_must_be_whole(fit, keys, words):
    with pytest.raises(InputError, match=words):
        fit("[bench.b.law]\n" + keys)
