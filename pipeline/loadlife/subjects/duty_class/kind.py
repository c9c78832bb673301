"""What this subject declares to the engine."""

from loadlife.subjects.duty_class.results import DutyClassResult
from loadlife.subjects.duty_class.schema import DutyClass
from loadlife.subjects.kind import Kind

KINDS = (
    Kind(
        "duty_class",
        DutyClass,
        DutyClassResult,
        step="loadlife.subjects.duty_class.step.classifying:STEP",
        chapter="loadlife.subjects.duty_class.chapter:PRESENTATION",
        accumulations="loadlife.subjects.duty_class.step.classifying:requests",
    ),
)
