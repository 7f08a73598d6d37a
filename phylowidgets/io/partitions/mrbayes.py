"""The models that MrBayes's `lset` and `prset` give to the parts, as model strings."""

import re
from collections.abc import Iterable

from ...core.errors import PhyloError
from .site_lists import read_sites

_SETTING = re.compile(r"\b(\w++)\s*+=\s*+(\w*+(?:\s*+\([^()]*+\))?)")
_OPTIONS = ("applyto", "nst", "nucmodel", "rates", "ngammacat", "statefreqpr", "aamodelpr")
_FAMILIES = {"1": ("F81", "JC"), "2": ("HKY", "K80"), "6": ("GTR", "SYM")}
_RATES = {"equal": "", "gamma": "+G{}", "propinv": "+I", "invgamma": "+I+G{}"}
_MATRICES = {"jones": "JTT", "blosum": "BLOSUM62", "dayhoff": "Dayhoff", "mtrev": "mtREV", "cprev": "cpREV"}


def models_of_parts(commands: Iterable[str], n_parts: int) -> list[str | None]:
    """A model for each part whose rate matrix the commands name. The priors are not part of it."""
    settings: list[dict[str, str]] = [{} for _ in range(n_parts)]
    for command in commands:
        applies: Iterable[int] = range(n_parts)
        for word, value in _SETTING.findall(command.lower()):
            option, value = _in_full(word, _OPTIONS), " ".join(value.split())
            if option == "applyto":
                applies = _positions(value.strip("( )"), n_parts)
            elif option in _OPTIONS:
                for position in applies:
                    settings[position][option] = value.replace(" ", "")
    return [_model(own) for own in settings]


def _in_full(word: str, choices: Iterable[str]) -> str:
    """MrBayes takes any beginning of a word that no other word shares."""
    found = [choice for choice in choices if choice.startswith(word)]
    return found[0] if len(found) == 1 else word


def _positions(text: str, n_parts: int) -> list[int]:
    try:
        ranges = read_sites(text, n_parts, lambda word: [range(n_parts)] if word == "all" else None)
    except PhyloError:
        raise PhyloError(
            f"applyto=({text}) does not fit a partition of {n_parts} parts. Correct it."
        ) from None
    return [position for each in ranges for position in each]


def _model(settings: dict[str, str]) -> str | None:
    matrix, nst = settings.get("aamodelpr", ""), settings.get("nst", "")
    if (matrix or nst).startswith("m"):  # "mixed": the chain moves among models.
        return "auto"
    if fixed := re.fullmatch(r"\w+\((\w+)\)", matrix):
        family = _MATRICES.get(fixed[1], "GTR20" if fixed[1] == "gtr" else fixed[1].upper())
    elif nst in _FAMILIES:
        family = _FAMILIES[nst]["(eq" in settings.get("statefreqpr", "")]
    else:
        return None
    if (structure := settings.get("nucmodel", "4by4")) != "4by4":
        family += (
            f"+{structure}"  # No such term exists, so the model is refused and not taken for a simpler one.
        )
    rates = _in_full(settings.get("rates", "equal"), _RATES)
    return family + _RATES.get(rates, f"+{rates}").replace("{}", settings.get("ngammacat", "4"))
