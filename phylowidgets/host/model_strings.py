"""Model strings in IQ-TREE's form, such as "HKY{8}+F{0.3,0.25,0.15,0.3}+I+G4"."""

import re
from dataclasses import replace

from numpy.typing import ArrayLike

from phylowidgets.core import Model, PhyloError, SubstitutionModel
from phylowidgets.core.errors import nearest
from phylowidgets.core.matrix_match import with_rate_matrix
from phylowidgets.core.model import FrequencyKind, default_frequency_kind

from .registry import registry

ModelLike = Model | SubstitutionModel | str

_TERM = re.compile(r"\s*([^+{}\s]+)\s*(?:\{([^{}]*)\})?\s*(\+(?!\s*$)|$)")
_FREQUENCIES: dict[str, FrequencyKind] = {"F": "counted", "FC": "counted", "FU": "counted"}
_FREQUENCIES |= {"FO": "optimised", "FQ": "equal"}
_MOST_CATEGORIES = 64


def model(name: ModelLike, *, rate_matrix: ArrayLike | None = None) -> Model:
    """The model that a string describes, in IQ-TREE's notation.

    A substitution model, such as `GTR` or `LG`, may be followed by `+F` (counted frequencies), `+FO`
    (optimised) or `+FQ` (equal); by `+I` (invariant sites); and by `+G4` (gamma rates) or `+R3` (free rates).
    Braces fix values, and `?` leaves one free: `GTR{2,6,?,0.5,9}+G4{0.5}`. Letter case does not matter.

    `rate_matrix` fixes the model at a given matrix, rescaled to one change per site in unit time.
    """
    if isinstance(name, SubstitutionModel):
        name = Model(name, frequency_kind=default_frequency_kind(name))
    if not isinstance(name, Model | str):
        raise PhyloError(f"A model is a string such as 'GTR+G4', or comes from pw.model; got {name!r}.")
    chosen = _parse(name) if isinstance(name, str) else name
    return chosen if rate_matrix is None else with_rate_matrix(chosen, rate_matrix)


def _parse(text: str) -> Model:
    (name, rates), *terms = _terms(text)
    family = _family(name, text)
    fixed = _values(text, family.name, rates, [parameter.name for parameter in family.parameters])
    return _extended(model(family), fixed, terms, text)


def with_terms(chosen: Model, terms: str) -> Model:
    """A model, registered or not, with more terms, such as "+I+G4"."""
    text = chosen.substitution.name + terms
    return _extended(chosen, {}, _terms(text)[1:], text)


def _extended(
    chosen: Model, fixed: dict[str, float], terms: list[tuple[str, str | None]], text: str
) -> Model:
    family = chosen.substitution
    seen: dict[str, str] = {}
    for written, values in terms:
        term = written.upper()
        if term in _FREQUENCIES:
            aspect, chosen = "the frequencies", replace(chosen, frequency_kind=_FREQUENCIES[term])
            names = [] if term == "FQ" else [f"pi_{state}" for state in family.states]
        elif term == "I":
            aspect, chosen, names = "invariant sites", replace(chosen, invariant=True), ["p_invariant"]
        elif match := re.fullmatch(r"([GR])([0-9]{0,9})", term):
            aspect, count = "the rates among sites", int(match[2] or 4)
            if not 2 <= count <= _MOST_CATEGORIES:
                raise PhyloError(
                    f"In {text!r}, +{written} needs 2 to {_MOST_CATEGORIES} categories, as in +{match[1]}4."
                )
            chosen = replace(chosen, heterogeneity="G" if match[1] == "G" else "R", n_categories=count)
            names = [f"{part}_{number + 1}" for number in range(count) for part in ("weight", "rate")]
            names = ["alpha"] if match[1] == "G" else names
        else:
            known = nearest(term, ["F", "FO", "FQ", "I", "G4", "R3"]) or {"G": "G4"}.get(term[0])
            raise PhyloError(
                f"Unknown term '+{written}' in the model {text!r}.{f' Did you mean +{known}?' * bool(known)} "
                "The terms are +F, +FO, +FQ, +I, +G4 and +R3, with any number of categories."
            )
        if aspect in seen:
            raise PhyloError(
                f"In {text!r}, +{seen[aspect]} and +{written} both set {aspect}. Keep one of them."
            )
        seen[aspect] = written
        fixed |= _values(text, f"+{written}", values, names)
    return chosen.with_parameters(**fixed)


def _terms(text: str) -> list[tuple[str, str | None]]:
    """Each term's name, and what stands in its braces."""
    terms: list[tuple[str, str | None]] = []
    position = 0
    while not terms or position < len(text):
        match = _TERM.match(text, position)
        if not match:
            raise PhyloError(
                f"Cannot read the model {text!r} from character {position + 1} on. Join its terms with '+' and "
                "close every brace, as in 'HKY{8}+G4{0.3}'."
            )
        terms.append((match[1], match[2]))
        position = match.end()
    return terms


def _family(name: str, text: str) -> SubstitutionModel:
    names = registry().names("model")
    if name.casefold() == "auto":
        raise PhyloError(
            "'auto' selects a model for an alignment: give it to pw.infer, or use pw.select_model."
        )
    if name.casefold() not in map(str.casefold, names):
        match = nearest(name, names)
        guess = f" Did you mean {text.replace(name, match, 1)!r}?" if match else " Try 'GTR+G4' or 'LG+G4'."
        raise PhyloError(f"Unknown model {text!r}.{guess} {registry().advice('model')}")
    family: SubstitutionModel = registry().find("model", name)
    return family


def _values(text: str, term: str, braces: str | None, names: list[str]) -> dict[str, float]:
    if braces is None:
        return {}
    written = [value.strip() for value in re.split(r"[,/]", braces)]
    if len(written) != len(names):
        shown = ", ".join(names if len(names) < 13 else [*names[:3], "…"])
        wanted = f"{len(names)} value{'s' * (len(names) > 1)} ({shown})" if names else "no values"
        raise PhyloError(f"In {text!r}, {term} takes {wanted}, but its braces hold {len(written)}.")
    try:
        return {name: float(value) for name, value in zip(names, written, strict=True) if value != "?"}
    except ValueError:
        raise PhyloError(
            f"In {text!r}, the braces of {term} must hold numbers, or '?' for a value that stays free."
        ) from None
