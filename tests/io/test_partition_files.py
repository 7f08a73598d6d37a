import io
import pickle
import random
import shutil
import subprocess
from types import SimpleNamespace

import pytest

import phylowidgets as pw

pytestmark = pytest.mark.filterwarnings("error")

CODONS = {"first": (0, 1, 3, 4, 6, 7), "third": (2, 5, 8), "rest": (9, 10, 11)}
SETS = r"charset first = 1-9\3 2-9\3; charset third = 3-9\3; charset rest = 10-12;"
MATRIX = "begin data; dimensions ntax=1 nchar=12; format datatype=dna; matrix ant ACGTACGTACGT; end;"


def nexus(commands, block="sets"):
    return f"#NEXUS\nbegin {block};\n{commands}\nend;\n"


def read(text, **options):
    return pw.read_partitions(text.encode(), **options)


def written(parts, format):
    file = io.StringIO()
    pw.write_partitions(parts, file, format=format)
    return file.getvalue()


DIALECTS = {
    "charsets": nexus(SETS),
    "no header": f"begin sets; {SETS} end;",
    "no block": SETS.replace("; ", ";\n"),
    "spaces": nexus(r"CharSet first=1 - 9 \ 3, 2-9/3; [x] CHARSET * third = 3 6 9; charset 'rest' = 10 - .;"),
    "by name": nexus(
        r"charset p1 = 1-9\3; charset p2 = 2-9\3; charpartition c = first: P1 p2, third: 3-9\3, rest: 10-12;"
    ),
    "remainder": nexus(r"charset first = 1-9\3 2-9\3; charset third = 3-9\3; charset rest = REMAINDER;"),
    "remainder of a partition": nexus(
        r"charpartition c = first: 1-9\3, 2-9\3, third: 3-9\3, rest: remainder;"
    ),
    "with the matrix": nexus(SETS.replace("10-12", "10-.")).replace("NEXUS", f"NEXUS {MATRIX}"),
    "vector": nexus("charpartition c (vector) = " + "first first third " * 3 + "rest " * 3 + ";"),
    "numbered": nexus(SETS + "charset all_sites = 1-12; charpartition c = 1: first, 2: third, 3: rest;"),
    "starred": nexus(
        SETS + "charpartition a = x: ALL; charpartition * b = Group1:first,Group2:third,Group3:rest;"
    ),
    "an unused fault": nexus(SETS + "charset bad = 9-3; charpartition c = :first, :third, :rest;"),
    "mrbayes": nexus(
        SETS + "partition one = 1: all; partition three = 3: first, third, rest; set partition = THREE;",
        "mrbayes",
    ),
    "mrbayes by number": nexus(
        SETS + "partition one = 1: all; partition three = 3: first, third, rest; set autoclose=yes part=3;",
        "mrbayes",
    ),
    "iqtree kinds": nexus(SETS.replace("= ", "= DNA, ")),
    "raxml": "DNA, first = 1-9\\3, 2-9\\3\nDNA, third = 3-9\\3\n\nDNA,rest=10-12",
    "raxml-ng": "# genes\r\nDNA, first = 1-9/3,2-9/3\r\nDNA, third   = 3-9/3\r\nDNA, rest = 10, 11-12 # end\r\n",
    "amas": "first = 1-9\\3, 2-9\\3\nthird = 3-9\\3\nrest = 10-12\n",
    "partitionfinder": "alignment = a.phy;\nmodels = all;\n# BLOCKS #\n[data_blocks]\nfirst = 1-9\\3 2-9\\3;\n"
    "charset third = 3-9\\3; # fast\nrest = 10-12;\n[schemes]\nsearch = greedy;\n",
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_parts_and_no_models(dialect):
    parts = read(DIALECTS[dialect]).covering(12)
    assert (list(parts.items()), parts.models) == (list(CODONS.items()), {})


@pytest.mark.parametrize(
    ("theirs", "ours", "kind"),
    [
        ("DNA", None, "dna"),
        ("BIN", None, "binary"),
        ("PROT", None, "protein"),
        ("DNAX", "GTR+FO", "dna"),
        ("ASC_DNA", "GTR+ASC", "dna"),
        ("WAG", "WAG", "protein"),
        ("LGF", "LG+F", "protein"),
        ("MTMAMX", "MTMAM+FO", "protein"),
        ("DAYHOFF", "DAYHOFF", "protein"),
        ("DAYHOFFF", "DAYHOFF+F", "protein"),
        ("LG4X", "LG4X", "protein"),
        ("AUTO", "auto", "protein"),
        ("GTR+G+FO", "GTR+G+FO", "dna"),
        ("K80+FE+IO+G4m+B", "K80+FQ+I+G4", "dna"),
        ("HKY{2/9}+FC+ASC_LEWIS", "HKY{4.5}+F+ASC", "dna"),
        (
            "GTR{1/2/3/4/5/2}+FU{.1/.2/.3/.4}+IU{.2}+BU{2}",
            "GTR{0.5,1.0,1.5,2.0,2.5}+F{.1,.2,.3,.4}+I{.2}",
            "dna",
        ),
        ("JC+R2{0.5/3}{0.8/0.2}", "JC+R2{0.8,0.5,0.2,3}", "dna"),
        ("Mine{1,2}+Odd", "Mine{1,2}+Odd", None),
    ],
)
def test_raxml_models_come_in_our_spelling(theirs, ours, kind):
    parts = read(f"{theirs}, gene = 1-9")
    assert (parts.models.get("gene"), parts.alphabets.get("gene")) == (ours, kind)


def test_iqtree_models_with_commas_and_rates():
    models = "GTR{1,2,3,4,5}+F{0.1,0.2,0.3,0.4}+G4{0.5}: first{0.31},\n mtZOA+G4:third{2e-1}, HKY: rest;"
    parts = read(nexus(f"{SETS} charpartition mine = {models}"))
    assert dict(parts) == CODONS
    assert list(parts.models.values()) == ["GTR{1,2,3,4,5}+F{0.1,0.2,0.3,0.4}+G4{0.5}", "mtZOA+G4", "HKY"]
    with pytest.raises(pw.PhyloError, match=r"'third'.*stREV"):
        pw.partitioned(read(nexus(f"{SETS} charpartition mine = {models.replace('mtZOA', 'stREV')}")))
    assert pickle.loads(pickle.dumps(parts)).alphabets == {"first": "dna", "third": "protein", "rest": "dna"}


def test_a_gene_that_is_named_like_a_model_is_no_model():
    parts = read(nexus("charset TIM = 1-3; charset VT = 4-6; charpartition g = TIM: TIM, VT: VT;"))
    assert (list(parts), parts.models) == (["TIM", "VT"], {})


def test_mrbayes_models():
    commands = (
        "partition p = 4: first, third, 10, 11-12; set partition=p; lset app=(1,2) nst=6 rates=invg;"
        "lset applyto=(2) nst=2 rates=gamma ngammacat=6; prset applyto=(2) statefreqpr=fixed(equal);"
        "prset applyto=(3) aamodelpr=fixed(jones); prset applyto=(all) ratepr=variable;"
    )
    assert read(nexus(SETS + commands, "mrbayes")).models == {
        "first": "GTR+I+G4",
        "third": "K80+G6",
        "part3": "JTT",
    }


def test_codon_positions():
    positions = r"codonposset * c = N: 10-12, 1: 1-9\3, 2: 2-9\3, 3: 3-9\3;"
    expected = {"noncoding": (9, 10, 11), "pos1": (0, 3, 6), "pos2": (1, 4, 7), "pos3": (2, 5, 8)}
    assert dict(read(nexus(positions, "codons"))) == expected
    assert dict(read(nexus(positions + SETS))) == CODONS
    assert dict(read(nexus(positions + SETS), scheme="c")) == expected


@pytest.mark.parametrize("n_sites", [9, 10, 11, 50])
def test_the_remainder_of_open_strides(n_sites):
    parts = read(nexus(r"charset a = 4-.\3; charset b = 2-9\3; charset c = remainder;")).covering(n_sites)
    assert set(parts["c"]) == set(range(n_sites)) - set(range(3, n_sites, 3)) - {1, 4, 7}


@pytest.mark.parametrize(
    "table",
    [
        "Subset | Best Model | Subset Partitions | Subset Sites | Alignment\n"
        "1 | TrN+I+G | p1, p2 | 1-9\\3, 2-9\\3 | ./a.phy\n2 | GTR+G+X | p3 | 3-9\\3 | ./b.phy\n\n"
        "RaxML-style partition definitions\nDNA, p1 = 1-9\\3, 2-9\\3\nDNA, p2 = 3-9\\3\n",
        "Subset | Best Model | # sites | subset id | Partition names\n"
        "1 | TrN+I+G | 6 | 0a | p1, p2\n2 | GTR+G+X | 3 | 0b | p3\n\nNexus formatted character sets\n"
        "begin sets;\n\tcharset Subset1 = 1-9\\3 2-9\\3;\n\tcharset Subset2 = 3-9\\3;\nend;\nIt doesn't end here.",
    ],
)
def test_partitionfinders_best_scheme(table):
    parts = read(f"Settings used\n\nalignment : ./a.phy\n\nBest partitioning scheme\n\n{table}")
    assert dict(parts) == {"p1+p2": CODONS["first"], "p3": CODONS["third"]}
    assert parts.models == {"p1+p2": "TrN+I+G", "p3": "GTR+G+FO"}


def test_a_scheme_is_chosen_by_name_or_by_its_charsets():
    text = nexus(SETS + "charpartition genes = a: 1-9, b: 10-12; partition whole = 1: first third rest;")
    with pytest.raises(pw.PhyloError, match=r"'genes' and 'whole'.*scheme="):
        read(text)
    with pytest.raises(pw.PhyloError, match="Did you mean 'genes'"):
        read(text, scheme="gene")
    assert list(read(text, scheme="Genes")) == ["a", "b"]
    assert dict(read(text, scheme="whole")) == {"first+third+rest": tuple(range(12))}
    assert list(read(text, scheme=["rest", "third"])) == ["rest", "third"]
    user = DIALECTS["partitionfinder"].replace("greedy;", "user;\ntwo = (first, third) (rest);")
    assert list(read(user)) == ["first+third", "rest"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (nexus(SETS + "charset gene = 1-9;"), "'first' and 'gene' overlap.*scheme=.*charpartition"),
        (nexus(r"charset a = 1-.; charset b = 3-.\3;"), "'a' and 'b' overlap"),
        (nexus("charset a = 1-3; charset a = 4-6;"), "'a'.*again on line 3"),
        (nexus("charset a = 0-3;"), "'a'.*'0-3'"),
        (nexus("charset a = 1-3 b;"), "'a'.*'b'"),
        (nexus(r"charset a = 3\3;"), "'a'.*not a range"),
        (nexus("charset a = 1-13;").replace("NEXUS", f"NEXUS {MATRIX}"), "'a'.*past the last site, 12"),
        (nexus(SETS + "charpartition c = JC: first, JC: thirds;"), "line 3.*'thirds'"),
        (nexus(SETS + "partition c = 3: first, third;"), "'3' parts.*2"),
        (nexus("taxset a = 1-3;"), "no parts"),
        ("DNA, a = 1-6\nDNA, b = 6-9", "'a' and 'b' overlap, at site 6"),
        ("DNA, a = 1-6\nDNA, a = 7-9", "'a' on line 2"),
        ("DNA, a = 1-6\nDNA, b 7-9", "Line 2"),
        ("DNA, a = ", "'a'.*no sites"),
        ("DNA, a = 1-999999999999", "100,000,000 sites, which is the limit"),
        (">ant\nACGT", "an alignment"),
    ],
)
def test_faults_are_named(text, words):
    with pytest.raises(pw.PhyloError, match=words):
        read(text)


