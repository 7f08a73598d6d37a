"""`phylowidgets infer`."""

import argparse
import sys
from typing import Any

from phylowidgets.core import PhyloError, suggest
from phylowidgets.core.models.partitioned import LENGTHS
from phylowidgets.core.names import split_at_commas
from phylowidgets.host.kinds import WORDINGS
from phylowidgets.host.model_strings import is_automatic
from phylowidgets.inference import Fit, fit, infer
from phylowidgets.inference.preparation import choose_model_and_method
from phylowidgets.io import read_tree, write_text, write_trees

from .option_flags import add_method_flags, given_options
from .outputs import SCHEME, Outputs, table_text
from .shared_flags import add_data_flags, add_model_flags, add_run_flags, asked_model, read_data, run_settings
from .support import add_support_flags, check_support_flags, supported_tree, supports_of


def add_to(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "infer",
        help="infer a tree from an alignment",
        description="Print the tree on standard output, as Newick, and progress on standard error. "
        "Ctrl-C ends the search with the best tree so far.",
        allow_abbrev=False,
    )
    add_data_flags(parser, parts=True)
    add_model_flags(parser)
    parser.add_argument("--method", metavar="NAME", help="by default ml; `phylowidgets plugins` lists them")
    trees = parser.add_mutually_exclusive_group()
    trees.add_argument("--start", metavar="TREE", help="search from the tree in this file")
    trees.add_argument("--tree", metavar="TREE", help="keep the topology of the tree in this file")
    parser.add_argument("--constraint", metavar="TREE", help="keep the splits of the tree in this file")
    parser.add_argument(
        "--outgroup",
        action="append",
        metavar="NAME[,NAME]",
        help="root the tree on these taxa, or those that it has",
    )
    parser.add_argument("--searches", type=int, metavar="N", help="keep the best of N independent searches")
    parser.add_argument(
        "--checkpoint", metavar="PATH", help="keep progress here; the same command goes on from it"
    )
    add_run_flags(
        parser,
        "PREFIX.nwk, a report in PREFIX.txt, PREFIX.phylo for pw.load, and any models that were chosen for parts in "
        f"PREFIX{SCHEME}",
    )
    add_support_flags(parser)
    add_method_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    if arguments.tree and arguments.searches is not None:
        raise PhyloError(
            "--tree keeps the topology, so there is nothing for --searches to do. Leave one out."
        )
    alignment, parts = read_data(arguments)
    # Distance methods have an option "lengths" too, and its values tell it from that of the parts.
    for_method: dict[str, str] = {}
    for value in arguments.lengths:
        for_method |= {} if value in LENGTHS else {"lengths": value}
    arguments.lengths = [value for value in arguments.lengths if value in LENGTHS]
    asked = asked_model(arguments, arguments.model, parts)
    model, method = choose_model_and_method(
        alignment, None if is_automatic(asked) else asked, arguments.method
    )
    if for_method and not any(option.name == "lengths" for option in method.describe_options()):
        raise PhyloError(
            f"--lengths {for_method['lengths']} is not a choice. {suggest(for_method['lengths'], LENGTHS)}"
        )
    if arguments.constraint and any(option.name == "constraint" for option in method.describe_options()):
        for_method["constraint"], arguments.constraint = arguments.constraint, None
    if arguments.tree and arguments.constraint:
        raise PhyloError(
            "--tree keeps the whole topology, so there is nothing for --constraint to do. Leave one out."
        )
    check_support_flags(arguments, model)
    endings = [".nwk", ".txt", ".phylo"] + [".boot.nwk"] * bool(arguments.bootstrap)
    endings += [SCHEME] * getattr(asked, "needs_choice", False)
    outputs = Outputs(arguments.output, endings, overwrite=arguments.overwrite)
    settings = {
        "method": method,
        "outgroup": arguments.outgroup and split_at_commas(arguments.outgroup, alignment.names),
        "checkpoint": arguments.checkpoint,
        **run_settings(arguments),
        **given_options(arguments, method.describe_options(), for_method),
    }
    if arguments.tree:
        result = fit(alignment, read_tree(arguments.tree), asked, **settings)
    else:
        start = read_tree(arguments.start) if arguments.start else None
        constraint = read_tree(arguments.constraint) if arguments.constraint else None
        settings = {"constraint": constraint} | settings
        result = infer(alignment, asked, start=start, searches=arguments.searches, **settings)
    # These two now, as the support can take much longer than the search.
    outputs.write(".phylo", result.save)
    outputs.write_scheme(result.requested_model)
    supports = supports_of(arguments, result, outputs)
    newick = supported_tree(result, supports).to_newick()
    report = "\n".join([_report(result), *(support.reading for support in supports)])
    try:  # The files first, as a closed pipe would end the command.
        outputs.write(".nwk", lambda path: write_text(newick + "\n", path))
        outputs.write(".txt", lambda path: write_text(f"{report}\n\n{result.describe()}\n", path))
        if supports and supports[-1].trees:
            outputs.write(".boot.nwk", lambda path: write_trees(supports[-1].trees, path))
    finally:
        print(newick, flush=True)
        if not arguments.quiet or not result.converged:
            print(report, file=sys.stderr)
    return outputs.finish()


def _report(result: Fit) -> str:
    caveat = WORDINGS[result.likelihood_kind].caveat
    lines = {
        "Log-likelihood": f"{result.log_likelihood:.4f}" + (caveat and f" ({caveat})"),
        "Model": result.model.name if result.model.partition else result.model,
        "Parameters": f"{result.n_parameters}; AIC {result.aic:.2f}, BIC {result.bic:.2f}",
        "Method": f"{result.method}, seed {result.seed}",
        "Converged": "yes" if result.converged else "no: this is the best result so far",
    }
    if "difficulty" in result.details:
        lines["Difficulty"] = result.details["difficulty"]
    facts = "\n".join(f"{label + ':':<16}{value}" for label, value in lines.items())
    return f"{facts}\n\n{table_text(result.parts)}\n" if result.model.partition else facts
