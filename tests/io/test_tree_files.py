import io

import dendropy
import pytest
from Bio import Phylo

import phylowidgets as pw

BEAST = """#NEXUS
Begin taxa; Dimensions ntax=4; Taxlabels a_1 'b; 2' c d; End;
Begin trees;
  Translate 1 a_1, 2 'b; 2',
    3 c, 4 d
  ;
tree S_0 [&lnP=-5.5,j=1] = [&R] ((1[&rate=1.5]:1,2:1)[&posterior=0.75,h={0.5,2}]:[&rate=2]1,(3:1,4:1):1);
tree * 'second = last' = [&U] [&W 1/2] ((1:1,3:1):1,(2:1,4:1):1);
End;
"""
FILES = [
    BEAST,
    "#NEXUS begin taxa; taxlabels x y z; end; begin trees; utree t = ((3,1),2); end;",
    "[&R] ('a''b':1e-3[&&NHX:S=x],b:2,(c:.5,d:-1)95/100:0.1[x],(e,f)[&posterior=0.9]);\n(a,b,(c,d):1[80]);",
    "3 2\n(a,b,c);\n(a,c,b);",
]


def trees_in(text):
    return pw.read_trees(io.StringIO(text))


def test_nexus_trees():
    first, second = trees_in(BEAST)
    assert first.names == ("a_1", "b; 2", "c", "d")
    assert (first.rooted, first.total_length) == (True, 6)
    assert first.support == {"posterior": {frozenset("cd"): 0.75}}
    assert first.annotations == {0: {"rate": "1.5"}, 4: {"h": "{0.5,2}", "rate": "2"}}
    assert (second.rooted, second.splits()) == (False, {frozenset(["b; 2", "d"])})
    assert second.annotations == {second.root: {"weight": "1/2"}}


def test_nexus_tips_may_be_the_numbers_of_the_taxa():
    (tree,) = trees_in(FILES[1])
    assert (tree.names, tree.rooted) == (("z", "x", "y"), False)


def test_paml_tree_files_have_a_count_and_remarks():
    text = "3 2\n(a,b,c);  // the best\n(a,c,b); /* (b,c) */\n"
    assert len(trees_in(text + "// end of file\nNotes (old):\n")) == 2
    with pytest.warns(pw.PhyloWarning, match="says 2 tree"):
        assert len(trees_in(text + "(c,b,a);")) == 2


def test_a_run_that_is_still_writing_is_read_with_a_notice():
    with pytest.warns(pw.PhyloWarning, match="still being written"):
        assert len(trees_in(BEAST.removesuffix("End;\n"))) == 2


@pytest.mark.parametrize(
    "text", ["(a,b,c);(a,c,b);", "(a,b,c)\n(a,c,b)\n", FILES[3], "2\n(a,b,c)[0.5];\n(a,c,b)[0.5];"]
)
def test_many_newick_trees(text):
    assert [tree.names for tree in trees_in(text)] == [tuple("abc"), tuple("acb")]
    with pytest.raises(pw.PhyloError, match=r"2 trees.*read_trees"):
        pw.read_tree(io.StringIO(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BEAST[:-20], "line 8.*cut off"),
        (BEAST.replace("4:1):1);", "5:1):1);"), "line 7.*tip 5"),
        (BEAST.replace("3 c, 4 d", "3 c, 3 d"), "TRANSLATE"),
        (BEAST.replace("3 c, 4 d", "3 c, 4 c"), "line 7.*'c'"),
        (BEAST.replace("(3:1", "(3:0,1"), "decimal comma.*line 7"),
        ("(a,b,c);\n(a,b,b);", "tree 2.*'b'"),
        ("(a,b,c);\n(a,b", "line 2.*cut off"),
        ("3 3\n(a,b,c);", "3 trees but there are 1"),
        (">a\nACGT", "read_alignment"),
    ],
)
def test_faults_are_named(text, words):
    with pytest.raises(pw.PhyloError, match=words):
        trees_in(text)


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
@pytest.mark.parametrize("text", FILES, ids=range(len(FILES)))
def test_mutated_files_give_trees_or_a_phylo_error(text, mutations):
    read = 0
    for data in mutations(text.encode(), 500):
        try:
            trees = pw.read_trees(data)
        except pw.PhyloError:
            continue
        read += 1
        assert [pw.Tree.from_newick(tree.to_newick()) for tree in trees] == trees
    assert 0 < read < 500


