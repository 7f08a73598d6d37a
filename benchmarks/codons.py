"""Codon models beside PAML's codeml, on one thread each.

    python benchmarks/codons.py --data FOLDER [--jobs 2] [--only WORD] [--peers peers.json]

FOLDER holds lysin25.fasta, with its tree in ../trees. codeml runs with method = 0 and with 1, and the quicker counts.
Both programs start from the bare topology, and both times include Bayes empirical Bayes where the model has it.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import programs

import phylowidgets as pw

TREES = Path(__file__).parents[1] / "tests" / "data"
FOREGROUND = {
    "lysozyme7": ["colobus", "langur"],
    "hiv13": ["U68499", "U68500"],
}
SETTINGS = {
    "M0": [{}],
    "M2a": [{"NSsites": 2}],
    "M8": [{"NSsites": 8, "ncatG": 10}],
    "branch-site test": [
        {"model": 2, "NSsites": 2, "fix_omega": 1, "omega": 1},
        {"model": 2, "NSsites": 2, "omega": 1.5},
    ],
}
USUAL = {
    "seqfile": "data",
    "treefile": "tree",
    "outfile": "out",
    "seqtype": 1,
    "CodonFreq": 2,
    "model": 0,
    "NSsites": 0,
}
USUAL |= {"kappa": 2, "omega": 0.4, "fix_omega": 0, "cleandata": 0, "Small_Diff": 5e-7, "noisy": 0}


def case(name: str, model: str, folder: Path | None) -> tuple[pw.Alignment, pw.Tree]:
    path = programs.find_alignment(name, folder)
    tree = pw.read_tree(
        next(p for p in (TREES / f"{name}.nwk", path.parents[1] / "trees" / f"{name}.nwk") if p.exists())
    )
    return pw.read_alignment(path).as_codons(), tree.mark(FOREGROUND[name]) if "branch" in model else tree


def codeml(codons: pw.Alignment, tree: pw.Tree, model: str, method: int) -> dict:
    texts = list(tree.names) + [""] * (tree.n_nodes - tree.n_tips)
    for node in range(tree.n_nodes):
        below = ",".join(texts[child] for child in tree.children[node])
        texts[node] = (f"({below})" if below else texts[node]) + " #1" * (node in tree.marks)
    seconds = 0.0
    for settings in SETTINGS[model]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            rows = "".join(f"{taxon}  {codons.sequence(taxon)}\n" for taxon in codons.names)
            (folder / "data").write_text(f"{codons.n_taxa} {3 * codons.n_sites}\n{rows}")
            (folder / "tree").write_text(f"{tree.n_tips} 1\n{texts[-1]};\n")
            lines = (f"{key} = {value}\n" for key, value in (USUAL | settings | {"method": method}).items())
            (folder / "codeml.ctl").write_text("".join(lines))
            seconds += programs.timed(["codeml"], folder)[1]["cpu_seconds"]
            value = float(re.search(r"lnL\(.*\):\s*(\S+)", (folder / "out").read_text())[1])
    return {"cpu_seconds": seconds, "log_likelihood": value}


def ours(name: str, model: str, folder: Path | None) -> dict:
    command = [sys.executable, __file__, "--one", name, model, *(["--data", str(folder)] if folder else [])]
    return json.loads(
        subprocess.run(command, env=programs.ONE_THREAD, stdout=subprocess.PIPE, check=True).stdout
    )


def measure_here(name: str, model: str, folder: Path | None) -> dict:
    """The time counts from when the compiled kernels and the libraries have been loaded."""
    from phylowidgets_codons.posteriors import site_posteriors

    small = pw.datasets.load("lysozyme7").select(taxa=["human", "langur", "marmoset"], sites=slice(90))
    pw.dnds_test(small, "(human,langur,marmoset);", models=("M7", "M8"), threads=1)
    (codons, tree), began = case(name, model, folder), time.process_time()
    if "branch" in model:
        fit = pw.dnds_test(codons, tree, kind="branch-site", threads=1).alternative
    elif (fit := pw.fit(codons, tree, model, threads=1)).model.term("classes"):
        site_posteriors(fit)
    return {"cpu_seconds": time.process_time() - began, "log_likelihood": fit.log_likelihood}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument(
        "--only", nargs="*", default=[""], help="the cases that have any of these in their name"
    )
    parser.add_argument("--peers", type=Path, help="a file that keeps codeml's results for later runs")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        print(json.dumps(measure_here(*options.one, options.data)))
        return
    kept = json.loads(options.peers.read_text()) if options.peers and options.peers.exists() else {}
    cases = {f"{name}, {model}": (name, model) for name in FOREGROUND for model in SETTINGS}
    cases |= {f"lysin25, {model}": ("lysin25", model) for model in ("M0", "M2a")}
    with ThreadPoolExecutor(options.jobs) as pool:
        rows = [
            (
                label,
                [
                    pool.submit(programs.steadied, codeml, *case(*pair, options.data), pair[1], m)
                    for m in (0, 1)
                    if label not in kept
                ],
                pool.submit(programs.steadied, ours, *pair, options.data),
            )
            for label, pair in cases.items()
            if any(word in label for word in options.only)
        ]
        print(
            "| Case | codeml's lnL | s, method 0 | s, method 1 | Our lnL | s | Times as fast |\n|---"
            + "|--:" * 6
            + "|"
        )
        for label, peers, own in rows:
            theirs, run = kept.setdefault(label, [peer.result() for peer in peers]), own.result()
            if options.peers:
                options.peers.write_text(json.dumps(kept))
            best, seconds = (
                max(each["log_likelihood"] for each in theirs),
                [each["cpu_seconds"] for each in theirs],
            )
            print(
                f"| {label} | {best:.3f} | {seconds[0]:.3g} | {seconds[1]:.3g} | {run['log_likelihood']:.3f} | "
                f"{run['cpu_seconds']:.3g} | {min(seconds) / run['cpu_seconds']:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
