"""+ASC (Lewis 2001): only variable sites were kept, as with SNPs and morphology."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import phylowidgets as pw
from phylowidgets.core import Mixture


@dataclass(frozen=True)
class Ascertainment(pw.Term):
    name = "ASC"
    aspect = "condition"
    aliases = ("ASC_LEWIS",)
    summary = "The likelihood given that each site is variable, for SNPs and morphology"
    description = "a correction for the absence of constant sites (Lewis 2001)"

    def apply(self, mixture: Mixture, model: pw.Model, values: Mapping[str, float]) -> Mixture:
        if model.invariant or mixture.invariant.any():
            raise pw.PhyloError(
                "Data without constant sites cannot show how many sites are invariant. Leave out +I or +ASC."
            )
        if mixture.profiles is not None:
            raise pw.PhyloError("+ASC cannot be combined with frequencies that differ from site to site.")
        return replace(mixture, variable_only=True)
