"""The campaign file: its schema, its validation and its error messages."""
