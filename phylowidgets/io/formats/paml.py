"""What PAML adds to PHYLIP: genes above the sequences, and counts of patterns or free notes below them."""

import re
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ...core.errors import PhyloError
from .rows import Line, first_word

_SENTENCE = re.compile(r"\s*+\S++\s.*[,:;()/]")
_SEQUENCE = re.compile(r"[A-Z?*.~!-]{4,}+|[ACGTUNacgtun?*.~!-]{4,}+")
_NUMBERS = re.compile(r"[0-9.\s]++")


def take_genes(lines: list[Line], flags: str, n_sites: int) -> tuple[list[Line], dict[str, tuple[int, ...]]]:
    """The lines below those of option G, and the genes: by their lengths, or by a mark for each site or codon."""
    if not lines or not re.fullmatch(r"\s*G[\s0-9]+", lines[0][1]):
        coding = "C" in flags and n_sites <= sum(len(line) for _, line in lines)
        return lines, {
            f"pos{at + 1}": tuple(range(at, n_sites, 3)) for at in range(min(3, n_sites))
        } if coding else {}
    n_genes, *lengths = [int(word[:12]) for word in lines[0][1].replace("G", " ").split()] or [0]
    marks, used = list[int](), 1
    while (
        not lengths
        and used < len(lines)
        and len(marks) < n_sites
        and re.fullmatch(r"[0-9\s]+", lines[used][1])
    ):
        words = lines[used][1].split()
        marks += [int(mark[:12]) for mark in ("".join(words) if n_genes < 10 else words)]
        used += 1
    size = sum(lengths) or len(marks)
    if n_sites not in (size, 3 * size) or n_sites > sum(len(line) for _, line in lines):
        raise PhyloError(
            f"The genes of option G (line {lines[0][0]}) have {size} sites, and the header says {n_sites}. Correct "
            "them, unless the file is cut off."
        )
    owner = np.repeat(
        np.repeat(np.arange(1, len(lengths) + 1), lengths) if lengths else marks, n_sites // size
    )
    genes: dict[int, list[int]] = {}
    for site, gene in enumerate(owner.tolist()):
        genes.setdefault(gene, []).append(site)
    return lines[used:], {f"gene{gene}": tuple(genes[gene]) for gene in sorted(genes)}


def take_counts(lines: list[Line], n_sites: int) -> tuple[list[Line], list[float]]:
    """The lines above the counts of option P, and how often each column occurs."""
    end, n_counts = len(lines), 0
    while end and n_counts < n_sites and _NUMBERS.fullmatch(lines[end - 1][1]):
        end -= 1
        n_counts += len(lines[end][1].split())
    words = [word for _, line in lines[end:] for word in line.split()]
    if len(words) != n_sites or not all(re.fullmatch(r"[0-9]*\.?[0-9]+", word) for word in words):
        raise PhyloError(
            f"The header has the option 'P', so the file must end with a count for each of its {n_sites} columns. "
            "Add them, or save the plain alignment."
        )
    return lines[:end], [float(word) for word in words]


def first_remark(lines: Sequence[Line], n_taxa: int, n_sites: int) -> int | None:
    """The first line that is no sequence, below enough of them for the whole matrix."""
    sizes = accumulate(len("".join(line.split())) for _, line in lines)
    for index, (size, (_, line)) in enumerate(zip(sizes, lines[1:], strict=False), 1):
        words = re.sub(r"[0-9\s]", "", line)
        if (
            index >= n_taxa
            and size > n_taxa * n_sites
            and len(words) > 3
            and not _holds_sequence(line, n_sites)
        ):
            return index
    return None


def is_rule(line: str) -> bool:
    """A line across the page, which PAML's examples draw between the data and the notes."""
    return line.lstrip().startswith(("_____", "====="))


def are_notes(lines: Sequence[Line], n_sites: int) -> bool:
    """Whether lines below a whole matrix are text. They could also be rows that the header does not count."""
    last_word = lines[0][1].split()[-1]
    ends_in_sites = len(last_word) >= min(n_sites, 10) and _SEQUENCE.fullmatch(last_word)
    if is_rule(lines[0][1]) or (_SENTENCE.match(lines[0][1]) and not ends_in_sites):
        return True
    return not any(_holds_sequence(line, n_sites) or _NUMBERS.fullmatch(line) for _, line in lines[:2])


def _holds_sequence(line: str, n_sites: int) -> bool:
    """With or without a name before it."""
    for text in (first_word(line)[1], line[10:], re.split(r"\t|\s\s", line.strip())[-1], line):
        letters = "".join(word for word in text.split() if not word.isdigit())
        if _SEQUENCE.fullmatch(letters) or (
            len(letters) == n_sites and len(text.split()) <= n_sites // 10 + 1
        ):
            return True
    return False
