"""DNA as codons, and codons as protein."""

import io
from itertools import product

import numpy as np
import pytest
from Bio.Data import CodonTable
from Bio.Seq import Seq

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.cli import main
from phylowidgets.core.data.genetic_codes import CODES


def dna(**rows):
    return pw.Alignment.from_sequences(
        {name: row.replace(" ", "") for name, row in rows.items()}, alphabet="dna"
    )


def states(codons, name, site):
    mask = codons.alphabet.masks[codons.codes[codons.row(name), site]]
    return {state for state, allowed in zip(codons.alphabet.states, mask, strict=True) if allowed}


def test_the_codes_are_ncbis():
    assert set(CODES) == set(CodonTable.unambiguous_dna_by_id)
    for code, table in CodonTable.unambiguous_dna_by_id.items():
        alphabet = core.codon_alphabet(code)
        assert dict(zip(alphabet.states, alphabet.translation, strict=True)) == table.forward_table


def test_translation_is_biopythons():
    data = pw.datasets.load("hiv13")
    assert data.as_codons().n_sites == 91
    for name in data.names:
        assert data.translate().sequence(name) == str(Seq(data.sequence(name)).translate())
        assert data.as_codons().sequence(name) == data.sequence(name)


def test_a_final_stop_is_dropped_with_a_notice():
    with pytest.warns(pw.PhyloWarning, match="final stop codon was dropped from 'a' and 'b'"):
        codons = dna(a="ATG AAA TAA", b="ATG AAG TAR", c="ATG AAA ---").as_codons()
    assert [codons.sequence(name) for name in "abc"] == ["ATGAAA", "ATGAAG", "ATGAAA"]
    with pytest.warns(pw.PhyloWarning, match="from 'a'\\."):
        codons = dna(a="ATG TGA ---", b="ATG AAG CCC").as_codons()
    assert (codons.sequence("a"), codons.n_sites) == ("ATG------", 3)


def test_each_gene_of_a_concatenation_may_end_in_a_stop():
    genes = pw.concatenate({"one": dna(a="ATG TAA", b="ATG TAG"), "two": dna(a="CCC GGG", b="CCA GGG")})
    positions = {"third": tuple(range(2, 12, 3))}
    with pytest.warns(pw.PhyloWarning, match="every sequence"):
        codons = pw.Alignment(
            genes.names,
            genes.codes,
            genes.alphabet,
            breaks=genes.breaks,
            charsets={**genes.charsets, **positions},
        ).as_codons()
    assert (codons.sequence("b"), codons.charsets) == ("ATG---CCAGGG", {"one": (0, 1), "two": (2, 3)})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            {"a": "ATG AAA CCC", "b": "ATG TGA CCC"},
            r"'b' has TGA at codon 2 \(columns 4 to 6\).*code=2\) for the vertebrate",
        ),
        (
            {"a": "ATG AAA CC", "b": "ATG AAA CC"},
            r"8 columns.*codon 3, has 2 of its three in 'a' and 'b'.*frame=1",
        ),
        ({"a": "ATG AAA CCC", "b": "ATG A-A CCC"}, "'b' has A-A at codon 2.*a gap of 1 shifts the frame"),
        ({"a": "ATG AAA CCC", "b": "AT- --A CCC"}, "'b' has AT- at codon 1.*a gap of 3 lies out of frame"),
        ({"a": "AT", "b": "AT"}, "2 columns"),
    ],
)
def test_faults_name_the_sequence_the_codon_and_the_mend(rows, message):
    with pytest.raises(pw.PhyloError, match=message):
        dna(**rows).as_codons()


@pytest.mark.parametrize("frame", [2, 3, -1, -2, -3])
def test_the_frame_that_fits_is_found_and_gives_the_gene(frame):
    gene = pw.datasets.load("lysozyme7")
    rows = {
        name: "C" * (abs(frame) - 1) + gene.sequence(name) + "C" * (4 - abs(frame)) for name in gene.names
    }
    shifted = dna(
        **{name: row if frame > 0 else str(Seq(row).reverse_complement()) for name, row in rows.items()}
    )
    with pytest.raises(pw.PhyloError, match=f"inner stop with as_codons\\(frame={frame}\\)"):
        shifted.as_codons()
    assert shifted.as_codons(frame=frame).select(sites=slice(130)) == gene.as_codons()


def test_faults_can_be_taken_as_missing_data():
    with pytest.warns(pw.PhyloWarning, match="2 inner stops and codons that a gap breaks.*'b'"):
        codons = dna(a="ATG AAA CCC GGG", b="ATG TAA C-C GGG").as_codons(strict=False)
    assert codons.sequence("b") == "ATGNNNNNNGGG"


