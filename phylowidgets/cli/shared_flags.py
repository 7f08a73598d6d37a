"""The flags that `infer` and the analyses share: the data and their parts, the model, the run and the output."""

import re
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from phylowidgets import io
from phylowidgets.core import Alignment, Partition, PhyloError, by_number_of_states
from phylowidgets.core.errors import silenced
from phylowidgets.core.models.partitioned import LENGTHS
from phylowidgets.host import model as parse_model
from phylowidgets.host.model_strings import ModelLike, is_automatic
from phylowidgets.host.partitioning import partitioned
from phylowidgets.io.messages import about

_NEEDS_PARTS = (
    "is for an alignment in parts. Give those with -p FILE or --charsets, or give a folder of genes."
)


def add_data_flags(parser: ArgumentParser, *, parts: bool, also: str = "") -> None:
    parser.add_argument(
        "alignment",
        metavar="ALIGNMENT",
        help=f"a file in any format that is read, a folder with a file for each gene, or a partition file that names "
        f"such files{also}",
    )
    parser.add_argument("--format", help="the alignment's format, if it is not to be detected")
    parser.add_argument(
        "--alphabet", help="such as dna, protein, codon or codon2, if it is not to be detected"
    )
    sites = parser.add_mutually_exclusive_group()
    sites.add_argument("--variable-sites", action="store_true", help="leave out the constant sites, for +ASC")
    sites.add_argument(
        "--constant-sites",
        metavar="A,C,G,T",
        help="add so many constant sites of each state, for an alignment of SNPs",
    )
    sites.add_argument(
        "--own-states",
        action="store_true",
        help="give each character only the states that it has, in a part with its like",
    )
    parser.set_defaults(
        partitions=None, charsets=False, no_partitions=not parts, parts_only=False, scheme=None
    )
    if not parts:
        return
    group = parser.add_argument_group("parts, each with a model of its own")
    source = group.add_mutually_exclusive_group()
    source.add_argument("-p", "--partitions", metavar="FILE", help="in NEXUS, RAxML or PartitionFinder form")
    source.add_argument(
        "--charsets", action="store_true", help="take the parts from the alignment's own charsets"
    )
    source.add_argument("--no-partitions", action="store_true", help="give all files of a folder one model")
    group.add_argument("--scheme", metavar="NAME", help="which to take, if the file has several partitions")
    group.add_argument("--parts-only", action="store_true", help="leave out the sites that are in no part")


def add_model_flags(parser: ArgumentParser, *, choice: bool = True, required: bool = False) -> None:
    """Without `choice`, the command names its models in some other way."""
    parser.set_defaults(model=None, merge=False)
    if choice:
        parser.add_argument(
            "-m",
            "--model",
            required=required,
            help="such as HKY+G4, or auto for the best by BIC; by default the partition file's, GTR+G4 or LG+G4",
        )
        parser.add_argument(
            "--merge", action="store_true", help="join parts for as long as that lowers the BIC"
        )
    # A list, since `infer` passes other values on to a method that has an option of this name.
    parser.add_argument(
        "--lengths",
        action="append",
        default=[],
        metavar="|".join(LENGTHS),
        help="how parts share their branch lengths; by default proportional",
    )


def add_run_flags(parser: ArgumentParser, outputs: str) -> None:
    parser.add_argument("--seed", type=int, metavar="N", help="one seed gives one result")
    parser.add_argument("--threads", type=int, metavar="N")
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="end with what there is after this long"
    )
    parser.add_argument("-o", "--output", metavar="PREFIX", help=f"also write {outputs}")
    parser.add_argument("--overwrite", action="store_true", help="replace the files of an earlier run")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def run_settings(arguments: Namespace) -> dict[str, Any]:
    settings = {name: getattr(arguments, name) for name in ("seed", "threads", "time_limit")}
    return settings | {"progress": not arguments.quiet}


