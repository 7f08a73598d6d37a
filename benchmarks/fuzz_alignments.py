"""Feeds damaged alignments and partition files to the readers. Each must give a result or a PhyloError.

    python benchmarks/fuzz_alignments.py --seconds 120 --seed 1

The seeds are the dialects of the tests. An input that raises anything else, takes too long or takes too much memory
is printed and saved. The caps need Linux or macOS.
"""

import argparse
import random
import re
import resource
import runpy
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path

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


class TooSlow(BaseException):
    """Not an Exception, so that no reader can catch it."""


def seeds() -> list[tuple[Callable[[bytes, random.Random], object], bytes]]:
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


def mutated(data: bytes, rng: random.Random, long_runs: float) -> bytes:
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
        if rng.random() < long_runs:  # A long run shows work that grows faster than the input.
            added *= 60_000 // max(len(added), 1)
        data = data[:at] + added + data[at + rng.choice([0, 0, 0, 1, 1, 7, 40]) :]
    return data


def too_slow(*_: object) -> None:
    raise TooSlow


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="CPU time in all")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cap-seconds", type=float, default=3, help="CPU time for one input")
    parser.add_argument("--cap-gb", type=float, default=3, help="address space")
    parser.add_argument(
        "--long-runs", type=float, default=0.002, help="the share of changes that are 60 kB long"
    )
    arguments = parser.parse_args()
    rng, originals = random.Random(arguments.seed), seeds()
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", pw.PhyloWarning)
    pw.model("JC")  # Loads the plugins outside the caps.
    resource.setrlimit(resource.RLIMIT_AS, (int(arguments.cap_gb * 1e9),) * 2)
    signal.signal(signal.SIGPROF, too_slow)
    outcomes, places, start = Counter[str](), set[str](), time.process_time()
    while time.process_time() - start < arguments.seconds:
        read, original = rng.choice(originals)
        data = mutated(original, rng, arguments.long_runs)
        signal.setitimer(signal.ITIMER_PROF, arguments.cap_seconds)
        try:
            read(data, rng)
            outcomes["read"] += 1
        except pw.PhyloError:
            outcomes["refused"] += 1
        except (Exception, TooSlow) as error:
            signal.setitimer(signal.ITIMER_PROF, 0)
            outcomes["faults"] += 1
            frame = [f for f in traceback.extract_tb(error.__traceback__) if "phylowidgets/" in f.filename][
                -1
            ]
            if (
                place := f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
            ) not in places:
                places.add(place)
                with tempfile.NamedTemporaryFile(prefix="fuzz-", delete=False) as file:
                    file.write(data)
                print(f"{place}: {str(error)[:100]} ({file.name})", flush=True)
        signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{outcomes.total():,} inputs: {dict(outcomes)}")
    return int(bool(places))


if __name__ == "__main__":
    sys.exit(main())
