"""Refusing work that cannot fit in memory, before the system ends the process for it."""

from pathlib import Path

from .errors import PhyloError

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


def distance_memory(n_taxa: int) -> float:
    """About the bytes that a distance matrix and neighbour joining on it take."""
    return 5 * 8 * n_taxa**2
