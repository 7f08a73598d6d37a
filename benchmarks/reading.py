"""Time and memory to read large files, at two sizes to show that time grows linearly.

python benchmarks/reading.py
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import phylowidgets as pw

LIMIT_SECONDS = 3  # For 100 MB of FASTA and for 100,000 tips.


def random_rows(n_taxa: int, n_sites: int) -> dict[str, str]:
    letters = np.frombuffer(b"ACGT-", dtype=np.uint8)
    codes = np.random.default_rng(1).integers(0, 5, (n_taxa, n_sites), dtype=np.uint8)
    return {f"taxon_{taxon}": letters[row].tobytes().decode() for taxon, row in enumerate(codes)}


def write_wrapped_fasta(path: Path, n_taxa: int, n_sites: int) -> None:
    with path.open("w") as file:
        for name, row in random_rows(n_taxa, n_sites).items():
            file.write(f">{name}\n" + "".join(row[i : i + 60] + "\n" for i in range(0, n_sites, 60)))


def write_alignment(path: Path, n_taxa: int, n_sites: int) -> None:
    pw.write_alignment(pw.Alignment.from_sequences(random_rows(n_taxa, n_sites)), path)


def write_random_tree(path: Path, n_tips: int) -> None:
    rng = np.random.default_rng(1)
    clades = [f"taxon_{tip}" for tip in range(n_tips)]
    while len(clades) > 1:
        pair = []
        for _ in range(2):
            index = rng.integers(len(clades))
            clades[index], clades[-1] = clades[-1], clades[index]
            pair.append(f"{clades.pop()}:{rng.random():.8f}")
        clades.append(f"({','.join(pair)}){rng.integers(101)}")
    path.write_text(clades[0] + ";")


def write_ladder(path: Path, n_tips: int) -> None:
    steps = "".join(f":0.125,taxon_{tip}:0.25)90" for tip in range(1, n_tips))
    path.write_text("(" * (n_tips - 1) + "taxon_0" + steps + ";")


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(path: Path) -> tuple[float, int]:
    read = pw.read_tree if path.suffix == ".nwk" else pw.read_alignment
    before, start = peak_bytes(), time.process_time()
    read(path)
    return time.process_time() - start, peak_bytes() - before


CASES = [
    ("FASTA, 1,000 × 100,000", "a.fasta", write_wrapped_fasta, 1_000, [100_000]),
    ("FASTA, 100,000 × 1,000", "a.fasta", write_wrapped_fasta, 100_000, [1_000]),
    ("PHYLIP, 1,000 × 100,000", "a.phy", write_alignment, 1_000, [100_000]),
    ("NEXUS, 1,000 × 100,000", "a.nex", write_alignment, 1_000, [100_000]),
    ("Newick, 100,000 tips, random", "a.nwk", write_random_tree, 100_000, []),
    ("Newick, 100,000 tips, ladder", "a.nwk", write_ladder, 100_000, []),
]


def main() -> int:
    print("| File | MB | CPU s | CPU s at a quarter of the taxa | Peak memory, MB |\n|---|---|---|---|---|")
    missed = False
    # A process for each task, so that one peak of memory does not hide the next.
    with tempfile.TemporaryDirectory() as folder, multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        for title, name, write, n_taxa, more in CASES:
            path, results = Path(folder, name), []
            for size in (n_taxa // 4, n_taxa):
                pool.apply(write, (path, size, *more))
                results.append(pool.apply(measure, (path,)))
            (quarter, _), (seconds, peak) = results
            megabytes = path.stat().st_size / 1e6
            print(f"| {title} | {megabytes:.0f} | {seconds:.2f} | {quarter:.2f} | {peak / 1e6:.0f} |")
            missed |= title.startswith(("FASTA", "Newick")) and seconds > LIMIT_SECONDS
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
