"""Workbooks, archives, and the limits on what a file may hold."""

import gzip
import io
import tracemalloc
import zipfile
from datetime import datetime

import pytest
import xlsxwriter

from loadlife.errors import InputError
from tests.readers.reading import read, saved

TEXT = "time [s],force [kN]\n" + "".join(f"{n},{n * n % 997}.5\n" for n in range(3000))
ROWS = [["time [s]", "force [kN]"], *([n, n + 0.125] for n in range(1, 30))]


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd.mm.yy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 2, 1, row)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_a_table_is_found_under_a_title_and_beside_a_cover_sheet(record):
    found = record(workbook(cover=[["Boom test"]], data=[["Boom test"], [], *ROWS]), "a.xlsx")
    assert found.values["force"] == [row[1] for row in ROWS[1:]]
    assert (found.units["force"], found.time, found.warnings) == ("kN", "time", [])


def test_two_sheets_of_numbers_are_for_the_user_to_choose_from(record):
    content = workbook(first=ROWS, second=[ROWS[0], *ROWS[5:]])
    with pytest.raises(InputError, match="sheet ="):
        record(content, "a.xlsx")
    assert record(content, "a.xlsx", sheet="Second").values["time"][0] == 5


def test_a_sheets_dates_and_numbers_typed_as_text_are_read(record):
    rows = [[datetime(2025, 4, 3, hour), f"{hour},5"] for hour in (1, 2, 4)]
    found = record(workbook(data=[["when", "x"], *rows]), "a.xlsx")
    assert found.values == {"when": [0, 3600, 10800], "x": [1.5, 2.5, 4.5]}


def test_ods(record):
    def cell(value):
        kind = "string" if isinstance(value, str) else "float"
        number = "" if isinstance(value, str) else f' office:value="{value}"'
        inside = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}"{number}>{inside}</table:table-cell>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in ROWS)
    body = f'<office:body><table:table table:name="a">{rows}</table:table></office:body>'
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": body,
    }
    assert record(zipped(members), "a.ods").values["force"] == [row[1] for row in ROWS[1:]]


@pytest.mark.parametrize(
    "content",
    [gzip.compress(TEXT.encode()), zipped({"__MACOSX/._a": "x", "README": "x", "in/a.zip": TEXT})],
    ids=["gzip", "zip"],
)
def test_an_archive_reads_as_its_record(record, content):
    assert record(content, "a.any").values == record(TEXT).values


def test_an_archive_of_two_records_names_the_key(record):
    content = zipped({"a.csv": "x\n1\n2\n", "b.csv": TEXT})
    with pytest.raises(InputError, match="member ="):
        record(content, "a.zip")
    assert record(content, "a.zip", member="b.csv").values == record(TEXT).values


def test_a_cut_gzip_gives_its_whole_rows_and_a_warning(record):
    found = record(gzip.compress(TEXT.encode())[:-2000], "a.gz")
    forces = found.values["force"]
    assert 1000 < len(forces) < 3000 and forces == record(TEXT).values["force"][: len(forces)]
    assert found.warnings == ["truncated.file"]


def far_cell():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(1_000_000, 16_000, 1)
    return content.getvalue()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: b"1" * 60_000_000, "line is longer than the limit of 1 MB"),
        (lambda: TEXT.encode() + b"1" * 60_000_000, "line is longer than the limit of 1 MB"),
        (lambda: (b"1," * 6000 + b"1\n") * 5, "6001 columns, and the limit is 5000"),
        (lambda: zipped({"a.csv": b"1,2\n" * 15_000_000}), "over 200 times its size"),
        (far_cell, "30 million cells"),
    ],
)
def test_a_file_past_a_limit_is_refused_in_little_memory(tmp_path, make, words):
    path = saved(tmp_path, make())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 50_000_000
    finally:
        tracemalloc.stop()
