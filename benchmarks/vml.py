"""The experiments of Jönsson and Söderberg (2003), and VML against NJ and ml on real alignments.

python benchmarks/vml.py [--only infinite geometry topology real] [--replicates 500]
"""

from itertools import product, takewhile

import contest
import numpy as np
import pandas as pd

import phylowidgets as pw
from phylowidgets import core, host

JC = pw.model("JC")
TIE = 1e-7  # In F. A tie counts as a failure.
LENGTHS = (250, 500, 1000)
# Their Table 1: by t0, the failure rates of VML and ML at each length.
PUBLISHED = {
    0.05: [(0.09, 0.09), (0.05, 0.04), (0.03, 0.03)],
    0.075: [(0.07, 0.07), (0.04, 0.04), (0.03, 0.02)],
    0.1: [(0.06, 0.06), (0.05, 0.05), (0.03, 0.03)],
    0.15: [(0.07, 0.07), (0.03, 0.02), (0.03, 0.03)],
    0.2: [(0.09, 0.08), (0.06, 0.04), (0.04, 0.03)],
    0.25: [(0.12, 0.10), (0.09, 0.04), (0.07, 0.04)],
    0.3: [(0.11, 0.07), (0.09, 0.07), (0.07, 0.04)],
}


def random_case(
    n_taxa: int, t0: float, n_sites: int, rng: np.random.Generator
) -> tuple[pw.Alignment, pw.Tree]:
    """Links a = R^t0 with R uniform, so branch lengths −¾ ln a are exponential."""
    tree = core.random_tree([f"t{i}" for i in range(n_taxa)], rng, mean_length=0.75 * t0)
    return pw.simulate(tree, JC, n_sites=n_sites, seed=int(rng.integers(2**31))), tree


def by_vml(alignment: pw.Alignment, tree: pw.Tree, **options) -> pw.Fit:
    return pw.fit(alignment, tree, JC, method="vml", seed=1, threads=1, progress=False, **options)


def infinite_sequences() -> None:
    """Figure 2."""
    right, wrong = pw.Tree.from_newick("(a,b,(c,d));"), pw.Tree.from_newick("(a,c,(b,d));")
    columns = pw.Alignment(right.names, np.array(list(product(range(4), repeat=4)), np.uint8).T, core.DNA)
    rows = []
    for a0 in (0.95, 0.9, 0.8, 0.7, 0.6, 0.5):
        truth = right.with_lengths(-0.75 * np.log(a0))
        chances = np.exp(core.Likelihood(columns, truth).site_log_likelihoods(JC))
        alignment = columns.with_weights(chances)
        fit, misfit = (by_vml(alignment, tree, tolerance=1e-12, starts=10) for tree in (truth, wrong))
        wrong_by_ml = core.optimise(alignment, wrong, JC, tolerance=1e-10).log_likelihood
        links = np.exp(-fit.tree.lengths / 0.75)
        rows.append(
            {
                "a0": str(a0),
                "F": fit.details["F"],
                "F-hat": fit.details["F_hat"],
                "Leaf links": " ".join(f"{link:.4f}" for link in sorted(links[:4])),
                "Inner link": f"{links[4]:.4f}",
                "Wrong tree: F": misfit.details["F"],
                "Wrong tree: F by ML": float(chances @ np.log(chances) - wrong_by_ml),
            }
        )
    contest.show("Infinite sequences", pd.DataFrame(rows), digits=6)


def geometry(replicates: int) -> None:
    """Figure 5, at 500 sites."""
    rng, rows = np.random.default_rng(1), []
    for t0 in (0.05, 0.1, 0.3):
        row = {"t0": str(t0)}
        for n_taxa in (4, 8, 12, 16):
            cases = [random_case(n_taxa, t0, 500, rng) for _ in range(replicates)]
            losses = [
                core.optimise(alignment, tree, JC).log_likelihood - by_vml(alignment, tree).log_likelihood
                for alignment, tree in cases
            ]
            row[f"{n_taxa} taxa"] = float(np.mean(losses)) / 500
        rows.append(row)
    contest.show(
        f"F by VML less F by ML on the true topology, {replicates} trees a cell", pd.DataFrame(rows), 4
    )


def topology(replicates: int) -> None:
    """Table 1."""
    rng, rows, gaps = np.random.default_rng(1), [], []
    for t0, published in PUBLISHED.items():
        row = {"t0": str(t0)}
        for n_sites, theirs in zip(LENGTHS, published, strict=True):
            ours = np.mean([failures(*random_case(4, t0, n_sites, rng)) for _ in range(replicates)], axis=0)
            row[f"{n_sites} sites"] = "{:.3f} / {:.3f} ({:.2f} / {:.2f})".format(*ours, *theirs)
            gaps.append(np.abs(ours - theirs))
        rows.append(row)
    contest.show(f"Failure rates, VML / ML (published), {replicates} trees a cell", pd.DataFrame(rows))
    print("\nGreatest difference from the paper: VML {:.3f}, ML {:.3f}".format(*np.max(gaps, axis=0)))


def failures(alignment: pw.Alignment, truth: pw.Tree) -> list[bool]:
    """Whether VML, and whether ML, fails to rank the true tree first."""
    # The steps of the exhaustive search hold all that is needed, so its closing fit is left out.
    method = host.lookup("method", "vml")
    steps = method.run(pw.Problem(alignment, JC, start_model=JC), method.make_options(starts=1))
    tried = {
        frozenset(step.tree.splits()): step
        for step in takewhile(lambda step: step.stage == "exhaustive", steps)
    }
    fits = sorted(tried.values(), key=lambda step: truth.rf_distance(step.tree))
    variational = [fit.log_likelihood for fit in fits]
    exact = [
        core.Engine(alignment, fit.tree, JC).optimise_lengths(passes=100, tolerance=1e-8) for fit in fits
    ]
    return [true < max(others) + TIE * alignment.n_sites for true, *others in (variational, exact)]


if __name__ == "__main__":
    arguments = contest.argument_parser(
        __doc__, ["infinite", "geometry", "topology", "real"], 500
    ).parse_args()
    if "infinite" in arguments.only:
        infinite_sequences()
    if "geometry" in arguments.only:
        geometry(max(arguments.replicates // 20, 1))
    if "topology" in arguments.only:
        topology(arguments.replicates)
    if "real" in arguments.only:
        real = [("primates5", "JC"), ("primates9", "JC"), ("vertebrates17", "JC"), ("ds1", "JC")]
        real += [("vertebrates17", "GTR+G4"), ("protein37", "JTT")]
        contest.on_real_data(real, {"vml": {"method": "vml"}, **contest.RIVALS}, arguments.data)
