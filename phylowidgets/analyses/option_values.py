"""From what a user gives for an analysis's option, in Python, at a flag or in a form, to what the analysis gets."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from phylowidgets import io
from phylowidgets.core import Alignment, Model, Partition, PhyloError, Tree, suggest
from phylowidgets.core.names import one_or_many, split_at_commas
from phylowidgets.host import Analysis, Option, Taxa
from phylowidgets.host.model_strings import is_automatic, split_outside_braces
from phylowidgets.host.model_strings import model as parse_model
from phylowidgets.host.options import check_known
from phylowidgets.host.partitioning import as_partition
from phylowidgets.host.pending_model import PendingModel


def checked_options(
    analysis: Analysis, given: Mapping[str, Any], data: Alignment | Sequence[Tree] | None
) -> Any:
    """An instance of the analysis's options, checked against the subject's alignment or trees, if any."""
    known = {option.name: option for option in analysis.describe_options()}
    check_known(given, known, f"The analysis {analysis.name!r}")
    sources = [data] if isinstance(data, Alignment) else data or ()
    names = None if data is None else [*{name: None for source in sources for name in source.names}]
    values = {}
    for name, option in known.items():
        value = given.get(name, option.default)
        if option.required and value is None:
            raise PhyloError(
                f"The analysis {analysis.name!r} needs the option {name!r}. {option.help}".strip()
            )
        values[name] = _converted(option, value, names) if name in given or value else value
    options = analysis.options(**values)
    if analysis.check is not None and isinstance(data, Alignment):
        analysis.check(data, options)
    return options


def trees_from(value: Any) -> tuple[Tree, ...]:
    """The trees in a tree, Newick text or a file, or in a list of those."""
    if _is_file(value):
        return tuple(io.read_trees(value))
    if isinstance(value, str):
        return tuple(io.read_trees(value.encode())) if value.count(";") > 1 else (io.as_tree(value),)
    if isinstance(value, list | tuple):
        return tuple(tree for item in value for tree in trees_from(item))
    try:
        return (io.as_tree(value),)
    except PhyloError:
        if not isinstance(value, Iterable):
            raise
    return tuple(io.as_trees(value))


def _converted(option: Option, value: Any, names: Sequence[str] | None) -> Any:
    if option.is_plain:
        return option.checked(value)
    if value is None and option.optional:
        return None
    try:
        result = (
            _taxa(value, names) if option.type is Taxa else _CONVERTERS[option.type, option.several](value)
        )
        if isinstance(result, tuple) and not result and option.default != ():
            raise PhyloError("It is empty. Give one or more.")
        for word in result if option.choices else ():
            option.checked(word)
    except PhyloError as error:
        raise PhyloError(f"In the option {option.name!r}: {error}") from None
    return result


def _is_file(value: Any) -> bool:
    if isinstance(value, str):
        is_newick = value.lstrip().startswith(("(", "[")) or value.rstrip().endswith(";")
        return not is_newick or os.path.isfile(value)  # noqa: PTH113 - Path raises for a name that is too long
    return isinstance(value, os.PathLike | bytes) or (hasattr(value, "read") and hasattr(value, "closed"))


def _tree(value: Any) -> Tree:
    return io.read_tree(value) if _is_file(value) else io.as_tree(value)


def _taxa(value: Any, names: Sequence[str] | None) -> Taxa:
    """A set has no order, so it gets that of the alphabet."""
    items, known = (
        sorted(value, key=str) if isinstance(value, set | frozenset) else one_or_many(value),
        set(names or ()),
    )
    for item in items:
        if not isinstance(item, str):
            raise PhyloError(f"Taxa are given by their names, not as {item!r}.")
    for name in (found := split_at_commas(items, known)):
        if names is not None and name not in known:
            raise PhyloError(f"There is no taxon named {name!r}. {suggest(name, names)}")
    return Taxa(found)


def _file(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise PhyloError(f"Give the path of a file, not {value!r}.")
    path = Path(value).expanduser()
    if not os.path.exists(path) or path.is_dir():  # noqa: PTH110 - as above
        raise PhyloError(f"There is no file {str(value)!r}. Check its name and its folder.")
    return path


def _model(value: Any) -> Any:
    """One that is still to be chosen is settled when the analysis begins."""
    return value if is_automatic(value) or isinstance(value, PendingModel) else parse_model(value)


def _parts(value: Any) -> Partition:
    return as_partition(value) if isinstance(value, Mapping) else io.read_partitions(value)


def _pieces(value: Any) -> list[Any]:
    """The items of a list, with text cut at its commas."""
    return [
        piece.strip() if isinstance(piece, str) else piece
        for item in one_or_many(value)
        for piece in (split_outside_braces(item, ",") if isinstance(item, str) else [item])
    ]


def _words(value: Any) -> tuple[str, ...]:
    if not all(isinstance(word, str) for word in _pieces(value)):
        raise PhyloError(f"Give a list of words, not {value!r}.")
    return tuple(_pieces(value))


_CONVERTERS: dict[tuple[type, bool], Callable[[Any], Any]] = {
    (Tree, False): _tree,
    (Tree, True): trees_from,
    (Path, False): _file,
    (Model, False): _model,
    (Model, True): lambda value: tuple(map(parse_model, _pieces(value))),
    (Partition, False): _parts,
    (str, True): _words,
}
