from itertools import pairwise

import numpy as np
import pytest

from loadlife.campaign.values import Reference
from loadlife.engine.loading import load_campaign
from loadlife.errors import InputError
from loadlife.subjects.fatigue.step.life_use import life_use
from loadlife.subjects.step import Context
from loadlife_flows.cli import execute
from tests.steps import outcomes_of
from tests.subjects.fatigue.campaigns import LINE, doubts_in, run
from tests.subjects.fatigue.rig import life_of, required
from tests.subjects.field.rig import noise, write_csv, write_log

MIDDLES = np.array([10, 30, 50, 70, 90, 110])
COUNTS = np.array([90113, 31007, 9042, 1511, 214, 12])
SPANS = [f"{middle - 10}–{middle + 10}" for middle in MIDDLES]
ROWS = "range = { column = 'a', unit = 'MPa' }\ncount = 'n'\n"
WIDE = "range = { classes = 'headings', unit = 'MPa' }\n"
MATRIX = "matrix = { layout = 'from-to', unit = 'MPa' }\n"
HOURS = "duration = '500 h'\n"
BY_COLUMN = "duration = { column = 'h', unit = 'h' }\n"
FLEET = "labels.machine.column = 'id'\ndate = 'month'\n"


def life(counts=COUNTS, ranges=MIDDLES, hours=500):
    return hours / (np.sum(counts * (ranges / 71) ** 3) / 2e6)


def campaign(keys, fatigue=""):
    weld = f"[fatigue.g]\nstress.spectrum = 's'\n{LINE}{fatigue}"
    return f"[spectrum.s]\nfiles = '**/*.csv'\n{keys}\n{weld}"


def assess(folder, keys, fatigue=""):
    """The weld's result, and whether each warning undermines."""
    (folder / "campaign.toml").write_text(campaign(keys, fatigue), encoding="utf-8")
    found = outcomes_of(load_campaign(folder))
    notices = [notice for outcome in found.values() for notice in outcome.notices]
    assert all(it.remedy("en") != it.remedy("ru") for it in notices if it.undermines)
    return found["fatigue.g"].result, {it.code: bool(it.undermines) for it in notices}


def months(machines=3, periods=8, seed=0):
    """Hours, and counts by machine, month and class. The last machine works twice as hard."""
    random = np.random.default_rng(seed)
    hours = random.integers(120, 200, (machines, periods))
    pace = np.where(np.arange(machines) == machines - 1, 2, 1)[:, None] * hours / 500
    return hours, random.poisson(pace[..., None] * COUNTS)


def write_months(folder, hours, counts, order=slice(None), **more):
    machines, periods = np.indices(hours.shape).reshape(2, -1)
    columns = {
        "id": np.array([f"M{number}" for number in machines]),
        "month": np.array([f"2025-{number + 1:02}" for number in periods]),
        "h": hours.ravel(),
        **{name: np.ravel(values) for name, values in more.items()},
        **dict(zip(SPANS, counts.reshape(-1, len(SPANS)).T, strict=True)),
    }
    write_csv(folder / "a.csv", {name: values[order] for name, values in columns.items()})


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"a": MIDDLES, "n": COUNTS}, ROWS),
        ({"a": SPANS[::-1], "n": COUNTS[::-1]}, ROWS),
        ({"a": ["<20", *SPANS[1:-1], "100+"], "n": COUNTS}, ROWS),
        ({"a": [f"{span} MPa" for span in SPANS], "n": COUNTS}, "range = 'a'\ncount = 2\n"),
        ({"a [bar]": 10 * MIDDLES, "n": COUNTS}, "range = 'a'\ncount = 'n'\n"),
        ({"a": MIDDLES / 2, "n": COUNTS}, ROWS.replace("range", "amplitude")),
        ({"a": 5 * MIDDLES, "n": COUNTS}, ROWS.replace("MPa", "um/m") + "modulus = '200 GPa'\n"),
        (
            {"lo [MPa]": MIDDLES - 10, "hi [MPa]": [*MIDDLES[:-1] + 10, np.nan], "n": COUNTS},
            "range.edges = ['lo', 'hi']\ncount = 'n'\n",
        ),
        ({span: [count] for span, count in zip(SPANS, COUNTS, strict=True)}, WIDE),
        ({str(size): [count] for size, count in zip(MIDDLES, COUNTS, strict=True)}, WIDE),
    ],
)
def test_every_way_to_write_the_classes_gives_one_life(tmp_path, columns, keys):
    write_csv(tmp_path / "a.csv", columns)
    result, doubts = assess(tmp_path, keys + HOURS, required(life() / 2))
    assert result["life_hours"] == pytest.approx(life())
    assert result["life_hours_upper_edges"] == pytest.approx(life(ranges=MIDDLES + 10))
    assert result["cycles"] == COUNTS.sum() and not any(doubts.values())


