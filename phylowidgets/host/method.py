"""What a method plugin declares, what it is given, and what it yields."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from phylowidgets.core import Alignment, Constraint, Floats, Model, PhyloError, Tree, suggest, warn
from phylowidgets.core.compilation import working_time
from phylowidgets.core.distances import ml_distances
from phylowidgets.core.likelihood.tree_likelihood import Likelihood
from phylowidgets.core.models.model import FEATURES, Feature
from phylowidgets.core.trees.lengths import usable_lengths

from .kinds import LikelihoodKind, ObjectiveKind
from .options import NoOptions, Option, describe_options, make_options


@dataclass(frozen=True, eq=False)
class Step:
    """Where a method stands. Make one with `problem.step`.

    Attributes:
        stage: a word or two for the part of the algorithm.
        tree: may lack some taxa while it is being built; such a step is never the result.
        objective: what the method itself optimises.
        kind: "exact" if the objective is the log-likelihood, else "lower_bound" or "approximate" for one,
            "composite" for a sum of log-likelihoods of overlapping pieces, "parsimony" for a number of changes, or
            "other".
        log_likelihood: the true log-likelihood, if the method knows it.
        converged: False on a last step that ran out of iterations.
        details: further results by name (numbers, text, arrays, tables, trees). Those of the step that
            becomes the result are kept as `fit.details`.
    """

    stage: str
    tree: Tree
    model: Model
    objective: float
    _: KW_ONLY
    kind: ObjectiveKind = "exact"
    log_likelihood: float | None = None
    converged: bool = True
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)


class Score(NamedTuple):
    """A log-likelihood, how far it can be trusted, and each site's part of it if it has such parts."""

    log_likelihood: float
    kind: LikelihoodKind = "exact"
    site_log_likelihoods: Floats | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """What a method is asked to solve.

    Attributes:
        model: as the user gave it; the method estimates its free parameters.
        start_model: the same model with every parameter at a value to start from.
        start: the user's tree, with a positive length on every branch; or None.
        fixed_topology: True under `pw.fit`: the method must keep the splits of `start`.
        constraint: the trees to keep to, for a method that declares `takes_constraint`. Any `start` is one of them.
        seed: all randomness must come from `rng`, which it seeds.
        threads: how many the method may use. The result must not depend on it.
        memo: the method's own notes on how far it has come, which a checkpoint saves. A resumed run finds
            them here, with the best step so far as `start` and `start_model`.
    """

    alignment: Alignment
    model: Model
    _: KW_ONLY
    start_model: Model
    start: Tree | None = None
    fixed_topology: bool = False
    constraint: Constraint | None = None
    seed: int = 0
    threads: int = 1
    notices: list[str] = field(default_factory=list, repr=False)
    memo: dict[str, Any] = field(default_factory=dict, repr=False)
    _summaries: list[Callable[[], Step]] = field(default_factory=list, init=False, repr=False)
    _posed: float = field(default_factory=working_time, init=False, repr=False)
    _expected_end: list[float] = field(default_factory=list, init=False, repr=False)
    _last_scored: list[tuple[Tree, Model, Score]] = field(default_factory=list, init=False, repr=False)

    @property
    def seconds(self) -> float:
        """How long ago it was posed, without the time for compiling kernels. No result may depend on it."""
        return working_time() - self._posed

    @cached_property
    def rng(self) -> np.random.Generator:
        """The source of all of a method's random numbers."""
        return np.random.default_rng(self.seed)

    @cached_property
    def distances(self) -> Floats:
        """ML distances under `start_model`, in the order of the alignment; NaN where no site is shared."""
        return ml_distances(self.alignment, self.start_model, threads=self.threads)

    def step(
        self,
        stage: str,
        tree: Tree,
        model: Model | None = None,
        objective: float | None = None,
        *,
        kind: ObjectiveKind = "exact",
        log_likelihood: float | None = None,
        converged: bool = True,
        details: Mapping[str, Any] | None = None,
    ) -> Step:
        """A step to yield. The model defaults to `start_model`, and the objective to the log-likelihood."""
        model = self.start_model if model is None else model
        if objective is None:
            tree = tree.with_lengths(usable_lengths(tree))
            objective, kind = self._on_taxa_of(tree)._exact_score(tree, model).log_likelihood, "exact"
        return Step(
            stage,
            tree,
            model,
            float(objective),
            kind=kind,
            log_likelihood=float(objective) if kind == "exact" else log_likelihood,
            converged=converged,
            details=dict(details or {}),
        )

    def _on_taxa_of(self, tree: Tree) -> "Problem":
        if tree.n_tips >= self.alignment.n_taxa:
            return self
        return replace(self, alignment=self.alignment.select(taxa=tree.names))

    def _exact_score(self, tree: Tree, model: Model) -> Score:
        """The last is kept, so that a stopped run need not wait for its best step to be scored again."""
        for last_tree, last_model, known in self._last_scored:
            if tree is last_tree and model.fixed == last_model.fixed and model == last_model:
                return known
        data = self.alignment
        result = Likelihood(data, tree, threads=self.threads).evaluate(model)
        of_site = data.divided(model.partition or data.partition).patterns.of_site
        found = Score(result.log_likelihood, "exact", result.pattern_log_likelihoods[of_site])
        self._last_scored[:] = [(tree, model, found)]
        return found

    def if_stopped(self, summarise: Callable[[], Step]) -> None:
        """If the run is stopped, make its result with this function, in place of the best step so far.

        It is for a method whose result sums up its steps, as a sampler's does.
        """
        self._summaries[:] = [summarise]

    def expect(self, seconds: float) -> None:
        """Tell whoever is watching about how long the method still needs."""
        self._expected_end[:] = [working_time() + seconds]

    def notice(self, message: str) -> None:
        """Tell the user something about the result, once. It is kept in `fit.notices`."""
        if message not in self.notices:
            self.notices.append(message)
            warn(message)


