"""Several methods on the same data, side by side."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from phylowidgets.core import Likelihood, PhyloError, parsimony_lengths, usable_lengths, warn
from phylowidgets.core.arrays import FrozenValue
from phylowidgets.core.display import Displayable, views
from phylowidgets.host import Method, Step
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.preparation import choose_model_and_method
from phylowidgets.inference.verbs import infer
from phylowidgets.io import Saveable, as_alignment, as_tree
from phylowidgets.runtime.settings import choose_seed

if TYPE_CHECKING:
    import pandas as pd

_OWN_KEYWORDS = {"method", "start", "start_model", "seed", "threads", "time_limit"}
_MOST_STEPS_SCORED = 200


@dataclass(frozen=True, eq=False, repr=False)
class MethodComparison(FrozenValue, Displayable, Saveable, saved_as="method_comparison"):
    """The result of `pw.compare_methods`. `pw.TraceWidget(comparison.fits)` replays the searches.

    Attributes:
        fits: by label, in the order given.
        failures: by label, the message of each method that refused the data or failed.
    """

    fits: Mapping[str, Fit]
    failures: Mapping[str, str] = field(default_factory=dict)

    @property
    def best(self) -> Fit:
        """The fit with the highest log-likelihood. An approximate or composite one counts only as a last resort."""
        return max(
            self.fits.values(),
            key=lambda fit: (fit.likelihood_kind in ("exact", "lower_bound"), fit.log_likelihood),
        )

    @property
    def table(self) -> "pd.DataFrame":
        """For each method: log_likelihood, how far that is behind the best, seconds, the Robinson–Foulds
        distance to the best tree, and whether it converged. If not all log-likelihoods are exact, their kind."""
        import pandas as pd

        best, fits = self.best, self.fits.values()
        table = pd.DataFrame(
            {
                "method": list(self.fits),
                "log_likelihood": [fit.log_likelihood for fit in fits],
                "behind": [best.log_likelihood - fit.log_likelihood for fit in fits],
                "seconds": [fit.trace.seconds[-1] for fit in fits],
                "rf_distance": [fit.tree.rf_distance(best.tree) for fit in fits],
                "converged": [fit.converged for fit in fits],
            }
        )
        if any(fit.likelihood_kind != "exact" for fit in fits):
            table["kind"] = [fit.likelihood_kind for fit in fits]
        return table

    @property
    def traces(self) -> "pd.DataFrame":
        """Method, seconds, stage and log_likelihood of the steps that have a tree of all the taxa.

        Where a method optimises something else, such as parsimony, its trees are scored here.
        """
        import pandas as pd

        rows = [(label, *row) for label, fit in self.fits.items() for row in _scored_steps(fit)]
        return pd.DataFrame(rows, columns=["method", "seconds", "stage", "log_likelihood"])

    def chart(self) -> Any:
        """How far each method is behind the best log-likelihood as time goes on, as an Altair chart."""
        return views().chart(self)

    def __repr__(self) -> str:
        failed = f", {len(self.failures)} failed" if self.failures else ""
        return f"<MethodComparison: {', '.join(self.fits)}{failed}; best log-likelihood {self.best.log_likelihood:.3f}>"


def compare_methods(
    alignment: Any,
    methods: Iterable[Any] | Mapping[str, Any],
    model: ModelLike | None = None,
    *,
    start: Any = None,
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> MethodComparison:
    """Run several methods, one after another, with the same data, model and seed.

        pw.compare_methods(aln, ["ml", "stepwise", {"method": "hill_climb", "moves": "nni"}], "HKY+G4")

    A method that fails gives a warning, and the others go on. Interrupting ends the method that is running.

    Args:
        methods: a list, or a dict by label. Each is a name, a `Method`, or a dict of "method", its options, and
            any of start, start_model, seed, threads and time_limit that are to differ.
        time_limit: seconds for each method. The other arguments are those of `infer` too.
    """
    import pandas  # noqa: F401  Imported now, so that no method is charged for it.
    import scipy.special  # noqa: F401

    alignment, entries = as_alignment(alignment), _labelled(methods)
    model = choose_model_and_method(alignment, model, None)[0] if model is None else model
    for keywords in entries.values():  # A misspelling must not show only after the others have run.
        method = choose_model_and_method(alignment, model, keywords["method"])[1]
        method.make_options(**{name: value for name, value in keywords.items() if name not in _OWN_KEYWORDS})
    shared: dict[str, Any] = {
        "start": None if start is None else as_tree(start),
        "seed": choose_seed(seed),
        "threads": threads,
        "time_limit": time_limit,
        "progress": progress,
    }
    fits, errors = {}, {}
    for label, keywords in entries.items():
        try:
            fits[label] = infer(alignment, model, **shared | keywords)
        except Exception as error:
            errors[label] = error
        except KeyboardInterrupt:
            errors[label] = PhyloError("It was interrupted before it had a tree.")
    if not fits:
        raise next(iter(errors.values()))
    failures = {label: str(e) if isinstance(e, PhyloError) else repr(e) for label, e in errors.items()}
    for label, message in failures.items():
        warn(f"{label!r} is left out of the comparison. {message}")
    return MethodComparison(fits, failures)


def _labelled(methods: Any) -> dict[str, dict[str, Any]]:
    """The keywords of `infer` for each entry, by a label that is unique."""
    if isinstance(methods, Mapping):
        given = [(str(label), entry) for label, entry in methods.items()]
    else:
        is_list = isinstance(methods, Iterable) and not isinstance(methods, str)
        given = [("", entry) for entry in methods] if is_list else []
    if not given:
        raise PhyloError(
            "Give one or more methods in a list, such as ['ml', 'stepwise'], or in a dict by label."
        )
    entries: dict[str, dict[str, Any]] = {}
    for label, entry in given:
        keywords = dict(entry) if isinstance(entry, Mapping) else {"method": entry}
        if not isinstance(method := keywords.get("method"), str | Method):
            raise PhyloError(
                f"{entry!r} names no method. Give a name, or a dict such as {{'method': 'hill_climb', 'moves': 'nni'}}."
            )
        settings = ", ".join(
            f"{name}={value}"
            for name, value in keywords.items()
            if name not in ("method", "start", "start_model")
        )
        label = unique = label or f"{getattr(method, 'name', method)} ({settings})".removesuffix(" ()")
        copy = 1
        while unique in entries:
            unique = f"{label} #{(copy := copy + 1)}"
        entries[unique] = keywords
    return entries


def _scored_steps(fit: Fit) -> list[tuple[float, str, float]]:
    alignment, trace = fit.alignment, fit.trace
    whole = [
        (seconds, step)
        for seconds, step in zip(trace.seconds, trace.steps, strict=True)
        if step.tree.n_tips == alignment.n_taxa
    ]
    every = math.ceil(len(whole) / _MOST_STEPS_SCORED)

    def score(step: Step) -> float:
        lengths = (
            usable_lengths(step.tree) if step.tree.has_lengths else parsimony_lengths(alignment, step.tree)
        )
        return Likelihood(alignment, step.tree).log_likelihood(step.model.starting_point(alignment), lengths)

    rows = [
        (seconds, step.stage, score(step) if step.log_likelihood is None else step.log_likelihood)
        for index, (seconds, step) in enumerate(whole)
        if step.log_likelihood is not None or (index % every == 0 and fit.model.independent_sites)
    ]
    return [*rows, (trace.seconds[-1], "result", fit.log_likelihood)]
