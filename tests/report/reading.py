"""Read a report back, as its reader would."""

import io
import re
import zipfile
from html.parser import HTMLParser

from python_calamine import CalamineWorkbook

from loadlife.engine.assembly import gather
from loadlife.report.page import print_page


def render_html(results):
    return print_page(gather(results))


def read_back(text):
    plain = text.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−,", "-0123456789-.", "\u00a0"))
    return float(re.sub("[×·]10", "e", plain))


class Page(HTMLParser):
    """The visible text, and the tags that the page is made of."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.pieces = set(), []
        self.feed(html.replace("<wbr>", ""))
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        if self.lasttag != "style":
            self.pieces.append(data)


def first_screen(html):
    return Page(html.partition("<nav>")[0]).text


def sheets(workbook):
    """Each sheet as a list of rows, each by its columns' titles."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(workbook))
    tables = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {
        name: [dict(zip(titles, row, strict=True)) for row in rows]
        for name, (titles, *rows) in tables.items()
    }


def sheet_xml(workbook):
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        names = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        return "".join(archive.read(name).decode() for name in names)
