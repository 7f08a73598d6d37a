"""Protein matrices and mixtures, against IQ-TREE's values and plain sums over the classes."""

from dataclasses import replace

import numpy as np
import pytest
from cases import SHARED, bundled
from scipy.special import logsumexp

import phylowidgets as pw
from phylowidgets import core

QUIET = {"seed": 1, "threads": 1}


@pytest.mark.parametrize(
    ("model", "value"),
    [
        ("Q.pfam+G4{0.8}", -12486.8765),
        ("mtZOA+G4{0.8}", -13031.1304),
        ("LG+C20+G4{0.6143}", -12204.4429),
        ("LG4M+G4{0.8963}", -12423.5136),
    ],
)
def test_iqtrees_values(model, value):
    assert pw.log_likelihood(*bundled("protein37"), model) == pytest.approx(value, abs=0.005)


@pytest.mark.parametrize(
    ("model", "value", "n_parameters"),
    [("LG4M", -12422.7965, 72), ("LG4X", -12328.5736, 77), ("LG+C10+G4", -12297.3675, 72)],
)
def test_iqtrees_maxima(model, value, n_parameters):
    data, tree = bundled("protein37")
    found = core.optimise(data, tree, model := pw.model(model), tolerance=0.01)
    assert found.log_likelihood == pytest.approx(value, abs=0.1)
    assert model.n_parameters + model.count_lengths(data, tree) == n_parameters


@pytest.mark.parametrize(
    ("text", "name", "n_classes", "n_parameters"),
    [
        ("LG+C20+F+G4", "LG+C20+F+G4", 84, 40),
        ("lg+G4+C60", "LG+C60+G4", 240, 1),
        ("C10", "Poisson+C10+G4", 40, 1),
        ("C10+R3", "Poisson+C10+R3", 30, 4),
        ("LG4X+I", "LG4X+I+R4", 4, 7),
        ("GTR20", "GTR20+F", 1, 208),
        ("MIX{HKY,GTR}+G4", "MIX{HKY+F,GTR+F}+F+G4", 8, 11),
        ("MIX{JC:0.5:0.3, HKY{2}+F{.1,.2,.3,.4}:2:0.7}", "MIX{JC:0.5,HKY+FO:2}", 2, 0),
        ("MIX{LG+G2,MIX{WAG,JTT}}+F", "MIX{LG+G2,MIX{WAG,JTT}}+F", 4, 22),
    ],
)
def test_strings(text, name, n_classes, n_parameters):
    model = pw.model(text)
    assert (model.name, model.n_categories, model.n_parameters) == (name, n_classes, n_parameters)
    for each in (model, model.with_parameters(**model.parameters)):
        assert pw.model(str(each)) == each


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("HKY+C20", "protein"),
        ("LG4M+R4", "sets the rates among sites itself"),
        ("LG4X+C10", "classes of its own"),
        ("MIX{LG,HKY}", "different data"),
        ("MIX{HKY}", "2 to 1,000"),
        ("MIX{JC:1:0.5,HKY}", "Fix all"),
        ("MIX{JC:fast,HKY}", "Cannot read 'JC:fast'"),
        ("MIX{JC+ASC,HKY}", "after the braces"),
        ("LG+G4+PMSF", "differ only in their frequencies"),
        ("MIX{LG,WAG}+PMSF", "differ only in their frequencies"),
        ("absent.dat", "no matrix file"),
    ],
)
def test_what_does_not_go_together(text, words):
    with pytest.raises(pw.PhyloError, match=words):
        pw.model(text).numbers  # noqa: B018


def test_a_mixture_and_its_posteriors_are_sums_over_its_models():
    data, tree = bundled("primates5")
    texts, rates, shares = ["JC", "HKY{9}+FO{.4,.3,.1,.2}+G2{0.5}"], np.array([0.5, 2]), np.array([0.3, 0.7])
    model = pw.model(f"MIX{{{texts[0]}:0.5:0.3,{texts[1]}:2:0.7}}")
    fit = pw.fit(data, tree, model, **QUIET)
    logs = [
        core.plain_site_log_likelihoods(data, fit.tree.with_lengths(fit.tree.lengths * rate), pw.model(text))
        for text, rate in zip(texts, rates / (rates @ shares), strict=True)
    ] + np.log(shares)[:, None]
    assert fit.site_log_likelihoods == pytest.approx(logsumexp(logs, axis=0))
    classes = pw.site_classes(fit)
    assert classes.classes == ("1 JC", "2 HKY")
    assert classes.posteriors == pytest.approx(np.exp(logs - logsumexp(logs, axis=0)).T)
    assert list(pw.AlignmentWidget(fit, tracks=classes.tracks).tracks) == ["p(1 JC)", "p(2 HKY)"]


