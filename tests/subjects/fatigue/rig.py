"""Simulated stresses, and the `rainflow` package as the judge of their damage."""

import numpy as np
import rainflow

CURVE = "stress = 'f.x'\ncurve.slope = 3\ncurve.range = '71 MPa'\ncurve.cycles = 2e6\n"
_LIFT = np.array([0, 0, 0.1, 0.35, 0.65, 0.9, 1, 0.9, 0.65, 0.35, 0.1, 0])


def cycles_of(values):
    return np.array([cycle[:3] for cycle in rainflow.extract_cycles(values)]).T


def damage_of(values):
    ranges, _, counts = cycles_of(values)
    return counts @ (ranges / 71) ** 3 / 2e6


def life_of(values, rate=10):
    return len(values) / rate / 3600 / damage_of(values)


def lifts(count, seed=0, height=80, spread=0.1):
    random = np.random.default_rng(seed)
    heights = height * random.lognormal(0, spread, count)
    return (np.outer(heights, _LIFT).ravel() + random.normal(0, 0.1, 12 * count)).round(4)


def sine(amplitude, samples_a_cycle, size):
    return (amplitude * np.sin(2 * np.pi * np.arange(size) / samples_a_cycle)).round(5)


def required(hours):
    return f"required_life = '{hours:.8g} h'\n"


def doubts(found):
    """Each of the fatigue table's warnings, and whether it undermines."""
    own = (notice for notice in found.notices if notice.where == "fatigue.g")
    return {notice.code: bool(notice.undermines) for notice in own}
