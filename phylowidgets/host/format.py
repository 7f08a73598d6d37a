"""File formats as plugins."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import Alphabet
from phylowidgets.core.data.partition import Partition
from phylowidgets.core.trees.tree import Tree

from ..core.errors import PhyloError, listing


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user told `pw.read_alignment`. None means: find it from the text.

    `digits` is not the user's: it says that digits are states, where they could also be running counts.
    """

    alphabet: Alphabet | None = None
    names: Literal["first_word", "whole", "ten_columns"] | None = None
    dots: Literal["match", "missing"] | None = None
    interleaved: bool | None = None
    matrix: str | int | None = None
    partitions: Partition | None = None
    digits: bool = False

    def __post_init__(self) -> None:
        for option, choices in [
            ("names", ("first_word", "whole", "ten_columns")),
            ("dots", ("match", "missing")),
            ("interleaved", (True, False)),
        ]:
            if (value := getattr(self, option)) not in (*choices, None):
                raise PhyloError(f"{option}={value!r} is not valid. The choices are {listing(choices)}.")


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format for alignments, trees or both. Give the functions that it has.

    A reader gets text that is already unpacked and decoded, with '\\n' between lines. It raises `PhyloError`
    for a fault, and the file's name is put before the message. A writer returns text.

    Attributes:
        name: what users give as `format=`.
        summary: one line for `pw.plugins()`.
        recognises: whether text is in this format, judged from how it starts (leading blanks removed).
        extensions: the endings, such as '.fasta', that choose this format for writing.
    """

    name: str
    summary: str
    recognises: Callable[[str], object] | None = None
    extensions: tuple[str, ...] = ()
    read_alignment: Callable[[str, ReadOptions], Alignment | None] | None = None
    read_trees: Callable[[str], Iterable[Tree]] | None = None
    write_alignment: Callable[[Alignment], str] | None = None
    write_trees: Callable[[Sequence[Tree]], str] | None = None
