"""The likelihood of any tree under any process, with its gradient. Always in double precision."""

from dataclasses import dataclass

import numpy as np

from .alignment import Alignment
from .arrays import Floats, Ints
from .errors import PhyloError
from .kernels import layout
from .model import Model
from .names import match_names
from .process import Process
from .threads import thread_map
from .tree import Tree

NO_SCALE = -1e9  # The binary exponent given to a likelihood of zero.
_WORK_PER_PART = 3e6  # Multiplications that are worth handing to another thread.
_MOST_PARTS = 16


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What one pass over a tree gives. The gradients are those of `log_likelihood`, where asked for."""

    log_likelihood: float
    pattern_log_likelihoods: Floats  # (patterns,)
    category_posteriors: Floats  # (categories + 1, patterns); the invariant class is last
    root_gradient: Floats  # (states,): in the root frequencies, through the variable sites
    transition_gradient: Floats  # (nodes, categories, states, states): in each entry of each branch's P
    marginals: Floats  # (inner nodes, states, patterns): P(state, site is variable | pattern) × weight


@dataclass(frozen=True, eq=False)
class Gradient:
    """The derivatives of a log-likelihood in the branch lengths and in each field of a `Process`."""

    log_likelihood: float
    lengths: Floats
    rate_matrix: Floats
    frequencies: Floats
    rates: Floats
    weights: Floats
    p_invariant: float


class Pruning:
    """Compiled pruning over weighted patterns, for transition matrices of any origin.

    `codes` (tips, patterns) index the rows of `masks` (codes, states), and are in the order of the tree's tips.
    The result does not depend on `threads`. One instance must not be used by two threads at once.
    """

    def __init__(
        self, parents: Ints, codes: Ints, masks: Floats, weights: Floats, *, threads: int = 1
    ) -> None:
        from .kernels.pruning import CHUNK

        self._n_patterns, self._n_states = len(weights), masks.shape[1]
        if (
            len(codes) < 2
            or codes.shape[1] != len(weights)
            or not 0 <= codes.min() <= codes.max() < len(masks)
        ):
            raise PhyloError("A likelihood needs two or more tips, with a valid code for each pattern.")
        self._quads, self._threads = layout.quads(self._n_states), threads
        self._width, self._size = 4 * len(self._quads), -(-len(weights) // CHUNK) * CHUNK
        self._parents = np.array(parents, dtype=np.int64)
        nodes = np.arange(len(parents) - 1)
        if (self._parents[:-1] <= np.maximum(nodes, len(codes) - 1)).any() or self._parents.max() > len(
            nodes
        ):
            raise PhyloError(
                "The parents must be numbered as in a Tree: tips first, children before parents."
            )
        self._is_first_child = np.zeros(len(parents), dtype=np.uint8)
        self._is_first_child[np.unique(parents, return_index=True)[1]] = 1
        # Padding patterns have an extra code, for missing data, and weight 0.
        self._codes = layout.padded(codes.astype(np.uint16), self._size, fill=len(masks))
        self._masks = layout.padded(np.vstack([masks, np.ones(self._n_states)]), self._width)
        self._weights = layout.padded(weights.astype(float), self._size)
        self._scratch: dict[tuple[int, int], tuple[Floats, Floats]] = {}

    def evaluate(
        self,
        transitions: Floats,
        root_frequencies: Floats,
        *,
        category_weights: Floats | None = None,
        invariant: Floats | None = None,
        gradient: bool = False,
        marginals: bool = False,
    ) -> Evaluation:
        """One pass, given P (nodes, categories, states, states) and each pattern's invariant likelihood."""
        from .kernels.pruning import BLOCKS, CHUNK, Inputs, Outputs, prune

        k, width, n, size = self._n_states, self._width, self._n_patterns, self._size
        category_weights = np.ones(1) if category_weights is None else np.array(category_weights, float)
        n_nodes, n_categories, n_tips = len(self._parents), len(category_weights), len(self._codes)
        if transitions.shape != (n_nodes, n_categories, k, k):
            raise PhyloError(f"The transitions must have the shape {(n_nodes, n_categories, k, k)}.")
        invariant = np.zeros(size) if invariant is None else layout.padded(invariant.astype(float), size)
        given = Inputs(
            self._quads,
            self._parents,
            self._is_first_child,
            self._codes,
            self._masks,
            layout.padded(transitions.astype(float, copy=False), width, width),
            layout.padded(root_frequencies.astype(float), width),
            category_weights,
            invariant,
            np.where(invariant > 0, 0.0, NO_SCALE),
            self._weights,
        )
        # The parts depend on the data alone, and are added in order, so threads do not change the sums.
        n_chunks, work = size // CHUNK, n_nodes * n_categories * width**2 * size
        n_parts = 2 ** int(np.log2(max(1, min(work / _WORK_PER_PART, n_chunks / 3, _MOST_PARTS))))
        n_workers = min(self._threads, n_parts)
        logs, posteriors = np.empty(size), np.empty((n_categories + 1, size))
        slopes = np.zeros((n_parts, n_nodes * (gradient or marginals), n_categories, width, width))
        root_slopes, states = (
            np.zeros((n_parts, width + 8)),
            np.zeros(((n_nodes - n_tips) * marginals, width, size)),
        )

        def work_on(worker: int) -> None:
            if (worker, n_categories) not in self._scratch:
                rows = (n_tips + (n_nodes - n_tips) * n_categories, 1 + n_categories)
                first, second = (layout.vectors(count * BLOCKS * width, float) for count in rows)
                self._scratch[worker, n_categories] = first, second
            for part in range(worker, n_parts, n_workers):
                out = Outputs(logs, posteriors, slopes[part], root_slopes[part], states)
                chunks = (part * n_chunks // n_parts, (part + 1) * n_chunks // n_parts)
                prune(given, out, *chunks, *self._scratch[worker, n_categories])

        thread_map(work_on, range(n_workers))
        logs[posteriors.sum(axis=0) < 0.5] = -np.inf  # An impossible pattern belongs to no category.
        counted = self._weights > 0
        return Evaluation(
            float((self._weights[counted] * logs[counted]).sum()),
            logs[:n],
            posteriors[:, :n],
            root_slopes.sum(axis=0)[:k],
            slopes.sum(axis=0)[..., :k, :k],
            states[:, :k, :n],
        )


class Likelihood:
    """The likelihood of one topology for one alignment, as a function of the process and the lengths.

    The tree may be rooted or not and have any number of children at a node; the process need not be
    reversible. For a tree that keeps changing, `Engine` is faster. Lengths default to the tree's own.
    """

    def __init__(self, alignment: Alignment, tree: Tree, *, threads: int = 1) -> None:
        self.alignment, self.tree = alignment, tree
        patterns = alignment.patterns
        rows = match_names(tree.names, alignment.names, "the tree", "the alignment")
        masks = alignment.alphabet.masks
        self._pruning = Pruning(tree.parents, patterns.codes[rows], masks, patterns.weights, threads=threads)

    def log_likelihood(self, model: Model | Process, lengths: Floats | None = None) -> float:
        """The weighted sum over the sites; minus infinity if any is impossible."""
        return self.evaluate(model, lengths).log_likelihood

    def site_log_likelihoods(self, model: Model | Process, lengths: Floats | None = None) -> Floats:
        """(sites,), not multiplied by any site weights."""
        return self.evaluate(model, lengths).pattern_log_likelihoods[self.alignment.patterns.of_site]

    def evaluate(
        self,
        model: Model | Process,
        lengths: Floats | None = None,
        *,
        gradient: bool = False,
        marginals: bool = False,
    ) -> Evaluation:
        """Pattern log-likelihoods and category posteriors; on request, gradients in P and ancestral states."""
        process = process_for(model, self.alignment)
        transitions = process.transitions(self._checked(lengths)[:, None] * process.rates)
        return self._evaluate(process, transitions, gradient=gradient, marginals=marginals)

    def gradient(self, model: Model | Process, lengths: Floats | None = None) -> Gradient:
        """The log-likelihood and all of its derivatives, from one pass to the root and one back."""
        process, lengths = process_for(model, self.alignment), self._checked(lengths)
        times = lengths[:, None] * process.rates
        transitions = process.transitions(times)
        result = self._evaluate(process, transitions, gradient=True)
        growth = (transitions.reshape(-1, len(process.frequencies)) @ process.rate_matrix).reshape(
            transitions.shape
        )
        by_time = np.einsum("ecab,ecab->ec", result.transition_gradient, growth)  # dP/dt = PQ
        patterns = self.alignment.patterns
        # Capping 1/L matters only to patterns that cannot be invariant, or on a huge tree without +I.
        inverse = np.exp(np.minimum(-result.pattern_log_likelihoods, 300.0))
        by_invariant_state = (patterns.weights * inverse) @ patterns.common_states
        return Gradient(
            result.log_likelihood,
            lengths=by_time @ process.rates,
            rate_matrix=process.rate_matrix_gradient(times, result.transition_gradient),
            frequencies=result.root_gradient + process.p_invariant * by_invariant_state,
            rates=lengths @ by_time,
            weights=result.category_posteriors[:-1] @ patterns.weights / process.weights,
            p_invariant=float(by_invariant_state @ process.frequencies),
        )

    def _evaluate(self, process: Process, transitions: Floats, **wanted: bool) -> Evaluation:
        invariant = self.alignment.patterns.common_states @ process.frequencies * process.p_invariant
        return self._pruning.evaluate(
            transitions, process.frequencies, category_weights=process.weights, invariant=invariant, **wanted
        )

    def _checked(self, lengths: Floats | None) -> Floats:
        lengths = self.tree.lengths if lengths is None else np.asarray(lengths, dtype=float)
        if np.isnan(lengths).any():
            raise PhyloError("The tree lacks branch lengths. Give it some, or estimate them with pw.fit.")
        if lengths.min() < 0:
            raise PhyloError(
                f"The tree has a negative branch length ({lengths.min():g}), for which there is no likelihood. "
                "Estimate the lengths with pw.fit, or use tree.with_lengths(tree.lengths.clip(0))."
            )
        return lengths


def process_for(model: Model | Process, alignment: Alignment) -> Process:
    """A model's numbers, if they fit the alignment site by site. Free frequencies are counted from it."""
    if isinstance(model, Model):
        model.check_alphabet(alignment)
        model = model.with_counted_frequencies(alignment).process
    if len(model.frequencies) != alignment.alphabet.n_states:
        raise PhyloError(
            f"The model has {len(model.frequencies)} states and the sites have {alignment.alphabet.n_states}, "
            "so it has no site-by-site likelihood. Choose a single-site model, or the model's own method."
        )
    return model