@pytest.mark.filterwarnings("error::phylowidgets.PhyloWarning")
@pytest.mark.parametrize(
    ("inner", "options", "values"),
    [
        ("97/31.2", {"support": ("bootstrap", "gcf")}, {"bootstrap": 0.97, "gcf": 0.312}),
        (
            "Node2/55/50/30.8",
            {"support": ["ufboot", "gcf", "scf"]},
            {"ufboot": 0.55, "gcf": 0.5, "scf": 0.308},
        ),
        ("/0.95/0.9", {"support": ("alrt", "abayes")}, {"alrt": 0.95, "abayes": 0.9}),
        ('[&label="90",gCF="0.5"]', {"support": "ufboot"}, {"ufboot": 0.9, "gcf": 0.005}),
        ("0.9", {"support": "posterior"}, {"posterior": 0.9}),
        ("Node2/450", {"replicates": 500}, {"bootstrap": 0.9}),
        (":1[450]", {"replicates": 500}, {"bootstrap": 0.9}),
        ("64", {"replicates": 1000}, {"bootstrap": 0.064}),
        ("1", {"replicates": 10}, {"bootstrap": 0.1}),
    ],
)
def test_kinds_of_support_can_be_named(inner, options, values):
    tree = pw.read_tree(f"(a,b,(c,d){inner});".encode(), **options)
    assert {kind: own[frozenset("cd")] for kind, own in tree.support.items()} == pytest.approx(values)
    for format in ("newick", "nexus"):
        pw.write_trees([tree], text := io.StringIO(), format=format)
        assert trees_in(text.getvalue())[0].support == tree.support


@pytest.mark.parametrize(
    ("inner", "options", "words"),
    [
        ("97/31", {"support": "bootstrap"}, "2 support value.*1 kind"),
        ("97", {"support": ("bootstrap", "gcf")}, "1 support value.*2 kind"),
        ("97/31", {"support": ("gcf", "gcf")}, "its own name"),
        ("97", {"support": 70}, "does not name"),
        ("west", {"support": "bootstrap"}, "No branch has"),
        ("970", {"support": "bootstrap"}, "replicates=1000"),
        ("970", {"replicates": 500}, "above 500"),
        ("970", {"replicates": 0}, "not a number of replicates"),
    ],
)
def test_kinds_that_do_not_fit(inner, options, words):
    with pytest.raises(pw.PhyloError, match=words):
        pw.read_tree(f"(a,b,(c,d){inner});".encode(), **options)


def test_a_guess_that_looks_wrong_gets_a_notice():
    with pytest.warns(pw.PhyloWarning, match="concordance factor"):
        trees_in("(a,b,(c,d)97/31.2);")


@pytest.mark.parametrize(
    "blocks",
    [
        "begin taxa; taxlabels 'red ant' Bee c; end; begin trees; tree t = (red_ant,bee,c);",
        "begin taxa; taxlabels 'red ant' Bee c; end; begin trees; translate 1 red_ant, 2 BEE; tree t = (1,2,c);",
        "begin data; matrix\n'red ant' A\nBee C\nc G\n; end; begin trees; tree t = (red_ant,B[x]ee,c);",
        "begin taxa; title One; taxlabels 'red ant' Bee c; end; begin taxa; title Two; taxlabels x y z; end;"
        "begin trees; link taxa = One; tree t = (1,2,3);",
    ],
)
def test_nexus_names_are_spelt_as_the_file_first_gave_them(blocks):
    assert trees_in(f"#NEXUS {blocks} end;")[0].names == ("red ant", "Bee", "c")


def test_nexus_spells_a_name_in_one_way():
    tree = pw.Tree.from_newick("[&W 1/4] (HIV-1_b,2,(c/d,é|x,1)my-clade);")
    pw.write_trees([tree], file := io.StringIO(), format="nexus")
    text = file.getvalue()
    assert trees_in(text) == [tree]
    theirs = dendropy.Tree.get(data=text, schema="nexus", store_tree_weights=True)
    tips = [tip.taxon.label for tip in theirs.leaf_nodes()]
    assert tips == theirs.taxon_namespace.labels() == ["HIV-1 b", "2", "c/d", "é|x", "1"]
    other = Phylo.read(io.StringIO(text), "nexus")
    assert tuple(tip.name for tip in other.get_terminals()) == tree.names
    assert theirs.weight == other.weight == 0.25


def test_phylip_s_weights_follow_the_tree():
    trees = trees_in("(a,b,(c,d))[0.7500];\n(a,c,(b,d))[0.2500];")
    assert pw.consensus(trees).support == {"support": {frozenset("cd"): 0.75}}


def test_trees_too_large_for_memory_are_refused_at_once(monkeypatch):
    monkeypatch.setattr("phylowidgets.core.memory.available_memory", lambda: 1e8)
    with pytest.raises(pw.PhyloError, match="GB of memory"):
        pw.read_trees(b"(" * 2_000_000)
