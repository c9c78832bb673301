"""Lives of replaced and surviving parts, and the best age to replace them at."""
