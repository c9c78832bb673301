import pytest

from loadlife.errors import InputError


def lvm(rows, x_columns="One", names="Force", **facts):
    header = "".join(f"{key}\t{value}\n" for key, value in facts.items())
    return (
        f"LabVIEW Measurement\t\nX_Columns\t{x_columns}\n***End_of_Header***\n\n"
        f"{header}***End_of_Header***\nX_Value\t{names}\tComment\n{rows}"
    )


def timings(found):
    return [(g.time_position, g.interval_s, g.offset_s) for g in found.source.groups]


TWO = {"rows": "0\t1\t10\n0.5\t2\t20\n1\t3\t\n1.5\t4\t\n", "names": "a\tb"}


@pytest.mark.parametrize(
    ("facts", "own"),
    [
        ({"Delta_X": "0.5\t2"}, [(None, 2, 0)]),
        ({"Delta_X": "0.5\t1", "Samples": "4\t2"}, [(None, 1, 0)]),
        ({"Delta_X": "0.5\t0.5", "X0": "0\t30"}, [(None, 0.5, 30)]),
        ({"Delta_X": "0.5\t0.5"}, []),
        ({"Delta_X": "0.5\t1", "Samples": "4\t1"}, []),
    ],
)
def test_one_x_column_serves_only_the_channels_of_its_timing(record, facts, own):
    found = record(lvm(**TWO, **facts))
    assert timings(found) == [(1, None, 0), *own]
    assert found.values["b"][:2] == [10, 20]


def test_the_unit_of_x(record):
    facts = {"X_Unit_Label": "ms", "X0": 500, "Delta_X": 2}
    assert timings(record(lvm("\t1\n\t2\n", "No", **facts))) == [(None, 0.002, 0.5)]
    found = record(lvm("0\t1\n2\t2\n", **facts))
    assert (found.time, found.units["X_Value"]) == ("X_Value", "ms")
    assert record(lvm("0\t1\n2\t2\n", X_Dimension="Frequency")).time is None


def test_a_segment_with_another_unit_of_x_is_refused(record):
    rows = "\t1\n\t2\n\nX_Unit_Label\ts\n***End_of_Header***\nX_Value\tForce\tComment\n\t3\n"
    with pytest.raises(InputError, match="X_Unit_Label differs"):
        record(lvm(rows, "No", X_Unit_Label="ms", Delta_X=2))


def test_special_blocks_hold_no_samples_and_no_keys(record, small_pieces):
    block = "***Start_Special***\nY_Unit_Label\tmV/V\n" + 600 * "7\t7\n" + "***End_Special***\n"
    rows = "".join(f"{n}\t{n}\n" + block * (n % 300 == 299) for n in range(900))
    found = record(lvm(rows, Y_Unit_Label=f"kN\n{block}X0\t0"))
    assert found.values["Force"] == list(range(900))
    assert (found.units["Force"], found.warnings) == ("kN", [])


def test_an_escaped_comma_in_a_name(record):
    assert "pin, left" in record(lvm("0\t1\n1\t2\n", names=r"pin\2C left")).values
