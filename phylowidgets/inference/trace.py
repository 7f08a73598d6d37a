"""The record of a run, step by step."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from phylowidgets.core.display import Displayable, views
from phylowidgets.host import Step
from phylowidgets.io import Saveable

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Trace(Displayable, Saveable, saved_as="trace"):
    """Each step that a method yielded, with its tree and model, and the seconds from the start to it."""

    steps: tuple[Step, ...]
    seconds: tuple[float, ...]

    @property
    def table(self) -> "pd.DataFrame":
        """Columns step, seconds, stage and objective. If an objective is not the log-likelihood, also its
        kind and the true log_likelihood, where the method knew it."""
        import pandas as pd

        table = pd.DataFrame(
            {
                "step": range(len(self.steps)),
                "seconds": self.seconds,
                "stage": [step.stage for step in self.steps],
                "objective": [step.objective for step in self.steps],
            }
        )
        if any(step.kind != "exact" for step in self.steps):
            table["kind"] = [step.kind for step in self.steps]
            table["log_likelihood"] = pd.Series([step.log_likelihood for step in self.steps], dtype=float)
        return table

    @property
    def stages(self) -> tuple[str, ...]:
        """The names of the stages, in the order in which they first came."""
        return tuple(dict.fromkeys(step.stage for step in self.steps))

    @property
    def gains(self) -> dict[str, float]:
        """For each stage, by how much it raised the best log-likelihood so far.

        Only whole trees with a known log-likelihood count, and the first stage that has such is the baseline.
        """
        n_taxa = max((step.tree.n_tips for step in self.steps), default=0)
        gains: dict[str, float] = {}
        best, first = -math.inf, None
        for step in self.steps:
            if step.log_likelihood is None or step.tree.n_tips < n_taxa:
                continue
            if gains or step.stage != (first := first or step.stage):
                gains[step.stage] = gains.get(step.stage, 0.0) + max(step.log_likelihood - best, 0.0)
            best = max(best, step.log_likelihood)
        return gains

    def chart(self, **options: Any) -> Any:
        """The objective as the run went on, as an Altair chart."""
        return views().chart(self, **options)

    def __len__(self) -> int:
        return len(self.steps)

    def __repr__(self) -> str:
        gains = self.gains
        stages = [f"{stage} +{gains[stage]:.2f}" if stage in gains else stage for stage in self.stages]
        return f"<Trace: {len(self)} steps in {max(self.seconds, default=0):.2f} s; {', '.join(stages)}>"
