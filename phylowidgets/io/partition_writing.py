"""Writing partition files for IQ-TREE, RAxML and ourselves."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.joining import columns_by_kind
from phylowidgets.core.data.partition import Partition, written_ranges

from ..core.errors import PhyloError, listing, silenced, warn
from .formats.nexus_commands import quoted
from .partition_reading import schemes_in
from .partitions.model_names import alphabet_of, for_raxml, model_and_alphabet
from .partitions.schemes import as_partition
from .plain_text import Target, write_text
from .text import name_of

_ENDINGS = {
    "nexus": (".nex", ".nexus", ".nxs"),
    "raxml": (".txt", ".part", ".partition", ".partitions", ".raxml"),
}
_KINDS = {"dna": "DNA", "protein": "AA", "binary": "BIN", "multistate": "MORPH"}
_RAXML_KINDS = {"protein": "PROT", "binary": "BIN", "multistate": "MULTI"}


def write_partitions(parts: Any, target: Target, *, format: str | None = None) -> None:
    """Write parts and their models as NEXUS or in RAxML's form, to a path or an open file.

    Args:
        parts: a `Partition`, a dict of sites, an alignment or its `charsets`, a partitioned model, or a fit of one.
        format: "nexus" or "raxml". By default '.nex' gives NEXUS, and '.txt' or '.part' RAxML's form.
    """
    partition = _partition_of(parts)
    chosen = str(format).lower() if format else format_of_ending(target)
    if chosen not in _ENDINGS:
        cause = f"Cannot write partitions as {format!r}" if format else "Cannot tell the format from the name"
        raise PhyloError(
            f"{cause}. Give format='nexus' or format='raxml', or end the name with '.nex' or '.txt'."
        )
    text = _nexus(partition) if chosen == "nexus" else _raxml(partition)
    _check_round_trip(partition, text, chosen)
    if chosen == "raxml" and "dna" in map(alphabet_of, partition.models.values()):
        warn(
            "The models are written as RAxML-NG spells them. RAxML 8 and IQ-TREE 2.0 take every model in such a file "
            "for one of protein: give IQ-TREE a NEXUS file, or write the parts without their models."
        )
    write_text(text, target)


def format_of_ending(target: Target) -> str | None:
    ending = Path((name_of(target) or "").lower().removesuffix(".gz")).suffix
    return next((format for format, endings in _ENDINGS.items() if ending in endings), None)


def _partition_of(given: Any) -> Partition:
    if isinstance(given, Mapping):
        return given if isinstance(given, Partition) else Partition(given)
    if isinstance(given, Alignment):
        return _with_kinds(given.partition or Partition(given.charsets), given)
    model = getattr(given, "model", given)  # A fit, which this layer cannot import.
    partition = getattr(model, "partition", None)
    if not isinstance(partition, Partition):
        raise PhyloError(
            f"There are no parts in this {type(given).__name__}. Give a partition, a dict of sites, an alignment with "
            "charsets, or a model from pw.partitioned or its fit."
        )
    models = model.parts if hasattr(model, "parts") else model.models
    kinds = {name: each.alphabet for name, each in models.items() if hasattr(each, "alphabet")}
    return Partition(
        _in_columns(partition, max((kind.width for kind in kinds.values()), default=1)),
        models={name: str(each) for name, each in models.items() if each is not None},
        alphabets={**partition.alphabets, **{name: kind.name for name, kind in kinds.items()}},
    )


def _with_kinds(partition: Partition, alignment: Alignment) -> Partition:
    kinds: dict[str, str] = {}
    for kind, sites in columns_by_kind(alignment).items():
        inside = np.zeros(alignment.n_sites, dtype=bool)
        inside[sites] = True
        kinds |= {name: kind.name for name in partition if inside[partition.sites(name)].all()}
    if mixed := [name for name in partition if name not in kinds]:
        raise PhyloError(f"The part {mixed[0]!r} holds several kinds of data. Give each kind its own part.")
    return Partition(
        _in_columns(partition, alignment.alphabet.width), models=partition.models, alphabets=kinds
    )


def _in_columns(partition: Partition, width: int) -> Partition:
    if width > 1:
        raise PhyloError(
            f"A site of these data takes {width} columns, and partition files count columns, so the parts would not "
            "read back as they are. Write the alignment as NEXUS, which keeps its charsets."
        )
    return partition


def _nexus(partition: Partition) -> str:
    lines = ["#NEXUS", "BEGIN SETS;"]
    several_kinds = len(set(partition.alphabets.values())) > 1
    for name, ranges in partition.ranges.items():
        kind = _KINDS.get(partition.alphabets.get(name, "")) if several_kinds else None
        lines.append(f"  CHARSET {quoted(name)} = {f'{kind}, ' if kind else ''}{written_ranges(ranges)};")
    if partition.models:
        models = {name: model for name, model in partition.models.items() if model != "auto"}
        entries = (f"    {models.get(name, '')}: {quoted(name)}" for name in partition)
        lines += ["  CHARPARTITION models =", ",\n".join(entries) + ";"]
        if automatic := [quoted(name) for name in partition.models if name not in models]:
            # IQ-TREE chooses wherever no model is named, and has no word for it.
            lines += ["END;", "BEGIN PHYLOWIDGETS;", f"  AUTO {' '.join(automatic)};"]
    return "\n".join([*lines, "END;"]) + "\n"


def _raxml(partition: Partition) -> str:
    if partition.is_open:
        raise PhyloError(
            "RAxML's files cannot say 'to the end'. Give the length with parts.within(alignment.n_sites), or "
            "write NEXUS."
        )
    lines = []
    for name, ranges in partition.ranges.items():
        model, kind = partition.models.get(name), partition.alphabets.get(name, "dna")
        if model == "auto" and kind != "protein":
            raise PhyloError(f"RAxML's files cannot leave the model of {name!r} to be chosen. Write NEXUS.")
        first = "AUTO" if model == "auto" else for_raxml(model) if model else _RAXML_KINDS.get(kind, "DNA")
        lines.append(f"{first}, {name} = {written_ranges(ranges, ', ')}\n")
    return "".join(lines)


def _check_round_trip(partition: Partition, text: str, format: str) -> None:
    try:
        with silenced():
            back = as_partition(schemes_in(text.replace("\r", "\n")).choose(None))
        changed = [
            name
            for name in partition
            if back.ranges.get(name) != partition.ranges[name]
            or _plain(back.models.get(name)) != _plain(partition.models.get(name))
        ]
    except PhyloError:
        changed = [name for name in partition if not re.fullmatch(r"[\w.]+", name)] or list(partition)
    if changed or "\0" in text:
        mend = "Rename them" + ", or write NEXUS, which can quote names" * (format == "raxml")
        raise PhyloError(
            f"The {format} format cannot hold the names or models of {listing(changed or partition)} exactly. {mend}."
        )


def _plain(model: str | None) -> str | None:
    return model_and_alphabet(model or "")[0]
