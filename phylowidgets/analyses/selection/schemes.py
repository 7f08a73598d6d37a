"""A model for each part, and which parts to merge: the greedy search of Lanfear et al. (2012).

The tree and its lengths stay as a first fit left them, so that a group of parts can be scored on its own.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import chain, combinations
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from phylowidgets.core import Alignment, Estimate, Floats, Model, PartitionedModel, Tree
from phylowidgets.inference.refitting import maximise
from phylowidgets.runtime.work import Work

from .screening import MARGIN, free_rate_count, kind_of_rates, up_the_ladder
from .selection_result import MERGE_COLUMNS

Group: TypeAlias = tuple[str, ...]

_TOLERANCE = 0.05
_COUNTED_SLACK = (
    3.0  # Log units by which equal frequencies may beat counted ones, which are not the most likely.
)
_PAIRS_IN_A_ROUND = (
    45  # All pairs of up to ten groups. Of more, only the most alike, as in relaxed clustering.
)
_GROUPS_PER_MERGE = 10  # With many groups, a round makes several merges that have no group in common.


class Scored(NamedTuple):
    """One model fitted to one group. `cost` is its share of the criterion."""

    cost: float
    requested: Model
    fitted: Model
    tree: Tree


class _Setting(NamedTuple):
    alignment: Alignment
    lengths: Literal["scaled"] | bool
    price: float  # What the criterion charges for a parameter.


class _Task(NamedTuple):
    group: Group
    models: Sequence[Model]
    tree: Tree
    start: Model


class SchemeSearch:
    """`groups` always holds a whole scheme, so that a stop leaves the best one so far."""

    def __init__(
        self,
        work: Work,
        data: Alignment,
        pilot: Estimate,
        candidates: Mapping[str, Sequence[Model]],
        criterion: str,
    ) -> None:
        assert isinstance(pilot.model, PartitionedModel)
        self._work, self._candidates, self._pilot = work, candidates, pilot.model
        lengths: Any = {"proportional": "scaled", "equal": False, "separate": True}[pilot.model.lengths]
        self._setting = _Setting(data, lengths, math.log(data.total_weight) if criterion == "BIC" else 2.0)
        self._tree = pilot.tree
        self.groups: dict[Group, Scored] = {}
        self.merges: list[dict[str, Any]] = []

    def choose_models(self) -> None:
        tree, tasks = self._tree, []
        for (part, start), rate in zip(self._pilot.parts.items(), self._pilot.numbers.rates, strict=True):
            own = tree.for_part(part) if part in tree.part_lengths else tree.with_lengths(tree.lengths * rate)
            tasks.append(_Task((part,), self._candidates[part], own, start))
        self.groups = dict(
            zip(
                (task.group for task in tasks),
                self._work.all(_best, self._setting, tasks, "parts"),
                strict=True,
            )
        )

    def merge(self) -> bool:
        """Merge for as long as the criterion falls. Returns False if it was stopped first."""
        tried: dict[tuple[Group, Group], Scored] = {}
        while pairs := self._promising_pairs():
            new = [pair for pair in pairs if pair not in tried]
            found = self._work.finished(
                _best, self._setting, [self._quick_task(*pair) for pair in new], "pairs of parts"
            )
            if len(found) < len(new):
                return False
            tried |= zip(new, found.values(), strict=True)
            chosen: list[tuple[Group, Group]] = []
            for pair in sorted(pairs, key=lambda pair: self._change(pair, tried[pair])):
                if self._change(pair, tried[pair]) < 0 and not any({*pair} & {*other} for other in chosen):
                    chosen.append(pair)
            chosen = chosen[: 1 + len(self.groups) // _GROUPS_PER_MERGE]
            # The best of all models may gain where the few that were tried did not.
            chosen = chosen or [min(pairs, key=lambda pair: self._change(pair, tried[pair]))]
            tasks = [self._full_task(pair, tried[pair]) for pair in chosen]
            found = self._work.finished(_best, self._setting, tasks, "merged parts")
            if len(found) < len(tasks):
                return False
            best = (
                min(full, tried[pair], key=_cost) for pair, full in zip(chosen, found.values(), strict=True)
            )
            if not sum([self._accept(pair, scored) for pair, scored in zip(chosen, best, strict=True)]):
                break
        return True

    def models(self) -> tuple[PartitionedModel, PartitionedModel]:
        """The present scheme: as it would be asked for, and with values to start from."""
        order = list(self._pilot.parts)
        groups = sorted(self.groups, key=lambda group: order.index(group[0]))
        partition = self._pilot.partition.merged(groups)
        scored, lengths = (
            dict(zip(partition, map(self.groups.__getitem__, groups), strict=True)),
            self._pilot.lengths,
        )
        requested = PartitionedModel(
            partition, {name: each.requested for name, each in scored.items()}, lengths=lengths
        )
        rates = {name: float(each.tree.lengths.sum()) for name, each in scored.items()}
        return requested, requested.with_parts({name: each.fitted for name, each in scored.items()}, rates)

    def _change(self, pair: tuple[Group, Group], merged: Scored) -> float:
        return merged.cost - sum(self.groups[group].cost for group in pair)

    def _accept(self, pair: tuple[Group, Group], merged: Scored) -> bool:
        if (change := self._change(pair, merged)) >= 0:
            return False
        self.merges.append(
            dict(zip(MERGE_COLUMNS, (*map("+".join, pair), merged.requested.name, change), strict=True))
        )
        self.groups = {group: each for group, each in self.groups.items() if group not in pair}
        self.groups[self._joined(*pair)] = merged
        return True

    def _joined(self, one: Group, other: Group) -> Group:
        return tuple(part for part in self._pilot.parts if part in one or part in other)

    def _promising_pairs(self) -> list[tuple[Group, Group]]:
        traits = {group: _traits(each) for group, each in self.groups.items()}
        pairs = [
            (one, other)
            for one, other in combinations(self.groups, 2)
            if self.groups[one].fitted.alphabet == self.groups[other].fitted.alphabet
            and self.groups[one].fitted.term("condition") == self.groups[other].fitted.term("condition")
        ]
        pairs.sort(key=lambda pair: float(np.abs(traits[pair[0]] - traits[pair[1]]).sum()))
        return pairs[: max(_PAIRS_IN_A_ROUND, 3 * len(self.groups))]

    def _quick_task(self, one: Group, other: Group) -> _Task:
        first, second = self.groups[one], self.groups[other]
        models = list(dict.fromkeys([first.requested, second.requested]))
        return _Task(self._joined(one, other), models, first.tree, first.fitted)

    def _full_task(self, pair: tuple[Group, Group], quick: Scored) -> _Task:
        group = self._joined(*pair)
        models = list(dict.fromkeys(model for part in group for model in self._candidates[part]))
        return _Task(group, models, quick.tree, quick.fitted)


def _cost(scored: Scored) -> float:
    return scored.cost


def _traits(scored: Scored) -> Floats:
    """What makes two groups alike: their rates, the spread of rates among their sites, and their flows of change."""
    (mixture,) = scored.fitted.numbers.parts
    flows = np.sum(
        [p.weights.sum() * p.frequencies[:, None] * p.rate_matrix for p in mixture.processes], axis=0
    )
    return np.append(
        [math.log(scored.tree.lengths.sum()), mixture.weights @ np.sqrt(mixture.rates) * 3], flows
    )


def _best(setting: _Setting, task: _Task) -> Scored:
    """The richest model with each kind of site rates is fitted first. It bounds what the others can reach."""
    whole = setting.alignment
    assert whole.partition is not None
    data = whole._part(task.group[0], np.concatenate([whole.partition.sites(part) for part in task.group]))
    present = [name for name, has in zip(data.names, data.has_data, strict=True) if has]
    tree = task.tree.select(present) if len(present) > 2 else task.tree
    data = data.select(taxa=tree.names)
    n_lengths = {"scaled": 1, False: 0}.get(setting.lengths, task.start.count_lengths(data, tree))

    def fit(model: Model, start: Model, tree: Tree) -> tuple[Scored, float]:
        estimate = maximise(data, tree, model, start=start, lengths=setting.lengths, tolerance=_TOLERANCE)
        cost = setting.price * (model.n_parameters + n_lengths) - 2 * estimate.log_likelihood
        return Scored(cost, model, estimate.model, estimate.tree), estimate.log_likelihood

    kinds: dict[object, list[Model]] = {}
    for model in sorted(task.models, key=lambda model: -model.n_parameters):
        kinds.setdefault(kind_of_rates(model), []).append(model)
    followers, leaders, costs = {first: others for first, *others in kinds.values()}, [], dict[Model, float]()
    for first in chain(
        (model for model in followers if not free_rate_count(model)), up_the_ladder(list(followers), costs)
    ):
        leaders.append((*fit(first, task.start, tree), followers[first]))
        costs[first] = leaders[-1][0].cost
    best = min((leader for leader, _, _ in leaders), key=_cost)
    for leader, value, others in sorted(leaders, key=lambda each: each[0].cost):
        if leader.cost > min(costs.values()) + MARGIN:
            break
        ceilings = [(leader.requested, value)]
        for model in others:
            ceiling = min(
                (reached for wider, reached in ceilings if _declares(wider, model)), default=math.inf
            )
            if setting.price * (model.n_parameters + n_lengths) - 2 * (ceiling + _COUNTED_SLACK) < best.cost:
                scored, reached = fit(model, leader.fitted, leader.tree)
                best = min(best, scored, key=_cost)
                ceilings.append((model, reached))
    ratio = best.tree.lengths.sum() / tree.lengths.sum()
    return best._replace(tree=task.tree.with_lengths(task.tree.lengths * ratio))


def _declares(wider: Model, model: Model) -> bool:
    """Whether one model's family says that it contains the other's, with nothing fixed to get in the way."""
    usual = not wider.fixed and wider.term("frequencies") == Model(wider.substitution).term("frequencies")
    return (
        usual
        and model.frequency_kind != "optimised"
        and model.substitution.name in wider.substitution.contains
    )
