"""Reading alignments, in whatever form they were saved."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import Alphabet, as_alphabet
from phylowidgets.core.data.concatenation import concatenated
from phylowidgets.core.data.genetic_codes import code_of
from phylowidgets.core.data.partition import Partition
from phylowidgets.core.trees.tree import Tree

from ..core.errors import PhyloError
from ..host.format import Format, ReadOptions
from .alignment_file import alignment_in, refuse_as_empty
from .formats.nexus_matrix import read_schemes
from .gene_files import read_gene_files, refuse_without_path
from .genes import GeneReader, is_folder
from .messages import about
from .opening import notice_code_page, open_source
from .partition_reading import read_partitions
from .partitions.schemes import Choice, Part, Parts, Schemes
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
    matrix: str | int | None = None,
    partitions: Mapping[str, Any] | Source | None = None,
    scheme: Choice = None,
) -> Alignment:
    """Read an alignment from a path, an open file or a file's bytes.

    FASTA, PHYLIP, NEXUS, Clustal, Stockholm, MAF, MEGA, PIR, MSF and XMFA are read, packed with gzip or not.
    Everything is found from the content; where two readings are possible, a message names the option that decides.
    A folder, or a partition file that names a file for each gene, gives the genes joined as by `pw.concatenate`.

    Args:
        format: a format's name, as in `pw.plugins()`.
        alphabet: "dna", "protein", "codon", "binary", or another that is listed in `pw.plugins()`.
        encoding: for text that is not UTF-8, UTF-16 or Windows-1252.
        names: how much of a FASTA header or a PHYLIP row is the name.
        dots: whether '.' repeats the first row or is missing data.
        interleaved: whether PHYLIP or NEXUS rows come in blocks.
        matrix: which of a NEXUS file's matrices to read, by its title or its number from 1; "all" joins them.
        partitions: parts, or their file. They become the charsets, and each is read as its own kind of data, so
            that one file can hold both DNA and protein.
        scheme: which partition to take from a partition file that has several.
    """
    if partitions is not None:
        partitions = (
            Partition(partitions)
            if isinstance(partitions, Mapping)
            else read_partitions(partitions, scheme=scheme)
        )
    options = ReadOptions(
        alphabet=None if alphabet is None else as_alphabet(alphabet),
        names=names,
        dots=dots,
        interleaved=interleaved,
        matrix=matrix,
    )
    if partitions is not None and options.alphabet and (code := code_of(options.alphabet)):
        rest: dict[str, Any] = {"names": names, "dots": dots, "interleaved": interleaved, "matrix": matrix}
        bases = read_alignment(
            source, format=format, encoding=encoding, alphabet="dna", partitions=partitions, **rest
        )
        with about(name_of(source)):
            return _genes_as_codons(bases, code)
    if is_folder(source):
        alignment = concatenated(GeneReader(options, format, encoding).folder(str(source)))
        return _with_parts(alignment, partitions)
    with about(name_of(source)):
        loaded, chosen = open_source(source, format, encoding)
        found = alignment_in(loaded, chosen, replace(options, partitions=partitions))
        if found is None and (parts := _parts_in_other_files(loaded.text, chosen, scheme)):
            found = read_gene_files(parts, source, GeneReader(options, None, encoding))[0]
        return _with_parts(found or refuse_as_empty(chosen), partitions)


def _genes_as_codons(bases: Alignment, code: int) -> Alignment:
    """Each charset is a gene, which may end in a stop."""
    starts = {sites[0] for sites in bases.charsets.values() if sites[0] and sites[-1] - sites[0] < len(sites)}
    codons = replace(bases, breaks=tuple(sorted(starts.union(bases.breaks)))).as_codons(code)
    if split := [name for name in bases.charsets if name not in codons.charsets]:
        raise PhyloError(
            f"The part {split[0]!r} splits codons. Use whole genes as the parts, or read the data as DNA."
        )
    return codons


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
            if parts := _parts_in_other_files(loaded.text, chosen, None):
                raise refuse_without_path(parts)
            raise PhyloError(f"This {chosen.name} file has no alignment and no trees. Is it cut off?")
        notice_code_page(loaded, alignment.names if alignment else trees[0].names)
    return Contents(chosen.name, alignment, trees)


def _parts_in_other_files(text: str, format: Format, scheme: Choice) -> Parts | None:
    schemes = read_schemes(text) if format.name == "nexus" else Schemes()
    if any(isinstance(part, Part) and part.files for part in schemes.sets.values()):
        return schemes.choose(scheme)
    if schemes.sets:
        raise PhyloError(
            "This nexus file has no alignment, only sets of sites. Read those with pw.read_partitions, and the "
            "alignment from its own file."
        )
    return None


def _with_parts(alignment: Alignment, partition: Partition | None) -> Alignment:
    return (
        alignment
        if partition is None
        else replace(alignment, charsets=dict(partition.within(alignment.n_sites)))
    )
