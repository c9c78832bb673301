"""Measured loads are never safer than their record, whatever the mode, size or machine."""

import math

import numpy as np
import pytest
from scipy import stats

from loadlife.engine.run import run
from loadlife.errors import InputError
from tests.subjects.strength.asking import SCORES, STEEL, FakeRecords, ask, in_service, lifts, tail

HOURS = 'service_time = "100 h"\n'
REQUIRED = "required_reliability = 0.999\n"
CALM = np.random.default_rng(1).normal(90, 10, 400)


def gauged(name="boom", channel="s", more=""):
    return f'[part.{name}]\nstress = {{ channel = "shift.{channel}"{more} }}\n{STEEL}\n'


def formula(text, channels, name="g"):
    variables = "".join(f'variables.{it} = {{ channel = "shift.{it}" }}\n' for it in channels)
    steel = STEEL.replace("strength", "variables.r")
    return f'[limit_state.{name}]\nformula = "{text}"\n{steel}\n{variables}'


def bar(diameter, more=""):
    section = f'section = {{ shape = "round", diameter = "{diameter} mm" }}'
    loads = 'axial = { channel = "shift.n" }\nbending = { channel = "shift.m" }'
    return f"[part.bar]\n{section}\n{STEEL}\n{loads}\n{more}"


def records(machines=None, **channels):
    units = {"n": "kN", "m": "kN*m"}
    named = {f"shift.{key}": (it, units.get(key, "MPa")) for key, it in channels.items()}
    return FakeRecords(named, machines=machines or {})


