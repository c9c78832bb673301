"""Simulated logs as machines' buses and control desks write them."""

import numpy as np
import pytest

from loadlife.errors import InputError

LOAD = np.round(100 + 20 * np.sin(np.arange(400) / 3), 2)


def log(values, head="time [s],load [bar]\n", row="{t:.1f},{v}"):
    return head + "".join(row.format(t=n / 10, v=v) + "\n" for n, v in enumerate(values))


def with_run(values, level):
    return np.r_[values[:100], np.full(10, level), values[100:]]


@pytest.mark.parametrize(
    ("readings", "mark"),
    [
        (LOAD, 6553.5),
        (LOAD, 8191.88),
        (LOAD, 4294967295),
        (LOAD, 3276.75),
        (np.round(LOAD), 255),
        (np.round(LOAD) - 40, 215),
        (np.round(LOAD * 32) / 32, 65535 / 32 - 273),
        (np.round(LOAD / 4) * 4, 1020),
    ],
)
def test_not_available_is_left_out(record, small_pieces, readings, mark):
    text = log(with_run(readings, mark))
    found = record(text)
    assert found.values["load"] == [*readings[:100], *10 * [None], *readings[100:]]
    assert found.warnings == ["assumed.not-available"]
    assert max(record(text, invalid=()).values["load"]) == mark


@pytest.mark.parametrize(
    "values",
    [
        with_run(LOAD, 400),
        with_run(LOAD, 255),
        with_run(LOAD, 1234.56),
        with_run(np.round(LOAD), 250),
        np.minimum(LOAD + 700 * np.exp(-(((np.arange(400) - 200) / 9) ** 2)), 655.35),
        np.minimum(np.round(2.3 * LOAD), 255),
    ],
    ids=["round", "not in steps", "any", "a limit", "saturated", "saturated byte"],
)
def test_an_overload_stays(record, values):
    found = record(log(values))
    assert (found.values["load"], found.warnings) == ([*values], [])


def test_hardly_any_level_passes_for_the_mark():
    from loadlife.readers.not_available import _is_mark

    levels = np.round(np.random.default_rng(1).uniform(200, 9000, 3000), 2)
    assert sum(_is_mark(level, LOAD, True) for level in levels) <= 3


@pytest.mark.parametrize("first_key", ["trace_values", ""])
def test_keys_in_a_column_of_their_own(record, first_key):
    head = "about,General,User,x\n\ntrace_size,400\ntrace_types,5,4,4\ntrace_names,,In1,In1\n"
    head += "trace_units,s,kN,bar\npath,,Rig/a,Rig/b\nflags,,2,2\nmax,,1e308,1e308\n"
    found = record(log(LOAD, head + first_key, ",{t:.1f},{v},7"))
    assert (found.values["Rig/a"], found.units["Rig/b"]) == ([*LOAD], "bar")
    assert (found.time, found.units["column 2"]) == ("column 2", "s")


@pytest.mark.parametrize(
    "rows", ["s,kN\nrange,500\n", ",500\ns,kN\n", "s,kN\ngain,2.5\noffset,500\n"]
)
def test_numbers_in_the_header_are_no_samples(record, rows):
    found = record(log(LOAD, "time,load\n" + rows))
    assert (found.values["load"], found.units["load"]) == ([*LOAD], "kN")


def test_an_even_first_column_without_a_name_is_the_time_unless_it_counts_rows(record):
    assert record(log(LOAD, "")).time == "column 1"
    assert record("".join(f"{n},{v}\n" for n, v in enumerate(LOAD))).time is None


@pytest.mark.parametrize("peaks", [30, 600])
def test_a_last_block_without_a_time_is_left_out(record, peaks):
    found = record(
        log(LOAD, "time,load,way\n", "{t:.1f},{v},1") + "\nway,load\n" + peaks * "2,900\n"
    )
    assert (found.values["load"], found.warnings) == ([*LOAD], ["skipped-lines"])


@pytest.mark.parametrize("cut", ["wor", "", "new"])
def test_a_last_row_cut_inside_its_label_is_left_out(record, cut):
    text = log(LOAD, "time,load,mode\n", "{t:.1f},{v},working")
    found = record(f"{text}40.0,99.5,{cut}")
    assert (set(found.values["mode"]), found.warnings) == ({"working"}, ["truncated.line"])
    assert len(record(f"{text}40.0,99.5,working").values["mode"]) == 401


def test_a_cut_number_invents_no_machine(write):
    from loadlife.readers import open_source

    source = open_source(write("a.csv", log(LOAD, "t,F,m\n", "{t:.1f},{v},107") + "40.0,99.5,10"))
    blocks = source.blocks(source.groups[0], as_text=[3])
    assert {label for block in blocks for label in block.texts[3].to_pylist()} == {"107"}


@pytest.mark.parametrize("lost", ["", "no fix"])
def test_stamps_that_start_late_are_the_time(record, lost):
    stamps = [lost if n < 300 else f"2025-03-18T09:00:{n / 10 - 30:04.1f}" for n in range(400)]
    found = record("time,load\n" + "".join(f"{t},{v}\n" for t, v in zip(stamps, LOAD, strict=True)))
    assert (found.time, found.values["load"]) == ("time", [*LOAD])
    assert found.values["time"][299:302] == [None, 0, pytest.approx(0.1)]


def test_the_time_of_senders_with_their_own_clocks_is_found(record):
    rows = (f"{n // 2 / 10 + n % 2 * 5000},M{n % 2},{v}\n" for n, v in enumerate(LOAD))
    assert record("time [s],machine,load\n" + "".join(rows)).time == "time"


@pytest.mark.parametrize(
    ("cells", "unit"),
    [("1V 2V 3V 2V", ""), ("1H 2V 2H 1V", ""), ("8h 16h 24h 8h", "h"), ("1.5V 2V 3V 2V", "V")],
)
def test_codes_are_no_quantities(record, cells, unit):
    found = record("a,b\n" + "".join(f"{cell},1.5\n" for cell in cells.split()))
    assert found.units["a"] == unit
    assert (found.values["a"] == cells.split()) == (not unit)


def test_a_plus_after_every_life_is_no_sign(record):
    assert record("age,load\n1200.5+,1\n900.5+,1\n700.5+,1\n").values["age"] == 3 * [None]
    assert record(log(LOAD, row="{t:.1f},{v}+")).values["load"] == [*LOAD]


def test_remarks_are_read_up_to_the_limit_of_the_head(record):
    remark = "# a remark of the logger, 12\n"
    assert record(5000 * remark + log(LOAD)).values["load"] == [*LOAD]
    with pytest.raises(InputError, match="first 4 MB"):
        record(180_000 * remark + log(LOAD))
