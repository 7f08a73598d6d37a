import math
import random

import numpy as np
import pytest

from phylowidgets import PhyloError, Tree

DE, CDE = frozenset("de"), frozenset("cde")


@pytest.mark.parametrize(
    ("text", "support"),
    [
        ("(a,b,(c,(d,e)95)7);", {"bootstrap": {DE: 0.95, CDE: 0.07}}),
        ("(a,b,(c,(d,e)0.95)1);", {"support": {DE: 0.95, CDE: 1}}),
        ("(a,b,(c,(d,e):1[95]):1[60]);", {"bootstrap": {DE: 0.95, CDE: 0.6}}),
        ("(a,b,(c,(d,e)[95]:1)[a remark]:1);", {"bootstrap": {DE: 0.95}}),
        ("(a,b,(c,(d,e)71.5/83)'/96');", {"sh_alrt": {DE: 0.715}, "bootstrap": {DE: 0.83, CDE: 0.96}}),
        ("(a,b,(c,(d,e)80/0.9/70));", {"sh_alrt": {DE: 0.8}, "abayes": {DE: 0.9}, "bootstrap": {DE: 0.7}}),
        ("(a,b,(c,(d,e)0.9/70));", {"support_1": {DE: 0.9}, "support_2": {DE: 0.7}}),
        ("(a,b,(c,(d,e):1[&&NHX:B=83:D=N]));", {"bootstrap": {DE: 0.83}}),
        ("(a,b,(c,(d,e)[&posterior=0.5,range={1,2}]:[&rate=2]1));", {"posterior": {DE: 0.5}}),
        ('(a,b,(c,(d,e)[&label="90/80"]));', {"sh_alrt": {DE: 0.9}, "bootstrap": {DE: 0.8}}),
        ("(a,b,(c,(d,e)950)70);", {}),
        ("(a,b,(c,(d,e)8)7)6;", {}),
    ],
)
def test_support_as_programs_write_it(text, support):
    tree = Tree.from_newick(text)
    assert tree.support == support
    assert Tree.from_newick(tree.to_newick()).support == support
    assert tree.reroot("e").support == support


def test_names_lengths_labels_and_annotations():
    tree = Tree.from_newick(
        "[a [nested] remark][&R] (a_b:5e-2, 'it''s (x)':-.5,\n Homo sapiens : 1E+1 ,"
        '(O\'Hara[&&NHX:S=x],"p, q":2)west[&range={1,{2,3}},place="A, B"]:0)top:3;'
    )
    assert tree.names == ("a_b", "it's (x)", "Homo sapiens", "O'Hara", "p, q")
    np.testing.assert_array_equal(tree.lengths, [0.05, -0.5, 10, math.nan, 2, 0, 0])
    assert tree.rooted
    assert tree.labels == {5: "west", 6: "top"}
    assert tree.annotations == {3: {"S": "x"}, 5: {"range": "{1,{2,3}}", "place": "A, B"}}


@pytest.mark.parametrize(
    "text",
    ["(a_1:0.1,b:1e-07,(c,d)95/100:2.0);", "[&U] (a,b);", "((a,b)x,c)y;", "(a,b,(c,d)97);", "a;"],
)
def test_plain_trees_are_written_as_they_came(text):
    assert Tree.from_newick(text).to_newick() == text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("(a,b,(c,d);", "parentheses.*column 1,"),
        ("(a,b,(c,d:0.", "cut off"),
        ("(a,b),c);", "parentheses"),
        ("(a:0,05,b:0,07,c:1,5E-3);", "decimal comma"),
        ("(a:0.1,b:0.1,(c:1.0,d:1.0)71,5:0.1);", "decimal comma"),
        ("(a:0.1,\nb:0.1.2,c);", "'0.1.2'.*line 2"),
        ("(a:1_0,b,c);", "'1_0'"),
        ("(a:inf,b,c);", "'inf'"),
        ("(a:1e999,b,c);", "'1e999'"),
        ("(a:,b,c);", "No branch length"),
        ("(a:1:2,b,c);", "two lengths"),
        ("(a:0.1 b:0.2,c);", "branch length"),
        ("(a\nb,c,d);", "missing comma"),
        ("(a,,c);", "no name"),
        ("(a,b,a);", "'a'"),
        ("(a,'b,c);", "quote never closes"),
        ("(a,b[,c);", "comment never closes"),
        ("(a,b(x),c);", "single quotes"),
        ("(a,b,c);(a,b,c);", "read_trees"),
        ("best.nwk", "not a whole Newick tree"),
    ],
)
def test_faults_are_named(text, words):
    with pytest.raises(PhyloError, match=words):
        Tree.from_newick(text)


