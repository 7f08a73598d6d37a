"""How often the likelihood-ratio tests reject a true null at the 5% level.

    python benchmarks/null_calibration.py [--data-sets 2000] [--only WORD]

It exits with status 1 if a rate is more than three standard errors from 5%. The tests of dN/dS may be cautious,
so they fail only by rejecting too often.
"""

import argparse
import math
import sys
from collections.abc import Callable

import phylowidgets as pw

LEVEL = 0.05
N_SITES, N_CODONS = 1000, 300
FREE = "((a:0.1,b:0.25):0.06,(c:0.05,d:0.15):0.08,(e:0.2,f:0.1):0.05);"
CLOCK = "((((a:0.05,b:0.05):0.07,c:0.12):0.08,(d:0.1,e:0.1):0.1):0.1,f:0.3);"
HKY = "HKY{4}+F{0.3,0.2,0.2,0.3}"
QUIET = {"threads": 1, "progress": False}


def nested(truth: str, null: str, alternative: str) -> Callable[[int], pw.LikelihoodRatioTest]:
    def test(seed: int) -> pw.LikelihoodRatioTest:
        data = pw.simulate(FREE, truth, n_sites=N_SITES, seed=seed)
        return pw.lrt(*(pw.fit(data, FREE, model, **QUIET) for model in (null, alternative)), **QUIET)

    return test


def clock(seed: int) -> pw.LikelihoodRatioTest:
    data = pw.simulate(CLOCK, HKY, n_sites=N_SITES, seed=seed)
    return pw.clock_test(pw.fit(data, CLOCK, "HKY", **QUIET), outgroup="f", **QUIET)


def clock_on_snps(seed: int) -> pw.LikelihoodRatioTest:
    """The constant sites are dropped from an ordinary simulation, as they are from real data."""
    data = pw.simulate(CLOCK, "K80{4}", n_sites=2 * N_SITES, seed=seed).variable_sites()
    return pw.clock_test(pw.fit(data, CLOCK, "K80+ASC", **QUIET), outgroup="f", **QUIET)


def selection(truth: str, **options: object) -> Callable[[int], pw.LikelihoodRatioTest]:
    """The lengths are per codon, so they are three times those for DNA. The foreground is the branch above a and b."""
    tree = pw.Tree.from_newick(FREE)
    tree = tree.with_lengths(3 * tree.lengths).mark(["a", "b"])

    def test(seed: int) -> pw.LikelihoodRatioTest:
        data = pw.simulate(tree, truth + "+F1X4{0.3,0.2,0.2,0.3}", n_sites=N_CODONS, seed=seed)
        return pw.dnds_test(data, tree, **options, **QUIET)

    return test


TESTS = {
    "JC against K80": nested("JC", "JC", "K80"),
    "HKY against HKY+G4": nested(HKY, "HKY", "HKY+G4"),
    "Strict clock (HKY)": clock,
    "Strict clock on SNPs (K80+ASC)": clock_on_snps,
    "dN/dS: M1a against M2a": selection("M1a{3}+OMEGA{0.7,0.3,0.1}"),
    "dN/dS: M8a against M8": selection("M8a{3}+OMEGA{0.7,0.3,0.8,4}", models=("M8a", "M8")),
    "dN/dS: M0 against branch": selection("M0{0.3,3}", kind="branch"),
    "dN/dS: branch-site, under its null": selection(
        "branch-site-null{3}+OMEGA{0.55,0.25,0.2,0.1}", kind="branch-site"
    ),
    "dN/dS: branch-site, under M1a": selection("M1a{3}+OMEGA{0.7,0.3,0.1}", kind="branch-site"),
}


def main() -> int:
    from scipy.stats import chi2

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data-sets", type=int, default=2000)
    parser.add_argument("--only", default="", help="the tests that have this in their name")
    count, only = (options := parser.parse_args()).data_sets, options.only
    error, calibrated = math.sqrt(LEVEL * (1 - LEVEL) / count), True
    size = f"6 taxa and {N_SITES:,} sites or {N_CODONS} codons"
    print(f"{count:,} data sets of {size}; standard error {100 * error:.2f} points\n")
    print("| Test | Null distribution | Rejected | By plain χ² |\n|---|---|---|---|")
    for name, run in ((name, run) for name, run in TESTS.items() if only in name):
        rejected = plain = 0
        for seed in range(count):
            test = run(seed)
            rejected += test.p_value <= LEVEL
            plain += chi2.sf(test.statistic, test.df) <= LEVEL
        print(f"| {name} | {test.distribution} | {rejected / count:.2%} | {plain / count:.2%} |", flush=True)
        excess = rejected / count - LEVEL
        calibrated &= (excess if name.startswith("dN/dS") else abs(excess)) <= 3 * error
    return 0 if calibrated else 1


if __name__ == "__main__":
    sys.exit(main())
