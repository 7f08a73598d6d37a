"""Checks a term of the model strings against what fitting, simulating and saving rely on."""

import math
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property

import cloudpickle
import numpy as np
from scipy.stats import chi2

from phylowidgets import inference
from phylowidgets.core import (
    Alignment,
    Estimate,
    Floats,
    Likelihood,
    Mixture,
    Model,
    ParameterSpace,
    PhyloError,
    SpecialCase,
    Term,
    Tree,
    plain_site_log_likelihoods,
)
from phylowidgets.core.errors import listing
from phylowidgets.host import model as parse_model
from phylowidgets.host import registered
from phylowidgets.host.model_strings import ModelLike, with_terms
from phylowidgets.host.registry import registered_for_now
from phylowidgets.inference.refitting import fit_from

from .conformance import Conformance, require, run_checks, saved_and_loaded

_TREE = "((a:0.12,b:0.3):0.08,(c:0.1,d:0.25):0.1);"
_MOST_PATTERNS, _N_SIMULATED = 8000, 40_000
_FALSE_ALARM = (
    1e-6  # The chance that the simulated data of a sound term are called too far from its likelihood.
)


def check_term(term: Term | str, *, model: ModelLike | None = None, seed: int = 1) -> Conformance:
    """Check a term of the model strings, and raise `ConformanceError` with all that is wrong.

    - classes: at the defaults, at each bound and at random values, the weights add up to 1 and the matrices are valid;
    - scale: a branch of length 1 has one expected change for each site;
    - string: the model comes back from `str(model)`;
    - saved file: it comes back from a saved fit, and reaches worker processes unchanged;
    - gradient: each parameter has an effect, and the gradient agrees with finite differences;
    - special cases: at the values that it declares, it has the likelihood of the simpler model;
    - simulation: simulated columns come as often as the likelihood says.

    Args:
        term: a `Term`, which need not be registered, or one that is as it is written, such as "R3".
        model: what to add it to. By default HKY, or else the first model that the term accepts.
        seed: for the random values and the simulation.
    """
    if not isinstance(term, Term | str) or not isinstance(name := getattr(term, "name", term), str):
        raise PhyloError(f"check_term takes a Term that has a name, or the name of one, not {term!r}.")
    with registered_for_now(term) if isinstance(term, Term) else nullcontext():
        written = f"+{name.removeprefix('+')}"
        trial = _Trial(parse_model(model) if model else _accepted_model(written), written, seed)
        return run_checks(
            f"The term {written}",
            {"classes": trial.classes},
            {
                "scale": trial.scale,
                "string": trial.string,
                "saved file": trial.saved_file,
                "gradient": trial.gradient,
                "special cases": trial.special_cases,
                "simulation": trial.simulation,
            },
        )


def _accepted_model(written: str) -> Model:
    families: list[ModelLike] = ["HKY", "LG", *registered("model")]
    for family in families:
        with suppress(PhyloError):
            with_terms(base := parse_model(family), written)
            return base
    return parse_model("HKY")  # The first check then tells why it is refused.


