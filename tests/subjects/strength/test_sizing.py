import math

import pytest
from scipy import optimize, stats

from tests.subjects.strength.asking import (
    SCORES,
    STEEL,
    WEIGHTS,
    ask,
    in_service,
    limit_state,
    tail,
)

Z = stats.norm.ppf(0.999)


def rod(name="rod", diameter='"30 mm"', force=70, more=""):
    return f"""[part.{name}]
section = {{ shape = "round", diameter = {diameter} }}
axial = {{ mean = "{force} kN", cv = 0.1 }}
{STEEL}
{more}
"""


def size(name):
    return f'size = {{ solve = "{name}", reliability = 0.999 }}'


def stress_for(beta, cv=0.1, strength_sd=28):
    return optimize.brentq(lambda s: (350 - s) / math.hypot(strength_sd, cv * s) - beta, 1, 350)


def diameter_for(stress, force=70):
    return math.sqrt(4e3 * force / (math.pi * stress))


def test_a_diameter_with_its_mass_curve_and_sensitivities(tmp_path):
    result, warnings = ask(tmp_path, rod(more=size("diameter")))
    found, expected = result["size"], diameter_for(stress_for(Z))
    assert (found["linearized"], found["exact"]) == pytest.approx((expected, expected), rel=1e-4)
    assert found["mass_saved"] == pytest.approx(1 - (expected / 30) ** 2, rel=1e-3)
    stresses = [28e4 / (math.pi * value**2) for value in found["curve"]["values"]]
    curve = [tail((350 - stress) / math.hypot(28, stress / 10)) for stress in stresses]
    assert found["curve"]["exact"] == pytest.approx(curve, rel=0.01, abs=0)
    wider = {name: each["value"] for name, each in found["sensitivity"].items()}
    assert wider["axial"] == pytest.approx(diameter_for(stress_for(Z, cv=0.12)), rel=1e-3)
    assert wider["strength"] == pytest.approx(
        diameter_for(stress_for(Z, strength_sd=33.6)), rel=1e-3
    )
    assert warnings == ["sized-for-one-load"]


def test_a_size_in_service_meets_the_target_over_all_applications(tmp_path):
    result, warnings = ask(tmp_path, rod(more=size("diameter") + "\napplications = 1e5"))
    stress = 28e4 / (math.pi * result["size"]["in_service"] ** 2)
    single = tail((350 + 28 * SCORES - stress) / (stress / 10))
    assert in_service(single, 1e5) == pytest.approx(1e-3, rel=0.01)
    assert (result["size"]["basis"], warnings) == ("in_service", [])


