"""Whatever describes a branch stays with its split. The oracle is a table by split, made before any text is."""

import io
import random
import warnings
from dataclasses import dataclass

import numpy as np
import pytest

import phylowidgets as pw
from phylowidgets import PhyloWarning, Tree
from phylowidgets.io.saved.saveable import Saveable

pytestmark = pytest.mark.filterwarnings("error::phylowidgets.PhyloWarning")

# For a branch with the number v from 2 to 99: what follows its ')', and what that says of it.
STYLES = {
    "plain": lambda v: (f"{v}:0.1", {"bootstrap": v / 100}),
    "fasttree": lambda v: (f"{v / 100}:0.1", {"support": v / 100}),
    "mega": lambda v: (f"'{v / 100:.4f}':0.1", {"support": v / 100}),
    "iqtree asr": lambda v: (f"Node{v}/{v}:0.1", {"bootstrap": v / 100}),
    "iqtree joins": lambda v: (
        f"Node{v}/{v}.5/0.{v:02}/{v}:0.1",
        {"sh_alrt": (v + 0.5) / 100, "abayes": v / 100, "bootstrap": v / 100},
    ),
    "iqtree cf": lambda v: (
        f'[&gCF="{v}",gDF1="{v}.1",label="Node{v}/{v}",sCF/sDF1="1/{v}"]:0.1',
        {"bootstrap": v / 100, "gcf": v / 100, "gDF1": f"{v}.1", "sCF/sDF1": f"1/{v}"},
    ),
    "raxml": lambda v: (f":0.1[{v}]", {"bootstrap": v / 100}),
    "raxml ic": lambda v: (f":0.1[-0.{v},0.{v}]", {"IC": f"-0.{v}", "ICA": f"0.{v}"}),
    "itol": lambda v: (f"INT{v}:0.1[{v}]", {"bootstrap": v / 100}),
    "phyml": lambda v: (f"{900 + v}:0.1", {"label": str(900 + v)}),
    "mrbayes": lambda v: (
        f'[&prob={v / 100:e},prob(percent)="{v}"]:0.1[&length_95%HPD={{0,{v}}},own={v}][&B Igr {v}]',
        {"posterior": v / 100, "prob(percent)": str(v), "length_95%HPD": f"{{0,{v}}}"}
        | {"own": str(v), "Igr": str(v)},
    ),
    "beast": lambda v: (
        f"[&posterior={v / 100},height={v},rate_median={v}]:[&jumps={v}]0.1",
        {"posterior": v / 100, "rate_median": str(v), "jumps": str(v)},
    ),
    "figtree": lambda v: (
        f'[&label={v},!color=#0000{v:02},!rotate=true,!name="Clade {v}"]:0.1',
        {"bootstrap": v / 100, "!color": f"#0000{v:02}"},
    ),
    "astral": lambda v: (
        f"'[q1=0.{v};pp1={v / 100};EN={v}]':0.1",
        {"posterior": v / 100, "q1": f"0.{v}", "pp1": str(v / 100), "EN": str(v)},
    ),
    "gtdb": lambda v: (f"'{v}.0:f__F{v}; g__G':0.1", {"bootstrap": v / 100}),
    "nhx": lambda v: (f":0.1[&&NHX:B={v}:D=N:S=x{v}]", {"bootstrap": v / 100}),
    "paml before": lambda v: (f" #{v} :0.1", {"mark": str(v)}),
    "paml after": lambda v: (f"{v}: 0.1 #{v}", {"bootstrap": v / 100, "mark": str(v)}),
    "codeml": lambda v: (f" #0.{v} : 0.1", {"branch_value": f"0.{v}"}),
    "hyphy": lambda v: (f"Node{v}{{Set{v}}}:0.1", {"mark": f"Set{v}"}),
    "jplace": lambda v: (f":0.1{{{v}}}", {"edge_num": str(v)}),
    "mesquite": lambda v: (
        f":0.1<color = {v}, width = 2 >[%consensusFrequency = {v / 100} ]",
        {"support": v / 100, "color": str(v), "width": "2"},
    ),
}
OF_NODES = {"height", "!rotate", "D", "S"}
NAMES = frozenset("abcdefghi")


