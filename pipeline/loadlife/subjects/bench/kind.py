"""What this subject declares to the engine."""

from loadlife.subjects.bench.results import BenchResult
from loadlife.subjects.bench.schema import Bench
from loadlife.subjects.kind import Kind

KINDS = (
    Kind(
        "bench",
        Bench,
        BenchResult,
        step="loadlife.subjects.bench.step.fitting:STEP",
        chapter="loadlife.subjects.bench.chapter:PRESENTATION",
        holds_records=True,
        files_cause="bench-data",
    ),
)
