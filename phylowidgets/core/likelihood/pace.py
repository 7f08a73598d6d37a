"""When a method should yield its next step."""

from ..data.alignment import Alignment
from ..models.model import Model
from .costs import branch_work

_SECONDS_BETWEEN_STEPS = 0.1


class Pace:
    """Says when about a tenth of a second's work is done. It counts work, not time, so one seed gives one trace.

    The unit is the work on one branch: its optimisation by an `Engine` under `model`, or with no model its
    parsimony step.

        if pace.due(len(branches)):
            yield problem.step("climb", engine.tree)
    """

    def __init__(self, alignment: Alignment, model: Model | None = None) -> None:
        work = 3 * len(alignment.patterns) if model is None else branch_work(alignment, model)
        self._seconds_per_branch = (5e-6 if model is None else 2e-5) + 3e-10 * work
        self._seconds = 0.0

    def due(self, branches: float) -> bool:
        """Count the work on some branches, and say whether it is time for a step."""
        self._seconds += branches * self._seconds_per_branch
        if due := self._seconds >= _SECONDS_BETWEEN_STEPS:
            self._seconds = 0.0
        return due
