"""The samples of an MCMC analysis, and what follows from them."""

import numbers
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import phylowidgets as pw
from phylowidgets import core

from .diagnostics import effective_sample_size, scale_reduction

if TYPE_CHECKING:
    import pandas as pd

_COMMON = 0.1  # Rarer splits say little about convergence, and are left out of its measures, as in MrBayes.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior(pw.Saveable, saved_as="mcmc.posterior"):
    """The samples of `method="mcmc"`, from `fit.details["posterior"]`. Summaries leave out the burn-in.

    Attributes:
        run_trees: each run's sampled trees, the burn-in included.
        values: by name, the (runs, samples) log-likelihoods, tree lengths and parameters that go with them.
        sample_every: generations from one sample to the next. The first sample is the start.
        n_burn_in: how many of each run's samples are discarded. Change it with `dataclasses.replace`.
        min_ess, max_spread: what counts as converged.
        priors: in words.
        acceptance: the share of each kind of move that was accepted, over all chains.
    """

    run_trees: tuple[tuple[pw.Tree, ...], ...]
    values: Mapping[str, core.Floats]
    sample_every: int
    n_burn_in: int
    min_ess: float
    max_spread: float
    priors: Mapping[str, str]
    acceptance: Mapping[str, float]

    def __post_init__(self) -> None:
        n_samples = len(self.run_trees[0])
        if not (isinstance(self.n_burn_in, numbers.Integral) and 0 <= self.n_burn_in < n_samples):
            raise pw.PhyloError(
                f"n_burn_in is a number of samples, 0 to {n_samples - 1}, not {self.n_burn_in!r}."
            )
        for draws in self.values.values():
            draws.flags.writeable = False

    @cached_property
    def trees(self) -> tuple[pw.Tree, ...]:
        """The trees of all runs after the burn-in."""
        return tuple(tree for trees in self.run_trees for tree in trees[self.n_burn_in :])

    def kept(self, name: str) -> core.Floats:
        """(runs, samples): one of `values` after the burn-in."""
        if name not in self.values:
            raise pw.PhyloError(f"No value named {name!r} was sampled. {core.suggest(name, self.values)}")
        return self.values[name][:, self.n_burn_in :]

    def consensus(self, threshold: float = 0.5) -> pw.Tree:
        """The tree of the splits above a probability, with mean lengths and "posterior" support."""
        return self._counts.consensus(threshold, kind="posterior")

    def credible_set(self, level: float = 0.95) -> "pd.DataFrame":
        """The fewest topologies whose probabilities add up to `level`: probability, cumulative and newick."""
        import pandas as pd

        if not (isinstance(level, numbers.Real) and 0 < level <= 1):
            raise pw.PhyloError(
                f"The level is a probability above 0 and up to 1, such as 0.95, not {level!r}."
            )
        examples, rows, total = dict(zip(self._topologies, self.trees, strict=True)), [], 0
        for topology, count in Counter(self._topologies).most_common():
            total += count
            newick = examples[topology].with_lengths(np.nan).to_newick()
            rows.append((count / len(self.trees), total / len(self.trees), newick))
            if rows[-1][1] >= level:
                break
        index = pd.RangeIndex(1, len(rows) + 1, name="rank")
        return pd.DataFrame(rows, columns=["probability", "cumulative", "newick"], index=index)

    @property
    def table(self) -> "pd.DataFrame":
        """For each value: mean, sd, the 95% interval with equal tails, the effective sample size and R-hat."""
        import pandas as pd

        rows = [
            (
                name,
                x.mean(),
                x.std(),
                *np.quantile(x, [0.025, 0.975]),
                effective_sample_size(x),
                scale_reduction(x),
            )
            for name in self.values
            for x in [self.kept(name)]
        ]
        return pd.DataFrame(rows, columns=["parameter", "mean", "sd", "lower", "upper", "ess", "r_hat"])

    @property
    def samples(self) -> "pd.DataFrame":
        """A row for each sample: its run, its generation, whether it is burn-in, and its values."""
        import pandas as pd

        run, sample = np.indices((len(self.run_trees), len(self.run_trees[0]))).reshape(2, -1)
        columns = {
            "run": run + 1,
            "generation": sample * self.sample_every,
            "burn_in": sample < self.n_burn_in,
        }
        return pd.DataFrame(columns | {name: draws.ravel() for name, draws in self.values.items()})

    @property
    def splits(self) -> "pd.DataFrame":
        """Each sampled split, as in `Tree.splits`: its probability, that in each run, and their deviation."""
        import pandas as pd

        names = self._counts.names
        by_run = np.array([self._holds(mask).mean(axis=1) for mask in self._samples_with])
        by_run = by_run.reshape(-1, len(self.run_trees))
        table = pd.DataFrame(
            {
                "split": [
                    frozenset(n for i, n in enumerate(names) if mask >> i & 1) for mask in self._samples_with
                ],
                "probability": by_run.mean(axis=1),
                **{f"run_{run}": column for run, column in enumerate(by_run.T, start=1)},
                "sd": by_run.std(axis=1, ddof=1),
            }
        )
        return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)

    @cached_property
    def split_spread(self) -> float:
        """The average standard deviation between runs of the frequencies of splits that reach 0.1 in one."""
        return float(np.mean([holds.mean(axis=1).std(ddof=1) for holds in self._common_splits] or [0.0]))

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """What speaks against convergence, in words."""
        doubts = []
        if self.split_spread > self.max_spread:
            doubts.append(
                f"the split frequencies of the runs differ by {self.split_spread:.3g} on average, above "
                f"{self.max_spread:g}"
            )
        draws = [
            *((name, self.kept(name)) for name in self.values),
            *(("a split", x) for x in self._common_splits),
        ]
        sizes = [(size, name) for name, x in draws if not np.isnan(size := effective_sample_size(x))]
        if not sizes:
            doubts.append("there are too few samples to judge")
        elif min(sizes)[0] < self.min_ess:
            size, name = min(sizes)
            doubts.append(f"the effective sample size of {name} is {int(size)}, below {self.min_ess:g}")
        return tuple(doubts)

    @property
    def converged(self) -> bool:
        """Whether there are no `doubts`. That is evidence, and no proof."""
        return not self.doubts

    def chart(self, value: str | None = None) -> Any:
        """A value (by default the first) along each run, beside the split frequencies of the first two runs."""
        from .charts import posterior_chart

        return pw.offline_chart(posterior_chart(self, value or next(iter(self.values))))

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"<Posterior: {len(self.trees):,} trees from {len(self.run_trees)} runs, {state}>"

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Any:
        facts = {
            "Samples": f"{len(self.trees):,} from {len(self.run_trees)} runs, after {self.n_burn_in:,} of burn-in each",
            "Spread of split frequencies": self.split_spread,
            "Trees in the 95% credible set": len(self.credible_set()),
            **{f"Prior on {name}": prior for name, prior in self.priors.items()},
        }
        verdict = f"Not converged: {'; '.join(self.doubts)}." if self.doubts else "The runs agree."
        return pw.report(
            self, "Posterior distribution", verdict, facts, self.consensus(), self.table, self.chart()
        )

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _counts(self) -> core.SplitCounts:
        return core.SplitCounts(sorted(self.trees[0].names), self.trees)

    @cached_property
    def _topologies(self) -> list[frozenset[int]]:
        names = sorted(self.trees[0].names)
        return [frozenset(tree.split_masks(names).values()) for tree in self.trees]

    @cached_property
    def _samples_with(self) -> dict[int, list[int]]:
        samples = defaultdict(list)
        for sample, topology in enumerate(self._topologies):
            for mask in topology:
                samples[mask].append(sample)
        return samples

    def _holds(self, mask: int) -> core.Floats:
        """(runs, samples): 1 where the tree has a split."""
        holds = np.zeros(len(self.trees))
        holds[self._samples_with[mask]] = 1.0
        return holds.reshape(len(self.run_trees), -1)

    @cached_property
    def _common_splits(self) -> list[core.Floats]:
        return [
            holds for holds in map(self._holds, self._samples_with) if holds.mean(axis=1).max() >= _COMMON
        ]
