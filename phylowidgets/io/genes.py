"""`pw.concatenate`: one alignment from the alignments of several genes."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import Alphabet, as_alphabet
from phylowidgets.core.data.concatenation import concatenated
from phylowidgets.core.data.guessing import doubtful_genes

from ..core.errors import PhyloError, listing, silenced, warn
from ..core.names import check_names
from ..host.format import ReadOptions
from ..host.registry import registered
from .alignment_file import alignment_in, read_file
from .conversion import as_alignment
from .messages import about
from .opening import open_source

_PACKED = re.compile(r"(?i)\.(gz|bz2|xz)$")
_READ_ONLY_ENDINGS = (".aln", ".clw", ".sto", ".stk", ".maf", ".meg", ".msf", ".pir", ".xmfa", ".mfa", ".fsa")


def concatenate(
    genes: Mapping[str, Any] | Iterable[str | os.PathLike[str]] | str | os.PathLike[str],
    *,
    alphabet: Alphabet | str | None = None,
) -> Alignment:
    """One alignment from several genes, joined by the names of the taxa. Its `charsets` are the genes.

        pw.concatenate({"COI": coi, "28S": "rrna.fasta"})
        pw.concatenate("genes/")

    A taxon that a gene lacks gets missing data there. DNA and protein may be mixed.

    Args:
        genes: alignments or paths by name, a list of paths, or a folder. A file's name without its ending
            names its gene.
        alphabet: the kind of data in all of the files, if it should not be found from each.
    """
    reader = GeneReader(ReadOptions(alphabet=None if alphabet is None else as_alphabet(alphabet)))
    if isinstance(genes, str | os.PathLike):
        return concatenated(reader.folder(genes))
    if not isinstance(genes, Mapping):
        paths = list(genes) if isinstance(genes, Iterable) else [genes]
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise PhyloError("Give each gene a name, as in pw.concatenate({'COI': coi, '28S': rrna}).")
        genes = _by_stem(sorted(map(Path, paths), key=_natural))
    check_names(genes, "gene")
    return concatenated(reader.read(genes))


def separate_genes(genes: Any) -> dict[str, Any]:
    """Genes by name, each an alignment or a path. Nothing is read, so that one bad file need not end the rest.

    They come from a dictionary, a list, a folder, or the parts or charsets of one alignment.
    """
    if is_folder(genes):
        files = [
            p for p in sorted(Path(genes).expanduser().iterdir(), key=_natural) if not p.name.startswith(".")
        ]
        genes = [path for path in files if _is_named_as_alignment(path)]
        if others := [path.name for path in files if path not in set(genes)]:
            warn(f"By their endings these are no alignments, and they were left out: {listing(others, 10)}.")
    elif not isinstance(genes, Mapping | list | tuple):
        whole = as_alignment(genes)
        if not (parts := whole.partition or whole.charsets):
            raise PhyloError(
                "The alignment has no parts to take as genes. Give a list of genes, or a folder of them."
            )
        genes = {name: whole.divided(None).select(sites=sites) for name, sites in parts.items()}
    if not isinstance(genes, Mapping):
        paths = all(isinstance(gene, str | os.PathLike) for gene in genes)
        genes = (
            _by_stem(map(Path, genes)) if paths else {f"gene {n}": g for n, g in enumerate(genes, start=1)}
        )
    if not genes:
        raise PhyloError("There are no genes. Give one or more alignments, or a folder that holds them.")
    check_names(genes, "gene")
    return dict(genes)


def is_folder(source: object) -> bool:
    try:  # An empty path would be taken for the current folder.
        return isinstance(source, str | os.PathLike) and source != "" and Path(source).expanduser().is_dir()
    except (OSError, ValueError, RuntimeError):
        return False


@dataclass(frozen=True)
class GeneReader:
    """Reads the files of several genes with the same options."""

    options: ReadOptions = field(default_factory=ReadOptions)
    format: str | None = None
    encoding: str | None = None

    def read(self, genes: Mapping[str, Any]) -> dict[str, Alignment]:
        found = {}
        for name, gene in genes.items():
            if isinstance(gene, str | os.PathLike):
                found[name] = read_file(gene, self.options, self.format, self.encoding)
            else:
                with about(f"The gene {name!r}"):
                    found[name] = as_alignment(gene)
        return self.settled(found, genes)

    def folder(self, folder: str | os.PathLike[str]) -> dict[str, Alignment]:
        if not is_folder(folder):
            raise PhyloError(
                f"{str(folder)[:200]!r} is not a folder. Give a folder of genes, or a list of files."
            )
        try:
            entries = sorted(Path(folder).expanduser().iterdir(), key=_natural)
        except OSError as error:
            raise PhyloError(f"Cannot open the folder {folder} ({error.strerror}).") from None
        found = {path: self._if_alignment(path) for path in entries if not path.name.startswith(".")}
        genes = {path: gene for path, gene in found.items() if gene is not None}
        others = listing((path.name for path in found if path not in genes), 10)
        if not genes:
            raise PhyloError(
                f"The folder {folder} holds no alignment (its entries: {others}). Put one file for each gene in it."
            )
        if len(genes) < len(found):
            warn(f"In the folder {folder}, these are no alignments and were left out: {others}.")
        paths = _by_stem(genes)
        return self.settled({name: genes[path] for name, path in paths.items()}, paths)

    def settled(self, genes: dict[str, Alignment], sources: Mapping[str, Any]) -> dict[str, Alignment]:
        """A gene with too few letters to tell its kind of data takes that of the others."""
        for name, usual in ({} if self.options.alphabet else doubtful_genes(genes)).items():
            gene, again = genes[name], None
            if isinstance(sources[name], str | os.PathLike):
                with silenced(), suppress(PhyloError):
                    again = read_file(
                        sources[name], replace(self.options, alphabet=usual), self.format, self.encoding
                    )
            genes[name] = again or gene
            if gene.has_data.any():
                warn(
                    f"The gene {name!r} could be {gene.alphabet.name} or, like the others, {usual.name}. It was "
                    f"taken as {genes[name].alphabet.name}. If that is wrong, read it with alphabet= and give it to "
                    "pw.concatenate."
                )
        return genes

    def _if_alignment(self, path: Path) -> Alignment | None:
        """A file that is named or begins like an alignment must be one: a gene is never lost to a fault."""
        named_so = _is_named_as_alignment(path)
        if not path.is_file() and (path.exists() or not named_so):
            return None
        with about(str(path)):
            try:
                loaded, format = open_source(path, self.format, self.encoding)
            except PhyloError:
                if named_so or not os.access(path, os.R_OK):
                    raise
                return None
            return alignment_in(loaded, format, self.options)


def _is_named_as_alignment(path: Path) -> bool:
    endings = [ending for f in registered("format") if f.write_alignment for ending in f.extensions]
    return Path(_PACKED.sub("", path.name)).suffix.lower() in (*endings, *_READ_ONLY_ENDINGS)


def _by_stem(paths: Iterable[Path]) -> dict[str, Path]:
    named: dict[str, Path] = {}
    for path in paths:
        stem = Path(_PACKED.sub("", path.name)).stem
        if stem in named:
            raise PhyloError(
                f"{named[stem]} and {path} would both be the gene {stem!r}. Remove one if they hold the same data; "
                "if not, rename one."
            )
        named[stem] = path
    return named


def _natural(path: Path) -> tuple[list[str | int], str]:
    """Sorts 'gene2' before 'gene10'."""
    pieces = re.split(r"([0-9]{1,18})", path.name.casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], str(path)
