"""Units, gauge work and alignment, through a campaign."""

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from loadlife.errors import InputError
from tests.subjects.field.rig import analyse, noise, write_csv, write_log
from tests.support import SHARED, needs_shared


def values_of(folder, keys, name="x"):
    return analyse(folder, keys).samples(name)[0]


def write_tdms(path, channels):
    """`channels` maps each name to its unit, start, interval and values."""
    with TdmsWriter(path) as writer:
        for name, (unit, start, step, values) in channels.items():
            timing = {"unit_string": unit, "wf_start_offset": start, "wf_increment": step}
            writer.write_segment([ChannelObject("log", name, np.asarray(values, float), timing)])


@pytest.mark.parametrize(
    ("heading", "keys", "unit", "expected"),
    [
        ("x [µm/m]", "modulus = '210 GPa'", "MPa", [21, -42]),
        ("x", "unit = 'ue', modulus = '210 GPa'", "MPa", [21, -42]),
        ("x [ue]", "unit = 'kPa', modulus = '210 GPa'", "kPa", [21e3, -42e3]),
        ("x [N/mm2]", "unit = 'MPa'", "MPa", [100, -200]),
        ("x [N]", "unit = 'kN', relabel = true", "kN", [100, -200]),
        ("x [mV]", "zero = '0.05 V', gain = '20 kN/V', offset = '500 N'", "kN", [1.5, -4.5]),
        ("x [mV/V]", "gain = '0.25 kN/(mV/V)'", "kN", [25, -50]),
        ("x", "gain = '2 N*m'", "N*m", [200, -400]),
        ("x [V/V]", "gain = '2 kN'", "kN", [200, -400]),
        (
            "x [uV/V]",
            "bridge = {layout='quarter', gauge_factor=2, inverted=true}",
            "um/m",
            [-199.96, 400.16],
        ),
        ("x [kN]", "gain = -1", "kN", [-100, 200]),
        ("x [uV/V]", "bridge = { layout = 'full-bending', gauge_factor = 2 }", "um/m", [50, -100]),
        (
            "x [uV]",
            "bridge = { layout = 'half-bending', gauge_factor = 2, excitation = '5 V' }, "
            "modulus = '200 GPa'",
            "MPa",
            [4, -8],
        ),
    ],
)
def test_a_reading_becomes_its_value(tmp_path, heading, keys, unit, expected):
    write_log(tmp_path / "a.csv", [100, -200], heading=heading)
    found = analyse(tmp_path, f"channel.x = {{ column = 'x', {keys} }}")
    assert found.samples("x")[0] == pytest.approx(expected, rel=1e-6)
    assert found.channel().unit.symbol == unit


@pytest.mark.parametrize(
    ("heading", "keys", "message"),
    [
        ("x [mV/V]", "x = { column = 'x', modulus = '210 GPa' }", "not strain"),
        ("x [mV/V]", "x = { column = 'x', unit = 'mm/m' }", "relabel"),
        ("x", "x = { column = 'x', modulus = '210 GPa' }", "strain has no unit"),
        ("x [kN]", "x = { column = 'x', modulus = '210 GPa' }", "needs strain"),
        ("x [N]", "x = { column = 'x', unit = 'kN' }", r"a\.csv.*in N.*in kN"),
        ("x [mV/V]", "x = { column = 'x', gain = '25 kN' }", "what it is per"),
        ("x [ue]", "x = { column = 'x', gain = '25 kN/(mV/V)' }", "what it is per"),
        (
            "x [V]",
            "x = { column = 'x', bridge = {layout='quarter', gauge_factor=2} }",
            "excitation",
        ),
        ("x", "x = 'x'\nchannel.y = { formula = '2 * x', unit = 'um/m' }", "multiply by 1e"),
        ("x [kN]", "x = 'x'\nchannel.y = { formula = 'x', unit = 'MPa' }", r"channel\.y.*MPa"),
        ("x [kN]", "x = { column = 'x', moving_when = 'x' }", "not a condition"),
        ("x [kN]", "x = { column = 'x', zero = { from = '9 s' } }", r"a\.csv.*no valid sample"),
        ("x [ue]", "x = { column = 'x', zero = 15 }", "plain number"),
        ("x [ue]", "x = { column = 'x', offset = 15 }", "plain number"),
        ("x [mV/V]", "x = { column = 'x', zero = '15 ue' }", "one kind"),
        ("x", "x = 'x'\nchannel.y = { gains.x = 2, unit = 'ue' }", "plain number"),
        ("x [kN]", "x = 'xx'", r"a\.csv.*no column 'xx'"),
        ("x", "x.formula = 'y'\nchannel.y.formula = 'x'", "made from each other"),
        ("x", "force = 'x'\nchannel.y.formula = 'forse'", "Did you mean 'force'"),
        ("x", "x = { column = 'x', formula = 'x' }", "column and formula"),
    ],
)
def test_a_doubtful_channel_is_refused(tmp_path, heading, keys, message):
    write_log(tmp_path / "a.csv", [100, -200], heading=heading)
    with pytest.raises(InputError, match=message):
        analyse(tmp_path, f"channel.{keys}")


