"""Lives: of a hinge, under fatigue, of a hinge in service, and between replacements."""
