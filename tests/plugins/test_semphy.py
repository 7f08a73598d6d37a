"""Structural EM: its counts, its return to a bifurcating tree, and the search."""

from itertools import combinations, product

import numpy as np
import pytest
from cases import bundled, ladder, random_case
from phylowidgets_semphy.counts import approximate_counts, exact_counts
from phylowidgets_semphy.edges import best_edges
from phylowidgets_semphy.spanning import make_bifurcating, maximum_spanning_tree
from scipy.linalg import expm

import phylowidgets as pw
from phylowidgets import core


def problem_for(alignment, model):
    return pw.Problem(alignment, model, start_model=model, threads=2)


def by_pair(blocks):
    return {(i, j): counts for block in blocks for i, j, counts in zip(*block[:3], strict=True)}


def joint_probabilities(alignment, names, edges, lengths, model):
    """Every assignment of states to all nodes, and P(assignment, column, category) for any tree (equation 3)."""
    process, pi = model.process, model.frequencies
    states = np.array(list(product(range(len(pi)), repeat=len(edges) + 1)))
    allowed = np.ones((alignment.n_sites, len(states)))
    for tip, name in enumerate(names):
        allowed *= alignment.alphabet.masks[alignment.codes[alignment.row(name)]][:, states[:, tip]]
    prior = np.outer([*process.weights, process.p_invariant], pi[states].prod(axis=1))
    for c, rate in enumerate([*process.rates, 0.0]):
        for (i, j), length in zip(edges, lengths, strict=True):
            prior[c] *= (expm(process.rate_matrix * rate * length) / pi)[states[:, i], states[:, j]]
    return states, prior[:, None, :] * allowed


@pytest.mark.parametrize(("text", "n_taxa", "n_sites"), [("GTR", 5, 30), ("HKY+I+G4", 4, 200), ("LG", 3, 12)])
def test_counts_equal_brute_force(text, n_taxa, n_sites):
    alignment, tree, model = random_case(text, 2, n_taxa=n_taxa, n_sites=n_sites)
    branches = list(enumerate(tree.parents[:-1].tolist()))
    states, joint = joint_probabilities(alignment, tree.names, branches, tree.lengths[:-1], model)
    posterior = (joint / joint.sum(axis=(0, 2), keepdims=True))[:-1]
    is_state = np.eye(alignment.alphabet.n_states)[states.T]
    marginals = np.array([posterior @ indicators for indicators in is_state])
    expected_sites = posterior.sum(axis=1)
    exact, rough = (
        by_pair(counts(problem_for(alignment, model), tree, model))
        for counts in (exact_counts, approximate_counts)
    )
    assert set(exact) == set(rough) == set(combinations(range(tree.n_nodes), 2))
    for i, j in exact:
        expected = np.array([is_state[i].T * sites @ is_state[j] for sites in expected_sites])
        assert exact[i, j] == pytest.approx(expected, abs=1e-9)
        if (i, j) not in branches:
            expected = np.einsum("csa,csb,cs->cab", marginals[i], marginals[j], 1 / posterior.sum(axis=2))
        assert rough[i, j] == pytest.approx(expected, abs=1e-4)


def test_edges_from_the_grid_are_close_to_the_exact_ones():
    alignment, tree, model = random_case("HKY+G4", 1, n_taxa=12, n_sites=300)
    problem, found = problem_for(alignment, model), []
    for exact in (True, False):
        with pytest.raises(StopIteration) as end:
            next(best_edges(exact_counts(problem, tree, model), problem.step("start", tree), exact=exact))
        found.append(end.value.value)
    (lengths, weights), (rough_lengths, rough_weights) = found
    assert rough_lengths == pytest.approx(lengths, rel=0.03, abs=1e-4)
    assert rough_weights == pytest.approx(weights, abs=0.05)


def test_the_spanning_tree_is_the_heaviest():
    weights = np.random.default_rng(1).normal(size=(5, 5))

    def spans(edges):
        incidence = np.array([np.eye(5)[i] - np.eye(5)[j] for i, j in edges])
        return np.linalg.matrix_rank(incidence) == 4

    trees = filter(spans, combinations(combinations(range(5), 2), 4))
    assert set(maximum_spanning_tree(weights)) == set(
        max(trees, key=lambda tree: sum(weights[e] for e in tree))
    )


@pytest.mark.parametrize("seed", range(20))
def test_making_a_tree_bifurcating_keeps_its_likelihood(seed):
    n_taxa, rng = 3 + seed % 3, np.random.default_rng(seed)
    alignment, _, model = random_case("GTR", seed, n_taxa=n_taxa, n_sites=8)
    weights, lengths = rng.exponential(0.2, (2, 2 * n_taxa - 2, 2 * n_taxa - 2))
    weights[rng.integers(len(weights))] += seed % 2  # A hub, with many neighbours.
    edges, lengths = maximum_spanning_tree(weights), lengths + lengths.T
    tree = make_bifurcating(alignment.names, edges, lengths, 0.0)
    _, joint = joint_probabilities(
        alignment, alignment.names, edges, [lengths[edge] for edge in edges], model
    )
    assert (tree.n_nodes, len(tree.splits())) == (2 * n_taxa - 2, n_taxa - 3)
    assert pw.log_likelihood(alignment, tree, model) == pytest.approx(np.log(joint.sum(axis=(0, 2))).sum())


