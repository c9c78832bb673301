"""Loops that numba compiles on first use, so that importing them costs nothing."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

from loadlife.arrays import Floats, Ints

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
                self._compiled = _compiled(self._function)
            return self._compiled


def _compiled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A damaged cache is written anew. Where none can be written, each process compiles."""
    import numba

    signature = _signature(function, numba.types)
    jit = functools.partial(numba.njit, nogil=True, error_model="numpy", fastmath=_REORDER)
    result: Callable[Arguments, Returned]
    try:
        try:
            result = jit(signature, cache=True)(function)
        # numba unpickles its cache, and a damaged pickle may raise any error. One that is not
        # the cache's comes again from the second try.
        except Exception:
            jit(cache=True)(function).recompile()  # With nothing compiled, it empties the index.
            result = jit(signature, cache=True)(function)
    except (RuntimeError, OSError):
        result = jit(signature)(function)
    return result


@kernel
def start_compiler() -> int:
    """The first kernel of a process loads numba, which an idle thread may do ahead of need."""
    return 0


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