def split(side):
    return frozenset(NAMES - set(side) if "a" in side else side)


def written(style, rng):
    """Newick text with no root, and what it says of each split."""
    free, said = [({name}, f"{name}:{rng.random():.3f}") for name in sorted(NAMES)], {}
    values = iter(rng.sample(range(2, 100, 2), 9))
    while len(free) > 3:
        rng.shuffle(free)
        parts = [free.pop() for _ in range(rng.choice([2, 2, 3]) if len(free) > 4 else 2)]
        side = set().union(*(tips for tips, _ in parts))
        text, said[split(side)] = STYLES[style](next(values))
        free.append((side, f"({','.join(own for _, own in parts)}){text}"))
    return f"({','.join(own for _, own in free)});", said


def assert_says(tree, said):
    inner = {node: split(tree.clade(node)) for node in range(tree.n_tips, tree.root)}
    assert said.keys() <= set(inner.values())
    for node in range(tree.n_nodes):
        found = {kind: own[node] for kind, own in tree.node_support.items() if not np.isnan(own[node])}
        found |= {key: note for key, note in tree.annotations.get(node, {}).items() if key not in OF_NODES}
        found |= {"label": tree.labels[node]} if tree.labels.get(node, "").isdigit() else {}
        assert found == pytest.approx(said.get(inner.get(node), {}), abs=1e-12)


def through_file(tree, format):
    pw.write_trees([tree], text := io.StringIO(), format=format)
    return pw.read_tree(text.getvalue().encode())


@dataclass(frozen=True)
class Kept(Saveable):
    tree: Tree


def through_saved(tree, folder):
    Kept(tree=tree).save(folder / "tree.phylo")
    return pw.load(folder / "tree.phylo").tree


@pytest.mark.parametrize("style", STYLES)
def test_facts_stay_with_their_splits_through_any_series_of_changes(style, tmp_path):
    rng = random.Random(style)
    changes = [
        lambda tree: tree.reroot(rng.choice(tree.names)),
        lambda tree: tree.reroot(tree.clade(rng.randrange(tree.root))),
        lambda tree: tree.root_on_branch(rng.randrange(tree.root)),
        lambda tree: tree.root_on_branch(tree.children[-1][0], distance=0),
        lambda tree: tree.midpoint_root(),
        lambda tree: tree.unroot(),
        lambda tree: tree.ladderize(reverse=rng.random() < 0.5),
        lambda tree: through_file(tree, "newick"),
        lambda tree: through_file(tree, "nexus"),
        lambda tree: through_saved(tree, tmp_path),
        *(
            lambda tree, to=to: pw.as_tree(pw.convert(tree, to=to))
            for to in ["biopython", "cogent3", "scikit-bio", "dendropy"]
        ),
    ]
    for _ in range(4):
        text, said = written(style, rng)
        tree = Tree.from_newick(text)
        length = tree.total_length
        assert_says(tree, said)
        for change in rng.sample(changes * 2, 2 * len(changes)):
            tree = change(tree)
            assert_says(tree, said)
            assert tree.total_length == pytest.approx(length)


def by_clade(tree, values):
    return {"".join(sorted(tree.clade(node))): value for node, value in values.items()}


def test_iqtree_s_node_names_stay_on_nodes_while_their_support_moves():
    tree = Tree.from_newick("(a,b,(c,(d,e)Node3/90)Node2/60)Node1;").reroot("e")
    assert tree.to_newick(comments=False) == "((((a,b)60,c)90,d),e);"
    assert by_clade(tree, tree.labels) == {"ab": "Node1", "abc": "Node2", "abcd": "Node3"}


def test_phyml_s_counts_move_with_their_branches():
    text = "(a,b,(c,(d,e)912)40);"
    assert Tree.from_newick(text).to_newick() == text
    assert Tree.from_newick(text).reroot("e").to_newick() == "((((a,b)40,c)912,d),e);"
    counted = Tree.from_newick(text, replicates=1000)
    assert (counted.to_newick(), counted.labels) == ("(a,b,(c,(d,e)91.2)4);", {})


