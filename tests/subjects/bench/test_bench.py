import numpy as np
import pytest

from loadlife.engine.loading import load_campaign
from loadlife.errors import InputError
from tests.steps import outcomes_of
from tests.support import SHARED, needs_shared

# Three specimens at each of three loads, wearing so many mm/h after a running-in of 0.05 mm.
LOADS = [10] * 3 + [20] * 3 + [30] * 3
RATES = [load * 1e-5 * share for load, share in zip(LOADS, [0.9, 1.0, 1.1] * 3, strict=True)]
HOURS = [0, 100, 200, 300, 400]
IDS = ["007", "7", "1.10", "1.1", "A", "B", "C", "D", "E"]
LONG = """specimen = "id"
load = { column = "p", unit = "MPa" }
time = { column = "t", unit = "h" }
wear = { column = "w", unit = "mm" }
steady_from = "100 h"
"""


def worn(rate, hours):
    return rate * hours + 0.05 * (hours > 0)


def long_table(ids=IDS, reading=worn):
    return ["id,p,t,w"] + [
        f"{id_},{load},{hours},{reading(rate, hours):.9f}"
        for id_, load, rate in zip(ids, LOADS, RATES, strict=True)
        for hours in HOURS
    ]


@pytest.fixture
def fit(write):
    def fit_files(keys, **files):
        for name, lines in files.items():
            write(f"{name}.csv", "\n".join(lines) + "\n")
        listed = 'files = "*.csv"\n' if files else ""
        campaign = load_campaign(write("campaign.toml", f"[bench.b]\n{listed}{keys}"))
        return outcomes_of(campaign)["bench.b"]

    return fit_files


def assert_true_rates(outcome):
    found = sorted((one["load"], one["rate"]) for one in outcome.result["rates"])
    assert np.array(found) == pytest.approx(np.column_stack([LOADS, RATES]), rel=1e-6)


def codes(outcome):
    return {notice.code for notice in outcome.notices}


def test_a_long_table_keeps_its_ids_as_text(fit):
    outcome = fit(LONG, bench=long_table())
    assert_true_rates(outcome)
    assert [one["name"] for one in outcome.result["rates"]] == IDS
    assert codes(outcome) == {"lack-of-fit-untestable"}


def test_rows_may_come_in_any_order(fit):
    heading, *rows = long_table()
    assert_true_rates(fit(LONG, bench=[heading, *np.random.default_rng(0).permutation(rows)]))


@pytest.mark.parametrize("by_time", [False, True])
def test_specimens_numbered_anew_at_each_load_stay_apart(fit, by_time):
    heading, *rows = long_table(ids=[1, 2, 3] * 3)
    rows.sort(key=lambda row: by_time and int(row.split(",")[2]))
    assert_true_rates(fit(LONG, bench=[heading, *rows]))


def test_an_id_and_a_load_written_once_hold_for_their_rows(fit):
    heading, *rows = long_table()
    merged = [row if ",0,0." in row else ",," + row.split(",", 2)[2] for row in rows]
    assert_true_rates(fit(LONG, bench=[heading, *merged]))


def test_one_test_may_go_on_in_a_second_file(fit):
    heading, *rows = long_table()
    early = [row for row in rows if int(row.split(",")[2]) < 300]
    late = [row for row in rows if row not in early]
    assert_true_rates(fit(LONG, early=[heading, *early], late=[heading, *late]))


def test_files_in_other_units_are_converted(fit):
    rows = long_table()[1:]
    in_microns = long_table(reading=lambda rate, hours: 1000 * worn(rate, hours))[16:]
    keys = 'specimen = "id"\nload = "p"\ntime = "t"\nwear = "w"\nsteady_from = "6000 min"'
    heading = "id,p [MPa],t [h],w [{}]"
    assert_true_rates(
        fit(keys, a=[heading.format("mm"), *rows[:15]], b=[heading.format("um"), *in_microns])
    )


@pytest.mark.parametrize(
    ("reading", "keys"),
    [
        (lambda rate, hours: 12 - worn(rate, hours), 'unit = "mm", measured = "height"'),
        (lambda rate, hours: 0.2 + worn(rate, hours), 'unit = "mm", measured = "clearance"'),
        (
            lambda rate, hours: worn(rate, hours) * 50 * 8.9,
            'unit = "mg", density = "8.9 g/cm3", area = "50 mm2"',
        ),
        (
            lambda rate, hours: 30 - worn(rate, hours) * 50 * 8.9e-3,
            'unit = "g", measured = "mass", density = "8900 kg/m^3", area = "0.5 cm²"',
        ),
    ],
    ids=["height", "clearance", "mass-loss", "mass"],
)
def test_wear_may_be_measured_in_other_ways(fit, reading, keys):
    outcome = fit(LONG.replace('unit = "mm"', keys), bench=long_table(reading=reading))
    assert_true_rates(outcome)
    assert outcome.result["rates"][0]["curve"]["intercept"] == pytest.approx(0.05, rel=1e-5)


