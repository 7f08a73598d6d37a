"""NeXML trees (Vos et al. 2012)."""

from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from phylowidgets.core.trees.branch_facts import WEIGHT
from phylowidgets.core.trees.outline import Outline
from phylowidgets.core.trees.tree import Tree

from ...core.errors import PhyloError
from ...host.format import Format
from ..messages import notice
from .xml_text import branch_length, is_true, opens_with, read_xml, without_prefix


def read(text: str) -> Iterator[Tree]:
    document = read_xml(text)
    taxa = {otu.get("id", ""): otu.get("label", "") for otu in document.findall("otus/otu")}
    if networks := document.findall("trees/network"):
        notice(f"The file holds {len(networks)} network(s), which are not trees and were not read.")
    for number, tree in enumerate(document.findall("trees/tree"), start=1):
        try:
            yield Tree.from_parents(**_outline(tree, taxa).arguments(notice))
        except PhyloError as error:
            raise PhyloError(f"In tree {number}: {error}") from None


def _outline(tree: Element, taxa: dict[str, str]) -> Outline:
    nodes = {node.get("id", ""): node for node in tree.findall("node")}
    if len(nodes) < len(tree.findall("node")):
        raise PhyloError("Two nodes have the same id. Give each its own.")
    above, below = _edges(tree, nodes)
    stack = [(name, -1) for name in nodes if name not in above]
    if len(stack) != 1:
        raise PhyloError(
            f"A tree has one node that no edge leads to, and this has {len(stack)}. Check the edges."
        )
    outline = Outline()
    outline.rooted = is_true(nodes[stack[0][0]].get("root"))
    while stack:
        name, parent = stack.pop()
        element, node = nodes[name], outline.add(parent) if parent >= 0 else 0
        if parent >= 0 and is_true(element.get("root")):
            raise PhyloError(
                f"The node {name!r} is called the root, but an edge leads to it. Correct either."
            )
        outline.names[node] = _name(element, taxa, is_tip=name not in below)
        outline.notes[node] = _notes(element)
        if (edge := above.get(name)) is not None:
            outline.lengths[node] = branch_length(edge.get("length"))
            of_branch = _notes(edge) | ({"branch_label": label} if (label := edge.get("label")) else {})
            outline.notes[node] |= of_branch
            outline.branch_keys.update(of_branch)
        stack += [(child, node) for child in reversed(below.get(name, ()))]
    if len(outline.parents) < len(nodes):
        raise PhyloError("Some edges make a loop that is not joined to the root. Check the edges.")
    outline.support_keys["branch_label"] = None
    if weight := _notes(tree).get(WEIGHT):
        outline.notes[0][WEIGHT] = weight
    return outline


def _edges(tree: Element, nodes: dict[str, Element]) -> tuple[dict[str, Element], dict[str, list[str]]]:
    """The edge above each node, and each node's children."""
    above, below = {}, defaultdict(list)
    for edge in tree.findall("edge"):
        source, target = edge.get("source", ""), edge.get("target", "")
        if absent := [end for end in (source, target) if end not in nodes]:
            raise PhyloError(f"An edge ends at {absent[0]!r}, which is not the id of a node. Correct it.")
        if target in above:
            raise PhyloError(f"Two edges lead to the node {target!r}, so this is not a tree. Remove one.")
        above[target] = edge
        below[source].append(target)
    return above, below


def _name(node: Element, taxa: dict[str, str], *, is_tip: bool) -> str:
    otu, label = node.get("otu"), node.get("label", "")
    if otu is not None and otu not in taxa:
        raise PhyloError(f"A node stands for {otu!r}, which is not the id of an <otu>. Correct it.")
    of_taxon = taxa.get(otu or "", "")
    return (of_taxon or label or otu or node.get("id", "")) if is_tip else (label or of_taxon)


def _notes(element: Element) -> dict[str, str]:
    notes: dict[str, str] = {}
    for meta in element.findall("meta"):
        reference = meta.get("property") or meta.get("rel", "")
        value = meta.get("content") or meta.get("href") or (meta.text or "").strip()
        if (key := without_prefix(reference)) and value:
            notes[reference if key in notes else key] = value
    return notes


NEXML = Format(
    name="nexml",
    summary="NeXML trees, with their annotations",
    recognises=opens_with("nexml"),
    read_trees=read,
)
