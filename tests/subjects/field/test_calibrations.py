"""Shunts, several zeros, and windows in files that restart or are gone."""

import numpy as np
import pytest
from scipy import signal

from loadlife.errors import InputError
from loadlife.signals.frames import FRAME_ROWS
from loadlife.signals.pulses import PulseFinder, find_pulses
from tests.subjects.field.rig import analyse, noise, write_csv, write_log

TIMES = np.arange(3000) / 10
WORK = np.where(TIMES >= 30, 100 * (1 - np.cos((TIMES - 30) * np.pi / 5)), 0.0)
PULSE = 1000.0 * ((TIMES >= 10) & (TIMES < 20))
ZERO = "zero = { from = '0 s', to = '9 s' }"
SHUNT = "shunt = { from = '12 s', to = '18 s', equals = '1000 um/m' }"
STRAIN = "x [um/m]"


def channel(*keys):
    return f"channel.x = {{ column = 'x', {', '.join(keys)} }}\n"


def rung(pulse):
    """As it comes through an amplifier's filter."""
    return signal.lfilter(*signal.butter(4, 0.3), pulse)


@pytest.mark.parametrize(
    ("heading", "gain", "pulse", "keys", "peak"),
    [
        (STRAIN, 0.88, PULSE, [ZERO, SHUNT], 200),
        (STRAIN, 0.88, rung(PULSE), [ZERO, SHUNT, "modulus = '210 GPa'"], 42),
        (STRAIN, 1.1, -PULSE, [ZERO, SHUNT.replace("1000", "-1000")], 200),
        ("x [V]", 0.004, PULSE, [ZERO, SHUNT.replace("1000 um/m", "50 kN")], 10),
        ("x", 16, PULSE, [ZERO, SHUNT.replace("1000 um/m", "210 MPa"), "modulus = '210 GPa'"], 42),
    ],
)
def test_a_shunt_sets_the_gain_and_its_pulse_is_no_load(tmp_path, heading, gain, pulse, keys, peak):
    write_log(tmp_path / "a.csv", gain * (WORK + pulse + 35 + noise(3000, sd=0.2)), heading=heading)
    found = analyse(tmp_path, channel(*keys) + "channel.y.formula = '2 * x'")
    x = found.channel()
    assert x.maximum == pytest.approx(peak, rel=0.005)
    # An edge is left out until it rings by less than 2 % of the step, which is five times the work.
    assert abs(x.minimum) < 0.1 * peak
    assert 287 < x.seconds <= 290
    assert found.channel("y").seconds == x.seconds
    assert not found.codes


def test_without_a_zero_the_shunts_step_counts_from_the_level_beside_it(tmp_path):
    write_log(tmp_path / "a.csv", 0.9 * (WORK + PULSE + 300), heading=STRAIN)
    found = analyse(tmp_path, channel(SHUNT))
    assert found.field["files"][0]["shunt_gains"] == {"x": pytest.approx(1 / 0.9)}


def test_a_shunt_in_one_file_holds_for_its_machine_and_takes_nothing_from_the_others(tmp_path):
    for name, values in {"A/1": 0.8 * (WORK + PULSE), "A/2": 0.8 * WORK, "B/1": WORK + 1}.items():
        write_log(tmp_path / f"{name}.csv", values, heading=STRAIN)
    stated = channel(SHUNT.replace("{", "{ files = 'A/1.csv',")) + "labels.path = '{machine}/*'"
    found = analyse(tmp_path, stated, files="*/*.csv")
    machines = found.channel().by_label("machine")
    assert (machines["A"].maximum, machines["A"].seconds) == pytest.approx((200, 590))
    assert [it.values["files"] for it in found.notices if it.code == "shunt-missing"] == ["B/1.csv"]


@pytest.mark.parametrize("window", ["from = '5 s', to = '15 s'", "from = '1 s', to = '8 s'"])
def test_a_shunt_window_off_the_pulses_top_is_refused(tmp_path, window):
    write_log(tmp_path / "a.csv", WORK + PULSE + noise(3000, sd=0.2), heading=STRAIN)
    with pytest.raises(InputError, match="not on the flat top"):
        analyse(tmp_path, channel(ZERO, f"shunt = {{ {window}, equals = '1000 um/m' }}"))


def test_a_shunt_that_lowers_the_loads_tenfold_undermines(tmp_path):
    write_log(tmp_path / "a.csv", WORK + PULSE, heading=STRAIN)
    notices = analyse(tmp_path, channel(ZERO, SHUNT.replace("1000", "100"))).notices
    assert [it.undermines for it in notices if it.code == "shunt-gain"] == ["answers"]


