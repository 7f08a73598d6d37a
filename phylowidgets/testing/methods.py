"""Checks an inference method against what the host and its users rely on."""

import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from phylowidgets import inference
from phylowidgets.core import (
    DNA,
    PROTEIN,
    Alignment,
    Constraint,
    Model,
    PhyloError,
    Tree,
    plain_site_log_likelihoods,
    random_tree,
)
from phylowidgets.core.errors import listing
from phylowidgets.host import Method, Problem, Step, lookup
from phylowidgets.host import model as parse_model
from phylowidgets.host.model_strings import ModelLike
from phylowidgets.inference import Fit
from phylowidgets.inference.preparation import choose_model_and_method
from phylowidgets.io import as_alignment
from phylowidgets.io.messages import about

from .conformance import Conformance, require, run_checks
from .features import case_with

# The names hold what real ones do, and the alignment has them in another order than the tree.
_TREE = "(('Mus sp. 2':0.05,b_1:0.12):0.06,(c:0.08,'d(x)':0.15):0.05,(e:0.1,Å:0.04):0.07);"
_MOST_STEPS_SCORED = 25
_TOLERANCE = 1e-3  # In log units: tighter than single precision, which is for screening moves only.


def check_method(
    method: Method | str,
    *,
    alignment: Any = None,
    model: ModelLike | None = None,
    seed: int = 1,
    max_pause: float = 2.0,
    time_limit: float = 300.0,
    **options: Any,
) -> Conformance:
    """Run a method a few times on a small problem, and raise `ConformanceError` with all that is wrong.

    - runs: it yields steps, and ends with a tree of all the taxa;
    - valid trees: every step has only the alignment's taxa, and no negative length;
    - true likelihood: what the steps and the result claim agrees with the plain numpy likelihood;
    - fixed values: parameters that the user fixed stay as they are;
    - same seed: a second run, on two threads, gives the same result;
    - stops: it yields often, lets itself be closed, and leaves a usable result;
    - fixed topology: if it declares `fits_topology`, it keeps even a bad tree;
    - constraint: if it declares `takes_constraint`, every tree keeps to one that the data speak against;
    - features: under a model with each feature that it declares, it returns that model and its true likelihood.

    Args:
        method: a `Method`, which need not be registered, or the name of one that is.
        alignment: by default six simulated sequences of 200 sites, with gaps and ambiguity codes.
        model: by default the method's own.
        max_pause: the most CPU seconds from one step to the next, once the kernels are compiled.
        time_limit: a run that takes more seconds than this fails.
        options: those of the method.
    """
    chosen = lookup("method", method) if isinstance(method, str) else method
    if not isinstance(chosen, Method):
        raise PhyloError(f"check_method takes a Method or its name, not {method!r}.")
    chosen.make_options(**options)
    data = _small_alignment(chosen, model, seed) if alignment is None else as_alignment(alignment)
    trial = _Trial(chosen, data, choose_model_and_method(data, model, chosen)[0], seed, time_limit, options)
    return run_checks(
        f"The method {chosen.name!r}",
        {"runs": trial.runs},
        {"valid trees": trial.valid_trees},
        {
            "true likelihood": trial.true_likelihood,
            "fixed values": trial.fixed_values,
            "same seed": trial.same_seed,
            "stops": lambda: trial.stops(max_pause),
            "fixed topology": trial.fixed_topology,
            "constraint": trial.constraint,
            "features": trial.features,
        },
    )


def _small_alignment(method: Method, model: ModelLike | None, seed: int) -> Alignment:
    usual = {alphabet.name: alphabet.default_model for alphabet in (DNA, PROTEIN) if alphabet.default_model}
    candidates = [model] if model else {**usual, **method.default_models}.values()
    models = [parse_model(candidate) for candidate in candidates]
    source = next(filter(method.supports, models), models[0])
    tree, values = Tree.from_newick(_TREE), source.parameters
    clean = inference.simulate(tree, source.with_parameters(**values), n_sites=200, seed=seed)
    rows = {name: clean.sequence(name) for name in sorted(clean.names)}
    rows["c"] = "-" * 8 + rows["c"][8:]
    rows["e"] = rows["e"][:-1] + {"dna": "R", "protein": "B"}.get(source.alphabet.name, "-")
    return Alignment.from_sequences(rows, alphabet=source.alphabet)


