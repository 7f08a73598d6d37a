"""What an analysis is given to do its work with."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from phylowidgets.core.compilation import working_time

from .settings import choose_seed
from .stopping import leave_if_stopped
from .task import generator_for
from .work import Work, working

Item = TypeVar("Item")
Result = TypeVar("Result")


class AnalysisContext:
    """The seed, the executor, the progress display and the Stop button of one run of an analysis.

    It stays where the analysis runs. Give a task what it needs, such as a generator, in its item.

    Attributes:
        seed: the user's, or one that was drawn. Keep it in the result.
    """

    def __init__(
        self, work: Work, seed: int, executor: Any, threads: int | None, time_limit: float | None
    ) -> None:
        self.seed = seed
        self._work, self._executor, self._threads = work, executor, threads
        self._deadline = None if time_limit is None else working_time() + time_limit

    @property
    def stopped(self) -> bool:
        """Whether the user has asked for a stop, or the time is up. Look at it in a long loop of your own."""
        return self._work.stopped

    def rng(self, *task: int) -> np.random.Generator:
        """The random numbers of the task with this number. They depend on the seed and the number alone."""
        return generator_for(self.seed, *task)

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], unit: str = "tasks"
    ) -> list[Result]:
        """`function(item)` for every item, on the executor. A stop before the last ends the analysis with an error.

        The function travels to each worker once, so bind large data to it with `functools.partial`. `unit` names the
        items in the progress display, as in 3 of 10 "genes".
        """
        return self._work.all(_whole, function, list(items), unit)

    def map_until_stopped(
        self, function: Callable[[Item], Result], items: Iterable[Item], unit: str = "tasks"
    ) -> tuple[dict[int, Result], tuple[str, ...]]:
        """Like `map`, but a stop keeps what has finished.

        Returns the results by the position of their item, and the notices for the result: none, or one that says how
        many it rests on.
        """
        items = list(items)
        results = self._work.finished(_whole, function, items, unit)
        return results, self._work.shortfall(len(results), len(items), unit)

    def settings(self, verb: Callable[..., Any]) -> dict[str, Any]:
        """The keywords that make a verb work as part of this analysis: `pw.infer(data, **context.settings(pw.infer))`.

        They are those of the seed, the executor, the threads, the time left and the progress that the verb takes.
        """
        left = None if self._deadline is None else max(self._deadline - working_time(), 0.0)
        ours = {"seed": self.seed, "executor": self._executor, "threads": self._threads, "time_limit": left}
        taken = inspect.signature(verb).parameters
        return {name: value for name, value in (ours | {"progress": False}).items() if name in taken}


@contextmanager
def analysing(
    title: str,
    *,
    seed: int | None,
    executor: Any,
    threads: int | None,
    time_limit: float | None,
    progress: bool | None,
) -> Iterator[AnalysisContext]:
    """Verbs that are called inside stop with the analysis, and count in its progress display."""
    seed = choose_seed(seed)
    with working(title, executor=executor, threads=threads, time_limit=time_limit, progress=progress) as work:
        work._token.job = work._job
        with work._token.governing():
            yield AnalysisContext(work, seed, executor, threads, time_limit)


def _whole(function: Callable[[Item], Result], item: Item) -> Result:
    """A search inside a task answers a stop with its best tree so far, which must not pass for a finished task."""
    result = function(item)
    leave_if_stopped()
    return result
