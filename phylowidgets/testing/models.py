"""Checks a substitution model against what it declares."""

import pickle
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.stats import chi2

from phylowidgets import inference
from phylowidgets.core import Floats, Model, PhyloError, SubstitutionModel, Tree, stationary_distribution
from phylowidgets.core.models.nesting import nesting, with_optimised_frequencies
from phylowidgets.host import lookup
from phylowidgets.host import model as parse_model

from .conformance import Conformance, require, run_checks
from .terms import check_term, marked_for

_TREE = "((a:0.12,b:0.18):0.08,(c:0.1,d:0.2):0.08);"
_N_POINTS = 5
_FALSE_ALARM = 1e-6  # The chance that the likelihood ratio of a sound model is called too large.
_MOST_FLOW_ERROR = 0.15


def check_model(
    model: SubstitutionModel | str, *, recovery: bool = True, n_sites: int | None = None, seed: int = 1
) -> Conformance:
    """Check a substitution model, and raise `ConformanceError` with all that is wrong.

    - rate matrix: valid at the defaults, at each bound and at random values, and the same every time;
    - stationarity: there is one equilibrium, and it is the model's frequencies;
    - reversibility: detailed balance holds if and only if `reversible` says so;
    - nesting: it can reproduce each model in `contains`, within its bounds;
    - identifiability: each parameter changes the scaled matrix in a way of its own;
    - pickling: it reaches worker processes unchanged;
    - own terms: any that it always has pass `check_term`;
    - recovery: a fit to data simulated at random values finds those values again.

    Args:
        model: a `SubstitutionModel`, which need not be registered, or the name of one that is.
        recovery: False leaves out that check, which is the slow one.
        n_sites: how many to simulate. By default 200 for each free parameter, and at least 4,000.
        seed: for the random values and the simulation.
    """
    family = lookup("model", model) if isinstance(model, str) else model
    if not isinstance(family, SubstitutionModel):
        raise PhyloError(f"check_model takes a SubstitutionModel or its name, not {model!r}.")
    whole, family = family, replace(family, terms=()) if family.terms else family
    free, rng = parse_model(family), np.random.default_rng(seed)
    free = with_optimised_frequencies(free)  # Counted ones are not at the likelihood's maximum.
    values = [_random_values(free, rng) for _ in range(_N_POINTS)]
    points = [free.with_parameters(**each) for each in values]
    estimated, truth = _with_own_terms(whole, points[0]) if whole.terms else (free, points[0])
    n_sites = max(4000, 200 * estimated.n_parameters) if n_sites is None else n_sites
    return run_checks(
        f"The model {family.name}",
        {"rate matrix": partial(_rate_matrix, family, values)},
        {"stationarity": partial(_stationarity, points)},
        {
            "reversibility": partial(_reversibility, points),
            "nesting": partial(_nesting, free, rng),
            "identifiability": partial(_identifiability, points[0]),
            "pickling": partial(_pickling, points[0]),
        }
        | ({"own terms": partial(_own_terms, whole, seed)} if whole.terms else {})
        | ({"recovery": partial(_recovery, estimated, truth, n_sites, seed)} if recovery else {}),
    )


def _with_own_terms(family: SubstitutionModel, point: Model) -> tuple[Model, Model]:
    """The whole model, free and at the family's values in `point`. Counted values are given, as they are no maximum."""
    free = parse_model(family)
    values = free.parameters | {p.name: point.parameters[p.name] for p in family.parameters}
    return free.with_parameters(**{name: values[name] for name in free.counted}), free.with_parameters(
        **values
    )


def _own_terms(family: SubstitutionModel, seed: int) -> str:
    for term in family.terms:
        check_term(term.name, model=family, seed=seed)
    return "They pass check_term."


def _random_values(model: Model, rng: np.random.Generator) -> dict[str, float]:
    """Within a factor of about two of the defaults, and off the bounds."""
    own = model.substitution.parameters
    values = {}
    for parameter in own:
        reach = abs(parameter.default) or 1.0
        low = max(parameter.default - reach / 2, parameter.lower)
        high = min(parameter.default + reach, parameter.upper)
        values[parameter.name] = low + (high - low) * rng.uniform(0.05, 0.95)
    shares = {p.name: rng.uniform(1, 2) for p in model.free_parameters if p not in own}
    return values | {name: share / sum(shares.values()) for name, share in shares.items()}


def _rate_matrix(family: SubstitutionModel, values: list[dict[str, float]]) -> str:
    defaults = {parameter.name: parameter.default for parameter in family.parameters}
    bounds = [
        {p.name: bound} for p in family.parameters for bound in (p.lower, p.upper) if np.isfinite(bound)
    ]
    tried: list[Mapping[str, float]] = [defaults, *bounds, *values]
    for changes in tried:
        point = [changes.get(name, default) for name, default in defaults.items()]
        with np.errstate(all="ignore"):
            same = np.array_equal(family.checked_rates(point), family.checked_rates(point))
        require(same, f"Two calls of `rates` at {point} differ. It must depend on its arguments alone.")
    return f"Valid at {len(tried)} sets of values, the bounds among them."


