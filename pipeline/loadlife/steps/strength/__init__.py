"""Parts, ropes, limit states and structures: from a campaign table to its results."""

from loadlife.steps.strength.checking import check_strength
from loadlife.steps.strength.elements import assess_limit_state, assess_part, assess_rope
from loadlife.steps.strength.structures import assess_structure

__all__ = [
    "assess_limit_state",
    "assess_part",
    "assess_rope",
    "assess_structure",
    "check_strength",
]
