"""What this subject declares to the engine."""

from loadlife.subjects.kind import Kind
from loadlife.subjects.study.results import StudyResult
from loadlife.subjects.study.schema import Study

KINDS = (
    Kind(
        "study",
        Study,
        StudyResult,
        step="loadlife.subjects.study.step.studying:STEP",
        chapter="loadlife.subjects.study.chapter:PRESENTATION",
        compares=True,
    ),
)
