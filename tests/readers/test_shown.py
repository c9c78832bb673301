"""A workbook's cell is read as the sheet shows it."""

import io
import re
import zipfile
from datetime import datetime

import pytest
import xlsxwriter
import xlwt

from loadlife.errors import InputError
from tests.readers.reading import saved, table
from tests.readers.test_containers import ROWS, workbook, zipped

ERROR = object()


def xlsx(rows, format_, **options):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, options) as book:
        book.add_worksheet("empty")
        sheet, style = book.add_worksheet("data"), book.add_format({"num_format": format_})
        for line, (first, second) in enumerate(rows):
            sheet.write(line + 1, 1, first)
            if second is ERROR:
                sheet.write_formula(line + 1, 2, "=1/0", None, "#DIV/0!")
            else:
                sheet.write(line + 1, 2, second, style)
    return content.getvalue()


def xls(rows, format_):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("data"), xlwt.easyxf(num_format_str=format_)
    for line, (first, second) in enumerate(rows):
        sheet.write(line + 1, 1, first)
        if second is ERROR:
            sheet.row(line + 1).set_cell_error(2, "#DIV/0!")
        else:
            sheet.write(line + 1, 2, second, style)
    book.save(content)
    return content.getvalue()


def ods(rows, format_):
    def cell(value, format_=""):
        if value is ERROR:
            facts, value = '"string" office:string-value="" calcext:value-type="error"', "#DIV/0!"
        elif isinstance(value, str):
            facts = '"string"'
        elif ":" in format_:
            facts = f'"time" office:time-value="PT{value * 24:02.0f}H00M00S"'
        else:
            facts = f'"{"percentage" if "0%" in format_ else "float"}" office:value="{value}"'
        inside = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={facts}>{inside}</table:table-cell>"

    gap = '<table:table-cell table:number-columns-repeated="2"/>'
    body = f'<table:table-row table:number-rows-repeated="2">{gap}</table:table-row>' + "".join(
        f"<table:table-row>{gap}{cell(a)}{cell(b, format_)}</table:table-row>" for a, b in rows
    )
    spaces = " ".join(f'xmlns:{name}="{name}"' for name in ("office", "table", "text", "calcext"))
    return zipped({
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml":
            f'<office:body {spaces}><table:table table:name="a">{body}</table:table></office:body>',
    })  # fmt: skip


each_kind = pytest.mark.parametrize("save", [xlsx, xls, ods])


@each_kind
@pytest.mark.parametrize("heading", ["Used [%]", "Used"])
def test_a_percent_cell_is_in_percent(save, heading, record):
    found = record(save([("n", heading), (1, 0.605), (2, 0.01234), (3, 1.5)], "0.0%"), "a.book")
    assert (found.values["Used"], found.units["Used"]) == ([60.5, 1.234, 150], "%")


@each_kind
def test_a_percent_sign_that_is_only_printed_changes_nothing(save, record):
    found = record(save([("n", "Used [%]"), (1, 60.5), (2, 0.5)], '0.0"%"'), "a.book")
    assert found.values["Used"] == [60.5, 0.5]


@pytest.mark.parametrize("save", [xlsx, xls, ods, lambda *both: xlsx(*both, date_1904=True)])
@pytest.mark.parametrize("format_", ["hh:mm:ss", "[h]:mm"])
def test_a_duration_keeps_its_days(save, format_, record):
    days = [0, 0.5, 1, 1.125, 59.5, 60.5, 61.5, 2000]
    found = record(save([("n", "Time"), *enumerate(days)], format_), "a.book")
    assert (found.values["Time"], found.warnings) == ([day * 86400 for day in days], [])


@each_kind
def test_an_error_is_no_empty_cell(save, tmp_path):
    path = saved(tmp_path, save([("h", "wear"), (0, 0.1), (5, ERROR), (9, 0.3)], "0.0"), "a.book")
    with pytest.raises(InputError, match="'#DIV/0!' in column 'wear'"):
        table(path).numbers("wear", blanks=True)


def test_a_formula_that_was_never_computed_is_no_empty_cell(tmp_path):
    with zipfile.ZipFile(
        io.BytesIO(xlsx([("h", "wear"), (0, 0.1), (5, "=C3*2"), (9, 1)], ""))
    ) as z:
        members = {
            name: re.sub(rb"</f><v>0</v>", b"</f><v/>", z.read(name)) for name in z.namelist()
        }
    with pytest.raises(InputError, match=r"'=C3\*2' in column 'wear'"):
        table(saved(tmp_path, zipped(members), "a.xlsx")).numbers("wear", blanks=True)


def test_the_largest_sheet_is_taken_with_a_word(record):
    found = record(workbook(cover=[["gain", "offset"], [2, 0.5]], data=ROWS), "a.xlsx")
    assert (len(found.values["force"]), found.warnings) == (29, ["assumed.sheet"])


def test_a_date_of_which_only_the_time_is_shown_stays_a_date(record):
    found = record(xls([("n", "Time"), (1, 45799.25), (2, 45799.5)], "hh:mm"), "a.book")
    assert found.source.start == datetime(2025, 5, 22, 6)
