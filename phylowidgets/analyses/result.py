"""What the results of all tests and summaries share."""

import numbers
from typing import Any

from phylowidgets.core import Displayable, PhyloError
from phylowidgets.core.arrays import FrozenValue
from phylowidgets.core.display import views


class Answer(FrozenValue, Displayable):
    """Base of the results that have a `table`, a `chart()` and a `reading` in plain sentences."""

    def chart(self, **options: Any) -> Any:
        """The result as an Altair chart."""
        return views().chart(self, **options)


def check_level(level: float) -> float:
    if not (isinstance(level, numbers.Real) and 0 < level < 1):
        raise PhyloError(
            f"The level is a probability between 0 and 1, not {level!r}. Divide a percentage by 100."
        )
    return float(level)


def p_text(p_value: float) -> str:
    return "p < 1e-300" if p_value < 1e-300 else f"p = {p_value:.3g}"
