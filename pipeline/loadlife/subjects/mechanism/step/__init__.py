"""From the campaign's table to channels, their sums, and the result."""
