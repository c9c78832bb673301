import pytest

from loadlife.readers import binary
from loadlife.readers.text import delimited, pieces
from tests.readers import reading


@pytest.fixture
def record(tmp_path):
    """Save the content, and read it as a field record."""

    def read(content, name="log.csv", saved_as="utf-8", **options):
        return reading.read(reading.saved(tmp_path, content, name, saved_as), **options)

    return read


@pytest.fixture
def table(tmp_path):
    """Save the content, and read it as a small table."""
    return lambda content, **options: reading.table(
        reading.saved(tmp_path, content, "bench.csv"), **options
    )


@pytest.fixture
def small_pieces(monkeypatch):
    """Make a file of a few kilobytes span many pieces."""
    monkeypatch.setattr(delimited, "PIECE_BYTES", 2048)
    monkeypatch.setattr(pieces, "LEAST_PART_BYTES", 512)


@pytest.fixture(params=[False, True], ids=["one block", "small blocks"])
def any_blocks(request, monkeypatch):
    """Read binary files whole, and again seven rows at a time."""
    if request.param:
        monkeypatch.setattr(binary, "BLOCK_CELLS", 1)
        monkeypatch.setattr(binary, "_LEAST_BLOCK_ROWS", 7)
