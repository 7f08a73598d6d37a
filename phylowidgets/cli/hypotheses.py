"""`phylowidgets lrt`, `select-model`, `clock`, `compare-trees` and `sowh`."""

from argparse import Namespace
from typing import Any

from phylowidgets import analyses, inference
from phylowidgets.core import Alignment
from phylowidgets.host import model
from phylowidgets.io import read_tree, read_trees

from .questions import add_question, fitted, settings

_SIMULATE = "take the p-value from N data sets simulated under the null"


def add_to(subparsers: Any) -> None:
    parser = add_question(subparsers, "lrt", "test a model against one that contains it", _lrt, model=False)
    parser.add_argument("null", metavar="NULL", help="the simpler model, such as HKY")
    parser.add_argument("alternative", metavar="ALTERNATIVE", help="the richer model, such as HKY+G4")
    parser.add_argument("--replicates", type=int, metavar="N", help=_SIMULATE)

    parser = add_question(subparsers, "select-model", "choose a model", _select_model, model=False)
    parser.add_argument(
        "--candidate", action="append", metavar="MODEL", help="repeat for each; by default all"
    )
    parser.add_argument("--rates", help="terms to add to each candidate, such as 'none,+G4,+R3'")
    parser.add_argument("--criterion", default="BIC", help="AIC, AICc, BIC (the default) or hLRT")

    parser = add_question(subparsers, "clock", "test a strict molecular clock", _clock)
    parser.add_argument(
        "--outgroup",
        action="append",
        metavar="NAME",
        help="repeat for each; by default the best root is found",
    )
    parser.add_argument("--replicates", type=int, metavar="N", help=_SIMULATE)

    parser = add_question(
        subparsers,
        "compare-trees",
        "compare topologies by the KH, SH and AU tests",
        _compare_trees,
        tree=False,
    )
    parser.add_argument("trees", metavar="TREES", nargs="+", help="files of one or more trees")
    parser.add_argument("--replicates", type=int, default=10_000, metavar="N")

    parser = add_question(
        subparsers, "sowh", "test a topology against the best one, by simulation", _sowh, tree=False
    )
    parser.add_argument("tree", metavar="TREE", help="a file with the topology")
    parser.add_argument("--replicates", type=int, default=100, metavar="N")


def _lrt(arguments: Namespace, alignment: Alignment) -> Any:
    simpler = model(arguments.null)  # A misspelling should come out before the search.
    alternative = fitted(arguments, alignment, arguments.alternative)
    null = inference.fit(alignment, alternative.tree, simpler, **settings(arguments))
    return analyses.lrt(null, alternative, replicates=arguments.replicates, **settings(arguments))


def _select_model(arguments: Namespace, alignment: Alignment) -> Any:
    tree = read_tree(arguments.tree) if arguments.tree else None
    rates = arguments.rates and [term.strip().replace("none", "") for term in arguments.rates.split(",")]
    return analyses.select_model(
        alignment,
        tree,
        arguments.candidate,
        criterion=arguments.criterion,
        rates=rates,
        **settings(arguments),
    )


def _clock(arguments: Namespace, alignment: Alignment) -> Any:
    for name in arguments.outgroup or ():
        alignment.row(name)  # A misspelling should come out before the search.
    free = fitted(arguments, alignment, arguments.model)
    return analyses.clock_test(
        free, outgroup=arguments.outgroup, replicates=arguments.replicates, **settings(arguments)
    )


def _compare_trees(arguments: Namespace, alignment: Alignment) -> Any:
    trees = [tree for path in arguments.trees for tree in read_trees(path)]
    return analyses.compare_trees(
        alignment, trees, arguments.model, replicates=arguments.replicates, **settings(arguments)
    )


def _sowh(arguments: Namespace, alignment: Alignment) -> Any:
    tree = read_tree(arguments.tree)
    return analyses.sowh_test(
        alignment, tree, arguments.model, replicates=arguments.replicates, **settings(arguments)
    )
