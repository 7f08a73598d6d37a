from collections.abc import Iterator

import phylowidgets as pw
from phylowidgets import core

from .climbing import climb_by_nni
from .effort import Options


def run(problem: pw.Problem, options: Options) -> Iterator[pw.Step]:
    alignment, tree, model = problem.alignment, problem.start, problem.start_model
    if tree is None:
        tree = core.parsimony_tree(alignment, problem.rng)
        tree = tree.with_lengths(core.parsimony_lengths(alignment, tree))
    if not problem.fixed_topology:
        yield problem.step("start", tree)
        for _ in range(2):
            tree, model, value = core.optimise(alignment, tree, problem.model, start=model, tolerance=0.5)
            yield problem.step("parameters", tree, model, value)
            engine = core.Engine(alignment, tree, model.process.symmetrised(), precision="single")
            for _ in climb_by_nni(engine):
                yield problem.step("NNI", engine.tree, model)
            for _ in engine.regraft_subtrees():
                yield problem.step("SPR", engine.tree, model)
            tree = engine.tree
    for estimate in core.optimise_steps(alignment, tree, problem.model, start=model, threads=problem.threads):
        yield problem.step("optimise", *estimate)
