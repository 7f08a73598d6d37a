"""About how much memory and work a likelihood takes, from the sizes alone."""

from collections.abc import Iterator
from typing import Literal

from ..data.alignment import Alignment
from ..models.binding import parts_for
from ..models.model import Model
from .engine_store import MOST_MATRIX_BYTES, USUAL_SPARES, fewest_slots


def likelihood_memory(alignment: Alignment, model: Model) -> float:
    """About the bytes that fitting one tree takes. Pruning works on a few patterns at a time, so it is little."""
    n_taxa, sizes = alignment.n_taxa, list(_sizes(alignment, model))
    matrices = max(2 * n_taxa * classes * k**2 * 8 for _, classes, k in sizes)
    profiles = (
        sum(32 * patterns * k**2 for patterns, _, k in sizes) if "site profiles" in model.features else 0
    )
    return (
        profiles
        + 8 * matrices
        + sum((8 * n_taxa + 24 * classes) * patterns for patterns, classes, _ in sizes)
    )


def engine_memory(
    alignment: Alignment,
    model: Model,
    *,
    precision: Literal["double", "single"] = "double",
    least: bool = False,
) -> float:
    """About the bytes that one `Engine` takes with a partial for each node, or the `least` that it can work in."""
    sizes, size, n_taxa = list(_sizes(alignment, model)), 8 if precision == "double" else 4, alignment.n_taxa
    partials = (fewest_slots(n_taxa) if least else n_taxa) + USUAL_SPARES
    # A tip has its codes, its bits, and its sets and those of a node.
    by_pattern = sum(
        (partials * size * classes * (k + 1) + n_taxa * (2 + k / 2)) * n for n, classes, k in sizes
    )
    return by_pattern + min(2000 * size * sum(classes * k**2 for _, classes, k in sizes), MOST_MATRIX_BYTES)


def branch_work(alignment: Alignment, model: Model) -> float:
    """The multiplications that carry all patterns along one branch."""
    return sum(patterns * classes * k**2 for patterns, classes, k in _sizes(alignment, model))


def _sizes(alignment: Alignment, model: Model) -> Iterator[tuple[int, int, int]]:
    """Each part's patterns, classes, and states as the kernels pad them."""
    for data, part in zip(parts_for(model, alignment), model.parts.values(), strict=True):
        yield len(data.patterns), part.n_categories, -(-len(part.substitution.states) // 4) * 4
