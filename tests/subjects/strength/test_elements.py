import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

from loadlife.engine.loading import load_campaign
from tests.steps import outcomes_of
from tests.subjects.strength.asking import SCORES, STEEL, ask, in_service, limit_state, tail
from tests.support import ROOT

LUG = f'[part.lug]\nstress = {{ mean = "200 MPa", sd = "30 MPa" }}\n{STEEL}\n'
ROD = f"""[part.rod]
section = {{ shape = "round", diameter = "25 mm" }}
axial = {{ mean = "70 kN", sd = "9 kN" }}
{STEEL}
"""
BOX = f"""[part.boom]
section = {{ shape = "box", height = "300 mm", width = "150 mm", thickness = "9 mm" }}
{STEEL}
"""
ROD_AREA = math.pi * 25**2 / 4


def test_unused_variables_do_not_change_beta(tmp_path):
    alone, _ = ask(tmp_path, limit_state("3 - x1 * x2", 2))
    padded, warnings = ask(tmp_path, limit_state("3 - x1 * x2", 8))
    assert padded["exact"]["beta"] == alone["exact"]["beta"]
    assert "unused-variable" in warnings


def test_a_margin_that_never_fails_gives_a_bound_and_no_made_up_number(tmp_path):
    result, warnings = ask(
        tmp_path, limit_state("1 + x1**2", more="required_reliability = 0.999999999")
    )
    exact = result["exact"]
    assert (exact["failure_probability"], exact["beta"], exact["reliability"]) == (None,) * 3
    assert exact["method"] == "no-failure-seen"
    assert exact["failure_probability_below"] < 1e-5
    assert result["linearized"]["failure_probability"] is None
    assert result["requirement_met"] is False
    assert warnings == ["only-a-bound.none-seen", "requirement-in-doubt.bound"]


def test_two_identical_failure_modes_count_once(tmp_path):
    result, _ = ask(tmp_path, limit_state("min(3 - x1, 3 - x1)"))
    assert result["exact"]["failure_probability"] == pytest.approx(0.00135, rel=1e-3)


def test_a_negative_mean_with_a_cv_has_a_positive_sd(tmp_path):
    result, _ = ask(tmp_path, limit_state("x1 + 130", law="{ mean = -100, cv = 0.1 }"))
    assert result["inputs"]["x1"]["sd"] == pytest.approx(10)
    assert result["exact"]["beta"] == pytest.approx(3)


def test_a_gumbel_law_keeps_its_mean_and_sd(tmp_path):
    result, _ = ask(
        tmp_path, limit_state("200 - x1", law='{ mean = 100, sd = 20, law = "gumbel" }')
    )
    scale = 20 * math.sqrt(6) / math.pi
    law = stats.gumbel_r(100 - np.euler_gamma * scale, scale)
    assert (law.mean(), law.std()) == pytest.approx((100, 20))
    assert result["exact"]["failure_probability"] == pytest.approx(law.sf(200), rel=1e-4)


def test_a_formula_without_a_value_in_part_of_the_space_gives_a_bound(tmp_path):
    result, warnings = ask(tmp_path, limit_state("sqrt(7) - sqrt(x1)", law="{ mean = 3, sd = 1 }"))
    assert result["exact"]["failure_probability"] is None
    assert result["exact"]["failure_probability_below"] == pytest.approx(
        tail(3) + tail(4), rel=1e-3
    )
    assert "formula-undefined" in warnings


def test_a_gap_too_remote_to_matter_is_passed_over(tmp_path):
    result, _ = ask(tmp_path, limit_state("sqrt(12) - sqrt(x1)", law="{ mean = 9, sd = 1 }"))
    assert result["exact"]["beta"] == pytest.approx(3, abs=1e-3)


def test_a_formula_has_a_safety_factor_and_results_in_megapascals(tmp_path):
    text = """[limit_state.pin]
formula = "strength - force / area - residual"
variables = { strength = { mean = "0.4 GPa", cv = 0.1 }, force = { mean = "15 kN", cv = 0.2 } }
constants = { area = "1 cm^2", residual = "50 MPa" }
"""
    result, _ = ask(tmp_path, text)
    assert result["safety_factor"] == pytest.approx(2)
    assert result["units"]["stress"] == "MPa"
    assert (result["linearized"]["margin_mean"], result["exact"]["beta"]) == pytest.approx((200, 4))


