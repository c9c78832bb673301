"""Frames, moments, histograms, clocks and alignment."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from loadlife.errors import InputError
from loadlife.signals.alignment import Follower
from loadlife.signals.clock import recorded_ticks
from loadlife.signals.filtering import LowPass
from loadlife.signals.frames import frames
from loadlife.signals.histogram import MAX_BINS, HistogramBuilder, merge_histograms
from loadlife.signals.stretches import measure, variance_of_mean

# NIST's NumAcc4, by its definition: the certified mean is 10000000.2 and the sd 0.1.
NUMACC4 = np.array([10000000.2, *[10000000.1, 10000000.3] * 500])


def stretches_of(values, span, weights=None):
    edges = np.append(np.arange(0, len(values), span), len(values))
    weights = np.ones(len(values)) if weights is None else weights
    return measure(values, weights, edges, edges[:-1].astype(float))


def histogram_of(values):
    builder = HistogramBuilder()
    builder.add(values, np.ones(len(values)))
    return builder.result()


@given(st.lists(st.integers(0, 3000), min_size=1, max_size=12))
def test_frames_are_the_same_for_any_blocks(lengths):
    whole = np.arange(float(sum(lengths)))
    cut = list(frames(({"x": b} for b in np.split(whole, np.cumsum(lengths)[:-1])), rows=1024))
    expected = list(frames([{"x": whole}], rows=1024))
    assert [(f.own, f.first_row) for f in cut] == [(f.own, f.first_row) for f in expected]
    assert np.array_equal(np.concatenate([[], *(f.columns["x"][f.own] for f in cut)]), whole)
    assert all(np.array_equal(f.columns["x"], f.first_row + np.arange(f.length)) for f in cut)


@pytest.mark.parametrize("span", [1, 2, 3, 7, 64, 500, 1001])
def test_numacc4_at_any_block_size(span):
    moments = stretches_of(NUMACC4, span).moments()
    assert moments.mean == pytest.approx(10000000.2, abs=1e-7)
    assert moments.sd == pytest.approx(0.1, rel=1e-7)


@given(st.integers(0, 99), st.integers(1, 400), st.sampled_from([1.0, 16.0, 1e9]))
def test_weighted_moments_equal_numpys(seed, span, step):
    random = np.random.default_rng(seed)
    values, weights = random.normal(5, 3, 400), random.uniform(0.1, 2, 400)
    moments = stretches_of(values, span, weights).coarsened(step).moments()
    mean = np.average(values, weights=weights)
    variance = np.average((values - mean) ** 2, weights=weights) * 400 / 399
    assert (moments.mean, moments.sd**2) == pytest.approx((mean, variance), rel=1e-12)
    assert (moments.count, moments.minimum, moments.maximum) == (400, values.min(), values.max())


@pytest.mark.parametrize("memory", [0.0, 0.9, 0.998])
def test_the_variance_of_the_mean_of_an_autoregression(memory):
    size = 60_000
    runs = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(25, size)))
    estimate = np.mean([variance_of_mean([stretches_of(run, 32)]) for run in runs])
    assert 0.85 < estimate * size * (1 - memory) ** 2 < 1.5


def test_error_bars_cover_the_mean_of_a_record_that_switches_between_two_modes():
    random, covered = np.random.default_rng(1), 0
    for _ in range(300):
        spells = random.geometric(1 / 300, 200)
        modes = np.repeat((np.arange(200) + random.integers(2)) % 2, spells)[:12_000]
        record = stretches_of(10.0 * modes + random.normal(size=12_000), 16)
        covered += abs(record.moments().mean - 5) < 1.645 * variance_of_mean([record]) ** 0.5
    assert 0.86 <= covered / 300 <= 0.97


@pytest.mark.parametrize("offset", [0.0, -3.0, 1e7])
def test_a_histogram_is_fine_and_keeps_the_mean(offset):
    values = offset + np.random.default_rng(2).normal(size=200_000)
    found = histogram_of(values)
    assert 1000 < len(found.values) <= MAX_BINS
    assert found.weights.sum() == len(values)
    assert (found.values - offset) @ found.weights / len(values) == pytest.approx(
        (values - offset).mean(), abs=1e-8
    )


@pytest.mark.parametrize("place", [0, 5000])
@pytest.mark.parametrize("spike", [1e6, -1e25])
def test_a_huge_spike_costs_the_histogram_one_bin(spike, place):
    values = np.random.default_rng(3).normal(size=50_000)
    spiked = histogram_of(np.insert(values, place, spike))
    assert spiked.width <= 2 * histogram_of(values).width
    assert spiked.weights[np.isclose(spiked.values, spike)] == 1


def test_histograms_of_different_ranges_merge():
    random = np.random.default_rng(4)
    parts = [np.zeros(99), random.normal(0, 0.01, 9000), random.normal(300, 40, 9000)]
    merged, values = merge_histograms([histogram_of(p) for p in parts]), np.concatenate(parts)
    order = np.argsort(merged.values)
    restored = np.repeat(merged.values[order], merged.weights[order].astype(int))
    assert 1000 < len(merged.values) <= MAX_BINS
    assert np.abs(restored - np.sort(values)).max() < np.ptp(values) / 2000
    assert restored.mean() == pytest.approx(values.mean(), rel=1e-12)


def test_a_gap_is_not_recorded_time():
    ticks = recorded_ticks(np.r_[0:10, 500:510] * 0.1)
    assert ticks.weights == pytest.approx(np.full(20, 0.1))
    assert np.flatnonzero(ticks.jumps).tolist() == [9]
    assert ticks.jumps[9] == pytest.approx(49.0)


def test_a_change_of_rate_is_not_a_gap():
    steps = np.repeat([0.01, 1.0, 0.01], 50)
    ticks = recorded_ticks(np.cumsum(np.r_[0, steps]))
    assert not ticks.jumps.any()
    assert ticks.weights[:-1] == pytest.approx(steps)


def test_samples_at_random_times_keep_their_time():
    times = np.cumsum(np.random.default_rng(5).exponential(size=20_000))
    assert recorded_ticks(times).weights.sum() == pytest.approx(times[-1], rel=0.015)


@pytest.mark.parametrize("blank", [False, True])
def test_rows_that_share_a_time_share_its_step(blank):
    true = np.arange(37, 1037) / 100
    stamps = np.floor(true)
    if blank:
        stamps[1:][stamps[1:] == stamps[:-1]] = np.nan
    assert recorded_ticks(stamps).weights == pytest.approx(np.full(1000, 0.01))


def test_a_step_back_is_counted_and_weighs_like_its_neighbours():
    ticks = recorded_ticks(np.r_[0:30, 5:35].astype(float))
    assert np.count_nonzero(ticks.jumps < 0) == 1
    assert ticks.weights.tolist() == [1.0] * 60


def test_the_longest_step_overrides_what_counts_as_a_gap():
    times = np.r_[0:20, 50:70].astype(float)
    assert recorded_ticks(times, longest_step=60).weights.sum() == 70


def test_a_clock_that_stands_still_is_refused():
    with pytest.raises(InputError, match="sample_rate"):
        recorded_ticks(np.zeros(10))


@pytest.mark.parametrize("pieces", [1, 7, 60])
@pytest.mark.parametrize("asks", [1, 13])
def test_a_follower_interpolates_only_where_its_stream_recorded(pieces, asks):
    own = np.r_[30:60, 80:110] / 10
    follower = Follower((t, np.full(len(t), 0.1), 2 * t) for t in np.array_split(own, pieces))
    times = np.arange(1300) / 100
    values = np.concatenate([follower.at(t)[0] for t in np.array_split(times, asks)])
    inside = ((times >= 3) & (times <= 5.9)) | ((times >= 8) & (times <= 10.9))
    assert np.array_equal(~np.isnan(values), inside)
    assert values[inside] == pytest.approx(2 * times[inside])


@pytest.mark.parametrize(("hertz", "gain"), [(0.5, 1.0), (10, 0.5**0.5), (40, 0.0039)])
def test_the_low_pass_has_butterworths_gain_across_pieces(hertz, gain):
    wave = 100 + np.sin(2 * np.pi * hertz * np.arange(20_000) / 2000)
    low_pass = LowPass(10)
    filtered = np.concatenate([low_pass.apply(p, 1 / 2000) for p in np.array_split(wave, 9)])
    assert np.ptp(filtered[8000:]) / 2 == pytest.approx(gain, rel=0.01)
    assert filtered.min() > 98.9


def test_machines_that_differ_are_worth_about_as_many_samples_as_there_are_machines():
    random = np.random.default_rng(2)
    estimates = [
        variance_of_mean([stretches_of(random.normal(level, 1, 500), 4) for level in levels])
        for levels in random.normal(0, 3, (200, 8))
    ]
    # The allowance for an estimated mean is squared, which errs on the wide side by 8/7.
    assert np.mean(estimates) == pytest.approx(9 / 8 * 8 / 7, rel=0.1)