def test_mrbayes_s_notes_move_with_their_branches():
    notes = '[&prob={0}e-01,prob(percent)="{0}0"]:1[&length_mean={0}]'.format
    text = f"#NEXUS begin trees; tree con = [&U] (a,b,(c,(d,e){notes(9)}){notes(6)}); end;"
    tree = pw.read_tree(text.encode()).reroot("e")
    assert by_clade(tree, tree.annotations) == {
        "ab": {"prob(percent)": "60", "length_mean": "6"},
        "abc": {"prob(percent)": "90", "length_mean": "9"},
    }


def test_facts_of_nodes_stay_at_them():
    tree = Tree.from_newick('(a,b,(c,(d,e)[&height=1,diet="x",diet.prob=1])Apes[&height=2,rate=5]);').reroot(
        "e"
    )
    assert by_clade(tree, tree.labels) == {"abc": "Apes"}
    assert by_clade(tree, tree.annotations) == {
        "ab": {"rate": "5"},
        "abc": {"height": "2"},
        "abcd": {"height": "1", "diet": "x", "diet.prob": "1"},
    }


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("(a,b,(c,(d,e)[&gain=3]));", "gain"),
        ("(a,b,(c,(d,e)8)7)6;", "'8' and '7'"),
        ("(a,b,(c,(d,e)west_95));", "west_95"),
        ("(a,b,(c,(d,e)Node3/987)Node2/640);", "Node3/987"),
        ("(a,b,(c,(d,e)HIV-1/2));", "HIV-1/2"),
        ("(a,b,(c,(d,e)987)Apes);", "987"),
    ],
)
def test_rerooting_warns_of_what_may_be_of_either(text, named):
    tree = Tree.from_newick(text)
    assert not tree.support
    tree.reroot("a")  # No inner branch turns.
    with pytest.warns(PhyloWarning, match=named):
        tree.reroot("e")


def test_the_user_can_say_which_notes_are_of_branches():
    tree = Tree.from_newick("(a,b,(c,(d,e)[&gain=3]));")
    moved = Tree.from_newick(tree.with_branch_keys("gain").to_newick()).reroot("e")
    assert by_clade(moved, moved.annotations) == {"abc": {"gain": "3"}}
    with pytest.raises(pw.PhyloError, match="Did you mean 'gain'"):
        tree.with_branch_keys("gian")


def test_the_two_branches_at_a_root():
    tree = Tree.from_newick("((a:1,b:1)[&rate=1]:1,(c:1,d:1)[&rate=2]:3)[&height=4];")
    assert tree.midpoint_root().annotations == tree.annotations
    with pytest.warns(PhyloWarning, match="differed in 'rate'"):
        moved = tree.reroot("a")
    assert by_clade(moved, moved.annotations) == {"cd": {"rate": "2"}}
    with pytest.warns(PhyloWarning, match="'1' and '2'"):
        Tree.from_newick("((a,b)#1,(c,d)#2);").unroot()


def test_a_probability_that_rounding_put_above_one_is_no_percentage():
    tree = Tree.from_newick("(a,b,(c,(d,e)[&posterior=1.0000000000000002])[&posterior=0.5]);")
    assert sorted(tree.support["posterior"].values()) == [0.5, 1]


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ("(a #1, b, (c, (d, e) #1));", {"a": "1", "de": "1"}),
        ("(a:1 #1, b:1, (c:1, (d:1, e:1):1 #1):1);", {"a": "1", "de": "1"}),
        ("(a #1:1, b:1#2, (c: #1 1, (d:1, e:1)#1:1):1);", {"a": "1", "b": "2", "c": "1", "de": "1"}),
        ("('a' #1, b, (c, (d, e) '#2'));", {"a": "1", "de": "2"}),
        ("(a, b, (c, (d, e)) $1);", dict.fromkeys(["c", "d", "e", "de", "cde"], "1")),
        ("(a, b, (c #0, (d #3, e) $2):1 $1);", {"cde": "1", "de": "2", "d": "3", "e": "2"}),
        ("(a, b, (c, (d, e) $1 #2));", {"de": "2", "d": "1", "e": "1"}),
        ("(a{Foreground}:1, b, (c, (d, e):1{Test}));", {"a": "Foreground", "de": "Test"}),
        ("(a{x}, b{x}, (c, (d, e)90{y}));", {"a": "x", "b": "x", "de": "y"}),
        ("(a:1[0], b:1[1], (c:1[2], (d, e):1[3]):1[4]);", {}),
    ],
)
def test_marks(text, marks):
    tree = Tree.from_newick(text)
    assert (tree.names, tree.labels) == (tuple("abcde"), {})
    assert by_clade(tree, tree.marks) == marks
    assert Tree.from_newick(tree.to_newick()).marks == tree.marks