def test_compression_is_as_dangerous_as_tension(tmp_path):
    for text in (LUG.replace('"200', '"-200'), LUG):
        assert ask(tmp_path, text)[0]["exact"]["beta"] == pytest.approx(150 / math.hypot(28, 30))
    pushed, pulled = (ask(tmp_path, text)[0] for text in (ROD.replace('"70', '"-70'), ROD))
    assert pushed["exact"]["beta"] == pytest.approx(pulled["exact"]["beta"], rel=1e-4)


def test_a_stated_stress_that_reverses_is_warned_of(tmp_path):
    assert "stress-reverses" in ask(tmp_path, LUG.replace('"200', '"0'))[1]
    assert ask(tmp_path, LUG)[1] == []


@pytest.mark.parametrize(("scales", "scatter"), [("load", 1.4 * 9e3), ("mean", 9e3)])
def test_the_dynamic_factor_scales_the_scatter_unless_told_not_to(tmp_path, scales, scatter):
    result, _ = ask(tmp_path, f'{ROD}dynamic_factor = 1.4\ndynamic_scales = "{scales}"')
    beta = (350 - 1.4 * 70e3 / ROD_AREA) / math.hypot(28, scatter / ROD_AREA)
    assert (result["linearized"]["beta"], result["exact"]["beta"]) == pytest.approx(
        (beta,) * 2, 1e-4
    )


@pytest.mark.parametrize("rho", [-1, 0.6])
def test_a_correlation_enters_both_methods(tmp_path, rho):
    pair = f'correlations = [{{ between = ["stress", "strength"], coefficient = {rho} }}]'
    result, _ = ask(tmp_path, LUG + pair)
    beta = 150 / math.sqrt(28**2 + 30**2 - 2 * rho * 28 * 30)
    assert (result["linearized"]["beta"], result["exact"]["beta"]) == pytest.approx((beta, beta))


def test_a_load_with_a_zero_mean_escapes_only_the_linearized_method(tmp_path):
    text = ROD.replace("axial", "torque").replace('"70 kN", sd = "9 kN"', '"0 N*m", sd = "130 N*m"')
    result, warnings = ask(tmp_path, text)
    sd = 2 * 16 * 130e3 / (math.pi * 25**3)
    assert result["exact"]["failure_probability"] == pytest.approx(
        2 * tail(350 / math.hypot(28, sd)), 1e-3
    )
    assert "linearization.low" in warnings


@pytest.mark.parametrize(
    ("loads", "location"),
    [
        ('axial = "-90 kN"\nbending = "60 kN*m"\nlateral_bending = "-9 kN*m"', "bottom-right"),
        ('shear = "500 kN"\nbending = "5 kN*m"', "right"),
        ('lateral_shear = "250 kN"\naxial = "90 kN"\nbending = "5 kN*m"', "top"),
    ],
)
def test_the_governing_point_of_a_box_is_named(tmp_path, loads, location):
    result, _ = ask(tmp_path, BOX + loads)
    section = result["section"]
    assert section["governing_point"]["location"] == location
    highest = max(point["stress_mean"] for point in section["contour"])
    assert result["linearized"]["stress_mean"] == pytest.approx(highest)
    assert result["exact"]["beta"] == pytest.approx((350 - highest) / 28)


def test_the_densities_are_those_of_the_stated_laws(tmp_path):
    found = ask(tmp_path, LUG)[0]["densities"]
    assert found["stress"] == pytest.approx(stats.norm.pdf(found["values"], 200, 30), abs=2e-4)
    assert found["strength"] == pytest.approx(stats.norm.pdf(found["values"], 350, 28), abs=2e-4)


