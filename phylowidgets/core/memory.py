"""Refusing work that cannot fit in memory, before the system ends the process for it."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from .errors import PhyloError

if TYPE_CHECKING:
    from .alignment import Alignment
    from .model import Model

# Containers and JupyterHubs set a limit that is below the machine's memory.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 64 * 10**6


def available_memory() -> int:
    """The bytes that this process can still take."""
    import psutil

    available = psutil.virtual_memory().available
    for path in _CONTAINER_LIMITS:
        try:
            available = min(available, int(Path(path).read_text()) - psutil.Process().memory_info().rss)
        except (OSError, ValueError):
            continue
    return max(0, int(available))


def require_memory(needed: float, job: str, mend: str) -> None:
    """Raise a `PhyloError` with the estimate, if `job` needs more bytes than are free."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise PhyloError(
            f"{job} needs about {needed / 1e9:,.2f} GB of memory, and {available / 1e9:,.2f} GB is free. "
            f"{mend}"
        )


def likelihood_memory(alignment: "Alignment", model: "Model") -> float:
    """About the bytes that fitting one tree takes. Pruning works on a few patterns at a time, so it is little."""
    n_states, n_patterns = len(model.substitution.states), len(alignment.patterns)
    matrices = 2 * alignment.n_taxa * model.n_categories * n_states**2 * 8
    return 8 * matrices + (8 * alignment.n_taxa + 24 * model.n_categories) * n_patterns


def engine_memory(
    alignment: "Alignment", model: "Model", *, precision: Literal["double", "single"] = "double"
) -> float:
    """About the bytes that one `Engine` takes: a partial for each tip, and three for each inner node."""
    n_partials = alignment.n_taxa * (1 + 3 * model.n_categories)
    width = -(-alignment.alphabet.n_states // 4) * 4
    cached_matrices = 2000 * model.n_categories * width**2
    numbers = n_partials * len(alignment.patterns) * (width + 1) + cached_matrices
    return numbers * (8 if precision == "double" else 4)


def distance_memory(n_taxa: int) -> float:
    """About the bytes that a distance matrix and neighbour joining on it take."""
    return 5 * 8 * n_taxa**2
