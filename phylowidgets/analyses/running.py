"""`pw.analyse`: run any analysis, built-in or a plugin's."""

from dataclasses import replace
from typing import Any

from phylowidgets.core import Alignment, Model, PhyloError, Tree
from phylowidgets.host import Analysis, lookup
from phylowidgets.host.model_strings import is_automatic
from phylowidgets.host.pending_model import PendingModel
from phylowidgets.inference.preparation import choose_model_and_method
from phylowidgets.inference.refitting import check_fit
from phylowidgets.io import as_alignment
from phylowidgets.io.genes import separate_genes
from phylowidgets.runtime.context import AnalysisContext, analysing

from .option_values import checked_options, trees_from


def analyse(
    analysis: Analysis | str,
    subject: Any,
    /,
    *,
    seed: int | None = None,
    executor: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Any:
    """Run an analysis by its name, as in `pw.analyse("clock_test", fit, outgroup="Gibbon")`.

    `pw.plugins()` lists them. For one in the background, use `pw.start_job(pw.analyse, name, subject)`.

    Args:
        subject: what the analysis takes: a fit, an alignment, a pair of fits, a list of trees, or genes.
        seed, executor, threads, time_limit, progress: as for `pw.bootstrap`.
        options: those of the analysis. A tree may be given as Newick text or as a path, and so may several.
    """
    if not isinstance(analysis, Analysis | str):
        raise PhyloError(
            "Name the analysis first, as in pw.analyse('bootstrap', fit). pw.plugins() lists them."
        )
    chosen = lookup("analysis", analysis) if isinstance(analysis, str) else analysis
    subject, data = _checked_subject(chosen, subject)
    given = checked_options(chosen, options, data)
    with analysing(
        chosen.title, seed=seed, executor=executor, threads=threads, time_limit=time_limit, progress=progress
    ) as context:
        return chosen.run(subject, _with_models_settled(chosen, given, data, context), context)


def _checked_subject(analysis: Analysis, subject: Any) -> tuple[Any, Alignment | list[Tree] | None]:
    """The subject as the analysis takes it, and the data that its options refer to."""
    who = f"The analysis {analysis.name!r}"
    if analysis.takes == "fit":
        return check_fit(subject, who), subject.alignment
    if analysis.takes == "two fits":
        if not isinstance(subject, list | tuple) or len(subject) != 2:
            raise PhyloError(f"{who} takes two fits. Give them as a pair, (null, alternative).")
        return tuple(check_fit(fit, who) for fit in subject), subject[1].alignment
    if analysis.takes == "genes":
        return separate_genes(subject), None
    if analysis.takes == "alignment":
        alignment = as_alignment(subject)
        return alignment, alignment
    if not (trees := list(trees_from(subject))):
        raise PhyloError(f"{who} takes one or more trees, and the list is empty.")
    return trees, trees


def _with_models_settled(
    analysis: Analysis, options: Any, data: Alignment | list[Tree] | None, context: AnalysisContext
) -> Any:
    """An analysis gets a `Model`, also where the user left it to the data."""
    for option in analysis.describe_options():
        model = getattr(options, option.name)
        if option.type is Model and (is_automatic(model) or isinstance(model, PendingModel)):
            if not isinstance(data, Alignment):
                raise PhyloError(f"There is no alignment to choose {option.name!r} by. Name a model.")
            pending = model if isinstance(model, PendingModel) else None
            options = replace(options, **{option.name: _settled(pending, data, context)})
    return options


def _settled(pending: PendingModel | None, data: Alignment, context: AnalysisContext) -> Model:
    if pending and not pending.needs_choice:
        return choose_model_and_method(data, pending, None)[0]
    choice = lookup("analysis", "select_model")
    model: Model = choice.run(data, choice.options(partitions=pending), context).best.requested_model
    return model
