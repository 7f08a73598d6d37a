"""Reading alignments, in whatever form they were saved."""

import io
from dataclasses import dataclass
from typing import Literal

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import Alphabet, as_alphabet
from phylowidgets.core.trees.tree import Tree

from ..core.errors import PhyloError
from ..host.format import ReadOptions
from .messages import about
from .opening import notice_code_page, open_source
from .text import Source, name_of


@dataclass(frozen=True)
class Contents:
    """All that a file holds: an alignment, trees, or (in NEXUS) both."""

    format: str
    alignment: Alignment | None
    trees: tuple[Tree, ...]


def read_alignment(
    source: Source,
    *,
    format: str | None = None,
    alphabet: Alphabet | str | None = None,
    encoding: str | None = None,
    names: Literal["first_word", "whole", "ten_columns"] | None = None,
    dots: Literal["match", "missing"] | None = None,
    interleaved: bool | None = None,
) -> Alignment:
    """Read an alignment from a path, an open file or a file's bytes.

    FASTA, PHYLIP, NEXUS, Clustal, Stockholm, MAF and MEGA are read, packed with gzip or not. Everything is
    found from the content; where two readings are possible, a message names the option that decides.

    Args:
        format: a format's name, as in `pw.plugins()`.
        alphabet: "dna" or "protein".
        encoding: for text that is not UTF-8, UTF-16 or Windows-1252.
        names: how much of a FASTA header or a PHYLIP row is the name.
        dots: whether '.' repeats the first row or is missing data.
        interleaved: whether PHYLIP or NEXUS rows come in blocks.
    """
    options = ReadOptions(
        alphabet=None if alphabet is None else as_alphabet(alphabet),
        names=names,
        dots=dots,
        interleaved=interleaved,
    )
    with about(name_of(source)):
        loaded, chosen = open_source(source, format, encoding)
        alignment = chosen.read_alignment(loaded.text, options) if chosen.read_alignment else None
        if alignment is None:
            mend = "If it holds trees, use pw.read_tree." if chosen.read_trees else "It cannot be read."
            raise PhyloError(f"This {chosen.name} file has no alignment. {mend}")
        notice_code_page(loaded, alignment.names)
    return alignment


def read_contents(
    content: str | bytes | bytearray | memoryview,
    *,
    name: str | None = None,
    format: str | None = None,
    alphabet: Alphabet | str | None = None,
) -> Contents:
    """Read whatever some text or bytes hold, as from an upload or a cell. `name` is for messages alone.

    A string is taken as the content itself, and never as a path.
    """
    options = ReadOptions(alphabet=None if alphabet is None else as_alphabet(alphabet))
    with about(name):
        loaded, chosen = open_source(
            io.StringIO(content) if isinstance(content, str) else content, format, None
        )
        alignment = chosen.read_alignment(loaded.text, options) if chosen.read_alignment else None
        trees = tuple(chosen.read_trees(loaded.text)) if chosen.read_trees else ()
        if alignment is None and not trees:
            raise PhyloError(f"This {chosen.name} file has no alignment and no trees. Is it cut off?")
        notice_code_page(loaded, alignment.names if alignment else trees[0].names)
    return Contents(chosen.name, alignment, trees)
