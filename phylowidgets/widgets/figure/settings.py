"""The description of a tree's figure: every setting, checked as it is given."""

import io
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Self

import traitlets

from phylowidgets.core import Alignment, PhyloError, Tree, suggest, warn
from phylowidgets.core.calls import Call
from phylowidgets.core.errors import listing, silenced
from phylowidgets.core.names import match_names, one_or_many
from phylowidgets.core.trees.ordering import common_ancestor, drawn_like, hung_from_midpoint, rotated
from phylowidgets.io import as_tree, read_metadata
from phylowidgets.io.atomic import write_atomically

from ..traits import Checked, Choice, NotNone
from . import by_tip, checks, files
from .clades import STYLES, checked_clades, described, node_with
from .content import Content, content_of, tracks_of
from .drawing.page import page_of
from .marks import Page
from .sizes import Sheet, number_from
from .tracks import Track

# In the order in which they are set, as each is checked against those before it.
SETTINGS = (
    *("midpoint", "shape", "cladogram", "compare", "titles", "same_scale", "links", "metadata"),
    *("labels", "italic", "spaces", "align_tips", "palette", "pies", "colors", "symbols", "branch_colors"),
    *("support", "min_support", "support_style", "collapsed", "clades", "clade_style", "tracks"),
    *("axis", "axis_title", "width", "height", "font_size"),
)
_COLUMN_SETTINGS = ("labels", "colors", "symbols")


