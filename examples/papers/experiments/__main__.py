"""Makes the tables and figures of a source again: python run.py paper SOURCE [options]."""

import argparse
import importlib
import inspect
import os
from pathlib import Path

SOURCES = ["vml", "phylohmm", "emgnj", "semphy", "lecture"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python run.py paper", description=__doc__)
    parser.add_argument("source", choices=SOURCES)
    parser.add_argument("--only", nargs="+", metavar="EXPERIMENT", help="by default all of the source's")
    parser.add_argument(
        "--replicates", type=int, help="data sets for each case, in place of the paper's number"
    )
    parser.add_argument("--data", type=Path, help="a folder with ds1.fasta and ds4.fasta, to use those too")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("paper-results"), help="default: %(default)s"
    )
    arguments = parser.parse_args()
    if arguments.replicates is not None and arguments.replicates < 2:
        parser.error("--replicates must be 2 or more.")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Idle BLAS threads would count as CPU time.
    known = {each.__name__: each for each in importlib.import_module(f".{arguments.source}", __package__).ALL}
    if unknown := set(arguments.only or ()) - known.keys():
        parser.error(f"{arguments.source} has no experiment {min(unknown)}. Choose from {', '.join(known)}.")
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in arguments.only or known:
        wanted = inspect.signature(known[name]).parameters
        given = {key: value for key, value in vars(arguments).items() if key in wanted and value is not None}
        finding = known[name](**given)
        finding.write(arguments.output / f"{arguments.source}-{name.replace('_', '-')}")
        print(finding.markdown(), flush=True)


if __name__ == "__main__":
    main()
