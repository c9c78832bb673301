"""Damaged files give samples or a clear refusal, and the same by every parser."""

import io
import math
import random
import zipfile

import pytest

from loadlife.errors import InputError
from loadlife.readers.text import fast, pieces
from tests.readers.reading import read, saved, table
from tests.readers.test_containers import zipped
from tests.readers.test_shown import ERROR, ods, xls, xlsx
from tests.readers.text.test_logger_layouts import LAYOUTS, PEAKS, rows
from tests.readers.text.test_timing import two_rates

TRIALS = 100
SEEDS = [
    *LAYOUTS.values(),
    LAYOUTS["blocks"] + PEAKS,
    two_rates("fsFT", 40, 4),
    "Time,mode,F\n" + rows('{stamp:%Y-%m-%dT%H:%M:%S.%f},"lift",{f:E}'),
    "Date;Time;Zone;F\n" + rows("{stamp:%d.%m.%Y;%H:%M:%S};CET;({g},5)", 60),
    "Date,F\n" + rows("45734.{n:03},{f}"),
    "Time,F,Time,G\n" + rows("{stamp:%m/%d/%y %H:%M},{f},{stamp:%m/%d/%y %M:%S},{g}", 60, 0, 20),
]
SCRAPS = [
    *(bytes([byte]) for byte in b',;\t ."#-+:()\n\r\0e0159\xb5\xff'),
    *"NaN 1e999 99999999999999999999 25:61 Unit １ kN ms −".encode().split(),
]


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(min(len(data), chance.choice([300, 10**6])) or 1)
        size = chance.choice([0, 1, 1, 5, 40, 10**6 * (chance.random() < 0.3)])
        data[at : at + size] = chance.choice([*SCRAPS, b"", data[at // 2 : at]])
    return bytes(data)


def outcome(reader, path):
    try:
        return reader(path)
    except InputError as error:
        assert str(error).startswith(path.name)
        return None


def test_damaged_text_is_read_alike_by_every_parser_or_refused(tmp_path, monkeypatch):
    chance, read_count = random.Random(1), 0
    for _ in range(TRIALS):
        path = saved(tmp_path, damaged(chance.choice(SEEDS).encode(), chance))
        outcome(table, path)
        found = []
        for plain_bytes, is_tolerant in ((0, False), (math.inf, False), (0, True)):
            with monkeypatch.context() as patch:
                patch.setattr(fast, "PLAIN_BYTES", plain_bytes)
                if is_tolerant:
                    patch.setattr(pieces.PieceParser, "_parse_clean", lambda *_: None)
                record = outcome(read, path)
                found.append(record and record.values)
        assert found[0] == found[1] == found[2], path.read_bytes()
        read_count += bool(found[0])
    assert read_count > TRIALS / 2


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_a_damaged_workbook_is_read_or_refused(save, tmp_path):
    chance = random.Random(1)
    whole = save([("n", "Used"), (1, 0.605), (2, ERROR), (3, 1.5)], "0.0%")
    for _ in range(TRIALS // 5):
        content = damaged(whole, chance)
        if save is not xls and chance.random() < 0.8:
            with zipfile.ZipFile(io.BytesIO(whole)) as archive:
                members = {name: archive.read(name) for name in archive.namelist()}
            name = chance.choice([name for name in members if "theme" not in name])
            content = zipped(members | {name: damaged(members[name], chance)})
        outcome(table, saved(tmp_path, content, "a.book"))
