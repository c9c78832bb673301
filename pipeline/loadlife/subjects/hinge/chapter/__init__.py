"""A hinge's part of the report."""
