"""Alignments as other programs write them. The inputs imitate those programs' files."""

import io
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import memory
from phylowidgets.core.data import alphabet as alphabets
from phylowidgets.io.atomic import check_writable

pytestmark = pytest.mark.filterwarnings("error")

ROWS = {"ant": "ACGTACGTACGT", "bee": "ACGAACGTTCGT", "cat": "AGGTAC--ACGA"}
PLAIN = "".join(f"{name}  {row}\n" for name, row in ROWS.items())
BITS = {"Homo_sapiens": "0010110-1011", "Pan_paniscus": "0110110-1000", "Gorilla": "1100010-?011"}
MSF_NAMES = "".join(f" Name: {name} oo  Len:  12  Check: 1  Weight: 1.0\n" for name in ROWS)
MSF_ROWS = (
    "      1    6\nant ACG TAC\nbee ACG AAC\ncat AGG TAC\n\n"
    "      7   12\nant GTA CGT\nbee GTT CGT\ncat ..A CGA\n"
)


def read(text, **options):
    return pw.read_alignment(text.encode(), **options)


def rows_of(alignment):
    return {name: alignment.sequence(name) for name in alignment.names}


def nexus(matrix=PLAIN, format="datatype=dna", size="ntax=3 nchar=12", before=""):
    return f"#NEXUS\n{before}begin data; dimensions {size}; format {format};\nmatrix\n{matrix};\nend;\n"


def each(template, rows=ROWS):
    return "".join(template.format(name, row, row[:6], row[6:]) for name, row in rows.items())