@pytest.mark.parametrize("format", ["nexus", "raxml"])
def test_random_partitions_and_awkward_names_survive_or_are_refused(format):
    rng, survived = random.Random(1), 0
    names = [
        "COI",
        "28S",
        "a b",
        "a_b",
        "A_B",
        "it's",
        "1",
        "all",
        "DNA",
        "JC",
        "x+y",
        "é",
        "a,b",
        "a=b",
        "[a]",
        "a:b",
    ]
    names += ["#a", " a", "a;", "{a}", "(a)", "*", "remainder", "a\nb", '"a"', "1-3"]
    for _ in range(150):
        chosen = rng.sample(names, 3)
        owners = chosen + rng.choices(chosen, k=20)
        models = {name: rng.choice(["WAG+G4", "LG+F+I{0.1}"]) for name in chosen[: rng.randint(0, 3)]}
        sites = {name: [site for site, owner in enumerate(owners) if owner == name] for name in chosen}
        parts = pw.Partition(sites, models=models)
        try:
            back = read(written(parts, format))
        except pw.PhyloError as error:
            assert format == "raxml" and "cannot hold" in str(error), chosen
            continue
        assert (back, back.models) == (parts, models)
        survived += 1
    assert survived > 40


def test_models_and_fits_are_written_with_their_models():
    models = {
        "first": "TIM2{1.5,2,3}+F{0.1,0.2,0.3,0.4}+I{0.1}",
        "third": "HKY{4}+FQ+R2{0.8,0.5,0.2,3}",
        "rest": "LG",
    }
    model = pw.partitioned(CODONS, models)
    assert pw.partitioned(read(written(SimpleNamespace(model=model), "nexus"))) == model
    with pytest.warns(pw.PhyloWarning, match="RAxML-NG"):
        text = written(model, "raxml")
    assert "HKY{1/4}+FE+R2{0.5/3}{0.8/0.2}, third = 3-9\\3" in text
    assert pw.partitioned(read(text)) == model
    assert read(written(pw.partitioned(CODONS, "auto"), "nexus")).models == dict.fromkeys(CODONS, "auto")


