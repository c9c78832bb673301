"""A warning undermines a verdict just where its less favourable figure fails the requirement."""

from dataclasses import replace

import numpy as np
import pytest

from loadlife.errors import InputError
from loadlife.subjects.strength.maths import exact
from tests.subjects.strength.asking import STEEL, FakeRecords, ask, lifts, limit_state

CALM = np.random.default_rng(1).normal(90, 10, 300)
HEAVY = np.random.default_rng(1).lognormal(4.3, 0.3, 300)
RECORDS = FakeRecords(
    {
        "shift.calm": (lifts(CALM), "MPa"),
        "shift.heavy": (lifts(HEAVY), "MPa"),
        "shift.overload": (lifts(np.append(CALM, 270)), "MPa"),
        "shift.gauge": (260 + CALM / 10, "MPa"),
    }
)
ROPE = (
    '[rope.r]\nbreaking_force = { mean = "300 kN", cv = 0.06 }\ntension = { channel = "shift.t" }\n'
)


def part(*lines, name="p"):
    return "\n".join([f"[part.{name}]", STEEL, *lines, ""])


def box(height, wall):
    sizes = f'height = "{height} mm", width = "{height} mm", thickness = "{wall} mm"'
    return f'section = {{ shape = "box", {sizes} }}'


def gauge(channel, more=""):
    return f'stress = {{ channel = "shift.{channel}"{more} }}'


VALVED = gauge("calm", ', at_most = "125 MPa"')
PINS = "".join(limit_state("3.2 - x1", name=name) for name in "ab")
LUG = part('stress = { mean = "150 MPa", sd = "25 MPa" }', name="lug")
# The table, and a required reliability that its estimate meets and the worse figure does not.
CASES = {
    "thick-wall.present": (part(box(100, 16), 'torque = "24 kN*m"'), 0.999),
    "stress-reverses": (part('stress = { mean = "1 MPa", sd = "106 MPa" }'), 0.999),
    "law-contradicts-record": (
        part(gauge("overload", ', law = "normal"'), "applications = 100"),
        0.999,
    ),
    "record-ends.applications": (part(gauge("heavy"), "applications = 2e4"), 0.9999),
    "load-drawn-once": (
        '[limit_state.g]\nformula = "r - s - x"\nrepeated = "x"\nservice_time = "100 h"\n'
        'variables.x = { mean = "60 MPa", sd = "25 MPa" }\n'
        f"variables.{VALVED.replace('stress', 's')}\nvariables.{STEEL.replace('strength', 'r')}\n",
        0.9999,
    ),
    "gauge-disagrees.part": (
        part(box(100, 10), 'axial = "700 kN"', 'gauges = { channel = "shift.gauge" }'),
        0.999,
    ),
    "solid-rope": (
        '[rope.r]\ndiameter = "16 mm"\nstrength = { mean = "1770 MPa", cv = 0.07 }\n'
        'tension = "150 kN"\n',
        0.999,
    ),
    "shared-by-name": (f'{PINS}[structure.s]\nlimit_states = ["a", "b"]\n', 0.999),
    "load-drawn-once.section": (
        f'{part(VALVED)}{LUG}[structure.s]\nparts = ["p", "lug"]\nservice_time = "100 h"\n',
        0.9999,
    ),
}


@pytest.mark.parametrize("key", CASES)
def test_a_doubt_undermines_only_a_requirement_that_it_would_fail(tmp_path, key):
    text, required = CASES[key]
    for reliability, doubts in ((required, [key]), (0.3, [])):
        result, warnings = ask(tmp_path, f"{text}required_reliability = {reliability}", RECORDS)
        assert (result["requirement_met"], result["doubts"]) == (True, doubts)
        assert key in warnings


def test_a_sections_doubt_is_weighed_against_the_structures_own_requirement(tmp_path):
    text = CASES["thick-wall.present"][0] + '[structure.s]\nparts = ["p"]\nrequired_reliability = '
    assert ask(tmp_path, text + "0.999")[0]["doubts"] == ["section-in-doubt"]
    assert "section-in-doubt" not in ask(tmp_path, text + "0.6")[1]


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (part(box(100, 4), 'torque = "8 kN*m"'), "thick-wall.present"),
        (part(box(100, 16), 'torque = "3 kN*m"', 'bending = "25 kN*m"'), "thick-wall.present"),
        (part(gauge("calm", ', law = "gumbel"'), "applications = 100"), "law-contradicts-record"),
        (f'{PINS}[structure.s]\nlimit_states = ["a", "b"]\nshared = "x1"', "shared-by-name"),
    ],
)
def test_a_sound_table_is_not_warned(tmp_path, text, key):
    assert key not in ask(tmp_path, text, RECORDS)[1]


def test_a_wall_sized_until_it_is_thick_is_warned_of(tmp_path):
    size = 'size = { solve = "thickness", reliability = 0.999 }'
    assert "thick-wall.sized" in ask(tmp_path, part(box(100, 4), 'torque = "24 kN*m"', size))[1]


@pytest.mark.parametrize(
    ("load", "doubts"),
    [
        ('axial = "300 kN"', []),
        ('axial = "-300 kN"', ["slender-wall.present"]),
        ('bending = "30 kN*m"', ["slender-wall.present"]),
    ],
)
def test_a_slender_wall_undermines_unless_it_is_only_pulled(tmp_path, load, doubts):
    assert ask(tmp_path, part(box(300, 3), load))[0]["doubts"] == doubts


def test_a_design_with_no_reserve_is_in_doubt(tmp_path):
    text = limit_state("6 - x1**2 - x2 - x3 - x4", 4)
    reliability = ask(tmp_path, text)[0]["exact"]["reliability"]
    result, _ = ask(tmp_path, f"{text}required_reliability = {reliability - 1e-6}")
    assert (result["requirement_met"], result["doubts"]) == (
        True,
        ["requirement-in-doubt.sampling"],
    )


def test_a_rope_cannot_push(tmp_path):
    def asked(tension):
        return ask(tmp_path, ROPE, FakeRecords({"shift.t": (tension, "kN")}))

    with pytest.raises(InputError, match=r"tension in shift\.t is mostly negative"):
        asked(-lifts(CALM))
    assert asked(lifts(CALM) - 55)[0]["doubts"] == ["negative-tension"]
    assert "negative-tension" not in asked(lifts(CALM, rest=-1))[1]


def test_a_dynamic_factor_on_a_measured_load_is_pointed_out(tmp_path):
    result, warnings = ask(tmp_path, part(gauge("calm"), "dynamic_factor = 1.5"), RECORDS)
    assert result["safety_factor"] == pytest.approx(350 / 1.5 / CALM.max())
    assert {"dynamic-factor-on-record", "record-ends.tail"} <= set(warnings)


@pytest.mark.parametrize(("error", "warned"), [(0.004, False), (0.05, True)])
def test_a_rough_estimate_says_so(tmp_path, monkeypatch, error, warned):
    solve = exact.solve
    monkeypatch.setattr(exact, "solve", lambda *given: replace(solve(*given), error=error))
    _, warnings = ask(tmp_path, limit_state("3 - x1"))
    assert ("sampling-error" in warnings) == warned
