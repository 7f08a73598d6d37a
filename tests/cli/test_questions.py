import io
from pathlib import Path

import pandas as pd
import pytest
from cases import DATA

import phylowidgets as pw
from phylowidgets.cli import main
from phylowidgets.inference import candidates

FASTA = str(Path(pw.datasets.__file__).parent / "data" / "primates5.fasta")
TREE, TREES = str(DATA / "primates5.nwk"), str(DATA / "primates5_hypotheses.nwk")


def run(*arguments):
    return main([word for part in arguments for word in ([part] if part.startswith("/") else part.split())])


@pytest.mark.parametrize(
    ("command", "rest", "expected"),
    [
        ("lrt", ["HKY HKY+G4 --tree", TREE], "2ΔlnL = 88.75"),
        ("clock", ["-m HKY+G4 --outgroup Gibbon --tree", TREE], "-2622.155"),
        ("select-model", ["--candidate JC --candidate HKY --rates none,+G4"], "HKY+F+G4 is the best of 4"),
        ("compare-trees", [TREES, "-m HKY+G4 --replicates 200"], "Tree '1' is the most likely"),
        ("sowh", [TREE, "-m K80+G4 --replicates 1"], "p = 1"),
        ("site-rates", ["--tree", TREE], "865 more rows"),
        ("ancestors", ["--tree", TREE], ")Node1;"),
        ("map-quartets", ["--tree", TREE], "Of 5 quartets"),
    ],
)
def test_each_question_prints_and_saves_its_answer(command, rest, expected, capsys, tmp_path):
    assert run(command, FASTA, *rest, "--seed 1 --threads 1 -q -o", str(tmp_path / "out")) == 0
    out, saved = capsys.readouterr().out, pw.load(tmp_path / "out.phylo")
    assert expected in out
    assert saved.reading in out
    assert pd.read_csv(tmp_path / "out.csv").shape == saved.table.shape


def test_infer_with_a_chosen_model_and_supports(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(candidates, "USUAL_RATES", ["+G4"])
    flags = "-m auto --bootstrap 100 --alrt 100 --effort fast --seed 1 --threads 1 -o"
    assert run("infer", FASTA, flags, str(tmp_path / "out")) == 0
    out, error = capsys.readouterr()
    support = pw.Tree.from_newick(out).support
    assert list(support) == ["sh_alrt", "bootstrap"]
    assert "Model selection" in error
    assert run("consensus", str(tmp_path / "out.boot.nwk")) == 0
    assert pw.Tree.from_newick(capsys.readouterr().out).support["support"] == pytest.approx(
        support["bootstrap"]
    )


@pytest.mark.parametrize(
    ("command", "rest", "message"),
    [
        ("lrt", "K80 F81 -q", "not nested"),
        ("infer", "--bootstrap 0", "--bootstrap must"),
        ("infer", "--bootstrap-kind standard", "Add --bootstrap"),
    ],
)
def test_errors_are_sentences(command, rest, message, capsys):
    assert run(command, FASTA, rest) == 1
    assert message in capsys.readouterr().err


def test_old_support_gives_way_to_new(capsys, tmp_path):
    old = tmp_path / "old.nwk"
    old.write_text("(((Human,Chimpanzee)11,Gorilla)12,Orangutan,Gibbon);")
    assert run("infer", FASTA, "-m JC --alrt 100 -q --tree", str(old)) == 0
    assert list(pw.Tree.from_newick(capsys.readouterr().out).support) == ["sh_alrt"]


def test_output_is_utf8_whatever_the_locale(monkeypatch):
    monkeypatch.setattr("sys.stdout", out := io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    assert run("lrt", FASTA, "JC K80 -q --tree", TREE) == 0
    out.flush()
    assert "2ΔlnL" in out.buffer.getvalue().decode()


@pytest.mark.parametrize(("command", "ending"), [("infer", "nwk"), ("ancestors", "csv"), ("clock", "phylo")])
def test_a_closed_pipe_loses_no_file(command, ending, monkeypatch, tmp_path):
    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    monkeypatch.setattr("sys.stdout", Closed())
    assert run(command, FASTA, "-m JC -q --tree", TREE, "-o", str(tmp_path / "out")) == 1
    assert (tmp_path / f"out.{ending}").stat().st_size
