"""Fits: the wear law of a bench, and the laws of a measured load."""
