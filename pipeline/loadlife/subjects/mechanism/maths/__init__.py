"""Poses and forces of a planar linkage. Points are complex numbers in m, and forces are in kN."""
