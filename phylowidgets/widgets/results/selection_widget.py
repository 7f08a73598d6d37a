"""The model-selection widget."""

import math
from typing import Any

from phylowidgets.analyses.selection.selection_result import ModelSelection
from phylowidgets.core import PhyloError
from phylowidgets.inference.fit_result import Fit

from ..dispatch import static_display
from ..table_view import TableView


class SelectionWidget(TableView):
    """The result of `pw.select_model`, as a table that sorts by any column, with bars for Δ and the weights.

    Attributes:
        selected: a list with the name of the chosen row, at first the best model's. It can be set and observed.
    """

    def __init__(self, selection: ModelSelection) -> None:
        if not isinstance(selection, ModelSelection):
            raise PhyloError(f"Give the result of pw.select_model, not {type(selection).__name__}.")
        super().__init__()
        self._selection = selection
        criterion = "BIC" if selection.criterion == "hLRT" else selection.criterion
        rows = [
            (
                row["model"],
                (f"{row['delta']:,.1f}", math.log1p(row["delta"])),
                (f"{(weight := row[f'{criterion.lower()}_weight']):.3f}", weight),
                *(row[column] for column in ("log_likelihood", "n_parameters", "aic", "aicc", "bic")),
            )
            for row in selection.table.to_dict("records")
        ]
        bars = [f"Δ{criterion}", "Weight"]
        columns = ["Model", *bars, "Log-likelihood", "Parameters", "AIC", "AICc", "BIC"]
        caption = " ".join(
            [selection.reading, *selection.notices, f"The bars of Δ{criterion} are on a log scale."]
        )
        self._fill(
            columns, rows, title=f"Model selection by {selection.criterion}", caption=caption, bars=bars
        )
        self.selected = [selection.best_name]

    @property
    def fit(self) -> Fit:
        """The fit of the chosen row."""
        return self._selection.fit(self.selected[0]) if self.selected else self._selection.best

    def picture(self) -> dict[str, Any]:
        """The static display that is saved with the notebook."""
        return static_display(self._selection)
