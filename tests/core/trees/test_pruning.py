from dataclasses import replace

import numpy as np
import pytest

import phylowidgets as pw
from phylowidgets import PhyloError, PhyloWarning, Tree, core

pytestmark = pytest.mark.filterwarnings("error::phylowidgets.PhyloWarning")


@pytest.mark.parametrize(
    ("text", "dropped", "left"),
    [
        ("((((a,b)90,(c,d)80)70,x)60,y);", "xy", "((a,b)90,(c,d)80);"),
        ("(x,a,(b,(c,(d,e)90)80)70);", "x", "(a,b,(c,(d,e)90)80);"),
        ("(x,(a,b)90,(c,d)80);", "x", "((a,b),c,d);"),
        ("(a,b,((c,d)90,x)70);", "x", "(a,b,(c,d));"),
        ("((a,b,x)90,(c,d,y)80,(e,f)70);", "xy", "((a,b),(c,d),(e,f)70);"),
        ("(a,b,((c,d)[&rate=1],x)[&rate=2],(e,f)[&rate=3]);", "x", "(a,b,(c,d),(e,f)[&rate=3]);"),
        ("(a,b,((c,d),x) #1,(e,y) #2);", "xy", "(a,b,(c,d)[&mark=1],e[&mark=2]);"),
        ("[&W 0.5] (((a,b),c) #1,x);", "x", "((a,b),c)[&weight=0.5];"),
    ],
)
def test_what_is_kept_when_tips_are_dropped(text, dropped, left):
    assert Tree.from_newick(text).drop(list(dropped)) == Tree.from_newick(left)


@pytest.mark.parametrize("seed", range(20))
def test_kept_support_is_never_above_that_of_the_pruned_replicates(seed):
    rng, names = np.random.default_rng(seed), list("abcdefgh")
    trees = [core.random_tree(names, rng) for _ in range(6)]
    tree = core.SplitCounts(names, trees).annotate(trees[0], "bootstrap")
    tree = tree.root_on_branch(int(rng.integers(tree.root))) if seed % 2 else tree
    kept = rng.choice(names, rng.integers(5, 8), replace=False).tolist()
    for split, value in tree.select(kept).support.get("bootstrap", {}).items():
        assert value <= np.mean([split in other.select(kept).splits() for other in trees]) + 1e-12
        sides = {split, frozenset(kept) - split}
        whole = tree.support["bootstrap"].items()
        assert value in [own for old, own in whole if sides & {old, frozenset(names) - old}]


TREE = "(a:1,b:1,(c:1,(d:1,(e:1,f:1)50/99:1)90/60:0.000001)80/70:1);"


@pytest.mark.parametrize(
    ("options", "left"),
    [
        ({"length": 1e-6}, {"cdef": 0.7, "ef": 0.99}),
        ({"support": 0.7, "kind": "bootstrap"}, {"cdef": 0.7, "ef": 0.99}),
        ({"support": 0.7, "kind": "sh_alrt"}, {"cdef": 0.7, "def": 0.6}),
        ({"length": 1e-6, "support": 0.7, "kind": "sh_alrt"}, {"cdef": 0.7}),
    ],
)
def test_collapse(options, left):
    tree = Tree.from_newick(TREE).collapse(**options)
    assert tree.splits() == set(map(frozenset, left))
    assert tree.support["bootstrap"] == {frozenset(side): value for side, value in left.items()}
    rooted = Tree.from_newick(TREE).reroot(["d", "e", "f"])
    assert rooted.collapse(**options).splits() == tree.splits()


def test_collapse_keeps_a_rooted_tree_s_depths_in_every_part():
    tree = Tree.from_newick("(((a:1,b:1)50:2,c:3)west:1,(d:2,e:2)90:2);")
    tree = replace(tree, part_lengths={"fast": 2 * tree.lengths}).collapse(support=0.7)
    assert tree.to_newick() == "((a:3.0,b:3.0,c:3.0)west:1.0,(d:2.0,e:2.0)90:2.0);"
    for changed in (tree, tree.drop("a"), tree.reroot("a"), tree.midpoint_root(), tree.rename({"a": "z"})):
        np.testing.assert_allclose(changed.part_lengths["fast"], 2 * changed.lengths)


