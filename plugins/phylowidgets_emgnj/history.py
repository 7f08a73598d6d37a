"""The E-step: the expected time in each state and number of each jump, along every branch."""

from typing import Any, NamedTuple

import numpy as np

import phylowidgets as pw
from phylowidgets import core
from phylowidgets.core import Floats


class History(NamedTuple):
    """Sums over the sites. Time is on the scale of the branch lengths, so it runs faster at a fast site."""

    log_likelihood: float
    dwell_times: Floats  # (nodes, states): T_e(a)
    jumps: Floats  # (nodes, states, states): N_e(a, b), from the parent's end toward the child's


def expected_history(likelihood: "core.Likelihood", process: "core.Process", lengths: Floats) -> History:
    """The expectations of Hobolth and Jensen (2005), given the tips."""
    assert process.eigensystem is not None
    values, right, left = process.eigensystem
    # The gradient in P_ij is the expected count of the endpoints (i, j), divided by P_ij.
    evaluation = likelihood.evaluate(process, lengths, gradient=True)
    times = np.outer(lengths, process.rates)[..., None, None]
    # J_kl = ∫ exp(λk s) exp(λl (t − s)) ds, in a form that keeps its digits when λk is near λl.
    x = np.minimum(-times * np.abs(values[:, None] - values), -1e-300)
    integrals = times * np.exp(times * np.maximum.outer(values, values)) * (np.expm1(x) / x)
    rotated = (right.T @ evaluation.transition_gradient @ left.T * integrals).sum(axis=1)
    h = np.maximum(left.T @ rotated @ right.T, 0.0)
    return History(evaluation.log_likelihood, np.einsum("eaa->ea", h), h * process.rate_matrix.clip(min=0))


def history_details(problem: pw.Problem, step: pw.Step) -> dict[str, Any]:
    """The expectations for a step's tree and model, as arrays and as a table with a row for each branch."""
    import pandas as pd

    tree, states = step.tree, step.model.substitution.states
    likelihood = core.Likelihood(problem.alignment, tree, threads=problem.threads)
    _, dwell_times, jumps = expected_history(likelihood, step.model.process, tree.lengths)
    columns = {
        "branch": [_describe_branch(tree, node) for node in range(tree.n_nodes)],
        "length": tree.lengths,
        "jumps": jumps.sum(axis=(1, 2)),
        **{f"time_{state}": dwell_times[:, a] for a, state in enumerate(states)},
    }
    return {"dwell_times": dwell_times, "jumps": jumps, "branches": pd.DataFrame(columns)[:-1]}


def _describe_branch(tree: pw.Tree, node: int) -> str:
    start, stop = tree.tip_ranges[node]
    if node < tree.n_tips:
        return tree.names[node]
    return f"{tree.names[start]} to {tree.names[stop - 1]} ({stop - start} tips)"