def test_each_file_is_converted_from_its_own_unit(tmp_path):
    write_log(tmp_path / "a.csv", [1, 2], heading="x [kN]")
    write_log(tmp_path / "b.csv", [3000, 4000], heading="X [N]")
    assert values_of(tmp_path, "").tolist() == [1, 2, 3, 4]
    write_log(tmp_path / "c.csv", [5, 6], heading="x")
    with pytest.raises(InputError, match=r"c\.csv.*no known unit"):
        analyse(tmp_path)


def test_a_formula_that_fails_on_a_sample_makes_it_invalid(tmp_path):
    write_log(tmp_path / "a.csv", [2, 0, 4], heading="x")
    result = analyse(tmp_path, "channel.x = 'x'\nchannel.y.formula = '1 / x'").field["channels"][
        "y"
    ]
    assert (result["mean"], result["flags"]["invalid"]) == (pytest.approx(0.375), 1)


@pytest.mark.parametrize(
    ("table", "zero", "expected"),
    [
        ("", "", [5, 5, 5]),
        ("continuous = true", "", [5, 15, 25]),
        ("", ", files = ['log1.csv', 'log3.csv']", [5, 15, 5]),
        ("", ", files = 'log2.csv'", [-5, 5, 15]),
    ],
)
def test_a_zero_window_holds_for_its_file_or_until_the_next(tmp_path, table, zero, expected):
    for number in (1, 2, 3):
        write_log(tmp_path / f"log{number}.csv", 10 * number + np.array([-1, 1, 5]), rate=1)
    keys = (
        f"{table}\ndrop.to = '2 s'\nchannel.x = {{ column = 'x', zero = {{ to = '2 s'{zero} }} }}"
    )
    assert values_of(tmp_path, keys) == pytest.approx(expected)


def test_temperature_compensation_removes_the_thermal_output(tmp_path):
    celsius, strain = np.linspace(-10, 50, 7), noise(7, sd=100)
    reading = strain + 11 * (celsius - 20) - 0.05 * (celsius - 20) ** 2
    write_csv(tmp_path / "a.csv", {"x [um/m]": reading, "t [degF]": celsius * 1.8 + 32})
    keys = """channel.t = 't'
        channel.x.column = 'x'
        [field.f.channel.x.temperature]
        channel = 't'
        coefficients = ['11 um/m/K', '-0.05 um/m/K^2']
        reference = '20 degC'"""
    assert values_of(tmp_path, keys) == pytest.approx(strain)


def test_a_rosette_on_a_twisted_shaft(tmp_path):
    diagonal = 50 * 1.3 / 210_000
    write_csv(
        tmp_path / "a.csv", {"a [ue]": [0, 0], "b [mm/m]": [diagonal * 1e3] * 2, "c [ue]": [0, 0]}
    )
    keys = """channel.a = 'a'
        channel.b = 'b'
        channel.c = 'c'
        channel.x.rosette = { gauges = ['a','b','c'], layout='rectangular', output='von-mises' }
        channel.x.modulus = '210 GPa'"""
    assert values_of(tmp_path, keys) == pytest.approx([50 * 3**0.5] * 2)


def test_the_low_pass_removes_hum_and_keeps_the_load(tmp_path):
    times = np.arange(4000) / 1000
    write_log(tmp_path / "a.csv", 30 * np.sin(np.pi * times) + 9 * np.sin(2000 * times), rate=1000)
    found = analyse(tmp_path, "channel.x = { column = 'x', low_pass = '20 Hz' }").channel()
    assert (found.minimum, found.maximum) == pytest.approx((-30, 30), rel=1e-3)


@needs_shared
def test_the_blade_moments_of_mhkit(tmp_path):
    keys = """
        channel.a = { column = 1, zero = 9.19906e-5 }
        channel.b = { column = 2, zero = -3.10854e-4 }
        channel.flap.gains = { a = '1034671.4 N*m', b = '-126487.28 N*m' }
        channel.edge.gains = { a = '82507.959 N*m', b = '1154.0907 kN*m' }
        channel.known_flap = 3
        channel.known_edge = 4"""
    found = analyse(tmp_path, keys, files=SHARED / "data/blade-calibration/*.csv")
    flap, edge, known_flap, known_edge = found.samples("flap", "edge", "known_flap", "known_edge")
    assert len(flap) == 600
    assert np.r_[flap, edge] == pytest.approx(np.r_[known_flap, known_edge], abs=0.011)


