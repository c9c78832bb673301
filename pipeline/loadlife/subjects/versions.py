"""The campaign under other settings, for a kind that compares such versions."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from loadlife.campaign.changes import Changes
from loadlife.store.runs import Verdict
from loadlife.subjects.judging import JudgedFigure


class Worded(NamedTuple):
    """A warning in the campaign's language."""

    code: str
    where: str
    message: str


@dataclass(frozen=True)
class Version:
    """What one version answers. Each mapping is by `kind.NAME`."""

    refusal: str | None = None
    """Why it is bad input, in the campaign's language. The rest is then empty."""
    figures: Mapping[str, JudgedFigure] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    """Of the figures, in words."""
    verdicts: Mapping[str, Verdict | None] = field(default_factory=dict)
    keys: Mapping[str, str] = field(default_factory=dict)
    """Equal in two versions where no difference between them reaches the table."""
    samples: Mapping[str, str] = field(default_factory=dict)
    """Equal in two versions where the table holds the same sample."""
    sources: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The tables that each names."""
    doubts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The codes of the warnings that undermine each."""
    warnings: Sequence[Worded] = ()
    summaries: Collection[str] = ()
    """What it needs kept in the store."""


class Versions(Protocol):
    def loads(self, changes: Changes) -> bool:
        """Whether the changed campaign is valid, as far as shows without its records."""

    def resting_on(self, table: str) -> list[str]:
        """The table, and those that rest on it, however indirectly."""

    def compute(self, changes: Changes, only: Collection[str] | None = None) -> Version:
        """With `only`, it gives just the figures of those tables, and no verdicts or warnings."""

    def compute_all(self, cases: Mapping[str, Changes]) -> list[Version]:
        """Side by side, where the run has the means. Each is named for Prefect's UI."""
