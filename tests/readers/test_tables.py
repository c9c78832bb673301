"""Small tables: nothing is guessed, and no bad cell passes."""

from datetime import datetime

import numpy as np
import pytest

from loadlife.errors import InputError

HEADER = ["specimen", "load", "hours", "wear"]
ROWS = [[f"S{n // 3}", "8", str(50 * n), f"0.{n + 1}"] for n in range(6)]


def text(rows, mark=","):
    return "".join(mark.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("cell", ["abc", "0.1O", "", "n/a", "#DIV/0!", "mm", "see log", "1e999"])
@pytest.mark.parametrize("row", [0, 3, 5])
@pytest.mark.parametrize("kept", [(0, 1, 2, 3), (2, 3), (3, 2), (0, 3)])
def test_a_bad_cell_is_refused_with_its_place(cell, row, kept, table):
    rows = [[*cells[:3], cell if n == row else cells[3]] for n, cells in enumerate(ROWS)]
    content = text([cells[index] for index in kept] for cells in [HEADER, *rows])
    with pytest.raises(InputError, match=rf"^bench.csv, line {row + 2}: .*'wear'"):
        table(content).numbers("wear")


@pytest.mark.parametrize(
    ("cell", "row"), [("12O0", 0), ("12O0", 2), ("12O0", 3), ("broken", 1), ("broken", 3)]
)
def test_a_bad_cell_in_a_lone_column_is_refused(row, cell, table):
    cells = [cell if n == row else str(1000 + n) for n in range(4)]
    with pytest.raises(InputError, match=f"line {row + 2}: '{cell}'"):
        table("\n".join(["hours", *cells]) + "\n").numbers(1)


def test_a_word_first_in_a_lone_column_is_not_taken_for_its_name_without_a_word(table):
    assert [n.key for n in table("hours\nbroken\n10\n20\n30\n").notices] == ["assumed.header"]


def test_all_bad_cells_come_in_one_message_up_to_a_limit(table):
    rows = [[str(n), "0.5" if n % 3 else "x"] for n in range(90)]
    with pytest.raises(InputError) as caught:
        table(text([["hours", "wear"], *rows])).numbers("wear")
    assert len(caught.value.problems) == 21
    assert "10 more" in str(caught.value)


def test_blanks_are_allowed_on_request_but_errors_never(table):
    content = "hours,a,b\n0,0.1,0.1\n5,,#DIV/0!\n9,-,0.3\n12,-999,0.4\n"
    found = table(content, invalid=(-999,))
    np.testing.assert_equal(found.numbers("a", blanks=True), [0.1, np.nan, np.nan, np.nan])
    with pytest.raises(InputError, match="line 3: '#DIV/0!'"):
        found.numbers("b", blanks=True)


def test_a_decimal_comma_in_a_comma_table_is_refused(table):
    rows = [*ROWS[:3], ["S1", "8", "150", "0", "4"], *ROWS[4:]]
    with pytest.raises(InputError, match=r"line 5: .*decimal comma"):
        table(text([HEADER, *rows]))


@pytest.mark.parametrize(
    "ids", [["007", "1.10", "1.1"], ["#1", "#2", "#3"], ["1,234", "1e3", "NA"]]
)
def test_ids_stay_text(ids, table):
    found = table(text([["id", "wear"], *([id_, "0,5"] for id_ in ids)], ";"))
    assert found.texts("id") == ids
    assert found.numbers("wear").tolist() == [0.5] * 3


def test_a_total_is_not_a_specimen(table):
    found = table(text([HEADER, *ROWS, ["Mean", "8", "125", "0.35"]]))
    assert found.texts("specimen") == [row[0] for row in ROWS]
    assert [notice.code for notice in found.notices] == ["skipped-lines"]


def test_a_row_that_is_commented_out_is_reported(table):
    found = table(text([HEADER, *ROWS[:2], ["#S0", "8", "70", "9.9"], *ROWS[2:]]))
    assert (len(found), found.notices[0].values["line"]) == (6, 4)


def test_shorter_tests_may_end_early_in_a_wide_table(table):
    found = table("h,a,b\n0,0.1,0.1\n1,0.2,0.2\n2,0.3,0.3\n3,0.4\n4,0.5")
    np.testing.assert_equal(found.numbers("b", blanks=True), [0.1, 0.2, 0.3, np.nan, np.nan])


def test_one_row_is_a_table(table):
    assert table("id,hours\nA,1200.5\n").numbers("hours").tolist() == [1200.5]


@pytest.mark.parametrize(
    "name", ["Wear depth", " wear  DEPTH ", "wear_depth", "Wear depth [mm]", 2]
)
def test_a_column_is_found_however_it_is_spelt(name, table):
    assert table("hours,Wear depth (mm)\n1,2.5\n").column(name).position == 2


def test_an_unknown_or_shared_name_is_refused(table):
    found = table("hours,wear,F,F,f\n1,2,3,4,5\n")
    assert found.column("f").position == 5
    with pytest.raises(InputError, match=r"^bench.csv: .*Did you mean 'wear'"):
        found.column("waer")
    with pytest.raises(InputError, match="columns 3 and 4"):
        found.column("F")


def test_dates_are_read_and_a_doubt_matters_only_when_they_are_asked_for(table):
    content = "date,wear\n03/04/2025,0.1\n05/06/2025,0.2\n"
    assert table(content).numbers("wear").tolist() == [0.1, 0.2]
    with pytest.raises(InputError, match="date_order"):
        table(content).dates("date")
    assert table(content, date_order="mdy").dates("date") == [
        datetime(2025, 3, 4),
        datetime(2025, 5, 6),
    ]


def test_an_hour_meter_keeps_its_origin(table):
    found = table("meter,wear\n1250:30,0.1\n20:00,0.2\n")
    assert found.numbers("meter").tolist() == [1250.5 * 3600, 20 * 3600]


def test_elapsed_times_that_restart_for_each_specimen_do_not_pass_midnight(table):
    found = table("id,time\nA,0:00:00\nA,20:00:00\nB,0:00:00\nB,20:00:00\n")
    assert found.numbers("time").tolist() == [0, 72000, 0, 72000]


def test_an_id_in_another_letter_case_or_in_quotes_is_the_same_id(table):
    found = table("id,wear\nPin ä,1\nPIN  Ä,2\n'pin a\u0308',3\nPin b,4\n")
    assert found.texts("id") == ["Pin ä"] * 3 + ["Pin b"]
