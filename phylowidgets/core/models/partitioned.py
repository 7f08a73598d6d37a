"""A model for each part of an alignment, on one tree."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import zip_longest
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np

from ..arrays import Ints
from ..data.alignment import Alignment
from ..data.alphabet import Alphabet
from ..data.mixed_alphabet import MixedAlphabet
from ..data.partition import Partition, written_ranges
from ..errors import PhyloError, listing, suggest
from ..trees.tree import Tree
from .mixture import Numbers
from .model import Feature, Model
from .parameters import Block, Parameter
from .term import ASPECTS

Lengths: TypeAlias = Literal["proportional", "equal", "separate"]

LENGTHS: tuple[Lengths, ...] = ("proportional", "equal", "separate")
OWNERS = ("substitution", *ASPECTS)
SLOWEST, FASTEST = 1e-4, 1e3  # The bounds of a part's rate.


def _only_in_parts(model: "PartitionedModel") -> NoReturn:
    raise PhyloError(
        f"This needs one model for all sites, and {model.name} has one for each part. Take one from model.parts, "
        f"as in model.parts[{next(iter(model.parts))!r}]."
    )


class PartitionedModel(Model):
    """A model for each part. Make one with `pw.partitioned`. It works wherever a model does.

    A parameter is named by its part, as in "COI/kappa". With proportional lengths each part also has a rate, as
    "COI/rate"; their mean over the sites is 1.

    Attributes:
        lengths: "proportional", "equal" or "separate".
        link: the owners, such as "substitution" or "rates", whose parameters the parts share where they have the same.
    """

    lengths: Lengths
    link: tuple[str, ...]
    _partition: Partition
    _models: dict[str, Model]
    _rates: dict[str, float]

    substitution = terms = blocks = property(_only_in_parts, doc="Refused: each part has its own.")

    def __init__(
        self,
        partition: Partition,
        models: Mapping[str, Model],
        *,
        lengths: Lengths = "proportional",
        link: Iterable[str] = (),
        rates: Mapping[str, float] | None = None,
    ) -> None:
        link = check_scheme(lengths, link)
        for name in partition:
            if models[name].partition or models[name].method or not models[name].independent_sites:
                raise PhyloError(
                    f"The part {name!r} cannot have the model {models[name].name}. A part needs one model of "
                    "independent sites, such as 'GTR+G4'."
                )
        own = {name: models[name] for name in partition}
        self.__setstate__(
            {"lengths": lengths, "link": link, "_partition": partition, "_models": own, "_rates": {}}
        )
        self._set("_rates", self._checked_rates(rates or {}))
        for (owner, _), (first, *others) in self._groups.items():
            names = [name for block in own[first].blocks[owner] for name in block.names]
            for other in others:
                if any(own[first].fixed.get(name) != own[other].fixed.get(name) for name in names):
                    raise PhyloError(
                        f"The parts {first!r} and {other!r} are linked in {owner!r}, but fix different values of it. "
                        "Give them the same, or do not link them."
                    )

    @property
    def name(self) -> str:
        """Such as "GTR+F+G4 in 4 parts"."""
        names = [name for name, _ in Counter(model.name for model in self._models.values()).most_common()]
        shown = " and ".join(names) if len(names) < 3 else f"{len(names)} models"
        how = [f"{self.lengths} lengths"] * (self.lengths != "proportional") + ["linked"] * bool(self._groups)
        count = len(self._models)
        return f"{shown} in {count} part{'s' * (count > 1)}" + f" ({', '.join(how)})" * bool(how)

    @property
    def alphabet(self) -> Alphabet:
        """The kinds of data that the model is for."""
        return MixedAlphabet.of([model.alphabet for model in self._models.values()])

    @property
    def partition(self) -> Partition:
        """The sites of each part."""
        return self._partition

    @property
    def parts(self) -> Mapping[str, Model]:
        """The model of each part, by name."""
        return dict(self._models)

    @property
    def rates(self) -> dict[str, float]:
        """What each part multiplies the branch lengths by."""
        return {name: self._rates.get(name, 1.0) for name in self._models}

    @property
    def n_categories(self) -> int:
        """The most classes that any part has."""
        return max(model.n_categories for model in self._models.values())

    @property
    def reversible(self) -> bool:
        """Whether the likelihood is the same wherever the root is."""
        return all(model.reversible for model in self._models.values())

    @property
    def independent_sites(self) -> bool:
        """It always has."""
        return True

    @property
    def method(self) -> None:
        """It needs none of its own."""

    @property
    def features(self) -> frozenset[Feature]:
        """ "parts", and whatever its parts have."""
        return frozenset[Feature](["parts"]).union(*(model.features for model in self._models.values()))

    @cached_property
    def fixed(self) -> Mapping[str, float]:
        """The values of the fixed parameters, by name."""
        values = {f"{part}/{n}": v for part, model in self._models.items() for n, v in model.fixed.items()}
        return values | {f"{part}/rate": rate for part, rate in self._rates.items()}

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter's value, by name."""
        values: dict[str, float] = {}
        for part, model in self._models.items():
            values |= {f"{part}/{name}": value for name, value in model.parameters.items()}
            values |= {f"{part}/rate": self._rates.get(part, 1.0)} if self._has_rates else {}
        return values

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        """The parameters that are not fixed. A linked one is listed once, under its first part."""
        own = [
            Parameter(f"{part}/{p.name}", p.default, p.lower, p.upper)
            for part, model in self._models.items()
            for p in model.free_parameters
            if self.holder(part, p.name) == part
        ]
        return (*own, *(Parameter(f"{part}/rate", 1.0, SLOWEST, FASTEST) for part in self.free_rates))

    @property
    def free_rates(self) -> tuple[str, ...]:
        """The parts whose rates a fit estimates: all or none."""
        return tuple(self._models) if self._has_rates and not self._rates else ()

    @property
    def counted(self) -> frozenset[str]:
        """The names of the parameters that a fit counts from the data, if they are free."""
        return frozenset(f"{part}/{name}" for part, model in self._models.items() for name in model.counted)

    @property
    def n_parameters(self) -> int:
        """The degrees of freedom that a fit uses, with the counted frequencies and the parts' rates."""
        return max(len(self.free_rates) - 1, 0) + sum(
            block.freedom(model.fixed)
            for part, model in self._models.items()
            for block in model._blocks
            if self.holder(part, block.names[0]) == part
        )

    def holder(self, part: str, parameter: str) -> str:
        """The first of the parts that share this parameter of a part."""
        return self._sharing.get((part, parameter), [part])[0]

    def count_lengths(self, alignment: Alignment, tree: Tree, *, clock: bool = False) -> int:
        """With separate lengths, each part has those of the tree of the taxa that it has data for."""
        if self.lengths != "separate":
            return super().count_lengths(alignment, tree, clock=clock)
        count = 0
        for model, data in zip(self._models.values(), self._data(alignment), strict=True):
            present = [name for name, has in zip(data.names, data.has_data, strict=True) if has]
            count += model.count_lengths(data, tree.select(present), clock=clock) if len(present) > 1 else 0
        return count

    def with_parameters(self, **values: float) -> "PartitionedModel":
        """This model with some parameters fixed at new values, as in `with_parameters(**{"COI/kappa": 4})`."""
        known, rates = self.parameters, dict(self._rates)
        by_part: dict[str, dict[str, float]] = {part: {} for part in self._models}
        for name, value in values.items():
            if name not in known:
                raise PhyloError(f"{self.name} has no parameter {name!r}. {suggest(name, known)}")
            part, _, parameter = name.rpartition("/")
            if parameter == "rate" and self._has_rates:
                rates[part] = value
            else:
                for sharer in self._sharing.get((part, parameter), [part]):
                    by_part[sharer][parameter] = value
        models = {
            p: model.with_parameters(**by_part[p]) if by_part[p] else model
            for p, model in self._models.items()
        }
        return self.with_parts(models, rates)

    def normalised(self, values: Mapping[str, float]) -> dict[str, float]:
        """Values for all parameters, with those of each part scaled as its blocks demand."""
        scaled = dict(values)
        for part, model in self._models.items():
            own = model.normalised(
                {name: values[f"{self.holder(part, name)}/{name}"] for name in model.parameters}
            )
            scaled |= {f"{part}/{name}": value for name, value in own.items()}
        return scaled

    def with_parts(
        self, models: Mapping[str, Model], rates: Mapping[str, float] | None
    ) -> "PartitionedModel":
        """The same parts and links, with other models and other fixed rates."""
        rates = rates if self._has_rates else None
        return PartitionedModel(self._partition, models, lengths=self.lengths, link=self.link, rates=rates)

    def with_counted_frequencies(self, alignment: Alignment) -> "PartitionedModel":
        """This model with any free frequencies fixed at those of each part, or of the parts that are linked."""
        if not self.free_parameters:
            return self
        return self._from_parts(
            alignment, lambda _, model, data: model.with_counted_frequencies(data), self._rates
        )

    def starting_point(self, alignment: Alignment, *, like: Model | None = None) -> "PartitionedModel":
        """This model with every free parameter fixed where a fit starts: as in `like`, if that has it."""
        if not self.free_parameters:
            return self
        theirs, their_rates = (
            like.parts if like else {},
            like.rates if isinstance(like, PartitionedModel) else {},
        )
        kin = {part: self.counterpart(part, like) if like else "" for part in self._models}
        rates = self._rates or {part: their_rates.get(kin[part], 1.0) for part in self._models}
        return self._from_parts(
            alignment, lambda part, model, data: model.starting_point(data, like=theirs.get(kin[part])), rates
        )

    def counterpart(self, part: str, other: Model) -> str:
        """The part of another model that has this part's name, or else its first site; "" if none has."""
        if other.partition is None or part in other.partition:
            return part if other.partition else "all"
        owners, site = other.partition.part_of_site, self._partition.ranges[part][0].start
        return list(other.partition)[owners[site]] if site < len(owners) else ""

    def without_idle_values(self) -> "PartitionedModel":
        """This model as a place to start from: with the parameters of any term that is stuck set free."""
        return self.with_parts(
            {part: m.without_idle_values() for part, m in self._models.items()}, self._rates
        )

    def other_starts(self, reached: Model) -> list[Model]:
        """The first suggestions of all parts together, then their second ones, and so on."""
        theirs, rates = reached.parts, dict(zip(self._models, reached.numbers.rates, strict=True))
        by_part = [model.other_starts(theirs[part]) for part, model in self._models.items()]
        starts: list[Model] = []
        for models in zip_longest(*by_part):
            values = {
                f"{part}/{name}": value
                for part, model in zip(self._models, models, strict=True)
                for name, value in (model or theirs[part]).parameters.items()
                if self.holder(part, name) == part
            }
            starts.append(self.with_parts(theirs, rates).with_parameters(**values))
        return starts

    def check_alphabet(self, alignment: Alignment) -> None:
        """Refuse data whose sites or kinds do not fit the parts."""
        for (part, model), data in zip(self._models.items(), self._data(alignment), strict=True):
            try:
                model.check_alphabet(data)
            except PhyloError as error:
                raise PhyloError(f"In the part {part!r}: {error}") from None

    def for_data(self, alignment: Alignment) -> "PartitionedModel":
        """This model with its parts ending where the alignment does, if they cover it and suit its kinds."""
        self._partition._check_width(alignment.alphabet.width)
        partition = self._partition.covering(alignment.n_sites)
        pairs = zip(self._models.items(), alignment.divided(partition).parts, strict=True)
        model, models = self, {part: own.for_alphabet(data.alphabet) for (part, own), data in pairs}
        if partition is not self._partition or any(
            models[part] is not own for part, own in self._models.items()
        ):
            model = PartitionedModel(
                partition, models, lengths=self.lengths, link=self.link, rates=self._rates
            )
        model.check_alphabet(alignment)
        return model

    def for_alphabet(self, alphabet: Alphabet) -> "PartitionedModel":
        """Itself: each part follows its own data, in `for_data`."""
        return self

    def for_tree(self, tree: Tree) -> "PartitionedModel":
        """This model with each part's following the marks of a tree."""
        models = {part: own.for_tree(tree) for part, own in self._models.items()}
        same = all(models[part] is own for part, own in self._models.items())
        return self if same else self.with_parts(models, self._rates)

    def on_sites(self, kept: Ints) -> "PartitionedModel":
        """The model for `alignment.select(sites=kept)`. Parts that lose all of their sites are left out."""
        partition = self._partition.on_sites(kept)
        rates = {part: rate for part, rate in self._rates.items() if part in partition and len(partition) > 1}
        return PartitionedModel(partition, self._models, lengths=self.lengths, link=self.link, rates=rates)

    @cached_property
    def numbers(self) -> Numbers:
        """The model as numbers."""
        return Numbers(
            tuple(model.numbers.parts[0] for model in self._models.values()),
            partition=self._partition,
            rates=tuple(self.rates.values()),
            separate=self.lengths == "separate",
        )

    @property
    def process(self) -> NoReturn:
        """Refused: each part has its own."""
        _only_in_parts(self)

    def __str__(self) -> str:
        parts = [
            f"{part} = {written_ranges(self._partition.ranges[part])}: {model}"
            + (f" at rate {self._rates[part]!r}" if self._rates else "")
            for part, model in self._models.items()
        ]
        return "; ".join([*parts, f"{self.lengths} lengths", *(f"linked {owner}" for owner in self.link)])

    def __repr__(self) -> str:
        return f"<PartitionedModel {self.name}: {listing(self._models)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("lengths", "link", "_partition", "_models", "_rates")}

    @property
    def _has_rates(self) -> bool:
        return self.lengths == "proportional" and len(self._models) > 1

    @cached_property
    def _groups(self) -> dict[tuple[str, object], list[str]]:
        """For each linked owner and each form that it takes, the two or more parts that have that form."""
        groups: dict[tuple[str, object], list[str]] = {}
        for owner in self.link:
            for part, model in self._models.items():
                if blocks := model.blocks.get(owner):
                    names = {"substitution": model.substitution.name} | {
                        t.aspect: t.name for t in model.terms
                    }
                    groups.setdefault((owner, (names[owner], blocks)), []).append(part)
        return {key: parts for key, parts in groups.items() if len(parts) > 1}

    @cached_property
    def _sharing(self) -> dict[tuple[str, str], list[str]]:
        return {
            (part, name): parts
            for (owner, _), parts in self._groups.items()
            for part in parts
            for block in self._models[part].blocks[owner]
            for name in block.names
        }

    def _data(self, alignment: Alignment) -> tuple[Alignment, ...]:
        return alignment.divided(self._partition).parts

    def _from_parts(
        self, alignment: Alignment, make: Callable[[str, Model, Alignment], Model], rates: Mapping[str, float]
    ) -> "PartitionedModel":
        """A model made for each part from its data. Linked values are made from all the data that share them."""
        pairs = zip(self._models.items(), self._data(alignment), strict=True)
        models = {part: make(part, model, data) for (part, model), data in pairs}
        for (owner, _), parts in self._groups.items():
            together = alignment._part(
                parts[0], np.concatenate([self._partition.sites(part) for part in parts])
            )
            shared = make(parts[0], self._models[parts[0]], together)
            values = {n: shared.fixed[n] for b in shared.blocks[owner] for n in b.names if n in shared.fixed}
            models |= {part: models[part].with_parameters(**values) for part in parts}
        return self.with_parts(models, rates)

    def _checked_rates(self, rates: Mapping[str, float]) -> dict[str, float]:
        if not rates:
            return {}
        if not self._has_rates or rates.keys() != self._models.keys():
            raise PhyloError(
                "Rates are for two or more parts with proportional lengths, and depend on each other: fix those of "
                "all the parts, or of none."
            )
        named = {f"{part}/rate": float(rates[part]) for part in self._models}
        Block([Parameter(name) for name in named], "positive").checked(named, self.name)
        values = np.array(list(named.values()))
        mean = float(np.average(values, weights=self._partition.sizes))
        return dict(
            zip(self._models, (values / mean if abs(mean - 1) > 1e-12 else values).tolist(), strict=True)
        )


def check_scheme(lengths: str, link: Iterable[str]) -> tuple[str, ...]:
    """The linked owners in their usual order, if these are valid ways for parts to share."""
    if lengths not in LENGTHS:
        raise PhyloError(f"lengths={lengths!r} is not a choice. {suggest(lengths, LENGTHS)}")
    for owner in (link := list(link)):
        if owner not in OWNERS:
            raise PhyloError(f"{owner!r} cannot be linked. {suggest(owner, [*OWNERS, 'all'])}")
    return tuple(owner for owner in OWNERS if owner in link)
