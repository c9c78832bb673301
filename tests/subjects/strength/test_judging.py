"""Bounds on both sides, what would meet a requirement, and ways to fail that are not computed."""

import math

import numpy as np
import pytest
from scipy import special, stats

from loadlife.distributions import Law
from loadlife.errors import InputError
from loadlife.subjects.strength.maths import buckling
from loadlife.subjects.strength.maths.confidence import beta_limits
from loadlife.subjects.strength.maths.problem import ReliabilityProblem, Variable
from loadlife.subjects.strength.maths.sections import Bar
from tests.subjects.strength.asking import STEEL, FakeRecords, ask, lifts

REQUIRED = "required_reliability = 0.999\n"
ROPE = """[rope.r]
diameter = "12 mm"
fill_factor = 0.6
strength = { mean = "1960 MPa", cv = 0.05 }
tension = { mean = "22 kN", sd = "4 kN" }
sheave = { diameter = "144 mm", wire_diameter = "0.7 mm", modulus = "110 GPa" }
"""


@pytest.mark.parametrize("side", [1, -1])
def test_a_skewed_samples_mean_and_sd_err_together(side):
    """They add for a load and cancel for a strength. The truth is their sampling scatter."""
    size, law = 400, Law(100, 30, "gamma", 400)
    limit = 100 + side * 60

    def beta_of(problem):
        own = problem.variables["x"].law
        return side * (limit - own.mean) / own.sd

    problem = ReliabilityProblem(lambda values: values["x"], {"x": Variable(law)})
    fall, rise = beta_limits(problem, beta_of, {"x": 1.0}, 0.9)["x"]
    samples = np.random.default_rng(0).gamma(1 / 0.09, 9, (8000, size))
    betas = side * (limit - samples.mean(axis=1)) / samples.std(axis=1, ddof=1)
    assert (fall + rise) / 2 == pytest.approx(special.ndtri(0.9) * betas.std(), rel=0.05)


def test_both_bounds_of_a_sampled_strength_are_near_the_exact_ones(tmp_path):
    text = '[part.p]\nstress = "290 MPa"\nstrength = { mean = "350 MPa", sd = "24 MPa", n = 30 }\n'
    figure = ask(tmp_path, text + REQUIRED)[0]["outcome"].figure
    for bound, level in ((figure.cautious, 0.9), (figure.favourable, 0.1)):
        centre = -special.ndtri(bound) * math.sqrt(30)
        assert stats.nct.cdf(2.5 * math.sqrt(30), 29, centre) == pytest.approx(level, abs=0.02)
    assert not figure.meets(figure.value) and not figure.meets(figure.favourable)
    [error] = figure.errors
    spread = math.log(figure.cautious / figure.favourable) / (2 * special.ndtri(0.9))
    assert (error.table, error.effects) == ("part.p", [pytest.approx(spread)])


@pytest.mark.parametrize(("strength", "firm"), [(540, False), (230, True)])
def test_a_short_record_condemns_a_part_firmly_only_if_it_is_far_too_weak(tmp_path, strength, firm):
    records = FakeRecords(
        {"f.x": (lifts(np.random.default_rng(1).lognormal(4.4, 0.3, 360)), "MPa")}
    )
    text = f"""[part.p]
stress = {{ channel = "f.x" }}
strength = {{ mean = "{strength} MPa", cv = 0.07 }}
service_time = "3000 h"
"""
    figure = ask(tmp_path, text + REQUIRED, records)[0]["outcome"].figure
    assert not figure.meets(figure.value)
    assert figure.meets(figure.favourable) != firm
    [advice] = figure.would_confirm
    assert advice.text == "strength.record" and advice.values["hours"] >= 2


