"""What this subject declares to the engine."""

from loadlife.subjects.hinge.results import HingeResult
from loadlife.subjects.hinge.schema import Hinge
from loadlife.subjects.kind import Kind

KINDS = (
    Kind(
        "hinge",
        Hinge,
        HingeResult,
        step="loadlife.subjects.hinge.step.forecasting:STEP",
        chapter="loadlife.subjects.hinge.chapter.presenting:PRESENTATION",
        accumulations="loadlife.subjects.hinge.step.motion:requests",
    ),
)
