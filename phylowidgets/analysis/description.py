"""The methods paragraph of a paper, for a fit."""

from typing import TYPE_CHECKING

from phylowidgets.core import Model

if TYPE_CHECKING:
    from .result import Fit

_LIKELIHOODS = {
    "exact": "The log-likelihood was",
    "lower_bound": "A lower bound on the log-likelihood was",
    "approximate": "The approximate log-likelihood was",
}


def describe(fit: "Fit") -> str:
    sentences = [
        _analysis(fit),
        _model(fit.requested_model),
        _choice(fit),
        _fixed_values(fit.requested_model),
        _method(fit),
    ]
    if not fit.converged:
        sentences.append("The run was ended before it had converged.")
    estimates = {p.name: fit.model.parameters[p.name] for p in fit.requested_model.free_parameters}
    named = {"alpha": "gamma shape", "p_invariant": "proportion of invariant sites"}
    shown = "".join(f"; {text} {estimates[name]:.3g}" for name, text in named.items() if name in estimates)
    sentences.append(
        f"{_LIKELIHOODS[fit.likelihood_kind]} {fit.log_likelihood:.3f} ({fit.n_parameters} free "
        f"parameters{shown})."
    )
    return " ".join(filter(None, sentences))


def _analysis(fit: "Fit") -> str:
    alignment = fit.alignment
    kind = {"dna": "nucleotide", "protein": "amino-acid"}.get(
        alignment.alphabet.name, alignment.alphabet.name
    )
    done = (
        "Branch lengths were estimated on a fixed topology" if fit.fixed_topology else "A tree was inferred"
    )
    weighted = "" if alignment.site_weights is None else "weighted "
    return (
        f"{done} from an alignment of {alignment.n_taxa:,} {kind} sequences and {alignment.n_sites:,} "
        f"{weighted}sites, using phylowidgets {fit.versions['phylowidgets']}. Gaps were treated as missing "
        "data."
    )


def _model(model: Model) -> str:
    family = model.substitution
    frequencies = {
        "counted": "state frequencies counted from the alignment",
        "optimised": "state frequencies estimated by maximum likelihood",
        "equal": "equal state frequencies",
        "own": "its own state frequencies",
    }[model.frequency_kind]
    parts = [frequencies if f"pi_{family.states[0]}" not in model.fixed else "given state frequencies"]
    if model.invariant:
        parts.append("a proportion of invariant sites")
    if model.heterogeneity == "G":
        parts.append(f"gamma-distributed rates among sites in {model.n_categories} categories (Yang 1994)")
    elif model.heterogeneity == "R":
        parts.append(f"{model.n_categories} free rate categories (Yang 1995; Soubrier et al. 2012)")
    return f"The model was {model.name}: the {family.name} model{_cited(family.citation)} with {_and(parts)}."


def _choice(fit: "Fit") -> str:
    if (selection := fit.details.get("model_selection")) is None:
        return ""
    return f"It had the lowest {selection.criterion} of {len(selection.candidates)} candidate models."


def _fixed_values(model: Model) -> str:
    if len(model.fixed) > 12:
        return f"{len(model.fixed)} of its parameters were fixed in advance."
    values = [f"{name} = {value:g}" for name, value in model.fixed.items()]
    return f"We fixed {_and(values)}." if values else ""


def _method(fit: "Fit") -> str:
    about = "; ".join(filter(None, [fit.method_summary.rstrip("."), fit.method_citation]))
    options = ", ".join(f"{name} = {value}" for name, value in fit.options.items() if value is not None)
    parts = [f"the settings {options}"] * bool(options)
    parts += ["a given starting tree"] * (fit.start is not None and not fit.fixed_topology)
    if "searches" in fit.details:
        about += f"{'; ' * bool(about)}the best of {len(fit.details['searches'])} independent searches"
    return f"The method was “{fit.method}”{_cited(about)}, with {_and([*parts, f'random seed {fit.seed}'])}."


def _cited(citation: str) -> str:
    return f" ({citation})" if citation else ""


def _and(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
