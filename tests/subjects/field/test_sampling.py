"""Columns with their own rate, columns logged on change, and rows written twice."""

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from loadlife.errors import InputError
from loadlife.readers.text import delimited
from loadlife.signals import repeats
from tests.subjects.field.rig import analyse, noise, write_csv

SUM = "channel.fast = 'fast'\nchannel.slow = 'slow'\nchannel.x.formula = 'fast + slow'\n"


def every(values, rows):
    return np.where(np.isin(np.arange(len(values)), rows), values, np.nan)


def two_rates(folder, rows, size=2000, times=None):
    fast, slow = noise(size), np.arange(size) / 8
    times = np.arange(size) / 100 if times is None else times
    columns = {"time [s]": times, "fast [MPa]": fast, "slow [MPa]": every(slow, rows)}
    write_csv(folder / "a.csv", columns)
    return fast + np.clip(slow, slow[rows[0]], slow[rows[-1]])


@pytest.mark.parametrize("step", [1.25, 5 / 3, 2, 2.5, 10, 300])
def test_a_slow_column_costs_the_fast_one_no_sample(tmp_path, step):
    rows = np.arange(1, 2000, step).astype(int)
    truth = two_rates(tmp_path, rows)
    found = analyse(tmp_path, SUM)
    assert found.samples("x")[0] == pytest.approx(truth)
    assert found.channel("slow").count == len(rows)
    assert found.channel("slow").seconds == pytest.approx(20, abs=step / 100)
    assert (found.field["channels"]["slow"]["logged"], found.codes) == ("own-rate", set())


