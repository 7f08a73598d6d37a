"""Whether every sequence has the same composition, as all stationary models assume."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from phylowidgets.core import Alignment, Floats
from phylowidgets.core.data.joining import columns_by_kind
from phylowidgets.core.errors import listing
from phylowidgets.host.partitioning import as_partition
from phylowidgets.io import as_alignment

from ..result import AnalysisResult, check_level

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompositionTest(AnalysisResult, saved_as="composition_test"):
    """The result of `pw.composition_test`.

    Attributes:
        table: for each part and each sequence that has data there: its sites, χ² with its degrees of freedom, the
            p-value, and whether it is flagged.
        level: the chance that any is flagged where none differs.
    """

    table: "pd.DataFrame"
    level: float

    @property
    def flagged(self) -> tuple[str, ...]:
        """The sequences that differ from the rest, the clearest first."""
        rows = self.table[self.table["flagged"]].sort_values("p_value", kind="stable")
        return tuple(dict.fromkeys(rows["taxon"]))

    @property
    def reading(self) -> str:
        """Which sequences are flagged, and what follows from that."""
        n_parts = self.table["part"].nunique()
        how = f" Each of the {n_parts} parts was tested on its own." * (n_parts > 1)
        if not (flagged := self.flagged):
            return f"No sequence differs from the others in its composition, at the {100 * self.level:g}% level.{how}"
        return (
            f"The composition of {listing(flagged, 8)} differs from that of the others.{how} Every model here "
            "gives all sequences one composition, so those that are alike in it may be grouped for that reason alone."
        )


def composition_test(
    alignment: Any, *, partitions: Mapping[str, Any] | None = None, level: float = 0.05
) -> CompositionTest:
    """Test the frequencies of the states in each sequence against those of all, by χ² as IQ-TREE does.

    The p-values are IQ-TREE's. A sequence is flagged only if it stays below `level` after Holm's correction for the
    number of tests. Related sequences are more alike than χ² assumes, so the test errs towards flagging too few.

    Args:
        partitions: parts, as for `pw.partitioned`, to test each on its own. Kinds of data always are, and so are
            the parts of a fit's alignment.
    """
    import pandas as pd
    from scipy.special import chdtrc

    data, level = as_alignment(alignment), check_level(level)
    if partitions is None and data.partition is None:
        kinds = list(columns_by_kind(data).items())
        names = [kind.name for kind, _ in kinds] if len(kinds) > 1 else ["all"]
        parts = [data.select(sites=sites) if len(kinds) > 1 else data for _, sites in kinds]
    else:
        data = data if partitions is None else data.divided(as_partition(partitions))
        names, parts = list(data.partition or ()), list(data.parts)
    rows = []
    for name, part in zip(names, parts, strict=True):
        counts = _counts(part)
        counts = counts[:, counts.any(axis=0)]
        expected = counts.sum(axis=1, keepdims=True) * counts.sum(axis=0) / (counts.sum() or 1)
        for taxon, seen, due in zip(part.names, counts, expected, strict=True):
            if seen.any() and len(seen) > 1:
                rows.append(
                    (name, taxon, round(seen.sum()), float(((seen - due) ** 2 / due).sum()), len(seen) - 1)
                )
    table = pd.DataFrame(rows, columns=["part", "taxon", "sites", "statistic", "df"])
    p_values: Any = chdtrc(table["df"].to_numpy(float), table["statistic"].to_numpy(float))
    order, flagged = np.argsort(p_values, kind="stable"), np.zeros(len(rows), dtype=bool)
    flagged[order] = np.logical_and.accumulate(p_values[order] < level / np.arange(len(rows), 0, -1))
    return CompositionTest(table=table.assign(p_value=p_values, flagged=flagged), level=level)


def _counts(data: Alignment) -> Floats:
    """(taxa, states), without gaps and ambiguity codes."""
    patterns, k = data.patterns, data.alphabet.n_states
    return np.array([np.bincount(row, patterns.weights, k)[:k] for row in patterns.codes])
