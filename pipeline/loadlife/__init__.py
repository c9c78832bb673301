"""From wear benches and strain-gauge records to life and reliability forecasts.

The names in `__all__` are the public interface, described in docs/python.md. Each is imported on
first use, so that the command line starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from loadlife.errors import InputError
    from loadlife.steps.run import run

__all__ = ["InputError", "run"]

_HOMES = {"InputError": "errors", "run": "steps.run"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'loadlife' has no attribute {name!r}")
    return getattr(importlib.import_module(f"loadlife.{_HOMES[name]}"), name)
