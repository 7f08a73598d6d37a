"""A substitution model with its terms, and which of their parameters are fixed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from types import EllipsisType
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, FrozenValue, Ints
from ..data.alignment import Alignment
from ..data.alphabet import DNA, Alphabet
from ..data.mixed_alphabet import MixedAlphabet
from ..data.partition import Partition
from ..display import Displayable
from ..errors import PhyloError, suggest
from ..trees.tree import Tree
from .mixture import Mixture, Numbers
from .parameters import Block, Parameter
from .process import Process
from .standard_terms import (
    Categories,
    FreeRates,
    Frequencies,
    FrequencyKind,
    Gamma,
    Invariant,
    default_frequency_kind,
)
from .substitution import SubstitutionModel
from .term import ASPECTS, Aspect, Term, in_braces

Feature: TypeAlias = Literal["parts", "mixtures", "marked branches", "conditioning", "site profiles"]

# What a model can have beyond one rate matrix for all sites and branches, with the words for each.
FEATURES: dict[Feature, str] = {
    "parts": "a partitioned model",
    "mixtures": "a mixture of rate matrices",
    "marked branches": "a model that differs between branches",
    "conditioning": "a likelihood that is conditional on variable sites",
    "site profiles": "frequencies that differ from site to site",
}
_WRITTEN_ORDER = ("classes", "frequencies", "invariant", "rates", "condition", "preparation")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Model(FrozenValue, Displayable):
    """A full model, such as GTR+F+I+G4. Make one with `pw.model`; `str(model)` gives its string back.

    A parameter is either fixed or free. Free ones are estimated by a fit, and show their starting values until
    then. The model of a fit has all of its parameters fixed at their estimates.

    Attributes:
        substitution: the family of rate matrices.
        terms: what follows it in the string, with one for the frequencies even if that is not written.
        fixed: the values of the fixed parameters, by name.
    """

    substitution: SubstitutionModel
    _: KW_ONLY
    terms: tuple[Term, ...]
    fixed: Mapping[str, float]

    def __init__(
        self,
        substitution: SubstitutionModel,
        *,
        terms: Iterable[Term] = (),
        fixed: Mapping[str, float] | None = None,
        frequency_kind: FrequencyKind | None = None,
        invariant: bool | None = None,
        heterogeneity: Literal["G", "R"] | EllipsisType | None = ...,
        n_categories: int | None = None,
    ) -> None:
        """The last four arguments, where given, set the standard terms. Of two terms of one aspect, the later holds."""
        given = [Frequencies(default_frequency_kind(substitution)), *substitution.terms, *terms]
        chosen = _with_standard_terms(given, frequency_kind, invariant, heterogeneity, n_categories)
        for own in substitution.terms:
            if own.aspect != "frequencies" and type(own) not in map(type, chosen):
                raise PhyloError(
                    f"{substitution.name} sets {ASPECTS[own.aspect]} itself. Leave out the term for that."
                )
        self._set("substitution", substitution)
        self._set(
            "terms",
            tuple(
                sorted(
                    (term.among(chosen) for term in chosen),
                    key=lambda term: _WRITTEN_ORDER.index(term.aspect),
                )
            ),
        )
        self._set("fixed", self._checked(fixed or {}))

    # What it is made of.

    @property
    def name(self) -> str:
        """The model string without values, such as "GTR+F+G4"."""
        return self._text({})

    @property
    def label(self) -> str:
        """The model string with its fixed values, or without them if they are too many to read."""
        return self.name if len(self.fixed) > 8 or self.partition else str(self)

    @property
    def alphabet(self) -> Alphabet:
        """The kind of data that the model is for."""
        return self.substitution.alphabet

    @property
    def partition(self) -> Partition | None:
        """The sites of each part, if it is partitioned."""
        return None

    @property
    def parts(self) -> Mapping[str, "Model"]:
        """The model of each part, by name. One that is not partitioned is the one part "all"."""
        return {"all": self}

    def term(self, aspect: Aspect) -> Term | None:
        """Its term for the "frequencies", "classes", "rates", "invariant" or "condition", if it has one."""
        return next((term for term in self.terms if term.aspect == aspect), None)

    @property
    def frequency_kind(self) -> FrequencyKind:
        """ "counted" (+F), "optimised" (+FO), "equal" (+FQ) or the substitution model's "own"."""
        if isinstance(term := self.term("frequencies"), Frequencies):
            return term.kind
        blocks = self.blocks["frequencies"]
        return "own" if not blocks else "counted" if blocks[0].counted else "optimised"

    @property
    def invariant(self) -> bool:
        """Whether there is a class of invariant sites (+I)."""
        return self.term("invariant") is not None

    @property
    def heterogeneity(self) -> str | None:
        """ "G" for gamma rates, "R" for free rates, the name of another term for the rates, or None."""
        term = self.term("rates")
        return term.letter if isinstance(term, Categories) else None if term is None else term.name

    @property
    def n_categories(self) -> int:
        """The classes that a site may be in, but for the invariant one."""
        return len(self._mixture.rates)

    # What it can do.

    @property
    def reversible(self) -> bool:
        """Whether the likelihood is the same wherever the root is."""
        return self.substitution.reversible

    @property
    def independent_sites(self) -> bool:
        """Whether the likelihood is a product over the sites."""
        return self.substitution.word_length == 1

    @property
    def method(self) -> str | None:
        """The method that it needs, if pruning does not give its likelihood."""
        return self.substitution.method

    @property
    def features(self) -> frozenset[Feature]:
        """What it has beyond one matrix: "parts", "mixtures", "marked branches", "conditioning", "site profiles"."""
        processes = self._mixture.processes
        found: dict[Feature, bool] = {
            "mixtures": len(processes) > 1,
            "marked branches": any(process.marked for process in processes),
            "conditioning": self._mixture.variable_only,
            "site profiles": self._mixture.profiles is not None,
        }
        return frozenset(feature for feature, present in found.items() if present)

    # Its parameters.

    @cached_property
    def blocks(self) -> Mapping[str, tuple[Block, ...]]:
        """The blocks of parameters by their owner, which is "substitution" or the aspect of a term."""
        family = self.substitution
        own = {"substitution": (Block(family.parameters),) if family.parameters else ()}
        return own | {str(term.aspect): tuple(term.blocks(family)) for term in self.terms}

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter's value, by name."""
        return {p.name: self.fixed.get(p.name, p.default) for block in self._blocks for p in block.parameters}

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        """The parameters that are not fixed, with their bounds."""
        return tuple(p for block in self._blocks for p in block.parameters if p.name not in self.fixed)

    @property
    def counted(self) -> frozenset[str]:
        """The names of the parameters that a fit counts from the data, if they are free, and does not optimise."""
        return frozenset(name for block in self._blocks if block.counted for name in block.names)

    @property
    def n_parameters(self) -> int:
        """The degrees of freedom that a fit uses, counted frequencies included."""
        return sum(block.freedom(self.fixed) for block in self._blocks)

    def count_lengths(self, alignment: Alignment, tree: Tree, *, clock: bool = False) -> int:
        """The branch lengths that data can tell apart. Under a reversible model, the two at a root are one."""
        if clock:
            return tree.n_nodes - tree.n_tips
        top = np.flatnonzero(tree.parents == tree.root).tolist()
        merged = self.reversible and self.independent_sites and len(top) == 2
        if merged and "marked branches" in self.features:
            merged = tree.marks.get(top[0]) == tree.marks.get(top[1])
        return tree.n_nodes - 1 - merged

    def with_parameters(self, **values: float) -> "Model":
        """This model with some parameters fixed at new values."""
        # A fit does this at every step, so what does not depend on the values is shared and not worked out again.
        shared = {
            name: getattr(self, name) for name in ("substitution", "terms", "blocks", "_blocks", "_applied")
        }
        copy = object.__new__(type(self))
        vars(copy).update(shared, fixed=self._checked({**self.fixed, **values}))
        return copy

    def normalised(self, values: Mapping[str, float]) -> dict[str, float]:
        """Values for all parameters, scaled as their blocks demand: frequencies to add up to 1, and so on."""
        return {name: value for block in self._blocks for name, value in block.normalised(values).items()}

    def with_counted_frequencies(self, alignment: Alignment) -> "Model":
        """This model with its frequencies, if they are still free, fixed at those of an alignment."""
        values = self._from_data(alignment, [term for term in self.terms if term.aspect == "frequencies"])
        return self.with_parameters(**values) if values else self

    def starting_point(self, alignment: Alignment, *, like: "Model | None" = None) -> "Model":
        """This model with every free parameter fixed where a fit starts: as in `like`, if that has it."""
        values = self.parameters | self._from_data(alignment, self.terms)
        if like is not None:
            like = max(like.parts.values(), key=lambda part: part.alphabet == self.alphabet)
            theirs = {block.names for block in like._blocks}
            for block in self._blocks:
                # Shares mean nothing apart from each other, so those of a block go over together or not at all.
                if not block.counted and (block.names in theirs or block.kind not in ("simplex", "relative")):
                    values |= {name: like.fixed[name] for name in block.names if name in like.fixed}
        return self.with_parameters(**{**values, **self.fixed})

    def without_idle_values(self) -> "Model":
        """This model as a place to start from: with the parameters of any term that is stuck set free."""
        values = self.parameters
        idle = {n for term in self.terms if term.is_idle(values) for n in term.in_braces(self.substitution)}
        return replace(self, fixed={n: v for n, v in self.fixed.items() if n not in idle}) if idle else self

    def other_starts(self, reached: "Model") -> list["Model"]:
        """Given this model's values at a maximum, those that its terms suggest for a fit to try as well."""
        values = reached.parameters
        starts = [start for term in self.terms for start in term.other_starts(values)]
        free = ({name: value for name, value in start.items() if name not in self.fixed} for start in starts)
        return [self.with_parameters(**self.normalised(values | start)) for start in free if start]

    # Its data.

    def check_alphabet(self, alignment: Alignment) -> None:
        """Refuse data of another kind than the model is for."""
        kind = alignment.alphabet
        if isinstance(kind, MixedAlphabet):
            raise PhyloError(
                f"The alignment holds several kinds of data ({kind.name}), and {self.name} is for one. Give each "
                "part a model of its own, with pw.partitioned(alignment.charsets)."
            )
        if self.alphabet.translation and kind.states == DNA.states:
            raise PhyloError(
                f"{self.substitution.name} is a model of codons, but the alignment is DNA. Give it "
                "alignment.as_codons(), or read the file with alphabet='codon'."
            )
        if (self.alphabet.states, self.alphabet.translation) != (kind.states, kind.translation):
            usual = f"such as {kind.default_model!r}" if kind.default_model else "from pw.plugins()"
            ours, theirs = (
                f" with {a.n_states} states" * (kind.name == self.alphabet.name)
                for a in (self.alphabet, kind)
            )
            raise PhyloError(
                f"{self.substitution.name} is a {self.alphabet.name} model{ours}, but the alignment is "
                f"{kind.name}{theirs}. "
                f"Choose a {kind.name} model, {usual}, or, if the data were misread, read them with alphabet=."
            )

    def for_data(self, alignment: Alignment) -> "Model":
        """This model with whatever it leaves to the data settled, if it suits them."""
        model = self.for_alphabet(alignment.alphabet)
        model.check_alphabet(alignment)
        return model

    def for_alphabet(self, alphabet: Alphabet) -> "Model":
        """This model with the states of an alphabet, if its states follow the data."""
        family = self.substitution
        if alphabet.translation and replace(alphabet, ambiguities=()) == family.alphabet:
            return self
        adapted = family.adapt(alphabet) if family.adapt and not isinstance(alphabet, MixedAlphabet) else None
        if adapted is None:
            return self
        return Model(
            adapted, terms=[term for term in self.terms if term not in family.terms], fixed=self.fixed
        )

    def for_tree(self, tree: Tree) -> "Model":
        """This model with the marks that a tree has. Fixed values stay in their places if only the names change."""
        if (terms := tuple(term.for_tree(tree) for term in self.terms)) == self.terms:
            return self
        model = Model(self.substitution, terms=terms)
        old, new = list(self.parameters), list(model.parameters)
        renamed = {was: now for was, now in zip(old, new, strict=False) if was not in new and now not in old}
        names = renamed if [renamed.get(name, name) for name in old] == new else {}
        return model.with_parameters(**{names.get(name, name): value for name, value in self.fixed.items()})

    def on_sites(self, kept: Ints) -> "Model":
        """The model for `alignment.select(sites=kept)`."""
        return self

    # Its numbers.

    @cached_property
    def numbers(self) -> Numbers:
        """The model as numbers."""
        return Numbers((self._mixture,))

    @property
    def process(self) -> Process:
        """The numbers of a model that has no `features`."""
        return self.numbers.process

    @property
    def rate_matrix(self) -> Floats:
        """Q, from row to column, scaled to one expected change per site in unit time."""
        return self.process.rate_matrix

    @property
    def frequencies(self) -> Floats:
        """The distribution of states at the root."""
        return self.process.frequencies

    def transition_matrix(self, length: ArrayLike) -> Floats:
        """P(t) at rate 1: the probability of each column's state after starting in each row's."""
        if not (np.isfinite(length) & (np.asarray(length) >= 0)).all():
            raise PhyloError(f"A branch length is a finite number that is not negative; got {length!r}.")
        return self.process.transitions(length)

    def base_at(self, values: Mapping[str, float]) -> Process:
        """The substitution model with its frequencies, at any values of the parameters."""
        family = self.substitution
        return family.process(values, self._applied[0].frequencies(family, values))

    def mixture_at(self, values: Mapping[str, float], base: Process | None = None) -> Mixture:
        """The classes at any values of the parameters. `base` saves time if `base_at(values)` is at hand."""
        mixture = Mixture((base or self.base_at(values),))
        for term in self._applied:
            mixture = term.apply(mixture, self, values)
        return mixture

    def matrix_at(self, values: Mapping[str, float]) -> tuple[Floats, Floats]:
        """Q and the root frequencies at any values of the parameters; frequencies need not add up to 1."""
        process = Numbers((self.mixture_at(self.parameters | dict(values)),)).process
        return process.rate_matrix, process.frequencies

    def site_rates_at(self, values: Mapping[str, float]) -> tuple[Floats, Floats, float]:
        """The categories' rates and weights, and the share of invariant sites. The mean rate is 1."""
        process = Numbers((self.mixture_at(self.parameters | dict(values)),)).process
        return process.rates, process.weights, process.p_invariant

    def __str__(self) -> str:
        return self._text(self.fixed)

    def __repr__(self) -> str:
        shown = [f"{name}={value:.4g}" for name, value in self.parameters.items() if name in self.fixed]
        return f"<Model {self.name}{': ' * bool(shown)}{', '.join(shown[:12])}{', …' * (len(shown) > 12)}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        mine, theirs = (
            [p.rate_matrix for m in each.numbers.parts for p in m.processes] for each in (self, other)
        )
        if "site profiles" in self.features and [p.terms for p in self.parts.values()] != [
            p.terms for p in other.parts.values()
        ]:
            return False
        return str(self) == str(other) and len(mine) == len(theirs) and all(map(np.array_equal, mine, theirs))

    def __hash__(self) -> int:
        return hash(str(self))

    @cached_property
    def _blocks(self) -> tuple[Block, ...]:
        return tuple(block for blocks in self.blocks.values() for block in blocks)

    @cached_property
    def _applied(self) -> list[Term]:
        return sorted(self.terms, key=lambda term: list(ASPECTS).index(term.aspect))

    @cached_property
    def _mixture(self) -> Mixture:
        mixture = self.mixture_at(self.parameters)
        for process in mixture.processes:
            for array in (process.rate_matrix, process.frequencies, process.rates, process.weights):
                array.flags.writeable = False
        return mixture

    def _from_data(self, alignment: Alignment, terms: Sequence[Term]) -> dict[str, float]:
        free = [t for t in terms if any(b.freedom(self.fixed) for b in self.blocks[t.aspect])]
        values = {n: v for term in free for n, v in term.from_data(alignment, self.substitution).items()}
        return {name: value for name, value in values.items() if name not in self.fixed}

    def _checked(self, given: Mapping[str, float]) -> dict[str, float]:
        name, known = self.name, [name for block in self._blocks for name in block.names]
        if len(names := set(known)) < len(known):
            twice = next(each for each in known if known.count(each) > 1)
            raise PhyloError(
                f"Two terms of {name} have a parameter named {twice!r}, so they cannot be combined."
            )
        try:
            fixed = {parameter: float(value) for parameter, value in given.items()}
        except (TypeError, ValueError) as error:
            raise PhyloError(f"The parameters of {name} take numbers: {error}.") from None
        for parameter in fixed:
            if parameter not in names:
                raise PhyloError(f"{name} has no parameter {parameter!r}. {suggest(parameter, known)}")
        for block in self._blocks:
            fixed |= block.checked(fixed, name)
        return fixed

    def _text(self, fixed: Mapping[str, float]) -> str:
        family = self.substitution
        usual = Frequencies(default_frequency_kind(family))
        written = (term for term in self.terms if self.blocks[term.aspect] or term != usual)
        head = family.name + in_braces([parameter.name for parameter in family.parameters], fixed)
        return head + "".join(term.spelt(family, fixed) for term in written)


def _with_standard_terms(
    terms: Sequence[Term],
    frequency_kind: FrequencyKind | None,
    invariant: bool | None,
    heterogeneity: str | EllipsisType | None,
    n_categories: int | None,
) -> list[Term]:
    chosen: dict[Aspect, Term | None] = {term.aspect: term for term in terms}
    if frequency_kind is not None:
        chosen["frequencies"] = Frequencies(frequency_kind)
    if invariant is not None:
        chosen["invariant"] = Invariant() if invariant else None
    rates = chosen.get("rates")
    if heterogeneity is not ...:
        count = rates.count if isinstance(rates, Categories) else 1
        chosen["rates"] = rates = (
            {"G": Gamma, "R": FreeRates}[heterogeneity](count) if heterogeneity else None
        )
    if n_categories is not None and isinstance(rates, Categories):
        chosen["rates"] = replace(rates, count=n_categories)
    return [term for term in chosen.values() if term is not None]
