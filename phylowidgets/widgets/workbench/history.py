"""Everything that a Workbench has made: the results, their figures, and the Python for them."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from phylowidgets.core import PhyloError
from phylowidgets.core.calls import Call
from phylowidgets.core.errors import silenced
from phylowidgets.inference.fit_result import Fit

from ..base import close_all
from ..figure.code import changed_settings, statements
from ..figure.settings import SETTINGS
from ..source import Code, call, name_among
from ..tree.widget import TreeWidget
from .data import Divided
from .kept import Kept
from .script import Script

_SAVED = ("name", "what", "of", "data", "account", "notes")
_DRAWING = {"reroot", "midpoint_root", "ladderize", "rotate", "midpoint"}


class History:
    """An edit of a fit's tree is a result of its own. It follows further edits until something is made from it.

    `opened` is told of each new view.
    """

    def __init__(self, opened: Callable[[Kept], None]) -> None:
        self.kept: dict[str, Kept] = {}
        self.script, self.lock, self._opened = Script(), threading.RLock(), opened
        self.metadata: tuple[Any, Code] | None = None
        self.in_use = ""  # The expression of the work that is under way.
        # For each view of a fit: the result that it was made of, and the steps that have been noted.
        self._origins: dict[TreeWidget, tuple[Kept, list[Call]]] = {}

    @property
    def code(self) -> str:
        return self.script.text(
            self.kept, list(filter(None, map(self.figure_code, list(self.kept.values()))))
        )

    def add(self, kept: Kept) -> Kept:
        self.kept[kept.name] = kept
        return kept

    def remove(self, name: str) -> None:
        self._close_view(self.kept.pop(name))

    def fit_behind(self, kept: Kept) -> tuple[Fit, Code] | None:
        """A fit; the best of a selection; or the one fit that a result such as a bootstrap was made from."""
        if isinstance(kept.result, Fit):
            return kept.result, Code(kept.name)
        if len(kept.of) == 1 and (source := self.kept.get(kept.of[0])):
            return self.fit_behind(source)
        for field in ("best", "fit"):
            if isinstance(fit := getattr(kept.result, field, None), Fit):
                return fit, Code(f"{kept.name}.{field}")
        return None

    def name_of(self, value: Any) -> str | None:
        variables = {name: kept.result for name, kept in self.kept.items()}
        variables |= {origin.name: origin.result for origin, _ in self._origins.values()}
        return name_among(variables | ({self.metadata[1]: self.metadata[0]} if self.metadata else {}), value)

    def view(self, kept: Kept) -> Any:
        """A view is kept with its result, so that a figure is not lost by looking at another."""
        if kept.view is None:
            kept.view = kept.new_view()
            if widget := kept.tree_widget:
                widget._name_of = self.name_of
                if widget._editor and widget._fit is kept.result:
                    self._origins[widget] = kept, []
                self._give_metadata(widget)
                kept.usual = self._figure_lines(kept)
                _restore(widget, kept.look)
            self._opened(kept)
        return kept.view

    def use_metadata(self, table: Any, path: str, data: Divided) -> None:
        expression = call("read_metadata", path, data.variables(self.script)[0])
        self.metadata = table, self.script.shared(["metadata"], expression)[0]
        for kept in self.kept.values():
            if widget := kept.tree_widget:
                is_usual = kept.usual == self._figure_lines(kept)
                self._give_metadata(widget)
                kept.usual = self._figure_lines(kept) if is_usual else kept.usual

    def note_edits(self) -> dict[str, str]:
        """Makes results of the edits so far, waiting for any refit. Returns who has taken over whose view."""
        moved = {}
        for kept in list(self.kept.values()):
            widget = kept.tree_widget
            if widget and widget in self._origins and widget._history() != self._origins[widget][1]:
                fit, origin = widget.fit, self._origins[widget][0]
                assert fit is not None
                self._origins[widget] = origin, widget._history()
                moved[kept.name] = self._noted(kept, origin, widget, fit).name
        return moved

    def state(self) -> dict[str, Any]:
        metadata = self.metadata and (self.metadata[0], str(self.metadata[1]))
        kept = [
            {name: getattr(own, name) for name in _SAVED} | {"look": self._look(own)}
            for own in self.kept.values()
        ]
        return {"kept": kept, "script": self.script.state, "metadata": metadata}

    def take_up(self, results: dict[str, Any], state: dict[str, Any]) -> None:
        kept = [Kept(result=results[own["name"]], **own) for own in state["kept"]]
        self.script, self.kept = Script(**state["script"]), {own.name: own for own in kept}
        self.metadata = state["metadata"] and (state["metadata"][0], Code(state["metadata"][1]))
        for own in kept:
            if own.look:
                self.view(own)

    def _noted(self, owner: Kept, origin: Kept, widget: TreeWidget, fit: Fit) -> Kept:
        steps = widget._history()
        is_fixed = owner is origin or self.script.uses(owner.name, self.kept, self.in_use)
        owner.look = self._look(owner)
        view, owner.view = owner.view, None
        if not is_fixed:
            del self.kept[owner.name]
        if not steps and origin.name in self.kept:  # All was undone.
            self._close_view(origin)
            origin.view = view
            return origin
        name = self.script.variable("edit") if is_fixed else owner.name
        lines = statements(widget, editor := f"{name}_editor", self.name_of, with_settings=False)
        self.script.define(name, "\n".join([*lines, f"{name} = {editor}.fit"]))
        is_redrawn = all(step.name in _DRAWING for step in steps)
        what, done = (
            ("Rerooted or reordered", "rerooted or reordered")
            if is_redrawn
            else ("Edited tree", "edited by hand")
        )
        edit = Kept(
            str(name),
            fit,
            what,
            (origin.name,),
            origin.data,
            f"The tree of {origin.name} was {done}.",
            view=view,
        )
        edit.usual = [line.replace(origin.name, edit.name) for line in origin.usual]
        self.add(edit)
        if owner.look and owner.name in self.kept and owner.name != edit.name:
            self.view(owner)
        return edit

    def _close_view(self, kept: Kept) -> None:
        if widget := kept.tree_widget:
            self._origins.pop(widget, None)
        if kept.view is not None:
            close_all(kept.view)

    def _give_metadata(self, widget: TreeWidget) -> None:
        # It may be for other data. What does not match was said when it was read.
        if self.metadata:
            with silenced(), suppress(PhyloError):
                widget.metadata = self.metadata[0]

    def _look(self, kept: Kept) -> dict[str, Any]:
        """What makes its figure again, if the user has changed that. The steps of a fit's tree are in the fit."""
        if not (widget := kept.tree_widget):
            return kept.look
        if not self.figure_code(kept):
            return {}
        settings = changed_settings(widget)
        if self.metadata and widget.metadata is self.metadata[0]:
            del settings["metadata"]
        return {"steps": [] if widget._editor else list(map(tuple, widget._history())), "settings": settings}

    def _figure_lines(self, kept: Kept) -> list[str]:
        assert kept.tree_widget is not None
        # The steps of a fit's tree are in the code of its edit.
        source = kept.result if kept.tree_widget in self._origins else None
        return statements(kept.tree_widget, f"{kept.name}_figure", self.name_of, instead=source)

    def figure_code(self, kept: Kept) -> str:
        lines = self._figure_lines(kept) if kept.tree_widget else []
        return "" if lines == kept.usual else "\n".join(lines)


def _restore(widget: TreeWidget, look: dict[str, Any]) -> None:
    with silenced(), widget._changing():
        for name, arguments, options in look.get("steps", ()):
            if name == "midpoint":
                widget.midpoint = arguments[0]
            elif name in _DRAWING:
                getattr(widget, name)(*arguments, **options)
        for name, value in look.get("settings", {}).items():
            # A clade of the edited tree need not be one of the tree before the edit.
            with suppress(PhyloError):
                if name in SETTINGS:
                    setattr(widget, name, value)
