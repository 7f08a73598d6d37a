"""The hooks through which plugins, built-in or not, offer their parts."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from phylowidgets.core import Alphabet, SubstitutionModel, Term

    from .analysis import Analysis
    from .dataset import Dataset
    from .format import Format
    from .method import Method
    from .notation import Notation

PROJECT = "phylowidgets"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def phylowidgets_models() -> "Iterable[SubstitutionModel]":
    """The plugin's substitution models."""
    return ()


@hookspec
def phylowidgets_terms() -> "Iterable[Term]":
    """The plugin's terms for model strings, such as +G."""
    return ()


@hookspec
def phylowidgets_notations() -> "Iterable[Notation]":
    """The plugin's ways to write a model, such as MIX{…}."""
    return ()


@hookspec
def phylowidgets_alphabets() -> "Iterable[Alphabet]":
    """The plugin's kinds of data."""
    return ()


@hookspec
def phylowidgets_methods() -> "Iterable[Method]":
    """The plugin's inference methods."""
    return ()


@hookspec
def phylowidgets_analyses() -> "Iterable[Analysis]":
    """The plugin's tests, measures of support and other analyses."""
    return ()


@hookspec
def phylowidgets_formats() -> "Iterable[Format]":
    """The plugin's file formats."""
    return ()


@hookspec
def phylowidgets_datasets() -> "Iterable[Dataset]":
    """The plugin's example alignments."""
    return ()
