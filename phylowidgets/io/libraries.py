"""What each library's alignments and trees look like. Trees are walked and built without recursion."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

from phylowidgets.core.data.alignment import Alignment
from phylowidgets.core.data.alphabet import DNA, PROTEIN
from phylowidgets.core.trees.branch_facts import WEIGHT
from phylowidgets.core.trees.newick_notes import read_comment, write_comment
from phylowidgets.core.trees.newick_writer import inner_labels
from phylowidgets.core.trees.outline import Outline
from phylowidgets.core.trees.support_labels import numbers_in
from phylowidgets.core.trees.tree import Tree

from ..core.errors import PhyloError

Sequences: TypeAlias = tuple[
    list[tuple[str, str]], str | None
]  # Named rows, and the alphabet if it is known.


_NOTES = "annotations"  # Where ours are kept on the nodes of a library that has no place for them.


class Node(NamedTuple):
    children: Iterable[Any]
    name: str | None
    length: float | None
    support: float | str | None = None
    notes: Mapping[str, Any] = {}


class Library(ABC):
    name: str  # As pip knows it.
    package: str

    @abstractmethod
    def sequences(self, value: Any) -> Sequences | None:
        """The rows of one of this library's alignments; None for any other object."""

    @abstractmethod
    def tree(self, value: Any) -> Tree | None:
        """One of this library's trees as ours; None for any other object."""

    @abstractmethod
    def from_alignment(self, alignment: Alignment) -> Any: ...

    @abstractmethod
    def from_tree(self, tree: Tree) -> Any: ...


class Biopython(Library):
    name, package = "biopython", "Bio"

    def sequences(self, value: Any) -> Sequences | None:
        if _is_a(value, "Alignment"):
            records, rows = value.sequences, [value[index] for index in range(len(value))]
        elif _is_a(value, "MultipleSeqAlignment", "list", "tuple", "SequenceIterator"):
            records = list(value)
            rows = [str(getattr(record, "seq", "")) for record in records]
        else:
            return None
        if not all(_is_a(record, "SeqRecord") for record in records):
            return None
        names = [record.id for record in records]
        if len(set(names)) < len(names):  # As in FASTA: the whole header when first words collide.
            names = [
                r.description if r.description.startswith(r.id) else f"{r.id} {r.description}"
                for r in records
            ]
        kind = records[0].annotations.get("molecule_type", "") if records else ""
        return list(zip(map(str.strip, names), rows, strict=True)), _alphabet(kind)

    def tree(self, value: Any) -> Tree | None:
        def describe(clade: Any) -> Node:
            comment = (getattr(clade, "comment", None) or "").strip("[]")
            notes = read_comment(comment) if comment.startswith("&") else {}
            several = "/".join(str(each.value) for each in getattr(clade, "confidences", ()))  # PhyloXML's.
            support = several or clade.confidence
            if support is None and numbers_in(comment):
                support = comment
            return Node(clade.clades, clade.name, clade.branch_length, support, notes)

        if not _is_a(value, "TreeMixin"):
            return None
        # Its False may only mean that no one has said.
        return _walk(value.root, describe, rooted=getattr(value, "rooted", None) or None)

    def from_alignment(self, alignment: Alignment) -> Any:
        record, seq = import_module("Bio.SeqRecord").SeqRecord, import_module("Bio.Seq").Seq
        notes = {"molecule_type": "DNA" if _kind(alignment) == "dna" else "protein"}
        return import_module("Bio.Align").MultipleSeqAlignment(
            record(seq(row), id=name, name=name, description="", annotations=dict(notes))
            for name, row in _rows(alignment).items()
        )

    def from_tree(self, tree: Tree) -> Any:
        base = import_module("Bio.Phylo.Newick")
        root = _build(
            tree,
            lambda node: base.Clade(
                node.length, node.name, node.children, node.support, write_comment(node.notes)[1:-1] or None
            ),
            numeric_support=True,
        )
        return base.Tree(root, rooted=tree.rooted)


