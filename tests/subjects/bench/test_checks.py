"""The five general checks on simulated benches: slips are caught, and sound data pass."""

import numpy as np
import pytest

from loadlife.engine.loading import load_campaign
from loadlife.errors import InputError
from tests.steps import outcomes_of

LOADS = np.repeat([8.0, 16, 24, 32], 4)
HOURS = np.arange(11) * 300.0
BENCH = """[bench.b]
files = "bench.csv"
specimen = "id"
load = { column = "p", unit = "MPa" }
time = { column = "t", unit = "h" }
wear = { column = "w", unit = "mm" }
"""
HINGE = """
[hinge.h]
bench = "b"
load = "28 MPa"
wear_limit = "1.5 mm"
initial_wear = "0.3 mm"
required_gamma = 90
service_life = "{hours} h"
"""
TRUE_LIFE = 1.2 / (28 * 5e-6 * np.exp(0.12 * 1.2816))


def worn(seed=0, factors=1.0):
    random = np.random.default_rng(seed)
    rates = 5e-6 * LOADS * random.lognormal(0, 0.12, 16) * factors
    return np.outer(rates, HOURS) + random.normal(0, 0.001, (16, 11)) * (HOURS > 0)


@pytest.fixture
def run(write):
    def run_bench(wear, keys=BENCH, share=0.6, ids=None, **columns):
        """A column has a value for each specimen or for each reading. NaN ends a test."""
        cells = [np.broadcast_to(np.asarray(own).T, (11, 16)).T for own in columns.values()]
        rows = [
            ",".join(
                [ids[n] if ids else f"S{n}", f"{LOADS[n]},{HOURS[at]},{wear[n, at]:.4f}"]
                + [str(own[n, at]) for own in cells]
            )
            for n, at in np.argwhere(~np.isnan(wear))
        ]
        write("bench.csv", "\n".join([",".join(["id,p,t,w", *columns]), *rows, ""]))
        text = keys + HINGE.format(hours=share * TRUE_LIFE)
        return outcomes_of(load_campaign(write("campaign.toml", text)))

    return run_bench


def undermining(outcomes):
    return {it.key for outcome in outcomes.values() for it in outcome.notices if it.undermines}


def notice(outcome, key):
    (found,) = (one for one in outcome.notices if one.key == key)
    return found


def life(outcomes):
    return outcomes["hinge.h"].figure.value


@pytest.mark.parametrize("seed", range(3))
def test_columns_that_restate_the_load_or_the_wear_or_do_nothing_pass(run, seed):
    wear, random = worn(seed), np.random.default_rng(seed)
    harmless = {"speed": 2.4 * LOADS, "rig": np.arange(16) + 700, "lot": list("AB") * 8}
    harmless |= {"mg": wear * 4450, "room": random.normal(21, 1, wear.shape).round(1)}
    outcomes = run(wear, **harmless)
    assert not undermining(outcomes)
    assert outcomes["bench.b"].unused_columns == list(harmless)


@pytest.mark.parametrize("heading", ["n", "wear_note", "speed"])
def test_a_column_that_goes_with_the_load_is_found_under_any_heading(run, heading):
    outcomes = run(worn(), **{heading: 320 / LOADS})
    assert undermining(outcomes) == {"mixed-conditions.follows-load"}


def test_a_lot_is_found_in_a_column_or_in_the_ids(run):
    lots = np.resize(["X", "Y"], 16)
    wear = worn(factors=np.where(lots == "X", 1.0, 0.55))
    found = notice(run(wear, q=lots)["bench.b"], "mixed-conditions.explains")
    assert (found.values["worst"], found.values["factor"]) == ("X", pytest.approx(1.35, abs=0.1))
    by_id = run(wear, ids=[f"{lot}-{n}" for n, lot in enumerate(lots)])
    assert notice(by_id["bench.b"], "mixed-conditions.explains").values["column"] == "id"


def test_a_remark_marks_tests_that_ended_early_but_not_a_planned_short_level(run):
    wear, remarks = worn(), np.full((16, 11), "", dtype="U9")
    for specimen, last in ((9, 4), (12, 3), (14, 6)):
        wear[specimen, last + 1 :], remarks[specimen, last] = np.nan, "задир"
    assert (
        notice(run(wear, z=remarks)["bench.b"], "mixed-conditions.ends-early").values["count"] == 3
    )
    wear = worn()
    wear[12:, 7:] = np.nan
    assert not undermining(run(wear, force=2.4 * LOADS))


def test_a_counter_shows_that_the_rig_often_stood(run):
    running = np.cumsum(np.random.default_rng(1).choice([30, 90, 300], (16, 11)), axis=1)
    running -= running[:, :1]
    wear = worn()[:, -1:] / HOURS[-1] * running
    assert "mixed-conditions.counter" in undermining(run(wear, n=3600 * running))


def test_a_second_measure_of_the_wear_that_is_deeper_is_offered_in_its_place(run):
    wear = worn()
    found = notice(run(wear, top=1.6 * wear)["bench.b"], "mixed-conditions.deeper")
    assert found.values["factor"] == pytest.approx(1.6, rel=1e-3) and found.undermines
    assert found.alternative == {"wear": {"column": "top", "unit": "mm"}}
    assert not undermining(run(wear, least=0.7 * wear))


@pytest.mark.parametrize("measured", ["wear", "clearance"])
def test_readings_at_the_probes_end_are_left_out(run, measured):
    new = np.linspace(0.02, 0.08, 16)[:, None] * (measured == "clearance")
    keys = BENCH.replace('"mm"', f'"mm", measured = "{measured}"')
    outcomes = run(np.minimum(worn() + new, 0.3), keys)
    assert notice(outcomes["bench.b"], "readings-at-ceiling.left-out").values["level"] == 0.3
    assert life(outcomes) == pytest.approx(life(run(worn())), rel=0.02)


