"""The handle on work that runs on one thread, and that any other may watch, stop or wait for."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, Generic, TypeVar, cast

from phylowidgets.core import Displayable, PhyloError, compilation
from phylowidgets.core.compilation import working_time
from phylowidgets.core.errors import with_present_silence

from .stopping import Token

Result = TypeVar("Result")


class StillRunning(PhyloError, TimeoutError):
    """`result` gave up waiting."""


class Job(Displayable, Generic[Result]):
    """An analysis at work, from `pw.start_job`. Any thread may look at it or stop it.

    Attributes:
        title: what is being done, such as "Standard bootstrap".
        completed, total, unit: how far the present stage has come, as in 30 of 100 "replicates".
    """

    def __init__(self, title: str, *, time_limit: float | None = None) -> None:
        self.title, self.completed, self.total, self.unit = title, 0, 0, ""
        self._token, self._finished = Token(time_limit), threading.Event()
        self._outcome: Result | BaseException | None = None
        self._started, self._ended = working_time(), math.inf

    @property
    def done(self) -> bool:
        """Whether it has ended: in full, by being stopped, or with an error."""
        return self._finished.is_set()

    @property
    def stopping(self) -> bool:
        """Whether it has been asked to stop and has not yet done so."""
        return self._token.asked and not self.done

    @property
    def error(self) -> BaseException | None:
        """What it failed with, if it did. `result` raises it."""
        return self._outcome if isinstance(self._outcome, BaseException) else None

    @property
    def seconds(self) -> float:
        """How long it has been running, or ran. The time for compiling kernels does not count."""
        return min(working_time(), self._ended) - self._started

    @property
    def status(self) -> str:
        """One line on where it stands."""
        if self._is_compiling:
            return f"{self.title}: {compilation.NOTICE}"
        count = f"{self.completed:,} of {self.total:,} {self.unit}" if self.total else "starting"
        state = ", failed" if self.error else ", stopped" if self._token.asked else ""
        return f"{self.title}: {count}, {self.seconds:.1f} s{', stopping' if self.stopping else state}"

    @property
    def _is_compiling(self) -> bool:
        return bool(compilation.compiling) and not self.done

    def stop(self) -> None:
        """Ask it to end soon. `result` then gives what it has so far, marked as not converged or incomplete."""
        self._token.stop()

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

    def __repr__(self) -> str:
        return f"<Job: {self.status}>"

    def _carry_out(self, work: Callable[[], Result]) -> None:
        """Work on this thread to the end. The outcome, good or bad, is kept for `result`."""
        try:
            with self._token.governing():
                self._outcome = work()
        except BaseException as error:
            self._outcome = error
        finally:
            self._end()

    def _carry_out_in_background(self, work: Callable[[], Result]) -> None:
        def carry_out() -> None:
            with compilation.on_display() if compilation.in_notebook() else nullcontext():
                self._carry_out(work)

        threading.Thread(target=with_present_silence(carry_out), name="phylowidgets job", daemon=True).start()

    def _end(self) -> None:
        self._ended = working_time()
        self._finished.set()


def start_job(analysis: Callable[..., Result], /, *arguments: Any, **options: Any) -> Job[Result]:
    """Begin an analysis in the background and return at once: `pw.start_job(pw.bootstrap, fit, seed=1)`.

    The `Job` displays live, with a Stop button. `job.stop()` ends it, and `job.result()` waits for it.
    """
    if not callable(analysis):
        raise PhyloError("Give the function and then its arguments, as in pw.start_job(pw.bootstrap, fit).")
    job = Job[Result](getattr(analysis, "__name__", "Analysis"))
    job._token.job = job
    job._carry_out_in_background(lambda: analysis(*arguments, **options))
    return job
