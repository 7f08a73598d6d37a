from pathlib import Path

import pytest

import phylowidgets as pw
from phylowidgets.cli import main
from phylowidgets.inference import candidates

TREE = "((a:0.1,b:0.2):0.1,c:0.1,(d:0.15,e:0.1):0.1);"
MODELS = {"x": "JC", "y": "K80{20}", "z": "JC"}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("genes").mkdir()
    genes = {name: pw.simulate(TREE, model, n_sites=300, seed=ord(name)) for name, model in MODELS.items()}
    for name, gene in genes.items():
        pw.write_alignment(gene, f"genes/{name}.fasta")
    for name in ("all.fasta", "all.nex"):
        pw.write_alignment(pw.concatenate(genes), name)
    Path("tree.nwk").write_text(TREE)
    Path("rival.nwk").write_text("((a,c),b,(d,e));")
    Path("parts.txt").write_text("JC, x = 1-300\nK80, y = 301-600\nJC, z = 601-900\n")
    Path("short.txt").write_text("JC, x = 1-300\nK80, y = 301-600\n")
    charsets = "".join(f"charset {name} = genes/{name}.fasta: *;\n" for name in genes)
    Path("list.nex").write_text(
        f"#nexus\nbegin sets;\n{charsets}charpartition m = JC:x, K80:y, JC:z;\nend;\n"
    )
    Path("two.nex").write_text(
        "#nexus\nbegin sets;\ncharpartition halves = h1: 1-450, h2: 451-900;\n"
        "charpartition codons = p1: 1-900\\3, p2: 2-900\\3, p3: 3-900\\3;\nend;\n"
    )


def run(command):
    status = main([*command.split(), "--seed", "1", "--threads", "1", "-o", "out", "--overwrite"])
    return pw.load("out.phylo") if status == 0 else status


@pytest.mark.parametrize(
    ("data", "models"),
    [
        ("all.fasta -p parts.txt", "JC K80 JC"),
        ("all.fasta --partitions parts.txt -m K80", "K80 K80 K80"),
        ("all.nex --charsets -m K80", "K80 K80 K80"),
        ("genes -m K80", "K80 K80 K80"),
        ("list.nex", "JC K80 JC"),
        ("all.fasta -p short.txt --parts-only", "JC K80"),
    ],
)
def test_each_way_to_give_parts_gives_the_fit_that_python_gives(data, models, capsys):
    fit, models = (
        run(f"infer {data} --tree tree.nwk --lengths equal"),
        dict(zip("xyz", models.split(), strict=False)),
    )
    alignment = pw.concatenate([f"genes/{name}.fasta" for name in models])
    expected = pw.fit(alignment, TREE, pw.partitioned(alignment.charsets, models, lengths="equal"))
    assert fit.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-6)
    assert fit.n_parameters == expected.n_parameters
    assert f"{fit.parts.log_likelihood[1]:.4f}" in capsys.readouterr().err
    assert not Path("out.best_scheme.nex").exists()


def test_parts_are_used_only_where_they_are_asked_for():
    assert run("infer all.nex -m JC --tree tree.nwk").model.name == "JC"
    assert run("infer genes --no-partitions -m JC --tree tree.nwk").model.name == "JC"
    assert list(run("infer all.fasta -p two.nex --scheme halves -m JC --tree tree.nwk").model.parts) == [
        "h1",
        "h2",
    ]


def test_the_chosen_scheme_is_written_and_gives_the_same_fit(monkeypatch):
    monkeypatch.setattr(candidates, "USUAL_RATES", [""])
    fit = run("infer genes -m auto --merge --tree tree.nwk")
    assert {name: model.name for name, model in fit.model.parts.items()} == {"x+z": "JC", "y": "K80"}
    Path("out.best_scheme.nex").rename("best.nex")
    assert run("infer genes -p best.nex --tree tree.nwk").log_likelihood == pytest.approx(
        fit.log_likelihood, abs=0.01
    )
    assert len(run("select-model genes --merge --candidate JC,K80").merges) == 1
    assert list(pw.read_partitions("out.best_scheme.nex")) == ["x+z", "y"]


def test_lengths_is_still_an_option_of_the_distance_methods():
    fit = run("infer list.nex --method nj --lengths ml --lengths equal")
    assert (fit.options["lengths"], fit.model.lengths) == ("ml", "equal")
    assert run("infer all.fasta --method nj --lengths ml").options["lengths"] == "ml"


def test_genes_are_resampled(capsys):
    run("infer list.nex --effort fast --bootstrap 100 --resample genes")
    assert "drew whole genes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "fit_of"),
    [
        ("lrt all.fasta JC K80 --tree tree.nwk", lambda test: test.null),
        ("clock all.fasta --tree tree.nwk --outgroup e", lambda test: test.null),
        ("sowh all.fasta tree.nwk --replicates 1", lambda test: test.null),
        ("compare-trees all.fasta tree.nwk rival.nwk --replicates 100", lambda result: result.best),
        ("concordance all.fasta --tree tree.nwk", lambda support: support.fit),
        ("ancestors all.fasta --tree tree.nwk", lambda states: states.fit),
    ],
)
def test_the_analyses_take_parts(command, fit_of):
    model = fit_of(run(f"{command} -p parts.txt --lengths equal")).model
    assert (list(model.parts), model.lengths) == (["x", "y", "z"], "equal")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            "infer all.fasta -p short.txt",
            "after 'y'. Add a part for them, or leave them out with --parts-only",
        ),
        (
            "infer all.fasta -p two.nex",
            "2 schemes: 'halves' and 'codons'. Choose one, as in --scheme 'halves'",
        ),
        ("infer genes/x.fasta -p parts.txt", "The part 'y' goes to site 600"),
        ("infer all.fasta --charsets", "has no charsets"),
        ("infer all.fasta --merge", "--merge is for an alignment in parts"),
        ("infer all.fasta --lengths separate", "--lengths is for an alignment in parts"),
        ("infer genes --lengths seperate", "Did you mean 'separate'"),
        ("clock genes --lengths seperate", "Did you mean 'separate'"),
        ("infer all.fasta --bootstrap 10 --resample genes", "draws whole parts"),
        ("infer genes --resample genes", "Add --bootstrap"),
        ("lrt genes JC auto", "named beforehand"),
    ],
)
def test_errors_come_before_any_work(command, message, capsys):
    assert run(command) == 1
    out, error = capsys.readouterr()
    assert message in error
    assert not out
    assert "log-likelihood" not in error


@pytest.mark.parametrize("given", ["--outgroup d,e", "--outgroup d --outgroup e", "--outgroup d,e,absent"])
@pytest.mark.parametrize("data", ["all.fasta", "genes", "all.fasta -p parts.txt --tree tree.nwk"])
@pytest.mark.filterwarnings("ignore:The alignment lacks 'absent'")
def test_the_tree_is_rooted_on_the_outgroup(data, given):
    tree = run(f"infer {data} -m JC {given}").tree
    assert {frozenset(tree.clade(node)) for node in tree.children[tree.root]} == {
        frozenset("de"),
        frozenset("abc"),
    }
    assert pw.read_tree("out.nwk").rooted
