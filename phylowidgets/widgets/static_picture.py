"""The static picture that stands in for a widget in a saved notebook.

A picture in the widget's own MIME bundle is not enough: JupyterLab prefers the widget, and with no kernel
says only "Loading widget...". So the picture is an output of its own, just before the widget's. A running
widget hides it, and it hides a widget that is not running. It is redrawn when the widget changes.
"""

import threading
import weakref
from collections.abc import Callable
from functools import cache
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import display

from phylowidgets.core.compilation import in_notebook

_ONE_OR_THE_OTHER = (
    "<style>.jp-OutputArea-child:has(.pw-still):has(+ .jp-OutputArea-child .pw),"
    ".jp-OutputArea-child:has(.pw-still) + .jp-OutputArea-child:not(:has(.pw)) {display: none}</style>"
)
_QUIET_SECONDS = 0.7
_stale: dict["Still", threading.Timer] = {}


class Still:
    def __init__(self, key: str, picture: Callable[[], dict[str, Any]]) -> None:
        self.key, self._picture = key, picture
        self.is_slow = False  # Then the picture is drawn after the widget is shown.
        self._shown = False
        self._lock = threading.Lock()

    def live_bundle(self, widget: Any) -> dict[str, Any]:
        view = {"version_major": 2, "version_minor": 1, "model_id": widget.model_id}
        return {"text/plain": repr(widget), "application/vnd.jupyter.widget-view+json": view}

    def publish(self, widget: Any) -> dict[str, Any]:
        """Displays the picture, and returns the bundle that must be displayed next."""
        _redraw_after_each_cell()
        self._show({"text/html": ""} if self.is_slow else self._picture(), update=False)
        self._shown = True
        if self.is_slow:
            self.outdate()
        # Converters that skip the widget take the empty HTML, and so do not print its repr under the picture.
        return self.live_bundle(widget) | {"text/html": "<span></span>"}

    def display(self, widget: Any) -> None:
        live = in_notebook() and widget.comm is not None
        display(self.publish(widget) if live else self._picture(), raw=True)  # type: ignore[no-untyped-call]

    def outdate(self, *_: object) -> None:
        """Redraws the picture once the widget has been left alone for a moment, or at the end of the cell."""
        if self._shown:
            self._call_off()
            # ipykernel holds on to a thread for a while after its end, and so must not reach the widget by it.
            own, pause = weakref.ref(self), _QUIET_SECONDS * (2 if self.is_slow else 1)
            _stale[self] = timer = threading.Timer(pause, _redraw_if_alive, [own])
            timer.daemon = True
            timer.start()

    def redraw(self) -> None:
        self._call_off()
        with self._lock:
            if self._shown:
                self._show(self._picture(), update=True)

    def settle(self, bundle: dict[str, Any]) -> None:
        """Puts something else in the picture's place for good."""
        with self._lock:
            self._shown = False
            self._show(bundle, update=True)

    def forget(self) -> None:
        if self in _stale:
            self.redraw()
        self._shown = False

    def _call_off(self) -> None:
        if timer := _stale.pop(self, None):
            timer.cancel()

    def _show(self, bundle: dict[str, Any], *, update: bool) -> None:
        html = f'<div class="pw-still pw-still-{self.key}">{_ONE_OR_THE_OTHER}{bundle["text/html"]}</div>'
        display(bundle | {"text/html": html}, raw=True, display_id=f"{self.key}-{id(self)}", update=update)  # type: ignore[no-untyped-call]


def _redraw_if_alive(reference: "weakref.ref[Still]") -> None:
    if still := reference():
        still.redraw()


@cache
def _redraw_after_each_cell() -> None:
    def redraw(_: object) -> None:
        # A person's front end takes input, and can wait for a slow picture. A converter may end with the cell.
        can_wait = get_ipython().get_parent().get("content", {}).get("allow_stdin")  # type: ignore[union-attr]
        for still in list(_stale):
            if not (still.is_slow and can_wait):
                still.redraw()

    get_ipython().events.register("post_run_cell", redraw)  # type: ignore[union-attr]
