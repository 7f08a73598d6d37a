"""Writing alignments, trees and tables."""

import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import SET_OF_STATES
from phylowidgets.core.data.joining import columns_by_kind, missing_codes
from phylowidgets.core.data.partition import Partition

from ..core.errors import PhyloError, listing, warn
from ..host.format import Format, ReadOptions
from ..host.registry import lookup, registered
from .conversion import as_alignment, as_tree, as_trees
from .detection import format_of_path
from .partition_writing import format_of_ending, write_partitions
from .plain_text import Target, write_text
from .text import load_text, name_of

if TYPE_CHECKING:
    import pandas as pd

_PLAIN_NAME = re.compile(r"\w[\w.|-]*")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")


def write_alignment(
    alignment: Any, target: Target, *, format: str | None = None, partitions: Target | None = None
) -> None:
    """Write FASTA, PHYLIP or NEXUS to a path or an open file. Only NEXUS keeps charsets.

    The format follows from the path's ending unless it is given; '.gz' after that packs the file. A name
    that the format cannot hold exactly is refused, never changed.

    Args:
        partitions: where to write the charsets as a partition file: NEXUS for '.nex', and otherwise in RAxML's
            form. FASTA and PHYLIP need one to hold DNA beside protein.
    """
    alignment = as_alignment(alignment)
    chosen = _format(target, format, "alignments", lambda f: f.write_alignment)
    assert chosen.write_alignment is not None
    kinds = columns_by_kind(alignment)
    if len(kinds) > 1 and chosen.name != "nexus" and partitions is None:
        raise PhyloError(
            f"The {chosen.name} format cannot say which columns are {' and which '.join(k.name for k in kinds)}. Write "
            "NEXUS, or a partition file beside it with partitions='parts.txt'."
        )
    text = chosen.write_alignment(alignment if chosen.name == "nexus" else _without_sets(alignment, chosen))
    if reader := chosen.read_alignment:
        division = Partition(
            {k.name: sites for k, sites in kinds.items()}, alphabets={k.name: k.name for k in kinds}
        )
        options = (
            ReadOptions(partitions=division) if len(kinds) > 1 else ReadOptions(alphabet=next(iter(kinds)))
        )
        _check_names(alignment.names, text, chosen, lambda text: getattr(reader(text, options), "names", ()))
    if alignment.site_weights is not None:
        warn("The file holds each site once, without its weight. fit.save keeps the weights.")
    if partitions is not None:
        write_partitions(alignment, partitions, format=format_of_ending(partitions) or "raxml")
    write_text(text, target)


def _without_sets(alignment: Alignment, format: Format) -> Alignment:
    """Only NEXUS has a way to write a set of states, such as {01}."""
    symbols = list(alignment.alphabet.symbols)
    sets = np.isin(
        alignment.codes, [code for code, symbol in enumerate(symbols) if SET_OF_STATES.fullmatch(symbol)]
    )
    if not sets.any():
        return alignment
    warn(
        f"The {format.name} format has no sets of states such as {{01}}, so {sets.sum():,} were written as "
        "'?'. NEXUS keeps them."
    )
    return replace(alignment, codes=np.where(sets, missing_codes(alignment), alignment.codes))


def write_tree(tree: Any, target: Target, *, format: str | None = None) -> None:
    """Write one tree, with its support and annotations, as Newick or NEXUS. See `pw.write_alignment`."""
    write_trees([as_tree(tree)], target, format=format)


def write_trees(trees: Iterable[Any], target: Target, *, format: str | None = None) -> None:
    """Write several trees to one Newick or NEXUS file. See `pw.write_alignment`."""
    ours = as_trees(trees)
    if not ours:
        raise PhyloError("There are no trees to write.")
    chosen = _format(target, format, "trees", lambda f: f.write_trees)
    assert chosen.write_trees is not None
    text = chosen.write_trees(ours)
    if reader := chosen.read_trees:
        names = [name for tree in ours for name in tree.names]
        _check_names(names, text, chosen, lambda text: [name for tree in reader(text) for name in tree.names])
    write_text(text, target)


def write_table(table: "pd.DataFrame", target: Target) -> None:
    """Write a result's `.table` as CSV, or with tabs if the path ends in '.tsv'.

    Text that a spreadsheet would run as a formula, such as a taxon named '=A1', gets an apostrophe before it.
    """
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise PhyloError(f"Give a table, such as result.table, not {type(table).__name__}.")
    safe = table.astype(object).map(_as_text).rename(index=_as_text, columns=_as_text)
    safe = safe.rename_axis(
        index=[*map(_as_text, safe.index.names)], columns=[*map(_as_text, safe.columns.names)]
    )
    tabs = (name_of(target) or "").lower().removesuffix(".gz").endswith((".tsv", ".tab"))
    labelled = any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)
    text = safe.to_csv(sep="\t" if tabs else ",", index=labelled, lineterminator="\r\n")
    # A file that is open as text ends the lines in its own way, and Windows would add a second '\r'.
    write_text(text.replace("\r\n", "\n") if hasattr(target, "encoding") else text, target)


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _format(target: Target, name: str | None, things: str, writer: Callable[[Format], object]) -> Format:
    able = [format for format in registered("format") if writer(format)]
    chosen = format_of_path(name_of(target), able) if name is None else lookup("format", name)
    if not writer(chosen):
        raise PhyloError(
            f"Cannot write {things} as {chosen.name}. Choose from {listing(f.name for f in able)}."
        )
    return chosen


def _check_names(
    names: Sequence[str], text: str, format: Format, read: Callable[[str], Iterable[str]]
) -> None:
    """Reads the text back if any name is unusual, so that none is ever changed without a word."""
    unusual = [name for name in dict.fromkeys(names) if not _PLAIN_NAME.fullmatch(name)]
    if not unusual:
        return
    try:
        text = load_text(io.StringIO(text), None).text
        back = list(read(text)) if not format.recognises or format.recognises(text) else []
    except PhyloError:
        back = []
    if back != list(names):
        changed = sorted(set(unusual) - set(back)) or unusual
        raise PhyloError(
            f"The {format.name} format cannot hold some of these names exactly: {listing(changed)}. "
            "Rename them, or if they hold no line breaks write NEXUS, which can quote them."
        )
