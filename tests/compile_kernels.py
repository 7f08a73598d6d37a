"""Fills the kernel cache before the tests, whose workers would otherwise compile the same kernels side by side."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import phylowidgets as pw
from phylowidgets import core

TREE = "((a:0.1,b:0.2):0.1,c:0.1,(d:0.1,e:0.3):0.2);"


def compile_for(case):
    model, precision = case
    data = pw.simulate(TREE, model, n_sites=50, seed=1)
    engine = core.Engine(data, pw.as_tree(TREE), pw.model(model), precision=precision)
    engine.score_interchanges()
    list(engine.regraft_subtrees())
    engine.log_likelihood()
    if precision == "single":
        pw.infer(data, model, seed=1, threads=1, progress=False)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(compile_for, product(["JC", "LG", "MK8"], ["single", "double"])))
