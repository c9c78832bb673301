"""What the command line offers beside a run: init, inspect and prune."""
