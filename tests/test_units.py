import pint
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from loadlife.errors import InputError
from loadlife.units import known_unit, parse_quantity, parse_unit
from tests.support import ROOT


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1,5 мм", "mm", 1.5),
        ("1500um", "mm", 1.5),
        ("4\u00a0000 ч", "min", 240_000),
        ("1,234,567 N", "kN", 1234.567),
        ("0,125 m", "mm", 125),
        ("−3 KN", "N", -3000),
        ("1 кгс/см²", "Pa", 98_066.5),
        ("1 kgf/cm2", "bar", 0.980665),
        ("1 N/mm2", "MPa", 1),
        ("1 psi", "Pa", 6894.757293168),
        ("1 Nm", "N*mm", 1000),
        ("1 кН·м", "N*m", 1000),
        ("1 kN m", "N*m", 1000),
        ("3 k N", "N", 3000),
        ("3 K N", "N", 3000),
        ("3 к Н·м", "N*m", 3000),
        ("2 M Pa", "kPa", 2000),
        ("2 m s-1", "mm/s", 2000),
        ("500 UM/M", "", 5e-4),
        ("36 KM/H", "m/s", 10),
        ("2 KN*M", "N*m", 2000),
        ("2 MV/V", "", 0.002),
        ("1 nm", "um", 0.001),
        ("1 mil", "um", 25.4),
        ("500 µε", "", 5e-4),
        ("500 ue", "µm/m", 500),
        ("60 rpm", "cycle/h", 3600),
        ("20 °C", "K", 293.15),
        ("212 degF", "degC", 100),
        ("180 deg", "rad", 3.141592653589793),
        ("2e-5 m/N", "mm/kN", 20),
    ],
)
def test_quantities_as_engineers_write_them(text, unit, value):
    assert parse_quantity(text).to(unit) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,234 mm", "ambiguous"),
        ("5 m m", "ambiguous"),
        ("5 H/MM2", "unknown"),
        ("5 mPa", "unknown"),
        ("5 furlongs", "unknown"),
        ("mm", "not a number"),
        ("1.2.3 mm", "not a number"),
        ("1e999 mm", "not a number"),
        ("1 " + "m*" * 40 + "m", "longer"),
    ],
)
def test_doubtful_quantities_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_quantity(text)


def test_a_cycle_is_neither_an_angle_nor_a_number():
    assert not parse_unit("cycle").fits("rad")
    assert not parse_unit("rpm").fits("Hz")


def test_a_temperature_difference_has_no_zero_point():
    assert parse_unit("degC").scale_to("degF") == pytest.approx(1.8)


def test_a_label_that_is_no_unit_is_not_guessed():
    assert known_unit("left side") is None
    assert known_unit("МПа") == parse_unit("MPa")


@given(st.floats(-1e9, 1e9), st.permutations(["MPa", "psi", "bar", "kgf/cm^2"]))
def test_converting_in_two_steps_equals_one(value, units):
    first, second, third = map(parse_unit, units[:3])
    twice = second.convert(first.convert(value, second), third)
    assert twice == pytest.approx(first.convert(value, third), rel=1e-12)


@given(st.lists(st.sampled_from([*"ms01259^-./*() ", "kN", "%", "°C", "²"]), max_size=8))
@example(["s", "0"])
def test_any_label_is_a_unit_or_is_known_not_to_be(pieces):
    unit = known_unit("".join(pieces))
    assert unit is None or unit.factor > 0


def test_every_unit_and_some_products_are_what_pint_makes_of_the_same_definitions():
    text = (ROOT / "pipeline/loadlife/units.txt").read_text("utf-8")
    lines = [line for line in text.splitlines() if line and not line.startswith("#")]
    registry = pint.UnitRegistry(None)
    registry.load_definitions(lines)
    products = [
        "kN/(mV/V)",
        "N/mm^2*s",
        "um/m/K^2",
        "1/min",
        "MPa*m^0.5",
        "(kgf/cm)^-2",
        "mm/h/MPa",
    ]
    for symbol in [*(line.split()[0] for line in lines), *products]:
        peer, unit = registry.Quantity(1.0, registry.parse_units(symbol)), parse_unit(symbol)
        assert unit.factor == pytest.approx(peer.to_root_units().magnitude, rel=1e-14, abs=0)
        assert dict(unit.dimension) == dict(peer.dimensionality)


def test_a_unit_beyond_the_range_of_numbers_is_refused():
    with pytest.raises(InputError, match="too large"):
        parse_unit("(GPa^9*GPa^9)^9")