class Cogent3(Library):
    name = package = "cogent3"

    def sequences(self, value: Any) -> Sequences | None:
        if not _is_a(value, "Alignment", "ArrayAlignment", "SequenceCollection"):
            return None
        rows = value.to_dict()
        return [(name, rows[name]) for name in value.names], _alphabet(value.moltype.label)

    def tree(self, value: Any) -> Tree | None:
        def describe(node: Any) -> Node:
            invented = node.children and (not node.name_loaded or node.name == "root")
            support = getattr(node, "support", None)
            return Node(
                node.children,
                None if invented else node.name,
                node.length,
                support,
                node.params.get(_NOTES, {}),
            )

        return _walk(value, describe) if _is_a(value, "PhyloNode") else None

    def from_alignment(self, alignment: Alignment) -> Any:
        rows = _rows(alignment, {"X": "N"} if _kind(alignment) == "dna" else dict.fromkeys("JOU", "X"))
        return import_module("cogent3").make_aligned_seqs(rows, moltype=_kind(alignment))

    def from_tree(self, tree: Tree) -> Any:
        kind = import_module("cogent3.core.tree").PhyloNode
        numbers = iter(range(tree.n_nodes))

        def make(node: Node) -> Any:
            name = node.name or f"edge.{next(numbers)}"  # cogent3 finds nodes by name.
            made = kind(name=name, children=node.children, length=node.length, name_loaded=bool(node.name))
            made.support = node.support
            if node.notes:
                made.params[_NOTES] = node.notes
            return made

        root = _build(tree, make, numeric_support=True)
        root.name = tree.labels.get(tree.root, "root")
        return root


class ScikitBio(Library):
    name, package = "scikit-bio", "skbio"

    def sequences(self, value: Any) -> Sequences | None:
        if not _is_a(value, "TabularMSA"):
            return None
        names = [
            label if isinstance(label, str) else str(row.metadata.get("id", label))
            for label, row in zip(value.index, value, strict=True)
        ]
        return list(zip(names, map(str, value), strict=True)), _alphabet(getattr(value.dtype, "__name__", ""))

    def tree(self, value: Any) -> Tree | None:
        if not _is_a(value, "TreeNode"):
            return None
        return _walk(
            value,
            lambda node: Node(node.children, node.name, node.length, node.support, getattr(node, _NOTES, {})),
        )

    def from_alignment(self, alignment: Alignment) -> Any:
        skbio = import_module("skbio")
        kind, unknown = (skbio.DNA, "N") if _kind(alignment) == "dna" else (skbio.Protein, "X")
        rows = _rows(alignment, {symbol: unknown for symbol in alignment.alphabet.missing if symbol != "-"})
        return skbio.TabularMSA([kind(row, metadata={"id": name}) for name, row in rows.items()], minter="id")

    def from_tree(self, tree: Tree) -> Any:
        kind = import_module("skbio").TreeNode

        def make(node: Node) -> Any:
            made = kind(name=node.name, length=node.length, support=node.support, children=node.children)
            setattr(made, _NOTES, node.notes)
            return made

        return _build(tree, make, numeric_support=True)


