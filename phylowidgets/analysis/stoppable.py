"""What a `Run` and a `Job` share: work on one thread that any other may watch, stop or wait for."""

import math
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar, cast

from phylowidgets.core import Displayable, PhyloError

Result = TypeVar("Result")


class StillRunning(PhyloError, TimeoutError):
    """`result` gave up waiting."""


class Stoppable(Displayable, Generic[Result]):
    def __init__(self) -> None:
        self._outcome: Result | BaseException | None = None
        self._stop_asked, self._finished = threading.Event(), threading.Event()
        self._started, self._ended = time.perf_counter(), math.inf

    @property
    def done(self) -> bool:
        """Whether it has ended: in full, by being stopped, or with an error."""
        return self._finished.is_set()

    @property
    def stopping(self) -> bool:
        """Whether it has been asked to stop and has not yet done so."""
        return self._stop_asked.is_set() and not self.done

    @property
    def error(self) -> BaseException | None:
        """What it failed with, if it did. `result` raises it."""
        return self._outcome if isinstance(self._outcome, BaseException) else None

    @property
    def seconds(self) -> float:
        """How long it has been running, or ran."""
        return min(time.perf_counter(), self._ended) - self._started

    def stop(self) -> None:
        """Ask it to end soon. `result` then gives what it has so far, marked as not converged or incomplete."""
        self._stop_asked.set()

    def result(self, timeout: float | None = None) -> Result:
        """Wait for the end, and return the result. Interrupting the wait asks for a stop."""
        deadline = math.inf if timeout is None else time.perf_counter() + timeout
        while not self.done:
            try:
                if time.perf_counter() > deadline:
                    raise StillRunning(
                        f"The run has not ended after {timeout:g} s. Wait longer, or call stop()."
                    )
                self._finished.wait(0.05)
            except KeyboardInterrupt:
                if self.stopping:
                    raise
                self.stop()
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        return cast(Result, self._outcome)

    def _carry_out(self, work: Callable[[], Result]) -> None:
        try:
            self._outcome = work()
        except BaseException as error:
            self._outcome = error
        finally:
            self._end()

    def _end(self) -> None:
        self._ended = time.perf_counter()
        self._finished.set()
