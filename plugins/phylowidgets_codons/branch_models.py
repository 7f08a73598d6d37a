"""Models in which ω differs on marked branches (Yang 1998; Zhang, Nielsen and Yang 2005)."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

import phylowidgets as pw
from phylowidgets.core import Floats, Mixture, SpecialCase

from .changes import Selection
from .omegas import LEAST, Omegas, above_one, any_omega, below_one, selected_starts, shares, with_share

_BACKGROUND = re.compile(r"(?i)0|background|reference|bg")
_MOST_MARKS = 1000


def foreground_marks(tree: pw.Tree) -> tuple[str, ...]:
    """The tree's marks, but for those that say that a branch is in the background."""
    marks = {
        mark for node, mark in tree.marks.items() if node != tree.root and not _BACKGROUND.fullmatch(mark)
    }
    ordered = sorted(
        marks, key=lambda mark: (not mark.isdecimal(), mark.zfill(12) if mark.isdecimal() else mark)
    )
    if marks and all(tree.marks.get(node) in marks for node in range(tree.root)):
        if len(marks) == 1:
            raise pw.PhyloError("Every branch has the same mark, which leaves no background. Mark only some.")
        del ordered[0]
    return tuple(ordered)


@dataclass(frozen=True)
class Branches(Omegas, pw.Saveable, saved_as="codons.branches"):
    marks: tuple[str, ...] = ("1",)
    name = "branch"

    @property
    def description(self) -> str:
        return (
            f"one ω for the background and one for each of {len(self.marks)} sets of marked branches"
            if len(self.marks) > 1
            else "one ω for the foreground branches and one for the rest"
        )

    def written(self, family: pw.SubstitutionModel, number: int | None, braces: bool) -> pw.Term | None:
        """+OMEGA3 has three values."""
        if number is not None and not 2 <= number <= _MOST_MARKS:
            raise pw.PhyloError(f"+OMEGA takes the number of ratios, from 2 to {_MOST_MARKS}.")
        return self if number is None else replace(self, marks=tuple(map(str, range(1, number))))

    def spelt(self, family: pw.SubstitutionModel, fixed: Mapping[str, float]) -> str:
        braces = super().spelt(family, fixed).removeprefix("+OMEGA")
        return f"+OMEGA{len(self.marks) + 1}{braces}" if len(self.marks) > 1 else super().spelt(family, fixed)

    def for_tree(self, tree: pw.Tree) -> pw.Term:
        return replace(self, marks=foreground_marks(tree) or self.marks)

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [any_omega(f"omega_{mark}", 0.5) for mark in ("0", *self.marks)]

    def apply(self, mixture: Mixture, model: pw.Model, values: Mapping[str, float]) -> Mixture:
        selection = Selection(mixture.processes[0], model.alphabet)
        omegas, one = np.array([values[f"omega_{mark}"] for mark in ("0", *self.marks)]), np.ones(1)
        marked = dict(zip(self.marks, selection.matrices(omegas[1:])[:, None], strict=True))
        return selection.mixture(one, omegas[:1], one, [""], marked)

    def special_cases(self) -> Sequence[SpecialCase]:
        return [SpecialCase("", {f"omega_{mark}": "omega" for mark in ("0", *self.marks)})]


@dataclass(frozen=True)
class BranchSiteNull(Omegas, pw.Saveable, saved_as="codons.branch_site_null"):
    mark: str = "1"
    name = "branch-site-null"
    description = "sites with ω below 1 or at 1, of which some have ω = 1 on the foreground branches"

    def for_tree(self, tree: pw.Tree) -> pw.Term:
        if len(marks := foreground_marks(tree)) > 1:
            raise pw.PhyloError(
                f"The branch-site model has one foreground, and the tree has the marks {list(marks[:8])}. "
                "Give all of its branches the same mark, or name it by its tips."
            )
        return replace(self, mark=marks[0]) if marks else self

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [shares(0.6, 0.3, 0.1), below_one("omega_0")]

    def classes(self, values: Mapping[str, float]) -> tuple[Floats, Floats, Floats]:
        """For the classes 0, 1, 2a and 2b: the share of the sites, the background's ω and the foreground's."""
        usual = np.array([values["p_0"], values["p_1"]])
        weights, background = np.append(usual, usual / usual.sum() * values["p_2"]), [values["omega_0"], 1.0]
        return (
            weights / weights.sum(),
            np.array(background * 2),
            np.array(background + [values.get("omega_2", 1.0)] * 2),
        )

    def apply(self, mixture: Mixture, model: pw.Model, values: Mapping[str, float]) -> Mixture:
        selection, (weights, *omegas) = Selection(mixture.processes[0], model.alphabet), self.classes(values)
        # On either kind of branch, a length is the expected changes at an average site.
        behind, ahead = (rates / (weights @ rates) for rates in map(selection.rates, omegas))
        marked = {self.mark: selection.matrices(omegas[1], ahead / behind)}
        return selection.mixture(weights, omegas[0], behind, ("0", "1", "2a", "2b"), marked)

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        """A null that stops short of its maximum would make a false discovery."""
        lost = min(values[f"p_{i}"] for i in range(3)) < 1e-3 or values["omega_0"] > 0.95
        return [with_share(values, 3, 0.5) | {"omega_0": min(values["omega_0"] + 0.01, 0.2)}] * lost


class BranchSite(BranchSiteNull, saved_as="codons.branch_site"):
    name = "branch-site"
    description = "sites with ω below 1 or at 1, of which some have ω above 1 on the foreground branches"

    def blocks(self, family: pw.SubstitutionModel) -> Sequence[pw.Block]:
        return [*super().blocks(family), above_one("omega_2")]

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        return selected_starts(values, 3, "omega_2")

    def special_cases(self) -> Sequence[SpecialCase]:
        return [
            SpecialCase("branch-site-null", {"omega_2": 1.0}),
            SpecialCase("M1a", {"p_2": LEAST, "omega_2": 1.0}, regular=False, plain=True),
        ]
