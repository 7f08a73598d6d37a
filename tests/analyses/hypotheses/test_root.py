import numpy as np
import pytest
from cases import bundled
from experiments.lecture import CLOCKLIKE, ONE_WAY

import phylowidgets as pw
from phylowidgets import core

QUICK = {"replicates": 1000, "seed": 1, "threads": 1}


def test_the_best_root_under_a_clock_is_the_outgroup_with_pamls_likelihood():
    fit = pw.fit(*bundled("primates9"), "HKY+G4")
    test = pw.root_test(fit, **QUICK)
    assert test.outgroups[0] == ("lemur", "tarsier") and "lemur + tarsier" in test.reading
    assert test.best.log_likelihood == pytest.approx(-5045.4448, abs=0.005)
    assert len(set(test.labels)) == 15 and "human" not in test.confidence_set() and not test.notices
    row = test.outgroups.index(("gibbon",))
    on_gibbon = pw.clock_test(fit, outgroup="gibbon").null.log_likelihood
    assert test.table.log_likelihood[row] == pytest.approx(on_gibbon, abs=0.005)


def test_without_a_clock_a_one_way_process_shows_the_root():
    uneven = CLOCKLIKE.with_lengths(CLOCKLIKE.lengths * np.where(np.arange(11) == CLOCKLIKE.tip("a"), 4, 1))
    data = pw.simulate(uneven, ONE_WAY, n_sites=20_000, seed=1)
    test = pw.root_test(pw.fit(data, uneven, "UNREST"), **QUICK)
    assert test.outgroups[0] == ("a", "b", "c") and not test.best.clock and "a" not in test.confidence_set()
    last = pw.fit(data, test.trees[-1], "UNREST")
    assert test.table.log_likelihood.iloc[-1] == pytest.approx(last.log_likelihood, abs=0.01)
    assert core.plain_site_log_likelihoods(data, test.tree, test.best.model) == pytest.approx(
        test.site_log_likelihoods[0]
    )
    misled = pw.root_test(test.best, clock=True, **QUICK)
    assert misled.outgroups[0] != ("a", "b", "c") and "reject the clock itself" in misled.notices[0]


def test_a_root_that_is_nearly_as_likely_as_the_best_is_kept():
    """Roots at the end of their branch win no replicate, and the AU test alone gives them p = 0."""
    table = pw.root_test(pw.fit(*bundled("primates9"), "UNREST+G4"), **QUICK).table
    assert table.delta.max() < 2 and table.bp.min() < 0.01 and table.in_confidence_set.all()


def test_what_cannot_tell_a_root_is_refused():
    alignment, tree = bundled("primates5")
    fit = pw.fit(alignment, tree, "JC")
    with pytest.raises(pw.PhyloError, match="reversible, so without a clock"):
        pw.root_test(fit, clock=False)
    with pytest.raises(pw.PhyloError, match="True, False or None"):
        pw.root_test(fit, clock="no")
    with pytest.raises(pw.PhyloError, match="three or more"):
        pw.root_test(pw.fit(alignment.select(taxa=["Human", "Gibbon"]), "(Human,Gibbon);", "JC"))
