"""Laws of loads that may act in either direction."""

from __future__ import annotations

from loadlife.distributions import Law, LawName, Mirrored, ShapedLaw


def load_distribution(mean: float, sd: float, name: LawName, n: int | None = None) -> Law:
    """A part's load. A skewed one keeps its long tail away from zero for either sign."""
    if mean >= 0 or sd == 0 or name in ("normal", "uniform"):
        return Law(mean, sd, name if sd or mean >= 0 else "normal", n)
    return ShapedLaw(mean, sd, n=n, shape=Mirrored(Law(-mean, sd, name)))
