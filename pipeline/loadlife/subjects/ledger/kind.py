"""What this subject declares to the engine."""

from loadlife.subjects.kind import Kind
from loadlife.subjects.ledger.results import LedgerResult
from loadlife.subjects.ledger.schema import Ledger

KINDS = (
    Kind(
        "ledger",
        Ledger,
        LedgerResult,
        step="loadlife.subjects.ledger.step.accounting:STEP",
        chapter="loadlife.subjects.ledger.chapter:PRESENTATION",
        files_cause="fleet-data",
    ),
)
