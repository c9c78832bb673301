"""What a step is given, and what it hands back."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from loadlife.campaign.origin import Origin
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import ChannelReference, Reference
from loadlife.notices import Notice
from loadlife.subjects.judging import Alert, Edit, JudgedFigure
from loadlife.subjects.kind import Kind
from loadlife.subjects.measured import Measurements
from loadlife.subjects.versions import Versions
from loadlife.units import Unit

if TYPE_CHECKING:
    from loadlife.store.records import Store
    from loadlife.subjects.tables import LoadedFile, Tables

Schema = TypeVar("Schema", bound=CampaignTable)
Result = TypeVar("Result")
DependentsQuestion = Callable[[Reference, list[CampaignTable]], Result]


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """One table's part of the results document, and the warnings about it."""

    result: Result
    notices: list[Notice] = field(default_factory=list)
    product: Any = None
    """What the steps of the tables that rest on this one get from `Context.product`."""
    unjudged: bool = False
    """A requirement is stated, and there is no estimate to judge it on. A notice says why."""
    figure: JudgedFigure | None = None
    """Its main figure, which verdicts, studies and the price of an edit rest on."""
    edits: Sequence[Edit] = ()
    unused_columns: Sequence[str] = ()
    """The headings in its files that no key uses."""
    alerts: Sequence[Alert] = ()


@dataclass
class RunState:
    """What the contexts of one run share. The engine fills it as the tables are worked through."""

    origin: Origin
    seed: int
    confidence: float
    stated: Mapping[Reference, CampaignTable]
    kinds: Mapping[str, Kind]
    written: Mapping[str, Any]
    open_store: Callable[[], Store | None] = lambda: None
    scheduled: bool = False
    checked: dict[Reference, Any] = field(default_factory=dict)
    ingested: dict[Reference, Any] = field(default_factory=dict)
    products: dict[Reference, Any] = field(default_factory=dict)
    asked: dict[Reference, list[DependentsQuestion[Any]]] = field(default_factory=dict)
    """What each table's steps asked of its dependents. Its outcome changes with the answers."""
    versions: Versions | None = None

    @cached_property
    def tables(self) -> Tables:
        # Imported here, so that a campaign without files loads no reader.
        from loadlife.subjects.tables import Tables

        return Tables(self.origin, self.open_store())

    def loaded_file(self, name: str) -> LoadedFile | None:
        return self.tables.loaded.get(name) if "tables" in vars(self) else None

    @cached_property
    def measurements(self) -> Measurements:
        return Measurements(self.products)


@dataclass(frozen=True)
class Context:
    """One table's view of the run: its place, and the tables that it rests on."""

    reference: Reference
    _state: RunState

    @property
    def label(self) -> str:
        """`kind.NAME`, as warnings name the table."""
        return self.reference.label

    @property
    def kind(self) -> Kind:
        return self._state.kinds[self.reference.kind]

    @property
    def written(self) -> Mapping[str, Any]:
        """This table in TOML values, as an edit's `undo` needs them."""
        table: Mapping[str, Any] = self._state.written[self.reference.kind][self.reference.name]
        return table

    @property
    def origin(self) -> Origin:
        return self._state.origin

    @property
    def confidence(self) -> float:
        return self._state.confidence

    @property
    def seed(self) -> int:
        """The table's own, so that adding another table does not move its numbers."""
        return zlib.crc32(self.label.encode(), self._state.seed)

    @property
    def tables(self) -> Tables:
        """Reads small files, such as a bench's."""
        return self._state.tables

    @property
    def measurements(self) -> Measurements:
        return self._state.measurements

    @property
    def store(self) -> Store | None:
        """None under `loadlife check`, which keeps nothing."""
        return self._state.open_store()

    @property
    def scheduled(self) -> bool:
        return self._state.scheduled

    @property
    def versions(self) -> Versions:
        """For the `run` of a kind that `compares`."""
        assert self._state.versions
        return self._state.versions

    @property
    def kinds(self) -> Mapping[str, Kind]:
        return self._state.kinds

    @property
    def settings(self) -> Mapping[str, Any]:
        """The whole campaign in TOML values."""
        return self._state.written

    @property
    def ingested(self) -> Any:
        """What the ingest stage made of this table's files."""
        return self._state.ingested[self.reference]

    def where(self, *keys: str | int) -> str:
        """The file, line and key of this table's key, for a message."""
        return self.origin.where(self.reference.kind, self.reference.name, *keys)

    def of(self, other: Reference) -> Context:
        return replace(self, reference=other)

    def table(self, other: Reference) -> Any:
        """A table as the campaign states it."""
        return self._state.stated[other]

    def dependents(self) -> list[Context]:
        """The tables that name this one or its channels, in their working order."""
        stated = self._state.stated
        return [self.of(other) for other in stated if self.reference in stated[other].rests_on()]

    def ask_dependents(self, question: DependentsQuestion[Result]) -> Result:
        """Put a question to the tables that name this one, as the campaign states them.

        The answer may shape this table's result and warnings, but never its product. A what-if
        asks again, and computes this table only if the answer's `repr` has changed.
        """
        asked = self._state.asked.setdefault(self.reference, [])
        asked += [] if question in asked else [question]
        stated = self._state.stated.values()
        return question(self.reference, [it for it in stated if self.reference in it.rests_on()])

    def checked(self, other: Reference) -> Any:
        """What the check of a table returned."""
        return self._state.checked[other]

    def product(self, other: Reference) -> Any:
        """The `Outcome.product` of a table that this one rests on."""
        return self._state.products[other]

    def unit_of(self, channel: ChannelReference) -> Unit:
        """Known from the headers, so `check` may use it too."""
        unit: Unit = self.checked(channel.table)[channel.channel]
        return unit


@dataclass(frozen=True)
class Step(Generic[Schema, Result]):
    """Both raise `InputError` for bad input. The engine places errors and warnings at the table."""

    check: Callable[[Schema, Context], object]
    """Finds the mistakes that show without computing. It always runs first."""
    run: Callable[[Schema, Context], Outcome[Result]]
