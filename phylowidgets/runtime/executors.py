"""The places where tasks can run. Each takes an item and returns a future."""

import os
import signal
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import resource_tracker
from typing import Any

import cloudpickle

from phylowidgets.core import PhyloError

from .stopping import Stopped, Token
from .task import Function, perform, perform_packed, prepare_worker

_THREAD_LIMITS = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_AT_ONCE = 1000  # Tasks handed to a user's executor. More would only make a stop slow.


class Lane:
    """An executor at work on one function. `room` is how many more tasks it may be given."""

    hears_stop = False

    def __init__(self, executor: Any, room: float) -> None:
        self._executor, self.room = executor, room

    @property
    def closed(self) -> bool:
        """Whether it is known that no more of its tasks will end."""
        return False

    def submit(self, item: Any) -> Any:
        raise NotImplementedError

    def result(self, future: Any) -> Any:
        return future.result()

    def give_up(self, future: Any) -> bool:
        """Call a task off, without waiting. Returns whether nothing more is to be expected of it."""
        return bool(future.cancel()) or not self.hears_stop

    def is_at_fault(self, error: Exception) -> bool:
        """And not the task. Dask's errors, such as that for a task whose workers keep dying, have no common base."""
        of_dask = type(error).__module__.startswith("distributed.")
        return self.closed or of_dask or isinstance(error, BrokenExecutor | CancelledError)


class ThreadLane(Lane):
    """Threads of this process: nothing is copied, and a task hears of a stop."""

    hears_stop = True

    def __init__(self, executor: Any, function: Function, shared: Any, token: Token, room: float) -> None:
        super().__init__(executor, room)
        self._task, self._token = (function, shared), token

    def submit(self, item: Any) -> Any:
        return self._executor.submit(perform, *self._task, item, self._token)


class ProcessLane(Lane):
    """Any other executor."""

    def __init__(self, executor: Any, function: Function, shared: Any, room: float) -> None:
        super().__init__(executor, room)
        try:
            self._package: Any = cloudpickle.dumps((function, shared))
        except Exception as error:
            raise PhyloError(
                f"The model or the method cannot be sent to other processes ({error}). Let it refer to no "
                "open file, lock or connection, or leave out executor=."
            ) from error

    def submit(self, item: Any) -> Any:
        return self._executor.submit(perform_packed, self._package, cloudpickle.dumps(item))

    def result(self, future: Any) -> Any:
        return cloudpickle.loads(future.result())


class DaskLane(ProcessLane):
    """A Dask client. Its calls wait for the scheduler, and for ever if that has gone, so none is left unbounded."""

    def __init__(self, client: Any, function: Function, shared: Any, token: Token) -> None:
        super().__init__(client, function, shared, _MOST_AT_ONCE)
        self._token = token

    @property
    def closed(self) -> bool:
        return self._executor.status in ("closing", "closed")

    def submit(self, item: Any) -> Any:
        if isinstance(self._package, bytes):
            # The data go once. Unlike scattered data, a task's result is made again if its worker dies.
            self._package = self._executor.submit(bytes, self._package, pure=False)
        return self._executor.submit(perform_packed, self._package, cloudpickle.dumps(item), pure=False)

    def result(self, future: Any) -> Any:
        patience = 1.0
        while True:
            if self.closed:
                raise BrokenExecutor("the Dask client was closed")
            try:
                return cloudpickle.loads(future.result(timeout=patience))
            except TimeoutError:
                if future.status == "error":  # The task's own.
                    raise
                if self._token.stopped:
                    raise Stopped("The result was still on its way.") from None
                patience *= 1.5

    def give_up(self, future: Any) -> bool:
        with suppress(Exception):  # The client may have gone.
            future.release()
        return True


def lane_of(executor: Any, function: Function, shared: Any, token: Token) -> Lane:
    """The lane of the user's executor, which gets many tasks at once and decides how many to run."""
    if isinstance(executor, ThreadPoolExecutor):
        return ThreadLane(executor, function, shared, token, _MOST_AT_ONCE)
    if hasattr(executor, "get_executor"):
        return DaskLane(executor, function, shared, token)
    return ProcessLane(executor, function, shared, _MOST_AT_ONCE)


def start_workers(count: int) -> Any:
    """Processes that, unlike those of multiprocessing, neither run the user's script again nor fork its threads."""
    from loky import ProcessPoolExecutor

    workers = ProcessPoolExecutor(
        count, initializer=prepare_worker, initargs=(os.getpid(),), env=_THREAD_LIMITS
    )
    if os.name == "posix":
        # Ctrl-C reaches the workers too, and they begin to ignore it only after their imports. They inherit a block.
        resource_tracker.ensure_running()  # Its start would lift the block.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            workers.submit(int)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return workers


def usable_cores() -> int:
    """The cores that this process may use, also under a container's quota."""
    from loky import cpu_count

    return int(cpu_count())
