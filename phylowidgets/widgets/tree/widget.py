"""The tree widget."""

import os
import threading
from collections.abc import Callable, Mapping
from typing import Any

import traitlets

from phylowidgets.analyses.editing.editor import TreeEditor
from phylowidgets.analyses.editing.moves import Clade, names_of
from phylowidgets.core import PhyloError, Tree, suggest
from phylowidgets.core.errors import listing
from phylowidgets.core.names import match_names
from phylowidgets.core.trees.ordering import drawn_like
from phylowidgets.inference.fit_result import Fit
from phylowidgets.io import as_tree, read_metadata

from ..base import Choice, Names, View
from ..colours import Colouring, branch_colouring, colouring
from ..figure.tree_picture import tree_svg
from ..markup import as_label, as_text, side_by_side
from ..reports import Picture, report
from ..trace.series import KIND_LABELS
from ..transfer import colouring_data, numbers, tree_data, tree_from_data
from .by_tip import Column, check_table, name_of, shares_by_label, warn_of_unmatched
from .questions import Questions

_NOTES = {
    "": "",
    "move": "model not refitted",
    "swap": "model not refitted",
    "tree": "not optimised",
    "length": "not optimised",
    "optimise": "lengths and model optimised",
}


class TreeWidget(View):
    """A tree to explore; given a `Fit`, also to edit, with the likelihood of each change.

        widget = pw.TreeWidget(fit, shape="circular", colors={"human": "ape", "lemur": "other"})

    Every attribute below can be given as a keyword, read after a click, set, or watched with `observe`.

    Attributes:
        tree: as it is drawn, after any rerooting, ladderizing or edit.
        selected: the names of the selected tips.
        collapsed: the clades drawn as triangles, each a list of all its tips.
        shape: "rectangular", "circular" or "unrooted".
        cladogram: whether to ignore the branch lengths.
        support: the kind to write on the branches, "all", or None.
        search: text to find in the names.
        metadata: a DataFrame indexed by tip name, or the path of a table. It shows under the pointer.
        colors: categories, numbers or colours by tip name (a dict or a Series), or a column of `metadata`.
        branch_colors: one of the tree's annotations, such as "omega", to colour the branches by, in place of `colors`.
        pies: shares of categories, to draw at inner nodes: a DataFrame with a row for each of the tree's labels.
        palette: a colour for each category.
        compare: a second tree or fit, drawn beside the first with the differing splits marked.
        titles: a heading for each tree.
        height: of the drawing in pixels, or None to suit the tree.
        toolbar: whether to show the controls.

    With `editable=False`, the tree of a fit cannot be dragged apart.
    """

    tree: Any = traitlets.Any().tag(sync=True, to_json=tree_data, from_json=tree_from_data)
    selected = Names().tag(sync=True)
    collapsed: Any = traitlets.Any(()).tag(sync=True)
    shape = Choice("rectangular", "circular", "unrooted").tag(sync=True)
    cladogram = traitlets.Bool().tag(sync=True)
    support: Any = traitlets.Any("all").tag(sync=True)
    search = traitlets.Unicode().tag(sync=True)
    titles = traitlets.List(traitlets.Unicode()).tag(sync=True)
    height = traitlets.Int(None, allow_none=True, min=80, max=8000).tag(sync=True)
    toolbar = traitlets.Bool(True).tag(sync=True)
    metadata: Any = traitlets.Any()
    colors: Any = traitlets.Any()
    branch_colors: Any = traitlets.Any()
    pies: Any = traitlets.Any()
    palette: Any = traitlets.Any()
    compare: Any = traitlets.Any()

    _compare: Any = traitlets.Any().tag(sync=True, to_json=tree_data)
    _colours: Any = traitlets.Any(Colouring()).tag(sync=True, to_json=colouring_data)
    _details: Any = traitlets.List().tag(sync=True)
    _edit: Any = traitlets.Any().tag(sync=True)
    _asked: Any = traitlets.Any().tag(sync=True)

    def __init__(self, tree: Any, *, editable: bool = True, **attributes: Any) -> None:
        if isinstance(attributes.get("layout"), str):
            raise PhyloError(
                f"Write shape={attributes['layout']!r}: `layout` is every widget's size on the page."
            )
        self._editor: TreeEditor | None = None
        self._why_fixed = "Editing needs a likelihood. Make the widget from a fit: pw.TreeWidget(fit)."
        self._shown_by: int | None = None
        self._source = tree if isinstance(tree, Fit) else None
        self._questions = Questions(self._source, self._show_questions)
        # A view around the tree may show a whole result, and returns whether it did.
        self._show_answer: Callable[[Any], bool] = lambda result: False
        self.tree = tree
        # One by one and in this order, as each is checked against those before it.
        for name in (
            "metadata",
            "palette",
            "pies",
            "colors",
            "branch_colors",
            "compare",
            "selected",
            "collapsed",
            "support",
        ):
            if name in attributes:
                setattr(self, name, attributes.pop(name))
        super().__init__("tree", **attributes)
        self._show_questions()
        if self._source and editable:
            try:
                self._editor = TreeEditor(self._source, self._show_edit)
                self._show_edit()
            except PhyloError as error:
                self._why_fixed = str(error)
        drawn = ["tree", "shape", "cladogram", "support", "titles", "_compare", "_colours", "_edit", "_asked"]
        self.observe(self.still.outdate, drawn)

    @property
    def fit(self) -> Fit | None:
        """The fit with all edits so far, or None for a plain tree. It waits for a refit that is under way."""
        return self._editor.fit if self._editor else self._source

    @property
    def part_changes(self) -> dict[str, float]:
        """For a partitioned fit, the log-likelihood that each part has gained by the edits. It waits as `fit` does."""
        return self._editor.part_changes if self._editor and self.fit else {}

    @property
    def answer(self) -> Any:
        """The result that a button such as **Test group** last asked for, or None. It waits for one under way."""
        return self._questions.result()

    def move(self, clade: Clade, *, onto: Clade) -> None:
        """Move a clade onto another branch, as dragging does. Each is a tip's name, or all names of a clade."""
        self._editing().move(clade, onto)

    def swap(self, clade: Clade, *, which: int = 0) -> None:
        """Try one of the two (0 or 1) other arrangements around the branch above a clade."""
        self._editing().swap(clade, which)

    def set_length(self, clade: Clade, length: float) -> None:
        """Set the length of the branch above a tip or a clade."""
        self._editing().set_length(clade, length)

    def optimise(self) -> None:
        """Fit all branch lengths and the model's free parameters to the tree as it stands."""
        self._editing().optimise()

    def undo(self) -> None:
        """Take back the last edit."""
        self._editing().undo()

    def redo(self) -> None:
        """Make the last undone edit again."""
        self._editing().redo()

    def to_svg(self) -> str:
        """The tree as an SVG document, drawn without a browser. Collapsed clades are drawn in full."""
        return self._svg(exact=True)

    def _svg(self, *, exact: bool) -> str:
        trees = [self.tree, *([self._compare] if self._compare else [])]
        titles = [*self.titles, "", ""]
        pictures = [
            tree_svg(
                tree,
                shape=self.shape,
                cladogram=self.cladogram,
                support=[kind for kind in tree.node_support if self.support in (kind, "all")],
                colours=self._colours,
                marked=_splits_not_in(tree, trees[-1 - side]) if self._compare else (),
                title=titles[side],
                width=440 if self._compare else 640,
                exact=exact,
            )
            for side, tree in enumerate(trees)
        ]
        return side_by_side(pictures)

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        edit = self._edit
        edited = (
            {edit["label"]: edit["value"], "Change by editing": edit["change"]}
            if edit and edit["canUndo"]
            else None
        )
        parts = dict(edit["parts"]) if edited else None
        key = "A split that is in one tree only is orange." if self._compare else None
        return report(
            self,
            "",
            edited,
            Picture(self._svg(exact=False)),
            key,
            parts or None,
            self._questions.text or None,
        )

    def close(self) -> None:
        """Remove the widget from the notebook and free its memory. Its static picture stays."""
        if editor := getattr(self, "_editor", None):
            editor.cancel()
        if questions := getattr(self, "_questions", None):
            questions.stop()
        super().close()

    def __repr__(self) -> str:
        return f"<TreeWidget: {self.tree.n_tips} tips, {len(self.selected)} selected>"

    @traitlets.validate("tree")
    def _check_tree(self, proposal: Any) -> Tree:
        tree = tree_of(proposal.value)
        if self._editor:
            match_names(
                tree.names, self._editor.original.alignment.names, "the tree", "the alignment of the fit"
            )
            self._editor.check(tree)
        if self.compare:
            match_names(tree.names, self.compare.names, "the tree", "the one that it is compared with")
        return tree

    @traitlets.validate("compare")
    def _check_compare(self, proposal: Any) -> Tree | None:
        if proposal.value is None:
            return None
        other = tree_of(proposal.value)
        match_names(self.tree.names, other.names, "the tree", "the one that it is compared with")
        return other

    @traitlets.validate("selected")
    def _check_selected(self, proposal: Any) -> list[str]:
        return [self.tree.names[self.tree.tip(name)] for name in proposal.value]

    @traitlets.validate("collapsed")
    def _check_collapsed(self, proposal: Any) -> list[list[str]]:
        clades = [names_of(clade) for clade in proposal.value or ()]
        for names in clades:
            if not self._is_clade(names):
                raise PhyloError(
                    f"{listing(names)} are not the tips of a clade of this tree. Give a list of clades, each a "
                    "list of all its tips."
                )
        return clades

    @traitlets.validate("support")
    def _check_support(self, proposal: Any) -> Any:
        kinds = ["all", *self.tree.node_support, *(self.compare.node_support if self.compare else ())]
        if not isinstance(proposal.value, str | None):
            raise PhyloError(
                f"support= names the kind to show, not a threshold: {listing([*kinds, None], 12)}. To draw weak "
                "branches as unresolved, use tree.collapse(support=0.7)."
            )
        if proposal.value not in (None, *kinds):
            raise PhyloError(
                f"The tree has no support of kind {proposal.value!r}. {suggest(str(proposal.value), kinds)}"
            )
        return proposal.value

    @traitlets.validate("metadata")
    def _check_metadata(self, proposal: Any) -> Any:
        if isinstance(table := proposal.value, str | os.PathLike):
            return read_metadata(table, self.tree)
        if table is not None:
            if not hasattr(table, "columns"):
                raise PhyloError(
                    "Give metadata as a DataFrame with one row for each tip, indexed by names such as "
                    f"{self.tree.names[0]!r}: for example, table.set_index('name')."
                )
            check_table(table, self.tree.names, "the metadata")
            warn_of_unmatched(table.index, self.tree.names, "the metadata", partial=False)
        return table

    @traitlets.validate("colors")
    def _check_colors(self, proposal: Any) -> Any:
        value, names = proposal.value, self.tree.names
        if hasattr(value, "to_frame"):
            check_table(value, names, "colors=")
            value = Column(value)
        if not isinstance(value, str | None):
            if not hasattr(value, "items") or hasattr(value, "columns"):
                raise PhyloError(
                    "Give colors as a dict or a pandas Series by tip name, such as table.set_index('name')['host'], "
                    "or as the name of a column of metadata=."
                )
            if value and set(names).isdisjoint(map(name_of, value)):
                raise PhyloError(
                    f"The colors are for {listing(map(name_of, value), 3)}, but the tips are named "
                    f"{listing(names, 3)}. Index the values by tip name."
                )
            warn_of_unmatched(value, names, "colors=", partial=True)
        self._colouring(colors=value)
        return value

    @traitlets.validate("branch_colors")
    def _check_branch_colors(self, proposal: Any) -> Any:
        keys = sorted({key for notes in self.tree.annotations.values() for key in notes})
        if proposal.value not in (None, *keys):
            raise PhyloError(
                f"The tree has no annotation {proposal.value!r}. {suggest(proposal.value, keys)}"
            )
        return proposal.value

    @traitlets.validate("pies")
    def _check_pies(self, proposal: Any) -> dict[str, dict[Any, float]] | None:
        return None if proposal.value is None else shares_by_label(proposal.value, self.tree.labels.values())

    @traitlets.validate("palette")
    def _check_palette(self, proposal: Any) -> Any:
        value = Column(proposal.value) if hasattr(proposal.value, "to_frame") else proposal.value
        if not isinstance(value, Mapping | None):
            raise PhyloError("Give the palette as a dict, such as {'ape': '#0072b2', 'monkey': 'orange'}.")
        self._colouring(palette=value)
        return value

    @traitlets.observe("colors", "branch_colors", "palette", "metadata", "pies")
    def _show_metadata(self, change: Any) -> None:
        if isinstance(self.colors, str) and self.colors not in getattr(self.metadata, "columns", ()):
            self.colors = None
        self._colours = self._colouring()
        table = self.metadata
        self._details = [
            [name_of(key), [[str(c), text] for c, v in zip(table, row, strict=True) if (text := as_label(v))]]
            for key, *row in (() if table is None else table.itertuples(name=None))
        ]

    @traitlets.observe("tree", "compare")
    def _follow_tree(self, change: Any) -> None:
        tree, names = self.tree, set(self.tree.names)
        with self.hold_sync():
            self.selected = [name for name in self.selected if name in names]
            self.collapsed = [clade for clade in self.collapsed if self._is_clade(clade)]
            self._compare = self.compare and drawn_like(self.compare, tree)
            if (
                change.name == "tree"
                and isinstance(change.old, Tree)
                and (self.branch_colors or names != set(change.old.names))
            ):
                self._colours = self._colouring()
        # A tree that the editor itself has just shown is no news to it.
        if self._editor and change.name == "tree" and self._shown_by != threading.get_ident():
            self._editor.set_tree(tree)

    def _is_clade(self, names: list[str]) -> bool:
        """Whether the names are all the tips below some inner node, in either tree."""
        for tree in filter(None, [self.tree, self._compare]):
            tips = (
                [tip for tip, name in enumerate(tree.names) if name in wanted]
                if (wanted := set(names))
                else []
            )
            whole = len(tips) == len(wanted) > 1 and tips[-1] - tips[0] + 1 == len(tips)
            if whole and (tree.tip_ranges == (tips[0], tips[-1] + 1)).all(axis=1).any():
                return True
        return False

    def _values(self, colors: Any = ...) -> Any:
        colors = self.colors if colors is ... else colors
        if not isinstance(colors, str):
            return colors
        columns = list(getattr(self.metadata, "columns", ()))
        if colors not in columns:
            mend = suggest(colors, map(str, columns)) if columns else "Give a DataFrame as metadata= as well."
            raise PhyloError(f"There is no metadata column {colors!r}. {mend}")
        return Column(self.metadata[colors])

    def _colouring(self, colors: Any = ..., palette: Mapping[Any, str] | Any = ...) -> Colouring:
        if (key := self.branch_colors) is not None:
            written = {notes[key] for notes in self.tree.annotations.values() if key in notes}
            return branch_colouring(key, written, self.palette if palette is ... else palette)
        if (values := self._values(colors)) is None and not self.pies:
            return Colouring()
        given = {name_of(key): value for key, value in (values or {}).items() if as_label(value).strip()}
        known = {name: given[name] for name in self.tree.names if name in given}
        title = str(getattr(values, "name", None) or "")
        return colouring(known, title, self.palette if palette is ... else palette, self.pies or {})

    def _editing(self) -> TreeEditor:
        if self._editor is None:
            raise PhyloError(self._why_fixed)
        return self._editor

    def _show_edit(self, problem: str = "") -> None:
        editor = self._editing()
        with editor.lock, self.hold_sync():
            version, original, baseline = editor.current, editor.original, editor.baseline.log_likelihood
            parts = editor.part_changes
            value, change = numbers([version.log_likelihood, version.log_likelihood - baseline])
            self._shown_by = threading.get_ident()
            try:
                self.tree = version.tree
            finally:
                self._shown_by = None
            note = "optimising…" if editor.busy else _NOTES[version.edit]
            if abs(baseline - original.log_likelihood) > 0.005:
                note += f"; the first tree, optimised too, has {as_text(baseline)}"
            self._edit = {
                "label": KIND_LABELS[original.likelihood_kind].capitalize(),
                "value": value,
                "change": change,
                "parts": [list(pair) for pair in zip(parts, numbers(parts.values()), strict=True)],
                "note": problem or editor.problem or note,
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
        if action == "ask" and (fit := self.fit):
            return self._questions.ask(message["number"], fit, message["clade"])
        if action == "stop":
            self._questions.stop()
            return self._show_questions()
        editor = self._editing()
        try:
            if action == "move":
                editor.move(message["clade"], message["onto"])
            elif action == "swap":
                editor.swap(message["clade"], message["which"])
            elif action == "length":
                editor.set_length(message["clade"], message["length"])
            elif action == "refit":
                editor.refit = bool(message["on"])
                self._show_edit()
            else:
                {"undo": editor.undo, "redo": editor.redo, "optimise": editor.optimise}[action]()
        except PhyloError as error:
            self._show_edit(str(error))
        finally:
            self.send({"done": action})

    def _file(self, what: str) -> tuple[str, bytes]:
        return "tree.nwk", f"{self.tree.to_newick()}\n".encode()


def _splits_not_in(tree: Tree, other: Tree) -> set[int]:
    theirs = set(other.split_masks(tree.names).values())
    return {node for node, mask in tree.split_masks(tree.names).items() if mask not in theirs}


def tree_of(value: Any) -> Tree:
    """A tree, or the tree of a result such as a fit or a bootstrap."""
    return value.tree if isinstance(getattr(value, "tree", None), Tree) else as_tree(value)
