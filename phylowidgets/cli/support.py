"""The flags of `infer` for branch support."""

import argparse
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from phylowidgets import analyses
from phylowidgets.core import Model, PhyloError, Tree
from phylowidgets.inference import Fit
from phylowidgets.inference.refitting import require_independent_sites
from phylowidgets.runtime.settings import check_count
from phylowidgets.runtime.stopping import Stopped

from .outputs import Outputs

if TYPE_CHECKING:
    from phylowidgets.analyses import Support


def add_support_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("branch support, written on the tree as SH-aLRT/bootstrap")
    group.add_argument(
        "--bootstrap", type=int, metavar="N", help="N replicates; -o keeps their trees in PREFIX.boot.nwk"
    )
    group.add_argument(
        "--bootstrap-kind", choices=["ultrafast", "standard", "jackknife"], help="by default ultrafast"
    )
    group.add_argument(
        "--resample",
        choices=["sites", "genes", "genes_and_sites"],
        help="with parts: draw sites within each (the default), whole parts, or parts and then sites",
    )
    group.add_argument("--alrt", type=int, metavar="N", help="SH-aLRT with N replicates")


def check_support_flags(arguments: argparse.Namespace, model: Model) -> None:
    """Before the search, so that it is not made in vain."""
    for flag, count in (("--bootstrap", arguments.bootstrap), ("--alrt", arguments.alrt)):
        if count is not None:
            check_count(count, flag)
            require_independent_sites(model, flag)
    for flag, value in (("--bootstrap-kind", arguments.bootstrap_kind), ("--resample", arguments.resample)):
        if value and arguments.bootstrap is None:
            raise PhyloError(f"{flag} needs a number of replicates. Add --bootstrap N.")
    if arguments.resample not in (None, "sites") and len(model.parts) < 2:
        raise PhyloError(
            f"--resample {arguments.resample} draws whole parts, and there is one. Give -p FILE."
        )


def supports_of(arguments: argparse.Namespace, fit: Fit, outputs: Outputs) -> list["Support"]:
    """Those that were asked for, in the order of the labels. A stop or an error loses nothing that is done."""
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
            settings["resample"] = arguments.resample or "sites"
            settings["checkpoint"] = arguments.checkpoint and f"{arguments.checkpoint}.bootstrap"
            supports.append(analyses.bootstrap(fit, kind=kind, replicates=arguments.bootstrap, **settings))
    except Stopped as error:
        print(f"Note: {error}", file=sys.stderr)
    except PhyloError as error:
        outputs.postpone(error)
    for support in supports:
        for notice in support.notices:
            print(f"Note: {notice}", file=sys.stderr)
    return supports


def supported_tree(fit: Fit, supports: list["Support"]) -> Tree:
    """Support that came with --tree gives way, or the labels would mix it with the new values."""
    tree = replace(fit.tree, node_support={}) if supports else fit.tree
    for support in supports:
        tree = support.annotate(tree)
    return tree
