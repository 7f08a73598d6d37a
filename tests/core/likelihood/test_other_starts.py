import numpy as np

import phylowidgets as pw
from phylowidgets import core


def test_free_rates_find_a_small_fast_class_from_merged_classes():
    tree = core.random_tree([f"t{i}" for i in range(20)], np.random.default_rng(1), mean_length=0.03)
    truth = pw.model("JC+R3{0.5,0.1,0.49,2,0.01,40}")
    data, merged = pw.simulate(tree, truth, seed=1), pw.model("JC+R3{0.25,0.1,0.25,0.1,0.5,2}")
    stuck = core.optimise(data, tree, pw.model("JC+R3"), start=merged, tolerance=0.01)
    steps = list(core.optimise_steps(data, tree, pw.model("JC+R3"), start=merged))
    from_the_truth = core.optimise(data, tree, pw.model("JC+R3"), start=truth, tolerance=0.01)
    assert stuck.log_likelihood + 5 < from_the_truth.log_likelihood < steps[-1].log_likelihood + 1e-3
    assert (np.diff([step.log_likelihood for step in steps]) >= 0).all()
    halves = {"first": range(500), "second": range(500, 1000)}
    parts = core.optimise(data, tree, pw.partitioned(halves, "JC+R3"), start=merged)
    assert parts.log_likelihood > steps[-1].log_likelihood
