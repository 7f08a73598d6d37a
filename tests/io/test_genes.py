import gzip
import io
from dataclasses import replace

import pytest

import phylowidgets as pw

pytestmark = pytest.mark.filterwarnings("error")


def aligned(**sequences):
    return pw.Alignment.from_sequences(sequences)


COI = aligned(ant="ACGTACGTA", bee="ACGTACGTC", cat="ACGRACGTG")
RRNA = aligned(dog="TTGGCCAA", bee="TTGGCC-A")
ACTIN = aligned(ant="MEFILKPQ", cat="MEFLLNPX")
MIXED = pw.concatenate({"COI": COI, "actin": ACTIN, "28S": RRNA})


def rows(alignment):
    return {name: alignment.sequence(name) for name in alignment.names}


def test_genes_are_joined_by_name():
    whole = pw.concatenate({"COI": COI, "28S": RRNA.with_weights([2] * 8)})
    assert rows(whole) == {
        "ant": "ACGTACGTA????????",
        "bee": "ACGTACGTCTTGGCC-A",
        "cat": "ACGRACGTG????????",
        "dog": "?????????TTGGCCAA",
    }
    assert whole.charsets == {"COI": tuple(range(9)), "28S": tuple(range(9, 17))}
    assert (whole.breaks, whole.site_weights.tolist()) == ((9,), [1] * 9 + [2] * 8)


def test_dna_and_protein_stay_what_they_are():
    assert MIXED.select(sites="actin", taxa=ACTIN.names) == ACTIN
    assert MIXED.select(sites="28S", taxa=RRNA.names) == RRNA
    with pytest.warns(pw.PhyloWarning, match="'old' has charsets of its own"):
        again = pw.concatenate({"new": aligned(ant="MEFI", eel="MEFL"), "old": MIXED})
    assert again.select(sites="old_COI", taxa=COI.names) == COI
    assert again.select(sites="old_COI", taxa=["eel"]).alphabet.name == "dna"


def test_a_genes_own_charsets_survive():
    with pytest.warns(pw.PhyloWarning, match="divided"):
        whole = pw.concatenate({"28S": RRNA, "COI": replace(COI, charsets={"third": (2, 5, 8)})})
    assert whole.charsets == {
        "28S": tuple(range(8)),
        "COI_third": (10, 13, 16),
        "COI": (8, 9, 11, 12, 14, 15),
    }
    with pytest.warns(pw.PhyloWarning, match="overlap"):
        whole = pw.concatenate({"COI": replace(COI, charsets={"a": (0, 1), "b": (1, 2)})})
    assert list(whole.charsets) == ["COI", "COI_a", "COI_b"]


def test_names_that_do_not_match():
    with pytest.raises(pw.PhyloError, match=r"'ITS' shares no name.*'ant_ITS' is like 'ant'"):
        pw.concatenate({"ITS": aligned(ant_ITS="ACGTAC", bee_ITS="ACGTAC"), "COI": COI, "28S": RRNA})
    with pytest.warns(pw.PhyloWarning, match="'ant' in 'COI' and 'Ant' in 'ITS'"):
        pw.concatenate({"COI": COI, "ITS": aligned(Ant="ACGTAC", bee="ACGTAC")})
    other = aligned(x="ACGTAC", y="ACGTAC")
    with pytest.warns(pw.PhyloWarning, match="'c' and 'd' share no taxon"):
        pw.concatenate({"a": COI, "b": COI, "c": other, "d": other})


@pytest.mark.parametrize(
    ("genes", "words"),
    [
        ({}, "no genes"),
        ([COI, RRNA], "a name"),
        ({"COI": 3}, "'COI'"),
        ({1: COI}, "as text"),
        ("none", "folder"),
    ],
)
def test_wrong_arguments(genes, words):
    with pytest.raises(pw.PhyloError, match=words):
        pw.concatenate(genes)


def test_a_folder(tmp_path):
    pw.write_alignment(COI, tmp_path / "gene10.fasta")
    pw.write_alignment(RRNA, tmp_path / "gene2.phy.gz")
    (tmp_path / "._gene2.fasta").write_bytes(b"\0\5")
    expected = pw.concatenate({"gene2": RRNA, "gene10": COI})
    for found in [
        pw.concatenate(tmp_path),
        pw.read_alignment(str(tmp_path)),
        pw.concatenate(tmp_path.glob("g*")),
    ]:
        assert (found, found.charsets) == (expected, expected.charsets)
    assert dict(pw.read_partitions(tmp_path)) == expected.charsets
    (tmp_path / "notes.txt").write_text("Two genes")
    (tmp_path / "gene2.tre").write_text("(a,b,c);")
    with pytest.warns(pw.PhyloWarning, match="'gene2.tre' and 'notes.txt'"):
        assert pw.concatenate(tmp_path) == expected


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("b.txt", b">ant\nACGT\n>bee\nAC", "b.txt.*sites"),
        ("b.fa", b"", "b.fa.*empty"),
        ("b.fa.gz", gzip.compress(b">ant\nACGT", mtime=0)[:-5], "cut off"),
        ("a.phy", b"1 4\nant ACGT", "both be the gene 'a'"),
    ],
)
def test_a_faulty_gene_is_never_left_out(tmp_path, name, content, words):
    pw.write_alignment(COI, tmp_path / "a.fa")
    (tmp_path / name).write_bytes(content)
    with pytest.raises(pw.PhyloError, match=words):
        pw.concatenate(tmp_path)