@pytest.mark.parametrize("pulse", [PULSE, rung(PULSE), -PULSE / 2])
def test_a_pulse_that_was_left_in_is_named_with_its_times(tmp_path, pulse):
    write_log(tmp_path / "a.csv", WORK + pulse + noise(3000), heading=STRAIN)
    (notice,) = (it for it in analyse(tmp_path).notices if it.code == "calibration-pulse")
    assert (notice.values["start"], notice.values["stop"]) == pytest.approx((10, 20), abs=0.6)
    assert "calibration-pulse" not in analyse(tmp_path, channel("expect = 'pulse'")).codes


def test_a_pulse_is_found_across_the_frames_of_a_fast_record():
    times = np.arange(40_000) / 1000
    values, finder = 1000.0 * ((times > 10) & (times < 20)) + noise(40_000), PulseFinder()
    for frame in np.split(np.arange(40_000), 10):
        finder.feed(times[frame], values[frame], 1e-3)
    assert [(it.start, it.stop) for it in finder.result()] == [pytest.approx((10, 20), abs=0.06)]


def test_lifts_are_no_pulses():
    swinging = PULSE * (1 + 0.1 * np.sin(4 * TIMES) * np.exp(-(TIMES - 10) / 5))
    ramped = np.interp(TIMES, [10, 14, 24, 28], [0, 1000, 1000, 0])
    for lifts in (swinging, ramped, WORK, 1000.0 * (TIMES % 20 > 10)):
        assert not find_pulses(TIMES, lifts + noise(3000))


def write_offsets(folder):
    for name, offset in {
        "A/1": 10,
        "A/2": 10,
        "A/3": 50,
        "A/4": 50,
        "B/1": -70,
        "B/2": -70,
    }.items():
        resting = name in ("A/1", "A/3", "B/2")
        write_log(folder / f"{name}.csv", (WORK if resting else WORK[::-1]) + offset)


def zeroed(folder, *zeros):
    stated = channel(f"zero = [{', '.join(zeros)}]") + "labels.path = '{machine}/*'"
    return analyse(folder, stated, files="*/*.csv")


def in_file(name):
    return f"{{ files = '{name}.csv', to = '9 s' }}"


@pytest.mark.parametrize(
    "of_b", [in_file("B/2"), "{ files = 'B/*', reading = '-70 MPa' }", "'-70 MPa'"]
)
def test_each_zero_holds_for_its_own_machine_until_the_next(tmp_path, of_b):
    write_offsets(tmp_path)
    found = zeroed(tmp_path, in_file("A/1"), in_file("A/3"), of_b)
    assert (found.channel().minimum, found.channel().maximum) == pytest.approx((0, 200), abs=1e-9)
    assert "zero-missing" not in found.codes


def test_windows_in_a_removed_file_warn_and_leave_the_rest(tmp_path):
    write_offsets(tmp_path)
    found = zeroed(tmp_path, in_file("A/1"), in_file("A/3"), in_file("B/gone"))
    assert found.channel().by_label("machine")["B"].minimum == -70
    assert {"zero-missing", "window-without-file"} <= found.codes
    found = analyse(tmp_path, f"drop = [{in_file('A/1')}, {in_file('gone')}]", files="*/*.csv")
    assert found.field["seconds"] == pytest.approx(6 * 300 - 9)
    assert "window-without-file" in found.codes


@pytest.mark.parametrize("rows", [200, FRAME_ROWS])
def test_a_window_names_one_place_where_the_clock_restarts(tmp_path, rows):
    count = np.arange(3 * rows)
    write_csv(tmp_path / "a.csv", {"time [s]": count % rows, "x": count})
    start = 2 * rows + 10
    found = analyse(tmp_path, f"time = 1\ndrop = {{ from = '{start} s', to = '{start + 6} s' }}")
    assert np.setdiff1d(count, found.samples("x")[0]).tolist() == list(range(start, start + 6))


def test_machines_with_a_clock_each_in_one_file_have_their_own_windows(tmp_path):
    columns = {"time [s]": np.tile(TIMES, 2), "m": np.repeat(["A", "B"], 3000)}
    write_csv(tmp_path / "a.csv", columns | {"x [MPa]": np.r_[WORK + 10, WORK - 70]})
    stated = "time = 1\nlabels.machine.column = 'm'\ndrop = { to = '30 s' }\n"
    machines = analyse(tmp_path, stated + channel(ZERO)).channel().by_label("machine")
    for own in machines.values():
        assert (own.seconds, own.maximum) == pytest.approx((270, 200))


def test_a_few_lost_stamps_move_no_later_time(tmp_path):
    times = np.arange(1000.0) + 5000
    times[300:303] = [0, 1, 2]
    write_csv(tmp_path / "a.csv", {"time [s]": times, "x": np.arange(1000)})
    found = analyse(tmp_path, "time = 1\nkeep = { from = '500 s', to = '502 s' }")
    assert found.samples("x")[0].tolist() == [500, 501]
