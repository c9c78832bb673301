"""The five checks on every input: arrays in, findings out."""