def test_short_and_empty_genes_follow_the_others(tmp_path):
    pw.write_alignment(ACTIN, tmp_path / "a.fa")
    (tmp_path / "b.fa").write_text(">ant\nMKTAYGS\n>cat\nMKTAYGA")
    (tmp_path / "c.fa").write_text(">ant\n---\n>cat\n???")
    with pytest.warns(pw.PhyloWarning, match="'b' could be dna.*taken as protein"):
        assert pw.concatenate(tmp_path).alphabet.name == "protein"


@pytest.fixture
def scheme(tmp_path):
    (tmp_path / "genes").mkdir()
    pw.write_alignment(COI, tmp_path / "genes" / "coi.phy")
    pw.write_alignment(ACTIN, tmp_path / "my actin.fa")
    (tmp_path / "parts.nex").write_text(
        r"#nexus begin sets; charset one = genes/coi.phy: 1-.\3; charset actin = 'C:\data\my actin.fa': *;"
        r"charset three = genes/coi.phy:DNA, 3-9\3; charpartition p = JC: one, LG+G: actin, HKY: three; end;"
    )
    return tmp_path / "parts.nex"


def test_a_partition_file_that_names_its_genes(scheme):
    whole, parts = pw.read_alignment(scheme), pw.read_partitions(scheme)
    assert rows(whole) == {"ant": "AGTCGAMEFILKPQ", "bee": "AGTCGC????????", "cat": "AGRCGGMEFLLNPX"}
    assert (
        whole.charsets == dict(parts) == {"one": (0, 2, 4), "actin": tuple(range(6, 14)), "three": (1, 3, 5)}
    )
    assert parts.models == {"one": "JC", "actin": "LG+G", "three": "HKY"}


def test_a_merged_part_of_whole_files(tmp_path):
    pw.write_alignment(COI, tmp_path / "a.fa")
    pw.write_alignment(RRNA, tmp_path / "b.fa")
    (tmp_path / "best.nex").write_text("#nexus begin sets; charset a_b = a.fa,b.fa: ; end;")
    assert pw.read_alignment(tmp_path / "best.nex").charsets == {"a_b": tuple(range(17))}
    (tmp_path / "b.fa").unlink()
    with pytest.raises(pw.PhyloError, match=r"'a_b' is in the file 'b\.fa'"):
        pw.read_alignment(tmp_path / "best.nex")


def test_other_files_are_never_opened_for_an_upload(scheme, monkeypatch):
    monkeypatch.chdir(scheme.parent)
    for read in [
        pw.read_alignment,
        pw.read_partitions,
        lambda data: pw.read_contents(data, name=str(scheme)),
    ]:
        with pytest.raises(pw.PhyloError, match=r"other files.*its path"):
            read(scheme.read_bytes())


def test_mixed_nexus(tmp_path):
    pw.write_alignment(MIXED, tmp_path / "a.nex")
    assert "MIXED(DNA:1-9,PROTEIN:10-17,DNA:18-25)" in (tmp_path / "a.nex").read_text()
    back = pw.read_alignment(tmp_path / "a.nex")
    assert (back, back.charsets) == (MIXED, MIXED.charsets)
    by_hand = pw.read_alignment(
        b"#NEXUS begin data; dimensions ntax=2 nchar=4; format datatype = mixed (dna: 1-2, Protein: 3-.) gap=-;"
        b"matrix\nant A{AG}A{ND}\nbee NNNN\n; end;"
    )
    assert rows(by_hand) == {"ant": "ARAB", "bee": "NNNN"}
    assert by_hand.select(sites="protein").has_data.tolist() == [True, True]
    assert by_hand.select(sites="dna").has_data.tolist() == [True, False]


@pytest.mark.parametrize("format", ["fasta", "phylip"])
def test_other_formats_need_a_partition_file_to_mix(tmp_path, format):
    with pytest.raises(pw.PhyloError, match="partitions="):
        pw.write_alignment(MIXED, io.StringIO(), format=format)
    pw.write_alignment(MIXED, tmp_path / "a", format=format, partitions=tmp_path / "parts")
    for parts in [tmp_path / "parts", pw.read_partitions(tmp_path / "parts"), MIXED.charsets]:
        back = pw.read_alignment(tmp_path / "a", partitions=parts)
        assert (back, back.charsets) == (replace(MIXED, breaks=()), MIXED.charsets)
    with pytest.raises(pw.PhyloError, match=r"'ant' has 'E' at site 11, in the part 'a'"):
        pw.read_alignment(tmp_path / "a", partitions=b"DNA, a = 5-12")
