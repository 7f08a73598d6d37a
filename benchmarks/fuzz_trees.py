"""Feeds the tree readers damaged files, and reports any outcome but trees or a PhyloError.

    python benchmarks/fuzz_trees.py --seed 1 --inputs 100000

A tree that is read must also come back from Newick, NEXUS and the saved form, and survive being rerooted and
pruned. Each input has a cap on its processor time, and the process has one on its memory (POSIX only).
"""

import io
import random
import sys
from collections.abc import Iterator
from contextlib import suppress

from fuzzing import fuzz

import phylowidgets as pw

SAMPLES = [
    "(a:0.1,b:2e-3,(c:0.1,(d:0.1,e:0.3)Node3/98/0.9:0.05)Node2/71/1:0.07)Node1;",
    "[&R] [&W 1/3] (('a b':1,b#1:1)'100.0:g__X':1,(c:1,d:1)'[q1=0.5;pp1=0.9]':1[&&NHX:B=90:S=x]);",
    "5 2\n(a #1,b:1 #2,(c{Test},(d,e):1{3})$1); // one\n(1,2,(3,(4,5)987)64)[0.5];",
    "(a:1[0],b:1<color = 2, w = 1>,(c:1[%x = 1 ],(d,e):1[0.5,-0.2]):1[95])[% setBetweenLong = w ];",
    "#NEXUS\nbegin taxa; title T; taxlabels 'a 1' b c d; end;\nbegin trees; link taxa = T;\n"
    "translate 1 a_1, 2 b, 3 c, 4 d;\ntree t [p=1] = [&U] [&W 0.5] (1[&prob=1]:1[&length={1,2}],2:[&r=1]1,(3,4)"
    '[&posterior=0.9,label="N2/80",gCF=5,!name=x]:1[&B Igr 2]);\nend;',
    '(a,b,(c,d)90/80[&k=1])[&support_kinds="gcf%/scf%",!branch_keys="k/!name"];',
    '<?xml version="1.0"?><phyloxml><phylogeny rooted="true"><clade><clade branch_length="1"><name>a</name>'
    '</clade><clade><confidence type="bootstrap">90</confidence><color><red>1</red><green>2</green><blue>3</blue>'
    '</color><property ref="x:y" applies_to="parent_branch">1</property><clade><name>b</name></clade><clade>'
    "<taxonomy><code>C</code></taxonomy></clade></clade></clade></phylogeny></phyloxml>",
    '<nex:nexml><otus><otu id="a" label="A"/><otu id="b"/></otus><trees><tree><node id="1" otu="a"/>'
    '<node id="2" otu="b"/><node id="3"/><node id="4" root="true"/><node id="5" label="90"/>'
    '<edge source="4" target="1" length="1"/><edge source="4" target="5" label="7"><meta property="x:prob" '
    'content="1"/></edge><edge source="5" target="2"/><edge source="5" target="3"/></tree></trees></nex:nexml>',
]
PIECES = [
    *(sign.encode() for sign in "()[]{}<>'\":;,=#$%&!|.-/\\* \n\r\t019eA\0²٣é"),
    *(
        b"\xff",
        b"1e308",
        b"1e999",
        b"nan",
        b"9" * 5000,
        b" #1",
        b"{x}",
        b"[&mark=2]",
        b"[&weight=x]",
        b"&amp;",
    ),
    *(b"[&!name=1]", b"[&support_kinds=a]", b"[&=]", b"/50", b"&#0;", b"<clade/>", b"[95]"),
]
OPTIONS = [{}] * 6 + [{"support": ("bootstrap", "gcf")}, {"support": "sh"}, {"replicates": 1000}]


def inputs(rng: random.Random, count: int) -> Iterator[bytes]:
    for _ in range(count):
        data = rng.choice(SAMPLES).encode()
        for _ in range(rng.choice([1, 1, 2, 4])):
            at, other = rng.randint(0, len(data)), rng.choice([data, rng.choice(SAMPLES).encode()])
            start = rng.randrange(len(other) + 1)
            added = rng.choice([b"", rng.choice(PIECES), other[start : start + rng.randint(1, 30)]])
            if rng.random() < 0.01:  # A long run shows any cost that grows with the square of the size.
                added *= 100_000 // (len(added) + 1)
            data = data[:at] + added + data[at + rng.choice([0, 0, 0, 1, 1, 7, 40]) :]
        yield data


def outcome(data: bytes, rng: random.Random) -> str:
    try:
        tree = pw.read_trees(data, **rng.choice(OPTIONS))[0]
    except pw.PhyloError:
        return "refused"
    assert pw.Tree.from_newick(tree.to_newick()) == tree, "Newick changed the tree"
    assert pw.Tree._from_saved(tree._to_saved()) == tree, "saving changed the tree"
    with suppress(pw.PhyloError):
        pw.write_trees([tree], text := io.StringIO(), format="nexus")
        back = pw.read_tree(text.getvalue().encode())
        assert (back.names, back.support, back.marks) == (tree.names, tree.support, tree.marks), "NEXUS did"
    with suppress(pw.PhyloError):
        tree.reroot(rng.choice(tree.names)).drop(rng.choice(tree.names)).unroot()._bare()
        pw.consensus([tree])
    return "read"


if __name__ == "__main__":
    sys.exit(fuzz(__doc__, inputs, outcome))
