"""Which flags put the answers in doubt, and where the flags are."""

import numpy as np
import pytest

from tests.subjects.field.rig import analyse, noise, write_csv, write_log

LIFTS = (100 + 40 * np.sin(np.arange(6000) / 9.1) + noise(6000, sd=3)).round(3)
DERIVED = "channel.x = 'x'\nchannel.y.formula = '2 * x'\nchannel.z.formula = 'abs(y)'\n"


def changed(rows, values):
    record = LIFTS.copy()
    record[rows] = values
    return record


def doubts(found):
    return {notice.key: notice.channels for notice in found.notices if notice.undermines}


@pytest.mark.parametrize(
    ("values", "keys", "key", "undermines"),
    [
        (LIFTS.clip(max=135), "", "clipping", True),
        (LIFTS.clip(max=135), "leave_out = 'clipping'", "clipping.left-out", True),
        (changed(slice(2000, 2600), 90.5), "", "stuck-gauge", True),
        (changed(slice(2000, 2060), 90.5), "", "stuck-gauge", False),
        (changed(slice(2000, 2600), 0), "", "stuck-gauge", False),
        (changed(slice(2000, 2600), 90.5), "leave_out = 'stuck'", "stuck-gauge.left-out", False),
        (changed([900, 901, 902], [700, 990, 650]), "", "spikes", False),
        (
            changed([900, 901, 902], [700, 990, 650]),
            "leave_out = 'spikes'",
            "spikes.left-out",
            True,
        ),
        (changed([900, 3000], 990), "leave_out = 'spikes'", "spikes.left-out", False),
        (changed(LIFTS > 144, 9.9e37), "", "invalid-samples.at-peaks", True),
        (changed(np.arange(70) ** 2, np.nan), "", "invalid-samples", False),
        (LIFTS - np.arange(6000) / 200, "", "zero-drift", True),
        (LIFTS + np.arange(6000) / 200, "", "zero-drift", False),
        (0 * LIFTS, "", "constant-channel", True),
        (0 * LIFTS + 80, "", "constant-channel", False),
    ],
)
def test_a_flag_undermines_only_where_loads_may_be_missing(tmp_path, values, keys, key, undermines):
    columns = {"time [s]": np.arange(6000) / 10, "x [MPa]": values, "other [MPa]": LIFTS}
    write_csv(tmp_path / "a.csv", columns)
    found = analyse(tmp_path, f"{DERIVED}channel.other = 'other'\n{keys}")
    assert key in {notice.key for notice in found.notices}
    assert doubts(found) == ({key: ("x", "y", "z")} if undermines else {})


def test_a_gauge_that_is_dead_in_one_file_undermines_unless_that_mode_always_rests(tmp_path):
    write_log(tmp_path / "lift_1.csv", LIFTS)
    write_log(tmp_path / "parked_1.csv", np.full(600, 12.5))
    assert doubts(analyse(tmp_path)) == {"constant-channel": ("x",)}
    assert not doubts(analyse(tmp_path, "labels.path = '{mode}_*.csv'"))
    assert not doubts(analyse(tmp_path, "channel.x = { column = 'x', expect = 'constant' }"))


def test_a_mode_of_the_duty_mix_without_a_valid_sample_undermines(tmp_path):
    for mode, x in (("idle", LIFTS), ("lift", np.nan * LIFTS)):
        write_csv(tmp_path / f"{mode}.csv", {"x": x, "y": noise(6000, len(mode) + ord(mode[0]))})
    keys = "labels.path = '{mode}.csv'\nduty = { idle = 0.5, lift = 0.5 }"
    assert doubts(analyse(tmp_path, keys)) == {"duty-incomplete": ("x",)}


@pytest.mark.parametrize(
    ("load", "bound", "explained"),
    [
        ("x", "0.136 GPa", True),
        ("x", "150 MPa", False),
        ("y", "270 MPa", True),
        ("y", "300 MPa", False),
    ],
)
def test_a_plateau_at_a_stated_bound_is_no_clipping(tmp_path, load, bound, explained):
    write_log(tmp_path / "a.csv", -LIFTS.clip(max=135))
    part = f"""[part.p]
        strength = {{ mean = '900 MPa', sd = '30 MPa' }}
        stress = {{ channel = 'f.{load}', at_most = '{bound}' }}"""
    assert ("clipping" not in analyse(tmp_path, DERIVED + part).codes) == explained


def test_flags_and_gaps_are_placed_in_their_file(tmp_path):
    values = changed(slice(2000, 2100), 90.5)
    values[[100, 3000, 3001]] = -900, np.nan, np.nan
    write_log(tmp_path / "a.csv", noise(500))
    write_csv(
        tmp_path / "b.csv", {"time [s]": 50 + np.r_[0:4000, 4300:6300] / 10, "x [MPa]": values}
    )
    places = analyse(tmp_path).field["places"]
    assert {place["file"] for place in places} == {"b.csv"}
    assert {
        p["kind"]: (p["channel"], round(p["time"], 6), round(p["until"], 6)) for p in places
    } == {
        "spikes": ("x", 10, 10),
        "stuck": ("x", 200, 209.9),
        "invalid": ("x", 300, 300.1),
        "gap": (None, 400, 430),
    }


@pytest.mark.parametrize(
    ("celsius", "reached"),
    [
        (changed(slice(2000, 2600), 90.5), {"stuck-gauge": ("t",)}),
        (LIFTS.clip(max=135), {"clipping": ("t", "x")}),
    ],
)
def test_a_thermometers_doubt_reaches_the_strain_only_if_it_was_cut_off(tmp_path, celsius, reached):
    write_csv(tmp_path / "a.csv", {"x [um/m]": LIFTS, "t [degC]": celsius / 5})
    keys = """channel.t = 't'
        channel.x.column = 'x'
        channel.x.temperature = { channel = 't', reference = '20 degC', coefficients = '1 ue/K' }"""
    assert doubts(analyse(tmp_path, keys)) == reached


def test_a_file_that_the_windows_leave_empty_is_named(tmp_path):
    write_log(tmp_path / "long.csv", LIFTS)
    write_log(tmp_path / "short.csv", LIFTS[:50] + 1)
    found = analyse(tmp_path, 'drop = [{ from = "0 s", to = "10 s" }]')
    [notice] = [notice for notice in found.notices if notice.code == "empty-record"]
    assert notice.values["files"] == "short.csv" and not notice.undermines


def test_a_readers_warning_is_not_repeated_for_every_file(tmp_path):
    for day in range(14):
        path = write_log(tmp_path / f"day{day}.csv", LIFTS[day : day + 200])
        path.write_text(path.read_text() + "End of the log\n")
    notices = analyse(tmp_path).notices
    named = [notice.values["file"] for notice in notices if notice.code == "skipped-lines"]
    [more] = [notice.values for notice in notices if notice.code == "more-files"]
    assert more["code"] == "skipped-lines" and len(named) < 14
    assert f"day{len(named)}.csv" in more["files"] and named[-1] not in more["files"]
