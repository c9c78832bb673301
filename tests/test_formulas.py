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
