"""What can be asked of a dN/dS test, and which pairs of models can be tested."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import phylowidgets as pw


class Pair(NamedTuple):
    null: str
    alternative: str
    on_bound: bool = (
        False  # Whether the null holds one ω at its bound of 1, so that half of its statistics are 0.
    )


# Where the null lacks a class, the class's ω has no meaning and no exact distribution is known. χ² is then cautious
# (Anisimova, Bielawski and Yang 2001).
SITE_PAIRS = (Pair("M1a", "M2a"), Pair("M7", "M8"), Pair("M8a", "M8", on_bound=True), Pair("M0", "M3"))
BRANCH_PAIRS = {
    "branch": Pair("M0", "branch"),
    "branch-site": Pair("branch-site-null", "branch-site", on_bound=True),
}
_TREE = (
    "The topology, which may have further taxa. By default it is inferred from the gene, which is less safe."
)


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    tree: pw.Tree | None = pw.option(None, _TREE)
    frequencies: Literal["F3X4", "F1X4", "F", "FQ"] = pw.option(
        "F3X4", "How the codon frequencies are found."
    )
    code: int | None = pw.option(
        None, "NCBI's number for the genetic code of DNA. By default 1, the standard."
    )


@dataclass(frozen=True, kw_only=True)
class ScanOptions(CommonOptions):
    kind: Literal["branch-site", "branch"] = pw.option("branch-site", "The test to make of each branch.")


@dataclass(frozen=True, kw_only=True)
class TestOptions(CommonOptions):
    kind: Literal["site", "branch", "branch-site"] = pw.option(
        "site",
        "Whether ω may differ among sites, on the foreground branches, or at some sites on those branches.",
    )
    models: tuple[str, ...] | None = pw.option(
        None, "For a site test: M1a,M2a (the default), M7,M8, M8a,M8 or M0,M3."
    )
    foreground: pw.Taxa | None = pw.option(
        None, "The tips below the branch to test. By default the tree's marks."
    )
    clade: bool = pw.option(False, "Take all branches among those tips as the foreground too.")

    @property
    def pair(self) -> Pair:
        """The two models, if the options go together."""
        if self.clade and not self.foreground:
            raise pw.PhyloError("clade=True needs the clade's tips. Give them as foreground=.")
        if self.kind != "site":
            if self.models:
                raise pw.PhyloError(
                    f"models= is for the site test, and the {self.kind} test has its own. Leave it out."
                )
            return BRANCH_PAIRS[self.kind]
        if self.foreground:
            raise pw.PhyloError(
                "The site test treats all branches alike. To test the foreground, add kind='branch' or "
                "kind='branch-site'."
            )
        asked = [name.casefold() for name in self.models or SITE_PAIRS[0][:2]]
        for pair in SITE_PAIRS:
            if asked == [pair.null.casefold(), pair.alternative.casefold()]:
                return pair
        raise pw.PhyloError(
            f"models= names a null and then its alternative, not {self.models!r}. The pairs are "
            f"{', '.join(repr(pair[:2]) for pair in SITE_PAIRS)}. The frequencies have an option of their own."
        )
