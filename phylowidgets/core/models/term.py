"""What a plugin declares to add a term, such as +G4, to the model strings."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from ..arrays import Floats
from ..data.alignment import Alignment
from ..trees.tree import Tree
from .mixture import Mixture
from .parameters import Block
from .substitution import SubstitutionModel

if TYPE_CHECKING:
    from .model import Model

Aspect: TypeAlias = Literal["frequencies", "classes", "rates", "invariant", "condition", "preparation"]

# In the order in which they are applied, with the words for each.
ASPECTS: dict[Aspect, str] = {
    "frequencies": "the frequencies",
    "classes": "the classes of sites",
    "rates": "the rates among sites",
    "invariant": "invariant sites",
    "condition": "which sites could be sampled",
    "preparation": "what is worked out before the fit",
}


class SpecialCase(NamedTuple):
    """Values of a term's parameters at which it equals a simpler term, or no term at all.

    Attributes:
        term: the simpler term's name, or "" for none. Parameters with the same name in both carry over.
        values: numbers; or the name of a parameter of the simpler model that this term takes over, as when all of its
            classes have that model's one "omega". The two families are then compared with it at its default.
        regular: False if other parameters lose their effect there, so that χ² is only a rough guide.
        plain: whether to use χ² with all the degrees of freedom, though some values are on their bounds.
    """

    term: str
    values: Mapping[str, float | str]
    regular: bool = True
    plain: bool = False


class Term:
    """One term of a model string. Subclass it as a frozen dataclass, and override what applies.

    A model begins as its substitution model: one class of sites. Its terms then change that in turn, in the order
    of their aspects. Fitting, searching, simulating and saving all follow from `blocks` and `apply`.
    A term that holds more than its name says, such as other models, is also a `Saveable`.

    Attributes:
        name: as written after the "+".
        aspect: "frequencies", "classes", "rates", "invariant", "condition" or "preparation". A model has one term of
            each at most.
        summary: one line for `pw.plugins()`.
    """

    name: str
    aspect: Aspect = "classes"
    aliases: tuple[str, ...] = ()
    summary: str = ""

    @property
    def description(self) -> str:
        """Words for the methods paragraph, to follow "the GTR model with"."""
        return f"the term +{self.name}"

    def written(self, family: SubstitutionModel, number: int | None, braces: bool) -> "Term | None":
        """The term that is meant where a user wrote this one, perhaps with a number after it, as in +G8.

        None means that it takes no number. Raise a `PhyloError` if it does not suit the family.
        """
        return self if number is None else None

    def among(self, terms: Sequence["Term"]) -> "Term":
        """The term that it is in a model with all of these, if the others change what it means."""
        return self

    def for_tree(self, tree: Tree) -> "Term":
        """The term for the marks that a tree has, if it treats marked branches apart."""
        return self

    def spelt(self, family: SubstitutionModel, fixed: Mapping[str, float]) -> str:
        """Its piece of the model string, given the model's fixed values."""
        return f"+{self.name}{in_braces(self.in_braces(family), fixed) if fixed else ''}"

    def blocks(self, family: SubstitutionModel) -> Sequence[Block]:
        """Its parameters."""
        return ()

    def in_braces(self, family: SubstitutionModel) -> Sequence[str]:
        """The names of its parameters, in the order in which braces fix them."""
        return [name for block in self.blocks(family) for name in block.names]

    def frequencies(self, family: SubstitutionModel, values: Mapping[str, float]) -> Floats | None:
        """For the aspect "frequencies": those of the states, on any scale, or None for the family's own."""
        return None

    def apply(self, mixture: Mixture, model: "Model", values: Mapping[str, float]) -> Mixture:
        """The classes with this term, from those without it. `values` has every parameter of the model.

        While a fit runs, the values of a "simplex" or "relative" block are not yet scaled.
        """
        return mixture

    def from_data(self, alignment: Alignment, family: SubstitutionModel) -> Mapping[str, float]:
        """Values that the data give: final ones for a counted block, and for any other a place to start."""
        return {}

    def prepare(self, model: "Model", alignment: Alignment, tree: Tree | None, context: Any) -> "Model":
        """For the aspect "preparation": the model to fit in place of this one, which may take fits of its own.

        `tree` is the user's, if there is one, and `context` an `AnalysisContext`.
        """
        raise NotImplementedError

    def tidied(self, values: Mapping[str, float]) -> Mapping[str, float]:
        """Its values in their usual order, where several orders mean the same."""
        return {}

    def is_idle(self, values: Mapping[str, float]) -> bool:
        """Whether a fit could not get away from these values, as where two classes have merged."""
        return False

    def other_starts(self, values: Mapping[str, float]) -> Sequence[Mapping[str, float]]:
        """Given a maximum, other values of its parameters from which a fit might reach a higher one.

        A careful fit tries them all, and asks again for as long as one gains. Classes of sites often need that.
        """
        return ()

    def special_cases(self) -> Sequence[SpecialCase]:
        """What `pw.lrt` may test it against."""
        return ()


def in_braces(names: Sequence[str], fixed: Mapping[str, float]) -> str:
    values = (repr(fixed[name]).removesuffix(".0") if name in fixed else "?" for name in names)
    return f"{{{','.join(values)}}}" if any(name in fixed for name in names) else ""
