"""A kernel's machine code, kept on disk and called without importing numba.

Importing numba and its registries takes longer than all the rest of a small run. Here numba
compiles a kernel once, and later runs load that code with llvmlite alone. Whatever is not plainly
understood gives None, and the caller then uses numba in the ordinary way.
"""

from __future__ import annotations

import ctypes
import json
import os
import struct
import sys
from collections.abc import Callable, Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from loadlife.keeping import cache_folder, kept

# By annotation: an array's element type, its number of dimensions, and whether it is written.
_ARRAYS = {
    "Floats": (np.float64, 1, False),
    "Ints": (np.int64, 1, False),
    "Bytes": (np.uint8, 1, False),
    "FloatBuffer": (np.float64, 1, True),
    "IntBuffer": (np.int64, 1, True),
    "FloatTable": (np.float64, 2, True),
}
_C_TYPES: dict[str, Any] = {
    "ptr": ctypes.c_void_p,
    "i64": ctypes.c_int64,
    "double": ctypes.c_double,
}
_SCALARS = {"int": "i64", "float": "double", "int64": "i64", "float64": "double"}
_MATHS = {"exp", "log", "log2", "pow", "sqrt", "hypot", "sin", "cos", "atan2"}
# It frees arrays that numba made. Those passed from here have no owner, so it is never reached.
_DESTRUCTOR = "NRT_MemInfo_call_dtor"


def native(
    function: Callable[..., Any], compile_: Callable[[], Any], compiler_source: str
) -> Callable[..., Any] | None:
    """The kernel as a plain call. `compile_` gives numba's dispatcher for its one signature.

    `compiler_source` is the file that sets numba's options.

    Only Linux is served: the code takes its C library functions from the running process, and
    elsewhere that is untried. Not thread-safe; the call that it returns is.
    """
    if sys.platform != "linux" or any(map(os.getenv, ("NUMBA_DISABLE_JIT", "NUMBA_BOUNDSCHECK"))):
        return None
    hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
    source = Path(function.__code__.co_filename)
    if (folder := cache_folder(source)) is None:
        return None

    def make() -> bytes:
        dispatcher = compile_()
        try:
            entry, code = _machine_code(dispatcher, hints)
        except (AttributeError, RuntimeError):  # Another release of numba or llvmlite.
            entry, code = {}, b""
        return json.dumps(entry).encode() + b"\n" + code

    name = f"{function.__module__}.{function.__name__}"
    head, _, code = kept(
        folder, name, _all_it_rests_on(function, source, Path(compiler_source)), make
    ).partition(b"\n")
    entry = json.loads(head)
    return _callable(_loaded(entry["symbol"], code), hints, entry["returns"]) if code else None


def _all_it_rests_on(function: Callable[..., Any], *sources: Path) -> list[bytes]:
    """Its source, its constants, the compiler and the processor."""
    used = (function.__globals__.get(name) for name in function.__code__.co_names)
    constants = [v.tolist() if isinstance(v, np.ndarray) else v for v in used if _is_constant(v)]
    files = (*sources, Path(__file__))
    return [
        repr([_compiler(), _processor(), constants]).encode(),
        *map(Path.read_bytes, files),
    ]


def _is_constant(value: object) -> bool:
    return isinstance(value, int | float | tuple | np.generic | np.ndarray)


@cache
def _compiler() -> list[str]:
    return [metadata.version(library) for library in ("numba", "llvmlite")]


@cache
def _processor() -> tuple[str, str]:
    from llvmlite import binding

    try:
        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except RuntimeError:
        return binding.get_host_cpu_name(), ""


def _target() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    cpu, features = _processor()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(cpu, features, opt=3, codemodel="jitdefault", jit=True)


def _machine_code(dispatcher: Any, hints: Sequence[str]) -> tuple[dict[str, Any], bytes]:
    """The kernel alone, without numba's wrappers. It is empty where the kernel needs numba."""
    from llvmlite import binding

    ((signature, result),) = dispatcher.overloads.items()
    symbol, returned = result.fndesc.llvm_func_name, result.signature.return_type
    parts = [] if str(returned) == "none" else getattr(returned, "types", [returned])
    returns = [_SCALARS.get(str(part)) for part in parts]
    module = binding.parse_assembly(dispatcher.inspect_llvm(signature))
    for value in (*module.functions, *module.global_variables):
        if value.name == _DESTRUCTOR:
            value.name = "abort"
        elif value.name != symbol and not value.is_declaration:
            value.linkage = "internal"
    target, passes = _target(), binding.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, binding.create_pass_builder(target, binding.PipelineTuningOptions()))
    needs = {v.name for v in (*module.functions, *module.global_variables) if v.is_declaration}
    foreign = {name for name in needs - _MATHS - {"abort"} if not name.startswith("llvm.")}
    found = (str(argument.type) for argument in module.get_function(symbol).arguments)
    kinds = ["ptr" if kind.endswith("*") else kind for kind in found]
    if foreign or None in returns or kinds != _parameters(hints):
        return {}, b""
    return {"symbol": symbol, "returns": returns}, target.emit_object(module)


def _parameters(hints: Sequence[str]) -> list[str]:
    """numba's convention: where the result and an error go, then each array taken apart."""
    kinds = ["ptr", "ptr"]
    for hint in hints:
        if hint in _ARRAYS:
            # Its owner and parent, its size, an element's, the data, then shape and strides.
            kinds += ["ptr", "ptr", "i64", "i64", "ptr", *["i64"] * 2 * _ARRAYS[hint][1]]
        else:
            kinds.append(_SCALARS.get(hint, hint))
    return kinds


@cache
def _engine() -> Any:
    from llvmlite import binding

    return binding.create_mcjit_compiler(binding.parse_assembly(""), _target())


def _loaded(symbol: str, code: bytes) -> int:
    from llvmlite import binding

    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return int(engine.get_function_address(symbol))


def _callable(address: int, hints: Sequence[str], returns: Sequence[str]) -> Callable[..., Any]:
    # ctypes lets go of the GIL for the call.
    entry = ctypes.CFUNCTYPE(ctypes.c_int32, *(_C_TYPES[k] for k in _parameters(hints)))(address)
    arrays = [(np.dtype(a[0]), *a[1:]) if (a := _ARRAYS.get(hint)) else None for hint in hints]
    layout = "".join("q" if kind == "i64" else "d" for kind in returns)
    results, error = ctypes.c_int64 * (len(returns) + 1), ctypes.c_void_p * 1

    def call(*arguments: Any) -> Any:
        result = results()
        flat: list[Any] = [result, error()]
        for value, array in zip(arguments, arrays, strict=True):
            if array is None:
                flat.append(value)
                continue
            (dtype, dimensions, written), flags = array, value.flags
            fits = (
                isinstance(value, np.ndarray) and value.dtype == dtype and value.ndim == dimensions
            )
            if not (fits and flags.c_contiguous and written <= flags.writeable):
                raise TypeError(f"a kernel cannot take this array of {value.dtype}")
            data = value.ctypes.data
            flat += (None, None, value.size, dtype.itemsize, data, *value.shape, *value.strides)
        # numba's codes for a returned value, and for None.
        if entry(*flat) not in (0, -2):
            raise RuntimeError("a kernel has failed")
        values = struct.unpack_from(layout, result)
        return values[0] if len(values) == 1 else values or None

    return call
