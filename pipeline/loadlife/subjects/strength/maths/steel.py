"""The default material, apart so that the schema can read it without loading SciPy."""

STEEL_MODULUS = 210_000.0
"""In MPa. [EN 1993-1-1]"""
