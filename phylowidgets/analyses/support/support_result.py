"""The outcome of any measure of branch support."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from phylowidgets.core import Floats, PhyloError, SplitCounts, Tree
from phylowidgets.core.names import match_names, one_or_many
from phylowidgets.core.trees.consensus import with_node_support
from phylowidgets.inference.fit_result import Fit
from phylowidgets.io import as_tree

from ..resampling import UNITS
from ..result import AnalysisResult

if TYPE_CHECKING:
    import pandas as pd

# For each kind: its name in a sentence, its key in `tree.support`, and the value that by custom is good support.
KINDS = {
    "standard": ("standard bootstrap", "bootstrap", 0.7),
    "ultrafast": ("ultrafast bootstrap", "bootstrap", 0.95),
    "jackknife": ("jackknife", "jackknife", 0.7),
    "sh_alrt": ("SH-aLRT", "sh_alrt", 0.8),
    "transfer": ("transfer support", "transfer", 0.7),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Support(AnalysisResult, saved_as="support"):
    """The result of `pw.bootstrap`, `pw.sh_alrt`, `pw.transfer_support` or `pw.concordance`.

    A plugin makes one of its own kind with `pw.Support(kind="my measure", tree=tree, keys=("mine",))`.

    Attributes:
        kind: "standard", "ultrafast", "jackknife", "sh_alrt" or "transfer", or the name of any other in a sentence.
        tree: the tree that was asked about, with values in 0..1 in `tree.support[key]`.
        keys: the kinds in `tree.support` that are this result's, such as ("gcf", "scf").
        columns: further columns of `table`, each with a value for every node of `tree`.
        explanation: the `reading`, if it is not to be the usual one.
        trees: the tree of each replicate or gene, without its branches of no length. SH-aLRT has none.
        replicates: how many were finished.
        converged: False if it was stopped early, or an ultrafast bootstrap did not settle.
        better_tree: one that is more likely than the fit's, if the ultrafast bootstrap came across any.
        resampled: what was drawn: "sites", "genes" or "genes_and_sites".
    """

    kind: str
    tree: Tree
    trees: tuple[Tree, ...] = ()
    replicates: int = 0
    fit: Fit | None = None
    seed: int | None = None
    converged: bool = True
    better_tree: Tree | None = None
    notices: tuple[str, ...] = ()
    resampled: str = "sites"
    keys: tuple[str, ...] = ()
    columns: Mapping[str, Floats] = field(default_factory=dict)
    explanation: str = ""

    def __post_init__(self) -> None:
        usual = KINDS[self.kind][1] if self.kind in KINDS else self.kind
        self._set("keys", tuple(one_or_many(self.keys)) or (usual,))
        for key in self.keys:
            if key not in self.tree.node_support:
                raise PhyloError(
                    f"The tree has no support of the kind {key!r}. Add it with tree.with_support."
                )
        for name, values in self.columns.items():
            if len(values) != self.tree.n_nodes:
                raise PhyloError(
                    f"The column {name!r} needs a value for each of the {self.tree.n_nodes} nodes."
                )

    @property
    def name(self) -> str:
        """Such as "ultrafast bootstrap"."""
        return KINDS[self.kind][0] if self.kind in KINDS else self.kind

    @property
    def title(self) -> str:
        """The name, as a heading."""
        return self.name[:1].upper() + self.name[1:]

    @property
    def key(self) -> str:
        """Where the values are in `tree.support`, such as "bootstrap" or "sh_alrt": the first of `keys`."""
        return self.keys[0]

    @property
    def good(self) -> float:
        """The value from which a branch by custom counts as well supported; NaN if there is no custom."""
        return KINDS[self.kind][2] if self.kind in KINDS else np.nan

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each inner branch, the weakest first: the taxa on its smaller side, size, length and support.

        A kind other than the five built-in ones has a column for each of its `keys` in place of "support".
        """
        import pandas as pd

        tree, everyone = self.tree.unroot(), frozenset(self.tree.names)
        node_of = {mask: node for node, mask in self.tree.split_masks(tree.names).items()}
        masks = tree.split_masks(tree.names)
        sides = [min(tree.split(node), everyone - tree.split(node), key=len) for node in masks]
        first = "support" if self.kind in KINDS else self.key
        values = {first: self.tree.node_support[self.key], **self.columns}
        values |= {key: self.tree.node_support[key] for key in self.keys[1:] if key not in values}
        nodes = [node_of[mask] for mask in masks.values()]
        table = pd.DataFrame(
            {
                "taxa": [", ".join(sorted(side)) for side in sides],
                "size": list(map(len, sides)),
                "length": tree.lengths[list(masks)],
                **{name: np.asarray(column)[nodes] for name, column in values.items()},
            }
        )
        return table.sort_values([first, "size"], kind="stable", ignore_index=True)

    @property
    def reading(self) -> str:
        """How many branches are well supported."""
        if self.explanation:
            return self.explanation
        if not len(values := self._values):
            return "The tree has no inner branch to support."
        if self.kind not in KINDS:
            span = f"from {values.min():.0%} to {values.max():.0%}"
            return f"Over {len(values)} inner branches, the {self.name} runs {span}."
        drawn = "" if self.resampled == "sites" else f" that drew {UNITS[self.resampled]}"
        return (
            f"{(values >= self.good - 1e-9).sum()} of {len(values)} inner branches reach {self.good:.0%}, the "
            f"customary mark for the {self.name}, in {self.replicates:,} replicates{drawn}. The weakest has "
            f"{values.min():.0%}."
        )

    def consensus(self, *, threshold: float = 0.5) -> Tree:
        """The consensus of the replicates' trees; see `pw.consensus`."""
        if not self.trees:
            raise PhyloError(
                f"The {self.name} came with no trees, so there is no consensus. Use pw.bootstrap."
            )
        kind = self.key if self.key in ("bootstrap", "jackknife") else "support"
        return SplitCounts(self.tree.names, self.trees).consensus(threshold, kind=kind)

    def annotate(self, tree: Tree) -> Tree:
        """Another tree of the same taxa with these values added, as in `bootstrap.annotate(sh_alrt.tree)`.

        A split that `self.tree` lacks gets its frequency in a bootstrap or jackknife, and otherwise no value.
        """
        tree, names = as_tree(tree), self.tree.names
        match_names(tree.names, names, "the tree", "the supported one")
        if self.key in ("bootstrap", "jackknife"):
            return SplitCounts(names, self.trees).annotate(tree, self.key)
        node_of = {mask: node for node, mask in self.tree.split_masks(names).items()}
        shared = {node: node_of[mask] for node, mask in tree.split_masks(names).items() if mask in node_of}
        for key in self.keys:
            values = self.tree.node_support[key]
            tree = with_node_support(tree, key, {node: values[own] for node, own in shared.items()})
        return tree

    def __repr__(self) -> str:
        which = f" {self.key}" * (len(self.keys) > 1)
        mean = f", mean{which} {self._values.mean():.0%}" if len(self._values) else ""
        replicates = f", {self.replicates:,} replicates" * bool(self.replicates)
        return (
            f"<Support: {self.name}{replicates}, {len(self._values)} branches{mean}"
            f"{'' if self.converged else ', not converged'}>"
        )

    @property
    def _values(self) -> Floats:
        """Of the first kind, for the branches that have one."""
        tree = self.tree.unroot()
        values = tree.node_support[self.key][tree.inner_branches()]
        return np.asarray(values[~np.isnan(values)])


def counted_support(kind: str, fit: Fit, trees: list[Tree], seed: int) -> Support:
    """The share of the trees that have each split of the fit's."""
    counts = SplitCounts(fit.tree.names)
    for tree, repeats in with_repeats(trees):
        counts.add(tree, repeats)
    supported = counts.annotate(fit.tree, KINDS[kind][1])
    return Support(kind=kind, tree=supported, trees=tuple(trees), replicates=len(trees), fit=fit, seed=seed)


def with_repeats(trees: Sequence[Tree]) -> list[tuple[Tree, int]]:
    """The replicates of an ultrafast bootstrap share their trees, and each of those needs to be looked at once."""
    by_identity = {id(tree): tree for tree in trees}
    return [(by_identity[key], repeats) for key, repeats in Counter(map(id, trees)).items()]
