"""Time, labels, duty and flags, through a campaign."""

import numpy as np
import pytest

from loadlife.errors import InputError
from loadlife.readers.text import delimited
from loadlife.units import parse_unit
from tests.subjects.field.rig import analyse, noise, write_csv, write_log
from tests.support import SHARED, needs_shared

BY_PATH = "labels.path = '{machine}_{mode}.csv'\n"


def write_fleet(folder):
    """A idles at 1 for 30 s and works at 11 for 10 s; B at 2 and 22 for 10 s each."""
    for name, level, rows in [("A_idle", 1, 300), ("A_work", 11, 100), ("B_idle", 2, 100)]:
        write_log(folder / f"{name}.csv", np.full(rows, level))
    write_log(folder / "B_work.csv", np.full(1000, 22), rate=100)


def test_samples_are_weighted_by_their_time_and_a_gap_is_none(tmp_path):
    write_csv(tmp_path / "a.csv", {"time [s]": np.r_[0:50, 900:950] / 10, "x [MPa]": [10] * 100})
    write_log(tmp_path / "b.csv", [40] * 30, rate=1)
    found = analyse(tmp_path)
    assert (found.channel().count, found.channel().seconds) == (130, pytest.approx(40))
    assert found.channel().mean == pytest.approx(32.5)
    assert np.array(found.channel().histogram()) == pytest.approx(
        np.array([[10, 40], [0.25, 0.75]])
    )
    assert found.field["files"][0]["gap_seconds"] == pytest.approx(85)
    assert "time-gaps" in found.codes


