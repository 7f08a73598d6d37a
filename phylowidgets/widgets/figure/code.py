"""The Python that makes a figure as it stands."""

import os
import re
from typing import Any

from phylowidgets.core import PhyloError, Tree
from phylowidgets.core.trees.ordering import common_ancestor

from ..source import Namer, listed, written
from . import checks
from .by_tip import pandas_of
from .clades import described
from .settings import SETTINGS, Figure

_LONGEST_LINE = 100
_NEED_THE_STEPS = ("collapsed", "clades")
_FROM_FILES = ("metadata", "compare", "pies")


def code_of(figure: Figure, name_of: Namer) -> str:
    """With its imports."""
    body = "\n".join(statements(figure, "widget", name_of))
    pandas = "import pandas as pd\n" * bool(re.search(r"\bpd\.(DataFrame|Series)\(", body))
    return f"{pandas}import phylowidgets as pw\n\n{body}\nwidget\n"


def statements(
    figure: Figure, variable: str, name_of: Namer, *, with_settings: bool = True, instead: object = None
) -> list[str]:
    """`instead` is a result that has the tree as the steps have left it."""
    source, steps = (figure._source, figure._history()) if instead is None else (instead, [])
    has_alignment = bool(name_of(source))
    if not (isinstance(source, str | os.PathLike) or name_of(source)):
        source, steps = figure.tree, []
    settings = _settings(figure, name_of, has_alignment=has_alignment) if with_settings else {}
    # A clade is one of the tree as the steps leave it.
    later = {
        name: settings.pop(name) for name in (*_NEED_THE_STEPS, "midpoint") if steps and name in settings
    }
    arguments = [
        written(source, name_of),
        *(listed((), {name: value}, name_of) for name, value in settings.items()),
    ]
    lines = [f"{variable} = pw.TreeWidget({', '.join(arguments)})"]
    if len(lines[0]) > _LONGEST_LINE:
        lines = [f"{variable} = pw.TreeWidget(", *(f"    {argument}," for argument in arguments), ")"]
    midpoint = True
    for step in steps:
        if step.name in ("tree", "midpoint"):
            lines.append(f"{variable}.{step.name} = {written(step.arguments[0], name_of)}")
            midpoint = step.arguments[0] if step.name == "midpoint" else midpoint
        else:
            lines.append(f"{variable}.{step.name}({listed(step.arguments, step.options, name_of)})")
    if steps and with_settings and figure.midpoint != midpoint:
        lines.append(f"{variable}.midpoint = {figure.midpoint}")
    return lines + [
        f"{variable}.{name} = {written(later[name])}" for name in _NEED_THE_STEPS if name in later
    ]


def changed_settings(figure: Figure) -> dict[str, Any]:
    """Those that are not at their defaults."""
    settings: dict[str, Any] = {}
    for name in SETTINGS:
        value: Any = getattr(figure, name)
        usual: Any = figure.trait_defaults(name)
        if not (
            value is usual or (isinstance(value, str | list | tuple | dict) and (value == usual or not value))
        ):
            settings[name] = pandas_of(value)
    for name in settings.keys() & {"support", "min_support", "branch_colors"}:
        try:
            getattr(checks, name)(settings[name], figure._trees())
        except PhyloError:  # It is from an earlier tree, and shows nothing of this one.
            settings[name] = None
    return settings | ({"clades": _clades(figure, figure._drawn)} if figure.clades else {})


def _settings(figure: Figure, name_of: Namer, *, has_alignment: bool) -> dict[str, object]:
    settings = changed_settings(figure)
    for name in settings.keys() & _FROM_FILES:
        if isinstance(given := figure._given.get(name), str | os.PathLike) or (
            given is not None and name_of(given)
        ):
            settings[name] = given
    if figure.tracks and not has_alignment:
        settings["tracks"] = [
            {**entry, "values": track.alignment}
            if isinstance(entry, dict) and track.alignment
            else track.alignment or entry
            for entry, track in zip(figure.tracks, figure._tracks(), strict=True)
        ]
    return settings


def _clades(figure: Figure, tree: Tree) -> dict[str, object]:
    """Those that are drawn, each by tips that give the same clade in the tree as it is now."""
    clades: dict[str, object] = {}
    for name, entry in figure.clades.items():
        node = figure._named_clade(name, tree)
        if node is not None:
            tips, members = described(entry)["tips"], tree.clade(node)
            if not (set(tips) <= set(members) and common_ancestor(tree, tips) == node):
                tips = [members[0], members[-1]]
            clades[name] = entry | {"tips": tips} if isinstance(entry, dict) else tips
    return clades
