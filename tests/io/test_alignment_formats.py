import io

import pytest

import phylowidgets as pw

ROWS = {"ant": "ACGTACGTACGT", "bee": "ACGAACGTTCGT", "cat": "AGGTAC--ACGA"}
NEXUS = "#NEXUS\nbegin data;\ndimensions ntax=3 nchar=12;\nformat datatype=dna {};\nmatrix\n{}\n;\nend;\n"
PLAIN = "ant ACGTACGTACGT\nbee ACGAACGTTCGT\ncat AGGTAC--ACGA"
BLOCKS = "ant ACGTAC\nbee ACGAAC\ncat AGGTAC\n\nant GTACGT\nbee GTTCGT\ncat --ACGA"
DOTS = "ant ACGTACGTACGT\nbee ...A....T...\ncat .G....--...A"
TAXA = (
    "#nexus begin taxa; dimensions ntax=3; taxlabels ant bee cat; end; begin characters; dimensions nchar=12;"
)

DIALECTS = {
    "fasta": ">ant a worker\nACGTACGTACGT\n>bee\nACGAACGTTCGT\n>cat\nAGGTAC--ACGA\n",
    "fasta untidy": "\n;note\n > ant\n1 acgu acgu 8\n\n;x\nacgu [12]\n"
    ">bee\t\nACGAAC\xa0GTTCGT\n>cat\nAGGTAC.~ACGA",
    "phylip relaxed": f"3 12\n{PLAIN}",
    "phylip counts": " 3 12\nant ACGTAC GTACGT 12\nbee ACGAAC GTTCGT 12\ncat AGGTAC --ACGA 12\n",
    "phylip wrapped": "3 12\nant ACGTA\nCGTACGT\nbee\nACGAACGT\nTCGT\ncat AGGTAC--\nACGA",
    "phylip interleaved": "3 12\nant ACGTAC\nbee ACGAAC\ncat AGGTAC\nGTACGT\nGTTCGT\n--ACGA",
    "phylip names repeated": f"3 12\n{BLOCKS}",
    "phylip with a tree": f"3 12\n{PLAIN}\n1\n(ant,bee,cat);",
    "paml dots": f"3 12\n\n{DOTS}\n\n//end of file\nSome notes.",
    "paml interleaved": "3 12 I\nant\nbee\ncat\n1\nACGTAC\n...A..\n.G....\n7\nGTACGT\n..T...\n--...A",
    "paml genes": f"3 12 G\nG 2\n111111222222\n{PLAIN}",
    "nexus": NEXUS.format("", PLAIN),
    "nexus one line": NEXUS.format("interleave=no", PLAIN.replace("\n", " ")),
    "nexus interleaved": NEXUS.format("interleave", BLOCKS.replace("GTT", "GT[it's [a;\n] note]T")),
    "nexus interleaved unsaid": NEXUS.format("", BLOCKS),
    "nexus matchchar": NEXUS.format("matchchar=: gap=#", DOTS.replace(".", ":").replace("-", "#")),
    "nexus equate": NEXUS.format('equate="Z=C"', PLAIN.replace("C", "Z")),
    "nexus numbered": TAXA + "matrix 1 ACGTACGTACGT\n2 ACGAACGTTCGT\n3 AGGTAC--ACGA; end",
    "nexus nolabels": TAXA + f"format nolabels; matrix {' '.join(ROWS.values())}; end;",
    "nexus transposed": TAXA
    + "format transpose; matrix\n"
    + "\n".join(f"c{i} {' '.join(column)}" for i, column in enumerate(zip(*ROWS.values(), strict=True)))
    + ";end;",
    "clustal": "CLUSTAL W\n\n" + BLOCKS.replace("\n\n", " 6\n    *. :**\n\n"),
    "muscle": f"MUSCLE (3.8) multiple sequence alignment\n\n{BLOCKS}",
    "stockholm": f"# STOCKHOLM 1.0\n#=GF ID x\n{BLOCKS.replace('-', '.')}\n#=GC SS_cons <<..>>\n//\n",
    "maf": "##maf version=1\n"
    "a score=1\ns ant.1 0 6 + 99 ACGTAC\ns bee.2.x 0 6 - 99 acgaac\ns cat 0 6 + 9 AGGTAC\ni cat C 0 C 0\n\n"
    "a\ns bee.2 6 2 + 99 GT\ns ant.1 6 2 + 99 GT\ne cat 6 0 + 9 I\n\n"
    "a\ns ant.1 8 4 + 99 ACGT\ns cat 6 4 + 9 ACGA\ns bee.2 8 4 + 99 TCGT\n",
    "mega": "#MEGA\n!Title a #1 test;\n!Format DataType=DNA NSeqs=3 NSites=12\n"
    " Identical=. Indel=-;\n[a note]\n#" + DOTS.replace("\n", "\n#"),
    "mega old": '#mega\nTITLE: old style\n\n"a note"\n#' + BLOCKS.replace("\n\n", "\n").replace("\n", "\n#"),
}


