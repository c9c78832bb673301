"""Comparing cases, and seeking a value."""
