"""What the settings of a figure come to: each tree's names, colours, supports and clades, at no size as yet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Floats, Tree
from phylowidgets.core.errors import listing
from phylowidgets.core.trees.rooting import halves, shared_at_root

from ..colours import MARK, PALETTE
from ..markup import INK, as_label
from .by_tip import Column, column_of
from .checks import kinds_of_support, parts_of
from .clades import NamedClade, described, node_with
from .layout import Layout
from .lettering import Runs, italicised, one_line
from .scales import Key, Legend, Scales
from .tracks import Track, track_of

if TYPE_CHECKING:
    from .settings import Figure

KIND_NAMES = {"sh_alrt": "SH-aLRT", "abayes": "aBayes", "gcf": "gCF", "scf": "sCF"}
_MOST_LISTED = 4
# Trees that differ more in height are probably in different units, such as years and substitutions.
_MOST_UNEQUAL = 10


@dataclass(eq=False)
class Side:
    """One tree of a figure.

    Attributes:
        names, dots, shapes: for each leaf its text, and the colour and shape of its symbol, which may be "".
        colours: for each node, that of its branch.
        support: for each kind to show, (nodes,) values, which are NaN where there is nothing to show.
        marked: the branches to stress.
    """

    tree: Tree
    layout: Layout
    title: str
    note: str
    names: list[Runs] = field(default_factory=list)
    dots: list[str] = field(default_factory=list)
    shapes: list[str] = field(default_factory=list)
    colours: list[str] = field(default_factory=list)
    support: dict[str, Floats] = field(default_factory=dict)
    clades: list[NamedClade] = field(default_factory=list)
    pies: dict[int, list[tuple[str, float]]] = field(default_factory=dict)
    tracks: list[Track] = field(default_factory=list)
    marked: set[int] = field(default_factory=set)

    def by_leaf(self, values: Mapping[str, Any]) -> list[Any]:
        """A collapsed clade has the value that all its tips share, or else None."""
        found = list(map(values.get, self._first_names))
        for row in np.flatnonzero(self.layout.leaves >= self.tree.n_tips).tolist():
            own = set(map(values.get, self.tree.clade(self.layout.leaves[row])))
            found[row] = own.pop() if len(own) == 1 else None
        return found

    @cached_property
    def _first_names(self) -> list[str]:
        return [self.tree.names[tip] for tip in self.tree.tip_ranges[self.layout.leaves, 0].tolist()]


@dataclass(eq=False)
class Content:
    """
    Attributes:
        levels: the least support to show, of each kind.
        labels: the text of each tip that shows another than its name.
        categories: the colour of each.
    """

    sides: list[Side]
    shape: str
    aligned: bool
    same_scale: bool
    links: bool
    axis: str | None
    axis_title: str
    support_style: str
    levels: dict[str, float]
    labels: dict[str, str]
    categories: dict[str, str]
    legends: list[Legend]
    notices: list[str]


def kind_title(kind: str) -> str:
    return KIND_NAMES.get(kind) or one_line(kind[:1].upper() + kind[1:])


def tracks_of(figure: "Figure", entries: Sequence[Any]) -> list[Track]:
    return [track_of(entry, figure.tree, figure.metadata, figure._alignment) for entry in entries]


def content_of(figure: "Figure") -> Content:
    trees, scales = figure._trees(), Scales(figure.palette or {})
    is_star, notices = figure.shape == "unrooted", scales.notices
    titles = [*figure.titles, *["First tree", "Second tree"][len(figure.titles) :] * (len(trees) > 1), ""]
    sides = [
        _side(figure, tree, given, one_line(title), notices)
        for tree, given, title in zip(trees, [figure.tree, figure.compare], titles, strict=False)
    ]
    labels = _labels(figure)
    kinds = [kind for kind in kinds_of_support(trees) if figure.support == "all"] or [
        kind for kind in parts_of(figure.support) if kind in kinds_of_support(trees)
    ]
    least = figure.min_support
    levels = (
        dict(least) if isinstance(least, Mapping) else {} if least is None else dict.fromkeys(kinds, least)
    )
    for side in sides:
        side.names = [] if figure.labels is False else _names(side, labels, figure.italic)
        side.support = _support(side.tree, kinds, levels)
    _colour_tips(figure, sides, scales)
    if figure.branch_colors:
        _colour_branches(figure.branch_colors, sides, scales)
    if figure.tracks and is_star:
        notices.append(
            "An unrooted drawing has no place for tracks. Choose the rectangular or circular shape."
        )
    elif figure.tracks:
        sides[0].tracks = [_coloured(track, scales) for track in figure._tracks()]
    if len(sides) == 2:
        scales.legends.append(_mark_differences(*sides))
    links = figure.links and len(sides) == 2
    if links and figure.shape != "rectangular":
        notices.append("Only rectangular trees can be joined tip to tip.")
    heights = [side.layout.height for side in sides]
    is_comparable = (
        max(heights) <= _MOST_UNEQUAL * min(heights) if figure.same_scale is None else figure.same_scale
    )
    is_aligned = figure.shape == "circular" or links or bool(sides[0].tracks)
    return Content(
        sides,
        figure.shape,
        aligned=not is_star and (is_aligned if figure.align_tips is None else figure.align_tips),
        same_scale=is_comparable and all(side.layout.to_scale for side in sides),
        links=links and figure.shape == "rectangular",
        axis="bar" if is_star and figure.axis else figure.axis,
        axis_title=one_line(figure.axis_title),
        support_style=figure.support_style,
        levels={kind: levels[kind] for kind in kinds if kind in levels},
        labels=labels,
        categories=scales.by_label,
        legends=scales.legends,
        notices=notices,
    )


def _side(figure: "Figure", tree: Tree, given: Tree, title: str, notices: list[str]) -> Side:
    is_first = tree is figure._drawn
    clades, lost = [], []
    for index, (name, entry) in enumerate((figure.clades or {}).items()):
        own = described(entry)
        node = figure._named_clade(name, tree)
        style = own.get("style") or figure.clade_style
        if node is None:
            lost.append(name)
            continue
        if style == "triangle" and not tree.n_tips <= node < tree.root:
            style = "bracket"
        style = "shading" if style == "bracket" and figure.shape == "unrooted" else style
        usual = INK if style == "bracket" else PALETTE[index % len(PALETTE)]
        colour = own.get("color") or (figure.palette or {}).get(name) or usual
        clades.append(NamedClade(one_line(name), node, style, colour))
    if lost:
        where = "the tree as it is drawn" if is_first else "the second tree"
        notices.append(
            f"{listing(lost)} is left out, as its tips are no clade of {where}."
            + " If the root lies among them, reroot the tree." * is_first
        )
    nodes = [node_with(tree, names) for names in figure.collapsed]
    nodes += [clade.node for clade in clades if clade.style == "triangle"]
    collapsed = {node for node in nodes if node is not None and tree.n_tips <= node < tree.root}
    layout = Layout(tree, collapsed, cladogram=figure.cladogram, unrooted=figure.shape == "unrooted")
    shown = set(layout.shown.tolist())
    if inside := [clade.name for clade in clades if clade.node not in shown]:
        notices.append(f"{listing(inside)} is left out, as it lies inside a collapsed clade.")
    note = ""
    if not given.rooted and figure.shape != "unrooted" and tree.n_tips > 2:
        note = "Unrooted, drawn from near its midpoint" if is_first and tree.rooted else "Unrooted"
    return Side(tree, layout, title, note, clades=[clade for clade in clades if clade.node in shown])


def _labels(figure: "Figure") -> dict[str, str]:
    names, labels = figure.tree.names, {}
    if figure.labels not in (None, False):
        columns = [column_of(source, names, figure.metadata, "labels=") for source in parts_of(figure.labels)]
        written = ((name, " ".join(as_label(own[name]) for own in columns if name in own)) for name in names)
        labels = {name: text for name, text in written if text}
    if figure.spaces:
        labels = {name: labels.get(name, name).replace("_", " ") for name in names}
    return labels


def _names(side: Side, labels: dict[str, str], italic: bool) -> list[Runs]:
    tree, named = side.tree, {clade.node: clade.name for clade in side.clades if clade.style == "triangle"}

    def of_tip(tip: int, more: str = "") -> Runs:
        text = one_line(labels.get(tree.names[tip], tree.names[tip]))
        runs = italicised(text) if italic else (text,)
        return runs if not more else (*runs, more) if len(runs) % 2 == 0 else (*runs[:-1], runs[-1] + more)

    def of_clade(node: int) -> Runs:
        start, stop = tree.tip_ranges[node].tolist()
        if name := named.get(node) or tree.labels.get(node):
            return (f"{one_line(name)} ({stop - start:,})",)
        return of_tip(start, f" and {stop - start - 1:,} more")

    return [of_tip(leaf) if leaf < tree.n_tips else of_clade(leaf) for leaf in side.layout.leaves.tolist()]


def _support(tree: Tree, kinds: list[str], levels: dict[str, float]) -> dict[str, Floats]:
    """Of the two branches at a root, which are one split, the longer has the value."""
    if not (own := [kind for kind in kinds if kind in tree.node_support]):
        return {}
    shared, is_wanted = shared_at_root(tree), np.zeros(tree.n_nodes, bool)
    is_wanted[tree.inner_branches()] = True
    is_wanted[halves(tree)[1:]] = False
    if tested := [kind for kind in own if kind in levels]:
        is_wanted &= np.any([shared[kind] >= levels[kind] - 1e-12 for kind in tested], axis=0)
    return {kind: np.where(is_wanted, shared.get(kind, np.nan), np.nan) for kind in kinds}


def _colour_tips(figure: "Figure", sides: list[Side], scales: Scales) -> None:
    def column(name: str) -> Column:
        source = getattr(figure, name)
        return (
            Column((), None)
            if source is None
            else column_of(source, figure.tree.names, figure.metadata, name)
        )

    values, kinds, pies = column("colors"), column("symbols"), figure.pies or {}
    if pies:
        colour_of = scales.categories(values.title, set(values.values()).union(*pies.values()), "circle")
    else:
        colour_of = scales.colours(values.title, values.values(), "circle")
    shape_of = scales.shapes(kinds.title, kinds.values())
    tints = {name: colour_of.get(value, "") for name, value in values.items()}
    for side in sides:
        tree = side.tree
        side.shapes = [shape_of.get(value, "") for value in side.by_leaf(kinds)]
        side.dots = [colour or "" for colour in side.by_leaf(tints)]
        side.colours = _shared(tree, tints)
        shown = set(side.layout.shown.tolist()) if pies and side is sides[0] else set()
        side.pies = {
            node: [(colour_of[key], share) for key, share in pies[label].items() if share]
            for node, label in tree.labels.items()
            if label in pies and node in shown
        }


def _shared(tree: Tree, tints: dict[str, str]) -> list[str]:
    """A branch has the colour that all tips below it have."""
    if not tints:
        return [INK] * tree.n_nodes
    colours = [tints.get(name) or INK for name in tree.names] + [""] * (tree.n_nodes - tree.n_tips)
    for node, parent in enumerate(tree.parents[:-1].tolist()):
        colours[parent] = colours[node] if colours[parent] in ("", colours[node]) else INK
    return colours


def _colour_branches(key: str, sides: list[Side], scales: Scales) -> None:
    """A few numbers are categories, so that the legend has each."""
    values = [_on_branches(side.tree, key) for side in sides]
    for side, own in zip(sides, values, strict=True):
        top = halves(side.tree) if side.note else []  # A root that is only for the drawing halves one branch.
        if known := [own[node] for node in top if node in own]:
            own.update(dict.fromkeys(top, sum(known) if key == "length" else known[0]))
    distinct, title = {value for own in values for value in own.values()}, _title_of(key, sides)
    is_few = len(distinct) <= _MOST_LISTED
    colour_of = (scales.categories if is_few else scales.colours)(title, distinct, "line")
    for side, own in zip(sides, values, strict=True):
        side.colours = [colour_of.get(own.get(node), INK) for node in range(side.tree.n_nodes)]


def _title_of(key: str, sides: list[Side]) -> str:
    is_support = any(key in side.tree.node_support for side in sides)
    return f"{kind_title(key)} (%)" if is_support else "ω" if key == "omega" else one_line(key)


def _on_branches(tree: Tree, key: str) -> dict[int, Any]:
    written: dict[int, Any] = {node: notes[key] for node, notes in tree.annotations.items() if key in notes}
    if not written:
        values = 100 * shared_at_root(tree)[key] if key in tree.node_support else None
        values = tree.lengths[:-1] if values is None and key == "length" else values
        written = dict(enumerate([] if values is None else np.round(values, 10).tolist()))
    try:
        numbers = {node: float(text) for node, text in written.items()}
    except ValueError:
        return written
    return {node: value for node, value in numbers.items() if not np.isnan(value)}


def _coloured(track: Track, scales: Scales) -> Track:
    if track.kind == "strip":
        is_direct = not any(value in scales.palette for value in track.values)
        colour_of = scales.direct(track.values) if is_direct else None
        return replace(track, colour_of=colour_of or scales.categories(track.title, track.values, "box"))
    if track.kind == "heatmap":
        title = track.title or ", ".join(column.title for column in track.columns[:3]) + ", …" * (
            len(track.columns) > 3
        )
        return replace(track, colour_of=scales.ramp(title, track.values, track.colors, track.range))
    return track


def _mark_differences(first: Side, second: Side) -> Legend:
    names = first.tree.names
    masks = [side.tree.split_masks(names) for side in (first, second)]
    for side, own, other in zip((first, second), masks, masks[::-1], strict=True):
        theirs = set(other.values())
        side.marked = {node for node, mask in own.items() if mask not in theirs}
    if distance := len(set(masks[0].values()) ^ set(masks[1].values())):
        return Legend("", (Key(f"Split in one tree only (RF distance {distance:,})", MARK, "line"),))
    return Legend("The two trees have the same splits.")
