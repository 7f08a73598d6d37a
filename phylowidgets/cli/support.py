"""`phylowidgets consensus`, and the flags of `infer` for branch support."""

import argparse
import sys
from dataclasses import replace
from typing import Any

from phylowidgets import analyses
from phylowidgets.analyses import Support
from phylowidgets.core import Model, PhyloError, Tree
from phylowidgets.inference import Fit
from phylowidgets.inference.refitting import require_independent_sites
from phylowidgets.io import read_trees
from phylowidgets.runtime.settings import check_count
from phylowidgets.runtime.stopping import Stopped


def add_to(subparsers: Any) -> None:
    parser = subparsers.add_parser("consensus", help="print the consensus of some trees", allow_abbrev=False)
    parser.add_argument("trees", metavar="TREES", nargs="+", help="files of one or more trees")
    parser.add_argument(
        "--threshold",
        type=float,
        default=0.5,
        metavar="SHARE",
        help="1 for strict, 0.5 for majority rule (the default), 0 for extended majority rule",
    )
    parser.set_defaults(run=_consensus)


def _consensus(arguments: argparse.Namespace) -> int:
    trees = [tree for path in arguments.trees for tree in read_trees(path)]
    print(analyses.consensus(trees, threshold=arguments.threshold).to_newick())
    return 0


def add_support_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("branch support, written on the tree as SH-aLRT/bootstrap")
    group.add_argument(
        "--bootstrap", type=int, metavar="N", help="N replicates; -o keeps their trees in PREFIX.boot.nwk"
    )
    group.add_argument(
        "--bootstrap-kind", choices=["ultrafast", "standard", "jackknife"], help="by default ultrafast"
    )
    group.add_argument("--alrt", type=int, metavar="N", help="SH-aLRT with N replicates")


def check_support_flags(arguments: argparse.Namespace, model: Model) -> None:
    """Before the search, so that it is not made in vain."""
    for flag, count in (("--bootstrap", arguments.bootstrap), ("--alrt", arguments.alrt)):
        if count is not None:
            check_count(count, flag)
            require_independent_sites(model, flag)
    if arguments.bootstrap_kind and arguments.bootstrap is None:
        raise PhyloError("--bootstrap-kind needs a number of replicates. Add --bootstrap N.")


def supports_of(arguments: argparse.Namespace, fit: Fit) -> list[Support]:
    """Those that were asked for, in the order of the labels. A stop loses neither the tree nor the other."""
    settings: dict[str, Any] = {
        "seed": fit.seed,
        "threads": arguments.threads,
        "progress": not arguments.quiet,
    }
    supports = []
    try:
        if arguments.alrt:
            supports.append(analyses.sh_alrt(fit, replicates=arguments.alrt, **settings))
        if arguments.bootstrap:
            kind: Any = arguments.bootstrap_kind or "ultrafast"
            settings["checkpoint"] = arguments.checkpoint and f"{arguments.checkpoint}.bootstrap"
            supports.append(analyses.bootstrap(fit, kind=kind, replicates=arguments.bootstrap, **settings))
    except PhyloError as error:
        if not isinstance(error, Stopped):
            print(fit.tree.to_newick(), flush=True)
            raise
        print(f"Note: {error}", file=sys.stderr)
    for support in supports:
        for notice in support.notices:
            print(f"Note: {notice}", file=sys.stderr)
    return supports


def supported_tree(fit: Fit, supports: list[Support]) -> Tree:
    """Support that came with --tree gives way, or the labels would mix it with the new values."""
    tree = replace(fit.tree, node_support={}) if supports else fit.tree
    for support in supports:
        tree = support.annotate(tree)
    return tree
