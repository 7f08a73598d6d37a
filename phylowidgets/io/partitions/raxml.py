"""The partition files of RAxML and RAxML-NG: a line such as 'DNA, COI = 1-600' for each part."""

import re

from ...core.errors import PhyloError
from .model_names import model_and_alphabet
from .schemes import Part, Schemes
from .site_lists import read_sites

# The model is optional, as AMAS leaves it out. Its braces may hold commas.
_LINE = re.compile(r"(?:((?:[^,={]|\{[^}]*+\})*+),)?([^=]++)=([^=]*+)")


def read(text: str) -> Schemes:
    found, seen = Schemes(), set[str]()
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        fields = _LINE.fullmatch(line.strip().removesuffix(";"))
        if fields is None or not (name := fields[2].strip()):
            raise PhyloError(
                f"Line {number} ({line.strip()[:40]!r}) is not a part such as 'DNA, COI = 1-600'. Partitions are "
                "read from NEXUS files, and from those of RAxML and PartitionFinder."
            )
        if fields[1] is None:
            name = re.sub(r"(?i)^charset\s+", "", name)
        if name in seen:
            raise PhyloError(f"A second part is named {name!r} on line {number}. Give each its own name.")
        seen.add(name)
        try:
            ranges = read_sites(fields[3].partition("#")[0])
        except PhyloError as error:
            raise PhyloError(f"In the part {name!r} (line {number}), {error}. Correct it.") from None
        found.define(name, Part(ranges, *model_and_alphabet(fields[1] or "")), number)
    found.schemes["all"] = lambda: {name: found.part(name) for name in found.sets}
    return found