def test_specimens_are_asked_for_only_where_some_are_stated_and_as_many_as_settle_it(tmp_path):
    text = (
        '[part.p]\nstress = "265 MPa"\nstrength = {{ mean = "350 MPa", sd = "24 MPa", n = {} }}\n'
    )
    [notice] = ask(tmp_path, text.format(12) + REQUIRED)[0]["outcome"].notices
    assert notice.key == "requirement-in-doubt.samples" and "hours" not in notice.values
    needed = notice.values["specimens"]
    assert not ask(tmp_path, text.format(needed) + REQUIRED)[0]["doubts"]
    assert ask(tmp_path, text.format(needed // 3) + REQUIRED)[0]["doubts"]


def test_each_advised_change_just_meets_the_requirement(tmp_path):
    def rod(diameter=18, strength=350):
        return f"""[part.p]
section = {{ shape = "round", diameter = "{diameter} mm" }}
axial = {{ mean = "70 kN", sd = "7 kN" }}
strength = {{ mean = "{strength} MPa", sd = "28 MPa" }}
{REQUIRED}"""

    advice = ask(tmp_path, rod())[0]["outcome"].figure.would_meet
    assert [it.key for it in advice] == ["section.diameter", "strength"]
    for each in advice:
        result, _ = ask(tmp_path, rod(**{each.key.rpartition(".")[2]: each.value}))
        assert 5e-4 < result["exact"]["failure_probability"] < 1e-3


def test_a_structure_names_the_sections_that_must_grow(tmp_path):
    rods = "".join(
        f'[part.{name}]\nsection = {{ shape = "round", diameter = "{size} mm" }}\n'
        f'axial = {{ mean = "70 kN", sd = "7 kN" }}\n{STEEL}\n'
        for name, size in (("a", 18), ("b", 30))
    )
    result, _ = ask(tmp_path, f'{rods}[structure.s]\nparts = ["a", "b"]\n{REQUIRED}')
    [advice] = result["outcome"].figure.would_meet
    assert advice.values["sizes"].startswith("a.diameter = ") and "b." not in advice.values["sizes"]


@pytest.mark.parametrize(("lifts", "doubts"), [(10_000, []), (20_000, ["rope-bending"])])
def test_many_lifts_over_a_sheave_undermine(tmp_path, lifts, doubts):
    assert ask(tmp_path, f"{ROPE}applications = {lifts}")[0]["doubts"] == doubts
    crane = f'{ROPE}[structure.s]\nropes = "r"\napplications = {lifts}'
    assert ask(tmp_path, crane)[0]["doubts"] == [f"{it}.section" for it in doubts]


@pytest.mark.parametrize(
    ("loads", "factor", "stress"),
    [
        ({"axial": -1.0}, 4.0, 1e3 / (400**2 - 396**2)),
        ({"torque": 1.0}, 5.34, 1e6 / (2 * 398**2 * 2)),
    ],
)
def test_a_thin_wall_buckles_at_the_elastic_stress(loads, factor, stress):
    values = {"height": 400.0, "width": 400.0, "thickness": 2.0} | loads
    found = buckling.utilisation(Bar("box", list(loads), 4.0), values, 355, 210e3)
    assert found == pytest.approx(stress / (factor * 189_800 / 198**2), rel=1e-3)


@pytest.mark.parametrize(("moment", "doubts"), [(8, []), (40, ["slender-wall.present"])])
def test_a_slender_wall_undermines_only_under_loads_that_may_buckle_it(tmp_path, moment, doubts):
    text = f"""[part.p]
section = {{ shape = "box", height = "400 mm", width = "300 mm", thickness = "3 mm" }}
bending = {{ mean = "{moment} kN*m", cv = 0.1 }}
{STEEL}
{REQUIRED}"""
    result, warnings = ask(tmp_path, text)
    assert result["doubts"] == doubts and "slender-wall.present" in warnings


def test_a_tension_in_millimetres_is_told_to_be_a_force(tmp_path):
    with pytest.raises(InputError, match=r"tension.mean: mm cannot .* Give it in kN"):
        ask(tmp_path, ROPE.replace('"22 kN"', '"22 mm"'))


def test_a_worst_load_says_which_factor_it_includes(tmp_path):
    records = FakeRecords({"f.x": (lifts([80, 100, 90]), "MPa")})
    text = f'[part.p]\nstress = {{ channel = "f.x" }}\n{STEEL}\nconcentration = 1.3'
    worst = ask(tmp_path, text, records)[0]["worst_loads"][0]
    assert (worst["level"], worst["concentration"]) == (pytest.approx(130), 1.3)
