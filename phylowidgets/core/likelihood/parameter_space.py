"""A model's free parameters as a vector for an optimiser, with the chain rule from a likelihood's gradient to it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ..arrays import Floats
from ..models.mixture import Mixture, Numbers
from ..models.model import Model
from ..models.parameters import Parameter
from ..models.partitioned import PartitionedModel
from ..models.process import Process
from ..models.standard_terms import STANDARD_TERMS
from .gradients import Gradient, Slopes

_STEP = 1e-6


class ParameterSpace:
    """The parameters that `model` leaves to be optimised, starting from `start`, the same model with values.

    Positive parameters are on a log scale. Derivatives of the small functions from parameters to matrices are
    numerical, so a plugin need not supply any; the costly part, through the tree, is analytic.

    A point holds the parameters that parts share, then each part's own, then the rates of the parts.
    """

    def __init__(self, model: Model, start: Model) -> None:
        self._model, self._start = model, start
        self._partitioned = model if isinstance(model, PartitionedModel) else None
        counted, free = model.counted, {p.name: p for p in model.free_parameters}
        # For each part, the name in the whole model of each parameter that is optimised.
        whole = {
            part: {
                p.name: name for p in own.free_parameters if (name := self._name(part, p.name)) not in counted
            }
            for part, own in model.parts.items()
        }
        users: dict[str, list[str]] = {}
        for part, names in whole.items():
            for name in names.values():
                users.setdefault(name, []).append(part)
        shared = [name for name, parts in users.items() if len(parts) > 1]
        self._groups = [
            shared,
            *([n for n in names.values() if len(users[n]) == 1] for names in whole.values()),
        ]
        rates = [f"{part}/rate" for part in self._partitioned.free_rates] if self._partitioned else []
        self.names = [name for group in (*self._groups, rates) for name in group]
        self._first_rate = len(self.names) - len(rates)
        position = {name: index for index, name in enumerate(self.names)}
        self._parts = [
            _PartSpace(own, start.parts[part], {n: position[name] for n, name in whole[part].items()})
            for part, own in model.parts.items()
        ]
        parameters: list[Parameter] = [free[name] for name in self.names]
        self._logarithmic = np.array([parameter.lower > 0 for parameter in parameters], dtype=bool)
        lower, upper, values = (
            np.array([p.lower for p in parameters]),
            np.array([p.upper for p in parameters]),
            start.parameters,
        )
        self.lower, self.upper = self._to_point(lower), self._to_point(upper)
        self.start = self._to_point(np.clip([values[name] for name in self.names], lower, upper))
        self.longest_step = np.where(self._logarithmic, 1.0, np.minimum((upper - lower) / 4, 10.0))

    def numbers(self, point: Floats) -> Numbers:
        """The model's numbers at a point; quicker than `model(point).numbers`."""
        values = self._to_values(point)
        parts = tuple(part.mixture(values) for part in self._parts)
        return replace(self._start.numbers, parts=parts, rates=self._rates(point))

    def process(self, point: Floats) -> Process:
        """`numbers`, for a model that is one `Process`."""
        return self.numbers(point).process

    def model(self, point: Floats) -> Model:
        """The model with every parameter fixed at its value at this point."""
        values = self._to_values(point)
        models = [part.model(values) for part in self._parts]
        if self._partitioned is None:
            return models[0]
        names = self._partitioned.partition
        return self._partitioned.with_parts(
            dict(zip(names, models, strict=True)), dict(zip(names, self._rates(point), strict=True))
        )

    def gradient(self, point: Floats, gradient: Slopes | Gradient) -> Floats:
        """The gradient in the point's coordinates."""
        result = np.zeros(len(point))
        by_part = gradient.processes if isinstance(gradient, Slopes) else [[gradient]]
        values, moved, steps = self._stepped(point)
        for part, own in zip(self._parts, by_part, strict=True):
            result[part.positions] += part.changes(values, moved, _flat(own)) / steps[part.positions]
        if isinstance(gradient, Slopes) and self._first_rate < len(point):
            rates = np.array(self._rates(point))  # They keep their mean of 1, so each moves all the others.
            result[self._first_rate :] = rates * (gradient.rates - self._shares() * (gradient.rates @ rates))
        return result

    def curvature(self, point: Floats, n_sites: float, tree_length: float) -> Floats:
        """Roughly minus the Hessian: the information there would be if every substitution were seen."""
        from scipy.linalg import block_diag

        return np.asarray(block_diag(*self.curvature_blocks(point, n_sites, tree_length)))

    def curvature_blocks(self, point: Floats, n_sites: float, tree_length: float | Floats) -> list[Floats]:
        """The square blocks along the diagonal of `curvature`. The tree's length may be one for each part."""
        n_shared, sizes = len(self._groups[0]), n_sites * self._shares()
        lengths, values = tree_length * np.array(self._rates(point)), self._to_values(point)
        blocks = [np.zeros((n_shared, n_shared))]
        for part, jacobian, size, length in zip(
            self._parts, self._jacobians(point), sizes, lengths, strict=True
        ):
            information = jacobian * _information(part.mixture(values), float(length)) @ jacobian.T * size
            shared = part.positions < n_shared
            blocks[0][np.ix_(part.positions[shared], part.positions[shared])] += information[
                np.ix_(shared, shared)
            ]
            blocks.append(information[np.ix_(~shared, ~shared)])
        # A site tells of its part's rate by its changes, but no more than the spread of rates among sites allows.
        in_rates = (sizes * lengths / (1 + 2 * lengths))[: len(point) - self._first_rate]
        return [*blocks, *in_rates.reshape(-1, 1, 1)]

    def _name(self, part: str, parameter: str) -> str:
        return f"{self._partitioned.holder(part, parameter)}/{parameter}" if self._partitioned else parameter

    def _shares(self) -> Floats:
        sizes = self._partitioned.partition.sizes if self._partitioned else np.ones(1)
        return np.asarray(sizes / sizes.sum())

    def _rates(self, point: Floats) -> tuple[float, ...]:
        if self._first_rate == len(point):
            return self._start.numbers.rates
        rates = np.exp(point[self._first_rate :])
        return tuple((rates / (rates @ self._shares())).tolist())

    def _jacobians(self, point: Floats) -> list[Floats]:
        values, moved, steps = self._stepped(point)
        return [part.changes(values, moved) / steps[part.positions, None] for part in self._parts]

    def _stepped(self, point: Floats) -> tuple[list[float], list[float], Floats]:
        steps = np.where(point + _STEP > self.upper, -_STEP, _STEP)
        return self._to_values(point), self._to_values(point + steps), steps

    def _to_point(self, values: Floats) -> Floats:
        return np.where(self._logarithmic, np.log(np.where(self._logarithmic, values, 1.0)), values)

    def _to_values(self, point: Floats) -> list[float]:
        values = np.where(self._logarithmic, np.exp(np.where(self._logarithmic, point, 0.0)), point)
        return list(values.tolist())


