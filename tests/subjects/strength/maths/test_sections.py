import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadlife.subjects.strength.maths.sections import LOAD_UNITS, PLACES, Bar, location_of

SIZES = {
    "round": {"diameter": 80},
    "tube": {"diameter": 120, "thickness": 6},
    "rectangle": {"height": 90, "width": 40},
    "box": {"height": 200, "width": 150, "thickness": 7},
}
LOADS = st.fixed_dictionaries({name: st.floats(-50, 50) for name in LOAD_UNITS})


def arrays(values):
    return {name: np.asarray(float(value)) for name, value in values.items()}


def stress(shape, sizes=None, weight=1.0, **loads):
    return float(Bar(shape, list(loads), weight).stress(arrays((sizes or SIZES[shape]) | loads)))


def test_round_bars_follow_the_textbook_formulas():
    bending, twist = 32e6 * 5 / (math.pi * 80**3), 16e6 * 4 / (math.pi * 80**3)
    assert stress("round", axial=-100) == pytest.approx(4e5 / (math.pi * 80**2))
    assert stress("round", bending=3, lateral_bending=-4) == pytest.approx(bending)
    assert stress("round", weight=3, bending=5, torque=4) == pytest.approx(
        math.sqrt(bending**2 + 3 * twist**2)
    )
    assert stress("round", shear=30, lateral_shear=40) == pytest.approx(
        4 / 3 * 5e4 / (math.pi * 1600)
    )


def test_a_thin_tube_follows_the_thin_wall_formulas():
    thin, area = {"diameter": 1001, "thickness": 1}, math.pi * 1000
    assert stress("tube", thin, bending=1) == pytest.approx(1e6 / (area * 250), rel=0.002)
    assert stress("tube", thin, torque=1) == pytest.approx(1e6 / (area * 500), rel=0.002)
    assert stress("tube", thin, shear=1) == pytest.approx(2e3 / area, rel=0.002)


@pytest.mark.parametrize(("aspect", "factor"), [(1, 0.208), (1.5, 0.231), (2, 0.246), (10, 0.312)])
def test_a_rectangle_in_torsion_has_timoshenkos_factors(aspect, factor):
    expected = 1e6 / (factor * 20 * aspect * 20**2)
    for height, width in ((20 * aspect, 20), (20, 20 * aspect)):
        found = stress("rectangle", {"height": height, "width": width}, torque=1)
        assert found == pytest.approx(expected, rel=0.003)


def test_a_rectangle_in_bending_and_shear():
    assert stress("rectangle", bending=1) == pytest.approx(6e6 / (40 * 90**2))
    assert stress("rectangle", lateral_bending=1) == pytest.approx(6e6 / (90 * 40**2))
    assert stress("rectangle", lateral_shear=1) == pytest.approx(1.5e3 / 3600)


def test_a_box_follows_bredt_in_torsion():
    assert stress("box", torque=8) == pytest.approx(8e6 / (2 * 193 * 143 * 7))


@pytest.mark.parametrize(("load", "wall", "span"), [("shear", 0, 193), ("lateral_shear", 1, 143)])
def test_the_shear_flow_in_a_box_adds_up_to_the_force(load, wall, span):
    bar = Bar("box", [load], 1.0)
    places, shears = np.array(bar.contour), bar.contour_stresses(arrays(SIZES["box"] | {load: 100}))
    along = places[:, wall] == 1
    order = np.argsort(places[along, 1 - wall])
    mean = np.trapezoid(shears[along][order], dx=1 / (along.sum() - 1))
    assert 2 * mean * span * 7 == pytest.approx(1e5, rel=0.005)


@given(st.sampled_from(["box", "rectangle"]), LOADS)
def test_the_stress_is_the_largest_on_the_whole_contour(shape, loads):
    bar, values = Bar(shape, list(loads), 3.0), arrays(SIZES[shape] | loads)
    assert bar.stress(values) == pytest.approx(bar.contour_stresses(values).max())


@given(st.sampled_from(list(SIZES)), LOADS, st.floats(1.1, 3))
def test_stress_is_in_proportion_to_the_loads_whatever_their_signs(shape, loads, factor):
    larger = {name: factor * abs(load) for name, load in loads.items()}
    assert stress(shape, **larger) == pytest.approx(factor * stress(shape, **loads), abs=1e-9)


@pytest.mark.parametrize(("hollow", "solid"), [("tube", "round"), ("box", "rectangle")])
def test_a_wall_of_half_the_section_bends_like_a_solid_bar(hollow, solid):
    filled = SIZES[solid] | {"thickness": min(SIZES[solid].values()) / 2}
    assert stress(hollow, filled, axial=9, bending=2) == pytest.approx(
        stress(solid, axial=9, bending=2)
    )


def test_gauges_read_tension_on_top_and_on_the_right():
    bar = Bar("box", ["bending", "lateral_bending"], 3.0)
    values = arrays(SIZES["box"] | {"bending": 20, "lateral_bending": 5})
    read = {name: float(bar.normal_stress(values, place)) for name, place in PLACES.items()}
    assert read["top"] == pytest.approx(20e6 * 100 * 12 / (150 * 200**3 - 136 * 186**3))
    assert read["top-right"] == pytest.approx(read["top"] + read["right"]) == -read["bottom-left"]
    assert [location_of(place) for place in [(0.25, 1), (-1, -0.5), (1, -1)]] == [
        "top", "left", "bottom-right",
    ]  # fmt: skip


def test_a_thick_box_is_stressed_more_at_its_outer_face():
    sizes = {"height": 100, "width": 100, "thickness": 16}
    outer = Bar("box", ["torque"], 1.0, at_outer_face=True).stress(arrays(sizes | {"torque": 28}))
    area, length = 84**2, 4 * 84
    assert outer == pytest.approx(28e6 / (2 * area * 16) + 28e6 * 16 / (4 * area**2 * 16 / length))
