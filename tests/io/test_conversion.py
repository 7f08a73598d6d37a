import io
import subprocess
import sys

import pytest

import phylowidgets as pw
from phylowidgets.core import Alphabet

LIBRARIES = ["biopython", "cogent3", "scikit-bio", "dendropy"]
ROWS = {"b_1": "ACGT-R", "a": "ACGANN", "c": "ACTAAC"}
FASTA = "".join(f">{name}\n{row}\n" for name, row in ROWS.items())
NEWICK = "(a:0.1,b:0.2,(c:0.3,(d:0.4,e:0.5)95:0.6)west:0.7);"


def made_by(library):
    """An alignment and a tree from the library's own readers."""
    if library == "biopython":
        from Bio import AlignIO, Phylo

        return AlignIO.read(io.StringIO(FASTA), "fasta"), Phylo.read(io.StringIO(NEWICK), "newick")
    if library == "cogent3":
        import cogent3

        return cogent3.make_aligned_seqs(ROWS, moltype="dna"), cogent3.make_tree(NEWICK)
    if library == "scikit-bio":
        from skbio import DNA, TabularMSA, TreeNode

        return TabularMSA.read(io.StringIO(FASTA), constructor=DNA), TreeNode.read([NEWICK])
    import dendropy

    matrix = dendropy.DnaCharacterMatrix.get(data=FASTA, schema="fasta")
    return matrix, dendropy.Tree.get(data=NEWICK, schema="newick")


@pytest.mark.parametrize("library", LIBRARIES)
def test_theirs_become_ours_and_ours_become_theirs(library):
    alignment, tree = made_by(library)
    assert pw.as_alignment(alignment) == pw.Alignment.from_sequences(ROWS)
    assert pw.as_tree(tree).to_newick() == NEWICK
    assert isinstance(pw.convert(pw.as_alignment(alignment), to=library), type(alignment))
    assert isinstance(pw.convert(NEWICK, to=library), type(tree))
    assert pw.convert(tree, to="phylowidgets") == pw.as_trees([tree])[0]
    for wrong, convert in [(tree, pw.as_alignment), (alignment, pw.as_tree), (tree, pw.as_trees)]:
        with pytest.raises(pw.PhyloError, match="Expected a"):
            convert(wrong)


@pytest.mark.parametrize("library", LIBRARIES)
def test_round_trips(library):
    for alphabet, rows in [("dna", ["ACGT-?XNRB", "ACGTACGTAC"]), ("protein", ["ACGT?XUOB-", "ACGTACGTAC"])]:
        alignment = pw.Alignment.from_sequences(zip(["a b", "A B"], rows, strict=True), alphabet=alphabet)
        assert pw.as_alignment(pw.convert(alignment, to=library)) == alignment
    ladder = "(" * 1499 + "t0:1.0" + "".join(f",t{tip}:0.5):1.0" for tip in range(1, 1500))
    for text in [NEWICK, "(('a b',A_b)80/90,(c,(d,e)80/70)80/90);", ladder]:
        tree = pw.Tree.from_newick(text)
        assert pw.as_tree(pw.convert(tree, to=library)) == tree


def test_biopython_has_other_forms_too():
    from Bio import Align, SeqIO

    for value in [Align.read(io.StringIO(FASTA), "fasta"), list(SeqIO.parse(io.StringIO(FASTA), "fasta"))]:
        assert pw.as_alignment(value) == pw.Alignment.from_sequences(ROWS)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pw.as_alignment("genes.fasta"), "read_alignment"),
        (lambda: pw.as_alignment(ROWS), "from_sequences"),
        (lambda: pw.as_tree("best.nwk"), "read_tree"),
        (lambda: pw.as_tree(None), "None"),
        (lambda: pw.convert(NEWICK, to="dendropi"), "'dendropy'"),
    ],
)
def test_anything_else_gets_a_hint(call, words):
    with pytest.raises(pw.PhyloError, match=words):
        call()


def test_an_absent_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "skbio", None)
    with pytest.raises(pw.PhyloError, match="pip install scikit-bio"):
        pw.convert(NEWICK, to="scikit-bio")


def test_no_library_is_imported_until_it_is_needed():
    code = (
        "import sys, phylowidgets as pw; pw.as_tree('(a,b);'); pw.read_alignment(b'>a\\nAC');"
        "sys.exit(bool({'Bio', 'cogent3', 'skbio', 'dendropy', 'numba', 'pandas'} & sys.modules.keys()))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_notes_that_other_libraries_read_come_along():
    import dendropy
    from Bio import Phylo

    text = "[&W 1/4] (a,b,(c,d)[&posterior=0.9,length_range={1,2}]);"
    theirs = dendropy.Tree.get(data=text, schema="newick", store_tree_weights=True)
    assert pw.as_tree(theirs) == pw.Tree.from_newick(text.replace("1/4", "0.25"))
    assert pw.as_tree(Phylo.read(io.StringIO(text[9:]), "newick")) == pw.Tree.from_newick(text[9:])


@pytest.mark.parametrize("library", LIBRARIES)
def test_mixed_and_wide_alphabets_are_refused(library):
    dna = pw.Alignment.from_sequences({"a": "ACGT", "b": "ACGA"})
    protein = pw.Alignment.from_sequences({"a": "MKLF", "b": "MKLE"})
    pairs = pw.Alignment.from_sequences({"a": "AACC", "b": "CCAA"}, alphabet=Alphabet("dna", ("AA", "CC")))
    for alignment in (pw.concatenate({"one": dna, "two": protein}), pairs):
        with pytest.raises(pw.PhyloError, match="Only DNA and protein"):
            pw.convert(alignment, to=library)
