"""The places where tasks can run. Each takes an item and returns a future."""

import os
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from typing import Any

import cloudpickle

from phylowidgets.core import PhyloError

from .stopping import Token
from .task import Function, perform, perform_packed, prepare_worker

_THREAD_LIMITS = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class ThreadLane:
    """Threads of this process: nothing is copied, and a task hears of a stop."""

    def __init__(self, executor: Any, function: Function, shared: Any, token: Token, room: float) -> None:
        self._executor, self._task, self._token = executor, (function, shared), token
        self.room = room

    def submit(self, item: Any) -> Any:
        return self._executor.submit(perform, *self._task, item, self._token)

    def result(self, future: Any) -> Any:
        return future.result()


class ProcessLane:
    """Any other executor, or a Dask client."""

    def __init__(self, executor: Any, function: Function, shared: Any, room: float) -> None:
        self._executor, self.room = executor, room
        try:
            self._package = cloudpickle.dumps((function, shared))
        except Exception as error:
            raise PhyloError(
                f"The model or the method cannot be sent to other processes ({error}). Let it refer to no "
                "open file, lock or connection, or leave out executor=."
            ) from error
        self._options = {}
        if hasattr(executor, "get_executor"):
            # The data go once. Unlike scattered data, a task's result is made again if its worker dies.
            self._options = {"pure": False}
            self._package = executor.submit(bytes, self._package, pure=False)

    def submit(self, item: Any) -> Any:
        return self._executor.submit(perform_packed, self._package, cloudpickle.dumps(item), **self._options)

    def result(self, future: Any) -> Any:
        return cloudpickle.loads(future.result())


Lane = ThreadLane | ProcessLane


def lane_of(executor: Any, function: Function, shared: Any, token: Token) -> Lane:
    """The lane of the user's executor, which gets all tasks at once and decides how many to run."""
    if isinstance(executor, ThreadPoolExecutor):
        return ThreadLane(executor, function, shared, token, float("inf"))
    return ProcessLane(executor, function, shared, float("inf"))


def is_executors_fault(error: Exception) -> bool:
    """And not the task's. Dask's errors, such as that for a task whose workers keep dying, have no common base."""
    return isinstance(error, BrokenExecutor | CancelledError) or type(error).__module__.startswith(
        "distributed."
    )


def start_workers(count: int) -> Any:
    """Processes that, unlike those of multiprocessing, neither run the user's script again nor fork its threads."""
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(count, initializer=prepare_worker, initargs=(os.getpid(),), env=_THREAD_LIMITS)


def usable_cores() -> int:
    """The cores that this process may use, also under a container's quota."""
    from loky import cpu_count

    return int(cpu_count())
