"""The campaign keys."""
