"""Cycles that a machine counted on board: tables of ranges, and rainflow matrices."""