DIALECTS = {
    "gblocks": each(">DL;{0}\n{0} 12 bases\n{2} {3}*\n\n"),
    "pir that calls dna protein": each(">P1;{0}\n\n{2}\n{3}\n*\n"),
    "pir with remarks": each(">DL;{0}\nACTIN\nC;Species: {0}\n{1}*\nC;Accession: A1\n"),
    "pileup": f"!!NA_MULTIPLE_ALIGNMENT 1.0\nPileUp of: @x\n\n"
    f" x.msf MSF: 12 Type: N Check: 3 ..\n\n{MSF_NAMES}\n//\n{MSF_ROWS}",
    "msf from clustal": f"PileUp\n\n   MSF:   12  Type: P    Check:  3   ..\n\n"
    f"{MSF_NAMES}\n//\n\n{MSF_ROWS.replace('.', '~')}",
    "mauve": "#FormatVersion Mauve1\n#Sequence1File\t/data/ant\n#Sequence2File\tC:\\data\\bee\n#Sequence3File\tcat\n"
    "> 1:1-6 + x\nACG\nTAC\n> 2:1-6 - y\nACGAAC\n> 3:1-6 + z\nAGGTAC\n=\n"
    "> 1:7-8 + x\nGT\n> 2:7-8 + y\nGT\n> 3:0-0 + z\n\n=\n"
    "> 3:7-10 + z\nACGA\n> 1:9-12 + x\nACGT\n> 2:9-12 + y\nTCGT\n=\n",
    "parsnp": "#FormatVersion Parsnp v1.1\n#SequenceCount 3\n"
    + "".join(
        f"##SequenceIndex {i}\n##SequenceFile {name}\n##SequenceHeader >x\n" for i, name in enumerate(ROWS, 1)
    )
    + "".join(f">{i}:1-12 + cluster1 s1:p1\n{row}\n" for i, row in enumerate(ROWS.values(), 1))
    + "=\n",
    "xmfa by name": each(">{0}:1-6 + adk\n{2}\n") + "= score = 1\n" + each(">{0}:7-12 + gyrB\n{3}\n") + "=\n",
    "stockholm with underscores": f"# STOCKHOLM 1.0\n{PLAIN.replace('-', '_')}//\n",
    "not transposed": nexus(format="datatype=dna transpose=no labels=yes interleave=false"),
    "comment in a name": nexus(PLAIN.replace("bee", "b[x y]e[z]e")),
    "comment after a name": nexus(PLAIN.replace("  ", "[1]")),
    "comment in a label": nexus(
        PLAIN.replace("ant", "ANT"), before="begin taxa; dimensions ntax=3; taxlabels a[x]nt bee cat; end;"
    ),
    "treebase": "#NEXUS\n[!Don't remove]\nBEGIN TAXA; TITLE Taxa1; DIMENSIONS NTAX=3; TAXLABELS ant bee cat; END;\n"
    "BEGIN TAXA; TITLE Taxa2; DIMENSIONS NTAX=2; TAXLABELS Ant dog; END;\n"
    "BEGIN CHARACTERS; TITLE M1; LINK TAXA = Taxa1; DIMENSIONS NCHAR=12;\n"
    f'FORMAT DATATYPE=DNA SYMBOLS= "A C G T" MISSING=? GAP= -;\nMATRIX\n[ 10 ]\n[ . ]\n\n{PLAIN};\nEND;\n'
    "BEGIN ASSUMPTIONS; EXSET * UNTITLED (CHARACTERS = M1) = ; WTSET * UNTITLED = 1: 1-12; END;",
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_rows(dialect):
    alignment = read(DIALECTS[dialect])
    assert (list(rows_of(alignment).items()), alignment.alphabet.name) == (list(ROWS.items()), "dna")


@pytest.mark.parametrize("dialect", DIALECTS)
def test_mutated_files_give_a_result_or_a_phylo_error(dialect, mutations):
    warnings.simplefilter("ignore", pw.PhyloWarning)
    outcomes = set()
    for data in mutations(DIALECTS[dialect].encode(), 60):
        try:
            outcomes.add(type(pw.read_alignment(data)))
        except pw.PhyloError:
            outcomes.add(None)
    assert outcomes == {pw.Alignment, None}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (DIALECTS["gblocks"][:-4], "PIR sequence 'cat'.*cut off"),
        (DIALECTS["pileup"][:-12], "'cat' has 6 sites"),
        (DIALECTS["pileup"].replace("bee GTT", "bea GTT"), "'bea'"),
        (DIALECTS["mauve"].replace("TCGT", "TCG"), "'2'.* 3 sites"),
        (each(">{0}\n{1}\n", {"a": "012V", "b": "0120"}), "states 012V"),
        (nexus(format="datatype=standard"), "DATATYPE=standard"),
        (nexus(format="datatype=mixed(dna:1-6,protein:8-12)"), "mixed.*site 7"),
        (f"3 12 G\nG 2 6 5\n{PLAIN}", "option G.*11 sites"),
        ("DNA, COI = 1-600", "pw.read_partitions"),
        ("#nexus begin sets; charset a = 1-3; end;", "pw.read_partitions"),
    ],
)
def test_faults_are_named(text, words):
    with pytest.raises(pw.PhyloError, match=words):
        read(text)


def test_pir_keeps_its_kind_and_loses_no_line():
    assert rows_of(read(">P1;a\nMKV\nMK*V*\n>P1;b\nMKV\nMKHV*")) == {"a": "MK?V", "b": "MKHV"}
    with pytest.warns(pw.PhyloWarning, match="title"):
        assert rows_of(read(each(">DL;{0}\n{1}*\n"))) == ROWS


def test_xmfa_blocks_are_breaks_however_long_the_first_is():
    assert read(DIALECTS["mauve"]).breaks == (6, 8)
    long = "".join(
        f"> {i}:1-9 + {i}.fa\n{'ACGT' * n}\n" + "=\n" * (i == 2) for n in (20_000, 1) for i in (1, 2)
    )
    assert (read(long).names, read(long).breaks) == (("1.fa", "2.fa"), (80_000,))


def test_an_msf_sequence_may_end_early():
    text = "MSF: 4 Type: P ..\nName: 1 Len: 4\nName: 2 Len: 2\n//\n 1  4\n1 MKVL\n2 MK\n"
    assert rows_of(read(text)) == {"1": "MKVL", "2": "MK--"}


