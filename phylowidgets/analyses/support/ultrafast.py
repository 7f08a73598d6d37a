"""The ultrafast bootstrap (Minh, Nguyen and von Haeseler 2013): replicates choose among trees that are shared."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from phylowidgets.core import Floats, Ints, Tree
from phylowidgets.inference.fit_result import Fit
from phylowidgets.io import Saveable
from phylowidgets.runtime.checkpoint import Checkpoint
from phylowidgets.runtime.work import Work

from ..resampling import Unit
from .exploration import Excursion, Findings, Replicates, explore
from .support_result import Support, counted_support
from .unresolved_branches import without_arbitrary_branches
from .visits import Visit

_ROUND = 20  # Excursions that start from the same knowledge, and so can run side by side.
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 50
_SETTLED = 0.99  # The correlation between the split frequencies now and halfway.
_CLEARLY_BETTER = 0.5


@dataclass
class Standings(Saveable, saved_as="ultrafast_standings"):
    """All that the search has found after some whole rounds; a checkpoint holds it."""

    scores: Floats  # (replicates,)
    winners: Ints  # (replicates,): keys of `trees`
    most_likely: Tree
    gain: float = 0.0
    trees: dict[int, Tree] = field(default_factory=dict)
    explored: frozenset[int] = frozenset()
    history: list[dict[str, float]] = field(default_factory=list)  # Split frequencies after each round.

    def __post_init__(self) -> None:
        self._visits: dict[int, Visit] = {}  # The winners, which join `trees` only when they are needed.

    def close_round(self, findings: list[Findings], names: tuple[str, ...]) -> None:
        self.scores, self.winners = self.scores.copy(), self.winners.copy()
        for found in findings:
            better = (found.winners >= 0) & (found.scores > self.scores)
            keys = np.array([visit.key for visit in found.visits], dtype=np.int64)
            self.scores[better], self.winners[better] = found.scores[better], keys[found.winners[better]]
            for visit in found.visits:
                self._visits.setdefault(visit.key, visit)
            self.explored |= found.explored
            if found.most_likely and found.gain > self.gain:
                self.gain, self.most_likely = found.gain, found.most_likely.to_tree()
        wins, counts = Counter(self.winners.tolist()), Counter[int]()
        self.trees = {key: tree for key, tree in self.trees.items() if key in wins}
        self._visits = {key: visit for key, visit in self._visits.items() if key in wins}
        for key, times in wins.items():
            counts.update(self._splits_of(key, names) * times)
        self.history.append({f"{mask:x}": count / len(self.winners) for mask, count in counts.items()})

    def _splits_of(self, key: int, names: tuple[str, ...]) -> list[int]:
        if key in self._visits:
            return list(self._visits[key].splits)
        return list(self.trees[key].split_masks(names).values())  # It came from a checkpoint.

    def tree_of(self, replicate: int) -> Tree:
        if (key := self.winners.item(replicate)) not in self.trees:
            self.trees[key] = self._visits[key].to_tree()
        return self.trees[key]

    def with_all_trees(self) -> "Standings":
        for replicate in range(len(self.winners)):
            self.tree_of(replicate)
        return self

    @property
    def settled(self) -> bool:
        if len(self.history) <= _FEWEST_ROUNDS:
            return False
        now, halfway = self.history[-1], self.history[len(self.history) // 2]
        pairs = np.array([(now.get(split, 0.0), halfway.get(split, 0.0)) for split in sorted(now | halfway)])
        if np.abs(pairs[:, 0] - pairs[:, 1]).max() < 0.02:
            return True
        return bool(pairs.std(axis=0).all() and np.corrcoef(pairs.T)[0, 1] >= _SETTLED)


def ultrafast_standings(work: Work, fit: Fit, count: int, unit: Unit, checkpoint: Checkpoint) -> Standings:
    """Search in rounds until the supports settle, or the work is stopped."""
    replicates = Replicates(fit, count, unit, checkpoint.seed)
    standings: Standings = checkpoint.state or Standings(
        np.full(count, -np.inf), np.zeros(count, dtype=np.int64), fit.tree
    )
    work.begin(1 + _FEWEST_ROUNDS * _ROUND, "searches", completed=_searches(len(standings.history)))
    while not standings.settled and (number := len(standings.history)) <= _MOST_ROUNDS:
        work.expect(_searches(max(number, _FEWEST_ROUNDS) + 1))
        guides = (
            [guide % count for guide in range((number - 1) * _ROUND, number * _ROUND)] if number else [None]
        )
        excursions = [
            Excursion(
                fit.tree if guide is None else standings.tree_of(guide),
                guide,
                standings.scores,
                standings.explored,
            )
            for guide in guides
        ]
        found = dict(work.each(explore, replicates, excursions))
        if len(found) < len(excursions):
            break
        standings.close_round([found[position] for position in sorted(found)], fit.alignment.names)
        if checkpoint.due:
            checkpoint.save(standings.with_all_trees())
    if not standings.history:
        raise work.nothing_to_show()
    if not standings.settled:
        checkpoint.save(standings.with_all_trees())
    return standings.with_all_trees()


def ultrafast_support(standings: Standings, fit: Fit, seed: int) -> Support:
    distinct = {key: without_arbitrary_branches(tree, fit.alignment) for key, tree in standings.trees.items()}
    better = standings.gain > _CLEARLY_BETTER and standings.most_likely.rf_distance(fit.tree) > 0
    notices = []
    if not standings.settled:
        notices.append(
            f"The supports had not settled after {_searches(len(standings.history)):,} searches, and are probably "
            "too high. Give it more time, or use kind='standard'."
        )
    if better:
        notices.append(
            f"Another tree is {standings.gain:.1f} log units more likely than the fit's. Search again from it, with "
            "start=support.better_tree."
        )
    support = counted_support("ultrafast", fit, [distinct[key] for key in standings.winners.tolist()], seed)
    return replace(
        support,
        converged=standings.settled,
        notices=tuple(notices),
        better_tree=standings.most_likely if better else None,
    )


def _searches(rounds: int) -> int:
    return 1 + (rounds - 1) * _ROUND if rounds else 0