def test_a_requirement_is_judged_in_service_where_a_service_is_stated(tmp_path):
    once, _ = ask(tmp_path, f"{LUG}required_reliability = 0.999")
    often, _ = ask(tmp_path, f"{LUG}required_reliability = 0.999\napplications = 1000")
    assert (once["basis"], once["requirement_met"]) == ("exact", True)
    assert (often["basis"], often["requirement_met"]) == ("in_service", False)
    assert (often["in_service"]["covers"], often["exact"]["covers"]) == (
        "applications",
        "one-application",
    )
    single, curve = tail((150 + 28 * SCORES) / 30), often["service_curve"]
    expected = [in_service(single, count) for count in curve["values"]]
    assert curve["failure_probability"] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("size", [5, 10, 50])
def test_the_bound_for_one_sampled_variable_is_near_the_exact_tolerance_limit(tmp_path, size):
    text = limit_state(
        "x1", law=f"{{ mean = 3, sd = 1, n = {size} }}", more="required_reliability = 0.998"
    )
    result, warnings = ask(tmp_path, text)
    root = math.sqrt(size)
    exact = optimize.brentq(lambda beta: stats.nct.cdf(3 * root, size - 1, beta * root) - 0.9, 0, 3)
    assert stats.norm.ppf(result["exact"]["reliability_lower"]) == pytest.approx(exact, abs=0.04)
    assert result["requirement_met"] is True
    assert "requirement-in-doubt.samples" in warnings


def test_a_makers_breaking_force_stands_in_for_the_wire_strength(tmp_path):
    rope = """[rope.line]
breaking_force = { mean = "300 kN", sd = "20 kN" }
tension = { mean = "10 tf", cv = 0.15 }
dynamic_factor = 1.6
"""
    peak = 1.6 * 98.0665
    for more, unit in (("", "kN"), ('diameter = { mean = "22 mm", cv = 0.02 }', "MPa")):
        result, _ = ask(tmp_path, rope + more)
        assert result["exact"]["beta"] == pytest.approx((300 - peak) / math.hypot(20, 0.15 * peak))
        assert result["safety_factor"] == pytest.approx(300 / peak)
        assert result["units"]["stress"] == unit


def test_a_ropes_stresses_add_and_the_sheave_is_not_amplified(tmp_path):
    text = """[rope.line]
diameter = "20 mm"
strength = { mean = "1570 MPa", sd = "110 MPa" }
tension = "100 kN"
bending = "50 N*m"
dynamic_factor = 2
sheave = { diameter = "0.5 m", wire_diameter = "1 mm", modulus = "100 GPa" }
"""
    result, warnings = ask(tmp_path, text)
    expected = 2 * 1e5 / (100 * math.pi) + 2 * 32 * 5e4 / (math.pi * 8000) + 200
    assert result["linearized"]["stress_mean"] == pytest.approx(expected)
    assert "solid-rope" in warnings


def test_the_papers_examples_give_the_recomputed_figures():
    outcomes = outcomes_of(load_campaign(ROOT / "data" / "papers"))

    def part(name):
        return outcomes[f"part.{name}"].result

    assert part("lp30b_axle")["linearized"]["reliability"] == pytest.approx(0.8210, abs=5e-5)
    assert part("lp30b_axle_more_scatter")["linearized"]["reliability"] == pytest.approx(
        0.7782, abs=5e-5
    )
    assert part("saw_shaft")["size"]["linearized"] == pytest.approx(65, abs=0.2)
    assert part("boom_a_in_service")["in_service"]["failure_probability"] == pytest.approx(
        0.041, abs=5e-4
    )
    whole = outcomes["structure.tb1_manipulator"].result
    betas = [section["beta"] for section in whole["sections"].values()]
    assert betas == pytest.approx([5.145, 8.665, 6.920, 9.795, 9.917], abs=5e-4)
    assert (whole["weakest"], whole["requirement_met"]) == ("boom_a", True)
    thinned = outcomes["limit_state.boom_a_thinned"].result
    assert thinned["exact"]["reliability"] == pytest.approx(0.9996, abs=5e-5)
    assert thinned["in_service"]["failure_probability"] == pytest.approx(0.996, abs=5e-4)
    json.dumps([whole, thinned], allow_nan=False)
