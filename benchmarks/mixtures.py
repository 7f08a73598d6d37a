"""Profile mixtures and model selection beside IQ-TREE, on one thread each.

    python benchmarks/mixtures.py --data FOLDER [--jobs 2] [--only WORD] [--peers peers.json]

FOLDER holds ds4.fasta. IQ-TREE's search under the mixture takes about an hour, so --peers keeps its results.
"""

import argparse
import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import programs

MIXTURE = "LG+C20+F+G4"
TREE = Path(__file__).parents[1] / "tests" / "data" / "protein37.nwk"
# The data; IQ-TREE's model and flags; our model and settings; and whether the topology is fixed.
CASES = {
    f"search, {MIXTURE}": ("protein37", (MIXTURE,), (MIXTURE, {}), False),
    "selection, protein37": ("protein37", ("MF",), ("LG+G4", {"select": True}), False),
    "selection, ds4": ("ds4", ("MF",), ("GTR+G4", {"select": True}), False),
    f"fixed tree, {MIXTURE}": ("protein37", (MIXTURE,), (MIXTURE, {}), True),
    f"search, {MIXTURE} by PMSF": ("protein37", (MIXTURE, "-ft", str(TREE)), (f"{MIXTURE}+PMSF", {}), False),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument(
        "--only", nargs="*", default=[""], help="the cases that have any of these in their name"
    )
    parser.add_argument("--peers", type=Path, help="a file that keeps IQ-TREE's results for later runs")
    options = parser.parse_args()
    kept = json.loads(options.peers.read_text()) if options.peers and options.peers.exists() else {}
    with ThreadPoolExecutor(options.jobs) as pool:
        rows, submit = [], partial(pool.submit, programs.steadied)
        for label, (name, peer, (model, settings), fixed) in CASES.items():
            if any(word in label for word in options.only):
                data, tree = programs.find_alignment(name, options.data), TREE.read_text() if fixed else None
                settings = settings | ({"start": TREE.read_text()} if "-ft" in peer else {})
                theirs = None if label in kept else submit(programs.iqtree, data, *peer, tree=tree)
                rows.append(
                    (label, theirs, submit(programs.ours, data, model, tree=tree, seed=1, **settings))
                )
        print(
            "| Case | IQ-TREE's model | lnL | BIC | s | MB | Ours | lnL | BIC | s | MB | Share of its time |"
        )
        print("|---" * 2 + "|--:" * 4 + "|---" + "|--:" * 5 + "|")
        for label, theirs, ours in rows:
            kept |= {label: theirs.result()} if theirs else {}
            if options.peers:
                options.peers.write_text(json.dumps(kept))
            runs = kept[label], ours.result()
            cells = [
                f"{run['model'].partition('{')[0]} | {run['own_log_likelihood']:.2f} | {run['bic']:.1f} | "
                f"{run['cpu_seconds']:.3g} | {run['peak_mb']:.0f}"
                for run in runs
            ]
            share = runs[1]["cpu_seconds"] / runs[0]["cpu_seconds"]
            print(f"| {label} | {' | '.join(cells)} | {share:.2f} |", flush=True)


if __name__ == "__main__":
    main()
