"""What the subcommands that ask a question of an alignment share: their flags, their fit and their output."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from phylowidgets.analyses import AncestralStates, ModelSelection
from phylowidgets.core import Alignment
from phylowidgets.inference import Fit, fit, infer
from phylowidgets.io import read_alignment, read_tree, write_table

from .outputs import output_paths

Question = Callable[[argparse.Namespace, Alignment], Any]

_MOST_ROWS = 30


def add_question(
    subparsers: Any, name: str, summary: str, ask: Question, *, model: bool = True, tree: bool = True
) -> Any:
    """A subcommand that prints the reading and the table of what `ask` returns."""
    parser = subparsers.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}. The answer goes to standard output, and progress to "
        "standard error. Ctrl-C keeps what has finished.",
        allow_abbrev=False,
    )
    parser.add_argument("alignment", metavar="ALIGNMENT", help="a file in any format that is read")
    if model:
        parser.add_argument("-m", "--model", help="such as HKY+G4; by default GTR+G4 or LG+G4")
    if tree:
        parser.add_argument(
            "--tree", metavar="TREE", help="a file with the topology; by default it is searched for"
        )
    parser.add_argument("--seed", type=int, metavar="N")
    parser.add_argument("--threads", type=int, metavar="N")
    parser.add_argument("--format", help="the alignment's format, if it is not to be detected")
    parser.add_argument("--alphabet", help="dna or protein, if it is not to be detected")
    parser.add_argument(
        "-o",
        "--output",
        metavar="PREFIX",
        help="also write the table, PREFIX.csv, and the result, PREFIX.phylo",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the files of an earlier run")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    parser.set_defaults(run=lambda arguments: _answer(arguments, ask))
    return parser


def settings(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"seed": arguments.seed, "threads": arguments.threads, "progress": not arguments.quiet}


def fitted(arguments: argparse.Namespace, alignment: Alignment, model: str | None) -> Fit:
    """On the tree of --tree, or on one that is searched for."""
    if arguments.tree:
        return fit(alignment, read_tree(arguments.tree), model, **settings(arguments))
    return infer(alignment, model, **settings(arguments))


def _answer(arguments: argparse.Namespace, ask: Question) -> int:
    outputs = output_paths(arguments.output, [".csv", ".phylo"], overwrite=arguments.overwrite)
    result = ask(
        arguments, read_alignment(arguments.alignment, format=arguments.format, alphabet=arguments.alphabet)
    )
    table = result.table
    try:
        if outputs:  # First, as a closed pipe would end the command.
            result.save(outputs[".phylo"])
            write_table(table, outputs[".csv"])
    finally:
        _show(result, table)
    return 0


def _show(result: Any, table: Any) -> None:
    for notice in getattr(result, "notices", ()):
        print(f"Note: {notice}", file=sys.stderr)
    if isinstance(result, AncestralStates):
        print(result.tree.to_newick(), end="\n\n")
    elif isinstance(result, ModelSelection) and result.path:
        print(result.steps.to_string(index=False), end="\n\n")
    print(result.reading, end="\n\n")
    print(table.head(_MOST_ROWS).to_string(index=False, float_format="{:.4f}".format))
    if len(table) > _MOST_ROWS:
        print(f"… and {len(table) - _MOST_ROWS:,} more rows, which -o PREFIX writes to PREFIX.csv.")
    if getattr(result, "seed", None) is not None:
        print(f"\nSeed: {result.seed}")
