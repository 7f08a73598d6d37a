"""Model strings in IQ-TREE's form, such as "HKY{8}+F{0.3,0.25,0.15,0.3}+I+G4"."""

import os
import re
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike

from phylowidgets.core import Model, PhyloError, SubstitutionModel
from phylowidgets.core.errors import nearest
from phylowidgets.core.models.matrix_match import with_rate_matrix
from phylowidgets.core.models.standard_terms import Categories, Frequencies
from phylowidgets.core.models.term import ASPECTS, Term

from .pending_model import PendingModel
from .registry import lookup, registered, registry

ModelLike = Model | SubstitutionModel | PendingModel | str

# Ours, and IQ-TREE's.
_AUTOMATIC = ("auto", "mf", "mfp", "test", "testonly", "testnew", "testnewonly")
_MERGING = re.compile(r"(?i)(mfp?\s*\+\s*|test(new)?)merge(only)?")
_SEPARATOR = re.compile(r"[,/]")
_DEEPEST = 8  # Braces within braces.


def is_automatic(model: object) -> bool:
    """Whether the model is left to be chosen. A plugin's model may have taken one of IQ-TREE's words."""
    word = model.strip().casefold() if isinstance(model, str) else ""
    return word in _AUTOMATIC and word not in map(str.casefold, registry().names("model"))


def model(name: ModelLike, *, rate_matrix: ArrayLike | None = None) -> Model:
    """The model that a string describes, in IQ-TREE's notation.

    A substitution model, such as `GTR` or `LG`, may be followed by `+F` (counted frequencies), `+FO`
    (optimised) or `+FQ` (equal); by `+I` (invariant sites); and by `+G4` (gamma rates) or `+R3` (free rates).
    There are also mixtures such as `LG+C20` and `MIX{HKY,GTR}`, and `+ASC` for data without constant sites.
    Braces fix values, and `?` leaves one free: `GTR{2,6,?,0.5,9}+G4{0.5}`. Letter case does not matter.

    `rate_matrix` fixes the model at a given matrix, rescaled to one change per site in unit time.
    """
    name = os.fspath(name) if isinstance(name, os.PathLike) else name
    if isinstance(name, SubstitutionModel):
        name = Model(name)
    if isinstance(name, PendingModel):
        raise PhyloError(
            "Some parts of this partitioned model have no model until there are data. Give it to pw.infer or pw.fit, "
            "or name a model for every part."
        )
    if not isinstance(name, Model | str):
        raise PhyloError(f"A model is a string such as 'GTR+G4', or comes from pw.model; got {name!r}.")
    chosen = _parse(name) if isinstance(name, str) else name
    return chosen if rate_matrix is None else with_rate_matrix(chosen, rate_matrix)


def _parse(text: str) -> Model:
    if is_automatic(text):
        raise PhyloError(
            f"{text!r} selects a model for an alignment: give it to pw.infer, or use pw.select_model."
        )
    if _MERGING.fullmatch(text.strip()):
        raise PhyloError(
            f"For IQ-TREE's {text}, give pw.partitioned(parts, 'auto', merge=True), or -m auto --merge."
        )
    (word, braces), *terms = _terms(text)
    head = _head(word, braces, text)
    if isinstance(head, Model):
        return _extended(head, {}, terms, text)
    return _extended(Model(head), _rates(text, head, braces), terms, text)


def with_terms(chosen: Model, terms: str) -> Model:
    """A model, registered or not, with more terms, such as "+I+G4"."""
    text = chosen.substitution.name + terms
    return _extended(chosen, {}, _terms(text)[1:], text)


def exact_term(name: str, family: SubstitutionModel) -> Term:
    """The term whose `name` this is."""
    return Frequencies("own") if name == "FU" else _term(name, family, False, f"{family.name}+{name}")


def _extended(
    chosen: Model, fixed: dict[str, float], terms: list[tuple[str, str | None]], text: str
) -> Model:
    family, seen = chosen.substitution, dict[str, tuple[str, Term]]()
    for written, values in terms:
        term = _term(written, family, values is not None, text)
        if term.aspect in seen:
            raise PhyloError(
                f"In {text!r}, +{seen[term.aspect][0]} and +{written} both set {ASPECTS[term.aspect]}. Keep one of "
                "them."
            )
        seen[term.aspect] = written, term
        own = _values(text, f"+{written}", values, list(term.in_braces(family)))
        fixed |= {} if _changes_nothing(term) else own
    kept = [term for term in chosen.terms if term.aspect not in seen]
    added = [term for _, term in seen.values() if not _changes_nothing(term)]
    return Model(family, terms=[*kept, *added], fixed={**chosen.fixed, **fixed})