def test_one_spelt_match_does_not_make_gaps_of_the_dots():
    rows = {"ant": "ACGTACGTACGT", "bee": "...A....T...", "cat": ".G....G....A"}
    with pytest.warns(pw.PhyloWarning, match="read as repeats"):
        assert rows_of(read(each(">{0}\n{1}\n", rows))) == ROWS | {"cat": "AGGTACGTACGA"}
    with pytest.warns(pw.PhyloWarning, match="If they repeat 'ant'"):
        read(each(">{0}\n{1}\n", dict(reversed(rows.items()))))


def test_hmmers_dots_are_gaps():
    assert read(">a\nMKvlEF\n>b\nMK..EF\n>c\nMRi.E-").sequence("b") == "MK--EF"


def test_macses_frameshifts_are_missing_data():
    assert read(">a\nATGGCT\n>b\nATG!!T").sequence("b") == "ATG??T"
    assert read("2 4\na  MEFL\nb  ME!*").sequence("b") == "ME??"


def test_a_polymorphism_with_a_gap_is_missing_data():
    with pytest.warns(pw.PhyloWarning, match=r"\{A-\}"):
        assert read(nexus(PLAIN.replace("ant  A", "ant  {A-}"))).sequence("ant") == "?CGTACGTACGT"


@pytest.mark.parametrize("format", ["interleave=yes", ""])
def test_a_nexus_name_may_be_spelt_in_two_ways(format):
    matrix = "'red ant' ACGT\nbee ACGA\n\nred_ant TTGA\nBEE TTGC\n"
    assert rows_of(read(nexus(matrix, format, "ntax=2 nchar=8"))) == {
        "red ant": "ACGTTTGA",
        "bee": "ACGATTGC",
    }


def test_a_matrix_and_its_tree_are_spelt_as_the_taxa_are():
    taxa = "begin taxa; dimensions ntax=3; taxlabels 'red ant' Bee cat; end;"
    text = nexus(PLAIN.replace("ant", "red_ant"), before=taxa) + "begin trees; tree t = (1,2,3); end;"
    contents = pw.read_contents(text)
    assert contents.alignment.names == contents.trees[0].names == ("red ant", "Bee", "cat")


def test_a_charset_that_cannot_be_read_does_not_cost_the_alignment():
    sets = (
        "begin sets; charset a = 1-9; charset b = remainder; charset c = 1-13; charset d = d.phy: 1-3; end;"
    )
    with pytest.warns(pw.PhyloWarning, match=r"2 charsets.*'1-13'.*'d\.phy'"):
        assert read(nexus() + sets).charsets == {"a": tuple(range(9)), "b": (9, 10, 11)}


@pytest.mark.parametrize("command", ["wtset * w = 2: 1-3, 1: 4-12", "delete ant", "exclude 1-3"])
def test_commands_that_are_not_obeyed_are_named(command):
    with pytest.warns(pw.PhyloWarning, match="Line 9"):
        read(f"{nexus()}begin paup; {command}; end;")


SEVERAL = {
    "nexus": "#NEXUS begin taxa; dimensions ntax=3; taxlabels ant bee cat; end;\n"
    f"begin characters; title COI; dimensions nchar=12; format datatype=dna; matrix\n{PLAIN}; end;\n"
    "begin characters; title 'my actin'; dimensions nchar=4; format datatype=protein; matrix\n"
    "ant MEFL\ncat MEFI; end;",
    "phylip": f"3 12\n{PLAIN}\n 2 4\nant  MEFL\ncat  MEFI\n",
    "stockholm": f"# STOCKHOLM 1.0\n{PLAIN}//\n# STOCKHOLM 1.0\n#=GF ID actin\nant MEFL\ncat MEFI\n//\n",
}


@pytest.mark.parametrize("format", SEVERAL)
def test_one_of_several_matrices_is_chosen_or_all_are_joined(format):
    text = SEVERAL[format]
    with pytest.raises(pw.PhyloError, match=r"holds 2 matrices.*matrix="):
        read(text)
    with pytest.raises(pw.PhyloError, match="no matrix 3"):
        read(text, matrix=3)
    assert rows_of(read(text, matrix=1)) == ROWS
    whole = read(text, matrix="all")
    assert (whole.sequence("bee"), whole.alphabet.name) == ("ACGAACGTTCGT????", "dna+protein")
    assert rows_of(read(text, matrix=list(whole.charsets)[1])) == {"ant": "MEFL", "cat": "MEFI"}


