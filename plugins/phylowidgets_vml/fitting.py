"""VML on one topology: update the distributions and the links in turn, until the bound settles."""

from collections.abc import Generator
from itertools import count
from typing import Any

import numpy as np

import phylowidgets as pw

from .mean_field import MeanField
from .options import Options

_SHORTEST_START = 1e-3  # A link that starts with no length ties its two ends together, and never grows.
_WORK_PER_STEP = 3e8  # Multiplications between chances to stop: about a fifth of a second.
_OVERHEAD = 3e5  # What a round costs on the smallest tree. Fitting the model makes it ten times as much.


def fit_tree(
    problem: pw.Problem,
    options: Options,
    tree: pw.Tree,
    model: pw.Model,
    stage: str,
    *,
    in_full: bool,
) -> Generator[pw.Step, None, pw.Step]:
    """Steps on which the bound never falls; the last is also returned.

    `in_full` fits the model's free parameters too, shows the rounds, and gives the ancestral distributions.
    """
    first = best = MeanField(problem, tree.with_lengths(np.maximum(tree.lengths, _SHORTEST_START)), model)
    tolerance = options.tolerance * problem.alignment.total_weight
    stride, rounds = int(_WORK_PER_STEP / (first.work + _OVERHEAD * (10 if in_full else 1))) + 1, count(1)
    # Every tree gets the same draws, so that its fit does not depend on when the search came to it.
    rng, converged = np.random.default_rng(problem.seed), False
    for start in range(options.starts):
        field = first if start == 0 else MeanField(problem, _shaken(best.tree, rng), best.model)
        gain = field.update_distributions()
        for round_ in range(1, options.iterations + 1):
            if next(rounds) % stride == 0 or (in_full and start == 0 and (round_ <= 20 or round_ % 10 == 0)):
                yield _step(problem, stage, best)
            field.update_links()
            if in_full:
                field.update_model()
            if (gain := field.update_distributions()) < tolerance:
                break
        if field.bound >= best.bound:
            best, converged = field, gain < tolerance
    extra = {"ancestral": best.ancestral_distributions()} if in_full else {}
    yield (step := _step(problem, stage, best, converged=converged, **extra))
    return step


def _shaken(tree: pw.Tree, rng: np.random.Generator) -> pw.Tree:
    """The bound has many local maxima, and equal links hold the updates at a symmetric one."""
    return tree.with_lengths(np.maximum(tree.lengths, _SHORTEST_START) * rng.lognormal(0, 0.5, tree.n_nodes))


def _step(
    problem: pw.Problem, stage: str, field: MeanField, *, converged: bool = True, **extra: Any
) -> pw.Step:
    """The free energies are per site, and measured from a perfect fit to the frequencies of the patterns."""
    weights, n_sites = problem.alignment.patterns.weights, problem.alignment.total_weight
    perfect, true = float(weights @ np.log(np.maximum(weights / n_sites, 1e-300))), field.log_likelihood()
    bound = field.bound
    details = {"bound": bound, "F": (perfect - true) / n_sites, "F_hat": (perfect - bound) / n_sites, **extra}
    return problem.step(
        stage,
        field.tree,
        field.model,
        bound,
        kind="lower_bound",
        log_likelihood=true,
        converged=converged,
        details=details,
    )
