"""The likelihood of a tree that keeps changing: only what a change has touched is computed again."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .alignment import Alignment
from .arrays import Floats, Ints
from .errors import PhyloError
from .kernels import layout
from .likelihood import NO_SCALE, process_for
from .model import Model
from .process import Process
from .topology import Topology
from .tree import Tree

_WORK_PER_CALL = 4e8  # Multiplications before a kernel hands control back: about a twentieth of a second.


class Interchange(NamedTuple):
    """A scored NNI: `topology.interchange(end, which)`, and the best lengths of the branches around it."""

    gain: float
    end: int
    which: int
    lengths: tuple[tuple[int, float], ...]


class Engine:
    """Likelihood state for searches over unrooted binary trees, under a reversible model.

    Rearrange `engine.topology` in any way; the engine sees what changed. The tree may lack some of the
    alignment's taxa. `precision="single"` is about twice as fast and good to about 0.01 log units: enough to
    screen moves, not to report. One engine serves one thread.
    """

    def __init__(
        self,
        alignment: Alignment,
        tree: Tree,
        model: Model | Process,
        *,
        precision: Literal["double", "single"] = "double",
    ) -> None:
        if precision not in ("double", "single"):
            raise PhyloError(f"The precision is 'double' or 'single', not {precision!r}.")
        self.alignment = alignment
        self._topology = Topology(tree, alignment.names)
        self._dtype = np.dtype(np.float64 if precision == "double" else np.float32)
        self._weights, self._focus = alignment.patterns.weights, 0
        self._counted = np.zeros(alignment.n_taxa, dtype=bool)
        # For each pattern and state, how many of the counted taxa rule it out.
        self._objections = np.zeros((len(alignment.patterns), alignment.alphabet.n_states))
        self._allocate(len(process_for(model, alignment).rates))
        self.set_model(model)

    @property
    def topology(self) -> Topology:
        """The tree as it is rearranged. Edit it freely."""
        return self._topology

    @property
    def tree(self) -> Tree:
        """A snapshot of the topology and its lengths."""
        return self._topology.to_tree()

    def set_model(self, model: Model | Process) -> None:
        """Change the model. Everything is computed anew."""
        process = process_for(model, self.alignment)
        if not process.reversible or process.eigensystem is None:
            raise PhyloError(
                "The engine has no root, so it needs a reversible model. Screen trees under "
                "model.process.symmetrised(), and score rooted ones with Likelihood."
            )
        if len(process.rates) != self._state.n_categories:
            self._allocate(len(process.rates))
        state, (values, right, left), k = self._state, process.eigensystem, len(process.frequencies)
        state.eigen[: k + 2, :k] = np.vstack([values, process.frequencies, left])
        terms = state.terms.reshape((state.eigen.shape[1],) * 3)
        terms[:k, :k, :k] = right.T[:, :, None] * left[:, None, :]
        terms[0, :k, :k] = np.eye(k)
        state.categories[:] = process.rates, process.weights
        self._invariant_by_state = process.frequencies * process.p_invariant
        self._set_invariant_sites()
        state.matrix_lengths[:] = -1.0
        state.fresh[state.n_tips :] = 0

    def set_weights(self, pattern_weights: ArrayLike) -> None:
        """Weigh the patterns differently, as a bootstrap replicate does. No partial is lost."""
        from .kernels.branch import WEIGHT

        weights = np.array(pattern_weights, dtype=float)
        if weights.shape != self._weights.shape or not 0 <= weights.min() <= weights.max() < np.inf:
            raise PhyloError(f"Give {len(self._weights)} finite pattern weights, none negative.")
        self._weights = weights
        self._set_site_row(WEIGHT, weights)

    def log_likelihood(self, *, at: int | None = None) -> float:
        """It is the same at any branch, but quickest to compute `at` the one that has just changed."""
        if at is not None:
            self._focus = self._topology.opposite(at)
        return self.optimise_lengths([])

    def pattern_log_likelihoods(self) -> Floats:
        """(patterns,), not multiplied by their weights."""
        from .kernels.branch import RESULT

        self.log_likelihood()
        return self._state.sites[RESULT::4].ravel()[: len(self._weights)].astype(float)

    def optimise_lengths(
        self, branches: Sequence[int] | None = None, *, passes: int = 1, tolerance: float = 1e-3
    ) -> float:
        """Optimise some branches, or all, one after another, and return the log-likelihood.

        Further passes leave out the branches that have settled. `tolerance` is in log units, for each branch.
        """
        from .kernels.branch import optimise_branches

        ends = self._ends(self._topology.branches() if branches is None else branches)
        # A branch's log-likelihood is about −2 N (√t − √best)².
        settled = np.sqrt(tolerance * self._state.one_change / 2)
        for _ in range(max(passes, 1)):
            moved = np.empty(len(ends))
            if len(ends):
                self._focus = int(ends[-1])
            elif self._state.opposite[self._focus] < 0:
                self._focus = self._topology.branches(radius=0)[0]
            value = optimise_branches(self._state, ends, moved, self._focus, float(tolerance))
            if not len(ends := ends[moved > settled]):
                break
        return value

    def score_interchanges(
        self, branches: Sequence[int] | None = None, *, margin: float = np.inf, tolerance: float = 1e-2
    ) -> list[Interchange]:
        """Both NNIs of some inner branches, or of all, each with its five branches optimised once.

        An NNI that is more than `margin` worse with only its middle branch optimised gets no more work.
        """
        from .kernels.rearrange import score_interchanges

        topology = self._topology
        ends = self._ends(topology.inner_branches() if branches is None else branches)
        opposite, turn = self._state.opposite, self._state.turn
        if (np.minimum(ends, opposite[ends]) < self._state.n_tips).any():
            raise PhyloError(
                "An interchange needs an inner branch. Take them from topology.inner_branches()."
            )
        results = np.empty((len(ends), 2, 6))
        score_interchanges(self._state, ends, float(margin), float(tolerance), results)
        arms = opposite[
            np.column_stack([turn[ends], turn[turn[ends]], turn[opposite[ends]], turn[turn[opposite[ends]]]])
        ]
        return [
            Interchange(
                gain,
                end,
                which,
                tuple(zip((end, a, beyond[which], b, beyond[1 - which]), lengths, strict=True)),
            )
            for end, (a, b, *beyond), both in zip(ends.tolist(), arms.tolist(), results.tolist(), strict=True)
            for which, (gain, *lengths) in enumerate(both)
        ]

    def compatible(self, moves: Iterable[Interchange], least_gain: float = 0.0) -> list[Interchange]:
        """The NNIs that gain more than `least_gain`, best first, without those that share a node with a better one."""
        topology, kept, touched = self._topology, [], set[int]()
        for move in sorted(moves, reverse=True):
            ends = {move.end, topology.opposite(move.end)}
            if move.gain > least_gain and not ends & touched:
                kept.append(move)
                touched |= {other for end in ends for other in (end, *topology.siblings(end))}
        return kept

    def apply(self, move: Interchange) -> None:
        """Make a scored NNI, with its branch lengths. No other move may have touched its two nodes since."""
        self._topology.interchange(move.end, move.which)
        for end, length in move.lengths:
            self._topology.set_length(end, length)

    def regraft_subtrees(
        self,
        branches: Sequence[int] | None = None,
        *,
        radius: int = 10,
        cutoff: float = 30.0,
        margin: float = 5.0,
        shortlist: int = 2,
        tolerance: float = 0.02,
        reach: int = 1,
    ) -> Iterator[int]:
        """Lazy SPR until no move gains `tolerance`. Yields often, with the number of moves made so far.

        Each subtree at one of `branches` (by default all) is tried on the branches within `radius`, with no
        length optimised, going no farther where the log-likelihood drops by `cutoff`. The best `shortlist`
        places within `margin` of the present value get their three branches optimised, and the best is taken.
        The subtrees within `reach` nodes of a move are then tried again.
        """
        from .kernels.rearrange import MAX_RADIUS, regraft_subtrees

        if not 1 <= radius <= MAX_RADIUS or shortlist < 1:
            raise PhyloError(f"The radius is 1 to {MAX_RADIUS}, and the shortlist 1 or more.")
        state, n_moves = self._state, 0
        pending, entries = np.zeros((2, len(state.opposite)), dtype=np.int64)
        ends = self._ends(self._topology.branches() if branches is None else branches)
        pending[ends] = pending[state.opposite[ends]] = 1
        pending[: state.n_tips] = 0
        work = (
            int(_WORK_PER_CALL / (4 * len(self._weights) * state.n_categories * state.eigen.shape[1] ** 2))
            + 1
        )
        settings = int(radius), float(cutoff), float(margin), max(float(tolerance), 1e-6), int(reach), work
        while pending.any():
            # Neighbours follow each other, so that few partials have to be turned round.
            order = np.column_stack([ends, state.opposite[ends]]).ravel()
            joints = np.concatenate([order, np.flatnonzero(pending)])
            while len(joints := joints[np.argmax(pending[joints]) :]) and pending[joints[0]]:
                self._ends([])
                done, moves = regraft_subtrees(
                    self._state, joints, pending, *settings, entries, np.empty((shortlist, 3))
                )
                joints, n_moves = np.append(joints[done:], 0), n_moves + moves
                yield n_moves

    def _ends(self, branches: Sequence[int]) -> Ints:
        """Checked ends for a kernel, with the partials told of all changes to the topology."""
        from .kernels.partials import notice_changes

        ends, opposite = np.array(branches, dtype=np.int64), self._state.opposite
        if len(ends) and (ends.min() < 0 or ends.max() >= len(opposite) or opposite[ends].min() < 0):
            raise PhyloError(
                "Not all of those are ends of branches of this tree. Take them from topology.branches()."
            )
        if self._invariant_by_state.any() and (self._counted != (opposite[: len(self._counted)] >= 0)).any():
            self._set_invariant_sites()
        notice_changes(self._state)
        return ends

    def _set_invariant_sites(self) -> None:
        """Whether a pattern can be invariant depends on which taxa are in the tree."""
        from .kernels.branch import INVARIANT, INVARIANT_SCALE

        patterns, present = self.alignment.patterns, self._state.opposite[: len(self._counted)] >= 0
        if self._invariant_by_state.any():
            for tip in np.flatnonzero(present != self._counted):
                self._objections += (1 if present[tip] else -1) * (1 - patterns.masks[patterns.codes[tip]])
            self._counted = present
        invariant = (self._objections == 0) @ self._invariant_by_state
        self._set_site_row(INVARIANT, invariant)
        self._set_site_row(INVARIANT_SCALE, np.where(invariant > 0, 0.0, NO_SCALE))

    def _set_site_row(self, row: int, values: Floats) -> None:
        rows = self._state.sites[row::4]
        rows[:] = layout.padded(values, rows.size).reshape(rows.shape)

    def _allocate(self, n_categories: int) -> None:
        from .kernels.partials import State
        from .kernels.rearrange import SPARE_PARTIALS

        patterns, dtype, topology = self.alignment.patterns, self._dtype, self._topology
        quads, lanes = layout.quads(self.alignment.alphabet.n_states), layout.lanes(dtype)
        k, n_tips, n_ends, n_blocks = (
            4 * len(quads),
            len(topology.names),
            len(topology._turn),
            -(-len(patterns) // lanes),
        )
        n_partials = n_tips + (n_ends - n_tips + SPARE_PARTIALS) * n_categories
        partials = layout.vectors(n_partials * n_blocks * (k + 1), dtype)
        tips = partials[: n_tips * n_blocks * (k + 1)].reshape(n_tips, n_blocks, k + 1, lanes)
        masks = layout.padded(patterns.masks, k + 1).astype(dtype)
        for tip, codes in zip(tips, patterns.codes, strict=True):
            blocks = layout.padded(codes, n_blocks * lanes, fill=len(masks) - 1).reshape(n_blocks, lanes)
            tip[:] = masks[blocks.astype(np.intp)].transpose(0, 2, 1)
        n_matrices, single = 2 * min(6 * n_tips + 1, 1021), dtype == np.float32
        self._state = State(
            quads=quads,
            n_tips=n_tips,
            n_blocks=n_blocks,
            n_categories=n_categories,
            lowest_exponent=-60.0 if single else -400.0,
            lowest_probability=1e-12 if single else 1e-60,
            one_change=min(1 / self.alignment.total_weight, 0.1),
            opposite=topology._opposite,
            turn=topology._turn,
            lengths=topology._lengths,
            seen=np.full((2, n_ends), -1.0),
            fresh=(np.arange(n_ends) < n_tips).astype(np.int64),
            stack=np.zeros(2 * n_ends + 2 * SPARE_PARTIALS, dtype=np.int64),
            partials=partials,
            sites=layout.vectors(4 * n_blocks, dtype),
            table=layout.vectors(n_blocks * (2 + n_categories * k), dtype),
            eigen=np.zeros((k + 2, k), dtype),
            terms=layout.vectors(k**3 // lanes, dtype),
            categories=np.zeros((2, n_categories), dtype),
            matrices=layout.vectors(n_matrices * n_categories * k * k // lanes, dtype),
            matrix_lengths=np.empty(n_matrices),
            growth=np.zeros((n_categories, k, 3), dtype),
        )
        self.set_weights(self._weights)
