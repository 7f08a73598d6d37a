"""`outgroup=`: where the result is rooted. It changes no likelihood."""

from collections.abc import Iterable
from dataclasses import replace

from phylowidgets.core import Alignment, PhyloError, suggest, warn
from phylowidgets.core.errors import listing
from phylowidgets.core.names import one_or_many

from .fit_result import Fit


def outgroup_names(outgroup: str | Iterable[str], alignment: Alignment, *, may_lack: bool) -> tuple[str, ...]:
    """Checked before the search. One of many genes may lack them all."""
    names = tuple(dict.fromkeys(one_or_many(outgroup)))
    if not names or not all(isinstance(name, str) for name in names):
        raise PhyloError(f"outgroup= is the name of a taxon, or a list of names, not {outgroup!r}.")
    if set(names) >= set(alignment.names):
        raise PhyloError("The outgroup holds every taxon. Name only those outside the group of interest.")
    if not (may_lack or set(names) & set(alignment.names)):
        raise PhyloError(
            f"The alignment lacks the outgroup {listing(names)}. {suggest(names[0], alignment.names)}"
        )
    return names


def oriented(fit: Fit, outgroup: tuple[str, ...]) -> Fit:
    """Rooted on those of the outgroup that are present. What stands in the way is a notice: the search is not lost."""
    tree, details, notices = fit.tree, dict(fit.details), []
    present = [name for name in outgroup if name in tree.names]
    if absent := [name for name in outgroup if name not in present]:
        done = f"rooted on {listing(present)}" if present else "not rooted"
        notices.append(f"The alignment lacks {listing(absent)} of the outgroup, so the tree was {done}.")
    if present:
        try:
            tree = tree.reroot(present)
        except PhyloError:
            notices.append(
                f"No branch of this tree parts the outgroup from the other taxa, so it was rooted on {present[0]!r} "
                "alone. The rest of the outgroup lies among the others."
            )
            tree = tree.reroot(present := present[:1])
        details["outgroup"] = tuple(present)
    for notice in notices:
        warn(notice)
    return replace(fit, tree=tree, details=details, notices=(*fit.notices, *notices))