def test_a_slow_column_is_joined_across_frames_blocks_and_a_clock_that_restarts(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(delimited, "PIECE_BYTES", 300_000)
    times = np.arange(140_000) % 90_000 / 100
    truth = two_rates(tmp_path, np.arange(0, 140_000, 7), 140_000, times)
    assert np.allclose(analyse(tmp_path, SUM).samples("x")[0], truth)


def test_rows_that_each_hold_one_signal_are_joined_by_time(tmp_path):
    rates = {"fast [MPa]": 0.01, "slow [MPa]": 0.03731}
    own = {name: np.arange(0, 10, step) + step / 9 for name, step in rates.items()}
    times = np.sort(np.concatenate(list(own.values())))
    columns = {name: np.where(np.isin(times, t), 3 * times, np.nan) for name, t in own.items()}
    write_csv(tmp_path / "a.csv", {"time [s]": times, **columns})
    found = analyse(tmp_path, SUM)
    assert found.samples("x")[0][4:-4] == pytest.approx(6 * own["fast [MPa]"][4:-4], abs=0.01)


@pytest.mark.parametrize("share", [0.02, 0.3, 0.5, 0.9])
def test_samples_lost_at_random_stay_invalid(tmp_path, share):
    rows = np.flatnonzero(np.random.default_rng(3).random(2000) > share)
    two_rates(tmp_path, rows)
    found = analyse(tmp_path, SUM)
    assert (found.channel().count, found.codes) == (len(rows), {"invalid-samples"})


def test_a_slow_gauge_that_fails_is_not_bridged(tmp_path):
    two_rates(tmp_path, np.r_[0:800:10, 1400:2000:10])
    found = analyse(tmp_path, SUM)
    flags = {name: each["flags"]["invalid"] for name, each in found.field["channels"].items()}
    assert flags == {"fast": 0, "slow": pytest.approx(60, abs=2), "x": pytest.approx(600, abs=12)}


def test_a_slow_label_holds_until_its_next_entry(tmp_path):
    modes = ["" if row % 5 != 2 else "idle" if row < 40 else "lift" for row in range(100)]
    write_csv(tmp_path / "a.csv", {"time [s]": np.arange(100), "mode": modes, "x": noise(100)})
    by_mode = analyse(tmp_path, "labels.mode.column = 'mode'").channel().by_label("mode")
    assert {mode: view.count for mode, view in by_mode.items()} == {"idle": 42, "lift": 58}


CHANGES = np.array([0, 3, 4, 30, 32, 61, 70.0])
OPEN = (4 - 3 + 32 - 30 + 70 - 61) / 100
MOVING = "channel.x = { column = 'force', moving_when = 'valve > 0' }\n"


def write_groups(path, groups):
    with TdmsWriter(path) as writer:
        for name, (unit, times, values) in groups.items():
            columns = (("time", "s", times), (name, unit, values))
            writer.write_segment(
                [
                    ChannelObject(name, n, np.array(v, float), {"unit_string": u})
                    for n, u, v in columns
                ]
            )


def test_a_switch_logged_on_change_keeps_its_state_to_the_end(tmp_path):
    force = ("kN", np.arange(1000) / 10, noise(1000))
    write_groups(tmp_path / "a.tdms", {"force": force, "valve": ("", CHANGES, np.arange(7) % 2)})
    found = analyse(tmp_path, MOVING + "channel.valve = 'valve'", files="*.tdms")
    assert (found.channel().moving_share, found.channel("valve").mean) == pytest.approx(
        (OPEN, OPEN)
    )
    assert (found.field["channels"]["valve"]["logged"], found.codes) == ("on-change", set())
    derived = MOVING + "channel.raw = 'valve'\nchannel.valve.formula = '2 * raw'"
    assert analyse(tmp_path, derived, files="*.tdms").channel().moving_share == pytest.approx(OPEN)
    keys = MOVING + "channel.valve = { column = 'valve', hold = false }"
    assert analyse(tmp_path, keys, files="*.tdms").channel().moving_share > 0.9


@pytest.mark.parametrize(
    ("heading", "values", "hold"),
    [("valve", np.arange(7) % 2, ""), ("valve [bar]", [0, 7.1, 0, 3.2, 0, 9, 0], ", hold = true")],
)
def test_a_column_filled_only_on_change_is_held(tmp_path, heading, values, hold):
    valve = np.full(100, np.nan)
    valve[CHANGES.astype(int)] = values
    write_csv(tmp_path / "a.csv", {"time [s]": np.arange(100), "force": noise(100), heading: valve})
    found = analyse(tmp_path, f"{MOVING}channel.valve = {{ column = 'valve'{hold} }}")
    assert (found.channel().moving_share, found.codes) == (pytest.approx(OPEN), set())


def test_two_channels_logged_on_change_are_joined_at_every_change(tmp_path):
    groups = {
        "valve": ("", CHANGES, np.arange(7) % 2),
        "load": ("kN", [0, 3.5, 31, 65, 100], [10, 20.5, 40, 80, 80]),
    }
    write_groups(tmp_path / "a.tdms", groups)
    keys = """channel.valve = 'valve'
        channel.load = { column = 'load', hold = true }
        channel.x.formula = 'load * valve'"""
    found = analyse(tmp_path, keys, files="*.tdms").channel()
    impulse = 0.5 * 10 + 0.5 * 20.5 + 20.5 + 40 + 4 * 40 + 5 * 80
    assert (found.mean, found.seconds) == pytest.approx((impulse / 100, 100))
    with pytest.raises(InputError, match="Move `hold`"):
        analyse(tmp_path, keys + "\nchannel.x.hold = true", files="*.tdms")


@pytest.mark.parametrize("memory", [1 << 20, 700])
def test_rows_repeated_after_a_restart_are_left_out_on_request(tmp_path, monkeypatch, memory):
    monkeypatch.setattr(repeats, "MEMORY_ROWS", memory)
    monkeypatch.setattr(delimited, "PIECE_BYTES", 5000)
    rows, values = np.r_[0:1000, 400:1500, 1490:1495, 1480:3000, 2998:3000], noise(3000)
    write_csv(tmp_path / "a.csv", {"time [s]": rows / 10, "x": values[rows]})
    assert analyse(tmp_path).channel().count == len(rows)
    found = analyse(tmp_path, "leave_out = 'repeats'")
    assert found.samples("x")[0].tolist() == values.tolist()
    assert (found.channel().seconds, found.codes) == (pytest.approx(300), {"repeated-rows"})
    assert found.field["files"][0]["repeated_rows"] == len(rows) - 3000


def test_a_clock_that_starts_again_loses_no_row_even_at_rest(tmp_path):
    values = np.r_[np.zeros(30), noise(70), np.zeros(30), noise(70, 1)]
    write_csv(tmp_path / "a.csv", {"time [s]": np.arange(200) % 100, "x": values})
    found = analyse(tmp_path, "leave_out = 'repeats'")
    assert (found.channel().count, found.codes) == (200, {"time-backwards"})


def test_a_slow_column_that_loses_some_samples_keeps_its_rate(tmp_path):
    rows = np.arange(0, 2000, 10)[np.arange(200) % 4 != 1]
    truth = two_rates(tmp_path, rows)
    assert analyse(tmp_path, SUM).samples("x")[0] == pytest.approx(truth)


@pytest.mark.parametrize("in_one_table", [True, False])
def test_a_switch_that_changes_like_clockwork_and_then_rests_is_still_held(tmp_path, in_one_table):
    changes, states = np.arange(0, 40, 4), np.arange(10) % 2
    if in_one_table:
        valve = np.full(100, np.nan)
        valve[changes] = states
        write_csv(tmp_path / "a", {"time [s]": np.arange(100), "force": noise(100), "valve": valve})
    else:
        force = ("kN", np.arange(100), noise(100))
        write_groups(tmp_path / "a", {"force": force, "valve": ("", changes, states)})
    found = analyse(tmp_path, MOVING + "channel.valve = 'valve'", files="a")
    assert (found.channel("valve").mean, found.codes) == (pytest.approx(0.8), set())
    overview = found.field["channels"]["valve"]["overview"]
    assert (len(overview["time"]), np.mean(overview["mean"])) == (100, pytest.approx(0.8))
