"""Threads for kernels. numba's own parallel layers are unsafe beside other threads and forks."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of every item at once, the first on this thread. It must not call `thread_map` itself."""
    others = [_pool(os.getpid()).submit(copy_context().run, function, item) for item in items[1:]]
    return [*map(function, items[:1]), *(future.result() for future in others)]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Keyed by process, since a forked child inherits the pool without its threads."""
    return ThreadPoolExecutor(max(4, available_cores()), thread_name_prefix="phylowidgets")
