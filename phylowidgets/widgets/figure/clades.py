"""Named clades: what `clades=` may hold, and where each is in a tree."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from phylowidgets.core import PhyloError, Tree, suggest
from phylowidgets.core.names import one_or_many
from phylowidgets.core.trees.ordering import common_ancestor

from ..colours import is_colour

STYLES = ("bracket", "shading", "triangle")
_KEYS = ("tips", "style", "color")


class NamedClade(NamedTuple):
    name: str
    node: int
    style: str
    colour: str


def described(entry: Any) -> dict[str, Any]:
    """An entry of `clades=` in its long form."""
    given = dict(entry) if isinstance(entry, Mapping) else {"tips": entry}
    return given | {"tips": one_or_many(given.get("tips", ()))}


def checked_clades(clades: Any, tree: Tree, earlier: Mapping[str, Any]) -> dict[str, Any]:
    """The `earlier` ones may have lost their tips with a change of tree."""
    if not isinstance(clades, Mapping):
        raise PhyloError("Give the clades by their names, as in clades={'Apes': ['human', 'gibbon']}.")
    checked = {}
    for name, entry in clades.items():
        given = described(entry)
        for key in given:
            if key not in _KEYS:
                raise PhyloError(f"The clade {name!r} has no {key!r}. {suggest(key, _KEYS)}")
        if not given["tips"]:
            raise PhyloError(
                f"Give the clade {name!r} some tips. It is the smallest clade that holds them all."
            )
        if given["tips"] != described(earlier.get(name, ()))["tips"]:
            for tip in given["tips"]:
                tree.tip(tip)
        if given.get("style") not in (None, *STYLES):
            raise PhyloError(
                f"No style of clade is named {given['style']!r}. {suggest(given['style'], STYLES)}"
            )
        if given.get("color") is not None and not is_colour(given["color"]):
            raise PhyloError(
                f"The clade {name!r} has the color {given['color']!r}. Write it as '#0072b2' or 'red'."
            )
        checked[str(name)] = given if isinstance(entry, Mapping) else given["tips"]
    return checked


def node_with(tree: Tree, names: Collection[str]) -> int | None:
    """The node that has just these tips below it."""
    if not names or not all(name in tree._tips for name in names):
        return None
    node = common_ancestor(tree, names)
    return node if len(tree.clade(node)) == len(set(names)) else None