def two_kinds_of_work(seed, count=300, sign=1):
    """Pulls and bends take turns. Bending governs a thin bar, and tension a thick one."""
    rng, (pulls, bends) = np.random.default_rng(seed), np.zeros((2, count))
    pulls[::2], bends[1::2] = rng.normal(2600, 160, count // 2), rng.normal(12, 0.8, count // 2)
    return records(n=sign * lifts(pulls, 0), m=sign * lifts(bends, 0))


def steady_and_peaky(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(215, 2, 3000), lifts(rng.lognormal(math.log(45), 0.45, 300).clip(21, 200))


def risk(result, key="in_service"):
    return result[key]["failure_probability"]


@pytest.mark.parametrize("text", [gauged(), formula("r - s", "s"), gauged(more=', law = "normal"')])
def test_without_a_service_the_records_own_worst_load_is_judged(tmp_path, text):
    result, _ = ask(tmp_path, text + REQUIRED, records(s=lifts(np.insert(CALM, 123, 378))))
    assert risk(result, "over_record") == pytest.approx(tail(-1))
    assert risk(result, "exact") < 1e-3
    assert (result["basis"], result["requirement_met"]) == ("over_record", False)
    assert result["safety_factor"] == pytest.approx(350 / 378)
    worst, second = result["worst_loads"][:2]
    assert (worst["time"], worst["channel"], *worst["loads"].values()) == (1235, "shift.s", 378)
    assert list(second["loads"].values()) == [CALM.max()]


def test_each_strength_meets_the_recorded_load_that_is_worst_for_it(tmp_path):
    text = formula("min(r - a, q - b)", "ab") + 'variables.q = { mean = "400 MPa", sd = "60 MPa" }'
    first, second = lifts([250, 30, 30]), lifts([30, 30, 220])
    result, _ = ask(tmp_path, text, records(a=first, b=second))
    assert risk(result, "over_record") == pytest.approx(1 - tail(-100 / 28) * tail(-3), rel=2e-3)


def test_the_worst_loads_of_separate_records_are_taken_together(tmp_path):
    text = formula("r - abs(a + b)", "ab").replace("shift.b", "other.b")
    channels = {"shift.a": (lifts([100, -90], 0), "MPa"), "other.b": (lifts([10, -160], 0), "MPa")}
    result, warnings = ask(tmp_path, text, FakeRecords(channels))
    assert risk(result, "over_record") == pytest.approx(tail(100 / 28))
    assert "separate-records" in warnings


@pytest.mark.parametrize("service", ["applications = 500", 'service_time = "4010 s"'])
@pytest.mark.parametrize("law", ["", ', law = "normal"'])
def test_a_service_as_long_as_the_record_is_no_safer_than_it(tmp_path, service, law):
    result, _ = ask(tmp_path, gauged(more=law) + service, records(s=lifts(np.append(CALM, 290))))
    assert risk(result) >= risk(result, "over_record") == pytest.approx(tail(60 / 28))


@pytest.mark.parametrize("seed", range(3))
def test_more_load_or_more_service_never_lowers_the_risk(tmp_path, seed):
    stress = lifts(np.random.default_rng(seed).gumbel(90, 10, 200))
    found = [
        ask(tmp_path, f'{gauged()}service_time = "{hours} h"', records(s=factor * stress))[0]
        for factor, hours in ((1, 0.3), (1, 0.6), (1, 100), (1.03, 100), (1.03, 150))
    ]
    assert np.diff([risk(each) for each in found]).min() > 0
    assert all(np.diff(each["service_curve"]["failure_probability"]).min() >= 0 for each in found)


@pytest.mark.parametrize(
    ("one", "both", "seed"),
    [
        ("r - b", "min(r - b, r - a)", 0),
        ("r - b", "r - max(a, b)", 1),
        ("r - b", "r - (a if a > b else b)", 2),
        ("r - (b + c) / 2", "min(r - a, r - (b + c) / 2)", 3),
    ],
)
def test_another_way_to_fail_never_lowers_the_risk(tmp_path, one, both, seed):
    steady, peaky = steady_and_peaky(seed)
    measured = records(a=steady, b=peaky, c=peaky + np.random.default_rng(0).normal(0, 1, 3000))
    alone, joined, other = (
        ask(tmp_path, formula(text, "abc") + HOURS, measured)[0] for text in (one, both, "r - a")
    )
    assert risk(alone) > 10 * risk(other)
    assert 0.98 * risk(alone) < risk(joined) < 1.5 * risk(alone)


def test_a_long_tail_in_compression_is_not_hidden_by_higher_tension(tmp_path):
    pushes = -np.random.default_rng(1).lognormal(math.log(40), 0.45, 300).clip(max=170)
    pulls = np.random.default_rng(2).normal(180, 1, 300)
    both = lifts(np.column_stack([pushes, pulls]).ravel(), 0)
    result, _ = ask(tmp_path, gauged() + HOURS, records(s=both))
    alone, _ = ask(tmp_path, formula("r + s", "s") + HOURS, records(s=both))
    assert risk(result) == pytest.approx(risk(alone), rel=0.02, abs=0)
    assert risk(result) > 1000 * risk(result, "over_record")


def test_independent_peaks_on_two_sides_add_their_rates(tmp_path):
    heights = np.random.default_rng(3).normal(120, 15, 300)
    reversing = records(s=lifts(np.column_stack([heights, -heights]).ravel(), 0))
    both = ask(tmp_path, gauged() + HOURS, reversing)[0]
    doubled = ask(tmp_path, formula("r - s", "s") + 'service_time = "200 h"', reversing)[0]
    assert risk(both) == pytest.approx(risk(doubled), rel=0.02, abs=0)


@pytest.mark.parametrize("seed", range(2))
def test_another_member_never_lowers_the_risk(tmp_path, seed):
    steady, peaky = steady_and_peaky(seed)
    stay = f'[part.stay]\nstress = "260 MPa"\n{STEEL}\n'
    text = gauged("a", "a") + gauged("b", "b") + stay + f"[structure.s]\n{HOURS}parts = "
    one, two, three = (
        ask(tmp_path, text + parts, records(a=steady, b=peaky))[0]
        for parts in ('["b"]', '["b", "a"]', '["b", "a", "stay"]')
    )
    assert risk(one) < risk(two)
    assert risk(three) == pytest.approx(1 - (1 - risk(two)) * tail(-90 / 28), rel=0.005, abs=0)
    assert risk(three, "over_record") > tail(90 / 28)


def test_a_member_keeps_its_own_applications_within_a_service_time(tmp_path):
    lug = (
        f'[part.lug]\nstress = {{ mean = "150 MPa", sd = "20 MPa" }}\n{STEEL}\napplications = 1e5\n'
    )
    text = f'{gauged()}{lug}[structure.s]\nparts = ["boom", "lug"]\n{HOURS}'
    result, _ = ask(tmp_path, text, records(s=lifts(CALM)))
    assert risk(result) == pytest.approx(
        in_service(tail((200 + 28 * SCORES) / 20), 1e5), rel=0.005, abs=0
    )


@pytest.mark.parametrize(("service", "seed"), [(HOURS, 0), ("", 1)])
def test_a_size_is_the_same_from_any_start_and_holds_when_assessed_afresh(tmp_path, service, seed):
    wanted, loads = (
        service + 'size = { solve = "diameter", reliability = 0.999 }',
        two_kinds_of_work(seed),
    )
    thin, thick = (ask(tmp_path, bar(start, wanted), loads)[0]["size"] for start in (60, 140))
    basis = "in_service" if service else "over_record"
    assert thin[basis] == pytest.approx(thick[basis], rel=1e-3)
    assert risk(ask(tmp_path, bar(thin[basis], service), loads)[0], basis) == pytest.approx(
        1e-3, 0.02
    )
    assert thin[basis] > math.sqrt(4e3 * loads.channels["shift.n"][0].max() / math.pi / 264)


def test_flipping_every_measured_load_changes_nothing(tmp_path):
    pulled, pushed = (
        ask(tmp_path, bar(125, HOURS), two_kinds_of_work(2, sign=it))[0] for it in (1, -1)
    )
    for key in ("exact", "over_record", "in_service"):
        assert risk(pushed, key) == pytest.approx(risk(pulled, key), rel=1e-6, abs=0)


@pytest.mark.parametrize("law", ["gumbel", "lognormal", "exponential"])
def test_a_skewed_law_of_a_negative_load_is_the_mirror_of_the_positive_one(tmp_path, law):
    def stated(mean):
        load = f'axial = {{ mean = "{mean} kN", sd = "40 kN", law = "{law}" }}'
        size = 'size = { solve = "axial", reliability = 0.999 }'
        section = 'section = { shape = "round", diameter = "40 mm" }'
        return ask(tmp_path, "\n".join(["[part.p]", section, STEEL, load, size]))[0]

    def measured(sign):
        return ask(tmp_path, gauged(more=f', law = "{law}"'), records(s=sign * lifts(CALM)))[0]

    pulled, pushed = stated(200), stated(-200)
    assert risk(pushed, "exact") == pytest.approx(risk(pulled, "exact"), rel=1e-3, abs=0)
    assert pushed["size"]["exact"] == pytest.approx(-pulled["size"]["exact"], rel=1e-3)
    assert pushed["inputs"]["axial"]["law"] == law
    assert risk(measured(-1), "exact") == pytest.approx(risk(measured(1), "exact"), rel=1e-3, abs=0)


def test_a_limit_state_keeps_a_negative_gumbel_law_as_stated(tmp_path):
    text = '[limit_state.g]\nformula = "-x"\nvariables.x = { mean = -100, sd = 20, law = "gumbel" }'
    truth = stats.gumbel_r(-100 - np.euler_gamma * 15.594, 15.594).sf(0)
    assert risk(ask(tmp_path, text)[0], "exact") == pytest.approx(truth, rel=1e-3)


VALVED = lifts(np.random.default_rng(4).normal(200, 35, 300).clip(max=250))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("law", ["", ', law = "normal"'])
def test_a_valve_bounds_the_extension(tmp_path, sign, law):
    service = "applications = 1e9\n" if law else HOURS
    text = gauged(more=f', at_most = "0.25 GPa"{law}') + service + REQUIRED
    result, warnings = ask(tmp_path, text, records(s=sign * VALVED))
    assert risk(result) == pytest.approx(tail(100 / 28), rel=0.005, abs=0)
    assert (result["requirement_met"], result["doubts"]) == (True, [])
    assert "peaks-under-a-ceiling" not in warnings


def test_a_ceiling_is_pointed_out_only_where_there_is_one(tmp_path):
    for stress, expected in ((VALVED, True), (-VALVED, True), (lifts(CALM), False)):
        warnings = ask(tmp_path, gauged() + HOURS, records(s=stress))[1]
        assert ("peaks-under-a-ceiling" in warnings) is expected


def test_a_record_just_past_its_bound_raises_it_and_one_far_past_is_refused(tmp_path):
    result, _ = ask(tmp_path, gauged(more=', at_most = "246 MPa"') + HOURS, records(s=VALVED))
    assert risk(result) == pytest.approx(tail(100 / 28), rel=0.005, abs=0)
    for most, words in (
        ("240 MPa", "at_most = 240 MPa, but .* 250 MPa"),
        ("9 kN", "at_most is in kN"),
    ):
        with pytest.raises(InputError, match=words):
            ask(tmp_path, gauged(more=f', at_most = "{most}"'), records(s=-VALVED))


def fleet(*heights):
    ends = np.cumsum([0, *(10 * len(each) for each in heights)])
    rows = {f"M{at + 1}": slice(ends[at], ends[at + 1]) for at in range(len(heights))}
    return rows, lifts(np.concatenate(heights))


def test_the_hardest_worked_machine_decides_the_verdict_and_the_size(tmp_path):
    machines, stress = fleet(*[CALM] * 9, 2 * CALM[:100])
    size = 'size = { solve = "strength", reliability = 0.999 }\n'
    text, measured = gauged() + 'service_time = "1 h"\n', records(machines, s=stress)
    result, _ = ask(tmp_path, text + size, measured)
    own = {name: each["failure_probability"] for name, each in result["by_machine"].items()}
    assert own["M1"] < 1e-9 and own["M10"] > 2 * risk(result)
    assert result["governing_machine"] == "M10"
    between = f"required_reliability = {1 - 1.5 * risk(result)}\n"
    assert ask(tmp_path, text + between, measured)[0]["requirement_met"] is False
    whole = f'{text}[structure.s]\nparts = ["boom"]\n{between}'
    assert ask(tmp_path, whole, measured)[0]["requirement_met"] is False
    sized, _ = ask(tmp_path, text.replace("350", str(result["size"]["in_service"])), measured)
    assert sized["by_machine"]["M10"]["failure_probability"] == pytest.approx(1e-3, rel=0.02, abs=0)


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_fleet_is_met(tmp_path, seed):
    machines, stress = fleet(*np.random.default_rng(seed).normal(90, 10, (5, 120)), CALM[:4])
    result, warnings = ask(tmp_path, gauged() + HOURS + REQUIRED, records(machines, s=stress))
    assert (result["requirement_met"], result["doubts"]) == (True, [])
    assert "few-peaks" in warnings


def test_one_machines_bound_can_leave_the_verdict_in_doubt(tmp_path):
    machines, stress = fleet(np.tile(CALM, 5), 2 * CALM[:200])
    text, measured = gauged() + 'service_time = "1 h"\n', records(machines, s=stress)
    hard = ask(tmp_path, text, measured)[0]["by_machine"]["M2"]
    required = f"required_reliability = {1 - 0.9 * hard['failure_probability_upper']}"
    result, _ = ask(tmp_path, text + required, measured)
    assert (result["requirement_met"], result["doubts"]) == (True, ["requirement-in-doubt.machine"])


def test_real_files_give_the_same_under_any_names_and_know_their_fitted_law(write, tmp_path):
    rng = np.random.default_rng(5)
    stresses = [
        np.where(rng.random(9000) < 0.6, rng.normal(30, 4, 9000), rng.normal(mean, 25, 9000))
        for mean in (170, 170, 170)
    ]
    text = '[field.shift]\nfiles = "*/*.csv"\nlabels = { path = "{machine}/*.csv" }\n'
    text += gauged() + HOURS + gauged("lawed", more=', law = "fitted"')
    found = []
    for folder, names in (("one", ["A/1", "A/2", "B/1"]), ("two", ["Z/y", "Z/x", "C/1"])):
        for name, stress in zip(names, stresses, strict=True):
            rows = "".join(f"{100 + at / 10:.1f},{value:.3f}\n" for at, value in enumerate(stress))
            write(f"{folder}/{name}.csv", f"time [s],s [MPa]\n{rows}")
        found.append(run(write(f"{folder}/campaign.toml", text), tmp_path / folder / "ws")["part"])
    one, two = (each["boom"] for each in found)
    for key in ("exact", "over_record", "in_service"):
        assert risk(one, key) == pytest.approx(risk(two, key), rel=1e-9, abs=0)
    assert one["by_machine"]["A"]["beta"] == pytest.approx(two["by_machine"]["Z"]["beta"], rel=1e-9)
    file, row = np.unravel_index(np.argmax(stresses), (3, 9000))
    worst = one["worst_loads"][0]
    assert (worst["file"], worst["time"]) == (
        ["A/1.csv", "A/2.csv", "B/1.csv"][file],
        pytest.approx(row / 10),
    )
    lawed = found[0]["lawed"]
    assert lawed["inputs"]["stress"]["law"] == one["fitted_law"]["laws"]["stress"] == "two-mode"
    assert risk(lawed, "exact") == pytest.approx(
        0.4 * tail(180 / math.hypot(28, 25)), rel=0.15, abs=0
    )
    assert one["fitted_law"]["exact"] == pytest.approx(risk(lawed, "exact"), rel=0.02, abs=0)
