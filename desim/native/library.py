"""Compiled functions that Python can call.

numba runs in a process of its own, and only when the cache has no machine code for these sources and this
processor. So an ordinary run neither waits for it nor holds it in memory.
"""

import ctypes
import hashlib
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import cache as memoised
from pathlib import Path
from typing import Any, cast, get_args, get_origin

from desim.native import cache, special
from desim.native.functions import Compiled, F
from desim.native.tables import Big, Bits, Tables

_C_TYPES: dict[Any, Any] = {
    int: ctypes.c_int64,
    Big: ctypes.c_int64,
    Bits: ctypes.c_uint64,
    float: ctypes.c_double,
    bool: ctypes.c_bool,
}
_lock = threading.Lock()
_loaded: list[Any] = []  # machine code must outlive every function that points into it


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    features, reloc = llvm.get_host_cpu_features().flatten(), "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(llvm.get_host_cpu_name(), features, opt=3, reloc=reloc, jit=True)


def _sources(functions: tuple[Compiled, ...]) -> bytes:
    """Everything that the functions reach: their files, those of their tables, and the constants that they name."""
    pending: list[Any] = list(functions)
    seen, modules, constants = set(), {__name__, "desim.native.build", "desim.native.lowering"}, []
    while pending:
        if (item := pending.pop()) in seen:
            continue
        seen.add(item)
        if isinstance(item, Compiled):
            modules.add(item.source.__module__)
            values = [item.source.__globals__.get(name) for name in item.source.__code__.co_names]
            pending += [*item.takes, *(value for value in values if isinstance(value, Compiled))]
            constants += [value for value in values if isinstance(value, int | float)]
            modules |= {v.__name__ for v in values if isinstance(v, type(sys)) and v.__name__.startswith("desim.")}
        elif isinstance(item, type) and item.__module__.startswith("desim."):
            modules |= {item.__module__, Tables.__module__}
            pending += item.__annotations__.values()
        else:
            pending += get_args(item)
    root = Path(__file__).parent.parent.parent
    texts = (root.joinpath(*module.split(".")).with_suffix(".py").read_bytes() for module in sorted(modules))
    return repr(([function.path for function in functions], constants)).encode() + b"".join(texts)


@memoised
def _announce() -> None:
    root = cache.folder()
    kept = f"This happens once; the result is kept in {root}." if root else "Set DESIM_CACHE_DIR to keep the result."
    logging.getLogger("desim").warning("Compiling desim's numerical code, which can take 20 s. %s", kept)


def _build(functions: tuple[Compiled, ...]) -> bytes:
    _announce()
    paths = [str(Path(__file__).parent.parent.parent), *filter(None, sys.path)]
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run(
        [sys.executable, "-P", "-m", "desim.native.build", *(function.path for function in functions)],
        env={**kept, "PYTHONPATH": os.pathsep.join(paths), "NUMBA_OPT": "0", "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"Compiling failed:\n{done.stderr.decode(errors='replace')}")
    return done.stdout


class Library:
    """`library(function)` is that function as Python calls it. Arguments are numbers and `Tables`."""

    def __init__(self, *functions: Callable[..., Any]) -> None:
        self._functions = cast(tuple[Compiled, ...], functions)
        self._engine: Any = None
        self._made: dict[tuple[Any, bool], Any] = {}

    def __call__(self, function: F, release_gil: bool = True) -> F:
        if (function, release_gil) not in self._made:
            with _lock:
                self._engine = self._engine or self._load()
                self._made[function, release_gil] = self._callable(cast(Compiled, function), release_gil)
        return cast(F, self._made[function, release_gil])

    def address(self, function: Callable[..., Any]) -> int:
        """For `call`."""
        return ctypes.cast(cast(Any, self(function)), ctypes.c_void_p).value or 0

    def _load(self) -> Any:
        import llvmlite
        import llvmlite.binding as llvm

        machine = target_machine()
        host = (
            f"{llvmlite.__version__}{machine.triple}{llvm.get_host_cpu_name()}{llvm.get_host_cpu_features().flatten()}"
        )
        name = hashlib.sha256(host.encode() + _sources(self._functions)).hexdigest()[:24]
        if (code := cache.read(name)) is None:
            cache.write(name, code := _build(self._functions))
        special.link()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _loaded.append(engine)
        return engine

    def _callable(self, function: Compiled, release_gil: bool) -> Callable[..., Any]:
        address = self._engine.get_function_address(f"entry_{self._functions.index(function)}")
        prototype = ctypes.CFUNCTYPE if release_gil else ctypes.PYFUNCTYPE
        takes = [_C_TYPES.get(kind, ctypes.c_void_p) for kind in function.takes]
        if get_origin(function.gives) is not tuple:
            return cast(Callable[..., Any], prototype(_C_TYPES.get(function.gives), *takes)(address))
        fields = [(name, _C_TYPES[kind]) for name, kind in zip("ab", get_args(function.gives), strict=True)]
        pair: Any = type("Pair", (ctypes.Structure,), {"_fields_": fields})
        call = prototype(None, ctypes.POINTER(pair), *takes)(address)

        def unpacked(*arguments: Any) -> tuple[Any, Any]:
            call(result := pair(), *arguments)
            return result.a, result.b

        return unpacked
