"""This subject's part of the report."""
