"""Loops that numba compiles on first use, so that importing them costs nothing."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

from loadlife.arrays import Floats, Ints
from loadlife.native import native

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# In a kernel's signature `Floats`, `Ints` and `Bytes` are only read, and these are written.
FloatBuffer = Floats
IntBuffer = Ints
FloatTable = Floats

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
_REORDER = {"reassoc", "nsz", "contract"}
_COMPILING = threading.Lock()


class kernel(Generic[Arguments, Returned]):
    """Gives a function one compiled form, cached on disk, that runs without the GIL.

    Its annotations give its types, and its arrays must be contiguous. It cannot call another.
    One that makes no array of its own starts sooner: see `native`.
    """

    def __init__(self, function: Callable[Arguments, Returned]) -> None:
        self._function = function
        self._compiled: Callable[Arguments, Returned] | None = None
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Returned:
        return (self._compiled or self._compile())(*arguments, **named)

    def _compile(self) -> Callable[Arguments, Returned]:
        with _COMPILING:
            if self._compiled is None:
                fresh = functools.partial(self._by_numba, cache=False)
                stored = native(self._function, fresh, __file__)
                self._compiled = stored or self._by_numba(cache=True)
            return self._compiled

    def _by_numba(self, *, cache: bool) -> Callable[Arguments, Returned]:
        import numba

        signature = _signature(self._function, numba.types)
        return compiled(self._function, signature, cache=cache, fastmath=_REORDER)


def compiled(
    function: Callable[Arguments, Returned], *signature: Any, **options: Any
) -> Callable[Arguments, Returned]:
    """The function as numba compiles it, without the GIL, and cached on disk where that can be.

    In a read-only install with no writable home, each process compiles it afresh.
    """
    import numba

    options |= {"nogil": True, "error_model": "numpy"}
    result: Callable[Arguments, Returned]
    try:
        result = numba.njit(*signature, **({"cache": True} | options))(function)
    except (RuntimeError, OSError):
        result = numba.njit(*signature, **(options | {"cache": False}))(function)
    return result


def _signature(function: Callable[..., Any], types: Any) -> tuple[Any, ...]:
    known = {
        "Floats": types.Array(types.float64, 1, "C", readonly=True),
        "Ints": types.Array(types.int64, 1, "C", readonly=True),
        "Bytes": types.Array(types.uint8, 1, "C", readonly=True),
        "FloatBuffer": types.float64[::1],
        "IntBuffer": types.int64[::1],
        "FloatTable": types.float64[:, ::1],
        "float": types.float64,
        "int": types.int64,
    }
    return tuple(known[hint] for name, hint in function.__annotations__.items() if name != "return")
