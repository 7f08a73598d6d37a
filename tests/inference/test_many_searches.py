"""`model="auto"`, several starts and lists of alignments."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from cases import DATA, bundled

import phylowidgets as pw
from phylowidgets.core import random_tree
from phylowidgets.host import lookup

ALIGNMENT, TREE = bundled("primates5")
QUICK = {"effort": "fast", "threads": 1}


@pytest.fixture
def picky():
    """The default search, able to use only four of the candidates."""
    return replace(
        lookup("method", "ml"), supports=lambda m: m.name in ("GTR+F+G4", "JC", "HKY+F", "HKY+F+G4")
    )


@pytest.mark.parametrize(
    "ask",
    [
        lambda **settings: pw.infer(ALIGNMENT, "auto", **settings),
        lambda **settings: pw.fit(ALIGNMENT, TREE, "AUTO", **settings),
        lambda **settings: pw.start(ALIGNMENT, "auto", **settings).result(),
        lambda **settings: pw.infer([ALIGNMENT], "auto", **settings)[0],
    ],
)
def test_auto_takes_the_best_model_that_the_method_supports(ask, picky):
    fit = ask(method=picky, seed=1, **QUICK)
    assert (fit.model.name, fit.n_parameters, fit.converged) == ("HKY+F+G4", 12, True)
    assert fit.log_likelihood == pytest.approx(-2621.046, abs=0.01)
    assert len(fit.details["model_selection"].table) == 4
    assert "lowest BIC of 4" in fit.describe()


def test_auto_without_time_still_gives_a_tree():
    with pytest.warns(pw.PhyloWarning, match="stopped early"):
        fit = pw.infer(ALIGNMENT, "auto", time_limit=0)
    assert (fit.tree.n_tips, fit.converged) == (5, False)


def test_the_best_of_several_searches_can_be_repeated_alone():
    def guess(problem, options):
        yield problem.step("guess", random_tree(problem.alignment.names, problem.rng))

    method = pw.Method("guess", guess)
    alone = [pw.infer(ALIGNMENT, "JC", method=method, seed=seed) for seed in range(7, 11)]
    with ThreadPoolExecutor(2) as executor:
        best = pw.infer(ALIGNMENT, "JC", method=method, seed=7, searches=4, executor=executor)
    winner = max(alone, key=lambda fit: fit.log_likelihood)
    assert (best.tree, best.seed) == (winner.tree, winner.seed)
    assert list(best.details["searches"].log_likelihood) == [fit.log_likelihood for fit in alone]


def test_a_list_of_starts(tmp_path):
    starts = pw.read_trees(DATA / "primates5_hypotheses.nwk")[2:]
    fit = pw.infer(ALIGNMENT, "HKY+G4", start=starts, checkpoint=tmp_path / "run.phylo", **QUICK)
    assert fit.tree.rf_distance(TREE) == 0
    assert [pw.load(tmp_path / f"run.{number}.phylo").start for number in (1, 2)] == starts


def test_a_list_of_genes_gives_the_fits_of_separate_calls():
    genes = [ALIGNMENT.select(sites=slice(400)), ALIGNMENT.select(sites=slice(400, None))]
    fits = pw.infer(genes, seed=1, **QUICK)
    assert [fit.tree for fit in fits] == [pw.infer(gene, seed=1, **QUICK).tree for gene in genes]
    with pytest.raises(pw.PhyloError, match=r"Alignment 2.*three taxa"):
        pw.infer([ALIGNMENT, ALIGNMENT.select(taxa=["Human", "Gibbon"])])
    with pytest.raises(pw.PhyloError, match="read_alignment"):
        pw.infer(["gene.fasta"])


def test_a_stop_keeps_the_finished_genes_and_the_best_so_far():
    begun, second = [], threading.Event()

    def endless_second(problem, options):
        begun.append(problem)
        yield problem.step("start", TREE)
        while len(begun) == 2:
            second.set()
            threading.Event().wait(0.01)
            yield problem.step("more", TREE)

    job = pw.start_job(
        pw.infer, [ALIGNMENT] * 3, "JC", method=pw.Method("endless", endless_second), threads=1
    )
    assert second.wait(30)
    with pytest.warns(pw.PhyloWarning, match="2 of the 3"):
        job.stop()
        fits = job.result()
    assert [fit and fit.converged for fit in fits] == [True, False, None]


def test_a_job_stops_a_single_search():
    def endless(problem, options):
        while True:
            yield problem.step("more", TREE)

    job = pw.start_job(pw.infer, ALIGNMENT, "JC", method=pw.Method("endless", endless))
    job.stop()
    assert not job.result(timeout=60).converged
