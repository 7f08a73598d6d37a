"""The Python examples of each page run in order, in an empty folder, and its links lead somewhere."""

import importlib
import inspect
import re
from functools import cached_property
from types import FunctionType

import pytest
from installation import ROOT

from phylowidgets.cli import main

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(page for page in DOCS.rglob("*.md") if "_site" not in page.parts)]
PUBLIC = [f"phylowidgets{part}" for part in ("", ".core", ".host", ".testing", ".classroom", ".datasets")]
PUBLIC += sorted(path.name for path in (ROOT / "plugins").glob("phylowidgets_*"))
DOCUMENTED = (FunctionType, property, cached_property, classmethod)
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, monkeypatch, own_registry):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for example in EXAMPLE.findall(page.read_text("utf-8")):
        exec(compile(example, str(page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_are_whole(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`|\\\|", "", page.read_text("utf-8"), flags=re.DOTALL)
    for table in (block.strip() for block in prose.split("\n\n") if "|--" in block):
        assert len({(row[0], row.count("|")) for row in table.splitlines()}) == 1 and table[0] == "|", table


def test_the_contents_list_every_page():
    contents = (DOCS / "index.md").read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(DOCS).as_posix()})" not in contents] == [
        "index.md"
    ]


def test_every_command_is_described(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    commands = re.findall(r"(?m)^    ([a-z-]+)\b", capsys.readouterr().out)
    page = (DOCS / "reference" / "command-line.md").read_text("utf-8")
    assert len(commands) > 20 and [name for name in commands if f"`{name}" not in page] == []


@pytest.mark.parametrize("package", PUBLIC)
def test_every_public_function_and_class_has_a_docstring(package):
    module = importlib.import_module(package)
    values = {name: getattr(module, name) for name in module.__all__}
    ours = {
        n: v
        for n, v in values.items()
        if inspect.isfunction(v) or (inspect.isclass(v) and v.__module__.startswith("phylowidgets"))
    }
    # A dataclass without a docstring is given its signature as one.
    assert [
        name for name, value in ours.items() if not value.__doc__ or value.__doc__.startswith(f"{name}(")
    ] == []
    members = [
        (f"{name}.{key}", member)
        for name, value in ours.items()
        if inspect.isclass(value)
        for key, member in vars(value).items()
        if key[0] != "_"
    ]
    assert [name for name, member in members if isinstance(member, DOCUMENTED) and not member.__doc__] == []