def read(text, **options):
    return pw.read_alignment(io.StringIO(text), **options)


def rows_of(alignment):
    return {name: alignment.sequence(name) for name in alignment.names}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_rows(dialect):
    assert list(rows_of(read(DIALECTS[dialect])).items()) == list(ROWS.items())


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        (">Homo sapiens\nAC\n>Pan paniscus\nAC", {}, ("Homo", "Pan")),
        (">Homo sapiens\nAC\n>Pan paniscus\nAC", {"names": "whole"}, ("Homo sapiens", "Pan paniscus")),
        (">Pan troglodytes\nAC\n>Pan paniscus \nAC", {}, ("Pan troglodytes", "Pan paniscus")),
        (">a->b\nAC\n>c\nAC", {}, ("a->b", "c")),
        ("2 4\nSalix albaACGT\nPopulus   ACGA", {}, ("Salix alba", "Populus")),
        ("2 4\nCedar 2   ACGT\nBirch 1   ACGA", {}, ("Cedar 2", "Birch 1")),
        ("2 4\nHomo sapiens neanderthalensis  ACGT\nPan\tACGA", {}, ("Homo sapiens neanderthalensis", "Pan")),
        ("2 4\n1\nACGT\n2\nACGA", {}, ("1", "2")),
        (
            NEXUS.format("", "'it''s; [x]' ACGTACGTACGT\nb-1/x ACGTACGTACGT\nO'H_c ACGTACGTACGT"),
            {},
            ("it's; [x]", "b-1/x", "O'H_c"),
        ),
    ],
)
def test_names(text, options, names):
    assert read(text, **options).names == names


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (">a\nACGT\n>b\nACG\n>c\nACGT", "'b' has 3 sites.* 4"),
        (">a\nACGT\n>b\nACGT\n>c\n", "'c' has 0 sites"),
        (">a\nACGT\n>b\nACGT\n>a\nACGA", r"'a' \(lines 1 and 5\)"),
        (">a\nACGT\n>b\nAC0T", "'b' has '0' at site 3"),
        (">a\nACGT\n>b\nACGE\n>c\nACGT", "'b' has 'E' at site 4.*alphabet="),
        (">a\nACGT>b\nACGT", "'>' inside"),
        (">a\nACGT\n>\nACGT", "line 3 has no name"),
        ("My alignment\n>a\nACGT", "line 2"),
        ("@read\nACGT\n+\nIIII", "FASTQ"),
        ("(a,b,c);", "read_tree"),
        (f"4 12\n{PLAIN}", "4 taxa but there are 3"),
        (f"2 12\n{PLAIN}", "2 taxa but there are 3"),
        (f"3 13\n{PLAIN}", "13 sites but every sequence has 12"),
        (f"3 6\n{PLAIN}", "6 sites but every sequence has 12"),
        (f"3 10\n{PLAIN}", "10 sites but every sequence has 12"),
        (f"2 12\n{BLOCKS}", "2 taxa but there are 3"),
        (f"3 12\n{PLAIN[:-2]}", r"'cat' \(line 4\) has 10 sites"),
        (f"3 12\n{PLAIN.replace('TTC', 'C')}", r"'bee' \(line 3\) has 10 sites"),
        (DIALECTS["phylip interleaved"][:-7], "'cat'.* 6 sites"),
        (f"3 12\n{PLAIN}\n3 12\n{PLAIN}", "second alignment starts on line 5"),
        (f"3 12\n{PLAIN.replace('cat', 'ant')}", "'ant'.*lines 2 and 4"),
        (f"3 12\n{PLAIN.replace('bee', 'bee café')}", "holds 'é'.*two spaces"),
        (NEXUS.format("", PLAIN.replace("bee", "bee queen")), "17 sites.*quote the name"),
        (f"3 12 P\n{PLAIN}", "option 'P'"),
        (NEXUS.format("", PLAIN.replace("cat", "ant")), "'ant'.*lines 6 and 8"),
        (NEXUS.format("", "[two\nlines] " + PLAIN.replace("TTC", "C")), r"'bee' \(line 8\) has 10 sites"),
        (NEXUS.format("", PLAIN + "\ndog ACGTACGTACGT"), "3 taxa but there are 4"),
        (NEXUS.format("interleave", BLOCKS.replace("cat --", "cut --")), "'cat'.*misspelt"),
        (NEXUS.format("", PLAIN)[:-10], "line 5.*cut off"),
        (NEXUS.format("", PLAIN).replace("dna", "continuous"), "DATATYPE=continuous"),
        (NEXUS.format("matchchar=.", DOTS.replace("ant A", "ant .")), "first row"),
        (f"CLUSTAL W\n\n{BLOCKS[:-11]}", "'cat'.*cut off"),
        (f"# STOCKHOLM 1.0\n{PLAIN}\n", "cut off"),
        ("# STOCKHOLM 1.0\na AC\na GT\nb ACGT\n//", "'a'.*share a name"),
        (DIALECTS["stockholm"] * 2, "second alignment"),
        (DIALECTS["maf"][:-3], "'bee.2'.*cut off"),
        ("a\ns x.1 0 2 + 9 AC\ns x.2 0 2 + 9 AC", "'x' comes twice"),
        (DIALECTS["mega"].replace("NSeqs=3", "NSeqs=4"), "4 taxa"),
        ("#mega\n!Format DataType=Distance;\n#a\n#b\n0.1", "distance"),
    ],
)
def test_faults_are_named(text, words):
    with pytest.raises(pw.PhyloError, match=words):
        read(text)


