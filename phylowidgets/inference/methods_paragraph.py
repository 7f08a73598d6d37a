"""The methods paragraph of a paper, for a fit."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from phylowidgets.core import Model, PartitionedModel, PhyloError, warn
from phylowidgets.core.data.genetic_codes import CODES, code_of
from phylowidgets.core.data.mixed_alphabet import members_of
from phylowidgets.core.models.term import ASPECTS
from phylowidgets.host import Method, lookup
from phylowidgets.host.kinds import WORDINGS

if TYPE_CHECKING:
    from .fit_result import Fit

_LENGTHS = {
    "proportional": "The parts shared one set of branch lengths, and each had a rate of its own.",
    "equal": "The parts shared one set of branch lengths.",
    "separate": "Each part had its own branch lengths.",
}
_OWNERS = {"substitution": "the substitution rates"}
_KINDS = {"dna": "nucleotide", "protein": "amino-acid"}
_MOST_PARTS_NAMED = 10
_CITATION = re.compile(r" \([^()]* \d{4}\)")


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
        f"{WORDINGS[fit.likelihood_kind].subject} was {fit.log_likelihood:.3f} ({fit.n_parameters} free "
        f"parameters{shown})."
    )
    return " ".join(filter(None, sentences))


def _analysis(fit: "Fit") -> str:
    alignment = fit.alignment
    kind = _and([_KINDS.get(each.name, each.name) for each in members_of(alignment.alphabet)])
    done = (
        "Branch lengths were estimated on a fixed topology" if fit.fixed_topology else "A tree was inferred"
    )
    code = code_of(members_of(alignment.alphabet)[0])
    if code and len(members_of(alignment.alphabet)) == 1:
        return (
            f"{done} from an alignment of {alignment.n_taxa:,} coding sequences and {alignment.n_sites:,} codons, in "
            f"the {CODES[code][0]} genetic code, using phylowidgets {fit.versions['phylowidgets']}. Gaps were treated "
            "as missing data, and branch lengths are changes per codon."
        )
    weighted = "" if alignment.site_weights is None else "weighted "
    return (
        f"{done} from an alignment of {alignment.n_taxa:,} {kind} sequences and {alignment.n_sites:,} "
        f"{weighted}sites, using phylowidgets {fit.versions['phylowidgets']}. Gaps were treated as missing "
        "data."
    )


def _model(model: Model) -> str:
    if not isinstance(model, PartitionedModel):
        return f"The model was {model.name}: {_ingredients(model)}."
    users: dict[str, list[str]] = {}
    for part, own in model.parts.items():
        users.setdefault(own.name, []).append(part)
    sizes = [
        f"{part} ({size:,} sites)" for part, size in zip(model.partition, model.partition.sizes, strict=True)
    ]
    shown = f": {_and(sizes)}" if len(sizes) <= _MOST_PARTS_NAMED else ""
    sentences = [f"The sites were divided into {len(sizes):,} part{'s' * (len(sizes) > 1)}{shown}."]
    cited: set[str] = set()
    for name, parts in users.items():
        where = _and(parts) if len(parts) <= _MOST_PARTS_NAMED else f"{len(parts):,} parts"
        where = "each part" if len(users) == 1 else where
        words = _ingredients(model.parts[parts[0]])
        for citation in _CITATION.findall(words):
            words = words.replace(citation, "") if citation in cited else words
            cited.add(citation)
        sentences.append(f"The model for {where} was {name}: {words}.")
    shared = _and([_OWNERS.get(owner) or ASPECTS[owner] for owner in model.link])  # type: ignore[index]
    own_values = "Each part had its own parameters"
    sentences.append(
        f"{own_values}, except that parts shared those for {shared} where they had the same."
        if model.link
        else f"{own_values}."
    )
    return " ".join([*sentences, _LENGTHS[model.lengths]])


def _ingredients(model: Model) -> str:
    family, words = model.substitution, []
    for term in model.terms:
        names = term.in_braces(family)
        given = term.aspect == "frequencies" and names and names[0] in model.fixed
        words.append("given state frequencies" if given else term.description)
    return f"the {family.name} model{_cited(family.citation)} with {_and(words)}"


def _choice(fit: "Fit") -> str:
    if (selection := fit.details.get("model_selection")) is None:
        return ""
    return str(selection.procedure)


def _fixed_values(model: Model) -> str:
    if len(model.fixed) > 12:
        return f"{len(model.fixed)} of its parameters were fixed in advance."
    values = [f"{name} = {value:g}" for name, value in model.fixed.items()]
    return f"We fixed {_and(values)}." if values else ""


def account_of(fit: "Fit", method: Method, options: Any) -> str:
    try:
        return " ".join(method.describe(fit, options)) if method.describe else ""
    except Exception as error:  # A fault in its words must not cost the result.
        warn(f"The method {method.name!r} failed to describe its work ({type(error).__name__}: {error}).")
        return ""


def _method(fit: "Fit") -> str:
    account = fit.method_account
    if not account and fit.clock:
        account = "The likelihood was maximised under a strict clock."
    elif not account:  # An older file has none.
        with suppress(PhyloError):
            method = lookup("method", fit.method)
            account = account_of(fit, method, method.make_options(**fit.options))
    # A summary tells of the method's search, and a given topology had none.
    summary = "" if fit.fixed_topology else fit.method_summary.rstrip(".")
    about = "" if account else "; ".join(filter(None, [summary, fit.method_citation]))
    options = ", ".join(f"{name} = {value}" for name, value in fit.options.items() if value is not None)
    parts = [f"the settings {options}"] * bool(options and not (fit.fixed_topology and account))
    parts += ["a given starting tree"] * (fit.start is not None and not fit.fixed_topology and not account)
    sentences = [
        f"The method was “{fit.method}”{_cited(about)}, with {_and([*parts, f'random seed {fit.seed}'])}.",
        account,
    ]
    if (bound := fit.constraint) is not None:
        count = len(bound.tree.splits())
        sentences.append(
            f"Only trees {'without' if bound.converse else 'with'} the {f'{count} splits' if count > 1 else 'split'} "
            f"of a constraint tree of {bound.tree.n_tips:,} taxa were allowed."
        )
    if "searches" in fit.details:
        sentences.append(f"The result is the best of {len(fit.details['searches'])} independent searches.")
    if "outgroup" in fit.details:
        sentences.append(f"The tree was then rooted on {_and(list(fit.details['outgroup']))}.")
    return " ".join(filter(None, sentences))


def _cited(citation: str) -> str:
    return f" ({citation})" if citation else ""


def _and(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