def _of_independent_sites(model: Model) -> bool:
    """What a method supports unless it says otherwise."""
    return model.independent_sites


@dataclass(frozen=True)
class Method:
    """An inference method, as a plugin declares it.

    Attributes:
        name: what users pass as `method=`.
        run: a generator. It takes a `Problem` and the options, and yields a `Step` several times a second.
            Its last step is the result; if it is stopped, its best step so far is.
        options: a dataclass whose fields have defaults, best made with `option`.
        title, group: its readable name in a menu, and the heading that it stands under there.
        supports: whether the method can use a model. By default, any model of independent sites.
        needs: the same in words for the error message, such as "a reversible model without +G".
        features: which of "parts", "mixtures", "marked branches", "conditioning" and "site profiles" it can take in
            a model. One that leaves all likelihoods to `Engine`, `Likelihood` and `optimise` can take them all.
        default_models: by alphabet name, where GTR+G4 and LG+G4 would not suit.
        settle: takes the options and the model, and returns the options with those filled in that depend on it.
        fits_topology: whether it honours `problem.fixed_topology`, and so works in `pw.fit`.
        takes_constraint: whether it honours `problem.constraint`.
        score: replaces site-by-site pruning as the likelihood of a result, and in `pw.log_likelihood`. It
            takes the problem, the options, a tree and a model.
        memory: about how many bytes it needs beyond one likelihood, given the problem and the options. A run
            that cannot fit is refused before it starts.
        describe: yields its sentences for the methods paragraph, given the fit and the options. They must be true
            of what ran: `fit.trace.stages` tells how far a stopped run came. By default the summary serves.
        all_trees: whether it may arrive at any topology. If not, analyses that try other trees by themselves, such
            as the ultrafast bootstrap, refuse its fits. If it does not say, they try it on simulated data first.
    """

    name: str
    run: Callable[[Problem, Any], Iterator[Step]] = field(repr=False)
    options: type = field(default=NoOptions, repr=False)
    _: KW_ONLY
    title: str = field(default="", repr=False)
    group: str = field(default="", repr=False)
    summary: str = ""
    citation: str = field(default="", repr=False)
    supports: Callable[[Model], bool] = field(default=_of_independent_sites, repr=False)
    needs: str = field(default="a model of independent sites", repr=False)
    features: Collection[Feature] = field(default=(), repr=False)
    default_models: Mapping[str, str] = field(default_factory=dict, repr=False)
    settle: Callable[[Any, Model], Any] | None = field(default=None, repr=False)
    fits_topology: bool = field(default=False, repr=False)
    takes_constraint: bool = field(default=False, repr=False)
    score: Callable[[Problem, Any, Tree, Model], Score] | None = field(default=None, repr=False)
    memory: Callable[[Problem, Any], float] | None = field(default=None, repr=False)
    describe: Callable[[Any, Any], Iterable[str]] | None = field(default=None, repr=False)
    all_trees: bool | None = field(default=None, repr=False)
    _declared: tuple[Any, ...] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name or not callable(self.run):
            raise PhyloError("A method needs a name and a generator function, as in Method('mine', search).")
        for feature in self.features:
            if feature not in FEATURES:
                raise PhyloError(f"A model has no feature {feature!r}. {suggest(feature, FEATURES)}")
        describe_options(self.options)
        # A copy with another `run`, made by `dataclasses.replace`, must not inherit claims about the first.
        if self._declared and self._declared[0] is not self.run:
            for name, old in zip(("describe", "all_trees"), self._declared[1:], strict=True):
                if getattr(self, name) is old:
                    object.__setattr__(self, name, None)
        object.__setattr__(self, "_declared", (self.run, self.describe, self.all_trees))

    def can_use(self, model: Model) -> bool:
        """Whether it takes all of the model's features, and `supports` the model of each part."""
        return model.features <= set(self.features) and all(map(self.supports, model.parts.values()))

    def describe_options(self) -> tuple[Option, ...]:
        """The options, described for a form or a command line."""
        return describe_options(self.options)

    def make_options(self, **given: Any) -> Any:
        """An instance of the options dataclass, with the given values checked."""
        return make_options(self.options, given, self.name)

    def _options_for(self, model: Model, given: Mapping[str, Any]) -> Any:
        options = self.make_options(**given)
        return self.settle(options, model) if self.settle else options
