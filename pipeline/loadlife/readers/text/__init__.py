"""Delimited text, and the rules for rows and cells that sheets share with it."""
