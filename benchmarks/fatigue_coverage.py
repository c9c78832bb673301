"""How often the 90 % bound on a fatigue life lies below the truth, on simulated records.

    python -m benchmarks.fatigue_coverage [--records 500] [--real FILE.mat]

Each record is counted and bounded as in a run. The truth is the life from one record of 300,000
cycles. `--real` cuts the second column of a real record into pieces, against the whole of it.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from scipy.io import loadmat
from scipy.signal import butter, lfilter

from loadlife.arrays import Floats
from loadlife.subjects.accumulating import Frame, SegmentKey
from loadlife.subjects.fatigue.maths.damage import DamageRule, SnCurve
from loadlife.subjects.fatigue.step.counting import Counting
from loadlife.subjects.fatigue.step.lives import Detail
from loadlife.subjects.fatigue.step.weighting import Weighting

Load = Callable[[np.random.Generator, int], Floats]

CONFIDENCE = 0.9
SAMPLES = 16
_SETTLING = 1000
_LIFT = np.maximum(np.sin(np.linspace(0, np.pi, SAMPLES + 1)[:-1] * 1.25), 0) ** 2


def band_noise(random: np.random.Generator, cycles: int) -> Floats:
    """Gaussian, over one octave."""
    band = butter(2, [2 / SAMPLES / 2**0.5, 2 / SAMPLES * 2**0.5], "bandpass")
    return np.asarray(
        lfilter(*band, random.normal(0, 60, cycles * SAMPLES + _SETTLING))[_SETTLING:]
    )


def resonance(random: np.random.Generator, cycles: int, damping: float) -> Floats:
    """Gaussian, from one mode with this share of critical damping."""
    step = 2 * np.pi / SAMPLES
    poles = [1, -2 * np.exp(-damping * step) * np.cos(step), np.exp(-2 * damping * step)]
    return np.asarray(
        lfilter([1], poles, random.normal(0, 2, cycles * SAMPLES + _SETTLING))[_SETTLING:]
    )


def lifts(random: np.random.Generator, heights: Floats) -> Floats:
    return 80 * np.outer(heights, _LIFT).ravel() + random.normal(0, 0.3, len(heights) * SAMPLES)


def lifts_in_spells(random: np.random.Generator, cycles: int) -> Floats:
    """Ten like lifts from each pile of logs, and the piles differ."""
    piles = np.repeat(random.normal(0, 0.2, cycles // 10), 10)
    return lifts(random, np.exp(piles + random.normal(0, 0.15, cycles)))


LOADS: dict[str, Load] = {
    "Gaussian, one octave": band_noise,
    "Gaussian, 5 % damping": partial(resonance, damping=0.05),
    "Normal lifts, cv 0.2": lambda random, n: lifts(random, random.normal(1, 0.2, n)),
    "Lognormal lifts, σ 0.35": lambda random, n: lifts(random, random.lognormal(0, 0.35, n)),
    "Gaussian, 2 % damping": partial(resonance, damping=0.02),
    "Lifts in spells of ten": lifts_in_spells,
}


def life_and_bound(stress: Floats, slope: float) -> tuple[float, float]:
    """In hours, at one sample a second."""
    curve = SnCurve(slope, 71.0, 2e6)
    detail = Detail(DamageRule(curve), curve, 50.0, None, (), 1.0, None)
    counting = Counting(("stress",), 1.0)
    of_file, of_all = counting.start(), counting.start()
    times, weights = np.arange(len(stress), dtype=np.float64), np.ones(len(stress))
    of_file.feed(Frame("file", times, weights, {"stress": stress}, True, [SegmentKey()], None))
    of_all.absorb(of_file.result(ended=True))
    loading = Weighting(of_all.result(ended=True), detail.rule).fleet()
    return detail.life(loading, 50.0), detail.lower(loading, 50.0, CONFIDENCE)


def cell(records: Iterable[Floats], slope: float, truth: float) -> str:
    """The share of the bounds that hold, and their median over the truth."""
    ratios = np.array([life_and_bound(record, slope)[1] for record in records]) / truth
    return f"{100 * np.mean(ratios <= 1):.0f} %, {np.median(ratios):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=500)
    parser.add_argument("--real")
    options = parser.parse_args()
    print("| Load | Slope | 30 cycles | 100 | 1000 |\n|---|---|---|---|---|")
    for seed, (name, load) in enumerate(LOADS.items()):
        random = np.random.default_rng(seed)
        for slope in (3, 5):
            truth, _ = life_and_bound(load(random, 300_000), slope)
            cells = [
                cell((load(random, cycles) for _ in range(options.records)), slope, truth)
                for cycles in (30, 100, 1000)
            ]
            print(f"| {name} | {slope} | {' | '.join(cells)} |", flush=True)
    if options.real:
        (table,) = (value for key, value in loadmat(options.real).items() if key[0] != "_")
        stress = 100 * table[:, 1].astype(np.float64)
        for slope in (3, 5):
            truth, _ = life_and_bound(stress, slope)
            cells = [cell(np.array_split(stress, pieces), slope, truth) for pieces in (20, 10, 4)]
            print(f"| The real record, in 20, 10 and 4 pieces | {slope} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
