"""Parts, ropes, limit states and structures: the chance of failure, and sizing."""
