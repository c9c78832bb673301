from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from loadlife.signals.rainflow import MISS, ROW, TAG, TIME, VALUE, Rainflow, count_cycles

ASTM_EXAMPLE = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
# Few levels give the ties and plateaus that break counters.
signals = st.lists(st.integers(-6, 6), min_size=3, max_size=300)


def tally(ranges, means, counts):
    found = Counter()
    for span, mean, count in zip(ranges, means, np.broadcast_to(counts, len(ranges)), strict=True):
        found[float(span), float(mean)] += count
    return found


def by_peer(signal):
    cycles = [c[:3] for c in rainflow.extract_cycles([float(v) for v in signal]) if c[0]]
    return tally(*zip(*cycles, strict=True)) if cycles else Counter()


def feed(counter, values, tags=0):
    return counter.feed(np.array(values, float), (counter.rows + np.arange(len(values))) / 10, tags)


def in_pieces(pieces, add=feed):
    counter, found = Rainflow(), Counter()
    for cycles in [*(add(counter, piece) for piece in pieces), counter.half_cycles()]:
        found += tally(cycles.ranges, cycles.means, cycles.count)
    return found


def test_the_example_of_astm_e1049():
    ranges, _, counts = count_cycles(ASTM_EXAMPLE)
    by_range = {span: counts[ranges == span].sum() for span in set(ranges)}
    assert by_range == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


@given(signals)
def test_counts_equal_the_rainflow_package(signal):
    assert tally(*count_cycles(signal)) == by_peer(signal)


@pytest.mark.parametrize("levels", [3, 40, 10**9])
def test_long_signals_equal_the_rainflow_package(levels):
    signal = np.random.default_rng(levels).integers(0, levels, 70_000)
    assert tally(*count_cycles(signal)) == by_peer(signal)


def test_every_split_gives_the_same_cycles():
    signal = np.random.default_rng(1).integers(-9, 9, 250)
    expected = by_peer(signal)
    for split in range(len(signal) + 1):
        assert in_pieces([signal[:split], signal[split:]]) == expected
    assert in_pieces(signal.reshape(-1, 1)) == expected


@given(signals, signals, signals)
def test_residues_of_consecutive_records_close_the_cycles_that_span_them(first, second, third):
    found, residues = Counter(), []
    for record in (first, second, third):
        counter = Rainflow()
        cycles = feed(counter, record)
        found += tally(cycles.ranges, cycles.means, 1.0)
        residues.append(counter.residue)
    assert found + in_pieces(residues, Rainflow.join) == by_peer(first + second + third)


def test_int16_near_its_limits_does_not_overflow():
    signal = np.random.default_rng(2).choice([-32768, -32767, 32766, 32767], 500).astype(np.int16)
    assert count_cycles(signal)[0].max() == 65535
    assert tally(*count_cycles(signal)) == by_peer(signal)


@pytest.mark.parametrize("signal", [[], [1.0], [4.0] * 9, [np.nan] * 3])
def test_a_signal_that_never_changes_has_no_cycle(signal):
    assert len(count_cycles(signal)[0]) == 0


def test_a_peak_beside_an_invalid_sample_is_kept():
    assert tally(*count_cycles([np.nan, 0, 100, np.nan, 0, 10, 0])) == by_peer([0, 100, 0, 10, 0])


@pytest.mark.parametrize("pieces", [1, 7, 500])
def test_a_cycle_knows_the_rows_times_and_tags_of_its_ends(pieces):
    signal, tags = np.random.default_rng(4).normal(size=3500), np.arange(3500) % 5
    counter, spans = Rainflow(), set()
    found = [
        feed(counter, *both)
        for both in zip(np.split(signal, pieces), np.split(tags, pieces), strict=True)
    ]
    for cycles in [*found, counter.half_cycles()]:
        first, second = cycles.turns[cycles.first], cycles.turns[cycles.second]
        spans |= set(zip(first[:, ROW], second[:, ROW], strict=True))
        rows = cycles.turns[:, ROW].astype(int)
        assert np.array_equal(
            cycles.turns[:, [VALUE, TIME, TAG]].T, [signal[rows], rows / 10, tags[rows]]
        )
    assert spans == {cycle[3:] for cycle in rainflow.extract_cycles(signal)}


@pytest.mark.parametrize("samples", [3.23, 4.37, 6.71, 12.3])
def test_the_miss_of_a_sines_peaks_is_above_the_true_mean_and_below_the_worst(samples):
    turns = feed(Rainflow(), np.sin(2 * np.pi * np.arange(5000) / samples)).turns[1:-1]
    true, worst = 1 - np.abs(turns[:, VALUE]).mean(), 1 - np.cos(np.pi / samples)
    assert true < turns[:, MISS].mean() < worst


def test_a_list_of_peaks_and_valleys_misses_nothing():
    assert not feed(Rainflow(), ASTM_EXAMPLE).turns[:, MISS].any()
