"""From a table and its context to its outcome."""