def _stationarity(points: list[Model]) -> str:
    family = points[0].substitution
    for point in points:
        require(
            connected_components(point.rate_matrix > 0, connection="strong")[0] == 1,
            "Some states cannot be reached from others, so there is no single equilibrium. Give fewer rates of 0.",
        )
        equilibrium = stationary_distribution(point.rate_matrix)
        declared = point.frequencies if isinstance(family.frequencies, str) else np.array(family.frequencies)
        if family.frequencies == "equal":
            declared = np.ones(len(equilibrium))
        require(
            np.allclose(equilibrium, declared / declared.sum(), rtol=1e-3, atol=0),
            f"The declared frequencies are not the equilibrium of the rates, {equilibrium.round(4).tolist()}. "
            "A model that is not reversible gets its frequencies from its rates: leave frequencies= out.",
        )
    return "There is one equilibrium, and it is the model's frequencies."


def _flows(model: Model) -> Floats:
    """The share of all substitutions that go from each state to each other."""
    flows = sum(
        each.weights @ each.rates * np.maximum(each.frequencies[:, None] * each.rate_matrix, 0)
        for each in model.numbers.parts[0].processes
    )
    return np.asarray(flows / np.sum(flows))


def _reversibility(points: list[Model]) -> str:
    # The other way round is caught with the rate matrix, whose exchangeabilities must be symmetric.
    imbalance = max(np.abs(flows - flows.T).sum() for flows in map(_flows, points))
    require(
        points[0].reversible or imbalance > 1e-9,
        "It is declared not reversible, but detailed balance holds at all values tried, so data cannot place "
        "a root. Give exchangeabilities and reversible=True, which also brings the fast engine.",
    )
    return "Detailed balance holds." if points[0].reversible else "It is not reversible, as declared."


def _nesting(free: Model, rng: np.random.Generator) -> str:
    family = free.substitution
    for name in family.contains:
        smaller = parse_model(lookup("model", name))
        if smaller.substitution.word_length < family.word_length:
            smaller = _on_pairs(smaller.with_parameters(**_random_values(smaller, rng)))
        require(
            nesting(smaller, free),
            f"No values within its bounds make it {name}. Take {name} out of contains=, or widen the bounds.",
        )
    return f"It reproduces {', '.join(family.contains)}." if family.contains else "None is declared."


def _on_pairs(model: Model) -> Model:
    """The process of two sites that evolve independently under a model."""
    one, same = model.rate_matrix, np.eye(len(model.rate_matrix))
    both = np.kron(one, same) + np.kron(same, one)
    return parse_model(
        SubstitutionModel("pairs", model.alphabet, [], lambda: both, reversible=False, word_length=2)
    )


def _identifiability(point: Model) -> str:
    values, own = point.parameters, point.substitution.parameters
    if not own:
        return "It has no parameters of its own."
    shares = [name for name in values if name not in {parameter.name for parameter in own}]

    def effect(name: str) -> Floats:
        step = 1e-5 * (abs(values[name]) or 1.0)
        above, below = (point.matrix_at(values | {name: values[name] + s})[0] for s in (step, -step))
        return np.asarray((above - below).ravel() / 2e-5)

    effects = np.array([effect(name) for name in [*shares, *(parameter.name for parameter in own)]])
    rank = partial(np.linalg.matrix_rank, tol=1e-7)
    known = rank(effects[: len(shares)]) if shares else 0
    for count, parameter in enumerate(own, start=1):
        require(
            rank(effects[: len(shares) + count]) == known + count,
            f"{parameter.name!r} does nothing to the scaled rate matrix that other parameters cannot do, so data "
            "cannot estimate it, and tests would count too many degrees of freedom. The scale of the rates is "
            "no parameter: fix one rate at 1.",
        )
    return f"Each of its {len(own)} parameter(s) has an effect of its own."


def _pickling(point: Model) -> str:
    require(pickle.loads(pickle.dumps(point)) == point, "A pickled copy has another rate matrix.")
    return "A pickled copy is the same model."


def _recovery(free: Model, truth: Model, n_sites: int, seed: int) -> str:
    tree = marked_for(truth, Tree.from_newick(_TREE))
    alignment = inference.simulate(tree, truth, n_sites=n_sites, seed=seed)
    fit = inference.fit(alignment, tree.with_lengths(0.1), free, seed=seed, threads=1, progress=False)
    advice = "Look at `simulate`, if it has one, and whether `rates` is smooth in its parameters."
    if fit.likelihood_kind == "exact":
        ratio = 2 * (fit.log_likelihood - inference.log_likelihood(alignment, tree, truth, threads=1))
        require(ratio > -0.02, f"The fit ended {-ratio / 2:.2f} log units below the true values. {advice}")
        require(
            chi2.sf(ratio, fit.n_parameters) > _FALSE_ALARM,
            f"Its own simulated data reject the true values: the likelihood-ratio statistic is {ratio:.1f} on "
            f"{fit.n_parameters} degrees of freedom. {advice}",
        )
    error = np.abs(_flows(fit.model) - _flows(truth)).sum()
    found = f"From {n_sites:,} simulated sites, the rates come back with a mean error of {error:.1%}."
    require(error < _MOST_FLOW_ERROR, f"{found} Try a larger n_sites=. {advice}")
    return found
