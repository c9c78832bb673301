"""Tables as programs and people save them give the numbers of the clean table."""

import pytest

from loadlife.errors import InputError

FORCE = [1.5, -2.25, 1300.0, 4.125]
ROWS = "0,1.5\n1,-2.25\n2,1300\n3,4.125\n"
SEMI = ROWS.replace(",", ";").replace(".", ",")

SHAPES = {
    "sep line": f"sep=;\nt;F\n{SEMI}",
    "all quoted": '"t","F"\n"0","1.5"\n"1","-2.25"\n"2","1300"\n"3","4.125"\n',
    "quoted decimal commas": 't,F\n0,"1,5"\n1,"-2,25"\n2,1300\n3,"4,125"\n',
    "quoted thousands": 't,F\n0,1.50\n1,-2.25\n2,"1,300.00"\n3,4.125\n',
    "german thousands": "t;F\n0;1,5\n1;-2,25\n2;1.300,0\n3;4,125\n",
    "swiss thousands": "t;F\n0;1.5\n1;-2.25\n2;1'300\n3;4.125\n",
    "narrow spaces": "t;F\n0;1,5\n1;−2,25\n2;1\u202f300\n3;\u00a04,125\n",
    "mixed marks": "t;F\n0;1,5\n1;-2.25\n2;1300\n3;4.125\n",
    "exponents": "t,F\n0,1.5E+00\n1,-2.25D0\n2,+1.3e3\n3,4125e-3\n",
    "trailing delimiters": "t,F,,\n" + ROWS.replace("\n", ",,\n"),
    "trailing in rows only": "t;F\n" + SEMI.replace("\n", ";\n"),
    "trailing in header only": f"t;F;\n{SEMI}",
    "empty first column": ";;\n;t;F\n" + "".join(f";{row}\n" for row in SEMI.split()),
    "pandas index": ",F\n" + ROWS,
    "R csv": '"","F"\n"1",1.5\n"2",-2.25\n"3",1300\n"4",4.125\n',
    "R table": '"t" "F"\n"1" 0 1.5\n"2" 1 -2.25\n"3" 2 1300\n"4" 3 4.125\n',
    "numpy header": "# t F\n" + ROWS.replace(",", " "),
    "numpy csv header": f"# rig 3, bay 2, left\n# t,F\n{ROWS}",
    "aligned": "   t [s]     F [kN]\n"
    + "".join(f"  {r.replace(',', '    ')} \n" for r in ROWS.split()),
    "aligned with decimal commas": "t F\n" + SEMI.replace(";", " "),
    "tabs and spaces": "t \t F\n" + ROWS.replace(",", " \t "),
    "comma and space": "t, F\n" + ROWS.replace(",", ", "),
    "bars": "t|F\n" + ROWS.replace(",", "|"),
    "title with numbers": f"Test 12\nRate;100\nGain;2,5\nDate;01.02.2025\n\nt;F\n{SEMI}",
    "padded title": f"Protocol 12;\n;\nOperator;Ivanov\nt;F\n{SEMI}",
    "title with commas": f"Skidder, boom, left pin, 3 May\nt;F\n{SEMI}",
    "quoted break in header": f't,"F\n[kN]"\n{ROWS}',
    "unit row": f"t,F\ns,kN\n{ROWS}",
    "sparse unit row": f"t,F\n,[kN]\n{ROWS}",
    "rule under header": f"t,F\n-----,-----\n{ROWS}",
    "comments": "# a\nt,F\n# b, c\n0,1.5\n// d\n1,-2.25\n2,1300\n3,4.125\n# end\n",
    "blank rows": "\n\nt,F\n\n0,1.5\n,\n1,-2.25\n  \n2,1300\n3,4.125\n\n,\n",
    "repeated header": "t,F\ns,kN\n0,1.5\n1,-2.25\nt,F\ns,kN\n2,1300\n3,4.125\n",
    "joined with marks": "\ufefft,F\n0,1.5\n1,-2.25\n\ufefft,F\n2,1300\n3,4.125\n",
    "bare CR": f"t,F\n{ROWS}".replace("\n", "\r"),
    "double CR": f"t,F\n{ROWS}".replace("\n", "\r\r\n"),
    "no last line end": f"t,F\n{ROWS}".rstrip(),
    "DOS end mark": f"t,F\n{ROWS}\x1a",
    "remark beside": "t;F\n0;1,5\n1;-2,25;gauge wet\n2;1300\n3;4,125\n",
    "quoted break in a cell": 't,F,note\n0,1.5,"a\n9,9"\n1,-2.25,b\n2,1300,\n3,4.125,"c, d"\n',
    "stray quote": 't,F,note\n0,1.5,"open\n1,-2.25,2" pin\n2,1300,x\n3,4.125,y\n',
    "units in the cells": "t;F\n0;1,5 kN\n1;-2,25kN\n2;1 300 kN\n3;4,125 kN\n",
    "either sign last": "t;F\n0;1,5+\n1;2,25-\n2;1.300,0+\n3;4,125+\n",
    "minus last": "t;F\n0;1,5\n1;2,25-\n2;1.300,0\n3;4,125\n",
    "signs apart": "t,F\n0,+  1.5\n1,- 2.25\n2,+1300\n3,+ 4.125\n",
    "full-width digits": "t,F\n0,１．５\n1,－２．２５\n2,1300\n3,4.125\n",
    "code fence": f"```csv\nt,F\n{ROWS}```\n",
    "blanks after commas": 'id,"F, kN",note\n'
    + "".join(f"A-{r.replace(',', ', ')}, ok\n" for r in ROWS.split()),
    "row of dashes": f"t,F\n-,-\n{ROWS}",
    "one column": "F\n1,5\n-2,25\n1300\n4,125\n",
    "one column with unit": "F, kN\n1,5\n-2,25\n1300,0\n4,125\n",
}
FOOTERS = [
    "End of test",
    "Test aborted at 19:16:36 on 2019-04-09",
    "Mean,325.8",
    "Итого:,1303",
    "\nOperator,Ivanov",
    "\nPeak,1300\nSamples,4",
    "Max,1300\nMin,-2.25",
]