def test_a_long_ladder_comes_back_as_it_was():
    tree = ladder(1100).unroot()
    edges = enumerate(tree.parents[:-1].tolist())
    assert make_bifurcating(tree.names, edges, np.ones((tree.n_nodes,) * 2), 0.0).rf_distance(tree) == 0


@pytest.mark.parametrize("text", ["JC", "GTR+I+G4", "JTT"])
def test_the_plain_form_never_loses(text):
    moves = 0
    for seed in range(3):
        alignment, _, _ = random_case(text, seed, n_taxa=9)
        start = core.random_tree(alignment.names, np.random.default_rng(seed + 10))
        fit = pw.infer(alignment, text, method="semphy", anneal=False, start=start)
        assert (
            fit.trace.table.objective.diff().min() > -1e-4
        )  # An inserted branch has the length 1e-8, not 0.
        assert fit.converged
        moves += fit.tree.rf_distance(start)
    assert moves > 0


@pytest.mark.parametrize("text", ["HKY{4}+F{0.3,0.2,0.2,0.3}", "K80{4}+G4{0.5}", "JTT"])
def test_annealing_from_a_random_tree_matches_the_true_topology(text):
    names, rng = [f"t{i}" for i in range(12)], np.random.default_rng(1)
    truth = core.random_tree(names, rng)
    alignment = pw.simulate(truth, text, n_sites=200, seed=1)
    start = core.random_tree(names, rng)
    fit = pw.infer(alignment, text, method="semphy", start=start, seed=1, steps=60, draws=100)
    assert fit.log_likelihood > core.optimise(alignment, truth, pw.model(text)).log_likelihood - 1


def test_it_beats_neighbour_joining_on_real_proteins():
    alignment, _ = bundled("protein37")
    joined = pw.infer(alignment, "JTT", method="nj", lengths="ml")
    fit = pw.infer(alignment, "JTT", method="semphy", seed=1, steps=3, draws=300, threads=1)
    assert fit.log_likelihood > joined.log_likelihood + 5


def test_one_seed_gives_one_tree_whatever_the_threads():
    alignment, _, _ = random_case("JC", 5)
    fits = [
        pw.infer(alignment, "JC+G4", method="semphy", seed=3, steps=10, draws=20, threads=n) for n in (1, 3)
    ]
    assert fits[0].tree == fits[1].tree


def test_a_fit_keeps_the_topology_and_reaches_the_optimum():
    alignment, tree = bundled("primates5")
    fit = pw.fit(alignment, tree.with_lengths(1.0), "HKY+G4", method="semphy")
    assert fit.tree.rf_distance(tree) == 0
    assert fit.trace.table.objective.diff().min() > -1e-8
    assert fit.log_likelihood == pytest.approx(-2621.0496, abs=0.01)  # IQ-TREE's value


def test_each_stage_answers_for_its_own_gain():
    alignment, _ = bundled("vertebrates17")
    joined = pw.infer(alignment, "HKY+G4", method="nj", lengths="ml")
    plain, annealed, refined = (
        pw.infer(alignment, "HKY+G4", method="semphy", seed=1, steps=10, **options)
        for options in ({"anneal": False}, {"draws": 0}, {"draws": 300})
    )
    gains = refined.trace.gains
    assert joined.log_likelihood - 0.02 < plain.log_likelihood <= annealed.log_likelihood
    assert sum(gains.values()) == pytest.approx(refined.log_likelihood - joined.log_likelihood, abs=0.02)
    assert gains["refine"] == pytest.approx(refined.log_likelihood - annealed.log_likelihood, abs=0.02)
    assert gains["refine"] > 1 and f"refine +{gains['refine']:.2f}" in repr(refined.trace)
    assert f"published method, raised the log-likelihood by {gains['refine']:.2f}." in refined.describe()
    assert "Annealing" not in plain.describe() and "Refinement" not in annealed.describe()


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
@pytest.mark.parametrize("seed", range(4))
def test_no_step_loses_where_inserted_branches_must_have_no_length(seed):
    rng = np.random.default_rng(seed)
    truth = core.random_tree([f"t{i}" for i in range(30)], rng)
    truth = truth.with_lengths(rng.gamma(0.3, 0.15, truth.n_nodes))
    fit = pw.infer(pw.simulate(truth, "JC", n_sites=300, seed=seed), "JC", method="semphy", anneal=False)
    assert fit.trace.table.objective.diff().min() > -1e-4
