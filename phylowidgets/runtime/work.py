"""Hands out the tasks of an analysis, shows its progress, and ends it when asked."""

import math
import queue
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from phylowidgets.core import PhyloError, warn
from phylowidgets.core.compilation import working_time
from phylowidgets.core.memory import available_memory

from .executors import Lane, ProcessLane, ThreadLane, lane_of, start_workers, usable_cores
from .job import Job
from .progress import showing
from .settings import check_time_limit, choose_threads
from .stopping import Stopped, Token, current_job
from .task import one_blas_thread

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

# A worker process takes a second or two to start, so it is started only for work that is seen to last longer.
SECONDS_BEFORE_WORKERS = 1.0
SECONDS_WORTH_WORKERS = 4.0
_WORKER_BYTES = 3e8


class Work:
    """Runs tasks on an executor or, by default, on one thread here and in a process for each further core."""

    def __init__(self, job: Job[Any], executor: Any, threads: int | None, time_limit: float | None) -> None:
        self._job, self._executor, self._threads = job, executor, threads
        with job._token.governing():
            self._token = Token(time_limit)
        self._here = ThreadPoolExecutor(1, thread_name_prefix="phylowidgets task")
        self._workers: Any = None
        self._n_workers = 0
        self.task_bytes = 0.0  # The memory that one task needs, which may limit the number of workers.

    @property
    def stopped(self) -> bool:
        """Whether the analysis should end now, with what it has."""
        return self._token.stopped

    def begin(self, total: int, unit: str, *, completed: int = 0) -> None:
        """Count from here on, in the progress display, as in 0 of 100 "replicates"."""
        self._job.completed, self._job.total, self._job.unit = completed, total, unit

    def expect(self, total: int) -> None:
        """Correct the total of the present stage."""
        self._job.total = total

    def each(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        *,
        size: Callable[[Item], int] = lambda _: 1,
    ) -> Iterator[tuple[int, Result]]:
        """Yield (position, `function(shared, item)`) as the tasks finish, until all have or the work is stopped.

        `size` says how many units of progress an item is.
        """
        waiting, arrived = deque(range(len(items))), queue.SimpleQueue[Any]()
        running: dict[Any, tuple[Lane, int]] = {}
        with self._token.governing():
            token = Token()
        lanes: list[Lane] = [
            ThreadLane(self._here, function, shared, token, room=1)
            if self._executor is None
            else lane_of(self._executor, function, shared, token)
        ]
        may_grow, started = self._executor is None and self._threads != 1, working_time()
        try:
            while waiting or running:
                if self.stopped:
                    waiting.clear()
                    # Tasks in this process hear of the stop, and some hand in their best result so far.
                    for future, (lane, _) in list(running.items()):
                        if lane.closed or (not future.done() and lane.give_up(future)):
                            del running[future]
                elif may_grow and waiting and self._is_long(started, len(items), len(waiting)):
                    may_grow = False
                    lanes += self._worker_lanes(function, shared, len(waiting))
                for lane in lanes:
                    if lane.closed:
                        self._lose(lane, BrokenExecutor("it was closed"))
                    while waiting and lane.room > 0 and not self.stopped:
                        try:
                            future = lane.submit(items[waiting[0]])
                        except Exception as error:  # The executor is broken, or has been shut down.
                            self._lose(lane, error)
                            break
                        running[future], lane.room = (lane, waiting.popleft()), lane.room - 1
                        future.add_done_callback(arrived.put)
                try:
                    lane, position = running.pop(future := arrived.get(timeout=0.05))
                except (queue.Empty, KeyError):
                    continue
                lane.room += 1
                try:
                    result = lane.result(future)
                except Stopped:
                    continue
                except Exception as error:
                    if not lane.is_at_fault(error):
                        raise
                    self._lose(lane, error)
                    waiting.appendleft(position)
                    continue
                self._job.completed += size(items[position])
                yield position, result
        finally:
            token.stop()
            for future, (lane, _) in running.items():
                lane.give_up(future)

    def finished(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        unit: str,
        *,
        size: Callable[[Item], int] = lambda _: 1,
    ) -> dict[int, Result]:
        """One stage: the results by position, in order. After a stop, those that had finished."""
        self.begin(sum(map(size, items)), unit)
        return dict(sorted(self.each(function, shared, items, size=size), key=lambda pair: pair[0]))

    def all(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item], unit: str
    ) -> list[Result]:
        """A stage that the analysis cannot do without."""
        results = self.finished(function, shared, items, unit)
        if len(results) < len(items):
            raise self.nothing_to_show()
        return list(results.values())

    def shortfall(self, finished: int, wanted: int, unit: str) -> tuple[str, ...]:
        """The notice for a result that was stopped early, if it was."""
        if finished >= wanted:
            return ()
        if not finished:
            raise self.nothing_to_show()
        return (f"It was stopped early, and rests on {finished:,} of the {wanted:,} {unit}.",)

    def nothing_to_show(self) -> Stopped:
        return Stopped(f"{self._job.title} was stopped before it had a result. Give it more time.")

    def close(self) -> None:
        self._here.shutdown(wait=False)
        if self._workers is not None:
            self._workers.shutdown(kill_workers=True)

    def _is_long(self, started: float, n_items: int, n_waiting: int) -> bool:
        now = working_time()
        # A stage may consist of several rounds of tasks, and the workers would serve them all.
        n_ahead = min(max(n_waiting, self._job.total - self._job.completed), 4 * n_waiting)
        ahead = n_ahead * (now - started) / max(n_items - n_waiting, 1)
        return self._n_workers > 0 or (
            self._job.seconds >= SECONDS_BEFORE_WORKERS and ahead >= SECONDS_WORTH_WORKERS
        )

    def _worker_lanes(self, function: Callable[..., Any], shared: Any, n_waiting: int) -> list[Lane]:
        if self._workers is None:
            affordable = int(available_memory() / (_WORKER_BYTES + self.task_bytes)) - 1
            self._n_workers = min((self._threads or usable_cores()) - 1, affordable, n_waiting)
            if self._n_workers < 1:
                return []
            self._workers = start_workers(self._n_workers)
        try:
            return [ProcessLane(self._workers, function, shared, self._n_workers)]
        except PhyloError:  # What cannot be sent can still be done here.
            return []

    def _lose(self, lane: Lane, error: BaseException) -> None:
        """Our own workers' tasks can be done here. Without the user's executor, the work ends as if stopped."""
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        if self._executor is None and isinstance(lane, ProcessLane):
            if self._threads != 1 and not self.stopped:
                warn(f"A worker process ended ({cause}). The work goes on in this process alone.")
            self._threads = 1
        elif not self.stopped:
            warn(f"The executor failed ({cause}), so only what had finished is kept.")
            self._token.stop()
        lane.room = -math.inf


