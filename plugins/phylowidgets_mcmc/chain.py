"""One Markov chain, and its moves.

A move changes the state and returns the logarithm of its Hastings ratio, the Jacobian included.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

import phylowidgets as pw
from phylowidgets import core

from .options import Options
from .priors import ParameterPrior

IMPOSSIBLE = -math.inf
_WANTED_ACCEPTANCE = 0.3  # The best for the two-humped steps of `_step` (Yang and Rodríguez 2013).
_SPR_RADII = (1, 2, 3, None)


class Chain:
    """Samples prior × likelihood ** power."""

    def __init__(
        self,
        problem: pw.Problem,
        options: Options,
        prior: ParameterPrior,
        power: float,
        rng: np.random.Generator,
    ) -> None:
        alignment = problem.alignment
        tree = problem.start or core.random_tree(
            alignment.names, rng, mean_length=min(options.mean_length, 0.1)
        )
        self._options, self._prior, self._rng = options, prior, rng
        self._n_topology_moves = 0 if problem.fixed_topology else alignment.n_taxa - 3
        self.latents = prior.start()
        if (process := prior.process(self.latents)) is None:
            raise pw.PhyloError(
                "The starting values are outside the parameters' bounds. Give another start_model."
            )
        self._process = self._engine_process = process
        self._engine = core.Engine(alignment, tree, process)
        self.topology, self.power = self._engine.topology, power
        self._focus = 0
        self.log_likelihood, self._log_prior = self._evaluate(), self._prior_density()
        self._step_sizes = defaultdict(lambda: 0.3, {"branch length": 0.05})
        self.tried, self.accepted = Counter[str](), Counter[str]()

    def saved(self) -> dict[str, Any]:
        """What `resume` needs to go on from here."""
        return {
            "tree": self.topology.to_tree(),
            "latents": self.latents,
            "step_sizes": dict(self._step_sizes),
        }

    def resume(self, saved: Mapping[str, Any]) -> None:
        self.topology.set_tree(saved["tree"])
        self._step_sizes.update(saved["step_sizes"])
        self.latents = dict(saved["latents"])
        self._process = self._prior.process(self.latents) or self._process
        self.log_likelihood, self._log_prior = self._evaluate(), self._prior_density()

    def generation(self, *, tune: bool) -> Iterator[int]:
        """Try every kind of move. After each it yields roughly how many branches that took work on."""
        whole_tree = len(self.topology.names)
        for end in self.topology.branches():
            self._focus = end
            self._metropolis("branch length", self._change_length, tune)
            yield 2
        for _ in range(self._n_topology_moves):
            self._metropolis("NNI", self._interchange, tune)
            self._metropolis("SPR", self._regraft, tune)
            yield 12
        self._metropolis("tree length", self._scale_tree, tune)
        for name in self.latents:
            self._metropolis(name, self._change_latent, tune)
            yield whole_tree + 10

    def _metropolis(self, name: str, move: Callable[[str], float], tune: bool) -> None:
        topology, latents, process = self.topology.copy(), self.latents, self._process
        accepted = False
        if (log_ratio := move(name)) > IMPOSSIBLE:
            log_likelihood, log_prior = self._evaluate(), self._prior_density()
            log_ratio += self.power * (log_likelihood - self.log_likelihood) + log_prior - self._log_prior
            if accepted := log_ratio > -self._rng.exponential():
                self.log_likelihood, self._log_prior = log_likelihood, log_prior
        if not accepted:
            self.topology.restore(topology)
            self.latents, self._process = latents, process
        if not tune:
            self.tried[name] += 1
            self.accepted[name] += accepted
        elif name in self._step_sizes:
            gain = 0.02 if name == "branch length" else 0.2
            self._step_sizes[name] = min(
                self._step_sizes[name] * math.exp(gain * (accepted - _WANTED_ACCEPTANCE)), 5
            )

    def _change_length(self, name: str) -> float:
        """A step in the square root, on which short and long branches are about equally well known."""
        old = math.sqrt(self.topology.length(self._focus))
        new = abs(old + self._step(name))
        return math.log(new / old) if self._set_length(self._focus, new**2) else IMPOSSIBLE

    def _scale_tree(self, name: str) -> float:
        step, branches = self._step(name), self.topology.branches()
        possible = all(self._set_length(end, self.topology.length(end) * math.exp(step)) for end in branches)
        return len(branches) * step if possible else IMPOSSIBLE

    def _interchange(self, name: str) -> float:
        inner = self.topology.inner_branches()
        self._focus = inner[self._rng.integers(len(inner))]
        self.topology.interchange(self._focus, int(self._rng.integers(2)))
        return 0.0

    def _regraft(self, name: str) -> float:
        """One branch is cut in two at a random point, and two others become one: hence the ratio of lengths."""
        topology, rng = self.topology, self._rng
        subtree, radius = (
            int(rng.integers(4 * len(topology.names) - 6)),
            _SPR_RADII[rng.integers(len(_SPR_RADII))],
        )
        if not (targets := topology.regraft_targets(subtree, radius)):
            return IMPOSSIBLE
        target, position = targets[rng.integers(len(targets))], rng.random()
        cut, merged = (
            topology.length(target),
            sum(map(topology.length, topology.siblings(topology.opposite(subtree)))),
        )
        if cut * min(position, 1 - position) < core.MIN_LENGTH or merged > core.MAX_LENGTH:
            return IMPOSSIBLE
        topology.regraft(subtree, target, position=position)
        self._focus = subtree
        return math.log(cut / merged * len(targets) / len(topology.regraft_targets(subtree, radius)))

    def _change_latent(self, name: str) -> float:
        step = self._step(name)
        latents = self.latents | {name: self.latents[name] * math.exp(step)}
        if (process := self._prior.process(latents)) is None:
            return IMPOSSIBLE
        self.latents, self._process = latents, process
        return step

    def _step(self, name: str) -> float:
        """A symmetric step that is seldom near zero, since a tiny step costs as much as a useful one."""
        return self._step_sizes[name] * math.copysign(self._rng.normal(0.95, 0.31), self._rng.random() - 0.5)

    def _set_length(self, end: int, length: float) -> bool:
        if possible := core.MIN_LENGTH <= length <= core.MAX_LENGTH:
            self.topology.set_length(end, length)
        return possible

    def _evaluate(self) -> float:
        if self._options.prior_only:
            return 0.0
        if self._process is not self._engine_process:
            self._engine.set_model(self._process)
            self._engine_process = self._process
        return self._engine.log_likelihood(at=self._focus)

    def _prior_density(self) -> float:
        """Up to a constant. All topologies are equally likely."""
        return -self.topology.total_length / self._options.mean_length - sum(self.latents.values())
