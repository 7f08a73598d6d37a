"""What an analysis works on, from the ticked results and the data of the form."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from phylowidgets import inference
from phylowidgets.core import PhyloError, Tree
from phylowidgets.host import Analysis
from phylowidgets.inference.fit_result import Fit

from ..source import Code, call
from .analysis_form import Given
from .data import Divided
from .history import History
from .kept import Kept

Fits = Sequence[tuple[Fit, Code]]


class Subject(NamedTuple):
    """`make` may take long. `of` names the results that it comes from."""

    make: Callable[[], Any]
    written: object
    of: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def fits_behind(history: History, ticked: Sequence[Kept]) -> Fits:
    """A bootstrap stands for its fit, so that one analysis can follow another."""
    return list({found[1]: found for kept in ticked if (found := history.fit_behind(kept))}.values())


def of_data(analysis: Analysis, data: Divided, history: History) -> Subject:
    aln, parts = data.variables(history.script)
    if analysis.takes == "alignment":
        return Subject(lambda: data.alignment, aln)
    if data.partition is None:
        raise PhyloError(
            "The data have no parts to take as genes. Load a file for each, or choose their parts."
        )
    return Subject(lambda: data.alignment.divided(data.partition), Code(f"{aln}.divided({parts})"))


def of_fits(analysis: Analysis, fits: Fits) -> Subject:
    of = tuple(name.partition(".")[0] for _, name in fits)
    if len(fits) != (1 if analysis.takes == "fit" else 2):
        raise PhyloError(
            f"Tick {'one fit' if analysis.takes == 'fit' else 'two fits'} in the list of results."
        )
    if analysis.takes == "fit":
        return Subject(lambda: fits[0][0], fits[0][1], of)
    (null, null_name), (other, other_name) = sorted(fits, key=lambda pair: pair[0].n_parameters)
    if null.alignment != other.alignment:
        raise PhyloError("These two fits are of different data. Tick two of the same alignment.")
    if not null.tree.rf_distance(other.tree):
        return Subject(lambda: (null, other), (null_name, other_name), of)
    # Two searches may end on different trees, and a test needs one. The simpler model's is the cautious choice.
    arguments = f"{null_name}.alignment", f"{null_name}.tree", f"{other_name}.requested_model"
    return Subject(
        lambda: (null, inference.fit(null.alignment, null.tree, other.requested_model, seed=other.seed)),
        (null_name, Code(call("fit", *map(Code, arguments), seed=other.seed))),
        of,
        (f"The two trees differ, so both models are tested on the tree of {null_name}.",),
    )


def trees_on_offer(history: History, ticked: Sequence[Kept], several: bool) -> dict[str, Callable[[], Given]]:
    """By their labels: single trees, or collections."""
    offered: dict[str, Callable[[], Given]] = {}
    for name, kept in history.kept.items():
        code = name if isinstance(kept.result, Tree) else f"{name}.{'trees' if several else 'tree'}"
        value = getattr(kept.result, "trees", None) if several else kept.tree
        if isinstance(value, tuple if several else Tree) and value:
            offered[code] = partial(Given, value, Code(code))
    if several and (own := [kept for kept in ticked if kept.tree]):
        names = [Code(kept.name if isinstance(kept.result, Tree) else f"{kept.name}.tree") for kept in own]
        offered["the ticked results"] = partial(Given, [kept.tree for kept in own], names)
    return offered