def test_a_charset_goes_to_the_matrix_that_it_names():
    text = SEVERAL["nexus"] + (
        "begin sets; charset a (characters = COI) = 1-2; charset b (characters = my_actin) = 3-.; end;"
        "begin sets; link characters = coi; charset c = .; end;"
    )
    assert read(text, matrix="coi").charsets == {"a": (0, 1), "c": (11,)}
    assert read(text, matrix=2).charsets == {"b": (2, 3)}


@pytest.mark.parametrize(
    "notes",
    [
        "\n\nThese are three made-up genes",
        "from my thesis",
        "\nNotes\nsee the paper\n 3 2 G\nG 2\n12 and more",
    ],
)
@pytest.mark.parametrize(
    "data",
    [
        f"3 12\n{PLAIN}",
        each("{0}\n{2}\n{3}\n\n").join(["3 12\n", ""]),
        "3 12 I\n" + each("{0}  {2}\n") + each("{3}\n"),
    ],
)
def test_notes_below_paml_data(data, notes):
    with pytest.warns(pw.PhyloWarning, match="taken for notes"):
        assert rows_of(read(data + notes)) == ROWS


@pytest.mark.parametrize(
    "row", ["dog  ACGTAC", "Canis lupus\nACGTACGTACGT", "dog (a, b)  ACGTACGTACGT", "dog acgtacgt"]
)
def test_a_row_that_the_header_does_not_count_is_no_note(row):
    with pytest.raises(pw.PhyloError):
        read(f"3 12\n{PLAIN}\n{row}")


@pytest.mark.parametrize(
    "genes", ["G\nG 2 3 9", "GC\nG 2 1 3", "G\nG 2\n111222\n222222", "G C\nG 2\n1 2 2 2"]
)
def test_pamls_genes_are_charsets(genes):
    assert read(f"3 12 {genes}\n{PLAIN}").charsets == {"gene1": (0, 1, 2), "gene2": tuple(range(3, 12))}


def test_pamls_codon_positions_and_pattern_counts():
    assert read(f"3 12 GC\n{PLAIN}").charsets["pos3"] == (2, 5, 8, 11)
    assert read(f"3 12 P\n{PLAIN}\n1 2 3 4 5 6\n7 8 9 10 11 12").site_weights.tolist() == list(range(1, 13))


@pytest.mark.parametrize(
    "text",
    [
        each(">{0}\n{1}\n", BITS),
        each(">{0}\n{2}\n{3}\n", BITS),
        "3 12\n" + each("{0} {2} {3}\n", BITS),
        "3 12\n" + each("{0} {2}\n", BITS) + each("{3}\n", BITS),
        "CLUSTAL\n" + each("{0} {1}\n", BITS),
        nexus(each("{0} {2} {3}\n", BITS).replace("?", "(0,1)"), 'datatype=standard symbols="0 1"'),
        nexus(each("{0} {2} {3}\n", BITS), "datatype=restriction"),
        nexus(each("{0} {2} {3}\n", BITS), 'symbols="01"'),
    ],
)
def test_binary_characters(text):
    alignment = read(text)
    assert (rows_of(alignment), alignment.alphabet.name) == (BITS, "binary")


def test_jc2_is_the_default_for_binary_characters():
    alignment = read(">a\n0011\n>b\n0010")
    assert alignment.alphabet.default_model == "JC2"
    same = (1 + np.exp(-2 * 0.3)) / 2
    expected = 3 * np.log(same / 2) + np.log((1 - same) / 2)
    assert pw.log_likelihood(alignment, "(a:0.1,b:0.2);", "JC2") == pytest.approx(expected)


@pytest.mark.parametrize("format", ["nexus", "phylip", "fasta"])
def test_binary_characters_beside_dna(tmp_path, format):
    bits = pw.Alignment.from_sequences(dict(zip(ROWS, BITS.values(), strict=True)))
    whole = replace(pw.concatenate({"dna": read(f"3 12\n{PLAIN}"), "indels": bits}), breaks=())
    pw.write_alignment(whole, tmp_path / "a", format=format, partitions=tmp_path / "parts")
    assert (
        pw.read_alignment(tmp_path / "a", partitions=None if format == "nexus" else tmp_path / "parts")
        == whole
    )