@dataclass
class _Watched:
    """One run. `ended` is False if the host had to stop the method."""

    fit: Fit = field(init=False)
    longest_pause: float = 0.0
    ended: bool = False


@dataclass
class _Trial:
    method: Method
    alignment: Alignment
    model: Model
    seed: int
    time_limit: float
    options: dict[str, Any]
    tree: Tree | None = None

    @cached_property
    def first(self) -> _Watched:
        return self._watch(tree=self.tree)

    @cached_property
    def second(self) -> _Watched:
        return self._watch(threads=2)

    def runs(self) -> str:
        require(
            self.first.ended,
            f"It had not ended after {self.time_limit:g} s. Pass options that make it brief, or raise time_limit=.",
        )
        return f"{len(self.first.fit.trace.steps)} steps on {self.alignment.n_taxa} taxa under {self.model.name}."

    def valid_trees(self) -> str:
        for step in self.first.fit.trace.steps:
            strangers = sorted(set(step.tree.names) - set(self.alignment.names))
            where = f"A tree of the stage {step.stage!r}"
            require(
                not strangers,
                f"{where} has {listing(strangers)}, not in the alignment. Keep names as they are.",
            )
            require(not (step.tree.lengths < 0).any(), f"{where} has a negative length. Raise it to 0.")
        return "Every step has the alignment's taxa, and no negative length."

    def true_likelihood(self) -> str:
        fit = self.first.fit
        if not self.model.independent_sites:
            last = fit.trace.steps[-1]
            _compare(last.objective, last.kind, fit.log_likelihood, "The last step's objective", "`score`")
            return "The last step agrees with `score`. There is no plain likelihood for dependent sites."
        steps = fit.trace.steps
        chosen = np.unique(np.linspace(0, len(steps) - 1, _MOST_STEPS_SCORED).astype(int))
        for step in (steps[number] for number in chosen):
            self._check_claims(step)
        truth = _plain_log_likelihood(self.alignment, fit.tree, fit.model)
        _compare(fit.log_likelihood, fit.likelihood_kind, truth, "The result's log-likelihood")
        return f"The result and {len(chosen)} steps agree with the plain likelihood."

    def fixed_values(self) -> str:
        held = self.model.substitution.parameters[:1]
        model = self.model.with_parameters(
            **{p.name: p.default for p in held if p.name not in self.model.fixed}
        )
        if not model.fixed or not self.method.supports(model):
            return f"{self.model.name} has no parameter that can be fixed."
        result = (self.first if model == self.model else self._watch(model=model)).fit.model
        require(result.name == model.name, f"It was asked for {model.name}, and gave {result.name}.")
        for name, value in model.fixed.items():
            require(
                np.isclose(result.parameters[name], value, rtol=1e-9, atol=0),
                f"{name} was fixed at {value:g}, and came back as {result.parameters[name]:g}. Estimate only "
                "problem.model.free_parameters.",
            )
        return f"It kept {listing(model.fixed)}."

    def same_seed(self) -> str:
        one, other = self.first.fit, self.second.fit
        require(
            one.tree == other.tree and one.model == other.model,
            "Two runs with one seed differ; the second had two threads. Draw all random numbers from problem.rng, "
            "and let nothing depend on the clock, the threads or an earlier run.",
        )
        return "Two runs, on one thread and on two, agree to the last digit."

    def stops(self, max_pause: float) -> str:
        pause = self.second.longest_pause
        require(
            pause <= max_pause,
            f"It worked for {pause:.2f} CPU seconds without a step, and can be stopped only at one. Yield more often.",
        )
        try:
            stopped = self._watch(time_limit=0).fit
        except RuntimeError as error:
            if "GeneratorExit" not in str(error):
                raise
            raise PhyloError("It went on after it was closed. Do not catch GeneratorExit.") from None
        require(
            set(stopped.tree.names) == set(self.alignment.names) and np.isfinite(stopped.log_likelihood),
            "Stopped at its first whole tree, it leaves no result with a finite log-likelihood.",
        )
        return (
            f"It stops at its first whole tree. The longest pause between steps was {pause:.2f} CPU seconds."
        )

    def fixed_topology(self) -> str:
        if not self.method.fits_topology:
            return "It does not declare fits_topology."
        rng, names = np.random.default_rng(self.seed), self.alignment.names
        bad = max((random_tree(names, rng) for _ in range(10)), key=self.first.fit.tree.rf_distance)
        require(
            self._watch(tree=bad).fit.tree.splits() == bad.splits(),
            "It changed the topology under pw.fit. Honour problem.fixed_topology, or leave fits_topology out.",
        )
        return "It keeps the tree that pw.fit gives it."

    def constraint(self) -> str:
        if not self.method.takes_constraint:
            return "It does not declare takes_constraint."
        rng, names = np.random.default_rng(self.seed), self.alignment.names
        bad = max((random_tree(names, rng) for _ in range(10)), key=self.first.fit.tree.rf_distance)
        for bound in (
            Constraint(bad.drop(names[:1]) if len(names) > 4 else bad),
            *(
                Constraint.of_group(split, names, converse=True)
                for split in sorted(map(sorted, self.first.fit.tree.splits()))[:1]
            ),
        ):
            for step in self._watch(constraint=bound).fit.trace.steps:
                if step.tree.n_tips == len(names) and (objection := bound.objection(step.tree)):
                    require(
                        False, f"A tree of the stage {step.stage!r} breaks the constraint: it {objection}."
                    )
        return "All of its trees keep to a constraint, and to a converse one."

    def features(self) -> str:
        tried = []
        for feature in (
            self.method.features if not self.model.features and self.model.independent_sites else ()
        ):
            data, model, tree = case_with(feature, self.alignment, self.model, self.first.fit.tree)
            if self.method.can_use(model) and (tree is None or self.method.fits_topology):
                trial = replace(self, alignment=data, model=model, tree=tree)
                with about(f"It declares {feature!r}, but under {model.name}"):
                    trial.runs()
                    result = trial.first.fit.model
                    require(result.name == model.name, f"It gave {result.name}.")
                    trial.true_likelihood()
                tried.append(feature)
        return f"It is right with {listing(tried)}." if tried else "There is none to try."

    def _check_claims(self, step: Step) -> None:
        what = f"In the stage {step.stage!r}, the"
        data = self.alignment.select(taxa=step.tree.names)
        if step.kind == "parsimony":
            changes = inference.parsimony_score(data, step.tree)
            _compare(step.objective, "exact", changes, f"{what} parsimony objective", "Fitch's count")
        if step.kind not in ("exact", "lower_bound") and step.log_likelihood is None:
            return
        require(
            step.tree.has_lengths, f"{what} tree lacks branch lengths, so it has no likelihood to report."
        )
        truth = _plain_log_likelihood(data, step.tree, step.model.starting_point(self.alignment))
        _compare(step.objective, step.kind, truth, f"{what} objective")
        if step.log_likelihood is not None:
            _compare(step.log_likelihood, "exact", truth, f"{what} log_likelihood")

    def _watch(self, *, tree: Tree | None = None, **changes: Any) -> _Watched:
        watched = _Watched()

        def run(problem: Problem, options: Any) -> Any:
            began = time.process_time()
            steps = self.method.run(problem, options)
            return _timed(steps, watched, began) if isinstance(steps, Iterator) else steps

        settings = {"model": self.model, "seed": self.seed, "threads": 1, "time_limit": self.time_limit}
        settings |= {"method": replace(self.method, run=run), "progress": False, **self.options, **changes}
        verb: Any = inference.infer if tree is None else inference.fit
        watched.fit = verb(self.alignment, *([] if tree is None else [tree]), **settings)
        return watched


def _timed(steps: Iterator[Step], watched: _Watched, since: float) -> Iterator[Step]:
    try:
        for step in steps:
            watched.longest_pause = max(watched.longest_pause, time.process_time() - since)
            yield step
            since = time.process_time()
        watched.ended = True
    finally:
        if isinstance(steps, Generator):
            steps.close()


def _plain_log_likelihood(alignment: Alignment, tree: Tree, model: Model) -> float:
    sites = plain_site_log_likelihoods(alignment, tree, model)
    return float((sites if alignment.site_weights is None else sites * alignment.site_weights).sum())


def _compare(claim: float, kind: str, truth: float, what: str, source: str = "the plain likelihood") -> None:
    if kind == "exact":
        require(
            claim == truth or abs(claim - truth) <= _TOLERANCE,
            f"{what} is {claim:.4f}, but {source} gives {truth:.4f} for its tree and model. Report the value of "
            "what is yielded, or say with kind= that it is something else.",
        )
    elif kind == "lower_bound":
        require(
            claim <= truth + _TOLERANCE,
            f"{what}, {claim:.4f}, is no lower bound: {source} gives {truth:.4f}.",
        )