@dataclass
class _Trial:
    base: Model
    written: str
    seed: int

    @cached_property
    def free(self) -> Model:
        return with_terms(self.base, self.written)

    @cached_property
    def term(self) -> Term:
        alone = (
            term for term in self.free.terms if term not in self.base.terms or f"+{term.name}" == self.written
        )
        return next(alone, self.free.terms[0])

    @cached_property
    def values(self) -> list[dict[str, float]]:
        """Within a factor of about two of the defaults, and off the bounds. As in a fit, shares are not scaled."""
        rng, drawn = np.random.default_rng(self.seed), []
        for _ in range(4):
            values = self.free.parameters
            for p in self.free.free_parameters:
                reach = abs(p.default) or 1.0
                low, high = max(p.default - reach / 2, p.lower), min(p.default + reach, p.upper)
                values[p.name] = low + (high - low) * rng.uniform(0.05, 0.95)
            drawn.append(values)
        return drawn

    @cached_property
    def point(self) -> Model:
        return self.free.with_parameters(**self.free.normalised(self.values[0]))

    @cached_property
    def tree(self) -> Tree:
        return marked_for(self.point, Tree.from_newick(_TREE))

    @cached_property
    def data(self) -> Alignment:
        return inference.simulate(self.tree, self.point, n_sites=200, seed=self.seed)

    def classes(self) -> str:
        own = [p for block in self.free.blocks[self.term.aspect] for p in block.parameters]
        defaults = self.free.parameters
        bounds = [defaults | {p.name: end} for p in own for end in (p.lower, p.upper) if math.isfinite(end)]
        for values in (tried := [defaults, *self.values, *bounds]):
            where = f"At {', '.join(f'{p.name}={values[p.name]:.4g}' for p in own[:8])}" if own else "Always"
            with np.errstate(all="ignore"):
                mixture, again = self.free.mixture_at(values), self.free.mixture_at(values)
            _check_mixture(mixture, where)
            require(
                np.array_equal(_flat(mixture), _flat(again)),
                "Two calls of `apply` differ. It must depend on its arguments alone.",
            )
        return f"Valid on {self.base.name} at {len(tried)} sets of values, the bounds among them."

    def scale(self) -> str:
        for values in self.values:
            mean = sum(
                float(each.weights @ each.rates) * -float(each.frequencies @ np.diag(each.rate_matrix))
                for each in self.free.mixture_at(values).processes
            )
            require(
                abs(mean - 1) < 1e-6,
                f"The mean rate over the classes is {mean:.6g}, so branch lengths would not be changes per site. "
                "Divide the rates by their mean.",
            )
        return "The mean rate is 1."

    def string(self) -> str:
        for model in (self.free, self.point):
            text = str(model)
            with registered_for_now(model.substitution):
                back = parse_model(text)
            require(
                back == model and back.fixed == model.fixed,
                f"{text[:200]!r} does not give the model back. `in_braces` must list each parameter once, and "
                "`written` return a term that has the name that was written.",
            )
        return f"{self.free.name} comes back from its string, with values and without."

    def saved_file(self) -> str:
        expected = self._logs(self.point)
        copy = cloudpickle.loads(cloudpickle.dumps(self.point))
        require(np.array_equal(self._logs(copy), expected), "A pickled copy has another likelihood.")
        fit = fit_from(self.data, self.free, Estimate(self.tree, self.point, float(expected.sum())))
        with registered_for_now(self.free.substitution):
            loaded = saved_and_loaded(fit)
        require(
            list(map(type, loaded.model.terms)) == list(map(type, self.point.terms))
            and np.allclose(self._logs(loaded.model), expected, rtol=1e-9, atol=0),
            "A saved fit does not find the term again, so it could be viewed but not used. The term's `name` must "
            "say all that its parameters do not.",
        )
        return "A saved fit and a pickled copy have the same term and the same likelihood."

    def gradient(self) -> str:
        space, likelihood = ParameterSpace(self.free, self.point), Likelihood(self.data, self.tree)
        if not space.names:
            return "There is no parameter to optimise."
        point, step, lengths = space.start, 1e-4, self.tree.lengths[None]
        slopes = space.gradient(point, likelihood.slopes(space.numbers(point), lengths))
        for name, slope, move in zip(space.names, slopes, np.eye(len(point)) * step, strict=True):
            above, below = (
                likelihood.log_likelihood(space.numbers(point + m), lengths) for m in (move, -move)
            )
            require(
                above != below,
                f"A small change of {name!r} does nothing to the likelihood, so a fit cannot estimate it. Use it in "
                "`apply`, without rounding, or leave it out of `blocks`.",
            )
            difference = (above - below) / (2 * step)
            require(
                math.isclose(slope, difference, rel_tol=1e-2, abs_tol=1e-2),
                f"The gradient in {name!r} is {slope:.4g}, but finite differences give {difference:.4g}. `apply` must "
                "be smooth in the parameters.",
            )
        return f"It agrees with finite differences in {len(space.names)} parameters."

    def special_cases(self) -> str:
        names = []
        for case in self.term.special_cases():
            simpler = self._simpler(case)
            theirs = {**simpler.parameters, **self.point.parameters}
            values = self.point.parameters | {
                n: theirs[v] if isinstance(v, str) else v for n, v in case.values.items()
            }
            special = self.free.with_parameters(**self.free.normalised(values))
            shared = simpler.normalised(theirs | values)
            gap = np.abs(self._logs(special) - self._logs(simpler.with_parameters(**shared))).sum()
            require(
                gap < 1e-3,
                f"At {dict(case.values)} it is not {simpler.name}: the log-likelihoods of {self.data.n_sites} sites "
                f"differ by {gap:.3g} in all. pw.lrt would give wrong p-values. Correct `special_cases`.",
            )
            names.append(simpler.name)
        return f"It reproduces {listing(names)}." if names else "None is declared."

    def simulation(self) -> str:
        alphabet, (mixture,) = self.free.alphabet, self.point.numbers.parts
        n_taxa = max(2, min(4, int(math.log(_MOST_PATTERNS, alphabet.n_states))))
        tree = marked_for(self.point, self.tree.select(self.tree.names[:n_taxa]))
        shape = (alphabet.n_states,) * n_taxa
        columns = np.indices(shape).reshape(n_taxa, -1)
        possible = (columns != columns[0]).any(axis=0) | (not mixture.variable_only)
        every = Alignment(tree.names, columns[:, possible], alphabet)
        expected = np.exp(plain_site_log_likelihoods(every, tree, self.point))
        advice = "A process may be called reversible only if detailed balance holds for its matrix and frequencies."
        require(
            np.allclose(
                np.exp(Likelihood(every, tree).site_log_likelihoods(self.point)), expected, rtol=1e-5
            ),
            f"The compiled likelihood differs from the plain one. {advice}",
        )
        drawn = inference.simulate(tree, self.point, n_sites=_N_SIMULATED, seed=self.seed).select(
            taxa=tree.names
        )
        counts = np.bincount(np.ravel_multi_index(tuple(drawn.codes), shape), minlength=len(possible))[
            possible
        ]
        expected *= _N_SIMULATED
        cell = np.where(
            expected < 10, 0, np.arange(1, len(expected) + 1)
        )  # Rare columns are counted together.
        seen, due = np.bincount(cell, counts), np.bincount(cell, expected)
        statistic = ((seen - due) ** 2 / np.maximum(due, 10)).sum()
        require(
            chi2.sf(statistic, np.count_nonzero(due)) > _FALSE_ALARM,
            f"Simulated columns do not come as often as the likelihood says (χ² = {statistic:.0f}). {advice}",
        )
        return f"{_N_SIMULATED:,} simulated sites of {n_taxa} taxa agree with the likelihood."

    def _logs(self, model: Model) -> Floats:
        return plain_site_log_likelihoods(self.data, self.tree, model)

    def _simpler(self, case: SpecialCase) -> Model:
        """A term that belongs to its family has other families as its special cases."""
        named = {value for value in case.values.values() if isinstance(value, str)}
        if self.term in self.base.substitution.terms:
            for family in registered("model"):
                own = next((term.name for term in family.terms if term.aspect == self.term.aspect), "")
                other = parse_model(family)
                if (
                    own == case.term
                    and family.alphabet == self.base.alphabet
                    and named <= other.parameters.keys()
                ):
                    return other
        return with_terms(self.base, f"+{case.term}") if case.term else self.base


