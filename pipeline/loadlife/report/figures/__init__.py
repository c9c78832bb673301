"""Charts as small inline SVG whose text keeps its size at any page width."""
