"""Simulated benches for the studies' benchmarks and tests."""

from __future__ import annotations

from pathlib import Path

import numpy as np

LOADS_MPA = (6, 14, 22, 30)
BENCH = """
[bench.{name}]
files = "{name}.csv"
load = {{ column = "pressure", unit = "MPa" }}
rate = {{ column = "rate", unit = "mm/m" }}
"""


def write_bench(
    path: Path, seed: int, factor: float = 1.0, specimens: int = 16, scatter: str = "lognormal"
) -> str:
    """Wear rates that rise with the pressure and scatter by 20 %. It returns the bench's table."""
    random = np.random.default_rng(seed)
    loads = np.resize(LOADS_MPA, specimens).astype(float)
    spread = {
        "lognormal": np.exp(0.2 * random.standard_normal(specimens)),
        "normal": 1 + 0.2 * random.standard_normal(specimens).clip(-4),
        "heavy": np.exp(0.14 * random.standard_t(4, specimens)),
    }[scatter]
    rates = factor * (1e-7 * loads + 4e-9 * loads**2) * spread
    lines = [f"{load:g},{rate:.6g}" for load, rate in zip(loads, rates, strict=True)]
    path.write_text("\n".join(["pressure,rate", *lines, ""]), "utf-8")
    return BENCH.format(name=path.stem)
