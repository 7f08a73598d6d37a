import csv
import io
import random
import shutil
import subprocess
from dataclasses import replace

import dendropy
import pandas as pd
import pytest
from Bio import AlignIO, Phylo

import phylowidgets as pw

ROWS = {
    "Woodland_plot_1": "ACGTACGTRCGT",
    "Woodland_plot_2": "ACGAACGTTCGN",
    "c-1|x": "AGGTAC--ACGA",
    "d.2": "AGGTAC?TACGA",
}
ALIGNMENT = replace(
    pw.Alignment.from_sequences(ROWS), charsets={"first": (0, 1, 2, 7), "third": (2, 5, 8, 11)}
)
TREE = pw.Tree.from_newick("(Woodland_plot_1:0.1,Woodland_plot_2:1e-07,(c-1|x:0.25,d.2:0.5)95:0.125);")


def hostile_names(rng, pieces):
    words = ("".join(rng.choices(pieces, k=rng.randint(1, 6))).strip() for _ in range(rng.randint(2, 6)))
    return list(dict.fromkeys([*filter(None, words), "y", "z"]))


@pytest.mark.filterwarnings("ignore:.*hold spaces")
@pytest.mark.parametrize("format", ["fasta", "phylip", "nexus"])
def test_hostile_names_survive_an_alignment_file(format):
    for seed in range(150):
        rng = random.Random(seed)
        pieces = [*"aAC_'\"()[]{},:;=>#.-/1éα", "a b", "end", "//", "4 4"]
        names = hostile_names(rng, pieces)
        alignment = pw.Alignment.from_sequences({name: "".join(rng.choices("ACGT-?", k=9)) for name in names})
        pw.write_alignment(alignment, file := io.BytesIO(), format=format)
        assert pw.read_alignment(file.getvalue()) == alignment


@pytest.mark.parametrize("format", ["newick", "nexus"])
def test_hostile_names_survive_a_tree_file(format):
    for seed in range(150):
        rng = random.Random(seed)
        names = hostile_names(rng, [*"aA_'\"()[]{},:;=>#.-/12éα \t\n", "end;"])
        star = pw.Tree.from_parents(names, [len(names)] * len(names) + [-1]).with_lengths(0.5)
        trees = [star, star.reroot(names[-1]), star.select(names[1:])]
        pw.write_trees(trees, file := io.StringIO(), format=format)
        assert pw.read_trees(file.getvalue().encode()) == trees


@pytest.mark.parametrize("name", ["ladder.nwk", "ladder.nex.gz"])
def test_a_deep_tree_survives_a_file(tmp_path, name):
    ladder = pw.Tree.from_newick("(" * 2999 + "t0" + "".join(f",t{tip})90:0.5" for tip in range(1, 3000)))
    pw.write_tree(ladder, tmp_path / name)
    assert pw.read_tree(tmp_path / name) == ladder


@pytest.mark.filterwarnings("ignore:.*hold spaces")
@pytest.mark.parametrize(
    ("name", "ending"), [(" a", "fasta"), ("a\nb", "fasta"), ("long name  here", "phy"), ("a\rb", "nex")]
)
def test_a_name_that_would_change_is_refused_and_the_old_file_stays(tmp_path, name, ending):
    path = tmp_path / f"old.{ending}"
    path.write_text("old")
    with pytest.raises(pw.PhyloError, match="cannot hold"):
        pw.write_alignment(pw.Alignment.from_sequences({name: "ACGT", "b": "ACGA"}), path)
    assert path.read_text() == "old"


def test_charsets_survive_nexus(tmp_path):
    rng = random.Random(1)
    charsets = {f"set {i}": tuple(sorted(rng.sample(range(12), rng.randint(1, 12)))) for i in range(50)}
    pw.write_alignment(replace(ALIGNMENT, charsets=charsets), tmp_path / "a.nex")
    assert pw.read_alignment(tmp_path / "a.nex").charsets == charsets


