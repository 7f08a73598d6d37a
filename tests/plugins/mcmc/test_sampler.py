import dataclasses
import pickle
from collections import Counter
from itertools import islice

import numpy as np
import pytest
from cases import bundled
from phylowidgets_mcmc import Posterior, chain, diagnostics
from phylowidgets_mcmc.options import Options
from phylowidgets_mcmc.priors import ParameterPrior
from scipy import signal, stats

import phylowidgets as pw
from phylowidgets import core, host

pytestmark = pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")


def sample(alignment, model, generations, **options):
    options = {"seed": 1, "stop_early": False, "chains": 1} | options
    return pw.infer(alignment, model, method="mcmc", generations=generations, **options).details["posterior"]


def blank(n_taxa):
    return pw.Alignment.from_sequences(dict.fromkeys("abcdefgh"[:n_taxa], "-"), alphabet="dna")


def assert_mean(draws, expected):
    """Within four standard errors, which must be small enough to mean something."""
    error = draws.std() / np.sqrt(diagnostics.effective_sample_size(draws))
    assert error < abs(expected) / 12
    assert draws.mean() == pytest.approx(expected, abs=4 * error)


@pytest.fixture(scope="module")
def fit():
    return pw.infer(
        bundled("primates5")[0], "HKY+G4", method="mcmc", seed=1, chains=1, min_ess=40, max_spread=0.05
    )


def test_with_no_data_it_samples_the_prior_on_trees():
    posterior = sample(blank(6), "JC", 1200, mean_length=0.3, burn_in=0.05)
    counts = Counter(frozenset(tree.splits()) for tree in posterior.trees[::2])
    assert len(counts) == 105 and stats.chisquare(list(counts.values())).pvalue > 0.001
    assert_mean(posterior.kept("tree_length"), 9 * 0.3)
    # A wrong ratio for SPR would shift length between inner and outer branches, or towards one shape.
    assert_mean(np.reshape([tree.lengths[6:-1].mean() for tree in posterior.trees], (2, -1)), 0.3)
    three_cherries = [all(len(s) in (2, 4) for s in tree.splits()) for tree in posterior.trees]
    assert_mean(np.reshape(three_cherries, (2, -1)).astype(float), 15 / 105)
    assert stats.kstest([tree.lengths[0] for tree in posterior.trees[::5]], "expon", (0, 0.3)).pvalue > 0.001


def test_spr_alone_keeps_every_shape_as_likely_as_the_prior_says(monkeypatch):
    monkeypatch.setattr(chain, "_SPR_RADII", (2,))  # The number of targets then varies most with the shape.
    model, n, cherries = pw.model("JC"), 8, []
    problem = pw.Problem(blank(n), model, start_model=model)
    walker = chain.Chain(problem, Options(prior_only=True), ParameterPrior(model, model), 1.0, problem.rng)
    for _ in range(8000):
        for _ in range(4):
            walker._metropolis("SPR", walker._regraft, False)
        cherries.append(sum(side.bit_count() == 2 for side in walker.topology.sides().values()))
    assert_mean(np.reshape(cherries, (2, -1)), n * (n - 1) / (2 * (2 * n - 5)))  # McKenzie and Steel 2000


def test_the_parameters_follow_their_stated_priors():
    posterior = sample(blank(3), "TN93+FO+I+G4", 500, prior_only=True, burn_in=0.2)
    first, second = (posterior.kept(p.name) for p in pw.model("TN93").substitution.parameters)
    assert_mean(first / (1 + first + second), 1 / 3)
    assert_mean(posterior.kept("pi_G") ** 2, 1 / 10)
    assert_mean(posterior.kept("p_invariant"), 0.5)
    assert_mean(posterior.kept("alpha"), 1.02)  # An exponential above the bound 0.02.
    assert "log_likelihood" not in posterior.values and posterior.priors["alpha"] == "exponential with mean 1"


def test_heated_chains_give_the_posterior_that_integration_gives():
    alignment = pw.Alignment.from_sequences({"a": "AACGTAC", "b": "AACGTCA", "c": "CACGTAA", "d": "CACTTCA"})
    lengths = np.random.default_rng(1).exponential(0.1, (5, 60_000))
    p = 0.25 + np.exp(-4 / 3 * lengths)[..., None, None] * (np.eye(4) - 0.25)
    likelihoods = {}
    for split, order in (("cd", [0, 1, 2, 3]), ("bd", [0, 2, 1, 3]), ("bc", [0, 3, 1, 2])):
        likelihoods[frozenset(split)] = np.prod(
            [
                np.einsum("ni,nij,nj->n", p[0, :, a] * p[1, :, b], p[4], p[2, :, c] * p[3, :, d])
                for a, b, c, d in alignment.codes[order].T
            ],
            axis=0,
        )
    total = sum(likelihoods.values())
    posterior = sample(alignment, "JC", 800, chains=2, heat=2, burn_in=0.1)
    assert 0.1 < posterior.acceptance["swap"] < 0.9
    assert_mean(posterior.kept("tree_length"), total @ lengths.sum(axis=0) / total.sum())
    found = dict(zip(posterior.splits.split, posterior.splits.probability, strict=True))
    assert found == pytest.approx(
        {split: x.sum() / total.sum() for split, x in likelihoods.items()}, abs=0.04
    )


def test_each_sample_has_the_likelihood_of_its_own_tree_and_parameters():
    alignment = bundled("primates5")[0]
    posterior = sample(alignment, "GTR+FO+I+R3", 6, chains=2, sample_every=2)
    rows = posterior.samples.drop(columns=["run", "generation", "burn_in"]).to_dict("records")
    assert list(posterior.samples.generation) == [0, 2, 4, 6] * 2
    for tree, row in zip(sum(posterior.run_trees, ()), rows, strict=True):
        value, length = row.pop("log_likelihood"), row.pop("tree_length")
        model = pw.model("GTR+FO+I+R3").with_parameters(**row)
        assert (value, length) == pytest.approx(
            (pw.log_likelihood(alignment, tree, model), tree.total_length)
        )


