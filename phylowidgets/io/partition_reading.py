"""Reading partition files, and fitting an alignment to one."""

import re
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.partition import Partition

from ..core.errors import PhyloError
from ..host.partitioning import as_partition as checked_partition
from .conversion import as_alignment
from .formats.nexus_matrix import read_schemes
from .gene_files import keep_sites_of, names_files, read_gene_files
from .genes import GeneReader, is_folder
from .messages import about
from .partitions import partition_finder, raxml
from .partitions.schemes import Choice, Schemes, as_partition
from .text import Source, load_text, name_of

_NEXUS = re.compile(r"(?im)\A\s*+(?:#\s?nexus|\[)|^[ \t]*+(?:begin\s+\w+\s*;|charset\s[^;\n]*+;)")


def read_partitions(source: Source, *, scheme: Choice = None, encoding: str | None = None) -> Partition:
    """Read the parts of an alignment, and their models, from a path, an open file or a file's bytes.

    NEXUS (as PAUP*, MrBayes and IQ-TREE write it), RAxML's and RAxML-NG's files, and PartitionFinder's .cfg and
    best_scheme.txt are read. A folder gives its genes, as `pw.read_alignment` joins them.

    Args:
        scheme: which of the file's partitions to take, by name; or a list of the charsets that are the parts.
        encoding: for text that is not UTF-8, UTF-16 or Windows-1252.
    """
    if is_folder(source):
        genes = GeneReader(encoding=encoding).folder(str(source))
        ends = accumulate(gene.n_sites for gene in genes.values())
        return Partition(
            {name: range(end - genes[name].n_sites, end) for name, end in zip(genes, ends, strict=True)}
        )._from_file()
    with about(name_of(source)):
        parts = schemes_in(load_text(source, encoding).text).choose(scheme)
        if names_files(parts):
            return read_gene_files(parts, source, GeneReader(encoding=encoding))[1]
        return as_partition(parts)


def keep_parts(alignment: Any, parts: Mapping[str, Any]) -> tuple[Alignment, Partition]:
    """The alignment without the sites that are in no part, and the parts as they are numbered in it.

    alignment, parts = pw.keep_parts(alignment, parts)
    """
    return keep_sites_of(as_alignment(alignment), checked_partition(parts))


def schemes_in(text: str) -> Schemes:
    if partition_finder.RESULT.search(text):
        return partition_finder.read_result(text)
    if partition_finder.CONFIGURATION.search(text) and not re.match(r"(?i)\s*#\s?nexus", text):
        return partition_finder.read_configuration(text)
    if _NEXUS.search(text):
        return read_schemes(text)
    if re.match(r"\s*+(?:>|[0-9]+[ \t]+[0-9]+\s)", text):
        raise PhyloError(
            "This is an alignment, and it defines no parts. Give the partition file that goes with it."
        )
    return raxml.read(text)
