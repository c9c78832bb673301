"""What this subject declares to the engine."""

from loadlife.subjects.fleet.results import FleetResult
from loadlife.subjects.fleet.schema import Fleet
from loadlife.subjects.kind import Kind

KINDS = (
    Kind(
        "fleet",
        Fleet,
        FleetResult,
        step="loadlife.subjects.fleet.step.assessing:STEP",
        chapter="loadlife.subjects.fleet.chapter:PRESENTATION",
        exports={"work_list": "loadlife.subjects.fleet.step.assessing:work_list_rows"},
        files_cause="fleet-data",
    ),
)
