from itertools import combinations

import numpy as np
import pytest
from cases import ladder

import phylowidgets as pw
from phylowidgets import core


def shape(tree):
    return frozenset(tree.splits())


def random_tree(n_taxa, seed=1):
    return core.random_tree([f"t{i}" for i in range(n_taxa)], np.random.default_rng(seed))


def test_counts_are_those_of_the_lecture():
    assert [core.count_trees(n) for n in (1, 2, 3, 4, 5, 10)] == [1, 1, 1, 3, 15, 2_027_025]
    assert core.count_trees(np.int64(55)) == pytest.approx(2.976987e84, rel=1e-6)
    assert core.count_trees(100) == pytest.approx(1.700459e182, rel=1e-6)
    assert core.count_trees(4, rooted=True) == 15


@pytest.mark.parametrize(("n_taxa", "count"), [(3, 1), (4, 3), (5, 15), (6, 105), (7, 945)])
def test_enumeration_gives_each_binary_tree_once(n_taxa, count):
    shapes = [shape(tree) for tree in core.all_trees("ABCDEFG"[:n_taxa])]
    assert len(shapes) == len(set(shapes)) == count
    assert {len(splits) for splits in shapes} == {n_taxa - 3}


@pytest.mark.parametrize("tree", [random_tree(3), random_tree(4), random_tree(8), random_tree(12), ladder(9)])
def test_neighbourhoods_have_their_known_sizes(tree):
    n = tree.n_tips
    found = {moves: [shape(t) for t in core.neighbours(tree, moves)] for moves in ("nni", "spr", "tbr")}
    assert len(found["nni"]) == 2 * (n - 3)
    assert len(found["spr"]) == 2 * (n - 3) * (2 * n - 7)
    # Humphries and Wu 2013.
    products = sum(len(split) * (n - len(split)) for split in tree.splits())
    assert len(found["tbr"]) == 4 * products - (4 * n - 2) * (n - 3)
    assert all(len(set(shapes)) == len(shapes) for shapes in found.values())
    assert set(found["nni"]) <= set(found["spr"]) <= set(found["tbr"])
    assert shape(tree) not in found["tbr"]
    assert {shape(t) for t in core.neighbours(tree, "spr", radius=1)} == set(found["nni"])


def test_a_tbr_neighbour_shares_a_split_and_the_shape_of_both_its_sides():
    tree = random_tree(6, seed=3)
    names = frozenset(tree.names)

    def same_part(other, side):
        return all(shape(tree.select(four)) == shape(other.select(four)) for four in combinations(side, 4))

    expected = {
        shape(other)
        for other in core.all_trees(tree.names)
        for side in [*({name} for name in names), *(tree.splits() & other.splits())]
        if same_part(other, side) and same_part(other, names - side)
    }
    assert {shape(t) for t in core.neighbours(tree, "tbr")} == expected - {shape(tree)}


def test_moves_keep_the_total_length_and_invent_none():
    tree = random_tree(7)
    assert [t.total_length for t in core.neighbours(tree, "tbr")] == pytest.approx(
        [tree.total_length] * len(list(core.neighbours(tree, "tbr")))
    )
    assert not next(core.neighbours(tree.with_lengths(np.nan))).has_lengths


def test_sides_and_splits_agree_with_the_names_also_when_taxa_are_absent():
    topology = core.Topology(random_tree(9))
    assert topology.splits() == set(topology.to_tree().split_masks(topology.names).values())
    topology.remove_tip(topology.names[0])
    assert len(topology.splits()) == 5 and len(topology.sides()) == 26
    for end, side in topology.sides().items():
        assert side == sum(1 << topology.names.index(name) for name in topology.taxa(end))
    assert topology.total_length == pytest.approx(topology.to_tree().total_length)


def test_a_refused_move_leaves_the_tree_as_it_was():
    topology = core.Topology(ladder(8))
    before = topology.to_tree()
    move = next(m for e in topology.branches() for m in topology.rearrangements(e, "tbr") if None not in m)
    with pytest.raises(pw.PhyloError, match="outside itself"):
        topology.rearrange(move._replace(near=move.far))
    assert topology.to_tree() == before


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: core.count_trees(0), "1 or more"),
        (lambda: list(core.all_trees("AB")), "three or more"),
        (lambda: list(core.neighbours(ladder(5), "NNI")), "Did you mean 'nni'"),
        (lambda: list(core.neighbours(ladder(5), "spr", radius=0)), "radius"),
        (lambda: list(core.neighbours(pw.Tree.from_newick("(a,b,c,(d,e));"))), "binary"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(pw.PhyloError, match=message):
        call()


def test_hybrids_lead_region_by_region_to_the_other_tree():
    rng, names, n_regions = np.random.default_rng(1), [f"t{i}" for i in range(40)], 0
    for _ in range(20):
        topology = core.Topology(core.random_tree(names, rng), names)
        other = topology.copy()
        for _ in range(6):
            other.interchange(int(rng.choice(other.inner_branches())), int(rng.integers(2)))
        other, before = core.Topology(other.to_tree(), names), topology.copy()  # Its ends now differ.
        refused = set()
        for region in topology.hybrids(other):
            gained = topology.splits() - before.splits()
            assert len(gained) == len(region) and gained <= other.splits()
            if rng.random() < 0.3:
                refused |= gained
                topology.restore(before)
            before, n_regions = topology.copy(), n_regions + 1
        assert other.splits() - topology.splits() == refused
    assert n_regions > 60
