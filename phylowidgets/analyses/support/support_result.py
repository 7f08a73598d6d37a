"""The outcome of any measure of branch support."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from phylowidgets.core import Floats, PhyloError, SplitCounts, Tree
from phylowidgets.core.names import match_names
from phylowidgets.core.trees.consensus import with_node_support
from phylowidgets.inference.fit_result import Fit
from phylowidgets.io import Saveable, as_tree

from ..resampling import UNITS
from ..result import Answer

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
class Support(Answer, Saveable, saved_as="support"):
    """The result of `pw.bootstrap`, `pw.sh_alrt` or `pw.transfer_support`.

    Attributes:
        kind: "standard", "ultrafast", "jackknife", "sh_alrt" or "transfer".
        tree: the tree that was asked about, with values in 0..1 in `tree.support[key]`.
        trees: the tree of each replicate, without its branches of no length. SH-aLRT has none.
        replicates: how many were finished.
        converged: False if it was stopped early, or an ultrafast bootstrap did not settle.
        better_tree: one that is more likely than the fit's, if the ultrafast bootstrap came across any.
        resampled: what was drawn: "sites", "genes" or "genes_and_sites".
    """

    kind: str
    tree: Tree
    trees: tuple[Tree, ...]
    replicates: int
    fit: Fit | None = None
    seed: int | None = None
    converged: bool = True
    better_tree: Tree | None = None
    notices: tuple[str, ...] = ()
    resampled: str = "sites"

    @property
    def name(self) -> str:
        """Such as "ultrafast bootstrap"."""
        return KINDS[self.kind][0]

    @property
    def key(self) -> str:
        """Where the values are in `tree.support`: "bootstrap", "jackknife", "sh_alrt" or "transfer"."""
        return KINDS[self.kind][1]

    @property
    def good(self) -> float:
        """The value from which a branch by custom counts as well supported."""
        return KINDS[self.kind][2]

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each inner branch, the weakest first: the taxa on its smaller side, size, length, support."""
        import pandas as pd

        tree, everyone = self.tree.unroot(), frozenset(self.tree.names)
        rows = []
        for node in tree.inner_branches():
            side = min(tree.split(node), everyone - tree.split(node), key=len)
            rows.append(
                (", ".join(sorted(side)), len(side), tree.lengths[node], tree.node_support[self.key][node])
            )
        table = pd.DataFrame(rows, columns=["taxa", "size", "length", "support"])
        return table.sort_values(["support", "size"], kind="stable", ignore_index=True)

    @property
    def reading(self) -> str:
        """How many branches are well supported."""
        if not len(values := self._values):
            return "The tree has no inner branch to support."
        drawn = "" if self.resampled == "sites" else f" that drew {UNITS[self.resampled]}"
        return (
            f"{(values >= self.good - 1e-9).sum()} of {len(values)} inner branches reach {self.good:.0%}, the "
            f"customary mark for the {self.name}, in {self.replicates:,} replicates{drawn}. The weakest has "
            f"{values.min():.0%}."
        )

    def consensus(self, *, threshold: float = 0.5) -> Tree:
        """The consensus of the replicates' trees; see `pw.consensus`."""
        if not self.trees:
            raise PhyloError("SH-aLRT makes no trees, so it has no consensus. Use pw.bootstrap.")
        kind = "support" if self.kind == "transfer" else self.key
        return SplitCounts(self.tree.names, self.trees).consensus(threshold, kind=kind)

    def annotate(self, tree: Tree) -> Tree:
        """Another tree of the same taxa with these values added, as in `bootstrap.annotate(sh_alrt.tree)`.

        A split that `self.tree` lacks gets its frequency in a bootstrap or jackknife, and otherwise no value.
        """
        tree, names = as_tree(tree), self.tree.names
        match_names(tree.names, names, "the tree", "the supported one")
        if self.key in ("bootstrap", "jackknife"):
            return SplitCounts(names, self.trees).annotate(tree, self.key)
        own = {
            mask: self.tree.node_support[self.key][node]
            for node, mask in self.tree.split_masks(names).items()
        }
        return with_node_support(
            tree, self.key, {n: own[m] for n, m in tree.split_masks(names).items() if m in own}
        )

    def __repr__(self) -> str:
        mean = f", mean {self._values.mean():.0%}" if len(self._values) else ""
        return (
            f"<Support: {self.name}, {self.replicates:,} replicates, {len(self._values)} branches{mean}"
            f"{'' if self.converged else ', not converged'}>"
        )

    @property
    def _values(self) -> Floats:
        tree = self.tree.unroot()
        return np.asarray(tree.node_support[self.key][tree.inner_branches()])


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
