"""What this subject declares to the engine."""

from loadlife.subjects.field.results import FieldResult
from loadlife.subjects.field.schema.table import FieldRecords
from loadlife.subjects.kind import Kind

KINDS = (
    Kind(
        "field",
        FieldRecords,
        FieldResult,
        step="loadlife.subjects.field.step.merging:STEP",
        chapter="loadlife.subjects.field.chapter:PRESENTATION",
        exports={"samples": "loadlife.subjects.field.step.samples:sample_rows"},
        holds_records=True,
        ingestion="loadlife.subjects.field.step.planning:plan",
    ),
)
