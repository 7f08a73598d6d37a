"""`phylowidgets infer`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from phylowidgets.analysis import Fit, fit, infer
from phylowidgets.analysis.preparation import choose_model_and_method
from phylowidgets.core import PhyloError
from phylowidgets.io import read_alignment, read_tree

from .method_flags import add_method_flags, method_options


def add_to(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "infer",
        help="infer a tree from an alignment",
        description="Print the tree on standard output, as Newick, and progress on standard error. "
        "Ctrl-C ends the search with the best tree so far.",
        allow_abbrev=False,
    )
    parser.add_argument("alignment", metavar="ALIGNMENT", help="a file in any format that is read")
    parser.add_argument("-m", "--model", help="such as HKY+G4; by default GTR+G4 or LG+G4")
    parser.add_argument("--method", metavar="NAME", help="by default ml; `phylowidgets plugins` lists them")
    parser.add_argument("--seed", type=int, metavar="N")
    parser.add_argument("--threads", type=int, metavar="N")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS")
    parser.add_argument("--format", help="the alignment's format, if it is not to be detected")
    parser.add_argument("--alphabet", help="dna or protein, if it is not to be detected")
    trees = parser.add_mutually_exclusive_group()
    trees.add_argument("--start", metavar="TREE", help="search from the tree in this file")
    trees.add_argument("--tree", metavar="TREE", help="keep the topology of the tree in this file")
    parser.add_argument(
        "-o", "--output", metavar="PREFIX", help="also write PREFIX.nwk and a report, PREFIX.txt"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the files of an earlier run")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    add_method_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    outputs = _output_paths(arguments.output, [".nwk", ".txt"], overwrite=arguments.overwrite)
    alignment = read_alignment(arguments.alignment, format=arguments.format, alphabet=arguments.alphabet)
    _, method = choose_model_and_method(alignment, arguments.model, arguments.method)
    settings = {
        "method": method,
        "seed": arguments.seed,
        "threads": arguments.threads,
        "time_limit": arguments.time_limit,
        "progress": not arguments.quiet,
        **method_options(arguments, method),
    }
    if arguments.tree:
        result = fit(alignment, read_tree(arguments.tree), arguments.model, **settings)
    else:
        start = read_tree(arguments.start) if arguments.start else None
        result = infer(alignment, arguments.model, start=start, **settings)
    print(result.tree.to_newick(), flush=True)
    if not arguments.quiet or not result.converged:
        print(_report(result), file=sys.stderr)
    if outputs:
        outputs[".nwk"].write_text(result.tree.to_newick() + "\n", encoding="utf-8")
        outputs[".txt"].write_text(_report(result) + "\n", encoding="utf-8")
    return 0


def _output_paths(prefix: str | None, endings: list[str], *, overwrite: bool) -> dict[str, Path]:
    """Checked before the search, so that its result is not lost to a wrong path."""
    paths = {} if prefix is None else {ending: Path(prefix + ending) for ending in endings}
    for path in paths.values():
        if not path.parent.is_dir():
            raise PhyloError(
                f"There is no folder {str(path.parent)!r} for the output. Make it, or change -o."
            )
        if path.exists() and not overwrite:
            raise PhyloError(f"{path} exists already. Choose another prefix with -o, or pass --overwrite.")
    return paths


def _report(result: Fit) -> str:
    kind = {"exact": "", "lower_bound": " (a lower bound)", "approximate": " (approximate)"}[
        result.likelihood_kind
    ]
    lines = {
        "Log-likelihood": f"{result.log_likelihood:.4f}{kind}",
        "Model": result.model,
        "Parameters": f"{result.n_parameters}; AIC {result.aic:.2f}, BIC {result.bic:.2f}",
        "Method": f"{result.method}, seed {result.seed}",
        "Converged": "yes" if result.converged else "no: this is the best result so far",
    }
    return "\n".join(f"{label + ':':<16}{value}" for label, value in lines.items())
