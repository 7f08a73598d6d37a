"""A subcommand for each registered analysis, made from what it takes and from its options."""

import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

from phylowidgets import analyses, inference, io
from phylowidgets.core import Alignment, Model, Partition, PhyloError, Tree
from phylowidgets.host import Analysis, Option
from phylowidgets.host.model_strings import is_automatic
from phylowidgets.host.registry import registry
from phylowidgets.io.genes import is_folder
from phylowidgets.runtime.settings import choose_seed

from .option_flags import add_analysis_flags, given_options, literal
from .outputs import SCHEME, Outputs, table_text
from .shared_flags import add_data_flags, add_model_flags, add_run_flags, asked_model, read_data, run_settings

_MOST_ROWS, _WIDEST_CELL = 30, 50
_MANY_FILES = ("trees", "genes")
_SITES = ".sites.csv"
_FITTING_FLAGS = (
    "model",
    "tree",
    "partitions",
    "scheme",
    "charsets",
    "parts_only",
    "merge",
    "lengths",
    "format",
    "alphabet",
    "variable_sites",
    "constant_sites",
    "own_states",
)


def add_to(subparsers: Any) -> None:
    """After all other subcommands: a plugin cannot take the name of one, nor of a built-in analysis."""
    for analysis in sorted(
        registry().parts("analysis", contested=True), key=lambda each: not _is_built_in(each)
    ):
        command, summary = analysis.command or "analysis", literal(analysis.summary or analysis.title)
        while command in subparsers.choices:
            command = f"analysis-{command}"
        parser = subparsers.add_parser(
            command,
            help=summary[0].lower() + summary[1:] if summary[1:2].islower() else summary,
            description=f"{analysis.summary or analysis.title}{f' ({analysis.citation})' * bool(analysis.citation)}. "
            "The answer goes to standard output, and progress to standard error. Ctrl-C keeps what has finished.",
            allow_abbrev=False,
        )
        _add_subject(parser, analysis)
        add_run_flags(
            parser,
            f"the table to PREFIX.csv, the result to PREFIX.phylo and any tree to PREFIX{_newick(analysis)}",
        )
        options = [
            option for option in analysis.describe_options() if not _has_shared_flags(analysis, option)
        ]
        add_analysis_flags(parser, options, in_place=analysis.takes not in _MANY_FILES)
        parser.set_defaults(run=partial(_run, analysis))


def _is_built_in(analysis: Analysis) -> bool:
    return str(getattr(analysis.run, "__module__", "")).startswith("phylowidgets.")


def _newick(analysis: Analysis) -> str:
    """The ending for its tree. PREFIX.nwk may well be the tree that it was given."""
    return f".{analysis.command}.nwk"


def _has_shared_flags(analysis: Analysis, option: Option) -> bool:
    """Whether the option is given as for `infer`: the parts by -p, or the model for an alignment by -m and -p."""
    is_model = option.type is Model and option.name == "model" and not option.several
    return (option.type is Partition and analysis.takes not in _MANY_FILES) or (
        is_model and analysis.takes == "alignment"
    )


def _add_subject(parser: ArgumentParser, analysis: Analysis) -> None:
    if analysis.takes == "trees":
        parser.add_argument("trees", metavar="TREES", nargs="+", help="files of one or more trees")
    elif analysis.takes == "genes":
        parser.add_argument(
            "genes", metavar="GENES", nargs="+", help="a folder with a file for each gene, or the files"
        )
    elif analysis.takes == "alignment":
        shared = [option for option in analysis.describe_options() if _has_shared_flags(analysis, option)]
        add_data_flags(parser, parts=bool(shared))
        for option in shared:
            if option.type is Model:
                add_model_flags(parser, required=option.required)
    else:
        one = analysis.takes == "fit"
        add_data_flags(parser, parts=True, also="; or a fit that `infer -o` saved, as PREFIX.phylo" * one)
        add_model_flags(parser, choice=one)
        parser.add_argument(
            "--tree", metavar="TREE", help="a file with the topology; by default it is searched for"
        )
        if not one:
            parser.add_argument("null", metavar="NULL", help="the simpler model, such as HKY")
            parser.add_argument("alternative", metavar="ALTERNATIVE", help="the richer model, such as HKY+G4")


