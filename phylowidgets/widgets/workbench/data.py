"""The data of a Workbench and their parts, each with the Python that reads it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from phylowidgets import io
from phylowidgets.core import Alignment, Partition, PhyloError
from phylowidgets.core.errors import listing, silenced
from phylowidgets.io.messages import about
from phylowidgets.io.own_parts import is_partition_file, lists_gene_files, scheme_names

from ..source import Code, call
from .files import written_path
from .script import Script


@dataclass(frozen=True)
class Parts:
    """One way to divide the data: by a scheme in a file or, without a path, by their charsets.

    From a saved session it is `known`: the partition itself, and its Python with {} for the alignment.
    """

    label: str
    path: Path | None = None
    scheme: str | None = None
    known: tuple[Partition, str] | None = field(default=None, compare=False)

    def read(self, alignment: Alignment) -> Partition:
        if self.known:
            return self.known[0]
        return (
            io.read_partitions(self.path, scheme=self.scheme) if self.path else Partition(alignment.charsets)
        )

    def expression(self, alignment: str) -> str:
        if self.known:
            return self.known[1].replace("{}.charsets", f"{alignment}.charsets")
        if self.path is None:
            return f"{alignment}.charsets"
        return call(
            "read_partitions", written_path(self.path), **({"scheme": self.scheme} if self.scheme else {})
        )


@dataclass(frozen=True)
class Data:
    """An alignment as it was loaded.

    Attributes:
        path: its file, if it is one, and `reading` the keywords that it was read with.
        offered: the ways to divide it. With `divided`, the first is in use until the user says otherwise.
    """

    alignment: Alignment
    label: str
    expression: str
    path: Path | None = None
    offered: tuple[Parts, ...] = ()
    divided: bool = False
    reading: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, alignment: Alignment, label: str, expression: str, path: Path | None = None) -> "Data":
        """With the parts that it defines itself."""
        own = parts_in(path) if path and alignment.charsets else ()
        charsets = (
            [Parts(f"its {len(alignment.charsets)} charsets")] if alignment.charsets and not own else []
        )
        return cls(alignment, label, expression, path, (*own, *charsets))

    def as_codons(self, code: int) -> "Data":
        """Its charsets come along. Those of a partition file count bases, and so do not."""
        return self.of(
            self.alignment.as_codons(code),
            self.label,
            f"{self.expression.partition('  # ')[0]}.as_codons({code})",
        )

    def with_parts_from(self, path: Path) -> "Data":
        if not (new := parts_in(path)):
            io.read_partitions(path)  # It says what is wrong.
        return replace(self, offered=(*new, *(old for old in self.offered if old.path != path)), divided=True)


@dataclass(frozen=True)
class Divided:
    """What a run gets: data, with or without parts.

    Attributes:
        left_out: how many sites were in no part.
    """

    data: Data
    alignment: Alignment
    choice: Parts | None = None
    partition: Partition | None = None
    left_out: int = 0

    @classmethod
    def of(cls, data: Data, choice: Parts | None) -> "Divided":
        if choice is None:
            return cls(data, data.alignment)
        partition = choice.read(data.alignment)
        if data.path and choice.path and choice.path != data.path:
            with silenced():  # Only its partition file tells that one file holds both DNA and protein.
                by_parts = io.read_alignment(data.path, partitions=partition, **data.reading)
            if by_parts.alphabet != data.alignment.alphabet:
                expression = call(
                    "read_alignment",
                    written_path(data.path),
                    partitions=Code(choice.expression("")),
                    **data.reading,
                )
                data = replace(data, alignment=by_parts, expression=expression)
        with about(choice.path.name if choice.path else None):
            alignment, partition = io.keep_parts(data.alignment, partition)
        return cls(data, alignment, choice, partition, data.alignment.n_sites - alignment.n_sites)

    @property
    def summary(self) -> str:
        data, parts = self.alignment, self.partition
        text = f"{self.data.label}: {data.n_taxa:,} taxa × {data.n_sites:,} sites, {data.alphabet.name}"
        text += f", in {len(parts)} part{'s' * (len(parts) > 1)}: {listing(parts)}" if parts else ""
        return text + f". {self.left_out:,} more sites are in no part, and are left out." * bool(
            self.left_out
        )

    def variables(self, script: Script) -> tuple[Code, Code | None]:
        """Those of the alignment and its parts, which enter the script when they are first used."""
        (alignment,) = script.shared(["aln"], self.data.expression)
        if self.choice is None:
            return alignment, None
        (parts,) = script.shared(["parts"], self.choice.expression(alignment))
        if self.left_out:
            alignment, parts = script.shared(["aln", "parts"], call("keep_parts", alignment, parts))
        return alignment, parts


def parts_in(path: Path) -> tuple[Parts, ...]:
    return tuple(
        Parts(path.name + f": {scheme}" * bool(scheme), path, scheme) for scheme in scheme_names(path)
    )


def data_from(paths: Sequence[Path], earlier: Data | None, reading: Mapping[str, Any]) -> Data:
    """From one alignment or several genes, a partition file, or both. `reading` has keywords for the reader."""
    schemes = [path for path in paths if is_partition_file(path)]
    alignments = [path for path in paths if path not in schemes]
    if len(schemes) > 1:
        raise PhyloError(
            f"{listing(path.name for path in schemes)} are all partition files. Upload one at a time."
        )
    if schemes and lists_gene_files(path := schemes[0]):
        expression = call("read_alignment", written_path(path))
        return Data(io.read_alignment(path), path.name, expression, offered=parts_in(path)[:1], divided=True)
    if len(alignments) > 1:
        label, alphabet = (
            f"{len(alignments)} genes",
            {key: reading[key] for key in reading.keys() & {"alphabet"}},
        )
        genes: Any
        said: Any
        if reading == alphabet:
            genes, said = alignments, list(map(written_path, alignments))
        else:
            genes = {path.stem: io.read_alignment(path, **reading) for path in alignments}
            said = {
                path.stem: Code(call("read_alignment", written_path(path), **reading)) for path in alignments
            }
        whole, expression = io.concatenate(genes, **alphabet), call("concatenate", said, **alphabet)
        data = Data(whole, label, expression, offered=(Parts(f"the {label}"),), divided=True)
    elif alignments:
        data = _one_file(alignments[0], schemes[0] if schemes else None, reading)
    elif earlier is None:
        raise PhyloError(
            f"{schemes[0].name} is a partition file. Load its alignment first, or upload both together."
        )
    else:
        data = earlier
    return data.with_parts_from(schemes[0]) if schemes else data


def _one_file(path: Path, partition_file: Path | None, reading: Mapping[str, Any]) -> Data:
    try:
        alignment, expression = (
            io.read_alignment(path, **reading),
            call("read_alignment", written_path(path), **reading),
        )
        return replace(Data.of(alignment, path.name, expression, path), reading=reading)
    except PhyloError:
        if partition_file is None:
            raise
    # It may hold both DNA and protein, which only its parts tell apart.
    expression = call(
        "read_alignment", written_path(path), partitions=written_path(partition_file), **reading
    )
    return Data(io.read_alignment(path, partitions=partition_file, **reading), path.name, expression)
