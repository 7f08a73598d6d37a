"""The method's declaration. Its work is imported on first use, so that listing plugins stays quick."""

from collections.abc import Iterator

import phylowidgets as pw
from phylowidgets import core, host

from .account import describe
from .options import KINDS, Options, settle


def _run(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    from .search import search

    return search(problem, options)


def _score(problem: pw.Problem, options: Options, tree: pw.Tree, model: pw.Model) -> host.Score:
    from .approximations import approximate
    from .factors import factors_of
    from .search import rooted_on

    if options.outgroup is not None:
        tree = rooted_on(tree, options.outgroup)
    elif model.reversible and not tree.rooted:  # For other models, pw.log_likelihood has said so.
        problem.notice(
            "In a phylo-HMM the root matters even to a reversible model, and the tree is unrooted. The node that "
            "it is drawn from was taken as the root. Choose one with tree.reroot(outgroup)."
        )
    alignment, factors = problem.alignment, factors_of(tree, model)
    approximation = approximate(alignment, tree, factors, options, problem.threads)
    terms = approximation.site_terms(factors)
    if not approximation.settled:
        problem.notice(
            f"approximation={options.approximation!r} had not settled at some sites when it ended."
        )
    total = (terms if alignment.site_weights is None else terms * alignment.site_weights).sum()
    return host.Score(float(total), KINDS[options.approximation], terms)


def _supports(model: pw.Model) -> bool:
    of_dinucleotides = model.substitution.word_length == 2 and model.alphabet.states == core.DNA.states
    return of_dinucleotides and not model.invariant and not model.heterogeneity


METHOD = pw.Method(
    "phylohmm",
    _run,
    Options,
    title="Phylo-HMM for dinucleotides",
    group="Variational and EM methods",
    summary="Dinucleotide models, in which a base's changes depend on its neighbour, by variational EM",
    citation="Jojic et al. 2004",
    supports=_supports,
    needs="a dinucleotide model without +I, +G or +R",
    default_models={"dna": "U2S"},
    settle=settle,
    fits_topology=True,
    describe=describe,
    all_trees=True,
    score=_score,
)
