import numpy as np
import pytest

from loadlife.errors import InputError
from loadlife.signals.clock import recorded_ticks
from loadlife.signals.frames import frames
from loadlife.signals.stamps import burst_stamps, burst_step, in_time_order, time_order

TIMES = np.arange(6000) / 10
SMOOTH = np.sin(TIMES * 3)


def delayed(rng, most, share):
    rows = np.arange(len(TIMES))
    return np.argsort(
        rows + rng.integers(1, most + 1, len(rows)) * (rng.random(len(rows)) < share) * 1.01
    )


@pytest.mark.parametrize(("most", "share"), [(2, 0.2), (5, 0.5), (100, 0.01), (40, 1)])
def test_late_rows_come_into_order_in_frames_of_any_length(most, share):
    written = {"time": TIMES[delayed(np.random.default_rng(most), most, share)]}
    for rows in (2048, 1 << 16):
        ordered = (in_time_order(frame, frame.columns["time"]) for frame in frames([written], rows))
        assert np.array_equal(np.concatenate([it.columns["time"][it.own] for it in ordered]), TIMES)


def test_a_late_packet_comes_into_order():
    times = np.r_[TIMES[:100], TIMES[140:180], TIMES[100:140], TIMES[180:]]
    assert np.array_equal(times[time_order(times)], TIMES)


@pytest.mark.parametrize(
    "times",
    [
        np.r_[TIMES[:3000], TIMES[3000:] - 2],
        np.r_[TIMES[:3000], TIMES[:3000]],
        np.tile(TIMES[:50], 8),
        np.r_[TIMES[:60] + 1000, TIMES[:60]],
        TIMES[:100][::-1],
        TIMES,
    ],
    ids=["set back", "restarted", "often restarted", "restarted lower", "newest first", "sound"],
)
def test_a_clock_that_was_set_back_is_left_alone(times):
    assert time_order(times) is None


@pytest.mark.parametrize("sizes", [[10], [2], [3, 9, 5, 14], [200]])
def test_bursts_are_spread_over_the_time_to_the_next(sizes):
    firsts = np.cumsum([0, *sizes * 3000])
    first = firsts[np.searchsorted(firsts, np.arange(len(TIMES)), "right") - 1]
    stamps = TIMES[first] + 1e-4 * (np.arange(len(TIMES)) - first)
    ticks = recorded_ticks(burst_stamps(stamps, burst_step(stamps, [SMOOTH])))
    assert ticks.weights.sum() == pytest.approx(600, rel=0.01)


def test_bursts_of_noise_are_spread_only_at_the_pace_of_a_bus():
    noise, rows = np.random.default_rng(1).normal(size=6000), np.arange(6000)
    assert burst_step(rows // 10 + rows % 10 * 1e-4, [noise])
    assert burst_step(rows // 100 * 60 + rows % 100 * 1e-2, [noise]) is None


def test_triggered_recordings_and_random_steps_are_no_bursts():
    rows = np.arange(6000)
    snapshots = rows // 100 * 2 + rows % 100 * 1e-3
    assert burst_step(snapshots, [np.sin(snapshots * 40)]) is None
    assert burst_step(np.cumsum(np.random.default_rng(1).exponential(0.1, 6000)), [SMOOTH]) is None
    assert burst_step(TIMES, [SMOOTH]) is None


@pytest.mark.parametrize("lost", [slice(0, 300), slice(0, 20_000), slice(100, 20_000)])
def test_rows_without_a_stamp_keep_their_time(lost):
    times = np.arange(30_000) / 10
    times[lost] = np.nan
    ticks = recorded_ticks(times)
    assert ticks.weights.sum() == pytest.approx(3000)
    assert ticks.times == pytest.approx(np.arange(30_000) / 10, abs=1e-6)


def test_a_record_without_any_stamp_says_so():
    with pytest.raises(InputError, match="have no time stamp"):
        recorded_ticks(np.full(50, np.nan))
