"""What this subject declares to the engine."""

from loadlife.subjects.fatigue.results import FatigueResult
from loadlife.subjects.fatigue.schema import Fatigue
from loadlife.subjects.kind import Kind

KINDS = (
    Kind(
        "fatigue",
        Fatigue,
        FatigueResult,
        step="loadlife.subjects.fatigue.step.assessing:STEP",
        chapter="loadlife.subjects.fatigue.chapter:PRESENTATION",
        accumulations="loadlife.subjects.fatigue.step.requesting:requests",
        exports={"cycles": "loadlife.subjects.fatigue.step.exporting:cycle_rows"},
    ),
)
