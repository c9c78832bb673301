"""From wear benches and strain-gauge records to life and reliability forecasts.

The names in `__all__` are the public interface, described in docs/python.md. Each is imported on
first use, so that the command line starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from loadlife.api import failure_probability, fit_weibull, hinge_life
    from loadlife.distributions import Law
    from loadlife.engine.run import run
    from loadlife.errors import InputError
    from loadlife.signals.rainflow import count_cycles
    from loadlife.tools.frames import samples, tables

__all__ = [
    "InputError", "Law", "count_cycles", "failure_probability", "fit_weibull", "hinge_life", "run",
    "samples", "tables",
]  # fmt: skip

_HOMES = {
    "InputError": "errors",
    "Law": "distributions",
    "count_cycles": "signals.rainflow",
    "run": "engine.run",
    **dict.fromkeys(("samples", "tables"), "tools.frames"),
    **dict.fromkeys(("failure_probability", "fit_weibull", "hinge_life"), "api"),
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'loadlife' has no attribute {name!r}")
    return getattr(importlib.import_module(f"loadlife.{_HOMES[name]}"), name)