def test_a_fast_record_stamped_only_to_the_second_keeps_its_length(tmp_path):
    rows = np.arange(400, 66_500)
    write_csv(tmp_path / "a.csv", {"time [s]": rows // 2000, "x": rows % 7})
    found = analyse(tmp_path)
    assert (found.channel().seconds, found.codes) == (pytest.approx(len(rows) / 2000), set())


def test_a_record_saved_newest_first_is_used_and_flagged(tmp_path):
    write_csv(tmp_path / "a.csv", {"time [s]": np.arange(50)[::-1] / 2, "x": noise(50)})
    found = analyse(tmp_path)
    assert (found.channel().seconds, found.codes) == (25, {"time-backwards"})


def test_a_counter_does_not_make_two_records_the_same(tmp_path):
    for name, level in (("a", 5), ("b", 9)):
        write_csv(tmp_path / f"{name}.csv", {"n": np.arange(1100), "x": [0] * 1050 + [level] * 50})
    assert "duplicate-record" not in analyse(tmp_path).codes


def test_a_file_of_whole_numbers_joins_one_of_decimals(tmp_path):
    write_log(tmp_path / "a.csv", [1, 2, 3, 4])
    write_log(tmp_path / "b.csv", [0.5, 1.25, 2.75, 3.5])
    found = analyse(tmp_path)
    assert found.samples("x")[0].tolist() == [1, 2, 3, 4, 0.5, 1.25, 2.75, 3.5]
    assert found.channel().mean == pytest.approx(2.25)


def test_results_do_not_depend_on_the_size_of_the_readers_blocks(tmp_path, monkeypatch):
    values = noise(140_000).cumsum().round(3)
    values[[5, 65_536]], values[65_500:65_535] = np.nan, 1e4
    found = []
    for size in (50_000, 700_001, 8 << 20):
        monkeypatch.setattr(delimited, "PIECE_BYTES", size)
        write_log(tmp_path / str(size) / "a.csv", values)
        curve = "stress = 'f.x'\ncurve = { slope = 3, range = '71 MPa', cycles = 2e6 }"
        one = analyse(tmp_path / str(size), fatigue=curve)
        found.append((one.field, one.fatigue))
    assert found[0] == found[1] == found[2]
    assert found[0][0]["channels"]["x"]["sd"] == pytest.approx(np.nanstd(values, ddof=1))


@needs_shared
@pytest.mark.parametrize("size", [2000, 1 << 20])
def test_nist_numacc4(tmp_path, monkeypatch, size):
    monkeypatch.setattr(delimited, "PIECE_BYTES", size)
    found = analyse(tmp_path, "channel.x = 1", files=SHARED / "data/nist/NumAcc4.dat").channel()
    assert (found.count, found.sd) == (1001, pytest.approx(0.1, rel=1e-7))


def test_without_channel_tables_every_numeric_column_is_a_channel(tmp_path):
    columns = {"time [s]": [0, 1, 2], "a [kN]": [1, 2, 3], "note": list("uvw"), "b": [4, 5, 9]}
    write_csv(tmp_path / "a.csv", columns)
    channels = analyse(tmp_path).field["channels"]
    assert {n: (c["unit"], c["mean"]) for n, c in channels.items()} == {
        "a": ("kN", 2),
        "b": ("", 6),
    }
    with pytest.raises(InputError, match=r"fatigue\.g\.stress.*no channel 'c'"):
        analyse(tmp_path, fatigue="stress = 'f.c'\ncurve = {standard='EN 1993-1-9', category=71}")


@pytest.mark.parametrize("columns", [{}, {"time": [0, 5, 10]}])
def test_no_time_base_is_made_up(tmp_path, columns):
    write_csv(tmp_path / "a.csv", {**columns, "x [MPa]": [1, 2, 6]})
    found = analyse(tmp_path)
    assert (found.channel().seconds, found.field["seconds"], found.channel().mean) == (
        None,
        None,
        3,
    )
    assert "no-time-base" in found.codes
    for key in ("drop = { to = '1 s' }", "channel.x = { column = 'x', low_pass = '1 Hz' }"):
        with pytest.raises(InputError, match="sample_rate"):
            analyse(tmp_path, key)


def test_files_with_and_without_time_do_not_mix(tmp_path):
    write_log(tmp_path / "a.csv", [1, 2, 3])
    write_csv(tmp_path / "b.csv", {"x [MPa]": [1, 2, 6]})
    with pytest.raises(InputError, match=r"b\.csv.*no time base"):
        analyse(tmp_path)


def test_a_stated_rate_overrides_the_files_with_a_warning(tmp_path):
    write_log(tmp_path / "a.csv", noise(100), rate=10)
    assert "sample-rate-overridden" not in analyse(tmp_path, "sample_rate = '10 Hz'").codes
    found = analyse(tmp_path, "sample_rate = '50 Hz'")
    assert found.channel().seconds == pytest.approx(2)
    assert "sample-rate-overridden" in found.codes


def test_time_in_other_units_is_converted(tmp_path):
    write_csv(tmp_path / "a.csv", {"t": [0, 1, 2], "x": [1, 2, 6]})
    assert analyse(tmp_path, "time = { column = 't', unit = 'min' }").channel().seconds == 180
    with pytest.raises(InputError, match="no unit of time"):
        analyse(tmp_path, "time = 't'")


def test_windows_to_keep_and_drop_count_from_each_files_first_sample(tmp_path):
    for name, first in (("a", 0), ("b", 100)):
        columns = {"time [s]": 5000 + np.arange(100) / 10, "x": first + np.arange(100)}
        write_csv(tmp_path / f"{name}.csv", columns)
    keys = "keep = { from = '1 s', to = '3 s' }\ndrop = { from = '1.3 s', files = 'b.csv' }"
    found = analyse(tmp_path, keys)
    assert found.samples("x")[0].tolist() == [*range(10, 30), 110, 111, 112]
    assert (found.channel().count, found.field["seconds"]) == (23, pytest.approx(2.3))
    assert not found.codes


def test_labels_from_the_path_split_a_channel(tmp_path):
    write_fleet(tmp_path)
    channel = analyse(tmp_path, BY_PATH).channel()
    means = {k: v.mean for label in ("machine", "mode") for k, v in channel.by_label(label).items()}
    assert means == pytest.approx({"A": 3.5, "B": 12, "idle": 1.25, "work": 16.5})
    assert analyse(tmp_path).channel().by_label("machine") == {}
    with pytest.raises(InputError, match=r"A_idle\.csv.*labels\.path"):
        analyse(tmp_path, "labels.path = '{machine}-*.csv'")


def test_labels_from_columns_stay_as_typed(tmp_path):
    machines, modes = ["007"] * 4 + ["7"] * 2, ["idle", "work", "idle", "", "work", "work"]
    write_csv(tmp_path / "a.csv", {"unit": machines, "state": modes, "x": [1, 5, 3, 7, 9, 10]})
    keys = "sample_rate = '1 Hz'\nlabels = { machine.column = 'unit', mode.column = 'state' }"
    found = analyse(tmp_path, keys)
    blocks = found.measurements.scan("f", ["x"])
    assert [(block.machine, len(block.seconds)) for block in blocks] == [("007", 4), ("7", 2)]
    result = found.field["channels"]["x"]
    assert {k: v["mean"] for k, v in result["by_machine"].items()} == {"007": 4, "7": 9.5}
    means = {k: v["mean"] for k, v in result["by_mode"].items()}
    assert means == {"idle": 2, "work": 8, "(blank)": 7}


@pytest.mark.parametrize("own_clock", [0.03, 5000])
def test_machines_whose_rows_alternate_are_taken_apart(tmp_path, own_clock):
    times, loads = np.arange(600) / 10, {"A": noise(600, 1, 30), "B": noise(600, 2, 3)}
    for machine, values in loads.items():
        write_log(tmp_path / "apart" / f"{machine}.csv", values)
    mixed = {
        "time [s]": np.column_stack([times, times + own_clock]).ravel().round(2),
        "m": ["A", "B"] * 600,
        "x [MPa]": np.column_stack(list(loads.values())).ravel(),
    }
    write_csv(tmp_path / "mixed" / "a.csv", mixed)
    weld = "stress.channel = 'f.x'\ncurve = { slope = 3, range = '71 MPa', cycles = 2e6 }"
    channel = "time = 'time'\nchannel.x = { column = 'x', low_pass = '2 Hz' }\n"
    apart = analyse(tmp_path / "apart", channel + "labels.path = '{machine}.csv'", weld)
    found = analyse(tmp_path / "mixed", channel + "labels.machine.column = 'm'", weld)
    lives = [[it["life_hours"] for it in one.fatigue["by_machine"]] for one in (found, apart)]
    assert lives[0] == pytest.approx(lives[1])
    assert [(file["rows"], file["machines"]) for file in found.field["files"]] == [
        (1200, ["A", "B"])
    ]
    assert not found.codes & {"time-backwards", "time-gaps"}


def test_the_duty_mix_reweights_statistics_histogram_scan_and_each_machine(tmp_path):
    write_fleet(tmp_path)
    found = analyse(tmp_path, BY_PATH + "duty = { idle = 20, work = 80 }")
    channel, mean = found.channel(), 0.2 * 1.25 + 0.8 * 16.5
    assert (channel.mean, channel.seconds) == pytest.approx((mean, 60))
    assert channel.histogram()[1] == pytest.approx([0.15, 0.05, 0.4, 0.4])
    blocks = list(found.measurements.scan("f", ["x"]))
    assert sum(b.values[0] @ b.seconds for b in blocks) == pytest.approx(60 * mean)
    assert sum(b.seconds.sum() / b.duty for b in blocks) == pytest.approx(60)
    assert channel.by_label("machine")["A"].mean == pytest.approx(0.2 * 1 + 0.8 * 11)
    assert found.field["modes"]["work"] == pytest.approx({"recorded": 1 / 3, "used": 0.8})


@pytest.mark.parametrize(
    ("duty", "message"),
    [
        ("idle = 1", "'work' has no share"),
        ("idle = 0.2, work = 0.4, haul = 0.4", "no record has the mode 'haul'"),
        ("idle = 0.2, work = 0.2", "add up to 0.4"),
    ],
)
def test_a_duty_mix_must_match_the_recorded_modes(tmp_path, duty, message):
    write_fleet(tmp_path)
    with pytest.raises(InputError, match=message):
        analyse(tmp_path, f"{BY_PATH}duty = {{ {duty} }}")


def test_a_machine_that_lacks_a_mode_of_the_duty_mix_is_named(tmp_path):
    write_fleet(tmp_path)
    (tmp_path / "B_work.csv").unlink()
    assert "duty-incomplete" in analyse(tmp_path, BY_PATH + "duty = { idle=0.5, work=0.5 }").codes


def test_only_wear_is_cut_to_moving_time(tmp_path):
    columns = {"x [MPa]": [0, 200, 0, 10, 20, 0, 0, 0], "v [m/s]": [0, 0, 0, 1, -1, 0, 0, 0]}
    write_csv(tmp_path / "a.csv", columns)
    keys = """sample_rate = '1 Hz'
        channel.v = 'v'
        channel.x = { column = 'x', moving_when = 'abs(v) > least', constants.least = '5 mm/s' }"""
    curve = "stress = 'f.x'\ncurve = { slope = 3, range = '71 MPa', cycles = 2e6 }"
    found = analyse(tmp_path, keys, curve)
    moving = found.channel().while_moving()
    assert (moving.mean, moving.seconds, moving.moving_share) == (15, 2, 0.25)
    assert found.channel().maximum == found.fatigue["largest_range"] == 200
    assert len(found.samples("x")[0]) == 8
    with pytest.raises(InputError, match="never met"):
        analyse(tmp_path, keys.replace("5 mm/s", "5 m/s")).channel().while_moving()


def test_one_idle_and_one_working_file_are_worth_only_a_few_samples(tmp_path):
    write_log(tmp_path / "A_idle.csv", noise(3000, 1))
    write_log(tmp_path / "A_work.csv", 50 + noise(3000, 2))
    assert analyse(tmp_path).channel().effective_size < 4
    mixed = analyse(tmp_path, BY_PATH + "duty = { idle = 0.5, work = 0.5 }")
    assert mixed.channel().effective_size > 3000


def faulty_log(folder):
    values = (40 * np.sin(np.arange(6000) / 9.1) + noise(6000, sd=3)).round(3).clip(max=38)
    values[100], values[2000:2100], values[3000:3003] = -900, 1.2345, [np.nan, -9999, np.inf]
    write_log(folder / "a.csv", values)
    return values[np.isfinite(values) & (values != -9999)]


def test_flags_warn_and_only_invalid_samples_stay_out(tmp_path):
    valid = faulty_log(tmp_path)
    found = analyse(tmp_path, "read.invalid = -9999")
    flags = found.field["channels"]["x"]["flags"]
    counts = [flags[key] for key in ("invalid", "spikes", "stuck", "clipping", "left_out")]
    assert counts == [3, 1, 100, np.count_nonzero(valid == 38), 0]
    assert (found.channel().minimum, found.channel().mean) == (-900, pytest.approx(valid.mean()))
    assert found.codes >= {"invalid-samples", "spikes", "stuck-gauge", "clipping"}
    keys = "read.invalid = -9999\nchannel.x = { column = 'x', expect = ['stuck', 'clipping'] }"
    assert not analyse(tmp_path, keys).codes & {"stuck-gauge", "clipping"}


def test_flagged_samples_are_left_out_on_request_also_from_derived_channels(tmp_path):
    valid = faulty_log(tmp_path)
    keys = "read.invalid = -9999\nleave_out = ['spikes', 'stuck']\nchannel.y.formula = '2 * x'\n"
    found = analyse(tmp_path, keys + "channel.x = 2")
    sound = valid[(valid != -900) & (valid != 1.2345)]
    assert found.samples("y")[0] == pytest.approx(2 * sound)
    assert found.channel().mean == pytest.approx(sound.mean())
    flags = found.field["channels"]["x"]["flags"]
    assert (flags["invalid"], flags["left_out"]) == (3, 101)


def test_drift_backward_time_and_a_dead_channel_are_flagged(tmp_path):
    rows = np.arange(8000)
    drifting = (20 * np.sin(rows / 5) + rows / 400 + noise(8000)).round(3)
    times = np.r_[0:5000, 4000:7000] / 10
    write_csv(tmp_path / "a.csv", {"time [s]": times, "x [MPa]": drifting, "y [kN]": rows * 0})
    found = analyse(tmp_path)
    assert found.codes == {"zero-drift", "time-backwards", "constant-channel"}
    assert found.field["channels"]["x"]["flags"]["drift"] == pytest.approx(20, rel=0.1)


def test_a_record_saved_twice_is_flagged_and_can_be_left_out(tmp_path):
    values = noise(3000)
    write_log(tmp_path / "a.csv", values[:2000])
    write_csv(tmp_path / "b.csv", {"x [MPa]": values, "time [ms]": np.arange(3000) * 100})
    write_log(tmp_path / "c.csv", noise(500, 1))
    found = analyse(tmp_path)
    assert [file["duplicate_of"] for file in found.field["files"]] == ["b.csv", None, None]
    assert (found.channel().count, found.codes) == (5500, {"duplicate-record"})
    found = analyse(tmp_path, "leave_out = 'duplicates'")
    assert found.channel().count == len(found.samples("x")[0]) == 3500
    assert found.field["skipped"] == [{"name": "a.csv", "reason": "duplicate"}]


def test_the_overview_keeps_a_spike_and_the_drawn_histogram_leaves_it_outside(tmp_path):
    values = noise(20_000)
    values[12_345] = 1e7
    write_log(tmp_path / "a.csv", values)
    result = analyse(tmp_path).field["channels"]["x"]
    overview, histogram = result["overview"], result["histogram"]
    assert overview["time"][np.argmax(overview["max"])] == pytest.approx(1234.5, abs=15)
    assert (max(overview["max"]), min(overview["min"])) == (1e7, values.min())
    assert (histogram["edges"][-1] < 6, histogram["above"]) == (True, pytest.approx(1 / 20_000))
    assert sum(histogram["share"]) + histogram["above"] == pytest.approx(1)


def test_a_histogram_ruined_by_a_burst_of_garbage_is_noticed(tmp_path):
    write_log(tmp_path / "a.csv", np.r_[noise(240_000).round(2), noise(5000, 1, 1e6).round()])
    assert "coarse-histogram" in analyse(tmp_path).codes


def test_a_channel_without_a_valid_sample_is_reported_and_cannot_be_used(tmp_path):
    write_csv(tmp_path / "a.csv", {"time [s]": [0, 1], "x": [-9999, -9999], "y": [1, 2]})
    found = analyse(tmp_path, "read.invalid = -9999")
    assert found.field["channels"]["x"]["mean"] is None
    assert "no-valid-samples" in found.codes
    with pytest.raises(InputError, match=r"f\.x has no valid sample"):
        found.channel()


@needs_shared
@pytest.mark.parametrize(
    "files", ["steel-strain/*.asc", "bridge-strain-zipped/*.zip", "rpc3/*.rsp", "tdms/raw1.tdms"]
)
def test_healthy_real_records_raise_no_flag(tmp_path, files):
    assert analyse(tmp_path, files=SHARED / "data" / files).codes == set()


@needs_shared
def test_the_german_bridge_records_invalid_force_readings_stay_out(tmp_path):
    found = analyse(tmp_path, "channel.x = 'Kraft_N CH=23'", files=SHARED / "data/bridge-*/MD*.txt")
    assert found.field["channels"]["x"]["flags"]["invalid"] == 4330
    assert found.channel().minimum > -1000


def test_labels_that_differ_in_case_spacing_or_quotes_are_one(tmp_path):
    for name, modes in (
        ("1_ex 7", ["lift", "LIFT", "Idle"]),
        ("2_EX  7", ["'Lift'", "idle", "idle"]),
    ):
        write_csv(tmp_path / f"{name}.csv", {"mode": modes, "x [MPa]": noise(3, len(name))})
    keys = "sample_rate = '1 Hz'\nlabels = { path = '*_{machine}.csv', mode.column = 'mode' }\n"
    result = analyse(tmp_path, keys).field
    counts = {mode: part["count"] for mode, part in result["channels"]["x"]["by_mode"].items()}
    assert (result["machines"], counts) == (["ex 7"], {"lift": 3, "Idle": 3})
    curve = "stress = 'f.x'\ncurve = { slope = 3, range = '71 MPa', cycles = 2e6 }"
    found = analyse(tmp_path, keys + "duty = { LIFT = 0.9, idle = 0.1 }", curve)
    assert (
        set(found.field["modes"])
        == {m["name"] for m in found.fatigue["by_mode"]}
        == {"LIFT", "idle"}
    )
    blocks = list(found.measurements.scan("f", ["x"]))
    assert [(b.machine, b.file[0], b.times.tolist()) for b in blocks[:2]] == [
        ("ex 7", "1", [0, 1]),
        ("ex 7", "1", [2]),
    ]


def test_statsmodels_fits_only_the_channels_that_are_used_as_random_quantities(tmp_path):
    values = np.exp(noise(4000, sd=0.5)) * 20
    write_csv(tmp_path / "a.csv", {"x [MPa]": values, "y [MPa]": values, "v": np.arange(4000) % 2})
    keys = """sample_rate = '1 Hz'
        channel = { v = 'v', y = 'y', x = { column = 'x', moving_when = 'v > 0' } }
        [part.p]
        strength = { mean = '900 MPa', sd = '30 MPa' }
        stress.channel = 'f.x'"""
    found = analyse(tmp_path, keys)
    x, y = (found.field["channels"][name] for name in "xy")
    assert (x["laws"]["method"], y["laws"]["method"]) == ("statsmodels", "quick")
    moving = found.channel().while_moving().best_distribution(parse_unit("kPa"))
    logs = np.log(1000 * values[1::2])
    assert (moving.name, moving.law.from_normal(0)) == (
        "lognormal",
        pytest.approx(np.exp(logs.mean()), rel=1e-4),
    )
    error = x["moving"]["laws"]["ranked"][0]["standard_errors"]["median"]
    assert moving.standard_errors["median"] == pytest.approx(1000 * error)
    assert error == pytest.approx(20 * 0.5 / 2000**0.5, rel=0.2)
    assert found.channel("v").best_distribution() is None


def test_a_law_on_another_scale_of_temperature_is_fitted_on_that_scale(tmp_path):
    write_log(tmp_path / "a.csv", 20 * np.exp(noise(4000, sd=0.5)), heading="x [degC]")
    channel = analyse(tmp_path).channel()
    assert channel.best_distribution().name == "lognormal"
    assert channel.best_distribution(parse_unit("K")).law.mean == pytest.approx(
        channel.mean + 273.15, 1e-3
    )