@pytest.mark.parametrize(("scatter", "sd"), [("tolerance = 0.15", None), ('sd = "1.5 mm"', 1.5)])
def test_a_tolerance_follows_the_size_and_an_sd_does_not(tmp_path, scatter, sd):
    text = rod(diameter=f'{{ mean = "30 mm", {scatter} }}', more=size("diameter"))
    found = ask(tmp_path, text)[0]["size"]["exact"]
    stress = 28e4 / (math.pi * (found + (sd or 0.05 * found) * SCORES).clip(0.1) ** 2)
    failure = WEIGHTS @ tail((350 - stress) / (28**2 + (stress / 10) ** 2) ** 0.5)
    assert failure == pytest.approx(1e-3, rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_allowable_load_keeps_its_direction(tmp_path, sign):
    found = ask(tmp_path, rod(force=sign * 70, more=size("axial")))[0]["size"]
    assert found["exact"] == pytest.approx(sign * stress_for(Z) * math.pi * 0.225, rel=1e-4)
    assert (found["unit"], found["mass_saved"]) == ("kN", None)


@pytest.mark.parametrize("start", [5, 0, -1e3])
def test_a_constant_may_cross_zero(tmp_path, start):
    text = limit_state("gap + 10 - x1", more=f"constants.gap = {start}\n{size('gap')}")
    assert ask(tmp_path, text)[0]["size"]["exact"] == pytest.approx(Z - 10, rel=1e-4)


def test_a_lognormal_strength_is_sized_where_the_linearized_method_gives_up(tmp_path):
    text = rod(more=size("diameter")).replace('sd = "28 MPa"', 'cv = 0.4, law = "lognormal"')
    found = ask(tmp_path, text)[0]["size"]
    stress = 28e4 / (math.pi * found["exact"] ** 2) * (1 + SCORES / 10)
    strength = stats.lognorm(math.sqrt(math.log(1.16)), scale=350 / math.sqrt(1.16))
    assert WEIGHTS @ strength.cdf(stress) == pytest.approx(1e-3, rel=0.01)
    assert found["linearized"] is None


def test_a_wall_is_thinned_no_further_than_it_buckles(tmp_path):
    text = f"""[part.boom]
section = {{ shape = "box", height = "200 mm", width = "150 mm", thickness = "7 mm" }}
bending = {{ mean = "4 kN*m", sd = "0.5 kN*m" }}
{STEEL}
{size("thickness")}
"""
    result, warnings = ask(tmp_path, text)
    wall = result["size"]["exact"]
    modulus = (150 * 200**3 - (150 - 2 * wall) * (200 - 2 * wall) ** 3) / (6 * 200)
    # Timoshenko's long plate in compression, with the strength's cv of 8 %.
    buckling = 4 * math.pi**2 * 210e3 / (12 * 0.91) * (wall / (150 - 2 * wall)) ** 2
    beta = (buckling - 4e6 / modulus) / math.hypot(0.08 * buckling, 0.5e6 / modulus)
    assert tail(beta) == pytest.approx(1e-3, rel=0.03)
    assert result["size"]["set_by_buckling"]
    assert "slender-wall.sized" in warnings
    assert "slender-wall.present" not in warnings
    stiffened, warnings = ask(tmp_path, f'{text}accept.slender-wall = "It has stiffeners."')
    assert stiffened["size"]["exact"] < 0.4 * wall
    assert not stiffened["size"]["set_by_buckling"] and "slender-wall.sized" not in warnings


TWO_MODES = limit_state("3 - x1", name="a") + limit_state("3 - x1", name="b")
BOTH = '[structure.whole]\nlimit_states = ["a", "b"]\n'


@pytest.mark.parametrize(("shared", "failure"), [("", 0.00135), ("shared = []", 0.002698)])
def test_identical_failure_modes_count_once_unless_called_independent(tmp_path, shared, failure):
    result, _ = ask(tmp_path, TWO_MODES + BOTH + shared)
    assert result["exact"]["failure_probability"] == pytest.approx(failure, rel=1e-3)
    assert result["failure_probability_if_independent"] == pytest.approx(0.002698, rel=1e-3)


RODS = rod("a", '"19 mm"') + rod("b", '"25 mm"', 100) + '[structure.frame]\nparts = ["a", "b"]\n'


def frame_failure(diameters, applications=1):
    """With one strength for both rods, and independent loads."""
    stresses = [
        4e3 * force / (math.pi * d**2) for force, d in zip((70, 100), diameters, strict=True)
    ]
    first, second = (tail((350 + 28 * SCORES - stress) / (stress / 10)) for stress in stresses)
    return in_service(first + second - first * second, applications)


def test_sections_are_brought_to_the_level_of_the_weakest(tmp_path):
    result, warnings = ask(tmp_path, RODS + 'shared = ["strength"]')
    sizes = [section["equal_strength"] for section in result["sections"].values()]
    assert (result["weakest"], result["shared"]) == ("a", [["a.strength", "b.strength"]])
    assert result["exact"]["failure_probability"] == pytest.approx(
        frame_failure([19, 25]), rel=0.01
    )
    assert sizes == pytest.approx([19, 19 * math.sqrt(100 / 70)], rel=1e-4)
    equal = result["equal_strength"]
    assert equal["failure_probability"] == pytest.approx(frame_failure(sizes), rel=0.01)
    assert equal["mass_saved"] == pytest.approx(1 - (19**2 + sizes[1] ** 2) / (19**2 + 25**2))
    assert "sections-independent" not in warnings


def test_a_target_for_a_structure_is_met_by_the_whole_in_service(tmp_path):
    more = 'shared = "strength"\napplications = 1000\nsize.reliability = 0.999'
    result, _ = ask(tmp_path, RODS + more)
    sizes = [section["equal_strength"] for section in result["sections"].values()]
    assert result["in_service"]["failure_probability"] == pytest.approx(
        frame_failure([19, 25], 1000), 0.03
    )
    assert frame_failure(sizes, 1000) == pytest.approx(1e-3, rel=0.04)


def test_a_structure_takes_the_service_of_its_sections_and_asks_about_sharing(tmp_path):
    lug = f'stress = {{ mean = "200 MPa", sd = "30 MPa" }}\n{STEEL}\n'
    text = f'[part.a]\n{lug}applications = 50\n[part.b]\n{lug}[structure.s]\nparts = ["a", "b"]'
    result, warnings = ask(tmp_path, text)
    alone = in_service(tail((150 + 28 * SCORES) / 30), 50)
    assert result["in_service"]["failure_probability"] == pytest.approx(1 - (1 - alone) ** 2, 0.03)
    assert result["equal_strength"] is None
    assert warnings == ["sections-independent"]
