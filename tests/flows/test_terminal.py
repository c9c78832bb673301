import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadlife_flows.progress import Lines, shown_progress
from loadlife_flows.terminal import printable, spell_bytes


def stream(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding)


@given(st.text(st.characters()), st.sampled_from(["utf-8", "ascii", "cp1251", "cp437"]))
def test_any_text_can_be_printed_and_holds_no_control_code(text, encoding):
    shown = printable(text + "\x1b]0;\x07\x9b\r", stream(encoding))
    assert shown.encode(encoding).decode(encoding) == shown
    assert not set(shown) & set("\x1b\x07\x9b\r\b")


def test_a_power_of_ten_keeps_its_meaning_in_ascii():
    assert printable("Pf ≤ 2.5×10⁻¹² per µm", stream("ascii")) == "Pf <= 2.5x10^-12 per um"


@pytest.mark.parametrize(
    ("count", "text"), [(0, "0 bytes"), (999_600, "1 MB"), (1_234_000_000, "1.23 GB")]
)
def test_sizes(count, text):
    assert spell_bytes(count) == text


def test_a_log_gets_bytes_and_time_left_during_a_long_ingest():
    lines, times = [], iter([0, 4, 20, 21])
    progress = Lines(lines.append, lambda: next(times))
    progress.begin("ingest", 8_000_000_000)
    for _ in range(3):
        progress.advance(1_000_000_000)
    # A quarter took 20 s.
    assert lines == ["Reading field records (8 GB)", "  2 GB of 8 GB, 0:01:00 left"]


def test_a_terminal_gets_a_bar_with_bytes(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with shown_progress() as progress:
        progress.begin("ingest", 8_000_000_000)
        progress.advance(2_000_000_000)
    shown = capsys.readouterr()
    assert "2.0/8.0 GB" in shown.err and "left" in shown.err
    assert shown.out == ""
