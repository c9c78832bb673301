"""How often a part's `not-met` is firm, by its true risk. The records are simulated.

    python -m benchmarks.firm_verdicts [--records 200]

Each record has 360 lifts in 3 h, and 0.001 is allowed in 10,000 h. The strength is normal with a
cv of 7 %, and is set in each cell to give the true risk.
"""

from __future__ import annotations

import argparse

import numpy as np

from benchmarks.service_risk import CONFIDENCE, LOADS, OUTSIDE, risks, strength_for

PEAKS, EXTENSION, ALLOWED = 360, 10_000 / 3, 1e-3
TRUTHS = (1e-5, 1e-3, 0.1, 0.9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=200)
    records, service = parser.parse_args().records, PEAKS * EXTENSION
    print("Each cell: not met, and firmly so.\n")
    print(f"| Peaks | {' | '.join(f'True risk {it:g}' for it in TRUTHS)} |\n{'|---' * 5}|")
    for name, load in (LOADS | OUTSIDE).items():
        rng = np.random.default_rng(PEAKS)
        services = [(service, strength_for(load, service, truth)) for truth in TRUTHS]
        found = np.array([
            risks(load.record(PEAKS, rng), PEAKS, load.at_most, services, (0.5, 1 - CONFIDENCE))
            for _ in range(records)
        ])  # fmt: skip
        fails = found > ALLOWED
        shares = zip(fails[:, :, 0].mean(axis=0), fails.all(axis=2).mean(axis=0), strict=True)
        cells = (f"{100 * each:.0f} %, {100 * firm:.0f} %" for each, firm in shares)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
