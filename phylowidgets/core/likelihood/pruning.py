"""Felsenstein's pruning for transition matrices of any origin, with the gradient in them."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Ints
from ..errors import PhyloError
from ..interruption import break_off_if_overdue
from ..kernels import layout
from ..threads import thread_map

NO_SCALE = -1e9  # The binary exponent given to a likelihood of zero.
_WORK_PER_SHARE = 3e6  # Multiplications that are worth handing to another thread.
_MOST_SHARES = 16


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What one pass over a tree gives. The gradients are those of `log_likelihood`, where asked for.

    For a partitioned model, the first two fields are for all parts, and the others are empty: see `parts`.
    """

    log_likelihood: float
    pattern_log_likelihoods: Floats  # (patterns,)
    category_posteriors: Floats  # (categories + 1, patterns); the invariant class is last
    root_gradient: Floats  # In the root frequencies, and of their shape; through the variable sites
    transition_gradient: Floats  # (nodes, categories, states, states): in each entry of each branch's P
    marginals: Floats  # (inner nodes, states, patterns): P(state, site is variable | pattern) × weight
    _parts: tuple["Evaluation", ...] = field(default=(), kw_only=True, repr=False)

    @property
    def parts(self) -> tuple["Evaluation", ...]:
        """The evaluation of each part of the model."""
        return self._parts or (self,)


class Pruning:
    """Compiled pruning over weighted patterns, for transition matrices of any origin.

    `codes` (tips, patterns) index the rows of `masks` (codes, states), and are in the order of the tree's tips.
    The result does not depend on `threads`. One instance must not be used by two threads at once.
    """

    def __init__(
        self, parents: Ints, codes: Ints, masks: Floats, weights: Floats, *, threads: int = 1
    ) -> None:
        from ..kernels.pruning import CHUNK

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
        weights: Floats | None = None,
    ) -> Evaluation:
        """One pass, given P (nodes, categories, states, states) and each pattern's invariant likelihood.

        `root_frequencies` is (states,) or (categories, states). `weights` replaces those of the patterns.
        """
        from ..kernels.pruning import BLOCKS, CHUNK, Inputs, Outputs, prune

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
            layout.padded(np.broadcast_to(root_frequencies.astype(float), (n_categories, k)), width),
            category_weights,
            invariant,
            np.where(invariant > 0, 0.0, NO_SCALE),
            self._weights if weights is None else layout.padded(weights, size),
        )
        # The shares depend on the data alone, and are added in order, so threads do not change the sums.
        n_chunks, work = size // CHUNK, n_nodes * n_categories * width**2 * size
        n_shares = 2 ** int(np.log2(max(1, min(work / _WORK_PER_SHARE, n_chunks / 3, _MOST_SHARES))))
        n_workers = min(self._threads, n_shares)
        logs, posteriors = np.empty(size), np.empty((n_categories + 1, size))
        slopes = np.zeros((n_shares, n_nodes * (gradient or marginals), n_categories, width, width))
        root_slopes, states = (
            np.zeros((n_shares, n_categories + 2, width)),
            np.zeros(((n_nodes - n_tips) * marginals, width, size)),
        )

        shares = iter(range(n_shares))  # Whichever thread is free takes the next.

        def work_on(worker: int) -> None:
            if (worker, n_categories) not in self._scratch:
                rows = (n_tips + (n_nodes - n_tips) * n_categories, 1 + n_categories)
                first, second = (layout.vectors(count * BLOCKS * width, float) for count in rows)
                self._scratch[worker, n_categories] = first, second
            for share in shares:
                break_off_if_overdue()
                out = Outputs(logs, posteriors, slopes[share], root_slopes[share], states)
                chunks = (share * n_chunks // n_shares, (share + 1) * n_chunks // n_shares)
                prune(given, out, *chunks, *self._scratch[worker, n_categories])

        thread_map(work_on, range(n_workers))
        logs[posteriors.sum(axis=0) < 0.5] = -np.inf  # An impossible pattern belongs to no category.
        counted, at_root = given.weights > 0, root_slopes.sum(axis=0)[:n_categories, :k]
        return Evaluation(
            float((given.weights[counted] * logs[counted]).sum()),
            logs[:n],
            posteriors[:, :n],
            at_root if root_frequencies.ndim > 1 else at_root.sum(axis=0),
            slopes.sum(axis=0)[..., :k, :k],
            states[:, :k, :n],
        )