@pytest.mark.parametrize("corner", ["", "from / to", "0", "MPa"])
@pytest.mark.parametrize("marks", [",.", ";,"])
def test_a_from_to_matrix_with_goodmans_correction(tmp_path, corner, marks):
    levels = np.array([-12.5, 12.5, 37.5, 62.5])
    counts = np.random.default_rng(1).integers(1, 900, (4, 4))
    rows = [[corner, *levels], *([level, *row] for level, row in zip(levels, counts, strict=True))]
    text = "\n".join(marks[0].join(str(it).replace(".", marks[1]) for it in row) for row in rows)
    (tmp_path / "a.csv").write_text(text + "\n")
    keys = MATRIX + HOURS
    result, doubts = assess(tmp_path, keys, "goodman.ultimate_strength = '400 MPa'")
    ranges, means = abs(levels[:, None] - levels), (levels[:, None] + levels) / 2
    corrected = ranges / (1 - np.maximum(means, 0) / 400)
    assert result["life_hours"] == pytest.approx(life(counts, corrected))
    assert result["cycles"] == counts.sum() - counts.trace() and not any(doubts.values())


@pytest.mark.parametrize("layout", ["range-mean", "mean-range"])
def test_a_matrix_that_was_made_from_a_signal_gives_its_life(tmp_path, layout):
    write_log(tmp_path / "signal.txt", values := noise(36_000, sd=15))
    text = f"[field.f]\nfiles = 'signal.txt'\n[fatigue.g]\nstress = 'f.x'\n{LINE}"
    matrix = run(tmp_path, text)["fatigue"]["g"]["matrix"]
    side, top = (
        [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
        for edges in (matrix["range_edges"], matrix["mean_edges"])
    )
    counts = np.array(matrix["cycles"])
    if layout == "mean-range":
        side, top, counts = top, side, counts.T
    columns = dict(zip(top, np.where(counts, counts, np.nan).T, strict=True))
    write_csv(tmp_path / "a.csv", {"class [MPa]": side, **columns, "sum": counts.sum(axis=1)})
    result, _ = assess(tmp_path, f"matrix = '{layout}'\nduration = '60 min'")
    assert result["life_hours"] == pytest.approx(life_of(values), rel=0.01)
    assert result["life_hours_upper_edges"] < life_of(values)


@pytest.mark.parametrize("totals", [False, True])
def test_machines_and_months_in_any_order_feed_an_account(tmp_path, totals):
    hours, counts = months()
    shown = counts.cumsum(axis=1) if totals else counts
    order = np.random.default_rng(2).permutation(hours.size)
    write_months(tmp_path, hours, shown, order, **{"meter [h]": hours.cumsum(axis=1)})
    keys = WIDE + FLEET + "hour_meter = 'meter'\n" + ("totals = true" if totals else BY_COLUMN)
    result, doubts = assess(tmp_path, keys, required(100))
    assert (result["governing_machine"], doubts) == ("M2", {})
    assert result["judged_life"] == pytest.approx(life(counts[2], hours=hours[2].sum()))
    loaded, weld = load_campaign(tmp_path), Reference("fatigue", "g")
    state = loaded.state()
    state.products[weld] = outcomes_of(loaded)["fatigue.g"].product
    use = life_use(loaded.table(weld), Context(weld, state))
    rows = np.lexsort((use.day, use.machine))
    assert use.used[rows] == pytest.approx((counts @ (MIDDLES / 71) ** 3).ravel() / 2e6)
    assert use.meter_end[rows].tolist() == hours.cumsum(axis=1).ravel().tolist()
    assert use.hours[rows].tolist() == hours.ravel().tolist()


def test_files_by_machine_and_mode_under_a_duty_mix(tmp_path):
    for mode, counts in (("load", COUNTS), ("drive", COUNTS // 9)):
        write_csv(tmp_path / f"M1/{mode}.csv", {"a": MIDDLES, "n": counts})
    keys = ROWS + "labels.path = '{machine}/{mode}.csv'\nduty = { load = 0.2, drive = 0.8 }\n"
    result, _ = assess(tmp_path, keys + "duration.each = '500 h'")
    assert result["life_hours"] == pytest.approx(life(0.2 * COUNTS + 0.8 * (COUNTS // 9)))
    with pytest.raises(InputError, match="of each or of all"):
        assess(tmp_path, keys + HOURS)
    assert assess(tmp_path, ROWS + "duration.total = '500 h'")[0]["recorded_hours"] == 500


def changed(counts, where, value):
    counts = counts.copy()
    counts[where] = value
    return counts


def reset(counts):
    return np.concatenate([counts[:, :5].cumsum(axis=1), counts[:, 5:].cumsum(axis=1)], axis=1)


METER = "hour_meter = { column = 'meter', unit = 'h' }\n"


@pytest.mark.parametrize(
    ("slip", "keys", "code"),
    [
        (lambda h, n: (h.cumsum(axis=1), n), BY_COLUMN, "totals-since-new"),
        (lambda h, n: (h, n.cumsum(axis=1)), BY_COLUMN, "totals-since-new"),
        (lambda h, n: (h, n), METER + "totals = true", "counter-fell"),
        (lambda h, n: (h, np.minimum(n, 9999)), BY_COLUMN, "counter-full"),
        (lambda h, n: (h, changed(n, np.s_[1, 5:], 0)), BY_COLUMN, "counter-silent"),
        (lambda h, n: (h, changed(n, np.s_[1, 2:], n[1, 1])), BY_COLUMN, "copied-readings"),
        (lambda h, n: (h, changed(n, np.s_[..., -1], n[..., 3])), BY_COLUMN, "open-class"),
        (lambda h, n: (4 * h, n), BY_COLUMN + METER, "duration-exceeds-meter"),
    ],
)
def test_a_slip_in_a_fleets_counters_undermines(tmp_path, slip, keys, code):
    hours, counts = months()
    write_months(tmp_path, *slip(hours, counts), meter=hours.cumsum(axis=1))
    assert assess(tmp_path, WIDE + FLEET + keys)[1].get(code) is True


@pytest.mark.parametrize("seed", range(12))
def test_sound_counters_raise_no_doubt(tmp_path, seed):
    hours, counts = months(1 + seed % 3, 2 + seed % 7, seed)
    write_months(tmp_path, hours, counts, fuel=hours * 11.3 + counts[..., 2] / 99)
    assert not any(assess(tmp_path, WIDE + FLEET + BY_COLUMN, required(life() / 4))[1].values())


def test_a_counter_that_starts_again_loses_nothing_that_it_counted(tmp_path):
    hours, counts = months()
    write_months(tmp_path, hours, reset(counts), meter=hours.cumsum(axis=1))
    result, doubts = assess(tmp_path, WIDE + FLEET + METER + "totals = true")
    assert result["life_hours"] == pytest.approx(life(counts, hours=hours.sum()))
    assert doubts == {"counter-fell": False}


@pytest.mark.parametrize(("share", "verdict"), [(0.4, "met"), (0.6, "unproven")])
def test_an_unused_column_that_hides_a_hard_worked_machine(tmp_path, share, verdict):
    write_months(tmp_path, *months())
    found = run(tmp_path, campaign(WIDE + BY_COLUMN, required(share * life())))
    assert found["fatigue"]["g"]["verdict"] == verdict and "mixed-conditions" in doubts_in(found)
    assert found["spectrum"]["s"]["unused_columns"] == ["id", "month"]


@pytest.mark.parametrize(("other", "is_doubt"), [(["A", "B"], True), ([-20, 40], False)])
def test_classes_that_repeat_are_machines_or_means(tmp_path, other, is_doubt):
    counts = np.append(COUNTS, COUNTS // 3)
    write_csv(tmp_path / "a.csv", {"q": np.repeat(other, 6), "a": [*MIDDLES] * 2, "n": counts})
    assert assess(tmp_path, ROWS + HOURS)[1] == ({"mixed-conditions": True} if is_doubt else {})


def test_damage_in_one_class_or_in_an_open_one(tmp_path):
    write_csv(tmp_path / "a.csv", {"a": ["0-50", "50-100", "100-150"], "n": [9001, 20002, 0]})
    hours = life(np.array([9001, 20002]), np.array([25, 75]))
    assert assess(tmp_path, ROWS + HOURS, required(hours / 2))[1] == {"wide-classes": True}
    assert assess(tmp_path, ROWS + HOURS, required(hours / 3))[1] == {"wide-classes": False}
    write_csv(tmp_path / "a.csv", {"a": ["0-50", "50-100", ">100"], "n": [9001, 2002, 303]})
    assert assess(tmp_path, ROWS + HOURS)[1] == {"open-class": True}


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("a,n\n10,5\n30,-1\n", ROWS + HOURS, r"line 3.*negative"),
        ("a,n\n10,5\nhigh,1\n", ROWS + HOURS, r"line 3.*'high' is not a class"),
        ("a,n\n10,5\n30,1\n", "range = 'a'\ncount = 'n'\n" + HOURS, "no unit"),
        ("a [bar],n\n10,5\n30,1\n", ROWS + HOURS, "both in bar and in MPa"),
        ("a,n\n10,5\n30,1\n", ROWS.replace("MPa", "kN") + HOURS, "gives no stress"),
        ("a,n\n10,5\n30,1\n", ROWS, "'duration' is missing"),
        ("a,n\n10,5\n30,1\n", ROWS + "duration = 500", "unit is missing"),
        ("a,n,h\n10,5,7\n30,1,9\n", ROWS + BY_COLUMN, r"line 3.*different durations"),
        ("a,n,h\n10,5,0\n30,1,0\n", ROWS + BY_COLUMN, "no operating time"),
        ("a,n,d\n10,5,May\n30,1,May\n", ROWS + HOURS + "date = 'd'", "not a date"),
        ("a,n\n10,5\n30,n/a\n", ROWS + HOURS, r"line 3.*not the same as none"),
        (
            "x,-20,0,20\nn/a,0,90,4\n0,70,0,80\n20,3,60,0\n",
            MATRIX + HOURS,
            "not classes in order|not a class",
        ),
        ("x,(20),0,20\n-20,0,90,4\n0,70,0,80\n20,3,60,0\n", MATRIX + HOURS, "may be in column"),
        ("0-10,1O-2O,20-30\n5,4,3\n", WIDE + HOURS, "'1O-2O' is not a class"),
    ],
)
def test_bad_input_is_refused(tmp_path, text, keys, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        assess(tmp_path, keys)


def test_goodman_needs_the_means(tmp_path):
    write_csv(tmp_path / "a.csv", {"a": MIDDLES, "n": COUNTS})
    with pytest.raises(InputError, match="needs each cycle's mean"):
        assess(tmp_path, ROWS + HOURS, "goodman.ultimate_strength = '400 MPa'")


def test_the_exported_cycles_of_a_signal_give_its_life_again(tmp_path):
    write_log(tmp_path / "signal.txt", values := noise(7200, sd=15))
    run(tmp_path, f"[field.f]\nfiles = 'signal.txt'\n[fatigue.g]\nstress = 'f.x'\n{LINE}")
    out = tmp_path / "out"
    assert execute(["export", str(tmp_path), str(out), "--only", "cycles", "--format", "csv"]) == 0
    keys = "range = 'range'\nmean = 'mean'\ncount = 'count'\nduration = '720 s'"
    result, doubts = assess(out, keys)
    assert result["life_hours"] == pytest.approx(life_of(values)) and not doubts
    assert result["life_hours_upper_edges"] == pytest.approx(life_of(values), rel=0.02)
