"""How kernels are compiled and cached."""

import hashlib
import inspect
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function with numba on first use. It releases the GIL and is cached on disk.

    The cache notices changes to the kernels that it calls, also in other files. Where no cache folder is
    writable, the function is compiled in each process. Division by zero follows numpy.
    """
    return _compile(function)


def bare_kernel(function: Function) -> Function:
    """A `kernel` that allocates no arrays. Without reference counts it compiles and runs faster."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """A piece of a `bare_kernel`, which cannot be called from Python."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def subroutine(function: Function) -> Function:
    """Like `inline`, for a piece that is too large to copy into each caller."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if "no_cpython_wrapper" not in options and not numba.config.DISABLE_JIT:
        try:
            compiled._cache = _Cache(function)
        except RuntimeError:  # numba found no writable folder, or the function has no file.
            return cast(Function, compiled)
    return cast(Function, compiled)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """numba's own cache looks only at the kernel's file; this one adds the files of its callees."""

    def _index_key(self, signature: object, codegen: object) -> tuple[object, ...]:
        files, pending = set(), [self._py_func]
        while pending:
            function = pending.pop()
            if (file := function.__code__.co_filename) not in files:
                files.add(file)
                pending += filter(None, map(_compiled_source, list(function.__globals__.values())))
        digest = hashlib.sha256()
        for path in map(Path, sorted(files)):
            digest.update(path.read_bytes() if path.is_file() else b"")
        return (*super()._index_key(signature, codegen), digest.hexdigest())


def _compiled_source(value: object) -> FunctionType | None:
    """The Python function behind a kernel or an intrinsic."""
    if not type(value).__module__.startswith("numba."):
        return None
    source = getattr(value, "py_func", None) or getattr(value, "_defn", None)
    return source if inspect.isfunction(source) else None


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Says once why the first run is slow."""

    said = threading.Event()

    def on_start(self, compilation: Any) -> None:
        if (
            compilation.data["dispatcher"].py_func.__module__.startswith("phylowidgets")
            and not self.said.is_set()
        ):
            self.said.set()
            print("Compiling phylowidgets' kernels for this machine. Later runs skip this.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
