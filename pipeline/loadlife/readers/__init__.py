"""Readers of the files that users bring. `open_source` is the way in."""

from loadlife.readers.formats import open_source

__all__ = ["open_source"]
