"""What this subject declares to the engine."""

from loadlife.subjects.kind import Kind
from loadlife.subjects.mechanism.results import MechanismResult
from loadlife.subjects.mechanism.schema import Mechanism

KINDS = (
    Kind(
        "mechanism",
        Mechanism,
        MechanismResult,
        step="loadlife.subjects.mechanism.step.describing:STEP",
        chapter="loadlife.subjects.mechanism.chapter:PRESENTATION",
        accumulations="loadlife.subjects.mechanism.step.summing:requests",
        channels="loadlife.subjects.mechanism.step.channels:offer",
    ),
)
