import numpy as np
import pytest
from cases import bundled, ladder, random_case

import phylowidgets as pw
from phylowidgets import core

CASES = [("GTR+I+G4", "double"), ("HKY", "double"), ("GTR+I+R3", "single"), ("LG+G4", "single")]
ERROR = {"double": 1e-8, "single": 2e-3}


def exact(engine, model):
    tree = engine.tree
    return core.plain_site_log_likelihoods(engine.alignment.select(taxa=tree.names), tree, model).sum()


def random_move(engine, rng):
    topology = engine.topology
    branches, inner, kind = topology.branches(), topology.inner_branches(), rng.integers(7)
    end, present = int(rng.choice(branches)), engine.tree.names
    if kind == 0:
        topology.set_length(end, rng.exponential(0.2))
    elif kind == 1:
        topology.interchange(int(rng.choice(inner)), int(rng.integers(2)))
    elif kind == 2:
        joint = topology.opposite(end)
        if targets := [t for t in topology.beyond(joint) if t not in topology.siblings(joint)]:
            topology.regraft(end, int(rng.choice(targets)), position=rng.random())
    elif kind == 3 and len(present) > 5:
        topology.remove_tip(str(rng.choice(present)))
    elif kind == 4 and (absent := sorted(set(topology.names) - set(present))):
        topology.insert_tip(absent[0], end)
    elif kind == 5:
        engine.optimise_lengths([end])
    elif kind == 6:
        list(engine.regraft_subtrees([end], reach=0))


@pytest.mark.parametrize(("text", "precision"), CASES)
def test_after_any_moves_the_value_equals_a_fresh_one(text, precision):
    for seed in range(3):
        alignment, tree, model = random_case(text, seed, n_taxa=10)
        engine, rng = core.Engine(alignment, tree, model, precision=precision), np.random.default_rng(seed)
        saved = engine.topology.copy()
        for turn in range(40):
            for _ in range(rng.integers(1, 4)):
                random_move(engine, rng)
            if turn % 13 == 12:
                engine.topology.restore(saved)
            assert engine.log_likelihood() == pytest.approx(exact(engine, model), abs=ERROR[precision])


@pytest.mark.parametrize(("text", "precision"), CASES)
def test_interchanges_gain_what_they_promise(text, precision):
    alignment, tree, model = random_case(text, 1)
    engine = core.Engine(alignment, tree, model, precision=precision)
    before, saved, seen = exact(engine, model), engine.topology.copy(), set()
    for move in engine.score_interchanges():
        engine.apply(move)
        assert exact(engine, model) - before == pytest.approx(move.gain, abs=ERROR[precision])
        assert engine.tree.rf_distance(tree) == 2
        seen.add(frozenset(engine.tree.splits()))
        engine.topology.restore(saved)
    assert len(seen) == 2 * (7 - 3)


@pytest.mark.parametrize("start", [1e-8, 0.1, 20])
def test_newton_reaches_the_quasi_newton_optimum(start):
    alignment, tree = bundled("primates9")
    model = pw.model("HKY{8}+G4{0.4}").with_counted_frequencies(alignment)
    lengths = tree.lengths.copy()
    lengths[::3] = start
    engine = core.Engine(alignment, tree.with_lengths(lengths), model)
    values = [engine.optimise_lengths(tolerance=1e-7) for _ in range(30)]
    assert np.diff(values).min() > -1e-8
    assert values[-1] == pytest.approx(core.optimise(alignment, tree, model).log_likelihood, abs=1e-3)


def test_spr_finds_the_true_tree_from_a_random_one():
    rng, model = np.random.default_rng(0), pw.model("JC")
    names = [f"t{i}" for i in range(15)]
    truth = core.random_tree(names, rng).with_lengths(0.06)
    engine = core.Engine(pw.simulate(truth, model, seed=1), core.random_tree(names, rng), model)
    for _ in range(3):
        engine.optimise_lengths(passes=2)
        list(engine.regraft_subtrees(cutoff=np.inf))
    assert engine.tree.rf_distance(truth) == 0


def test_new_models_and_weights_take_effect():
    alignment, tree, model = random_case("GTR+G4", 0)
    engine = core.Engine(alignment, tree, pw.model("JC"))
    engine.log_likelihood()
    engine.set_model(model)
    weights = np.random.default_rng(0).random(len(alignment.patterns))
    engine.set_weights(weights)
    expected = core.Likelihood(alignment, tree).evaluate(model).pattern_log_likelihoods
    assert engine.pattern_log_likelihoods() == pytest.approx(expected, abs=1e-10)
    assert engine.log_likelihood() == pytest.approx(weights @ expected, abs=1e-9)


def test_single_precision_survives_a_long_ladder():
    tree, model = ladder(5000, 0.3), pw.model("HKY{4}+FQ+I{0.2}+G4{0.4}")
    alignment = pw.simulate(tree, model, n_sites=12, seed=1)
    value = core.Engine(alignment, tree, model, precision="single").log_likelihood()
    assert value == pytest.approx(pw.log_likelihood(alignment, tree, model), abs=0.01)


@pytest.mark.parametrize("shape", ["rooted", "bushy"])
def test_any_tree_becomes_a_topology_with_the_same_likelihood(shape):
    alignment, tree, model = random_case("GTR+G4", 4, n_taxa=12, shape=shape)
    engine = core.Engine(alignment, tree, model)
    assert engine.tree.splits() >= tree.splits()
    assert engine.log_likelihood() == pytest.approx(pw.log_likelihood(alignment, tree, model), abs=1e-3)


def test_moves_that_would_break_the_tree_are_refused():
    alignment, tree, model = random_case("JC", 0)
    engine = core.Engine(alignment, tree, model)
    topology, before = engine.topology, engine.tree
    end = topology.inner_branches()[0]
    for wrong in [
        lambda: topology.regraft(end, topology.beyond(end)[0]),
        lambda: topology.regraft(end, topology.siblings(topology.opposite(end))[0]),
        lambda: topology.interchange(0, 0),
        lambda: topology.insert_tip("t0", end),
        lambda: topology.set_length(end, np.nan),
        lambda: engine.optimise_lengths([999]),
        lambda: engine.score_interchanges([0]),
        lambda: engine.set_model(pw.model("UNREST")),
    ]:
        with pytest.raises(pw.PhyloError):
            wrong()
    assert engine.tree == before


def test_compatible_interchanges_can_all_be_made():
    alignment, tree, model = random_case("JC", 0, n_taxa=14)
    engine = core.Engine(alignment, tree, model)
    moves = engine.compatible(engine.score_interchanges(), -np.inf)
    for move in moves:
        engine.apply(move)
    assert engine.tree.rf_distance(tree) == 2 * len(moves) > 2
