"""Both factors for each branch of a fit, and what they say."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Floats

from .branches import branches_of
from .genes import gene_factors, inferred_gene_trees
from .sites import site_factors

_NO_GENES = (
    "The fit has no parts and no gene trees were given, so there is no gCF. Fit a partitioned model, or give "
    "gene trees."
)


def concordance_factors(
    fit: pw.Fit,
    gene_trees: Sequence[pw.Tree] | None,
    context: pw.AnalysisContext,
    *,
    quartets: int,
    skip_undecided: bool,
) -> pw.Support:
    tree, names = fit.tree, sorted(fit.tree.names)
    by_split = branches_of(tree.unroot(), names)
    if not by_split:
        raise pw.PhyloError(
            "The tree has no inner branch for genes or sites to agree with. It takes four taxa."
        )
    branches = list(by_split.values())
    # The sites first, as they are quick: a stop among the gene trees then still leaves a result.
    factors, decided = site_factors(branches, fit.alignment.select(taxa=names), quartets, context)
    if not skip_undecided:
        factors |= {name: factors[name] * decided for name in factors}
    trees, notices, complete = list(gene_trees or ()), list[str](), True
    if gene_trees is None and (len(fit.model.parts) > 1 or "+" in next(iter(fit.model.parts))):
        trees, notices, complete = inferred_gene_trees(fit, context)
    elif gene_trees is None:
        notices = [_NO_GENES]
    if not skip_undecided and (lowered := int(((decided > 0) & (decided < 0.95)).sum())):
        notices.append(
            f"At {lowered} of the branches, over 5% of the quartets have no decisive site, for lack of data or of "
            "variation. As in IQ-TREE they count as 0, which lowers sCF, sDF1 and sDF2 alike. The option "
            "skip_undecided leaves them out."
        )
    if trees:
        factors = gene_factors(branches, trees, names) | factors
    row_of = {split: row for row, split in enumerate(by_split)}
    rows = {node: row_of[split] for node, split in tree.split_masks(names).items()}
    columns = {name: _by_node(values, rows, tree.n_nodes) for name, values in factors.items()}
    # Rounded on the tree, for the sake of its Newick labels. The table has all the digits.
    kinds = {kind: columns[kind].round(4) for kind in ("gcf", "scf") if kind in columns}
    earlier = {kind: values for kind, values in tree.node_support.items() if kind not in ("gcf", "scf")}
    return pw.Support(
        kind="concordance factors",
        tree=replace(tree, node_support=earlier | kinds),
        keys=tuple(kinds),
        columns=columns,
        explanation=_reading(factors, len(trees), inferred=gene_trees is None),
        trees=tuple(trees),
        fit=fit,
        seed=context.seed,
        converged=complete,
        notices=tuple(notices),
    )


def _by_node(values: Floats, rows: Mapping[int, int], n_nodes: int) -> Floats:
    spread = np.full(n_nodes, np.nan if values.dtype.kind == "f" else 0)
    spread[list(rows)] = values[list(rows.values())]
    spread.flags.writeable = False
    return spread


def _reading(factors: Mapping[str, Floats], n_trees: int, *, inferred: bool) -> str:
    sentences = []
    if n_trees:
        trees = f"{n_trees:,} gene tree{'s' * (n_trees > 1)}" + ", which were inferred" * inferred
        sentences += [
            f"gCF is the share of the decisive gene trees that have a branch (gN of the {trees}).",
            _spread("gCF", factors["gcf"], factors["gDF1"], factors["gDF2"], "gene tree"),
        ]
    sentences += [
        "sCF is the share of the decisive sites (sN on average) that side with a branch; by chance it is a third.",
        _spread("sCF", factors["scf"], factors["sDF1"], factors["sDF2"], "site"),
        "gDF1, gDF2, sDF1 and sDF2 are the shares for the two other ways to join the four groups around a branch, "
        "and gDFP is that of the gene trees with none of the three."
        if n_trees
        else "sDF1 and sDF2 are the shares for the two other ways to join the four groups around a branch.",
        "The factors measure agreement in the data, not confidence: a branch can have full bootstrap support and "
        "low concordance.",
    ]
    return " ".join(sentences)


def _spread(name: str, own: Floats, first: Floats, second: Floats, voter: str) -> str:
    if not (known := own[~np.isnan(own)]).size:
        return f"No {voter} is decisive for any branch."
    outvoted, undecided = int((np.fmax(first, second) > own).sum()), len(own) - len(known)
    return (
        f"{name} runs from {known.min():.0%} to {known.max():.0%}, and an alternative has more at "
        f"{outvoted or 'none'} of the {len(own)} inner branches"
        + f"; no {voter} is decisive for {undecided} of them" * bool(undecided)
        + "."
    )
