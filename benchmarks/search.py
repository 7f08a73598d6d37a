"""The search and the fit beside IQ-TREE and FastTree: log-likelihood, CPU time and peak memory.

    python benchmarks/search.py --data FOLDER --results runs.jsonl [--jobs 2] [ALIGNMENT ...]

Every tree, the peers' too, is scored again by `iqtree2 -te`. Each finished run is added to the results file, and
runs that are there already are not repeated. All alignments take about two hours of CPU time, mostly IQ-TREE's.
"""

import argparse
import json
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import programs
import search_report

import phylowidgets as pw

ALIGNMENTS = [
    *("vertebrates17", "ds1", "ds4", "protein37", "grasses59", "rdna101", "rdna150", "maples354", "rbcl500"),
    *("mammals128", "protein140", "gene1288", "outbreak1000"),
]
PROGRAMS = [
    *("iqtree", "iqtree -fast", "iqtree -B 1000", "iqtree -te", "fasttree"),
    *("fast", "default", "thorough", "ultrafast", "fit"),
]
# IQ-TREE's default search takes hours on these.
TOO_LONG_FOR_IQTREE = {"mammals128", "protein140", "gene1288", "outbreak1000"}
# The longest runs of the peers, which are made with one seed, as does our thorough search.
SLOW = {
    "iqtree": {"rdna101", "rdna150", "maples354", "rbcl500"},
    "iqtree -B 1000": {"rdna101"},
    "iqtree -fast": {"mammals128", "gene1288", "outbreak1000"},
}
WITH_SUPPORT = {"ds4", "rdna101"}
SEEDS = (1, 2, 3)


def is_wanted(name: str, program: str, seed: int) -> bool:
    if seed > 1 and (program == "thorough" or name in SLOW.get(program, ())):
        return False
    if program in ("iqtree", "thorough"):
        return name not in TOO_LONG_FOR_IQTREE
    if program in ("iqtree -B 1000", "ultrafast"):
        return name in WITH_SUPPORT
    if (name, program) == ("outbreak1000", "fasttree"):
        return False
    return seed == 1 or program not in ("iqtree -te", "fit", "fasttree")  # Those draw nothing at random.


def measure(name: str, program: str, seed: int, folder: Path | None) -> dict:
    path = programs.find_alignment(name, folder)
    alignment, model = pw.read_alignment(path), programs.default_model(path)
    if program in ("fit", "iqtree -te"):  # Both start from the same topology, without lengths.
        given = pw.infer(alignment, model, effort="fast", seed=1, threads=1, progress=False).tree
        tree = given.with_lengths(float("nan")).to_newick()
        run = (
            programs.ours(path, model, tree=tree)
            if program == "fit"
            else programs.iqtree(path, model, tree=tree)
        )
        run["log_likelihood"] = run["own_log_likelihood"]
    else:
        if program == "fasttree":
            run = programs.fasttree(path, model)
        elif program.startswith("iqtree"):
            run = programs.iqtree(path, model, *program.split()[1:], seed=seed)
        elif program == "ultrafast":
            run = programs.ours(path, model, replicates=1000, seed=seed)
        else:
            run = programs.ours(path, model, effort=program, seed=seed)
        run["log_likelihood"] = programs.iqtree(path, model, tree=run["tree"])["own_log_likelihood"]
    return {"alignment": name, "taxa": alignment.n_taxa, "program": program, "seed": seed, **run}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("alignments", nargs="*", default=ALIGNMENTS)
    parser.add_argument("--data", type=Path, help="the folder with the alignments that are not bundled")
    parser.add_argument("--results", type=Path, required=True)
    parser.add_argument("--programs", nargs="+", choices=PROGRAMS, default=PROGRAMS)
    parser.add_argument("--jobs", type=int, default=1, help="runs at once, each on one thread")
    parser.add_argument("--chart", type=Path, help="write log-likelihood against time to this SVG file")
    arguments = parser.parse_args()

    arguments.results.touch()
    runs = [json.loads(line) for line in arguments.results.read_text().splitlines()]
    done = {(run["alignment"], run["program"], run["seed"]) for run in runs}
    wanted = [
        (name, program, seed)
        for seed, name, program in product(SEEDS, arguments.alignments, arguments.programs)
        if is_wanted(name, program, seed)
    ]

    def add(key: tuple[str, str, int]) -> None:
        runs.append(run := measure(*key, arguments.data))
        with arguments.results.open("a") as file:
            file.write(json.dumps(run) + "\n")

    with ThreadPoolExecutor(arguments.jobs) as pool:
        list(pool.map(add, [key for key in wanted if key not in done]))
    runs = [run for name in arguments.alignments for run in runs if run["alignment"] == name]
    print(search_report.tables(runs))
    if arguments.chart:
        search_report.chart(runs).save(arguments.chart)


if __name__ == "__main__":
    main()
