"""Marginal reconstruction of ancestral sequences (Yang, Kumar and Nei 1995)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Alignment, Floats, Likelihood, PhyloError, Tree, suggest
from phylowidgets.core.arrays import frozen
from phylowidgets.core.data.mixed_alphabet import MixedAlphabet
from phylowidgets.core.display import views
from phylowidgets.core.memory import require_memory
from phylowidgets.core.models.profiles import profiles_of
from phylowidgets.core.trees.ordering import common_ancestor
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.refitting import check_site_fit

from ..result import AnalysisResult

if TYPE_CHECKING:
    import pandas as pd

_SURE = 0.95
_VISIBLE = 0.05  # States that no tip has, and no ancestor with this probability, share one slice of a pie.

Ancestor = str | Iterable[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AncestralStates(AnalysisResult, saved_as="ancestral_states"):
    """The result of `pw.ancestral_states`. Name an ancestor by its label, or by taxa whose last common one it is.

    Attributes:
        tree: with a label on every inner node.
        pattern_probabilities: (inner nodes, patterns, states); `probabilities` gives them by site.
    """

    fit: Fit
    tree: Tree
    pattern_probabilities: Floats

    @property
    def nodes(self) -> tuple[str, ...]:
        """The labels of the inner nodes; the root is last."""
        return tuple(self.tree.labels[node] for node in range(self.tree.n_tips, self.tree.n_nodes))

    def node(self, ancestor: Ancestor) -> str:
        """The label of an ancestor. Of an unrooted tree, the node that it is drawn from counts as the root."""
        if isinstance(ancestor, str):
            if ancestor not in self.nodes:
                raise PhyloError(
                    f"No ancestor is labelled {ancestor!r}. {suggest(ancestor, self.nodes)} A list of two or more "
                    "taxa names their last common ancestor."
                )
            return ancestor
        taxa = list(ancestor)
        if len({self.tree.tip(name) for name in taxa}) < 2:
            raise PhyloError("It takes two or more taxa to name their last common ancestor.")
        return self.tree.labels[common_ancestor(self.tree, taxa)]

    def probabilities(self, ancestor: Ancestor) -> Floats:
        """(sites, states), with the states in the order of the alphabet."""
        row = self.nodes.index(self.node(ancestor))
        return np.asarray(self.pattern_probabilities[row, self.fit.alignment.patterns.of_site])

    def sequence(self, ancestor: Ancestor) -> str:
        """The most probable state at each site. Gaps are missing data, so an ancestor has none."""
        return self.fit.alignment.alphabet.decode(self.probabilities(ancestor).argmax(axis=1))

    @property
    def alignment(self) -> Alignment:
        """The most probable sequences of all ancestors, for `pw.write_alignment`."""
        data = self.fit.alignment
        codes = self.pattern_probabilities.argmax(axis=2).astype(np.uint8)[:, data.patterns.of_site]
        return Alignment(self.nodes, codes, data.alphabet)

    @property
    def table(self) -> "pd.DataFrame":
        """For each node and site (from 1): the most probable state, its probability, and p_A, p_C, … for all."""
        import pandas as pd

        data, states = self.fit.alignment, list(self.fit.alignment.alphabet.states)
        size = 24 * len(self.nodes) * data.n_sites * (len(states) + 4)
        require_memory(
            size, "The table of all ancestors", "Take one at a time, with .probabilities(ancestor)."
        )
        flat = self.pattern_probabilities[:, data.patterns.of_site].reshape(-1, len(states))
        return pd.DataFrame(
            {
                "node": np.repeat(np.array(self.nodes, dtype=object), data.n_sites),
                "site": np.tile(np.arange(1, data.n_sites + 1), len(self.nodes)),
                "state": np.array(states, dtype=object)[flat.argmax(axis=1)],
                "probability": flat.max(axis=1),
                # In a mixed alignment a letter may stand for two states, of which a site can have only one.
                **{f"p_{state}": flat[:, np.array(states) == state].sum(axis=1) for state in states},
            }
        )

    @property
    def reading(self) -> str:
        """How certain the reconstruction is."""
        weights = self.fit.alignment.patterns.weights
        sure = (self.pattern_probabilities.max(axis=2) >= _SURE) @ weights / weights.sum()
        return (
            f"{sure.mean():.0%} of the states at {len(sure)} ancestors have a probability of {_SURE} or more. "
            f"The least certain ancestor is {self.nodes[int(sure.argmin())]}, with {sure.min():.0%}."
        )

    def chart(self, **options: Any) -> Any:
        """How certain each ancestor is or, with `ancestor=`, how certain each of its sites is."""
        return super().chart(**options)

    def draw(self, site: int, **attributes: Any) -> Any:
        """A `TreeWidget` of one site or character, from 0: the tips' states, and a pie for each ancestor's."""
        import pandas as pd

        data = self.fit.alignment
        if not (isinstance(site, int | np.integer) and 0 <= site < data.n_sites):
            raise PhyloError(f"There is no site {site!r}. Give one from 0 to {data.n_sites - 1}.")
        symbols, chances = data.alphabet.symbols, self.pattern_probabilities[:, data.patterns.of_site[site]]
        codes = zip(data.names, data.codes[:, site].tolist(), strict=True)
        tips = {name: symbols[code] for name, code in codes if code < data.alphabet.missing_code}
        pies = (
            pd.DataFrame(chances.T, index=list(data.alphabet.states), columns=self.nodes)
            .groupby(level=0)
            .sum()
            .T
        )
        rare = (pies.max() < _VISIBLE) & ~pies.columns.isin(list(tips.values()))
        pies = pies.loc[:, ~rare].assign(
            **{"others": pies.loc[:, rare].sum(axis=1)} if pies.loc[:, rare].any(axis=None) else {}
        )
        shown = {"colors": tips, "pies": pies, "titles": [f"Site {site + 1}"]}
        return views().tree_widget(self.tree, **shown | attributes)

    def __repr__(self) -> str:
        return f"<AncestralStates: {len(self.nodes)} ancestors × {self.fit.alignment.n_sites:,} sites>"


def ancestral_states(fit: Fit, *, outgroup: Ancestor | None = None) -> AncestralStates:
    """The probability of each state at each inner node and site, given the fit.

    Args:
        outgroup: roots the tree first, in the middle of the outgroup's branch, which adds the root as an ancestor.
    """
    fit = check_site_fit(fit, "pw.ancestral_states")
    if outgroup is not None and not fit.model.numbers.symmetric:
        raise PhyloError(
            f"{fit.model.name} is not reversible or has marked branches, so its root cannot be moved. Leave "
            "out outgroup=, or fit fit.tree.reroot(outgroup) first."
        )
    tree = _labelled(fit.tree if outgroup is None else fit.tree.reroot(outgroup))
    data = replace(fit.alignment, site_weights=None)
    size = 32 * (tree.n_nodes - tree.n_tips) * len(data.patterns) * data.alphabet.n_states
    require_memory(size, "Reconstructing the ancestors", "Take part of the alignment at a time.")
    patterns = data.patterns
    probabilities = np.zeros((tree.n_nodes - tree.n_tips, len(patterns), data.alphabet.n_states))
    results = Likelihood(data, tree).evaluate(fit.model, marginals=True).parts
    for own, span, mixture, result in zip(
        data.parts, patterns.spans, fit.model.numbers.parts, results, strict=True
    ):
        # At an invariant site every ancestor has the state that the tips share.
        shared = own.patterns.common_states * (
            profiles_of(mixture, own).frequencies if mixture.profiles else mixture.invariant
        )
        invariant = (
            shared * (result.category_posteriors[-1] / np.maximum(shared.sum(axis=1), 1e-300))[:, None]
        )
        variable = (result.marginals / own.patterns.weights).transpose(0, 2, 1)
        first = (
            int(data.alphabet.codes_of(own.alphabet)[0]) if isinstance(data.alphabet, MixedAlphabet) else 0
        )
        probabilities[:, span, first : first + mixture.n_states] = variable + invariant
    return AncestralStates(fit=fit, tree=tree, pattern_probabilities=frozen(probabilities))


def _labelled(tree: Tree) -> Tree:
    """Labels that the tree has are kept, unless a tip or another node has the same."""
    taken = {*tree.names, *tree.labels.values()}
    fresh = (label for number in count(1) if (label := f"Node{number}") not in taken)
    labels: dict[int, str] = {}
    used = set(tree.names)
    for node in reversed(range(tree.n_tips, tree.n_nodes)):
        own = tree.labels.get(node)
        labels[node] = own if own and own not in used else next(fresh)
        used.add(labels[node])
    return replace(tree, labels=labels)
