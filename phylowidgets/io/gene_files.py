"""IQ-TREE's partition files that name a file for each gene, as in 'charset COI = coi.phy: 1-600;'."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.concatenation import concatenated
from phylowidgets.core.data.partition import Partition, ranges_of

from ..core.errors import PhyloError, listing
from .genes import GeneReader
from .messages import about
from .partitions.schemes import Parts, as_partition
from .text import Source


def names_files(parts: Parts) -> bool:
    return any(part.files for part in parts.values())


def refuse_without_path(parts: Parts) -> PhyloError:
    files = dict.fromkeys(file for part in parts.values() for file in part.files)
    return PhyloError(
        f"The parts are in other files ({listing(files, 3)}), which are looked for only when this file is given by "
        "its path. Give the path to pw.read_alignment, or join the genes with pw.concatenate."
    )


def read_gene_files(parts: Parts, source: Source, reader: GeneReader) -> tuple[Alignment, Partition]:
    """The files end to end, without the sites that no part takes, and the parts in that alignment."""
    if not isinstance(source, str | os.PathLike):
        raise refuse_without_path(parts)
    if homeless := [name for name, part in parts.items() if not part.files]:
        raise PhyloError(
            f"Some parts name their file, but {listing(homeless)} do not. Name it for each, as in "
            f"'charset {homeless[0]} = genes.phy: 1-600;'."
        )
    by_file: dict[Path, Parts] = {}
    for name, part in parts.items():
        for file in part.files:
            by_file.setdefault(_beside(Path(source).expanduser(), file, name), {})[name] = part
    divisions, genes = dict[str, Partition](), dict[str, Alignment]()
    for path, own in by_file.items():
        with about(str(path)):
            divisions[str(path)] = as_partition(own)
        own_reader = replace(reader, options=replace(reader.options, partitions=divisions[str(path)]))
        genes |= own_reader.read({str(path): path})
    genes = reader.settled(genes, {path: None if divisions[path].alphabets else path for path in genes})
    sites: dict[str, list[int]] = {name: [] for name in parts}
    start = 0
    for file, division in divisions.items():
        with about(file):
            gene, division = keep_sites_of(replace(genes[file], charsets={}), division)
        for name in division:
            sites[name] += (division.sites(name) + start).tolist()
        genes[file], start = gene, start + gene.n_sites
    partition = as_partition(
        {name: part._replace(ranges=ranges_of(sorted(sites[name]))) for name, part in parts.items()}
    )
    return replace(concatenated(genes), charsets=dict(partition)), partition


def keep_sites_of(alignment: Alignment, partition: Partition) -> tuple[Alignment, Partition]:
    partition = partition.within(alignment.n_sites)
    kept = np.flatnonzero(partition.part_of_site >= 0)
    if len(kept) == alignment.n_sites:
        return alignment, partition
    return alignment.select(sites=kept), partition.on_sites(kept)


def _beside(source: Path, written: str, part: str) -> Path:
    """As it is written; or, for a file that was made in another folder or on another machine, by its last steps."""
    steps = PureWindowsPath(written).parts
    for path in [
        source.parent / written,
        *(source.parent.joinpath(*steps[at:]) for at in range(len(steps))[-8:]),
    ]:
        with suppress(OSError, ValueError):
            if path.is_file():
                return path.resolve()
    raise PhyloError(
        f"The part {part!r} is in the file {written[:200]!r}, which is not in {source.parent.resolve()}. Put it "
        "beside the partition file."
    )
