from dataclasses import replace

import numpy as np
import pytest
from cases import bundled
from phylohmm_cases import THREE

import phylowidgets as pw
from phylowidgets import core


def test_each_site_has_its_own_difference_and_posterior():
    alignment, tree = bundled("primates5")
    first, second = (pw.fit(alignment, tree, model) for model in ("HKY", "HKY+G4"))
    comparison = pw.compare_sites(first, second)
    one, other = (
        np.exp(core.plain_site_log_likelihoods(alignment, f.tree, f.model)) for f in (first, second)
    )
    assert comparison.table.p_second.to_numpy() == pytest.approx(other / (one + other))
    assert comparison.differences.sum() == pytest.approx(pw.lrt(first, second).statistic / 2, abs=0.01)
    assert comparison.reading == pw.compare_sites(second, first).reading
    gains = np.sort(np.log(other / one))[::-1]
    deciding = next(n for n in range(len(gains)) if gains[n:].sum() <= 0)
    assert f"Without the {deciding} sites" in comparison.reading and "1 more parameter," in comparison.reading


def test_each_gene_favours_the_model_that_made_it():
    tree, models = "((a:0.2,b:0.1):0.1,c:0.3,d:0.2);", {"even": "JC", "transitions": "K80{20}"}
    data = pw.concatenate(
        {gene: pw.simulate(tree, model, n_sites=300, seed=1) for gene, model in models.items()}
    )
    comparison = pw.compare_sites(*(pw.fit(data, tree, model) for model in models.values()))
    assert comparison.parts[["part", "favours"]].to_numpy().tolist() == [
        list(pair) for pair in models.items()
    ]


def test_weights_count_as_copies_of_sites():
    alignment, tree = bundled("primates5")
    weights = np.arange(alignment.n_sites) % 3
    copies = alignment.select(sites=np.arange(alignment.n_sites).repeat(weights))
    weighted, copied = (
        pw.compare_sites(*(pw.fit(data, tree, model) for model in ("JC", "K80")))
        for data in (alignment.with_weights(weights), copies)
    )
    assert weighted.parts.difference[0] == pytest.approx(copied.parts.difference[0], abs=1e-3)
    assert weighted.reading.split("Without")[0] == copied.reading.split("Without")[0]


def test_the_sites_of_a_cpg_favour_dependence():
    data = pw.datasets.load("mammals3").select(sites=slice(3000))
    dependent = pw.fit(data, THREE, "U2S_mammals", approximation="exact")
    comparison = pw.compare_sites(pw.fit(data, THREE, "HKY"), dependent)
    after_c = np.append(False, (data.codes[:, :-1] == 1).all(axis=0))
    kept_cpg = after_c & (data.codes == 2).all(axis=0)
    assert comparison.differences[kept_cpg].mean() < -1 < 0 < comparison.differences[after_c].mean()
    assert "given the sites before it" in comparison.notices[0]
    with pytest.raises(pw.PhyloError, match="is a lower bound"):
        pw.compare_sites(comparison.first, pw.fit(data, THREE, "U2S_mammals"))


@pytest.mark.filterwarnings("ignore::phylowidgets.PhyloWarning")
def test_likelihoods_of_different_things_are_refused():
    alignment, tree = bundled("primates5")
    snps = alignment.select(sites=np.flatnonzero(np.ptp(alignment.codes, axis=0)))
    fit = pw.fit(snps, tree, "JC")
    with pytest.raises(pw.PhyloError, match=r"\+ASC in both"):
        pw.compare_sites(fit, pw.fit(snps, tree, "JC+ASC"))
    with pytest.raises(pw.PhyloError, match="different data"):
        pw.compare_sites(fit, pw.fit(alignment, tree, "JC"))
    assert "has not converged" in pw.compare_sites(fit, replace(fit, converged=False)).notices[0]
