"""Damage that a count may miss: each cause is warned of, and undermines only what it may fail."""

import numpy as np
import pytest

from tests.subjects.fatigue.rig import CURVE, doubts, life_of, lifts, required, sine
from tests.subjects.field.rig import analyse, noise, write_csv, write_log

MODULUS, POISSON = 210e3, 0.3


def hidden_life(tmp_path, code, field="", keys=CURVE):
    """It also checks that the warning undermines a requirement just above that life, only."""
    found = analyse(tmp_path, field, keys)
    (life,) = (it["life_hours"] for it in found.fatigue["hidden_damage"] if it["cause"] == code)
    assert doubts(found)[code] is False
    for times in (0.99, 1.01):
        assert doubts(analyse(tmp_path, field, keys + required(times * life)))[code] == (times > 1)
    return life


def write_rosette(tmp_path, normal, shear, across=0.0):
    """The strains of a rectangular rosette, from the stresses by Hooke's law."""
    along, side = normal - POISSON * across, across - POISSON * normal
    strains = [along, (along + side) / 2 + (1 + POISSON) * shear, side]
    columns = {f"{n} [um/m]": 1e6 * s / MODULUS for n, s in zip("abc", strains, strict=True)}
    write_csv(tmp_path / "a.csv", {"time [s]": np.arange(len(normal)) / 10, **columns})


def rosette(output, name="x", more=""):
    keys = f"gauges = ['a', 'b', 'c'], layout = 'rectangular', output = '{output}'"
    stress = f"channel.{name} = {{ rosette = {{ {keys} }}, modulus = '210 GPa'{more} }}\n"
    return "channel.a = 'a'\nchannel.b = 'b'\nchannel.c = 'c'\n" + stress


def on_planes(normal, shear, across=0.0):
    angles = np.radians(np.arange(0, 180, 10))
    cosines, sines = np.cos(angles), np.sin(angles)
    return [
        life_of(normal * c * c + across * s * s + 2 * shear * s * c + 1e-9 * normal)
        for c, s in zip(cosines, sines, strict=True)
    ]


def test_cycles_between_files(tmp_path):
    trips = [100 * (n % 2) + sine(9, 16.3, 100) + noise(100, n, 0.1) for n in range(40)]
    for number, values in enumerate(trips):
        write_log(tmp_path / f"{number}.csv", values)
    expected = life_of(np.concatenate(trips))
    assert hidden_life(tmp_path, "cycles-between-files") == pytest.approx(expected)
    assert analyse(tmp_path, fatigue=CURVE).fatigue["life_hours_joined"] == pytest.approx(expected)
    joined = analyse(tmp_path, "continuous = true", CURVE + required(0.5 * expected))
    assert joined.fatigue["life_hours_joined"] == joined.fatigue["life_hours"]
    assert not doubts(joined)


def test_files_of_different_machines_are_not_joined(tmp_path):
    for number in range(4):
        write_log(tmp_path / f"M{number}.csv", 300 * (number % 2) + lifts(20, number))
    found = analyse(tmp_path, "labels.path = '{machine}.csv'", CURVE)
    assert found.fatigue["life_hours_joined"] == pytest.approx(found.fatigue["life_hours"])
    assert not doubts(found)


@pytest.mark.parametrize("samples", [2.7, 3.23, 4.6])
def test_few_samples_a_cycle(tmp_path, samples):
    write_log(tmp_path / "a.csv", sine(40, samples, 2000))
    truth = 2e6 * (71 / 80) ** 3 * samples / 10 / 3600
    assert 0.6 * truth < hidden_life(tmp_path, "undersampled") < truth


@pytest.mark.parametrize(
    "values",
    [
        sine(40, 10.3, 2000),
        sine(40, 200, 8000) + noise(8000, sd=1),
        np.tile(np.repeat([0, 80], 15), 60),
        np.tile([0, 80, 10, 60], 300),
    ],
    ids=["ten samples", "noise", "steps", "peaks and valleys"],
)
def test_enough_samples_raise_no_doubt(tmp_path, values):
    write_log(tmp_path / "a.csv", values)
    assert not doubts(analyse(tmp_path, fatigue=CURVE + required(0.75 * life_of(values))))


def test_a_steep_curve_does_not_make_ten_samples_too_few(tmp_path):
    write_log(tmp_path / "a.csv", sine(40, 10.3, 2000))
    keys = CURVE.replace("slope = 3", "slope = 20")
    life = analyse(tmp_path, fatigue=keys).fatigue["life_hours"]
    assert not doubts(analyse(tmp_path, fatigue=keys + required(0.8 * life)))


@pytest.mark.parametrize(
    "field",
    [
        "channel.x = { column = 'x', low_pass = '0.1 Hz' }",
        "channel.raw = { column = 'x', low_pass = '0.1 Hz' }\nchannel.x.formula = '1 * raw'",
    ],
)
def test_a_filter_that_removes_a_vibration(tmp_path, field):
    write_log(tmp_path / "a.csv", values := sine(25, 400, 4000) + sine(20, 20.3, 4000))
    assert hidden_life(tmp_path, "filter-hides-damage", field) == pytest.approx(life_of(values))


