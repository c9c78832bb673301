import math

import pytest

from loadlife.subjects.strength.maths.ropes import Lift


@pytest.mark.parametrize("circuit", ["open", "closed"])
def test_a_weightless_rope_on_rigid_supports_is_a_mass_on_a_spring(circuit):
    lift = Lift(circuit, 1.5, 3000, 10, 0, 2e7, [(90, 0)])
    frequency = math.sqrt(2e7 / 100 / 3000)
    assert lift.dynamic_factor == pytest.approx(1 + 1.5 * frequency / 9.80665)


def test_a_support_is_a_second_spring_in_series():
    lift = Lift("open", 1.5, 3000, 10, 0, 2e7, [(90, 0)], skyline_along=3e-6, other_compliance=2e-6)
    frequency = math.sqrt(1 / (100 / 2e7 + 5e-6) / 3000)
    assert lift.dynamic_factor == pytest.approx(1 + 1.5 * frequency / 9.80665)


@pytest.mark.parametrize(
    ("circuit", "support"),
    [("open", 4e-6 * 0.5 + 3e-6 * math.sqrt(0.75)), ("closed", 4e-6 * (2 + 0.5 - 0.28) / 2)],
)
def test_the_slopes_of_the_spans_share_the_load_between_the_supports(circuit, support):
    spans = [(math.sqrt(0.75) * 40, math.pi / 6), (48, -math.asin(0.28))]
    lift = Lift(circuit, 1.5, 3000, 5, 0, 2e7, spans, 2, skyline_across=4e-6, skyline_along=3e-6)
    frequency = math.sqrt(1 / ((40 + 50 + 2 * 5) / 2e7 + support) / 3000)
    assert lift.dynamic_factor == pytest.approx(1 + 1.5 * frequency / 9.80665)


@pytest.mark.parametrize(("circuit", "share"), [("open", 1), ("closed", 1 / 1.8)])
def test_a_sagging_span_yields_as_its_parabola_straightens(circuit, share):
    def length(tension):
        return 200 + 15**2 * 200**3 / (24 * tension**2)

    weight = 1000 * 9.80665
    straightening = (length(share * weight - 1) - length(share * weight + 1)) / 2
    stretching = (length(weight / 1.8) + 2 * 5) / 2e7
    lift = Lift(circuit, 1.5, 1000, 5, 15, 2e7, [(200, 0)], 2, 0.9)
    frequency = math.sqrt(1 / (stretching + straightening) / 1000)
    assert lift.dynamic_factor == pytest.approx(1 + 1.5 * frequency / 9.80665)
