"""What this subject declares to the engine."""

from loadlife.subjects.kind import Kind
from loadlife.subjects.replacements.results import ReplacementsResult
from loadlife.subjects.replacements.schema import Replacements

KINDS = (
    Kind(
        "replacements",
        Replacements,
        ReplacementsResult,
        step="loadlife.subjects.replacements.step.fitting:STEP",
        chapter="loadlife.subjects.replacements.chapter:PRESENTATION",
        files_cause="fleet-data",
    ),
)