def test_a_filter_or_a_gate_that_removes_only_noise_is_no_doubt(tmp_path):
    write_log(tmp_path / "a.csv", values := sine(50, 100, 8000) + noise(8000, sd=0.5))
    keys = CURVE + "gate = '30 MPa'\n" + required(0.8 * life_of(values))
    assert not doubts(analyse(tmp_path, "channel.x = { column = 'x', low_pass = '1 Hz' }", keys))


def test_a_gate_that_hides_a_ripple(tmp_path):
    write_log(tmp_path / "a.csv", values := sine(13, 16, 9000) + sine(70, 1500, 9000))
    life = hidden_life(tmp_path, "high-gate", keys=CURVE + "gate = '28 MPa'\n")
    assert life == pytest.approx(life_of(values))


def test_a_point_beyond_the_knee_may_be_on_the_second_line(tmp_path):
    write_log(tmp_path / "a.csv", lifts(100))
    curve = "slope = 3, range = '28.734 MPa', cycles = 1e8, knee_cycles = 5e6, second_slope = 5"
    life = hidden_life(tmp_path, "point-beyond-knee", keys=f"stress='f.x'\ncurve={{ {curve} }}\n")
    assert life == pytest.approx(life_of(lifts(100)), rel=1e-3)


def test_the_critical_plane_is_the_one_that_takes_the_most_damage(tmp_path):
    # The often small cycles have the greater variance, and the rare large ones do the damage.
    normal, across = sine(30, 20.3, 1500), np.where(np.arange(1500) % 300 == 150, 250.0, 0.0)
    shear = 0.3 * across
    write_rosette(tmp_path, normal, shear, across)
    result = analyse(tmp_path, rosette("critical-plane"), CURVE).fatigue
    lives = on_planes(normal, shear, across)
    assert result["life_hours"] == pytest.approx(min(lives), rel=1e-6)
    assert result["plane"] == 10 * np.argmin(lives) == 70


def test_a_filter_on_a_rosette(tmp_path):
    write_rosette(tmp_path, normal := sine(40, 20.3, 900) + sine(30, 300, 900), normal / 2)
    field = rosette("critical-plane", more=", low_pass = '0.1 Hz'")
    life = hidden_life(tmp_path, "filter-hides-damage", field)
    assert life == pytest.approx(min(on_planes(normal, normal / 2)))


@pytest.mark.parametrize("output", ["von-mises", "tresca", "max-principal", "min-principal"])
def test_an_unsigned_stress_folds_reversed_cycles(tmp_path, output):
    write_rosette(tmp_path, normal := sine(50, 24.3, 600), 0.3 * normal)
    life = hidden_life(tmp_path, "unsigned-stress", rosette(output))
    assert life == pytest.approx(min(on_planes(normal, 0.3 * normal)))


def test_the_largest_shear_is_held_against_the_shear_on_planes(tmp_path):
    write_rosette(tmp_path, np.zeros(600), shear := sine(50, 24.3, 600))
    life = hidden_life(tmp_path, "unsigned-stress", rosette("max-shear"))
    assert life == pytest.approx(life_of(shear))


@pytest.mark.parametrize(
    "field", ["channel.a = 'a'\nchannel.x = { formula = 'abs(a)', modulus = '210 GPa' }", None]
)
def test_a_formula_that_drops_the_sign(tmp_path, field):
    write_rosette(tmp_path, normal := sine(50, 100, 3000), np.zeros(3000))
    field = field or rosette("von-mises", "mises") + "channel.x.formula = '1 * mises'"
    life = hidden_life(tmp_path, "unsigned-stress", field)
    assert life == pytest.approx(life_of(normal), rel=0.03)


@pytest.mark.parametrize(("output", "mean"), [("von-mises", 60), ("signed-von-mises", 0)])
def test_an_output_that_follows_a_proportional_load_is_no_doubt(tmp_path, output, mean):
    write_rosette(tmp_path, normal := mean + sine(50, 24.3, 2400), 0.4 * normal)
    assert not doubts(analyse(tmp_path, rosette(output), CURVE + required(100)))


@pytest.mark.parametrize("output", ["abs-max-principal", "signed-von-mises"])
def test_a_steady_torque_flips_the_sign(tmp_path, output):
    write_rosette(tmp_path, normal := sine(10, 24.3, 900), shear := np.full(900, 70.0))
    found = analyse(tmp_path, rosette(output), CURVE + required(1))
    assert doubts(found) == {"sign-flips": False}
    assert found.notices[-1].values["jump"] == pytest.approx(140, rel=0.01)
    assert found.fatigue["life_hours"] < min(on_planes(normal, shear)) / 100


@pytest.mark.parametrize("hold", [2, 5, 12])
def test_a_reading_that_the_logger_repeats_is_one_sample(tmp_path, hold):
    write_log(tmp_path / "a.csv", values := sine(50, 4.3, 900))
    slow = hidden_life(tmp_path, "undersampled")
    write_log(tmp_path / "a.csv", np.repeat(values, hold), rate=10 * hold)
    assert hidden_life(tmp_path, "undersampled") == pytest.approx(slow, rel=1e-3)


@pytest.mark.parametrize(
    "values", [np.repeat([0, 80] * 200, 6), np.tile([0] * 9 + [40] + [80] * 9 + [40], 200)]
)
def test_a_load_that_is_held_misses_no_peak(tmp_path, values):
    write_log(tmp_path / "a.csv", values)
    assert "undersampled" not in doubts(analyse(tmp_path, fatigue=CURVE))