@pytest.mark.parametrize(
    "load",
    [
        '{ from_name = "{load}MPa", unit = "MPa" }',
        "{ specimens = { "
        + ", ".join(f'"S{n} {load}MPa" = "{load * 10} bar"' for n, load in enumerate(LOADS))
        + ' }, unit = "MPa" }',
    ],
    ids=["from-name", "listed"],
)
def test_one_column_for_each_specimen(fit, load):
    heading = ",".join(["Service hours", *(f"S{n} {load}MPa" for n, load in enumerate(LOADS))])
    rows = [
        ",".join([str(hours), *(f"{worn(rate, hours):.9f}" for rate in RATES)]) for hours in HOURS
    ]
    rows[-1] = rows[-1].rpartition(",")[0] + ","  # the last specimen was stopped early
    keys = f'load = {load}\ntime = {{ column = 1, unit = "h" }}\nsteady_from = "100 h"\n'
    outcome = fit(keys + 'wear = { columns = "S*", unit = "mm" }', bench=[heading, *rows])
    assert_true_rates(outcome)
    assert "readings-missing" not in codes(outcome)


@pytest.mark.parametrize(
    "load", ['{ column = "p", unit = "MPa" }', '{ from_name = "_{load}MPa", unit = "MPa" }']
)
def test_one_raw_log_for_each_specimen(fit, load):
    hours = np.arange(401)
    cell = 1 + 0.03 * np.where(hours == 400, 0, (-1.0) ** hours) - (hours < 3)
    logs = {
        f"pin{n}_{load}MPa": ["t,p,w"]
        + [f"{t},{p:.3f},{worn(rate, t):.9f}" for t, p in zip(hours, load * cell, strict=True)]
        for n, (load, rate) in enumerate(zip(LOADS, RATES, strict=True))
    }
    keys = LONG.replace('specimen = "id"\n', "").replace('{ column = "p", unit = "MPa" }', load)
    assert_true_rates(fit(keys, **logs))


def test_ready_rates_give_the_same_law(fit):
    table = ["p,v"] + [f"{load},{rate * 1000:.6f}" for load, rate in zip(LOADS, RATES, strict=True)]
    keys = 'load = { column = "p", unit = "MPa" }\nrate = { column = "v", unit = "мкм/ч" }'
    result = fit(keys, rates=table).result
    assert result["mean_rate"]["coefficients"] == pytest.approx([0, 0.01, 0], abs=1e-12)
    assert result["rate_variance"]["coefficients"] == pytest.approx([0, 0, 1e-6], abs=1e-12)
    assert result["units"] == {"load": "MPa", "time": "h", "wear": "um", "rate": "um/h"}


def test_an_excluded_specimen_leaves_the_fit(fit):
    result = fit(LONG + "exclude = 7", bench=long_table()).result
    assert [one["name"] for one in result["rates"]] == [id_ for id_ in IDS if id_ != "7"]


def test_an_empty_reading_is_left_out_and_reported(fit):
    table = long_table()
    table[3] = "007,10,200,"
    outcome = fit(LONG, bench=table)
    assert_true_rates(outcome)
    assert "bench.csv, line 4" in outcome.notices[0].message()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("007,10,200,0.06x", "bench.csv, line 4"),
        ("007,100,200,0.068", "line 4: the specimen '007' has two loads"),
        ("007,10,,0.068", "line 4: a wear reading has no time"),
        ("007,10,-200,0.068", "line 4: the time is negative"),
        ("OO7,10,200,0.068", "line 4: the specimen 'OO7' has fewer than two readings"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(fit, row, words):
    table = long_table()
    table[3] = row
    with pytest.raises(InputError, match=words):
        fit(LONG, bench=table)


@pytest.mark.parametrize(
    ("keys", "reading", "words"),
    [
        (LONG, lambda rate, hours: 5 - worn(rate, hours), 'measured = "height"'),
        (LONG.replace('specimen = "id"\n', ""), worn, "name the column of their ids"),
        (LONG.replace('"100 h"', '"100 m"'), worn, "steady_from: m cannot be converted to h"),
        (LONG.replace('"100 h"', "100"), worn, "steady_from: the unit is missing"),
        (LONG.replace('"h" }', '"kg" }'), worn, "cannot last so many kg"),
        (LONG + 'exclude = "F"', worn, "no specimen 'F'"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "",
)
def test_a_bench_described_wrongly_is_refused(fit, keys, reading, words):
    with pytest.raises(InputError, match=words):
        fit(keys, bench=long_table(reading=reading))


def test_a_file_saved_twice_is_noticed(fit):
    assert "specimen-repeated" in codes(fit(LONG, bench=long_table(), copy=long_table()))


def test_a_stated_law_keeps_its_coefficients_and_refuses_a_negative_variance(fit):
    keys = """[bench.b.law]
mean_rate = [2e-5, 4e-6, 3e-7]
rate_variance = [1e-10, {}]
rate_unit = "mm/h"
load_unit = "MPa"
tested_loads = ["80 bar", "32 MPa"]"""
    result = fit(keys.format(1e-11)).result
    assert result["mean_rate"]["coefficients"] == pytest.approx([2e-5, 4e-6, 3e-7], rel=1e-12)
    assert result["tested_loads"] == [8, 32]
    with pytest.raises(InputError, match="rate_variance: this variance is negative"):
        fit(keys.format(-1e-11))


@needs_shared
def test_the_pin_on_disc_logs_give_their_known_slopes(fit):
    result = fit(f"""files = '{SHARED}/data/pin-on-disc/*.tsv'
load = {{ column = "Load", unit = "N" }}
time = {{ column = "Distance", unit = "m" }}
wear = {{ column = "Displacement", unit = "um", measured = "height" }}
steady_from = "50 %"
""").result
    assert [one["load"] for one in result["rates"]] == pytest.approx([59.841, 59.841, 98.1, 98.1])
    slopes = [0.05980, 0.04361, 0.05194, 0.04811]
    assert [one["rate"] for one in result["rates"]] == pytest.approx(slopes, abs=5e-6)
