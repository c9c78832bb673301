"""How often a study says that two benches differ: `python -m benchmarks.study_differs [PAIRS]`.

Each pair is two simulated benches under one hinge, compared at 90 % confidence.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.simulated_benches import write_bench
from loadlife.engine.loading import load_campaign
from loadlife.engine.session import Session

CAMPAIGN = """
[hinge.pivot]
bench = "first"
load = { mean = "18 MPa", sd = "3 MPa" }
wear_limit = "1.5 mm"

[study.pair]
vary = { "hinge.pivot.bench" = ["first", "equal", "twofold"] }
"""
SETTINGS = ((16, "lognormal"), (16, "normal"), (16, "heavy"), (8, "lognormal"))


def compare(folder: Path, seed: int, specimens: int, scatter: str) -> dict[str, Any]:
    """The hinge's answer in each case."""
    text = CAMPAIGN
    for number, (name, factor) in enumerate({"first": 1, "equal": 1, "twofold": 0.5}.items()):
        text += write_bench(folder / f"{name}.csv", 3 * seed + number, factor, specimens, scatter)
    results: Any = Session().try_out(load_campaign(folder / "campaign.toml", text)).results
    cases = results["study"]["pair"]["cases"]
    return {name: case["answers"]["hinge.pivot"] for name, case in cases.items()}


def main(pairs: int) -> None:
    print("| Specimens | Scatter | Equal benches differ | Twofold differs | Its interval holds 2 |")
    print("|---|---|---|---|---|")
    for row, (specimens, scatter) in enumerate(SETTINGS):
        with tempfile.TemporaryDirectory() as name:
            seeds = range(row * pairs, (row + 1) * pairs)
            found = [compare(Path(name), seed, specimens, scatter) for seed in seeds]
        counts = (
            sum(it["equal"]["differs"] for it in found),
            sum(it["twofold"]["differs"] for it in found),
            sum(it["twofold"]["ratio_lower"] <= 2 <= it["twofold"]["ratio_upper"] for it in found),
        )
        shares = " | ".join(f"{100 * count / pairs:.0f} %" for count in counts)
        print(f"| {specimens} | {scatter} | {shares} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
