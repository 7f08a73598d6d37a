import pickle

import dendropy
import numpy as np
import pytest
from cases import ladder

import phylowidgets as pw
from phylowidgets import core


def supported_tree(seed, n_tips=9):
    rng = np.random.default_rng(seed)
    tree = core.random_tree([f"t{i}" for i in range(n_tips)], rng)
    return tree.with_support(
        "bootstrap", {split: rng.random() for split in sorted(tree.splits(), key=sorted)}
    )


def path_lengths(tree):
    """Between all tips in the order of their names, from DendroPy."""
    peer = dendropy.Tree.get(data=tree.to_newick(), schema="newick")
    matrix, taxa = peer.phylogenetic_distance_matrix(), sorted(peer.taxon_namespace, key=lambda t: t.label)
    return np.array([[matrix.distance(a, b) for a in taxa] for b in taxa])


def test_splits_are_the_sides_without_the_first_name():
    tree = pw.Tree.from_newick("((b,a),(c,(d,e)));")
    assert tree.names == ("b", "a", "c", "d", "e")
    assert tree.splits() == {frozenset("cde"), frozenset("de")}
    assert tree.rooted
    assert tree.total_length is None


@pytest.mark.parametrize("seed", range(3))
def test_moving_the_root_keeps_distances_and_support(seed):
    tree = supported_tree(seed)
    expected = pytest.approx(path_lengths(tree))
    for node in range(tree.root):
        rooted = tree.root_on_branch(node)
        assert set(tree.clade(node)) in [set(rooted.clade(child)) for child in rooted.children[rooted.root]]
        for moved in (
            rooted,
            rooted.unroot(),
            rooted.reroot("t3"),
            rooted.midpoint_root(),
            rooted.ladderize(),
        ):
            assert moved.support == tree.support
            assert path_lengths(moved) == expected


@pytest.mark.parametrize("seed", range(5))
def test_the_midpoint_halves_the_longest_path(seed):
    tree = supported_tree(seed)
    assert tree.midpoint_root().depths.max() == pytest.approx(path_lengths(tree).max() / 2)


def test_an_outgroup_may_lie_across_the_root():
    rooted = pw.Tree.from_newick("(a:1,(b:1,c:1):1,d:1);").reroot(["a", "d"])
    assert {frozenset(rooted.clade(child)) for child in rooted.children[-1]} == {
        frozenset("ad"),
        frozenset("bc"),
    }


@pytest.mark.parametrize(
    ("outgroup", "cause"), [(["a", "c"], "No branch parts"), ("bb", "Did you mean 'b'"), ([], "one or more")]
)
def test_wrong_outgroups(outgroup, cause):
    with pytest.raises(pw.PhyloError, match=cause):
        pw.Tree.from_newick("((a,b),(c,d),e);").reroot(outgroup)


@pytest.mark.parametrize("seed", range(5))
def test_rf_distance_equals_dendropy(seed):
    trees, taxa = [supported_tree(seed), supported_tree(seed + 10)], dendropy.TaxonNamespace()
    peers = [dendropy.Tree.get(data=t.to_newick(), schema="newick", taxon_namespace=taxa) for t in trees]
    assert trees[0].reroot("t1").rf_distance(trees[1]) == dendropy.calculate.treecompare.symmetric_difference(
        *peers
    )


def test_selecting_tips_keeps_their_distances():
    tree, kept = supported_tree(1), [0, 3, 4, 8]
    smaller = tree.select(f"t{i}" for i in kept)
    assert path_lengths(smaller) == pytest.approx(path_lengths(tree)[np.ix_(kept, kept)])
    assert smaller.n_nodes == 6


def test_ladderize_orders_clades_by_size():
    tree = pw.Tree.from_newick("(((a,b),c),d,e);")
    assert tree.ladderize().names == ("d", "e", "c", "a", "b")
    assert tree.ladderize().ladderize(reverse=True).names == ("a", "b", "c", "d", "e")


def test_a_long_ladder_does_not_recurse():
    tree = ladder(5000)
    moved = pickle.loads(pickle.dumps(tree.reroot("t0").midpoint_root().ladderize().unroot()))
    assert pw.Tree.from_newick(moved.to_newick()).rf_distance(tree) == 0
    assert moved.total_length == pytest.approx(tree.total_length)


def test_trees_are_immutable_also_after_pickling():
    tree = pickle.loads(pickle.dumps(supported_tree(0)))
    assert tree == supported_tree(0)
    with pytest.raises(ValueError, match="read-only"):
        tree.lengths[0] = 1
    with pytest.raises(AttributeError):
        tree.rooted = True


@pytest.mark.parametrize("parents", [[2, 3, 3, 2], [2, 3, -1, -1], [1, -1], [2, 9, -1], [2, 3, -1, 4, 3]])
def test_parents_that_make_no_tree_are_refused(parents):
    with pytest.raises(pw.PhyloError):
        pw.Tree.from_parents(["a", "b"], parents)


def test_random_topologies_are_uniform():
    rng = np.random.default_rng(0)
    drawn = [str(sorted(map(sorted, core.random_tree(list("abcde"), rng).splits()))) for _ in range(1500)]
    counts = np.unique(drawn, return_counts=True)[1]
    assert len(counts) == 15
    assert ((counts - 100) ** 2 / 100).sum() < 36.1  # χ² with 14 degrees of freedom, at 0.001