@pytest.mark.parametrize("content", SHAPES.values(), ids=SHAPES)
def test_a_saved_shape_gives_the_clean_numbers(content, record, table):
    found = record(content)
    assert found.values["F"] == FORCE
    assert found.warnings == []
    assert table(content).numbers("f").tolist() == FORCE


def test_a_loggers_word_that_all_went_well_needs_no_warning(record):
    found = record(f"t,F\n{ROWS}Test completed at 19:16:36 on 2019-04-09\n")
    assert (found.values["F"], found.warnings) == (FORCE, [])


def test_a_heading_in_capitals_keeps_its_units(record):
    assert record('"TIME, H","WEAR, MM"\n0,1\n5,2\n').units == {"TIME": "h", "WEAR": "MM"}


@pytest.mark.parametrize("footer", FOOTERS)
def test_a_footer_is_left_out_with_a_word(footer, record):
    found = record(f"t,F\n{ROWS}{footer}\n")
    assert found.values["F"] == FORCE
    assert found.warnings == ["skipped-lines"]


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("Force [kN]", "Force", "kN"),
        ("Force(kN)", "Force", "kN"),
        ("Сила, кН", "Сила", "кН"),
        ("Force / kN", "Force", "kN"),
        ("Kraft in kN", "Kraft", "kN"),
        ("Strain (µm/m)", "Strain", "µm/m"),
        ("Signal (mV/V)", "Signal", "mV/V"),
        ("AGE, H", "AGE", "h"),
        ("SERVICE LIFE [H]", "SERVICE LIFE", "h"),
        ("Сила, H", "Сила", "N"),
        ("STROKE [M]", "STROKE", "m"),
        ("SMR, H", "SMR", "h"),
        ("FORCE, H", "FORCE, H", ""),
        ("ACC (H)", "ACC (H)", ""),
        ("Force (left)", "Force (left)", ""),
        ("Kraft_N", "Kraft_N", ""),
        ("S1 (8 MPa)", "S1 (8 MPa)", ""),
        ("gauge[2]", "gauge[2]", ""),
    ],
)
def test_a_heading_gives_its_unit(heading, name, unit, record):
    assert record(f"t;{heading}\n{SEMI}").units[name] == unit


def test_a_letter_that_tells_two_gauges_apart_is_no_unit(record):
    assert record("Gauge (A);Gauge (B)\n" + SEMI).units == {"Gauge (A)": "", "Gauge (B)": ""}


