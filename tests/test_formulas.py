import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadlife.errors import InputError
from loadlife.formulas import MAX_DEPTH, MAX_LENGTH, parse_formula
from loadlife.units import parse_unit


def value_of(text, unit="", **named):
    bound = parse_formula(text).bind({name: parse_unit(own) for name, (_, own) in named.items()})
    return bound.evaluate({name: value for name, (value, _) in named.items()}, parse_unit(unit))


def test_pin_force_becomes_pressure_across_units():
    pressure = value_of("abs(f) / (d * b)", "MPa", f=(-96, "kN"), d=(60, "mm"), b=(8, "cm"))
    assert pressure == pytest.approx(20)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2**3**2", 512),
        ("x² − 1", 8),
        ("1 if 2 < x <= 3 else 0", 1),
        ("max(x, 7, 5) % 4", 3),
        ("not x > 5 and x", 1),
        ("cos(pi) * sqrt(x + 1)", -2),
        ("clip(x, 0, 2) + hypot(x, 4)", 7),
    ],
)
def test_arithmetic_follows_the_usual_rules(text, value):
    assert value_of(text, x=(3, "")) == pytest.approx(value)


def test_python_keywords_and_russian_words_are_names():
    assert value_of("yield - сила", **{"yield": (5, ""), "сила": (2, "")}) == 3


def test_an_invalid_sample_stays_invalid_through_a_condition():
    found = value_of("1 if x > 0 else 2", x=([1, -1, np.nan], ""))
    np.testing.assert_array_equal(found, [1, 2, np.nan])


@pytest.mark.parametrize(
    "text",
    [
        "x.__class__",
        "open('f')",
        "[x]",
        "x[0]",
        "(lambda: 1)()",
        "1,5 * x",
        "sqrt(x, x)",
        "x # note",
        "(" * (MAX_DEPTH + 1) + "x" + ")" * (MAX_DEPTH + 1),
        "x+" * MAX_LENGTH + "x",
        "-" * 5000 + "x",
    ],
    ids=lambda text: text[:16],
)
def test_only_arithmetic_of_a_stated_size_is_taken(text):
    with pytest.raises(InputError, match="formula"):
        parse_formula(text)


@pytest.mark.parametrize("text", ["force + length", "force > 5", "exp(force)", "strain > 500"])
def test_mismatched_units_are_refused(text):
    with pytest.raises(InputError, match="formula"):
        value_of(text, force=(1, "kN"), length=(1, "mm"), strain=(1, "um/m"))


@given(st.floats(0.1, 1e3), st.sampled_from(["N", "kN", "kgf", "lbf"]))
def test_the_result_does_not_depend_on_the_inputs_units(newtons, unit):
    force = parse_unit("N").convert(newtons, unit)
    found = value_of("sqrt(a**2 + b**2) + max(a, 0)", "N", a=(force, unit), b=(3, "N"))
    assert found == pytest.approx(np.hypot(newtons, 3) + newtons)


HEAT = {"pin": (50, "degC"), "air": (20, "degC"), "w": (0.25, ""), "on": (1, "")}


@pytest.mark.parametrize(
    ("text", "kelvins", "fahrenheit"),
    [
        ("pin - air", 30, 54),
        ("-2 * (air - pin) * w", 15, 27),
        ("abs(air - pin) if on > 0 else 0", 30, 54),
        ("max(pin - air, 0)", 30, 54),
        ("(pin + air) / 2", 308.15, 95),
        ("w * pin + (1 - w) * air", 300.65, 81.5),
        ("pin if pin > air else air", 323.15, 122),
        ("air + (pin - air) / 3", 303.15, 86),
    ],
)
def test_only_a_temperature_takes_the_zero_point_of_another_scale(text, kelvins, fahrenheit):
    assert value_of(text, "K", **HEAT) == pytest.approx(kelvins)
    assert value_of(text, "degF", **HEAT) == pytest.approx(fahrenheit)


def test_a_rise_made_from_other_quantities_is_a_difference_and_may_be_added_to_a_temperature():
    named = {"strain": (120, "um/m"), "alpha": (12e-6, "1/K"), "air": (68, "degF")}
    assert value_of("strain / alpha", "degC", **named) == pytest.approx(10)
    assert value_of("strain / alpha + air", "degC", **named) == pytest.approx(30)


SCALED = {"valve": (40, "%"), "a": (2, "mm"), "turn": (60, "deg"), "strain": (500, "um/m")}


@pytest.mark.parametrize(
    "text",
    [
        "valve > 30",
        "valve > 1",
        "0.5 < (valve + valve) / 2",
        "100 - valve",
        "clip(valve, 0, 80)",
        "a * valve / 100",
        "0.01 * valve * a",
        "sin(turn * pi / 180)",
        "cos(3.14 / 180 * turn)",
        "strain * 1e-6",
        "atan2(a, a) + 90",
        "-2 * asin(a / a) > 30",
    ],
)
def test_a_number_that_may_be_meant_in_percent_or_degrees_is_refused(text):
    with pytest.raises(InputError, match="`constants`"):
        value_of(text, **SCALED)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("a * (1 - valve)", "mm", 1.2),
        ("a * (1 + valve) / 100", "mm", 0.028),
        ("valve > 0", "", 1),
        ("atan2(a, a) + pi / 2", "deg", 135),
        ("atan2(a, a) + turn", "deg", 105),
        ("atan2(a, a) * 180 / pi + 90", "", 135),
    ],
)
def test_plain_uses_of_percent_and_angles_stay(text, unit, value):
    assert value_of(text, unit, **SCALED) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "unit"), [("atan(a / a) * 180 / pi", "deg"), ("100 * a / a", "%")]
)
def test_a_result_converted_by_hand_is_not_converted_again(text, unit):
    with pytest.raises(InputError, match="converts it again"):
        parse_formula(text).bind({"a": parse_unit("mm")}).require_unit(parse_unit(unit))


def test_a_constant_without_a_unit_is_checked_like_a_written_number():
    units = {"valve": parse_unit("%"), "limit": parse_unit("")}
    parse_formula("valve > limit").bind(units)
    with pytest.raises(InputError, match="`constants`"):
        parse_formula("valve > limit").bind(units, plain={"limit": 30.0})
