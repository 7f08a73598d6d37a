"""Live progress while a cell is busy with `pw.infer` or `pw.fit`."""

import threading
from collections.abc import Callable
from typing import Any

from phylowidgets.analysis.run import Run

from .reports import report
from .trace_series import status_of

_PATIENCE_SECONDS = 0.4


def watch(run: Run) -> Callable[[], None]:
    """A quick run shows nothing. A longer one shows its trace and tree, and leaves one line behind."""
    ended = threading.Event()
    shown: list[Any] = []

    def show() -> None:
        if ended.wait(_PATIENCE_SECONDS):
            return
        from .trace_widget import TraceWidget

        if not ended.is_set():
            shown.append(TraceWidget(run, _blocking=True))
            shown[0].still.display(shown[0])

    def finish() -> None:
        ended.set()
        thread.join()
        for widget in shown:
            line = f"{widget.run}. {status_of(run)}".removesuffix(".") + "."
            widget.still.settle(report(run, "", line) | {"text/plain": line})
            widget.close()

    thread = threading.Thread(target=show, name="phylowidgets progress", daemon=True)
    thread.start()
    return finish