def test_whole_number_lengths_and_names_are_not_decimal_commas():
    assert Tree.from_newick("(1:1,2:2,(3:3,4:4)90:5);").total_length == 15


@pytest.mark.parametrize("seed", range(150))
def test_hostile_trees_survive_writing(seed):
    rng = random.Random(seed)

    def text():
        pieces = [*"ab_ '\"()[]{},:;=&\\/%\t\néα", "\\x41", "0", "95", "0.5"]
        return "".join(rng.choices(pieces, k=rng.randint(1, 3)))

    names = list(dict.fromkeys([text() for _ in range(rng.randint(2, 9))] + ["z"]))
    parents, free = [-1] * len(names), list(range(len(names)))
    while len(free) > 1:
        rng.shuffle(free)
        for _ in range(min(len(free), rng.randint(2, 3))):
            parents[free.pop()] = len(parents)
        free.append(len(parents))
        parents.append(-1)
    nodes = range(len(parents))

    def numbers():
        return [rng.choice([math.nan, 0, 1, 0.01, rng.random(), rng.random() * 1e-9]) for _ in nodes]

    tree = Tree.from_parents(
        names,
        parents,
        numbers(),
        rooted=rng.random() < 0.5,
        node_support={
            k: numbers() for k in rng.sample(["bootstrap", "posterior", text()], rng.randint(0, 2))
        },
        labels={node: text() for node in nodes[len(names) :] if rng.random() < 0.5},
        annotations={node: {rng.choice([text(), "B"]): text()} for node in nodes if rng.random() < 0.3},
    )
    back = Tree.from_newick(tree.to_newick())
    for field in ["names", "rooted", "labels", "annotations"]:
        assert getattr(back, field) == getattr(tree, field)
    np.testing.assert_equal(
        (back.parents, back.lengths, back.node_support), (tree.parents, tree.lengths, tree.node_support)
    )
    assert Tree.from_newick(tree.to_newick(comments=False)).splits() == tree.splits()


def test_a_deep_ladder_survives_writing():
    text = "(" * 4999 + "t0:0.5" + "".join(f",t{tip}:0.5):0.25" for tip in range(1, 5000))[:-5] + ";"
    assert Tree.from_newick(text).to_newick() == text


@pytest.mark.parametrize(
    "text",
    [
        "(a,b,(c,d)90)'[&support_kinds=x]';",
        "((a,b,(c,d)90)[&support_kinds=x]);",
        "((d:1)'[pp1=0.9]':1[&&NHX:B=90]);",
        "((1:1,2:1)'100',3:0.5,4:1);",
    ],
)
def test_what_fuzzing_found_survives_writing(text):
    tree = Tree.from_newick(text)
    back = Tree.from_newick(tree.to_newick())
    assert (back, back.support, back.annotations) == (tree, tree.support, tree.annotations)


def test_kinds_of_support_are_limited_as_each_takes_memory_at_every_node():
    with pytest.raises(PhyloError, match="more than 100 kinds"):
        Tree.from_newick(f'(a,b,c)[&support_kinds="{"/".join(map(str, range(101)))}"];')


def test_a_chain_of_single_children_is_one_branch_with_all_that_was_said_of_it():
    tree = Tree.from_newick("(a,b,((((c,d)[&rate=1]:1)90:2) #1:4)[&rate=2]:8);")
    assert tree == Tree.from_newick("(a,b,(c,d)90[&rate=1,mark=1]:15);")
