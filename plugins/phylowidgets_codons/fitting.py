"""One test: both models brought to their maxima, and the sites."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import phylowidgets as pw
from phylowidgets.core import silenced

from .omegas import revived
from .options import Pair, TestOptions
from .posteriors import site_posteriors
from .preparation import Gene, prepared
from .result import DnDsTest

_TOLERANCE = 0.005
_LONG_BRANCH = 3.0  # Changes per codon at which synonymous sites are close to saturation.


def test_of_gene(options: TestOptions, settings: dict[str, Any], data: pw.Alignment) -> DnDsTest:
    pair, gene = options.pair, prepared(data, options, settings)
    return tested(gene, pair, options.frequencies, settings)


def fitted(gene: Gene, model: str, start: pw.Fit | None, settings: dict[str, Any]) -> pw.Fit:
    """It begins from the lengths and the values of `start`, whose tree differs at most in its marks."""
    tree = gene.tree if start is None else gene.tree.with_lengths(start.tree.lengths)
    with silenced():  # The fit keeps its notices.
        return pw.fit(
            gene.codons, tree, model, start_model=revived(start.model) if start else None, **settings
        )


def tested(
    gene: Gene,
    pair: Pair,
    frequencies: str,
    settings: dict[str, Any],
    start: pw.Fit | None = None,
    *,
    sites: bool = True,
) -> DnDsTest:
    """`start` is a fit of M0 or M1a, if one is at hand. Each model also tries other starts of its own."""
    if start is None and pair.null not in ("M0", "M1a"):
        start = fitted(gene, f"M0+{frequencies}", None, settings)
    null = fitted(gene, f"{pair.null}+{frequencies}", start, settings)
    alternative = fitted(gene, f"{pair.alternative}+{frequencies}", null, settings)
    gain, values = alternative.log_likelihood - null.log_likelihood, alternative.model.parameters
    is_neutral = values.get("omega_2", values.get("omega_s", 0.0)) < 1.01
    if gain < -_TOLERANCE and alternative.converged:
        mended = pw.lrt(
            null, alternative, threads=1, progress=False
        )  # It goes on from the null's own maximum.
        null, alternative = mended.null, mended.alternative
    elif pair.null != "M0" and gain > (_TOLERANCE if is_neutral else 1):
        # Before a null is rejected, or if the alternative has ended within it, it gets a try from there.
        again = fitted(gene, f"{pair.null}+{frequencies}", alternative, settings)
        null = again if again.log_likelihood > null.log_likelihood + _TOLERANCE else null
    df = alternative.n_parameters - null.n_parameters
    test = DnDsTest(
        title="Test of dN/dS",
        null=null,
        alternative=alternative,
        null_name=null.model.name,
        alternative_name=alternative.model.name,
        df=df,
        mixture=((0, 0.5), (1, 0.5)) if pair.on_bound else ((df, 1.0),),
        notices=(*gene.notices, *alternative.notices, *_doubts(alternative)),
    )
    return replace(test, sites=_site_table(test)) if sites else test


def _site_table(test: DnDsTest) -> pd.DataFrame:
    codons = test.alternative.alignment
    if test.kind == "branch":
        omega, positive = np.full(codons.n_sites, test.omega), np.full(codons.n_sites, np.nan)
    else:
        omega, positive = site_posteriors(test.alternative)
    amino_acids = list(codons.translate().sequence(codons.names[0]))
    sites = np.arange(1, codons.n_sites + 1)
    return pd.DataFrame({"site": sites, "omega": omega, "p_positive": positive, "amino_acid": amino_acids})


def _doubts(fit: pw.Fit) -> list[str]:
    if (longest := float(fit.tree.lengths.max())) < _LONG_BRANCH:
        return []
    return [
        f"A branch has {longest:.1f} changes per codon. Synonymous sites are then saturated, or a sequence is "
        "misaligned, and ω is unreliable."
    ]
