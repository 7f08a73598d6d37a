import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from cases import DATA, SHARED, bundled, ladder, random_case
from scipy.linalg import expm

import phylowidgets as pw
from phylowidgets import core

IQTREE = json.loads((DATA / "iqtree_values.json").read_text())
MODELS = ["JC", "HKY+I", "GTR+FO+I+G4", "TIM2+R3", "UNREST+G4", "UNREST+FO+I", "LG+F+G4"]
SHAPES = ["binary", "rooted", "bushy"]


@pytest.mark.parametrize("case", IQTREE["fixed"], ids=lambda case: f"{case['data']}-{case['model']}")
def test_equals_iqtree_at_fixed_values(case):
    assert pw.log_likelihood(*bundled(case["data"]), case["model"]) == pytest.approx(
        case["log_likelihood"], abs=1e-3
    )


@pytest.mark.skipif(not SHARED.is_dir(), reason="the large alignments are not part of the project")
@pytest.mark.parametrize(("name", "expected"), [("rdna150", -40817.555), ("gene1288", -401737.9009)])
def test_equals_iqtree_on_large_trees(name, expected):
    alignment = pw.read_alignment(SHARED / "data" / "benchmark" / f"{name}.fasta")
    tree = pw.read_tree(SHARED / "data" / "trees" / f"{name}.nwk")
    model = "GTR{2,6,1.5,0.5,9}+F{0.3,0.25,0.15,0.3}+G4{0.5}"
    assert pw.log_likelihood(alignment, tree, model) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("text", MODELS)
def test_kernels_equal_the_oracle(text, shape):
    for seed in range(3):
        alignment, tree, model = random_case(text, seed, n_taxa=12, n_sites=150, shape=shape)
        sites = core.Likelihood(alignment, tree).site_log_likelihoods(model)
        assert sites == pytest.approx(core.plain_site_log_likelihoods(alignment, tree, model), abs=1e-10)


def sum_over_histories(alignment, tree, model, site):
    """The joint probability of the column and each assignment of states to the inner nodes."""
    process, masks = model.process, alignment.alphabet.masks
    tips = [masks[alignment.codes[alignment.row(name), site]] for name in tree.names]
    joint = np.zeros((4,) * (tree.n_nodes - tree.n_tips))
    for rate, weight in zip([*process.rates, 0], [*process.weights, process.p_invariant], strict=True):
        steps = [expm(process.rate_matrix * rate * length) for length in tree.lengths]
        for inner in product(range(4), repeat=joint.ndim):
            ends = [*tips, *np.eye(4)[list(inner)]]
            factors = [
                steps[node][inner[tree.parents[node] - tree.n_tips]] @ ends[node] for node in range(tree.root)
            ]
            joint[inner] += weight * process.frequencies[inner[-1]] * np.prod(factors)
    return joint


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("text", ["GTR+I+G4", "UNREST+FO+R2"])
def test_kernels_equal_brute_force(text, shape):
    alignment, tree, model = random_case(text, 5, n_taxa=5, n_sites=4, shape=shape)
    expected = [np.log(sum_over_histories(alignment, tree, model, site).sum()) for site in range(4)]
    assert core.Likelihood(alignment, tree).site_log_likelihoods(model) == pytest.approx(expected, abs=1e-11)


