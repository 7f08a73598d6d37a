"""One task, wherever it runs. A task is `function(shared, item)`, and depends on nothing else."""

import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache, lru_cache
from typing import Any, TypeAlias

import cloudpickle
import numpy as np

from phylowidgets.core.errors import silenced

from .stopping import Token

Function: TypeAlias = Callable[[Any, Any], Any]


def generator_for(seed: int, *key: int) -> np.random.Generator:
    """The randomness of one replicate: that of `SeedSequence(seed).spawn`, whichever worker asks and when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def perform(function: Function, shared: Any, item: Any, token: Token) -> Any:
    with token.governing(), one_blas_thread(), silenced():
        return function(shared, item)


def perform_packed(package: bytes, item: bytes) -> bytes:
    """`perform` in another process. cloudpickle lets what was defined in a notebook or a script travel."""
    function, shared = _unpacked(package)
    return bytes(cloudpickle.dumps(perform(function, shared, cloudpickle.loads(item), Token())))


def prepare_worker(parent: int) -> None:
    """In a worker of our own: Ctrl-C is for the parent to handle, and the worker must not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        import psutil

        while os.getppid() == parent if os.name == "posix" else psutil.pid_exists(parent):
            time.sleep(1.0)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


@lru_cache(maxsize=2)
def _unpacked(package: bytes) -> Any:
    """Kept, so that a worker compresses an alignment to patterns once and not for each replicate."""
    return cloudpickle.loads(package)


def one_blas_thread() -> AbstractContextManager[object]:
    """The limit can be the whole process's. Where it is 1 already, whoever set it is left to lift it."""
    if all(library["num_threads"] == 1 for library in _blas().info()):
        return nullcontext()
    limit: AbstractContextManager[object] = _blas().limit(limits=1)
    return limit


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401 - kernels call its own BLAS, which must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