class _PartSpace:
    """One part's numbers as a function of the values of all parameters, of which its own are at `positions`."""

    def __init__(self, model: Model, start: Model, positions: Mapping[str, int]) -> None:
        self._model, self._start, self._values, self._positions = model, start, start.parameters, positions
        self.positions = np.array(list(positions.values()), dtype=int)
        self._in_base = {
            n for owner in ("substitution", "frequencies") for b in model.blocks[owner] for n in b.names
        }
        # The family's own parameters come first. Under the standard terms they change Q and nothing else.
        plain = model.reversible and all(isinstance(term, STANDARD_TERMS) for term in model.terms)
        names = [parameter.name for parameter in model.substitution.parameters] if plain else []
        self._only_in_matrix = [(at, positions[name]) for at, name in enumerate(names) if name in positions]
        self._last: tuple[dict[str, float], Process, Mixture] | None = None

    def mixture(self, values: Sequence[float]) -> Mixture:
        return self._at(values)[2]

    def model(self, values: Sequence[float]) -> Model:
        if not self._positions:
            return self._start
        own = self._model.normalised(self._own(values))
        for term in self._model.terms:
            if all(name in self._positions for name in term.in_braces(self._model.substitution)):
                own |= term.tidied(own)
        return self._model.with_parameters(**own)

    def changes(self, values: Sequence[float], moved: Sequence[float], along: Floats | None = None) -> Floats:
        """(own parameters, numbers): how the numbers change when each parameter alone takes its `moved` value.

        With `along`, only the product of that with it.
        """
        own, base, mixture = self._at(values)
        here, family = _flat(mixture.processes), self._model.substitution
        table = np.zeros((len(self._positions), len(here)) if along is None else len(self._positions))
        if quick := self._only_in_matrix:
            present = [own[parameter.name] for parameter in family.parameters]
            each = [[*present[:at], moved[position], *present[at + 1 :]] for at, position in quick]
            matrices = family._reversible_matrices([present, *each], base.frequencies).reshape(
                len(each) + 1, -1
            )
            if along is None:
                table[: len(each), : matrices.shape[1]] = matrices[1:] - matrices[0]
            else:
                table[: len(each)] = (matrices[1:] - matrices[0]) @ along[: matrices.shape[1]]
        for row, (name, position) in islice(enumerate(self._positions.items()), len(quick), None):
            there = self._model.mixture_at(
                own | {name: moved[position]}, None if name in self._in_base else base
            )
            change = _flat(there.processes)
            change -= here
            table[row] = change if along is None else change @ along
        return table

    def _own(self, values: Sequence[float]) -> dict[str, float]:
        return self._values | {name: values[position] for name, position in self._positions.items()}

    def _at(self, values: Sequence[float]) -> tuple[dict[str, float], Process, Mixture]:
        own = self._own(values)
        if (last := self._last) is None or last[0] != own:
            base = self._model.base_at(own)
            self._last = last = own, base, self._model.mixture_at(own, base)
        return last


def _flat(processes: Sequence[Process] | Sequence[Gradient]) -> Floats:
    """The numbers of some processes, or the derivatives in them, in one row."""
    pieces: list[Floats | tuple[float]] = []
    for each in processes:
        pieces += [matrix.ravel() for matrix in (each.rate_matrix, *each.marked.values())]
        pieces += each.frequencies, each.rates, each.weights, (each.p_invariant,)
    return np.concatenate(pieces)


def _information(mixture: Mixture, tree_length: float) -> Floats:
    """What one site tells of each of the numbers, in the order of `_flat`."""
    # Which class a site is in is hidden, so far less is known about the classes than they show.
    clarity, pieces = tree_length / (tree_length + 3), list[Floats | tuple[float]]()
    for each in mixture.processes:
        share, matrices = each.weights.sum() + each.p_invariant, (each.rate_matrix, *each.marked.values())
        exposure = 0.5 * share * tree_length / len(matrices) * each.frequencies[:, None]
        pieces += [np.where(q > 0, exposure / np.maximum(q, 1e-12), 0.0).ravel() for q in matrices]
        pieces += [
            0.5 * share / each.frequencies,
            clarity * tree_length * each.weights / (each.rates * (1 + tree_length * each.rates) + 0.01),
            clarity * 0.3 / each.weights,
            (clarity * 0.3 / (each.p_invariant + 0.1 * share),),
        ]
    return np.concatenate(pieces)
