import io
import re
import shutil
import subprocess

import numpy as np
import pytest
from cases import DATA, random_model
from phylohmm_cases import FOUR, THREE
from phylowidgets_phylohmm import TreeModel, read_mod, write_mod

import phylowidgets as pw

MODELS = ["U2S", "U2S+F", "U2", "R2", "R2S", "U2S_mammals", "JC", "F81", "HKY", "TN93", "UNREST"]
U2S = (DATA / "phast" / "mammals4_U2S.mod").read_text()


def likelihood(alignment, held):
    options = {"approximation": "markov"} if held.model.substitution.word_length == 2 else {}
    return pw.log_likelihood(alignment, held.tree, held.model, **options)


@pytest.mark.filterwarnings("ignore:PHAST's R2S")
@pytest.mark.parametrize("path", sorted((DATA / "phast").glob("*.mod")), ids=lambda path: path.stem)
def test_phylofits_files_have_the_likelihood_that_they_state(path):
    held = read_mod(path)
    assert likelihood(pw.datasets.load(path.stem[:8]), held) == pytest.approx(held.log_likelihood, abs=0.005)
    assert pw.read_tree(path).names == held.tree.names


def test_phasts_r2s_is_not_passed_off_as_strand_symmetric():
    with pytest.warns(pw.PhyloWarning, match="read as R2"):
        assert read_mod(DATA / "phast" / "mammals3_R2S.mod").model.name == "R2+F"


@pytest.mark.parametrize("text", [*MODELS, "GTR+G4"])
def test_round_trip(text):
    model, file = random_model(text, np.random.default_rng(1)), io.StringIO()
    write_mod(TreeModel(FOUR, model, -12.5), file)
    held = read_mod(file.getvalue().replace("\n", "\r\n").encode("utf-8-sig"))
    assert held.model.name == {"U2S_mammals": "U2S", "TN93": "GTR+F"}.get(text, model.name)
    assert held.log_likelihood == -12.5 and np.allclose(held.tree.lengths, FOUR.lengths)
    for part in ("rate_matrix", "frequencies", "rates"):
        assert np.allclose(getattr(held.model.process, part), getattr(model.process, part))


@pytest.mark.skipif(not shutil.which("phyloFit"), reason="PHAST is not installed")
@pytest.mark.parametrize("text", MODELS)
def test_phylofit_reads_our_files(text, tmp_path):
    alignment = pw.datasets.load("mammals4").select(sites=slice(20_000, 22_000))
    bushy = pw.Tree.from_newick("[&R](human:0.1,mouse:0.3,rat:0.32,cow:0.2);")
    held = TreeModel(bushy if text == "U2S" else FOUR, random_model(text, np.random.default_rng(2)))
    write_mod(held, tmp_path / "ours.mod")
    pw.write_alignment(alignment, tmp_path / "data.fasta")
    markov = ["--markov"] * (held.model.substitution.word_length - 1)
    command = ["phyloFit", "--quiet", "--lnl", *markov, "--init-model", "ours.mod", "data.fasta"]
    subprocess.run(command, cwd=tmp_path, check=True)
    theirs = float(re.search("TRAINING_LNL: (.*)", (tmp_path / "phyloFit.mod").read_text())[1])
    assert likelihood(alignment, held) == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (">a\nACGT\n", "not a PHAST model"),
        (U2S[:1500], "RATE_MAT must hold 256"),
        (U2S.partition("TREE")[0], "no TREE"),
        (U2S + U2S, "more than one model"),
        (U2S.replace("U2S", "U3S"), "Its model is U3S"),
        (U2S.replace("U2S", "R2"), "not that of R2"),
        (U2S.replace("A C G T", "A C G T -"), "on A C G T -"),
        (U2S.replace("0.115175", "0,115175"), "BACKGROUND must hold numbers"),
        (U2S.replace("0.115175", "0.215175"), "add up to 1"),
        (U2S.replace("0.000000", "1.000000", 1), "add up to 0"),
        (U2S + "SELECTION_PAR: 0.3\n", "SELECTION_PAR"),
    ],
    ids=lambda value: value[:20],
)
def test_faulty_files_are_explained(text, message, tmp_path):
    (tmp_path / "bad.mod").write_text(text)
    with pytest.raises(pw.PhyloError, match=f"bad.mod: .*{message}"):
        read_mod(tmp_path / "bad.mod")


@pytest.mark.parametrize(
    ("tree", "model", "message"),
    [
        (THREE, "U2S", "without values"),
        (THREE, "LG", "cannot hold LG"),
        (THREE, "JC+I{0.2}", "cannot hold JC"),
        ("((a,b),c);", "JC", "length of 0 or more"),
        ("('a b':1,c:1);", "JC", "cannot read the name 'a b'"),
    ],
)
def test_what_phast_cannot_read_is_not_written(tree, model, message, tmp_path):
    with pytest.raises(pw.PhyloError, match=message):
        write_mod(TreeModel(tree, model), tmp_path / "out.mod")
    assert not list(tmp_path.iterdir())
