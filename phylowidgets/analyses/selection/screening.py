"""Which candidates are worth fitting, by the strategy of ModelFinder (Kalyaanamoorthy et al. 2017).

What a family of matrices gains hardly depends on the kind of site rates, nor the reverse. So all families are fitted
with one kind, the best family with all kinds, and any other pair only if the sum of its two gains puts it near the top.
"""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence

from phylowidgets.core import Model
from phylowidgets.core.models.standard_terms import FreeRates

MARGIN = 20.0  # In units of a criterion. ModelFinder's is 10.


def kind_of_rates(model: Model) -> Hashable:
    return model.partition or (model.term("invariant"), model.term("rates"), model.term("condition"))


def free_rate_count(model: Model) -> int:
    term = None if model.partition else model.term("rates")
    return term.count if isinstance(term, FreeRates) else 0


def up_the_ladder(models: Sequence[Model], scores: Mapping[Model, float]) -> Iterator[Model]:
    """Those with +R, by their number of classes, for as long as the last one that was yielded has lowered its score."""
    previous = math.inf
    for model in sorted(filter(free_rate_count, models), key=free_rate_count):
        yield model
        if not scores.get(model, math.inf) < previous:
            return
        previous = scores[model]


def promising(models: Sequence[Model], scores: Mapping[Model, float]) -> Iterator[list[Model]]:
    """Rounds of models to fit. The caller puts the scores of each round into `scores` before it takes the next."""
    rows: dict[Hashable, dict[Hashable, Model]] = {}
    for model in models:
        family = model.substitution, model.term("frequencies"), model.term("classes")
        rows.setdefault(family, {})[kind_of_rates(model)] = model
    usual = kind_of_rates(max(models, key=lambda model: model.heterogeneity == "G" and not model.invariant))
    yield [model for row in rows.values() for kind, model in row.items() if kind == usual or usual not in row]
    rows = {family: row for family, row in rows.items() if row.get(usual) in scores}
    if not rows:
        return
    leader = min(rows.values(), key=lambda row: scores[row[usual]])
    yield [model for model in leader.values() if model not in scores and not free_rate_count(model)]
    yield from ([model] for model in up_the_ladder(list(leader.values()), scores))
    gains = {kind: scores[leader[usual]] - scores[model] for kind, model in leader.items() if model in scores}
    worst = min(scores.values()) + MARGIN
    yield [
        model
        for row in rows.values()
        for kind, model in row.items()
        if model not in scores and kind in gains and scores[row[usual]] - gains[kind] < worst
    ]
