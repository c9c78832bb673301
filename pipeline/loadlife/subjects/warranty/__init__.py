"""The key `warranty`, which hinges, fleets and replacement records share."""
