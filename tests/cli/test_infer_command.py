import subprocess
import sys
from pathlib import Path

import pytest
from cases import DATA, bundled

import phylowidgets as pw
from phylowidgets.cli import main

FASTA = str(Path(pw.datasets.__file__).parent / "data" / "primates5.fasta")


def test_the_tree_goes_to_standard_output_and_progress_to_standard_error(capsys, tmp_path):
    prefix = str(tmp_path / "run")
    assert (
        main(
            [
                "infer",
                FASTA,
                "-m",
                "HKY+G4",
                "--seed",
                "3",
                "--threads",
                "1",
                "--effort",
                "fast",
                "-o",
                prefix,
            ]
        )
        == 0
    )
    out, error = capsys.readouterr()
    assert pw.Tree.from_newick(out) == pw.infer(bundled("primates5")[0], "HKY+G4", seed=3, effort="fast").tree
    assert "log-likelihood -2621.0" in error
    assert Path(prefix + ".nwk").read_text() == out
    assert main(["infer", FASTA, "-o", prefix]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert Path(prefix + ".nwk").read_text() == out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([FASTA, "-m", "LG"], "protein model"),
        ([FASTA, "--method", "nj", "--effort", "fast"], "no option 'effort'"),
        ([FASTA, "--tree", str(DATA / "primates9.nwk")], "names in the tree and the alignment differ"),
        ([FASTA, "-o", "absent/run"], "no folder"),
        (["absent.fasta"], "absent.fasta"),
    ],
)
def test_errors_are_sentences(arguments, cause, capsys):
    assert main(["infer", *arguments]) == 1
    out, error = capsys.readouterr()
    assert not out
    assert cause in error


def test_the_process_exits_without_a_traceback():
    command = [sys.executable, "-m", "phylowidgets", "infer", FASTA, "-m", "HYK+G"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert (
        done.stderr == "Error: Unknown model 'HYK+G'. Did you mean 'HKY+G'? pw.plugins() lists every model.\n"
    )


def test_lab_never_overwrites_a_notebook(tmp_path):
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    original = (tmp_path / "tour.ipynb").read_text()
    (tmp_path / "tour.ipynb").write_text("my work")
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    assert "pw.infer" in original
    assert (tmp_path / "tour.ipynb").read_text() == "my work"


def test_a_folder_that_cannot_be_written_is_refused_before_the_search(capsys, tmp_path, monkeypatch):
    def refuse(**_):  # Permissions would not stop a test that runs as root.
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    monkeypatch.setattr("phylowidgets.cli.infer.infer", pytest.fail)
    assert main(["infer", FASTA, "-o", str(tmp_path / "run")]) == 1
    assert "Permission denied" in capsys.readouterr().err


def test_the_tree_is_printed_if_its_folder_goes_away_during_the_search(capsys, tmp_path, monkeypatch):
    (folder := tmp_path / "results").mkdir()
    monkeypatch.setattr("phylowidgets.cli.infer.infer", lambda *a, **k: folder.rmdir() or pw.infer(*a, **k))
    assert main(["infer", FASTA, "-m", "JC", "--alrt", "100", "-o", str(folder / "run")]) == 1
    out, error = capsys.readouterr()
    assert list(pw.Tree.from_newick(out).support) == ["sh_alrt"]
    assert "Cannot write" in error
