"""Field records, from source files to summaries.

check_field → plan_ingest → ingest, once for each batch → collect → gather
"""

from loadlife.steps.field.checking import check_field
from loadlife.steps.field.gathering import Gathered, gather
from loadlife.steps.field.ingesting import Batch, Receipt, ingest
from loadlife.steps.field.planning import Ingested, Plan, collect, plan_ingest

__all__ = [
    "Batch",
    "Gathered",
    "Ingested",
    "Plan",
    "Receipt",
    "check_field",
    "collect",
    "gather",
    "ingest",
    "plan_ingest",
]