def test_a_probe_that_ends_at_once_undermines(run):
    assert "readings-at-ceiling" in undermining(run(np.minimum(worn(), 0.08)))


def test_copied_readings_are_left_out(run):
    wear = worn()
    wear[8:, 7:] = wear[8:, 6:7]
    outcomes = run(wear)
    # The highest of them may as well be the gauge's end.
    counts = [it.values["count"] for it in outcomes["bench.b"].notices if "left-out" in it.key]
    assert sum(counts) in (32, 33) and notice(outcomes["bench.b"], "copied-readings.left-out")
    assert life(outcomes) == pytest.approx(life(run(worn())), rel=0.02)


def test_coarse_readings_undermine_only_where_a_step_decides(run):
    wear = np.floor(np.maximum(worn(), 0) / 0.15) * 0.15
    outcomes = run(wear, share=0.95 * run(wear)["hinge.h"].figure.cautious / TRUE_LIFE)
    assert notice(outcomes["hinge.h"], "coarse-readings.life").undermines
    assert not undermining(run(wear, share=0.3))
    assert not undermining(run(np.round(worn(), 2), share=0.8))


def test_wear_since_the_last_reading_is_priced_as_its_total(run):
    wear = worn()
    wear[:, 1:] = np.diff(wear) * np.linspace(1, 1.03, 10)
    outcomes = run(wear, share=3)
    ratio = notice(outcomes["hinge.h"], "wear-not-total.life").values["ratio"]
    assert "wear-not-total.life" in undermining(outcomes)
    assert ratio * life(outcomes) == pytest.approx(life(run(worn())), rel=0.05)


def test_a_gauge_that_was_set_to_zero_again_is_priced_without_that_interval(run):
    wear = worn()
    wear[:, 8:] -= wear[:, 4:5]
    keys = BENCH + 'steady_from = "0 h"\n'
    outcomes = run(wear, keys, share=1.2)
    ratio = notice(outcomes["hinge.h"], "wear-interrupted.life").values["ratio"]
    assert undermining(outcomes) == {"wear-interrupted.life"}
    assert ratio * life(outcomes) == pytest.approx(life(run(worn())), rel=0.03)


@pytest.mark.parametrize(("right", "wrong"), [('"mm"', '"um"'), ('"h"', '"d"'), ('"MPa"', '"GPa"')])
def test_a_unit_that_is_wrong_by_far_shows_in_the_values(run, right, wrong):
    outcome = run(worn(), BENCH.replace(right, wrong))["bench.b"]
    assert notice(outcome, "outside-physical-range").undermines == "answers"


def ready(write, loads, rates):
    rows = (f"{load},{rate:.5g}" for load, rate in zip(loads, rates, strict=True))
    write("rates.csv", "\n".join(["p [MPa],v [mm/h]", *rows, ""]))
    text = '[bench.b]\nfiles = "rates.csv"\nload = "p"\nrate = "v"\n'
    return outcomes_of(load_campaign(write("campaign.toml", text)))


def test_ready_rates_that_were_pasted_twice_or_stop_at_a_top_undermine(write):
    rates = worn()[:, -1] / HOURS[-1]
    assert not undermining(ready(write, LOADS, rates))
    assert undermining(ready(write, [*LOADS] * 2, [*rates] * 2)) == {"copied-readings.units"}
    assert undermining(ready(write, LOADS, np.minimum(rates, 1.1e-4))) == {"readings-at-ceiling"}


def edits(outcomes):
    return {(it.key, it.backed): it for it in outcomes["bench.b"].edits}


def test_only_a_lone_outlier_or_a_copy_backs_its_exclusion(run):
    factors = np.ones(16)
    factors[5] = 3
    assert set(edits(run(worn(factors=factors), BENCH + 'exclude = "S5"'))) == {("exclude", True)}
    assert set(edits(run(worn(), BENCH + 'exclude = "S5"'))) == {("exclude", False)}
    wear = worn()
    wear[1] = wear[0]
    found = edits(run(wear, BENCH + 'exclude = ["S1", "S9", "S13"]'))
    assert found["exclude", True].undo == {"exclude": ["S9", "S13"]}
    assert found["exclude", False].undo == {"exclude": ["S1"]}


@pytest.mark.parametrize(("start", "backed"), [("600 h", True), ("50 %", True), ("2400 h", False)])
def test_a_late_end_of_running_in_is_not_backed(run, start, backed):
    assert set(edits(run(worn(), f'{BENCH}steady_from = "{start}"'))) == {("steady_from", backed)}


def test_a_choice_of_specimens_by_where_is_not_backed(run):
    picked = f"where = {{ id = {[f'S{n}' for n in range(1, 16)]} }}"
    assert set(edits(run(worn(), BENCH + picked))) == {("where", False)}
    assert set(edits(run(worn(), BENCH + 'where = { q = "A" }', q=["A"] * 16))) == {("where", True)}


def test_one_load_in_a_wrong_unit_gets_the_blame_alone(run):
    loads = ", ".join(f'S{n} = "{load} {"MPa" if n else "mm"}"' for n, load in enumerate(LOADS))
    keys = BENCH.replace('column = "p", unit = "MPa"', f"specimens = {{ {loads} }}")
    with pytest.raises(InputError, match="the load of 'S0' is in mm, and the others in MPa"):
        run(worn(), keys)