def marked_for(model: Model, tree: Tree) -> Tree:
    """The tree with a branch for each mark that the model treats apart."""
    marks = sorted({mark for each in model.numbers.parts[0].processes for mark in each.marked})
    return replace(tree, annotations={node: {"mark": mark} for node, mark in enumerate(marks[: tree.root])})


def _check_mixture(mixture: Mixture, where: str) -> None:
    require(isinstance(mixture, Mixture), f"`apply` must return a Mixture, not {type(mixture).__name__}.")
    require(np.isfinite(_flat(mixture)).all(), f"{where}, some numbers are not finite. Narrow the bounds.")
    require(
        min(mixture.weights.min(), mixture.rates.min(), mixture.invariant.min()) >= 0,
        f"{where}, a weight or a rate is negative. Narrow the bounds.",
    )
    total = mixture.weights.sum() + sum(each.p_invariant for each in mixture.processes)
    require(
        abs(total - 1) < 1e-9,
        f"{where}, the weights of the classes add up to {total:.6g}, not to 1. During a fit the values of a block are "
        "not scaled: divide them by their sum, or use Mixture.of.",
    )
    for each in mixture.processes:
        require(
            abs(each.frequencies.sum() - 1) < 1e-9 and each.frequencies.min() >= 0,
            f"{where}, the frequencies of a class are no distribution. Make the class with substitution.process.",
        )
        for matrix in (each.rate_matrix, *each.marked.values()):
            slack = 1e-9 * np.abs(matrix).max()
            require(
                np.abs(matrix.sum(axis=1)).max() <= slack and (matrix - np.diag(np.diag(matrix))).min() >= 0,
                f"{where}, a rate matrix has a negative rate, or a row that does not add up to 0.",
            )


def _flat(mixture: Mixture) -> Floats:
    arrays = (a for p in mixture.processes for a in (p.rate_matrix, *p.marked.values(), p.frequencies))
    return np.concatenate([*map(np.ravel, arrays), mixture.rates, mixture.weights])
