"""The two sides of a likelihood-ratio test. Each is a `Request` for the maximum on a fixed topology."""

from dataclasses import replace

from phylowidgets.core import Estimate, Likelihood, PartitionedModel, Tree
from phylowidgets.core.arrays import frozen
from phylowidgets.core.models.nesting import counts_frequencies, embed, with_optimised_frequencies
from phylowidgets.core.trees.ordering import drawn_like
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import fit_from, maximum
from phylowidgets.inference.request import Request

TOLERANCE = 0.01  # Log units within which a fit counts as being at its maximum.


def name_of(side: Request) -> str:
    return side.model.label + " with a clock" * side.clock


def needs_root(side: Request) -> bool:
    return side.clock or not side.model.reversible or not side.model.independent_sites


def at_least(side: Request, fit: Fit, null: Fit) -> Fit:
    """`fit` or, if it scored below a model that it contains, the best that is reached from that one's optimum."""
    if fit.log_likelihood >= null.log_likelihood:
        return fit
    alignment, start = fit.alignment, embed(null.model, side.model)
    tree = _with_part_lengths(null, side)
    if not (needs_root(side) and needs_root(replace(side, model=null.model, clock=null.clock))):
        tree = drawn_like(tree.unroot(), fit.tree)
    if "marked branches" in side.model.features:
        marks = {fit.tree.split(node): {"mark": mark} for node, mark in fit.tree.marks.items()}
        notes = {node: marks[tree.split(node)] for node in range(tree.root) if tree.split(node) in marks}
        tree = replace(tree, annotations=notes)
    fit = max(fit, maximum(side, alignment, tree, start), key=_score)
    if fit.log_likelihood >= null.log_likelihood:
        return fit
    # Counted frequencies are not the most likely ones, and can be worse than the null's.
    if (
        counts_frequencies(side.model)
        and (freed := with_optimised_frequencies(side.model)) != side.model
        and (not counts_frequencies(null.requested_model) or null.model.partition != side.model.partition)
    ):
        return at_least(replace(side, model=freed), fit, null)
    if (
        side.method.score is None
    ):  # The optimum may lie beyond the bounds of a fit, as an infinite alpha does.
        estimate = Estimate(tree, start, Likelihood(alignment, tree).log_likelihood(start))
        return max(fit, fit_from(alignment, side.model, estimate, clock=side.clock), key=_score)
    return fit


def _with_part_lengths(null: Fit, side: Request) -> Tree:
    """The null's tree, with the lengths that it gives to each part of a model with separate ones."""
    tree, model = null.tree, side.model
    if not (isinstance(model, PartitionedModel) and model.lengths == "separate"):
        return tree
    rates = dict(zip(null.model.parts, null.model.numbers.rates, strict=True))
    kin = {part: model.counterpart(part, null.model) for part in model.parts}
    own = {part: frozen(tree.part_lengths.get(kin[part], tree.lengths) * rates[kin[part]]) for part in kin}
    return replace(tree, part_lengths=own)


def _score(fit: Fit) -> float:
    return fit.log_likelihood
