"""The arrays behind an `Engine`: laying them out for some parts, and filling in the model and the weights."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Floats, Ints
from ..data.alignment import Alignment
from ..kernels import layout
from ..models.binding import constant_patterns
from ..models.mixture import Mixture, Numbers
from ..models.profiles import profiles_of
from ..trees.constraint import Constraint
from ..trees.topology import Topology
from .pruning import NO_SCALE

if TYPE_CHECKING:
    from ..kernels.state import Part

MOST_MATRIX_BYTES = 48e6  # Of cached transition matrices.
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
    ) -> None:
        self._constraint = constraint
        self._parts, self._topology, self._dtype = parts, topology, np.dtype(dtype)
        self._weights = np.concatenate([data.patterns.weights for data in parts])
        self._starts = np.cumsum([0, *(len(data.patterns) for data in parts)])
        self._counted = np.zeros(len(topology.names), dtype=bool)
        self._allocate(numbers)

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
        state.matrix_lengths[:] = -1.0
        state.fresh[state.n_tips :] = 0

    def set_weights(self, weights: Floats) -> None:
        from ..kernels.state import N_SITES, WEIGHT

        self._weights, by_lane = weights, self._is_constant.astype(float)
        by_lane[self._lane_of_pattern] = weights
        self._set_site_row(WEIGHT, by_lane)
        self.state.conditions[:, N_SITES] = np.add.reduceat(weights, self._starts[:-1])

    def notice_taxa(self) -> None:
        """Whether a pattern can be invariant depends on which taxa are in the tree."""
        if self._has_invariant and (self._counted != (self.state.opposite[: len(self._counted)] >= 0)).any():
            self._set_invariant_sites()

    def pattern_log_likelihoods(self) -> Floats:
        """Those of the last likelihood that was computed."""
        from ..kernels.state import CORRECTION, RESULT

        logs = self.state.sites[RESULT::4].ravel()[self._lane_of_pattern].astype(float)
        return np.asarray(logs - np.repeat(self.state.conditions[:, CORRECTION], np.diff(self._starts)))

    def _set_profiles(self, part: "Part", data: Alignment, mixture: Mixture) -> Floats:
        """Returns (lanes of all blocks, states): the chance that a site is invariant and has that state."""
        k, lanes, (frequencies, values, vectors) = (
            part.width,
            layout.lanes(self._dtype),
            profiles_of(mixture, data),
        )
        rows = np.concatenate([np.stack([frequencies, 1 / frequencies, values], axis=1), vectors], axis=1)
        of_lane = np.minimum(np.arange(part.n_blocks * lanes), len(rows) - 1)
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
        from ..kernels.state import SPARE_LENGTHS, SPARE_PARTIALS, State

        dtype, topology, self._shape = self._dtype, self._topology, _shape(numbers)
        lanes, n_tips, n_ends = layout.lanes(dtype), len(topology.names), len(topology._turn)
        self._codes = [_lane_codes(*pair, lanes) for pair in zip(self._parts, numbers.parts, strict=True)]
        *self._layout, end = _lay_out(self._parts, numbers, lanes)
        classes, n_eigen, n_terms = _class_table(self._layout, numbers, lanes)
        self._lane_of_pattern = np.concatenate(
            [
                part.first_block * lanes + np.arange(len(data.patterns))
                for part, data in zip(self._layout, self._parts, strict=True)
            ]
        )
        self._is_constant = np.zeros(end.first_block * lanes, dtype=bool)
        partials = layout.vectors(n_tips * end.tip_row + (n_tips - 2 + SPARE_PARTIALS) * end.inner_row, dtype)
        tips = partials[: n_tips * end.tip_row].reshape(n_tips, end.tip_row, lanes)
        for part, data, codes in zip(self._layout, self._parts, self._codes, strict=True):
            masks = layout.padded(data.alphabet.masks, part.width + 1).astype(dtype)
            for tip, row in zip(tips, codes, strict=True):
                by_block = masks[row.reshape(-1, lanes).astype(np.intp)].transpose(0, 2, 1)
                tip[part.tip_row :][: part.n_blocks * (part.width + 1)] = by_block.reshape(-1, lanes)
            if part.n_observed < part.n_blocks:
                self._is_constant[(part.first_block + part.n_observed) * lanes :][
                    : data.alphabet.n_states
                ] = True
        # For each pattern and state, how many of the counted taxa rule it out.
        self._objections = [
            np.zeros((c.shape[1], d.alphabet.n_states)) for c, d in zip(self._codes, self._parts, strict=True)
        ]
        self._counted = np.zeros(n_tips, dtype=bool)
        self.multiplications = lanes * sum(p.n_blocks * p.n_classes * p.width**2 for p in self._layout)
        lengths = np.vstack([topology._lengths, np.zeros((SPARE_LENGTHS, topology._lengths.shape[1]))])
        topology._lengths, n_sets = lengths[:n_ends], lengths.shape[1]
        sizes = np.array([data.total_weight for data in self._parts])
        affordable = int(MOST_MATRIX_BYTES / (2 * end.matrix_row * layout.CACHE_LINE))
        n_matrices, single = 2 * (min(6 * n_tips, 1020, affordable) | 1), dtype == np.float32
        widths = {part.width for part in self._layout}
        sums, splits = (
            self._constraint.sums(topology.names)
            if self._constraint
            else (np.zeros(1, int), np.zeros(0, int))
        )
        self.state: State = State(
            quads=layout.quads(max(widths)) if widths in _OWN_KERNELS and not end.profile_row else (),
            n_tips=n_tips,
            tip_rows=end.tip_row,
            inner_rows=end.inner_row,
            matrix_rows=end.matrix_row,
            lowest_exponent=-60.0 if single else -400.0,
            lowest_probability=1e-12 if single else 1e-60,
            parts=np.array(self._layout, dtype=np.int64),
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
            taxon_sums=layout.padded(sums, n_ends),
            bound_splits=splits,
            converse=bool(self._constraint and self._constraint.converse),
            stack=np.zeros(2 * n_ends + 2 * SPARE_PARTIALS, dtype=np.int64),
            partials=partials,
            sites=layout.vectors(4 * end.first_block, dtype),
            table=layout.vectors(end.table_row, dtype),
            eigen=np.zeros(n_eigen, dtype),
            terms=layout.vectors(n_terms, dtype),
            decays=layout.vectors(end.decay_row, dtype),
            growth=layout.vectors(3 * end.decay_row, dtype),
            matrices=layout.vectors(n_matrices * end.matrix_row, dtype),
            matrix_lengths=np.empty((n_matrices, n_sets)),
            profiles=layout.vectors(end.profile_row, dtype),
            carried=layout.vectors(3 * max(widths), dtype),
        )
        self.set_weights(self._weights)


def _shape(numbers: Numbers) -> list[object]:
    return [
        (part.variable_only, part.profiles is None, [len(process.rates) for process in part.processes])
        for part in numbers.parts
    ]


def _lane_codes(data: Alignment, mixture: Mixture, lanes: int) -> Ints:
    """(taxa, lanes of all blocks): the patterns and then any constant ones, each padded with missing data."""
    groups = [data.patterns.codes, *([constant_patterns(data).codes] if mixture.variable_only else [])]
    missing = data.alphabet.missing_code
    return np.hstack(
        [layout.padded(codes, -(-codes.shape[1] // lanes) * lanes, fill=missing) for codes in groups]
    )


def _lay_out(parts: Sequence[Alignment], numbers: Numbers, lanes: int) -> list["Part"]:
    """A `Part` for each, and a last one whose beginnings are the sizes of the whole."""
    from ..kernels.state import Part

    laid, starts = [], np.zeros(8, dtype=int)
    for index, (data, mixture) in enumerate(zip(parts, numbers.parts, strict=True)):
        k, classes, observed = (
            4 * len(layout.quads(mixture.n_states)),
            len(mixture.rates),
            -(-len(data.patterns) // lanes),
        )
        blocks = observed + mixture.variable_only * -(-mixture.n_states // lanes)
        laid.append(Part(k, classes, blocks, observed, index * numbers.separate, *starts.tolist()))
        if mixture.profiles is None:
            laid[-1] = laid[-1]._replace(profile_row=-1)
        rows = blocks * (k + 1)
        starts += (
            classes,
            blocks,
            rows,
            rows * classes,
            blocks * (2 + classes * k),
            -(-classes * k // lanes),
            classes * k * k // lanes,
            0 if mixture.profiles is None else blocks * (3 + k) * k,
        )
    return [*laid, Part(0, 0, 0, 0, 0, *starts.tolist())]


def _class_table(parts: Sequence["Part"], numbers: Numbers, lanes: int) -> tuple[Ints, int, int]:
    """`State.classes`, and the sizes of `eigen` and `terms`."""
    table, eigen_at, terms_at = [], 0, 0
    for part, mixture in zip(parts, numbers.parts, strict=True):
        for process in mixture.processes:
            table += [(eigen_at, terms_at)] * len(process.rates)
            eigen_at, terms_at = eigen_at + (part.width + 1) * part.width, terms_at + part.width**3 // lanes
    return np.array(table, dtype=np.int64), eigen_at, terms_at
