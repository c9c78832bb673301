"""How often a slip gets a wrong `met`, and a sound campaign a false `unproven`.

    python -m benchmarks.slips [--trials 10] [--first 0] [--only WORD] [--why]

Every campaign is simulated, with random numbers and random headings. `--only` picks the
scenarios by their group, their family or a word of their title.
"""

from __future__ import annotations

import argparse
from collections import Counter, defaultdict

from benchmarks.slips import benches, lives, records  # noqa: F401
from benchmarks.slips.trial import SCENARIOS

FINDINGS = ("met", "unproven", "not-met", "refused")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", action="append", default=[])
    parser.add_argument("--why", action="store_true", help="list what undermined or refused")
    arguments = parser.parse_args()
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    print(f"| Group | Tables | Scenario | {' | '.join(FINDINGS)} |\n{'|---' * 7}|")
    for each in sorted(SCENARIOS, key=lambda it: it.group):
        cells = [each.group, each.family.__name__, each.title]
        if arguments.only and not any(word in " ".join(cells) for word in arguments.only):
            continue
        runs = [each.run(arguments.first + seed) for seed in range(arguments.trials)]
        found = Counter[str](finding for finding, _ in runs)
        totals[each.group] += found
        why = dict(Counter(code for _, codes in runs for code in codes)) if arguments.why else ""
        print(f"| {' | '.join([*cells, *(str(found[it]) for it in FINDINGS)])} | {why}", flush=True)
    for group, found in totals.items():
        wrong = found.total() - found["met"] if group == "sound" else found["met"]
        what = "not `met`" if group == "sound" else "wrongly `met`"
        print(f"\n{group}: {wrong} of {found.total()} {what} ({wrong / found.total():.1%})")


if __name__ == "__main__":
    main()
