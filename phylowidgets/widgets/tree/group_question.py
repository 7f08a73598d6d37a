"""The tree widget's question whether the selected tips form a group, answered in the background."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from phylowidgets import analyses, runtime
from phylowidgets.core.errors import listing
from phylowidgets.inference.fit_result import Fit

from ..markup import sentence_for


class GroupQuestion:
    """`changed` is called, perhaps on another thread, when `answer` has news."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed, self.answer = changed, ""
        self._job: Any = None

    @property
    def busy(self) -> bool:
        return self._job is not None and not self._job.done

    @property
    def result(self) -> Any:
        return self._job and self._job.result()

    def ask(self, fit: Fit, taxa: Sequence[str]) -> None:
        self.stop()
        self._job = job = runtime.start_job(analyses.monophyly_test, fit, list(taxa), seed=fit.seed)
        self.answer = f"Searching for the best trees with and without the group {listing(taxa, 3)}…"
        self._changed()

        def wait() -> None:
            with suppress(BaseException):
                job.result()
            if job is self._job:
                self.answer = sentence_for(job.error) if job.error else job.result().reading
                self._changed()

        threading.Thread(target=wait, name="phylowidgets group", daemon=True).start()

    def stop(self) -> None:
        job, self._job, self.answer = self._job, None, ""
        if job is not None:
            job.stop()
