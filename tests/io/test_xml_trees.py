import io

import dendropy
import pytest
from Bio import Phylo

import phylowidgets as pw

pytestmark = pytest.mark.filterwarnings("error::phylowidgets.PhyloWarning")

PHYLOXML = """<?xml version="1.0" encoding="UTF-8"?>
<!-- a remark -->
<phyloxml xmlns="http://www.phyloxml.org"><phylogeny rooted="false"><name>mine</name><clade>
  <clade branch_length="1"><name>a_1 #1</name></clade>
  <clade><branch_length>2</branch_length><name>b &amp; (é)</name></clade>
  <clade><name>west</name><branch_length>3</branch_length>
    <confidence type="bootstrap">80</confidence><confidence type="probability">0.9</confidence>
    <confidence type="decay">120</confidence>
    <property ref="my:gain" datatype="xsd:int" applies_to="parent_branch">7</property>
    <property ref="my:host" datatype="xsd:string" applies_to="node">cow</property>
    <clade branch_length="4"><taxonomy><scientific_name>Mus musculus</scientific_name></taxonomy></clade>
    <clade branch_length="5"><name>007</name></clade>
  </clade>
</clade></phylogeny></phyloxml>"""
NEXML = """<nex:nexml xmlns:nex="http://www.nexml.org/2009" version="0.9">
<otus id="o"><otu id="o1" label="a_1 #1"/><otu id="o2" label="b &amp; (é)"/><otu id="o3" label="Mus musculus"/>
<otu id="007"/></otus>
<trees otus="o"><tree id="t">
  <node id="n1" otu="o1" label="n1"/><node id="n2" otu="o2"/><node id="n3" otu="o3"/><node id="n4" otu="007"/>
  <node id="top"/><node id="in" label="west"><meta property="my:host" content="cow"/>
    <meta property="my:posterior" content="0.9"/></node>
  <edge source="top" target="n1" length="1"/><edge source="top" target="n2" length="2"/>
  <edge source="top" target="in" length="3"><meta property="my:bootstrap" content="80"/>
    <meta property="my:gain">7</meta><meta property="my:decay" content="120"/></edge>
  <edge source="in" target="n3" length="4"/><edge source="in" target="n4" length="5"/>
</tree></trees></nex:nexml>"""
NEWICK = "((a:0.1,b:0.2)95:0.3,(c:0.4,(d:0.5,e:0.6)70:0.7)95:0.8);"


@pytest.mark.parametrize("text", [PHYLOXML, NEXML], ids=["phyloxml", "nexml"])
def test_names_lengths_support_and_properties(text):
    tree = pw.read_tree(text.encode())
    assert tree.names == ("a_1 #1", "b & (é)", "Mus musculus", "007")
    assert (tree.lengths.tolist(), tree.rooted, tree.labels) == ([1, 2, 4, 5, 3, 0], False, {4: "west"})
    side = frozenset(tree.names[:2])
    assert tree.support == {"bootstrap": {side: 0.8}, "posterior": {side: 0.9}}
    moved = pw.Tree.from_newick(tree.to_newick()).reroot("007")
    inner = {moved.clade(node): notes for node, notes in moved.annotations.items() if node >= 4}
    assert inner == {tree.names[:2]: {"gain": "7", "decay": "120"}, tree.names[:3]: {"host": "cow"}}


def test_what_other_libraries_write():
    theirs = Phylo.read(io.StringIO(NEWICK), "newick", rooted=True)
    Phylo.write([theirs, theirs], text := io.StringIO(), "phyloxml")
    assert pw.read_trees(text.getvalue().encode()) == [pw.Tree.from_newick(NEWICK)] * 2
    for rooting in ("[&R]", "[&U]"):
        text = dendropy.Tree.get(data=rooting + NEWICK, schema="newick").as_string("nexml")
        assert pw.read_tree(text.encode()) == pw.Tree.from_newick(rooting + NEWICK)


def test_a_deep_ladder():
    tips = "".join(f"<clade><clade><name>t{tip}</name></clade>" for tip in range(5000))
    text = f"<phyloxml><phylogeny>{tips}{'</clade>' * 5000}</phylogeny></phyloxml>"
    assert pw.read_tree(text.encode()).n_nodes == 9999


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE phyloxml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><phyloxml>&b;</phyloxml>', "DOCTYPE"),
        ('<!DOCTYPE nexml SYSTEM "other.dtd"><nexml/>', "DOCTYPE"),
        (PHYLOXML[:-30], "line 14.*cut off"),
        (PHYLOXML.replace("&amp;", "&"), "line 5.*&amp;"),
        (PHYLOXML.replace(">2<", ">0,2<"), "'0,2' as a branch length"),
        (PHYLOXML.replace("<name>007</name>", ""), "no <name>"),
        ("<phyloxml/>", "no trees"),
        (NEXML.replace('target="n4"', 'target="n3"'), "Two edges"),
        (NEXML.replace('target="n4"', 'target="n5"'), "'n5'"),
        (NEXML.replace('source="top" target="in"', 'source="n3" target="in"'), "loop"),
        (NEXML.replace('otu="o2"', 'otu="o9"'), "'o9'"),
        (NEXML.replace('id="in"', 'id="in" root="true"'), "called the root"),
    ],
    ids=range(12),
)
def test_faults_are_named(text, words):
    with pytest.raises(pw.PhyloError, match=words):
        pw.read_trees(text.encode())
