import numpy as np
import pytest
from scipy import signal

from loadlife.formulas import parse_formula
from loadlife.subjects.strength.maths.modes import branches
from loadlife.subjects.strength.maths.peaks import TurningPoints, find_peaks
from loadlife.subjects.strength.maths.records import MAX_ROWS, LoadRecord, RowPool
from loadlife.units import NUMBER
from tests.subjects.strength.asking import lifts


def pooled(blocks, names=("x",), usual=()):
    pool = RowPool(names, usual)
    for severity, weights, *columns in blocks:
        pool.add(severity, weights, columns)
    return pool


def test_thinning_keeps_weighted_means_and_both_extremes_in_any_order():
    rng = np.random.default_rng(1)
    values, weights = rng.gumbel(size=700_000), rng.random(700_000)
    blocks = np.split(np.array([values, weights, values]), 7, axis=1)
    record = pooled(blocks).record()
    kept = record.columns["x"]
    assert len(kept) <= MAX_ROWS
    assert (kept[0], kept[-1]) == (values.min(), values.max())
    assert record.weights @ np.exp(kept) == pytest.approx(
        np.average(np.exp(values), weights=weights), 1e-3
    )
    other = pooled(blocks[:3:-1]).joined([pooled(blocks[:4])]).record()
    assert np.array_equal(other.columns["x"], kept)
    assert other.weights == pytest.approx(record.weights, rel=1e-9)


def test_a_rare_row_of_a_channel_that_does_not_govern_is_not_thinned_away():
    steady, other = np.random.default_rng(2).standard_normal((2, 300_000))
    steady[77], other[77] = 0.0, 40.0
    record = pooled([[steady, np.ones(300_000), steady, other]], "ab", [(0, 1), (0, 1)]).record()
    assert record.weights[record.columns["b"] == 40] == pytest.approx([1 / 300_000])


@pytest.mark.parametrize("claimed", [1, 250_000])
def test_ripples_count_once_and_a_peak_keeps_its_file_and_time(claimed):
    heights = np.random.default_rng(3).uniform(100, 200, (2, 300))
    points, ripple = TurningPoints(claimed, 1), 3 * (-1) ** np.arange(12_000)
    for file, own in zip("ab", heights, strict=True):
        rows = np.array([np.arange(12_000) / 4, np.repeat(lifts(own), 4) + ripple])
        points.add(file, rows, [], 3000.0, 1.0)
    history = points.history("M1", LoadRecord({"x": rows[1]}, np.full(12_000, 1 / 12_000)))
    peaks = find_peaks([history], lambda loads: loads["x"])
    assert np.unique(peaks.levels) == pytest.approx(np.sort(heights.ravel()) + 3)
    file, lift = np.unravel_index(heights.argmax(), heights.shape)
    assert peaks.moment(0) == ("M1", "ab"[file], pytest.approx(10 * lift + 5, abs=0.6))
    assert (len(peaks.levels), peaks.seconds) == (600, 6000)


def test_a_formula_is_split_where_a_channel_has_several_ways_to_fail():
    formula = parse_formula("min(r - abs(a + b), 2 * r - c, max(r, 1))")
    values = {"r": 100, "a": 1, "b": 2, "c": 10}
    bound = (each.bind(dict.fromkeys(values, NUMBER)) for each in branches(formula, "abc"))
    assert [float(each.evaluate(values)) for each in bound] == [97, 97, 190, 97, 103]


def test_the_peaks_are_those_that_scipy_finds_prominent():
    walk = signal.lfilter([1], [1, -0.9], np.random.default_rng(4).standard_normal(5000))
    points = TurningPoints(5000, 1)
    points.add("a", np.array([np.arange(5000), walk]), [], 5000.0, 1.0)
    history = points.history("", LoadRecord({"x": walk}, np.full(5000, 1 / 5000)))
    padded = np.pad(walk, 1, constant_values=walk.min())
    expected = np.sort(padded[signal.find_peaks(padded, prominence=walk.std())[0]])[::-1]
    assert np.array_equal(find_peaks([history], lambda loads: loads["x"]).levels, expected)
