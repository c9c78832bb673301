"""What this subject declares to the engine."""

from loadlife.subjects.kind import Kind
from loadlife.subjects.test_plan.results import PlanResult
from loadlife.subjects.test_plan.schema import PlannedTest

KINDS = (
    Kind(
        "test_plan",
        PlannedTest,
        PlanResult,
        step="loadlife.subjects.test_plan.step.planning:STEP",
        chapter="loadlife.subjects.test_plan.chapter:PRESENTATION",
        exports={"programme": "loadlife.subjects.test_plan.step.rig:programme_rows"},
    ),
)
