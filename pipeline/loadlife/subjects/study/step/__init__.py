"""From a `[study.*]` table to its results."""
