"""Runs climbs on several threads: each with an engine of its own, or all in one engine if the alignment is long.

A climb depends on its inputs alone, and results are taken in the order in which they were asked for. So
threads only work ahead, and change no result.
"""

import threading
from collections.abc import Callable
from concurrent import futures
from contextvars import copy_context
from queue import SimpleQueue
from typing import TypeAlias

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Engine

from .climbing import Climb, Peak

Task: TypeAlias = Callable[[Engine], Climb]

_MOST_BYTES = 5e8  # Over all engines but the first.
# Multiplications along one branch. Below the first, threads would mostly wait for Python.
_LEAST_WORK, _LONG = 2.5e4, 4e5


class Workers:
    def __init__(self, problem: pw.Problem, alignment: pw.Alignment, tree: pw.Tree, model: pw.Model) -> None:
        affordable = 1 + int(_MOST_BYTES / core.engine_memory(alignment, model, precision="single"))
        count = (
            min(problem.threads, affordable)
            if _LEAST_WORK <= core.branch_work(alignment, model) < _LONG
            else 1
        )
        self.ahead = 1 if count == 1 else count + 1  # How many tasks it pays to have waiting.
        self._pool = futures.ThreadPoolExecutor(count, "phylowidgets search") if count > 1 else None
        numbers, self.threads_each = model.numbers.symmetrised(), problem.threads // count
        self._engines = [
            Engine(
                alignment,
                tree,
                numbers,
                precision="single",
                constraint=problem.constraint,
                threads=self.threads_each,
            )
            for _ in range(count)
        ]
        self.first = self._engines[0]
        self._idle: SimpleQueue[Engine] = SimpleQueue()
        self._unwanted = threading.Event()
        self._running: list[futures.Future[Peak | None]] = []
        for engine in self._engines:
            self._idle.put(engine)

    def submit(self, task: Task) -> Climb:
        """Begin a task. Iterating over what is returned waits for it, yielding often."""
        if self._pool is None:
            return task(self.first)
        self._running = [future for future in self._running if not future.done()]
        self._running.append(self._pool.submit(copy_context().run, self._work, task))  # It hears of a stop.
        return _wait_for(self._running[-1])

    def cancel(self) -> None:
        """End all tasks. Afterwards the first engine is free for the caller."""
        self._unwanted.set()
        futures.wait(self._running)
        self._unwanted.clear()

    def set_model(self, model: pw.Model) -> None:
        self.cancel()
        for engine in self._engines:
            engine.set_model(model.numbers.symmetrised())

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
