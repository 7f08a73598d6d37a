from dataclasses import make_dataclass, replace
from pathlib import Path

import pytest
from cases import DATA
from own_analyses import GROUP

import phylowidgets as pw
from phylowidgets import inference
from phylowidgets.analyses import built_in
from phylowidgets.cli import main
from phylowidgets.host import registered, registry
from phylowidgets.io import formats

FASTA = str(Path(pw.datasets.__file__).parent / "data" / "primates5.fasta")
TREE, TREES = str(DATA / "primates5.nwk"), str(DATA / "primates5_hypotheses.nwk")


def test_an_analysis_gets_a_subcommand_from_its_options(own_registry, capsys, tmp_path):
    pw.register(GROUP)
    (tmp_path / "notes").write_text("hello")
    flags = ["--rival", TREE, "--others", TREES, "--others", TREE, "--notes", str(tmp_path / "notes")]
    flags += [
        "--words",
        "x,y",
        "--words",
        "z",
        "--null",
        "JC",
        "--analysis-format",
        "long",
        "--format",
        "fasta",
    ]
    flags += ["--draws", "40", "-m", "JC", "--tree", TREE, "--seed", "4", "-o", str(tmp_path / "out")]
    assert main(["group-test", FASTA, "Human", "Gorilla,Gibbon", *flags]) == 0
    out, saved = capsys.readouterr().out, pw.load(tmp_path / "out.phylo")
    assert out.startswith("Human|Gorilla|Gibbon / 5 / 5 / hello / x|y|z / JC / long\n")
    assert "10 more rows" in out
    assert out.endswith("Seed: 4\n")
    assert len(saved.table) == 40


def test_taxa_are_checked_before_the_search(own_registry, capsys, monkeypatch):
    pw.register(GROUP)
    monkeypatch.setattr(inference, "infer", pytest.fail)
    assert main(["group-test", FASTA, "Humna"]) == 1
    assert "Did you mean 'Human'" in capsys.readouterr().err
    assert main(["bootstrap", FASTA, "--resample", "genes"]) == 1


def test_clashing_names_break_no_command(own_registry, capsys):
    clashing = make_dataclass(
        "O", [(name, int, 1) for name in ("help", "tree", "run", "alignment", "analysis_tree")]
    )
    for name in ("infer", "clock", "Odd name!"):
        pw.register(pw.Analysis(name, lambda fit, options, _: fit.tree.with_lengths(options.tree), clashing))
    pw.register(replace(GROUP, name="%s", command="-"))
    assert main(["analysis-clock", FASTA, "-m", "JC", "--tree", TREE, "--analysis-tree", "2"]) == 0
    assert pw.Tree.from_newick(capsys.readouterr().out).total_length == 14
    assert main(["clock", FASTA, "-m", "JC", "--tree", TREE]) == 0
    assert "2ΔlnL" in capsys.readouterr().out
    commands = [each.command for each in registered("analysis") if each.command]
    for command in [[], ["analysis-infer"], ["analysis"], *([each] for each in commands)]:
        with pytest.raises(SystemExit) as ended:
            main([*command, "--help"])
        assert ended.value.code == 0


def test_a_saved_fit_stands_in_for_the_alignment(capsys, tmp_path):
    assert main(["infer", FASTA, "-m", "HKY", "--tree", TREE, "-o", str(tmp_path / "run")]) == 0
    capsys.readouterr()
    saved = str(tmp_path / "run.phylo")
    assert main(["sh-alrt", saved, "--seed", "1", "-o", str(tmp_path / "more")]) == 0
    expected = pw.sh_alrt(pw.load(saved), seed=1).tree
    assert pw.Tree.from_newick(capsys.readouterr().out.splitlines()[0]) == expected
    assert pw.read_tree(tmp_path / "more.sh-alrt.nwk") == expected
    assert main(["sh-alrt", saved, "-m", "JC"]) == 1
    assert "fitted already" in capsys.readouterr().err


def test_analyses_of_trees_and_of_methods(capsys):
    assert main(["transfer-support", TREES, "--tree", TREE]) == 0
    assert list(pw.Tree.from_newick(capsys.readouterr().out.splitlines()[0]).support) == ["transfer"]
    assert main(["compare-methods", FASTA, "nj", "bionj", "-m", "JC"]) == 0
    assert "bionj" in capsys.readouterr().out


def test_an_installed_plugin_cannot_take_away_a_command_by_sharing_its_name(capsys, monkeypatch):
    class Rival:
        @pw.hookimpl
        def phylowidgets_analyses(self):
            return [pw.Analysis("consensus", lambda trees, *_: trees[0].with_lengths(1), takes="trees")]

    both = registry.Registry([("a", Rival), ("b", lambda: built_in), ("c", lambda: formats)])
    monkeypatch.setattr(registry, "_registry", both)
    for command, kinds in (("consensus", ["support"]), ("analysis-consensus", [])):
        assert main([command, TREE]) == 0
        assert list(pw.Tree.from_newick(capsys.readouterr().out).support) == kinds
