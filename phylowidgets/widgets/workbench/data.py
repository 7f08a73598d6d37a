"""The data of a Workbench and their parts, each with the Python that reads it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from phylowidgets import io
from phylowidgets.core import Alignment, Partition, PhyloError
from phylowidgets.core.errors import listing, silenced
from phylowidgets.io.messages import about
from phylowidgets.io.own_parts import is_partition_file, lists_gene_files, scheme_names

from ..source import Code, call
from .script import Script


@dataclass(frozen=True)
class Parts:
    """One way to divide the data: by a scheme in a file or, without a path, by their charsets."""

    label: str
    path: Path | None = None
    scheme: str | None = None

    def read(self, alignment: Alignment) -> Partition:
        return (
            io.read_partitions(self.path, scheme=self.scheme) if self.path else Partition(alignment.charsets)
        )

    def expression(self, alignment: str) -> str:
        if self.path is None:
            return f"{alignment}.charsets"
        return call("read_partitions", self.path.name, **({"scheme": self.scheme} if self.scheme else {}))


@dataclass(frozen=True)
class Data:
    """An alignment as it was loaded.

    Attributes:
        path: its file, if it is one upload.
        offered: the ways to divide it. With `divided`, the first is in use until the user says otherwise.
    """

    alignment: Alignment
    label: str
    expression: str
    path: Path | None = None
    offered: tuple[Parts, ...] = ()
    divided: bool = False

    @classmethod
    def of(cls, alignment: Alignment, label: str, expression: str, path: Path | None = None) -> "Data":
        """With the parts that it defines itself."""
        own = parts_in(path) if path and alignment.charsets else ()
        charsets = (
            [Parts(f"its {len(alignment.charsets)} charsets")] if alignment.charsets and not own else []
        )
        return cls(alignment, label, expression, path, (*own, *charsets))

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
                by_parts = io.read_alignment(data.path, partitions=partition)
            if by_parts.alphabet != data.alignment.alphabet:
                expression = call("read_alignment", data.path.name, partitions=Code(choice.expression("")))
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


def uploaded_data(paths: Sequence[Path], earlier: Data | None) -> Data:
    """From one alignment or several genes, a partition file, or both."""
    schemes = [path for path in paths if is_partition_file(path)]
    alignments = [path for path in paths if path not in schemes]
    if len(schemes) > 1:
        raise PhyloError(
            f"{listing(path.name for path in schemes)} are all partition files. Upload one at a time."
        )
    if schemes and lists_gene_files(path := schemes[0]):
        expression = call("read_alignment", path.name)
        return Data(io.read_alignment(path), path.name, expression, offered=parts_in(path)[:1], divided=True)
    if len(alignments) > 1:
        label, expression = (
            f"{len(alignments)} genes",
            call("concatenate", [path.name for path in alignments]),
        )
        data = Data(
            io.concatenate(alignments), label, expression, offered=(Parts(f"the {label}"),), divided=True
        )
    elif alignments:
        data = _one_file(alignments[0], schemes[0] if schemes else None)
    elif earlier is None:
        raise PhyloError(
            f"{schemes[0].name} is a partition file. Load its alignment first, or upload both together."
        )
    else:
        data = earlier
    return data.with_parts_from(schemes[0]) if schemes else data


def _one_file(path: Path, partition_file: Path | None) -> Data:
    try:
        return Data.of(io.read_alignment(path), path.name, call("read_alignment", path.name), path)
    except PhyloError:
        if partition_file is None:
            raise
    # It may hold both DNA and protein, which only its parts tell apart.
    expression = call("read_alignment", path.name, partitions=partition_file.name)
    return Data(io.read_alignment(path, partitions=partition_file), path.name, expression)