def test_notes_below_paml_data_are_passed_over_with_a_notice():
    with pytest.warns(pw.PhyloWarning, match="line 6 on"):
        assert rows_of(read(f"3 12\n{DOTS}\n\nFrom Smith (1987).\nMore text")) == ROWS
    with pytest.raises(pw.PhyloError, match="3 taxa but there are 4"):
        read(f"3 12\n{PLAIN}\n\ndog ACGTACGTACGT")


def test_two_phylip_readings_are_reported_and_an_option_decides():
    text = "2 7\nA AAA\nC CCC\nG GGG\nT TTT"
    with pytest.raises(pw.PhyloError, match=r"interleaved=False.*interleaved=True"):
        read(text)
    assert rows_of(read(text, interleaved=False)) == {"A": "AAACCCC", "G": "GGGTTTT"}
    assert rows_of(read(text, interleaved=True)) == {"A": "AAAGGGG", "C": "CCCTTTT"}


@pytest.mark.filterwarnings("error")
def test_dots():
    fasta = ">" + DOTS.replace("\n", "\n>").replace(" ", "\n")
    with pytest.warns(pw.PhyloWarning, match="dots="):
        assert rows_of(read(fasta)) == ROWS
    assert rows_of(read(fasta, dots="match")) == ROWS
    assert read(fasta, dots="missing").sequence("bee") == "---A----T---"
    assert read(">a\nACGTACGT\n>b\n......GT").sequence("b") == "------GT"
    with pytest.warns(pw.PhyloWarning, match="read as missing"):
        assert read("2 6\na ACGTAC\nb ACGT..").sequence("b") == "ACGT--"


