"""The worked examples of Schmidt's lecture (2007), and trials of the tests that it names."""

import math
from itertools import product

import numpy as np
import pandas as pd

import phylowidgets as pw
from phylowidgets import core

from .common import QUIET, Finding, number, quiet_fit, timed_search

# A strict clock, with the root between (a, b, c) and (d, e, f).
CLOCKLIKE = pw.Tree.from_newick("(((a:0.1,b:0.1):0.1,c:0.2):0.02,((d:0.15,e:0.15):0.05,f:0.2):0.02);")
# Changes go round from A to C to G to T faster than back.
ONE_WAY = pw.model("UNREST", rate_matrix=np.ones((4, 4)) + 2 * np.roll(np.eye(4), 1, axis=1))


def examples() -> Finding:
    pair = pw.Alignment.from_sequences({"s": "GATCCTGAGAGAAATAAAC", "t": "GGTCCTGACAGAAATAAAC"})
    columns = pw.Alignment.from_sequences({"1": "CCC", "2": "CGC", "3": "GCG"})
    three = pw.Tree.from_newick("((1:0.1,2:0.1):0.1,3:0.1);")
    logs = core.Likelihood(columns, three).site_log_likelihoods(pw.model("JC"))
    rows = [
        (
            "Likelihood of θ = 0.35, for 7 heads in 20",
            "0.1844",
            f"{math.comb(20, 7) * 0.35**7 * 0.65**13:.4f}",
        ),
        ("Unrooted trees of 10 taxa", "2,027,025", f"{core.count_trees(10):,}"),
        ("of 55", "2.98e+84", f"{core.count_trees(55):.3g}"),
        ("of 100", "1.70e+182", f"{core.count_trees(100):.2e}"),
        (
            "JC distance of the two sequences",
            "a curve",
            f"{quiet_fit(pair, '(s,t);', 'JC').tree.total_length:.4f}",
        ),
        ("Likelihood of the column CGC, times 4", "0.024323", f"{4 * math.exp(logs[1]):.6f}"),
        ("of CCG, times 4", "0.047554", f"{4 * math.exp(logs[0]):.6f}"),
        ("Log-likelihood of the three columns", "−9.80811", number(logs.sum(), 5)),
    ]
    return Finding(
        "The worked examples",
        "see the table.",
        "the slides round the transition probabilities, and leave out the factor ¼ for the base at the root.",
        pd.DataFrame(rows, columns=["Quantity", "Slides", "Ours"]),
    )


def branch_and_bound() -> Finding:
    names, rows = list("abcdef"), []
    for length, n_sites in product((0.05, 0.2), (100, 900, 10_000)):
        truth = core.random_tree(names, np.random.default_rng(1)).with_lengths(length)
        data = pw.simulate(truth, "JC", n_sites=n_sites, seed=1)
        bounded, every = (timed_search(data, "JC", method=m)[0] for m in ("branch_and_bound", "exhaustive"))
        same = "yes" if bounded.tree.rf_distance(every.tree) == 0 else "no"
        rows.append((str(length), n_sites, f"{bounded.details['pruned']:.0%}", same))
    return Finding(
        "Branch and bound by likelihood",
        "it finds the best tree without searching some parts of the space of trees.",
        "six taxa, simulated under JC with all branches equally long. There are 105 trees.",
        pd.DataFrame(
            rows, columns=["Branch length", "Sites", "Trees never scored", "The exhaustive search agrees"]
        ),
    )


def root(replicates: int = 100) -> Finding:
    fast = CLOCKLIKE.lengths * np.where(np.arange(CLOCKLIKE.n_nodes) == CLOCKLIKE.tip("a"), 3, 1)
    uneven, rows = CLOCKLIKE.with_lengths(fast), []
    cases = [
        ("A true clock", CLOCKLIKE, pw.model("JC"), "JC", 1000),
        ("A clock, but a is three times as fast", uneven, pw.model("JC"), "JC", 1000),
        ("UNREST, with a three times as fast", uneven, ONE_WAY, "UNREST", 5000),
    ]
    for label, truth, source, model, n_sites in cases:
        outcomes = []
        for seed in range(replicates):
            fit = quiet_fit(pw.simulate(truth, source, n_sites=n_sites, seed=seed), truth, model)
            test = pw.root_test(fit, replicates=1000, seed=seed, **QUIET)
            kept, true = test.confidence_set(), test.labels[test.outgroups.index(("a", "b", "c"))]
            outcomes.append((true == test.labels[0], true in kept, bool(test.notices), len(kept)))
        *shares, size = np.mean(outcomes, axis=0)
        rows.append((label, n_sites, *(f"{share:.0%}" for share in shares), size))
    columns = [
        "Case",
        "Sites",
        "True root is best",
        "Is in the 95% set",
        "Warns of the clock",
        "Branches in the set",
    ]
    return Finding(
        "Testing where the root lies",
        "the position of the root can be tested, as the clock can.",
        f"{replicates} data sets of six taxa for each case. The tree has nine branches.",
        pd.DataFrame(rows, columns=columns),
        digits=1,
    )


ALL = [examples, branch_and_bound, root]
