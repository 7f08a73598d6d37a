"""`phylowidgets infer`."""

import argparse
import sys
from typing import Any

from phylowidgets.core import PhyloError
from phylowidgets.host.partitioning import is_automatic
from phylowidgets.inference import Fit, fit, infer
from phylowidgets.inference.preparation import choose_model_and_method
from phylowidgets.io import read_alignment, read_tree, write_text, write_trees

from .method_flags import add_method_flags, method_options
from .outputs import output_paths
from .support import add_support_flags, check_support_flags, supported_tree, supports_of


def add_to(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "infer",
        help="infer a tree from an alignment",
        description="Print the tree on standard output, as Newick, and progress on standard error. "
        "Ctrl-C ends the search with the best tree so far.",
        allow_abbrev=False,
    )
    parser.add_argument("alignment", metavar="ALIGNMENT", help="a file in any format that is read")
    parser.add_argument(
        "-m", "--model", help="such as HKY+G4, or auto for the best by BIC; by default GTR+G4 or LG+G4"
    )
    parser.add_argument("--method", metavar="NAME", help="by default ml; `phylowidgets plugins` lists them")
    parser.add_argument("--seed", type=int, metavar="N")
    parser.add_argument("--threads", type=int, metavar="N")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS")
    parser.add_argument(
        "--checkpoint", metavar="PATH", help="keep progress here; the same command goes on from it"
    )
    parser.add_argument("--format", help="the alignment's format, if it is not to be detected")
    parser.add_argument("--alphabet", help="dna or protein, if it is not to be detected")
    trees = parser.add_mutually_exclusive_group()
    trees.add_argument("--start", metavar="TREE", help="search from the tree in this file")
    trees.add_argument("--tree", metavar="TREE", help="keep the topology of the tree in this file")
    parser.add_argument(
        "-o",
        "--output",
        metavar="PREFIX",
        help="also write PREFIX.nwk, a report in PREFIX.txt, and PREFIX.phylo for pw.load",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the files of an earlier run")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    parser.add_argument("--searches", type=int, metavar="N", help="keep the best of N independent searches")
    add_support_flags(parser)
    add_method_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    endings = [".nwk", ".txt", ".phylo"] + [".boot.nwk"] * bool(arguments.bootstrap)
    outputs = output_paths(arguments.output, endings, overwrite=arguments.overwrite)
    alignment = read_alignment(arguments.alignment, format=arguments.format, alphabet=arguments.alphabet)
    named = None if is_automatic(arguments.model) else arguments.model
    model, method = choose_model_and_method(alignment, named, arguments.method)
    check_support_flags(arguments, model)
    settings = {
        "method": method,
        "seed": arguments.seed,
        "threads": arguments.threads,
        "time_limit": arguments.time_limit,
        "checkpoint": arguments.checkpoint,
        "progress": not arguments.quiet,
        **method_options(arguments, method),
    }
    if arguments.tree and arguments.searches is not None:
        raise PhyloError(
            "--tree keeps the topology, so there is nothing for --searches to do. Leave one out."
        )
    if arguments.tree:
        result = fit(alignment, read_tree(arguments.tree), arguments.model, **settings)
    else:
        start = read_tree(arguments.start) if arguments.start else None
        result = infer(alignment, arguments.model, start=start, searches=arguments.searches, **settings)
    if outputs:
        result.save(outputs[".phylo"])  # Now, as the support can take much longer than the search.
    supports = supports_of(arguments, result)
    newick = supported_tree(result, supports).to_newick()
    report = "\n".join([_report(result), *(support.reading for support in supports)])
    try:
        if outputs:  # First, as a closed pipe would end the command.
            write_text(newick + "\n", outputs[".nwk"])
            write_text(f"{report}\n\n{result.describe()}\n", outputs[".txt"])
            if supports and supports[-1].trees:
                write_trees(supports[-1].trees, outputs[".boot.nwk"])
    finally:
        print(newick, flush=True)
        if not arguments.quiet or not result.converged:
            print(report, file=sys.stderr)
    return 0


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
