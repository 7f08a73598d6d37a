import dendropy
import numpy as np
import pytest
from cases import ladder

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core.trees.consensus import collapse_branches, transfer_distances

LECTURE = ["((A,B),C,(D,E,F));", "((A,C),B,(D,E,F));", "((A,C),B,(D,(E,F)));"]


def similar_trees(seed, n_trees=21, n_taxa=12):
    rng = np.random.default_rng(seed)
    base = core.random_tree([f"t{i}" for i in range(n_taxa)], rng)
    trees = []
    for _ in range(n_trees):
        topology = core.Topology(base)
        for _ in range(7):
            topology.interchange(int(rng.choice(topology.inner_branches())), int(rng.integers(2)))
        trees.append(topology.to_tree())
    return trees


@pytest.mark.parametrize(
    ("threshold", "expected"),
    [(1, {"DEF": 1}), (0.5, {"DEF": 1, "BDEF": 2 / 3}), (0, {"DEF": 1, "BDEF": 2 / 3, "EF": 1 / 3})],
)
def test_strict_majority_and_extended_rules(threshold, expected):
    support = pw.consensus(LECTURE, threshold=threshold).support["support"]
    assert support == pytest.approx({frozenset(side): share for side, share in expected.items()})


def test_exactly_half_is_no_majority():
    assert not pw.consensus(["((a,b),c,d);", "((a,c),b,d);"]).splits()


@pytest.mark.parametrize("seed", range(4))
def test_majority_rule_is_dendropys(seed):
    trees = similar_trees(seed)
    theirs = dendropy.TreeList.get(data="".join(tree.to_newick() for tree in trees), schema="newick")
    assert pw.consensus(trees).splits() == pw.as_tree(theirs.consensus(min_freq=0.5)).splits()
    assert pw.consensus(trees, threshold=0).splits() >= pw.consensus(trees).splits()


def test_a_root_counts_once_and_lengths_are_means():
    tree = pw.consensus(["((a:1,b:1):1,(c:1,d:1):2);", "((a:3,b:1):5,c:1,d:1);"])
    assert tree.support["support"] == {frozenset("cd"): 1}
    assert (tree.lengths[tree.tip("a")], tree.lengths[tree.inner_branches()[0]]) == (2, 4)


def test_weights_count_as_repeats():
    first, second = map(pw.as_tree, LECTURE[:2])
    counts = core.SplitCounts(first.names, [second])
    counts.add(first, 3)
    assert counts.annotate(first, "posterior").support["posterior"][frozenset("CDEF")] == 0.75


def test_a_deep_ladder_is_its_own_consensus():
    assert pw.consensus([ladder(1500)] * 2).rf_distance(ladder(1500)) == 0


def test_collapsing_removes_just_those_splits():
    tree = similar_trees(0)[0]
    nodes = tree.inner_branches()[:5]
    assert collapse_branches(tree, nodes).splits() == tree.splits() - {tree.split(node) for node in nodes}


@pytest.mark.parametrize("seed", range(3))
def test_transfer_distances_by_brute_force(seed):
    tree, other = similar_trees(seed)[0], similar_trees(seed + seed % 2)[1]
    sides = [set(other.clade(node)) for node in range(other.root)]
    expected = [
        min(min(moved := len(set(tree.clade(node)) ^ side), tree.n_tips - moved) for side in sides)
        for node in tree.inner_branches()
    ]
    assert transfer_distances(tree, other).tolist() == expected


@pytest.mark.parametrize(
    ("trees", "threshold", "message"),
    [([], 0.5, "empty"), (LECTURE, 50, "share from 0 to 1"), ([*LECTURE, "(A,B,X);"], 0.5, "tree 4")],
)
def test_bad_input(trees, threshold, message):
    with pytest.raises(pw.PhyloError, match=message):
        pw.consensus(trees, threshold=threshold)
