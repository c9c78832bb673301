"""Inspected hinges, and the life that each has left."""
