"""The record of a run, step by step."""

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

    def chart(self, **options: Any) -> Any:
        """The objective as the run went on, as an Altair chart."""
        return views().chart(self, **options)

    def __len__(self) -> int:
        return len(self.steps)

    def __repr__(self) -> str:
        return f"<Trace: {len(self)} steps in {max(self.seconds, default=0):.2f} s; {', '.join(self.stages)}>"
