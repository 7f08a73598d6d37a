import csv
import json
from pathlib import Path

import pytest

import phylowidgets as pw
from phylowidgets.classroom import student_data
from phylowidgets.cli import main
from phylowidgets.core import neighbours

SOLUTION = "estimate = 13 / 52"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def everything_in(folder):
    return "".join(path.read_text("utf-8") for path in Path(folder).rglob("*") if path.is_file())


def make_datasets(roster):
    Path("roster.txt").write_text(roster, encoding="utf-8-sig")
    return main(["teach", "datasets", "roster.txt", "course", "--seed", "99", "--taxa", "6", "--sites", "50"])


def test_lab_hands_out_the_lessons_without_their_solutions():
    assert main(["lab", "mine", "--copy-only"]) == 0
    assert len(list(Path("mine/lessons").iterdir())) == 14
    assert SOLUTION not in everything_in("mine")
    assert main(["teach", "solutions", "answers"]) == 0
    assert SOLUTION in everything_in("answers")
    assert " = ..." not in everything_in("answers")
    assert json.loads(Path("answers/01-coins.ipynb").read_text("utf-8"))["cells"]


def test_a_students_work_is_kept():
    main(["lab", "mine", "--copy-only"])
    Path("mine/lessons/01-coins.ipynb").write_text("my work")
    assert main(["lab", "mine", "--copy-only"]) == 0
    assert main(["teach", "solutions", "mine/lessons"]) == 1
    assert Path("mine/lessons/01-coins.ipynb").read_text() == "my work"


def test_from_roster_to_marks(capsys):
    names = ["Première, A.", "../second", "third", "=fourth", "fifth"]
    assert make_datasets("\r\n\r\n".join(names)) == 0
    folders = [Path("course/students", name) for name in ("première-a", "second", "third", "fourth", "fifth")]
    truths = [student_data(name, seed=99, n_taxa=6, n_sites=50) for name in names]
    for folder, truth in zip(folders, truths, strict=True):
        assert pw.read_alignment(folder / "data.fasta").fingerprint == truth.alignment.fingerprint
        assert truth.tree.to_newick() not in everything_in(folder)
        assert SOLUTION not in everything_in(folder)
    pw.write_tree(truths[0].tree.reroot("taxon3"), folders[0] / "tree.nwk")
    pw.write_tree(next(neighbours(truths[1].tree)), folders[1] / "tree.nwk")
    (folders[2] / "tree.nwk").write_text("((taxon1,taxon2")
    (folders[3] / "tree.nwk").write_text("(a,b,c);")
    capsys.readouterr()
    assert main(["teach", "mark", "course"]) == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert [row["student"] for row in rows] == [*names[:3], "'=fourth", "fifth"]
    assert [(row["found"], row["false"]) for row in rows] == [("3", "0"), ("2", "1"), *[("", "")] * 3]
    assert [bool(row["note"]) for row in rows] == [False, False, True, True, True]


@pytest.mark.parametrize(
    ("roster", "message"), [("A b\na-B", "would share"), ("one\n---", "no letter"), (" \n", "roster.txt")]
)
def test_a_faulty_roster_writes_nothing(roster, message, capsys):
    assert make_datasets(roster) == 1
    assert message in capsys.readouterr().err
    assert not Path("course").exists()
