"""Wear benches, and the wear law that is fitted to them."""