def test_collapse_says_when_a_mark_is_lost():
    with pytest.warns(PhyloWarning, match="had marks"):
        assert not Tree.from_newick("(a,b,(c,d)50 #1);").collapse(support=0.7).marks


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (TREE, {}, "Say which"),
        (TREE, {"support": 70}, "support=0.7"),
        (TREE, {"support": 0.7}, "kind="),
        (TREE, {"support": 0.7, "kind": "boot"}, "Did you mean 'bootstrap'"),
        (TREE, {"length": "short"}, "not a branch length"),
        ("(a,b,(c,d));", {"support": 0.7}, "no support"),
        ("(a,b,(c,d));", {"length": 0}, "no branch lengths"),
    ],
)
def test_wrong_collapses(text, options, words):
    with pytest.raises(PhyloError, match=words):
        Tree.from_newick(text).collapse(**options)


def test_rename():
    tree = Tree.from_newick("(t1 #1,t2,(t3,t4)90);")
    renamed = tree.rename({"t1": "Homo sapiens", "t2": "t3", "t3": "t2"})
    assert renamed.to_newick() == "('Homo sapiens'[&mark=1],t3,(t2,t4)90);"
    with pytest.warns(PhyloWarning, match="no tip named 'T2'.*Did you mean 't2'"):
        assert tree.rename({"t1": "x", "T2": "y"}).names == ("x", "t2", "t3", "t4")
    for names, words in [
        ({"t1": "t2"}, "More than one"),
        ({"z": "a"}, "no tip"),
        ({"t1": 1}, "as text"),
        ([], "Give"),
    ]:
        with pytest.raises(PhyloError, match=words):
            tree.rename(names)


def test_rooting_on_those_of_an_outgroup_that_are_present():
    tree = Tree.from_newick("(ape,bat,(cod,dab));")
    with pytest.warns(PhyloWarning, match="no tip named 'eel' and 'ray'"):
        assert tree.reroot(["cod", "eel", "dab", "ray"]) == tree.reroot(["cod", "dab"])
    with pytest.raises(PhyloError, match="no tip named 'eel' and 'ray'"):
        tree.reroot(["eel", "ray"])


@pytest.mark.parametrize(
    "weights", [("0.7", "0.2", "0.1", "0.000"), ("7/10", "1/5", "1/10", "0"), (7, 2, 1, 0)]
)
def test_weights_count_as_repeats(weights):
    shapes = [
        "(a:1,b:1,(c:1,(d:1,e:1):1):2)",
        "(a:2,c:1,(b:1,(d:1,e:1):4):1)",
        *["(a:1,c:1,(d:1,(b:1,e:1):1):1)"] * 2,
    ]
    lines = "".join(f"tree t [p = 1] = [&W {w}] {shape};\n" for w, shape in zip(weights, shapes, strict=True))
    trees = pw.read_trees(f"#NEXUS begin trees;\n{lines}end;".encode())
    repeated = [shapes[0]] * 7 + [shapes[1]] * 2 + [shapes[2]]
    for given in (trees, [tree.reroot("e") for tree in trees], [tree.reroot("e").unroot() for tree in trees]):
        found = pw.consensus(given)
        assert found.support["support"] == pytest.approx({frozenset("cde"): 0.7, frozenset("de"): 0.9})
        np.testing.assert_allclose(found.lengths, pw.consensus(repeated).lengths)
        assert pw.transfer_support(shapes[0], given).tree.support["transfer"] == pytest.approx(
            pw.transfer_support(shapes[0], repeated).tree.support["transfer"]
        )


@pytest.mark.parametrize("weight", ["0", "-1", "1/0", "nan", "heavy"])
def test_weights_that_cannot_count(weight):
    with pytest.raises(PhyloError, match="weight"):
        pw.consensus([f"[&W {weight}] (a,b,(c,d));"])
