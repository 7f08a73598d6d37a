"""Metropolis-coupled MCMC: independent runs of one cold and some heated chains, until the runs agree."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import phylowidgets as pw
from phylowidgets import core

from .chain import Chain
from .options import Options
from .posterior import Posterior
from .priors import ParameterPrior

_TUNING = 100  # Generations in which the step sizes adapt. They are always within the burn-in.
_FIRST_CHECK = 400


def run(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    _check(problem, options)
    prior = ParameterPrior(problem.model, problem.start_model)
    done = problem.memo.get("generations", 0)  # Above 0 if a checkpoint is being resumed.
    generators = np.random.default_rng([problem.seed, done]).spawn(options.runs)
    runs = [CoupledChains(problem, options, prior, rng) for rng in generators]
    for coupled, saved in zip(runs, problem.memo.get("runs", []), strict=False):
        coupled.resume(saved, n_samples=done // options.sample_every + 1)
    tuning, next_check = min(_TUNING, int(options.burn_in * options.generations)), _FIRST_CHECK
    pace = core.Pace(problem.alignment, problem.start_model)

    def present_state(stage: str) -> pw.Step:
        problem.memo.update(generations=done, runs=[coupled.saved() for coupled in runs])
        cold = runs[0].chains[0]
        return problem.step(stage, cold.topology.to_tree(), prior.model(prior.values(cold.latents)))

    def summary() -> pw.Step:
        posterior = _posterior(problem, options, prior, runs, tuning)
        if not posterior.converged:
            problem.notice(
                f"The chains have not converged, so do not trust the probabilities: {'; '.join(posterior.doubts)}. "
                "Run more generations, or more chains."
            )
        model = prior.model({name: float(posterior.kept(name).mean()) for name in prior.names})
        details = {"posterior": posterior}
        return problem.step(
            "consensus", posterior.consensus(), model, converged=posterior.converged, details=details
        )

    problem.if_stopped(summary)
    yield present_state("start")
    for generation in range(done + 1, options.generations + 1):
        for coupled in runs:
            for work in coupled.generation(tune=generation <= tuning):
                if pace.due(work):
                    yield present_state("tune" if generation <= tuning else "sample")
            if generation % options.sample_every == 0:
                coupled.take_sample()
        done = generation
        if options.stop_early and done >= next_check:
            next_check = done + done // 5
            if _posterior(problem, options, prior, runs, tuning).converged:
                break
    yield summary()


class CoupledChains:
    """One run. Heated chains cross valleys more easily, and hand what they find to the cold one by swaps."""

    def __init__(
        self, problem: pw.Problem, options: Options, prior: ParameterPrior, rng: np.random.Generator
    ) -> None:
        self.chains = [
            Chain(problem, options, prior, 1 / (1 + i * options.heat), rng) for i in range(options.chains)
        ]
        self._prior, self._rng = prior, rng
        self.tried, self.accepted = Counter[str](), Counter[str]()
        self.trees: list[pw.Tree] = []
        self.values: list[list[float]] = []
        self.take_sample()

    def generation(self, *, tune: bool) -> Iterator[int]:
        chains = self.chains
        for chain in chains:
            yield from chain.generation(tune=tune)
        for hot in reversed(range(1, len(chains))):
            a, b = chains[hot - 1], chains[hot]
            self.tried["swap"] += 1
            if (a.power - b.power) * (b.log_likelihood - a.log_likelihood) > -self._rng.exponential():
                a.power, b.power, chains[hot - 1], chains[hot] = b.power, a.power, b, a
                self.accepted["swap"] += 1

    def saved(self) -> dict[str, Any]:
        return {
            "trees": self.trees,
            "values": self.values,
            "chains": [chain.saved() for chain in self.chains],
        }

    def resume(self, saved: Mapping[str, Any], n_samples: int) -> None:
        self.trees, self.values = saved["trees"][:n_samples], saved["values"][:n_samples]
        for chain, state in zip(self.chains, saved["chains"], strict=True):
            chain.resume(state)

    def take_sample(self) -> None:
        cold = self.chains[0]
        self.trees.append(cold.topology.to_tree())
        self.values.append(
            [cold.log_likelihood, cold.topology.total_length, *self._prior.values(cold.latents).values()]
        )


def _posterior(
    problem: pw.Problem, options: Options, prior: ParameterPrior, runs: list[CoupledChains], tuning: int
) -> Posterior:
    n_samples = min(len(run.values) for run in runs)
    values = np.array([run.values[:n_samples] for run in runs])
    columns = dict(
        zip(["log_likelihood", "tree_length", *prior.names], values.transpose(2, 0, 1), strict=True)
    )
    if options.prior_only:
        del columns["log_likelihood"]
    counters: list[CoupledChains | Chain] = [*(chain for run in runs for chain in run.chains), *runs]
    tried = sum((counter.tried for counter in counters), Counter[str]())
    while_tuning = tuning // options.sample_every + 1
    return Posterior(
        run_trees=tuple(tuple(run.trees[:n_samples]) for run in runs),
        values=columns,
        sample_every=options.sample_every,
        n_burn_in=max(
            int(options.burn_in * n_samples), while_tuning if tuning > 0 and while_tuning < n_samples else 0
        ),
        min_ess=options.min_ess,
        max_spread=options.max_spread,
        priors={
            "topology": "fixed" if problem.fixed_topology else "uniform",
            "branch lengths": f"exponential with mean {options.mean_length:g}",
            **prior.describe(),
        },
        acceptance={
            move: sum(counter.accepted[move] for counter in counters) / count for move, count in tried.items()
        },
    )


def _check(problem: pw.Problem, options: Options) -> None:
    n_taxa = problem.alignment.n_taxa
    if options.sample_every > options.generations:
        raise pw.PhyloError("sample_every is above generations, so no sample would be taken. Lower it.")
    if problem.fixed_topology and problem.start and problem.start.unroot().n_nodes < 2 * n_taxa - 2:
        raise pw.PhyloError(
            "MCMC samples binary trees, and this one has a node with more than three branches. Resolve it, or "
            "sample the topology too with pw.infer."
        )
