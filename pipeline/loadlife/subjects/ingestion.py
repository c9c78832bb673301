"""How a kind of table takes in its files: in batches, which may run anywhere."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

from loadlife.campaign.values import Reference
from loadlife.notices import Notice

OnBytes = Callable[[int], None]


class IngestBatch(Protocol):
    """Some files of one table. It can be pickled, and needs nothing else of the run."""

    @property
    def bytes(self) -> int: ...

    @property
    def label(self) -> str: ...

    def ingest(self, on_bytes: OnBytes | None = None) -> Any:
        """A receipt for `Plan.collect`. `on_bytes` hears increments of `bytes` in all."""


@dataclass(frozen=True)
class IngestedFile:
    name: str
    hash: str
    bytes: int


class Ingested(Protocol):
    """One table's files, which its step gets as `Context.ingested`."""

    @property
    def inputs(self) -> list[IngestedFile]: ...

    @property
    def notices(self) -> list[Notice]:
        """Of the files that were left out."""

    @property
    def key(self) -> str:
        """Of what shapes the table's outcome besides its own settings and its files."""

    @property
    def summaries(self) -> list[str]:
        """The names of the stored summaries that it rests on."""


class Plan(Protocol):
    @property
    def batches(self) -> Sequence[IngestBatch]:
        """Those that need work."""

    def shared_out(self, threads: int) -> AbstractContextManager[Callable[[Any, OnBytes], Any]]:
        """Ingests a batch from any of so many threads, in other processes where that pays."""

    def collect(self, receipts: Iterable[Any]) -> Mapping[Reference, Ingested]:
        """Join the receipts of all batches, and ready the store for `commit`."""


class Planner(Protocol):
    """Plans all the tables of one kind. A file written in the last `settle_s` seconds waits."""

    def __call__(self, contexts: Sequence[Any], store: Any, settle_s: float) -> Plan: ...