def test_every_symbol_for_missing_data_is_the_same_data():
    assert read(">a\nACGTACGT\n>b\nA?.~*XNT") == read(">a\nACGTACGT\n>b\nA------T")


@pytest.mark.filterwarnings("error")
def test_alphabets():
    assert read(">a\nMKVLEQ*\n>b\nMKILDQ*").alphabet.name == "protein"
    assert read(">a\nACGT\n>b\nACGA", alphabet="protein").alphabet.name == "protein"
    assert read(NEXUS.format("", PLAIN).replace("dna", "protein")).alphabet.name == "protein"
    with pytest.warns(pw.PhyloWarning, match="alphabet="):
        read(">a\nMKVDHRA\n>b\nMKVDHRS")
    with pytest.warns(pw.PhyloWarning, match="'b' look like DNA"):
        read(f">a\n{'MKVLE' * 4}\n>b\n{'ACGTA' * 4}")


def test_nexus_sets_of_states_are_one_site():
    alignment = read(NEXUS.format("", PLAIN.replace("ant ACGT", "ant {AG}(C, T){ACGT}{U}")))
    assert alignment.sequence("ant") == "RY?TACGTACGT"


def test_charsets_and_block_boundaries_are_kept():
    sets = r"begin sets; charset a = 1 - 3 7; CharSet 'b c'=2-.\4; charset d = A 12; end;"
    assert read(NEXUS.format("", PLAIN) + sets).charsets == {
        "a": (0, 1, 2, 6),
        "b c": (1, 5, 9),
        "d": (0, 1, 2, 6, 11),
    }
    assert read(DIALECTS["maf"]).breaks == (6, 8)
    genes = "#mega\n!Gene=x;\n#a AC\n#b AC\n!Gene=y Property=Coding;\n#a GTT\n#b GTA"
    assert read(genes).charsets == {"x": (0, 1), "y": (2, 3, 4)}


def test_what_nexus_asks_for_and_is_not_done_is_said():
    with pytest.warns(pw.PhyloWarning, match="excludes sites"):
        read(NEXUS.format("", PLAIN) + "begin assumptions; exset * bad = 1-3; end;")
    with pytest.warns(pw.PhyloWarning, match="cut off"):
        read(NEXUS.format("", PLAIN)[:-5])


@pytest.mark.parametrize(
    ("options", "words"),
    [({"format": "fasat"}, "'fasta'"), ({"dots": "."}, "'match'"), ({"alphabet": "dan"}, "'dna'")],
)
def test_wrong_options(options, words):
    with pytest.raises(pw.PhyloError, match=words):
        read(DIALECTS["fasta"], **options)


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
@pytest.mark.parametrize("dialect", DIALECTS)
def test_mutated_files_give_a_result_or_a_phylo_error(dialect, mutations):
    outcomes = set()
    for data in mutations(DIALECTS[dialect].encode(), 150):
        try:
            outcomes.add(type(pw.read_alignment(data)))
        except pw.PhyloError:
            outcomes.add(None)
    assert outcomes == {pw.Alignment, None}


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
@pytest.mark.parametrize(
    "dialect", [d for d in DIALECTS if d.startswith(("phylip", "paml", "nexus", "stock"))]
)
def test_a_file_with_counts_cut_anywhere_is_refused_or_whole(dialect):
    text = DIALECTS[dialect]
    for end in range(len(text)):
        try:
            alignment = read(text[:end])
        except pw.PhyloError:
            continue
        assert rows_of(alignment) == ROWS, text[:end]