def test_two_rows_of_names_are_joined(table):
    found = table("Time, h;Wear, mm;;Load;\n;left;right;left;right\n0;0,1;0,2;5;6\n9;0,3;0,4;5;6\n")
    assert found.numbers("Wear right").tolist() == [0.2, 0.4]
    assert (found.column("Wear right").unit, found.column("Time").unit) == ("mm", "h")
    assert found.numbers("Load left").tolist() == [5, 5]


@pytest.mark.parametrize("title", ["", "Wear test\n", "Wear test,,\n\n"])
def test_specimens_may_be_named_by_number(title, table):
    found = table(f"{title}hours,007,12\n0,0.0,0.1\n50,0.2,0.3\n100,0.4,0.5\n")
    assert [column.name for column in found.columns] == ["hours", "007", "12"]
    assert found.numbers("007").tolist() == [0, 0.2, 0.4]


def test_specimens_are_not_taken_for_units(table):
    found = table("Rig,left,right\nh,S0,S1\n0,0.0,0.1\n50,0.2,0.3\n")
    assert found.numbers("S1").tolist() == [0.1, 0.3]


def test_another_unit_in_a_cell_is_converted_or_makes_it_bad(table):
    content = "t,F\n0,8 kN\n1,8 kN\n2,900 N\n3,8 kN\n"
    assert table(content).numbers("F").tolist() == [8, 8, 0.9, 8]
    with pytest.raises(InputError, match="line 4: '900 mm'"):
        table(content.replace(" N", " mm")).numbers("F")


def test_brackets_are_questioned_where_they_may_mean_something_else(record, table):
    content = "t,F\n0,1.5\n1,(2.25)\n2,3.5\n"
    assert [notice.key for notice in table(content).notices] == ["assumed.brackets"]
    assert record(content).warnings == []
    assert record(f"{content}3,-4.5\n").warnings == ["assumed.brackets"]


@pytest.mark.parametrize("lives", ["900 1200+ 700", "900.5 1200.5+ 700", "1200+ 900+ 700+"])
def test_a_survivors_plus_is_no_sign(table, lives):
    rows = "".join(f"{name},{life}\n" for name, life in zip("ABC", lives.split(), strict=True))
    with pytest.raises(InputError, match=r"'1200(\.5)?\+'"):
        table(f"id,hours\n{rows}").numbers("hours")


def test_numbers_above_the_header_are_reported(record):
    found = record(f"width,depth\n10,2\n\nt,F\n{ROWS}")
    assert (found.values["F"], found.warnings) == (FORCE, ["skipped-lines.above"])


@pytest.mark.parametrize("gap", [" ", "\t"])
def test_quotes_after_a_blank_are_no_part_of_a_label(gap, record):
    found = record("t, mode\n" + "".join(f'{n},{gap}"lift"\n' for n in range(9)))
    assert found.values["mode"] == ["lift"] * 9


def test_two_columns_of_whole_numbers_are_not_one_with_decimals(record):
    found = record("Rig,B\nRate,100\n\nG,F\n-124,688\n-11,1131\n-12,0\n")
    assert found.values == {"G": [-124, -11, -12], "F": [688, 1131, 0]}


def test_a_file_without_a_header_keeps_its_first_row(record):
    assert record(ROWS).values == {"column 1": [0, 1, 2, 3], "column 2": FORCE}
    assert record(f"Rig 4\n\n{ROWS}").values["column 2"] == FORCE


def test_a_long_title_block_is_passed(record):
    title = "".join(f"Setting {number}: {number * 7}\n" for number in range(700))
    assert record(f"{title}t,F\n{ROWS * 600}").values["F"] == FORCE * 600


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1251", "cp866"]
)
@pytest.mark.parametrize(
    ("heading", "name"), [("Сила, кН", "Сила"), ("F, Н", "F"), ("ИЗНОС, мм", "ИЗНОС")]
)
def test_russian_headings_survive_each_encoding(encoding, heading, name, record):
    found = record(f"t;{heading}\r\n{SEMI}", saved_as=encoding)
    assert found.values[name] == FORCE
    assert found.units[name] == heading.split()[-1]


