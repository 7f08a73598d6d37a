import numpy as np
import pytest
from cases import bundled, ladder, random_case

import phylowidgets as pw
from phylowidgets import core


def changes(alignment, topology):
    tree = topology.to_tree()
    alignment = alignment.select(taxa=tree.names)
    return core.fitch_changes(alignment, tree) @ alignment.patterns.weights


@pytest.mark.parametrize(
    ("name", "score"), [("primates5", 357), ("primates9", 1010), ("vertebrates17", 4882)]
)
def test_scores_are_dendropys(name, score):
    alignment, tree = bundled(name)
    assert core.Fitch(alignment).changes(core.Topology(tree, alignment.names)) == score
    assert pw.parsimony_score(alignment, tree) == score


@pytest.mark.parametrize(("model", "moves"), [("HKY", "nni"), ("HKY", "spr"), ("HKY", "tbr"), ("LG", "tbr")])
def test_the_cost_of_every_move_is_that_of_the_moved_tree(model, moves):
    alignment, tree, _ = random_case(model, 1, n_taxa=8)
    alignment = alignment.with_weights(np.random.default_rng(1).random(alignment.n_sites))
    fitch, topology, reached = core.Fitch(alignment), core.Topology(tree, alignment.names), set()
    present = changes(alignment, topology)
    for end in topology.branches():
        for added, move in fitch.best_moves(topology, end, moves, most=1000):
            moved = topology.copy()
            moved.rearrange(move)
            assert present + added == pytest.approx(changes(alignment, moved))
            reached.add(moved.splits())
    assert len(reached) == len(list(core.neighbours(tree, moves)))


def test_the_cost_of_every_insertion_is_that_of_the_grown_tree():
    alignment, tree, _ = random_case("HKY", 2, n_taxa=9)
    topology = core.Topology(tree, alignment.names)
    for name in alignment.names[:2]:
        topology.remove_tip(name)
    places = core.Fitch(alignment).insertions(topology, alignment.names[0])
    assert len(places) == 11
    for cost, target in places:
        grown = topology.copy()
        grown.insert_tip(alignment.names[0], target)
        assert cost == changes(alignment, grown)


def test_a_shorter_join_is_the_best_tbr_of_a_small_tree():
    alignment, tree, _ = random_case("HKY", 3, n_taxa=12)
    fitch, found = core.Fitch(alignment), 0
    for start in (tree, core.random_tree(alignment.names, np.random.default_rng(1))):
        topology = core.Topology(start, alignment.names)
        for end in topology.inner_branches():
            (joined := topology.copy()).rearrange(fitch.best_moves(topology, end, "tbr")[0][1])
            fewest, joined = min(changes(alignment, each) for each in (joined, topology)), topology.copy()
            if move := fitch.shorter_join(topology, end):
                joined.rearrange(move)
                found += 1
            assert changes(alignment, joined) == fewest
    assert 0 < found < 18


def test_taxa_in_another_order_are_refused():
    alignment, tree = bundled("primates5")
    with pytest.raises(pw.PhyloError, match="not in the alignment's order"):
        core.Fitch(alignment).changes(core.Topology(tree, alignment.names[::-1]))


def test_a_deep_ladder_needs_no_recursion():
    tree = ladder(2000)
    alignment = pw.simulate(tree, "JC", n_sites=10, seed=1)
    assert core.Fitch(alignment).changes(core.Topology(tree, alignment.names)) == pw.parsimony_score(
        alignment, tree
    )