@pytest.mark.parametrize(("angle_step", "force_step"), [(0.1, 0.1), (0.25, 1e-4), (1e-4, 0.5)])
def test_a_force_that_starts_3_s_after_an_angle_is_aligned(tmp_path, angle_step, force_step):
    angle_times = np.arange(round(10 / angle_step) + 1) * angle_step
    force_times = 3 + np.arange(round(9 / force_step) + 1) * force_step
    channels = {
        "angle": ("deg", 0.0, angle_step, 6 * angle_times),
        "force": ("kN", 3.0, force_step, 10 * force_times),
    }
    write_tdms(tmp_path / "a.tdms", channels)
    keys = (
        "channel.angle = 'angle'\nchannel.force = 'force'\nchannel.x.formula = 'force*cos(angle)'"
    )
    found = analyse(tmp_path, keys, files="*.tdms")
    step = min(angle_step, force_step)
    times = 3 + np.arange(round(7 / step) + 1) * step
    assert np.allclose(found.samples("x")[0], 10 * times * np.cos(np.radians(6 * times)))
    assert np.allclose(found.samples("angle", "force"), [6 * times, 10 * times])
    assert found.channel("angle").count == len(angle_times)
    assert found.field["channels"]["x"]["flags"]["invalid"] == 0
    late = analyse(tmp_path, "drop.to = '5 s'\n" + keys, files="*.tdms")
    assert (late.channel("force").minimum, late.channel("angle").minimum) == pytest.approx((50, 30))


def test_a_slow_mode_channel_labels_a_fast_one(tmp_path):
    channels = {"x": ("kN", 0.0, 0.1, np.repeat([5, 50, 5], 20)), "gear": ("", 0.0, 2.0, [1, 2, 1])}
    write_tdms(tmp_path / "a.tdms", channels)
    modes = (
        analyse(tmp_path, "labels.mode.column = 'gear'", files="*.tdms").channel().by_label("mode")
    )
    assert {k: (v.count, v.mean) for k, v in modes.items()} == {"1": (40, 5), "2": (20, 50)}


THERMAL = "temperature = { channel = 't', reference = '20 degC', coefficients = %s }"
CURVED = THERMAL % "['11 um/m/K', '-0.05 um/m/K^2']"


@pytest.mark.parametrize(
    "keys",
    [
        f"channel.x = {{ column = 'x', zero = {{ to = '2 s', files = '1.csv' }}, {CURVED} }}",
        f"continuous = true\nchannel.x = {{ column = 'x', zero.to = '2 s', {CURVED} }}",
        "channel.raw = { column = 'x', zero = { to = '2 s', files = '1.csv' } }\n"
        f"channel.x = {{ gains.raw = 1, {CURVED} }}",
        f"channel.x = {{ column = 'x', zero = '35 um/m', {CURVED} }}",
    ],
)
def test_a_zero_taken_in_the_cold_already_holds_its_thermal_output(tmp_path, keys):
    strain, celsius = np.r_[0, 0, noise(8, sd=100)], np.linspace(-10, 35, 10)
    reading = 35 + strain + 11 * (celsius - 20) - 0.05 * (celsius - 20) ** 2
    for name, rows in (("1", slice(5)), ("2", slice(5, 10))):
        columns = {"time [s]": np.arange(5), "x [um/m]": reading[rows], "t [degC]": celsius[rows]}
        write_csv(tmp_path / f"{name}.csv", columns)
    assert values_of(tmp_path, f"channel.t = 't'\n{keys}") == pytest.approx(strain, abs=1e-9)


def test_compensation_after_gauges_zeroed_at_different_times_is_refused(tmp_path):
    write_csv(tmp_path / "a.csv", {"time [s]": [0, 1], "a [um/m]": [1, 2], "t [degC]": [5, 6]})
    keys = f"""channel.t = 't'
        channel.a = {{ column = 'a', zero.to = '1 s' }}
        channel.b = 'a'
        channel.x = {{ formula = 'a + b', {CURVED} }}"""
    with pytest.raises(InputError, match="Move `temperature` to the gauges"):
        analyse(tmp_path, keys)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("x = { gains = { pin = 0.5, air = 0.5 }, unit = 'K' }", 308.15),
        ("x = { gains = { pin = 1, air = -1 }, unit = 'degF' }", 54),
        ("d.gains = { pin = 1, air = -1 }\nchannel.x = { formula = 'd / 2', unit = 'K' }", 15),
        ("d = { formula = 'pin - pin / 2 * 2', unit = 'K' }\nchannel.x.formula = 'd + air'", 68),
    ],
)
def test_temperatures_and_their_differences_pass_from_channel_to_channel(tmp_path, keys, expected):
    write_csv(tmp_path / "a.csv", {"pin [degC]": [50, 50], "air [degF]": [68, 68]})
    found = values_of(tmp_path, f"channel.pin = 'pin'\nchannel.air = 'air'\nchannel.{keys}")
    assert found == pytest.approx([expected] * 2)