@pytest.mark.parametrize(
    ("format", "biopython"), [("fasta", "fasta"), ("phylip", "phylip-relaxed"), ("nexus", "nexus")]
)
def test_biopython_and_dendropy_read_our_alignments(tmp_path, format, biopython):
    pw.write_alignment(ALIGNMENT, path := tmp_path / "data", format=format)
    assert {record.id: str(record.seq) for record in AlignIO.read(path, biopython)} == ROWS
    options = {"preserve_underscores": True} if format == "nexus" else {}
    matrix = dendropy.DnaCharacterMatrix.get(path=path, schema=format, **options)
    assert {taxon.label: str(matrix[taxon]) for taxon in matrix} == ROWS


@pytest.mark.parametrize("format", ["newick", "nexus"])
def test_biopython_and_dendropy_read_our_trees(tmp_path, format):
    pw.write_tree(TREE, path := tmp_path / "data", format=format)
    theirs = Phylo.read(path, format)
    assert [(tip.name, tip.branch_length) for tip in theirs.get_terminals()] == list(
        zip(TREE.names, TREE.lengths[:4], strict=True)
    )
    assert theirs.get_nonterminals()[1].confidence == 95
    theirs = dendropy.Tree.get(path=path, schema=format, preserve_underscores=True)
    assert tuple(tip.taxon.label for tip in theirs.leaf_node_iter()) == TREE.names
    assert theirs.length() == pytest.approx(TREE.total_length)


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="needs IQ-TREE")
@pytest.mark.parametrize("name", ["a.fasta", "a.phy", "a.nex"])
def test_iqtree_reads_our_files(tmp_path, name):
    pw.write_alignment(ALIGNMENT, tmp_path / name)
    tree = TREE.with_lengths(0.25).with_support("posterior", dict.fromkeys(TREE.splits(), 0.5))
    pw.write_tree(tree, tmp_path / "a.nwk")
    command = ["iqtree2", "-s", name, "-te", "a.nwk", "-m", "JC", "-blfix", "-nt", "1", "-pre", "out"]
    output = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert "4 sequences with 12 columns" in output
    theirs = pw.read_tree(tmp_path / "out.treefile")
    assert (theirs.rf_distance(tree), theirs.total_length) == (0, 1.25)


def test_formulas_stay_text_in_tables(tmp_path):
    table = pd.DataFrame({"=taxon": ["=A1", "+b", "@c", "-d", "e=f"], "score": [-1.5, 2, 3, 4, 5]})
    pw.write_table(table.set_index("=taxon"), tmp_path / "a.csv")
    pw.write_table(table, tmp_path / "a.tsv")
    for name, delimiter in [("a.csv", ","), ("a.tsv", "\t")]:
        rows = list(csv.reader((tmp_path / name).read_text().splitlines(), delimiter=delimiter))
        assert [row[0] for row in rows] == ["'=taxon", "'=A1", "'+b", "'@c", "'-d", "e=f"]
        assert rows[1][1:] == ["-1.5"]


def test_wrong_targets(tmp_path):
    for target, options, words in [
        (tmp_path / "a.txt", {}, "format="),
        (io.StringIO(), {}, "format="),
        (tmp_path / "a.maf", {"format": "maf"}, "'fasta', 'phylip' and 'nexus'"),
        (tmp_path / "absent" / "a.fasta", {}, "folder"),
        (tmp_path, {"format": "fasta"}, "Cannot write"),
    ]:
        with pytest.raises(pw.PhyloError, match=words):
            pw.write_alignment(ALIGNMENT, target, **options)
    assert not list(tmp_path.iterdir())


def test_a_link_is_written_through_and_permissions_stay(tmp_path):
    (tmp_path / "real.nwk").touch(mode=0o600)
    (tmp_path / "link.nwk").symlink_to(tmp_path / "real.nwk")
    pw.write_tree(TREE, tmp_path / "link.nwk")
    assert pw.read_tree(tmp_path / "real.nwk") == TREE
    assert (tmp_path / "real.nwk").stat().st_mode & 0o777 == 0o600
