"""Fatigue damage and life from a measured stress."""
