"""The tree widget's buttons that ask an analysis about the selected tips, and its work in the background."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from phylowidgets import analyses, runtime
from phylowidgets.core.errors import listing, silenced, warn
from phylowidgets.host import Analysis, Taxa, TreeButton, registered
from phylowidgets.inference.fit_result import Fit

from ..markup import sentence_for


class Questions:
    """`changed` is called, perhaps on another thread, when `state` has news."""

    def __init__(self, fit: Fit | None, changed: Callable[[], None]) -> None:
        self._offered = [
            (analysis, button)
            for analysis in (registered("analysis") if fit else ())
            for button in analysis.buttons
            if fit and _applies(button, fit)
        ]
        self._changed, self.text = changed, ""
        self._job: Any = None
        # A view around the tree may do the work. It gets the analysis, and what makes its subject and options of a fit.
        self.delegate: Callable[[Analysis, Callable[[Fit], Any]], None] | None = None
        self._watcher: threading.Thread | None = None

    @property
    def busy(self) -> bool:
        return self._job is not None and not self._job.done

    @property
    def finished(self) -> Any:
        """The result, if there is one by now."""
        job = self._job
        return job.result() if job and job.done and not job.error else None

    @property
    def state(self) -> dict[str, Any]:
        buttons = [{"label": b.label, "hint": b.hint, "needs": b.needs} for _, b in self._offered]
        return {"buttons": buttons, "answer": self.text, "busy": self.busy}

    def result(self) -> Any:
        """It waits for one that is under way."""
        if watcher := self._watcher:
            watcher.join()
        return self._job and self._job.result()

    def ask(self, number: int, fit: Fit, taxa: Sequence[str]) -> None:
        self.stop()
        analysis, button = self._offered[number]
        if self.delegate:
            self.delegate(analysis, lambda own: button.ask(own, Taxa(taxa)))
            return
        subject, options = button.ask(fit, Taxa(taxa))
        with silenced():  # A result shows its own notices.
            self._job = job = runtime.start_job(analyses.analyse, analysis, subject, seed=fit.seed, **options)
        self.text = f"{analysis.title}: at work on {listing(taxa, 3)}…"
        self._changed()

        def wait() -> None:
            with suppress(BaseException):
                job.result()
            if job is self._job:
                self.text = (
                    sentence_for(job.error) if job.error else getattr(job.result(), "reading", "Done.")
                )
                self._changed()

        self._watcher = threading.Thread(target=wait, name="phylowidgets question", daemon=True)
        self._watcher.start()

    def stop(self) -> None:
        job, self._job, self._watcher, self.text = self._job, None, None, ""
        if job is not None:
            job.stop()


def _applies(button: TreeButton, fit: Fit) -> bool:
    try:
        return button.applies(fit)
    except Exception as error:  # A plugin's fault must not keep every tree from being shown.
        warn(f"The button {button.label!r} was left out, as it failed ({type(error).__name__}: {error}).")
        return False
