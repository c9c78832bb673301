"""A table written in a random dialect reads back as the same numbers."""

import csv
import gzip
import io
import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from loadlife.errors import InputError
from tests.readers.reading import read, saved, table

NAMES = {
    "latin": [("Time", "s"), ("Force", "kN"), ("Strain", "um/m"), ("Wear", "mm")],
    "german": [("Zeit", "s"), ("Größe", "kN"), ("Brücke", "µm/m"), ("Verschleiß", "mm")],
    "russian": [("Время", "с"), ("Сила", "кН"), ("Напряжение", "МПа"), ("Износ", "мм")],
}
CODE_PAGES = {"latin": ["ascii"], "german": ["cp1252"], "russian": ["cp1251", "cp866"]}
TITLES = [
    [],
    [["Test 12"]],
    [["Rig", "B"], ["Rate", "100"], []],
    [["# logger 3"], ["# 2025-01-01"]],
]
FOOTERS = [[], [[]], [["End of test"]], [[], ["Operator: J. Smith"]]]


@st.composite
def written_tables(draw):
    language = draw(st.sampled_from(list(NAMES)))
    names = NAMES[language][: draw(st.integers(1, 4))]
    places = draw(st.integers(0, 4))
    cell = st.integers(-(10**8), 10**8).map(lambda n: round(n / 10**places, places))
    cell = cell.filter(lambda value: value != -1e6)  # catman's mark for an overload
    row = st.lists(cell, min_size=len(names), max_size=len(names))
    rows = draw(st.lists(row, min_size=3, max_size=30))
    mark, decimal = draw(st.sampled_from(",;\t| ")), draw(st.sampled_from(".,"))
    gaps = ["", "." if decimal == "," else ","] + [" "] * (mark != " " and len(names) > 1)
    # Between commas or alone, and with no decimal comma in sight, 1.000 is one.
    gaps = gaps[:1] if (mark == decimal or len(names) == 1) and not places else gaps
    swaps = {ord("."): decimal, ord(","): draw(st.sampled_from(gaps))}
    body = [[f"{value:,.{places}f}".translate(swaps) for value in row] for row in rows]
    # One column under `Time, s` with a comma in each number is a sound file of two columns.
    after_comma = ["{}, {}"] * (len(names) > 1 or not all("," in row[0] for row in body))
    form = draw(st.sampled_from(["{}", "{} [{}]", "{} ({})", "row", *after_comma]))
    header = [[form.format(*pair) for pair in names]]
    if form == "row":
        header = [[name for name, _ in names], [unit for _, unit in names]]
    if draw(st.booleans()):
        at = draw(st.integers(1, len(body) - 1))
        body[at:at] = draw(st.sampled_from([[[]], [["# pause"]], header]))
    lines = draw(st.sampled_from(TITLES)) + header + body + draw(st.sampled_from(FOOTERS))
    trailing = [""] * (mark != " " and draw(st.booleans()))
    out = io.StringIO()
    csv.writer(
        out,
        delimiter=mark,
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(line + trailing for line in lines)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", *CODE_PAGES[language]]))
    content = out.getvalue().encode(encoding)
    content = gzip.compress(content) if draw(st.booleans()) else content
    units = {name: "" if form == "{}" else unit for name, unit in names}
    columns = {name: [row[index] for row in rows] for index, (name, _) in enumerate(names)}
    return content, columns, units, decimal


@settings(max_examples=250)
@given(written_tables())
def test_a_random_dialect_reads_back(written):
    content, columns, units, decimal = written
    with tempfile.TemporaryDirectory() as folder:
        path, options = saved(Path(folder), content), {}
        try:
            found = read(path)
        except InputError as error:
            # The only excuse: every mark in the file stands before exactly three digits.
            assert "ambiguous" in str(error)
            options = {"decimal": decimal}
            found = read(path, **options)
        assert (found.values, found.units) == (columns, units)
        whole = table(path, **options)
        assert {name: whole.numbers(name).tolist() for name in columns} == columns


@settings(max_examples=200)
@given(
    st.lists(
        st.sampled_from([*'019,;\t ."#-:\n\n\r\0', "ab", "é", "12:30", "1.2.2025", "1,5\n"]),
        max_size=60,
    )
)
def test_any_text_is_read_or_refused_with_a_message(pieces):
    with tempfile.TemporaryDirectory() as folder:
        path = saved(Path(folder), "".join(pieces))
        for reader in (read, table):
            try:
                reader(path)
            except InputError as error:
                assert str(error).startswith("log.csv")
