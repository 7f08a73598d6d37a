"""PhyloXML trees (Han and Zmasek 2009)."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from phylowidgets.core.trees.outline import Outline
from phylowidgets.core.trees.tree import Tree

from ...core.errors import PhyloError
from ...host.format import Format
from ..messages import notice
from .xml_text import branch_length, is_true, opens_with, read_xml, without_prefix

# The notes that can stand for a tip's name, the best first.
_NAMES = ("sequence_name", "scientific_name", "taxonomy_code", "common_name", "accession", "taxonomy_id")
_NOTES = {
    "taxonomy": {"id": "taxonomy_id", "code": "taxonomy_code"}
    | {tag: tag for tag in ("scientific_name", "common_name", "rank")},
    "sequence": {"name": "sequence_name", "accession": "accession", "symbol": "symbol"},
    "events": {"type": "event"} | {tag: tag for tag in ("duplications", "speciations", "losses")},
    "date": {"value": "date", "minimum": "min_date", "maximum": "max_date"},
}
_KINDS = {"probability": "posterior", "posterior probability": "posterior", "unknown": None, "": None}


def read(text: str) -> Iterator[Tree]:
    for number, phylogeny in enumerate(read_xml(text).findall("phylogeny"), start=1):
        try:
            if outline := _outline(phylogeny):
                yield Tree.from_parents(**outline.arguments(notice))
        except PhyloError as error:
            raise PhyloError(f"In tree {number}: {error}") from None


def _outline(phylogeny: Element) -> Outline | None:
    stack = [(clade, -1) for clade in phylogeny.findall("clade")]
    if not stack:
        return None
    if len(stack) > 1:
        raise PhyloError("The phylogeny has several outermost clades. Put them inside one <clade>.")
    outline = Outline()
    if "rooted" in phylogeny.attrib:
        outline.rooted = is_true(phylogeny.get("rooted"))
    while stack:
        clade, parent = stack.pop()
        node = outline.add(parent) if parent >= 0 else 0
        outline.lengths[node] = branch_length(clade.findtext("branch_length") or clade.get("branch_length"))
        if name := clade.findtext("name", "").strip():
            outline.names[node] = name
        if notes := _notes(clade, outline):
            outline.notes[node] = notes
        stack += [(child, node) for child in reversed(clade.findall("clade"))]
    _name_tips(outline)
    return outline


def _notes(clade: Element, outline: Outline) -> dict[str, str]:
    notes: dict[str, str] = {}
    for element in clade:
        text = (element.text or "").strip()
        if element.tag == "confidence":
            written = element.get("type", "").strip().lower()
            kind = _KINDS.get(written, written)
            key = first = kind or "support"
            for repeat in range(2, 10):
                if key in notes:
                    key = kind = f"{first}_{repeat}"
            notes[key], outline.support_keys[key] = text, kind
            outline.branch_keys.add(key)
        elif element.tag == "property" and (key := without_prefix(reference := element.get("ref", ""))):
            key = reference if key in notes else key
            notes[key] = text
            if element.get("applies_to") == "parent_branch":
                outline.branch_keys.add(key)
        elif element.tag == "width":
            notes["width"] = text
        elif element.tag == "color":
            parts = [element.findtext(part, "").strip() for part in ("red", "green", "blue")]
            if all(part.isdecimal() and len(part) < 4 for part in parts):
                notes["!color"] = "#" + "".join(f"{min(int(part), 255):02x}" for part in parts)
        elif keys := _NOTES.get(element.tag):
            notes |= {keys[part.tag]: part.text.strip() for part in element if part.tag in keys and part.text}
    return notes


def _name_tips(outline: Outline) -> None:
    """Tips with no name of their own are called by their sequence or their taxon, if that tells them apart."""
    tips = [node for node in range(len(outline.parents)) if node not in outline.inner]
    unnamed = [tip for tip in tips if tip not in outline.names]
    taken = {outline.names[tip] for tip in tips if tip in outline.names}
    for keys in [*([key] for key in _NAMES), _NAMES]:
        found = [next(filter(None, map(outline.notes.get(tip, {}).get, keys)), "") for tip in unnamed]
        if len(set(found) - taken - {""}) == len(unnamed):
            outline.names.update(zip(unnamed, found, strict=True))
            return
    raise PhyloError(
        f"{len(unnamed)} tip(s) have no <name>, and no sequence or taxon that tells them apart. Name each."
    )


PHYLOXML = Format(
    name="phyloxml",
    summary="PhyloXML trees, with their confidences and properties",
    recognises=opens_with("phyloxml"),
    read_trees=read,
)
