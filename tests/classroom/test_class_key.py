import pytest

import phylowidgets as pw
from phylowidgets.classroom.students import read_key

ROW = {"student": "Åsa", "folder": "students/åsa", "tree": "(a,b,c);"}


@pytest.mark.parametrize(
    "text",
    [
        'student,folder,tree\r\nÅsa,students/åsa,"(a,b,c);"\r\n',
        '\ufeffstudent;folder;tree\r\nÅsa;students/åsa;"(a,b,c);"\r\n;;\r\n',
        "sep=\t\nStudent\tFolder\tTree \nÅsa\tstudents/åsa\t(a,b,c);",
    ],
)
def test_the_key_survives_a_spreadsheet(tmp_path, text):
    (tmp_path / "key.csv").write_bytes(text.encode())
    assert read_key(tmp_path / "key.csv") == [ROW]


def test_a_key_without_its_columns_is_refused(tmp_path):
    (tmp_path / "key.csv").write_text("student;mark\nAsa;3")
    with pytest.raises(pw.PhyloError, match="lost its columns"):
        read_key(tmp_path / "key.csv")