class Figure(Checked):
    """`TreeWidget` says what each setting means. This part of it needs no notebook.

    The browser reads none of these. Some are synchronised all the same, for users' `jslink`.
    """

    tree: Any = NotNone()
    midpoint = traitlets.Bool(True)
    shape = Choice("rectangular", "circular", "unrooted").tag(sync=True)
    cladogram = traitlets.Bool().tag(sync=True)
    compare: Any = traitlets.Any()
    titles = traitlets.List(traitlets.Unicode()).tag(sync=True)
    same_scale = traitlets.Bool(None, allow_none=True)
    links = traitlets.Bool()
    metadata: Any = traitlets.Any()
    labels: Any = traitlets.Any()
    italic = traitlets.Bool()
    spaces = traitlets.Bool()
    align_tips = traitlets.Bool(None, allow_none=True)
    palette: Any = traitlets.Any()
    pies: Any = traitlets.Any()
    colors: Any = traitlets.Any()
    symbols: Any = traitlets.Any()
    branch_colors: Any = traitlets.Any()
    support: Any = traitlets.Any("all").tag(sync=True)
    min_support: Any = traitlets.Any()
    support_style = Choice("numbers", "dots")
    collapsed: Any = NotNone(()).tag(sync=True)
    clades: Any = traitlets.Any()
    clade_style = Choice(*STYLES)
    tracks: Any = traitlets.Any()
    axis = Choice("bar", "distance", "age", None)
    axis_title = traitlets.Unicode()
    width: Any = traitlets.Any()
    height: Any = traitlets.Any().tag(sync=True)
    font_size: Any = traitlets.Any()

    @classmethod
    def _of(cls, tree: Any, **settings: Any) -> Self:
        figure = cls()
        figure._configure(tree, settings)
        for name in settings:
            raise PhyloError(f"A figure has no setting {name!r}. {suggest(name, SETTINGS)}")
        return figure

    def _configure(self, source: Any, settings: dict[str, Any]) -> None:
        """Takes its own out of `settings`."""
        self._source, self._steps = source, list[Call]()
        alignment = getattr(source, "alignment", None)
        self._alignment = alignment if isinstance(alignment, Alignment) else None
        self._given: dict[str, Any] = {}  # The paths and results that settings were made from.
        self._clade_tips: dict[str, list[str]] = {}
        self._members: dict[str, frozenset[str]] = {}
        self._is_own_change, self._depth, self._is_stale = True, 1, False
        self._lock = threading.RLock()
        self._made: tuple[Content, Page] | None = None
        self._drawn: Tree
        self._like: Tree | None = None
        self.midpoint = settings.pop("midpoint", True)
        self.tree = source
        for name in SETTINGS:
            if name in settings:
                setattr(self, name, settings.pop(name))
        self._is_own_change, self._depth = False, 0

    def __setattr__(self, name: str, value: Any) -> None:
        # After `widget.tracks += [...]` the old value equals the new, and traitlets would tell of no change.
        is_altered = name in SETTINGS and isinstance(value, list | dict) and value is getattr(self, name)
        super().__setattr__(name, value)
        if is_altered:
            self._draw_anew()

    @property
    def notices(self) -> list[str]:
        """Sentences on whatever has no room in the figure as it stands."""
        return list(self._page().notices)

    def reroot(self, outgroup: str | Iterable[str]) -> None:
        """Root the tree on the branch between the outgroup (a name or several) and the rest."""
        names = one_or_many(outgroup)
        self._rearrange(Call("reroot", (names,)), lambda: self._as_drawn().reroot(names))

    def midpoint_root(self) -> None:
        """Root the tree halfway between the two tips that are farthest apart."""
        self._rearrange(Call("midpoint_root"), lambda: self._as_drawn().midpoint_root())

    def ladderize(self, *, reverse: bool = False) -> None:
        """Draw the smaller of sibling clades first, or last."""
        step = Call("ladderize", (), {"reverse": True} if reverse else {})
        self._rearrange(step, lambda: self._as_rooted(self._drawn.ladderize(reverse=reverse)))

    def rotate(self, tips: Iterable[str]) -> None:
        """Swap the branches that leave the last common ancestor of some tips."""
        names = one_or_many(tips)
        if len(set(names)) < 2:
            raise PhyloError("Name two or more tips. Their last common ancestor is rotated.")
        self._rearrange(
            Call("rotate", (names,)),
            lambda: self._as_rooted(rotated(self._drawn, common_ancestor(self._drawn, names))),
        )

    def save(
        self,
        path: str | os.PathLike[str] | IO[bytes],
        *,
        width: str | None = None,
        height: str | None = None,
        font_size: float | None = None,
        dpi: float = 300,
        format: str | None = None,
    ) -> None:
        """Write the figure as PDF, SVG or PNG. It needs no browser. Whatever has no room gets a warning.

            widget.save("figure.pdf", width="89mm", font_size=7)

        Args:
            width, height, font_size: for this file, in place of the widget's own.
            dpi: the resolution of a PNG.
            format: "pdf", "svg" or "png", if the name of the file does not say.
        """
        is_path = isinstance(path, str | os.PathLike)
        if not (is_path or hasattr(path, "write")) or isinstance(path, io.TextIOBase):
            raise PhyloError(
                "Give the name of a file, such as 'figure.pdf', or a file that is open for bytes."
            )
        ending = format or (Path(str(path)).suffix[1:] if is_path else "")
        if str(ending).lower() not in files.FORMATS:
            raise PhyloError(
                f"Cannot save a figure as {ending or path!r}. End its name in .pdf, .svg or .png, or give format=. For "
                "the tree itself, use pw.write_tree(widget.tree, path)."
            )
        self._draw_anew()  # A list or a table may have been changed in place.
        page = self._page(Sheet.of(width, height, font_size))
        content, notices = files.written(
            page, ending.lower(), number_from(dpi, "dpi", 10, 4800, "dots per inch")
        )
        if isinstance(path, str | os.PathLike):
            write_atomically(path, content)
        else:
            path.write(content)
        for notice in notices:
            warn(notice)

    def to_svg(self) -> str:
        """The figure as an SVG document, as `save` writes it."""
        self.save(file := io.BytesIO(), format="svg")
        return file.getvalue().decode()

    def _draw_anew(self) -> None:
        with self._changing():
            self._made, self._is_stale = None, True
            self._settle_clades()

    def _content(self) -> Content:
        return self._contents_and_page()[0]

    def _page(self, instead: Sheet | None = None) -> Page:
        if instead is None or instead == Sheet():
            return self._contents_and_page()[1]
        sheet = Sheet(*(own if new is None else new for new, own in zip(instead, self._sheet(), strict=True)))
        return page_of(content_of(self), sheet)

    def _contents_and_page(self) -> tuple[Content, Page]:
        with self._lock:
            if self._made is None:
                content = content_of(self)
                self._made = content, page_of(content, self._sheet())
            return self._made

    def _sheet(self) -> Sheet:
        return Sheet.of(self.width, self.height if isinstance(self.height, str) else None, self.font_size)

    def _tracks(self) -> list[Track]:
        return tracks_of(self, self.tracks or ())

    def _as_drawn(self) -> Tree:
        return self._as_rooted(self._drawn)

    def _as_rooted(self, drawn: Tree) -> Tree:
        """Without a root that it has only for the drawing."""
        return drawn if self.tree.rooted or not drawn.rooted else drawn.unroot()

    def _rearrange(self, step: Call, make: Callable[[], Tree]) -> None:
        self._show_tree(make())
        self._steps += self._with_midpoint_noted(step)

    def _history(self) -> list[Call]:
        """What was done to the tree that the figure began with."""
        return self._steps

    def _with_midpoint_noted(self, step: Call) -> list[Call]:
        """What a step does depends on where the tree is hung from."""
        noted = [earlier.arguments[0] for earlier in self._history() if earlier.name == "midpoint"]
        return [Call("midpoint", (self.midpoint,))] * (self.midpoint != [True, *noted][-1]) + [step]

    def _show_tree(self, tree: Tree, like: Tree | None = None) -> None:
        """One that comes from a step, to be hung as `like` is or else as the last was."""
        with self._changing():
            self._like = like
            was, self._is_own_change = self._is_own_change, True
            try:
                self.tree = tree
            finally:
                self._is_own_change, self._like = was, None

    def _assigned(self, given: Any) -> None:
        self._source, self._steps = given, []

    def _changed(self) -> None:
        """Called once after any change."""

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Changes that belong together, and are drawn once."""
        with self._lock:
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
                if self._is_stale and not self._depth:
                    self._is_stale = False
                    self._changed()

    @traitlets.observe("tree", *SETTINGS)
    def _follow(self, change: Any) -> None:
        with self._changing():
            self._made, self._is_stale = None, True
            if change.name in ("tree", "midpoint", "compare") and self.tree is not None:
                self._hang(
                    keep_root=change.name == "compare" or (change.name == "tree" and self._is_own_change)
                )
            if change.name in ("tree", "midpoint", "compare", "metadata") and self.tree is not None:
                self._drop_what_is_gone()
            self._settle_clades()
            is_assigned = change.name == "tree" and not self._is_own_change
        if is_assigned:
            self._assigned(self._given["tree"])

    def _hang(self, *, keep_root: bool) -> None:
        """Chooses how the trees are drawn. An edit must not make the drawing jump, so it keeps the root."""
        tree, before = self.tree, self._like or getattr(self, "_drawn", None)
        self._drawn = tree
        if self.midpoint and _may_be_hung_anew(tree):
            with silenced() as doubts:
                drawn = hung_from_midpoint(tree, before if keep_root and before and before.rooted else None)
            self._drawn = tree if doubts else drawn
        self._other = self.compare and drawn_like(self.compare, self._drawn)

    def _drop_what_is_gone(self) -> None:
        trees, headings = self._trees(), set(map(str, getattr(self.metadata, "columns", ())))
        if kept := self.collapsed:
            self.collapsed = [
                names for names in kept if any(node_with(tree, names) is not None for tree in trees)
            ]
        for name in _COLUMN_SETTINGS:
            if not headings.issuperset(
                own for own in checks.parts_of(getattr(self, name)) if isinstance(own, str)
            ):
                setattr(self, name, None)
        if self.tracks:
            self.tracks = [entry for entry in self.tracks if self._can_draw(entry)]

    def _can_draw(self, track: Any) -> bool:
        try:
            tracks_of(self, [track])
        except PhyloError:
            return False
        return True

    def _settle_clades(self) -> None:
        """A name belongs to the tips that it was first drawn around, and never slips onto others."""
        given = {name: described(entry)["tips"] for name, entry in (self.clades or {}).items()}
        self._members = {n: own for n, own in self._members.items() if given.get(n) == self._clade_tips[n]}
        self._clade_tips = given
        for name, tips in given.items():
            if name not in self._members and all(tip in self._drawn._tips for tip in tips):
                node = common_ancestor(self._drawn, tips)
                if node != self._drawn.root or len(set(tips)) == self._drawn.n_tips or self.tree.rooted:
                    self._members[name] = frozenset(self._drawn.clade(node))

    def _named_clade(self, name: str, tree: Tree) -> int | None:
        """Its node, if those of its tips that the tree has are a clade there."""
        return node_with(tree, [tip for tip in self._members.get(name, ()) if tip in tree._tips])

    def _trees(self) -> list[Tree]:
        return [self._drawn, self._other] if self._other else [self._drawn]

    @traitlets.validate("tree")
    def _check_tree(self, proposal: Any) -> Tree:
        tree = tree_of(proposal.value)
        if self.compare:
            match_names(tree.names, self.compare.names, "the tree", "the one that it is compared with")
        self._accept(tree)
        self._given["tree"] = proposal.value
        return tree

    def _accept(self, tree: Tree) -> None:
        """Raises if the figure cannot have this tree."""

    @traitlets.validate("compare")
    def _check_compare(self, proposal: Any) -> Tree | None:
        other = None if proposal.value is None else tree_of(proposal.value)
        if other:
            match_names(self.tree.names, other.names, "the tree", "the one that it is compared with")
        self._given["compare"] = proposal.value
        return other

    @traitlets.validate("metadata")
    def _check_metadata(self, proposal: Any) -> Any:
        if isinstance(table := proposal.value, str | os.PathLike):
            table = read_metadata(table, self.tree)
        elif table is not None:
            by_tip.check_metadata(table, self.tree.names)
        self._given["metadata"] = proposal.value
        return table

    @traitlets.validate("pies")
    def _check_pies(self, proposal: Any) -> dict[str, dict[Any, float]] | None:
        pies = (
            read_metadata(proposal.value) if isinstance(proposal.value, str | os.PathLike) else proposal.value
        )
        shares = None if pies is None else by_tip.shares_by_label(pies, self.tree.labels.values())
        self._given["pies"] = proposal.value
        return shares

    @traitlets.validate(*_COLUMN_SETTINGS)
    def _check_column(self, proposal: Any) -> Any:
        return checks.column_setting(proposal.trait.name, proposal.value, self.tree.names, self.metadata)

    @traitlets.validate("collapsed")
    def _check_collapsed(self, proposal: Any) -> list[list[str]]:
        clades = [one_or_many(clade) for clade in proposal.value or ()]

        def strangers(trees: list[Tree]) -> list[list[str]]:
            return [c for c in clades if len(set(c)) < 2 or all(node_with(tree, c) is None for tree in trees)]

        if wrong := strangers(self._trees()):
            if strangers([self.tree, *([drawn_like(self.compare, self.tree)] if self.compare else [])]):
                raise PhyloError(
                    f"{listing(wrong[0])} are not the tips of a clade of this tree. Give a list of clades, each a "
                    "list of all its tips."
                )
            self.midpoint = False  # They are clades of the tree as it is written.
        return clades

    @traitlets.validate("clades")
    def _check_clades(self, proposal: Any) -> dict[str, Any] | None:
        return None if proposal.value is None else checked_clades(proposal.value, self.tree, self._clade_tips)

    @traitlets.validate("tracks")
    def _check_tracks(self, proposal: Any) -> list[Any] | None:
        if proposal.value is None:
            return None
        entries = list(proposal.value) if isinstance(proposal.value, list | tuple) else [proposal.value]
        tracks_of(self, entries)
        for entry in entries:
            if not any(entry is earlier for earlier in self.tracks or ()):
                checks.track_names(entry, self.tree.names)
        return entries

    @traitlets.validate("support", "min_support", "branch_colors")
    def _check_against_trees(self, proposal: Any) -> Any:
        return getattr(checks, proposal.trait.name)(proposal.value, self._trees())

    @traitlets.validate("palette")
    def _check_palette(self, proposal: Any) -> Mapping[Any, str] | None:
        return checks.palette(proposal.value)

    @traitlets.validate("width", "height", "font_size")
    def _check_size(self, proposal: Any) -> Any:
        return checks.size(proposal.trait.name, proposal.value)


def tree_of(value: Any) -> Tree:
    """A tree, or the tree of a result such as a fit or a bootstrap."""
    return value.tree if isinstance(getattr(value, "tree", None), Tree) else as_tree(value)


def _may_be_hung_anew(tree: Tree) -> bool:
    """Marks, and names for only some nodes, show that its author meant it to hang as it is written."""
    is_meant = tree.marks or 0 < len(tree.labels) < tree.n_nodes - tree.n_tips - 1
    return not (tree.rooted or is_meant) and tree.n_tips > 3 and 0 <= tree.lengths.min() < tree.lengths.max()


def tree_svg(tree: Tree, *, pixels: float | None = None, marked: Iterable[int] = (), **settings: Any) -> str:
    """A picture for a notebook, so many pixels wide, with some of the tree's branches stressed."""
    figure = Figure._of(tree, **settings)
    content = content_of(figure)
    content.sides[0].marked.update(marked)
    page = page_of(content, Sheet(pixels and pixels / 1.6, None, pixels and 8.0))
    return files.notebook_svg(page)
