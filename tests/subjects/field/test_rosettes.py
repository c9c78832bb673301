"""The critical plane, and the hidden channels that accumulations read."""

import numpy as np
import pytest

from loadlife.subjects.accumulating import mohr_parts, unfiltered
from loadlife.subjects.field.step import ingesting
from loadlife.subjects.field.step.stream import Stream
from tests.subjects.field.rig import analyse, noise, write_csv

ANGLES = {"rectangular": (0, 45, 90), "delta": (0, 60, 120)}


def write_uniaxial(path, stress, degrees, layout="rectangular"):
    """The strains of a stress in MPa along one direction, in steel of 200 GPa."""
    turns = np.radians(np.array(ANGLES[layout]) - degrees)
    strains = np.outer(np.cos(turns) ** 2 - 0.3 * np.sin(turns) ** 2, stress) * 5
    columns = {f"{name} [um/m]": own for name, own in zip("abc", strains, strict=True)}
    write_csv(path, {"time [s]": np.arange(len(stress)) / 100, **columns})


def rosette(output="critical-plane", layout="rectangular", gauges="", more=""):
    lines = [f"channel.{name} = {{ column = '{name}'{gauges} }}" for name in "abc"]
    made = f"rosette = {{ gauges = ['a', 'b', 'c'], layout = '{layout}', output = '{output}' }}"
    return "\n".join([*lines, f"channel.x = {{ {made}, modulus = '200 GPa'{more} }}\n"])


def hidden(found, *names):
    files = found.measurements._tables.popitem()[1].files
    stream = Stream(files.work.setup, files.files[0].open(files.work), files.files[0].settings)
    (piece,) = stream.pieces(stream.base_of(names), names)
    return [piece.traces[name].values for name in names]


@pytest.mark.parametrize(("layout", "degrees"), [("rectangular", 30), ("delta", 115)])
def test_the_critical_plane_is_that_of_greatest_variance_in_the_whole_table(
    tmp_path, layout, degrees
):
    stress = noise(500, sd=50)
    write_uniaxial(tmp_path / "2.csv", stress, degrees, layout)
    write_uniaxial(tmp_path / "1.csv", noise(500, 1), degrees + 90, layout)
    found = analyse(tmp_path, rosette(layout=layout) + "channel.y.formula = '2 * x'")
    assert found.field["channels"]["x"]["plane"] == degrees
    assert list(found.field["channels"]) == ["a", "b", "c", "x", "y"]
    assert found.samples("y")[0] == pytest.approx(np.r_[0 * stress, 2 * stress], abs=1e-6)
    assert found.channel().maximum == pytest.approx(stress.max())


def test_sums_on_a_channel_made_from_the_plane_wait_for_it_and_are_stored(tmp_path, monkeypatch):
    write_uniaxial(tmp_path / "a.csv", [0, 100, -100, 0], 60)
    keys = rosette() + "channel.y.formula = '2 * x'"
    curve = "stress = 'f.y'\ncurve = { slope = 3, range = '71 MPa', cycles = 2e6 }"
    assert analyse(tmp_path, keys, curve).fatigue["largest_range"] == pytest.approx(400)
    monkeypatch.setattr(ingesting, "summarise", None)
    assert analyse(tmp_path, keys, curve).fatigue["largest_range"] == pytest.approx(400)


def test_the_mohr_parts_carry_the_channels_calibration_and_come_unfiltered_too(tmp_path):
    stress = noise(300, sd=50)
    write_uniaxial(tmp_path / "a.csv", stress, 20)
    keys = rosette("von-mises", gauges=", low_pass = '5 Hz'", more=", gain = 2, offset = '7 MPa'")
    parts = mohr_parts("x")
    *raw, whole, smooth = hidden(analyse(tmp_path, keys), *map(unfiltered, (*parts, "x")), parts[0])
    turn = np.radians(40)
    assert np.array([1, np.cos(turn), np.sin(turn)]) @ raw == pytest.approx(2 * stress + 7)
    assert whole == pytest.approx(2 * np.abs(stress) + 7)
    assert smooth[50:].std() < raw[0].std() / 2


def test_a_steady_stress_across_it_does_not_turn_the_plane(tmp_path):
    steady, swinging = np.full(500, 300.0), noise(500, sd=20)
    strains = {
        "a": steady - 0.3 * swinging,
        "b": 0.35 * (steady + swinging),
        "c": swinging - 0.3 * steady,
    }
    write_csv(tmp_path / "a.csv", {f"{name} [um/m]": 5 * own for name, own in strains.items()})
    found = analyse(tmp_path, rosette())
    assert found.samples("x")[0] == pytest.approx(swinging)
