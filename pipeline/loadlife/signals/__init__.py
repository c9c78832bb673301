"""Calibration, quality flags, streaming summaries and rainflow: numbers in, numbers out."""
