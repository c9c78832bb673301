"""What the head of a file suggested must hold, or be noticed, further down."""

import numpy as np
import pytest

from loadlife.errors import InputError
from loadlife.readers import open_source
from loadlife.readers.text import pieces
from tests.readers.reading import saved

pytestmark = pytest.mark.usefixtures("small_pieces")
ROWS = 1200


def rows(form, count=ROWS):
    return "".join(form.format(n=n) + "\n" for n in range(count))


@pytest.mark.parametrize(
    ("mark", "late"), [(",", "23.4"), (";", "23,4"), (";", "23.4"), ("\t", "23,4")]
)
def test_decimals_after_whole_numbers_are_read(mark, late, record):
    found = record(f"n{mark}F\n" + rows(f"{{n}}{mark}15") + f"{ROWS}{mark}{late}\n")
    assert found.values["F"] == [15] * ROWS + [23.4]


def test_a_counter_that_passes_a_thousand_is_not_taken_for_decimals(record):
    found = record("n;F\n" + "".join(f"{n:,};15\n".replace(",", ".") for n in range(1, 1100)))
    assert (found.values["n"], found.warnings) == (list(range(1, 1100)), ["assumed.thousands"])


def test_a_point_taken_for_decimals_is_questioned_by_later_commas(record):
    with pytest.raises(InputError, match=r"line 2: '1\.250'.*ambiguous"):
        record("n\tF\n" + rows("{n}\t1.250") + "9999\t980,5\n")


def test_a_column_that_is_empty_at_first_is_read(record):
    found = record("t,F,G\n" + rows("{n},1.5,") + f"{ROWS},1.5,7.5\n")
    assert found.values["G"] == [None] * ROWS + [7.5]


@pytest.mark.parametrize("heading", ["G", "G [kN]"])
def test_a_channel_that_is_text_at_first_is_read(heading, record):
    late = "".join(f"{ROWS + n},1.5,7.5\n" for n in range(ROWS))
    found = record(f"t,F,{heading}\n" + rows("{n},1.5,OVER") + late)
    assert found.values["G"] == [None] * ROWS + [7.5] * ROWS


@pytest.mark.parametrize(
    ("head", "again", "words"),
    [
        ("t,F,G", "t,G,F", "other columns"),
        ("t,F [kN],G", "t,F [N],G", "other units"),
        ("t,F,G\ns,kN,mm", "t,F,G\ns,N,mm", "other units"),
        ("t,F,G\ns,kN,mm", "s,kN,um", "other units"),
        ("t,F,G", "t,F,G,H", "other columns"),
        ("t,F,G", "time,angle,speed", "another table"),
    ],
)
def test_a_header_that_comes_again_changed_is_refused(head, again, words, record):
    with pytest.raises(InputError, match=rf"line 12\d\d: .*{words}.*last_line"):
        record(f"{head}\n" + rows("{n},1.5,2.5") + f"{again}\n" + rows("{n},1.5,2.5"))


def test_a_code_page_that_shows_only_late_is_found(record):
    found = record("t;mode\n" + rows("{n};idle") + "9999;погрузка\n", saved_as="cp1251")
    assert found.values["mode"][-1] == "погрузка"


def test_bad_cells_are_counted_over_all_pieces_with_the_first_line(record):
    lines = [f"{n},{'x' if n % 500 == 499 else 1.5}\n" for n in range(ROWS)]
    (notice,) = record("# rig\n\nt,F\n" + "".join(lines)).source.notices
    assert (notice.values["count"], notice.values["line"]) == (2, 503)


def test_quoted_line_breaks_survive_every_piece_boundary(record):
    found = record("t,F,note\n" + rows('{n},1.5,"a\n7,8,b"', 600))
    assert found.values["t"] == list(range(600))


def test_an_open_quote_swallows_no_rows(record):
    lines = [f"{n},1.5,{chr(34) if n in (700, 790) else ''}a\n" for n in range(ROWS)]
    assert record("t,F,note\n" + "".join(lines)).values["t"] == list(range(ROWS))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_pieces_join_without_loss_and_account_for_every_byte(end, encoding, tmp_path):
    content = ("t;Сила\n" + rows("{n};{n},5")).replace("\n", end)
    path = saved(tmp_path, content, encoding=encoding)
    source = open_source(path)
    blocks = list(source.blocks(source.groups[0]))
    assert len(blocks) > 3
    assert np.concatenate([b.numbers[2] for b in blocks]).tolist() == [n + 0.5 for n in range(ROWS)]
    assert sum(block.bytes_read for block in blocks) == path.stat().st_size


@pytest.mark.parametrize(
    "form",
    ["{n},0.5", "{n};0,5;", "  {n}   0.5", '"2025-01-01 10:00:00.{n:04}",0.5', "{n}\t0,5\tработа"],
)
def test_a_clean_body_never_takes_the_tolerant_path(form, record, monkeypatch):
    monkeypatch.setattr(pieces.CellGrid, "of_text", None)
    assert record(rows(form), saved_as="cp1251").values["column 2"] == [0.5] * ROWS


def test_labels_that_look_like_numbers_come_as_typed(tmp_path):
    source = open_source(saved(tmp_path, "t,machine\n" + rows("{n},007")))
    blocks = source.blocks(source.groups[0], as_text=[2])
    assert {cell for block in blocks for cell in block.texts[2].to_pylist()} == {"007"}


def test_repeated_headers_need_no_tolerant_path_and_shift_no_line(record, monkeypatch):
    monkeypatch.setattr(pieces.CellGrid, "of_text", None)
    block = "Block at 5.5 s\nt,F\n" + rows("2025-02-28 10:00:{n:02},{n}.5", 60) + "\n"
    found = record(block * 3 + block.replace("02-28 10:00:07", "02-30 10:00:07") + block)
    assert found.values["F"] == [n + 0.5 for n in range(60)] * 5
    assert [notice.values["line"] for notice in found.source.notices] == [3 * 63 + 10]
