"""Slips put into simulated campaigns whose truth is known."""
