"""What this subject declares to the engine."""

from loadlife.subjects.kind import Kind
from loadlife.subjects.strength.results import (
    LimitStateResult,
    PartResult,
    RopeResult,
    StructureResult,
)
from loadlife.subjects.strength.schema.tables import LimitState, Part, Rope, Structure

KINDS = (
    Kind(
        "part",
        Part,
        PartResult,
        step="loadlife.subjects.strength.step.elements:PART",
        chapter="loadlife.subjects.strength.chapter.elements:PART",
    ),
    Kind(
        "rope",
        Rope,
        RopeResult,
        step="loadlife.subjects.strength.step.elements:ROPE",
        chapter="loadlife.subjects.strength.chapter.elements:ROPE",
    ),
    Kind(
        "limit_state",
        LimitState,
        LimitStateResult,
        step="loadlife.subjects.strength.step.elements:LIMIT_STATE",
        chapter="loadlife.subjects.strength.chapter.elements:LIMIT_STATE",
    ),
    Kind(
        "structure",
        Structure,
        StructureResult,
        step="loadlife.subjects.strength.step.structures:STEP",
        chapter="loadlife.subjects.strength.chapter.structure:PRESENTATION",
    ),
)