@pytest.mark.parametrize(
    "name", ["Brücke [µm/m]", "T [°C]", "Pressão [N/mm²]", "Größe [mm]", "Déplacé [m]"]
)
def test_western_headings_survive_their_code_page(name, record):
    found = record(f"t;{name}\n{SEMI}", saved_as="cp1252")
    assert found.units[name.split()[0]] == name.split()[1].strip("[]")


def test_everything_detected_can_be_stated(record):
    content = "a~b\n7~7\nt~F\ns~kN\n9~9\n0~1.500\n1~2,5\n8~8\n"
    lines = {"header_line": 3, "unit_line": 4, "first_line": 6, "last_line": 7}
    found = record(content, delimiter="~", decimal=",", encoding="cp1252", **lines)
    assert found.values == {"t": [0, 1], "F": [1500, 2.5]}
    assert found.units == {"t": "s", "F": "kN"}


def test_decimal_commas_in_a_comma_file_are_refused(record):
    with pytest.raises(InputError, match=r"log.csv, line 1: .*2 names.*4 cells"):
        record("t,F\n0,0,71,5\n0,1,88,25\n0,2,12,75\n")


@pytest.mark.parametrize(
    ("content", "key"),
    [
        ('t,F\n0,"1,234"\n1,"2,345"\n', "decimal"),
        ("t;F\n0;1.234\n1;980\n", "decimal"),
        ("t;F\n0;0,512\n1;1.023\n2;0,734\n", "decimal"),
        ("71,5\n88,25\n63,1\n", "delimiter"),
    ],
)
def test_an_ambiguous_number_names_the_key_that_settles_it(content, key, record):
    with pytest.raises(InputError, match=f"ambiguous.*{key} ="):
        record(content)


def test_a_stated_decimal_mark_settles_a_lone_comma(record):
    content = "t;F\n0;1,234\n1;2,345\n"
    assert record(content, decimal=",").values["F"] == [1.234, 2.345]
    assert record(content, decimal=".").values["F"] == [1234, 2345]


def test_thousands_that_rest_on_another_column_are_reported(record):
    found = record("cycles;wear\n500;0,1\n1.000;0,25\n1.500;0,3\n")
    assert found.values["cycles"] == [500, 1000, 1500]
    assert found.warnings == ["assumed.thousands"]


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "#N/A", "#DIV/0!", "#ДЕЛ/0!", "inf", "-"])
@pytest.mark.parametrize("row", [0, 2, 3])
def test_a_missing_reading_is_nan(cell, row, record):
    rows = [f"{n},{cell if n == row else value}\n" for n, value in enumerate(FORCE)]
    found = record("t,F\n" + "".join(rows))
    assert found.values["F"] == [None if n == row else value for n, value in enumerate(FORCE)]
    assert found.warnings == []


@pytest.mark.parametrize("cell", ["ERR", "1.2.3", "12O", "over range"])
@pytest.mark.parametrize("row", [0, 2, 3])
def test_a_bad_cell_in_a_record_is_nan_and_reported(cell, row, record):
    rows = [f"{n},{cell if n == row else value}\n" for n, value in enumerate(FORCE)]
    found = record("t,F\n" + "".join(rows))
    assert found.values["F"] == [None if n == row else value for n, value in enumerate(FORCE)]
    (notice,) = found.source.notices
    assert (notice.values["line"], notice.values["cell"]) == (row + 2, cell)


@pytest.mark.parametrize("row", ["2,1,5,9", "2,9"])
def test_a_row_with_shifted_cells_gives_no_reading(row, record):
    found = record(f"t,F,G\n0,1.5,7\n1,2.5,8\n{row}\n3,3.5,9\n4,4.5,9\n")
    assert found.values["F"] == [1.5, 2.5, None, 3.5, 4.5]
    assert found.warnings == ["unreadable.rows"]


@pytest.mark.parametrize("ending", ["30,1", "30", "30,1.50,", "30,1.50,2", "30,1.50,2.2\0\0\0\0"])
def test_a_cut_last_line_is_left_out_with_a_warning(ending, record):
    found = record("t,F,G\n" + "".join(f"{n},1.50,22.25\n" for n in range(30)) + ending)
    assert found.values["G"] == [22.25] * 30
    assert [key.partition(".")[0] for key in found.warnings] == ["truncated"]
