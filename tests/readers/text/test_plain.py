"""The compiled parser gives Python's own float for every cell, or declines the piece."""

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
    table = parse_plain(data.encode(), *marks, (3, len(rows)))
    assert table.T.tolist() == [[float(cell) for cell in row] for row in rows]


def test_any_text_is_read_rightly_or_declined():
    random, accepted = np.random.default_rng(1), 0
    letters = [*"0123456789" * 3, *"..,,,-+eE \r\nx", "9007199254740993", "1" * 20]
    for _ in range(20_000):
        data = "".join(random.choice(letters, random.integers(1, 9))) + "\n"
        table = parse_plain(data.encode(), ",", ".", (2, data.count("\n")))
        if table is not None:
            accepted += 1
            rows = [line.split(",") for line in data.split("\n")[:-1]]
            assert table.T.tolist() == [[float(cell) for cell in row] for row in rows], data
    assert accepted > 500


@pytest.mark.parametrize("odd", ["", "NaN", "0.12345678901234567", "1e-300", "ERR", " 7"])
def test_a_file_reads_the_same_with_and_without_it(odd, record, monkeypatch):
    cells = [f"{value:.4f}" for value in np.random.default_rng(2).normal(0, 50, 2000)]
    cells[1500] = odd
    content = "t [s],x\n" + "".join(f"{row / 10},{cell}\n" for row, cell in enumerate(cells))
    monkeypatch.setattr(delimited, "PIECE_BYTES", 4096)
    usual = record(content)
    monkeypatch.setattr(fast, "PLAIN_BYTES", 0)
    compiled = record(content)
    assert (compiled.values, compiled.warnings) == (usual.values, usual.warnings)
    assert compiled.values["x"][:1500] == [float(cell) for cell in cells[:1500]]
