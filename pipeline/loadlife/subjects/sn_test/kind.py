"""What this subject declares to the engine."""

from loadlife.subjects.kind import Kind
from loadlife.subjects.sn_test.results import SnTestResult
from loadlife.subjects.sn_test.schema import SnTest

KINDS = (
    Kind(
        "sn_test",
        SnTest,
        SnTestResult,
        step="loadlife.subjects.sn_test.step.fitting:STEP",
        chapter="loadlife.subjects.sn_test.chapter:PRESENTATION",
        holds_records=True,
        files_cause="bench-data",
    ),
)
