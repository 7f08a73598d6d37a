"""How kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .. import compilation
from ..errors import PhyloError
from .cache import KernelCache
from .linking import PieceCompiler, with_plain_arguments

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
    return _piece(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Like `inline`, for a piece that is too large to copy into each caller."""
    return _piece(function)


def _piece(function: Function, **options: bool) -> Function:
    compiled = _compile(
        function, _nrt=False, no_cpython_wrapper=True, pipeline_class=PieceCompiler, **options
    )
    return cast(Function, with_plain_arguments(compiled))


def _compile(function: Function, **options: object) -> Function:
    if numba.config.DISABLE_JIT and options:
        raise PhyloError(
            "NUMBA_DISABLE_JIT is set, and the kernels of phylowidgets exist only compiled, as they use the "
            "processor's vector instructions. Unset it. To step through a kernel of your own, call its .py_func."
        )
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if "no_cpython_wrapper" not in options and not numba.config.DISABLE_JIT:
        try:
            compiled._cache = KernelCache(function)
        except RuntimeError:  # numba found no writable folder, or the function has no file.
            return cast(Function, compiled)
    return cast(Function, compiled)


class _Compiling(event.Listener):  # type: ignore[misc]
    def on_start(self, each: Any) -> None:
        compilation.compiling.enter()
        if each.data["dispatcher"].py_func.__module__.startswith("phylowidgets"):
            compilation.announce()

    def on_end(self, each: Any) -> None:
        compilation.compiling.leave()


class _Preparing(event.Listener):  # type: ignore[misc]
    """numba holds this lock while it compiles, and while it loads from the cache."""

    def on_start(self, each: Any) -> None:
        compilation.preparing.enter()

    def on_end(self, each: Any) -> None:
        compilation.preparing.leave()


event.register("numba:compile", _Compiling())
event.register("numba:compiler_lock", _Preparing())
