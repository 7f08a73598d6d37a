"""The families of codon models, for any genetic code."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import phylowidgets as pw
from phylowidgets.core import Alphabet, codon_alphabet

from .branch_models import Branches, BranchSite, BranchSiteNull
from .changes import exchangeabilities
from .frequencies import FromBases, TargetBase
from .omegas import LEAST, MOST
from .site_models import M3, M7, M8, M1a, M2a, M8a

_OMEGA, _KAPPA = pw.Parameter("omega", 1.0, LEAST, MOST), pw.Parameter("kappa", 2.0, 1e-3, MOST)
_SITES, _REVISED = "Yang, Nielsen, Goldman and Pedersen 2000", "Nielsen and Yang 1998; Wong et al. 2004"
_BRANCH_SITE = "Zhang, Nielsen and Yang 2005"
_VARYING = {
    M1a(): _REVISED,
    M2a(): _REVISED,
    M3(): _SITES,
    M7(): _SITES,
    M8(): _SITES,
    M8a(): "Swanson, Nielsen and Yang 2003",
    Branches(): "Yang 1998",
    BranchSite(): _BRANCH_SITE,
    BranchSiteNull(): _BRANCH_SITE,
}


@cache
def codon_models(alphabet: Alphabet | None = None) -> dict[str, pw.SubstitutionModel]:
    """By name. By default they are for the standard code, until they meet data in another."""
    if alphabet is None:
        return codon_models(codon_alphabet())

    def family(
        name: str, parameters: list[pw.Parameter], *terms: pw.Term, **notes: Any
    ) -> pw.SubstitutionModel:
        rates = partial(exchangeabilities, alphabet, *[1.0] * (_OMEGA not in parameters))
        return pw.SubstitutionModel(
            name,
            alphabet,
            parameters,
            rates,
            terms=[FromBases(3), *terms],
            adapt=partial(_adapted, name),
            **notes,
        )

    muse_gaut = "Muse and Gaut 1994"
    families = [
        family(
            "M0",
            [_OMEGA, _KAPPA],
            aliases=["GY", "GY94"],
            summary="Codons; one ratio ω = dN/dS, and κ",
            citation="Goldman and Yang 1994",
        ),
        family(
            "MG",
            [_OMEGA],
            TargetBase(),
            summary="Codons; one ω, with rates by the new base",
            citation=muse_gaut,
        ),
        family("MGK", [_OMEGA, _KAPPA], TargetBase(), summary="Codons; MG with κ", citation=muse_gaut),
        *(
            family(term.name, [_KAPPA], term, summary=f"Codons; {term.description}", citation=citation)
            for term, citation in _VARYING.items()
        ),
    ]
    return {each.name: each for each in families}


def in_words(word: str, braces: str | None) -> pw.SubstitutionModel | None:
    """A registered name cannot hold a space."""
    return codon_models()["branch-site-null"] if word.casefold() == "branch-site null" else None


def _adapted(name: str, alphabet: Alphabet) -> pw.SubstitutionModel | None:
    return codon_models(replace(alphabet, ambiguities=()))[name] if alphabet.translation else None