def read_data(arguments: Namespace) -> tuple[Alignment, Partition | None]:
    """The alignment, and its parts if it is to have any."""
    try:
        return _with_sites_changed(arguments, *_read_data(arguments))
    except PhyloError as error:  # The mend is a flag here, and not a call.
        message = re.sub(r"`[^`]*keep_parts[^`]*`", "--parts-only", str(error))
        raise PhyloError(re.sub(r"\bscheme=(?=['\"])", "--scheme ", message)) from None


def _with_sites_changed(
    arguments: Namespace, alignment: Alignment, parts: Partition | None
) -> tuple[Alignment, Partition | None]:
    if arguments.variable_sites:
        alignment = alignment.divided(parts).variable_sites()
        return alignment.divided(None), alignment.partition
    if arguments.own_states:
        rest = dict(parts) if parts else alignment.charsets or {"others": tuple(range(alignment.n_sites))}
        alignment = by_number_of_states(replace(alignment, charsets=rest))
        models = {
            name: model
            for name, model in (parts.models if parts else {}).items()
            if name in alignment.charsets
        }
        return alignment, Partition(alignment.charsets, models=models)
    if arguments.constant_sites:
        if parts or not re.fullmatch(r"[0-9]{1,15}(,[0-9]{1,15})*", arguments.constant_sites):
            raise PhyloError(
                "--constant-sites takes counts such as 9000,6000,6000,9000, for an alignment without parts."
            )
        alignment = alignment.with_constant_sites(list(map(int, arguments.constant_sites.split(","))))
    return alignment, parts


def _read_data(arguments: Namespace) -> tuple[Alignment, Partition | None]:
    source, scheme = Path(arguments.alignment).expanduser(), arguments.scheme
    parts = io.read_partitions(arguments.partitions, scheme=scheme) if arguments.partitions else None
    alignment = io.read_alignment(
        arguments.alignment,
        format=arguments.format,
        alphabet=arguments.alphabet,
        partitions=parts,
        scheme=scheme,
    )
    if parts is None and not arguments.no_partitions:
        parts = _own_parts(source, alignment, scheme, asked=arguments.charsets)
    if parts is None:
        if arguments.parts_only or scheme:
            raise PhyloError(f"{'--scheme' if scheme else '--parts-only'} {_NEEDS_PARTS}")
        return alignment, None
    if alignment.alphabet.width > 1:  # The reader has turned the file's columns into sites.
        parts = Partition({name: alignment.charsets[name] for name in parts}, models=parts.models)
    with about(arguments.partitions or arguments.alignment):
        if arguments.parts_only:
            return io.keep_parts(alignment, parts)
        return alignment, parts.covering(alignment.n_sites)


def _own_parts(source: Path, alignment: Alignment, scheme: str | None, *, asked: bool) -> Partition | None:
    """Those of a folder or a list of gene files, and those of one file if they are asked for."""
    from phylowidgets.io.own_parts import lists_gene_files, scheme_names

    if not alignment.charsets:
        if asked:
            raise PhyloError(f"{source} has no charsets. Give a partition file with -p.")
        return None
    if lists_gene_files(source, scheme) or (asked and source.is_file() and scheme_names(source)):
        with silenced():  # Reading the alignment has given the notices.
            return io.read_partitions(source, scheme=scheme)
    return Partition(alignment.charsets) if asked or source.is_dir() else None


def asked_model(arguments: Namespace, name: str | None, parts: Partition | None) -> ModelLike | None:
    """The model that the flags ask for. A misspelling comes out here, before any work."""
    if parts is not None:
        lengths: Any = arguments.lengths[-1] if arguments.lengths else "proportional"
        return partitioned(parts, name, lengths=lengths, merge=arguments.merge)
    for flag in ("merge", "lengths"):
        if getattr(arguments, flag):
            raise PhyloError(f"--{flag} {_NEEDS_PARTS}")
    return name if name is None or is_automatic(name) else parse_model(name)
