"""The options of `vml`."""

from dataclasses import dataclass
from typing import Literal

import phylowidgets as pw


@dataclass(frozen=True)
class Options:
    search: Literal["auto", "exhaustive", "local", "nni"] = pw.option(
        "auto",
        "Try all trees, the interchanges at the shortest inner branch, or those at every branch. "
        "'auto' is exhaustive up to six taxa, and then 'nni'.",
    )
    starts: int = pw.option(
        4, "Starting points on each tree. Those after the first shake the branch lengths.", minimum=1
    )
    iterations: int = pw.option(1000, "The most rounds of updates on one tree.", minimum=1)
    tolerance: float = pw.option(
        1e-7, "A fit ends when a round lowers F-hat, which is per site, by less than this.", minimum=0
    )
    rank_by: Literal["likelihood", "bound"] = pw.option(
        "likelihood",
        "Rank topologies by the true likelihood at VML's lengths, or by its own bound, as in the paper's section 4.2.",
    )