def test_dna_beside_protein_is_noticed():
    with pytest.warns(pw.PhyloWarning, match="sites 61 to 120 look like DNA.*partitions="):
        read(each(">{0}\n" + "MEFLIQ" * 10 + "{1}" * 5 + "\n"))


@pytest.fixture
def own_alphabets(monkeypatch):
    doublets = core.Alphabet("doublets", tuple(a + b for a in "ACGT" for b in "ACGT"))
    signs = core.Alphabet("signs", "+=")
    monkeypatch.setattr(alphabets, "registered_alphabets", lambda: [doublets, signs])


def test_a_registered_alphabet_is_detected(own_alphabets):
    assert read("2 3\na ++=\nb +=?").alphabet.name == "signs"


@pytest.mark.parametrize("format", ["nexus", "phylip", "fasta"])
def test_wide_states_read_back(own_alphabets, format):
    alignment = replace(read(f"3 12\n{PLAIN}", alphabet="doublets"), charsets={"stem": (1, 2, 5)})
    assert alignment.n_sites == 6
    pw.write_alignment(alignment, file := io.StringIO(), format=format)
    back = read(file.getvalue(), alphabet=None if format == "nexus" else "doublets")
    assert (back, back.charsets) == (alignment, alignment.charsets if format == "nexus" else {})


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"a\ns t{i} 0 100 + 100 {'ACGT' * 25}\n" for i in range(1000)),
        "".join(f">{i}:1-100 +\n{'ACGT' * 25}\n=\n" for i in range(1000)),
        "MSF: 1 Type: N\nName: a Len: 100000\n"
        + "".join(f"Name: t{i} Len: 0\n" for i in range(999))
        + f"//\na {'ACGT' * 25_000}",
    ],
    ids=["maf", "xmfa", "msf"],
)
def test_a_small_file_that_describes_a_huge_matrix_is_refused(monkeypatch, text):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)
    with pytest.raises(pw.PhyloError, match=r"1,000 taxa × 100,000 sites needs.*GB"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "DNA, a = 1-90000000\nDNA, b = 1-90000000",
        "DNA, a = 1-90000000\\7, 2-90000000\\11",
        "#nexus begin sets; charset a = 1-.\\7 2-.\\11; charset b = 90000000; end;",
        "#nexus begin sets; charset a = 900000000; charset b = remainder; end;",
    ],
)
def test_a_small_file_that_describes_a_huge_partition_is_refused(text):
    with pytest.raises(pw.PhyloError, match="the limit"):
        pw.read_partitions(text.encode())


def test_two_codon_positions_stay_two_strides():
    assert pw.read_partitions(b"DNA, a = 1-999\\3, 2-999\\3").ranges["a"] == (
        range(0, 997, 3),
        range(1, 998, 3),
    )


def test_a_read_only_file_is_not_replaced(tmp_path):
    path, alignment = tmp_path / "a.nex", read(f"3 12\n{PLAIN}")
    path.write_text("precious")
    path.chmod(0o444)
    for write in [
        lambda: pw.write_alignment(alignment, path),
        lambda: pw.write_partitions({"a": range(3)}, path),
        lambda: pw.write_tree("(a,b,c);", path),
        lambda: pw.write_table(pd.DataFrame({"a": [1]}), path),
        lambda: check_writable(path),
    ]:
        with pytest.raises(pw.PhyloError, match="read-only"):
            write()
    assert (path.read_text(), list(tmp_path.iterdir())) == ("precious", [path])


def test_a_table_in_a_windows_text_file_has_plain_line_ends(tmp_path):
    with (tmp_path / "a.csv").open("w", newline="\r\n") as file:
        pw.write_table(pd.DataFrame({"a": [1]}), file)
    assert (tmp_path / "a.csv").read_bytes() == b"a\r\n1\r\n"
