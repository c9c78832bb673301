"""What this subject declares to the engine."""

from loadlife.subjects.kind import Kind

KINDS: tuple[Kind, ...] = ()
