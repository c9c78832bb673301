import numpy as np
import pytest
from scipy.signal import lfilter

from loadlife.signals.faults import FaultFinder, find_drift, without_invalid
from loadlife.signals.frames import frames
from loadlife.signals.stretches import measure

SIZE = 40_000
STEPS = np.arange(SIZE)
NOISE = np.random.default_rng(0).normal(size=SIZE)
WORKING = (STEPS // 3000) % 2
LIVELY = 40 * np.sin(STEPS / 37.3) + 2 * NOISE
IMPACTS = lfilter([1], [1, -1.7, 0.95], 60.0 * (STEPS % 4111 == 100))
HEALTHY = {
    "white noise": NOISE,
    "a working cycle": LIVELY,
    "idle and work": WORKING * (80 + LIVELY) + 0.1 * NOISE,
    "a coarse converter at rest": np.round(WORKING * LIVELY + 0.18 * NOISE),
    "a slow temperature": np.round(20 + 5 * np.sin(STEPS / 5000), 1),
    "a rounded sine": np.round(100 * np.sin(STEPS / 150)),
    "a sine of whole period": np.round(100 * np.sin(STEPS * np.pi / 10), 3),
    "a switch": 5.0 + WORKING,
    "a held slow channel": np.repeat(NOISE[:400], 100),
    "ringing impacts": IMPACTS + NOISE,
    "a load that grows": np.abs(np.sin(STEPS / 40)) * (50 + STEPS / 1000) + NOISE,
    "skewed noise": np.exp(0.25 * NOISE),
}


def faults_of(values, rows=4096):
    finder = FaultFinder()
    for frame in frames([{"x": values}], rows):
        column = frame.columns["x"]
        finder.feed(column, frame.own, frame.first_row, complete=not np.isnan(column).any())
    return finder.result()


def drift_of(values, ramps=True):
    edges = np.arange(0, SIZE + 1, 80)
    return find_drift(measure(values, np.ones(SIZE), edges, edges[:-1] * 1.0), ramps=ramps)


@pytest.mark.parametrize("rows", [4096, 65536])
@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_signal_has_no_flag(name, rows):
    found = faults_of(HEALTHY[name], rows)
    assert (len(found.spike_rows), found.stuck, found.clipped) == (0, 0, 0)
    assert drift_of(HEALTHY[name]) is None


@pytest.mark.parametrize(("signal", "height"), [(NOISE, 12), (LIVELY, -400), (LIVELY, 1e9)])
def test_spikes_are_found_wherever_they_fall(signal, height):
    rows = [0, 700, 4095, 8192, 9000, 9001, 9002, 20_000, 20_030, SIZE - 1]
    values = signal.copy()
    values[rows] = height
    values[[699, 15_000]] = np.nan
    assert faults_of(values).spike_rows.tolist() == rows


@pytest.mark.parametrize("run", [(100, 160), (4090, 4150), (3000, 21_000), (39_000, SIZE), (0, 99)])
def test_a_stuck_run_is_found_whole_across_frames(run):
    values = LIVELY.copy()
    values[slice(*run)] = 1.25
    found = faults_of(values)
    assert found.stuck_rows.tolist() == list(run)
    assert np.array_equal(found.mask(values, 0, ["stuck"]), values == 1.25)


@pytest.mark.parametrize(("signal", "rail"), [(LIVELY, 36), (NOISE, 2.5), (LIVELY, 5)])
def test_clipping_is_found_at_both_ends_and_is_not_called_stuck(signal, rail):
    found = faults_of(np.clip(signal, -rail, rail))
    assert found.rails == (rail, -rail)
    assert found.clipped == np.count_nonzero(np.abs(signal) >= rail)
    assert found.stuck == 0


@pytest.mark.parametrize("shift", [-20, 60])
def test_drift_is_measured_under_a_working_signal(shift):
    assert drift_of(LIVELY + shift * STEPS / SIZE, ramps=False) == pytest.approx(shift, rel=0.1)


def test_a_bare_ramp_is_drift_only_where_that_is_asked():
    ramp = 50 * STEPS / SIZE + NOISE
    assert drift_of(ramp, ramps=True) == pytest.approx(50, rel=0.05)
    assert drift_of(ramp, ramps=False) is None


def test_markers_infinities_and_overflows_are_invalid_and_the_input_is_untouched():
    raw = np.array([1.0, -999.9, np.float32(-999.9), np.inf, np.nan, 9.9e37, 2.0])
    values, count = without_invalid(raw, [-999.9])
    assert (count, values[~np.isnan(values)].tolist(), raw[1]) == (5, [1.0, 2.0], -999.9)


def lifts(heights, length=30, rest=10.0, shape="smooth", pauses=0.0):
    """One lift for each height. Now and then the machine pauses, for that share of the time."""
    phase = np.arange(length) / length
    wave = np.sin(np.pi * phase) ** 2 if shape == "smooth" else (2 - abs(4 * phase - 2)).clip(max=1)
    parts = [rest + (height - rest) * wave for height in heights]
    for at in range(20, len(parts), 40) if pauses else ():
        parts[at] = np.append(parts[at], np.full(int(40 * length * pauses / (1 - pauses)), rest))
    return np.concatenate(parts)


def logged(values, rng, noise, step):
    return np.round((values + rng.normal(0, noise, len(values))) / step) * step


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("noise", "step"), [(0, 0.5), (0.05, 0.5), (0.12, 0.5), (0.3, 0.01)])
def test_an_ordinary_logger_is_neither_clipped_nor_stuck(seed, noise, step):
    rng = np.random.default_rng(seed)
    rest, sign = rng.choice([10.0, 0.0, 35.2, -60.0]), rng.choice([1, -1])
    for heights, shape in (
        (rng.normal(80, 12, 300), "smooth"),
        (rng.uniform(50, 110, 300), "flat"),
        (np.full(300, 90.0), "flat"),
        (np.full(300, 90.0), "smooth"),
        (rng.choice([70.0, 80.0, 90.0], 300), "flat"),
    ):
        values = lifts(rest + heights, rng.choice([30, 120]), rest, shape, pauses=0.2)
        found = faults_of(sign * logged(values, rng, noise, step), 65536)
        assert (found.clipped, found.stuck) == (0, 0), (rest, sign, shape, heights[:3])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("noise", "step"), [(0, 0.5), (0.1, 0.01), (0.4, 0.01), (0.3, 0.5)])
@pytest.mark.parametrize("ceiling", [70, 90])
def test_a_ceiling_is_found_with_or_without_noise(seed, noise, step, ceiling):
    rng, sign = np.random.default_rng(seed), (-1) ** seed
    values = lifts(rng.normal(80, 12, 300), (15, 400)[seed // 2], pauses=0.2).clip(max=ceiling)
    [span] = faults_of(sign * logged(values, rng, noise, step), 65536).spans
    assert (span.kind, span.level) == ("clipping", pytest.approx(sign * ceiling, abs=1.2))


def test_a_coarse_gauge_that_sticks_in_the_midst_of_a_lift_is_found():
    rng = np.random.default_rng(0)
    values = logged(lifts(rng.normal(80, 12, 300), pauses=0.2), rng, 0.05, 0.5)
    values[4218:4803] = values[4218]
    assert faults_of(values).stuck_rows.tolist() == [4218, 4803]
