"""The tree widget."""

from collections.abc import Callable
from typing import Any

import traitlets

from phylowidgets.analyses.editing.editor import TreeEditor
from phylowidgets.analyses.editing.moves import Clade
from phylowidgets.core import PhyloError, Tree
from phylowidgets.core.calls import Call
from phylowidgets.core.names import match_names
from phylowidgets.host.kinds import KIND_LABELS
from phylowidgets.inference.fit_result import Fit

from ..base import View
from ..figure import actions
from ..figure.code import code_of
from ..figure.files import notebook_svg
from ..figure.screen import view_of
from ..figure.settings import Figure
from ..markup import as_text
from ..reports import Picture, report
from ..source import Namer, notebook_name
from ..traits import Names
from ..transfer import numbers
from .questions import Questions

_NOTES = {
    "": "",
    "move": "model not refitted",
    "swap": "model not refitted",
    "tree": "not optimised",
    "length": "not optimised",
    "optimise": "lengths and model optimised",
}
_MOST_TIPS_FOR_A_PROMPT_PICTURE = 1000


class TreeWidget(Figure, View):
    """A tree to explore and to make a figure of; given a `Fit`, also to edit, with the likelihood of each change.

        widget = pw.TreeWidget(fit, metadata="samples.csv", labels="species", italic=True, tracks=["host"])
        widget.save("figure.pdf", width="89mm", font_size=7)

    Every attribute below can be given as a keyword, read after a click, set, or watched with `observe`. Where one
    takes values by tip, give a column of `metadata`, a dict or a Series.

    Attributes:
        tree: after any rerooting, ladderizing or edit.
        selected: the names of the selected tips.
        search: text to find in the names.
        shape: "rectangular", "circular" or "unrooted".
        cladogram: whether to ignore the branch lengths.
        midpoint: whether to draw an unrooted tree from its midpoint, or else as it is written.
        metadata: a DataFrame indexed by tip name, or the path of a table. It shows under the pointer.
        labels: by tip, what to write in place of its name; a list of columns to join; or False for no names.
        italic: whether to set Latin names in italics. Strains, numbers and words such as "sp." stay upright.
        spaces: whether to show underscores as spaces.
        align_tips: whether the names stand in line. With None they do in a circle and beside tracks.
        colors: by tip, categories, numbers or colours.
        symbols: by tip, categories that get a shape each.
        branch_colors: an annotation such as "omega", a kind of support, or "length", to colour the branches by.
        palette: a colour for each category or clade.
        pies: shares of categories, to draw at inner nodes: a DataFrame with a row for each of the tree's labels.
        support: the kind to show on the branches, a list of kinds, "all", or None.
        min_support: the least to show, from 0 to 1; or a dict with one for each kind.
        support_style: "numbers" or "dots".
        collapsed: the clades drawn as triangles, each a list of all its tips.
        clades: by name, some tips whose last common ancestor is meant; or a dict of "tips", "style" and "color".
        clade_style: "bracket", "shading" or "triangle".
        tracks: a list of what to show beside the tips: values by tip, a list of columns, an alignment, or a dict of
            "values", "kind" ("strip", "heatmap", "bars", "text"), "title", "width", "colors", "range" and "italic".
        axis: "bar", "distance" from the root, "age" before the farthest tip, or None.
        axis_title: such as "Million years ago".
        compare: a second tree or fit, drawn beside the first with the differing splits marked.
        same_scale: whether the two share a scale. With None they do, unless one is over ten times the other.
        links: whether they face each other, joined tip to tip.
        titles: a heading for each tree.
        width, height: of the page, such as "89mm" or "3.5in"; None suits the tree. A whole number as `height` is
            that of the view on the screen, in pixels.
        font_size: in points.
        toolbar: whether to show the controls.

    With `editable=False`, the tree of a fit cannot be dragged apart.
    """

    selected = Names().tag(sync=True)
    search = traitlets.Unicode().tag(sync=True)
    toolbar = traitlets.Bool(True).tag(sync=True)

    _view = traitlets.Bytes().tag(sync=True)
    _edit: Any = traitlets.Any().tag(sync=True)
    _asked: Any = traitlets.Any().tag(sync=True)
    _shown: Any = traitlets.Any()  # The tree as it is drawn, for those who follow it.

    def __init__(self, tree: Any, *, editable: bool = True, **attributes: Any) -> None:
        if isinstance(attributes.get("layout"), str):
            raise PhyloError(
                f"Write shape={attributes['layout']!r}: `layout` is every widget's size on the page."
            )
        self._editor: TreeEditor | None = None
        self._why_fixed = "Editing needs a likelihood. Make the widget from a fit: pw.TreeWidget(fit)."
        self._fit = tree if isinstance(tree, Fit) else None
        self._questions = Questions(self._fit, self._show_questions)
        # A view around the tree may show a whole result, and returns whether it did. It may have its own variables.
        self._show_answer: Callable[[Any], bool] = lambda result: False
        self._name_of: Namer = notebook_name
        self._configure(tree, attributes)
        self.selected = attributes.pop("selected", ())
        self._shown, self._view = self._drawn, view_of(self)
        super().__init__("tree", **attributes)
        self.still.is_slow = self.tree.n_tips > _MOST_TIPS_FOR_A_PROMPT_PICTURE
        self._show_questions()
        if self._fit and editable:
            try:
                self._editor = TreeEditor(self._fit, self._show_edit)
                self._show_edit()
            except PhyloError as error:
                self._why_fixed = str(error)
        self.observe(self.still.outdate, ["_view", "_edit", "_asked"])

    @property
    def fit(self) -> Fit | None:
        """The fit with all edits so far, or None for a plain tree. It waits for a refit that is under way."""
        return self._editor.fit if self._editor else self._fit

    @property
    def part_changes(self) -> dict[str, float]:
        """For a partitioned fit, the log-likelihood that each part has gained by the edits. It waits as `fit` does."""
        return self._editor.part_changes if self._editor and self.fit else {}

    @property
    def answer(self) -> Any:
        """The result that a button such as **Test group** last asked for, or None. It waits for one under way."""
        return self._questions.result()

    @property
    def code(self) -> str:
        """Python that makes the widget as it stands. It uses the notebook's variables where it finds them."""
        return code_of(self, self._name_of)

    def move(self, clade: Clade, *, onto: Clade, refit: bool | None = None) -> None:
        """Move a clade onto another branch, as dragging does. Each is a tip's name, or all names of a clade.

        With `refit=False`, the model and the lengths are not optimised afterwards.
        """
        self._move(self._idle_editor(), clade, onto, refit)

    def swap(self, clade: Clade, *, which: int = 0, refit: bool | None = None) -> None:
        """Try one of the two (0 or 1) other arrangements around the branch above a clade."""
        self._idle_editor().swap(clade, which, refit=refit)

    def set_length(self, clade: Clade, length: float) -> None:
        """Set the length of the branch above a tip or a clade."""
        self._idle_editor().set_length(clade, length)

    def optimise(self) -> None:
        """Fit all branch lengths and the model's free parameters to the tree as it stands."""
        self._idle_editor().optimise()

    def undo(self) -> None:
        """Take back the last edit."""
        self._editing().undo()

    def redo(self) -> None:
        """Make the last undone edit again."""
        self._editing().redo()

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        edit = self._edit
        edited = (
            {edit["label"]: edit["value"], "Change by editing": edit["change"]}
            if edit and edit["canUndo"]
            else None
        )
        parts = dict(edit["parts"]) if edited else None
        page = self._page()
        drawn = Picture(notebook_svg(page))
        return report(self, "", edited, drawn, *page.notices, parts or None, self._questions.text or None)

    def close(self) -> None:
        """Remove the widget from the notebook and free its memory. Its static picture stays."""
        if editor := getattr(self, "_editor", None):
            editor.cancel()
        if questions := getattr(self, "_questions", None):
            questions.stop()
        super().close()

    def __repr__(self) -> str:
        return f"<TreeWidget: {self.tree.n_tips} tips, {len(self.selected)} selected>"

    @traitlets.validate("selected")
    def _check_selected(self, proposal: Any) -> list[str]:
        return [self.tree.names[self.tree.tip(name)] for name in proposal.value]

    def _accept(self, tree: Tree) -> None:
        if self._editor:
            alignment = self._editor.original.alignment
            match_names(tree.names, alignment.names, "the tree", "the alignment of the fit")
            self._editor.check(tree)

    def _changed(self) -> None:
        with self.hold_sync():
            self.selected = [name for name in self.selected if name in self.tree._tips]
            self._shown, self._view = self._drawn, view_of(self)

    def _assigned(self, given: Any) -> None:
        if self._editor:
            self._editor.set_tree(self.tree, self._with_midpoint_noted(Call("tree", (self.tree,))))
        else:
            super()._assigned(given)

    def _history(self) -> list[Call]:
        return list(self._editor.current.steps) if self._editor else super()._history()

    def _rearrange(self, step: Call, make: Callable[[], Tree]) -> None:
        if self._editor:
            self._idle_editor().set_tree(make(), self._with_midpoint_noted(step))
        else:
            super()._rearrange(step, make)

    def _editing(self) -> TreeEditor:
        if self._editor is None:
            raise PhyloError(self._why_fixed)
        return self._editor

    def _idle_editor(self) -> TreeEditor:
        """A script's edits must not depend on how far a refit has come."""
        (editor := self._editing()).wait()
        return editor

    def _move(self, editor: TreeEditor, clade: Clade, onto: Clade, refit: bool | None) -> None:
        with editor.lock:
            noted = self._with_midpoint_noted(Call("move"))[:-1]
            editor.move(clade, onto, refit=refit, drawn=self._drawn, before=noted)

    def _show_edit(self) -> None:
        editor = self._editing()
        with editor.lock, self.hold_sync():
            version, original, baseline = editor.current, editor.original, editor.baseline.log_likelihood
            parts = editor.part_changes
            value, change = numbers([version.log_likelihood, version.log_likelihood - baseline])
            if version.tree is not self.tree:
                self._show_tree(version.tree, version.drawn)
            note = "optimising…" if editor.busy else _NOTES[version.edit]
            if abs(baseline - original.log_likelihood) > 0.005:
                note += f"; the first tree, optimised too, has {as_text(baseline)}"
            self._edit = {
                "label": KIND_LABELS[original.likelihood_kind].capitalize(),
                "value": value,
                "change": change,
                "parts": [list(pair) for pair in zip(parts, numbers(parts.values()), strict=True)],
                "note": editor.problem or note,
                "busy": editor.busy,
                "canUndo": editor.can_undo,
                "canRedo": editor.can_redo,
                "refit": editor.refit,
            }

    def _show_questions(self) -> None:
        if self.comm is not None:
            is_shown = self._show_answer(self._questions.finished)
            self._asked = self._questions.state | ({"answer": ""} if is_shown else {})

    def _act(self, action: str, message: dict[str, Any]) -> None:
        if action in actions.ACTIONS:
            actions.act(self, message)
        elif action == "upload":
            for name, content in self._uploaded(message).items():
                actions.act(self, {"action": "set", "id": message["id"], "value": (name, content)})
        elif action == "ask" and (fit := self.fit):
            self._questions.ask(message["number"], fit, message["clade"])
        elif action == "stop":
            self._questions.stop()
            self._show_questions()
        else:
            self._do_edit(self._editing(), action, message)

    def _do_edit(self, editor: TreeEditor, action: str, message: dict[str, Any]) -> None:
        if action == "move":
            self._move(editor, message["clade"], message["onto"], None)
        elif action == "swap":
            editor.swap(message["clade"], message["which"])
        elif action == "length":
            editor.set_length(message["clade"], message["length"])
        elif action == "refit":
            editor.refit = bool(message["on"])
            self._show_edit()
        else:
            {"undo": editor.undo, "redo": editor.redo, "optimise": editor.optimise}[action]()

    def _file(self, what: str) -> tuple[str, bytes]:
        return ("figure.py", self.code.encode()) if what == "python" else actions.file_of(self, what)
