from itertools import product

import numpy as np
import pytest
from cases import bundled, random_case

import phylowidgets as pw
from phylowidgets import core


@pytest.mark.parametrize(
    ("name", "score"), [("primates5", 357), ("primates9", 1010), ("vertebrates17", 4882)]
)
def test_scores_equal_dendropy(name, score):
    assert pw.parsimony_score(*bundled(name)) == score


@pytest.mark.parametrize("shape", ["binary", "rooted", "bushy"])
def test_scores_equal_brute_force(shape):
    alignment, tree, _ = random_case("JC", 1, n_taxa=6, n_sites=60, shape=shape)
    tips = [alignment.alphabet.masks[alignment.codes[alignment.row(name)]] for name in tree.names]
    costs = []
    for inner in product(range(4), repeat=tree.n_nodes - tree.n_tips):
        allowed = [*tips, *(np.eye(4)[[state]] for state in inner)]
        costs.append(
            sum(1 - allowed[node][:, inner[tree.parents[node] - tree.n_tips]] for node in range(tree.root))
        )
    assert pw.parsimony_score(alignment, tree) == np.min(costs, axis=0).sum()


@pytest.mark.parametrize("shape", ["binary", "bushy"])
@pytest.mark.parametrize("n_states", [2, 8, 9, 32, 33, 64])
def test_any_number_of_states_gives_sankoffs_score_and_lengths_that_add_up_to_it(
    n_states, shape, monkeypatch
):
    monkeypatch.setattr("phylowidgets.core.parsimony._CELLS_PER_CALL", 0)
    tree, rng = random_case("JC", 1, n_taxa=12, shape=shape)[1], np.random.default_rng(n_states)
    alphabet = core.Alphabet("many", [f"{state:02}" for state in range(n_states)])
    codes = np.where(rng.random((12, 900)) < 0.7, rng.integers(n_states, size=900), n_states - 1)
    codes = np.where(rng.random(codes.shape) < 0.2, rng.integers(n_states + 1, size=codes.shape), codes)
    alignment = pw.Alignment(tree.names, codes, alphabet)
    costs = np.zeros((tree.n_nodes, 900, n_states))
    costs[:12] = np.where(alphabet.masks[codes], 0, np.inf)
    for node, parent in enumerate(tree.parents[:-1]):
        costs[parent] += np.minimum(costs[node], costs[node].min(axis=1, keepdims=True) + 1)
    fewest = costs[-1].min(axis=1)
    assert len(alignment.patterns) > 256
    assert core.fitch_changes(alignment, tree)[alignment.patterns.of_site].tolist() == fewest.tolist()
    ceiling = 1 - 1 / n_states
    changes = -np.expm1(-core.parsimony_lengths(alignment, tree) / ceiling) * ceiling * 900 - 0.1
    assert changes.sum() == pytest.approx(fewest.sum())


@pytest.mark.parametrize("text", ["JC", "LG"])
def test_the_last_taxon_of_a_parsimony_tree_is_in_its_best_place(text):
    alignment, _, _ = random_case(text, 2, n_taxa=9, n_sites=150)
    tree = core.parsimony_tree(alignment, np.random.default_rng(0))
    last = alignment.names[np.random.default_rng(0).permutation(9)[-1]]
    others = core.Topology(tree)
    others.remove_tip(last)
    scores = []
    for branch in others.branches():
        trial = others.copy()
        trial.insert_tip(last, branch)
        scores.append(pw.parsimony_score(alignment, trial.to_tree()))
    assert pw.parsimony_score(alignment, tree) == min(scores) < max(scores)


@pytest.mark.parametrize("from_start", [False, True])
def test_with_patience_no_subtree_has_a_better_place(from_start):
    for seed in range(4):
        alignment, _, _ = random_case("JC+G4", seed, n_taxa=12, n_sites=60)
        rng = np.random.default_rng(seed)
        start = core.random_tree(alignment.names, rng) if from_start else None
        tree = core.parsimony_tree(alignment, rng, patience=6, start=start)
        topology, scores = core.Topology(tree), []
        for end in topology.branches():
            for move in topology.rearrangements(end, "spr"):
                (trial := topology.copy()).rearrange(move)
                scores.append(pw.parsimony_score(alignment, trial.to_tree()))
        assert min(scores) >= pw.parsimony_score(alignment, tree)


@pytest.mark.long
@pytest.mark.parametrize("constrained", [False, True])
def test_a_deep_tree_is_about_as_short_as_the_true_one(constrained):
    truth = core.random_tree([f"t{i}" for i in range(3000)], np.random.default_rng(1), mean_length=0.02)
    alignment = pw.simulate(truth, "JC+G4{0.5}", n_sites=400, seed=1)
    constraint = core.Constraint(truth.drop(alignment.names[4:])) if constrained else None
    for seed in range(3):
        tree = core.parsimony_tree(alignment, np.random.default_rng(seed), constraint=constraint)
        excess = pw.parsimony_score(alignment, tree) / pw.parsimony_score(alignment, truth) - 1
        assert excess < (0.04 if constrained else 0)  # Stepwise addition alone leaves 2 to 3%.
        assert not (constraint and constraint.objection(tree))


def test_a_start_is_kept_without_patience_and_refused_with_a_constraint():
    alignment, tree, _ = random_case("JC", 1, n_taxa=12)
    rng = np.random.default_rng(1)
    assert core.parsimony_tree(alignment, rng, start=tree).rf_distance(tree) == 0
    with pytest.raises(pw.PhyloError, match="under a constraint"):
        core.parsimony_tree(alignment, rng, constraint=core.Constraint(tree), patience=1)
