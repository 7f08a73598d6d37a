"""Hierarchical likelihood-ratio tests, in the order of ModelTest (Posada and Crandall 1998), for any models."""

from collections.abc import Mapping
from typing import Any

from phylowidgets.core import Model
from phylowidgets.core.models.nesting import nesting
from phylowidgets.runtime.stopping import leave_if_stopped

from ..hypotheses.ratio_result import boundary_mixture, mixture_tail
from .selection_result import STEP_COLUMNS


def climb_hierarchy(scores: Mapping[Model, float], level: float) -> tuple[Model, list[dict[str, Any]]]:
    """From the simplest model, take each smallest step that a test asks for. Returns the last, and the tests.

    The steps are tried for the frequencies, then the substitution rates, then +G or +R, then +I. Once a step
    in one of these is refused, no other is tried in it.
    """
    current = min(scores, key=lambda model: (model.n_parameters, -scores[model]))
    refused: set[int] = set()
    path: list[dict[str, Any]] = []
    while True:
        steps = [
            (_changes(current, other), other) for other in scores if other.n_parameters > current.n_parameters
        ]
        steps.sort(key=lambda step: (len(step[0]), step[0], step[1].n_parameters, -scores[step[1]]))
        for changes, other in steps:
            leave_if_stopped()
            if refused.isdisjoint(changes) and (how := nesting(current, other)):
                break
        else:
            return current, path
        statistic, df = (
            max(0.0, 2 * (scores[other] - scores[current])),
            other.n_parameters - current.n_parameters,
        )
        p_value = mixture_tail(boundary_mixture(df, len(how.boundaries)), statistic)
        row = (str(current), str(other), statistic, df, p_value, p_value <= level)
        path.append(dict(zip(STEP_COLUMNS, row, strict=True)))
        if p_value <= level:
            current = other
        else:
            refused.update(changes)


def _changes(model: Model, other: Model) -> tuple[int, ...]:
    """The parts, numbered in the order of testing, in which two models have different numbers of parameters."""
    pairs = zip(_freedom(model), _freedom(other), strict=True)
    return tuple(part for part, (before, after) in enumerate(pairs) if before != after)


def _freedom(model: Model) -> tuple[int, ...]:
    owners = ("frequencies", "substitution", "rates", "invariant")
    return tuple(sum(block.freedom(model.fixed) for block in model.blocks.get(owner, ())) for owner in owners)
