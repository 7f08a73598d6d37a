"""A genetic algorithm, after GAML and GARLI. A genome is a topology with its lengths, and the parameters."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import phylowidgets as pw
from phylowidgets import core

from .options import GeneticOptions
from .search import Search, random_move, starting_tree

_PROGRESS = 0.1  # The gain in log units that counts as progress.


class Individual(NamedTuple):
    fitness: float
    topology: core.Topology
    parameters: core.Floats
    process: core.Process


def run(problem: pw.Problem, options: GeneticOptions) -> Iterator[pw.Step]:
    breeder, rng = Breeder(problem), problem.rng
    search, patience = breeder.search, options.patience or 20 * problem.alignment.n_taxa
    population = []
    for _ in range(options.population):
        population.append(breeder.founder())
        yield search.step("start")
    chances = 0.5 ** np.arange(options.population)  # Each rank has half the offspring of the one before.
    population.sort(key=lambda individual: -individual.fitness)
    last_progress, last_fitness = 0, population[0].fitness
    for generation in range(1, options.max_generations + 1):
        fittest, offspring = population[0], []
        for mother, father in rng.choice(len(chances), (len(chances) - 1, 2), p=chances / chances.sum()):
            if rng.random() < options.recombination:
                offspring.append(breeder.recombine(population[mother], population[father]))
            else:
                offspring.append(breeder.mutate(population[mother]))
            if search.pace.due(15):
                yield breeder.step(fittest)
        population = sorted([fittest, *offspring], key=lambda individual: -individual.fitness)
        best = population[0]
        if best.fitness > last_fitness + _PROGRESS:
            last_progress, last_fitness = generation, best.fitness
            yield breeder.step(best)
        if converged := generation - last_progress >= patience:
            break
    else:
        problem.notice(f"The search had not settled after {generation} generations. Raise max_generations.")
    yield (step := breeder.step(best))
    yield from search.finish(step.tree, converged=converged, details={"generations": generation})


class Breeder:
    """Makes individuals, and scores them all on one engine."""

    def __init__(self, problem: pw.Problem) -> None:
        self.search, self._rng = Search(problem, starting_tree(problem, "random")), problem.rng
        self._space = core.ParameterSpace(problem.model, problem.start_model)
        self._parameters, self._process = self._space.start, problem.start_model.process

    def founder(self) -> Individual:
        self.search.topology.set_tree(starting_tree(self.search.problem, "random"))
        return self._born(self.search.engine.optimise_lengths(tolerance=0.1))

    def mutate(self, parent: Individual) -> Individual:
        """Change the topology, the branch lengths or one parameter."""
        search, space, rng = self.search, self._space, self._rng
        self._become(parent)
        kind = rng.choice(["NNI", "SPR", "lengths", "parameter"], p=[0.25, 0.5, 0.1, 0.15])
        if kind in ("NNI", "SPR") and len(search.topology.names) > 3:
            move = random_move(search, 1 if kind == "NNI" else None)
            return self._born(search.try_move(move, parent.fitness))
        if kind == "parameter" and space.names:
            point, index = parent.parameters.copy(), rng.integers(len(space.names))
            point[index] += space.longest_step[index] * rng.normal() * rng.choice([0.05, 0.3])
            point = np.clip(point, space.lower, space.upper)
            self._become(parent._replace(parameters=point, process=space.process(point)))
            return self._born(search.engine.log_likelihood())
        # As in GARLI, lengths are not left to chance alone: they are shaken, then optimised once.
        for end in search.topology.branches():
            search.topology.set_length(end, search.topology.length(end) * np.exp(rng.normal(0, 0.05)))
        return self._born(search.engine.optimise_lengths(tolerance=0.1))

    def recombine(self, mother: Individual, father: Individual) -> Individual:
        """The mother's tree with a random clade of the father's, put where she has one of its taxa."""
        self._become(mother)
        child, donor = self.search.topology, father.topology
        if clades := [
            end for end, side in donor.sides().items() if 2 <= side.bit_count() <= len(donor.names) - 2
        ]:
            copy_clade(donor, clades[self._rng.integers(len(clades))], child)
        return self._born(self.search.engine.optimise_lengths(passes=2, tolerance=0.1))

    def step(self, individual: Individual) -> pw.Step:
        self.search.model = self._space.model(individual.parameters)
        return self.search.step("evolve", individual.topology)

    def _become(self, individual: Individual) -> None:
        self.search.topology.restore(individual.topology)
        if individual.process is not self._process:
            self._parameters, self._process = individual.parameters, individual.process
            self.search.engine.set_model(self._process)

    def _born(self, fitness: float) -> Individual:
        return Individual(fitness, self.search.topology.copy(), self._parameters, self._process)


def copy_clade(donor: core.Topology, clade: int, child: core.Topology) -> None:
    """Remove all but the first of a clade's taxa from `child`, and grow the clade again from that one."""
    for name in donor.taxa(clade)[1:]:
        child.remove_tip(name)
    pending = [clade]
    while pending:
        if parts := [donor.opposite(end) for end in donor.siblings(pending.pop())]:
            present, absent = (donor.taxa(part)[0] for part in parts)
            length = donor.length(donor.names.index(absent))
            child.insert_tip(absent, child.names.index(present), length=length)
            pending += parts
