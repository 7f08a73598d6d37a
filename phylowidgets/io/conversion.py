"""Alignments and trees from and to other libraries, none of which is imported until it is asked for."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.trees.tree import Tree

from ..core.errors import PhyloError, suggest
from .libraries import LIBRARIES, Library


def as_alignment(value: object) -> Alignment:
    """Our alignment from ours, or from Biopython's, cogent3's, scikit-bio's or DendroPy's."""
    if isinstance(value, Alignment):
        return value
    library = _library_of(value[0] if isinstance(value, list | tuple) and value else value)
    if library and (found := library.sequences(value)):
        return Alignment.from_sequences(found[0], alphabet=found[1])
    if isinstance(value, str | os.PathLike):
        mend = "Read a file with pw.read_alignment(path), or take an example with pw.datasets.load(name)."
    elif isinstance(value, Mapping):
        mend = "Make one with pw.Alignment.from_sequences(sequences)."
    elif isinstance(getattr(value, "alignment", None), Alignment):
        mend = "Give its .alignment."
    else:
        mend = "Give one from pw.read_alignment, Biopython, cogent3, scikit-bio or DendroPy."
    raise PhyloError(f"Expected an alignment, but got {_described(value)}. {mend}")


def as_tree(value: object) -> Tree:
    """Our tree from ours, a Newick string, or Biopython's, cogent3's, scikit-bio's or DendroPy's."""
    if isinstance(value, Tree):
        return value
    if isinstance(value, str) and (value.lstrip().startswith(("(", "[")) or value.rstrip().endswith(";")):
        return Tree.from_newick(value)
    library = _library_of(value)
    if library and (tree := library.tree(value)):
        return tree
    if isinstance(value, str | os.PathLike):
        mend = "Read a file with pw.read_tree(path), or give Newick text such as '(a,b,(c,d));'."
    elif isinstance(getattr(value, "tree", None), Tree):
        mend = "Give its .tree."
    else:
        mend = "Give one from pw.read_tree, Biopython, cogent3, scikit-bio or DendroPy, or Newick text."
    raise PhyloError(f"Expected a tree, but got {_described(value)}. {mend}")


def as_trees(values: object) -> list[Tree]:
    """A list of our trees, from any collection of what `as_tree` accepts."""
    library = _library_of(values)
    if (
        isinstance(values, str | Mapping)
        or not isinstance(values, Iterable)
        or (library and library.tree(values))
    ):
        raise PhyloError(f"Expected a list of trees, but got {_described(values)}. pw.read_trees gives one.")
    return [as_tree(value) for value in values]


def convert(value: Any, *, to: str) -> Any:
    """An alignment or a tree as another library's object, as in `pw.convert(fit.tree, to="dendropy")`.

    `to` is "biopython", "cogent3", "scikit-bio", "dendropy" or "phylowidgets".
    """
    libraries = {library.name: library for library in LIBRARIES}
    name = {"skbio": "scikit-bio", "bio": "biopython"}.get(str(to).lower(), str(to).lower())
    if name not in (*libraries, "phylowidgets"):
        raise PhyloError(f"Cannot convert to {to!r}. {suggest(name, [*libraries, 'phylowidgets'])}")
    source = _library_of(value)
    if isinstance(value, Tree | str) or hasattr(value, "tree") or (source and source.tree(value)):
        ours: Alignment | Tree = as_tree(value)
    else:
        ours = as_alignment(value)
    if name == "phylowidgets":
        return ours
    try:
        return (
            libraries[name].from_tree(ours)
            if isinstance(ours, Tree)
            else libraries[name].from_alignment(ours)
        )
    except ImportError as error:
        raise PhyloError(f"Cannot import {name} ({error}). Install it with: pip install {name}") from None


def _library_of(value: object) -> Library | None:
    packages = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    return next((library for library in LIBRARIES if library.package in packages), None)


def _described(value: object) -> str:
    if isinstance(value, str | os.PathLike):
        return repr(str(value)[:60])
    return "None" if value is None else f"an object of type {type(value).__name__}"
