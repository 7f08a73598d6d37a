"""That the packages install and pass their tests is shown in test_third_party.py."""

import tomllib

import pytest

from phylowidgets.cli import main


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["Slow_start-2", "phylowidgets-Slow_start-2"])
def test_the_names_follow_from_one_another(name, tmp_path):
    assert main(["new-plugin", name, "--kind", "method"]) == 0
    folder = tmp_path / "phylowidgets-slow-start-2"
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    (package,) = project["entry-points"]["phylowidgets"].values()
    assert package == project["name"].replace("-", "_")
    assert 'pw.Method("Slow_start-2"' in (folder / "src" / package / "__init__.py").read_text()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two words", "cannot name"),
        ("../up", "cannot name"),
        ("auto", "cannot name"),
        ("hky85", "installed already"),
        ("classic", "would replace it"),
    ],
)
def test_a_name_that_cannot_work_is_refused(name, message, tmp_path, capsys):
    assert main(["new-plugin", name, "--kind", "model"]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_work_is_never_replaced(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    assert main(["new-plugin", "Mine", "--kind", "model", "-o", "."]) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
