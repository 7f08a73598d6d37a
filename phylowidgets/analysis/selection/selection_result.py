"""The outcome of a choice among models."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Estimate, Floats, Model, PhyloError, Tree, suggest
from phylowidgets.io import Saveable

from ..answer import Answer
from ..refitting import fit_from
from ..result import Fit, count_branches, information_criteria

if TYPE_CHECKING:
    import pandas as pd

CRITERIA = ("AIC", "AICc", "BIC")
STEP_COLUMNS = ("null", "alternative", "statistic", "df", "p_value", "rejected")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelSelection(Answer, Saveable, saved_as="model_selection"):
    """The result of `pw.select_model`.

    Attributes:
        best: the fit of the chosen model. Give `best.requested_model` to `pw.infer` to search under it.
        criterion: "AIC", "AICc", "BIC" or "hLRT".
        candidates: the models as they were asked for, each with its (tree, fitted model, log-likelihood).
        path: for "hLRT", the tests that were made, as rows of `steps`.
    """

    best: Fit
    criterion: str
    candidates: tuple[tuple[Model, Tree, Model, float], ...]
    path: tuple[Mapping[str, Any], ...] = ()
    seed: int
    notices: tuple[str, ...] = ()

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each candidate, best first (by BIC under "hLRT"): model, log_likelihood, n_parameters, aic,
        aicc, bic, the criterion's delta from its lowest, and the weights aic_weight, aicc_weight and bic_weight."""
        import pandas as pd

        return pd.DataFrame(self._columns)

    @property
    def steps(self) -> "pd.DataFrame":
        """The hierarchical tests, in order: null, alternative, statistic, df, p_value and rejected."""
        import pandas as pd

        return pd.DataFrame(list(self.path), columns=list(STEP_COLUMNS))

    @property
    def reading(self) -> str:
        """Which model was chosen, and how clearly."""
        name, count = str(self.best.requested_model), len(self.candidates)
        if self.criterion == "hLRT":
            return f"{len(self.path)} likelihood-ratio tests among {count} models lead to {name}."
        if count == 1:
            return f"{name} was the only candidate."
        columns = self._columns
        delta, weight = columns["delta"][1], columns[f"{self.criterion.lower()}_weight"][0]
        verdict = "about as good" if delta < 2 else "somewhat worse" if delta < 10 else "clearly worse"
        return (
            f"{name} is the best of {count} models by {self.criterion}, with {weight:.0%} of the weight. "
            f"The next, {columns['model'][1]}, is {verdict} (Δ{self.criterion} = {delta:.1f})."
        )

    def fit(self, name: str) -> Fit:
        """The fit of any candidate, by its name in `table`."""
        for requested, tree, model, value in self.candidates:
            if str(requested).casefold() == str(name).casefold():
                return fit_from(self.best.alignment, requested, Estimate(tree, model, value), seed=self.seed)
        names = [str(requested) for requested, *_ in self.candidates]
        raise PhyloError(f"{name!r} was not a candidate. {suggest(name, names)}")

    def __repr__(self) -> str:
        name = str(self.best.requested_model)
        return f"<ModelSelection: {name}, of {len(self.candidates)} models by {self.criterion}>"

    @property
    def _columns(self) -> dict[str, Any]:
        n_sites = self.best.alignment.total_weight
        counts = [count_branches(tree, model) + model.n_parameters for model, tree, _, _ in self.candidates]
        values = [value for *_, value in self.candidates]
        scores = [
            information_criteria(value, count, n_sites) for value, count in zip(values, counts, strict=True)
        ]
        criteria = {name: np.array([score[name] for score in scores]) for name in ("aic", "aicc", "bic")}
        ranking = criteria.get(self.criterion.lower(), criteria["bic"])
        columns = {
            "model": np.array([str(requested) for requested, *_ in self.candidates], dtype=object),
            "log_likelihood": np.array(values),
            "n_parameters": np.array(counts),
            **criteria,
            "delta": ranking - ranking.min(),
            **{f"{name}_weight": _weights(score) for name, score in criteria.items()},
        }
        return {name: column[np.argsort(ranking, kind="stable")] for name, column in columns.items()}


def _weights(criterion: Floats) -> Floats:
    if np.isinf(criterion).all():
        return np.full(len(criterion), np.nan)
    relative = np.exp((criterion.min() - criterion) / 2)
    return np.asarray(relative / relative.sum())