def test_a_mark_after_a_length_leaves_the_length():
    assert Tree.from_newick("(a:0.5 #1, b:1, (c:2, d:4):8 #1);").total_length == 15.5


def test_numbers_on_every_branch_are_not_support():
    tree = Tree.from_newick("(a:1[0],b:1[1],(c:1[2],d:1[3]):1[4]);")
    assert (tree.support, tree.annotations[4]) == ({}, {"edge_num": "4"})


@pytest.mark.parametrize(
    ("tips", "names", "notice"),
    [
        ("sample#1,sample#2,c", ("sample#1", "sample#2", "c"), None),
        ("12345_1#7,b #1,c", ("12345_1#7", "b", "c"), None),
        ("'a #1','b{x}',c#d", ("a #1", "b{x}", "c#d"), None),
        ("a{x}y,b#1 #1,c", ("a{x}y", "b#1", "c"), None),
        ("sample#1,b,c", ("sample#1", "b", "c"), "whole was read as the name"),
        ("a#1,b #1,c", ("a", "b", "c"), "'a#1' was read as a branch mark"),
        ("isolate #42,b,c", ("isolate", "b", "c"), "was read as a branch mark"),
        ("strain{A},b,c", ("strain", "b", "c"), "was read as a branch mark"),
    ],
)
def test_no_name_is_cut_in_silence(tips, names, notice):
    with pytest.warns(PhyloWarning, match=notice) if notice else warnings.catch_warnings():
        tree = Tree.from_newick(f"({tips});")
    assert tree.names == names
    assert through_file(tree, "newick") == through_file(tree, "nexus") == tree


def test_a_root_on_a_marked_branch_leaves_all_of_it_marked():
    tree = Tree.from_newick("(a #1,b,(c,d));").reroot("a")
    assert by_clade(tree, tree.marks) == {"a": "1", "bcd": "1"}
    assert by_clade(tree.unroot(), tree.unroot().marks) == {"a": "1"}


def test_a_bare_tree_has_only_what_the_user_gave():
    tree = Tree.from_newick("[&W 0.5] ((a:1[&rate=2],b:2)Apes/90:3 #1,(c:4,d:5)80[&height=1]:6);")
    assert tree._bare().to_newick() == "((a:1.0,b:2.0)Apes[&mark=1]:3.0,(c:4.0,d:5.0):6.0);"
    assert Tree.from_newick("(a,b,(c,(d,e)912)40);")._bare().to_newick() == "(a,b,(c,(d,e)));"
    old = Tree._from_saved("(a,b,(c,(d,e)Node3/912)'[q1=0.5]');")
    assert old._bare().to_newick() == "(a,b,(c,(d,e)Node3));"


def test_what_the_first_release_saved_is_read_as_it_was():
    tree = Tree._from_saved("(a#1,b$2,(c,(d,(e,f)#1)Node2/71[&gCF=50])'100.0:g__X')'[q1=1]';")
    assert tree.names[:2] == ("a#1", "b$2")
    assert list(tree.labels.values()) == ["[q1=1]", "100.0:g__X", "Node2/71", "#1"]
    assert (tree.support, list(tree.annotations.values())) == ({}, [{"gCF": "50"}])
    assert Tree._from_saved(tree._to_saved()) == Tree.from_newick(tree.to_newick()) == tree