def test_two_classes_of_one_family_come_apart(own_registry):
    rates = lambda kappa: [[0, 1, kappa, 1], [1, 0, 1, kappa], [kappa, 1, 0, 1], [1, kappa, 1, 0]]  # noqa: E731
    pw.register(
        pw.SubstitutionModel("MINE", core.DNA, [pw.Parameter("kappa", 2)], rates, frequencies="equal")
    )
    tree = core.random_tree("abcdefgh", np.random.default_rng(1), mean_length=0.2)
    data = pw.simulate(tree, truth := "MIX{K80{0.5}:1:0.3,K80{20}:1:0.7}", n_sites=4000, seed=1)
    fit = pw.fit(data, tree, "MIX{MINE,MINE}", **QUIET)
    assert (
        0 < fit.log_likelihood - pw.log_likelihood(data, tree, truth) < 20
    )  # Half of χ²(16) is above in 1 of 1,000.
    values = fit.model.parameters
    found = sorted((values[f"kappa_{n}"], values[f"share_{n}"]) for n in (1, 2))
    assert found[0][0] < 1 < 10 < found[1][0]
    assert found[0][1] == pytest.approx(0.3, abs=0.05)


def test_a_matrix_from_a_file_outlives_the_file(tmp_path):
    wag, path = pw.model("WAG"), tmp_path / "my matrix.dat"
    rates = wag.rate_matrix / wag.frequencies
    rows = [" ".join(map(str, rates[row, :row])) for row in range(20)]
    path.write_text("\n".join([*rows, "", " ".join(map(str, wag.frequencies)), "", "A R N D: 2001 notes"]))
    data, tree = bundled("lysozyme6")
    fit = pw.fit(data, tree, f"{path}+G4", **QUIET)
    assert fit.log_likelihood == pytest.approx(pw.fit(data, tree, "WAG+G4", **QUIET).log_likelihood, abs=1e-3)
    fit.save(tmp_path / "fit.phylo")
    path.write_text("\n".join(rows))
    with pytest.raises(pw.PhyloError, match="begins with 190 numbers"):
        pw.model(path)
    again = pw.fit(data, tree, pw.load(tmp_path / "fit.phylo").requested_model, **QUIET)
    assert again.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-3)


@pytest.mark.skipif(not SHARED.is_dir(), reason="It compares with the published numbers.")
def test_every_further_matrix_is_registered():
    import json

    for name, entry in json.loads((SHARED / "data/bundle/more_protein_models.json").read_text())[
        "models"
    ].items():
        rates = (pw.model(name).rate_matrix / pw.model(name).frequencies)[np.tril_indices(20, -1)]
        assert rates / rates.sum() == pytest.approx(
            np.array(entry["lower_triangle"]) / sum(entry["lower_triangle"])
        )


def test_site_frequencies_are_the_posterior_means_on_the_guide_tree():
    data, tree = bundled("lysozyme6")
    fit = pw.fit(data, tree, "LG+C10+G2+PMSF", **QUIET)
    mixture = pw.fit(data, tree, "LG+C10+G2", **QUIET)
    means = pw.site_classes(mixture).posteriors @ [
        p.frequencies for p in mixture.model.numbers.parts[0].processes
    ]
    for site in (0, 17, 100):
        own = pw.model(f"LG+F{{{','.join(map(str, means[site]))}}}+G2{{{fit.model.parameters['alpha']}}}")
        assert fit.site_log_likelihoods[site] == pytest.approx(
            pw.log_likelihood(data.select(sites=[site]), fit.tree, own), abs=1e-6
        )
    assert (fit.model.name, fit.n_parameters) == ("LG+C10+PMSF+G2", 10)
    with pytest.raises(pw.PhyloError, match="no site frequencies until it is fitted"):
        pw.log_likelihood(data, tree, "LG+C10+G2{1}+PMSF")
    other = pw.fit(data, replace(tree, names=tree.names[::-1]), "LG+C10+PMSF", **QUIET)
    with pytest.raises(pw.PhyloError, match=r"special case|nested"):
        pw.lrt(pw.fit(data, tree, other.requested_model, **QUIET), fit)


def test_a_mixture_too_large_for_memory_is_refused_with_a_way_out(monkeypatch):
    monkeypatch.setattr("phylowidgets.core.memory.available_memory", lambda: 4 * 10**8)
    with pytest.raises(pw.PhyloError, match=r"needs about 0\.[5-9]\d GB.*0\.40 GB is free.*\+PMSF"):
        pw.infer(pw.datasets.load("protein37"), "LG+C60+F+G4", threads=1)
