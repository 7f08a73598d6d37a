"""Every shape of model through every verb, analysis, widget and file: each is right, or refuses and says why.

A new kind of model or data is a row of `model_cases.SHAPES`. A new way to use one is a function here.
"""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import cloudpickle
import figures
import numpy as np
import pytest
from model_cases import SHAPES, shaped_case

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.cli import main
from phylowidgets.host import registered

pytestmark = [
    pytest.mark.usefixtures("own_terms"),
    pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning"),
]
QUIET = {"seed": 1, "threads": 1}
USES = {}


@pytest.fixture(autouse=True)
def one_start(monkeypatch):
    """Further starts for classes would take most of the time here, and have tests of their own."""
    monkeypatch.setattr("phylowidgets.core.likelihood.fitting._CAREFUL", 0.0)


def use(function):
    USES[function.__name__] = function


@cache
def fitted(shape):
    data, tree, truth = shaped_case(shape, 1, n_taxa=6)
    return pw.fit(data, tree, SHAPES[shape](), **QUIET), pw.log_likelihood(data, tree, truth)


def plain(fit, tree=None):
    """The log-likelihood by the slow pruning that shares no code with the kernels."""
    return core.plain_site_log_likelihoods(fit.alignment, tree or fit.tree, fit.model).sum()


def shown(value):
    html = value._repr_mimebundle_()["text/html"]
    assert "<b>:" not in html and "s <b>" not in html  # A part's name holds markup.
    return html


def is_kept(result, tmp_path):
    """It shows itself, and comes back from a file."""
    result.save(tmp_path / "result.phylo")
    back = pw.load(tmp_path / "result.phylo")
    assert back.table.equals(result.table)
    assert shown(back).partition("<img")[0] == shown(result).partition("<img")[0]
    return back


def another_tree(fit):
    tree = fit.tree
    return pw.Tree.from_parents(
        np.roll(tree.names, 1).tolist(), tree.parents, tree.lengths, rooted=tree.rooted
    )


@use
def fitting(fit, truth, tmp_path):
    assert fit.log_likelihood == pytest.approx(plain(fit), abs=1e-7)
    assert fit.log_likelihood > truth
    assert fit.parts["log_likelihood"].sum() == pytest.approx(fit.log_likelihood)
    assert np.average(fit.parts["rate"], weights=fit.parts["sites"]) == pytest.approx(1, abs=0.05)
    assert all(part.name in fit.describe() for part in fit.model.parts.values())


@use
def saving(fit, truth, tmp_path):
    for back in (is_kept(fit, tmp_path), pickle.loads(cloudpickle.dumps(fit))):
        assert (back.model, back.requested_model, back.alignment) == (
            fit.model,
            fit.requested_model,
            fit.alignment,
        )
        assert pw.log_likelihood(back.alignment, back.tree, back.model) == pytest.approx(
            fit.log_likelihood, abs=1e-8
        )
        assert back.describe() == fit.describe()


@use
def searching(fit, truth, tmp_path):
    settings = {**QUIET, "effort": "fast", "checkpoint": tmp_path / "search"}
    stopped = pw.infer(fit.alignment, fit.requested_model, time_limit=0, **settings)
    found = pw.infer(fit.alignment, fit.requested_model, **settings)
    assert found.converged and not stopped.converged
    assert found.log_likelihood == pytest.approx(plain(found), abs=1e-7)
    assert found.log_likelihood > fit.log_likelihood - 0.5


@use
def every_other_method(fit, truth, tmp_path):
    for method in registered("method"):
        try:
            found = pw.infer(fit.alignment, fit.requested_model, method=method, time_limit=0.05, **QUIET)
        except pw.PhyloError as error:
            assert "cannot use" in str(error) or "marked" in str(error), method.name
        else:
            assert found.log_likelihood == pytest.approx(plain(found), abs=1e-7), method.name


def supports(fit, support, tmp_path):
    (values,) = is_kept(support, tmp_path).tree.support.values()
    assert set(values) == set(fit.tree.splits())
    assert 0 <= min(values.values()) <= max(values.values()) <= 1
    assert max(values.values()) > 0.6


@use
def ultrafast_bootstrap(fit, truth, tmp_path):
    supports(fit, pw.bootstrap(fit, replicates=100, **QUIET), tmp_path)