def test_what_cannot_be_written_is_refused(tmp_path):
    for parts, name, words in [
        (CODONS, "parts.xyz", "format="),
        ({"a": slice(0, None)}, "parts.txt", "to the end"),
        (pw.partitioned(CODONS, "auto"), "parts.txt", "Write NEXUS"),
        (pw.model("JC"), "parts.nex", "no parts"),
    ]:
        with pytest.raises(pw.PhyloError, match=words):
            pw.write_partitions(parts, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="IQ-TREE is not installed")
@pytest.mark.parametrize("name", ["parts.nex", "parts.txt"])
def test_iqtree_reads_what_is_written(tmp_path, name):
    parts = {"28S": range(0, 200, 2), "EF-1a": [range(1, 200, 2), range(200, 230)]}
    pw.write_alignment(pw.datasets.load("primates5").select(sites=slice(230)), tmp_path / "a.phy")
    pw.write_partitions(pw.partitioned(parts, "HKY") if name.endswith("nex") else parts, tmp_path / name)
    command = ["iqtree2", "-s", "a.phy", "-p", name, "-m", "JC", "-n", "0"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    rows = [line.split("\t") for line in log.splitlines() if line[:2] in ("1\t", "2\t")]
    assert [(row[3], row[-1]) for row in rows[:2]] == [("100", "28S"), ("130", "EF-1a")]


def test_keep_parts_renumbers():
    alignment = pw.Alignment.from_sequences({"ant": "ACGTACGTACGT"})
    kept, parts = pw.keep_parts(alignment, read("JC, a = 9-.\nHKY, b = 2-6\\2"))
    assert (kept.sequence("ant"), dict(parts)) == ("CTCACGT", {"a": (3, 4, 5, 6), "b": (0, 1, 2)})
    assert parts.models == {"a": "JC", "b": "HKY"}
