"""The outcome of a choice among models."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Estimate, Floats, Model, PhyloError, Tree, suggest
from phylowidgets.host.model_strings import model as parse_model
from phylowidgets.inference.fit_result import Fit, information_criteria
from phylowidgets.inference.refitting import fit_from, maximise

from ..result import AnalysisResult

if TYPE_CHECKING:
    import pandas as pd

CRITERIA = ("AIC", "AICc", "BIC")
STEP_COLUMNS = ("null", "alternative", "statistic", "df", "p_value", "rejected")
MERGE_COLUMNS = ("part", "with_part", "model", "change")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelSelection(AnalysisResult, saved_as="model_selection"):
    """The result of `pw.select_model`.

    Attributes:
        best: the fit of the chosen model. Give `best.requested_model` to `pw.infer` to search under it.
        criterion: "AIC", "AICc", "BIC" or "hLRT".
        candidates: the models as they were asked for, each with its (tree, fitted model, log-likelihood).
        path: for "hLRT", the tests that were made, as rows of `steps`.
        converged: False if it was stopped early.
        n_part_models: for an alignment in parts, the most models that a part could choose from. `candidates` then
            holds the whole model with the best for each part, and the same after merging.
        merge_steps: the rows of `merges`, or None if no merging was asked for.
        dropped: the names of the candidates that were not fitted, since others had shown them to be hopeless.
    """

    best: Fit
    criterion: str
    candidates: tuple[tuple[Model, Tree, Model, float], ...]
    path: tuple[Mapping[str, Any], ...] = ()
    seed: int
    notices: tuple[str, ...] = ()
    converged: bool = True
    n_part_models: int = 0
    merge_steps: tuple[Mapping[str, Any], ...] | None = None
    dropped: tuple[str, ...] = ()

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each candidate, best first (by BIC under "hLRT"): model, log_likelihood, n_parameters, aic,
        aicc, bic, the criterion's delta from its lowest, and the weights aic_weight, aicc_weight and bic_weight."""
        import pandas as pd

        return pd.DataFrame(self._columns)

    @property
    def best_name(self) -> str:
        """The chosen model, as `table` names it."""
        return _listed(self.best.requested_model)

    @property
    def steps(self) -> "pd.DataFrame":
        """The hierarchical tests, in order: null, alternative, statistic, df, p_value and rejected."""
        import pandas as pd

        return pd.DataFrame(list(self.path), columns=list(STEP_COLUMNS))

    @property
    def merges(self) -> "pd.DataFrame":
        """The parts that were merged, in order: part, with_part, the model for both, and the criterion's change."""
        import pandas as pd

        return pd.DataFrame(list(self.merge_steps or ()), columns=list(MERGE_COLUMNS))

    @property
    def procedure(self) -> str:
        """How the choice was made, for a methods paragraph."""
        if not self.n_part_models:
            return f"It had the lowest {self.criterion} of {len(self.candidates)} candidate models{self._others}."
        choice = f"Models were chosen for the parts by {self.criterion}, from up to {self.n_part_models} candidates."
        merging = (
            f"Of the {len(self.candidates[0][0].parts)} parts that were given, any two were merged for as long as that "
            f"lowered the {self.criterion} (Lanfear et al. 2012)."
        )
        return " ".join([choice] * (self.n_part_models > 1) + [merging] * (self.merge_steps is not None))

    @property
    def reading(self) -> str:
        """Which model was chosen, and how clearly."""
        name, count = self.best_name, len(self.candidates)
        if self.criterion == "hLRT":
            return f"{len(self.path)} likelihood-ratio tests among {count} models lead to {name}."
        if self.n_part_models:
            models = "; ".join(
                f"{part}: {model.name}" for part, model in list(self.best.model.parts.items())[:8]
            )
            models += "; and more in .best.parts" * (len(self.best.model.parts) > 8)
            if not self.merge_steps:
                merging = f" Merging parts does not lower the {self.criterion}." * (
                    self.merge_steps == () and self.converged
                )
                return f"The best models by {self.criterion} are {models}.{merging}"
            return (
                f"Merging {len(self.candidates[0][0].parts)} parts into {len(self.best.model.parts)} lowers the "
                f"{self.criterion} by {self._columns['delta'][1]:.1f}. The best models are {models}."
            )
        if count == 1:
            return f"{name} was the only candidate."
        columns = self._columns
        delta, weight = columns["delta"][1], columns[f"{self.criterion.lower()}_weight"][0]
        verdict = "about as good" if delta < 2 else "somewhat worse" if delta < 10 else "clearly worse"
        return (
            f"{name} is the best of {count} models{self._others} by {self.criterion}, with {weight:.0%} of the weight. "
            f"The next, {columns['model'][1]}, is {verdict} (Δ{self.criterion} = {delta:.1f})."
        )

    def fit(self, name: str) -> Fit:
        """The fit of any candidate, by its name in `table`. One that was `dropped` is fitted now."""
        for requested, tree, model, value in self.candidates:
            if _listed(requested).casefold() == str(name).casefold():
                return fit_from(self.best.alignment, requested, Estimate(tree, model, value), seed=self.seed)
        if str(name).casefold() in map(str.casefold, self.dropped):
            data, tree, requested = self.best.alignment, self.best.tree, parse_model(name)
            return fit_from(
                data, requested, maximise(data, tree, requested, start=self.best.model), seed=self.seed
            )
        names = [_listed(requested) for requested, *_ in self.candidates]
        raise PhyloError(f"{name!r} was not a candidate. {suggest(name, names)}")

    def __repr__(self) -> str:
        name = self.best_name
        return f"<ModelSelection: {name}, of {len(self.candidates)} models by {self.criterion}>"

    @property
    def _others(self) -> str:
        return f" ({len(self.dropped)} more were not worth fitting)" * bool(self.dropped and self.converged)

    @property
    def _columns(self) -> dict[str, Any]:
        n_sites = self.best.alignment.total_weight
        counts = [
            model.count_lengths(self.best.alignment, tree) + model.n_parameters
            for model, tree, _, _ in self.candidates
        ]
        values = [value for *_, value in self.candidates]
        scores = [
            information_criteria(value, count, n_sites) for value, count in zip(values, counts, strict=True)
        ]
        criteria = {name: np.array([score[name] for score in scores]) for name in ("aic", "aicc", "bic")}
        ranking = criteria.get(self.criterion.lower(), criteria["bic"])
        columns = {
            "model": np.array([_listed(requested) for requested, *_ in self.candidates], dtype=object),
            "log_likelihood": np.array(values),
            "n_parameters": np.array(counts),
            **criteria,
            "delta": ranking - ranking.min(),
            **{f"{name}_weight": _weights(score) for name, score in criteria.items()},
        }
        return {name: column[np.argsort(ranking, kind="stable")] for name, column in columns.items()}


def _listed(model: Model) -> str:
    return model.name if model.partition else str(model)


def _weights(criterion: Floats) -> Floats:
    if np.isinf(criterion).all():
        return np.full(len(criterion), np.nan)
    relative = np.exp((criterion.min() - criterion) / 2)
    return np.asarray(relative / relative.sum())