def test_marginals_equal_brute_force():
    alignment, tree, model = random_case("UNREST+G4", 2, n_taxa=5, n_sites=1, shape="rooted")
    joint = sum_over_histories(alignment, tree, model, 0)
    marginals = core.Likelihood(alignment, tree).evaluate(model, marginals=True).marginals
    for inner in range(joint.ndim):
        expected = np.moveaxis(joint, inner, 0).reshape(4, -1).sum(axis=1) / joint.sum()
        assert marginals[inner, :, 0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("n_states", [2, 5, 61])
def test_any_number_of_states(n_states):
    symbols = "".join(c for c in map(chr, range(33, 127)) if c not in "-?" and not c.islower())
    rng, alphabet = np.random.default_rng(n_states), core.Alphabet("test", symbols[:n_states])
    rates = rng.random((n_states, n_states))
    model = pw.model(pw.SubstitutionModel("test", alphabet, [], lambda: rates, reversible=False))
    tree = core.random_tree(list("abcdef"), rng)
    alignment = pw.simulate(tree, model, n_sites=80, seed=1)
    expected = core.plain_site_log_likelihoods(alignment, tree, model)
    assert core.Likelihood(alignment, tree).site_log_likelihoods(model) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_root_and_order_do_not_matter(seed):
    alignment, tree, model = random_case("GTR+I+G4", seed)
    rng, expected = (
        np.random.default_rng(seed),
        pytest.approx(pw.log_likelihood(alignment, tree, model), abs=1e-9),
    )
    for node in range(tree.root):
        assert pw.log_likelihood(alignment, tree.root_on_branch(node), model) == expected
    shuffled = alignment.select(
        taxa=rng.permutation(alignment.names), sites=rng.permutation(alignment.n_sites)
    )
    assert pw.log_likelihood(shuffled, tree.ladderize(), model) == expected


def test_root_matters_without_reversibility():
    alignment, tree, model = random_case("UNREST", 1)
    values = [pw.log_likelihood(alignment, tree.reroot(name), model) for name in ("t0", "t1")]
    assert abs(values[0] - values[1]) > 1e-4
    with pytest.warns(pw.PhyloWarning, match="root matters"):
        pw.log_likelihood(alignment, tree, model)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("text", MODELS)
def test_gradients_equal_finite_differences(text, shape):
    alignment, tree, model = random_case(text, 3, shape=shape)
    likelihood, space = core.Likelihood(alignment, tree), core.ParameterSpace(pw.model(text), model)
    gradient = likelihood.gradient(model)

    def differences(function, point, step):
        return [
            (function(point + move) - function(point - move)) / (2 * step)
            for move in np.eye(len(point)) * step
        ]

    by_length = differences(
        lambda t: likelihood.log_likelihood(model, np.append(t, 0)), tree.lengths[:-1], 1e-7
    )
    by_parameter = differences(lambda x: likelihood.log_likelihood(space.process(x)), space.start, 1e-5)
    assert gradient.lengths[:-1] == pytest.approx(by_length, rel=1e-5, abs=1e-4)
    assert space.gradient(space.start, gradient) == pytest.approx(by_parameter, rel=1e-4, abs=1e-3)


def test_a_matrix_that_cannot_be_diagonalised():
    # The eigenvalue −2 is double, with one eigenvector.
    matrix = np.array([[-1.0, 1, 0], [0, -1, 1], [4, 0, -4]]) * 2 / 3
    process = core.Process(matrix, np.full(3, 1 / 3), False, np.ones(1), np.ones(1))
    assert process.eigensystem is None
    tree = core.random_tree(list("abcd"), np.random.default_rng(0))
    alphabet = core.Alphabet("three", "ABC")
    alignment = pw.Alignment.from_sequences(
        zip("abcd", ["AB", "AC", "BC", "CC"], strict=True), alphabet=alphabet
    )
    likelihood, nudge = core.Likelihood(alignment, tree), np.outer([1, 0, 0], [-1e-6, 1e-6, 0])
    up, down = (likelihood.log_likelihood(replace(process, rate_matrix=matrix + s * nudge)) for s in (1, -1))
    assert (likelihood.gradient(process).rate_matrix * nudge).sum() == pytest.approx(
        (up - down) / 2, rel=1e-3
    )


def test_a_long_ladder_neither_underflows_nor_recurses():
    tree, model = ladder(5000, 0.3), pw.model("HKY{4}+FQ+I{0.2}+G4{0.4}")
    alignment = pw.simulate(tree, model, n_sites=12, seed=1)
    sites = core.Likelihood(alignment, tree.reroot("t2500")).site_log_likelihoods(model)
    assert sites.min() < -3000
    assert sites == pytest.approx(core.plain_site_log_likelihoods(alignment, tree, model), rel=1e-10)


def test_a_category_that_is_negligible_in_one_part_of_the_tree_is_not_lost():
    tree, model = ladder(3000, 0.3), pw.model("JC+G4{0.3}")
    column = "A" * 1000 + "".join(np.random.default_rng(0).choice(list("ACGT"), 2000))
    alignment = pw.Alignment.from_sequences(zip(tree.names, column, strict=True))
    expected = core.plain_site_log_likelihoods(alignment, tree, model)[0]
    assert pw.log_likelihood(alignment, tree, model) == pytest.approx(expected, rel=1e-10)


def test_threads_change_no_digit():
    alignment, tree = bundled("protein37")
    one, three = (core.Likelihood(alignment, tree, threads=n).gradient(pw.model("LG+G4")) for n in (1, 3))
    assert one.log_likelihood == three.log_likelihood
    assert np.array_equal(one.rate_matrix, three.rate_matrix)


def test_the_lecture_example():
    tree = pw.Tree.from_newick("((a:0.1,b:0.1):0.1,c:0.1);")
    alignment = pw.Alignment.from_sequences({"a": "CC", "b": "GC", "c": "CG"})
    sites = core.Likelihood(alignment, tree).site_log_likelihoods(pw.model("JC"))
    assert np.exp(sites) == pytest.approx([0.00627218, 0.01224770], abs=1e-8)


def test_impossible_data_have_no_finite_likelihood():
    alignment = pw.Alignment.from_sequences({"a": "AA", "b": "AC", "c": "AG"})
    assert pw.log_likelihood(alignment, pw.Tree.from_newick("(a:0,b:0,c:1);"), "JC+G4{1}") == -np.inf


def test_site_weights_count_like_repeated_sites():
    alignment, tree, model = random_case("HKY+G4", 0, n_sites=3)
    repeated = pw.log_likelihood(alignment.select(sites=[0, 0, 0, 2]), tree, model)
    assert pw.log_likelihood(alignment.with_weights([1.5, 0, 0.5]), tree, model) == pytest.approx(
        repeated / 2
    )


@pytest.mark.parametrize(
    ("newick", "cause"), [("(a,b,c);", "lacks branch lengths"), ("(a:1,b:-1,c:1);", "negative")]
)
def test_unusable_lengths_are_refused(newick, cause):
    alignment = pw.Alignment.from_sequences({"a": "AA", "b": "AC", "c": "AG"})
    with pytest.raises(pw.PhyloError, match=cause):
        pw.log_likelihood(alignment, pw.Tree.from_newick(newick), "JC")


def test_free_parameters_are_not_filled_in_silently():
    with pytest.warns(pw.PhyloWarning, match="kappa=2"):
        pw.log_likelihood(*bundled("primates5"), "HKY")


@pytest.mark.parametrize("case", IQTREE["optimised"], ids=lambda case: f"{case['data']}-{case['model']}")
def test_fits_reach_iqtree(case):
    alignment, tree = bundled(case["data"])
    fit = pw.fit(alignment, tree, case["model"], threads=1)
    assert fit.log_likelihood > case["log_likelihood"] - 0.05
    assert fit.n_parameters == case["n_parameters"]
    assert fit.tree.rf_distance(tree) == 0
    expected = core.plain_site_log_likelihoods(alignment, fit.tree, pw.model(str(fit.model))).sum()
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-6)
