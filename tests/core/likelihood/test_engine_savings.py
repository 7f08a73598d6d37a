"""What the engine does to save time or memory must change no result."""

from dataclasses import replace

import numpy as np
import pytest
from cases import ladder, random_case
from model_cases import SHAPES, shaped_case

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core.likelihood import engine_layout, engine_store
from phylowidgets.core.likelihood.engine import topology_key


def work_out(engine):
    """Everything that some typical calls return."""
    results = [engine.optimise_lengths(passes=2), engine.score_interchanges()]
    results += [list(engine.regraft_subtrees(slack=5, most=6))[-1], engine.log_likelihood()]
    return [*results, engine.pattern_log_likelihoods().tolist(), engine.tree]


@pytest.mark.usefixtures("own_terms")
@pytest.mark.parametrize("shape", SHAPES)
def test_threads_and_short_memory_change_no_digit(shape, monkeypatch):
    monkeypatch.setattr(engine_store, "WORK_PER_THREAD", 1)
    monkeypatch.setattr(engine_layout, "_PIECE_WORK", 1)
    data, tree, model = shaped_case(shape, 1, n_taxa=14 if "codon" in shape else 24)
    numbers = model.numbers.symmetrised()
    start = core.random_tree(tree.names, np.random.default_rng(2))
    plain, shared, short, both = (
        core.Engine(data, start, numbers, **how)
        for how in ({}, {"threads": 2}, {"memory": 0}, {"threads": 3, "memory": 0})
    )
    assert len(shared._store.team.states) == 2
    assert len(short._store.state.slots) < len(plain._store.state.slots)
    expected = work_out(plain)
    assert expected[2] > 0
    for engine in (shared, short, both):
        assert work_out(engine) == expected
    assert expected[3] == pytest.approx(
        pw.core.Likelihood(data, plain.tree).evaluate(numbers).log_likelihood, abs=1e-7
    )


def test_a_ladder_needs_no_more_partials_than_any_tree():
    tree, model = ladder(300).unroot(), pw.model("HKY{3}+FQ+G2{1}")
    data = pw.simulate(tree, model, n_sites=40, seed=1)
    assert work_out(core.Engine(data, tree, model, memory=0)) == work_out(core.Engine(data, tree, model))


@pytest.mark.parametrize(
    ("text", "precision", "error"), [("GTR+I+G4", "single", 0.01), ("LG+G2", "double", 1e-7)]
)
def test_clades_that_lack_whole_genes(text, precision, error):
    data, tree, model = random_case(text, 1, n_taxa=14, n_sites=600)
    codes, rng = data.codes.copy(), np.random.default_rng(1)
    for gene in np.split(np.arange(600), 5):
        for node in rng.integers(tree.root, size=3):
            codes[np.ix_([data.row(name) for name in tree.clade(node)], gene)] = data.alphabet.missing_code
    data = replace(data, codes=codes)
    engine = core.Engine(data, core.random_tree(tree.names, rng), model, precision=precision)
    for _ in range(2):
        before = engine.optimise_lengths()
        assert engine._store.state.blank.any()
        assert before == pytest.approx(
            core.plain_site_log_likelihoods(data, engine.tree, model).sum(), abs=error
        )
        engine.apply(move := max(engine.score_interchanges()))
        after = core.plain_site_log_likelihoods(data, engine.tree, model).sum()
        assert after - before == pytest.approx(move.gain, abs=error)
        list(engine.regraft_subtrees())


def test_interchanges_give_their_patterns_likelihoods():
    data, tree, model = random_case("HKY+I+G4", 1)
    engine = core.Engine(data, tree, model)
    before = engine.topology.copy()
    for move, logs in zip(*engine._score_interchanges(None, np.inf, 0.01, patterns=True), strict=True):
        engine.apply(move)
        expected = core.plain_site_log_likelihoods(data, engine.tree, model)
        assert logs[data.patterns.of_site] == pytest.approx(expected, abs=1e-9)
        engine.topology.restore(before)


def test_the_filter_by_parsimony_finds_a_misplaced_clade():
    tree, model = core.random_tree([f"t{i}" for i in range(20)], np.random.default_rng(1)), pw.model("JC")
    data = pw.simulate(tree := tree.with_lengths(0.05), model, n_sites=800, seed=1)
    for end in range(0, 70, 7):
        engine = core.Engine(data, tree, model)
        for target in engine.topology.regraft_targets(end, 6)[-1:]:
            engine.topology.regraft(end, target)
            assert engine.tree.rf_distance(tree) > 0
            list(engine.regraft_subtrees(slack=0, most=1))
            assert engine.tree.rf_distance(tree) == 0


def test_a_climb_ends_at_a_known_tree():
    data, tree, model = random_case("JC", 1, n_taxa=12, n_sites=300)
    start = core.random_tree(tree.names, np.random.default_rng(3))
    free, bound = core.Engine(data, start, model), core.Engine(data, start, model)
    free._at_once = lambda work: 1
    visited = {moves: free.topology.copy() for moves in free.regraft_subtrees()}
    halfway = sorted(visited)[len(visited) // 2]
    assert list(bound.regraft_subtrees(until=[visited[halfway]]))[-1] == halfway < max(visited)
    assert bound.topology.splits() == visited[halfway].splits()


def test_keys_tell_all_trees_of_seven_taxa_apart():
    names, rng, keys = list("abcdefg"), np.random.default_rng(1), {}
    for _ in range(3000):
        topology = core.Topology(core.random_tree(rng.permutation(names).tolist(), rng), names)
        assert keys.setdefault(topology.splits(), topology_key(topology)) == topology_key(topology)
    assert len(set(keys.values())) == len(keys) > 800