def _changes_nothing(term: Term) -> bool:
    """+G1 is how some programs write equal rates."""
    return isinstance(term, Categories) and term.count == 1


def _term(written: str, family: SubstitutionModel, braces: bool, text: str) -> Term:
    """The registered term of that name or, failing that, of that name without the number at its end."""
    names, stem = list(map(str.casefold, registry().names("term"))), written.rstrip("0123456789")
    own = {name.casefold(): term for term in family.terms for name in (term.name, *term.aliases)}
    if written.casefold() in own:
        return own[written.casefold()]
    readings = [(written, None), *[(stem, int(written[len(stem) :][:9] or 0))] * (stem != written)]
    for name, number in readings:
        found = registry().find("term", name) if name.casefold() in names else own.get(name.casefold())
        try:
            term: Term | None = found and found.written(family, number, braces)
        except PhyloError as error:
            raise PhyloError(f"In {text!r}, {error}") from None
        if term is not None:
            return term
    usual = [term.name + "4" * isinstance(term, Categories) for term in registry().parts("term")]
    known = nearest(written, usual) or next(
        (name for name in usual if name == written[0].upper() + "4"), None
    )
    raise PhyloError(
        f"Unknown term '+{written}' in the model {text!r}.{f' Did you mean +{known}?' * bool(known)} "
        f"The terms are +{', +'.join(usual)}; +G and +R take any number of categories."
    )


def _terms(text: str) -> list[tuple[str, str | None]]:
    """Each term's name, and what stands in its braces."""
    terms: list[tuple[str, str | None]] = []
    position = 0
    for piece in split_outside_braces(text, "+"):
        name, brace, rest = piece.strip().partition("{")
        depths = list(accumulate((char == "{") - (char == "}") for char in brace + rest))
        closed = not depths or (depths.count(0) == 1 and depths[-1] == 0 and max(depths) <= _DEEPEST)
        if not name.strip() or "}" in name or not closed:
            raise PhyloError(
                f"Cannot read the model {text!r} from character {min(position + 1, len(text))} on. Join its terms "
                "with '+' and close every brace, as in 'HKY{8}+G4{0.3}'."
            )
        terms.append((name.strip(), rest[:-1] if brace else None))
        position += len(piece) + 1
    return terms


def split_outside_braces(text: str, separator: str) -> list[str]:
    """The pieces of a text between one character, such as "+" or ",", where that is not within braces."""
    depth, cuts = 0, [-1]
    for position, char in enumerate(text):
        depth += (char == "{") - (char == "}")
        if char == separator and depth == 0:
            cuts.append(position)
    return [text[start + 1 : end] for start, end in pairwise([*cuts, len(text)])]


def _head(word: str, braces: str | None, text: str) -> Model | SubstitutionModel:
    names = registry().names("model")
    if word.casefold() in map(str.casefold, names):
        return lookup("model", word)
    for notation in registered("notation"):
        if (found := notation.read(word, braces)) is not None:
            return found
    if is_automatic(word):
        raise PhyloError(f"{word!r} selects the terms too, so leave them out of {text!r}.")
    match = nearest(word, names)
    guess = f" Did you mean {text.replace(word, match, 1)!r}?" if match else " Try 'GTR+G4' or 'LG+G4'."
    raise PhyloError(f"Unknown model {text!r}.{guess} {registry().advice('model')}")


def _rates(text: str, family: SubstitutionModel, braces: str | None) -> dict[str, float]:
    """Many programs also write the rate that is 1 here, such as GTR's sixth. The others are then divided by it."""
    names = [parameter.name for parameter in family.parameters]
    off_diagonal = ~np.eye(len(family.states), dtype=bool)
    rated = np.triu(off_diagonal) if family.reversible else off_diagonal
    if braces and len(_SEPARATOR.split(braces)) == rated.sum() == len(names) + 1 > 1:
        given = np.array(list(_values(text, family.name, braces, [*names, "the last rate"]).values()))
        if len(given) > len(names) and given[-1] > 0:
            relative = given / given[-1]
            if np.allclose(family.checked_rates(relative[:-1].tolist())[rated], relative):
                return dict(zip(names, relative.tolist(), strict=False))
    return _values(text, family.name, braces, names)


def _values(text: str, term: str, braces: str | None, names: list[str]) -> dict[str, float]:
    if braces is None:
        return {}
    written = [value.strip() for value in _SEPARATOR.split(braces)]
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
