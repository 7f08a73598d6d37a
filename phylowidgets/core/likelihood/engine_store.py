"""The arrays behind an `Engine`: laying them out for some parts, and filling in the model and the weights."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Floats, Ints
from ..data.alignment import Alignment
from ..fitch import FitchSets
from ..kernels import layout
from ..memory import room_for
from ..models.mixture import Mixture, Numbers
from ..models.profiles import profiles_of
from ..parsimony import coarse_weights
from ..trees.constraint import Constraint
from ..trees.topology import Topology
from .engine_layout import (
    class_table,
    cut_into_pieces,
    lane_codes,
    lay_out,
    partial_rows,
    pattern_order,
    tip_bits,
)
from .engine_team import Team
from .pruning import NO_SCALE

if TYPE_CHECKING:
    from ..kernels.state import Piece, State

MOST_MATRIX_BYTES = 48e6  # Of cached transition matrices.
USUAL_SPARES = 24  # The spare partials that the widest search touches.
WORK_PER_THREAD = (
    1e5  # Multiplications along one branch. With fewer, threads would mostly wait for each other.
)
_SHARE_OF_FREE = 0.6
_OWN_KERNELS = (
    {4},
    {20},
)  # Widths that are common enough to be worth compiling for. Other data share one set.


class Store:
    """Owns the `State` that the kernels work on. The topology's lengths become a view of the state's."""

    def __init__(
        self,
        parts: Sequence[Alignment],
        numbers: Numbers,
        topology: Topology,
        dtype: DTypeLike,
        constraint: Constraint | None,
        *,
        threads: int,
        memory: float | None,
    ) -> None:
        self._constraint, self._threads, self._memory = constraint, threads, memory
        self._orders = [pattern_order(data) for data in parts]
        self._parts, self._topology, self._dtype = parts, topology, np.dtype(dtype)
        self._weights = np.concatenate([data.patterns.weights for data in parts])
        self._starts = np.cumsum([0, *(len(data.patterns) for data in parts)])
        self._counted = np.zeros(len(topology.names), dtype=bool)
        self._allocate(numbers)

    @property
    def state(self) -> "State":
        return self.team.states[0]

    def keep_fitch_sets(self, alignment: Alignment) -> None:
        """From now on, each node has its states by parsimony beside its partial."""
        from ..kernels.state import SPARE_PARTIALS

        if not self.state.sets.n_states:
            n_rows, weights = 2 * alignment.n_taxa + SPARE_PARTIALS, coarse_weights(alignment, 0.5)
            self.team.use_sets(FitchSets(alignment, n_rows, pattern_weights=weights).sets)

    def set_numbers(self, numbers: Numbers) -> None:
        if _shape(numbers) != self._shape:
            self._allocate(numbers)
        state, lanes = self.state, layout.lanes(self._dtype)
        eigen, terms, decays = state.eigen, state.terms.reshape(-1), state.decays.reshape(-1)
        for part, mixture, rate in zip(self._layout, numbers.parts, numbers.rates, strict=True):
            k, n, first = part.width, mixture.n_states, part.first_class
            state.class_weights[first : first + part.n_classes] = mixture.weights
            state.class_rates[first : first + part.n_classes] = mixture.rates * rate
            own_decays = decays[part.decay_row * lanes :][: part.n_classes * k].reshape(-1, k)
            for process in mixture.processes:
                assert process.eigensystem is not None
                (values, right, left), (eigen_at, terms_at) = process.eigensystem, state.classes[first]
                eigen[eigen_at:][: (k + 1) * k].reshape(-1, k)[: n + 1, :n] = np.vstack(
                    [process.frequencies, left]
                )
                own_terms = terms[terms_at * lanes :][: k**3].reshape(k, k, k)
                own_terms[:n, :n, :n] = right.T[:, :, None] * left[:, None, :]
                own_terms[0, :n, :n] = np.eye(n)
                own_decays[first - part.first_class :][: len(process.rates), :n] = np.outer(
                    process.rates * rate, values
                )
                first += len(process.rates)
        self._invariant = [
            mixture.invariant if mixture.profiles is None else self._set_profiles(part, data, mixture)
            for part, data, mixture in zip(self._layout, self._parts, numbers.parts, strict=True)
        ]
        self._has_invariant = any(invariant.any() for invariant in self._invariant)
        self._set_invariant_sites()
        self.team.forget()

    def set_weights(self, weights: Floats) -> None:
        from ..kernels.state import N_SITES, WEIGHT

        self._weights, by_lane = weights, self._is_constant.astype(float)
        by_lane[self.lane_of_pattern] = weights
        self._set_site_row(WEIGHT, by_lane)
        self.state.conditions[:, N_SITES] = np.add.reduceat(weights, self._starts[:-1])

    def notice_taxa(self) -> None:
        """Whether a pattern can be invariant depends on which taxa are in the tree."""
        if self._has_invariant and (self._counted != (self.state.opposite[: len(self._counted)] >= 0)).any():
            self._set_invariant_sites()

    def pattern_log_likelihoods(self) -> Floats:
        """Those of the last likelihood that was computed."""
        from ..kernels.state import CORRECTION, RESULT

        logs = self.state.sites[RESULT::4].ravel()[self.lane_of_pattern].astype(float)
        return np.asarray(logs - np.repeat(self.state.conditions[:, CORRECTION], np.diff(self._starts)))

    def _set_profiles(self, part: "Piece", data: Alignment, mixture: Mixture) -> Floats:
        """Returns (lanes of all blocks, states): the chance that a site is invariant and has that state."""
        k, lanes, (frequencies, values, vectors) = (
            part.width,
            layout.lanes(self._dtype),
            profiles_of(mixture, data),
        )
        rows = np.concatenate([np.stack([frequencies, 1 / frequencies, values], axis=1), vectors], axis=1)
        of_lane = layout.padded(self._orders[part.part], part.n_blocks * lanes)
        by_block = layout.padded(rows, 3 + k, k)[of_lane].reshape(part.n_blocks, lanes, -1).transpose(0, 2, 1)
        self.state.profiles[part.profile_row :][: by_block.size // lanes] = by_block.reshape(-1, lanes)
        return np.asarray(frequencies[of_lane] * mixture.processes[0].p_invariant)

    def _set_invariant_sites(self) -> None:
        from ..kernels.state import INVARIANT, INVARIANT_SCALE

        present, by_lane = self.state.opposite[: len(self._counted)] >= 0, []
        for data, codes, objections, invariant in zip(
            self._parts, self._codes, self._objections, self._invariant, strict=True
        ):
            for tip in np.flatnonzero(present != self._counted) if self._has_invariant else ():
                objections += (1 if present[tip] else -1) * (1 - data.alphabet.masks[codes[tip]])
            by_lane.append(((objections == 0) * invariant).sum(axis=1))
        self._counted = present if self._has_invariant else self._counted
        self._set_site_row(INVARIANT, chances := np.concatenate(by_lane))
        self._set_site_row(INVARIANT_SCALE, np.where(chances > 0, 0.0, NO_SCALE))

    def _set_site_row(self, row: int, by_lane: Floats) -> None:
        self.state.sites[row::4] = by_lane.reshape(-1, layout.lanes(self._dtype))

    def _allocate(self, numbers: Numbers) -> None:
        from ..kernels.fitch import Sets
        from ..kernels.state import HOLDER, SLOT, SPARE_LENGTHS, SPARE_PARTIALS, State

        dtype, topology, self._shape = self._dtype, self._topology, _shape(numbers)
        lanes, n_tips, n_ends = layout.lanes(dtype), len(topology.names), len(topology._turn)
        *self._layout, end = lay_out(self._parts, numbers, lanes)
        classes, n_eigen, n_terms = class_table(self._layout, numbers, lanes)
        pieces, widths = cut_into_pieces(self._layout, lanes), {part.width for part in self._layout}
        self.multiplications = lanes * sum(p.n_blocks * p.n_classes * p.width**2 for p in self._layout)
        threads = min(self._threads, len(pieces), max(1, int(self.multiplications / WORK_PER_THREAD)))
        tips, blank = self._lay_out_tips(numbers, end)

        n_slots = _count_slots(n_tips, sum(map(partial_rows, pieces)) * layout.CACHE_LINE, self._memory)
        nodes, slots = np.zeros((n_tips - 2, 3), dtype=np.int64), np.zeros((n_slots + 1, 2), dtype=np.int64)
        nodes[:, SLOT] = -1
        nodes[:n_slots, SLOT] = slots[:n_slots, HOLDER] = np.arange(n_slots)

        lengths = np.vstack([topology._lengths, np.zeros((SPARE_LENGTHS, topology._lengths.shape[1]))])
        topology._lengths, n_sets = lengths[:n_ends], lengths.shape[1]
        sizes = np.array([data.total_weight for data in self._parts])
        affordable = int(MOST_MATRIX_BYTES / (2 * end.matrix_row * layout.CACHE_LINE))
        n_matrices, single = 2 * (min(6 * n_tips, 1020, affordable) | 1), dtype == np.float32
        sums, splits = (
            self._constraint.sums(topology.names)
            if self._constraint
            else (np.zeros(1, int), np.zeros(0, int))
        )
        unset = layout.vectors(0, np.int64)  # For the team to fill in.
        state = State(
            quads=layout.quads(max(widths)) if widths in _OWN_KERNELS and not end.profile_row else (),
            n_tips=n_tips,
            inner_rows=0,
            matrix_rows=end.matrix_row,
            lowest_exponent=-60.0 if single else -400.0,
            lowest_probability=1e-12 if single else 1e-60,
            pieces=unset,
            set_starts=unset,
            classes=classes,
            class_weights=np.zeros(len(classes), dtype),
            class_rates=np.zeros(len(classes)),
            conditions=np.zeros((len(self._layout), 2)),
            one_change=np.minimum(1 / (sizes if n_sets > 1 else sizes.sum(keepdims=True)), 0.1),
            opposite=topology._opposite,
            turn=topology._turn,
            lengths=lengths,
            seen=np.full((n_ends, 1 + n_sets), -1.0),
            fresh=(np.arange(n_ends) < n_tips).astype(np.int64),
            sizes=np.ones(n_ends, dtype=np.int64),
            taxon_sums=layout.padded(sums, n_ends),
            bound_splits=splits,
            converse=bool(self._constraint and self._constraint.converse),
            sets=Sets(layout.vectors(0, np.uint64), layout.vectors(0, float), 0),
            stack=np.zeros(2 * n_ends + 10 * SPARE_PARTIALS, dtype=np.int64),
            nodes=nodes,
            slots=slots,
            waiting=np.zeros(n_tips, dtype=np.int64),
            partials=unset,
            tips=tips,
            blank=layout.padded(blank, n_tips + n_slots + SPARE_PARTIALS + 1, end.first_block),
            unpacked=0,
            listed=np.zeros((2, max(widths) + 2), dtype=np.int64),
            sites=layout.vectors(4 * end.first_block, dtype),
            table=unset,
            flat=np.zeros(end.first_block, dtype=bool),
            eigen=np.zeros(n_eigen, dtype),
            terms=layout.vectors(n_terms, dtype),
            decays=layout.vectors(end.decay_row, dtype),
            growth=layout.vectors(3 * end.decay_row, dtype),
            matrices=layout.vectors(n_matrices * end.matrix_row, dtype),
            matrix_lengths=np.empty((n_matrices, n_sets)),
            profiles=layout.vectors(end.profile_row, dtype),
            carried=layout.vectors(3 * max(widths), dtype),
            thread=0,
            rounds=unset,
            sums=unset,
            give_way=0,
        )
        self.team = Team(state, pieces, threads)
        self.set_weights(self._weights)

    def _lay_out_tips(self, numbers: Numbers, end: "Piece") -> tuple[Ints, Ints]:
        """`State.tips`, and the tips' rows of `State.blank`."""
        lanes, n_tips = layout.lanes(self._dtype), len(self._counted)
        self._is_constant, self._counted = (
            np.zeros(end.first_block * lanes, dtype=bool),
            np.zeros(n_tips, dtype=bool),
        )
        self._codes, self._objections, bits, lane_of_pattern = [], [], [], []
        for part, data, mixture, order in zip(
            self._layout, self._parts, numbers.parts, self._orders, strict=True
        ):
            self._codes.append(codes := lane_codes(data, mixture, order, lanes))
            # For each pattern and state, how many of the counted taxa rule it out.
            self._objections.append(np.zeros((codes.shape[1], data.alphabet.n_states)))
            bits.append(tip_bits(data, codes, part.width, lanes))
            lane_of_pattern.append(part.first_block * lanes + np.argsort(order))
            if part.n_observed < part.n_blocks:
                self._is_constant[(part.first_block + part.n_observed) * lanes :][
                    : data.alphabet.n_states
                ] = True
        self.lane_of_pattern = np.concatenate(lane_of_pattern)
        blank = np.hstack([each[:-1, :, -1] == 2**lanes - 1 for each in bits])
        return np.hstack([each.reshape(n_tips + 1, -1) for each in bits]), blank


def _shape(numbers: Numbers) -> list[object]:
    return [
        (part.variable_only, part.profiles is None, [len(process.rates) for process in part.processes])
        for part in numbers.parts
    ]


def fewest_slots(n_tips: int) -> int:
    """The partials that an engine cannot do without: see `kernels.partials.hold`."""
    return min(n_tips - 2, n_tips.bit_length() + 4)


def _count_slots(n_tips: int, slot_bytes: int, memory: float | None) -> int:
    if memory is None:
        memory = room_for(slot_bytes * (n_tips + USUAL_SPARES), share=_SHARE_OF_FREE)
    return int(max(fewest_slots(n_tips), min(memory / slot_bytes - USUAL_SPARES, n_tips - 2)))
