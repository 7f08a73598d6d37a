"""Every shape of model, in every likelihood, against the plain one, finite differences and closed forms."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from cases import bundled, random_case
from model_cases import PARTS, SHAPES, shaped_case

import phylowidgets as pw
from phylowidgets import core

pytestmark = pytest.mark.usefixtures("own_terms")
IN_THE_ENGINE = [
    shape for shape in SHAPES if shape not in ("marked branches", "codon branches", "rooted parts")
]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_kernel_equals_the_plain_likelihood_on_any_number_of_threads(shape):
    data, tree, model = shaped_case(shape, 1)
    sites = core.Likelihood(data, tree).site_log_likelihoods(model)
    assert sites == pytest.approx(core.plain_site_log_likelihoods(data, tree, model), abs=1e-10)
    assert pw.log_likelihood(data, tree, model, threads=1) == pytest.approx(sites.sum(), abs=1e-8)
    assert pw.log_likelihood(data, tree, model, threads=1) == pw.log_likelihood(data, tree, model, threads=3)


@pytest.mark.parametrize("text", ["HKY+TILT+I+G2", "HKY+G2+ASC", "HKY+TILT+ASC"])
def test_the_sites_that_could_be_sampled_have_a_total_probability_of_one(text):
    _, tree, model = random_case(text, 2, n_taxa=4)
    columns = [column for column in product(range(4), repeat=4) if "ASC" not in text or len(set(column)) > 1]
    every = pw.Alignment(tree.names, np.transpose(columns), core.DNA)
    chances = np.exp(core.Likelihood(every, tree).site_log_likelihoods(model))
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    drawn = pw.simulate(tree, model, n_sites=200_000, seed=1).codes
    shares = np.bincount(4 ** np.arange(4)[::-1] @ drawn, minlength=256)[
        np.array(columns) @ 4 ** np.arange(4)[::-1]
    ]
    assert shares.sum() == 200_000
    assert (
        (shares - 200_000 * chances) ** 2 / (200_000 * chances)
    ).sum() < 340  # χ²(255) is above in 1 of 3,000.


@pytest.mark.parametrize(
    "shape", [shape for shape in SHAPES if shape in ("proportional", "separate", "several kinds")]
)
def test_the_parts_add_up(shape):
    data, tree, model = shaped_case(shape, 3)
    alone = [
        pw.log_likelihood(
            data.select(sites=part),
            tree.for_part(part)
            if shape == "separate"
            else tree.with_lengths(tree.lengths * model.rates[part]),
            own,
        )
        for part, own in model.parts.items()
    ]
    assert [
        each.log_likelihood for each in core.Likelihood(data, tree).evaluate(model).parts
    ] == pytest.approx(alone)
    assert pw.log_likelihood(data, tree, model) == pytest.approx(sum(alone), abs=1e-8)


@pytest.mark.parametrize("text", ["HKY+G4", "GTR+FO+I", "K80+R2"])
def test_parts_that_are_tied_to_one_model_equal_the_whole(text):
    data, tree = bundled("primates9")
    thirds = {f"position {start + 1}": slice(start, None, 3) for start in range(3)}
    whole = pw.fit(data, tree, text)
    tied = pw.fit(data, tree, pw.partitioned(thirds, text, lengths="equal", link="all"))
    assert tied.log_likelihood == pytest.approx(whole.log_likelihood, abs=2e-3)
    assert tied.n_parameters == whole.n_parameters
    valued = pw.partitioned(thirds, whole.model, lengths="equal")
    assert pw.log_likelihood(data, whole.tree, valued) == pytest.approx(whole.log_likelihood, abs=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_gradients_equal_finite_differences(shape):
    data, tree, model = shaped_case(shape, 4)
    likelihood, space = core.Likelihood(data, tree), core.ParameterSpace(SHAPES[shape](), model)
    lengths = np.array([tree.part_lengths.get(part, tree.lengths) for part in model.parts])
    slopes = likelihood.slopes(space.numbers(space.start), lengths)

    def differences(function, point):
        steps = np.eye(point.size).reshape(-1, *point.shape) * 1e-5
        return np.reshape(
            [(function(point + step) - function(point - step)) / 2e-5 for step in steps], point.shape
        )

    def at_lengths(branches):
        return likelihood.log_likelihood(space.numbers(space.start), np.pad(branches, ((0, 0), (0, 1))))

    assert slopes.lengths[:, :-1] == pytest.approx(
        differences(at_lengths, lengths[:, :-1]), rel=1e-5, abs=1e-4
    )
    by_parameter = differences(
        lambda point: likelihood.log_likelihood(space.numbers(point), lengths), space.start
    )
    assert space.gradient(space.start, slopes) == pytest.approx(by_parameter, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("shape", IN_THE_ENGINE)
def test_the_incremental_value_equals_a_fresh_one(shape):
    data, tree, model = shaped_case(shape, 5, n_taxa=9)
    rng, engine = np.random.default_rng(5), core.Engine(data, tree, model)
    topology = engine.topology

    def fresh():
        return core.Likelihood(data, engine.tree).evaluate(model)

    for _ in range(8):
        end = int(rng.choice(topology.branches()))
        for move in list(topology.rearrangements(end, "tbr"))[-1:]:
            topology.rearrange(move)
        topology.set_length(end, rng.uniform(0.01, 0.3))
        assert engine.pattern_log_likelihoods() == pytest.approx(fresh().pattern_log_likelihoods, abs=1e-9)
        before, move = engine.log_likelihood(), max(engine.score_interchanges())
        engine.apply(move)
        assert before + move.gain == pytest.approx(fresh().log_likelihood, abs=1e-7)
    before = engine.log_likelihood()
    assert list(engine.regraft_subtrees())[-1] > 0
    assert before < engine.log_likelihood() == pytest.approx(fresh().log_likelihood, abs=1e-7)
    for _ in range(30):
        reached = engine.optimise_lengths(tolerance=1e-7)
    assert reached == pytest.approx(core.optimise(data, engine.tree, model).log_likelihood, abs=5e-3)


@pytest.mark.parametrize("shape", ["proportional", "separate", "mixture", "variable sites"])
def test_single_precision_and_other_weights(shape):
    data, tree, model = shaped_case(shape, 6)
    engine = core.Engine(data, tree, model, precision="single")
    weights = np.random.default_rng(6).poisson(engine.alignment.patterns.weights)
    engine.set_weights(weights)
    exact = core.Likelihood(data, tree).evaluate(model).pattern_log_likelihoods
    assert engine.log_likelihood() == pytest.approx(exact @ weights, abs=2e-3)


def test_the_engine_refuses_what_it_could_only_screen():
    data, tree, model = shaped_case("marked branches", 1)
    with pytest.raises(pw.PhyloError, match="one matrix for all branches"):
        core.Engine(data, tree, model)
    with pytest.raises(pw.PhyloError, match="marked '1' apart, and the tree has none"):
        pw.log_likelihood(data, replace(tree, annotations={}), model)


@pytest.mark.parametrize("shape", ["proportional", "several kinds", "mixture"])
def test_a_distance_is_the_most_likely_length_between_two_sequences(shape):
    data, _, model = shaped_case(shape, 7)
    pair = data.select(taxa=["t0", "t4"])
    length = core.optimise(
        pair, pw.Tree.from_newick("(t0:0.1,t4:0.1);"), model, tolerance=1e-9
    ).tree.total_length
    assert pw.distances(data, model).loc["t0", "t4"] == pytest.approx(length, rel=1e-4)


def test_separate_lengths_stay_with_their_branches():
    data, tree, model = shaped_case("separate", 8)
    value = pw.log_likelihood(data, tree, model)
    for node in range(tree.root):
        moved = tree.root_on_branch(node, distance=tree.lengths[node] / 5).ladderize().midpoint_root()
        assert pw.log_likelihood(data, moved, model) == pytest.approx(value, abs=1e-8)
        assert pw.log_likelihood(data, moved.unroot(), model) == pytest.approx(value, abs=1e-8)
    for part in PARTS:
        assert tree.select(tree.names[1:]).for_part(part) == tree.for_part(part).select(tree.names[1:])
    with pytest.raises(pw.PhyloError, match="Newick holds only their mean"):
        pw.log_likelihood(data, tree.to_newick(), model)


@pytest.mark.parametrize("shape", [shape for shape in IN_THE_ENGINE if shape != "site profiles"])
def test_a_quartets_trees_have_the_likelihoods_of_full_fits(shape):
    data, _, model = shaped_case(shape, 9)
    four = data.select(taxa=["t0", "t1", "t3", "t5"]).divided(model.partition)
    kept = np.ones(four.n_sites, dtype=bool)
    for name, part in model.parts.items():
        if "conditioning" in part.features:
            sites = model.partition.sites(name) if model.partition else slice(None)
            kept[sites] = np.ptp(four.codes[:, sites], axis=0) > 0
    four, own = four.select(sites=np.flatnonzero(kept)), model.on_sites(np.flatnonzero(kept))
    trees = ["((t0,t1),t3,t5);", "((t0,t3),t1,t5);", "((t0,t5),t1,t3);"]
    expected = [core.optimise(four, pw.as_tree(text), own, tolerance=1e-6).log_likelihood for text in trees]
    (found,) = core.quartet_log_likelihoods(data, model, [[data.row(name) for name in four.names]])
    assert found == pytest.approx(expected, abs=0.02)
