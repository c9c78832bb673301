import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadlife.signals.gauges import bridge_strain, rosette_stress

POISSON, FACTOR, MODULUS = 0.28, 2.1, 210_000.0
# Each arm's strain as a multiple of the measured one.
ARMS = {
    "quarter": (1, 0, 0, 0),
    "half-bending": (1, -1, 0, 0),
    "half-poisson": (1, -POISSON, 0, 0),
    "full-bending": (1, -1, 1, -1),
    "full-bending-poisson": (1, -1, POISSON, -POISSON),
    "full-poisson": (1, -POISSON, 1, -POISSON),
}
stresses = st.floats(-300, 300)


@pytest.mark.parametrize("layout", ARMS)
def test_a_bridge_returns_the_strain_that_its_circuit_was_given(layout):
    strain = np.array([-0.02, -1e-3, 1e-6, 5e-3])
    r1, r2, r3, r4 = (350 * (1 + FACTOR * share * strain) for share in ARMS[layout])
    ratio = r1 / (r1 + r2) - r4 / (r3 + r4)
    assert bridge_strain(ratio, layout, FACTOR, POISSON) == pytest.approx(strain, rel=1e-8)


@given(stresses, stresses, stresses, st.sampled_from([("rectangular", 45), ("delta", 60)]))
def test_a_rosette_returns_the_stress_tensor_that_strained_it(sx, sy, shear, rosette):
    layout, spacing = rosette
    stress = np.array([[sx, shear], [shear, sy]])
    strain = ((1 + POISSON) * stress - POISSON * (sx + sy) * np.eye(2)) / MODULUS
    angles = np.radians([0, spacing, 2 * spacing])
    gauges = tuple(np.array([n @ strain @ n]) for n in np.c_[np.cos(angles), np.sin(angles)])

    def output(name):
        return rosette_stress(gauges, layout, name, MODULUS, POISSON)[0]

    low, high = np.linalg.eigvalsh(stress)
    von_mises = np.sqrt(sx**2 - sx * sy + sy**2 + 3 * shear**2)
    expected = {
        "max-principal": high,
        "min-principal": low,
        "von-mises": von_mises,
        "tresca": np.ptp([low, high, 0]),
        "max-shear": (high - low) / 2,
    }
    if abs(low + high) > 1e-6:
        expected["abs-max-principal"] = max(low, high, key=abs)
        expected["signed-von-mises"] = np.sign(low + high) * von_mises
    assert {name: output(name) for name in expected} == pytest.approx(expected, abs=1e-8)
    normal = np.array([np.cos(np.radians(output("angle"))), np.sin(np.radians(output("angle")))])
    assert normal @ stress @ normal == pytest.approx(high, abs=1e-8)
