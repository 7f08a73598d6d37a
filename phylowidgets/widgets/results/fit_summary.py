"""A fit in words and figures, and as a static display."""

from typing import Any

from phylowidgets.host.kinds import KIND_LABELS, WORDINGS
from phylowidgets.inference.fit_result import Fit

from ..model.picture import main_parameters
from ..reports import Picture, report
from ..trace.picture import trace_svg
from ..trace.series import labelled, lines_of

_MOST_PARAMETERS = 30


def fit_title(fit: Fit) -> str:
    data = f"{fit.alignment.n_taxa:,} taxa × {fit.alignment.n_sites:,} sites"
    return f"{fit.model.name} by {fit.method}, {data}{'' if fit.converged else ' (not converged)'}"


def fit_facts(fit: Fit) -> dict[str, object]:
    relation = WORDINGS[fit.likelihood_kind].criteria
    return {
        KIND_LABELS[fit.likelihood_kind].capitalize(): fit.log_likelihood,
        "Parameters": fit.n_parameters,
        f"AIC{relation}": fit.aic,
        f"BIC{relation}": fit.bic,
        "Tree length": fit.tree.total_length,
        "Seed": str(fit.seed),
    }


def fit_remarks(fit: Fit) -> list[str]:
    return [*fit.notices, *([str(fit.details["difficulty"])] if "difficulty" in fit.details else [])]


def parameter_facts(fit: Fit) -> dict[str, object]:
    values = [] if fit.model.partition else list(fit.model.parameters.items())
    more = (
        {"and": f"{len(values) - _MOST_PARAMETERS} more in fit.table"}
        if len(values) > _MOST_PARAMETERS
        else {}
    )
    return {**dict(values[:_MOST_PARAMETERS]), **more}


def parts_table(fit: Fit) -> Any:
    """`fit.parts` with each part's main parameters, or None if the model has no parts."""
    if fit.model.partition is None:
        return None
    values = [
        ", ".join(f"{name} {value:.3g}" for name, value in list(main_parameters(model).items())[-8:])
        for model in fit.model.parts.values()
    ]
    return fit.parts.assign(parameters=values).rename(columns={"log_likelihood": "log-likelihood"})


def fit_report(fit: Fit) -> dict[str, Any]:
    lines = lines_of(*labelled(fit).popitem(), most=300)
    trace = Picture(trace_svg(lines)) if len(fit.trace) > 1 else None
    return report(
        fit,
        fit_title(fit),
        fit_facts(fit),
        *fit_remarks(fit),
        fit.tree,
        parameter_facts(fit),
        parts_table(fit),
        trace,
    )
