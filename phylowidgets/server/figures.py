"""The figure of a tree in the file viewer. The server keeps none: the browser sends every action so far."""

from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any

from phylowidgets.core import PhyloError, Tree
from phylowidgets.core.errors import silenced
from phylowidgets.widgets.figure.actions import act, file_of
from phylowidgets.widgets.figure.code import code_of
from phylowidgets.widgets.figure.screen import view_of
from phylowidgets.widgets.figure.settings import Figure


def figure_after(tree: Tree, actions: Sequence[Any], name: str) -> tuple[dict[str, Any], bytes]:
    """The view, or the file that the last action asks for; and what there is to say of that action."""
    figure, said, file = Figure._of(tree), list[str](), None
    for action in actions:
        with silenced() as heard:
            said = heard
            try:
                file = _done(figure, action, PurePosixPath(name).stem)
            except PhyloError as error:
                said.append(str(error))
            except (LookupError, TypeError, AttributeError, ValueError):
                said.append("The viewer did not understand that request. Reload the page.")
    return {"said": said, "payload": "file" if file else "view", "file": file and file[0]}, (
        file[1] if file else view_of(figure)
    )


def _done(figure: Figure, action: dict[str, Any], stem: str) -> tuple[str, bytes] | None:
    if action["action"] != "file":
        act(figure, action)
        return None
    if action["what"] == "python":
        return "figure.py", code_of(figure, lambda _: None).encode()
    return file_of(figure, action["what"], stem)
