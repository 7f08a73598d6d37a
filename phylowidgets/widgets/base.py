"""What all widgets share: their bundle, their static picture, and letting go when closed."""

import threading
import time
import uuid
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import traitlets

from phylowidgets.core import PhyloError, suggest
from phylowidgets.core.errors import silenced

from .reports import report
from .static_picture import Still
from .traits import Checked


@cache
def bundle(name: str) -> str:
    return (Path(__file__).parent / "static" / name).read_text(encoding="utf-8")


class Presented(Checked, ipywidgets.Widget):  # type: ignore[misc]
    """A widget that is displayed together with a static picture of itself."""

    still: Still

    def picture(self) -> dict[str, Any]:
        """The MIME bundle that stands for the widget where it cannot run."""
        return report(self, "", repr(self))

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self.picture() | self.still.live_bundle(self)

    def _ipython_display_(self) -> None:
        self.still.display(self)

    def close(self) -> None:
        """Remove the widget from the notebook and free its memory. Its static picture stays."""
        if self.comm is not None:
            if hasattr(self, "still"):
                self.still.forget()
            for part in self._parts():
                close_all(part)
        super().close()

    def _parts(self) -> list[Any]:
        return [self.layout, *getattr(self, "children", ())]


def close_all(widget: Any) -> None:
    """ipywidgets keeps every widget alive until it is closed, and closes no part of one."""
    stack = [widget]
    while stack:
        part = stack.pop()
        if not isinstance(part, Presented):
            inner = [
                getattr(part, "layout", None),
                getattr(part, "style", None),
                *getattr(part, "children", ()),
            ]
            stack += [each for each in inner if isinstance(each, ipywidgets.Widget)]
        part.close()


def replace_children(box: Any, children: Sequence[Any]) -> None:
    old, box.children = box.children, tuple(children)
    for child in old:
        if child not in children:
            close_all(child)


class View(Presented, anywidget.AnyWidget):
    """A widget drawn by one of the bundles under static/."""

    _still = traitlets.Unicode().tag(sync=True)  # The key of its static picture, and the id of its model.
    _bundle = traitlets.Unicode().tag(sync=True)
    _bulky: Any = traitlets.List().tag(
        sync=True
    )  # The traits that the browser lets go of, when it is closed.

    def __init__(self, script: str, /, **traits: Any) -> None:
        self._esm, self._css, self._bundle = bundle("loader.js"), bundle("style.css"), bundle(f"{script}.js")
        own = (
            set(self.trait_names(sync=True))
            - set(View.class_trait_names())
            - {"_esm", "_css", "_anywidget_id"}
        )
        self._bulky = ["_bundle", *sorted(own)]
        self.still = Still(uuid.uuid4().hex, self.picture)
        if unknown := [name for name in traits if not self.has_trait(name)]:
            general = anywidget.AnyWidget.class_trait_names()
            known = [name for name in self.trait_names() if not name.startswith("_") and name not in general]
            raise PhyloError(
                f"{type(self).__name__} has no option {unknown[0]!r}. {suggest(unknown[0], known)}"
            )
        self._pieces: dict[str, list[bytes]] = {}
        super().__init__(_still=self.still.key, model_id=self.still.key, **traits)
        self.on_msg(type(self)._received)

    def _follow(self, is_going: Callable[[], bool], refresh: Callable[[], None], pause: float) -> None:
        """Refreshes on a thread until the work has ended or the widget is closed."""

        def follow() -> None:
            going = True
            while going and self.comm is not None:
                time.sleep(pause)
                going = is_going()
                refresh()
            self.still.redraw()

        threading.Thread(target=follow, name="phylowidgets view", daemon=True).start()

    def _act(self, action: str, message: dict[str, Any]) -> None:
        """Does what a control in the browser asks."""

    def _file(self, what: str) -> tuple[str, bytes] | None:
        """The name and content of a file that the browser asks for."""
        return None

    def _uploaded(self, message: dict[str, Any]) -> dict[str, bytes]:
        """Files come in pieces. This gives them with the last, and nothing until then."""
        if message["first"]:
            self._pieces = {}
        self._pieces.setdefault(message["name"], []).extend(map(bytes, message["buffers"]))
        if not message["last"]:
            return {}
        pieces, self._pieces = self._pieces, {}
        return {name: b"".join(own) for name, own in pieces.items()}

    def _received(self, message: dict[str, Any], buffers: Sequence[Any] | None) -> None:
        """A message with a ticket is answered, with any file and whatever there is to say."""
        message, file, said = message | {"buffers": buffers or ()}, None, list[str]()
        if "ticket" not in message:
            return self._act(message["action"], message)
        try:
            with silenced() as said:
                if message["action"] == "file":
                    file = self._file(message["what"])
                else:
                    self._act(message["action"], message)
        except PhyloError as error:
            said.append(str(error))
        finally:
            reply = {"ticket": message["ticket"], "name": file and file[0], "said": list(dict.fromkeys(said))}
            self.send(reply, [file[1]] if file else [])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


class Panel(Presented, ipywidgets.VBox):  # type: ignore[misc]
    """Widgets in a column. `anchor` is one of them that is always there, and hides the static picture."""

    def __init__(self, children: Sequence[Any], anchor: View) -> None:
        self.still = Still(anchor.still.key, self.picture)
        super().__init__(children=children)
        self.add_class("pw-panel")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"