@contextmanager
def working(
    title: str, *, executor: Any, threads: int | None, time_limit: float | None, progress: bool | None
) -> Iterator[Work]:
    """The frame of every long analysis. Inside it, an interrupt asks for a stop, and a second one is raised."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise PhyloError(
            f"executor= takes a concurrent.futures executor or a Dask Client, not {executor!r}. For a Dask "
            "cluster, pass Client(cluster); for a number of cores, use threads=."
        )
    check_time_limit(time_limit)
    cores = None if threads is None else choose_threads(threads)
    with ExitStack() as stack:
        if (job := current_job()) is None:
            job = Job(title)
            stack.enter_context(showing(job, progress))
            stack.callback(job._end)
            stack.enter_context(_stopping_on_interrupt(job))
        job.title = title
        stack.enter_context(one_blas_thread())
        work = Work(job, executor, cores, time_limit)
        stack.callback(work.close)
        yield work


def batches(total: int, size: int) -> list[range]:
    return [range(first, min(first + size, total)) for first in range(0, total, size)]


@contextmanager
def _stopping_on_interrupt(job: Job[Any]) -> Iterator[None]:
    def stop(*_: object) -> None:
        if job.stopping:
            raise KeyboardInterrupt
        job.stop()

    on_main_thread = threading.current_thread() is threading.main_thread()
    ours = on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
