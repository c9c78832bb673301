"""A hinge's life, from a wear law and a service load."""
