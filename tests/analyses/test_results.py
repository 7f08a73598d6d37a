"""What every kind of result promises."""

import pickle
from functools import cache

import pandas as pd
import pytest
from cases import DATA, bundled

import phylowidgets as pw

HOSTILE = "<b>Hu&man</b>"


@cache
def apes():
    alignment, _ = bundled("primates5")
    names = tuple(HOSTILE if name == "Human" else name for name in alignment.names)
    trees = [
        pw.Tree.from_newick(line.replace("Human", f"'{HOSTILE}'"))
        for line in (DATA / "primates5_hypotheses.nwk").read_text().splitlines()
    ]
    return pw.fit(pw.Alignment(names, alignment.codes, alignment.alphabet), trees[0], "K80+G4"), trees


QUESTIONS = {
    "lrt": lambda fit, trees: pw.lrt(pw.fit(fit.alignment, fit.tree, "K80"), fit),
    "clock": lambda fit, trees: pw.clock_test(fit, replicates=2, threads=1),
    "sowh": lambda fit, trees: pw.sowh_test(fit.alignment, trees[1], "JC", replicates=2, method="nj"),
    "selection": lambda fit, trees: pw.select_model(fit.alignment, candidates=["JC", "K80"]),
    "hierarchy": lambda fit, trees: pw.select_model(
        fit.alignment, candidates=["JC", "K80"], criterion="hLRT"
    ),
    "trees": lambda fit, trees: pw.compare_trees(
        fit.alignment, {HOSTILE: trees[0], "b": trees[1]}, "JC", replicates=100
    ),
    "bootstrap": lambda fit, trees: pw.bootstrap(fit, replicates=20, threads=1),
    "sh_alrt": lambda fit, trees: pw.sh_alrt(fit),
    "transfer": lambda fit, trees: pw.transfer_support(trees[0], trees),
    "root": lambda fit, trees: pw.root_test(fit, replicates=100, threads=1),
    "sites": lambda fit, trees: pw.compare_sites(pw.fit(fit.alignment, fit.tree, "K80"), fit),
    "rates": lambda fit, trees: pw.site_rates(fit),
    "ancestors": lambda fit, trees: pw.ancestral_states(fit),
    "quartets": lambda fit, trees: pw.likelihood_mapping(fit),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_it_saves_pickles_and_shows(question, tmp_path):
    answer = QUESTIONS[question](*apes())
    answer.save(tmp_path / "answer.phylo")
    loaded = pw.load(tmp_path / "answer.phylo")
    for copy in (loaded, pickle.loads(pickle.dumps(answer))):
        assert (type(copy), repr(copy), copy.reading) == (type(answer), repr(answer), answer.reading)
        pd.testing.assert_frame_equal(copy.table, answer.table)
    assert loaded.chart().to_dict()["datasets"]
    html = loaded._repr_mimebundle_()["text/html"]
    assert "<img" in html
    assert HOSTILE not in html


def test_the_further_charts():
    fit, trees = apes()
    comparison = QUESTIONS["trees"](fit, trees)
    (rows,) = comparison.chart(by="site").to_dict()["datasets"].values()
    assert rows[-1]["ahead"] == pytest.approx(-comparison.table.delta[1])
    (rows,) = pw.ancestral_states(fit).chart(ancestor="Node1").to_dict()["datasets"].values()
    assert len(rows) == fit.alignment.n_sites
