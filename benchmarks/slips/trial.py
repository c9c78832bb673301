"""One simulated campaign: its files under random headings, and what the product says of it."""

from __future__ import annotations

import csv
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import tomlkit

from loadlife.engine.loading import load_campaign
from loadlife.engine.session import Session
from loadlife.errors import InputError

Rows = Mapping[str, Sequence[Any] | np.ndarray]
Finding = Literal["met", "unproven", "not-met", "refused"]
Group = Literal["sound", "known", "new", "later"]

MARGIN, EXCESS = 2.0, 1.1
"""A sound campaign asks for half the true life, and one with a slip for a tenth too much."""


class Campaign(ABC):
    """Drawn at random, then changed by a slip, then written and run."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self._headings = rng, dict[str, str]()

    def heading(self, name: str) -> str:
        """Letters that mean nothing, so that no check can go by them."""
        letters = "".join(self.rng.choice(list("bcdfgjklpqrwxz"), 6))
        return self._headings.setdefault(name, letters)

    def column(self, name: str, unit: str) -> dict[str, Any]:
        return {"column": self.heading(name), "unit": unit}

    @abstractmethod
    def files(self) -> Mapping[str, Rows]: ...

    @abstractmethod
    def tables(self, share: float) -> dict[str, Any]:
        """The campaign, which asks for this `share` of what truly holds."""

    def judge(self, results: Any, share: float) -> Finding:
        """The most favourable verdict where it is a slip's, and else the least."""
        kinds = [results.get(kind, {}) for kind in ("hinge", "fatigue", "part", "rope")]
        verdicts = [it["verdict"] for kind in kinds for it in kind.values() if it["verdict"]]
        order: list[Finding] = ["met", "unproven", "not-met"]
        return order[(min if share > 1 else max)(map(order.index, verdicts))]

    def run(self, share: float) -> tuple[Finding, list[str]]:
        """The finding, and the codes of the warnings that undermine."""
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for file, rows in self.files().items():
                self._write(folder / file, rows)
            (folder / "campaign.toml").write_text(tomlkit.dumps(self.tables(share)), "utf-8")
            try:
                results: Any = Session().try_out(load_campaign(folder)).results
            except InputError as error:
                return "refused", [error.problems[0].cause]
        codes = sorted({it["code"] for it in results["warnings"] if it["undermines"]})
        return self.judge(results, share), codes

    def _write(self, path: Path, rows: Rows) -> None:
        names = list(rows)
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(map(self.heading, names))
            for row in zip(*(np.asarray(rows[name]).tolist() for name in names), strict=True):
                writer.writerow(f"{it:.7g}" if isinstance(it, float) else it for it in row)


def unless_warned(results: Any, is_favourable: bool) -> Finding:
    """For a table without a verdict: its figure counts as met unless a warning undermines it."""
    if not is_favourable:
        return "not-met"
    return "unproven" if any(it["undermines"] for it in results["warnings"]) else "met"


@dataclass(frozen=True)
class Scenario:
    group: Group
    """The checks were written for the `known` slips. `new` and `later` ones came after them."""
    family: type[Campaign]
    change: Callable[[Any], None]

    @property
    def title(self) -> str:
        return (self.change.__doc__ or "").rstrip(".")

    def run(self, seed: int) -> tuple[Finding, list[str]]:
        campaign = self.family(np.random.default_rng([seed, *self.change.__name__.encode()]))
        self.change(campaign)
        return campaign.run(1 / MARGIN if self.group == "sound" else EXCESS)


SCENARIOS: list[Scenario] = []


def scenario(group: Group, family: type[Campaign]) -> Callable[[Callable[[Any], None]], None]:
    return lambda change: SCENARIOS.append(Scenario(group, family, change))