def _run(analysis: Analysis, arguments: Namespace) -> int:
    outputs = Outputs(
        arguments.output, [".csv", _SITES, ".phylo", _newick(analysis), SCHEME], overwrite=arguments.overwrite
    )
    settings: dict[str, Any] = run_settings(arguments) | {"seed": choose_seed(arguments.seed)}
    options = given_options(arguments, analysis.describe_options())
    if analysis.takes == "trees":
        subject: Any = [tree for path in arguments.trees for tree in io.read_trees(path)]
    elif analysis.takes == "genes":
        subject = (
            arguments.genes[0]
            if is_folder(arguments.genes[0]) and len(arguments.genes) == 1
            else arguments.genes
        )
    elif analysis.takes == "fit" and arguments.alignment.lower().endswith(".phylo"):
        subject = _saved_fit(arguments)
    else:
        alignment, parts = read_data(arguments)
        for option in analysis.describe_options():
            if _has_shared_flags(analysis, option):
                value = parts if option.type is Partition else asked_model(arguments, arguments.model, parts)
                options |= {} if value is None else {option.name: value}
        subject = alignment
        if analysis.takes != "alignment":
            options = _checked_early(analysis, options, alignment.divided(parts))
            subject = _fitted(analysis, arguments, alignment, parts, settings)
            if analysis.takes == "fit" and "model_selection" in subject.details:
                print(subject.details["model_selection"].reading, file=sys.stderr)
                outputs.write_scheme(subject.requested_model)
    result = analyses.analyse(analysis, subject, **settings, **options)
    _write(analysis, result, outputs)  # First, as a closed pipe would end the command.
    _print(result, settings["seed"])
    return outputs.finish()


def _checked_early(analysis: Analysis, options: dict[str, Any], alignment: Alignment) -> dict[str, Any]:
    """Before the search, so that it is not made in vain. A file is read once, as it may be a pipe."""
    from phylowidgets.analyses.option_values import checked_options

    checked = checked_options(analysis, options, alignment)
    return {name: getattr(checked, name) for name in options}


def _saved_fit(arguments: Namespace) -> Any:
    if given := [name for name in _FITTING_FLAGS if getattr(arguments, name)]:
        raise PhyloError(
            f"{arguments.alignment} is fitted already, so --{given[0].replace('_', '-')} has nothing to change. Leave "
            "it out, or give the alignment."
        )
    return analyses.load(arguments.alignment)


def _fitted(
    analysis: Analysis,
    arguments: Namespace,
    alignment: Alignment,
    parts: Partition | None,
    settings: dict[str, Any],
) -> Any:
    """On the tree of --tree, or on one that is searched for. Two fits share the tree of the richer."""
    names = [arguments.model] if analysis.takes == "fit" else [arguments.null, arguments.alternative]
    if len(names) > 1 and any(map(is_automatic, names)):
        raise PhyloError(
            "A test is of two models that are named beforehand. To choose one, use select-model."
        )
    *simpler, model = (asked_model(arguments, name, parts) for name in names)
    if arguments.tree:
        fit = inference.fit(alignment, io.read_tree(arguments.tree), model, **settings)
    else:
        fit = inference.infer(alignment, model, **settings)
    return (inference.fit(alignment, fit.tree, simpler[0], **settings), fit) if simpler else fit


def _tree_of(result: Any) -> Tree | None:
    tree = getattr(result, "tree", result)
    return tree if isinstance(tree, Tree) else None


def _write(analysis: Analysis, result: Any, outputs: Outputs) -> None:
    from phylowidgets.analyses.result import site_table

    if (tree := _tree_of(result)) is not None:
        outputs.write(_newick(analysis), lambda path: io.write_text(tree.to_newick() + "\n", path))
    if tree is not result:
        outputs.write(".phylo", result.save)
        outputs.write(".csv", lambda path: io.write_table(result.table, path))
        if (sites := site_table(result)) is not None:
            outputs.write(_SITES, lambda path: io.write_table(sites, path))
        if isinstance(result, analyses.ModelSelection):
            outputs.write_scheme(result.best.requested_model)


def _print(result: Any, seed: int) -> None:
    if isinstance(result, Tree):
        print(result.to_newick())
        return
    for notice in getattr(result, "notices", ()):
        print(f"Note: {notice}", file=sys.stderr)
    tree, table = _tree_of(result), result.table
    pieces = [tree and tree.to_newick()]
    if isinstance(result, analyses.ModelSelection):
        parts = [result.best.parts] if result.best.model.partition else []
        pieces += [table_text(each) for each in (result.steps, result.merges, *parts) if len(each)]
    shown = table_text(table.head(_MOST_ROWS), widest=_WIDEST_CELL)
    if len(table) > _MOST_ROWS:
        shown += f"\n… and {len(table) - _MOST_ROWS:,} more rows, which -o PREFIX writes to PREFIX.csv."
    print(*filter(None, [*pieces, getattr(result, "reading", ""), shown, f"Seed: {seed}"]), sep="\n\n")