def test_partly_known_codons_are_sets_of_states():
    codons = dna(a="-TG GCN RAT TAN AT-", b="ATG NNN ??? --- MTT").as_codons()
    assert [states(codons, "a", site) for site in (0, 2, 3, 4)] == [
        {"ATG", "CTG", "GTG", "TTG"},
        {"AAT", "GAT"},
        {"TAC", "TAT"},
        {"ATA", "ATC", "ATG", "ATT"},
    ]
    assert [codons.translate().sequence(name) for name in "ab"] == ["XABYX", "MXX-J"]
    tree, model = "(a:0.2,b:0.1);", "M0{0.5,2}+FQ"
    each = [
        pw.log_likelihood(dna(a=first, b="AAC").as_codons(), tree, model) for first in ("RAT", "AAT", "GAT")
    ]
    assert each[0] == pytest.approx(np.logaddexp(*each[1:]))


def test_more_kinds_of_partly_known_codon_than_there_is_room_for():
    kinds = ["".join(bases) for bases in product("ACG", "ACGTRYSWKM", "RYSWKMBDHV")]
    row = "".join(kinds + kinds[-191:])
    with pytest.warns(pw.PhyloWarning, match="109 rare ones"):
        codons = dna(a=row, b=row[:3].replace("R", "A") * (len(row) // 3)).as_codons()
    assert codons.sequence("a") == "NNN" * 109 + "".join(kinds[-191:] * 2)


def test_genes_with_different_partly_known_codons_join_in_one_alphabet():
    genes = {
        f"g{i}": dna(a=f"ATG {codon}", b="ATG CCC").as_codons()
        for i, codon in enumerate(["RAT", "GCN", "CCY", "AAA", "MTT"])
    }
    whole = pw.concatenate(genes)
    assert whole.alphabet.name == "codon"
    assert whole.sequence("a") == "".join(gene.sequence("a") for gene in genes.values())
    assert states(whole, "a", 5) == {"CCC", "CCT"}


def test_data_that_differ_only_in_what_their_codes_mean_differ():
    one, other = (dna(a=codon, b="AAA").as_codons() for codon in ("RAT", "GCN"))
    assert one != other
    assert one != one.as_codons(12) and one == one.as_codons(12).as_codons(1)


@pytest.mark.parametrize("format", ["fasta", "phylip", "nexus"])
def test_codons_come_back_from_a_file(format):
    codons = dna(a="ATG TGA RAT", b="ATA --- CCC").as_codons(2)
    pw.write_alignment(codons, text := io.StringIO(), format=format)
    assert pw.read_alignment(text.getvalue().encode(), alphabet="codon2") == codons


def test_refusals():
    for call, message in [
        (lambda: pw.datasets.load("lysozyme6").as_codons(), "read from DNA"),
        (lambda: dna(a="ATG").as_codons(7), "no genetic code 7"),
        (lambda: dna(a="ATG").as_codons("mito"), "NCBI's number"),
        (lambda: dna(a="ATG").as_codons(frame=0), "The frame is 1, 2 or 3"),
        (lambda: dna(a="ATG").with_weights([1, 2, 1]).as_codons(), "have weights"),
        (lambda: pw.infer(pw.datasets.load("hiv13"), "M0"), r"alignment.as_codons\(\)"),
        (lambda: pw.model("HKY+F3X4"), "for models of codons"),
    ]:
        with pytest.raises(pw.PhyloError, match=message):
            call()


def test_a_partition_file_counts_columns(tmp_path, capsys):
    pw.write_alignment(pw.datasets.load("lysozyme7"), data := tmp_path / "genes.fasta")
    (parts := tmp_path / "parts.nex").write_text(
        "#NEXUS\nbegin sets; charset a = 1-90; charset b = 91-.; end;"
    )
    codons = pw.read_alignment(data, alphabet="codon", partitions=parts)
    assert codons.charsets == {"a": tuple(range(30)), "b": tuple(range(30, 130))}
    for model in ("M0", None):
        with pytest.raises(pw.PhyloError, match="count columns"):
            pw.infer(codons, pw.partitioned(pw.read_partitions(parts), model))
    with pytest.raises(pw.PhyloError, match="'third' splits codons"):
        pw.read_alignment(data, alphabet="codon", partitions={"third": range(2, 390, 3)})
    flags = ["--alphabet", "codon", "-p", str(parts), "--method", "nj", "-q", "-o", str(tmp_path / "run")]
    assert main(["infer", str(data), *flags]) == 0
    assert pw.load(tmp_path / "run.phylo").parts["sites"].tolist() == [30, 100]


def test_parsimony_takes_a_code_in_which_all_64_codons_are_sense():
    codons = dna(a="TTT AAA", b="TTT TAA", c="TTG TAA", d="TTG TTT").as_codons(28)
    assert [pw.parsimony_score(codons, tree) for tree in ("((a,b),c,d);", "((a,c),b,d);", "(a,b,c,d);")] == [
        3,
        4,
        4,
    ]
    assert pw.infer(codons, "M0+FQ", method="nj").tree.n_tips == 4
