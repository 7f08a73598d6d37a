"""PartitionFinder's files: the data blocks and schemes of a .cfg, and the result in best_scheme.txt."""

import re
from functools import partial

from ...core.errors import PhyloError
from .model_names import model_and_alphabet
from .schemes import Part, Parts, Schemes, add_part
from .site_lists import read_sites

CONFIGURATION = re.compile(r"(?im)^[ \t]*\[(?:data_blocks|partitions)\][ \t]*(?:#.*)?$")
RESULT = re.compile(r"(?m)^Subset *\| *Best Model *\|.*")
_SCHEMES = re.compile(r"(?i)\[schemes\]")


def read_configuration(text: str) -> Schemes:
    start = CONFIGURATION.search(text)
    assert start is not None
    blocks, schemes, *_ = *_SCHEMES.split(re.sub("#.*", "", text[start.end() :]), maxsplit=1), ""
    found, line = Schemes(), text.count("\n", 0, start.end()) + 1
    for statement in blocks.split(";"):
        line += statement.count("\n")
        if statement.strip():
            name, _, sites = statement.partition("=")
            name = re.sub(r"(?i)^charset\s+", "", name.strip())
            found.define(name, Part(_sites(name, sites)), line)
    for statement in schemes.split(";"):
        name, _, groups = statement.partition("=")
        if "(" in groups:
            found.schemes[name.strip()] = partial(_grouped, found, groups)
    return found


def read_result(text: str) -> Schemes:
    header = RESULT.search(text)
    assert header is not None
    titles = [title.strip() for title in header[0].split("|")]
    # Version 1 has the sites in its table. Version 2 has them further down, once for each other program.
    below = dict(re.findall(r"(?m)^[ \t]*(?:charset|[\w+]+,) Subset([0-9]+) = ([^;\n]*)", text))
    parts: Parts = {}
    for line in text[header.end() :].lstrip("\n").split("\n"):
        if "|" not in line:
            break
        row = dict(zip(titles, map(str.strip, line.split("|")), strict=False))
        blocks = row.get("Partition names") or row.get("Subset Partitions") or f"Subset{row['Subset']}"
        name = "+".join(block.strip() for block in blocks.split(","))
        sites = _sites(name, row.get("Subset Sites") or below.get(row["Subset"], ""))
        add_part(parts, name, Part(sites, *model_and_alphabet(row["Best Model"])))
    return Schemes(schemes={"best": lambda: parts})


def _sites(name: str, text: str) -> tuple[range, ...]:
    try:
        return read_sites(text)
    except PhyloError as error:
        raise PhyloError(
            f"In the part {name[:60]!r}, {error}. Check that the file is whole, and each line ends in ';'."
        ) from None


def _grouped(found: Schemes, groups: str) -> Parts:
    parts: Parts = {}
    for group in re.findall(r"\(([^()]*)\)", groups):
        names = group.replace(",", " ").split()
        add_part(parts, "+".join(names), Part(tuple(r for name in names for r in found.part(name).ranges)))
    return parts
