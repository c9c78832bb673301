import numpy as np
import pytest
from scipy import stats

from benchmarks.service_risk import LOADS, cells
from loadlife.subjects.strength.maths.tails import fit_tail, piles_up

ONCE_IN_A_MILLION = np.array([1e-6])


def evenly(law, count):
    return law.isf((np.arange(count) + 0.5) / count)


def far_height(heights, quantile=0.5, counts=None, like=None):
    counts = np.ones(len(heights)) if counts is None else counts
    return fit_tail(heights, counts, counts.sum(), like).height(ONCE_IN_A_MILLION, quantile)[0]


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(100, 12),
        stats.lognorm(0.3, 0, 85),
        stats.lognorm(0.5, 200, 30),
        stats.rayleigh(0, 20),
        stats.expon(60, 15),
        stats.gumbel_r(90, 12),
    ],
)
def test_the_family_holds_the_classical_laws(law):
    heights, truth = evenly(law, 3000), law.isf(1e-6)
    assert far_height(heights) - law.mean() == pytest.approx(truth - law.mean(), rel=0.1)
    assert far_height(heights, 0.9) > truth


def test_the_bound_holds_for_lognormal_lifts():
    ((held, ratio),) = cells(LOADS["Lognormal lifts"], 300, 50, (1000.0,))
    assert held >= 0.84
    assert 0.1 < ratio < 10


def test_light_work_does_not_bend_the_tail_of_heavy_work():
    heavy = stats.norm(150, 15)
    heights = np.sort(np.append(evenly(heavy, 600), evenly(stats.norm(70, 6), 3400)))[::-1]
    assert far_height(heights) == pytest.approx(heavy.isf(1e-6 / 0.15), rel=0.12)


def test_a_peak_that_counts_twice_is_a_peak_twice_as_often():
    heights = evenly(stats.norm(100, 12), 400)
    once, twice = (fit_tail(heights, np.full(400, count), 400.0) for count in (1.0, 2.0))
    assert twice.height(2 * ONCE_IN_A_MILLION, 0.5) == pytest.approx(
        once.height(ONCE_IN_A_MILLION, 0.5)
    )


def test_a_machine_borrows_the_fleets_shape_unless_its_own_peaks_refuse_it():
    calm, wild = stats.norm(100, 12), stats.lognorm(0.8, 60, 20)
    fleet = fit_tail(evenly(calm, 3000), np.ones(3000), 3000.0)
    assert far_height(evenly(calm, 80), 0.9, like=fleet) < 0.8 * far_height(evenly(calm, 80), 0.9)
    assert far_height(evenly(wild, 600), 0.9, like=fleet) > wild.isf(1e-6)


def test_a_ceiling_is_seen_in_bounded_peaks_and_seldom_in_open_ones():
    rng = np.random.default_rng(1)

    def share(draw):
        return np.mean([piles_up(np.sort(draw())[::-1]) for _ in range(200)])

    assert share(lambda: rng.uniform(60, 250, 300)) > 0.85
    assert share(lambda: rng.normal(150, 40, 300).clip(max=215) + rng.normal(0, 0.5, 300)) > 0.95
    assert max(share(lambda n=n: rng.normal(100, 10, n)) for n in (60, 300, 3000)) < 0.04