@use
def standard_bootstrap(fit, truth, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        supports(
            fit,
            pw.bootstrap(fit, kind="standard", replicates=2, seed=1, executor=pool, effort="fast"),
            tmp_path,
        )


@use
def bootstrap_of_genes(fit, truth, tmp_path):
    supports(
        fit,
        pw.bootstrap(fit, kind="jackknife", resample="genes", replicates=2, effort="fast", **QUIET),
        tmp_path,
    )


@use
def sh_alrt(fit, truth, tmp_path):
    supports(fit, pw.sh_alrt(fit, replicates=100, **QUIET), tmp_path)


@use
def likelihood_ratio(fit, truth, tmp_path):
    part = next(p for p in fit.requested_model.free_parameters if p.name.endswith(("kappa", "alpha")))
    null = pw.fit(fit.alignment, fit.tree, fit.requested_model.with_parameters(**{part.name: 1.0}), **QUIET)
    test = is_kept(pw.lrt(null, fit), tmp_path)
    assert test.df == 1
    assert test.statistic == pytest.approx(2 * (plain(test.alternative) - plain(test.null)), abs=1e-6)
    assert "Null" in shown(pw.LRTWidget(test)) or "null" in shown(pw.LRTWidget(test))
    assert 0 < pw.lrt(null, fit, replicates=1, **QUIET).p_value <= 1


@use
def clock(fit, truth, tmp_path):
    test = is_kept(
        pw.clock_test(
            fit,
            outgroup=fit.tree.names[0] if fit.model.partition and fit.model.reversible else None,
            threads=1,
        ),
        tmp_path,
    )
    assert test.null.log_likelihood == pytest.approx(plain(test.null), abs=1e-7)
    assert test.null.log_likelihood < test.alternative.log_likelihood
    assert test.df == test.alternative.n_parameters - test.null.n_parameters > 0
    assert np.ptp(test.null.tree.depths[: fit.tree.n_tips]) < 1e-6


@use
def root(fit, truth, tmp_path):
    small = pw.fit(fit.alignment, fit.tree, fit.model, **QUIET)  # With fixed parameters it is quicker.
    test = is_kept(pw.root_test(small, replicates=100, **QUIET), tmp_path)
    assert len(set(test.outgroups)) == len(test.labels) == 2 * fit.tree.n_tips - 3
    assert test.table["log_likelihood"].tolist() == pytest.approx(
        [plain(small, t) for t in test.trees], abs=1e-6
    )
    assert test.best.clock == fit.model.reversible == (np.ptp(test.tree.depths[: fit.tree.n_tips]) < 1e-6)


@use
def sites_by_model(fit, truth, tmp_path):
    stretched = fit.tree.with_lengths(2 * fit.tree.lengths)
    logs = core.plain_site_log_likelihoods(fit.alignment, stretched, fit.model)
    comparison = is_kept(
        pw.compare_sites(replace(fit, tree=stretched, site_log_likelihoods=logs), fit), tmp_path
    )
    assert comparison.parts["difference"].sum() == pytest.approx(plain(fit) - logs.sum(), abs=1e-6)
    assert len(comparison.parts) == len(fit.model.parts)


@use
def tree_tests(fit, truth, tmp_path):
    trees = {"true": fit.tree, "other": another_tree(fit)}
    comparison = pw.compare_trees(fit.alignment, trees, fit.requested_model, replicates=200, **QUIET)
    totals = is_kept(comparison, tmp_path).table["log_likelihood"].tolist()
    assert totals == pytest.approx([plain(comparison.best, tree) for tree in comparison.trees], abs=1e-6)
    assert comparison.parts[["tree true", "tree other"]].sum().tolist() == pytest.approx(totals)
    assert totals[0] == pytest.approx(fit.log_likelihood, abs=0.3)
    assert comparison.chart(by="part").to_dict()


@use
def sowh(fit, truth, tmp_path):
    test = pw.sowh_test(
        fit.alignment, another_tree(fit), fit.requested_model, replicates=1, effort="fast", **QUIET
    )
    assert test.statistic == pytest.approx(2 * (plain(test.alternative) - plain(test.null)), abs=1e-6)


@use
def site_rates(fit, truth, tmp_path):
    rates = is_kept(pw.site_rates(fit), tmp_path)
    assert rates.posteriors.sum(axis=1) == pytest.approx(1)
    if "conditioning" not in fit.model.features:  # At a maximum, the posterior mean rate is the prior's.
        assert rates.rates.mean() == pytest.approx(1, abs=0.1)


@use
def ancestors(fit, truth, tmp_path):
    states = is_kept(pw.ancestral_states(fit), tmp_path)
    for node in states.nodes:
        assert states.probabilities(node).sum(axis=1) == pytest.approx(1)
    assert len(states.sequence(states.nodes[0])) == len(fit.alignment.sequence(fit.tree.names[0]))


@use
def quartets(fit, truth, tmp_path):
    mapping = is_kept(pw.likelihood_mapping(fit, **QUIET), tmp_path)
    assert mapping.weights.sum(axis=1) == pytest.approx(np.ones(15))
    assert mapping.table["share"][:3].sum() > 0.5


@use
def choice_of_models(fit, truth, tmp_path):
    selection = pw.select_model(fit.alignment, fit.tree, [fit.requested_model], **QUIET)
    assert is_kept(selection, tmp_path).best.bic == pytest.approx(fit.bic, abs=0.5)
    assert pw.SelectionWidget(selection).fit.model == selection.best.model


@use
def simulation(fit, truth, tmp_path):
    data = pw.simulate(fit.tree, fit.model, n_sites=240, seed=2)
    assert (data.alphabet, data.charsets) == (fit.alignment.alphabet, dict(fit.model.partition or {}))
    assert pw.log_likelihood(data, fit.tree, fit.model) == pytest.approx(fit.log_likelihood, rel=0.2)


@use
def editing(fit, truth, tmp_path):
    widget = pw.TreeWidget(fit)
    widget.swap(fit.tree.clade(fit.tree.inner_branches()[0]))
    edited = widget.fit
    assert edited.log_likelihood == pytest.approx(plain(edited), abs=1e-6)
    changes = (edited.parts["log_likelihood"] - fit.parts["log_likelihood"]).tolist()
    assert list(widget.part_changes.values()) == pytest.approx(changes if fit.model.partition else [])
    assert shown(widget)
    widget.undo()
    assert widget.fit.log_likelihood == fit.log_likelihood


@use
def figure(fit, truth, tmp_path):
    fit.save(tmp_path / "fit.phylo")
    flags = ["draw", str(tmp_path / "fit.phylo"), "-o", str(tmp_path / "tree.svg"), "--track", "alignment"]
    assert main(flags) == 0
    svg = (tmp_path / "tree.svg").read_text()
    assert svg == pw.TreeWidget(fit, tracks=["alignment"]).to_svg()
    assert set(fit.tree.names) <= set(figures.words(svg))


@use
def concordance(fit, truth, tmp_path):
    factors = is_kept(pw.concordance(fit, **QUIET), tmp_path)
    assert set(factors.tree.support) == ({"gcf", "scf"} if fit.model.partition else {"scf"})
    assert set(factors.tree.support["scf"]) == set(fit.tree.splits())
    assert factors.table["scf"].mean() > 1 / 3


@use
def commands(fit, truth, tmp_path):
    fit.save(tmp_path / "fit.phylo")
    assert main(["site-rates", str(tmp_path / "fit.phylo"), "-q", "-o", str(tmp_path / "out")]) == 0
    assert pw.load(tmp_path / "out.phylo").table.equals(pw.site_rates(fit).table)


@use
def site_classes(fit, truth, tmp_path):
    classes = is_kept(pw.site_classes(fit), tmp_path)
    assert classes.posteriors.sum(axis=1) == pytest.approx(1)


@use
def monophyly(fit, truth, tmp_path):
    group = min(fit.tree.splits(), key=sorted)
    quick = replace(fit, options={"effort": "fast"})
    test = is_kept(pw.monophyly_test(quick, group, replicates=100, **QUIET), tmp_path)
    assert group in test.with_group.tree.splits() - test.without_group.tree.splits()
    assert test.without_group.log_likelihood == pytest.approx(plain(test.without_group), abs=1e-6)


@use
def viewing(fit, truth, tmp_path):
    assert shown(pw.AlignmentWidget(fit.alignment)) and shown(pw.TraceWidget(fit))
    for name, part in fit.model.parts.items():
        matrices = [q for p in part.numbers.parts[0].processes for q in (p.rate_matrix, *p.marked.values())]
        for number, matrix in enumerate(matrices):
            widget = pw.ModelWidget(fit, part=name, matrix=number)
            assert widget._shown["rates"] == matrix.tolist()
            assert shown(widget)
            for slider in widget._shown["sliders"]:
                widget._slid = [slider["name"], 0.9 + 0.2 * (slider["low"] >= 1)]
                assert widget.model.parts[name].parameters[slider["name"]] == pytest.approx(widget._slid[1])


UNPARTITIONED = ["mixture", "variable sites", "site profiles", "marked branches", "wide symbols"]
UNPARTITIONED += ["codons", "codon branches"]
REFUSED = {(shape, "bootstrap_of_genes"): "has only one" for shape in UNPARTITIONED}
REFUSED |= {
    (shape, name): "tries other trees|a search has none|has only one|the tree has none"
    for shape in ("marked branches", "codon branches")
    for name in USES
    if "bootstrap" in name
    or name in ("searching", "sh_alrt", "tree_tests", "sowh", "quartets", "editing", "monophyly")
}
REFUSED |= {
    (shape, "site_classes"): "no mixture"
    for shape in SHAPES
    if shape not in ("mixture", "all in parts", "codons", "codon branches", "codon parts")
}
REFUSED |= {
    ("site profiles", name): "the mixture that they come from"
    for name in ("likelihood_ratio", "sowh", "quartets", "choice_of_models", "simulation")
}


@pytest.mark.parametrize("name", USES)
@pytest.mark.parametrize(  # One worker takes all uses of a shape, so that it is fitted once.
    "shape", [pytest.param(shape, marks=pytest.mark.xdist_group(shape)) for shape in SHAPES]
)
def test_it_is_right_or_refuses(shape, name, tmp_path):
    fit, truth = fitted(shape)
    if (shape, name) in REFUSED:
        with pytest.raises(pw.PhyloError, match=REFUSED[shape, name]):
            USES[name](fit, truth, tmp_path)
    else:
        USES[name](fit, truth, tmp_path)
