"""Generalized neighbour joining, EM for substitution rates, and the EMGNJ loop that alternates them."""

import phylowidgets as pw

from .methods import emgnj, gnj
from .options import EmgnjOptions, GnjOptions

__all__: list[str] = []


def _supports(model: pw.Model) -> bool:
    return model.reversible and model.substitution.word_length == 1


@pw.hookimpl
def phylowidgets_methods() -> list[pw.Method]:
    declared = [
        (
            "gnj",
            gnj,
            GnjOptions,
            "Neighbour joining on the lengths of maximum-likelihood subtrees with m leaves",
            "Levy, Yoshida and Pachter 2005",
        ),
        (
            "emgnj",
            emgnj,
            EmgnjOptions,
            "Generalized neighbour joining in turn with EM for the rates and branch lengths",
            "Hobolth and Yoshida 2005",
        ),
    ]
    return [
        pw.Method(
            name,
            run,
            options,
            summary=summary,
            citation=citation,
            supports=_supports,
            needs="a reversible model of independent sites",
            default_models={"dna": "GTR", "protein": "LG"},
            fits_topology=True,
        )
        for name, run, options, summary, citation in declared
    ]
