"""Live progress while a cell is busy with a run or another long analysis."""

import threading
from collections.abc import Callable
from typing import Any

from phylowidgets.analysis.run import Run

from .reports import report

_PATIENCE_SECONDS = 0.4


def watch(work: Any) -> Callable[[], None]:
    """Quick work shows nothing. Longer work shows its progress, and leaves one line behind."""
    ended = threading.Event()
    shown: list[Any] = []

    def show() -> None:
        if ended.wait(_PATIENCE_SECONDS):
            return
        from .job_widget import JobWidget
        from .trace_widget import TraceWidget

        if not ended.is_set():
            shown.append((TraceWidget if isinstance(work, Run) else JobWidget)(work, _blocking=True))
            shown[0].still.display(shown[0])

    def finish() -> None:
        ended.set()
        thread.join()
        for widget in shown:
            widget.still.settle(report(work, "", widget.summary) | {"text/plain": widget.summary})
            widget.close()

    thread = threading.Thread(target=show, name="phylowidgets progress", daemon=True)
    thread.start()
    return finish
