"""Other programs' names for models and kinds of data, in our spelling. What we do not know stays as it is."""

import re

from ...host.registry import registry
from ..messages import notice

_KINDS = {
    **dict.fromkeys(["DNA", "RNA", "NT", "NUCLEOTIDE"], "dna"),
    **dict.fromkeys(["AA", "PROT", "PROTEIN"], "protein"),
    **dict.fromkeys(["BIN", "BINARY", "RESTRICTION"], "binary"),
    **dict.fromkeys(["MULTI", "MORPH", "NUM", "STANDARD"], "multistate"),
}
_GENERAL = {"dna": "GTR", "binary": "GTR2", "multistate": "MK", "protein": "LG"}
_CODING = re.compile(r"(?i)(CODON|NT2AA)[0-9]*")
# Matrices that RAxML and IQ-TREE have. They need not be installed to be told from the name of a gene.
_PROTEIN = re.compile(
    r"(?i)DAYHOFF|DCMUT|JTT(-?DCMUT)?|WAG|LG(4[MX])?|VT|PMB|BLOSUM62|(RT|CP|ST)REV|HIV[BW]|FLU|FLAVI|POISSON"
    r"|MT(REV|MAM|ART|ZOA|MET|VER|INV)|N?Q\.\w+|GTR20|PROTGTR|C[1-6]0|EX[23]|EHO|EX_EHO|UL[23]"
)
_OTHER = re.compile(r"(?i)GTR2|JC2|MK|ORDERED|GY|MG|MGK|ECMK07|KOSI07|ECMREST|SCHN05|MIX|[0-5]{6}")
_CHOOSE = re.compile(r"(?i)AUTO[FX]?|MFP?|TEST(NEW)?(ONLY)?")
_SPELLINGS = {
    r"\+F[CU](?=\{)|\+FC\b": "+F",
    r"\+FE\b": "+FQ",
    r"\+X\b": "+FO",
    r"\+IU(?=\{)|\+IO\b": "+I",
    r"\+G([0-9]*)M\b": r"+G\1",
    r"\+ASC_LEWIS\b": "+ASC",
    r"\+BU\{[^{}]*\}|\+B\b": "",  # RAxML-NG's rate of the part, which is estimated anew.
}
_PAIRS = ("AC", "AG", "AT", "CG", "CT", "GT")
_FREE_RATES = re.compile(r"(?i)(\+R[0-9]*)\{([^{}]*)\}\{([^{}]*)\}")


def kind_of_data(word: str) -> str | None:
    """The alphabet that a word such as 'DNA' or 'AA' names."""
    if _CODING.fullmatch(word):
        notice(f"Parts that are marked {word} were read as DNA, one site for each column.")
        return "dna"
    return _KINDS.get(word.upper())


def is_kind(word: str) -> bool:
    return word.upper() in _KINDS or bool(_CODING.fullmatch(word))


def is_model(text: str) -> bool:
    """Whether text begins with the name of a model."""
    name = _family(text)
    return bool(alphabet_of(name) or _OTHER.fullmatch(name) or _CHOOSE.fullmatch(name))


def alphabet_of(model: str) -> str | None:
    """The kind of data that a model string is for, if that is known."""
    name = _family(model)
    if name.casefold() in map(str.casefold, registry().names("model")):
        return str(registry().find("model", name).alphabet.name)
    return "protein" if _PROTEIN.fullmatch(name) else None


def model_and_alphabet(written: str) -> tuple[str | None, str | None]:
    """What a file says where a model may stand: a model string of ours, a kind of data, or both."""
    text = "".join(written.split())
    if not text or is_kind(text):
        return None, kind_of_data(text)
    if _CHOOSE.fullmatch(text):
        return "auto", "protein" if text.startswith("AUTO") else None
    corrected = text.upper().startswith("ASC_")
    text = text[4:] if corrected else text
    name = _family(text)
    terms = text[len(name) :] + "+ASC" * corrected
    stem, last = name[:-1], name[-1:].upper()
    if last in ("F", "X") and not is_model(name) and (stem.upper() in _KINDS or _PROTEIN.fullmatch(stem)):
        name, terms = stem, ("+F" if last == "F" else "+FO") + terms  # RAxML's LGF and DNAX.
    kind = _KINDS.get(name.upper())
    name = _GENERAL[kind] if kind else name
    for theirs, ours in _SPELLINGS.items():
        terms = re.sub(theirs, ours, terms, flags=re.IGNORECASE)
    terms = _FREE_RATES.sub(_weights_with_rates, terms)
    terms = re.sub(r"^\{([^{}]*/[^{}]*)\}", lambda found: _relative_to_gt(name, found), terms)
    terms = re.sub(r"\{[-+0-9.eE?/]*\}", lambda values: values[0].replace("/", ","), terms)
    return name + terms, kind or alphabet_of(name)


def for_raxml(model: str) -> str:
    """A model string of ours as RAxML-NG spells it."""
    name = _family(model)
    terms = model[len(name) :]
    if (at := _place_of_gt(name)) is not None and (rates := re.match(r"\{([^{}]*)\}", terms)):
        values = rates[1].split(",")
        if len(values) == len(registry().find("model", name).parameters):
            terms = f"{{{','.join([*values[:at], '1', *values[at:]])}}}{terms[rates.end() :]}"
    terms = re.sub(r"(?i)(\+R[0-9]*)\{([^{}]*)\}", _rates_then_weights, terms)
    for ours, theirs in {r"\+([FI])\{": r"+\1U{", r"\+FQ\b": "+FE", r"\+ASC\b": "+ASC_LEWIS"}.items():
        terms = re.sub(ours, theirs, terms, flags=re.IGNORECASE)
    return name + terms.replace(",", "/")


def _place_of_gt(name: str) -> int | None:
    """Where RAxML-NG lists the rate of G↔T among a DNA model's rates. We leave it out, as it is 1."""
    if alphabet_of(name) != "dna":
        return None
    groups = [p.name.replace("kappa", "AG_CT").split("_") for p in registry().find("model", name).parameters]
    named = {pair for group in groups for pair in group}
    if not named < set(_PAIRS):
        return None
    first = min(set(_PAIRS) - named)
    return sum(group[0] < first for group in groups)


def _relative_to_gt(name: str, found: re.Match[str]) -> str:
    values, at = found[1].split("/"), _place_of_gt(name)
    if at is None or len(values) != len(registry().find("model", name).parameters) + 1:
        return found[0]
    try:
        unit = float(values.pop(at))
        return f"{{{','.join(value if unit == 1 else repr(float(value) / unit) for value in values)}}}"
    except (ValueError, ZeroDivisionError):
        return found[0]


def _rates_then_weights(found: re.Match[str]) -> str:
    values = found[2].split(",")
    return f"{found[1]}{{{','.join(values[1::2])}}}{{{','.join(values[::2])}}}"


def _family(text: str) -> str:
    return re.split(r"[+{*]", text, maxsplit=1)[0].strip()


def _weights_with_rates(found: re.Match[str]) -> str:
    """RAxML-NG lists the rates and then the weights; we give each weight with its rate."""
    rates, weights = found[2].split("/"), found[3].split("/")
    if len(rates) != len(weights):
        return found[0]
    return f"{found[1]}{{{','.join(f'{w},{r}' for w, r in zip(weights, rates, strict=True))}}}"