def test_fixed_and_counted_values_are_not_sampled():
    model = pw.model("HKY{8}+G4")
    assert ParameterPrior(model, model.starting_point(bundled("primates5")[0])).names == ["alpha"]


def test_it_ends_when_the_runs_agree_with_a_consensus_and_a_credible_set(fit):
    posterior = fit.details["posterior"]
    assert fit.converged and not fit.notices and len(posterior.run_trees[0]) < 2000
    assert fit.tree.rf_distance(bundled("primates5")[1]) == 0
    shares = Counter(split for tree in posterior.trees for split in tree.splits())
    assert fit.tree.support["posterior"] == pytest.approx(
        {s: shares[s] / len(posterior.trees) for s in fit.tree.splits()}
    )
    assert fit.model.parameters["kappa"] == pytest.approx(posterior.kept("kappa").mean())
    everything, likely = posterior.credible_set(1), posterior.credible_set(0.5)
    assert everything.cumulative.iloc[-1] == 1 and len(everything) == len(
        {frozenset(t.splits()) for t in posterior.trees}
    )
    assert len(likely) == 1 and pw.Tree.from_newick(likely.newick[1]).rf_distance(fit.tree) == 0


def test_a_posterior_is_saved_pickled_cut_and_shown(tmp_path):
    fit = pw.infer(bundled("primates5")[0], "K80", method="mcmc", seed=1, generations=20, chains=1)
    posterior = fit.details["posterior"]
    fit.save(tmp_path / "mcmc.phylo")
    for copy in (
        pw.load(tmp_path / "mcmc.phylo").details["posterior"],
        pickle.loads(pickle.dumps(posterior)),
    ):
        assert isinstance(copy, Posterior) and copy.table.equals(posterior.table)
    assert len(dataclasses.replace(posterior, n_burn_in=0).trees) == len(posterior.samples)
    assert "exponential with mean 0.1" in posterior._repr_mimebundle_()["text/html"]
    for call in (lambda: posterior.credible_set(95), lambda: posterior.chart("kapa")):
        with pytest.raises(pw.PhyloError, match=r"such as 0.95|Did you mean 'kappa'"):
            call()


def test_runs_that_disagree_are_noticed():
    one, other = (pw.Tree.from_newick(text) for text in ("(a,b,(c,d));", "(a,c,(b,d));"))
    posterior = dataclasses.replace(
        sample(blank(4), "JC", 1),
        run_trees=((one,) * 500, (other,) * 500),
        values={"tree_length": np.random.default_rng(1).random((2, 500))},
    )
    assert posterior.split_spread == pytest.approx(np.std([0, 1], ddof=1))
    assert "differ by 0.707" in posterior.doubts[0] and "of a split" in posterior.doubts[1]


@pytest.mark.parametrize("options", [{"generations": 1}, {"generations": 30}, {"time_limit": 0}])
def test_a_short_or_stopped_run_warns_and_keeps_its_samples(options):
    with pytest.warns(pw.PhyloWarning, match="have not converged"):
        fit = pw.infer(bundled("primates5")[0], "JC", method="mcmc", seed=1, **options)
    assert not fit.converged and fit.tree == fit.details["posterior"].consensus()


def test_a_checkpoint_keeps_the_samples_and_the_chains_go_on(tmp_path):
    alignment, runs = bundled("primates5")[0], []

    def interrupted_once(problem, options):
        steps = host.lookup("method", "mcmc").run(problem, options)
        yield from islice(steps, 3 if not runs else None)
        if not runs:
            raise KeyboardInterrupt

    method = dataclasses.replace(host.lookup("method", "mcmc"), run=interrupted_once)
    for _ in range(2):
        fit = pw.infer(
            alignment, "K80", method=method, seed=1, generations=60, chains=2, checkpoint=tmp_path / "c"
        )
        runs.append(fit.details["posterior"].values["log_likelihood"])
    n_before = runs[0].shape[1]
    assert 10 < n_before < 61 == runs[1].shape[1]
    assert (runs[1][:, :n_before] == runs[0]).all() and runs[1][:, n_before].min() > -2800


def test_a_seed_gives_one_result_and_a_given_topology_is_kept():
    alignment, _ = bundled("primates5")
    tree = next(core.all_trees(alignment.names))
    first, second = (pw.fit(alignment, tree, "K80", method="mcmc", seed=2, generations=10) for _ in range(2))
    assert first.details["posterior"].samples.equals(second.details["posterior"].samples)
    assert {sampled.rf_distance(tree) for sampled in first.details["posterior"].trees} == {0}
    with pytest.raises(pw.PhyloError, match="binary"):
        pw.fit(alignment, pw.Tree.from_parents(alignment.names, [5] * 5 + [-1]), method="mcmc")


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_the_effective_sample_size_of_an_autoregression_is_known(correlation):
    draws = signal.lfilter([1], [1, -correlation], np.random.default_rng(1).normal(size=(2, 50_000)))
    expected = draws.size * (1 - correlation) / (1 + correlation)
    assert diagnostics.effective_sample_size(draws) == pytest.approx(expected, rel=0.1)
    assert diagnostics.scale_reduction(draws) == pytest.approx(1, abs=0.01)
    apart = draws + np.array([[0], [10]])
    assert diagnostics.effective_sample_size(apart) < 10 and diagnostics.scale_reduction(apart) > 2
