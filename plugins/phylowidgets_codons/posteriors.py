"""Which sites are under positive selection, by Bayes empirical Bayes (Yang, Wong and Nielsen 2005).

The branch lengths, κ and the synonymous rate stay at their estimates. The parameters of the distribution of ω are
uncertain, so they are averaged over the paper's grid of ten values each, under uniform priors.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Floats, Likelihood, Numbers

from .branch_models import BranchSiteNull
from .changes import Selection
from .site_models import SiteModel

_STEPS = 10
_BELOW_ONE = (np.arange(_STEPS) + 0.5) / _STEPS
_ABOVE_ONE = 1 + 10 * _BELOW_ONE
_PATTERNS_AT_ONCE = 32


class Grid(NamedTuple):
    omegas: Floats  # (classes, 2): each class's ω on the background and on the foreground
    weights: Floats  # (points, classes): the share of the sites in each class, at each point of the grid


def site_posteriors(fit: pw.Fit) -> tuple[Floats, Floats]:
    """For each site: the posterior mean of ω, on the foreground if there is one, and the probability that ω > 1.

    M3 has no such prior, so its classes are taken at their estimates: the naive empirical Bayes.
    """
    model, term, patterns = fit.model, fit.model.term("classes"), fit.alignment.patterns
    assert isinstance(term, SiteModel | BranchSiteNull)
    shares, *fitted = term.classes(model.parameters)
    grid = _GRIDS[term.name]() if term.name in _GRIDS else Grid(np.column_stack(fitted * 2), shares[None])
    selection = Selection(model.base_at(model.parameters), model.alphabet)
    # Per unit of length, on the background and on the foreground.
    rates = selection.rates(grid.omegas) / [
        shares @ selection.rates(omegas) for omegas in (fitted[0], fitted[-1])
    ]
    (behind, ahead), n = rates.T, len(rates)
    marked = (
        {term.mark: selection.matrices(grid.omegas[:, 1], ahead / behind)}
        if isinstance(term, BranchSiteNull)
        else {}
    )
    # With equal weights, the posteriors of the classes are in proportion to their likelihoods.
    mixture = selection.mixture(np.full(n, 1 / n), grid.omegas[:, 0], behind, [""] * n, marked)
    result = Likelihood(fit.alignment, fit.tree).evaluate(Numbers((mixture,)))
    of_class = _class_posteriors(result.category_posteriors[:-1], grid.weights, patterns.weights)
    omegas = grid.omegas[:, 1]
    return (omegas @ of_class)[patterns.of_site], ((omegas > 1) @ of_class)[patterns.of_site].clip(0, 1)


def _class_posteriors(likelihoods: Floats, weights: Floats, counts: Floats) -> Floats:
    """(classes, patterns), from each pattern's likelihood in each class."""
    spans = [slice(first, first + _PATTERNS_AT_ONCE) for first in range(0, len(counts), _PATTERNS_AT_ONCE)]

    def at_points(span: slice) -> Floats:
        return np.maximum(weights @ likelihoods[:, span], 1e-300)

    heights = np.sum([np.log(at_points(span)) @ counts[span] for span in spans], axis=0)
    posterior = np.exp(heights - heights.max())
    kept = posterior > 1e-9
    weights, posterior = weights[kept], posterior[kept] / posterior.sum()
    return np.asarray(
        likelihoods * np.hstack([weights.T @ (posterior[:, None] / at_points(s)) for s in spans])
    )


def _three_shares() -> Floats:
    """(100, 3): the centres of the equal triangles into which the simplex is cut."""
    corners = np.array([(i, j) for i in range(_STEPS) for j in range(_STEPS - i)])
    centres = np.vstack([corners + 1 / 3, corners[corners.sum(axis=1) < _STEPS - 1] + 2 / 3]) / _STEPS
    return np.column_stack([centres, 1 - centres.sum(axis=1)])


def _on_all_branches(omegas: list[float]) -> Floats:
    return np.column_stack([omegas, omegas])


def _m2a() -> Grid:
    shares, weights = _three_shares(), np.zeros((_STEPS, _STEPS, _STEPS**2, 2 * _STEPS + 1))
    for low, high in product(range(_STEPS), repeat=2):
        weights[low, high][:, [low, _STEPS, _STEPS + 1 + high]] = shares
    return Grid(_on_all_branches([*_BELOW_ONE, 1.0, *_ABOVE_ONE]), weights.reshape(_STEPS**4, -1))


def _m8() -> Grid:
    """Here the beta is cut into slices of equal width, so that the same ten ω serve every shape."""
    from scipy.special import betainc

    shapes = 2 * _BELOW_ONE
    slices = np.diff(betainc(shapes[:, None, None], shapes[:, None], np.linspace(0, 1, _STEPS + 1)))
    weights = np.zeros((_STEPS, _STEPS, _STEPS**2, 2 * _STEPS))
    for (step, share), high in product(enumerate(_BELOW_ONE), range(_STEPS)):
        weights[step, high, :, :_STEPS] = share * slices.reshape(-1, _STEPS)
        weights[step, high, :, _STEPS + high] = 1 - share
    return Grid(_on_all_branches([*_BELOW_ONE, *_ABOVE_ONE]), weights.reshape(_STEPS**4, -1))


def _branch_site() -> Grid:
    behind = [*_BELOW_ONE, 1.0]
    omegas = [*zip(behind, behind, strict=True), *product(behind, _ABOVE_ONE)]
    usual, selected = np.hsplit(_three_shares(), [2])
    shares = np.hstack([usual, usual / usual.sum(axis=1, keepdims=True) * selected])
    weights = np.zeros((_STEPS, _STEPS, _STEPS**2, len(omegas)))
    for low, high in product(range(_STEPS), repeat=2):
        classes = [low, _STEPS, *(len(behind) + _STEPS * row + high for row in (low, _STEPS))]
        weights[low, high][:, classes] = shares
    return Grid(np.array(omegas), weights.reshape(_STEPS**4, -1))


_GRIDS: dict[str, Callable[[], Grid]] = {"M2a": _m2a, "M8": _m8, "branch-site": _branch_site}
