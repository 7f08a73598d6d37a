"""Plugins of other authors, installed beside the built wheel and away from the checkout."""

import json
import shutil

import pytest
from installation import ROOT, Environment, build_wheel

import phylowidgets as pw

pytestmark = pytest.mark.xdist_group("third party")
TAMURA = ROOT / "examples" / "phylowidgets-tamura"
KINDS = ("model", "term", "alphabet", "method", "analysis")
PACKAGES = ["tamura", *(f"phylowidgets-my-{kind}" for kind in KINDS)]


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("third_party")
    environment = Environment(folder)
    environment.install(build_wheel(folder))
    for kernel in (ROOT / "phylowidgets").rglob("*.kernel"):  # Compiling them again would take minutes.
        (target := environment.packages / kernel.relative_to(ROOT)).parent.mkdir(exist_ok=True)
        shutil.copy(kernel, target)
    shutil.copytree(TAMURA, folder / "tamura")
    for kind in KINDS:
        environment.run("phylowidgets", "new-plugin", f"My-{kind}", "--kind", kind)
    environment.install(*(folder / package for package in PACKAGES))
    return environment


def test_the_tutorial_and_the_new_packages_pass_their_own_tests(environment):
    assert "8 passed" in environment.run("python", "-m", "pytest", "-q", *PACKAGES)


def test_the_examples_in_the_new_packages_readmes_run(environment):
    readmes = [(environment.folder / package / "README.md").read_text("utf-8") for package in PACKAGES[1:]]
    examples = [readme.split("```python")[1].split("```")[0] for readme in readmes]
    assert environment.python("".join(examples) + "print('done')").strip() == "done"


def test_the_command_line_has_the_model_and_the_method(environment):
    assert "phylowidgets-tamura:tamura" in environment.run("phylowidgets", "plugins")
    pw.write_alignment(pw.datasets.load("primates5"), environment.folder / "apes.fasta")
    flags = ["-m", "T92", "--method", "plain_nni", "--min-gain", "0.1", "--seed", "1", "-o", "run"]
    tree = pw.Tree.from_newick(environment.run("phylowidgets", "infer", "apes.fasta", *flags))
    assert frozenset({"Orangutan", "Gibbon"}) in tree.splits()
    assert "T92" in (environment.folder / "run.txt").read_text("utf-8")


def test_the_plugin_list_model_selection_and_the_workbench_have_the_model(environment):
    script = """
import json
import phylowidgets as pw

tree = pw.Tree.from_newick("((a,b),c,d);").with_lengths(0.2)
alignment = pw.simulate(tree, "T92{6}+F{0.1,0.4,0.4,0.1}", n_sites=2000, seed=1)
widgets, offered = [pw.Workbench(alignment)], []
for widget in widgets:
    widgets += getattr(widget, "children", ())
    offered += getattr(widget, "_options_labels", getattr(widget, "choices", ()))
print(json.dumps({
    "status": pw.plugins().set_index("name").status["T92"],
    "chosen": pw.select_model(alignment, tree, rates=[""], threads=1).best.model.substitution.name,
    "offered": [name for name in ("T92", "plain_nni") if name in offered],
}))
"""
    found = json.loads(environment.python(script))
    assert found == {"status": "ok", "chosen": "T92", "offered": ["T92", "plain_nni"]}


def test_the_wheel_has_the_solutions(environment):
    environment.run("phylowidgets", "teach", "solutions", "answers")
    assert "13 / 52" in (environment.folder / "answers" / "01-coins.ipynb").read_text("utf-8")


@pytest.mark.parametrize("module", ["model.py", "search.py"])
def test_the_tutorial_shows_the_code_of_the_package(module):
    code = (TAMURA / "src" / "phylowidgets_tamura" / module).read_text("utf-8").split("\n\n\n", 1)[1]
    assert code in (ROOT / "docs" / "guides" / "plugins.md").read_text("utf-8")
