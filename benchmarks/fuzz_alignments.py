"""Feeds damaged alignments and partition files to the readers. Each must give a result or a PhyloError.

    python benchmarks/fuzz_alignments.py --seed 1 --inputs 100000

The seeds are the dialects of the tests. An input that raises anything else, takes too long or takes too much memory
is printed. The caps need Linux or macOS.
"""

import random
import re
import runpy
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from fuzzing import fuzz

import phylowidgets as pw

TESTS = Path(__file__).parents[1] / "tests" / "io"
PIECES = [bytes([byte]) for byte in b"()[]{}'\":;,=>#!.-/\\*+|_? \n\r\t019AN\0\xff"] + [
    *(
        word.encode()
        for word in [
            "²",
            "٣",
            "İ",
            "\u2028",
            "\U000f0001",
            "99999999",
            "9" * 12,
            "9" * 5000,
            "\n=\n",
            "\n//\n",
        ]
    ),
    *b"remainder all (vector) matrix end; charset interleave transpose DNA, a.phy: GTR{1/0} 1-.\\3 {A-} G P".split(),
]
OPTIONS = [{}] * 6 + [
    {"alphabet": "protein"},
    {"alphabet": "binary"},
    {"dots": "match"},
    {"matrix": "all"},
    {"interleaved": True},
    {"names": "whole"},
    {"partitions": {"a": range(4), "b": slice(4, None)}},
]


Reader = Callable[[bytes, random.Random], object]


def seeds() -> list[tuple[Reader, bytes]]:
    plain, others, parts = (
        runpy.run_path(str(TESTS / f"test_{name}.py"))
        for name in ("alignment_formats", "other_programs_alignments", "partition_files")
    )
    rows, nexus, sets = others["PLAIN"], others["nexus"], parts["SETS"]
    alignments = [*plain["DIALECTS"].values(), *others["DIALECTS"].values(), *others["SEVERAL"].values()]
    alignments += [
        nexus()
        + f"begin sets; {sets} charset x = remainder; end; begin phylowidgets; breaks 4; alphabet dna; end;",
        nexus(rows.replace("T\n", "{EF}\n"), "datatype=mixed(dna:1-6,protein:7-12)"),
        nexus(others["each"]("{0} {1}\n", others["BITS"]), 'datatype=standard symbols="01"'),
        others["each"](">{0}\n{2}\n{3}\n", others["BITS"]),
        f"3 12 GP\nG 2 3 9\n{rows}1 2 3 4 5 6\n7 8 9 1 2 3",
        f"3 12\n{rows}\nSome notes",
    ]
    partitions = [
        *parts["DIALECTS"].values(),
        parts["nexus"](sets + "charpartition m = GTR{1,2,3,4,5}+G: first{0.3}, LG: third, JC: rest;"),
        parts["nexus"](
            sets + "partition p = 2: first, third; set partition=p; lset app=(1) nst=2;", "mrbayes"
        ),
        "HKY{1/2}+R2{1/2}{.5/.5}+BU{2}, a = 1-6\nLGF, b = 7-12",
        "Subset | Best Model | # sites | Partition names\n1 | GTR+G | 6 | a, b\n\ncharset Subset1 = 1-6;",
    ]
    return [(alignment, text.encode()) for text in alignments] + [
        (partition, text.encode()) for text in partitions
    ]


def alignment(data: bytes, rng: random.Random) -> object:
    return pw.read_alignment(data, **rng.choice(OPTIONS))


def partition(data: bytes, rng: random.Random) -> object:
    return pw.partitioned(pw.read_partitions(data).covering(12))


def mutated(data: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        at, other = rng.randint(0, len(data)), rng.randint(0, len(data))
        if rng.random() < 0.15 and (numbers := list(re.finditer(rb"[0-9]+", data))):
            number = rng.choice(numbers)
            data = (
                data[: number.start()]
                + b"%d" % rng.choice([0, 1, 2, 13, 10**6, 10**11])
                + data[number.end() :]
            )
            continue
        added = rng.choice([b"", rng.choice(PIECES), data[other : other + rng.randint(1, 40)]])
        if rng.random() < 0.002:  # A long run shows work that grows faster than the input.
            added *= 60_000 // max(len(added), 1)
        data = data[:at] + added + data[at + rng.choice([0, 0, 0, 1, 1, 7, 40]) :]
    return data


def inputs(rng: random.Random, count: int) -> Iterator[tuple[Reader, bytes]]:
    originals = seeds()
    for _ in range(count):
        read, original = rng.choice(originals)
        yield read, mutated(original, rng)


def outcome(given: tuple[Reader, bytes], rng: random.Random) -> str:
    try:
        given[0](given[1], rng)
    except pw.PhyloError:
        return "refused"
    return "read"


if __name__ == "__main__":
    sys.exit(fuzz(__doc__, inputs, outcome))
