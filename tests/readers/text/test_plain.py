"""The compiled parser gives Python's own float for every cell, or declines the piece."""

import csv
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadlife.readers.text import delimited, fast
from loadlife.readers.text.plain import parse_plain

SHORT = st.from_regex(r"[-+]?[0-9]{1,7}(\.[0-9]{1,7})?([eE][-+]?0?[0-9])?", fullmatch=True)


@given(
    st.lists(st.tuples(SHORT, SHORT, SHORT), min_size=1),
    st.sampled_from([",.", ";,", "\t."]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_short_numbers_are_read_to_the_last_bit(rows, marks, end):
    data = "".join(marks[0].join(c.replace(".", marks[1]) for c in row) + end for row in rows)
    parsed = parse_plain(data.encode(), tuple(marks), (3, len(rows)), [1, 2, 3])
    assert np.transpose([*parsed.numbers.values()]).tolist() == [[*map(float, r)] for r in rows]


@pytest.mark.parametrize("texts", [[], [2], [1, 2]])
def test_any_text_is_read_rightly_or_declined(texts):
    chance, accepted = random.Random(1), 0
    letters = [*"0123456789" * 3, *'..,,,,,-+eE  \r\nx""\0', "NaN", "9007199254740993", "1" * 20]
    numbers = [1] if texts else [1, 2]
    for _ in range(20_000):
        data = "".join(chance.choices(letters, k=chance.randint(1, 8))) + "\n"
        if parsed := parse_plain(data.encode(), (",", "."), (2, data.count("\n")), numbers, texts):
            accepted += 1
            rows = csv.reader(data.split("\n")[:-1], skipinitialspace=True)
            columns = [[cell.strip() for cell in column] for column in zip(*rows, strict=True)]
            for at in numbers:
                wanted = [float(cell or "nan") for cell in columns[at - 1]]
                np.testing.assert_array_equal(parsed.numbers[at], wanted, data)
            assert [parsed.cells[at].to_pylist() for at in texts] == [
                columns[at - 1] for at in texts
            ]
    assert accepted > 500


@pytest.mark.parametrize("odd", ["", "NaN", "0.12345678901234567", "1e-300", "ERR", " 7"])
def test_a_file_reads_the_same_with_and_without_it(odd, record, monkeypatch):
    cells = [f"{value:.4f}" for value in np.random.default_rng(2).normal(0, 50, 2000)]
    cells[1500] = odd
    modes = ["lift", ' "swing, left" ', "", "подъём\u00a0"]
    content = "t,x,mode,\n" + "".join(
        f"2025-03-18T09:{row // 60:02}:{row % 60:02}.25,{cell},{modes[row // 70 % 4]},\n"
        for row, cell in enumerate(cells)
    )
    monkeypatch.setattr(delimited, "PIECE_BYTES", 4096)
    monkeypatch.setattr(fast, "PLAIN_BYTES", math.inf)
    usual = record(content)
    monkeypatch.setattr(fast, "PLAIN_BYTES", 0)
    compiled = record(content)
    assert (compiled.values, compiled.warnings) == (usual.values, usual.warnings)
    assert compiled.values["x"][:1500] == [float(cell) for cell in cells[:1500]]
    assert compiled.values["t"] == list(range(2000))
    assert set(compiled.values["mode"]) == {"lift", "swing, left", "", "подъём"}
