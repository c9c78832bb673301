"""Pure mathematics: numbers in, frozen dataclasses out."""