class DendroPy(Library):
    name = package = "dendropy"

    def sequences(self, value: Any) -> Sequences | None:
        if not _is_a(value, "DiscreteCharacterMatrix"):
            return None
        rows = [(taxon.label, "".join(state.symbol or "?" for state in value[taxon])) for taxon in value]
        return rows, _alphabet(value.data_type)

    def tree(self, value: Any) -> Tree | None:
        def describe(node: Any) -> Node:
            notes = {
                note.name: "{" + ",".join(map(str, note.value)) + "}"
                if isinstance(note.value, list)
                else note.value
                for owner in (node, node.edge)
                if owner.has_annotations
                for note in owner.annotations
            }
            if node is value.seed_node and value.weight not in (None, 1):
                notes.setdefault(WEIGHT, value.weight)
            name = node.taxon.label if node.taxon else node.label
            return Node(node.child_nodes(), name, node.edge.length, None, notes)

        return _walk(value.seed_node, describe, rooted=value.is_rooted) if _is_a(value, "Tree") else None

    def from_alignment(self, alignment: Alignment) -> Any:
        dendropy, dna = import_module("dendropy"), _kind(alignment) == "dna"
        kind = dendropy.DnaCharacterMatrix if dna else dendropy.ProteinCharacterMatrix
        return kind.from_dict(
            _rows(alignment, {} if dna else dict.fromkeys("JOU", "X")),
            taxon_namespace=dendropy.TaxonNamespace(is_case_sensitive=True),
            case_sensitive_taxon_labels=True,
        )

    def from_tree(self, tree: Tree) -> Any:
        dendropy = import_module("dendropy")
        taxa = dendropy.TaxonNamespace(is_case_sensitive=True)

        def make(node: Node) -> Any:
            if node.children:
                made = dendropy.Node(label=node.name, edge_length=node.length)
                made.set_child_nodes(node.children)
            else:
                made = dendropy.Node(taxon=taxa.new_taxon(node.name), edge_length=node.length)
            for key, note in node.notes.items():
                made.annotations.add_new(key, note)
            return made

        root = _build(tree, make, numeric_support=False)
        return dendropy.Tree(seed_node=root, taxon_namespace=taxa, is_rooted=tree.rooted)


LIBRARIES = (Biopython(), Cogent3(), ScikitBio(), DendroPy())


def _is_a(value: object, *class_names: str) -> bool:
    return any(kind.__name__ in class_names for kind in type(value).__mro__)


def _alphabet(kind: str | None) -> str | None:
    kind = (kind or "").lower()
    return "protein" if "protein" in kind else "dna" if "dna" in kind or "rna" in kind else None


def _kind(alignment: Alignment) -> str:
    if alignment.alphabet not in (DNA, PROTEIN):
        raise PhyloError(f"Only DNA and protein convert to other libraries, not {alignment.alphabet.name}.")
    return alignment.alphabet.name


def _rows(alignment: Alignment, lacking: dict[str, str] | None = None) -> dict[str, str]:
    """The sequences, with symbols that a library lacks replaced by its own for missing data."""
    table = str.maketrans(lacking or {})
    return {name: alignment.sequence(name).translate(table) for name in alignment.names}


def _walk(root: Any, describe: Callable[[Any], Node], *, rooted: bool | None = None) -> Tree:
    outline = Outline()
    outline.rooted = rooted
    stack = [(root, -1)]
    while stack:
        theirs, parent = stack.pop()
        node, number = describe(theirs), outline.add(parent) if parent >= 0 else 0
        stack += [(child, number) for child in reversed(list(node.children))]
        if node.name is not None:
            outline.names[number] = str(node.name)
        if node.length is not None:
            outline.lengths[number] = node.length
        if node.support is not None:
            outline.bracketed[number] = str(node.support)
        if node.notes:
            outline.notes[number] = {str(key): str(note) for key, note in node.notes.items()}
    return Tree.from_parents(**outline.arguments())


def _build(tree: Tree, make: Callable[[Node], Any], *, numeric_support: bool) -> Any:
    """The root of the tree that `make` builds. Support is a number where there is one kind, else a label."""
    written, notes = inner_labels(tree)
    made: list[Any] = []
    for node, length in enumerate(tree.lengths.tolist()):
        name, support = tree.names[node] if node < tree.n_tips else written.get(node), None
        if numeric_support and len(tree.node_support) == 1 and node in written and numbers_in(written[node]):
            name, support = tree.labels.get(node), float(written[node])
        known = node != tree.root and not math.isnan(length)
        children = [made[child] for child in tree.children[node]]
        made.append(make(Node(children, name, length if known else None, support, notes.get(node, {}))))
    return made[-1]
