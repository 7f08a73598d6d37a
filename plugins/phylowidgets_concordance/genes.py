"""Gene concordance: how many of the gene trees that could have a branch do have it."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import phylowidgets as pw
from phylowidgets.core import MIN_LENGTH, Floats, collapse_branches
from phylowidgets.host import lookup

from .branches import Branch, clades_of


def gene_factors(
    branches: Sequence[Branch], trees: Sequence[pw.Tree], names: Sequence[str]
) -> dict[str, Floats]:
    """gcf, gDF1, gDF2, gDFP and gN, each (branches,). The shares are NaN where no tree is decisive."""
    counts = np.zeros((len(branches), 4))
    for tree in trees:
        *clades, present = clades_of(tree, names)
        sides = {*clades, *(present ^ clade for clade in clades)}
        for branch, count in zip(branches, counts, strict=True):
            below, above = ([taxa & present for taxa in end if taxa & present] for end in branch)
            if len(below) > 1 and len(above) > 1:
                rivals = [below[0] | above[0], below[0] | above[1]] if branch.is_resolved else []
                found = (number for number, side in enumerate([sum(below), *rivals]) if side in sides)
                count[next(found, 3)] += 1
    decisive = counts.sum(axis=1)
    shares = counts / np.where(decisive > 0, decisive, np.nan)[:, None]
    shares[[not branch.is_resolved for branch in branches], 1:3] = np.nan
    return dict(zip(("gcf", "gDF1", "gDF2", "gDFP"), shares.T, strict=True)) | {"gN": decisive.astype(int)}


def inferred_gene_trees(fit: pw.Fit, context: pw.AnalysisContext) -> tuple[list[pw.Tree], list[str], bool]:
    """A tree for each gene, by the fit's method and its part's model; notices; and whether all were finished."""
    tasks, notices, genes = [], [], list(_genes(fit))
    if merged := [name for name, _, _ in genes if "+" in name and name not in fit.alignment.charsets]:
        notices.append(
            f"The part {merged[0]!r} seems to be of several merged genes, but gets one tree. For a tree of each gene, "
            "fit the tree again without merging, or give gene trees."
        )
    for number, (name, model, data) in enumerate(genes):
        taxa = [taxon for taxon, has_data in zip(data.names, data.has_data, strict=True) if has_data]
        if len(taxa) < 4:
            notices.append(f"The part {name!r} has data for {len(taxa)} taxa, too few for a gene tree.")
        else:
            tasks.append((data.select(taxa=taxa), model, int(context.rng(0, number).integers(2**31))))
    search = partial(_gene_tree, lookup("method", fit.method), dict(fit.options))
    try:
        trees, shortfall = context.map_until_stopped(search, tasks, "gene trees")
    except pw.PhyloError:
        if not context.stopped:
            raise
        trees, shortfall = {}, ("It was stopped before the first gene tree, so there is no gCF.",)
    return list(trees.values()), [*notices, *shortfall], not shortfall


def _genes(fit: pw.Fit) -> Iterator[tuple[str, pw.Model, pw.Alignment]]:
    """The fit's parts. Those that were merged come apart again, if the alignment still knows their genes."""
    charsets, partition = fit.alignment.charsets, dict(fit.model.partition or {})
    for (name, model), data in zip(fit.requested_model.parts.items(), fit.alignment.parts, strict=True):
        members = {gene: np.isin(partition[name], charsets.get(gene, ())) for gene in name.split("+")}
        if len(members) > 1 and np.all(np.sum(list(members.values()), axis=0) == 1):
            yield from (
                (gene, model, data.select(sites=np.flatnonzero(own))) for gene, own in members.items()
            )
        else:
            yield name, model, data


def _gene_tree(
    method: pw.Method, options: dict[str, object], task: tuple[pw.Alignment, pw.Model, int]
) -> pw.Tree:
    data, model, seed = task
    tree = pw.infer(data, model, method=method, seed=seed, threads=1, progress=False, **options).tree.unroot()
    # A branch of no length is an arbitrary choice of the search, and no evidence of the gene's.
    return collapse_branches(
        tree, [node for node in tree.inner_branches() if tree.lengths[node] < 2 * MIN_LENGTH]
    )
