"""Runs climbs on several threads, each with an engine of its own.

A climb depends on its inputs alone, and results are taken in the order in which they were asked for. So
threads only work ahead, and change no result.
"""

import threading
from collections.abc import Callable
from concurrent import futures
from queue import SimpleQueue
from typing import TypeAlias

from phylowidgets import core
from phylowidgets.core import Engine

from .climbing import Climb, Peak

Task: TypeAlias = Callable[[Engine], Climb]

_MOST_BYTES = 2e9  # Of partials, over all engines but the first.
_LEAST_WORK = 2.5e4  # Multiplications in one update. Below it, threads would mostly wait for Python.


def count_engines(alignment: core.Alignment, model: core.Model, threads: int) -> int:
    affordable = 1 + int(_MOST_BYTES / core.engine_memory(alignment, model, precision="single"))
    return min(threads, affordable) if core.branch_work(alignment, model) >= _LEAST_WORK else 1


class Workers:
    def __init__(self, first: Engine, model: core.Model, threads: int) -> None:
        alignment, numbers = first.alignment, model.numbers.symmetrised()
        count = count_engines(alignment, model, threads)
        self.ahead = 1 if count == 1 else count + 1  # How many tasks it pays to have waiting.
        self._first = first
        self._pool = futures.ThreadPoolExecutor(count, "phylowidgets search") if count > 1 else None
        self._engines = [
            first,
            *(
                Engine(alignment, first.tree, numbers, precision="single", constraint=first.constraint)
                for _ in range(count - 1)
            ),
        ]
        self._idle: SimpleQueue[Engine] = SimpleQueue()
        self._unwanted = threading.Event()
        self._running: list[futures.Future[Peak | None]] = []
        for engine in self._engines:
            self._idle.put(engine)

    def submit(self, task: Task) -> Climb:
        """Begin a task. Iterating over what is returned waits for it, yielding often."""
        if self._pool is None:
            return task(self._first)
        self._running = [future for future in self._running if not future.done()]
        self._running.append(self._pool.submit(self._work, task))
        return _wait_for(self._running[-1])

    def cancel(self) -> None:
        """End all tasks. Afterwards the first engine is free for the caller."""
        self._unwanted.set()
        futures.wait(self._running)
        self._unwanted.clear()

    def set_model(self, numbers: core.Numbers) -> None:
        self.cancel()
        for engine in self._engines:
            engine.set_model(numbers)

    def close(self) -> None:
        self.cancel()
        if self._pool is not None:
            self._pool.shutdown()

    def _work(self, task: Task) -> Peak | None:
        engine = self._idle.get()
        climb = task(engine)
        try:
            while not self._unwanted.is_set():
                next(climb)
        except StopIteration as end:
            peak: Peak = end.value
            return peak
        finally:
            climb.close()
            self._idle.put(engine)
        return None


def _wait_for(future: "futures.Future[Peak | None]") -> Climb:
    while futures.wait([future], timeout=0.05).not_done:
        yield
    peak = future.result()
    assert peak is not None, "a cancelled task was waited for"
    return peak
