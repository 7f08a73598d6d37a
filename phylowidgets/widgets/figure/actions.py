"""What a click on a figure asks for, in a notebook or in the file viewer."""

import io
from typing import Any

from phylowidgets.core import PhyloError

from .clades import described, node_with
from .controls import use_control
from .settings import Figure

ACTIONS = ("set", "reroot", "midpoint", "ladderize", "rotate", "collapse", "name")


def act(figure: Figure, message: dict[str, Any]) -> None:
    """A branch is named by the tips below it, which stays true whatever else has changed meanwhile."""
    tips, drawn = list(message.get("clade", ())), figure._drawn
    match message["action"]:
        case "set":
            use_control(figure, message["id"], message["value"])
        case "reroot":
            others = sorted(set(drawn.names).difference(tips))
            figure.reroot(min(tips, others, key=len))
        case "midpoint":
            figure.midpoint_root()
        case "ladderize":
            figure.ladderize(reverse=drawn.ladderize().names == drawn.names)
        case "rotate":
            figure.rotate([tips[0], tips[-1]])
        case "collapse":
            _collapse(figure, tips)
        case "name":
            _name(figure, tips, message["name"].strip())
        case other:
            raise PhyloError(f"A figure cannot {other!r}.")


def file_of(figure: Figure, what: str, stem: str = "tree") -> tuple[str, bytes]:
    """`what` is "newick", or a format of the figure."""
    if what == "newick":
        return f"{stem}.nwk", f"{figure.tree.to_newick()}\n".encode()
    figure.save(file := io.BytesIO(), format=what)
    return f"{stem}.{what}", file.getvalue()


def _names_of(figure: Figure, tips: list[str]) -> list[str]:
    return [name for name in figure.clades or () if figure._members.get(name) == frozenset(tips)]


def _collapse(figure: Figure, tips: list[str]) -> None:
    """Or expand. A clade that its name made a triangle keeps the name, on a bracket."""
    named = {name: described(figure.clades[name]) for name in _names_of(figure, tips)}
    triangles = {
        name: own for name, own in named.items() if (own.get("style") or figure.clade_style) == "triangle"
    }
    others = [clade for clade in figure.collapsed if set(clade) != set(tips)]
    with figure._changing():
        figure.collapsed = others if triangles or len(others) < len(figure.collapsed) else [*others, tips]
        if triangles:
            figure.clades = figure.clades | {
                name: own | {"style": "bracket"} for name, own in triangles.items()
            }


def _name(figure: Figure, tips: list[str], name: str) -> None:
    """An empty name takes the old one away."""
    if node_with(figure._drawn, tips) is None:
        raise PhyloError("Those tips are no clade of the first tree.")
    old, clades = _names_of(figure, tips), dict(figure.clades or {})
    if name in clades and name not in old:
        raise PhyloError(f"Another clade is named {name!r}. Remove that one first, under Figure.")
    entries = [clades.pop(each) for each in old] or [list(dict.fromkeys([tips[0], tips[-1]]))]
    if not old and any(set(clade) == set(tips) for clade in figure.collapsed):
        entries = [{"tips": entries[0], "style": "triangle"}]
    figure.clades = (clades | {name: entries[0]} if name else clades) or None
